//! The eigenvalues of a small matrix, with no heap and little code: every model's run may need them.

use super::field::{Complex, Field};
use num_traits::Float;

/// The most rows.
pub const SIZE: usize = 8;
/// Shifted QR takes three or four iterations for an eigenvalue; far more means that it cycles.
const MOST_ITERATIONS: usize = 60;

/// Row by row, in the upper left corner.
pub type SmallMatrix = [[f64; SIZE]; SIZE];
type Number = Complex<f64>;

const ZERO: Number = Complex { re: 0.0, im: 0.0 };

fn conjugate(z: Number) -> Number {
    Complex { re: z.re, im: -z.im }
}

fn plus(a: Number, factor: f64, b: Number) -> Number {
    Complex { re: a.re + factor * b.re, im: a.im + factor * b.im }
}

pub fn modulus(z: Number) -> f64 {
    libm::hypot(z.re, z.im)
}

/// The eigenvalue of `[[a, b], [c, d]]` that is nearer to `d`: Wilkinson's shift.
fn shift([[a, b], [c, d]]: [[Number; 2]; 2]) -> Number {
    let half_gap = plus(a, -1.0, d).scaled(0.5);
    let square = plus(half_gap.times(half_gap), 1.0, b.times(c));
    let part = |sign: f64| Float::sqrt(0.5 * (modulus(square) + sign * square.re).max(0.0));
    let root = Complex { re: part(1.0), im: part(-1.0).copysign(square.im) };
    let sign = if half_gap.times(conjugate(root)).re > 0.0 { -1.0 } else { 1.0 };
    plus(plus(d, 1.0, half_gap), sign, root)
}

/// The eigenvalues of the first `size` rows and columns, by the QR algorithm with plane rotations.
pub fn eigenvalues(matrix: &SmallMatrix, size: usize) -> [Number; SIZE] {
    let mut a = matrix.map(|row| row.map(Number::real));
    for last in (1..size).rev() {
        for iteration in 0..MOST_ITERATIONS {
            let rest: f64 = a[last][..last].iter().map(|entry| entry.size()).sum();
            if rest <= f64::EPSILON * (a[last][last].size() + a[last - 1][last - 1].size()) {
                break;
            }
            let mut shift = shift([last - 1, last].map(|i| [a[i][last - 1], a[i][last]]));
            // A step off the real axis now and then breaks the cycles of very regular matrices.
            shift.im += if iteration % 8 == 7 { rest } else { 0.0 };
            qr_step(&mut a, last + 1, shift);
        }
    }
    core::array::from_fn(|i| if i < size { a[i][i] } else { ZERO })
}

/// Replaces `A` by `Q* A Q`, where `A - shift = Q R`.
fn qr_step(a: &mut [[Number; SIZE]; SIZE], size: usize, shift: Number) {
    let mut r = *a;
    (0..size).for_each(|i| r[i][i] = plus(r[i][i], -1.0, shift));
    for upper in 0..size {
        for lower in upper + 1..size {
            let length = libm::hypot(modulus(r[upper][upper]), modulus(r[lower][upper]));
            if r[lower][upper].size() == 0.0 || !length.is_normal() {
                continue;
            }
            let [cosine, sine] = [upper, lower].map(|i| r[i][upper].scaled(1.0 / length));
            let rotate = |x: Number, y: Number, cosine: Number, sine: Number| {
                let first = plus(conjugate(cosine).times(x), 1.0, conjugate(sine).times(y));
                (first, cosine.times(y).minus_product(sine, x))
            };
            for k in 0..size {
                (r[upper][k], r[lower][k]) = rotate(r[upper][k], r[lower][k], cosine, sine);
                (a[upper][k], a[lower][k]) = rotate(a[upper][k], a[lower][k], cosine, sine);
            }
            for row in &mut a[..size] {
                (row[upper], row[lower]) =
                    rotate(row[upper], row[lower], conjugate(cosine), conjugate(sine));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{SIZE, eigenvalues};

    #[test]
    fn they_agree_with_nalgebra() {
        let random = &mut fastrand::Rng::with_seed(6);
        for size in (1..=SIZE).cycle().take(80) {
            let matrix = [(); SIZE].map(|()| [(); SIZE].map(|()| random.f64() - 0.5));
            let found = eigenvalues(&matrix, size);
            for value in
                &nalgebra::DMatrix::from_fn(size, size, |i, j| matrix[i][j]).complex_eigenvalues()
            {
                assert!(
                    found[..size]
                        .iter()
                        .any(|own| (own.re - value.re).hypot(own.im - value.im) < 1e-9)
                );
            }
        }
    }
}
