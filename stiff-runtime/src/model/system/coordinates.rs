//! The way between a user's model and state, and the unknowns that are integrated.

use super::Dynamics;
use crate::base::{Error, Name};
use crate::model::{Model, State};

pub type StateOf<Y> = <<Y as Coordinates>::Model as Model>::State;

/// The unknowns are usually the model's variables. A reduced model has fewer, arc length one more.
pub trait Coordinates: Dynamics {
    type Model: Model;

    /// Whether [`Coordinates::enter`] and [`Coordinates::expand`] only copy.
    const UNKNOWNS_ARE_STATE: bool = true;

    /// Whether a run may set absolute tolerances by the sizes of the unknowns. Their equations must be
    /// exact to rounding.
    const FINDS_SCALES: bool = Self::UNKNOWNS_ARE_STATE;

    /// Call [`Coordinates::refresh`] before any evaluation.
    fn new(model: Self::Model) -> Self;
    fn model(&self) -> &Self::Model;
    fn model_mut(&mut self) -> &mut Self::Model;
    /// Checks the parameters and recomputes what depends on them.
    fn refresh(&mut self, t: f64) -> Result<(), Error>;

    /// The name of a variable of the model's state.
    fn name(variable: usize) -> Name;
    /// The variable whose name and tolerances an unknown takes.
    fn variable_of(&self, unknown: usize) -> usize {
        unknown
    }
    /// The typical size of a variable, if the model declares one.
    fn declared_scale(_variable: usize) -> Option<f64> {
        None
    }
    fn has_declared_scale(unknown: usize) -> bool {
        Self::declared_scale(unknown).is_some()
    }
    /// The array of unknowns to which one belongs.
    fn array_of(unknown: usize) -> core::ops::Range<usize> {
        unknown..unknown + 1
    }

    /// The unknowns of a state.
    fn enter(
        &mut self,
        _t: f64,
        state: &[Self::Real],
        unknowns: &mut [Self::Real],
    ) -> Result<(), Error> {
        unknowns.copy_from_slice(state);
        Ok(())
    }
    /// Refuses a start that was far from the constraints, now that it has become these unknowns.
    fn check_start(
        &mut self,
        _t: f64,
        _state: &[Self::Real],
        _unknowns: &[Self::Real],
    ) -> Result<(), Error> {
        Ok(())
    }
    /// The state of given unknowns.
    fn expand(&mut self, _t: f64, unknowns: &[Self::Real], state: &mut [Self::Real]) {
        state.copy_from_slice(unknowns);
    }
    /// Mends an interpolated state where the model demands more than the tolerance gives.
    fn settle(_model: &Self::Model, _t: f64, _state: &mut [Self::Real]) -> Result<(), Error> {
        Ok(())
    }

    /// The same for a state on the path of a step that the system took itself.
    fn settle_path(_model: &Self::Model, _t: f64, _state: &mut [Self::Real]) -> Result<(), Error> {
        Ok(())
    }

    /// A state's values, whose type the bounds of the traits leave unsaid.
    fn values(state: &StateOf<Self>) -> &[Self::Real] {
        bytemuck::cast_slice(state.as_slice())
    }

    fn values_mut(state: &mut StateOf<Self>) -> &mut [Self::Real] {
        bytemuck::cast_slice_mut(state.as_mut_slice())
    }
}
