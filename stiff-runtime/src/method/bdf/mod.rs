//! Backward differentiation formulas with variable coefficients (Hairer, Nørsett and Wanner,
//! *Solving Ordinary Differential Equations I*, section III.5).

mod core;
mod corrector;
mod history;
mod selection;
mod start;

use self::core::BdfCore;
use super::Method;
use crate::linear::pattern::Pattern;
use crate::model::system::{Dynamics, Slots};
use crate::scalar::dispatch::{Portable, Tuned};
use crate::step::Dispatched;
use crate::storage::Length;

/// Order 6 is stable only within 18° of the negative axis.
const HIGHEST_ORDER: usize = 5;
/// Up to this many entries, even an LU that loops over tables costs little more than a solve.
const MOST_CHEAP_SLOTS: usize = 100;

/// The backward differentiation formulas of orders 1 to 5, with variable order and step size.
///
/// A step is cheap, so they suit large models and costly right-hand sides. Above order 2 they are
/// not A-stable, and after every discontinuity they begin again at order 1.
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
/// for solver in [Solver::new().method(Bdf), Solver::new().method(Bdf.order(3)).fixed_step_size(0.01)] {
///     let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0)?;
///     assert!((end.y - (-1.0_f64).exp()).abs() < 1e-5);
/// }
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Bdf {
    highest_order: usize,
    is_order_fixed: bool,
    is_full_newton: bool,
}

/// [`struct@Bdf`] with its defaults.
#[allow(non_upper_case_globals, reason = "it reads like the methods that have no options")]
pub const Bdf: Bdf =
    Bdf { highest_order: HIGHEST_ORDER, is_order_fixed: false, is_full_newton: false };

/// Whether a factorisation costs several solves: where the LU loops over tables, and is not tiny.
/// Its factors are then kept, and the step size is held so that they stay right.
const fn is_lu_costly<Y: Dynamics>() -> bool {
    !<Y::Pattern as Pattern>::UNROLLED && Slots::<Y>::LEN > MOST_CHEAP_SLOTS
}

impl Default for Bdf {
    fn default() -> Self {
        Bdf
    }
}

impl Bdf {
    /// Keeps to one order, from 1 to 5. With a fixed step size, the starting values are computed
    /// so that this order holds; otherwise the first steps climb to it.
    pub const fn order(self, order: usize) -> Self {
        Self { highest_order: order, is_order_fixed: true, ..self }
    }

    /// Varies the order from 1 up to this one, at most 5. Up to 2 the formulas are A-stable.
    pub const fn max_order(self, order: usize) -> Self {
        Self { highest_order: order, is_order_fixed: false, ..self }
    }

    /// Takes a fresh Jacobian in every iteration, and never trusts the first iteration alone. This
    /// is for models whose stiff directions turn with the solution.
    pub const fn full_newton(self) -> Self {
        Self { is_full_newton: true, ..self }
    }
}

impl Method for Bdf {
    type Core<Y: Dynamics> = Dispatched<BdfCore<Y, Tuned>, BdfCore<Y, Portable>>;

    #[cfg_attr(optimised, inline(always))]
    fn core<Y: Dynamics>(&self, portable: bool) -> Self::Core<Y> {
        Dispatched::new(
            portable,
            |instructions| BdfCore::new(*self, instructions),
            |instructions| BdfCore::new(*self, instructions),
        )
    }
}
