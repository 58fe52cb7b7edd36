//! The choice of step sizes from error estimates: Gustafsson's predictive controller (Hairer and
//! Wanner, *Solving Ordinary Differential Equations II*, section IV.8), on logarithms to base 2.

use crate::scalar::Lanes;
pub use crate::scalar::rough::{exp2, log2};

/// The logarithm of the safety factor.
const SAFETY: f64 = -0.3;
/// The logarithms of the bounds on the factor; the first step is only a guess, and may change more.
const LEAST: f64 = -2.3;
const MOST: f64 = 4.5;
const LEAST_AT_FIRST: f64 = -7.0;
const MOST_AT_FIRST: f64 = 5.5;
/// How much of a trend towards shorter steps is continued.
const TREND: f64 = 1.25;
/// Errors below this logarithm show no trend.
const QUIET: f64 = -7.0;

#[inline(always)]
fn inverse(order: usize) -> f64 {
    1.0 / order as i32 as f64
}

#[derive(Clone, Copy, Default)]
pub struct Controller {
    /// The logarithms of the last accepted step's size and error, and the order of that error.
    last: Option<(f64, f64, usize)>,
    was_rejected: bool,
}

impl Controller {
    /// The factor for the next step size after an accepted step.
    #[inline(always)]
    pub fn accept(&mut self, size: f64, error: f64, order: usize) -> f64 {
        let (size, error, exponent) = (log2(size), log2(error), inverse(order));
        let mut change = SAFETY - error * exponent;
        let error = error.larger(QUIET);
        let mut most = MOST_AT_FIRST;
        if let Some((last_size, last_error, last_order)) = self.last {
            most = MOST;
            if last_order == order {
                change += (TREND * ((size - last_size) + last_error * exponent)
                    - error * (TREND * exponent))
                    .smaller(0.0);
            }
        }
        if core::mem::take(&mut self.was_rejected) {
            most = 0.0;
        }
        self.last = Some((size, error, order));
        exp2(change.larger(LEAST).smaller(most))
    }

    /// The factor for the next try after a step with an error above one.
    #[inline]
    pub fn reject(&mut self, error: f64, order: usize) -> f64 {
        // A second rejection, or one at the start, means that the error does not follow its order.
        let is_wary = self.was_rejected || self.last.is_none();
        self.was_rejected = true;
        let (exponent, least) = if is_wary {
            ((2.0 * inverse(order)).min(1.0), LEAST_AT_FIRST)
        } else {
            (inverse(order), LEAST)
        };
        exp2((SAFETY - log2(error) * exponent).max(least))
    }

    /// Notes a step that failed outright.
    pub fn fail(&mut self) {
        self.was_rejected = true;
    }
}

/// [`Controller`] with a system in each lane, and so without branches.
#[cfg(feature = "std")]
pub struct LaneController<L: Lanes> {
    last_size: L,
    last_error: L,
    is_first: L::Mask,
    was_rejected: L::Mask,
}

#[cfg(feature = "std")]
impl<L: Lanes> LaneController<L> {
    #[inline(always)]
    pub fn new(zero: L) -> Self {
        Self {
            last_size: zero,
            last_error: zero,
            is_first: zero.equal(zero),
            was_rejected: zero.less(zero),
        }
    }

    #[inline(always)]
    pub fn restart(&mut self, fresh: L::Mask) {
        (self.is_first, self.was_rejected) = (self.is_first | fresh, self.was_rejected & !fresh);
    }

    /// The factor for the next step size in the lanes that `are_judged`. It means nothing where the
    /// error is NaN.
    #[inline(always)]
    pub fn judge(
        &mut self,
        size: L,
        error: L,
        order: usize,
        are_judged: L::Mask,
        accepted: L::Mask,
    ) -> L {
        let (zero, exponent) = (size.number(0.0), size.number(inverse(order)));
        let (size, error) = (size.rough_log2(), error.rough_log2());
        let is_wary = !accepted & (self.is_first | self.was_rejected);
        let change =
            zero.number(SAFETY) - error * L::select(is_wary, exponent + exponent, exponent);
        let error = error.larger(zero.number(QUIET));
        let trend =
            (self.last_error - error).mul_plus(exponent, size - self.last_size).smaller(zero);
        let change = L::select(
            accepted & !self.is_first,
            trend.mul_plus(zero.number(TREND), change),
            change,
        );
        let least = L::select(is_wary, zero.number(LEAST_AT_FIRST), zero.number(LEAST));
        let most = L::select(self.is_first, zero.number(MOST_AT_FIRST), zero.number(MOST));
        let change = change.larger(least).smaller(L::select(self.was_rejected, zero, most));
        self.last_size = L::select(accepted, size, self.last_size);
        self.last_error = L::select(accepted, error, self.last_error);
        self.is_first = self.is_first & !accepted;
        self.was_rejected = (self.was_rejected | are_judged) & !accepted;
        change.rough_exp2()
    }
}
