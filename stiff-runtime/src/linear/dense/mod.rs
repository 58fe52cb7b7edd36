//! Dense matrices of doubles, for the methods and analyses that need more than a linear solve.
//!
//! Here and in the modules built on it, functions without type parameters are `#[inline]`: they
//! are then compiled only in the programs that call them.

mod lu;
mod spectrum;

pub use lu::{CANCELLED_ROUNDINGS, Lu};
pub use spectrum::{complex_schur, eigenvalues};

use crate::scalar::Real;
use std::vec::Vec;

pub type Matrix = nalgebra::DMatrix<f64>;

pub fn doubles<R: Real>(values: &[R]) -> Vec<f64> {
    values.iter().map(|value| value.get()).collect()
}

pub fn store<R: Real>(values: &[f64], out: &mut [R]) {
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = R::of(value));
}

/// `sum += factor * term`.
#[inline]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    let term = &term[..sum.len()];
    for i in 0..sum.len() {
        sum[i] += factor * term[i];
    }
}

/// `base + factor * term`.
#[inline]
pub fn plus_scaled(base: &[f64], factor: f64, term: &[f64]) -> Vec<f64> {
    let mut sum = base.to_vec();
    add_scaled(&mut sum, factor, term);
    sum
}

#[inline]
pub fn scaled(factor: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// `sum += factor * A x`, with the entries of `A` given column by column.
#[inline]
pub fn add_product(sum: &mut [f64], factor: f64, columns: &[f64], x: &[f64]) {
    for (column, &x) in columns.chunks_exact(sum.len()).zip(x) {
        add_scaled(sum, factor * x, column);
    }
}

/// [`portable_product`] or [`fast_product`].
pub type Product = fn(&Matrix, &Matrix) -> Matrix;

/// `A B`, with the same digits on every processor.
///
/// The operator `*` of two matrices does not promise that. It calls matrixmultiply as soon as any
/// crate in the program turns on nalgebra's feature `std`. A matrix times a vector never does.
#[inline]
pub fn portable_product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut result = Matrix::zeros(a.nrows(), b.ncols());
    for column in 0..b.ncols() {
        result.column_mut(column).gemv(1.0, a, &b.column(column), 0.0);
    }
    result
}

/// `A B` by matrixmultiply, which chooses its kernel by the processor, and with it the last digits.
#[allow(clippy::disallowed_methods, reason = "a portable run takes `portable_product`")]
#[allow(unsafe_code, reason = "five times as fast as a safe loop, from 10 to 100 rows")]
pub fn fast_product(a: &Matrix, b: &Matrix) -> Matrix {
    let ((rows, inner), columns) = (a.shape(), b.ncols());
    // Packing does not pay on tiny matrices; a mismatch gets nalgebra's own report.
    if rows <= 5 || inner != b.nrows() {
        return portable_product(a, b);
    }
    let mut result = Matrix::zeros(rows, columns);
    let (a, b, c) = (a.as_ptr(), b.as_ptr(), result.as_mut_ptr());
    let (a_stride, b_stride) = (rows as isize, inner as isize);
    // SAFETY: each matrix is stored column by column without gaps, in the shape given here, and
    // the result is a new allocation.
    unsafe {
        matrixmultiply::dgemm(
            rows, inner, columns, 1.0, a, 1, a_stride, b, 1, b_stride, 0.0, c, 1, a_stride,
        );
    }
    result
}

/// The largest magnitude; NaN if any value is.
#[inline]
pub fn largest(values: &[f64]) -> f64 {
    let larger = |a: f64, b: f64| if b > a || b.is_nan() { b } else { a };
    values.iter().map(|value| value.abs()).fold(0.0, larger)
}

/// Raises each of `bounds` to the magnitude of its entry of `values`, and keeps NaN.
#[inline]
pub fn raise_to(bounds: &mut [f64], values: &[f64]) {
    for (bound, &value) in bounds.iter_mut().zip(values) {
        *bound = largest(&[*bound, value]);
    }
}

/// The largest sum of magnitudes in a column; NaN if any entry is.
#[inline]
pub fn norm(matrix: &Matrix) -> f64 {
    let columns = matrix.as_slice().chunks_exact(matrix.nrows().max(1));
    largest(&columns.map(|column| column.iter().map(|x| x.abs()).sum()).collect::<Vec<f64>>())
}
