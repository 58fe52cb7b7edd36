//! Singular perturbation: the reduced model, the slow manifold, folds and layers.
//!
//! [`Split`] is what the macro derives. Where all of it is in `closed` form, a run needs no more than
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
mod stability;
mod system;
mod watch;

pub use composite::Composite;
pub use critical::CriticalPoint;

use crate::base::{Error, Field};
use crate::model::compiled::Compiled;
use crate::model::reduced::split::Split;
use crate::model::reduced::{Reduced, Reducible};
use crate::model::system::Coordinates;
use crate::model::{Model, Rhs, State, Visitor};
use crate::scalar::first_not_finite;
use crate::storage::Array;
use branch::Branch;
use expansion::{Expansion, HIGHEST_ORDER};
use form::Form;
use nalgebra::DMatrix;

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

/// Its `phi`, Jacobian and `M` are the model's with the epsilons at zero. For those of the slow
/// variables alone, see [`Reduced::critical_point`].
impl<M: Reducible<FASTEST>, const FASTEST: bool> Model for Reduced<M, FASTEST> {
    type State = M::State;
    type Outputs = M::Outputs;
    type System = system::ReducedSystem<M, FASTEST>;
    const OUTPUTS: &'static [Field] = M::OUTPUTS;

    fn visit(visitor: impl Visitor<Self>) {
        visitor.reduced::<M>(|reduced| &reduced.model);
    }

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
