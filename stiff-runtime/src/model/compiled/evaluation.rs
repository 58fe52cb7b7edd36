//! The functions of [`Model`](crate::Model) for a model that the macro wrote. Its code calls them.

use super::{Compiled, evaluate};
use crate::linear::Column;
use crate::model::lowered::Lowered;
use crate::model::system::Dynamics;
use crate::model::{Equations, Rhs, State};
use crate::scalar::Real;
use bytemuck::Zeroable;
#[cfg(feature = "std")]
use {
    crate::linear::to_matrix, crate::model::prepared::Widened, crate::model::system::Slots,
    crate::scalar::dual::Dual, crate::storage::Array, nalgebra::DMatrix,
};

pub fn initial_state<E: Equations>(model: &E) -> E::State {
    let (mut system, mut state) = (Compiled::at(model, 0.0), E::State::zeroed());
    evaluate!(system, initial, state.as_mut_slice());
    state
}

pub fn rhs<E: Equations>(model: &E, t: f64, state: &E::State) -> Rhs<E::State> {
    let mut rates = E::State::zeroed();
    let mut system = Compiled::at(model, t);
    if const { E::Lowered::HIDDEN.is_any() } {
        let inputs = system.prepared.inputs(E::Real::ZERO);
        E::Lowered::written_rhs(
            &inputs,
            Real::of(t),
            state.as_slice(),
            rates.as_mut_slice(),
            &mut system.scratch,
        );
    } else {
        system.rhs(t, state.as_slice(), rates.as_mut_slice());
    }
    Rhs(rates)
}

/// The slopes of `phi` as it was written, or those of `M x` in `x`.
#[cfg(feature = "std")]
fn written_slopes<E: Equations>(
    model: &E,
    t: f64,
    state: &[E::Real],
    of_mass: bool,
) -> DMatrix<E::Real> {
    let (size, system, time) = (state.len(), Compiled::at(model, t), Dual::new(t, 0.0));
    let (inputs, mut matrix) =
        (Widened(&system.prepared, time), DMatrix::from_element(size, size, E::Real::ZERO));
    let (mut values, mut scratch) = (std::vec![time; size], Array::<E::Scratch, _>::filled(time));
    for column in 0..size {
        let mut from = std::vec![Dual::default(); 2 * size];
        from.iter_mut().zip(state).for_each(|(from, value)| *from = Dual::new(value.get(), 0.0));
        from[column + usize::from(of_mass) * size].slope = 1.0;
        if of_mass {
            E::Lowered::written_mass_times(&inputs, time, &from, &mut values, &mut scratch);
        } else {
            E::Lowered::written_rhs(&inputs, time, &from, &mut values, &mut scratch);
        }
        (0..size).for_each(|row| matrix[(row, column)] = Real::of(values[row].slope));
    }
    matrix
}

#[cfg(feature = "std")]
pub fn jacobian<E: Equations>(model: &E, t: f64, state: &E::State) -> DMatrix<E::Real> {
    if const { E::Lowered::HIDDEN.is_any() } {
        return written_slopes(model, t, state.as_slice(), false);
    }
    let mut slots = Array::<Slots<Compiled<E>>, _>::filled(E::Real::ZERO);
    Compiled::at(model, t).jacobian(t, state.as_slice(), &mut slots);
    to_matrix::<E::Pattern, _>(&slots)
}

#[cfg(feature = "std")]
pub fn mass_matrix<E: Equations>(model: &E) -> DMatrix<E::Real> {
    if const { E::Lowered::HIDDEN.is_any() } {
        return written_slopes(model, 0.0, model.initial_state().as_slice(), true);
    }
    let mut slots = Array::<Slots<Compiled<E>>, _>::filled(E::Real::ZERO);
    let mut system = Compiled::at(model, 0.0);
    evaluate!(system, mass, &mut slots);
    to_matrix::<E::Pattern, _>(&slots)
}

pub fn outputs<E: Equations>(model: &E, t: f64, state: &E::State) -> E::Outputs {
    let (mut system, mut outputs) = (Compiled::at(model, t), E::Outputs::zeroed());
    if const { E::Lowered::HIDDEN.in_outputs } {
        let mut unknowns = Column::<E::Pattern, _>::filled(E::Real::ZERO);
        E::Lowered::complete(model, t, state.as_slice(), &mut unknowns);
        unknowns[..Compiled::<E>::DECLARED].copy_from_slice(state.as_slice());
        evaluate!(system, write_outputs, E::Real::of(t), &unknowns, outputs.as_mut_slice());
    } else {
        evaluate!(system, write_outputs, E::Real::of(t), state.as_slice(), outputs.as_mut_slice());
    }
    outputs
}
