//! The split of a matrix's spectrum at a gap, and the projector on its fast side.

use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Lu, Matrix, eigenvalues, largest};
use nalgebra::Complex;
use std::vec::Vec;

/// A narrower gap is not taken for a separation of time scales, unless it is asked for.
const LEAST_GAP: f64 = 3.0;
/// Eigenvalues below this fraction of the largest cannot be told from zero.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A gap down to zero ranks just below the least gap, so it is chosen only if there is no other.
const RANK_OF_GAP_TO_ZERO: f64 = LEAST_GAP * (1.0 - 1e-9);
/// Gaps are compared with their bounds to this relative accuracy, which allows for rounding.
const GAP_TOLERANCE: f64 = 1e-6;
/// Each iteration for the matrix sign halves a large eigenvalue, so this many cover a spectrum that
/// spans more than fifty powers of ten.
const MOST_SIGN_ITERATIONS: usize = 200;
/// Its convergence is quadratic, so one more iteration after a change this small comes near
/// rounding.
const SIGN_TOLERANCE: f64 = 1e-7;

#[derive(Clone)]
pub struct Split {
    pub spectrum: Vec<Complex<f64>>,
    pub fast_modes: usize,
    /// The weakest decay among the fast modes, and the largest modulus among the slow ones.
    fast_rate: f64,
    slow_rate: f64,
}

#[inline]
fn radius(values: &[Complex<f64>]) -> f64 {
    values.iter().map(|value| libm::hypot(value.re, value.im)).fold(0.0, f64::max)
}

impl Split {
    #[inline]
    pub fn of(matrix: &Matrix, fast_modes: Option<usize>) -> Result<Self, Error> {
        let spectrum = eigenvalues(matrix)?;
        let (size, zero) = (spectrum.len(), ROUNDING * radius(&spectrum));
        if let Some(modes) = fast_modes.filter(|modes| !(1..size).contains(modes)) {
            return Err(Error::invalid(
                "{} fast modes were asked for among {}; at least one must be fast and one slow",
            )
            .with([modes as f64, size as f64]));
        }
        let above_zero = |rate: f64| if rate > zero { rate } else { 0.0 };
        let rates = |modes: usize| {
            (above_zero(-spectrum[modes - 1].re), above_zero(radius(&spectrum[modes..])))
        };
        let rank = |modes: &usize| match rates(*modes) {
            (0.0, _) => 0.0,
            (_, 0.0) => RANK_OF_GAP_TO_ZERO,
            (fast, slow) => fast / slow,
        };
        let chosen = fast_modes.or_else(|| (1..size).max_by(|a, b| rank(a).total_cmp(&rank(b))));
        let (gap, least) =
            (chosen.as_ref().map_or(0.0, rank), fast_modes.map_or(LEAST_GAP, |_| 1.0));
        match chosen {
            Some(fast_modes)
                if gap > 1.0 + GAP_TOLERANCE && gap > least * (1.0 - GAP_TOLERANCE) =>
            {
                let (fast_rate, slow_rate) = rates(fast_modes);
                Ok(Self { spectrum, fast_modes, fast_rate, slow_rate })
            }
            _ => Err(Error::new(
                ErrorKind::Unsuitable,
                "there is no gap between the time scales: the decaying modes are at best {} times \
                 as fast as the others, and more than {} is needed; the model is not singularly \
                 perturbed at this state, unless it oscillates fast, which averaging is for",
            )
            .with([gap, least])),
        }
    }

    #[inline]
    pub fn gap(&self) -> f64 {
        self.fast_rate / self.slow_rate
    }

    /// `(I - sign(J + σ I)) / 2` with `σ` in the gap, by Roberts's iteration `X ← (X + X⁻¹) / 2`. It
    /// needs no eigenvectors, so repeated eigenvalues do no harm.
    #[inline]
    pub fn projector(&self, matrix: &Matrix) -> Result<Matrix, Error> {
        let identity = Matrix::identity(matrix.nrows(), matrix.nrows());
        let mut sign = matrix * (2.0 / (self.fast_rate + self.slow_rate)) + &identity;
        let mut is_close = false;
        for _ in 0..MOST_SIGN_ITERATIONS {
            let Ok(factors) = Lu::new(&sign, 0.0) else { break };
            let change = (factors.solve_columns(identity.clone()) - &sign) * 0.5;
            sign += &change;
            if is_close {
                return Ok((identity - sign) * 0.5);
            }
            // On the diagonal the variables' units cancel.
            let diagonal: Vec<f64> = (0..sign.nrows()).map(|i| change[(i, i)]).collect();
            is_close = largest(&diagonal) < SIGN_TOLERANCE
                && largest(change.as_slice()) < SIGN_TOLERANCE * largest(sign.as_slice());
        }
        Err(Error::new(
            ErrorKind::NoConvergence,
            "the fast modes could not be separated from the slow ones across the gap of {}; they \
             may be nearly parallel here",
        )
        .with([self.gap()]))
    }
}

/// The variables with the largest diagonal entries of the fast projector. Each is eliminated before
/// the next is chosen, so that two do not stand for one mode.
#[inline]
pub fn fast_variables(mut projector: Matrix, count: usize) -> Vec<usize> {
    let (size, mut chosen) = (projector.nrows(), Vec::new());
    for _ in 0..count {
        let free = (0..size).rev().filter(|i| !chosen.contains(i));
        let best =
            free.max_by(|&a, &b| projector[(a, a)].total_cmp(&projector[(b, b)])).unwrap_or(0);
        let part = |i: usize, j: usize| {
            projector[(i, best)] * projector[(best, j)] / projector[(best, best)]
        };
        projector = Matrix::from_fn(size, size, |i, j| projector[(i, j)] - part(i, j));
        chosen.push(best);
    }
    chosen.sort_unstable();
    chosen
}
