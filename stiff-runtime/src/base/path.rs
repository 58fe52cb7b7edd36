//! A stretch of a solution as polynomials in some other parameter than time.

use super::interpolation::{lagrange_basis, nodes_of_degree};
use crate::scalar::Real;
use std::vec::Vec;

const INTERIOR: &[f64] = nodes_of_degree(5);
const NODES: usize = INTERIOR.len() + 2;

/// Near a fold the variables behave as a square root of time, which no polynomial in time follows.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Path {
    width: usize,
    /// At each node of each piece, the time since the start and then the values.
    points: Vec<f64>,
    start: f64,
    end: f64,
}

impl Path {
    #[inline]
    pub fn new(width: usize, start: f64) -> Self {
        Self { width, points: Vec::new(), start, end: start }
    }

    /// Adds a piece. `sample` writes the values at a fraction of it, and gives the time since the
    /// start, which must not decrease.
    #[inline]
    pub fn push(&mut self, sample: &mut dyn FnMut(f64, &mut [f64]) -> f64) {
        for &fraction in [0.0].iter().chain(INTERIOR).chain(&[1.0]) {
            let first = self.points.len();
            self.points.resize(first + 1 + self.width, 0.0);
            self.points[first] = sample(fraction, &mut self.points[first + 1..]);
        }
    }

    /// The time from the start to the last node.
    #[inline]
    pub fn duration(&self) -> f64 {
        self.points.len().checked_sub(1 + self.width).map_or(0.0, |last| self.points[last])
    }

    /// Sets the time of the last node, as the run has rounded it.
    #[inline]
    pub fn ending_at(self, end: f64) -> Self {
        Self { end, ..self }
    }

    /// Whether it has whole pieces of the given width.
    #[cfg(feature = "serde")]
    pub fn is_sound(&self, width: usize) -> bool {
        let count = self.points.len();
        self.width == width && count > 0 && count.is_multiple_of(NODES * (1 + width))
    }

    /// The values at `t`; beyond the end, the last ones. The path must have a piece.
    pub fn at<R: Real>(&self, t: f64, out: &mut [R]) {
        let (stride, progress) =
            (1 + self.width, ((t - self.start) / (self.end - self.start)).abs());
        let mut pieces = self.points.chunks_exact(NODES * stride);
        let (elapsed, last) = (progress * self.duration(), self.points.len() - NODES * stride);
        let piece = pieces.find(|piece| progress < 1.0 && piece[(NODES - 1) * stride] >= elapsed);
        let value = |piece: &[f64], fraction: f64, column: usize| {
            let basis = lagrange_basis(INTERIOR, fraction).enumerate();
            let change = |node: usize| piece[node * stride + column] - piece[column];
            piece[column] + basis.map(|(node, weight)| weight * change(node)).sum::<f64>()
        };
        let Some(piece) = piece else {
            let values = &self.points[last + (NODES - 1) * stride + 1..];
            return out.iter_mut().zip(values).for_each(|(out, &value)| *out = R::of(value));
        };
        // Bisection for the fraction of the piece at which the time is `t`.
        let (mut fraction, mut half) = (0.0, 0.5);
        for _ in 0..f64::MANTISSA_DIGITS {
            if value(piece, fraction + half, 0) < elapsed {
                fraction += half;
            }
            half *= 0.5;
        }
        for (column, out) in out.iter_mut().enumerate() {
            *out = R::of(value(piece, fraction, 1 + column));
        }
    }
}
