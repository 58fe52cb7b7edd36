//! Models made from models. Each is another [`System`](crate::model::system::System) for the same
//! driver and methods.

#[cfg(feature = "std")]
pub mod arc_length;
#[cfg(feature = "std")]
pub mod averaging;
pub mod reduction;
