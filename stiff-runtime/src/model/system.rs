//! A model as the driver and the methods see it.

use super::equations::{EventRule, Field};
use super::{Model, State};
use crate::error::{Error, Name};
use crate::linear::pattern::Pattern;
use crate::method::{Core, Work};
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, Length};
use crate::time::{Step, Time};

pub type Unknowns<Y> = <<Y as System>::Pattern as Pattern>::Unknowns;
pub type StateOf<Y> = <<Y as System>::Model as Model>::State;
pub type Slots<Y> = <<Y as System>::Pattern as Pattern>::Slots;
/// One value for each unknown.
pub type Vector<Y, T = <Y as System>::Real> = Array<Unknowns<Y>, T>;

/// The firing times of a timed event.
pub enum Schedule {
    Once(f64),
    Periodic { period: f64, first: Option<f64> },
}

/// What a guided system has the driver do next.
pub enum Course {
    /// A step of the method that does not pass this time.
    Step { stop: f64 },
    /// The system has covered this step by its own means.
    Leap(Step),
    /// The equations have changed, and perhaps the state with them.
    Restart { has_shifted: bool },
    /// The state has jumped, which counts as an event.
    Jump,
}

/// What a guided system makes of a step that the method has accepted.
pub enum Verdict {
    Keep { longest_next: f64 },
    Redo { factor: f64 },
}

/// `M u' = phi(t, u)` in the unknowns that are integrated, with whatever its evaluation needs.
///
/// The unknowns are usually the model's variables. A reduced model has fewer.
pub trait System: Clone {
    type Model: Model;
    type Real: Real;
    type Pattern: Pattern;
    /// Working room for [`System::rhs_lanes`] and [`System::mass_times`].
    type Scratch: Length;
    type Events: Length;

    const AUTONOMOUS: bool;
    const IDENTITY_MASS: bool;
    /// Whether the right-hand side may jump inside a step.
    const JUMPS: bool;
    /// Whether [`System::rhs_lanes`] exists.
    const VECTORISES: bool = false;
    /// Whether [`System::enter`] and [`System::expand`] only copy.
    const UNKNOWNS_ARE_STATE: bool = true;
    /// Whether [`System::steer`] and [`System::review`] are asked round every step.
    const IS_GUIDED: bool = false;
    const HAS_NONNEGATIVE: bool = false;
    const HAS_SWITCHES: bool = false;
    const EVENTS: &'static [EventRule] = &[];
    const OUTPUTS: &'static [Field] = &[];

    /// Call [`System::refresh`] before any evaluation.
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
    /// The typical size of a variable, which multiplies its absolute tolerance.
    fn scale(_variable: usize) -> f64 {
        1.0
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
    /// The state of given unknowns.
    fn expand(&mut self, _t: f64, unknowns: &[Self::Real], state: &mut [Self::Real]) {
        state.copy_from_slice(unknowns);
    }
    /// Mends an interpolated state where the model demands more than the tolerance gives.
    fn settle(_model: &Self::Model, _t: f64, _state: &mut [Self::Real]) -> Result<(), Error> {
        Ok(())
    }

    fn rhs(&mut self, t: f64, u: &[Self::Real], out: &mut [Self::Real]);
    /// Whether [`System::rhs_lanes`] serves the model as it now is.
    #[inline(always)]
    fn vectorises(&self) -> bool {
        Self::VECTORISES
    }
    /// The right-hand side at several points at once.
    fn rhs_lanes<L: Lanes<Real = Self::Real>>(
        &self,
        _t: L,
        _u: &[L],
        _out: &mut [L],
        _scratch: &mut [L],
    ) {
    }
    /// By slot. Slots that are always zero may be left alone.
    fn jacobian(&mut self, t: f64, u: &[Self::Real], out: &mut [Self::Real]);
    /// Entries that are always zero may be left alone. A difference must stay within `step` of `t`.
    fn time_derivative(&mut self, t: f64, step: f64, u: &[Self::Real], out: &mut [Self::Real]);
    /// By slot.
    fn mass(&self) -> &[Self::Real];
    fn mass_times<L: Lanes<Real = Self::Real>>(&self, x: &[L], out: &mut [L], scratch: &mut [L]);

    /// Whether [`System::mass_times`] keeps digits that the entries of [`System::mass`] have lost.
    #[inline(always)]
    fn has_delicate_mass(&self) -> bool {
        false
    }

    /// The unknowns that must stay at or above zero.
    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        core::iter::empty()
    }
    /// Raises negative unknowns to zero after a step. Tells whether the equations changed with it,
    /// because they hold an unknown at zero from here on.
    fn clip(&mut self, _t: f64, _u: &mut [Self::Real]) -> bool {
        false
    }

    /// Takes the branches that hold just after `t` on the way to `limit`, and gives the time of the
    /// next known discontinuity, or an infinity.
    fn begin_segment(&mut self, t: f64, limit: f64) -> f64 {
        f64::INFINITY.copysign(limit - t)
    }

    /// Writes the function of each crossing event at that event's index.
    fn crossings(&mut self, _t: f64, _u: &[Self::Real], _out: &mut [Self::Real]) {}
    fn schedule(&self, _event: usize) -> Option<Schedule> {
        None
    }
    /// Runs an event's action on a full state and on the model.
    fn act(&mut self, _event: usize, _t: f64, _state: &mut [Self::Real]) -> Result<(), Error> {
        Ok(())
    }

    /// Tells a guided system the relative and absolute tolerance of a variable of the state.
    fn tolerate(&mut self, _variable: usize, _tolerances: [f64; 2]) {}
    /// Decides on the way from `time` to `stop`, given the next and the longest step size.
    fn steer(_work: &mut Work<Self>, _: Time, _: [f64; 2], stop: f64) -> Result<Course, Error> {
        Ok(Course::Step { stop })
    }
    fn review(_work: &mut Work<Self>, _core: &mut impl Core<Self>, _step: &Step) -> Verdict {
        Verdict::Keep { longest_next: f64::INFINITY }
    }
    /// Whether an evaluation has found no branch since the last [`System::steer`].
    fn is_lost(&self) -> bool {
        false
    }
    /// Whether the last step was a leap. If so, writes the unknowns at `t`.
    fn within_leap(&mut self, _t: f64, _unknowns: &mut [Self::Real]) -> bool {
        false
    }
    /// The states along the last step, if it was a leap.
    #[cfg(feature = "std")]
    fn leap(&self) -> Option<std::sync::Arc<crate::solution::Path>> {
        None
    }

    /// Runs in SIMD lanes those systems of a batch that can be.
    #[cfg(feature = "std")]
    fn batch(_method: &impl crate::Method, _job: &mut crate::batch::Job<Self::Model>) {}

    /// For a model with one slow and one fast variable: the index of the fast one, and its rate in
    /// the fast time at `epsilon = 0`.
    #[cfg(feature = "plot")]
    fn fast_rate(_model: &Self::Model, _t: f64) -> Option<(usize, impl FnMut([f64; 2]) -> f64)> {
        None::<(usize, fn([f64; 2]) -> f64)>
    }

    /// A state's values, whose type the bounds of the traits leave unsaid.
    fn values(state: &StateOf<Self>) -> &[Self::Real] {
        bytemuck::cast_slice(state.as_slice())
    }

    fn values_mut(state: &mut StateOf<Self>) -> &mut [Self::Real] {
        bytemuck::cast_slice_mut(state.as_mut_slice())
    }

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(self.variable_of(unknown))
    }
}

/// Evaluates a system on lanes: at once where that is possible and pays, else one lane at a time.
#[derive(Clone)]
pub struct Evaluator<Y: System, L: Lanes> {
    scratch: Array<Y::Scratch, L>,
    point: Vector<Y>,
    value: Vector<Y>,
}

impl<Y: System, L: Lanes<Real = Y::Real>> Evaluator<Y, L> {
    #[inline(always)]
    pub fn new(zero: L) -> Self {
        let vector = || Array::filled(Y::Real::ZERO);
        Self { scratch: Array::filled(zero), point: vector(), value: vector() }
    }

    /// The right-hand side in at least the first `lanes` lanes.
    #[inline(always)]
    pub fn rhs(
        &mut self,
        system: &mut Y,
        lanes: usize,
        t: L,
        u: &Vector<Y, L>,
        out: &mut Vector<Y, L>,
    ) {
        if const { !(Y::VECTORISES && L::TUNED) } || (Y::IS_GUIDED && !system.vectorises()) {
            self.lane_by_lane(system, lanes, t, u, out);
        } else if const { crate::linear::is_tiny::<Y::Pattern>() } {
            system.rhs_lanes(t, u, out, &mut self.scratch);
        } else {
            Self::shared_rhs(system, t, u, out, &mut self.scratch);
        }
    }

    #[inline(always)]
    fn shared_rhs(
        system: &Y,
        t: L,
        u: &Vector<Y, L>,
        out: &mut Vector<Y, L>,
        scratch: &mut Array<Y::Scratch, L>,
    ) {
        t.separately(
            #[inline(always)]
            move || system.rhs_lanes(t, u, out, scratch),
        );
    }

    #[inline(never)]
    fn lane_by_lane(&mut self, system: &mut Y, lanes: usize, t: L, u: &[L], out: &mut [L]) {
        for lane in 0..lanes.min(L::LANES) {
            self.point.iter_mut().zip(u).for_each(|(point, u)| *point = u.lanes()[lane]);
            system.rhs(t.lanes()[lane].get(), &self.point, &mut self.value);
            out.iter_mut()
                .zip(&*self.value)
                .for_each(|(out, &value)| out.lanes_mut()[lane] = value);
        }
    }

    /// `M x`, which is `x` itself or stands in `room`.
    #[inline(always)]
    pub fn mass_times<'a>(
        &mut self,
        system: &Y,
        x: &'a Vector<Y, L>,
        room: &'a mut Vector<Y, L>,
    ) -> &'a Vector<Y, L> {
        if const { Y::IDENTITY_MASS } {
            return x;
        }
        system.mass_times(x, room, &mut self.scratch);
        room
    }
}
