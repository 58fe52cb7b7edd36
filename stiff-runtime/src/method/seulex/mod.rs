//! Extrapolation of the linearly implicit Euler method (Deuflhard; Hairer and Wanner, *Solving
//! Ordinary Differential Equations II*, sections IV.9 and VI.5).

mod core;
mod runs;
pub mod table;

use self::core::SeulexCore;
use super::Method;
use crate::model::system::Dynamics;
use crate::scalar::dispatch::{Portable, Tuned};
use crate::step::Dispatched;

/// Extrapolation of the linearly implicit Euler method, with variable order from 3 to 8.
///
/// It solves no nonlinear equations and keeps no history. A step takes one Jacobian, and one
/// factorisation for each order. Like the Rosenbrock methods, it is unreliable where the stiff
/// directions turn with the solution.
///
/// ```
/// use stiff::prelude::*;
///
/// sp_system! {
///     struct Decay {
///         state y = 1;
///         der(y) = -y;
///     }
/// }
///
/// let model = Decay::default();
/// let end = Solver::new().method(Seulex).solve_end(&model, model.initial_state(), 0.0..1.0)?;
/// assert!((end.y - (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Seulex {
    order: Option<usize>,
}

/// [`struct@Seulex`] with its defaults.
#[allow(non_upper_case_globals, reason = "it reads like the methods that have no options")]
pub const Seulex: Seulex = Seulex { order: None };

impl Seulex {
    /// Keeps to one order, from 2 to 8. With a fixed step size and no order given, the tolerance
    /// decides it.
    pub const fn order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }
}

impl Method for Seulex {
    type Core<Y: Dynamics> = Dispatched<SeulexCore<Y, Tuned>, SeulexCore<Y, Portable>>;

    #[cfg_attr(optimised, inline(always))]
    fn core<Y: Dynamics>(&self, portable: bool) -> Self::Core<Y> {
        Dispatched::new(
            portable,
            |instructions| SeulexCore::new(self.order, instructions),
            |instructions| SeulexCore::new(self.order, instructions),
        )
    }
}
