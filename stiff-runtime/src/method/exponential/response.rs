//! The exact response of a linear system to polynomial forcing, over one step.
//!
//! With `s` the fraction of the step and `X` the matrix times the step size, it is the solution of
//! `w' = X w + Σ_k b_k s^k / k!` from `w(0) = 0`, namely `Σ_k s^(k+1) φ_(k+1)(s X) b_k`.

use super::phi::{Phi, factorial};
use crate::base::interpolation::lagrange_basis;
use crate::linear::dense::{
    Matrix, Product, add_product, add_scaled, fast_product, plus_scaled, portable_product,
    raise_to, scaled,
};
use std::{vec, vec::Vec};

/// The nodes are evenly spaced, so that one set of φ functions leads from each to the next.
pub const NODES: [f64; 7] = [0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875];
/// Their spacing is the step, halved this many times.
const NODE_HALVINGS: usize = 3;
/// The interpolant is checked after 1/32 of the step, near its largest error.
const PROBE_HALVINGS: usize = 5;
/// The weights of the eighth difference of `w` over the step, without that of `w(0) = 0`.
const EIGHTH_DIFFERENCE: [f64; 8] = [-8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
/// This fraction of that difference counts as an error of the interpolant.
const DIFFERENCE_WEIGHT: f64 = 1.0 / 64.0;

#[derive(Clone)]
pub struct Response {
    product: Product,
    /// The φ functions of `X / 2^k`, at index `k`.
    functions: Vec<Phi>,
    /// The `b_k` of the whole step.
    forcing: Vec<Vec<f64>>,
    /// `w` at the nodes and the end, once it has been asked for.
    samples: Vec<Vec<f64>>,
}

impl Response {
    #[inline]
    pub fn new(portable: bool) -> Self {
        let product = if portable { portable_product } else { fast_product };
        Self { product, functions: Vec::new(), forcing: Vec::new(), samples: Vec::new() }
    }

    /// Prepares for up to `terms` terms of forcing.
    #[inline]
    pub fn set_matrix(&mut self, matrix: &Matrix, step_size: f64, terms: usize) {
        self.functions = Phi::halvings(&(matrix * step_size), terms, PROBE_HALVINGS, self.product);
    }

    /// `w` after the fraction `2^-halvings` of the step.
    #[inline]
    pub fn after(&self, halvings: usize, forcing: &[Vec<f64>]) -> Vec<f64> {
        let mut sum = vec![0.0; forcing[0].len()];
        for (k, term) in forcing.iter().enumerate() {
            let power = 0.5_f64.powi((halvings * (k + 1)) as i32);
            add_product(&mut sum, power, self.functions[halvings].block(k + 1), term);
        }
        sum
    }

    /// Keeps the forcing for interpolation, and gives `w` at the end.
    #[inline]
    pub fn complete(&mut self, forcing: Vec<Vec<f64>>) -> Vec<f64> {
        self.forcing = forcing;
        self.samples.clear();
        self.after(0, &self.forcing)
    }

    #[inline]
    fn sample(&mut self) {
        let mut forcing = self.forcing.clone();
        let mut value = vec![0.0; forcing[0].len()];
        for _ in NODES {
            let mut next = plus_scaled(&value, 1.0, &self.after(NODE_HALVINGS, &forcing));
            add_product(&mut next, 1.0, self.functions[NODE_HALVINGS].block(0), &value);
            value.clone_from(&next);
            self.samples.push(next);
            // The forcing is expanded anew about the next node.
            for k in 1..forcing.len() {
                let (lower, higher) = forcing.split_at_mut(k);
                for (j, term) in lower.iter_mut().enumerate() {
                    add_scaled(term, NODES[0].powi((k - j) as i32) / factorial(k - j), &higher[0]);
                }
            }
        }
        self.samples.push(self.after(0, &self.forcing));
    }

    /// The polynomial through `w` at the nodes and the ends.
    #[inline]
    pub fn interpolate(&mut self, fraction: f64) -> Vec<f64> {
        if self.samples.is_empty() {
            self.sample();
        }
        let mut sum = vec![0.0; self.forcing[0].len()];
        for (weight, sample) in lagrange_basis(&NODES, fraction).skip(1).zip(&self.samples) {
            add_scaled(&mut sum, weight, sample);
        }
        sum
    }

    /// Raises `error` to that of the polynomial, which a solution stores in place of `w`.
    #[inline]
    pub fn include_interpolation_error(&mut self, error: &mut [f64]) {
        let polynomial = self.interpolate(0.5_f64.powi(PROBE_HALVINGS as i32));
        raise_to(
            error,
            &plus_scaled(&polynomial, -1.0, &self.after(PROBE_HALVINGS, &self.forcing)),
        );
        // The probe alone could fall on a zero of the error, or miss a mode that grows.
        let mut difference = vec![0.0; error.len()];
        for (&weight, sample) in EIGHTH_DIFFERENCE.iter().zip(&self.samples) {
            add_scaled(&mut difference, weight, sample);
        }
        raise_to(error, &scaled(DIFFERENCE_WEIGHT, &difference));
    }
}
