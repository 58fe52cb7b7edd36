//! A guess at the size of the first step.

use super::control::{exp2, log2};
use crate::linear::pattern::Pattern;
use crate::linear::variable_in;
use crate::method::Work;
use crate::model::system::System;
use crate::scalar::Real;

/// From `phi` in `work.error`, writes a rough `u'` to `work.candidate`: each equation over the
/// mass of the unknown it is paired with, and zero for a constraint.
#[inline(never)]
pub fn rates<Y: System>(work: &mut Work<Y>) {
    if Y::IDENTITY_MASS {
        return work.candidate.clone_from(&work.error);
    }
    for row in (0..work.state.len()).map(Y::Pattern::row) {
        let mass = work.system.mass()[row.pivot];
        let rate = if mass.get() == 0.0 { Y::Real::ZERO } else { work.error[row.equation] / mass };
        work.candidate[variable_in::<Y::Pattern>(row.pivot)] = rate;
    }
}

/// The step over which an error of the given order is about the tolerance, if the solution's time
/// scale is that in which its fastest unknown changes by its own size. Needs `phi` in `work.error`.
pub fn guess<Y: System>(work: &mut Work<Y>, order: usize, distance: f64) -> f64 {
    rates(work);
    let (reach, longest) = scales::<Y>(work.tolerances.tightest, order, distance);
    (reach / work.norm(&work.candidate)).min(longest).max(1e-280)
}

/// How many tolerances the fastest unknown may move in the first step, and the longest first step.
#[inline]
pub fn scales<Y: System>(rtol: f64, order: usize, distance: f64) -> (f64, f64) {
    // A state at rest says nothing about the forcing that may come.
    let longest =
        if distance.is_finite() { distance * if Y::AUTONOMOUS { 1.0 } else { 1e-3 } } else { 1e-3 };
    (1.5 * exp2(log2(rtol) / order as f64) / rtol, longest)
}
