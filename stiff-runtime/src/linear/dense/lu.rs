//! The dense LU for matrices whose size is known only at run time.

use super::Matrix;
use crate::linear::dense_lu::{self, Origin};
use std::{vec, vec::Vec};

/// A pivot counts as zero if it is within this many roundings of the entries of its column, since
/// cancellation alone can leave that much.
pub const CANCELLED_ROUNDINGS: f64 = 16.0;

#[derive(Clone)]
pub struct Lu {
    factors: Vec<f64>,
    origins: Vec<Origin<f64>>,
}

impl Lu {
    /// Factors a matrix given row by row. A pivot must exceed `tolerance` times the largest
    /// entry that its column had after the rows were scaled. The error is the column where none
    /// does.
    #[inline]
    pub fn of_rows(size: usize, mut factors: Vec<f64>, tolerance: f64) -> Result<Self, usize> {
        let (mut origins, mut largest) = (vec![(0, 1.0); size], vec![0.0; size]);
        dense_lu::equilibrate(&mut factors, &mut origins, |_| 1.0);
        factors.chunks(size.max(1)).for_each(|row| super::raise_to(&mut largest, row));
        dense_lu::factor(&mut factors, &mut origins, |column| tolerance * largest[column])
            .map_err(|singular| singular.0)?;
        Ok(Self { factors, origins })
    }

    /// As [`Lu::of_rows`].
    #[inline]
    pub fn new(matrix: &Matrix, tolerance: f64) -> Result<Self, usize> {
        Self::of_rows(matrix.nrows(), matrix.transpose().as_slice().to_vec(), tolerance)
    }

    /// Replaces a right-hand side by the solution.
    #[inline]
    pub fn solve(&self, values: &mut [f64]) {
        let given = values.to_vec();
        dense_lu::solve(&self.factors, &self.origins, &given, values);
    }

    /// The solution for each column of `right_sides`.
    #[inline]
    pub fn solve_columns(&self, mut right_sides: Matrix) -> Matrix {
        let columns = right_sides.as_mut_slice().chunks_exact_mut(self.origins.len().max(1));
        columns.for_each(|column| self.solve(column));
        right_sides
    }
}
