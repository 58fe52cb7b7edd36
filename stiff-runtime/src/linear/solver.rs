//! The interface between the methods and the linear algebra.

use super::field::{Field, Number};
use super::pattern::Pattern;
use crate::base::Weights;
use crate::scalar::{Lanes, Real};
use crate::storage::Array;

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

    /// How many pivots of the last factorisation are negative at the first shift. It costs nothing, and
    /// changes where the shift passes a real eigenvalue.
    fn negative_pivots(&self) -> usize;

    /// How many pivots of the last factorisation, of these matrices, have an unusual sign. That hints
    /// at a mode that grows faster than the real part of the first shift.
    fn unusual_signs(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> usize;

    /// Solves for `x`, by variable, given `b`, by equation, with the reserve of the factorisation.
    fn solve(&self, reserve: &mut Self::Reserve, b: &Column<P, F>, x: &mut Column<P, F>);
}
