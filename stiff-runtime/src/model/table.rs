//! Measured data as a function.

/// Measured data as a function.
#[derive(Clone, Debug, PartialEq)]
pub struct Table(&'static [(f64, f64)]);

impl Table {
    /// The points, by increasing abscissa.
    pub fn points(&self) -> &[(f64, f64)] {
        self.0
    }

    pub(crate) fn derivative(&self, _x: f64, _order: usize) -> f64 {
        f64::NAN
    }
}
