//! A norm for the inner loops of methods that work on plain vectors.

use super::Work;
use crate::model::system::System;
use crate::scalar::{Lanes, Real};

/// The largest of `entry(i)`, in the tolerances at `work.state`; NaN if any is not finite.
#[inline(always)]
pub fn largest_scaled<Y: System>(work: &Work<Y>, entry: impl Fn(usize) -> Y::Real) -> f64 {
    // Four running maxima do not wait for one another.
    let (mut largest, mut poison) = ([Y::Real::ZERO; 4], [Y::Real::ZERO; 4]);
    let mut include = |lane: usize, i: usize| {
        let scaled = entry(i).magnitude() * work.weights.inverse[i];
        largest[lane] = largest[lane].larger(scaled);
        poison[lane] = poison[lane] + scaled;
    };
    let whole = work.state.len() / 4;
    for chunk in 0..whole {
        for lane in 0..4 {
            include(lane, 4 * chunk + lane);
        }
    }
    for lane in 0..work.state.len() % 4 {
        include(lane, 4 * whole + lane);
    }
    let poison = ((poison[0] + poison[1]) + (poison[2] + poison[3])) * Y::Real::ZERO;
    (largest[0].larger(largest[1]).larger(largest[2].larger(largest[3])) + poison).get()
}
