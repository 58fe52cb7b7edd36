//! Steps with one system in each SIMD lane: the contract between a method and the driver of batches.

mod workspace;

pub use workspace::{Column, LaneWorkspace, MOST_LANES, is_small};

use super::STRETCH;
use crate::model::Equations;
use crate::scalar::Lanes;
use crate::scalar::interval::Interval;

/// Whether every step must be as accurate as the last, because the equations or the state may jump after it.
pub const fn is_strict<E: Equations>() -> bool {
    E::JUMPS || !E::EVENTS.is_empty()
}

/// What a step in lanes found, besides the candidate and its error.
pub struct Attempt<L: Lanes> {
    /// Multiplies the error.
    pub error_scale: L,
    /// Lanes whose planned pivots were unsafe.
    pub is_unsafe: L::Mask,
    /// Lanes whose pivots have an unusual sign, which hints at a mode that grows.
    pub may_damp_growth: L::Mask,
    /// Lanes whose iteration goes on in the next attempt, which must have the same size.
    pub is_pending: L::Mask,
    /// Lanes whose iteration has not converged.
    pub has_failed: L::Mask,
    /// The largest factor for the next step that the iteration allows.
    pub most_factor: L,
}

/// A method at work on a system in each lane: the counterpart of [`Core`](super::Core).
pub trait LaneCore<E: Equations, L: Lanes<Real = E::Real>> {
    /// Multiplies the guess at the first step.
    const FIRST_STEP: f64 = 1.0;
    const WIDEST_GAP: f64;

    fn new(zero: L, rtol: f64) -> Self;
    fn error_order(&self) -> usize;
    /// The longest step before the end, in units of what the controller asks for, after `steps`.
    #[cfg_attr(optimised, inline(always))]
    fn longest_last_step(&self, steps: L) -> L {
        steps.number(STRETCH)
    }
    /// Drops the history of the lanes in `fresh`, and leaves their `phi` in `work.error`.
    fn restart(&mut self, work: &mut LaneWorkspace<E, L>, fresh: L::Mask);
    /// Writes `work.candidate` and `work.error`. Lanes outside `active` hold leftovers.
    fn attempt(&mut self, work: &mut LaneWorkspace<E, L>, size: L, active: L::Mask) -> Attempt<L>;
    /// Bounds on one unknown over the last attempt.
    fn bounds(&self, start: L, unknown: usize) -> Interval<L>;
    fn accept(&mut self, size: L, accepted: L::Mask);
}

/// Names a [`LaneCore`] for every model and type of lanes.
pub trait LaneFamily {
    type Core<E: Equations, L: Lanes<Real = E::Real>>: LaneCore<E, L>;
}

/// Whoever has systems to run in lanes. A method tells it with which step.
pub trait LaneDriver {
    fn run<F: LaneFamily>(self);
}
