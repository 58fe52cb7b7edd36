//! Linear algebra. The matrix of a step is `shift * M - J`, with the mass matrix `M` and the
//! Jacobian `J`; methods solve with it through [`LinearSolver`].
//!
//! - [`planned`] is the LU whose pivots the macro chose, as [`pattern`] describes them.
//! - [`guarded`] checks those pivots by [`trial`], and goes over to [`pivoting`] when they fail, or to
//!   [`replanned`] when they keep failing.
//! - [`pivoting`] exchanges rows: by [`dense_lu`] for small matrices, and sparsely for large ones.
//! - `iterated` spares planes and volumes their factors.
//! - [`sums`] adds the part of `J` that long sums make, and [`unguarded`] does without any check.
//! - `coupled` factors all stages of a step at once, for derivatives.
//! - [`mass`] and [`mass_solver`] deal with `M`; [`null_space`] and [`bordered`] with its constraints.

pub mod block;
pub mod bordered;
#[cfg(feature = "std")]
pub mod coupled;
#[cfg(feature = "std")]
pub mod dense;
pub mod dense_lu;
pub mod dense_pattern;
pub mod field;
pub mod guarded;
#[cfg(feature = "std")]
pub mod iterated;
pub mod mass;
pub mod mass_solver;
pub mod null_space;
pub mod pattern;
pub mod pivoting;
pub mod planned;
#[cfg(feature = "std")]
pub mod replanned;
pub mod small;
mod solver;
#[cfg(feature = "std")]
mod sparse;
pub mod sums;
pub mod trial;
pub mod unguarded;

pub use solver::{Column, LinearSolver, Pencil, Singular};

use crate::scalar::Real;
use crate::storage::{Length, rolled};
use pattern::{Pattern, Row};

/// Up to this many entries in the matrix, a call costs as much as the function that it calls.
const MOST_TINY_SLOTS: usize = 12;

/// Whether a model's functions are so short that every use should have its own copy.
pub const fn is_tiny<P: Pattern>() -> bool {
    P::Slots::LEN <= MOST_TINY_SLOTS
}

/// Every slot in the rows of a pattern, as `(equation, variable, slot)`. For all of a Jacobian, see [`sums`].
pub fn entries<P: Pattern>() -> impl Iterator<Item = (usize, usize, usize)> {
    rolled(P::Unknowns::LEN).flat_map(|step| {
        let row = P::row(step);
        let slots = row.start..row.end;
        P::variables(slots.clone())
            .zip(slots)
            .map(move |(variable, slot)| (row.equation, variable, slot))
    })
}

/// Shows `add` the entries of one row of a matrix, by variable. With long sums, some come in several terms.
#[cfg_attr(optimised, inline(always))]
pub fn row_terms<P: Pattern, R: Real>(slots: &[R], row: Row, mut add: impl FnMut(usize, R)) {
    for (variable, &value) in P::variables(row.start..row.end).zip(&slots[row.start..row.end]) {
        add(variable, value);
    }
    sums::in_row::<P, R>(slots, row, add);
}

/// The same for all rows, by equation and variable.
pub fn terms<P: Pattern, R: Real>(slots: &[R], mut add: impl FnMut(usize, usize, R)) {
    for row in rolled(P::Unknowns::LEN).map(P::row) {
        row_terms::<P, R>(slots, row, |variable, value| add(row.equation, variable, value));
    }
}

/// Shows `add` the terms of a matrix times `x`, by equation. Every product passes through `map`.
#[cfg_attr(optimised, inline(always))]
pub fn products<P: Pattern, R: Real>(
    slots: &[R],
    x: impl Fn(usize) -> R,
    map: impl Fn(R) -> R,
    mut add: impl FnMut(usize, R),
) {
    entries::<P>()
        .for_each(|(equation, variable, slot)| add(equation, map(slots[slot] * x(variable))));
    sums::products::<P, R>(slots, x, map, add);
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
pub fn to_matrix<P: Pattern, R: Real>(slots: &[R]) -> nalgebra::DMatrix<R> {
    let mut matrix = nalgebra::DMatrix::from_element(P::Unknowns::LEN, P::Unknowns::LEN, R::ZERO);
    terms::<P, R>(slots, |row, column, value| {
        matrix[(row, column)] = matrix[(row, column)] + value
    });
    matrix
}

/// A factor between one and two that differs from its neighbours'. In a test vector made of these,
/// no conservation law makes the sums cancel.
#[inline]
pub fn uneven(index: usize) -> f64 {
    1.0 + 0.137 * (index * 5 % 7) as f64
}
