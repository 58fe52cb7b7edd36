//! Forward and back substitution with the planned factors.

use crate::linear::field::Field;
use crate::linear::pattern::{Pattern, Substitution};
use crate::linear::variable_in;
use crate::scalar::{Lanes, Scalar};
use crate::storage::{Length, exact, exact_mut, rolled};
use core::ops::Range;

/// Solves for `x`, by variable, given `b`, by equation.
#[cfg_attr(optimised, inline(always))]
pub fn solve<P: Pattern, F: Field>(entries: &[F], b: &[F], x: &mut [F]) {
    let mut sweep = Sweep::<P, F>::new(entries, b, x);
    if const { F::Lanes::TUNED } {
        P::substitute(&mut sweep);
    } else {
        sweep.forwards_by_tables(rolled(P::Unknowns::LEN));
        sweep.backwards_by_tables(rolled(P::Unknowns::LEN));
    }
}

struct Sweep<'a, P: Pattern, F: Field> {
    entries: &'a <P::Places as Length>::Exact<F>,
    b: &'a <P::Unknowns as Length>::Exact<F>,
    x: &'a mut <P::Unknowns as Length>::Exact<F>,
    sum: F,
}

impl<'a, P: Pattern, F: Field> Sweep<'a, P, F> {
    /// The known lengths spare it most bounds checks.
    #[cfg_attr(optimised, inline(always))]
    fn new(entries: &'a [F], b: &'a [F], x: &'a mut [F]) -> Self {
        Self {
            entries: exact::<P::Places, F>(entries),
            sum: b[0],
            b: exact::<P::Unknowns, F>(b),
            x: exact_mut::<P::Unknowns, F>(x),
        }
    }

    /// Runs `work`, an `#[inline(always)]` closure, in a function of its own. That gets a copy, so
    /// that `self` can stay in registers.
    #[cfg_attr(optimised, inline(always))]
    fn separately(&mut self, work: impl FnOnce(Sweep<P, F>)) {
        let (entries, b, x) = (self.entries.as_ref(), self.b.as_ref(), self.x.as_mut());
        self.sum.size().separately(
            #[cfg_attr(optimised, inline(always))]
            move || work(Sweep::new(entries, b, x)),
        );
    }

    #[cfg_attr(optimised, inline(always))]
    fn subtract_all(&mut self, terms: impl Iterator<Item = (usize, &'a F)>) {
        for (variable, &entry) in terms {
            self.sum = self.sum.minus_whole_product(entry, self.x[variable]);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn forwards_by_tables(&mut self, steps: Range<usize>) {
        for step in steps {
            let row = P::row(step);
            self.begin(row.equation);

            let entries = &self.entries.as_ref()[row.lower_place..row.pivot_place()];
            self.subtract_all(P::variables(row.start..row.pivot).zip(entries));
            self.divide(row.pivot_place(), variable_in::<P>(row.pivot));
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn backwards_by_tables(&mut self, steps: Range<usize>) {
        for step in steps.rev() {
            let row = P::row(step);
            let own = variable_in::<P>(row.pivot);
            self.resume(own);
            let variables = P::variables(row.upper());
            let entries = &self.entries.as_ref()[row.upper_place..][..variables.len()];
            self.subtract_all(variables.rev().zip(entries.iter().rev()));
            self.store(own);
        }
    }
}

impl<P: Pattern, F: Field> Substitution for Sweep<'_, P, F> {
    #[cfg_attr(optimised, inline(always))]
    fn begin(&mut self, equation: usize) {
        self.sum = self.b[equation];
    }

    #[cfg_attr(optimised, inline(always))]
    fn subtract(&mut self, place: usize, variable: usize) {
        self.sum = self.sum.minus_product(self.entries[place], self.x[variable]);
    }

    #[cfg_attr(optimised, inline(always))]
    fn subtract_real(&mut self, place: usize, variable: usize) {
        self.sum = self.sum.minus_real_product(self.entries[place], self.x[variable]);
    }

    #[cfg_attr(optimised, inline(always))]
    fn divide(&mut self, pivot: usize, variable: usize) {
        self.x[variable] = self.entries[pivot].times(self.sum);
    }

    #[cfg_attr(optimised, inline(always))]
    fn resume(&mut self, variable: usize) {
        self.sum = self.x[variable];
    }

    #[cfg_attr(optimised, inline(always))]
    fn store(&mut self, variable: usize) {
        self.x[variable] = self.sum;
    }

    #[cfg_attr(optimised, inline(always))]
    fn forwards(&mut self, steps: Range<usize>) {
        self.separately(
            #[cfg_attr(optimised, inline(always))]
            move |mut sweep| sweep.forwards_by_tables(steps),
        );
    }

    #[cfg_attr(optimised, inline(always))]
    fn backwards(&mut self, steps: Range<usize>) {
        self.separately(
            #[cfg_attr(optimised, inline(always))]
            move |mut sweep| sweep.backwards_by_tables(steps),
        );
    }
}
