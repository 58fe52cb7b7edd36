//! LU with row exchanges, for when the planned pivots fail and for matrices off the plan.
//!
//! The dense form is written out because nalgebra's owns its storage and takes no SIMD lanes.

use super::factors::Singular;
use super::field::Number;
use super::pattern::Pattern;
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Length, List, rolled};

/// Above this many unknowns the sparse factorisation takes over.
#[cfg(feature = "std")]
const LARGEST_DENSE: usize = 64;

#[derive(Clone)]
pub struct Pivoting<P: Pattern, F: Number> {
    /// Row by row; Crout's factors once factored.
    matrix: <P::Square as Length>::List<F>,
    /// For each row, its equation and what that was multiplied by.
    rows: <P::Unknowns as Length>::List<(usize, F::Lanes)>,
    #[cfg(feature = "std")]
    sparse: Option<std::boxed::Box<super::sparse::Sparse>>,
}

impl<P: Pattern, F: Number> Default for Pivoting<P, F> {
    #[inline(always)]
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

    #[inline(always)]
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
    #[inline(always)]
    pub fn factor(&mut self, weights: &[<F::Lanes as Lanes>::Real]) -> Result<(), Singular> {
        #[cfg(feature = "std")]
        if Self::N > LARGEST_DENSE
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.factor(&|variable| weights[variable].get());
        }
        let (n, matrix) = (rolled(Self::N).end, &mut *self.matrix);
        let like = matrix[0].size();
        let (zero, one) = (like.number(0.0), like.number(1.0));
        self.rows.reset(n, (0, one));
        for (equation, row) in matrix.chunks_mut(n).enumerate() {
            let mut largest = zero;
            for (entry, &weight) in row.iter().zip(weights) {
                largest = largest.larger(entry.size() * like.splat(weight));
            }
            let scale = F::Lanes::select(zero.less(largest), one / largest, one);
            self.rows[equation] = (equation, scale);
            for entry in row {
                *entry = entry.scaled(scale);
            }
        }
        for step in 0..n {
            // All lanes share one order of rows, so the pivot must suit the worst of them.
            let (mut best, mut best_size) = (step, 0.0);
            for row in step..n {
                let size = matrix[row * n + step].size();
                let worst =
                    size.lanes().iter().fold(f64::MAX, |worst, size| size.get().smaller(worst));
                if worst > best_size {
                    (best, best_size) = (row, worst);
                }
            }
            (0..n).for_each(|column| matrix.swap(step * n + column, best * n + column));
            self.rows.swap(step, best);
            let (above, below) = matrix.split_at_mut((step + 1) * n);
            let pivot_row = &mut above[step * n..];
            // Scaled first, so that the square of a complex pivot cannot overflow.
            let unit = one / pivot_row[step].size();
            let (inverse, check) = pivot_row[step].scaled(unit).reciprocal();
            if F::Lanes::bits(!check.less(like.number(2.0))) != 0 {
                return Err(Singular(step));
            }
            pivot_row[step] = inverse.scaled(unit);
            for column in step + 1..n {
                pivot_row[column] = pivot_row[column].times(pivot_row[step]);
            }
            for row in below.chunks_mut(n) {
                if F::Lanes::bits(!row[step].size().equal(zero)) != 0 {
                    for column in step + 1..n {
                        row[column] = row[column].minus_product(row[step], pivot_row[column]);
                    }
                }
            }
        }
        Ok(())
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[inline(always)]
    pub fn solve(&mut self, b: &[F], x: &mut [F]) {
        #[cfg(feature = "std")]
        if Self::N > LARGEST_DENSE
            && let Some(sparse) = &mut self.sparse
        {
            return sparse.solve(b, x);
        }
        let n = rolled(Self::N).end;
        for (step, row) in self.matrix.chunks(n).enumerate() {
            let (equation, scale) = self.rows[step];
            let mut sum = b[equation].scaled(scale);
            for column in 0..step {
                sum = sum.minus_product(row[column], x[column]);
            }
            x[step] = sum.times(row[step]);
        }
        for (step, row) in self.matrix.chunks(n).enumerate().rev() {
            for column in step + 1..n {
                x[step] = x[step].minus_product(row[column], x[column]);
            }
        }
    }
}
