//! Solving with `shift * M - J`: by the planned LU while its pivots are safe, else with pivoting.

pub mod block;
pub mod bordered;
pub mod coupled_mass;
pub mod dense_pattern;
pub mod factors;
pub mod field;
pub mod null_space;
pub mod pattern;
pub mod pivoting;
pub mod planned;
#[cfg(feature = "std")]
mod sparse;
#[cfg(test)]
mod tests;

use crate::storage::{Length, rolled};
use pattern::Pattern;

/// Whether a model's functions are so short that every use should have its own copy.
pub const fn is_tiny<P: Pattern>() -> bool {
    P::Slots::LEN <= 12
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
#[inline(always)]
pub fn variable_in<P: Pattern>(slot: usize) -> usize {
    P::variables(slot..slot + 1).next().unwrap_or(0)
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
