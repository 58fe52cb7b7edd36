//! Many systems at once: in SIMD lanes where that is possible, and the rest one by one.

#[cfg(feature = "rayon")]
mod parallel;
mod slaved;

use super::Solver;
use crate::base::{Error, Failure};
use crate::driver::lanes::escort::Drivers;
use crate::driver::lanes::{Batch, LaneProgress};
use crate::driver::settings::Options;
use crate::method::Method;
use crate::model::reduced::limit::Limit;
use crate::model::{Equations, Model, Visitor};
use core::fmt;
use core::marker::PhantomData;
use core::ops::Range;
use std::{vec, vec::Vec};

/// Hands a batch to the method's step in lanes, if the model's equations can run there.
struct InLanes<'a, M: Model, K> {
    method: &'a K,
    models: &'a [M],
    states: &'a mut [M::State],
    step_sizes: &'a mut [f64],
    span: Range<f64>,
    options: Options<'a>,
    progress: &'a mut LaneProgress,
}

impl<M: Model, K: Method> Visitor<M> for InLanes<'_, M, K> {
    fn written<E: Equations<State = M::State>>(self, equations: fn(&[M]) -> &[E]) {
        let Self { method, models, states, step_sizes, span, options, progress } = self;
        let models = equations(models);
        method.in_lanes(Batch {
            models,
            states,
            step_sizes,
            span,
            options,
            progress,
            escort: Some(&mut Drivers::new(method, options)),
            guide: PhantomData::<()>,
        });
    }

    fn reduced<L: Limit>(self, _: fn(&M) -> &L::Written, limit: fn(&M) -> Option<L>) {
        let Self { method, models, states, step_sizes, span, options, progress } = self;
        slaved::run(method, (models, limit), (states, step_sizes), (span, options), progress);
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
        let mut progress = LaneProgress::default();
        M::visit(InLanes {
            method: &self.method,
            models,
            states,
            step_sizes,
            span: span.clone(),
            options: self.options(),
            progress: &mut progress,
        });
        progress.left_over.sort_unstable();
        let remaining = progress.left_over.into_iter().chain(progress.taken..states.len());
        let failure_of = |index: usize| {
            let model = &models[index.min(models.len() - 1)];
            let outcome = self.run_alone(model, &mut states[index], &mut step_sizes[index], &span);
            Some((index, outcome.err()?))
        };
        remaining.filter_map(failure_of).collect()
    }

    #[inline(never)]
    fn run_alone<M: Model>(
        &self,
        model: &M,
        state: &mut M::State,
        step_size: &mut f64,
        span: &Range<f64>,
    ) -> Result<(), Failure<M::State>> {
        let mut driver = self.driver(model.clone(), state, span.start);
        driver.suggest_step_size(*step_size);
        *state = self.finish(&mut driver, span.end)?;
        *step_size = driver.step_size();
        Ok(())
    }
}
