//! What a run keeps: its steps, their interpolants and its events.

mod recorder;

use crate::base::interpolation::lagrange_basis;
use crate::base::{Error, Path, Stats, Step};
use crate::model::system::Coordinates;
use crate::model::{Model, RealOf, State};
use crate::scalar::Real;
use bytemuck::Zeroable;
use core::fmt;
use std::{borrow::Cow, vec::Vec};

/// A firing of an event, or a reduced model's jump.
#[derive(Clone, Debug, PartialEq)]
pub struct Event<S> {
    pub(crate) name: Cow<'static, str>,
    pub(crate) time: f64,
    pub(crate) before: S,
    pub(crate) after: S,
}

impl<S> Event<S> {
    /// The name in the event's declaration, or `"jump"` for a reduced model's jump.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// When it fired.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state after the action, from which the run went on.
    pub fn state(&self) -> &S {
        &self.after
    }

    /// The state before the action.
    pub fn state_before(&self) -> &S {
        &self.before
    }
}

/// The polynomial of one step.
#[derive(Clone)]
pub(crate) struct Piece {
    pub(crate) step: Step,
    /// The index in `times` of the step's start; the next is where the step ended or was cut.
    pub(crate) point: usize,
    /// Its interior nodes are `nodes[first_node..][..interior]`.
    pub(crate) first_node: usize,
    pub(crate) interior: usize,
    /// Its values at those nodes and at the end of the whole step are in `inner`, from here.
    pub(crate) first_value: usize,
}

/// A run from its start to its end, evaluable at any time in between.
#[derive(Clone)]
pub struct Solution<M: Model> {
    pub(crate) times: Vec<f64>,
    pub(crate) states: Vec<M::State>,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) nodes: Vec<f64>,
    pub(crate) inner: Vec<M::State>,
    /// The steps that have no polynomial in time, by the index in `times` of their start.
    pub(crate) paths: Vec<(usize, Path)>,
    pub(crate) events: Vec<Event<M::State>>,
    /// The model from each index of `times` on, since events may change its parameters.
    pub(crate) models: Vec<(usize, M)>,
    pub(crate) stats: Stats,
}

impl<M: Model> Solution<M> {
    /// The start and the end of every step. Where the state jumps, the time stands twice.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The state at each of [`Solution::times`].
    pub fn states(&self) -> &[M::State] {
        &self.states
    }

    /// The declared outputs at each of [`Solution::times`], with the parameters of that time.
    pub fn outputs(&self) -> Vec<M::Outputs> {
        let points = self.times.iter().zip(&self.states).enumerate();
        points.map(|(point, (&t, state))| self.model_at(point).outputs(t, state)).collect()
    }

    /// The state at the end.
    pub fn last(&self) -> &M::State {
        &self.states[self.states.len() - 1]
    }

    /// The time of [`Solution::last`]: the end of the span, unless the run stopped or failed.
    pub fn end_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The model at the end, with whatever events have done to its parameters.
    pub fn model(&self) -> &M {
        self.model_at(self.times.len() - 1)
    }

    /// Every firing, in order.
    pub fn events(&self) -> &[Event<M::State>] {
        &self.events
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The state at any time of the run, within tolerance. At a jump, the state after it.
    ///
    /// # Errors
    /// If `t` lies outside the run.
    pub fn at(&self, t: f64) -> Result<M::State, Error> {
        let (point, mut state) = (self.point_at(t)?, self.interpolated(t)?);
        if self.times[point] != t {
            match self.paths.binary_search_by_key(&point, |path| path.0) {
                Ok(path) => {
                    self.paths[path].1.at(t, state.as_mut_slice());
                    M::System::settle_path(self.model_at(point), t, state.as_mut_slice())?;
                }
                Err(_) => M::System::settle(self.model_at(point), t, state.as_mut_slice())?,
            }
        }
        Ok(state)
    }

    /// The stored polynomial at `t`.
    pub(crate) fn interpolated(&self, t: f64) -> Result<M::State, Error> {
        let point = self.point_at(t)?;
        let piece = self.pieces.binary_search_by_key(&point, |piece| piece.point);
        let Some(piece) =
            piece.ok().map(|index| &self.pieces[index]).filter(|_| self.times[point] != t)
        else {
            return Ok(self.states[point]);
        };
        let start = self.states[point].as_slice();
        let nodes = &self.nodes[piece.first_node..][..piece.interior];
        let basis = lagrange_basis(nodes, piece.step.fraction_of(t)).skip(1);
        let mut state = M::State::zeroed();
        // Differences from the start keep a constant exact.
        for (weight, values) in basis.zip(&self.inner[piece.first_value..]) {
            for ((sum, &value), &start) in
                state.as_mut_slice().iter_mut().zip(values.as_slice()).zip(start)
            {
                *sum = *sum + RealOf::<M>::of(weight) * (value - start);
            }
        }
        state.as_mut_slice().iter_mut().zip(start).for_each(|(sum, &start)| *sum = start + *sum);
        Ok(state)
    }

    /// The declared outputs at any time of the run, with the parameters of that time.
    ///
    /// # Errors
    /// If `t` lies outside the run.
    pub fn outputs_at(&self, t: f64) -> Result<M::Outputs, Error> {
        Ok(self.model_at(self.point_at(t)?).outputs(t, &self.at(t)?))
    }

    /// The last stored point that is not after `t`.
    fn point_at(&self, t: f64) -> Result<usize, Error> {
        let (start, end) = (self.times[0], self.end_time());
        if !(start.min(end)..=start.max(end)).contains(&t) {
            return Err(Error::invalid(
                "t = {} lies outside the solution, which runs from {} to {}",
            )
            .with([t, start, end]));
        }
        Ok(self.times.partition_point(|&time| if start <= end { time <= t } else { time >= t }) - 1)
    }

    /// The model as events had left it at `t`.
    pub(crate) fn model_when(&self, t: f64) -> Result<&M, Error> {
        self.point_at(t).map(|point| self.model_at(point))
    }

    fn model_at(&self, point: usize) -> &M {
        &self.models[self.models.partition_point(|(first, _)| *first <= point) - 1].1
    }
}

impl<M: Model> fmt::Debug for Solution<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (out.debug_struct("Solution"))
            .field("span", &(self.times[0]..self.end_time()))
            .field("last", self.last())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
