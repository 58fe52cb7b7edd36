//! Compiled solvers for singularly perturbed, stiff and differential-algebraic models.
#![no_std]

pub use stiff_runtime::*;
