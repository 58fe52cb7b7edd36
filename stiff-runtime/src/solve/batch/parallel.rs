//! Batches on all cores.

use super::{BatchError, Failures, advance, outcomes};
use crate::base::Failure;
use crate::method::Method;
use crate::model::Model;
use crate::solve::Solver;
use crate::step::lanes::MOST_LANES;
use core::ops::Range;
use rayon::prelude::*;
use std::vec::Vec;

/// The lanes idle at the end of each chunk, so none is shorter than this.
const SHORTEST_CHUNK: usize = 2 * MOST_LANES;

/// Chunks shrink with the work that is left, so that the threads finish together.
fn chunk_length(left: usize, threads: usize) -> usize {
    (left / (2 * threads)).next_multiple_of(MOST_LANES).max(SHORTEST_CHUNK).min(left)
}

fn models_of<M>(models: &[M], first: usize, len: usize) -> &[M] {
    if models.len() == 1 { models } else { &models[first..first + len] }
}

impl<K: Method + Sync, R: AsRef<[f64]> + Sync, A: AsRef<[f64]> + Sync> Solver<K, R, A> {
    /// [`Solver::solve_batch`] on rayon's threads, with the same results. Needs the feature `rayon`.
    pub fn par_solve_batch<M: Model + Sync>(
        &self,
        models: &[M],
        starts: &[M::State],
        span: Range<f64>,
    ) -> Vec<Result<M::State, Failure<M::State>>> {
        outcomes(models, starts, |states, step_sizes| {
            self.run_on_threads(models, states, step_sizes, span)
        })
    }

    /// [`Solver::advance_batch`] on rayon's threads, with the same results. Needs the feature `rayon`.
    ///
    /// # Errors
    /// Lists the systems that failed; the rest have been advanced.
    pub fn par_advance_batch<M: Model + Sync>(
        &self,
        models: &[M],
        states: &mut [M::State],
        step_sizes: &mut [f64],
        span: Range<f64>,
    ) -> Result<(), BatchError> {
        advance(models, states, step_sizes, |states, step_sizes| {
            self.run_on_threads(models, states, step_sizes, span)
        })
    }

    fn run_on_threads<M: Model + Sync>(
        &self,
        models: &[M],
        mut states: &mut [M::State],
        mut step_sizes: &mut [f64],
        span: Range<f64>,
    ) -> Failures<M> {
        let (systems, threads) = (states.len(), rayon::current_num_threads());
        let chunks = core::iter::from_fn(|| {
            let (first, length) = (systems - states.len(), chunk_length(states.len(), threads));
            let chunk =
                (first, states.split_off_mut(..length)?, step_sizes.split_off_mut(..length)?);
            (length > 0).then_some(chunk)
        });
        let failures = chunks.par_bridge().flat_map_iter(|(first, states, step_sizes)| {
            let models = models_of(models, first, states.len());
            let failures = self.run_batch(models, states, step_sizes, span.clone());
            failures.into_iter().map(move |(index, failure)| (first + index, failure))
        });
        let mut failures: Failures<M> = failures.collect();
        failures.sort_unstable_by_key(|failure| failure.0);
        failures
    }
}
