//! A solution as a function of its arc length.

use crate::base::interpolation::lagrange_basis;
use crate::base::{Error, Stats, Step};
use crate::model::{Model, State};
use crate::scalar::Real;
use core::fmt;
use std::{vec, vec::Vec};

/// The polynomial of one step.
#[derive(Clone)]
pub struct Piece<S> {
    pub step: Step,
    pub nodes: &'static [f64],
    /// The time and the state at each node, and at the end of the whole step.
    pub points: Vec<(f64, S)>,
}

/// What [`Solver::trace`](crate::Solver::trace) gives: time and state against arc length.
#[derive(Clone)]
pub struct Curve<M: Model> {
    lengths: Vec<f64>,
    times: Vec<f64>,
    pub(super) states: Vec<M::State>,
    pieces: Vec<Piece<M::State>>,
    pub(super) stats: Stats,
}

impl<M: Model> Curve<M> {
    pub(super) fn starting(t: f64, state: M::State) -> Self {
        let (lengths, times, states) = (vec![0.0], vec![t], vec![state]);
        Self { lengths, times, states, pieces: Vec::new(), stats: Stats::default() }
    }

    pub(super) fn push(&mut self, piece: Piece<M::State>, length: f64, t: f64, state: M::State) {
        self.pieces.push(piece);
        self.lengths.push(length);
        self.times.push(t);
        self.states.push(state);
    }

    /// The arc length at the start, which is zero, and at the end of every step.
    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// The time at each of [`Curve::lengths`].
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The state at each of [`Curve::lengths`].
    pub fn states(&self) -> &[M::State] {
        &self.states
    }

    /// The whole length.
    pub fn length(&self) -> f64 {
        self.lengths[self.pieces.len()]
    }

    /// The time at the end.
    pub fn end_time(&self) -> f64 {
        self.times[self.pieces.len()]
    }

    /// The state at the end.
    pub fn last(&self) -> &M::State {
        &self.states[self.pieces.len()]
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The time and the state at any arc length of the curve.
    ///
    /// # Errors
    /// If `length` lies outside the curve.
    pub fn at_length(&self, length: f64) -> Result<(f64, M::State), Error> {
        if !(0.0..=self.length()).contains(&length) {
            return Err(Error::invalid("s = {} lies outside the curve, whose length is {}")
                .with([length, self.length()]));
        }
        let point = self.lengths.partition_point(|&known| known <= length) - 1;
        let (start_time, start) = (self.times[point], self.states[point]);
        let (mut t, mut state) = (start_time, start);
        if let Some(piece) = self.pieces.get(point).filter(|_| self.lengths[point] != length) {
            let weights = lagrange_basis(piece.nodes, piece.step.fraction_of(length)).skip(1);
            for (weight, (time, values)) in weights.zip(&piece.points) {
                t += weight * (time - start_time);
                for (i, sum) in state.as_mut_slice().iter_mut().enumerate() {
                    let change = values.as_slice()[i] - start.as_slice()[i];
                    *sum = Real::of(sum.get() + weight * change.get());
                }
            }
        }
        Ok((t, state))
    }
}

impl<M: Model> fmt::Debug for Curve<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (out.debug_struct("Curve"))
            .field("length", &self.length())
            .field("end_time", &self.end_time())
            .field("last", self.last())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
