//! Models on which a solver that sees only a closure gives a wrong answer and calls it a success.
//!
//! Each runs under every method, by every kind of call, with the default options unless it says
//! otherwise.

#[path = "../common/mod.rs"]
mod common;

mod branches;
mod calls;
mod growth;
mod others;
mod piecewise_linear;
mod poles;
mod sliding;
mod units;
