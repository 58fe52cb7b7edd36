//! The planned LU: the operations that generated code calls, and loops over the plan's tables for the rest.

mod crout;
mod frontal;
mod sweep;

use super::field::Field;
use super::pattern::Pattern;
use super::variable_in;
use crate::scalar::Lanes;
use crate::storage::{Array, Length};
use crout::Crout;

/// `M`, `J` and the tolerances, however they are stored.
pub trait Matrices<L>: Copy {
    fn mass(&self, slot: usize) -> L;
    fn jacobian(&self, slot: usize) -> L;
    /// The error that is tolerated in a variable.
    fn weight(&self, variable: usize) -> L;
    fn inverse_weight(&self, variable: usize) -> L;
}

/// The factors of `shift * M - J` without its long sums, by place. With two unknowns, its inverse.
#[derive(Clone)]
pub struct Planned<P: Pattern, F: Field> {
    entries: Array<P::Places, F>,
    /// How many pivots have a negative real part.
    pub negatives: F::Lanes,
}

impl<P: Pattern, F: Field> Planned<P, F> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: F) -> Self {
        Self { entries: Array::filled(zero), negatives: zero.size() }
    }

    /// Factors, and gives the growth: a bound on `|U⁻¹|`, with rows and columns scaled by the weights
    /// so that no change of units alters it. It bounds both the entries of `L = A U⁻¹` and what back
    /// substitution does to rounding. A zero or overflowing pivot makes it NaN or infinite.
    ///
    /// The two slices are scratch, of one value per unknown.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(
        &mut self,
        shift: F,
        matrices: impl Matrices<F::Lanes>,
        [first, second]: [&mut [F]; 2],
    ) -> F::Lanes {
        let growth;
        (growth, self.negatives) =
            Crout::<P, F, _>::new(&mut self.entries, first, second, matrices, shift).factor();
        growth
    }

    /// The reciprocal of the pivot of a step; with two unknowns, an entry on the inverse's diagonal.
    #[cfg_attr(optimised, inline(always))]
    pub fn inverse_pivot(&self, step: usize) -> F {
        let row = P::row(step);
        self.entries[if const { P::Unknowns::LEN == 2 && F::COMMUTES } {
            row.pivot
        } else {
            row.pivot_place()
        }]
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve(&self, b: &[F], x: &mut [F]) {
        let (b, x) = (&b[..P::Unknowns::LEN], &mut x[..P::Unknowns::LEN]);
        let entries = &*self.entries;
        if const { P::Unknowns::LEN == 2 && F::COMMUTES } {
            let (first, second) = (b[P::row(0).equation], b[P::row(1).equation]);
            x[variable_in::<P>(0)] = entries[0].times(first).minus_product(entries[1], second);
            x[variable_in::<P>(1)] = entries[3].times(second).minus_product(entries[2], first);
            return;
        }
        if const { P::FRONTS.is_some() } {
            frontal::solve::<P, F>(entries, b, x);
        } else {
            sweep::solve::<P, F>(entries, b, x);
        }
    }
}

/// Whether the signs at one step of the factors of `shift * M - J` hint at a mode that grows faster
/// than `shift`.
///
/// For a short step each pivot has the sign of its entry on the diagonal, and that entry the sign of
/// `shift * M`. The determinant changes sign where the shift passes a real eigenvalue, and so must one
/// of these. An unknown that amplifies itself, as in most oscillators, changes the second.
#[cfg_attr(optimised, inline(always))]
pub fn has_unusual_sign<P: Pattern, L: Lanes>(
    step: usize,
    shift: L,
    mass: &[L],
    jacobian: &[L],
    inverse_pivot: L,
) -> L::Mask {
    let inertia = shift * mass[P::row(step).pivot];
    let diagonal = inertia - jacobian[P::row(step).pivot];
    (diagonal * inertia).smaller(diagonal * inverse_pivot).less(shift.number(0.0))
}

/// A loop with less negative feedback than this gain, less one, damps its oscillations within a few periods, unless
/// it has more than ten members.
pub const MOST_FEEDBACK: f64 = 1.5;

/// Whether one step of the factors hints at a mode that oscillates faster than `shift` with little damping, or that
/// grows. Each loop of negative feedback that a pivot closes raises it above its entry on the diagonal.
#[cfg_attr(optimised, inline(always))]
pub fn may_ring<P: Pattern, L: Lanes>(
    step: usize,
    shift: L,
    mass: &[L],
    jacobian: &[L],
    inverse_pivot: L,
) -> L::Mask {
    let inertia = shift * mass[P::row(step).pivot];
    let diagonal = inertia - jacobian[P::row(step).pivot];
    !(shift.number(0.0).less(diagonal * inertia)
        & shift.number(1.0 / MOST_FEEDBACK).less(diagonal * inverse_pivot))
}
