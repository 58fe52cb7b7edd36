//! A sparse LU planned at compile time: what the macro tells the runtime about it.
//!
//! Step `k` of the plan eliminates with one equation and one variable as pivot. Entries are kept in
//! *slots*, row after row in the order of the steps. Within a row they are sorted by the step at
//! which their variable is the pivot: first the entries of L, then the pivot, then those of U. The
//! Jacobian and the mass matrix use the same slots, with zeros where they have no entry.

#![allow(missing_docs, reason = "hidden from users")]

use crate::storage::Length;
use core::ops::Range;

/// A table of indices, as little-endian `u32`: a byte string compiles far faster than an array.
#[derive(Clone, Copy)]
pub struct Indices(&'static [[u8; 4]]);

impl Indices {
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self(bytes.as_chunks().0)
    }

    #[inline(always)]
    pub fn get(self, position: usize) -> usize {
        u32::from_le_bytes(self.0[position]) as usize
    }

    #[inline(always)]
    pub fn range(
        self,
        positions: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        self.0[positions].iter().map(|&bytes| u32::from_le_bytes(bytes) as usize)
    }
}

/// One step of the plan.
#[derive(Clone, Copy)]
pub struct Row {
    pub equation: usize,
    /// The first slot.
    pub start: usize,
    /// The slot of the pivot.
    pub pivot: usize,
    /// One past the last slot.
    pub end: usize,
}

/// The plan for one model. With two unknowns, all four slots exist.
pub trait Pattern: Clone + 'static {
    type Unknowns: Length;
    type Slots: Length;
    /// The number of unknowns, squared: room for a dense matrix, only ever used as a list.
    type Square: Length;
    /// Whether [`Self::eliminate`] and [`Self::substitute`] are written out.
    const UNROLLED: bool = false;

    fn row(step: usize) -> Row;
    /// The variables, that is columns, of a range of slots.
    fn variables(slots: Range<usize>)
    -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator;
    /// The step at which `variable` is the pivot.
    fn step_of(variable: usize) -> usize;

    /// The factorisation as straight-line code. For each row in order: `load` of every slot;
    /// for each entry of L in order, `update` with every entry of U in that entry's pivot row;
    /// `invert`; `normalise` of every entry of U.
    #[inline(always)]
    fn eliminate(_: &mut impl Elimination) {}

    /// The solve as straight-line code. Forwards, for each row: `begin`, `subtract` of every entry
    /// of L, `divide`. Then backwards, for each row with entries of U: `resume`, `subtract` of them
    /// from the last to the first, `store`.
    #[inline(always)]
    fn substitute(_: &mut impl Substitution) {}
}

/// The operations of Crout's factorisation, in which U has a unit diagonal.
pub trait Elimination {
    /// Sets a slot from the matrices; the flags say which of them have an entry there.
    fn load(&mut self, slot: usize, has_mass: bool, has_jacobian: bool);
    /// `target -= lower * upper`.
    fn update(&mut self, target: usize, lower: usize, upper: usize);
    /// Replaces the pivot by its reciprocal.
    fn invert(&mut self, pivot: usize);
    /// Divides an entry of U, in the column of `variable`, by its row's pivot.
    fn normalise(&mut self, slot: usize, pivot: usize, variable: usize);
}

/// The operations of a solve, on one running sum.
pub trait Substitution {
    /// Starts from the right-hand side of `equation`.
    fn begin(&mut self, equation: usize);
    /// Subtracts the entry in `slot` times the value of `variable`.
    fn subtract(&mut self, slot: usize, variable: usize);
    /// Divides by the pivot and stores the result as the value of `variable`.
    fn divide(&mut self, pivot: usize, variable: usize);
    /// Starts from the value of `variable`.
    fn resume(&mut self, variable: usize);
    /// Stores the sum as the value of `variable`.
    fn store(&mut self, variable: usize);
}
