//! Systems that have a say in the steps, because their equations hold only along a branch that may
//! end. A reduced model is one: its slow manifold may fold.

use super::{Dynamics, Vector};
use crate::base::{Error, Step, Time};
use crate::model::reduced::hidden::Tolerance;
use crate::scalar::interval::Interval;

/// What a guided system sees of the run.
pub struct Run<'a, Y: Dynamics> {
    pub time: Time,
    /// Where the next step starts, and the errors that are tolerated there.
    pub state: &'a mut Vector<Y>,
    pub weights: &'a Vector<Y>,
    /// Where the last one started.
    pub previous: &'a Vector<Y>,
    pub rtol: f64,
    /// 1 or -1.
    pub direction: f64,
    /// Whether the step size is given.
    pub is_fixed: bool,
}

/// The step that the driver has in mind.
#[derive(Clone, Copy)]
pub struct Proposal {
    pub size: f64,
    pub longest_size: f64,
    /// The time that it must not pass.
    pub stop: f64,
}

/// What a guided system has the driver do next.
pub enum Course {
    /// A step of the method within these limits.
    Step { stop: f64, longest: f64 },
    /// The system has covered this step by its own means, as on the way into a fold.
    OwnStep(Step),
    /// The equations have changed, and the state with them.
    Restart,
    /// The state has jumped, which counts as an event.
    Jump,
}

/// The unknowns along a step of the method.
pub trait Trajectory<R> {
    fn at(&mut self, fraction: f64, out: &mut [R]);
    /// Bounds them over the whole step, and tells whether the method can.
    fn bound(&mut self, out: &mut [Interval<R>]) -> bool;
}

/// The defaults are those of a system whose equations hold everywhere.
pub trait Guidance: Dynamics {
    /// Whether the driver calls any of the functions below.
    const IS_GUIDED: bool = false;

    /// Takes note of the tolerance of a variable of the model's state.
    fn tolerate(&mut self, _variable: usize, _tolerance: Tolerance) {}

    /// Forgets the past, for a new run.
    fn forget(&mut self) {}

    /// The absolute tolerance above which an unknown could change its branch unseen.
    fn largest_atol(&self, _unknown: usize) -> f64 {
        f64::INFINITY
    }

    /// Replaces the constraints by their derivatives, for a method that takes none. Tells whether that
    /// has changed anything.
    fn differentiate_constraints(&mut self) -> bool {
        false
    }

    /// The factor on an attempt's error, of `norm` tolerances, for variables that are no unknowns.
    fn magnification(&mut self, _t: f64, _end_and_error: [&[Self::Real]; 2], _norm: f64) -> f64 {
        1.0
    }

    /// Called before each step.
    fn steer(&mut self, _run: Run<Self>, proposal: Proposal) -> Result<Course, Error> {
        Ok(Course::Step { stop: proposal.stop, longest: f64::INFINITY })
    }

    /// Called after each step of the method. Gives the factor for another try, if it must not stand.
    fn review(
        &mut self,
        _run: Run<Self>,
        _step: &Step,
        _path: impl Trajectory<Self::Real>,
    ) -> Option<f64> {
        None
    }

    /// Called when the method is stuck. It may find a way on, or know the cause better.
    fn recover(&mut self, _run: Run<Self>, error: Error) -> Result<(), Error> {
        Err(error)
    }

    /// Finds the branch again after a switch in the equations.
    fn follow_switch(&mut self, _run: Run<Self>) -> Result<(), Error> {
        Ok(())
    }

    /// Whether the last step was a [`Course::OwnStep`].
    fn took_own_step(&self) -> bool {
        false
    }

    /// The unknowns at a fraction of that step.
    fn within_own_step(&mut self, _fraction: f64, _unknowns: &mut [Self::Real]) {}

    /// The states along it.
    #[cfg(feature = "std")]
    fn own_path(&mut self) -> Option<crate::base::Path> {
        None
    }

    /// Puts interpolated unknowns onto the branch.
    fn rejoin(&mut self, _t: f64, _unknowns: &mut [Self::Real]) {}
}
