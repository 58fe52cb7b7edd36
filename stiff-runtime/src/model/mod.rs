//! Models: what a user holds, and the systems that the driver sees behind them.

pub mod compiled;
pub mod equations;
mod handwritten;
pub mod lowered;
pub mod prepared;
pub mod reduced;
mod state;
pub mod system;
pub mod table;
pub mod watches;
#[cfg(feature = "std")]
pub mod written;

pub use equations::Equations;
pub use handwritten::{ByHand, Handwritten};
pub use state::{Float, State};
pub use table::{Table, TableError};

use crate::base::Field;
use reduced::limit::Limit;
use reduced::{Reduced, Reduces};
use system::System;
#[cfg(feature = "std")]
use {
    nalgebra::DMatrix,
    std::{string::String, string::ToString, vec::Vec},
};

/// The float type of a model.
pub type RealOf<M> = <<M as Model>::State as State>::Real;

/// Equations `M u' = phi(t, u)` with their parameters: what a [`Solver`](crate::Solver) takes.
///
/// [`sp_system!`](crate::sp_system) implements it. To give equations by hand, see [`Handwritten`].
/// The trait is sealed: use it as a bound, and do not implement it.
pub trait Model: Clone {
    /// The variables.
    type State: State;
    /// The quantities declared with `output`.
    type Outputs: State<Real = RealOf<Self>>;
    #[doc(hidden)]
    type System: System<Model = Self, Real = RealOf<Self>>;
    /// The names and shapes of the outputs.
    #[doc(hidden)]
    const OUTPUTS: &'static [Field] = &[];

    /// Shows `visitor` the macro's equations behind this type, if it has any.
    #[doc(hidden)]
    fn visit(_visitor: impl Visitor<Self>) {}

    /// The declared initial values, for the current parameters.
    fn initial_state(&self) -> Self::State;

    /// `phi(t, u)`, one value per equation in the order written.
    fn rhs(&self, t: f64, state: &Self::State) -> Rhs<Self::State>;

    /// `d phi / d u`: a row per equation and a column per variable.
    #[cfg(feature = "std")]
    fn jacobian(&self, t: f64, state: &Self::State) -> DMatrix<RealOf<Self>>;

    /// `M`: a row per equation and a column per variable. One that varies is taken at the declared start and
    /// `t = 0`.
    #[cfg(feature = "std")]
    fn mass_matrix(&self) -> DMatrix<RealOf<Self>>;

    /// The declared outputs at a state.
    fn outputs(&self, t: f64, state: &Self::State) -> Self::Outputs;

    /// The slow dynamics, in the limit where every epsilon is zero. A model with a singular `M` and
    /// no epsilon gives its state space form. One with nothing to reduce does not compile here.
    fn reduced(&self) -> Reduced<Self>
    where
        Self: Reduces,
    {
        Reduced::new(self.clone())
    }

    /// As [`Model::reduced`], for the fastest of several scales alone: the one whose coefficient is
    /// smallest at the declared values of the epsilons.
    fn reduced_fastest(&self) -> Reduced<Self, true>
    where
        Self: Reduces<true>,
    {
        Reduced::new(self.clone())
    }

    /// The names of the variables in their flat order, such as `y` or `grid[0][1]`.
    #[cfg(feature = "std")]
    fn variable_names(&self) -> Vec<String> {
        (0..len_of::<Self::State>())
            .map(|index| <Self::System as system::Coordinates>::name(index).to_string())
            .collect()
    }
}

/// Work on the model `M` that needs its [`Equations`], such as running them on another scalar.
/// Each function is given the way from the model to its equations.
pub trait Visitor<M: Model>: Sized {
    /// The model is these equations, as they were written.
    fn written<E: Equations<State = M::State>>(self, equations: fn(&[M]) -> &[E]);
    /// The model is a reduction of these equations. It gives its limit if that is all that a run needs.
    fn reduced<L: Limit>(self, equations: fn(&M) -> &L::Written, limit: fn(&M) -> Option<L>);
}

/// The right-hand side of each equation. It has no named fields, since equations have no names.
#[derive(Clone, Copy)]
pub struct Rhs<S>(pub(crate) S);

impl<S: State> Rhs<S> {
    /// The values, in the order of the equations.
    pub fn as_slice(&self) -> &[S::Real] {
        self.0.as_slice()
    }
}

impl<S: State> core::ops::Deref for Rhs<S> {
    type Target = [S::Real];

    fn deref(&self) -> &[S::Real] {
        self.as_slice()
    }
}

impl<S: State> core::fmt::Debug for Rhs<S> {
    fn fmt(&self, out: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.as_slice().fmt(out)
    }
}

/// The number of values in a state.
pub const fn len_of<S: State>() -> usize {
    size_of::<S>() / size_of::<S::Real>()
}
