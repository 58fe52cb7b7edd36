//! LU with row exchanges, for when the planned pivots fail and for matrices off the plan.

use super::Singular;
use super::dense_lu::{self, Origin};
use super::field::Number;
use super::pattern::Pattern;
use crate::scalar::{Lanes, Scalar};
use crate::storage::{Length, List, rolled};

/// Above this many unknowns a sparse factorisation is the faster, despite its allocations.
#[cfg(feature = "std")]
const LARGEST_DENSE: usize = 64;

#[derive(Clone)]
pub struct Pivoting<P: Pattern, F: Number> {
    /// Row by row; Crout's factors once factored.
    matrix: <P::Square as Length>::List<F>,
    rows: <P::Unknowns as Length>::List<Origin<F::Lanes>>,
    #[cfg(feature = "std")]
    sparse: Option<std::boxed::Box<super::sparse::Sparse>>,
}

impl<P: Pattern, F: Number> Default for Pivoting<P, F> {
    #[cfg_attr(optimised, inline(always))]
    fn default() -> Self {
        Self {
            matrix: Default::default(),
            rows: Default::default(),
            #[cfg(feature = "std")]
            sparse: None,
        }
    }
}

impl<P: Pattern, F: Number> Pivoting<P, F> {
    const N: usize = P::Unknowns::LEN;

    /// Starts a matrix of zeros.
    pub fn begin(&mut self, zero: F) {
        #[cfg(feature = "std")]
        if Self::N > LARGEST_DENSE {
            return self.sparse.get_or_insert_default().begin(Self::N, F::Lanes::LANES);
        }
        self.matrix.reset(Self::N * Self::N, zero);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn add(&mut self, equation: usize, variable: usize, value: F) {
        #[cfg(feature = "std")]
        if Self::N > LARGEST_DENSE
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.add(equation, variable, &value);
        }
        let entry = &mut self.matrix[equation * Self::N + variable];
        *entry = entry.minus_product(value, F::real(value.size().number(-1.0)));
    }

    /// Factors, with rows compared as if each variable were of the size of its weight.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(&mut self, weights: &[<F::Lanes as Lanes>::Real]) -> Result<(), Singular> {
        #[cfg(feature = "std")]
        if Self::N > LARGEST_DENSE
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.factor(&|variable| crate::scalar::Real::get(weights[variable]));
        }
        self.rows.reset(rolled(Self::N).end, (0, self.matrix[0].size()));
        dense_lu::equilibrate(&mut self.matrix, &mut self.rows, |variable| weights[variable]);
        dense_lu::factor(&mut self.matrix, &mut self.rows, |_| 0.0)
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve(&mut self, b: &[F], x: &mut [F]) {
        #[cfg(feature = "std")]
        if Self::N > LARGEST_DENSE
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.solve(b, x);
        }
        dense_lu::solve(&self.matrix, &self.rows, b, x);
    }
}
