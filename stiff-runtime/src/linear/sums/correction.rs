//! Solving with a matrix that has long sums.

use super::{count, each, indexed};
use crate::linear::field::{Field, Number};
use crate::linear::pattern::Pattern;
use crate::linear::planned::{MOST_FEEDBACK, Matrices};
use crate::linear::solver::RealOf;
use crate::linear::trial::growth_limit;
use crate::linear::{Column, LinearSolver, Pencil, Singular, variable_in};
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Array, Length, rolled};

/// A solve that cancels all but this many roundings is worthless.
const FEWEST_ROUNDINGS: f64 = 100.0;

/// What turns a solve without the sums into one with them: the formula of Sherman and Morrison, for one sum
/// after the other.
#[derive(Clone)]
pub struct Correction<P: Pattern, F: Field> {
    /// For each sum, the solution `z` for `u`, over the pivot `1 - vᵀ z`; and after those of all sums, each `v`.
    values: Array<P::Corrections, F>,
    /// How many of those pivots have a negative real part, and the least of their reciprocals' real parts and one.
    pub negatives: F::Lanes,
    least_inverse: F::Lanes,
}

impl<P: Pattern, F: Field> Correction<P, F> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: F) -> Self {
        Self { values: Array::filled(zero), negatives: zero.size(), least_inverse: zero.size() }
    }

    /// As [`may_ring`](crate::linear::planned::may_ring), for the pivots of the sums.
    #[cfg_attr(optimised, inline(always))]
    pub fn may_ring(&self) -> <F::Lanes as Scalar>::Mask {
        let limit =
            if const { count::<P>() > 0 } { 1.0 / MOST_FEEDBACK } else { f64::NEG_INFINITY };
        self.least_inverse.less(self.least_inverse.number(limit))
    }

    /// Given a `solve` without the sums, gives their growth. The columns are scratch.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(
        &mut self,
        matrices: impl Matrices<F::Lanes>,
        mut solve: impl FnMut(&Column<P, F>, &mut Column<P, F>),
        [b, z]: [&mut Column<P, F>; 2],
    ) -> F::Lanes {
        let (zero, unknowns) = (b[0].size().number(0.0), P::Unknowns::LEN);
        let (one, mut growth) = (zero.number(1.0), zero);
        (self.negatives, self.least_inverse) = (zero, one);
        let mut kept = count::<P>() * unknowns;
        for (sum, [users, terms]) in each::<P>().enumerate() {
            b.fill(F::real(zero));
            for (equation, slot) in indexed::<P>(users) {
                b[equation] = F::real(matrices.jacobian(slot));
            }
            solve(b, z);
            self.apply_first(sum, z);
            let (mut pivot, mut size) = (F::real(one), one);
            for (variable, slot) in indexed::<P>(terms) {
                let slope = matrices.jacobian(slot);
                (self.values[kept], kept) = (F::real(slope), kept + 1);
                pivot = pivot.minus_real_product(F::real(slope), z[variable]);
                size = slope.magnitude().mul_plus(z[variable].size(), size);
            }
            let (mut inverse, check) = pivot.reciprocal();
            for (out, value) in self.values[sum * unknowns..].iter_mut().zip(&**z) {
                *out = value.times(inverse);
            }
            let most = zero.number(1.0 / (FEWEST_ROUNDINGS * RealOf::<F>::EPSILON));
            growth = growth
                + F::Lanes::select(
                    size.less(most),
                    size * inverse.size() * check,
                    zero.number(f64::INFINITY),
                );
            self.least_inverse = self.least_inverse.smaller(*inverse.real_part());
            self.negatives =
                self.negatives + F::Lanes::select(inverse.real_part().less(zero), one, zero);
        }
        growth
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn apply(&self, x: &mut [F]) {
        if const { count::<P>() > 0 } {
            self.apply_first(count::<P>(), x);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn apply_first(&self, sums: usize, x: &mut [F]) {
        let (solutions, mut slopes) = self.values.split_at(count::<P>() * P::Unknowns::LEN);
        for (sum, [_, terms]) in each::<P>().take(sums).enumerate() {
            let (own, mut opposite);
            ((own, slopes), opposite) =
                (slopes.split_at(terms.len()), F::real(x[0].size().number(0.0)));
            for (variable, &slope) in P::variables(terms).zip(own) {
                opposite = opposite.minus_real_product(slope, x[variable]);
            }
            for i in rolled(P::Unknowns::LEN) {
                x[i] = x[i].minus_product(solutions[sum * P::Unknowns::LEN + i], opposite);
            }
        }
    }
}

/// A solver for the rows alone, and a [`Correction`].
#[derive(Clone)]
pub struct WithSums<P: Pattern, F: Number, S> {
    rows: S,
    correction: Correction<P, F>,
}

impl<P: Pattern, F: Number, S: LinearSolver<P, F>> LinearSolver<P, F> for WithSums<P, F, S> {
    type Reserve = S::Reserve;

    #[cfg_attr(optimised, inline(always))]
    fn new(zero: F) -> Self {
        Self { rows: S::new(zero), correction: Correction::new(zero) }
    }

    /// A sum's pivot that is too small counts as singular. A shorter step takes it towards one.
    #[inline(never)]
    fn factor(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        reserve: &mut Self::Reserve,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular> {
        pencil.drop_infinite_slopes(P::SUMS.get(0));
        let (Self { rows, correction }, like) = (&mut *self, shift.size());
        let growth = like.separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                rows.factor(shift, pencil, reserve, [first, second])?;
                Ok(correction.factor(
                    pencil.in_lanes(like),
                    #[cfg_attr(optimised, inline(always))]
                    |b, x| rows.solve(reserve, b, x),
                    [first, second],
                ))
            },
        )?;
        let limit = growth_limit::<RealOf<F>>(pencil.accuracy);
        let is_sound = growth.lanes().iter().all(|growth| growth.get() < limit);
        if is_sound { Ok(()) } else { Err(Singular(variable_in::<P>(P::SUMS.get(1)))) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_pivoted(&self) -> bool {
        self.rows.is_pivoted()
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_worth_keeping(&self) -> bool {
        self.rows.is_worth_keeping()
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> usize {
        self.rows.negative_pivots() + self.correction.negatives.lanes()[0].get() as usize
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> usize {
        self.rows.unusual_signs(mass, jacobian)
            + self.correction.negatives.lanes()[0].get() as usize
    }

    fn cannot_ring(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> bool {
        F::Lanes::bits(self.correction.may_ring()) & 1 == 0 && self.rows.cannot_ring(mass, jacobian)
    }

    #[cfg_attr(optimised, inline(always))]
    fn solve(&mut self, reserve: &mut Self::Reserve, b: &Column<P, F>, x: &mut Column<P, F>) {
        self.rows.solve(reserve, b, x);
        b[0].size().separately(
            #[cfg_attr(optimised, inline(always))]
            move || self.correction.apply(x),
        );
    }
}
