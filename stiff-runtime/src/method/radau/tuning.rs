//! Radau's heuristic constants. They were fitted to the work for a given error over ten unlike
//! problems and fifteen tolerances; the optimum is flat, so none of them is delicate.

use crate::driver::control::{exp2, log2};

/// The rate of convergence assumed before one is measured.
pub const FIRST_RATE: f64 = 0.25;
/// Measured rates count as at least this. One iteration wipes out the linear part of the
/// prediction's error, so the first ratios promise more than the rest will keep.
pub const LOWEST_RATE: f64 = 0.05;
/// Steps are kept short enough for this rate, shrinking by at most the factor below.
pub const HIGHEST_RATE: f64 = 0.22;
pub const LEAST_FACTOR_FOR_RATE: f64 = 0.55;
/// The last step's polynomial is not continued over more than this many of its lengths.
pub const LONGEST_EXTRAPOLATION: f64 = 60.0;

/// The error that Newton's method may leave, in tolerances. Higher orders err less at the end of a
/// step for the same estimate, and are worth iterating further.
#[inline(always)]
pub const fn newton_goal(stages: usize) -> f64 {
    [0.08, 0.015, 0.002][stages / 2 - 1]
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
    3 + 2 * usize::from(rtol < 2e-3) + 2 * usize::from(rtol < 8e-6)
}

/// Multiplies the estimate, which is of the error between the nodes. The error at the end of a step
/// is of far higher order, so a run that keeps only its end can take longer steps.
pub fn leniency(rtol: f64, is_dense: bool) -> f64 {
    if is_dense { 0.5 } else { 0.25 * exp2(0.12 * log2(100.0 * rtol)).min(1.0) }
}

/// A lane pays for each stage in full, so batches go over to higher orders later.
#[cfg(feature = "std")]
pub fn stages_in_lanes(rtol: f64) -> usize {
    3 + 2 * usize::from(rtol < 8e-4) + 2 * usize::from(rtol < 2e-8)
}
