//! What every layer needs: errors, names, time, counters, tolerances and interpolation.

pub mod curve;
mod error;
pub mod interpolation;
mod name;
#[cfg(feature = "std")]
mod path;
mod stats;
pub mod time;
mod tolerances;

pub use error::{Error, ErrorKind, Failure};
pub use name::{Field, Name};
#[cfg(feature = "std")]
pub use path::Path;
pub use stats::Stats;
pub use time::{Step, Time};
pub use tolerances::{Tolerances, Weights};
