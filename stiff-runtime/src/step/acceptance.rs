//! Whether a step is kept, and how long it is: the rules of single runs and of batches alike.

use crate::base::Weights;
use crate::scalar::Lanes;
use crate::storage::{Array, Length};

/// A step may grow by this factor to reach a stop, which the safety factor allows for.
pub const STRETCH: f64 = 1.05;
/// Steps of the longest size reach a stop that is a multiple of it, despite the rounding of time.
const LONGEST_SIZE_SLACK: f64 = 1.0 + 1e-12;
/// A nonnegative variable may fall below zero by this fraction of its tolerance, and is then raised.
/// More would show as a loss in what the equations conserve.
const UNDERSHOOT: f64 = 0.01;

/// The factor for the step size after a nonnegative variable fell too low. The error was small, so
/// halving homes in on the time at which it reaches zero.
pub const AFTER_UNDERSHOOT: f64 = 0.5;
/// The same after NaN or a singular matrix, which say nothing of the right size.
pub const AFTER_BREAKDOWN: f64 = 0.25;

/// The largest entry of `error`, in the looser of the tolerances at the two ends of the step; NaN if
/// it or the candidate is not finite. A mean would let a few bad variables hide among many quiet ones.
#[cfg_attr(optimised, inline(always))]
pub fn error_norm<N: Length, L: Lanes>(
    error: &Array<N, L>,
    candidate: &Array<N, L>,
    [at_start, at_end]: [&Weights<N, L>; 2],
) -> L {
    let zero = error[0].number(0.0);
    let (mut largest, mut zero_or_nan) = (zero, zero);
    for i in 0..N::LEN {
        let scaled = error[i].magnitude() * at_start.inverse[i].smaller(at_end.inverse[i]);
        largest = largest.larger(scaled);
        zero_or_nan = (scaled + candidate[i]).mul_plus(zero, zero_or_nan);
    }
    largest + zero_or_nan
}

/// Whether one of the `nonnegative` unknowns has fallen too far below zero.
#[cfg_attr(optimised, inline(always))]
pub fn undershoots<N: Length, L: Lanes>(
    nonnegative: impl Iterator<Item = usize>,
    candidate: &Array<N, L>,
    weights: &Weights<N, L>,
) -> L::Mask {
    let factor = candidate[0].number(-UNDERSHOOT);
    let mut any = factor.less(factor);
    for i in nonnegative {
        any = any | candidate[i].less(factor * weights.direct[i]);
    }
    any
}

/// The size of the next step towards a stop at `distance`, and whether it gets there. It does if
/// that takes at most `stretch` times the `wanted` size. Otherwise it leaves at least as much again,
/// so that no sliver remains.
#[cfg_attr(optimised, inline(always))]
pub fn fit_to_stop<L: Lanes>(distance: L, wanted: L, stretch: L, longest: f64) -> (L, L::Mask) {
    let reach = (stretch * wanted).smaller(wanted.number(longest * LONGEST_SIZE_SLACK));
    let is_last = distance.less_equal(reach);
    let size = wanted.smaller(wanted.number(longest)).smaller(wanted.number(0.5) * distance);
    (L::select(is_last, distance, size), is_last)
}

/// The size to want after an accepted step of `size` that may change by `factor`. A step that was
/// cut short for a stop says nothing against the longer one that was `wanted`.
#[cfg_attr(optimised, inline(always))]
pub fn size_after_acceptance<L: Lanes>(size: L, factor: L, wanted: L) -> L {
    let was_cut = size.less(wanted) & size.number(1.0).less_equal(factor);
    L::select(was_cut, wanted.larger(size * factor), size * factor)
}
