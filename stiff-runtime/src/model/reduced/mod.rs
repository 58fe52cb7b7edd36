//! What a user holds of a reduced model, and what the macro writes for it. Solving one is a
//! transform.

pub mod hidden;
pub mod limit;

use super::Equations;
use core::ops::{Deref, DerefMut};
use limit::Limit;

/// A model that has a reduction: of all its fast scales, or of the fastest alone.
///
/// It is the bound for a function that calls [`Model::reduced`](crate::Model::reduced);
/// `Reducible<true>` is that for `reduced_fastest`. The trait is sealed: only the macro implements it.
///
/// ```
/// use stiff::Reducible;
/// use stiff::prelude::*;
///
/// fn slow_end<M: Reducible>(model: &M) -> Result<M::State, stiff::Error> {
///     Ok(Solver::new().solve_end(&model.reduced(), model.initial_state(), 0.0..1.0)?)
/// }
///
/// sp_system! {
///     struct Motor { epsilon eps = 0.02; slow w; fast i; der(w) = i; eps*der(i) = 1 - w - i; }
/// }
/// assert!((slow_end(&Motor::default())?.i - (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), stiff::Error>(())
/// ```
pub trait Reducible<const FASTEST: bool = false>: Reduces<FASTEST> + Equations<Real = f64> {}

impl<M: Reduces<FASTEST> + Equations<Real = f64>, const FASTEST: bool> Reducible<FASTEST> for M {}

/// As [`Reducible`], in either precision.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no such reduced model",
    label = "nothing to reduce",
    note = "`reduced` needs an `sp_system!` model with fast or algebraic variables, or with \
            a singular mass matrix",
    note = "`reduced_fastest` also needs several epsilons that give different time scales"
)]
pub trait Reduces<const FASTEST: bool = false>: Equations {
    type Limit: Limit<Written = Self, Real = <Self as Equations>::Real>;
}

/// A model's slow dynamics: its fast and algebraic variables are slaved to the slow ones, which alone
/// are integrated. It is made by [`Model::reduced`](crate::Model::reduced), and goes wherever a model goes.
///
/// It has the model's state, outputs and events, and dereferences to the model for its parameters.
/// A run ends in an error where the reduction stops holding. The page "Reduction" of the
/// manual has the details.
///
/// ```
/// use stiff::prelude::*;
///
/// sp_system! {
///     struct VanDerPol {
///         epsilon eps = 1e-6;
///         slow y = 2/3;
///         fast z = 2;
///         der(y) = -z;
///         eps * der(z) = y - (z^3/3 - z);
///     }
/// }
///
/// let model = VanDerPol::default();
/// let solver = Solver::new().method(Tsit5).rtol(1e-9).atol(1e-9);
/// let cycle = solver.solve(&model.reduced().jumps(true), model.initial_state(), 0.0..1.0)?;
/// let jump = &cycle.events()[0];
/// assert!((jump.time() - (1.5 - 2.0_f64.ln())).abs() < 1e-8);
/// assert!((jump.state().z + 2.0).abs() < 1e-8);
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Reduced<M, const FASTEST: bool = false> {
    pub(crate) model: M,
    pub(crate) order: usize,
    pub(crate) jumps: bool,
    pub(crate) neutral: bool,
}

impl<M, const FASTEST: bool> Reduced<M, FASTEST> {
    pub(crate) fn new(model: M) -> Self {
        Self { model, order: 0, jumps: false, neutral: false }
    }

    /// Keeps the terms of the slow manifold through `ε^order`, from 0, the default, to 4. The error is
    /// then of the order of `ε^(order + 1)`, after the initial layer.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Whether a run that reaches a fold follows the fast flow to the next attracting branch and
    /// goes on. Each jump is recorded as an event named `"jump"`. The default is to fail there.
    pub fn jumps(self, jumps: bool) -> Self {
        Self { jumps, ..self }
    }

    /// Whether a branch may have a fast oscillation that neither grows nor decays, as an undamped spring
    /// has. The run then gives the motion without it. The default is to refuse such a branch, since the
    /// true solution never settles on it.
    pub fn neutral(self, neutral: bool) -> Self {
        Self { neutral, ..self }
    }
}

impl<M: Reduces> Reduced<M, true> {
    /// Reduces the remaining scales too, with the same options.
    pub fn reduced(&self) -> Reduced<M> {
        Reduced {
            model: self.model.clone(),
            order: self.order,
            jumps: self.jumps,
            neutral: self.neutral,
        }
    }
}

impl<M, const FASTEST: bool> Deref for Reduced<M, FASTEST> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.model
    }
}

impl<M, const FASTEST: bool> DerefMut for Reduced<M, FASTEST> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.model
    }
}
