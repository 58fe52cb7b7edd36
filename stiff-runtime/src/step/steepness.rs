//! A guard against slopes that are steep only where a variable is far below its tolerance.
//!
//! At `s = 0`, the term `s/(k + s)` has the slope `1/k`. A stiff method takes `s` to be pinned there,
//! moves it by about `k`, and estimates an error of about `k`: all within tolerance, however long the
//! step. It shows as a stiff unknown that grows, has an error of its own size, and has lost its
//! slope without reaching an equilibrium. Such a step is shortened until it resolves the unknown.

use crate::linear::pattern::Pattern;
use crate::linear::{Column, row_of};
use crate::scalar::Lanes;
use crate::storage::{Array, Length, rolled};

/// The factor for the step size after a pinned step. It is small, since the slope's own time scale
/// may be orders of magnitude below the step.
pub const AFTER_PINNED: f64 = 0.05;
/// An unknown whose error is above this fraction of its value is not resolved by the step.
const UNRESOLVED_FRACTION: f64 = 0.02;
/// A slope that changes by more than this fraction over a step misleads the step's matrix.
const LOST_FRACTION: f64 = 0.3;

/// An attempt at a step, in one lane or in many.
pub struct Trial<'a, P: Pattern, L: Lanes> {
    pub start: &'a Column<P, L>,
    pub end: &'a Column<P, L>,
    pub error: &'a Column<P, L>,
    /// At the start.
    pub weights: &'a Column<P, L>,
    /// The matrices that the step used.
    pub jacobian: &'a [L],
    pub mass: &'a [L],
    /// Negative when time runs backwards.
    pub size: L,
}

/// The model at one time: here, the end of the step.
pub trait AtTime<P: Pattern, L: Lanes> {
    fn rhs(&mut self, u: &Column<P, L>, out: &mut Column<P, L>);
    fn jacobian(&mut self, u: &Column<P, L>, out: &mut Array<P::Slots, L>);
}

#[derive(Clone)]
pub struct SteepnessTest<P: Pattern, L: Lanes> {
    is_suspect: Column<P, L::Mask>,
    /// The end of the step, but with the suspect unknowns at their start. So only an unknown's effect
    /// on itself differs from the end.
    point: Column<P, L>,
    jacobian: Array<P::Slots, L>,
    /// Slopes, and then `phi`, at that point and at the end.
    values: [Column<P, L>; 2],
}

impl<P: Pattern, L: Lanes> Trial<'_, P, L> {
    /// Whether an unknown grew and has an error of its own size, or changed sign from within its
    /// tolerance.
    #[cfg_attr(optimised, inline(always))]
    fn is_unresolved(&self, i: usize) -> L::Mask {
        let (from, to) = (self.start[i].magnitude(), self.end[i].magnitude());
        (from.less(to) & (to * to.number(UNRESOLVED_FRACTION)).less(self.error[i].magnitude()))
            | (from.less(self.weights[i]) & self.changes_sign(i))
    }

    #[cfg_attr(optimised, inline(always))]
    fn changes_sign(&self, i: usize) -> L::Mask {
        (self.start[i] * self.end[i]).less(self.size.number(0.0))
    }

    /// Whether a `slope` of its own equation makes an unknown stiff in this step.
    #[cfg_attr(optimised, inline(always))]
    fn is_stiff(&self, i: usize, slope: L) -> L::Mask {
        let mass = self.mass[row_of::<P>(i).pivot].magnitude();
        mass.number(0.0).less(mass) & mass.less((slope * self.size).magnitude())
    }

    /// Whether an unknown went with the flow and is now pushed back, and so has only overshot its
    /// equilibrium. `before` and `after` are its equation's `phi` at its start and its end.
    #[cfg_attr(optimised, inline(always))]
    fn has_overshot(&self, i: usize, [before, after]: [L; 2]) -> L::Mask {
        let zero = self.size.number(0.0);
        let mut forwards = zero.number(1.0);
        for value in [self.mass[row_of::<P>(i).pivot], self.size, self.end[i] - self.start[i]] {
            forwards = L::select(value.less(zero), -forwards, forwards);
        }
        zero.less(before * forwards) & (after * forwards).less_equal(zero)
    }
}

impl<P: Pattern, L: Lanes> SteepnessTest<P, L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        Self {
            is_suspect: Array::filled(zero.less(zero)),
            point: Array::filled(zero),
            jacobian: Array::filled(zero),
            values: [Array::filled(zero), Array::filled(zero)],
        }
    }

    /// The lanes `among` those given whose step was pinned by a slope that is gone.
    #[cfg_attr(optimised, inline(always))]
    pub fn was_pinned(
        &mut self,
        trial: Trial<P, L>,
        among: L::Mask,
        model: impl AtTime<P, L>,
    ) -> L::Mask {
        let mut any = among & !among;
        for i in 0..P::Unknowns::LEN {
            any = any | trial.is_unresolved(i);
        }
        if L::bits(any & among) == 0 {
            return any & among;
        }
        trial.size.separately(
            #[cfg_attr(optimised, inline(always))]
            move || self.examine(&trial, among, model),
        )
    }

    /// Narrows the suspects down, from the cheapest test to the dearest.
    #[cfg_attr(optimised, inline(always))]
    fn examine(
        &mut self,
        trial: &Trial<P, L>,
        among: L::Mask,
        mut model: impl AtTime<P, L>,
    ) -> L::Mask {
        let (none, unknowns) = (among & !among, rolled(P::Unknowns::LEN));
        let mut any = none;
        for i in unknowns.clone() {
            // One that changed sign may have passed a pole, whatever the step's Jacobian says.
            let slope = trial.jacobian[row_of::<P>(i).pivot];
            let is_risky = trial.is_stiff(i, slope) | trial.changes_sign(i);
            self.is_suspect[i] = among & trial.is_unresolved(i) & is_risky;
            self.point[i] = L::select(self.is_suspect[i], trial.start[i], trial.end[i]);
            any = any | self.is_suspect[i];
        }
        if L::bits(any) == 0 {
            return none;
        }

        // The loops over both points keep the model's code from being compiled twice.
        let points = [&self.point, trial.end];
        for which in rolled(2) {
            model.jacobian(points[which], &mut self.jacobian);
            for i in unknowns.clone() {
                self.values[which][i] = self.jacobian[row_of::<P>(i).pivot];
            }
        }
        any = none;
        for i in unknowns.clone() {
            let (before, after) = (self.values[0][i], self.values[1][i]);
            let allowed = before.magnitude() * before.number(LOST_FRACTION);
            let is_lost = trial.is_stiff(i, before) & allowed.less((after - before).magnitude());
            self.is_suspect[i] = self.is_suspect[i] & is_lost;
            any = any | self.is_suspect[i];
        }
        if L::bits(any) == 0 {
            return none;
        }

        for which in rolled(2) {
            model.rhs(points[which], &mut self.values[which]);
        }
        any = none;
        for i in unknowns {
            let equation = row_of::<P>(i).equation;
            let rates = [self.values[0][equation], self.values[1][equation]];
            any = any | (self.is_suspect[i] & !trial.has_overshot(i, rates));
        }
        any
    }
}
