//! The critical manifold `g = 0` near a point: evaluation, linear algebra and Newton's method.
//!
//! All of it is in double precision, whatever the model's.

use crate::base::Weights;
use crate::linear::guarded::GuardedLu;
use crate::linear::pattern::Pattern;
use crate::linear::pivoting::Pivoting;
use crate::linear::{Column, LinearSolver, Pencil, row_of};
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::reduced::limit::{Layout, Limit, Variables};
use crate::model::system::Coordinates;
use crate::scalar::dual::Dual;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::storage::{Array, Element, Length};

/// The most that the second correction may be of the first, and a later one of the last, if the root
/// is to be the one that belongs to the guess. Beyond a fold Newton's method gains a half at best.
pub const CONTRACTIONS: [f64; 2] = [0.3, 0.5];
const MOST_ITERATIONS: usize = 14;
/// The relative size of a correction that is the last, and of one that may be rounding.
const CONVERGED: f64 = 1e-14;
const NOISE: f64 = 1e-9;
/// Where a variable is zero, it is judged against this fraction of its scale.
pub const TYPICAL_FRACTION: f64 = 1e-3;
/// See [`Manifold::is_well_conditioned`].
const WELL_CONDITIONED: f64 = 3.0;
/// A point stands for a box of this many roundings, when it is asked whether a value is zero.
const ROUNDINGS: f64 = 4.0;

/// One value for each unknown, for each open unknown, and for each variable.
pub type Point<L, T = f64> = Column<<L as Equations>::Pattern, T>;
pub type Open<L, T = f64> = Column<<L as Limit>::Fast, T>;
pub type Values<L, T = f64> = Array<Variables<L>, T>;
pub type Slopes<L, T = f64> = Array<<<L as Limit>::Fast as Pattern>::Slots, T>;

/// An array with a function of the first entries of a slice.
#[cfg_attr(optimised, inline(always))]
pub fn mapped<N: Length, S: Copy, T: Element>(values: &[S], map: impl Fn(S) -> T) -> Array<N, T> {
    let mut array = Array::filled(map(values[0]));
    array.iter_mut().zip(values).for_each(|(out, &value)| *out = map(value));
    array
}

#[cfg_attr(optimised, inline(always))]
pub fn widened<N: Length, R: Real>(values: &[R]) -> Array<N, f64> {
    mapped(values, R::get)
}

#[cfg_attr(optimised, inline(always))]
pub fn store<R: Real>(values: &[f64], out: &mut [R]) {
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = R::of(value));
}

/// The box within rounding of a point.
pub fn blurred<N: Length>(values: &[f64]) -> Array<N, Interval<f64>> {
    mapped(values, |x| Interval::around(x, ROUNDINGS * f64::EPSILON * x.abs()))
}

/// Calls a function of the [`Limit`] on any scalar. `$t` is of that type.
macro_rules! call {
    ($manifold:expr, $function:ident, $t:expr, $from:expr, $out:expr) => {{
        let (t, prepared) = ($t, &$manifold.limit.prepared);
        let scratch = &mut $crate::storage::Array::<L::Scratch, _>::filled(t);
        L::$function(&$crate::model::prepared::Widened(prepared, t), t, $from, $out, scratch)
    }};
}
pub(super) use call;

#[derive(Clone)]
pub struct Manifold<L: Limit> {
    pub limit: Compiled<L>,
    /// Whether a fast mode may be neutral.
    pub allows_neutral: bool,
    /// For each signal, the sign that it must keep.
    pub signs: Array<L::Signals, f64>,
    /// For each signal of a block that rests on an invariant branch, the side from which it came; infinite
    /// if it has always been there. Else zero.
    pub sides: Array<L::Signals, f64>,
    /// What each open unknown is judged against where it is small.
    pub typical: Open<L>,
    /// It is taken off `g`.
    pub offset: Open<L>,
    pub slopes: Slopes<L>,
    pub mass: Slopes<L>,
    /// Of `shift * N - g_z`; for separate blocks only the reciprocals of its diagonal.
    pub factors: GuardedLu<L::Fast, f64>,
    reserve: Pivoting<L::Fast, f64>,
    reciprocals: Open<L>,
}

impl<L: Limit> Manifold<L> {
    pub const LAYOUT: &'static Layout = L::LAYOUT;
    /// The first open unknown, and their number.
    pub const FIRST: usize = L::LAYOUT.open.start;
    pub const OPEN: usize = L::LAYOUT.open.end - Self::FIRST;

    #[cfg_attr(optimised, inline(always))]
    pub fn new(model: L::Written) -> Self {
        Self {
            limit: Compiled::new(L::of(model)),
            allows_neutral: false,
            signs: Array::filled(1.0),
            sides: Array::filled(0.0),
            typical: Array::filled(TYPICAL_FRACTION),
            offset: Array::filled(0.0),
            slopes: Array::filled(0.0),
            mass: Array::filled(0.0),
            factors: LinearSolver::new(0.0),
            reserve: Default::default(),
            reciprocals: Array::filled(0.0),
        }
    }

    /// The slot of an open unknown's entry on the diagonal.
    #[cfg_attr(optimised, inline(always))]
    pub fn diagonal(open: usize) -> usize {
        row_of::<L::Fast>(open).pivot
    }

    pub fn state(&self, t: f64, u: &[f64]) -> Values<L> {
        let mut state = Array::filled(0.0);
        call!(self, state, t, u, &mut state);
        state
    }

    pub fn coordinates(&self, state: &[f64]) -> Values<L> {
        let mut coordinates = Array::filled(0.0);
        call!(self, coordinates, 0.0, state, &mut coordinates);
        coordinates
    }

    /// The unknowns that a state has, before any constraint is solved.
    #[inline]
    pub fn unknowns(&self, state: &[f64]) -> Point<L> {
        let (coordinates, mut u) = (self.coordinates(state), Point::<L>::filled(0.0));
        for unknown in 0..Self::LAYOUT.open.end {
            let variable = Self::LAYOUT.variables.get(unknown);
            u[unknown] = if unknown < Self::LAYOUT.slow {
                coordinates[variable]
            } else if unknown < Self::FIRST {
                1.0
            } else {
                state[variable]
            };
        }
        u
    }

    /// `g`, less the offset.
    #[inline]
    pub fn residual(&self, t: f64, u: &[f64]) -> Open<L> {
        let mut values = Open::<L>::filled(0.0);
        call!(self, fast_rhs, t, u, &mut values);
        (0..Self::OPEN).for_each(|i| values[i] -= self.offset[i]);
        values
    }

    /// How far rounding may move `g`; zero where that is not known.
    pub fn noise(&self, t: f64, u: &[f64]) -> Open<L> {
        let (point, mut noise): (Point<L, _>, _) = (blurred(u), Open::<L>::filled(0.0));
        let mut bounds = Open::<L, _>::filled(Interval::point(0.0));
        call!(self, fast_rhs, Interval::point(t), &point, &mut bounds);
        (0..Self::OPEN).for_each(|i| noise[i] = bounds[i].width().max(0.0));
        noise
    }

    /// The rate at which time and the slow `rates` change `g`.
    #[inline]
    pub fn drift(&self, t: f64, u: &[f64], rates: &[f64]) -> Open<L> {
        let mut point: Point<L, _> = mapped(u, |x| Dual::new(x, 0.0));
        (0..Self::FIRST).for_each(|i| point[i].slope = rates[i]);
        let (mut values, mut drift) =
            (Open::<L, _>::filled(Dual::default()), Open::<L>::filled(0.0));
        call!(self, fast_rhs, Dual::new(t, 1.0), &point, &mut values);
        (0..Self::OPEN).for_each(|i| drift[i] = values[i].slope);
        drift
    }

    #[inline]
    pub fn linearise(&mut self, t: f64, u: &[f64]) {
        call!(self, fast_slopes, t, u, &mut self.slopes);
    }

    /// Factors `shift * N - g_z`. The solves of a singular matrix give NaN or infinity.
    #[inline]
    pub fn factor(&mut self, shift: f64) {
        if const { L::LAYOUT.is_separate } {
            for i in 0..Self::OPEN {
                self.reciprocals[i] =
                    1.0 / (shift * self.mass[Self::diagonal(i)] - self.slopes[Self::diagonal(i)]);
            }
            return;
        }
        let weights =
            &Weights { direct: self.typical.clone(), inverse: mapped(&self.typical, |x| 1.0 / x) };
        let pencil =
            &mut Pencil { mass: &self.mass, jacobian: &mut self.slopes, weights, accuracy: 1e-10 };
        let scratch = [&mut self.offset.clone(), &mut self.reciprocals];
        let outcome = self.factors.factor(shift, pencil, &mut self.reserve, scratch);
        self.reciprocals.fill(0.0);
        outcome.unwrap_or_else(|singular| self.reciprocals[singular.0] = f64::NAN);
    }

    /// The sign of one planned pivot of the last factors.
    pub fn pivot_sign(&self, open: usize) -> f64 {
        if self.factors.inverse_pivot(L::Fast::step_of(open)) < 0.0 { -1.0 } else { 1.0 }
    }

    #[inline]
    pub fn solve(&mut self, b: &Open<L>) -> Open<L> {
        let mut x = self.reciprocals.clone();
        if const { L::LAYOUT.is_separate } {
            // What rests on an invariant branch stays there, even where another crosses it.
            (0..Self::OPEN).for_each(|i| x[i] = if b[i] == 0.0 { 0.0 } else { x[i] * b[i] });
        } else if first_not_finite(&x).is_none() {
            self.factors.solve(&mut self.reserve, b, &mut x);
        }
        x
    }

    /// Fills in `z'` along the branch, given `y'`.
    #[inline]
    pub fn complete_rates(&mut self, t: f64, u: &[f64], rates: &mut [f64]) {
        if const { Self::OPEN > 0 } {
            self.linearise(t, u);
            self.factor(0.0);
            let open = self.solve(&self.drift(t, u, rates));
            rates[Self::LAYOUT.open.clone()].copy_from_slice(&open);
        }
    }

    /// Newton's correction.
    #[inline]
    pub fn correction(&mut self, t: f64, u: &[f64]) -> Open<L> {
        self.linearise(t, u);
        self.factor(0.0);
        self.solve(&self.residual(t, u))
    }

    /// The largest entry of a `change` beside the size of its unknown at `u`, and `more`; NaN if any is.
    #[inline]
    pub fn norm(&self, change: &[f64], u: &[f64], more: &[f64]) -> f64 {
        let ratio = |i: usize| {
            change[i].abs() / (u[Self::FIRST + i].abs() + more[i].abs() + self.typical[i])
        };
        (0..Self::OPEN).map(ratio).fold(0.0, |all, one| all.larger(one) + 0.0 * one)
    }

    /// Moves a point to the root in whose region of fast convergence it lies, to rounding, and tells
    /// whether there is one. The first contraction may be at most `most`.
    pub fn converge(&mut self, t: f64, u: &mut Point<L>, most: f64) -> bool {
        let (start, mut last) = (u.clone(), f64::INFINITY);
        let mut step = self.correction(t, u);
        let first = step.clone();
        for iteration in 0..MOST_ITERATIONS {
            let size = self.norm(&step, &start, &first);
            let is_below = |fraction: f64, floor: f64| {
                (0..Self::OPEN).all(|i| {
                    step[i].abs() <= fraction * u[Self::FIRST + i].abs() + floor * self.typical[i]
                })
            };
            let (contraction, is_noise) =
                (size / core::mem::replace(&mut last, size), is_below(NOISE, NOISE));
            if contraction > if iteration == 1 { most } else { CONTRACTIONS[1] } || size.is_nan() {
                return is_noise || revert(u, &start);
            }
            // What is left after this correction is about its size times the contraction squared.
            let is_last = is_below(CONVERGED, 0.0)
                || iteration > 0
                    && is_below(CONVERGED / (contraction * contraction).max(1e-6), 0.0);
            (0..Self::OPEN).for_each(|i| u[Self::FIRST + i] += step[i]);
            if is_last || iteration + 1 == MOST_ITERATIONS && is_noise {
                return true;
            }
            step = self.correction(t, u);
        }
        revert(u, &start)
    }

    /// As [`Self::converge`], for a point that a step has left beside its branch.
    #[inline]
    pub fn polish<R: Real>(&mut self, t: f64, unknowns: &mut [R]) {
        if const { Self::OPEN > 0 } {
            let mut u = widened(unknowns);
            self.converge(t, &mut u, CONTRACTIONS[0]);
            store(&u, unknowns);
        }
    }

    /// Whether a relative error in `y` moves the root by little more. Near a fold it does not, and a point
    /// beside the branch is then better than the root.
    pub fn is_well_conditioned(&mut self, t: f64, u: &[f64]) -> bool {
        let mut rates: Point<L> = mapped(u, |y| y.abs() + TYPICAL_FRACTION);
        self.complete_rates(t, u, &mut rates);
        self.norm(&rates[Self::FIRST..], u, &self.offset) <= WELL_CONDITIONED
    }

    /// `N x`.
    pub fn inertia(&self, x: &[f64]) -> Open<L> {
        let mut product = Open::<L>::filled(0.0);
        crate::linear::entries::<L::Fast>()
            .for_each(|(row, column, slot)| product[row] += self.mass[slot] * x[column]);
        product
    }
}

fn revert<N: Length>(u: &mut Array<N, f64>, start: &Array<N, f64>) -> bool {
    u.clone_from(start);
    false
}
