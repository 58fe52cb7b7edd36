//! Compiled solvers for singularly perturbed, stiff and differential-algebraic models.
//!
//! Write a model in [`sp_system!`] and give it to a [`Solver`]. The macro checks the equations and
//! differentiates them, and the solver is compiled for that one model.
//!
//! ```
//! use stiff::prelude::*;
//!
//! sp_system! {
//!     struct Kaps {
//!         epsilon eps = 1e-6;
//!         slow y = 1;
//!         fast z = 1;
//!
//!         der(y) = z - y - y^2;
//!         eps * der(z) = y^2 - (1 + 2*eps) * z;
//!     }
//! }
//!
//! let model = Kaps::default();
//! let solution = Solver::new().rtol(1e-8).solve(&model, model.initial_state(), 0.0..1.0)?;
//! assert!((solution.at(0.5)?.z - (-1.0_f64).exp()).abs() < 1e-7);
//! # Ok::<(), stiff::Error>(())
//! ```
//!
//! The manual is the folder `docs` of this crate's source.
//!
//! | feature | gives |
//! | --- | --- |
//! | `std` (default) | Everything that needs a heap, and the choice of instructions at run time. |
//! | `plot` | Pictures as SVG. |
//! | `rayon` | Batches on all cores. |
//! | `serde` | Serialisation of models, states and solutions. |
#![no_std]

pub use nalgebra;
#[doc(inline)]
pub use stiff_runtime::*;

#[cfg(doctest)]
mod manual;
