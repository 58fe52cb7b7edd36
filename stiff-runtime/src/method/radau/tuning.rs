//! Radau's heuristic constants. They were fitted to the work for a given error over unlike
//! problems, each with varied parameters and tolerances; the optimum is flat, so none of them is delicate.

use crate::driver::control::{exp2, log2};
use crate::method::STRETCH;
use crate::scalar::Lanes;
use crate::scalar::functions::Sqrt;

/// The rate of convergence assumed before one is measured, in a step at most the factor below as long
/// as the last in which one was.
pub const FIRST_RATE: f64 = 0.25;
pub const TRUSTED_GROWTH: f64 = 2.0;
/// A correction of this share of the goal ends any iteration.
pub const NEGLIGIBLE: f64 = 1e-3;
/// Measured rates count as at least this. One iteration wipes out the linear part of the
/// prediction's error, so the first ratios promise more than the rest will keep.
pub const LOWEST_RATE: f64 = 0.07;
/// Steps are kept short enough for this rate.
pub const HIGHEST_RATE: f64 = 0.22;
/// The last step's polynomial is not continued over more than this many of its lengths.
pub const LONGEST_EXTRAPOLATION: f64 = 60.0;

/// A prediction loses this share of the polynomial's highest degree for each of the last step's
/// lengths that it covers. Each lower degree loses less by the factor below.
pub const DAMPING: f64 = 0.3;
pub const DAMPING_DECAY: f64 = 0.22;

/// The largest factor for the next step, when the rate may grow by the factor `room`. The rate often
/// rises faster than the step, so only a part of the room is used.
#[inline(always)]
pub fn factor_for_rate<L: Lanes>(room: L) -> L {
    room.smaller(room.unary::<Sqrt>()).larger(room.number(0.55))
}

/// The error that Newton's method may leave, in tolerances. Higher orders err less at the end of a
/// step for the same estimate, and are worth iterating further.
#[inline(always)]
pub const fn newton_goal(stages: usize) -> f64 {
    [0.1, 0.015, 0.003][stages / 2 - 1]
}

#[inline(always)]
pub const fn most_iterations(stages: usize) -> usize {
    4 + stages
}

/// The share of the defect at the start that shows as error between the nodes. Where the right-hand
/// side jumps, the estimate can be small by chance, so it counts for more.
#[inline(always)]
pub const fn start_defect_share(jumps: bool) -> f64 {
    if jumps { 2.0 } else { 0.25 }
}

pub fn stages_for(rtol: f64) -> usize {
    3 + 2 * usize::from(rtol < 2e-3) + 2 * usize::from(rtol < 4e-6)
}

/// Multiplies the estimate, which is of the error between the nodes. The error at the end of a step
/// is of far higher order, so a run that keeps only its end can take longer steps.
pub fn leniency(rtol: f64, is_dense: bool) -> f64 {
    if is_dense { 0.5 } else { 0.3 * exp2(0.12 * log2(100.0 * rtol)).min(1.0) }
}

/// Stiff unknowns do not share that higher order, but they forget their errors. So the steps of such
/// a run halve towards its end, until the last is this share of a usual one. That does not pay before
/// it has taken a few `steps`.
#[inline(always)]
pub fn longest_last_step<L: Lanes>(is_dense: bool, steps: L) -> L {
    let has_few = steps.less(steps.number(if is_dense { f64::INFINITY } else { 5.0 }));
    L::select(has_few, steps.number(STRETCH), steps.number(0.3))
}

/// For batches, where a lane pays in full for each stage and each iteration.
#[cfg(feature = "std")]
pub mod in_lanes {
    /// The first step is shorter than a single run's by this factor: a lane that needs a third
    /// iteration there makes all pay for it.
    pub const FIRST_STEP: f64 = 0.4;
    /// Lanes have no probe, so the defect at the start counts for this much more.
    pub const CAUTION: f64 = 1.5;
    pub const ITERATIONS_PER_ATTEMPT: usize = 3;
    pub const LOWEST_RATE: f64 = 0.1;
    pub const HIGHEST_RATE: f64 = 0.12;
    /// At this rate a shorter step is cheaper than going on.
    pub const HOPELESS_RATE: f64 = 0.25;

    pub const fn newton_goal(stages: usize) -> f64 {
        [0.06, 0.015, 0.003][stages / 2 - 1]
    }

    pub fn stages_for(rtol: f64) -> usize {
        3 + 2 * usize::from(rtol < 2e-4) + 2 * usize::from(rtol < 1e-10)
    }
}
