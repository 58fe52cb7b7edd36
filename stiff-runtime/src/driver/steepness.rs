//! A guard against slopes that are steep only where a variable is far below its tolerance.
//!
//! At `s = 0`, the term `s/(k + s)` has the slope `1/k`. A stiff method takes `s` to be pinned there,
//! moves it by about `k`, and estimates an error of about `k`: all within tolerance, however long the
//! step. It shows as a stiff unknown that grows, has an error of its own size, and has lost its
//! slope without reaching an equilibrium. Such a step is shortened until it resolves the unknown.

use crate::linear::pattern::Pattern;
use crate::method::Work;
use crate::model::system::{Slots, System, Vector};
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, rolled};

/// The factor for the step size after a pinned step.
pub const SHRINKAGE: f64 = 0.05;

#[derive(Clone)]
pub struct Room<Y: System> {
    point: Vector<Y>,
    values: Vector<Y>,
    slopes: Array<Slots<Y>, Y::Real>,
    is_marked: Vector<Y, bool>,
}

impl<Y: System> Room<Y> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            point: Array::filled(Y::Real::ZERO),
            values: Array::filled(Y::Real::ZERO),
            slopes: Array::filled(Y::Real::ZERO),
            is_marked: Array::filled(false),
        }
    }
}

/// Whether an unknown grew and has an error of its own size, or changed sign from within its `weight`.
#[inline(always)]
pub fn is_unresolved<L: Lanes>(start: L, end: L, error: L, weight: L) -> L::Mask {
    let (from, to) = (start.magnitude(), end.magnitude());
    (from.less(to) & (to * to.number(0.02)).less(error.magnitude()))
        | (from.less(weight) & (start * end).less(to.number(0.0)))
}

/// Whether an unknown's own slope makes it stiff in a step of length `size`.
#[inline(always)]
fn is_stiff<L: Lanes>(slope: L, mass: L, size: L) -> L::Mask {
    mass.number(0.0).less(mass.magnitude()) & mass.magnitude().less((slope * size).magnitude())
}

/// Whether it is stiff by the step's Jacobian, or changed sign and so may have passed a pole.
#[inline(always)]
pub fn is_risky<L: Lanes>(start: L, end: L, slope: L, mass: L, size: L) -> L::Mask {
    is_stiff(slope, mass, size) | (start * end).less(size.number(0.0))
}

/// Whether it was stiff by a `slope` that it no longer has.
#[inline(always)]
pub fn has_lost_slope<L: Lanes>(slope: L, later_slope: L, mass: L, size: L) -> L::Mask {
    is_stiff(slope, mass, size)
        & (slope.magnitude() * slope.number(0.3)).less((later_slope - slope).magnitude())
}

/// Whether it went with the flow and is now pushed back, and so has only overshot its equilibrium.
/// The pushes are its equation's `phi` before and after its `change`.
#[inline(always)]
pub fn has_overshot<L: Lanes>([before, after]: [L; 2], change: L, mass: L, size: L) -> L::Mask {
    let zero = size.number(0.0);
    let mut forwards = size.number(1.0);
    for value in [mass, size, change] {
        forwards = L::select(value.less(zero), -forwards, forwards);
    }
    zero.less(before * forwards) & (after * forwards).less_equal(zero)
}

/// The cheap part of the test, on the last attempt.
#[inline(always)]
pub fn is_suspect<Y: System>(work: &Work<Y>) -> bool {
    (0..work.state.len()).fold(false, |any, i| {
        any | is_unresolved(work.state[i], work.candidate[i], work.error[i], work.weights.direct[i])
    })
}

/// Whether the last attempt, of the signed `size` and ending at `t`, was pinned by a slope that is gone.
#[inline(never)]
pub fn was_pinned<Y: System>(work: &mut Work<Y>, t: f64, size: f64, room: &mut Room<Y>) -> bool {
    let Room { point, values, slopes, is_marked } = room;
    let row = |unknown: usize| Y::Pattern::row(Y::Pattern::step_of(unknown));
    let size = Y::Real::of(size);
    for i in rolled(point.len()) {
        let (start, end, pivot) = (work.state[i], work.candidate[i], row(i).pivot);
        is_marked[i] = is_unresolved(start, end, work.error[i], work.weights.direct[i])
            && is_risky(start, end, work.jacobian[pivot], work.system.mass()[pivot], size);
        // The other unknowns stay at the end, so that only an unknown's effect on itself counts.
        point[i] = if is_marked[i] { start } else { end };
    }
    if !is_marked.contains(&true) {
        return false;
    }
    work.system.jacobian(t, point, slopes);
    rolled(point.len()).for_each(|i| values[i] = slopes[row(i).pivot]);
    work.system.jacobian(t, &work.candidate, slopes);
    for i in rolled(point.len()) {
        let pivot = row(i).pivot;
        is_marked[i] &= has_lost_slope(values[i], slopes[pivot], work.system.mass()[pivot], size);
    }
    if !is_marked.contains(&true) {
        return false;
    }
    work.system.rhs(t, point, values);
    work.system.rhs(t, &work.candidate, point);
    rolled(point.len()).filter(|&i| is_marked[i]).any(|i| {
        let (pushes, change) =
            ([values[row(i).equation], point[row(i).equation]], work.candidate[i] - work.state[i]);
        !has_overshot(pushes, change, work.system.mass()[row(i).pivot], size)
    })
}
