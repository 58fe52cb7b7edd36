//! Van der Vorst's Bi-CGSTAB (1992), with a shift in each lane and products in units of the tolerances.

use super::splitting::Splitting;
use crate::linear::Column;
use crate::linear::field::Number;
use crate::linear::pattern::Pattern;
use crate::linear::solver::RealOf;
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Array, Length, rolled};

#[derive(Clone)]
pub struct Bicgstab<P: Pattern, F: Number> {
    residual: Column<P, F>,
    /// The conjugate of the first residual, times the squares of the inverse weights.
    shadow: Column<P, F>,
    direction: Column<P, F>,
    /// The matrix times the direction, and times the residual.
    images: [Column<P, F>; 2],
    solution: Column<P, F>,
}

/// `above / below` in the `open` lanes, and zero in the others.
#[cfg_attr(optimised, inline(always))]
fn ratio<F: Number>(above: F, below: F, open: <F::Lanes as Scalar>::Mask) -> F {
    let (size, one) = (below.size(), below.size().number(1.0));
    let (unit, rest) = (
        F::Lanes::select(open, one / size, one.number(0.0)),
        F::Lanes::select(open, one.number(0.0), one),
    );
    above.scaled(unit).times(below.scaled(unit).plus(F::real(rest)).reciprocal().0)
}

impl<P: Pattern, F: Number> Bicgstab<P, F> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: F) -> Self {
        let column = || Array::filled(zero);
        Self {
            residual: column(),
            shadow: column(),
            direction: column(),
            images: [column(), column()],
            solution: column(),
        }
    }

    pub fn scratch(&mut self) -> [&mut Column<P, F>; 2] {
        self.images.each_mut()
    }

    /// Shrinks the residual by the factor `goal` within `most` iterations, or gives `false`. A right-hand side that is
    /// not finite gives such a solution.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve(
        &mut self,
        matrix: &Splitting<P, F>,
        inverse_weights: &[RealOf<F>],
        (goal, most): (f64, usize),
        b: &[F],
        x: &mut [F],
    ) -> bool {
        let Self { residual, shadow, direction, images: [along, across], solution } = self;
        let (like, unknowns) = (b[0].size(), rolled(P::Unknowns::LEN));
        let (zero, one) = (F::real(like.number(0.0)), like.number(1.0));
        matrix.enter(b, residual);
        let (mut first, mut total) = (like.number(0.0), like.number(0.0));
        for i in unknowns.clone() {
            let size = residual[i].size() * like.splat(inverse_weights[i]);
            (first, total) = (first.larger(size), total + size);
        }
        if !total.total().get().is_finite() {
            matrix.leave(residual, x);
            return true;
        }
        // Each lane is scaled to one, so that no product underflows.
        let mut open = like.number(RealOf::<F>::SMALLEST).less(first);
        let (unit, mut rho) = (F::Lanes::select(open, one / first, like.number(0.0)), zero);
        for i in unknowns.clone() {
            let (own, weight) = (residual[i].scaled(unit), like.splat(inverse_weights[i]));
            (residual[i], direction[i], solution[i]) = (own, own, zero);
            shadow[i] = own.conjugate().scaled(weight).scaled(weight);
            rho = rho.plus(shadow[i].times(own));
        }
        for _ in 0..most {
            matrix.apply(direction, along, x);
            let mut product = zero;
            for i in unknowns.clone() {
                product = product.plus(shadow[i].times(along[i]));
            }
            let alpha = ratio(rho, product, open);
            for i in unknowns.clone() {
                residual[i] = residual[i].minus_product(alpha, along[i]);
            }
            matrix.apply(residual, across, x);
            let (mut above, mut below) = (zero, zero);
            for i in unknowns.clone() {
                let weight = like.splat(inverse_weights[i]);
                let own = across[i].conjugate().scaled(weight).scaled(weight);
                (above, below) =
                    (above.plus(own.times(residual[i])), below.plus(own.times(across[i])));
            }
            let omega = ratio(above, below, open & like.number(0.0).less(below.size()));
            let (mut next_rho, mut largest) = (zero, like.number(0.0));
            for i in unknowns.clone() {
                solution[i] =
                    solution[i].plus(alpha.times(direction[i])).plus(omega.times(residual[i]));
                residual[i] = residual[i].minus_product(omega, across[i]);
                next_rho = next_rho.plus(shadow[i].times(residual[i]));
                largest = largest.larger(residual[i].size() * like.splat(inverse_weights[i]));
            }
            if !next_rho.size().total().get().is_finite() {
                return false;
            }
            open = open & !largest.less(like.number(goal));
            if F::Lanes::bits(open) == 0 {
                solution.iter_mut().for_each(
                    #[cfg_attr(optimised, inline(always))]
                    |own| *own = own.scaled(first),
                );
                matrix.leave(solution, x);
                return true;
            }
            let beta = ratio(next_rho, rho, open).times(ratio(alpha, omega, open));
            rho = next_rho;
            for i in unknowns.clone() {
                direction[i] =
                    residual[i].plus(beta.times(direction[i].minus_product(omega, along[i])));
            }
        }
        false
    }
}
