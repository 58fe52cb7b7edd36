//! One block of the fast flow `N z' = g`: its factors, and whether it attracts.
//!
//! Matrices are square and given row by row.

use crate::linear::dense::{Matrix, eigenvalues};
use nalgebra::Complex;
use std::{vec, vec::Vec};

/// A difference this far below its terms is rounding.
const CANCELLED: f64 = 1e-13;

/// LU in place, with no allocation, as Newton's method needs it many times in a step. Gives the sign
/// of the determinant, or zero if the matrix is singular to rounding or not finite.
/// The shared dense LU cannot serve: it has no determinant, nor a test for cancellation.
#[inline]
pub fn factor(matrix: &mut [f64], pivots: &mut [usize]) -> f64 {
    let (size, mut sign) = (pivots.len(), 1.0);
    for step in 0..size {
        let magnitude = |row: &usize| matrix[row * size + step].abs();
        let best = (step..size).rev().max_by(|a, b| magnitude(a).total_cmp(&magnitude(b)));
        pivots[step] = best.unwrap_or(step);
        if pivots[step] != step {
            (0..size)
                .for_each(|column| matrix.swap(step * size + column, pivots[step] * size + column));
            sign = -sign;
        }
        let pivot = matrix[step * size + step];
        let terms = (0..step).map(|k| (matrix[step * size + k] * matrix[k * size + step]).abs());
        if !pivot.is_finite() || pivot.abs() <= CANCELLED * terms.sum::<f64>() {
            return 0.0;
        }
        sign *= pivot.signum();
        for row in step + 1..size {
            let share = matrix[row * size + step] / pivot;
            matrix[row * size + step] = share;
            for column in (step + 1..size).filter(|_| share != 0.0) {
                matrix[row * size + column] -= share * matrix[step * size + column];
            }
        }
    }
    sign
}

#[inline]
pub fn solve(factors: &[f64], pivots: &[usize], x: &mut [f64]) {
    let size = pivots.len();
    (0..size).for_each(|row| x.swap(row, pivots[row]));
    for row in 1..size {
        x[row] -= (0..row).map(|k| factors[row * size + k] * x[k]).sum::<f64>();
    }
    for row in (0..size).rev() {
        let known: f64 = (row + 1..size).map(|k| factors[row * size + k] * x[k]).sum();
        x[row] = (x[row] - known) / factors[row * size + row];
    }
}

/// The logarithm of the determinant's magnitude.
#[inline]
pub fn log_determinant(size: usize, factors: &[f64]) -> f64 {
    factors.iter().step_by(size + 1).map(|pivot| libm::log(pivot.abs())).sum()
}

#[inline(always)]
pub fn is_algebraic(mass: &[f64]) -> bool {
    mass.iter().all(|&entry| entry == 0.0)
}

/// The slowest rate of decay, which is positive where the block attracts. An algebraic block has
/// none, and gives a power of its determinant, with the sign. Both are zero where it is singular.
#[inline(always)]
pub fn margin(size: usize, slopes: &[f64], mass: &[f64]) -> f64 {
    match size {
        1 if mass[0] == 0.0 => slopes[0],
        1 => -slopes[0] / mass[0],
        2 => margin_of_two(slopes, mass),
        _ => margin_of_many(size, slopes, mass),
    }
}

/// From `det(g_z - λ N) = a λ² + b λ + c`.
#[inline]
fn margin_of_two(g: &[f64], n: &[f64]) -> f64 {
    let [a, c] = [n, g].map(|matrix| {
        let (left, right) = (matrix[0] * matrix[3], matrix[1] * matrix[2]);
        if (left - right).abs() <= CANCELLED * left.abs() { 0.0 } else { left - right }
    });
    let b = (g[1] * n[2] + g[2] * n[1]) - (g[0] * n[3] + g[3] * n[0]);
    if c == 0.0 || is_algebraic(n) {
        return c;
    } else if a == 0.0 {
        return c / b;
    }
    let (mean, product) = (0.5 * b / a, c / a);
    match (mean * mean - product).sqrt() {
        gap if gap.is_nan() => mean,
        gap if mean > 0.0 => product / (mean + gap),
        gap => mean - gap,
    }
}

#[inline]
fn margin_of_many(size: usize, slopes: &[f64], mass: &[f64]) -> f64 {
    if is_algebraic(mass) {
        let mut factors = slopes.to_vec();
        let sign = factor(&mut factors, &mut vec![0; size]);
        let power = size.div_ceil(4) as f64;
        return if sign == 0.0 {
            0.0
        } else {
            sign * libm::exp(log_determinant(size, &factors) / power)
        };
    }
    spectrum(size, slopes, mass).iter().map(|value| -value.re).reduce(f64::min).unwrap_or(0.0)
}

/// The finite eigenvalues of the block, as the reciprocals of those of `g_z⁻¹ N`, which exists even
/// where `N` is singular. A singular `g_z` gives only zero.
#[inline]
pub fn spectrum(size: usize, slopes: &[f64], mass: &[f64]) -> Vec<Complex<f64>> {
    let (mut factors, mut pivots) = (slopes.to_vec(), vec![0; size]);
    let column = |index: usize| mass.iter().skip(index).step_by(size).copied().collect::<Vec<_>>();
    let moving: Vec<usize> = (0..size).filter(|&index| !is_algebraic(&column(index))).collect();
    if moving.is_empty() {
        return Vec::new();
    } else if factor(&mut factors, &mut pivots) == 0.0 {
        return vec![Complex::new(0.0, 0.0)];
    }
    let mut inverse = Matrix::zeros(moving.len(), moving.len());
    for (at, &index) in moving.iter().enumerate() {
        let mut values = column(index);
        solve(&factors, &pivots, &mut values);
        moving.iter().enumerate().for_each(|(row, &from)| inverse[(row, at)] = values[from]);
    }
    let Ok(values) = eigenvalues(&inverse) else { return vec![Complex::new(f64::NAN, 0.0)] };
    let magnitude = |value: &Complex<f64>| libm::hypot(value.re, value.im);
    let least = CANCELLED * values.iter().map(magnitude).fold(0.0, f64::max);
    values.iter().filter(|value| magnitude(value) > least).map(Complex::inv).collect()
}
