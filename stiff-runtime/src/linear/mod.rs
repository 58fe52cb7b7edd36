//! Linear algebra. The matrix of a step is `shift * M - J`, with the mass matrix `M` and the
//! Jacobian `J`; methods solve with it through [`LinearSolver`].
//!
//! - [`planned`] is the LU whose pivots the macro chose, as [`pattern`] describes them.
//! - [`guarded`] checks those pivots, and goes over to [`pivoting`] when they fail, or to
//!   [`replanned`] when they keep failing.
//! - [`pivoting`] exchanges rows: by [`dense_lu`] for small matrices, and sparsely for large ones.
//! - [`mass`] and [`mass_solver`] deal with `M`; [`null_space`] and [`bordered`] with its constraints.

pub mod block;
pub mod bordered;
#[cfg(feature = "std")]
pub mod dense;
pub mod dense_lu;
pub mod dense_pattern;
pub mod field;
pub mod guarded;
pub mod mass;
pub mod mass_solver;
pub mod null_space;
pub mod pattern;
pub mod pivoting;
pub mod planned;
#[cfg(feature = "std")]
mod replanned;
pub mod small;
mod solver;
#[cfg(feature = "std")]
mod sparse;

pub use solver::{Column, LinearSolver, Pencil, Singular};

use crate::storage::{Length, rolled};
use pattern::{Pattern, Row};

/// Up to this many entries in the matrix, a call costs as much as the function that it calls.
const MOST_TINY_SLOTS: usize = 12;

/// Whether a model's functions are so short that every use should have its own copy.
pub const fn is_tiny<P: Pattern>() -> bool {
    P::Slots::LEN <= MOST_TINY_SLOTS
}

/// Every slot of a pattern, as `(equation, variable, slot)`.
pub fn entries<P: Pattern>() -> impl Iterator<Item = (usize, usize, usize)> {
    rolled(P::Unknowns::LEN).flat_map(|step| {
        let row = P::row(step);
        let slots = row.start..row.end;
        P::variables(slots.clone())
            .zip(slots)
            .map(move |(variable, slot)| (row.equation, variable, slot))
    })
}

/// The variable of a slot.
#[cfg_attr(optimised, inline(always))]
pub fn variable_in<P: Pattern>(slot: usize) -> usize {
    P::variables(slot..slot + 1).next().unwrap_or(0)
}

/// The row of the plan in which `variable` is the pivot.
#[cfg_attr(optimised, inline(always))]
pub fn row_of<P: Pattern>(variable: usize) -> Row {
    P::row(P::step_of(variable))
}

/// The variable that the plan pairs with an equation: the one to name when that equation fails.
pub fn variable_for<P: Pattern>(equation: usize) -> usize {
    let row = rolled(P::Unknowns::LEN).map(P::row).find(|row| row.equation == equation);
    row.map_or(equation, |row| variable_in::<P>(row.pivot))
}

/// Values by slot as a dense matrix.
#[cfg(feature = "std")]
pub fn to_matrix<P: Pattern, R: crate::scalar::Real>(slots: &[R]) -> nalgebra::DMatrix<R> {
    let mut matrix = nalgebra::DMatrix::from_element(P::Unknowns::LEN, P::Unknowns::LEN, R::ZERO);
    entries::<P>()
        .for_each(|(equation, variable, slot)| matrix[(equation, variable)] = slots[slot]);
    matrix
}

/// A factor between one and two that differs from its neighbours'. In a test vector made of these,
/// no conservation law makes the sums cancel.
#[inline]
pub fn uneven(index: usize) -> f64 {
    1.0 + 0.137 * (index * 5 % 7) as f64
}
