//! Solving by iteration, for planes and volumes, whose factors are far larger than their matrix.
//!
//! It is used only while the diagonal outweighs the rest of every row, or of every column. Then no mode grows as fast
//! as the shift, so nothing is lost with the signs of the pivots, and the iteration converges. Any other matrix is
//! factored, and so is one for which that would have been the faster.

mod bicgstab;
mod splitting;

use super::field::Number;
use super::guarded::GuardedLu;
use super::pattern::Pattern;
use super::solver::RealOf;
use super::{Column, LinearSolver, Pencil, Singular};
use crate::base::Weights;
use crate::scalar::{Real, Scalar};
use crate::storage::{Array, Length};
use bicgstab::Bicgstab;
use splitting::Splitting;
use std::boxed::Box;

/// The error of a solve is at most about its residual over the margin of the diagonal. It is kept to this
/// fraction, where Newton's method corrects it, and else to as much of the tolerance.
const ERROR_FRACTION: f64 = 0.01;
/// A smaller margin comes from a fast reaction, which the preconditioner resolves.
const LEAST_MARGIN: f64 = 1e-4;
const FEWEST_ROUNDINGS: f64 = 100.0;
/// An iteration in each of a step's solves costs about so many multiplications for each entry of the matrix.
const UPDATES_PER_ITERATION: usize = 20;
/// After an iteration was too slow, matrices are factored unless their shift is this many times as large. The
/// bound falls by the second factor each time, since the solution moves on.
const SHIFT_AFTER_FAILURE: f64 = 2.0;
const FORGETTING: f64 = 0.95;

/// Solves with `shift * M - J`, for a diagonal `M`.
#[derive(Clone)]
pub struct Iterated<P: Pattern, F: Number> {
    /// The matrices of the last factorisation, in case the iteration fails.
    mass: Array<P::Slots, RealOf<F>>,
    jacobian: Array<P::Slots, RealOf<F>>,
    weights: Weights<P::Unknowns, RealOf<F>>,
    accuracy: f64,
    shift: F,
    splitting: Splitting<P, F>,
    iteration: Bicgstab<P, F>,
    /// The residual to reach, while iterating.
    goal: Option<f64>,
    least_shift: f64,
    /// Made when first needed.
    direct: Option<Box<GuardedLu<P, F>>>,
}

impl<P: Pattern, F: Number> Iterated<P, F> {
    #[inline(never)]
    fn factor_directly(
        &mut self,
        reserve: &mut <Self as LinearSolver<P, F>>::Reserve,
    ) -> Result<(), Singular> {
        let Self { mass, jacobian, weights, accuracy, shift, iteration, direct, .. } = self;
        let pencil = &mut Pencil { mass, jacobian, weights, accuracy: *accuracy };
        self.goal = None;
        shift.size().separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                let zero = F::real(shift.size().number(0.0));
                let direct = direct.get_or_insert_with(
                    #[cfg_attr(optimised, inline(always))]
                    || Box::new(GuardedLu::new(zero)),
                );
                direct.factor(*shift, pencil, reserve, iteration.scratch())
            },
        )
    }

    fn factors(&self) -> Option<&GuardedLu<P, F>> {
        self.direct.as_deref().filter(|_| self.goal.is_none())
    }
}

impl<P: Pattern, F: Number> LinearSolver<P, F> for Iterated<P, F> {
    type Reserve = <GuardedLu<P, F> as LinearSolver<P, F>>::Reserve;

    #[cfg_attr(optimised, inline(always))]
    fn new(zero: F) -> Self {
        Self {
            mass: Array::filled(Real::ZERO),
            jacobian: Array::filled(Real::ZERO),
            weights: Weights::filled(Real::ZERO),
            accuracy: 1.0,
            shift: zero,
            splitting: Splitting::new(zero),
            iteration: Bicgstab::new(zero),
            goal: None,
            least_shift: 0.0,
            direct: None,
        }
    }

    #[inline(never)]
    fn factor(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        reserve: &mut Self::Reserve,
        _: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular> {
        pencil.drop_infinite_slopes(0);
        self.mass.copy_from_slice(&pencil.mass[..P::Slots::LEN]);
        self.jacobian.clone_from(pencil.jacobian);
        self.weights.direct.clone_from(&pencil.weights.direct);
        self.weights.inverse.clone_from(&pencil.weights.inverse);
        (self.shift, self.accuracy, self.least_shift) =
            (shift, pencil.accuracy, FORGETTING * self.least_shift);
        let first_shift = shift.parts(0)[0];
        let margin = self.splitting.read(first_shift, pencil);
        if !(margin > 0.0 && first_shift.abs() > self.least_shift) {
            return self.factor_directly(reserve);
        }
        shift.size().separately(
            #[cfg_attr(optimised, inline(always))]
            || self.splitting.factor(shift),
        );
        let goal = ERROR_FRACTION * margin.max(LEAST_MARGIN) * pencil.accuracy;
        self.goal = Some(goal.max(FEWEST_ROUNDINGS * RealOf::<F>::EPSILON));
        Ok(())
    }

    fn is_pivoted(&self) -> bool {
        self.factors().is_some_and(GuardedLu::is_pivoted)
    }

    fn is_worth_keeping(&self) -> bool {
        self.factors().is_some_and(GuardedLu::is_worth_keeping)
    }

    fn negative_pivots(&self) -> usize {
        self.factors().map_or(self.splitting.negatives, GuardedLu::negative_pivots)
    }

    fn unusual_signs(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> usize {
        self.factors().map_or(0, |factors| factors.unusual_signs(mass, jacobian))
    }

    fn cannot_ring(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> bool {
        self.factors().is_some_and(|factors| factors.cannot_ring(mass, jacobian))
    }

    #[inline(never)]
    fn solve(&mut self, reserve: &mut Self::Reserve, b: &Column<P, F>, x: &mut Column<P, F>) {
        let like = self.shift.size();
        if let Some(goal) = self.goal {
            let Self { splitting, iteration, weights, .. } = self;
            let most = P::UPDATES / (UPDATES_PER_ITERATION * P::Slots::LEN);
            if like.separately(
                #[cfg_attr(optimised, inline(always))]
                || iteration.solve(splitting, &weights.inverse, (goal, most), b, x),
            ) {
                return;
            }
            self.least_shift = SHIFT_AFTER_FAILURE * self.shift.parts(0)[0].abs();
            if self.factor_directly(reserve).is_err() {
                // The method takes the step again.
                return like.separately(
                    #[cfg_attr(optimised, inline(always))]
                    || x.fill(F::real(like.number(f64::NAN))),
                );
            }
        }
        if let Some(direct) = &mut self.direct {
            like.separately(
                #[cfg_attr(optimised, inline(always))]
                || direct.solve(reserve, b, x),
            );
        }
    }
}
