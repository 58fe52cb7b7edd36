//! What the coordinator and its workers agree on.
//!
//! Each solver lives in a process of its own, so that each is built with its own flags. A worker
//! greets with two lines, a description and its tab-separated `method/workload` offers, and then
//! answers each [`Request`] line with a [`Reply`] line.

pub mod along;
mod clock;
mod message;
pub mod restart;
mod worker;

pub use clock::children_seconds;
pub use message::{Reply, Request};
pub use worker::{Offer, serve};

/// No run of a sweep should end at a solver's step limit.
pub const MAX_STEPS: usize = 1_000_000;
