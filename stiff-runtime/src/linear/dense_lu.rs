//! The dense LU with scaled partial pivoting, in place on a matrix stored row by row.
//!
//! nalgebra's owns its storage, takes no SIMD lanes, and does not scale rows, which here differ by
//! powers of epsilon.

use super::Singular;
use super::field::Number;
use crate::scalar::{Lanes, Real, Scalar};

/// For a row of the factors, its equation and what that was multiplied by.
pub type Origin<L> = (usize, L);

/// Scales each row to a largest entry of one, as if each variable were of the size of its weight.
#[cfg_attr(optimised, inline(always))]
pub fn equilibrate<F: Number>(
    matrix: &mut [F],
    origins: &mut [Origin<F::Lanes>],
    weight: impl Fn(usize) -> <F::Lanes as Lanes>::Real,
) {
    for (equation, row) in matrix.chunks_mut(origins.len().max(1)).enumerate() {
        let like = row[0].size();
        let (zero, one) = (like.number(0.0), like.number(1.0));
        let mut largest = zero;
        for (variable, entry) in row.iter().enumerate() {
            largest = largest.larger(entry.size() * like.splat(weight(variable)));
        }
        let scale = F::Lanes::select(zero.less(largest), one / largest, one);
        origins[equation] = (equation, scale);
        for entry in row {
            *entry = entry.scaled(scale);
        }
    }
}

/// Replaces an equilibrated matrix by Crout's factors, with the reciprocals of the pivots on the
/// diagonal. Fails at a pivot that is not finite, or not above the `least` of its column.
#[cfg_attr(optimised, inline(always))]
pub fn factor<F: Number>(
    matrix: &mut [F],
    origins: &mut [Origin<F::Lanes>],
    least: impl Fn(usize) -> f64,
) -> Result<(), Singular> {
    let n = origins.len();
    for step in 0..n {
        // All lanes have one order of rows, so the pivot must suit the worst of them.
        let (mut best, mut best_size) = (step, 0.0);
        for row in step..n {
            let size = matrix[row * n + step].size();
            let worst = size.lanes().iter().fold(f64::MAX, |worst, size| size.get().smaller(worst));
            if worst > best_size {
                (best, best_size) = (row, worst);
            }
        }
        if best != step {
            let (above, below) = matrix.split_at_mut(best * n);
            above[step * n..][..n].swap_with_slice(&mut below[..n]);
            origins.swap(step, best);
        }
        let (above, below) = matrix.split_at_mut((step + 1) * n);
        let pivot_row = &mut above[step * n..];
        // Scaled first, so that the square of a complex pivot cannot overflow.
        let size = pivot_row[step].size();
        let unit = size.number(1.0) / size;
        let (inverse, check) = pivot_row[step].scaled(unit).reciprocal();
        if best_size <= least(step) || F::Lanes::bits(!check.less(size.number(f64::INFINITY))) != 0
        {
            return Err(Singular(step));
        }
        pivot_row[step] = inverse.scaled(unit);
        for column in step + 1..n {
            pivot_row[column] = pivot_row[column].times(pivot_row[step]);
        }
        for row in below.chunks_mut(n) {
            let lower = row[step];
            if F::Lanes::bits(!lower.size().equal(size.number(0.0))) != 0 {
                for (entry, &upper) in row[step + 1..].iter_mut().zip(&pivot_row[step + 1..]) {
                    *entry = entry.minus_product(lower, upper);
                }
            }
        }
    }
    Ok(())
}

/// Solves for `x`, by variable, given `b`, by equation.
#[cfg_attr(optimised, inline(always))]
pub fn solve<F: Number>(factors: &[F], origins: &[Origin<F::Lanes>], b: &[F], x: &mut [F]) {
    let n = origins.len();
    for (step, row) in factors.chunks(n.max(1)).enumerate() {
        let (equation, scale) = origins[step];
        let mut sum = b[equation].scaled(scale);
        for column in 0..step {
            sum = sum.minus_product(row[column], x[column]);
        }
        x[step] = sum.times(row[step]);
    }
    for (step, row) in factors.chunks(n.max(1)).enumerate().rev() {
        for column in step + 1..n {
            x[step] = x[step].minus_product(row[column], x[column]);
        }
    }
}
