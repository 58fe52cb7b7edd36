//! Reduced models: the slow manifold, folds and jumps, layers, and the explicit method.

mod advice;
mod anywhere;
#[path = "../common/mod.rs"]
mod common;
mod embedding;
mod faults;
mod folds;
mod geometry;
mod layers;
mod manifold;
mod models;
mod random;
mod reactions;
mod scales;
mod sheets;
mod structure;
mod trust;
mod tsit5;
mod validity;
