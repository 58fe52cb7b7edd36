//! What the methods have in common: the contract of a step, its workspace, Newton's method, the
//! choice of step sizes, and consistent values.
//!
//! A rule that single runs and batches both need is written once, generic over
//! [`Lanes`](crate::scalar::Lanes). A single run is the case of one lane.

pub mod acceptance;
pub mod allowance;
pub mod consistent;
pub mod controller;
mod core;
mod dispatched;
mod evaluator;
#[cfg(feature = "std")]
pub mod explicit;
pub mod first_step;
mod invariants;
#[cfg(feature = "std")]
pub mod lanes;
pub mod newton;
pub mod rounding;
pub mod spare;
pub mod steepness;
mod workspace;

pub use self::core::{Core, Ends, StepFailure, can_skip_layers};
pub use acceptance::STRETCH;
pub use dispatched::Dispatched;
pub use evaluator::Evaluator;
pub use workspace::{LinearSolverOf, Reserve, Workspace};
