//! Kinds of fault that users have reported against other solvers, under every method.
//!
//! Unless a test says otherwise, `rtol` is 1e-8 and `atol` is 1e-10.

#[path = "../common/mod.rs"]
mod common;

mod conditions;
mod constraints;
mod discontinuities;
mod domains;
mod events;
mod large;
mod random_systems;
mod spans;
mod tolerances;
