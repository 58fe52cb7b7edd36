//! Errors against step size or ε, and the order that they show.

use crate::base::Error;
use core::fmt;
use std::vec::Vec;

/// The errors of a series of runs in which one value, such as the step size or ε, tends to zero.
///
/// It prints as a table of values, errors and observed orders.
///
/// ```
/// use stiff::prelude::*;
/// use stiff::ConvergenceStudy;
///
/// sp_system! {
///     struct Decay {
///         state y = 1;
///         der(y) = -y;
///     }
/// }
///
/// let model = Decay::default();
/// let study = ConvergenceStudy::run([0.04, 0.02, 0.01], |step_size| {
///     let solver = Solver::new().method(Bdf.order(2)).fixed_step_size(step_size);
///     let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0)?;
///     Ok(end.y - (-1.0_f64).exp())
/// })?;
/// assert!((study.order() - 2.0).abs() < 0.05);
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ConvergenceStudy {
    values: Vec<f64>,
    errors: Vec<f64>,
    orders: Vec<f64>,
}

impl ConvergenceStudy {
    /// Calls `error_at` for each of `values`, and keeps the magnitude of what it gives.
    ///
    /// # Errors
    /// The first error of a run; or if there are not at least two positive values with different
    /// neighbours, or an error is not finite or is zero, which shows no order.
    pub fn run(
        values: impl AsRef<[f64]>,
        mut error_at: impl FnMut(f64) -> Result<f64, Error>,
    ) -> Result<Self, Error> {
        let values = values.as_ref();
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        if let Some(&value) = values.iter().find(|&&value| !is_positive(value)) {
            return Err(Error::invalid(
                "a value of the study is {}; all must be positive and finite",
            )
            .with([value]));
        }
        if values.len() < 2 || values.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(Error::invalid(
                "a study needs at least two values, each different from the one before",
            ));
        }
        let mut errors = Vec::new();
        for &value in values {
            let error = error_at(value)?.abs();
            if !is_positive(error) {
                return Err(Error::invalid(
                    "the error for the value {} is {}, which shows no order; use other values or a \
                     problem that the method does not solve exactly",
                )
                .with([value, error]));
            }
            errors.push(error);
        }
        let order =
            |k: usize| libm::log(errors[k] / errors[k - 1]) / libm::log(values[k] / values[k - 1]);
        let orders = (1..values.len()).map(order).collect();
        Ok(Self { values: values.to_vec(), errors, orders })
    }

    /// The values, as given.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The error for each value.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// The power of the value that the error follows from each run to the next.
    pub fn orders(&self) -> &[f64] {
        &self.orders
    }

    /// The last of [`ConvergenceStudy::orders`].
    pub fn order(&self) -> f64 {
        self.orders[self.orders.len() - 1]
    }
}

impl fmt::Display for ConvergenceStudy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:>10} {:>10} {:>6}", "value", "error", "order")?;
        for (k, (value, error)) in self.values.iter().zip(&self.errors).enumerate() {
            write!(out, "\n{value:>10.3e} {error:>10.3e}")?;
            if k > 0 {
                write!(out, " {:>6.2}", self.orders[k - 1])?;
            }
        }
        Ok(())
    }
}
