//! LU with scaled partial pivoting, for matrices whose size is known only at run time.
//!
//! nalgebra's does not scale its rows, and these differ by powers of epsilon.

use super::{Matrix, add_scaled, largest};
use std::{vec, vec::Vec};

#[derive(Clone)]
pub struct Lu {
    size: usize,
    /// Row by row: L below the diagonal, U on and above it.
    factors: Vec<f64>,
    /// For each row of the factors, the row it came from and what that was multiplied by.
    origins: Vec<(usize, f64)>,
}

impl Lu {
    /// Factors a matrix given row by row. Fails, with the column, at a pivot that is not above
    /// `least` times the largest scaled entry that its column began with.
    #[inline]
    pub fn of_rows(size: usize, mut factors: Vec<f64>, least: f64) -> Result<Self, usize> {
        let mut origins = Vec::with_capacity(size);
        let mut floors = vec![0.0_f64; size];
        for (index, row) in factors.chunks_exact_mut(size.max(1)).enumerate() {
            let scale = 1.0 / largest(row).max(f64::MIN_POSITIVE);
            for column in 0..size {
                row[column] *= scale;
                floors[column] = floors[column].max(least * row[column].abs());
            }
            origins.push((index, scale));
        }
        for step in 0..size {
            let mut best = step;
            for row in step + 1..size {
                if factors[row * size + step].abs() > factors[best * size + step].abs() {
                    best = row;
                }
            }
            if best != step {
                let (above, below) = factors.split_at_mut(best * size);
                above[step * size..][..size].swap_with_slice(&mut below[..size]);
                origins.swap(step, best);
            }
            let (above, below) = factors.split_at_mut((step + 1) * size);
            let pivot_row = &above[step * size..];
            if !pivot_row[step].is_finite() || pivot_row[step].abs() <= floors[step] {
                return Err(step);
            }
            for row in below.chunks_exact_mut(size).filter(|row| row[step] != 0.0) {
                let multiplier = row[step] / pivot_row[step];
                row[step] = multiplier;
                add_scaled(&mut row[step + 1..], -multiplier, &pivot_row[step + 1..]);
            }
        }
        Ok(Self { size, factors, origins })
    }

    /// As [`Lu::of_rows`].
    #[inline]
    pub fn new(matrix: &Matrix, least: f64) -> Result<Self, usize> {
        Self::of_rows(matrix.nrows(), matrix.transpose().as_slice().to_vec(), least)
    }

    /// Replaces a right-hand side by the solution.
    #[inline]
    pub fn solve(&self, values: &mut [f64]) {
        let (size, given) = (self.size, values.to_vec());
        let factors = self.factors.as_slice();
        for (row, &(origin, scale)) in self.origins.iter().enumerate() {
            let mut sum = given[origin] * scale;
            for column in 0..row {
                sum -= factors[row * size + column] * values[column];
            }
            values[row] = sum;
        }
        for row in (0..size).rev() {
            let mut sum = values[row];
            for column in row + 1..size {
                sum -= factors[row * size + column] * values[column];
            }
            values[row] = sum / factors[row * size + row];
        }
    }

    /// The solution for each column of `right_sides`.
    #[inline]
    pub fn solve_columns(&self, mut right_sides: Matrix) -> Matrix {
        let columns = right_sides.as_mut_slice().chunks_exact_mut(self.size.max(1));
        columns.for_each(|column| self.solve(column));
        right_sides
    }
}
