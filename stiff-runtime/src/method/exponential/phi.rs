//! The functions `φ_0 = exp` and `φ_{k+1}(x) = (φ_k(x) - 1/k!) / x`.

use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Matrix, Product, add_scaled, fast_product, norm, scaled};
use std::{vec, vec::Vec};

/// Above this order, `1/k!` and with it `φ_k(0)` underflow.
const HIGHEST_ORDER: usize = 170;
/// Taylor's series with this many terms reaches rounding for a norm of a quarter.
const TERMS: usize = 12;
/// So many halvings take a norm from one to that quarter.
const HALVINGS_FROM_UNIT_NORM: f64 = 2.0;
/// The series for a number has this many terms, and two more for each order, as its radius grows.
const SCALAR_TERMS: usize = 20;

#[inline]
pub(crate) fn factorial(k: usize) -> f64 {
    (1..=k.min(HIGHEST_ORDER + 1)).map(|factor| factor as f64).product()
}

/// `φ_order(x)`, where `φ_0 = exp` and `φ_{k+1}(x) = (φ_k(x) - 1/k!) / x`, accurate near zero too.
///
/// ```
/// assert_eq!(stiff::exponential::phi(2, 1e-20), 0.5);
/// ```
#[inline]
pub fn phi(order: usize, x: f64) -> f64 {
    let order = order.min(HIGHEST_ORDER + 1);
    // Within this radius the terms of the series decrease from the first on, so little cancels.
    // Outside it the recurrence is stable.
    if x.abs() < order as f64 {
        let terms = (1..=SCALAR_TERMS + 2 * order).rev();
        terms.fold(1.0, |sum, term| 1.0 + sum * x / (order + term) as f64) / factorial(order)
    } else if x == f64::INFINITY {
        x
    } else {
        (0..order).fold(libm::exp(x), |value, k| (value - 1.0 / factorial(k)) / x)
    }
}

/// [`phi`] of a square matrix, which may be singular. Its error is about rounding times the larger
/// of the result and `φ_order(0)`, times the problem's condition.
///
/// # Errors
/// If the matrix is empty, not square or not finite, the order is above 170, or the result overflows.
#[inline]
pub fn phi_matrix(
    order: usize,
    matrix: &nalgebra::DMatrix<f64>,
) -> Result<nalgebra::DMatrix<f64>, Error> {
    let (rows, columns) = matrix.shape();
    if rows != columns || rows == 0 {
        return Err(Error::invalid("the matrix is {} by {}; give a square one that is not empty")
            .with([rows as f64, columns as f64]));
    }
    if order > HIGHEST_ORDER {
        return Err(Error::invalid("the order is {}; it must be at most {}")
            .with([order as f64, HIGHEST_ORDER as f64]));
    }
    let whole = &Phi::halvings(matrix, order.max(1), 0, fast_product)[0];
    let result = if order == 0 { whole.exponential() } else { whole.matrix(order) };
    if !norm(&result).is_finite() {
        return Err(Error::new(
            ErrorKind::NotFinite,
            "the matrix holds NaN or infinity, or its exponential overflows; check its entries",
        ));
    }
    Ok(result)
}

/// `exp X - I`, `φ_1(X)`, `φ_2(X)` and so on, side by side.
///
/// Leaving out the identity keeps the digits of slow modes through the many doublings that fast
/// ones need.
#[derive(Clone)]
pub(crate) struct Phi(Matrix);

impl Phi {
    /// The functions of `X`, `X/2` and so on to `X/2^halvings`, by scaling and modified squaring
    /// (Skaflestad and Wright). Their orders run up to `highest`, which must be at least 1. They
    /// are NaN if `X` is not finite.
    #[inline]
    pub fn halvings(x: &Matrix, highest: usize, halvings: usize, product: Product) -> Vec<Self> {
        let size = norm(x);
        let needed = if size.is_finite() {
            (libm::log2(size).ceil() + HALVINGS_FROM_UNIT_NORM) as usize
        } else {
            0
        };
        let doublings = needed.max(halvings);
        let mut levels =
            vec![Self::series(&(x * 0.5_f64.powi(doublings as i32)), highest, product)];
        for _ in 0..doublings {
            levels.insert(0, levels[0].doubled(product));
            levels.truncate(halvings + 1);
        }
        levels
    }

    #[inline]
    fn series(x: &Matrix, highest: usize, product: Product) -> Self {
        let size = x.nrows();
        let mut blocks = Matrix::zeros(size, size * (highest + 1));
        let mut value = Matrix::zeros(size, size);
        for k in (0..highest + TERMS).rev() {
            value = product(x, &value);
            let diagonal = if k == 0 { 0.0 } else { 1.0 / factorial(k) };
            value.as_mut_slice().iter_mut().step_by(size + 1).for_each(|entry| *entry += diagonal);
            if k <= highest {
                blocks.as_mut_slice()[k * size * size..][..size * size]
                    .copy_from_slice(value.as_slice());
            }
        }
        Self(blocks)
    }

    /// `2^k φ_k(2X) = exp(X) φ_k(X) + Σ_{j=1..k} φ_j(X) / (k - j)!`.
    #[inline]
    fn doubled(&self, product: Product) -> Self {
        let mut blocks = product(&self.matrix(0), &self.0);
        for (k, block) in blocks.as_mut_slice().chunks_exact_mut(self.block(0).len()).enumerate() {
            add_scaled(block, 2.0, self.block(k));
            (1..k).for_each(|j| add_scaled(block, 1.0 / factorial(k - j), self.block(j)));
            block.copy_from_slice(&scaled(0.5_f64.powi(k as i32), block));
        }
        Self(blocks)
    }

    /// The entries of `φ_k`, column by column; of `exp X - I` for `k = 0`.
    #[inline]
    pub fn block(&self, k: usize) -> &[f64] {
        let entries = self.0.nrows() * self.0.nrows();
        &self.0.as_slice()[k * entries..][..entries]
    }

    /// As [`Phi::block`].
    #[inline]
    pub fn matrix(&self, k: usize) -> Matrix {
        Matrix::from_vec(self.0.nrows(), self.0.nrows(), self.block(k).to_vec())
    }

    #[inline]
    pub fn exponential(&self) -> Matrix {
        self.matrix(0) + Matrix::identity(self.0.nrows(), self.0.nrows())
    }
}
