//! Products with a mass matrix that couples very unlike capacitances.
//!
//! In `(c1 + c2) x_b - c1 x_a - c2 x_c`, rounding in the large terms swamps the small one. In
//! `c1 (x_b - x_a) + c2 (x_b - x_c)`, as the author wrote it, nothing is lost.

use super::pattern::{Pattern, Row};
use super::variable_in;
use crate::scalar::{Lanes, Real};
use crate::storage::{Length, rolled};

/// Entries this far apart cost digits that a tight tolerance would miss.
const UNLIKE: f64 = 1e3;

/// The sum of a row, if its pivot outweighs the rest as at a circuit's node. A sum within rounding
/// is zero: that node has no capacitance to ground.
fn sum_at_node<R: Real>(row: Row, mass: &[R]) -> Option<f64> {
    let entries = || mass[row.start..row.end].iter().map(|entry| entry.get());
    let (sum, total) = (entries().sum::<f64>(), entries().map(f64::abs).sum::<f64>());
    let rounding = 4.0 * R::EPSILON * total;
    (2.0 * mass[row.pivot].get().abs() + rounding >= total).then_some(if sum.abs() <= rounding {
        0.0
    } else {
        sum
    })
}

#[inline]
pub fn needs_care<P: Pattern, R: Real>(mass: &[R]) -> bool {
    (0..P::Unknowns::LEN).map(P::row).any(|row| {
        let own = mass[row.pivot].get().abs();
        let is_small = |entry: &R| entry.get() != 0.0 && UNLIKE * entry.get().abs() < own;
        mass[row.start..row.end].iter().any(is_small)
            && sum_at_node(row, mass).is_some_and(|sum| UNLIKE * sum.abs() < own)
    })
}

/// `out = M x`, with the rows of nodes written in differences.
#[inline(never)]
pub fn times<P: Pattern, L: Lanes>(mass: &[L::Real], x: &[L], out: &mut [L]) {
    for row in rolled(P::Unknowns::LEN).map(P::row) {
        let (own, sum) = (x[variable_in::<P>(row.pivot)], sum_at_node(row, mass));
        let reference = if sum.is_some() { own } else { own.number(0.0) };
        let terms = P::variables(row.start..row.end).zip(&mass[row.start..row.end]);
        let grounded = reference * own.number(sum.unwrap_or(0.0));
        out[row.equation] = terms
            .fold(grounded, |total, (i, &entry)| total + (x[i] - reference) * own.splat(entry));
    }
}
