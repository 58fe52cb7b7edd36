//! Butcher tableaux, and what theory says of them.

use super::{order, stability};
use crate::base::Error;
use nalgebra::{Complex, DMatrix, DVector};

/// A condition on the coefficients counts as met if it holds to this fraction of its terms. That
/// admits coefficients that are given to ten digits.
pub(super) const COEFFICIENT_TOLERANCE: f64 = 1e-9;
/// A bound on the cost of analysing a tableau, which grows as the fourth power of its size.
const MOST_STAGES: usize = 64;

/// The coefficients of a Runge-Kutta method.
///
/// Its properties are computed from the coefficients, which must be right to ten digits.
///
/// ```
/// use stiff::Tableau;
///
/// let midpoint = Tableau::new(&[[0.5]], &[1.0])?;
/// assert_eq!((midpoint.order(), midpoint.stage_order()), (2, 1));
/// assert!(midpoint.is_a_stable() && !midpoint.is_l_stable());
/// assert_eq!(midpoint.stability_at_infinity(), -1.0);
/// # Ok::<(), stiff::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    pub(super) a: DMatrix<f64>,
    pub(super) b: DVector<f64>,
    pub(super) c: DVector<f64>,
}

/// The orders of convergence to expect at `ε = 0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Orders {
    /// In the slow, or differential, variables.
    pub slow: usize,
    /// In the fast, or algebraic, variables; `None` if they do not converge.
    pub fast: Option<usize>,
}

impl Tableau {
    /// The method with matrix `a`, given by rows, and weights `b`. A short row is filled with
    /// zeros. The nodes are the sums of the rows.
    ///
    /// # Errors
    /// If the sizes disagree, a coefficient is not finite, or the weights do not sum to one.
    pub fn new(a: &[impl AsRef<[f64]>], b: &[f64]) -> Result<Self, Error> {
        let stages = b.len();
        if !(1..=MOST_STAGES).contains(&stages) {
            return Err(Error::invalid("a tableau has {} weights; give from 1 to {}")
                .with([stages as f64, MOST_STAGES as f64]));
        }
        if a.len() != stages || a.iter().any(|row| row.as_ref().len() > stages) {
            return Err(Error::invalid(
                "a tableau with {} weights needs as many rows, none with more entries than that",
            )
            .with([stages as f64]));
        }
        let mut coefficients = a.iter().flat_map(|row| row.as_ref()).chain(b);
        if let Some(&value) = coefficients.find(|value| !value.is_finite()) {
            return Err(Error::invalid("a coefficient of the tableau is {}; all must be finite")
                .with([value]));
        }
        let total: f64 = b.iter().sum();
        if (total - 1.0).abs() > COEFFICIENT_TOLERANCE {
            return Err(Error::invalid(
                "the weights of the tableau sum to {}, so the method would not converge; they must \
                 sum to 1, to ten digits",
            )
            .with([total]));
        }
        Ok(Self::from_rows(a, b))
    }

    pub(super) fn from_rows(a: &[impl AsRef<[f64]>], b: &[f64]) -> Self {
        let entry = |i: usize, j: usize| a[i].as_ref().get(j).copied().unwrap_or(0.0);
        let a = DMatrix::from_fn(b.len(), b.len(), entry);
        Self { c: a.column_sum(), a, b: DVector::from_column_slice(b) }
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.b.len()
    }

    /// The matrix `A`.
    pub fn matrix(&self) -> &DMatrix<f64> {
        &self.a
    }

    /// The weights `b`.
    pub fn weights(&self) -> &[f64] {
        self.b.as_slice()
    }

    /// The nodes `c`.
    pub fn nodes(&self) -> &[f64] {
        self.c.as_slice()
    }

    /// The classical order `p`. Above 12 it is found only if Butcher's simplifying conditions
    /// prove it, as they do for the Gauss, Radau and Lobatto families.
    #[inline]
    pub fn order(&self) -> usize {
        order::classical(self)
    }

    /// The stage order `q`: the order of the stages and of the weights as quadratures. It is the
    /// order that remains when the slow equations are stiff too.
    #[inline]
    pub fn stage_order(&self) -> usize {
        order::of_stages(self)
    }

    /// Whether the result is the last stage: the weights are the last row of the matrix.
    #[inline]
    pub fn is_stiffly_accurate(&self) -> bool {
        let last = self.stages() - 1;
        (0..=last).all(|j| (self.a[(last, j)] - self.b[j]).abs() <= COEFFICIENT_TOLERANCE)
    }

    /// `R(z) = 1 + z bᵀ (I - z A)⁻¹ 1`, by which a step multiplies the solution of `y' = λ y`, for
    /// `z = h λ`. It is infinite at a pole.
    #[inline]
    pub fn stability_function(&self, z: Complex<f64>) -> Complex<f64> {
        stability::function(self, z)
    }

    /// `R(∞)`, which is infinite if `R` is unbounded, as for every explicit method.
    #[inline]
    pub fn stability_at_infinity(&self) -> f64 {
        stability::Rational::of(self).at_infinity()
    }

    /// Whether `|R| ≤ 1` in the whole left half plane.
    #[inline]
    pub fn is_a_stable(&self) -> bool {
        stability::Rational::of(self).is_a_stable()
    }

    /// Whether the method is A-stable with `R(∞) = 0`.
    #[inline]
    pub fn is_l_stable(&self) -> bool {
        self.is_a_stable() && self.stability_at_infinity() == 0.0
    }

    /// Whether `b ≥ 0` and `B A + Aᵀ B - b bᵀ` is positive semidefinite, with `B = diag b`. Such a
    /// method keeps contractive problems contractive.
    #[inline]
    pub fn is_algebraically_stable(&self) -> bool {
        stability::is_algebraic(self)
    }

    /// The orders of the ε-embedding method on a DAE of index 1, by Hairer and Wanner's Theorem
    /// VI.1.1; `None` if that method does not exist, as for an explicit tableau. In the state space
    /// form every variable has [`Tableau::order`].
    #[inline]
    pub fn embedding_orders(&self) -> Option<Orders> {
        // A first stage that only repeats the start satisfies the constraints already.
        let first_stage_is_start =
            self.is_stiffly_accurate() && self.a.row(0).iter().all(|&entry| entry == 0.0);
        let (first, size) =
            (usize::from(first_stage_is_start), self.stages() - usize::from(first_stage_is_start));
        inverse(self.a.view((first, first), (size, size)).into_owned())?;
        let (p, q, limit) = (self.order(), self.stage_order(), self.stability_at_infinity());
        let fast = if self.is_stiffly_accurate() {
            p
        } else if limit == 1.0 {
            q.min(p.saturating_sub(1))
        } else if limit.abs() <= 1.0 {
            p.min(q + 1)
        } else {
            0
        };
        Some(Orders { slow: p, fast: (fast > 0).then_some(fast) })
    }
}

/// The inverse; `None` if the matrix is singular within the accuracy of the coefficients.
#[inline]
pub(super) fn inverse(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let size = matrix.amax();
    matrix.lu().try_inverse().filter(|inverse| inverse.amax() * size * COEFFICIENT_TOLERANCE < 1.0)
}
