//! The eigenvalues and the Schur form of a real matrix.

use super::{Matrix, largest, portable_product};
use crate::base::{Error, ErrorKind};
use nalgebra::linalg::Schur;
use nalgebra::{Complex, DMatrix};
use std::{vec, vec::Vec};

/// The QR iteration is tried this often, each time in another basis and with a looser tolerance.
const QR_ATTEMPTS: i32 = 8;
/// It takes a few iterations for each eigenvalue when it converges, so this many mean that it
/// cycles.
const QR_ITERATIONS_PER_ROW: usize = 100;
/// A real part below this fraction of the largest entry is only rounding.
const NEGLIGIBLE_REAL_PART: f64 = 4.0 * f64::EPSILON;
/// [`complex_schur`] makes a single attempt, so it has a tolerance above rounding and a high limit.
const SCHUR_TOLERANCE: f64 = 4.0 * f64::EPSILON;
const MOST_SCHUR_ITERATIONS: usize = 10_000;
/// Balancing only improves the accuracy, so it may stop unfinished after this many sweeps.
const MOST_BALANCING_SWEEPS: usize = 64;

type ComplexMatrix = DMatrix<Complex<f64>>;

/// The eigenvalues, by increasing real part. A real part that is only rounding is made zero.
#[inline]
pub fn eigenvalues(matrix: &Matrix) -> Result<Vec<Complex<f64>>, Error> {
    let size = matrix.nrows();
    let mut matrix = balanced(matrix);
    let scale = largest(matrix.as_slice());
    if scale == 0.0 {
        return Ok(vec![Complex::new(0.0, 0.0); size]);
    }
    // nalgebra's QR iteration has no exceptional shifts, and cycles on very regular matrices.
    for attempt in (1..=QR_ATTEMPTS).take_while(|_| scale.is_finite()) {
        let tolerance = f64::EPSILON * f64::from(attempt * attempt);
        if let Some(schur) = Schur::try_new(matrix.clone(), tolerance, QR_ITERATIONS_PER_ROW * size)
        {
            let mut values = of_quasi_triangle(&schur.unpack().1);
            for value in
                values.iter_mut().filter(|value| value.re.abs() <= NEGLIGIBLE_REAL_PART * scale)
            {
                value.re = 0.0;
            }
            values.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
            return Ok(values);
        }
        // A Householder reflection in an irregular direction keeps the eigenvalues and ends the
        // cycle.
        let normal =
            Matrix::from_fn(size, 1, |i, _| libm::sin(f64::from(attempt) + (i * i) as f64));
        let reflection = Matrix::identity(size, size)
            - portable_product(&normal, &normal.transpose()) * (2.0 / normal.norm_squared());
        matrix = portable_product(&portable_product(&reflection, &matrix), &reflection);
    }
    Err(Error::new(
        ErrorKind::NoConvergence,
        "the eigenvalues of the matrix could not be found; check for entries near overflow",
    ))
}

/// A unitary `Q` and an upper triangular `T` with `matrix = Q T Q*`; `None` if the QR iteration does
/// not converge.
///
/// It rotates each 2 by 2 block of the real Schur form. nalgebra's complex decomposition would take
/// square roots through the platform's trigonometric functions, which depend on the processor.
#[inline]
pub fn complex_schur(matrix: &Matrix) -> Option<(ComplexMatrix, ComplexMatrix)> {
    let (basis, blocks) =
        Schur::try_new(matrix.clone(), SCHUR_TOLERANCE, MOST_SCHUR_ITERATIONS)?.unpack();
    let (size, values) = (matrix.nrows(), of_quasi_triangle(&blocks));
    let (mut basis, mut triangle) = (basis.map(Complex::from), blocks.map(Complex::from));
    for i in (0..size - 1).filter(|&i| blocks[(i + 1, i)] != 0.0) {
        // The first column of the rotation is an eigenvector of the block.
        let (upper, lower) = (values[i] - blocks[(i + 1, i + 1)], blocks[(i + 1, i)]);
        let length = (upper.norm_sqr() + lower * lower).sqrt();
        let (cosine, sine) = (upper / length, lower / length);
        for k in 0..size {
            for factor in [&mut basis, &mut triangle] {
                let (a, b) = (factor[(k, i)], factor[(k, i + 1)]);
                (factor[(k, i)], factor[(k, i + 1)]) =
                    (cosine * a + sine * b, cosine.conj() * b - sine * a);
            }
        }
        for k in 0..size {
            let (a, b) = (triangle[(i, k)], triangle[(i + 1, k)]);
            (triangle[(i, k)], triangle[(i + 1, k)]) =
                (cosine.conj() * a + sine * b, cosine * b - sine * a);
        }
    }
    Some((basis, triangle.upper_triangle()))
}

/// Parlett and Reinsch's scaling by powers of two, with the diagonal counted so that it also ends
/// on triangular matrices.
#[inline]
fn balanced(matrix: &Matrix) -> Matrix {
    let (size, mut matrix) = (matrix.nrows(), matrix.clone());
    let entries = matrix.as_mut_slice();
    for _ in 0..MOST_BALANCING_SWEEPS {
        let mut is_balanced = true;
        for i in 0..size {
            let column: f64 = (0..size).map(|k| entries[i * size + k].abs()).sum();
            let row: f64 = (0..size).map(|k| entries[k * size + i].abs()).sum();
            let factor = libm::exp2((0.5 * libm::log2(row / column)).trunc());
            if factor.is_normal() && factor != 1.0 {
                is_balanced = false;
                for k in (0..size).filter(|&k| k != i) {
                    entries[i * size + k] *= factor;
                    entries[k * size + i] /= factor;
                }
            }
        }
        if is_balanced {
            break;
        }
    }
    matrix
}

/// The eigenvalues of a real Schur form, in the order of its diagonal blocks of size 1 or 2.
#[inline]
fn of_quasi_triangle(triangle: &Matrix) -> Vec<Complex<f64>> {
    let mut values = Vec::new();
    while values.len() < triangle.nrows() {
        let i = values.len();
        if i + 1 == triangle.nrows() || triangle[(i + 1, i)] == 0.0 {
            values.push(Complex::new(triangle[(i, i)], 0.0));
            continue;
        }
        let (first, second) = (triangle[(i, i)], triangle[(i + 1, i + 1)]);
        let (mean, half_gap) = (0.5 * (first + second), 0.5 * (first - second));
        let square = half_gap * half_gap + triangle[(i, i + 1)] * triangle[(i + 1, i)];
        let root = square.abs().sqrt();
        let offset = if square < 0.0 { Complex::new(0.0, root) } else { Complex::new(root, 0.0) };
        values.extend([mean - offset, mean + offset]);
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_complex_schur_form_is_unitary_and_restores_the_matrix() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in (1..=8).cycle().take(40) {
            let matrix = Matrix::from_fn(size, size, |_, _| random.f64() - 0.5);
            let (basis, triangle) = complex_schur(&matrix).unwrap();
            let restored = &basis * triangle * basis.adjoint();
            assert!((restored - matrix.map(Complex::from)).norm() < 1e-12, "{matrix}");
            assert!((&basis * basis.adjoint() - DMatrix::identity(size, size)).norm() < 1e-13);
        }
    }
}
