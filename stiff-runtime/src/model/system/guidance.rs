//! Systems that have a say in the steps, because their equations hold only along a branch that may
//! end. A reduced model is one: its slow manifold may fold.

use super::{Dynamics, Unknowns, Vector};
use crate::base::{Error, Step, Time, Tolerances, Weights};

/// What a guided system sees of the run. It may tighten the tolerances, and then weighs again.
pub struct Run<'a, Y: Dynamics> {
    /// Where the next step starts.
    pub state: &'a Vector<Y>,
    pub tolerances: &'a mut Tolerances<Unknowns<Y>, Y::Real>,
    pub weights: &'a mut Weights<Unknowns<Y>, Y::Real>,
    /// Whether the step size is given.
    pub is_fixed: bool,
}

/// The step that the driver has in mind.
#[derive(Clone, Copy)]
pub struct Proposal {
    pub time: Time,
    pub size: f64,
    pub longest_size: f64,
    /// The time that it must not pass.
    pub stop: f64,
}

/// What a guided system has the driver do next.
pub enum Course {
    /// A step of the method that does not pass this time.
    Step { stop: f64 },
    /// The system has covered this step by its own means, as on the way into a fold.
    OwnStep(Step),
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

/// The defaults are those of a system whose equations hold everywhere.
pub trait Guidance: Dynamics {
    /// Whether the driver calls any of the functions below.
    const IS_GUIDED: bool = false;

    /// Takes note of the relative and absolute tolerance of a variable of the model's state.
    fn tolerate(&mut self, _variable: usize, _tolerances: [f64; 2]) {}

    /// Called before each step.
    fn steer(&mut self, _run: &mut Run<Self>, proposal: Proposal) -> Result<Course, Error> {
        Ok(Course::Step { stop: proposal.stop })
    }

    /// Called after each step of the method. `interpolate` writes the unknowns at a fraction of it.
    fn review(
        &mut self,
        _run: &mut Run<Self>,
        _step: &Step,
        _interpolate: impl FnMut(f64, &mut [Self::Real]),
    ) -> Verdict {
        Verdict::Keep { longest_next: f64::INFINITY }
    }

    /// Whether an evaluation has found no branch since the last [`Guidance::steer`].
    fn is_lost(&self) -> bool {
        false
    }

    /// Whether the last step was a [`Course::OwnStep`]. If so, writes the unknowns at `t`.
    fn within_own_step(&mut self, _t: f64, _unknowns: &mut [Self::Real]) -> bool {
        false
    }

    /// The states along the last step, if it was a [`Course::OwnStep`].
    #[cfg(feature = "std")]
    fn own_path(&self) -> Option<std::sync::Arc<crate::base::Path>> {
        None
    }
}
