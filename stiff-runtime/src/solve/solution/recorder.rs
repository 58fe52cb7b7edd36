//! Filling a [`Solution`] as the run goes.

use super::{Event, Piece};
use crate::base::{Error, Failure, Stats, Step};
use crate::driver::{Driver, JUMP, Listener};
use crate::method::Method;
use crate::model::equations::Target;
use crate::model::system::{Coordinates, Events, Guidance};
use crate::model::{Model, State};
use crate::solve::observer::Observing;
use crate::solve::{Progress, Solution, Solver};
use crate::step::Core;
use core::ops::{ControlFlow, Range};
use std::{vec, vec::Vec};

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// The whole solution over `span`, which may run backwards, or until an event stops it.
    ///
    /// # Errors
    /// The failure holds the solution up to the last good step.
    pub fn solve<M: Model>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
    ) -> Result<Solution<M>, Failure<Solution<M>>> {
        self.record(model, &start, span, &mut ())
    }

    /// As [`Solver::solve`], showing `observer` each step and each event.
    ///
    /// # Errors
    /// Also if the observer breaks, with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn solve_observed<M: Model>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
        observer: impl FnMut(Progress<M>) -> ControlFlow<()>,
    ) -> Result<Solution<M>, Failure<Solution<M>>> {
        self.record(model, &start, span, &mut Observing::new(observer))
    }

    fn record<M: Model>(
        &self,
        model: &M,
        start: &M::State,
        span: Range<f64>,
        listener: &mut impl Listener<M::System, K::Core<M::System>>,
    ) -> Result<Solution<M>, Failure<Solution<M>>> {
        let mut driver = self.driver(model.clone(), start, span.start);
        let mut solution = Solution::starting(model, start, span.start);
        let outcome = self.run(&mut driver, span.end, &mut (&mut solution, listener));
        solution.set_stats(driver.work.stats);
        match outcome {
            Ok(_) => Ok(solution),
            Err(error) => Err(Failure::new(error, solution)),
        }
    }
}

impl<M: Model> Solution<M> {
    pub(crate) fn starting(model: &M, start: &M::State, t: f64) -> Self {
        Self {
            times: vec![t],
            states: vec![*start],
            pieces: Vec::new(),
            nodes: Vec::new(),
            inner: Vec::new(),
            paths: Vec::new(),
            events: Vec::new(),
            models: vec![(0, model.clone())],
            stats: Stats::default(),
        }
    }

    fn push(&mut self, t: f64, state: M::State) {
        self.times.push(t);
        self.states.push(state);
    }

    pub(crate) fn set_stats(&mut self, stats: Stats) {
        self.stats = stats;
    }

    /// Notes the state that the run goes on from, if it is not the last one.
    pub(crate) fn push_jump(&mut self, t: f64, state: M::State) {
        if self.times.len() == 1 {
            self.states[0] = state;
        } else if state.as_slice() != self.last().as_slice() {
            self.push(t, state);
        }
    }

    /// Adds a step that was followed as far as the time `t` and the state `last`.
    pub(crate) fn push_step(
        &mut self,
        step: Step,
        nodes: &[f64],
        mut state_at: impl FnMut(f64) -> M::State,
        t: f64,
        last: M::State,
    ) {
        if !self.nodes.ends_with(nodes) {
            self.nodes.extend(nodes);
        }
        self.pieces.push(Piece {
            step,
            point: self.times.len() - 1,
            first_node: self.nodes.len() - nodes.len(),
            interior: nodes.len(),
            first_value: self.inner.len(),
        });
        self.inner.extend(nodes.iter().map(|&node| state_at(node)));
        self.inner.push(state_at(1.0));
        self.push(t, last);
    }
}

impl<M: Model, C: Core<M::System>> Listener<M::System, C> for Solution<M> {
    fn restarted(&mut self, driver: &mut Driver<M::System, C>) -> Result<(), Error> {
        self.push_jump(driver.time.rounded, driver.state());
        Ok(())
    }

    fn stepped(&mut self, driver: &mut Driver<M::System, C>) -> Result<(), Error> {
        let Some(step) = driver.last_step else { return Ok(()) };
        if let Some(path) = driver.work.system.own_path() {
            self.paths.push((self.times.len() - 1, path));
            self.push(driver.time.rounded, driver.state());
            return Ok(());
        }
        let (nodes, t, last) = (driver.core.interior_nodes(), driver.time.rounded, driver.state());
        self.push_step(step, nodes, |fraction| driver.state_within(&step, fraction), t, last);
        Ok(())
    }

    fn jumped(&mut self, driver: &mut Driver<M::System, C>) -> Result<(), Error> {
        let (time, after) = (driver.time.rounded, driver.state());
        self.events.push(Event { name: JUMP.into(), time, before: *self.last(), after });
        self.push(time, after);
        Ok(())
    }

    fn fired(&mut self, driver: &mut Driver<M::System, C>, event: usize) -> Result<(), Error> {
        let (rule, time, after) = (&M::System::EVENTS[event], driver.time.rounded, driver.state());
        self.events.push(Event { name: rule.name.into(), time, before: *self.last(), after });
        if rule.targets.iter().any(|target| matches!(target, Target::Parameter(_))) {
            self.models.push((self.times.len(), driver.work.system.model().clone()));
        }
        if !rule.targets.is_empty() {
            self.push(time, after);
        }
        Ok(())
    }
}
