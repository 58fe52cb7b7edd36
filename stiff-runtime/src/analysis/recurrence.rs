//! Averaging of the singularly perturbed linear recurrence `x[n+1] = (A + ε B) x[n]`.
//!
//! ```
//! use stiff::nalgebra::DMatrix;
//! use stiff::recurrence::Recurrence;
//!
//! let quarter_turn = DMatrix::from_row_slice(2, 2, &[0.0, -1.0, 1.0, 0.0]);
//! let recurrence = Recurrence::new(&quarter_turn, &-&quarter_turn)?;
//! let end = recurrence.averaged(1e-9, &[1.0, 0.0], 1_000_000_000)?;
//! assert!((end[0] - (-1.0_f64).exp()).abs() < 1e-12);
//! # Ok::<(), stiff::Error>(())
//! ```

use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Lu, Matrix, add_product, eigenvalues, largest, norm};
use crate::method::exponential::phi_matrix;
use nalgebra::DMatrix;
use std::{vec, vec::Vec};

/// Eigenvalues this close to each other or to the unit circle count as equal or on it.
const EIGENVALUE_TOLERANCE: f64 = 1e-9;
/// `A` is squared this many times, to see whether its powers stay bounded.
const SQUARINGS: usize = 32;
/// They count as bounded if the later half is at most this much larger than the earlier half. The
/// linear growth of a Jordan block would give `2^16`.
const MOST_GROWTH: f64 = 1e3;
/// One round of averaging takes powers up to this many times the reciprocal of the least gap
/// between eigenvalues, and so shrinks what oscillates by about this factor.
const REDUCTION_PER_ROUND: f64 = 16.0;
/// This many rounds leave only rounding.
const ROUNDS: usize = 20;

/// The recurrence `x[n+1] = (A + ε B) x[n]`, for a diagonalisable `A` with eigenvalues of modulus 1.
///
/// For `n` up to the order of `1/ε`, `x[n] = Aⁿ exp(n ε B̄) x[0] + O(ε)`, where `B̄` is the mean of
/// `A^(-k-1) B A^k` over all `k ≥ 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Recurrence {
    unperturbed: Matrix,
    mean: Matrix,
    /// The `ε` at which the perturbation is as large as the distance of two eigenvalues.
    largest_epsilon: f64,
}

impl Recurrence {
    /// The recurrence with the matrices `A` and `B`.
    ///
    /// # Errors
    /// Unless both are finite, square and of one size, and the powers of `A` neither grow nor decay.
    #[inline]
    pub fn new(a: &DMatrix<f64>, b: &DMatrix<f64>) -> Result<Self, Error> {
        if a.is_empty() || !a.is_square() || a.shape() != b.shape() {
            return Err(Error::invalid("A and B must be square, of one size and not empty"));
        } else if !(norm(a) + norm(b)).is_finite() {
            return Err(Error::invalid("A or B holds NaN or infinity; give finite entries"));
        }
        let spectrum = eigenvalues(a)?;
        let mut moduli = spectrum.iter().map(|value| libm::hypot(value.re, value.im));
        if let Some(modulus) = moduli.find(|modulus| (modulus - 1.0).abs() > EIGENVALUE_TOLERANCE) {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "A has an eigenvalue of modulus {}, or is not diagonalisable; there is an \
                 oscillation to average only if every modulus is 1, to nine digits",
            )
            .with([modulus]));
        }
        let gaps =
            spectrum.iter().flat_map(|a| spectrum.iter().map(move |b| (a - b).norm_sqr().sqrt()));
        // No two points of the unit circle are more than 2 apart.
        let least_gap = gaps.filter(|&gap| gap > EIGENVALUE_TOLERANCE).fold(2.0, f64::min);
        let mean = mean(a, b, least_gap).ok_or_else(|| {
            Error::new(
                ErrorKind::Unsuitable,
                "A is not diagonalisable, or nearly so: its powers grow, and the mean does not exist",
            )
        })?;
        Ok(Self { unperturbed: a.clone(), mean, largest_epsilon: least_gap / norm(b) })
    }

    /// `B̄`, which drives the slow change.
    #[inline]
    pub fn mean(&self) -> &DMatrix<f64> {
        &self.mean
    }

    /// `Aⁿ exp(n ε B̄) start` for `n = steps`, at a cost that grows only as its logarithm.
    ///
    /// # Errors
    /// If `start` has the wrong length, a value is not finite, or `ε B` is as large as the distance
    /// between two eigenvalues of `A`.
    #[inline]
    pub fn averaged(&self, epsilon: f64, start: &[f64], steps: u64) -> Result<Vec<f64>, Error> {
        if start.len() != self.mean.nrows() {
            return Err(Error::invalid("the start has {} values, but the matrices have {} rows")
                .with([start.len() as f64, self.mean.nrows() as f64]));
        } else if !(epsilon.is_finite() && largest(start).is_finite()) {
            return Err(Error::invalid(
                "epsilon or the start is NaN or infinite; give finite values",
            ));
        } else if epsilon.abs() >= self.largest_epsilon {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "epsilon is {}, so the perturbation is as fast as the slowest beat of A; averaging \
                 needs it well below {}",
            )
            .with([epsilon, self.largest_epsilon]));
        }
        let times = |matrix: &Matrix, x: &[f64]| {
            let mut product = vec![0.0; x.len()];
            add_product(&mut product, 1.0, matrix.as_slice(), x);
            product
        };
        let mut state = times(&phi_matrix(0, &(&self.mean * (steps as f64 * epsilon)))?, start);
        let mut power = self.unperturbed.clone();
        for bit in 0..u64::BITS - steps.leading_zeros() {
            if steps >> bit & 1 == 1 {
                state = times(&power, &state);
            }
            power = &power * &power;
        }
        if !largest(&state).is_finite() {
            return Err(Error::new(ErrorKind::NotFinite, "the state overflows; take fewer steps"));
        }
        Ok(state)
    }
}

/// The part of `A⁻¹ B` that commutes with `A`; `None` if the powers of `A` are unbounded.
///
/// Averaging `C` with `A⁻ᵐ C Aᵐ` for `m = 1, 2, 4` and so on is its mean over `2m` steps. That keeps
/// the part and shrinks the rest to about `1 / (m * least_gap)`, so a few rounds leave only
/// rounding. No eigenvectors are needed, and repeated eigenvalues do no harm.
#[inline]
fn mean(a: &Matrix, b: &Matrix, least_gap: f64) -> Option<Matrix> {
    let (mut powers, mut power) = (Vec::new(), a.clone());
    let (mut early, mut late) = (0.0_f64, 0.0_f64);
    for squarings in 0..=SQUARINGS {
        if 0.5_f64.powi(squarings as i32) >= least_gap / REDUCTION_PER_ROUND {
            powers.push((Lu::new(&power, 0.0).ok()?, power.clone()));
        }
        let bound = if squarings <= SQUARINGS / 2 { &mut early } else { &mut late };
        *bound = largest(&[*bound, norm(&power)]);
        power = &power * &power;
    }
    let mut mean = powers[0].0.solve_columns(b.clone());
    for (factors, power) in powers.iter().cycle().take(ROUNDS * powers.len()) {
        mean = (factors.solve_columns(&mean * power) + mean) * 0.5;
    }
    (late <= MOST_GROWTH * early).then_some(mean)
}
