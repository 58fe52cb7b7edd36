//! Forward sensitivities, of a run and of a steady state.

use super::log::{Observer, Stretch};
use super::trace::{Map, Traceable};
use super::tracker::{Run, Tracker};
use super::{Differentiable, Directions, Wrt, begin, explained};
use crate::base::{Error, ErrorKind, Failure};
use crate::driver::settings::Options;
use crate::driver::{Listener, Status};
use crate::method::radau::Radau;
use crate::model::{Model, State};
use crate::solve::steady_state::{MOST_DOUBLINGS, run_to_rest};
use crate::solve::{Solution, Solver};
use bytemuck::Zeroable;
use core::fmt;
use core::ops::Range;
use std::{vec, vec::Vec};

/// The derivatives are at rest once they have changed by less than so many tolerances in each of so many doublings of
/// the time. A slower mode would be 10¹¹ times as slow as those before it.
const MOTIONLESS: f64 = 0.01;
const IDLE_DOUBLINGS: usize = 12;
/// One that drifts does so until rounding holds the steps back. No decay takes so many steps in a doubling.
const MOST_STEPS_AT_REST: usize = 1000;

type Reader<M> = fn(&Sensitivities<M>, &Stretch, Map, f64) -> Result<Vec<f64>, Error>;

/// A solution with its derivatives, one state of them for each [`Wrt`] in the order asked.
#[derive(Clone)]
pub struct Sensitivities<M: Model> {
    solution: Solution<M>,
    last: Vec<M::State>,
    stretches: Vec<Stretch>,
    /// The parameters that have derivatives.
    moving: Vec<usize>,
    /// It knows the model's equations, which the bound of this type does not promise.
    read: Reader<M>,
}

impl<M: Model> Sensitivities<M> {
    /// The solution itself. Its counters leave out the work on the derivatives.
    pub fn solution(&self) -> &Solution<M> {
        &self.solution
    }

    /// The derivatives of the state at a fixed time of the run.
    ///
    /// # Errors
    /// If `t` lies outside the run.
    pub fn at(&self, t: f64) -> Result<Vec<M::State>, Error> {
        self.derivatives(Map::State, t)
    }

    /// The derivatives of the declared outputs at a fixed time of the run.
    ///
    /// # Errors
    /// If `t` lies outside the run.
    pub fn outputs_at(&self, t: f64) -> Result<Vec<M::Outputs>, Error> {
        self.derivatives(Map::Outputs, t)
    }

    /// The derivatives of the last state. If an event stopped the run, they include the change in
    /// the time at which it did.
    pub fn last(&self) -> Vec<M::State> {
        self.last.clone()
    }

    fn derivatives<S: State>(&self, map: Map, t: f64) -> Result<Vec<S>, Error> {
        self.solution.model_when(t)?;
        let is_forwards = self.solution.times()[0] <= self.solution.end_time();
        let begun = self
            .stretches
            .partition_point(|own| if is_forwards { own.span[0] <= t } else { own.span[0] >= t });
        let mut all = vec![S::zeroed(); self.last.len()];
        if let Some(stretch) = self.stretches[..begun].iter().rfind(|own| own.covers(t)) {
            let values = (self.read)(self, stretch, map, t).map_err(|error| error.at(t))?;
            let places =
                all.iter_mut().flat_map(|own| bytemuck::cast_slice_mut(own.as_mut_slice()));
            places.zip(values).for_each(|(place, value)| *place = value);
        }
        Ok(all)
    }
}

impl<M: Differentiable> Sensitivities<M> {
    fn starting(model: &M, start: &M::State, t: f64, directions: usize) -> Self {
        Self {
            solution: Solution::starting(model, start, t),
            last: vec![Zeroable::zeroed(); directions],
            stretches: Vec::new(),
            moving: Vec::new(),
            read: |own, stretch, map, t| {
                stretch.derivatives::<M::System>(
                    &mut Observer::new(own.solution.model(), &own.moving),
                    map,
                    t,
                )
            },
        }
    }

    /// Takes in the log of a run that has ended with this `outcome`.
    fn complete(
        &mut self,
        run: &mut Run<M::System>,
        outcome: Result<(), Error>,
    ) -> Result<(), Error> {
        let outcome = outcome.map_err(|error| explained(run, error));
        let finish = run
            .core
            .finish(&run.work, run.time.rounded)
            .map_err(|error| error.at(run.time.rounded));
        self.stretches.extend(run.core.log.drain(..).map(|own| own.0));
        self.moving = run.core.moving();
        self.solution.set_stats(run.work.stats);
        outcome.and(finish)
    }

    fn conclude(mut self, outcome: Result<(), Error>) -> Result<Self, Failure<Self>> {
        let last = self.at(self.solution.end_time()).map(|last| self.last = last);
        match outcome.and(last) {
            Ok(()) => Ok(self),
            Err(error) => Err(Failure::new(error, self)),
        }
    }
}

impl<M: Model + fmt::Debug> fmt::Debug for Sensitivities<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Sensitivities")
            .field("solution", &self.solution)
            .field("last", &self.last)
            .finish_non_exhaustive()
    }
}

/// Keeps nothing of the way.
struct Forgetful;

impl<Y: Traceable> Listener<Y, super::Follower<Y>> for Forgetful {
    fn stepped(&mut self, run: &mut Run<Y>) -> Result<(), Error> {
        run.core.log.clear();
        Ok(())
    }
}

/// Goes on from a solution that rests at the time `horizon` until its derivatives do.
fn settle<Y: Traceable>(
    run: &mut Run<Y>,
    mut horizon: f64,
    listener: &mut impl Listener<Y, super::Follower<Y>>,
) -> Result<(), Error> {
    let (mut idle, mut worst) = (0, 0);
    for _ in 0..MOST_DOUBLINGS {
        let before = run.core.tangents.clone();
        horizon *= 2.0;
        run.begin_call(horizon)?;
        let mut steps = (0..MOST_STEPS_AT_REST).map(|_| run.step(horizon, listener));
        if !matches!(steps.find(|own| !matches!(own, Ok(Status::Stepped))), Some(Ok(_))) {
            break;
        }
        let change;
        (change, worst) = run.core.distance_from(&before);
        idle = if change < MOTIONLESS.max(run.work.noise_level()) { idle + 1 } else { 0 };
        if idle == IDLE_DOUBLINGS {
            return Ok(());
        }
    }
    run.core.hindrance = None;
    let message = "the derivative of {name} does not come to rest, so the steady state has none; a parameter that is zero may break a conservation law";
    Err(Error::new(ErrorKind::NoConvergence, message).about(run.work.system.unknown_name(worst)))
}

impl<R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<Radau, R, A> {
    /// The solution of a model from [`sp_system!`](crate::sp_system), or of its reduction, with its derivatives.
    ///
    /// They are the exact derivatives of the steps, and are under error control themselves. They pass through
    /// constraints, events, switches and a reduced model's jumps.
    ///
    /// # Errors
    /// Also if a name is unknown, or where the solution has no derivative.
    pub fn solve_sensitivities<M: Differentiable>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
        wrt: &[Wrt],
    ) -> Result<Sensitivities<M>, Failure<Sensitivities<M>>> {
        let mut result = Sensitivities::starting(model, &start, span.start, wrt.len());
        let outcome = begin((model, &start), &span, (wrt, Directions::Each), self.options())
            .and_then(|(mut run, _)| {
                let outcome = run.advance(span.end, &mut (&mut result.solution, &mut Tracker));

                result.complete(&mut run, outcome.map(drop))
            });
        result.conclude(outcome)
    }

    /// The [steady state](Solver::steady_state) with its derivatives, as a run that has only the time 0.
    ///
    /// They follow the way there, so conserved totals and the choice among many steady states count.
    ///
    /// # Errors
    /// Also if a name is unknown, or the derivatives do not come to rest.
    pub fn steady_state_sensitivities<M: Differentiable>(
        &self,
        model: &M,
        start: M::State,
        wrt: &[Wrt],
    ) -> Result<Sensitivities<M>, Failure<Sensitivities<M>>> {
        let (mut result, settings) =
            (Sensitivities::starting(model, &start, 0.0, wrt.len()), &self.resting_settings());
        let options = Options { settings, ..self.options() };
        let outcome =
            begin((model, &start), &(0.0..f64::INFINITY), (wrt, Directions::Each), options)
                .and_then(|(mut run, _)| {
                    let listener = &mut (&mut Tracker, &mut Forgetful);
                    let outcome = run_to_rest(&mut run, listener)
                        .and_then(|horizon| settle(&mut run, horizon, listener));
                    result.solution = Solution::starting(model, &run.state(), 0.0);
                    let outcome = result.complete(&mut run, outcome);
                    result.stretches.iter_mut().for_each(|own| own.span = [0.0; 2]);
                    outcome
                });
        result.conclude(outcome)
    }
}
