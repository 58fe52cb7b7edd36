//! Newton's method, damped by Deuflhard's natural monotonicity test: a step is kept if the
//! correction that the same matrix would make next is smaller. No scaling of equations affects it.

use super::curve::Curve;
use super::discrete::{Linearised, residual};
use super::problem::Problem;
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{add_scaled, largest, plus_scaled};
use crate::model::equations::Equations;
use crate::scalar::Real;
use std::{vec, vec::Vec};

/// From a poor guess, many damped steps may come before convergence turns quadratic.
const MOST_ITERATIONS: usize = 50;
/// The damping factor is the fraction of a correction that is applied. It grows by the first factor
/// with each iteration and shrinks by the second with each rejected step. Below the least, the
/// iteration makes no progress and is given up.
const DAMPING_GROWTH: f64 = 4.0;
const DAMPING_REDUCTION: f64 = 0.4;
const LEAST_DAMPING: f64 = 1e-4;
/// A step must achieve this fraction of the decrease that it would on a linear problem.
const SUFFICIENT_DECREASE: f64 = 0.25;
/// A relative correction below this power of the machine epsilon may be only rounding, since its
/// square is below that epsilon.
const ROUNDING_POWER: f64 = 0.6;
/// A small correction that is above this fraction of the last one has stalled at rounding.
const STALLED_RATE: f64 = 0.5;
/// A correction of this many tolerances ends the iteration.
const TARGET: f64 = 0.01;
/// How many roundings a variable gathers over the span.
const ROUNDINGS: f64 = 16.0;
/// Rounding may add at most this fraction of a variable's size to its tolerance. One interval may
/// also raise the mean of the tolerance over the span by at most this fraction.
const MOST_ALLOWANCE: f64 = 1e-3;

/// Solves the equations on the curve's mesh, in place. Gives the last correction in tolerances,
/// which is above the target only if rounding keeps it there.
pub fn solve<E: Equations>(problem: &mut Problem<E>, curve: &mut Curve) -> Result<f64, Error> {
    let (mut damping, mut last_size, mut worst) = (1.0_f64, f64::INFINITY, 0);
    let mut defect = residual(problem, curve)?;
    'iterations: for _ in 0..MOST_ITERATIONS {
        let matrix = Linearised::at(problem, curve)?;
        allow_for_rounding(problem, &matrix, curve);
        let correction = matrix.correction(&defect);
        let size;
        (size, worst) = problem.measure(curve, &correction);
        let scales = scales(problem, curve, &correction);
        let length = scaled_norm(&scales, &correction);
        let is_rounding = size <= 1.0 || length < libm::pow(E::Real::EPSILON, ROUNDING_POWER);
        if size <= TARGET || (is_rounding && size > STALLED_RATE * last_size) {
            add_scaled(&mut curve.values, 1.0, &correction);
            return Ok(size);
        }
        (damping, last_size) = ((DAMPING_GROWTH * damping).min(1.0), size);
        let start = curve.values.clone();
        let next = loop {
            curve.values = plus_scaled(&start, damping, &correction);
            if let Ok(trial) = residual(problem, curve) {
                let next = matrix.correction(&trial);
                if is_rounding
                    || scaled_norm(&scales, &next) <= (1.0 - SUFFICIENT_DECREASE * damping) * length
                {
                    defect = trial;
                    break next;
                }
            }
            damping *= DAMPING_REDUCTION;
            if damping < LEAST_DAMPING {
                curve.values = start;
                break 'iterations;
            }
        };
        let (size, _) = problem.measure(curve, &next);
        if size <= TARGET {
            add_scaled(&mut curve.values, 1.0, &next);
            return Ok(size);
        }
    }
    let error = Error::new(
        ErrorKind::NoConvergence,
        "Newton's method does not converge, least of all in {name}; the problem may have no \
         solution; give a better guess, or approach it from an easier one with solve_from",
    );
    Err(problem.locate(error, curve, worst))
}

/// A slow variable that is off by one rounding starts a layer of `rounding / epsilon` in a fast
/// one, such as its derivative. No mesh removes that, so it is tolerated where it is thin and small.
fn allow_for_rounding<E: Equations>(problem: &Problem<E>, matrix: &Linearised, curve: &mut Curve) {
    curve.allowances.clear();
    let (sizes, length) = (problem.sizes(curve), problem.span.end - problem.span.start);
    let span_fraction = |index: usize| curve.width(index / curve.size) / length;
    let mut perturbations = vec![0.0; curve.values.len()];
    for (index, magnitude) in curve.magnitudes(&curve.values).into_iter().enumerate() {
        let row = (index / curve.size + 1) * curve.stride() - curve.size + index % curve.size;
        perturbations[row] = ROUNDINGS * E::Real::EPSILON * span_fraction(index) * magnitude;
    }
    let effects = curve.magnitudes(&matrix.correction(&perturbations));
    let admit = |(index, effect): (usize, f64)| {
        let most = sizes[index] * MOST_ALLOWANCE * (problem.rtol / span_fraction(index)).min(1.0);
        effect.min(most)
    };
    curve.allowances = effects.into_iter().enumerate().map(admit).collect();
}

/// The largest size of each variable, before or after a correction. Local sizes would let the
/// tail of a layer decide the damping.
fn scales<E: Equations>(problem: &Problem<E>, curve: &Curve, correction: &[f64]) -> Vec<f64> {
    let mut scales = problem.floors.clone();
    for (index, (&value, change)) in curve.values.iter().zip(correction).enumerate() {
        let scale = &mut scales[index % curve.size];
        *scale = largest(&[*scale, value, value + change]);
    }
    scales
}

/// The root mean square of `values`, each divided by its variable's scale.
#[inline]
fn scaled_norm(scales: &[f64], values: &[f64]) -> f64 {
    let squares =
        values.iter().zip(scales.iter().cycle()).map(|(value, scale)| (value / scale).powi(2));
    (squares.sum::<f64>() / values.len() as f64).sqrt()
}
