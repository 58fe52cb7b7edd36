//! A continuous piecewise polynomial, by its values at the mesh and at the collocation points.

use crate::base::interpolation::lagrange_basis;
use crate::linear::dense::add_scaled;
use core::ops::Range;
use std::{vec, vec::Vec};

#[derive(Clone, Default)]
pub struct Curve {
    pub mesh: Vec<f64>,
    /// The collocation points, as fractions of an interval.
    pub nodes: Vec<f64>,
    /// The number of variables.
    pub size: usize,
    /// The states from left to right: an interval's start, then its stages, and so on to the end.
    pub values: Vec<f64>,
    /// What rounding adds to the tolerance of each variable in each interval; empty until known.
    pub allowances: Vec<f64>,
}

impl Curve {
    /// `state` is given a point of the mesh and a distance from it. Their sum would lose the
    /// digits of a thin layer that is far from zero.
    #[inline]
    pub fn sampled(mesh: Vec<f64>, nodes: &[f64], state: &dyn Fn(f64, f64) -> Vec<f64>) -> Self {
        let mut values = Vec::new();
        for ends in mesh.windows(2) {
            for fraction in [0.0].iter().chain(nodes) {
                values.extend(state(ends[0], fraction * (ends[1] - ends[0])));
            }
        }
        let last = state(mesh[mesh.len() - 1], 0.0);
        values.extend(&last);
        Self { mesh, nodes: nodes.to_vec(), size: last.len(), values, allowances: Vec::new() }
    }

    #[inline]
    pub fn on_mesh(&self, mesh: Vec<f64>, nodes: &[f64]) -> Self {
        Self::sampled(mesh, nodes, &|x, offset| self.at(x, offset))
    }

    /// NaN if there is no mesh.
    #[inline]
    pub fn span(&self) -> Range<f64> {
        *self.mesh.first().unwrap_or(&f64::NAN)..*self.mesh.last().unwrap_or(&f64::NAN)
    }

    #[inline]
    pub fn intervals(&self) -> usize {
        self.mesh.len().saturating_sub(1)
    }

    #[inline]
    pub fn width(&self, interval: usize) -> f64 {
        self.mesh[interval + 1] - self.mesh[interval]
    }

    /// The number of values from the start of one interval to that of the next.
    #[inline]
    pub fn stride(&self) -> usize {
        self.size * (self.nodes.len() + 1)
    }

    /// Point 0 is the interval's start; its stages and its end follow.
    #[inline]
    pub fn point(&self, interval: usize, point: usize) -> &[f64] {
        let start = interval * self.stride() + point * self.size;
        &self.values[start..start + self.size]
    }

    /// The state at `x + offset`.
    #[inline]
    pub fn at(&self, x: f64, offset: f64) -> Vec<f64> {
        let after = self.mesh.partition_point(|&node| node - x <= offset);
        let interval = after.clamp(1, self.intervals()) - 1;
        let fraction = ((x - self.mesh[interval]) + offset) / self.width(interval);
        let mut state = vec![0.0; self.size];
        for (point, weight) in lagrange_basis(&self.nodes, fraction).enumerate() {
            add_scaled(&mut state, weight, self.point(interval, point));
        }
        state
    }

    /// The largest magnitude of each variable in each interval, among values laid out as the curve's.
    #[inline]
    pub fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        let (size, stride) = (self.size, self.stride());
        let mut magnitudes = vec![0.0_f64; self.intervals() * size];
        for (interval, largest) in magnitudes.chunks_exact_mut(size).enumerate() {
            for index in 0..stride + size {
                let value = values[interval * stride + index].abs();
                if value > largest[index % size] || value.is_nan() {
                    largest[index % size] = value;
                }
            }
        }
        magnitudes
    }
}
