//! The planned LU: straight-line code for small models, loops over the plan's tables for large ones.

use super::field::Field;
use super::pattern::{Elimination, Pattern, Substitution};
use super::variable_in;
use crate::scalar::{Lanes, Scalar};
use crate::storage::{Array, Length, rolled};
use core::marker::PhantomData;

/// `M`, `J` and the tolerances, however they are stored.
pub trait Matrices<L> {
    fn mass(&self, slot: usize) -> L;
    fn jacobian(&self, slot: usize) -> L;
    /// The error that is tolerated in a variable.
    fn weight(&self, variable: usize) -> L;
    fn inverse_weight(&self, variable: usize) -> L;
}

/// The factors of `shift * M - J`, by slot. With two unknowns, its inverse.
#[derive(Clone)]
pub struct Planned<P: Pattern, F: Field> {
    entries: Array<P::Slots, F>,
    /// For each variable, its slot in the row being worked on.
    positions: Array<P::Unknowns, u32>,
}

impl<P: Pattern, F: Field> Planned<P, F> {
    #[inline(always)]
    pub fn new(zero: F) -> Self {
        Self { entries: Array::filled(zero), positions: Array::filled(0) }
    }

    /// Factors, and gives the growth: a bound on `|U⁻¹|`, with rows and columns scaled by the weights
    /// so that no change of units alters it. It bounds both the entries of `L = A U⁻¹` and what back
    /// substitution does to rounding. A zero or overflowing pivot makes it NaN or infinite.
    ///
    /// `room` is for one value per unknown.
    #[inline(always)]
    pub fn factor(
        &mut self,
        shift: F,
        matrices: &impl Matrices<F::Lanes>,
        room: &mut [F],
    ) -> F::Lanes {
        let zero = shift.size().number(0.0);
        let reach = &mut room[..P::Unknowns::LEN];
        if const { P::Unknowns::LEN != 2 || !F::COMMUTES } {
            for (variable, reach) in reach.iter_mut().enumerate() {
                *reach.real_part() = matrices.inverse_weight(variable);
            }
        }
        let (entries, pattern) = (&mut *self.entries, PhantomData);
        let mut crout = Crout::<P, F, _> {
            entries,
            pattern,
            matrices,
            shift,
            reach,
            row_reach: zero,
            growth: zero,
            checks: zero,
        };
        if const { P::Unknowns::LEN == 2 && F::COMMUTES } {
            crout.invert_two_by_two();
        } else if const { P::UNROLLED && F::Lanes::TUNED } {
            P::eliminate(&mut crout);
        } else {
            crout.by_tables(&mut self.positions);
        }
        crout.growth + crout.checks
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[inline(always)]
    pub fn solve(&self, b: &[F], x: &mut [F]) {
        let (b, x) = (&b[..P::Unknowns::LEN], &mut x[..P::Unknowns::LEN]);
        let entries = &*self.entries;
        if const { P::Unknowns::LEN == 2 && F::COMMUTES } {
            let (first, second) = (b[P::row(0).equation], b[P::row(1).equation]);
            x[variable_in::<P>(0)] = entries[0].times(first).minus_product(entries[1], second);
            x[variable_in::<P>(1)] = entries[3].times(second).minus_product(entries[2], first);
            return;
        }
        let mut sweep = Sweep { entries, sum: b[0], b, x };
        if const { P::UNROLLED && F::Lanes::TUNED } {
            P::substitute(&mut sweep);
        } else {
            sweep.by_tables::<P>();
        }
    }
}

struct Crout<'a, P: Pattern, F: Field, S> {
    entries: &'a mut [F],
    pattern: PhantomData<P>,
    matrices: &'a S,
    shift: F,
    /// For each variable, the sum of its column of the bound on `|U⁻¹|`, over the rows so far.
    reach: &'a mut [F],
    row_reach: F::Lanes,
    growth: F::Lanes,
    /// Carries the NaN that taking a maximum would lose.
    checks: F::Lanes,
}

impl<P: Pattern, F: Field, S: Matrices<F::Lanes>> Crout<'_, P, F, S> {
    #[inline(always)]
    fn entry(&self, slot: usize) -> F {
        self.shift.scaled_minus(self.matrices.mass(slot), self.matrices.jacobian(slot))
    }

    /// Cramer's rule has the shortest dependency chain, and needs no choice of pivot.
    #[inline(always)]
    fn invert_two_by_two(&mut self) {
        let (a, b, c, d) = (self.entry(0), self.entry(1), self.entry(2), self.entry(3));
        let (inverse, check) = a.times(d).minus_product(b, c).reciprocal();
        self.entries[0] = d.times(inverse);
        self.entries[1] = b.times(inverse);
        self.entries[2] = c.times(inverse);
        self.entries[3] = a.times(inverse);
        self.growth = check;
    }

    #[inline(always)]
    fn by_tables(&mut self, positions: &mut [u32]) {
        for step in rolled(P::Unknowns::LEN) {
            let row = P::row(step);
            for (variable, slot) in P::variables(row.start..row.end).zip(row.start..) {
                self.entries[slot] = self.entry(slot);
                positions[variable] = (slot - row.start) as u32;
            }
            let (done, current) = self.entries[..row.end].split_at_mut(row.start);
            for (variable, position) in P::variables(row.start..row.pivot).zip(0..) {
                let (lower, above) = (current[position], P::row(P::step_of(variable)));
                let upper = above.pivot + 1..above.end;
                for (column, &upper) in P::variables(upper.clone()).zip(&done[upper]) {
                    let target = &mut current[positions[column] as usize];
                    *target = target.minus_whole_product(lower, upper);
                }
            }
            self.invert(row.pivot);
            let (inverse, upper) = (self.entries[row.pivot], row.pivot + 1..row.end);
            for (variable, entry) in P::variables(upper.clone()).zip(&mut self.entries[upper]) {
                *entry = inverse.times(*entry);
                let reach = self.reach[variable].real_part();
                *reach = entry.size().mul_plus(self.row_reach, *reach);
            }
        }
    }
}

impl<P: Pattern, F: Field, S: Matrices<F::Lanes>> Elimination for Crout<'_, P, F, S> {
    #[inline(always)]
    fn load(&mut self, slot: usize, has_mass: bool, has_jacobian: bool) {
        self.entries[slot] = match (has_mass, has_jacobian) {
            (true, true) => self.entry(slot),
            (true, false) => self.shift.scaled(self.matrices.mass(slot)),
            (false, true) => F::real(-self.matrices.jacobian(slot)),
            (false, false) => F::real(self.growth.number(0.0)),
        };
    }

    #[inline(always)]
    fn update(&mut self, target: usize, lower: usize, upper: usize) {
        self.entries[target] =
            self.entries[target].minus_product(self.entries[lower], self.entries[upper]);
    }

    #[inline(always)]
    fn invert(&mut self, pivot: usize) {
        let (inverse, check) = self.entries[pivot].reciprocal();
        self.entries[pivot] = inverse;
        let variable = variable_in::<P>(pivot);
        self.row_reach = *self.reach[variable].real_part();
        let growth = self.row_reach * self.matrices.weight(variable);
        self.growth = self.growth.larger(growth);
        self.checks = (growth + check).mul_plus(check.number(0.0), self.checks);
    }

    #[inline(always)]
    fn normalise(&mut self, slot: usize, pivot: usize, variable: usize) {
        let upper = self.entries[pivot].times(self.entries[slot]);
        self.entries[slot] = upper;
        let reach = self.reach[variable].real_part();
        *reach = upper.size().mul_plus(self.row_reach, *reach);
    }
}

struct Sweep<'a, F> {
    entries: &'a [F],
    b: &'a [F],
    x: &'a mut [F],
    sum: F,
}

impl<F: Field> Sweep<'_, F> {
    #[inline(always)]
    fn subtract_all<'a>(&mut self, terms: impl Iterator<Item = (usize, &'a F)>) {
        for (variable, &entry) in terms {
            self.sum = self.sum.minus_whole_product(entry, self.x[variable]);
        }
    }

    #[inline(always)]
    fn by_tables<P: Pattern>(&mut self) {
        for step in rolled(P::Unknowns::LEN) {
            let row = P::row(step);
            self.begin(row.equation);
            let lower = row.start..row.pivot;
            self.subtract_all(P::variables(lower.clone()).zip(&self.entries[lower]));
            self.divide(row.pivot, variable_in::<P>(row.pivot));
        }
        for step in rolled(P::Unknowns::LEN).rev() {
            let row = P::row(step);
            let own = variable_in::<P>(row.pivot);
            self.resume(own);
            let upper = row.pivot + 1..row.end;
            self.subtract_all(
                P::variables(upper.clone()).rev().zip(self.entries[upper].iter().rev()),
            );
            self.store(own);
        }
    }
}

impl<F: Field> Substitution for Sweep<'_, F> {
    #[inline(always)]
    fn begin(&mut self, equation: usize) {
        self.sum = self.b[equation];
    }

    #[inline(always)]
    fn subtract(&mut self, slot: usize, variable: usize) {
        self.sum = self.sum.minus_product(self.entries[slot], self.x[variable]);
    }

    #[inline(always)]
    fn divide(&mut self, pivot: usize, variable: usize) {
        self.x[variable] = self.entries[pivot].times(self.sum);
    }

    #[inline(always)]
    fn resume(&mut self, variable: usize) {
        self.sum = self.x[variable];
    }

    #[inline(always)]
    fn store(&mut self, variable: usize) {
        self.x[variable] = self.sum;
    }
}
