//! The choice of step sizes from error estimates: Gustafsson's predictive controller (Hairer and
//! Wanner, *Solving Ordinary Differential Equations II*, section IV.8).
//!
//! It works on logarithms to base 2, which makes powers cheap, and has no branches, so that each lane
//! of a batch can go its own way. The constants are logarithms too, fitted together with Radau's.

use crate::scalar::Lanes;

/// The safety factor, 0.81: steps aim a little short, since a rejection costs a whole one.
const SAFETY: f64 = -0.3;
/// The bounds on the factor, 0.2 and 23. An estimate says little about steps far from its own size.
const LEAST: f64 = -2.3;
const MOST: f64 = 4.5;
/// The first step is only a guess, and may change more: by 0.008 to 45.
const LEAST_AT_FIRST: f64 = -7.0;
const MOST_AT_FIRST: f64 = 5.5;
/// How much of a trend towards shorter steps is continued. Above one, since such trends speed up.
const TREND: f64 = 1.25;
/// Errors below 0.008 tolerances are mostly chance, and show no trend.
const QUIET: f64 = -7.0;

#[derive(Clone, Copy)]
pub struct Controller<L: Lanes> {
    /// The logarithms of the last accepted step's size and error, and the order of that error.
    last_size: L,
    last_error: L,
    last_order: usize,
    is_first: L::Mask,
    was_rejected: L::Mask,
}

impl<L: Lanes> Controller<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        let (is_first, was_rejected) = (zero.equal(zero), zero.less(zero));
        Self { last_size: zero, last_error: zero, last_order: 0, is_first, was_rejected }
    }

    /// Forgets the past of some lanes.
    #[cfg_attr(optimised, inline(always))]
    pub fn restart(&mut self, lanes: L::Mask) {
        (self.is_first, self.was_rejected) = (self.is_first | lanes, self.was_rejected & !lanes);
    }

    /// Notes a step that was thrown away, whatever the cause. The next accepted one may not grow.
    #[cfg_attr(optimised, inline(always))]
    pub fn note_rejection(&mut self, lanes: L::Mask) {
        self.was_rejected = self.was_rejected | lanes;
    }

    /// The factor for the next step size, after a step of `size` whose `error`, in tolerances,
    /// follows the power `order` of the size. Call [`Self::note_rejection`] afterwards.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(&mut self, size: L, error: L, order: usize, accepted: L::Mask) -> L {
        let (zero, exponent) = (size.number(0.0), 1.0 / order as i32 as f64);
        let (size, error) = (size.rough_log2(), error.rough_log2());
        // A second rejection, or one at the start, means that the error does not follow its order.
        let is_wary = !accepted & (self.is_first | self.was_rejected);
        let wary_exponent = zero.number((2.0 * exponent).smaller(1.0));
        let mut change =
            zero.number(SAFETY) - error * L::select(is_wary, wary_exponent, zero.number(exponent));
        let error = error.larger(zero.number(QUIET));
        if order == self.last_order {
            let earlier = (size - self.last_size) + self.last_error * zero.number(exponent);
            let trend = zero.number(TREND) * earlier - error * zero.number(TREND * exponent);
            change = L::select(accepted & !self.is_first, change + trend.smaller(zero), change);
        }
        let least = L::select(is_wary, zero.number(LEAST_AT_FIRST), zero.number(LEAST));
        let most = L::select(self.is_first, zero.number(MOST_AT_FIRST), zero.number(MOST));
        let change = change.larger(least).smaller(L::select(self.was_rejected, zero, most));

        self.last_size = L::select(accepted, size, self.last_size);
        self.last_error = L::select(accepted, error, self.last_error);
        if L::bits(accepted) != 0 {
            self.last_order = order;
        }
        self.is_first = self.is_first & !accepted;
        self.was_rejected = self.was_rejected & !accepted;
        change.rough_exp2()
    }
}
