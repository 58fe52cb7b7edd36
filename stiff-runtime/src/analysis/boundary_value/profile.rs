//! The solution of a boundary value problem.

use super::curve::Curve;
use super::state_of;
use crate::base::Error;
use crate::model::State;
use core::fmt;
use core::ops::Range;
use std::boxed::Box;

/// The solution of a boundary value problem, evaluable anywhere in its span.
#[derive(Clone)]
pub struct Profile<S> {
    /// Boxed, so that a failure that holds a profile stays small.
    pub(super) curve: Box<Curve>,
    states: Box<[S]>,
}

impl<S: State> Profile<S> {
    pub(super) fn new(curve: Curve) -> Self {
        let states = (0..curve.mesh.len()).map(|node| state_of(curve.point(node, 0))).collect();
        Self { curve: Box::new(curve), states }
    }

    /// The ends of the intervals, rising.
    pub fn mesh(&self) -> &[f64] {
        &self.curve.mesh
    }

    /// The state at each point of [`Profile::mesh`].
    pub fn states(&self) -> &[S] {
        &self.states
    }

    /// The number of intervals of the mesh.
    pub fn intervals(&self) -> usize {
        self.curve.intervals()
    }

    /// The state at any point of the span, within tolerance.
    ///
    /// # Errors
    /// If `x` lies outside the span.
    pub fn at(&self, x: f64) -> Result<S, Error> {
        let Range { start, end } = self.curve.span();
        if !(start..=end).contains(&x) {
            return Err(Error::invalid(
                "x = {} lies outside the solution, which runs from {} to {}",
            )
            .with([x, start, end]));
        }
        Ok(state_of(&self.curve.at(x, 0.0)))
    }
}

impl<S: State> fmt::Debug for Profile<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (out.debug_struct("Profile"))
            .field("span", &self.curve.span())
            .field("intervals", &self.intervals())
            .finish_non_exhaustive()
    }
}
