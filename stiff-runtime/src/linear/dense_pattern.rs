//! The plan for a matrix whose structure is unknown.

use super::pattern::{Pattern, Row};
use crate::storage::{Length, Squared};
use core::ops::Range;

/// Every entry exists, row by row, and the pivots are on the diagonal.
#[derive(Clone)]
pub struct Dense<L>(L);

impl<L: Length> Pattern for Dense<L>
where
    Squared<L>: Length,
{
    type Unknowns = L;
    type Slots = Squared<L>;
    type Square = Squared<L>;

    #[inline(always)]
    fn row(step: usize) -> Row {
        let start = step * L::LEN;
        Row { equation: step, start, pivot: start + step, end: start + L::LEN }
    }

    #[inline(always)]
    fn variables(
        slots: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        let first = slots.start % L::LEN;
        first..first + slots.len()
    }

    #[inline(always)]
    fn step_of(variable: usize) -> usize {
        variable
    }
}
