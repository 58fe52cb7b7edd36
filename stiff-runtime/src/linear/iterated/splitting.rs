//! The preconditioner: an incomplete LU that changes only the diagonal, `(D + L) D⁻¹ (D + U)`.
//!
//! `L` and `U` are the matrix's own real entries, with the variables in the author's order. By Eisenstat's trick
//! (1981) a product with the preconditioned matrix costs just the two sweeps.

use crate::linear::field::Number;
use crate::linear::pattern::Pattern;
use crate::linear::solver::RealOf;
use crate::linear::{Column, Pencil, row_of};
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Array, Length, rolled};
use std::{vec, vec::Vec};

/// An entry off the diagonal.
#[derive(Clone, Copy)]
struct Entry<R> {
    variable: u32,
    slot: u32,
    slope: R,
}

#[derive(Clone)]
pub struct Splitting<P: Pattern, F: Number> {
    /// By the variable of each row's pivot: where its entries of `L` begin, and those of `U`. One more ends the last.
    starts: Vec<[usize; 2]>,
    entries: Vec<Entry<RealOf<F>>>,
    /// The mass and the slope on the diagonal.
    diagonal: Column<P, [RealOf<F>; 2]>,
    column_sums: Column<P, f64>,
    /// `D⁻¹`, and `D⁻¹` times the matrix's diagonal, less two.
    inverse: Column<P, F>,
    excess: Column<P, F>,
    /// How many entries on the diagonal are negative.
    pub negatives: usize,
}

impl<P: Pattern, F: Number> Splitting<P, F> {
    #[inline(never)]
    pub fn new(zero: F) -> Self {
        let (mut starts, mut entries) = (vec![], Vec::with_capacity(P::Slots::LEN));
        for own in rolled(P::Unknowns::LEN) {
            let (row, start) = (row_of::<P>(own), entries.len());
            let others =
                P::variables(row.start..row.end).zip(row.start..).filter(|entry| entry.0 != own);
            entries.extend(others.map(|(variable, slot)| Entry {
                variable: variable as u32,
                slot: slot as u32,
                slope: Real::ZERO,
            }));
            entries[start..].sort_unstable_by_key(|entry| entry.variable);
            starts.push([
                start,
                start + entries[start..].partition_point(|entry| (entry.variable as usize) < own),
            ]);
        }
        starts.push([entries.len(); 2]);
        let (diagonal, column_sums) = (Array::filled([Real::ZERO; 2]), Array::filled(0.0));
        Self {
            starts,
            entries,
            diagonal,
            column_sums,
            inverse: Array::filled(zero),
            excess: Array::filled(zero),
            negatives: 0,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn lower(&self, row: usize) -> &[Entry<RealOf<F>>] {
        &self.entries[self.starts[row][0]..self.starts[row][1]]
    }

    #[cfg_attr(optimised, inline(always))]
    fn upper(&self, row: usize) -> &[Entry<RealOf<F>>] {
        &self.entries[self.starts[row][1]..self.starts[row + 1][0]]
    }

    /// Takes in the matrices. Gives the least fraction by which the diagonal at a real `shift` outweighs the rest of
    /// the rows, or of the columns; zero if an entry there has not the sign that it has in a short step.
    pub fn read(&mut self, shift: f64, pencil: &Pencil<P, RealOf<F>>) -> f64 {
        self.column_sums.fill(0.0);
        for entry in &mut self.entries {
            entry.slope = pencil.jacobian[entry.slot as usize];
            self.column_sums[entry.variable as usize] += entry.slope.get().abs();
        }
        let (mut margins, mut negatives) = ([1.0f64; 2], 0);
        for own in rolled(P::Unknowns::LEN) {
            let pivot = row_of::<P>(own).pivot;
            self.diagonal[own] = [pencil.mass[pivot], pencil.jacobian[pivot]];
            let inertia = shift * pencil.mass[pivot].get();
            let diagonal = inertia - pencil.jacobian[pivot].get();
            let in_row: f64 = self
                .lower(own)
                .iter()
                .chain(self.upper(own))
                .map(|entry| entry.slope.get().abs())
                .sum();
            for (margin, rest) in margins.iter_mut().zip([in_row, self.column_sums[own]]) {
                *margin = margin.min(if diagonal * inertia > 0.0 {
                    1.0 - rest / diagonal.abs()
                } else {
                    0.0
                });
            }
            negatives += usize::from(diagonal < 0.0);
        }
        self.negatives = negatives;
        margins[0].max(margins[1])
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn factor(&mut self, shift: F) {
        let like = shift.size();
        for own in rolled(P::Unknowns::LEN) {
            let [mass, slope] = self.diagonal[own];
            let diagonal = shift.scaled_minus(like.splat(mass), like.splat(slope));
            let mut pivot = diagonal;
            for entry in self.lower(own) {
                let other = entry.variable as usize;
                if let Some(back) =
                    self.upper(other).iter().find(|back| back.variable as usize == own)
                {
                    pivot = pivot.minus_real_product(
                        F::real(like.splat(entry.slope * back.slope)),
                        self.inverse[other],
                    );
                }
            }
            self.inverse[own] = pivot.reciprocal().0;
            self.excess[own] = self.inverse[own].times(diagonal).plus(F::real(like.number(-2.0)));
        }
    }

    /// `sum + D⁻¹ Σ slope x` in one row.
    #[cfg_attr(optimised, inline(always))]
    fn swept<'a>(
        &self,
        row: usize,
        entries: impl Iterator<Item = &'a Entry<RealOf<F>>>,
        x: &[F],
        sum: F,
    ) -> F {
        let like = sum.size();
        let mut opposite = F::real(like.number(0.0));
        for entry in entries {
            opposite = opposite
                .minus_real_product(F::real(like.splat(entry.slope)), x[entry.variable as usize]);
        }
        sum.minus_product(self.inverse[row], opposite)
    }

    /// The right-hand side of the preconditioned system, by variable, given `b`, by equation.
    #[cfg_attr(optimised, inline(always))]
    pub fn enter(&self, b: &[F], out: &mut [F]) {
        for row in rolled(P::Unknowns::LEN) {
            let own = self.inverse[row].times(b[row_of::<P>(row).equation]);
            out[row] = self.swept(row, self.lower(row).iter(), out, own);
        }
    }

    /// The solution, given that of the preconditioned system.
    #[cfg_attr(optimised, inline(always))]
    pub fn leave(&self, y: &[F], x: &mut [F]) {
        for row in rolled(P::Unknowns::LEN).rev() {
            x[row] = self.swept(row, self.upper(row).iter().rev(), x, y[row]);
        }
    }

    /// Leaves in `out` the preconditioned matrix times `y`. `scratch` is overwritten.
    #[cfg_attr(optimised, inline(always))]
    pub fn apply(&self, y: &[F], out: &mut [F], scratch: &mut [F]) {
        self.leave(y, out);
        for row in rolled(P::Unknowns::LEN) {
            let own = y[row].plus(self.excess[row].times(out[row]));
            scratch[row] = self.swept(row, self.lower(row).iter(), scratch, own);
            out[row] = out[row].plus(scratch[row]);
        }
    }
}
