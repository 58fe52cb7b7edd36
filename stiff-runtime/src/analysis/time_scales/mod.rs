//! Fast and slow in a model that does not declare them, found from its Jacobian; and extrapolation
//! in epsilon from less stiff runs.
//!
//! ```
//! use stiff::prelude::*;
//! use stiff::time_scales::TimeScales;
//!
//! sp_system! {
//!     struct Chain {
//!         state a = 1, b = 1;
//!         der(a) = -a;
//!         der(b) = a - 1000*b;
//!     }
//! }
//!
//! let model = Chain::default();
//! let scales = TimeScales::new(&model, 0.0, &model.initial_state())?;
//! assert_eq!(scales.fast_names(), ["b"]);
//! assert!((scales.epsilon() - 1e-3).abs() < 1e-15);
//! assert!((scales.project(0.0, &model.initial_state())?.b - 1.0 / 999.0).abs() < 1e-15);
//! # Ok::<(), stiff::Error>(())
//! ```

mod extrapolation;
mod manifold;
mod split;

pub use extrapolation::{Extrapolation, extrapolate};

use crate::base::Error;
use crate::linear::dense::{doubles, store};
use crate::model::system::Coordinates;
use crate::model::{Model, State};
use core::fmt;
use manifold::Local;
use nalgebra::Complex;
use split::Split;
use std::{string::String, string::ToString, vec::Vec};

/// The time scales of a model at one state. Printing it gives a report.
///
/// The eigenvalues of `M⁻¹ J` are split into fast ones, which decay, and slow ones. The gap is the
/// weakest fast decay over the largest slow modulus.
#[derive(Clone)]
pub struct TimeScales<M> {
    model: M,
    split: Split,
    fast_shares: Vec<f64>,
    fast_variables: Vec<usize>,
}

impl<M: Model> TimeScales<M> {
    /// Splits the spectrum at its widest gap. Eigenvalues of zero, as conservation laws give, make a
    /// gap only if there is no other.
    ///
    /// # Errors
    /// If no gap reaches 3, the model is not finite at the state, or it has an epsilon of zero or
    /// algebraic variables.
    pub fn new(model: &M, t: f64, state: &M::State) -> Result<Self, Error> {
        Self::analyse(model, t, state, None)
    }

    /// Splits after the given number of fast modes, for a model with several gaps.
    ///
    /// # Errors
    /// As [`TimeScales::new`], but any gap above 1 will do.
    pub fn with_fast_modes(
        model: &M,
        t: f64,
        state: &M::State,
        modes: usize,
    ) -> Result<Self, Error> {
        Self::analyse(model, t, state, Some(modes))
    }

    fn analyse(model: &M, t: f64, state: &M::State, modes: Option<usize>) -> Result<Self, Error> {
        let u = doubles(state.as_slice());
        let (_, jacobian) = Local::<M::System>::new(model, t, &u)?.linearise(&u)?;
        let split = Split::of(&jacobian, modes).map_err(|error| error.at(t))?;
        let projector = split.projector(&jacobian).map_err(|error| error.at(t))?;
        let fast_shares = (0..u.len()).map(|i| projector[(i, i)]).collect();
        let fast_variables = split::fast_variables(projector, split.fast_modes);
        Ok(Self { model: model.clone(), split, fast_shares, fast_variables })
    }

    /// The eigenvalues by increasing real part, so the fast ones first: one for each fast variable.
    pub fn eigenvalues(&self) -> &[Complex<f64>] {
        &self.split.spectrum
    }

    /// How many times faster the fast modes are than the slow ones; infinite if those are at rest.
    pub fn gap(&self) -> f64 {
        self.split.gap()
    }

    /// The small parameter that the gap implies: its reciprocal.
    pub fn epsilon(&self) -> f64 {
        1.0 / self.gap()
    }

    /// How much of each variable's motion is fast, whatever its unit: the diagonal of the projector
    /// on the fast modes. It is near 1 for a fast variable and near 0 for a slow one.
    pub fn fast_shares(&self) -> &[f64] {
        &self.fast_shares
    }

    /// The flat indices of the variables that best stand for the fast modes, rising.
    pub fn fast_variables(&self) -> &[usize] {
        &self.fast_variables
    }

    /// The names of [`TimeScales::fast_variables`].
    pub fn fast_names(&self) -> Vec<String> {
        self.fast_variables.iter().map(|&index| M::System::name(index).to_string()).collect()
    }

    /// Keeps the slow variables of `state` and moves the fast ones to where the fast modes are at
    /// rest: Maas and Pope's manifold, which is the slow one up to the square of epsilon.
    ///
    /// # Errors
    /// If the gap closes on the way there, or the iteration does not converge.
    pub fn project(&self, t: f64, state: &M::State) -> Result<M::State, Error> {
        let (u, mut projected) = (doubles(state.as_slice()), *state);
        let mut local = Local::<M::System>::new(&self.model, t, &u)?;
        let u = local.project(u, &self.fast_variables).map_err(|error| error.at(t))?;
        store(&u, projected.as_mut_slice());
        Ok(projected)
    }
}

impl<M: Model> fmt::Display for TimeScales<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "gap {:.3e}, so epsilon is about {:.3e}", self.gap(), self.epsilon())?;
        for (index, value) in self.eigenvalues().iter().enumerate() {
            let pace = if index < self.split.fast_modes { "fast" } else { "slow" };
            let time = 1.0 / libm::hypot(value.re, value.im);
            writeln!(
                out,
                "{pace} mode {:.4e} {:+.4e} i, time scale {time:.3e}",
                value.re, value.im
            )?;
        }
        write!(out, "fast variables: {}", self.fast_names().join(", "))
    }
}

impl<M: Model> fmt::Debug for TimeScales<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (out.debug_struct("TimeScales"))
            .field("eigenvalues", &self.eigenvalues())
            .field("gap", &self.gap())
            .field("fast_names", &self.fast_names())
            .finish_non_exhaustive()
    }
}
