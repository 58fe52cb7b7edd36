//! The polynomial through the last points, as Krogh's modified divided differences.
//!
//! With `ψ_j = t_n - t_(n-j)`, difference `j` is `ψ_1 ⋯ ψ_j u[t_n, …, t_(n-j)]`: for equal steps,
//! the backward difference `∇^j u_n`.

use super::HIGHEST_ORDER;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::Real;
use crate::storage::Array;

const DEPTH: usize = HIGHEST_ORDER + 2;

#[derive(Clone)]
pub struct History<Y: Dynamics> {
    pub differences: [Vector<Y>; DEPTH],
    /// `ψ_j`.
    spans: [f64; DEPTH],
    inverse_spans: [f64; DEPTH],
}

/// The coefficients of one step.
#[derive(Clone, Copy, Default)]
pub struct Formula {
    pub order: usize,
    /// `ψ_j` at the end of the step.
    pub spans: [f64; DEPTH],
    pub inverse_spans: [f64; DEPTH],
    /// What takes each difference over to the new spans.
    pub scales: [f64; DEPTH],
    /// `Σ 1/ψ_i` for `i ≤ j`: the slope at the end of the step for each unit of difference `j`.
    slopes: [f64; DEPTH],
}

impl Formula {
    /// The slope that a unit of correction adds.
    #[cfg_attr(optimised, inline(always))]
    pub fn shift(&self) -> f64 {
        self.slopes[self.order]
    }

    /// The shift if all steps were like this one. It gives the same order (Jackson and Sacks-Davis's
    /// fixed leading coefficient), and one matrix for as long as the step size stays.
    #[cfg_attr(optimised, inline(always))]
    pub fn even_shift(&self) -> f64 {
        [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0][self.order] * self.inverse_spans[1]
    }
}

impl<Y: Dynamics> History<Y> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        let differences = core::array::from_fn(|_| Array::filled(Y::Real::ZERO));
        Self { differences, spans: [0.0; DEPTH], inverse_spans: [0.0; DEPTH] }
    }

    /// A past at rest. A formula of order `k` does not depend on it once `k` points are real.
    pub fn reset(&mut self, state: &Vector<Y>, step_size: f64) {
        self.differences[0].clone_from(state);
        self.differences[1..].iter_mut().for_each(|difference| difference.fill(Y::Real::ZERO));
        self.spans = core::array::from_fn(|j| j as f64 * step_size);
        self.inverse_spans = self.spans.map(f64::recip);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn formula(&self, order: usize, step_size: f64) -> Formula {
        let mut formula = Formula { order, scales: [1.0; DEPTH], ..Formula::default() };
        for j in 1..DEPTH {
            formula.spans[j] = step_size + self.spans[j - 1];
            formula.inverse_spans[j] = 1.0 / formula.spans[j];
            formula.scales[j] = formula.scales[j - 1] * (formula.spans[j] * self.inverse_spans[j]);
            formula.slopes[j] = formula.slopes[j - 1] + formula.inverse_spans[j];
        }
        formula
    }

    /// The value and the slope of the polynomial at the end of the step.
    #[cfg_attr(optimised, inline(always))]
    pub fn predict(&self, formula: &Formula, value: &mut Vector<Y>, slope: &mut Vector<Y>) {
        // Terms above the order get a zero, so that one loop of fixed shape does all.
        let (mut scales, mut rates) = ([Y::Real::ZERO; DEPTH], [Y::Real::ZERO; DEPTH]);
        for j in 1..=HIGHEST_ORDER {
            let scale = if j <= formula.order { formula.scales[j] } else { 0.0 };
            (scales[j], rates[j]) = (Real::of(scale), Real::of(scale * formula.slopes[j]));
        }
        let [d0, d1, d2, d3, d4, d5, _] = &self.differences;
        let (d0, d1, d2, d3, d4, d5) = (&**d0, &**d1, &**d2, &**d3, &**d4, &**d5);
        let (value, slope) = (&mut **value, &mut **slope);
        for i in 0..value.len() {
            let (first, rest) = (d1[i], [d2[i], d3[i], d4[i], d5[i]]);
            let sum = |by: &[Y::Real; DEPTH]| {
                (by[5] * rest[3] + by[4] * rest[2])
                    + (by[3] * rest[1] + by[2] * rest[0])
                    + by[1] * first
            };
            (value[i], slope[i]) = (d0[i] + sum(&scales), sum(&rates));
        }
    }

    /// Adds the point `value`, which lies `correction` away from the prediction.
    #[cfg_attr(optimised, inline(always))]
    pub fn push(&mut self, formula: &Formula, value: &Vector<Y>, correction: &Vector<Y>) {
        let order = formula.order.min(HIGHEST_ORDER);
        self.differences[order + 1].clone_from(correction);
        for j in (1..=order).rev() {
            let scale = Y::Real::of(formula.scales[j]);
            let (lower, higher) = self.differences.split_at_mut(j + 1);
            for (own, &next) in lower[j].iter_mut().zip(&*higher[0]) {
                *own = scale * *own + next;
            }
        }
        self.differences[0].clone_from(value);
        (self.spans, self.inverse_spans) = (formula.spans, formula.inverse_spans);
    }

    /// Adds a point that no formula gave, to a history of `known` points.
    pub fn append(
        &mut self,
        known: usize,
        step_size: f64,
        value: &Vector<Y>,
        [miss, scratch]: [&mut Vector<Y>; 2],
    ) {
        let formula = self.formula(known - 1, step_size);
        self.predict(&formula, miss, scratch);
        miss.iter_mut().zip(&**value).for_each(|(miss, &value)| *miss = value - *miss);
        self.push(&formula, value, miss);
    }

    /// The polynomial through the last `degree + 1` points, at `offset` from the newest.
    pub fn interpolate(&self, degree: usize, offset: f64, out: &mut [Y::Real]) {
        out.copy_from_slice(&self.differences[degree]);
        for j in (0..degree).rev() {
            let weight = Y::Real::of((offset + self.spans[j]) * self.inverse_spans[j + 1]);
            for (out, &difference) in out.iter_mut().zip(&*self.differences[j]) {
                *out = difference + weight * *out;
            }
        }
    }
}
