//! Arc length as the independent variable: the "best argument" of Kuznetsov and Krasnikov, *To
//! Numerical Solution of Singular Perturbed Equations Transformed to the Best Argument*.

mod curve;
mod system;
mod tracing;

pub use curve::Curve;

use crate::model::Model;
use std::string::String;

/// An ODE model whose solution is followed by its arc length `s` instead of by time.
///
/// For `u' = f(t, u)` the equations become `du/ds = f/r` and `dt/ds = 1/r`, with
/// `r = sqrt(w_t² + Σ (w_i f_i)²)`. Equal steps in `s` are short in time wherever the solution
/// changes fast. Stiffness remains, and the Jacobian, though exact, is dense. Solve it with
/// [`Solver::trace`](crate::Solver::trace).
///
/// ```
/// use stiff::ArcLength;
/// use stiff::prelude::*;
///
/// sp_system! {
///     struct Edsberg {
///         state y = 10;
///         der(y) = -2000 * y^2;
///     }
/// }
///
/// let model = Edsberg::default();
/// let curve = Solver::new().trace(&ArcLength::new(&model), model.initial_state(), 0.0..1.0)?;
/// assert_eq!(curve.end_time(), 1.0);
/// assert!((curve.last().y - 10.0 / 20001.0).abs() < 1e-8);
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ArcLength<M: Model> {
    model: M,
    weights: Option<M::State>,
    time_weight: f64,
    time_variable: Option<String>,
    max_length: f64,
}

impl<M: Model> ArcLength<M> {
    /// With every weight one. The model may have no constraints and no events.
    pub fn new(model: &M) -> Self {
        Self {
            model: model.clone(),
            weights: None,
            time_weight: 1.0,
            time_variable: None,
            max_length: f64::INFINITY,
        }
    }

    /// The length that a unit of each variable counts for; zero leaves a variable out.
    pub fn weights(self, weights: M::State) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// The length that a unit of time counts for. It must be positive.
    pub fn time_weight(self, weight: f64) -> Self {
        Self { time_weight: weight, ..self }
    }

    /// Lets a variable of the model stand for time, so that the curve can pass vertical tangents.
    ///
    /// Write `y' = P/Q` as `der(y) = P; der(x) = Q;` and name `x` here. The variable starts at the
    /// start of the span, has the time's weight, and is what `t` means in the model. The curve runs
    /// the way the equations point, until `x` first meets the end of the span.
    pub fn time_variable(self, name: &str) -> Self {
        Self { time_variable: Some(name.into()), ..self }
    }

    /// Ends the curve at this length if the end of the span has not come first. The span may then
    /// be infinite.
    pub fn max_length(self, length: f64) -> Self {
        Self { max_length: length, ..self }
    }
}
