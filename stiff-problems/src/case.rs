//! What is known about a problem apart from its equations.

use core::ops::Range;

/// A model that comes with an interval and a reference solution.
pub trait Benchmark {
    /// The run to make, from the model's default parameters and initial state.
    const CASE: Case;
}

/// One run of a test problem, and the answer to it.
#[derive(Clone, Debug)]
pub struct Case {
    /// The problem's short name in the literature.
    pub name: &'static str,
    /// Whom to credit for the problem and for its reference values.
    pub source: &'static str,
    /// The interval of integration.
    pub span: Range<f64>,
    /// Solve with `atol = atol_over_rtol * rtol`.
    pub atol_over_rtol: f64,
    /// The solution at the end of the span in declaration order; `None` where the source has none.
    pub reference: &'static [Option<f64>],
    /// Errors below `10^-digits` say nothing about a solver.
    pub digits: u32,
}

impl Case {
    /// `max |u - reference| / (|reference| + atol_over_rtol)` over the known reference values.
    ///
    /// A state with a NaN or an infinity anywhere has an infinite error.
    ///
    /// # Panics
    /// If `end` does not have one value for each variable.
    pub fn error(&self, end: &[f64]) -> f64 {
        assert_eq!(end.len(), self.reference.len(), "variables of {}", self.name);
        if !end.iter().all(|value| value.is_finite()) {
            return f64::INFINITY;
        }
        end.iter()
            .zip(self.reference)
            .filter_map(|(&value, &reference)| Some(self.deviation(value, reference?)))
            .fold(0.0, f64::max)
    }

    /// The error of one variable.
    pub fn deviation(&self, value: f64, reference: f64) -> f64 {
        (value - reference).abs() / (reference.abs() + self.atol_over_rtol)
    }
}

/// Reference values without gaps.
pub(crate) const fn complete<const N: usize>(values: [f64; N]) -> [Option<f64>; N] {
    let mut reference = [None; N];
    let mut index = 0;
    while index < N {
        reference[index] = Some(values[index]);
        index += 1;
    }
    reference
}
