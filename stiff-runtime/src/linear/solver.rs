//! The interface between the methods and the linear algebra.

use super::field::{Field, Number};
use super::pattern::Pattern;
use super::planned::Matrices;
use crate::base::Weights;
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::storage::{Array, Length, exact};

pub(super) type RealOf<F> = <<F as Field>::Lanes as Lanes>::Real;
/// One value for each unknown or equation.
pub type Column<P, T> = Array<<P as Pattern>::Unknowns, T>;

/// A singular matrix, and a variable that it does not determine.
#[derive(Clone, Copy, Debug)]
pub struct Singular(pub usize);

/// The matrices `M` and `J` of one system, by slot, and how well to solve with them.
pub struct Pencil<'a, P: Pattern, R: Real> {
    pub mass: &'a [R],
    /// A solver may set entries that are not finite to zero.
    pub jacobian: &'a mut Array<P::Slots, R>,
    pub weights: &'a Weights<P::Unknowns, R>,
    /// The relative error that a solve may have; one if Newton's method will correct it.
    pub accuracy: f64,
}

impl<P: Pattern, R: Real> Pencil<'_, P, R> {
    /// The same matrices in every lane of the type of `like`.
    #[cfg_attr(optimised, inline(always))]
    pub fn in_lanes<L: Lanes<Real = R>>(&self, like: L) -> impl Matrices<L> {
        Splat::<P, L> {
            mass: exact::<P::Slots, _>(self.mass),
            jacobian: exact::<P::Slots, _>(self.jacobian),
            weights: exact::<P::Unknowns, _>(&self.weights.direct),
            inverse_weights: exact::<P::Unknowns, _>(&self.weights.inverse),
            like,
        }
    }

    /// An infinite slope, as of a square root at zero, only slows Newton's method if it is left out, and error
    /// control covers the rest. Tells whether there was one from the slot `first` on.
    pub fn drop_infinite_slopes(&mut self, first: usize) -> bool {
        let slopes = &mut self.jacobian[first..];
        let Some(first) = first_not_finite(slopes) else { return false };
        slopes[first..]
            .iter_mut()
            .filter(|entry| !entry.get().is_finite())
            .for_each(|entry| *entry = R::ZERO);
        true
    }
}

#[derive(Clone)]
struct Splat<'a, P: Pattern, L: Lanes> {
    mass: &'a <P::Slots as Length>::Exact<L::Real>,
    jacobian: &'a <P::Slots as Length>::Exact<L::Real>,
    weights: &'a <P::Unknowns as Length>::Exact<L::Real>,
    inverse_weights: &'a <P::Unknowns as Length>::Exact<L::Real>,
    like: L,
}

impl<P: Pattern, L: Lanes> Copy for Splat<'_, P, L> {}

impl<P: Pattern, L: Lanes> Matrices<L> for Splat<'_, P, L> {
    #[cfg_attr(optimised, inline(always))]
    fn mass(&self, slot: usize) -> L {
        self.like.splat(self.mass[slot])
    }
    #[cfg_attr(optimised, inline(always))]
    fn jacobian(&self, slot: usize) -> L {
        self.like.splat(self.jacobian[slot])
    }
    #[cfg_attr(optimised, inline(always))]
    fn weight(&self, variable: usize) -> L {
        self.like.splat(self.weights[variable])
    }
    #[cfg_attr(optimised, inline(always))]
    fn inverse_weight(&self, variable: usize) -> L {
        self.like.splat(self.inverse_weights[variable])
    }
}

/// Solves with `shift * M - J`. Each lane of `F` has a shift of its own, real or complex.
///
/// A model's [`Pattern`] names its solver, so a new kind of solver changes no method.
pub trait LinearSolver<P: Pattern, F: Number>: Clone {
    /// Memory that is large and rarely used. It is apart from the solver so that a method that
    /// factors in every step can keep it on the stack, where it is never copied.
    type Reserve: Clone + Default;

    fn new(zero: F) -> Self;

    /// Prepares the solves. `scratch` is overwritten.
    fn factor(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        reserve: &mut Self::Reserve,
        scratch: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular>;

    /// Whether the last factorisation had to exchange rows.
    fn is_pivoted(&self) -> bool;

    /// Whether the last factorisation costs as much as several solves, and can serve another attempt.
    fn is_worth_keeping(&self) -> bool;

    /// How many pivots of the last factorisation are negative at the first shift. It costs nothing, and
    /// changes where the shift passes a real eigenvalue.
    fn negative_pivots(&self) -> usize;

    /// How many pivots of the last factorisation, of these matrices, have an unusual sign. That hints
    /// at a mode that grows faster than the real part of the first shift.
    fn unusual_signs(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> usize;

    /// Whether the pivots of the last factorisation, of these matrices, show that the modes which are faster than
    /// the first shift all die away. The mass matrix must be diagonal.
    fn cannot_ring(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> bool;

    /// Solves for `x`, by variable, given `b`, by equation, with the reserve of the factorisation.
    fn solve(&mut self, reserve: &mut Self::Reserve, b: &Column<P, F>, x: &mut Column<P, F>);
}
