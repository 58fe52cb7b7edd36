//! The functions of [`Model`](crate::Model) for a model that the macro wrote. Its code calls them.

use super::{Compiled, evaluate};
use crate::model::system::Dynamics;
use crate::model::{Equations, Rhs, State};
use crate::scalar::Real;
use bytemuck::Zeroable;
#[cfg(feature = "std")]
use {
    crate::linear::to_matrix, crate::model::system::Slots, crate::storage::Array, nalgebra::DMatrix,
};

pub fn initial_state<E: Equations>(model: &E) -> E::State {
    let (mut system, mut state) = (Compiled::at(model, 0.0), E::State::zeroed());
    evaluate!(system, initial, state.as_mut_slice());
    state
}

pub fn rhs<E: Equations>(model: &E, t: f64, state: &E::State) -> Rhs<E::State> {
    let mut rates = E::State::zeroed();
    Compiled::at(model, t).rhs(t, state.as_slice(), rates.as_mut_slice());
    Rhs(rates)
}

#[cfg(feature = "std")]
pub fn jacobian<E: Equations>(model: &E, t: f64, state: &E::State) -> DMatrix<E::Real> {
    let mut slots = Array::<Slots<Compiled<E>>, _>::filled(E::Real::ZERO);
    Compiled::at(model, t).jacobian(t, state.as_slice(), &mut slots);
    to_matrix::<E::Pattern, _>(&slots)
}

#[cfg(feature = "std")]
pub fn mass_matrix<E: Equations>(model: &E) -> DMatrix<E::Real> {
    let mut slots = Array::<Slots<Compiled<E>>, _>::filled(E::Real::ZERO);
    let mut system = Compiled::at(model, 0.0);
    evaluate!(system, mass, &mut slots);
    to_matrix::<E::Pattern, _>(&slots)
}

pub fn outputs<E: Equations>(model: &E, t: f64, state: &E::State) -> E::Outputs {
    let (mut system, mut outputs) = (Compiled::at(model, t), E::Outputs::zeroed());
    evaluate!(system, write_outputs, E::Real::of(t), state.as_slice(), outputs.as_mut_slice());
    outputs
}
