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

const MOST_ITERATIONS: usize = 50;
const LEAST_DAMPING: f64 = 1e-4;
/// A correction of this many tolerances ends the iteration.
const TARGET: f64 = 0.01;
/// How many roundings a variable gathers over the span.
const ROUNDINGS: f64 = 16.0;
/// The most that rounding may add to a tolerance, as a share of the variable's size; and to its
/// mean over the span, for one interval, as a share of the tolerance.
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
        let units = units(problem, curve, &correction);
        let length = length_in(&units, &correction);
        let is_rounding = size <= 1.0 || length < libm::pow(E::Real::EPSILON, 0.6);
        if size <= TARGET || (is_rounding && size > 0.5 * last_size) {
            add_scaled(&mut curve.values, 1.0, &correction);
            return Ok(size);
        }
        (damping, last_size) = ((4.0 * damping).min(1.0), size);
        let start = curve.values.clone();
        let next = loop {
            curve.values = plus_scaled(&start, damping, &correction);
            if let Ok(trial) = residual(problem, curve) {
                let next = matrix.correction(&trial);
                if is_rounding || length_in(&units, &next) <= (1.0 - 0.25 * damping) * length {
                    defect = trial;
                    break next;
                }
            }
            damping *= 0.4;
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
    let share = |index: usize| curve.width(index / curve.size) / length;
    let mut jumps = vec![0.0; curve.values.len()];
    for (index, magnitude) in curve.magnitudes(&curve.values).into_iter().enumerate() {
        let row = (index / curve.size + 1) * curve.stride() - curve.size + index % curve.size;
        jumps[row] = ROUNDINGS * E::Real::EPSILON * share(index) * magnitude;
    }
    let effects = curve.magnitudes(&matrix.correction(&jumps));
    let admit = |(index, effect): (usize, f64)| {
        let most = sizes[index] * MOST_ALLOWANCE * (problem.rtol / share(index)).min(1.0);
        effect.min(most)
    };
    curve.allowances = effects.into_iter().enumerate().map(admit).collect();
}

/// The largest size of each variable, before or after a correction. Local sizes would let the
/// tail of a layer decide the damping.
fn units<E: Equations>(problem: &Problem<E>, curve: &Curve, correction: &[f64]) -> Vec<f64> {
    let mut units = problem.floors.clone();
    for (index, (&value, change)) in curve.values.iter().zip(correction).enumerate() {
        let unit = &mut units[index % curve.size];
        *unit = largest(&[*unit, value, value + change]);
    }
    units
}

#[inline]
fn length_in(units: &[f64], values: &[f64]) -> f64 {
    let squares =
        values.iter().zip(units.iter().cycle()).map(|(value, unit)| (value / unit).powi(2));
    (squares.sum::<f64>() / values.len() as f64).sqrt()
}
