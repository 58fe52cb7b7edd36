//! The planned LU with no way out: for batches and Radau's full Newton, where rows cannot be exchanged per lane or
//! within a block.

use super::Column;
use super::field::Field;
use super::pattern::Pattern;
use super::planned::{Matrices, Planned};
use super::sums::{self, Correction};
use crate::scalar::Scalar;

/// The factors of `shift * M - J`.
pub struct Unguarded<P: Pattern, F: Field> {
    pub planned: Planned<P, F>,
    pub correction: Correction<P, F>,
}

impl<P: Pattern, F: Field> Unguarded<P, F> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: F) -> Self {
        Self { planned: Planned::new(zero), correction: Correction::new(zero) }
    }

    /// As [`Planned::factor`], with the growth of the long sums apart.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(
        &mut self,
        shift: F,
        matrices: impl Matrices<F::Lanes>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> [F::Lanes; 2] {
        let growth = self.planned.factor(shift, matrices, [first, second]);
        if const { sums::count::<P>() == 0 } {
            return [growth, growth.number(0.0)];
        }
        let planned = &self.planned;
        let of_sums = self.correction.factor(
            matrices,
            #[cfg_attr(optimised, inline(always))]
            |b, x| Self::solve_shared(planned, b, x),
            [first, second],
        );
        [growth, of_sums]
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve(&self, b: &[F], x: &mut [F]) {
        if const { sums::count::<P>() == 0 } {
            return self.planned.solve(b, x);
        }
        Self::solve_shared(&self.planned, b, x);
        self.correction.apply(x);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn solve_shared(planned: &Planned<P, F>, b: &[F], x: &mut [F]) {
        b[0].size().separately(
            #[cfg_attr(optimised, inline(always))]
            move || planned.solve(b, x),
        );
    }
}
