//! What large models need: long sums, planes, fitted data, and restarts that skip their layer.

#[path = "../common/mod.rs"]
mod common;

mod fits;
mod layers;
mod planes;
mod sums;
