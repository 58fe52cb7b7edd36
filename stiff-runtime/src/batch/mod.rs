//! Many systems at once, one in each SIMD lane.
//!
//! Lanes take the common case. A system that needs more (events, a known discontinuity, row
//! exchanges) or that fails is left to the ordinary driver, which also says what went wrong.

mod engine;
mod lane_system;
#[cfg(feature = "rayon")]
mod parallel;
mod radau;
mod rosenbrock;

pub use engine::in_lanes;
pub use radau::RadauLanes;
pub use rosenbrock::RosenbrockLanes;

use crate::driver::settings::Options;
use crate::error::{Error, Failure};
use crate::method::Method;
use crate::model::Model;
use crate::model::system::System;
use crate::solver::Solver;
use core::fmt;
use core::ops::Range;
use std::{vec, vec::Vec};

/// The systems of a batch.
pub struct Job<'a, M: Model> {
    /// One for each state, or one for all.
    models: &'a [M],
    states: &'a mut [M::State],
    step_sizes: &'a mut [f64],
    span: Range<f64>,
    options: Options<'a>,
    /// How many systems have been started in lanes.
    taken: usize,
    /// Those of them that lanes could not finish.
    left_over: Vec<usize>,
}

impl<'a, M: Model> Job<'a, M> {
    #[inline(always)]
    fn model(&self, index: usize) -> &'a M {
        &self.models[index.min(self.models.len() - 1)]
    }
}

/// The systems of [`Solver::advance_batch`] that failed. All others have been advanced.
#[derive(Clone, Debug)]
pub struct BatchError {
    failures: Vec<(usize, Error)>,
}

impl BatchError {
    /// The index and the error of each, in order. Their states are as they were given.
    pub fn failures(&self) -> &[(usize, Error)] {
        &self.failures
    }
}

impl fmt::Display for BatchError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} of the batch's systems failed", self.failures.len())?;
        self.failures
            .first()
            .map_or(Ok(()), |(index, error)| write!(out, ", first number {index}: {error}"))
    }
}

impl core::error::Error for BatchError {}

/// The systems that failed, by index, in order.
type Failures<M> = Vec<(usize, Failure<<M as Model>::State>)>;

fn check_lengths(models: usize, states: usize, step_sizes: usize) -> Result<(), Error> {
    if models != states && models != 1 {
        Err(Error::invalid(
            "the batch has {} models and {} states; give a model for each state, or one for all",
        )
        .with([models as f64, states as f64]))
    } else if step_sizes != states {
        Err(Error::invalid(
            "the batch has {} states and {} step sizes; give one for each, zero if unknown",
        )
        .with([states as f64, step_sizes as f64]))
    } else {
        Ok(())
    }
}

/// Has `run` advance copies of the `starts`, and gives a result for each.
fn outcomes<M: Model>(
    models: &[M],
    starts: &[M::State],
    run: impl FnOnce(&mut [M::State], &mut [f64]) -> Failures<M>,
) -> Vec<Result<M::State, Failure<M::State>>> {
    if let Err(error) = check_lengths(models.len(), starts.len(), starts.len()) {
        let start = |index: usize| {
            starts.get(index).copied().unwrap_or_else(|| models[index].initial_state())
        };
        return (0..models.len().max(starts.len()))
            .map(|index| Err(Failure::new(error.clone(), start(index))))
            .collect();
    }
    let mut states = starts.to_vec();
    let failures = run(&mut states, &mut vec![0.0; starts.len()]);
    let mut outcomes: Vec<_> = states.into_iter().map(Ok).collect();
    failures.into_iter().for_each(|(index, failure)| outcomes[index] = Err(failure));
    outcomes
}

/// Has `run` advance the `states` in place.
fn advance<M: Model>(
    models: &[M],
    states: &mut [M::State],
    step_sizes: &mut [f64],
    run: impl FnOnce(&mut [M::State], &mut [f64]) -> Failures<M>,
) -> Result<(), BatchError> {
    let failures: Vec<_> = match check_lengths(models.len(), states.len(), step_sizes.len()) {
        Ok(()) => run(states, step_sizes)
            .into_iter()
            .map(|(index, failure)| (index, failure.into()))
            .collect(),
        Err(error) => (0..states.len().max(1)).map(|index| (index, error.clone())).collect(),
    };
    if failures.is_empty() { Ok(()) } else { Err(BatchError { failures }) }
}

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// [`Solver::solve_end`] for each start, on one thread. `models` holds one for each, or one for all.
    ///
    /// Under Radau and the Rosenbrock methods the systems run side by side in SIMD lanes, each with
    /// its own steps. No result depends on the other systems.
    pub fn solve_batch<M: Model>(
        &self,
        models: &[M],
        starts: &[M::State],
        span: Range<f64>,
    ) -> Vec<Result<M::State, Failure<M::State>>> {
        outcomes(models, starts, |states, step_sizes| {
            self.run_batch(models, states, step_sizes, span)
        })
    }

    /// As [`Solver::solve_batch`], in place on a host's own states.
    ///
    /// `step_sizes` holds each system's step size from call to call; start it with zeros.
    ///
    /// # Errors
    /// Lists the systems that failed; the rest have been advanced.
    pub fn advance_batch<M: Model>(
        &self,
        models: &[M],
        states: &mut [M::State],
        step_sizes: &mut [f64],
        span: Range<f64>,
    ) -> Result<(), BatchError> {
        advance(models, states, step_sizes, |states, step_sizes| {
            self.run_batch(models, states, step_sizes, span)
        })
    }

    fn run_batch<M: Model>(
        &self,
        models: &[M],
        states: &mut [M::State],
        step_sizes: &mut [f64],
        span: Range<f64>,
    ) -> Failures<M> {
        let mut job = Job {
            models,
            states,
            step_sizes,
            span,
            options: self.options(),
            taken: 0,
            left_over: Vec::new(),
        };
        M::System::batch(&self.method, &mut job);
        let mut indices = core::mem::take(&mut job.left_over);
        indices.sort_unstable();
        indices.extend(job.taken..job.states.len());
        indices
            .into_iter()
            .filter_map(|index| Some((index, self.run_alone(&mut job, index).err()?)))
            .collect()
    }

    #[inline(never)]
    fn run_alone<M: Model>(&self, job: &mut Job<M>, index: usize) -> Result<(), Failure<M::State>> {
        let mut driver = self.driver(job.model(index).clone(), &job.states[index], job.span.start);
        driver.suggest_step_size(job.step_sizes[index]);
        job.states[index] = self.finish(&mut driver, job.span.end)?;
        job.step_sizes[index] = driver.step_size();
        Ok(())
    }
}
