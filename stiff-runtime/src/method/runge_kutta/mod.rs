//! Runge-Kutta methods from any tableau (Hairer and Wanner, *Solving Ordinary Differential
//! Equations II*, sections IV.5 and VI.1).

mod blocks;
mod core;
mod families;
mod implicit;
mod order;
mod stability;
mod stages;
mod tableau;

pub use tableau::{Orders, Tableau};

use self::core::RungeKuttaCore;
use super::Method;
use crate::model::system::Dynamics;

/// The Runge-Kutta method of a [`Tableau`], for comparing methods more than for speed.
///
/// On a DAE it is the ε-embedding method unless [`RungeKutta::state_space_form`] is asked for.
/// Without a fixed step size, the error is estimated by repeating each step in two halves. Dense
/// output passes through shorter steps of the same method, which count in [`Stats`](crate::Stats).
///
/// ```
/// use stiff::prelude::*;
/// use stiff::{RungeKutta, Tableau};
///
/// sp_system! {
///     struct Cubic {
///         slow y = 1;
///         algebraic z = 1;
///         der(y) = -z^2;
///         0 = y^2 - z^3;
///     }
/// }
///
/// let model = Cubic::default();
/// let method = RungeKutta::new(Tableau::rk4()).state_space_form();
/// let solver = Solver::new().method(method).fixed_step_size(0.1);
/// let end = solver.solve_end(&model, model.initial_state(), 0.0..3.0)?;
/// assert!((end.z - 0.25).abs() < 1e-6);
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct RungeKutta {
    tableau: Tableau,
    is_state_space_form: bool,
    allows_divergence: bool,
}

impl RungeKutta {
    /// The method of `tableau`.
    pub fn new(tableau: Tableau) -> Self {
        Self { tableau, is_state_space_form: false, allows_divergence: false }
    }

    /// Solves the constraints of a DAE at every stage and at the end of every step. All variables
    /// then have the classical order, and explicit tableaux can be used.
    pub fn state_space_form(self) -> Self {
        Self { is_state_space_form: true, ..self }
    }

    /// Runs the ε-embedding method on a DAE even where theory says that it fails.
    pub fn allow_divergence(self) -> Self {
        Self { allows_divergence: true, ..self }
    }
}

impl Method for RungeKutta {
    type Core<Y: Dynamics> = RungeKuttaCore<Y>;

    fn core<Y: Dynamics>(&self, _: bool) -> Self::Core<Y> {
        RungeKuttaCore::new(self)
    }
}
