//! Makes a model of the crate `stiff`, with its solver, a library for C, C++ and Fortran.
//!
//! In a crate with `crate-type = ["lib", "staticlib", "cdylib"]`, one line exports a model:
//!
//! ```no_run
//! stiff::sp_system! {
//!     pub struct Decay { param k = 1; state y = 1; der(y) = -k * y; }
//! }
//!
//! pub const DECAY: stiff_export::Library = stiff_export::c!("decay", Decay::default());
//!
//! // Any program or test of the crate can then write decay.h and decay.f90.
//! DECAY.write_interfaces("include")?;
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! The page "C, Fortran and FMI" in the manual of `stiff` describes the calls. For a model in a file,
//! `stiff export` does all of this, and also makes FMUs.
#![deny(unsafe_code)]
#![warn(missing_docs)]

#[allow(unsafe_code, reason = "the foreign interface")]
mod boundary;
mod c;
mod fault;
mod fmi;
mod subject;

pub use c::Library;

/// What only the macros and the program `stiff` may name. Nothing here is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::boundary::{Array, Handle, Logger, Text};
    pub use crate::c::{Batch, Calls as CCalls, Tables, library};
    pub use crate::fmi::{Calls as FmiCalls, Settings};
    pub use crate::subject::Subject;
    pub use stiff::__private::Written;
    pub use stiff::{Method, Solver};
}
