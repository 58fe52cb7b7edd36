//! What a user calls: the solver, steppers, solutions, batches and steady states.

#[cfg(feature = "std")]
mod batch;
mod observer;
#[cfg(feature = "std")]
pub mod samples;
#[cfg(feature = "std")]
pub mod solution;
mod solver;
pub mod steady_state;
mod stepper;

pub use observer::Progress;
pub use solver::Solver;
pub use stepper::Stepper;
#[cfg(feature = "std")]
pub use {
    batch::BatchError,
    samples::grid,
    solution::{Event, Solution},
};
