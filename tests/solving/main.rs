//! Accuracy, order and cost of the default methods.

#[path = "../common/mod.rs"]
mod common;

mod allocations;
mod implicit;
mod orders;
mod problems;
mod turning_directions;
mod work;
