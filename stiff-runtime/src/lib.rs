//! The steppers and linear algebra of the crate `stiff`. Depend on `stiff` instead.
#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod linear;
mod model;
mod scalar;
mod storage;

#[doc(hidden)]
#[path = "generated.rs"]
pub mod __private;

pub use model::{State, Table};
