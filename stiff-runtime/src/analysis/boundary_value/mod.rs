//! Two-point boundary value problems with layers, by Gauss collocation on an adapted mesh.
//!
//! The model's `t` is the independent variable, called `x` here.
//!
//! ```
//! use stiff::boundary_value::Collocation;
//! use stiff::prelude::*;
//!
//! sp_system! {
//!     /// eps u'' + u' = 0.
//!     struct Layer {
//!         epsilon eps = 1e-8;
//!         slow u;
//!         fast slope;
//!         der(u) = slope;
//!         eps * der(slope) = -slope;
//!     }
//! }
//!
//! let model = Layer::default();
//! let profile = Collocation::new()
//!     .solve(&model, model.initial_state(), 0.0..1.0, |left, right| [left.u, right.u - 1.0])?;
//! assert!((profile.at(1e-8)?.u - (1.0 - (-1.0_f64).exp())).abs() < 1e-6);
//! # Ok::<(), stiff::Error>(())
//! ```

mod chain;
mod continuation;
mod curve;
mod discrete;
mod mesh;
mod newton;
mod problem;
mod profile;
mod refinement;

pub use profile::Profile;

use crate::base::{Error, Failure};
use crate::driver::settings::Settings;
use crate::linear::dense::{doubles, store};
use crate::model::State;
use crate::model::equations::Equations;
use continuation::Start;
use core::ops::Range;
use curve::Curve;
use problem::Problem;
use std::vec::Vec;

/// A solver of boundary value problems, with its tolerances and limits. It holds no state.
///
/// The error of each variable, anywhere in the span, is kept below `atol * scale + rtol * size`,
/// where `size` is the variable's largest magnitude in that interval of the mesh. Only inside a
/// thin layer, where rounding alone moves a variable by more, may it be as large as that movement,
/// and then no larger than a thousandth of `size`.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Collocation {
    /// Only its tolerances are used.
    settings: Settings,
    stages: usize,
    max_intervals: usize,
    first_epsilon: Option<f64>,
    fixed_mesh: Option<Vec<f64>>,
}

impl Default for Collocation {
    #[inline]
    fn default() -> Self {
        Self::new()
    }
}

impl Collocation {
    /// Six stages, and the default tolerances of [`Solver::new`](crate::Solver::new).
    pub const fn new() -> Self {
        Self {
            settings: Settings::DEFAULT,
            stages: 6,
            max_intervals: 10_000,
            first_epsilon: None,
            fixed_mesh: None,
        }
    }

    /// The relative tolerance of every variable.
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.settings.rtol = Some(rtol);
        self
    }

    /// The absolute tolerance of every variable, before its `#[scale]`. It must be positive.
    pub fn atol(mut self, atol: f64) -> Self {
        self.settings.atol = Some(atol);
        self
    }

    /// The number of Gauss points in an interval, from 2 to 8, which is the degree of the solution.
    pub fn stages(mut self, stages: usize) -> Self {
        self.stages = stages;
        self
    }

    /// The most intervals of an adapted mesh. The default is 10,000.
    pub fn max_intervals(mut self, intervals: usize) -> Self {
        self.max_intervals = intervals;
        self
    }

    /// Solves first with every smaller epsilon raised to this value, and lowers them step by step.
    /// Without this option that is done only if the direct attempt fails.
    pub fn continuation_from(mut self, epsilon: f64) -> Self {
        self.first_epsilon = Some(epsilon);
        self
    }

    /// Keeps to this mesh, with no error control. It rises from the start of the span to its end,
    /// and should hold every point at which the model jumps.
    #[inline]
    pub fn fixed_mesh(mut self, mesh: &[f64]) -> Self {
        self.fixed_mesh = Some(mesh.to_vec());
        self
    }

    /// The solution over `span` that makes every value of `conditions(left, right)` zero, found from
    /// a constant `guess`. There must be as many conditions as variables. They may be nonlinear, and
    /// may each involve both ends.
    ///
    /// # Errors
    /// If the input is senseless, an epsilon is zero, the conditions do not determine the solution,
    /// or none is found within the limits. The failure holds the last iterate, if there was one.
    pub fn solve<M: Equations, C: AsRef<[M::Real]>>(
        &self,
        model: &M,
        guess: M::State,
        span: Range<f64>,
        conditions: impl Fn(&M::State, &M::State) -> C,
    ) -> Result<Profile<M::State>, Failure<Profile<M::State>>> {
        self.solve_with_guess(model, |_| guess, span, conditions)
    }

    /// As [`Collocation::solve`], with a guess that is a function of `x`.
    ///
    /// # Errors
    /// As [`Collocation::solve`].
    pub fn solve_with_guess<M: Equations, C: AsRef<[M::Real]>>(
        &self,
        model: &M,
        guess: impl Fn(f64) -> M::State,
        span: Range<f64>,
        conditions: impl Fn(&M::State, &M::State) -> C,
    ) -> Result<Profile<M::State>, Failure<Profile<M::State>>> {
        self.run(model, Start::Guess(&|x| doubles(guess(x).as_slice())), span, conditions)
    }

    /// As [`Collocation::solve`], from an earlier solution with its span and mesh: a step of
    /// continuation in any parameter.
    ///
    /// # Errors
    /// As [`Collocation::solve`].
    pub fn solve_from<M: Equations, C: AsRef<[M::Real]>>(
        &self,
        model: &M,
        earlier: &Profile<M::State>,
        conditions: impl Fn(&M::State, &M::State) -> C,
    ) -> Result<Profile<M::State>, Failure<Profile<M::State>>> {
        self.run(model, Start::Earlier(&earlier.curve), earlier.curve.span(), conditions)
    }

    fn run<M: Equations, C: AsRef<[M::Real]>>(
        &self,
        model: &M,
        start: Start,
        span: Range<f64>,
        conditions: impl Fn(&M::State, &M::State) -> C,
    ) -> Result<Profile<M::State>, Failure<Profile<M::State>>> {
        // Behind `dyn`, the solver is compiled once for a model and not for each closure.
        let conditions = |left: &[f64], right: &[f64]| {
            let [left, right] = [left, right].map(state_of::<M::State>);
            doubles(conditions(&left, &right).as_ref())
        };
        let mut curve = Curve::default();
        let outcome = self.check(&span).and_then(|()| {
            let mut problem = Problem::new(model, self, span, &conditions)?;
            continuation::solve(&mut problem, self, start, &mut curve)
        });
        match outcome {
            Ok(()) => Ok(Profile::new(curve)),
            Err(error) => Err(Failure::new(error, Profile::new(curve))),
        }
    }

    #[inline]
    fn check(&self, span: &Range<f64>) -> Result<(), Error> {
        let fits = |mesh: &Vec<f64>| {
            mesh.is_sorted_by(|a, b| a < b)
                && (mesh.first(), mesh.last()) == (Some(&span.start), Some(&span.end))
        };
        if !(span.start < span.end && (span.end - span.start).is_finite()) {
            Err(Error::invalid("the span is {} to {}; it must be finite and rise")
                .with([span.start, span.end]))
        } else if !(2..=8).contains(&self.stages) {
            Err(Error::invalid("collocation has 2 to 8 stages, not {}").with([self.stages as f64]))
        } else if self.settings.atol == Some(0.0) {
            Err(Error::invalid(
                "atol is 0, which leaves a variable at zero no scale; make it positive",
            ))
        } else if let Some(epsilon) = self.first_epsilon.filter(|e| !(*e > 0.0 && e.is_finite())) {
            Err(Error::invalid("continuation_from is {}; it must be positive and finite")
                .with([epsilon]))
        } else if !self.fixed_mesh.as_ref().is_none_or(fits) {
            Err(Error::invalid(
                "a fixed mesh must rise strictly from {} to {}, the ends of the span",
            )
            .with([span.start, span.end]))
        } else {
            Ok(())
        }
    }
}

fn state_of<S: State>(values: &[f64]) -> S {
    let mut state = S::zeroed();
    store(values, state.as_mut_slice());
    state
}
