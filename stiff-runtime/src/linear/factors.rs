//! The planned LU under watch: it is used only while it is accurate.

use super::field::{Field, Number};
use super::pattern::Pattern;
use super::pivoting::Pivoting;
use super::planned::{Matrices, Planned};
use super::{entries, is_tiny};
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Array, rolled};

type RealOf<F> = <<F as Field>::Lanes as Lanes>::Real;
type Column<P, T> = Array<<P as Pattern>::Unknowns, T>;

/// One system's matrices and tolerances.
pub struct Pencil<'a, P: Pattern, R: Real> {
    pub mass: &'a [R],
    pub jacobian: &'a mut Array<P::Slots, R>,
    pub weights: &'a Column<P, R>,
    pub inverse_weights: &'a Column<P, R>,
    /// The growth up to which the planned pivots are trusted without a test.
    pub growth_limit: f64,
}

/// The growth at which a solve is still good to a tenth of `accuracy`, and to seven digits.
#[inline(always)]
pub fn growth_limit<R: Real>(accuracy: f64) -> f64 {
    (0.1 * accuracy.min(1e-6) / R::EPSILON).max(1e3)
}

#[derive(Clone, Copy)]
struct Splat<'a, R, L> {
    mass: &'a [R],
    jacobian: &'a [R],
    weights: &'a [R],
    inverse_weights: &'a [R],
    like: L,
}

impl<L: Lanes> Matrices<L> for Splat<'_, L::Real, L> {
    #[inline(always)]
    fn mass(&self, slot: usize) -> L {
        self.like.splat(self.mass[slot])
    }
    #[inline(always)]
    fn jacobian(&self, slot: usize) -> L {
        self.like.splat(self.jacobian[slot])
    }
    #[inline(always)]
    fn weight(&self, variable: usize) -> L {
        self.like.splat(self.weights[variable])
    }
    #[inline(always)]
    fn inverse_weight(&self, variable: usize) -> L {
        self.like.splat(self.inverse_weights[variable])
    }
}

/// The column in which elimination found no pivot.
#[derive(Clone, Copy, Debug)]
pub struct Singular(pub usize);

/// The factors of `shift * M - J`.
///
/// The fallback is an argument of each call, so that a method that factors in every step can keep
/// that large and rarely used room on its stack.
#[derive(Clone)]
pub struct Factors<P: Pattern, F: Number> {
    planned: Planned<P, F>,
    is_pivoted: bool,
}

impl<P: Pattern, F: Number> Factors<P, F> {
    #[inline(always)]
    pub fn new(zero: F) -> Self {
        Self { planned: Planned::new(zero), is_pivoted: false }
    }

    pub fn is_pivoted(&self) -> bool {
        self.is_pivoted
    }

    /// The two columns are working room.
    #[inline(always)]
    pub fn factor(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        fallback: &mut Pivoting<P, F>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular> {
        self.is_pivoted = false;
        let growth = if const { is_tiny::<P>() } {
            Self::factor_planned(&mut self.planned, shift, pencil, [first, second])
        } else {
            self.factor_shared(shift, pencil, [first, second])
        };
        if F::Lanes::bits(!growth.less(growth.number(pencil.growth_limit))) == 0 {
            return Ok(());
        }
        self.recover(shift, pencil, fallback, [first, second])
    }

    #[inline(always)]
    fn factor_planned(
        planned: &mut Planned<P, F>,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> F::Lanes {
        let (mass, jacobian) = (&pencil.mass[..pencil.jacobian.len()], &**pencil.jacobian);
        let (weights, inverse_weights) = (&**pencil.weights, &**pencil.inverse_weights);
        planned.factor(
            shift,
            Splat { mass, jacobian, weights, inverse_weights, like: shift.size() },
            [first, second],
        )
    }

    #[inline(always)]
    fn factor_shared(
        &mut self,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        rooms: [&mut Column<P, F>; 2],
    ) -> F::Lanes {
        let planned = &mut self.planned;
        shift.size().separately(
            #[inline(always)]
            move || Self::factor_planned(planned, shift, pencil, rooms),
        )
    }

    /// Decides what large growth means: a Jacobian that is not finite, a false alarm, or bad pivots.
    #[cold]
    #[inline(never)]
    fn recover(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        fallback: &mut Pivoting<P, F>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular> {
        // An infinite slope, as of a square root at zero, only slows Newton's method if it is left
        // out, and error control covers the rest.
        if crate::model::first_not_finite(pencil.jacobian).is_some() {
            pencil
                .jacobian
                .iter_mut()
                .filter(|entry| !entry.get().is_finite())
                .for_each(|entry| *entry = Real::ZERO);
            self.factor_shared(shift, pencil, [first, second]);
        }
        let like = shift.size();
        let pencil = &*pencil;
        like.separately(
            #[inline(always)]
            move || {
                if self.passes_probe(shift, pencil, [first, second]) {
                    return Ok(());
                }
                self.is_pivoted = true;
                fallback.begin(F::real(like.number(0.0)));
                for (equation, variable, slot) in entries::<P>() {
                    fallback.add(equation, variable, Self::entry(shift, pencil, slot));
                }
                fallback.factor(pencil.weights)
            },
        )
    }

    #[inline(always)]
    fn entry(shift: F, pencil: &Pencil<P, RealOf<F>>, slot: usize) -> F {
        let like = shift.size();
        shift.scaled_minus(like.splat(pencil.mass[slot]), like.splat(pencil.jacobian[slot]))
    }

    /// Solves for a known answer of the size of the tolerances, and tests the backward error row by
    /// row (Oettli and Prager), which is small for good pivots however ill-conditioned the matrix.
    #[inline(always)]
    fn passes_probe(
        &self,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        [b, x]: [&mut Column<P, F>; 2],
    ) -> bool {
        let like = shift.size();
        let zero = like.number(0.0);
        // Unequal factors, so that no conservation law makes the sums cancel.
        let known = |variable: usize| {
            pencil.weights[variable].get() * (1.0 + 0.137 * (variable * 5 % 7) as f64)
        };
        b.fill(F::real(zero));
        for (equation, variable, slot) in entries::<P>() {
            let value = F::real(like.number(-known(variable)));
            b[equation] = b[equation].minus_product(Self::entry(shift, pencil, slot), value);
        }
        self.solve_shared(b, x);
        let allowed = like.number(pencil.growth_limit * RealOf::<F>::EPSILON);
        for step in rolled(b.len()) {
            let row = P::row(step);
            let (mut residual, mut scale) = (b[row.equation], zero);
            for (variable, slot) in P::variables(row.start..row.end).zip(row.start..) {
                let entry = Self::entry(shift, pencil, slot);
                residual = residual.minus_product(entry, x[variable]);
                scale = entry.size().mul_plus(like.number(known(variable)), scale);
            }
            if F::Lanes::bits(!residual.size().less(allowed * scale)) != 0 {
                return false;
            }
        }
        true
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[inline(always)]
    pub fn solve(&self, fallback: &mut Pivoting<P, F>, b: &Column<P, F>, x: &mut Column<P, F>) {
        if self.is_pivoted {
            b[0].size().separately(
                #[inline(always)]
                move || fallback.solve(b, x),
            );
        } else if const { is_tiny::<P>() } {
            self.planned.solve(b, x);
        } else {
            self.solve_shared(b, x);
        }
    }

    #[inline(always)]
    fn solve_shared(&self, b: &Column<P, F>, x: &mut Column<P, F>) {
        let planned = &self.planned;
        b[0].size().separately(
            #[inline(always)]
            move || planned.solve(b, x),
        );
    }
}
