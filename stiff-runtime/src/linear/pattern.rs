//! A sparse LU planned at compile time: what the macro tells the runtime about it.
//!
//! Step `k` of the plan eliminates with one equation and one variable as pivot. Entries are kept in
//! *slots*, row after row in the order of the steps. Within a row they are sorted by the step at
//! which their variable is the pivot: first the entries of L, then the pivot, then those of U. The
//! Jacobian and the mass matrix use the same slots, with zeros where they have no entry.
//!
//! The factors are kept in *places*: those of L and the pivots first, then those of U. Each half of a
//! solve then streams through memory that holds nothing else.
//!
//! Two things may differ in a large model. With [`Fronts`], the slots have no room for fill and the places are
//! laid out by front. With [long sums](super::sums), further slots follow the rows.

#![allow(missing_docs, reason = "hidden from users")]

use super::LinearSolver;
use super::field::Number;
use crate::storage::Length;
use core::ops::Range;

/// A table of indices, as little-endian `u32`: a byte string compiles far faster than an array.
#[derive(Clone, Copy)]
pub struct Indices(&'static [[u8; 4]]);

impl Indices {
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self(bytes.as_chunks().0)
    }

    pub const fn len(self) -> usize {
        self.0.len()
    }

    pub const fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn get(self, position: usize) -> usize {
        u32::from_le_bytes(self.0[position]) as usize
    }

    /// The table as records of `N` indices each.
    #[cfg_attr(optimised, inline(always))]
    pub fn record<const N: usize>(self, number: usize) -> [usize; N] {
        let (bytes, mut record): ([_; N], _) = (self.0.as_chunks().0[number], [0; N]);
        for field in 0..N {
            record[field] = u32::from_le_bytes(bytes[field]) as usize;
        }
        record
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn range(
        self,
        positions: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        self.0[positions].iter().map(|&bytes| u32::from_le_bytes(bytes) as usize)
    }
}

/// The tables of a factorisation by dense fronts; see [`frontal`](super::planned).
#[derive(Clone, Copy)]
pub struct Fronts {
    /// A record for each, children before their parent.
    pub list: Indices,
    /// The variables of each: first its pivots, then its border.
    pub variables: Indices,
    /// Beside each variable of a border, its position in the parent.
    pub positions: Indices,
    /// For each front, the slots that it takes in and their places.
    pub loads: Indices,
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
    /// The places of its first entry of L, which the pivot follows, and of its first entry of U.
    pub lower_place: usize,
    pub upper_place: usize,
    /// How many rows from this one on are *tied*: the entries of U in each are in the column of the
    /// next one's pivot and then in the same columns as the next one's.
    pub tied: usize,
}

impl Row {
    /// From the fields in their order.
    #[cfg_attr(optimised, inline(always))]
    pub fn read(table: Indices, step: usize) -> Self {
        let [equation, start, pivot, end, lower_place, upper_place, tied] = table.record(step);
        Self { equation, start, pivot, end, lower_place, upper_place, tied }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn pivot_place(self) -> usize {
        self.lower_place + (self.pivot - self.start)
    }

    /// The slots of its entries of U.
    #[cfg_attr(optimised, inline(always))]
    pub fn upper(self) -> Range<usize> {
        self.pivot + 1..self.end
    }
}

/// The plan for one model. With two unknowns, all four slots exist.
pub trait Pattern: Clone + 'static {
    type Unknowns: Length;
    type Slots: Length;
    type Places: Length;
    /// The values of a [`Correction`](super::sums::Correction).
    type Corrections: Length;
    /// The number of unknowns, squared: the size of a dense matrix, only ever used as a list.
    type Square: Length;
    /// What solves with matrices of this pattern.
    type Solver<F: Number>: LinearSolver<Self, F>;
    /// Whether [`Self::eliminate`] and [`Self::substitute`] are straight-line code throughout.
    const UNROLLED: bool = false;
    /// Whether `M` has entries only at the pivots.
    const HAS_DIAGONAL_MASS: bool = false;
    /// The multiplications of one factorisation, or zero if they are not known.
    const UPDATES: usize = 0;
    /// With these, [`Self::eliminate`] and [`Self::substitute`] are not used.
    const FRONTS: Option<Fronts> = None;
    /// For each long sum the first slot of its users and of its terms, and at last the end of them all.
    const SUMS: Indices = Indices::new(&[]);

    fn row(step: usize) -> Row;
    /// The variables, that is columns, of a range of slots.
    fn variables(slots: Range<usize>)
    -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator;
    /// The step at which `variable` is the pivot.
    fn step_of(variable: usize) -> usize;

    /// The factorisation. For each row in order: `load` of every slot;
    /// for each entry of L in order, `update` with every entry of U in that entry's pivot row;
    /// `invert`; `normalise` of every entry of U.
    #[cfg_attr(optimised, inline(always))]
    fn eliminate(lu: &mut impl Elimination) {
        lu.rows(0..Self::Unknowns::LEN);
    }

    /// The solve. Forwards, for each row: `begin`, `subtract` of every entry
    /// of L, `divide`. Then backwards, for each row with entries of U: `resume`, `subtract` of them
    /// from the last to the first, `store`.
    #[cfg_attr(optimised, inline(always))]
    fn substitute(lu: &mut impl Substitution) {
        lu.forwards(0..Self::Unknowns::LEN);
        lu.backwards(0..Self::Unknowns::LEN);
    }
}

/// The operations of Crout's factorisation, in which U has a unit diagonal. Entries of the factors
/// are given by their places.
pub trait Elimination {
    /// Sets an entry from a slot of the matrices; the flags say which of them have an entry there.
    fn load<const HAS_MASS: bool, const HAS_JACOBIAN: bool>(&mut self, place: usize, slot: usize);
    /// `target -= lower * upper`.
    fn update(&mut self, target: usize, lower: usize, upper: usize);
    /// The same, where `lower` is an entry of the Jacobian alone.
    fn update_by_real(&mut self, target: usize, lower: usize, upper: usize);
    /// Replaces the pivot of `variable` by its reciprocal.
    fn invert(&mut self, pivot: usize, variable: usize);
    /// Divides an entry of U, in the column of `variable`, by its row's pivot.
    fn normalise(&mut self, place: usize, pivot: usize, variable: usize);
    /// All of the above for these steps, from the tables.
    fn rows(&mut self, steps: Range<usize>);
    /// The same for all steps, from lists of little-endian `u16`: for each slot the number of its updates, and
    /// for each of those the places of `lower` and `upper`.
    fn listed(&mut self, counts: &[u8], updates: &[u8]);
    /// Runs a part in a function of its own, which keeps the build time linear.
    fn part<T: Part>(&mut self);
}

/// Some whole rows of a factorisation.
pub trait Part {
    fn eliminate(lu: &mut impl Elimination);
}

/// The operations of a solve, on one running sum.
pub trait Substitution {
    /// Starts from the right-hand side of `equation`.
    fn begin(&mut self, equation: usize);
    /// Subtracts the entry in `place` times the value of `variable`.
    fn subtract(&mut self, place: usize, variable: usize);
    /// The same, for an entry of the Jacobian alone.
    fn subtract_real(&mut self, place: usize, variable: usize);
    /// Divides by the pivot and stores the result as the value of `variable`.
    fn divide(&mut self, pivot: usize, variable: usize);
    /// Starts from the value of `variable`.
    fn resume(&mut self, variable: usize);
    /// Stores the sum as the value of `variable`.
    fn store(&mut self, variable: usize);
    /// The way forwards through these steps, from the tables.
    fn forwards(&mut self, steps: Range<usize>);
    /// The way backwards through them.
    fn backwards(&mut self, steps: Range<usize>);
}
