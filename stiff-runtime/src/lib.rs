//! The steppers and linear algebra of the crate `stiff`. Depend on `stiff` instead.
#![no_std]
#![deny(unsafe_code)]
#![warn(missing_docs)]
// A step walks several arrays of one constant length at once; one index reads best and unrolls.
#![allow(clippy::needless_range_loop)]
// A failure holds what a success would, and must not need a heap.
#![allow(clippy::result_large_err)]
// Tests may compare with the platform's functions, which clippy.toml forbids to the solvers.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

#[cfg(feature = "std")]
extern crate std;

// The layers, from the bottom up. Each imports only those before it; see docs/architecture.md.
mod base;

mod linear;

mod model;

mod step;

mod method;

mod driver;

mod solve;

mod transform;

#[cfg(feature = "std")]
mod analysis;

#[cfg(feature = "std")]
mod io;

mod forwarding;
mod macros;
#[cfg(test)]
mod tests;

use stiff_scalars::{self as scalar, storage};

#[doc(hidden)]
#[allow(missing_docs)]
#[path = "generated.rs"]
pub mod __private;

pub use base::{Error, ErrorKind, Failure, Stats};
pub use driver::Status;
#[cfg(feature = "plot")]
pub use io::plot::Plot;
pub use method::Method;
pub use method::bdf::Bdf;
pub use method::radau::{Radau, Radau5, Radau9, Radau13, RadauFullNewton};
pub use method::rosenbrock::{Rodas3P, Rodas4P, Rodas5P, Rodas6P};
pub use method::seulex::Seulex;
pub use method::tsit5::Tsit5;
pub use model::reduced::{Reduced, Reducible};
pub use model::{ByHand, Equations, Float, Handwritten, Model, Rhs, State, Table, TableError};
pub use solve::{Progress, Solver, Stepper};
#[cfg(feature = "std")]
pub use {
    analysis::advice::{Advice, Finding},
    analysis::continuation::{Branch, BranchPoint},
    analysis::convergence::ConvergenceStudy,
    analysis::linearisation::{Linearisation, Linearise},
    analysis::sensitivity::{Differentiable, Gradient, Sensitivities, Wrt},
    analysis::trust::Trust,
    analysis::{boundary_value, recurrence, stability, time_scales},
    method::exponential,
    method::runge_kutta::{Orders, RungeKutta, Tableau},
    solve::{BatchError, Event, Solution, grid},
    transform::arc_length::{ArcLength, Curve},
    transform::averaging,
    transform::reduction::{Composite, CriticalPoint},
};

/// The macro, the solver, the methods and the traits behind their calls.
pub mod prelude {
    pub use crate::{Bdf, Seulex, Tsit5};
    pub use crate::{Method, Model, Solver, State, Table, sp_system};
    pub use crate::{Radau, Radau5, Radau9, Radau13};
    pub use crate::{Rodas3P, Rodas4P, Rodas5P, Rodas6P};
}
