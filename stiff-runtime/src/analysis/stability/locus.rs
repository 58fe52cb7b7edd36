//! The boundary locus: the values of `q` at which a step multiplies by `exp(i phase)`.

use super::STABLE_SQUARE;
use crate::linear::dense::{Matrix, eigenvalues};
use crate::method::runge_kutta::Tableau;
use core::f64::consts::PI;
use nalgebra::Complex;
use std::{vec, vec::Vec};

/// The phase is sampled at every half degree.
const SAMPLES: u32 = 360;
/// Each step of the ternary search keeps two thirds of its interval, so these leave `1e-7` of it.
const TERNARY_STEPS: usize = 40;
/// The search keeps away from the phase 0, at which [`of_tableau`] divides by zero.
const LEAST_PHASE: f64 = 1e-8;
/// The far end of the negative axis is tested here too, since `|R(∞)| = 1` leaves it undecided.
const FAR_LEFT: f64 = -1e8;
/// `|R(∞)|` up to this counts as stable, which allows for the accuracy of a tableau's coefficients.
const STABLE_AT_INFINITY: f64 = 1.0 + 1e-9;
/// A point with `|q|²` above this comes from an eigenvalue that is zero but for rounding.
const LARGEST_SQUARE: f64 = 1e12;
/// A point is on the boundary if `|R|²` is this close to 1.
const BOUNDARY_TOLERANCE: f64 = 1e-6;

/// The eigenvalues of a complex matrix together with their conjugates; none if it is not finite.
#[inline]
fn with_conjugates(size: usize, entry: &dyn Fn(usize, usize) -> Complex<f64>) -> Vec<Complex<f64>> {
    let real = Matrix::from_fn(2 * size, 2 * size, |i, j| {
        let value = entry(i / 2, j / 2);
        [[value.re, -value.im], [value.im, value.re]][i % 2][j % 2]
    });
    eigenvalues(&real).unwrap_or_default()
}

/// The least `measure` of a point of the boundary; `None` if the far end of the negative axis is
/// unstable.
#[inline]
pub fn minimum_on_boundary(
    tableau: &Tableau,
    measure: &dyn Fn(Complex<f64>) -> f64,
) -> Option<f64> {
    let far = tableau.stability_function(Complex::new(FAR_LEFT, 0.0));
    let is_stable = tableau.stability_at_infinity().abs() <= STABLE_AT_INFINITY
        && far.norm_sqr() <= STABLE_SQUARE;
    let at =
        |phase| of_tableau(tableau, phase).into_iter().map(measure).fold(f64::INFINITY, f64::min);
    is_stable.then(|| minimum(&at))
}

/// `R(q) = ζ` just when `1/q` is an eigenvalue of `A + 1 bᵀ / (ζ - 1)`.
#[inline]
fn of_tableau(tableau: &Tableau, phase: f64) -> Vec<Complex<f64>> {
    // This is `1 / (ζ - 1)` for `ζ = exp(i phase)`.
    let coefficient = Complex::new(-0.5, -0.5 / libm::tan(0.5 * phase));
    let entry = |i: usize, j: usize| tableau.matrix()[(i, j)] + coefficient * tableau.weights()[j];
    let points = with_conjugates(tableau.stages(), &entry).into_iter().map(|value| value.inv());
    // Stages that do not reach the result give eigenvalues too.
    let is_on_boundary = |&q: &Complex<f64>| {
        q.norm_sqr() < LARGEST_SQUARE
            && (tableau.stability_function(q).norm_sqr() - 1.0).abs() < BOUNDARY_TOLERANCE
    };
    points.filter(is_on_boundary).collect()
}

/// The point of BDF's boundary locus, `Σ (1 - exp(-i phase))^j / j`.
#[inline]
pub fn of_bdf(order: usize, phase: f64) -> Complex<f64> {
    differences(order, Complex::new(2.0 * libm::sin(0.5 * phase).powi(2), libm::sin(phase)))
}

#[inline]
fn differences(order: usize, w: Complex<f64>) -> Complex<f64> {
    (1..=order).rev().fold(Complex::new(0.0, 0.0), |sum, j| (sum + 1.0 / j as f64) * w)
}

/// The largest `ζ` with `Σ (1 - 1/ζ)^j / j = q`, from the companion matrix.
#[inline]
pub fn dominant_root(order: usize, q: Complex<f64>) -> Complex<f64> {
    // The coefficients are those of the powers of `1/ζ`.
    let mut coefficients = vec![0.0; order + 1];
    for j in 1..=order {
        let mut term = 1.0 / j as f64;
        for power in 0..=j {
            coefficients[power] += term;
            term *= -((j - power) as f64) / (power + 1) as f64;
        }
    }
    let entry = |i: usize, j: usize| match i {
        0 => coefficients[j + 1] / (q - coefficients[0]),
        _ => Complex::new(f64::from(i == j + 1), 0.0),
    };
    let roots = with_conjugates(order, &entry).into_iter();
    let Some(root) = roots.max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())) else {
        return Complex::new(f64::NAN, f64::NAN);
    };
    // The eigenvalues came with their conjugates, so the equation must tell which one is the root.
    let residual = |root: Complex<f64>| (differences(order, 1.0 - root.inv()) - q).norm_sqr();
    if residual(root.conj()) < residual(root) { root.conj() } else { root }
}

/// The least value for phases from 0 to π: on a grid, then by ternary search near its best point.
#[inline]
pub fn minimum(value: &dyn Fn(f64) -> f64) -> f64 {
    let spacing = PI / f64::from(SAMPLES);
    let grid = (1..=SAMPLES).map(|k| f64::from(k) * spacing).map(|phase| (value(phase), phase));
    let (best, phase) = grid.fold((f64::INFINITY, PI), |a, b| if b.0 < a.0 { b } else { a });
    let (mut low, mut high) = ((phase - spacing).max(LEAST_PHASE), phase + spacing);
    for _ in 0..TERNARY_STEPS {
        let third = (high - low) / 3.0;
        if value(low + third) < value(high - third) { high -= third } else { low += third }
    }
    best.min(value(low))
}
