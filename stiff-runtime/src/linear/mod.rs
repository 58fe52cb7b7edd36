//! Linear algebra.

pub mod pattern;
