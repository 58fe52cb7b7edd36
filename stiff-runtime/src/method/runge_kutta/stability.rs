//! The stability of a tableau (Hairer and Wanner, sections IV.3 and IV.12).

use super::tableau::{COEFFICIENT_TOLERANCE, Tableau};
use crate::linear::dense::portable_product;
use nalgebra::{Complex, DMatrix, DVector};
use std::{vec, vec::Vec};

/// `|R(∞)|` this close to 1 counts as 1. As a ratio of determinants it is less accurate than the
/// coefficients.
const UNIT_LIMIT_TOLERANCE: f64 = 100.0 * COEFFICIENT_TOLERANCE;
/// `|R|²` may exceed 1 by this on the imaginary axis, where for some methods it is exactly 1.
const AXIS_TOLERANCE: f64 = 1e3 * COEFFICIENT_TOLERANCE;

#[inline]
pub fn function(tableau: &Tableau, z: Complex<f64>) -> Complex<f64> {
    if z.re.is_infinite() || z.im.is_infinite() {
        return Rational::of(tableau).at_infinity().into();
    }
    let Tableau { a, b, .. } = tableau;
    let s = b.len();
    // `(I - z A) x = 1` in real and imaginary parts, stage by stage.
    let matrix = DMatrix::from_fn(2 * s, 2 * s, |row, column| {
        let part = [[z.re, -z.im], [z.im, z.re]][row % 2][column % 2];
        f64::from(row == column) - part * a[(row / 2, column / 2)]
    });
    let mut x = DVector::from_fn(2 * s, |row, _| f64::from(row % 2 == 0));
    // Exchanging the rows of an explicit tableau would lose the digits of small stages.
    let is_explicit = (0..s).all(|i| (i..s).all(|j| a[(i, j)] == 0.0));
    let is_solved = if is_explicit {
        matrix.solve_lower_triangular_mut(&mut x)
    } else {
        matrix.lu().solve_mut(&mut x)
    };
    if !is_solved {
        return f64::INFINITY.into();
    }
    let stage = |i: usize| Complex::new(x[2 * i], x[2 * i + 1]);
    if tableau.is_stiffly_accurate() {
        return stage(s - 1);
    }
    z * (0..s).map(|i| stage(i) * b[i]).sum::<Complex<f64>>() + 1.0
}

#[inline]
pub fn is_algebraic(Tableau { a, b, .. }: &Tableau) -> bool {
    // The tolerance on the diagonal makes a semidefinite matrix definite, as Cholesky's test needs.
    let entry = |i: usize, j: usize| {
        b[i] * a[(i, j)] + b[j] * a[(j, i)] - b[i] * b[j]
            + COEFFICIENT_TOLERANCE * f64::from(i == j)
    };
    b.iter().all(|&weight| weight >= 0.0)
        && DMatrix::from_fn(b.len(), b.len(), entry).cholesky().is_some()
}

/// `R = det(I - z (A - 1 bᵀ)) / det(I - z A)`, with coefficients from the constant one upwards.
pub struct Rational {
    numerator: Vec<f64>,
    denominator: Vec<f64>,
}

impl Rational {
    #[inline]
    pub fn of(Tableau { a, b, .. }: &Tableau) -> Self {
        let reduced = DMatrix::from_fn(b.len(), b.len(), |i, j| a[(i, j)] - b[j]);
        Self { numerator: determinant(&reduced), denominator: determinant(a) }
    }

    /// `R(∞)`. It is exactly 0, 1 or -1 if it is one of those within the accuracy of the
    /// coefficients.
    #[inline]
    pub fn at_infinity(&self) -> f64 {
        let degree = self.denominator.len() - 1;
        if self.denominator.len() == 1 || self.numerator.len() > degree + 1 {
            return f64::INFINITY;
        }
        let limit = self.numerator.get(degree).map_or(0.0, |top| top / self.denominator[degree]);
        if (limit.abs() - 1.0).abs() < UNIT_LIMIT_TOLERANCE { limit.signum() } else { limit }
    }

    /// By the maximum principle: no pole on the left, and `|R| ≤ 1` on the imaginary axis.
    #[inline]
    pub fn is_a_stable(&self) -> bool {
        if self.at_infinity().abs() > 1.0 || !has_roots_on_the_right_only(&self.denominator) {
            return false;
        }
        let mut margin = squared_on_axis(&self.denominator);
        margin.iter_mut().for_each(|coefficient| *coefficient *= 1.0 + AXIS_TOLERANCE);
        for (coefficient, above) in margin.iter_mut().zip(squared_on_axis(&self.numerator)) {
            *coefficient -= above;
        }
        positive_roots(&margin).is_empty()
    }
}

/// `det(I - z X)` by the recurrence of Faddeev and LeVerrier, without leading terms that are noise.
#[inline]
fn determinant(matrix: &DMatrix<f64>) -> Vec<f64> {
    let size = matrix.nrows();
    let (mut coefficients, mut degree) = (vec![1.0], 0);
    let (mut adjugate, mut scale) = (DMatrix::<f64>::identity(size, size), 1.0);
    for k in 1..=size {
        let noise = COEFFICIENT_TOLERANCE * matrix.amax() * adjugate.amax().max(scale);
        scale = matrix.amax() * adjugate.amax();
        adjugate = portable_product(matrix, &adjugate);
        let coefficient = -adjugate.trace() / k as f64;
        (0..size).for_each(|i| adjugate[(i, i)] += coefficient);
        coefficients.push(coefficient);
        if coefficient.abs() > noise {
            degree = k;
        }
    }
    coefficients.truncate(degree + 1);
    coefficients
}

/// Routh's test, on `p(-z)`. The constant coefficient is positive.
#[inline]
fn has_roots_on_the_right_only(polynomial: &[f64]) -> bool {
    let mut row: Vec<f64> = polynomial.to_vec();
    row.iter_mut().skip(1).step_by(2).for_each(|coefficient| *coefficient = -*coefficient);
    for first in 0..row.len() - 1 {
        if row[first + 1] <= 0.0 {
            return false;
        }
        let ratio = row[first] / row[first + 1];
        for k in (first + 2..row.len() - 1).step_by(2) {
            row[k] -= ratio * row[k + 1];
        }
    }
    true
}

/// `|p(i y)|²` as a polynomial in `y²`.
#[inline]
fn squared_on_axis(polynomial: &[f64]) -> Vec<f64> {
    let mut square = vec![0.0; polynomial.len()];
    for (j, first) in polynomial.iter().enumerate() {
        for (k, second) in polynomial.iter().enumerate().filter(|(k, _)| (j + k) % 2 == 0) {
            square[(j + k) / 2] += first * second * if j.abs_diff(k) % 4 == 0 { 1.0 } else { -1.0 };
        }
    }
    square
}

/// The positive points where a polynomial changes sign; at most one lies between two extrema.
#[inline]
fn positive_roots(polynomial: &[f64]) -> Vec<f64> {
    let [_, .., leading] = polynomial else { return Vec::new() };
    let slope: Vec<f64> = (1..polynomial.len()).map(|k| k as f64 * polynomial[k]).collect();
    let bound = polynomial.iter().fold(0.0, |bound: f64, term| bound.max((term / leading).abs()));
    let ends = [vec![0.0], positive_roots(&slope), vec![bound + 1.0]].concat();
    let value = |x: f64| polynomial.iter().rev().fold(0.0, |sum, term| sum * x + term);
    ends.windows(2).filter_map(|ends| bisect(value, ends[0], ends[1])).collect()
}

/// A root between two nonnegative ends, if the sign differs there. Halving the range of the bits
/// reaches neighbouring floats in 64 steps.
pub fn bisect(function: impl Fn(f64) -> f64, low: f64, high: f64) -> Option<f64> {
    let side = |bits: u64| function(f64::from_bits(bits)) > 0.0;
    let (mut low, mut high) = (low.to_bits(), high.to_bits());
    let low_side = side(low);
    if low_side == side(high) {
        return None;
    }
    while low.abs_diff(high) > 1 {
        let middle = low.midpoint(high);
        *(if side(middle) == low_side { &mut low } else { &mut high }) = middle;
    }
    Some(f64::from_bits(if low_side { high } else { low }))
}
