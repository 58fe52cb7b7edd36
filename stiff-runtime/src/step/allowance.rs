//! The error that one step may make, for methods whose steps are so many that their errors add up.

use super::Workspace;
use super::workspace::LIKELY_GAIN;
use crate::linear::pattern::Pattern;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Lanes, Real};

/// The errors of the steps add up, so beyond this many each step is allowed less.
const FEW_STEPS: f64 = 1000.0;
/// Errors of mixed signs partly cancel, so the allowance falls to no less than this fraction.
const LEAST_FRACTION: f64 = 1.0 / 128.0;
/// A step whose error is biased counts as this many.
const BIASED_WEIGHT: f64 = 20.0;
/// While most steps are biased the allowance is this much smaller again. It follows the fraction of biased
/// steps at this rate, so that a few of them cost little.
const BIASED_CAUTION: f64 = 20.0;
const BIAS_RATE: f64 = 0.1;
/// The most error, in tolerances, that is ever put down to rounding.
const MOST_EXCUSED: f64 = 50.0;

#[derive(Clone, Copy)]
pub struct Allowance {
    first: f64,
    least: f64,
    /// What rounding allows.
    floor: f64,
    steps: f64,
    /// The recent fraction of biased steps.
    bias: f64,
    /// In tolerances.
    pub value: f64,
    has_constraints: bool,
}

impl Allowance {
    pub const WHOLE: Self = Self {
        first: 1.0,
        least: 1.0,
        floor: 1.0,
        steps: 0.0,
        bias: 0.0,
        value: 1.0,
        has_constraints: false,
    };

    /// Begins at `first` tolerances, but never goes below this many `roundings`.
    pub fn new<Y: Dynamics>(work: &Workspace<Y>, first: f64, roundings: f64) -> Self {
        let floor = (roundings * Y::Real::EPSILON / work.tolerances.tightest).min(1.0);
        let first = first.min(1.0).max(floor);
        let has_constraints = !Y::IDENTITY_MASS && !work.mass.is_dominant();
        let least = floor.max(first * LEAST_FRACTION);
        Self { first, least, floor, steps: 0.0, bias: 0.0, value: first, has_constraints }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn count_step(&mut self) {
        self.steps += 1.0;
        if self.steps > FEW_STEPS || self.bias > 0.0 {
            self.bias *= 1.0 - BIAS_RATE;
            let caution = 1.0 + BIASED_CAUTION * self.bias * self.bias;
            self.value = (self.first * (FEW_STEPS / self.steps).min(1.0) / caution).max(self.least);
        }
    }

    /// Counts a step whose error may be all of one sign with its neighbours', so that none cancels.
    #[inline]
    pub fn count_biased_step(&mut self) {
        (self.steps, self.least) = (self.steps + BIASED_WEIGHT - 1.0, self.floor);
        self.count_step();
        self.bias += BIAS_RATE;
    }

    /// Whether rounding may show in the error estimates. A constraint passes the rounding of its
    /// largest term on to its smallest variable, perhaps amplified, and no step size lessens that.
    #[cfg_attr(optimised, inline(always))]
    pub fn is_near_rounding<Y: Dynamics>(&self, work: &Workspace<Y>, amplification: f64) -> bool {
        if Y::IDENTITY_MASS || !self.has_constraints {
            return false;
        }
        let largest = work.state.iter().fold(Y::Real::ZERO, |all, one| all.larger(one.magnitude()));
        amplification * LIKELY_GAIN * Y::Real::EPSILON * work.largest_scaled(|_| largest)
            > self.value
    }

    /// Writes the rounding `ε |J| |u|` of each equation that may be part of a constraint. A solve
    /// turns it into that of the unknowns.
    #[inline(never)]
    pub fn rounding_of_equations<Y: Dynamics, L: Lanes<Real = Y::Real>>(
        work: &Workspace<Y>,
        out: &mut Vector<Y, L>,
    ) {
        for row in (0..out.len()).map(Y::Pattern::row) {
            let slots = Y::Pattern::variables(row.start..row.end).zip(row.start..);
            let terms = slots.map(|(i, slot)| (work.jacobian[slot] * work.state[i]).get().abs());
            let size: f64 = if work.mass.dominates(row) { 0.0 } else { terms.sum() };
            out[row.equation].lanes_mut()[0] = Real::of(Y::Real::EPSILON * size);
        }
    }

    /// Lets this step err by `amplification` times each unknown's `rounding`, if that is more.
    #[inline(never)]
    pub fn admit<Y: Dynamics, L: Lanes<Real = Y::Real>>(
        &self,
        work: &mut Workspace<Y>,
        rounding: &Vector<Y, L>,
        amplification: f64,
    ) {
        for i in 0..rounding.len() {
            let noise = rounding[i].lanes()[0].get().abs() * amplification / self.value;
            // A nearly singular matrix must not excuse just any error.
            let direct = work.weights.direct[i].get();
            let widened = noise.max(direct).min(direct * MOST_EXCUSED / self.value);
            work.weights.inverse[i] = Real::of(1.0 / widened);
        }
    }
}

/// An [`Allowance`] that begins at one tolerance, for each lane of a batch.
#[cfg(feature = "std")]
pub struct LaneAllowance<L> {
    steps: L,
    least: f64,
}

#[cfg(feature = "std")]
impl<L: Lanes> LaneAllowance<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L, rtol: f64, roundings: f64) -> Self {
        let floor = (roundings * L::Real::EPSILON / rtol).min(1.0);
        Self { steps: zero, least: floor.max(LEAST_FRACTION) }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn restart(&mut self, lanes: L::Mask) {
        self.steps = L::select(lanes, self.steps.number(0.0), self.steps);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn count_step(&mut self, lanes: L::Mask) {
        self.steps = L::select(lanes, self.steps + self.steps.number(1.0), self.steps);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn inverse(&self) -> L {
        let number = |value| self.steps.number(value);
        (self.steps * number(1.0 / FEW_STEPS)).larger(number(1.0)).smaller(number(1.0 / self.least))
    }
}
