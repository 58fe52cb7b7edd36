//! A run that its host advances.

use super::observer::{Observing, Progress};
use crate::base::{Error, Stats};
use crate::driver::{DriverOf, JUMP, Status};
use crate::method::Method;
use crate::method::radau::Radau;
use crate::model::Model;
use crate::model::system::{Coordinates, Events};
use core::fmt;
use core::ops::ControlFlow;

/// A model with its state and the method's memory, made by [`Solver::stepper`](crate::Solver::stepper).
///
/// After an error it stays at its last good state, and can be changed and advanced again. A clone
/// goes on exactly as the original would, so it serves to roll back.
#[derive(Clone)]
pub struct Stepper<M: Model, K: Method = Radau> {
    pub(crate) driver: DriverOf<M, K>,
}

impl<M: Model, K: Method> Stepper<M, K> {
    /// Advances to exactly `t`, forwards or backwards, unless an event stops the run first.
    ///
    /// # Errors
    /// If the run cannot go on.
    pub fn advance_to(&mut self, t: f64) -> Result<Status, Error> {
        self.driver.wants_only_end = !self.driver.looks_inside();
        let outcome = self.driver.advance(t, &mut ());
        self.driver.wants_only_end = false;
        outcome
    }

    /// As [`Stepper::advance_to`], showing `observer` each step and each event.
    ///
    /// # Errors
    /// Also if the observer breaks, with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn advance_observed(
        &mut self,
        t: f64,
        observer: impl FnMut(Progress<M>) -> ControlFlow<()>,
    ) -> Result<Status, Error> {
        let mut observing = Observing::new(observer);
        self.driver.advance(t, &mut observing)
    }

    /// Takes one step of the solver's own choosing, in the direction of the last one or else forwards.
    ///
    /// # Errors
    /// If the run cannot go on.
    pub fn step(&mut self) -> Result<Status, Error> {
        self.step_towards(self.driver.direction() * f64::INFINITY)
    }

    /// Takes one step that does not pass `limit`.
    ///
    /// # Errors
    /// If the run cannot go on.
    pub fn step_towards(&mut self, limit: f64) -> Result<Status, Error> {
        self.driver.begin_call(limit)?;
        self.driver.step(limit, &mut ())
    }

    /// The state at a time within the last step.
    ///
    /// # Errors
    /// If `t` lies outside that step, or the state or model has been changed since.
    pub fn at(&mut self, t: f64) -> Result<M::State, Error> {
        let now = self.time();
        if t == now {
            return Ok(self.state());
        }
        match self.driver.last_step {
            Some(step) if (t - step.start.rounded) * (now - t).signum() >= 0.0 => {
                if self.driver.work.has_skipped {
                    self.driver.state_in_layer(&step, t)
                } else {
                    self.driver.settled_state(&step, t)
                }
            }
            step => Err(Error::invalid(
                "t = {} lies outside the last step, from {} to {}; step past it first",
            )
            .with([t, step.map_or(now, |step| step.start.rounded), now])),
        }
    }

    /// The current time.
    pub fn time(&self) -> f64 {
        self.driver.time.rounded
    }

    /// The current state, with the constraints solved for any change that was made.
    pub fn state(&self) -> M::State {
        self.driver.consistent_state()
    }

    /// Replaces the state. The step size is kept as a hint.
    pub fn set_state(&mut self, state: M::State) {
        self.driver.set_state(&state);
    }

    /// Begins another run in the same memory, as for the next cell of a grid. Events start afresh;
    /// the step size is kept as a hint, and the counters run on.
    pub fn reset(&mut self, start: M::State, t: f64) {
        self.driver.reset(&start, t);
    }

    /// The model, with whatever events have done to its parameters.
    pub fn model(&self) -> &M {
        self.driver.work.system.model()
    }

    /// The model, to change it. The method drops its history and the constraints are solved again.
    pub fn model_mut(&mut self) -> &mut M {
        self.driver.model_mut()
    }

    /// The declared outputs at the current time and state.
    pub fn outputs(&self) -> M::Outputs {
        self.model().outputs(self.time(), &self.state())
    }

    /// The length of the next step to be tried; zero before the first.
    pub fn step_size(&self) -> f64 {
        self.driver.step_size()
    }

    /// Suggests the length of the next step. Anything but a positive number lets the solver guess.
    pub fn set_step_size(&mut self, size: f64) {
        self.driver.suggest_step_size(size);
    }

    /// The names of the events that fired in the last step.
    pub fn fired(&self) -> impl Iterator<Item = &'static str> {
        let declared = self.driver.fired().map(|event| M::System::EVENTS[event].name);
        declared.chain(self.driver.has_jumped.then_some(JUMP))
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.driver.work.stats
    }
}

impl<M: Model, K: Method> fmt::Debug for Stepper<M, K> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stepper")
            .field("time", &self.time())
            .field("state", &self.state())
            .finish_non_exhaustive()
    }
}
