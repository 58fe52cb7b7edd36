//! The contract between a method and the driver.

use super::{STRETCH, Workspace};
use crate::base::{Error, Step};
use crate::linear::Singular;
use crate::linear::pattern::Pattern;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::interval::Interval;

/// Why a step could not be completed. The driver tries a shorter one.
#[derive(Clone, Copy, Debug)]
pub enum StepFailure {
    /// This equation gave NaN or infinity.
    NotFinite(usize),
    /// The matrix does not determine this unknown.
    Singular(usize),
    /// An iteration was too slow; the step should shrink by this factor.
    NoConvergence(f64),
}

impl StepFailure {
    /// The step broke down in a way that says nothing of the right size.
    pub const BREAKDOWN: Self = Self::NoConvergence(super::acceptance::AFTER_BREAKDOWN);
}

impl From<Singular> for StepFailure {
    fn from(Singular(unknown): Singular) -> Self {
        Self::Singular(unknown)
    }
}

/// Whether a step of this system may ever skip a layer. Pivots tell nothing of the modes under a coupled mass matrix.
pub const fn can_skip_layers<Y: Dynamics>() -> bool {
    Y::Pattern::HAS_DIAGONAL_MASS && !Y::JUMPS && !Y::HIDDEN.is_any()
}

/// The unknowns at the ends of an accepted step.
pub struct Ends<'a, Y: Dynamics> {
    pub start: &'a Vector<Y>,
    pub end: &'a Vector<Y>,
}

/// A method at work on one system.
pub trait Core<Y: Dynamics>: Clone {
    /// The largest part of a step in which the equations are not evaluated.
    const WIDEST_GAP: f64 = 1.0;

    /// Drops all history: the state or the equations have changed. Refuses a system or a mode that
    /// the method cannot take.
    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error>;

    /// Takes a step from `work.state` to `work.candidate`, and gives its error in tolerances.
    /// The history stays as it was, since the driver may reject any step.
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure>;

    /// The power of the step size that the last error follows, or the next one after a restart.
    fn error_order(&self) -> usize;

    /// The longest step before a stop, in units of what the controller asks for.
    fn longest_last_step(&self, _work: &Workspace<Y>) -> f64 {
        STRETCH
    }

    /// Keeps the last attempt. `factor` is the controller's proposal for the next step size, in
    /// units of this one; the method gives its own.
    fn accept(&mut self, work: &mut Workspace<Y>, step: &Step, factor: f64) -> f64;

    /// Discards the last attempt for its error; `factor` is as in [`Core::accept`].
    fn reject(&mut self, factor: f64) -> f64 {
        factor
    }

    /// The driver has added a `change` within tolerance to the state since the last step.
    fn displace(&mut self, _change: &[Y::Real]) {}

    /// The unknowns at a fraction of the accepted step. Valid until the next attempt or restart.
    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]);

    /// Bounds [`Core::interpolate`] for the unknowns from `first` to the end of `out`, and tells
    /// whether the method can.
    fn bound(&self, _ends: Ends<Y>, _first: usize, _out: &mut [Interval<Y::Real>]) -> bool {
        false
    }

    /// As [`LinearSolver::negative_pivots`](crate::linear::LinearSolver::negative_pivots) for the
    /// last attempt, if that is known.
    fn negative_pivots(&self) -> Option<usize> {
        Some(0)
    }

    /// As [`LinearSolver::unusual_signs`](crate::linear::LinearSolver::unusual_signs) for the last
    /// attempt. A method that cannot damp a growing mode has none.
    fn unusual_signs(&self, _work: &Workspace<Y>) -> usize {
        0
    }

    /// Fractions inside the accepted step. The polynomial through them and
    /// the ends is what a solution stores, so it must be as good as [`Core::interpolate`].
    fn interior_nodes(&self) -> &'static [f64];
}
