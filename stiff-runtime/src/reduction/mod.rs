//! Singular perturbation: the reduced model, the slow manifold, folds and layers.
//!
//! `split` is what the macro derives. Where all of it is in `closed` form, a run needs no more than
//! `system`, `guide` and `watch`. Otherwise it follows a `branch` of the standard `form`.
//!
//! Functions without type parameters are `#[inline]`: they are then compiled only in the programs
//! that reduce a model.

mod approach;
pub mod auxiliary;
mod branch;
mod closed;
mod composite;
mod critical;
mod dip;
mod endings;
mod expansion;
mod flow;
mod form;
mod guide;
mod layer;
mod limit;
mod newton;
mod report;
pub mod split;
mod stability;
mod system;
mod watch;

pub use composite::Composite;
pub use critical::CriticalPoint;

use crate::error::Error;
use crate::model::compiled::Compiled;
use crate::model::system::System;
use crate::model::{Model, Rhs, State, first_not_finite};
use crate::storage::Array;
use branch::Branch;
use core::ops::{Deref, DerefMut};
use expansion::{Expansion, HIGHEST_ORDER};
use form::Form;
use nalgebra::DMatrix;
use split::{Reducible, Split};

/// A model's slow dynamics: its fast and algebraic variables are slaved to the slow ones, which alone
/// are integrated. It is made by [`Model::reduced`], and goes wherever a model goes.
///
/// It has the model's state, outputs and events, and dereferences to the model for its parameters.
/// A run ends in an error where the reduction stops holding. The page `docs/reduction.md` of the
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Reduced<M, const FASTEST: bool = false> {
    model: M,
    order: usize,
    jumps: bool,
}

impl<M, const FASTEST: bool> Reduced<M, FASTEST> {
    pub(crate) fn new(model: M) -> Self {
        Self { model, order: 0, jumps: false }
    }

    /// Keeps the terms of the slow manifold through `ε^order`, from 0, the default, to 4. From a start
    /// on that manifold the error is of the order of `ε^(order + 1)`.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Whether a run that reaches a fold follows the fast flow to the next attracting branch and
    /// goes on. Each jump is recorded as an event named `"jump"`. The default is to fail there.
    pub fn jumps(self, jumps: bool) -> Self {
        Self { jumps, ..self }
    }
}

impl<M: Reducible> Reduced<M, true> {
    /// Reduces the remaining scales too, with the same options.
    pub fn reduced(&self) -> Reduced<M> {
        Reduced { model: self.model.clone(), order: self.order, jumps: self.jumps }
    }
}

impl<M: Reducible<FASTEST>, const FASTEST: bool> Reduced<M, FASTEST> {
    /// Keeps the slow variables and puts the others on the slow manifold, on the attracting branch
    /// that the fast flow reaches from `state`. A run starts there.
    ///
    /// # Errors
    /// If the fast flow does not settle, if it rests at a fold or on a repelling branch, or if a
    /// fold is too near for the order.
    pub fn project(&self, t: f64, state: &M::State) -> Result<M::State, Error> {
        let mut projected = *state;
        self.branch(t, state)?.found_state(projected.as_mut_slice());
        Ok(projected)
    }

    /// An estimate of how far [`Reduced::project`] is from the true slow manifold: in each variable,
    /// the first term that the order leaves out.
    ///
    /// # Errors
    /// As [`Reduced::project`].
    pub fn error_estimate(&self, t: f64, state: &M::State) -> Result<M::State, Error> {
        let (Branch { mut form, anchor, .. }, mut estimate) = (self.branch(t, state)?, *state);
        let mut expansion = Expansion::new(&mut form);
        expansion.expand(&mut form, &anchor, self.order + 1);
        let terms: std::vec::Vec<f64> =
            expansion.v.iter().map(|v| v[(0, self.order + 1)]).collect();
        if let Some(at) = first_not_finite(&terms) {
            return Err(expansion::Breakdown::NotSmooth(at)
                .error(&form, &anchor, self.order + 1)
                .at(t));
        }
        form.to_state(&terms, estimate.as_mut_slice());
        Ok(estimate)
    }

    /// The point of the critical manifold `g = 0` that has the slow variables of `guess` and that
    /// Newton's method finds from it, whether it attracts or not. The order plays no part.
    ///
    /// # Errors
    /// If no root is found.
    pub fn critical_point(
        &self,
        t: f64,
        guess: &M::State,
    ) -> Result<CriticalPoint<M::State>, Error> {
        CriticalPoint::near(self.checked_form(t, guess)?, t, *guess).map_err(|error| error.at(t))
    }

    fn branch(&self, t: f64, state: &M::State) -> Result<Branch, Error> {
        let form = self.checked_form(t, state)?;
        Branch::enter(form, self.effective_order(), false, t, state.as_slice())
            .map_err(|error| error.at(t))
    }

    fn checked_form(&self, t: f64, state: &M::State) -> Result<Form, Error> {
        self.check_order()?;
        if !t.is_finite() {
            return Err(Error::invalid("the time is {}; it must be finite").with([t]));
        } else if let Some(variable) = first_not_finite(state.as_slice()) {
            return Err(Error::invalid("the value of {name} is {}; give it a finite one")
                .about(Compiled::<M>::name(variable))
                .with([state.as_slice()[variable]]));
        }
        Compiled::new(self.model.clone()).refresh(t)?;
        self.form(t, &[])
    }

    fn form(&self, side: f64, tolerances: &[[f64; 2]]) -> Result<Form, Error> {
        Form::new::<M, M::Split>(&self.model, side, tolerances)
    }

    fn check_order(&self) -> Result<(), Error> {
        if self.order <= HIGHEST_ORDER {
            return Ok(());
        }
        Err(Error::invalid("the order of the reduced model is {}; it can be at most {}")
            .with([self.order as f64, HIGHEST_ORDER as f64]))
    }

    /// Zero if every epsilon is, since all further terms then vanish.
    #[inline]
    fn effective_order(&self) -> usize {
        if self.order == 0 {
            return 0;
        }
        let mut parameters = Array::<M::Parameters, f64>::filled(0.0);
        self.model.read_parameters(&mut parameters);
        let has_terms = M::Split::LAYOUT.vanishing.iter().any(|&index| parameters[index] != 0.0);
        if has_terms { self.order.min(HIGHEST_ORDER) } else { 0 }
    }

    /// The model with the vanishing epsilons at zero.
    fn limit(&self) -> M {
        let (mut limit, mut parameters) =
            (self.model.clone(), Array::<M::Parameters, f64>::filled(0.0));
        limit.read_parameters(&mut parameters);
        M::Split::LAYOUT.vanishing.iter().for_each(|&index| parameters[index] = 0.0);
        limit.write_parameters(&parameters);
        limit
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

/// Its `phi`, Jacobian and `M` are the model's with the epsilons at zero. For those of the slow
/// variables alone, see [`Reduced::critical_point`].
impl<M: Reducible<FASTEST>, const FASTEST: bool> Model for Reduced<M, FASTEST> {
    type State = M::State;
    type Outputs = M::Outputs;
    type System = system::ReducedSystem<M, FASTEST>;

    fn initial_state(&self) -> M::State {
        self.model.initial_state()
    }

    fn rhs(&self, t: f64, state: &M::State) -> Rhs<M::State> {
        Model::rhs(&self.limit(), t, state)
    }

    fn jacobian(&self, t: f64, state: &M::State) -> DMatrix<f64> {
        Model::jacobian(&self.limit(), t, state)
    }

    fn mass_matrix(&self) -> DMatrix<f64> {
        self.limit().mass_matrix()
    }

    fn outputs(&self, t: f64, state: &M::State) -> M::Outputs {
        Model::outputs(&self.model, t, state)
    }
}
