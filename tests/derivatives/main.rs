//! Sensitivities and gradients, against closed forms and against differences of solutions.

#[path = "../common/mod.rs"]
mod common;

mod agreement;
mod constraints;
mod gradients;
mod jumps;
mod random_models;
mod reduced;
mod scales;
mod sides;
mod smooth;
mod steady;
