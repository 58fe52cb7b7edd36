//! Singular perturbation: the reduced model, the slow manifold, folds and layers.
//!
//! The macro compiles the reduced equations as a model of their own, the [`Limit`], which takes the
//! ordinary path. What is here keeps a run on its branch.
//!
//! | job | modules |
//! | --- | --- |
//! | what the driver sees | `system`, `guide`, `report` |
//! | the critical manifold, and whether it attracts | `manifold`, `signals`, `large`, `scan` |
//! | finding a branch | `landing`, `march`, `flow`, `fibres` |
//! | where it ends | `approach`, `endings` |
//! | higher orders | `orders`, `expansion`, `shift`, `singular` |
//! | for analysis | `critical`, `composite`, `layer` |

mod approach;
pub mod auxiliary;
#[cfg(feature = "std")]
mod composite;
#[cfg(feature = "std")]
mod critical;
mod endings;
mod expansion;
mod fibres;
mod flow;
mod guide;
mod landing;
mod large;
#[cfg(feature = "std")]
mod layer;
mod manifold;
mod march;
mod orders;
mod report;
mod scan;
mod shift;
mod signals;
mod singular;
mod system;

#[cfg(feature = "std")]
pub use {composite::Composite, critical::CriticalPoint};

use crate::base::{Error, Field};
use crate::model::compiled::Compiled;
use crate::model::reduced::limit::Limit;
use crate::model::reduced::{Reduced, Reduces};
use crate::model::system::Coordinates;
use crate::model::{Equations, Model, Rhs, State, Visitor};
use crate::scalar::{Real, first_not_finite};
pub use expansion::with_epsilons;
pub use fibres::land_at_zero;
use manifold::{Manifold, Point, store, widened};
#[cfg(feature = "std")]
use nalgebra::DMatrix;
pub use singular::OUTPUTS;
#[cfg(feature = "std")]
pub use singular::{FIRST_ACTION, TRIGGERS};
pub use system::ReducedSystem;

/// A system, and unknowns on one of its branches.
type Landed<M, const F: bool> = (ReducedSystem<M, F>, Unknowns<M, F>);
type Unknowns<M, const F: bool> = Point<<M as Reduces<F>>::Limit, <M as Equations>::Real>;

impl<M: Reduces<FASTEST>, const FASTEST: bool> Reduced<M, FASTEST> {
    /// Keeps the slow variables and puts the others on the slow manifold, on the attracting branch
    /// that the fast flow reaches from `state`. A run starts there; above order 0, after the shift
    /// that the layer gives to the slow variables.
    ///
    /// # Errors
    /// If the fast flow does not settle, if it rests at a fold or on a repelling branch, or if a
    /// fold is too near for the order.
    pub fn project(&self, t: f64, state: &M::State) -> Result<M::State, Error> {
        let (mut projected, (mut system, unknowns)) = (*state, self.landed(t, state)?);
        system.state_of(t, &unknowns, projected.as_mut_slice());
        Ok(projected)
    }

    /// An estimate of how far [`Reduced::project`] is from the true slow manifold: in each variable,
    /// the first term that the order leaves out.
    ///
    /// # Errors
    /// As [`Reduced::project`].
    pub fn error_estimate(&self, t: f64, state: &M::State) -> Result<M::State, Error> {
        let (mut estimate, (mut system, unknowns), next) =
            (*state, self.landed(t, state)?, self.order + 1);
        let u: Point<M::Limit> = widened(&unknowns);
        let terms = system.expanded(t, &u, next, |own| own.sum(0, next..=next));
        if let Some(at) = first_not_finite(&terms) {
            return Err(orders::Breakdown::NotSmooth(at)
                .error::<M>(&system.manifold.state(t, &u), next)
                .at(t));
        }
        store(&terms, estimate.as_mut_slice());
        Ok(estimate)
    }

    /// The point of the critical manifold `g = 0` that has the slow variables of `guess` and that
    /// Newton's method finds from it, whether it attracts or not. Above order 0 its state,
    /// rates and Jacobian are those of the slow manifold.
    ///
    /// # Errors
    /// If no root is found.
    #[cfg(feature = "std")]
    pub fn critical_point(
        &self,
        t: f64,
        guess: &M::State,
    ) -> Result<CriticalPoint<M::State>, Error> {
        self.checked(t, guess)?.critical_point(t, guess).map_err(|error| error.at(t))
    }

    fn landed(&self, t: f64, state: &M::State) -> Result<Landed<M, FASTEST>, Error> {
        let (mut system, mut unknowns) =
            (self.checked(t, state)?, Point::<M::Limit, _>::filled(M::Real::ZERO));
        system.reduced.jumps = false;
        system.project(t, state.as_slice(), &mut unknowns).map_err(|error| error.at(t))?;
        Ok((system, unknowns))
    }

    fn checked(&self, t: f64, state: &M::State) -> Result<ReducedSystem<M, FASTEST>, Error> {
        if !t.is_finite() {
            return Err(Error::invalid("the time is {}; it must be finite").with([t]));
        } else if let Some(variable) = first_not_finite(state.as_slice()) {
            return Err(Error::invalid("the value of {name} is {}; give it a finite one")
                .about(Compiled::<M>::name(variable))
                .with([state.as_slice()[variable].get()]));
        }
        ReducedSystem::at(self, t)
    }

    /// The model with the vanishing epsilons at zero.
    fn limit(&self) -> <M::Limit as Limit>::Full {
        with_epsilons::<M::Limit>(M::Limit::of(self.model.clone()).full(), |_| 0.0)
    }

    /// Its limit, if a run needs no more than lanes can do.
    fn for_lanes(&self) -> Option<M::Limit> {
        let is_plain =
            M::EVENTS.is_empty() && !Manifold::<M::Limit>::HAS_LARGE_BLOCKS && !self.neutral;
        (is_plain && self.order == 0).then(|| Limit::of(self.model.clone()))
    }
}

/// Its `phi`, Jacobian and `M` are the model's with the epsilons at zero. For those of the slow
/// variables alone, see [`Reduced::critical_point`].
impl<M: Reduces<FASTEST>, const FASTEST: bool> Model for Reduced<M, FASTEST> {
    type State = M::State;
    type Outputs = M::Outputs;
    type System = ReducedSystem<M, FASTEST>;
    const OUTPUTS: &'static [Field] = M::OUTPUTS;

    fn visit(visitor: impl Visitor<Self>) {
        visitor.reduced::<M::Limit>(|reduced| &reduced.model, Self::for_lanes);
    }

    fn initial_state(&self) -> M::State {
        self.model.initial_state()
    }

    fn rhs(&self, t: f64, state: &M::State) -> Rhs<M::State> {
        Model::rhs(&self.limit(), t, state)
    }

    #[cfg(feature = "std")]
    fn jacobian(&self, t: f64, state: &M::State) -> DMatrix<M::Real> {
        Model::jacobian(&self.limit(), t, state)
    }

    #[cfg(feature = "std")]
    fn mass_matrix(&self) -> DMatrix<M::Real> {
        self.limit().mass_matrix()
    }

    fn outputs(&self, t: f64, state: &M::State) -> M::Outputs {
        let mut outputs = Model::outputs(&self.model, t, state);
        if const { !M::Limit::LAYOUT.singular.is_empty() }
            && M::Limit::LAYOUT.singular(OUTPUTS).next().is_some()
        {
            let mut system = ReducedSystem::new(self.clone());
            system.refresh(t).ok();
            let u = system.rejoined(t, state.as_slice());
            system.limits(t, &u, OUTPUTS, &mut |place, value, _| {
                outputs.as_mut_slice()[place] = Real::of(value)
            });
        }
        outputs
    }
}
