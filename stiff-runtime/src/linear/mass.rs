//! The mass matrix, and what the layers above ask about it.

use super::pattern::{Pattern, Row};
use super::{row_of, variable_in};
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, Length, rolled};
use core::ops::Deref;

/// A pivot dominates its row if it is more than half of the row's sum of magnitudes; the margin
/// keeps rounding from deciding.
const DOMINANT_FRACTION: f64 = 0.501;
/// Entries this far apart cost digits that a tight tolerance would miss.
const UNLIKE_RATIO: f64 = 1e3;
/// The sum of a row that is zero in theory comes out within this many roundings of its entries.
const ROUNDINGS_IN_A_SUM: f64 = 4.0;

/// The entries of `M`, by slot.
#[derive(Clone)]
pub struct MassMatrix<P: Pattern, R: Real> {
    slots: Array<P::Slots, R>,
    /// See [`Self::spread`].
    spread: f64,
}

impl<P: Pattern, R: Real> Deref for MassMatrix<P, R> {
    type Target = [R];

    #[cfg_attr(optimised, inline(always))]
    fn deref(&self) -> &[R] {
        &self.slots
    }
}

impl<P: Pattern, R: Real> MassMatrix<P, R> {
    #[cfg_attr(optimised, inline(always))]
    pub fn zeros() -> Self {
        Self { slots: Array::filled(R::ZERO), spread: 1.0 }
    }

    /// Lets `write` change the entries. An identity matrix needs no look at its scaling.
    #[cfg_attr(optimised, inline(always))]
    pub fn update<T>(&mut self, is_identity: bool, write: impl FnOnce(&mut [R]) -> T) -> T {
        let outcome = write(&mut self.slots);
        self.spread = if is_identity { 1.0 } else { self.largest_ratio() };
        outcome
    }

    /// Whether a row's pivot outweighs the rest of it, so that the row is part of no constraint.
    #[inline]
    pub fn dominates(&self, row: Row) -> bool {
        let total: f64 = self[row.start..row.end].iter().map(|entry| entry.get().abs()).sum();
        self[row.pivot].get().abs() > DOMINANT_FRACTION * total
    }

    /// Whether the matrix is plainly regular, because every pivot dominates its row.
    #[inline]
    pub fn is_dominant(&self) -> bool {
        (0..P::Unknowns::LEN).all(|step| self.dominates(P::row(step)))
    }

    /// The equation whose only derivative is that of `variable`, and that derivative's coefficient.
    pub fn own_equation(&self, variable: usize) -> Option<(usize, f64)> {
        let row = row_of::<P>(variable);
        let mass = self[row.pivot].get();
        let is_alone = self[row.start..row.end].iter().filter(|m| m.get() != 0.0).count() == 1;
        (mass != 0.0 && is_alone).then_some((row.equation, mass))
    }

    /// Whether a plain product would lose digits that [`Self::times_in_differences`] keeps.
    #[cfg_attr(optimised, inline(always))]
    pub fn is_badly_scaled(&self) -> bool {
        (const { P::Unknowns::LEN > 2 }) && self.spread > 1.0
    }

    /// The largest ratio of unlike capacitances that are coupled in series, or one. Rounding in
    /// `M x` is magnified by up to that much.
    #[cfg_attr(optimised, inline(always))]
    pub fn spread(&self) -> f64 {
        self.spread
    }

    /// `out = M x` for a matrix that couples very unlike capacitances.
    ///
    /// In `(c1 + c2) x_b - c1 x_a - c2 x_c`, rounding in the large terms swamps the small one. In
    /// `c1 (x_b - x_a) + c2 (x_b - x_c)`, as the author wrote it, nothing is lost.
    #[inline(never)]
    pub fn times_in_differences<L: Lanes<Real = R>>(&self, x: &[L], out: &mut [L]) {
        for row in rolled(P::Unknowns::LEN).map(P::row) {
            let (own, sum) = (x[variable_in::<P>(row.pivot)], self.sum_at_node(row));
            let reference = if sum.is_some() { own } else { own.number(0.0) };
            let terms = P::variables(row.start..row.end).zip(&self[row.start..row.end]);
            let grounded = reference * own.number(sum.unwrap_or(0.0));
            out[row.equation] = terms
                .fold(grounded, |total, (i, &entry)| total + (x[i] - reference) * own.splat(entry));
        }
    }

    /// The sum of a row, if its pivot outweighs the rest as at a circuit's node. A sum within
    /// rounding is zero: that node has no capacitance to ground.
    fn sum_at_node(&self, row: Row) -> Option<f64> {
        let entries = || self[row.start..row.end].iter().map(|entry| entry.get());
        let (sum, total) = (entries().sum::<f64>(), entries().map(f64::abs).sum::<f64>());
        let rounding = ROUNDINGS_IN_A_SUM * R::EPSILON * total;
        let is_node = 2.0 * self[row.pivot].get().abs() + rounding >= total;
        is_node.then_some(if sum.abs() <= rounding { 0.0 } else { sum })
    }

    #[inline]
    fn largest_ratio(&self) -> f64 {
        let mut largest = 1.0;
        for row in (0..P::Unknowns::LEN).map(P::row) {
            let own = self[row.pivot].get().abs();
            for entry in self[row.start..row.end].iter().map(|entry| entry.get().abs()) {
                let is_small = entry != 0.0 && UNLIKE_RATIO * entry < own;
                if is_small
                    && self.sum_at_node(row).is_some_and(|sum| UNLIKE_RATIO * sum.abs() < own)
                {
                    largest = (own / entry).max(largest);
                }
            }
        }
        largest
    }
}
