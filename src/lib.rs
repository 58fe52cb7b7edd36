//! Compiled solvers for singularly perturbed, stiff and differential-algebraic models.
//!
//! Write a model in [`sp_system!`] and give it to a [`Solver`]. The macro checks the equations and
//! differentiates them, and the solver is compiled for that one model.
//!
//! ```
//! use stiff::prelude::*;
//!
//! sp_system! {
//!     struct Decay {
//!         param k1 = 1e6, k2 = 1;
//!         state a = 1, b = 0;
//!
//!         der(a) = -k1 * a;
//!         der(b) = k1 * a - k2 * b;
//!     }
//! }
//!
//! let model = Decay::default();
//! let solution = Solver::new().solve(&model, model.initial_state(), 0.0..2.0)?;
//! assert!((solution.at(1.0)?.b - (-1.0_f64).exp()).abs() < 1e-5);
//! # Ok::<(), stiff::Error>(())
//! ```
//!
//! Begin with [the tutorial](manual::tutorial). [The manual](manual) has guides and a reference, which includes
//! [the model language](manual::language).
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

#[cfg(any(doc, doctest))]
pub mod manual;
