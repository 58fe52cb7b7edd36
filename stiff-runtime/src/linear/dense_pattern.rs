//! The plan for a matrix whose structure is unknown.

use super::field::Number;
use super::guarded::GuardedLu;
use super::pattern::{Pattern, Row};
use crate::storage::{Inline, Length, Squared};
use core::ops::Range;

/// Every entry exists, row by row, and the pivots are on the diagonal. `S` is the square of `L`.
#[derive(Clone)]
pub struct Dense<L, S = Squared<L>>(L, S);

impl<L: Length, S: Length> Pattern for Dense<L, S> {
    type Unknowns = L;
    type Slots = S;
    type Places = S;
    type Corrections = Inline<0>;
    type Square = S;
    type Solver<F: Number> = GuardedLu<Self, F>;

    #[cfg_attr(optimised, inline(always))]
    fn row(step: usize) -> Row {
        let start = step * L::LEN;
        let lower_place = step * (step + 1) / 2;
        let upper_place = L::LEN * (L::LEN + 1) / 2 + start - lower_place;
        let (pivot, end, tied) = (start + step, start + L::LEN, L::LEN - step);
        Row { equation: step, start, pivot, end, lower_place, upper_place, tied }
    }

    #[cfg_attr(optimised, inline(always))]
    fn variables(
        slots: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        let first = slots.start % L::LEN;
        first..first + slots.len()
    }

    #[cfg_attr(optimised, inline(always))]
    fn step_of(variable: usize) -> usize {
        variable
    }
}
