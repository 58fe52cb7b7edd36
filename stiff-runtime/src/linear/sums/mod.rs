//! Long sums: the part of a Jacobian that is kept as products.
//!
//! A sum of many variables that enters many equations would fill the Jacobian. So the rows of the plan hold the
//! slopes with each such sum held still, and `J` is that plus `u vᵀ` for each sum. `v` has its slopes in its
//! *terms*, and `u` the slopes of its *users* in it. Every user is an equation with a fixed mass of its own, so no
//! constraint has a part here. [`Pattern::variables`] gives the equation of a user's slot.

mod correction;

pub use correction::{Correction, WithSums};

use super::pattern::{Pattern, Row};
use crate::scalar::Real;
use core::ops::Range;

pub const fn count<P: Pattern>() -> usize {
    P::SUMS.len() / 2
}

/// The slots of each sum's users, and of its terms.
#[cfg_attr(optimised, inline(always))]
fn each<P: Pattern>() -> impl Iterator<Item = [Range<usize>; 2]> {
    (0..const { count::<P>() }).map(|sum| {
        let [users, terms, end] = [0, 1, 2].map(|offset| P::SUMS.get(2 * sum + offset));
        [users..terms, terms..end]
    })
}

/// Some slots, each after its equation or variable.
#[cfg_attr(optimised, inline(always))]
fn indexed<P: Pattern>(slots: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    P::variables(slots.clone()).zip(slots)
}

/// The slot of each user, after its equation.
pub fn users<P: Pattern>() -> impl Iterator<Item = (usize, usize)> {
    each::<P>().flat_map(|[users, _]| indexed::<P>(users))
}

/// Shows `add` each equation's part in `Σ u vᵀ x`. Every product passes through `map`, which may take its size.
#[cfg_attr(optimised, inline(always))]
pub fn products<P: Pattern, R: Real>(
    slots: &[R],
    x: impl Fn(usize) -> R,
    map: impl Fn(R) -> R,
    mut add: impl FnMut(usize, R),
) {
    if const { count::<P>() > 0 } {
        for [users, terms] in each::<P>() {
            let total = indexed::<P>(terms)
                .fold(R::ZERO, |total, (i, slot)| total + map(slots[slot] * x(i)));
            indexed::<P>(users)
                .for_each(|(equation, slot)| add(equation, map(slots[slot] * total)));
        }
    }
}

/// Shows `add` what the sums put into one row, by variable. It may see a variable more than once.
#[cfg_attr(optimised, inline(always))]
pub fn in_row<P: Pattern, R: Real>(slots: &[R], row: Row, mut add: impl FnMut(usize, R)) {
    if const { count::<P>() > 0 } {
        for [users, terms] in each::<P>() {
            let own = indexed::<P>(users).find(|user| user.0 == row.equation);
            if let Some(user) = own.map(|user| slots[user.1]).filter(|&user| user != R::ZERO) {
                indexed::<P>(terms).for_each(|(variable, slot)| add(variable, user * slots[slot]));
            }
        }
    }
}
