//! Models made from models. Each is another [`System`](crate::model::system::System) for the same
//! driver and methods.

pub mod arc_length;
pub mod averaging;
pub mod reduction;
