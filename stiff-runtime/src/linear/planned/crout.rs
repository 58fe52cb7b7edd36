//! Crout's factorisation along the plan, with a bound on its growth.

use super::Matrices;
use crate::linear::field::Field;
use crate::linear::pattern::{Elimination, Part, Pattern, Row};
use crate::linear::variable_in;
use crate::scalar::{Lanes, Scalar};
use crate::storage::{Length, exact_mut, rolled};
use core::ops::Range;

pub struct Crout<'a, P: Pattern, F: Field, S> {
    pub(super) entries: &'a mut <P::Places as Length>::Exact<F>,
    /// The row being worked on, by variable.
    current: &'a mut <P::Unknowns as Length>::Exact<F>,
    matrices: S,
    pub(super) shift: F,
    /// For each variable, the sum of its column of the bound on `|U⁻¹|`, over the rows so far.
    pub(super) bounds: &'a mut <P::Unknowns as Length>::Exact<F>,
    /// That sum for the pivot of the row being worked on.
    pivot_bound: F::Lanes,
    growth: F::Lanes,
    /// Carries the NaN that taking a maximum would lose.
    checks: F::Lanes,
    /// How many pivots have a negative real part.
    negatives: F::Lanes,
}

/// See [`Elimination::listed`]. The updates are those still to be made.
struct Lists<'a> {
    counts: &'a [[u8; 2]],
    updates: &'a [[u8; 4]],
}

impl<'a, P: Pattern, F: Field, S: Matrices<F::Lanes>> Crout<'a, P, F, S> {
    /// The known lengths spare it most bounds checks.
    #[cfg_attr(optimised, inline(always))]
    pub fn new(
        entries: &'a mut [F],
        current: &'a mut [F],
        bounds: &'a mut [F],
        matrices: S,
        shift: F,
    ) -> Self {
        let zero = shift.size().number(0.0);
        Self {
            entries: exact_mut::<P::Places, F>(entries),
            current: exact_mut::<P::Unknowns, F>(current),
            matrices,
            shift,
            bounds: exact_mut::<P::Unknowns, F>(bounds),
            pivot_bound: zero,
            growth: zero,
            checks: zero,
            negatives: zero,
        }
    }

    /// Gives the growth, and the number of negative pivots.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(mut self) -> (F::Lanes, F::Lanes) {
        if const { P::Unknowns::LEN == 2 && F::COMMUTES } {
            return (self.invert_two_by_two(), self.negatives);
        }
        for (variable, bound) in self.bounds.as_mut().iter_mut().enumerate() {
            *bound.real_part() = self.matrices.inverse_weight(variable);
        }
        if const { P::FRONTS.is_some() } {
            self.by_fronts();
        } else if const { F::Lanes::TUNED } {
            P::eliminate(&mut self);
        } else {
            self.by_tables(rolled(P::Unknowns::LEN));
        }
        (self.growth + self.checks, self.negatives)
    }

    /// Runs `work`, an `#[inline(always)]` closure, in a function of its own. That gets a copy, so
    /// that `self` can stay in registers.
    #[cfg_attr(optimised, inline(always))]
    fn separately(&mut self, work: impl FnOnce(&mut Crout<P, F, S>)) {
        let (entries, current, bounds) =
            (self.entries.as_mut(), self.current.as_mut(), self.bounds.as_mut());
        let (matrices, shift) = (self.matrices, self.shift);
        let (growth, checks, negatives) = self.growth.separately(
            #[cfg_attr(optimised, inline(always))]
            move || {
                let mut copy = Crout::<P, F, S>::new(entries, current, bounds, matrices, shift);
                work(&mut copy);
                (copy.growth, copy.checks, copy.negatives)
            },
        );
        (self.growth, self.checks) = (self.growth.larger(growth), self.checks + checks);
        self.negatives = self.negatives + negatives;
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn entry(&self, slot: usize) -> F {
        self.shift.scaled_minus(self.matrices.mass(slot), self.matrices.jacobian(slot))
    }

    #[cfg_attr(optimised, inline(always))]
    fn count_sign(&mut self, mut pivot: F) {
        let (zero, one) = (self.growth.number(0.0), self.growth.number(1.0));
        self.negatives = self.negatives + F::Lanes::select(pivot.real_part().less(zero), one, zero);
    }

    /// Cramer's rule has the shortest dependency chain, and needs no choice of pivot.
    #[cfg_attr(optimised, inline(always))]
    fn invert_two_by_two(&mut self) -> F::Lanes {
        let (a, b, c, d) = (self.entry(0), self.entry(1), self.entry(2), self.entry(3));
        let (inverse, check) = a.times(d).minus_product(b, c).reciprocal();
        self.count_sign(inverse);
        self.entries[0] = d.times(inverse);
        self.entries[1] = b.times(inverse);
        self.entries[2] = c.times(inverse);
        self.entries[3] = a.times(inverse);
        check
    }

    #[cfg_attr(optimised, inline(always))]
    fn by_tables(&mut self, steps: Range<usize>) {
        for step in steps {
            let row = P::row(step);
            for (variable, slot) in P::variables(row.start..row.end).zip(row.start..) {
                self.current[variable] = self.entry(slot);
            }
            let mut lower = row.start;
            while lower < row.pivot {
                let above = P::step_of(variable_in::<P>(lower));
                lower += if const { !F::Lanes::TUNED } {
                    self.subtract_rows::<1>(row, lower, above)
                } else {
                    match P::row(above).tied.min(row.pivot - lower) {
                        0 | 1 => self.subtract_rows::<1>(row, lower, above),
                        2 => self.subtract_rows::<2>(row, lower, above),
                        3 => self.subtract_rows::<3>(row, lower, above),
                        _ => self.subtract_rows::<4>(row, lower, above),
                    }
                };
            }
            let (own, pivot) = (variable_in::<P>(row.pivot), row.pivot_place());
            self.entries[pivot] = self.current[own];
            self.invert(pivot, own);
            let inverse = self.entries[pivot];
            for (variable, entry) in
                P::variables(row.upper()).zip(&mut self.entries.as_mut()[row.upper_place..])
            {
                *entry = inverse.times(self.current[variable]);
                let bound = self.bounds[variable].real_part();
                *bound = entry.size().mul_plus(self.pivot_bound, *bound);
            }
        }
    }

    /// Each entry is finished in registers. In a mechanism nearly all rows of U reach the same few radicals, and
    /// [`Self::by_tables`] waits for the last store to those.
    #[cfg_attr(optimised, inline(always))]
    fn by_lists(&mut self, counts: &[u8], updates: &[u8]) {
        let mut lists = Lists { counts: counts.as_chunks().0, updates: updates.as_chunks().0 };
        for step in rolled(P::Unknowns::LEN) {
            let row = P::row(step);
            for (slot, place) in (row.start..row.pivot).zip(row.lower_place..) {
                self.entries[place] = self.updated(self.off_diagonal(slot), slot, &mut lists);
            }
            let pivot = row.pivot_place();
            self.entries[pivot] = self.updated(self.entry(row.pivot), row.pivot, &mut lists);
            self.invert(pivot, variable_in::<P>(row.pivot));
            let inverse = self.entries[pivot];
            for (variable, offset) in P::variables(row.upper()).zip(0..) {
                let slot = row.pivot + 1 + offset;
                let upper = inverse.times(self.updated(self.off_diagonal(slot), slot, &mut lists));
                self.entries[row.upper_place + offset] = upper;
                let bound = self.bounds[variable].real_part();
                *bound = upper.size().mul_plus(self.pivot_bound, *bound);
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn off_diagonal(&self, slot: usize) -> F {
        if P::HAS_DIAGONAL_MASS { F::real(-self.matrices.jacobian(slot)) } else { self.entry(slot) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn updated(&self, mut value: F, slot: usize, lists: &mut Lists) -> F {
        let own;
        (own, lists.updates) =
            lists.updates.split_at(u16::from_le_bytes(lists.counts[slot]).into());
        for &places in own {
            let places = u32::from_le_bytes(places) as usize;
            value = value
                .minus_whole_product(self.entries[places & 0xffff], self.entries[places >> 16]);
        }
        value
    }

    /// Takes `K` tied rows from the step `above` on out of `row`, where they begin at the slot `lower`.
    /// Together they load and store each target once. Gives `K`.
    #[cfg_attr(optimised, inline(always))]
    fn subtract_rows<const K: usize>(&mut self, row: Row, lower: usize, above: usize) -> usize {
        let columns = P::variables(P::row(above + K - 1).upper());
        let (mut lowers, mut uppers) = ([self.shift; K], [&self.entries.as_ref()[..0]; K]);
        for (lower, variable) in lowers.iter_mut().zip(P::variables(lower..lower + K)) {
            *lower = self.current[variable];
        }
        for k in 0..K {
            let (within, shared) =
                self.entries.as_ref()[P::row(above + k).upper_place..].split_at(K - 1 - k);
            for later in k + 1..K {
                lowers[later] = lowers[later].minus_product(lowers[k], within[later - k - 1]);
            }
            uppers[k] = &shared[..columns.len()];
        }
        for (index, column) in (0..columns.len()).zip(columns) {
            let target = &mut self.current[column];
            let mut value = *target;
            for k in 0..K {
                value = value.minus_product(lowers[k], uppers[k][index]);
            }
            *target = value;
        }
        self.entries.as_mut()[row.lower_place + (lower - row.start)..][..K]
            .copy_from_slice(&lowers);
        K
    }
}

impl<P: Pattern, F: Field, S: Matrices<F::Lanes>> Elimination for Crout<'_, P, F, S> {
    #[cfg_attr(optimised, inline(always))]
    fn load<const HAS_MASS: bool, const HAS_JACOBIAN: bool>(&mut self, place: usize, slot: usize) {
        self.entries[place] = match (HAS_MASS, HAS_JACOBIAN) {
            (true, true) => self.entry(slot),
            (true, false) => self.shift.scaled(self.matrices.mass(slot)),
            (false, true) => F::real(-self.matrices.jacobian(slot)),
            (false, false) => F::real(self.growth.number(0.0)),
        };
    }

    #[cfg_attr(optimised, inline(always))]
    fn update(&mut self, target: usize, lower: usize, upper: usize) {
        self.entries[target] =
            self.entries[target].minus_product(self.entries[lower], self.entries[upper]);
    }

    #[cfg_attr(optimised, inline(always))]
    fn update_by_real(&mut self, target: usize, lower: usize, upper: usize) {
        self.entries[target] =
            self.entries[target].minus_real_product(self.entries[lower], self.entries[upper]);
    }

    #[cfg_attr(optimised, inline(always))]
    fn invert(&mut self, pivot: usize, variable: usize) {
        let (inverse, check) = self.entries[pivot].reciprocal();
        self.entries[pivot] = inverse;
        self.count_sign(inverse);
        self.pivot_bound = *self.bounds[variable].real_part();
        let growth = self.pivot_bound * self.matrices.weight(variable);
        self.growth = self.growth.larger(growth);
        self.checks = (growth + check).mul_plus(check.number(0.0), self.checks);
    }

    #[cfg_attr(optimised, inline(always))]
    fn normalise(&mut self, place: usize, pivot: usize, variable: usize) {
        let upper = self.entries[pivot].times(self.entries[place]);
        self.entries[place] = upper;
        let bound = self.bounds[variable].real_part();
        *bound = upper.size().mul_plus(self.pivot_bound, *bound);
    }

    #[cfg_attr(optimised, inline(always))]
    fn rows(&mut self, steps: Range<usize>) {
        self.separately(
            #[cfg_attr(optimised, inline(always))]
            move |copy| copy.by_tables(steps),
        );
    }

    #[cfg_attr(optimised, inline(always))]
    fn listed(&mut self, counts: &[u8], updates: &[u8]) {
        self.separately(
            #[cfg_attr(optimised, inline(always))]
            move |copy| copy.by_lists(counts, updates),
        );
    }

    #[cfg_attr(optimised, inline(always))]
    fn part<T: Part>(&mut self) {
        self.separately(
            #[cfg_attr(optimised, inline(always))]
            |copy| T::eliminate(copy),
        );
    }
}
