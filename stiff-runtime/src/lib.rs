//! The steppers and linear algebra of the crate `stiff`. Depend on `stiff` instead.
#![no_std]
#![deny(unsafe_code)]
#![warn(missing_docs)]
// A step walks several arrays of one constant length at once; one index reads best and unrolls.
#![allow(clippy::needless_range_loop)]
// A failure holds what a success would, and must not need a heap.
#![allow(clippy::result_large_err)]

#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
mod arc_length;
#[cfg(feature = "std")]
pub mod averaging;
#[cfg(feature = "std")]
mod batch;
#[cfg(feature = "std")]
pub mod boundary_value;
#[cfg(feature = "std")]
mod convergence;
#[cfg(feature = "std")]
mod dense;
mod driver;
mod error;
#[cfg(feature = "std")]
pub mod exponential;
mod linear;
mod macros;
mod method;
mod model;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "std")]
pub mod recurrence;
#[cfg(feature = "std")]
mod reduction;

#[cfg(feature = "std")]
mod sensitivity;
#[cfg(feature = "std")]
mod solution;
mod solver;
#[cfg(feature = "std")]
pub mod stability;
mod stats;
mod steady_state;
mod stepper;

#[cfg(feature = "serde")]
#[allow(missing_docs)]
mod stored;
mod time;
#[cfg(feature = "std")]
pub mod time_scales;

use stiff_scalars::{self as scalar, storage};

#[doc(hidden)]
#[allow(missing_docs)]
#[path = "generated.rs"]
pub mod __private;

#[cfg(feature = "std")]
pub use arc_length::{ArcLength, Curve};
#[cfg(feature = "std")]
pub use batch::BatchError;
#[cfg(feature = "std")]
pub use convergence::ConvergenceStudy;
pub use driver::Status;
pub use error::{Error, ErrorKind, Failure};
pub use method::Method;
pub use method::bdf::Bdf;
pub use method::radau::{Radau, Radau5, Radau9, Radau13, RadauFullNewton};
pub use method::rosenbrock::{Rodas3P, Rodas4P, Rodas5P, Rodas6P};
#[cfg(feature = "std")]
pub use method::runge_kutta::{Orders, RungeKutta, Tableau};
pub use method::seulex::Seulex;
pub use method::tsit5::Tsit5;
pub use model::{ByHand, Handwritten, Model, Rhs, State, Table, TableError};

#[cfg(feature = "plot")]
pub use plot::Plot;
#[cfg(feature = "std")]
pub use reduction::{Composite, CriticalPoint, Reduced};
#[cfg(feature = "std")]
pub use sensitivity::{Sensitivities, Wrt};
#[cfg(feature = "std")]
pub use solution::{Event, Solution, grid};
pub use solver::Solver;
pub use stats::Stats;
pub use stepper::{Progress, Stepper};

/// The macro, the solver, the methods and the traits behind their calls.
pub mod prelude {
    pub use crate::{Bdf, Seulex, Tsit5};
    pub use crate::{Method, Model, Solver, State, Table, sp_system};
    pub use crate::{Radau, Radau5, Radau9, Radau13};
    pub use crate::{Rodas3P, Rodas4P, Rodas5P, Rodas6P};
}
