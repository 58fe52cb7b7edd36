//! Equations as they are written: varying coefficients, charges, and constraints of any index.

#[path = "../common/mod.rs"]
mod common;

mod circuits;
mod derivatives;
mod mechanisms;
mod starts;
