//! Whether planned pivots are accurate: by a bound on their growth, and past that by a test solve.

use super::field::Field;
use super::pattern::Pattern;
use super::planned::Matrices;
use super::solver::RealOf;
use super::{Column, uneven};
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Length, rolled};

/// A solve may use up this fraction of the accuracy asked for, so that the step's own error dominates.
const ERROR_FRACTION: f64 = 0.1;
/// No solve is less accurate than this, or Newton's method would slow down.
const LOOSEST_ACCURACY: f64 = 1e-6;
/// Row exchanges would not do better than this growth, however tight the tolerance.
const LEAST_GROWTH_LIMIT: f64 = 1e3;
/// In a large mechanism the bound adds up so many paths that it is this far too high in every step. Even if it were
/// not, Newton's method would gain five digits in each iteration.
const OVERSTATEMENT: f64 = 100.0;

/// The growth of [`Planned::factor`](super::planned::Planned::factor) up to which a solve has this `accuracy`.
#[cfg_attr(optimised, inline(always))]
pub fn growth_limit<R: Real>(accuracy: f64) -> f64 {
    (ERROR_FRACTION * accuracy.min(LOOSEST_ACCURACY) / R::EPSILON).max(LEAST_GROWTH_LIMIT)
}

/// The growth from which a test solve is made.
#[cfg_attr(optimised, inline(always))]
pub fn alarm_limit<P: Pattern, R: Real>(accuracy: f64) -> f64 {
    let is_overstated =
        const { P::HAS_DIAGONAL_MASS && !P::UNROLLED && R::IS_DOUBLE } && accuracy == 1.0;
    growth_limit::<R>(accuracy) * if is_overstated { OVERSTATEMENT } else { 1.0 }
}

/// Solves for a known answer of the size of the tolerances, and gives the lanes with a large backward error in some
/// row (Oettli and Prager). It is small for good pivots however ill-conditioned the matrix. Long sums are left out.
#[cfg_attr(optimised, inline(always))]
pub fn fails<P: Pattern, F: Field>(
    (shift, matrices): (F, impl Matrices<F::Lanes>),
    accuracy: f64,
    solve: impl FnOnce(&Column<P, F>, &mut Column<P, F>),
    [b, x]: [&mut Column<P, F>; 2],
) -> <F::Lanes as Scalar>::Mask {
    let (zero, unknowns) = (shift.size().number(0.0), rolled(P::Unknowns::LEN));
    for variable in unknowns.clone() {
        x[variable] = F::real(matrices.weight(variable) * zero.number(-uneven(variable)));
    }
    for row in unknowns.clone().map(P::row) {
        let mut sum = F::real(zero);
        for (variable, slot) in P::variables(row.start..row.end).zip(row.start..) {
            sum = sum.minus_real_product(
                x[variable],
                shift.scaled_minus(matrices.mass(slot), matrices.jacobian(slot)),
            );
        }
        b[row.equation] = sum;
    }
    solve(b, x);
    let (allowed, mut any) =
        (zero.number(growth_limit::<RealOf<F>>(accuracy) * RealOf::<F>::EPSILON), zero.less(zero));
    for row in unknowns.map(P::row) {
        let (mut residual, mut scale) = (b[row.equation], zero);
        for (variable, slot) in P::variables(row.start..row.end).zip(row.start..) {
            let entry = shift.scaled_minus(matrices.mass(slot), matrices.jacobian(slot));
            residual = residual.minus_whole_product(entry, x[variable]);
            scale = entry.size().mul_plus(matrices.weight(variable), scale);
        }
        any = any | !residual.size().less(allowed * scale);
    }
    any
}
