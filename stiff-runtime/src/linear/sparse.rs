//! Sparse LU with row exchanges for large models, on `rsparse`.

use super::field::Number;
use super::{Singular, uneven};
use rsparse::data::{Nmrc, Sprs};
use std::{vec, vec::Vec};

/// A diagonal entry is kept as pivot if it is this large against the rest of its column.
const PIVOT_THRESHOLD: f64 = 0.1;
/// Added to the scaled diagonal of a singular matrix: far above rounding, and far below its entries.
const REGULARISATION: f64 = 1e-12;

/// One factorisation for each lane.
#[derive(Clone, Default)]
pub struct Sparse {
    unknowns: usize,
    lanes: Vec<Lane>,
}

#[derive(Clone, Default)]
struct Lane {
    /// Variable, equation, and the real and imaginary parts.
    entries: Vec<(usize, usize, [f64; 2])>,
    /// Two if `a + ib` is written as the real block `[[a, -b], [b, a]]`, else one.
    width: usize,
    row_scales: Vec<f64>,
    column_order: Option<Vec<isize>>,
    factors: Option<Nmrc<f64>>,
    values: Vec<f64>,
}

impl Sparse {
    #[inline]
    pub fn begin(&mut self, unknowns: usize, lanes: usize) {
        self.unknowns = unknowns;
        self.lanes.resize_with(lanes, Lane::default);
        self.lanes.iter_mut().for_each(|lane| lane.entries.clear());
    }

    pub fn add<F: Number>(&mut self, equation: usize, variable: usize, value: &F) {
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let parts = value.parts(index);
            if parts != [0.0; 2] {
                lane.entries.push((variable, equation, parts));
            }
        }
    }

    #[inline]
    pub fn factor(&mut self, weight: &dyn Fn(usize) -> f64) -> Result<(), Singular> {
        self.lanes.iter_mut().try_for_each(|lane| lane.factor(self.unknowns, weight))
    }

    pub fn solve<F: Number>(&mut self, b: &[F], x: &mut [F]) {
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            if lane.width == 2 {
                lane.solve(
                    |row| b[row / 2].parts(index)[row % 2],
                    |column, value| {
                        let mut parts = x[column / 2].parts(index);
                        parts[column % 2] = value;
                        x[column / 2].set_parts(index, parts);
                    },
                );
                continue;
            }
            // A real matrix may still meet a complex right-hand side.
            lane.solve(
                |row| b[row].parts(index)[0],
                |column, value| x[column].set_parts(index, [value, 0.0]),
            );
            if b.iter().any(|value| value.parts(index)[1] != 0.0) {
                lane.solve(
                    |row| b[row].parts(index)[1],
                    |column, value| {
                        let real = x[column].parts(index)[0];
                        x[column].set_parts(index, [real, value]);
                    },
                );
            }
        }
    }
}

impl Lane {
    #[inline]
    fn factor(&mut self, unknowns: usize, weight: &dyn Fn(usize) -> f64) -> Result<(), Singular> {
        self.merge_entries();
        self.row_scales = vec![0.0; unknowns];
        for &(variable, equation, [re, im]) in &self.entries {
            if !(re + im).is_finite() {
                return Err(Singular(variable));
            }
            self.row_scales[equation] =
                self.row_scales[equation].max((re.abs() + im.abs()) * weight(variable));
        }
        self.width = 1 + usize::from(self.entries.iter().any(|entry| entry.2[1] != 0.0));
        self.values.resize(unknowns * self.width, 0.0);
        if self.decompose(unknowns) {
            return Ok(());
        }
        Err(Singular(self.undetermined_variable(unknowns, weight)))
    }

    /// Sorts the entries by column, and adds up those at one place.
    #[inline]
    fn merge_entries(&mut self) {
        self.entries.sort_by_key(|&(variable, equation, _)| (variable, equation));
        self.entries.dedup_by(|next, kept| {
            let is_same = (next.0, next.1) == (kept.0, kept.1);
            if is_same {
                kept.2 = [kept.2[0] + next.2[0], kept.2[1] + next.2[1]];
            }
            is_same
        });
    }

    /// Factors the sorted entries, and tells whether the matrix is regular.
    #[inline]
    fn decompose(&mut self, unknowns: usize) -> bool {
        let matrix = self.compressed(unknowns);
        self.factors = None;
        if !self.row_scales.contains(&0.0) && matrix.p.len() == matrix.n + 1 {
            let mut analysis = rsparse::sqr(&matrix, 1, false);
            self.factors = rsparse::lu(&matrix, &mut analysis, PIVOT_THRESHOLD).ok();
            self.column_order = analysis.q;
        }
        self.factors.is_some()
    }

    /// The largest entry of a null vector, since rsparse does not say where it failed. One step of
    /// inverse iteration finds it: the solution of a nearly singular system lies along that vector.
    #[cold]
    #[inline]
    fn undetermined_variable(&mut self, unknowns: usize, weight: &dyn Fn(usize) -> f64) -> usize {
        for (index, scale) in self.row_scales.iter_mut().enumerate() {
            *scale = if *scale == 0.0 { 1.0 } else { *scale };
            let shift = REGULARISATION * uneven(index) * *scale / weight(index);
            self.entries.push((index, index, [shift, 0.0]));
        }
        self.merge_entries();
        self.decompose(unknowns);
        let (scales, width, mut largest) = (self.row_scales.clone(), self.width, (0, 0.0));
        self.solve(
            |row| uneven(row) * scales[row / width],
            |column, value| {
                let size = value.abs() / weight(column / width);
                largest = if size > largest.1 { (column / width, size) } else { largest };
            },
        );
        largest.0
    }

    #[inline]
    fn compressed(&self, unknowns: usize) -> Sprs<f64> {
        let size = unknowns * self.width;
        let mut matrix =
            Sprs { nzmax: 0, m: size, n: size, p: vec![0], i: Vec::new(), x: Vec::new() };
        for column in self.entries.chunk_by(|a, b| a.0 == b.0) {
            for part in 0..self.width {
                for &(_, equation, [re, im]) in column {
                    let block = if part == 0 { [re, im] } else { [-im, re] };
                    for (offset, value) in block.into_iter().take(self.width).enumerate() {
                        matrix.i.push(equation * self.width + offset);
                        matrix.x.push(value / self.row_scales[equation]);
                    }
                }
                matrix.p.push(matrix.i.len() as isize);
            }
        }
        matrix.nzmax = matrix.i.len();
        matrix
    }

    fn solve(&mut self, b: impl Fn(usize) -> f64, mut store: impl FnMut(usize, f64)) {
        let Some(factors) = &self.factors else { return };
        let permuted = |order: &Option<Vec<isize>>, index: usize| {
            order.as_ref().map_or(index, |order| order[index] as usize)
        };
        for row in 0..self.values.len() {
            self.values[permuted(&factors.pinv, row)] = b(row) / self.row_scales[row / self.width];
        }
        rsparse::lsolve(&factors.l, &mut self.values);
        rsparse::usolve(&factors.u, &mut self.values);
        for (step, &value) in self.values.iter().enumerate() {
            store(permuted(&self.column_order, step), value);
        }
    }
}
