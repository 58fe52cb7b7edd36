//! Reduced models: the slow manifold, folds and jumps, layers, and the explicit method.

#[path = "../common/mod.rs"]
mod common;
mod embedding;
mod folds;
mod layers;
mod manifold;
mod models;
mod scales;
mod structure;
mod tsit5;
mod validity;
