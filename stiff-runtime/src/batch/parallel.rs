//! Batches on all cores.

use super::{BatchError, check_lengths};
use crate::error::Failure;
use crate::method::Method;
use crate::model::Model;
use crate::solver::Solver;
use core::ops::Range;
use rayon::prelude::*;
use std::vec::Vec;

/// Each thread gets this many chunks to balance its load; more would leave more lanes idle at their ends.
const CHUNKS_PER_THREAD: usize = 8;

fn chunk_length(systems: usize) -> usize {
    systems.div_ceil(CHUNKS_PER_THREAD * rayon::current_num_threads()).next_multiple_of(16).max(16)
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
        if check_lengths(models.len(), starts.len(), starts.len()).is_err() {
            return self.solve_batch(models, starts, span);
        }
        let length = chunk_length(starts.len());
        let solve = |(chunk, starts): (usize, &[M::State])| {
            self.solve_batch(models_of(models, chunk * length, starts.len()), starts, span.clone())
        };
        let chunks: Vec<_> =
            starts.par_chunks(length).with_max_len(1).enumerate().map(solve).collect();
        chunks.into_iter().flatten().collect()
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
        if check_lengths(models.len(), states.len(), step_sizes.len()).is_err() {
            return self.advance_batch(models, states, step_sizes, span);
        }
        let length = chunk_length(states.len());
        let chunks = states
            .par_chunks_mut(length)
            .zip(step_sizes.par_chunks_mut(length))
            .with_max_len(1)
            .enumerate();
        let failures = chunks.flat_map_iter(|(chunk, (states, step_sizes))| {
            let first = chunk * length;
            let failures = self.run_batch(
                models_of(models, first, states.len()),
                states,
                step_sizes,
                span.clone(),
            );
            failures.into_iter().map(move |(index, failure)| (first + index, failure.into()))
        });
        BatchError::unless_empty(failures.collect())
    }
}
