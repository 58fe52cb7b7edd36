//! The matrix of all stages of a collocation step at once, where each stage has a Jacobian of its own.
//!
//! It has the pattern of one Jacobian. Each entry is a small block with a row for each stage, and the stages stand in
//! eight lanes. An entry without a mass is a diagonal block, and stays one until elimination changes it.
//!
//! [`Blocks`] factors it as it is. [`Modes`] factors it with one Jacobian for all stages, which costs far less, and
//! leaves the rest to an iteration.

mod blocks;
mod modes;

pub use blocks::Blocks;
pub use modes::{Eigenbasis, Modes};

use super::replanned::Row;
use crate::scalar::Lanes;
use core::cmp::Reverse;
use std::collections::BinaryHeap;
use std::{vec, vec::Vec};

/// Its block is `slope * I + mass * D`, for a matrix `D` that couples the stages. Both are indices of vectors, of
/// which the first is zero.
#[derive(Clone, Copy)]
pub struct Entry {
    pub equation: u32,
    pub variable: u32,
    pub slope: u32,
    pub mass: u32,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    variable: u32,
    /// Among the full blocks, or else among the diagonal ones.
    place: u32,
    is_full: bool,
    slope: u32,
    mass: u32,
}

/// Where the factors have entries.
pub struct Plan {
    rows: Vec<Row>,
    cells: Vec<Cell>,
    /// For each variable, the step at which it is the pivot.
    steps: Vec<u32>,
    /// How many blocks are diagonal, and how many full.
    counts: [usize; 2],
    /// The products of two blocks in a factorisation.
    pub updates: usize,
}

impl Plan {
    /// For the equation and the variable of each pivot.
    #[inline]
    pub fn new(mut entries: Vec<Entry>, pivots: &[[u32; 2]]) -> Self {
        entries.sort_unstable_by_key(|entry| entry.equation);
        let size = pivots.len();
        let mut plan = Self {
            rows: Vec::with_capacity(size),
            cells: Vec::new(),
            steps: vec![0; size],
            counts: [0; 2],
            updates: 0,
        };
        pivots.iter().zip(0..).for_each(|(pivot, step)| plan.steps[pivot[1] as usize] = step);
        let (mut current, mut waiting) = (vec![None::<Cell>; size], BinaryHeap::new());
        for (step, &[equation, variable]) in pivots.iter().enumerate() {
            let first = entries.partition_point(|entry| entry.equation < equation);
            let given = entries[first..].iter().take_while(|entry| entry.equation == equation);
            let pivot = Entry { equation, variable, slope: 0, mass: 0 };
            for &Entry { variable, slope, mass, .. } in [&pivot].into_iter().chain(given) {
                let cell = Cell { variable, place: 0, is_full: mass != 0, slope, mass };
                if current[variable as usize].replace(cell).is_none() {
                    waiting.push(Reverse(plan.steps[variable as usize]));
                }
            }
            let mut row =
                Row { equation: equation as usize, start: plan.cells.len(), pivot: 0, end: 0 };
            while let Some(Reverse(column)) = waiting.pop() {
                let mut cell =
                    current[pivots[column as usize][1] as usize].take().unwrap_or_default();
                if column as usize == step {
                    (row.pivot, cell.is_full) = (plan.cells.len(), true);
                } else if let Some(above) = plan.rows.get(column as usize) {
                    plan.updates += above.end - above.pivot;
                    for &Cell { variable, .. } in &plan.cells[above.pivot + 1..above.end] {
                        let fill = || {
                            waiting.push(Reverse(plan.steps[variable as usize]));
                            Cell { variable, ..Cell::default() }
                        };
                        current[variable as usize].get_or_insert_with(fill).is_full = true;
                    }
                }
                let count = &mut plan.counts[usize::from(cell.is_full)];
                plan.cells.push(Cell { place: *count as u32, ..cell });
                *count += 1;
            }
            plan.rows.push(Row { end: plan.cells.len(), ..row });
        }
        plan
    }

    #[inline]
    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    /// The row in which the variable of a cell is the pivot.
    #[inline]
    fn row_of(&self, cell: &Cell) -> Row {
        self.rows[self.steps[cell.variable as usize] as usize]
    }
}

/// A block times a vector. Two chains halve the latency.
#[cfg_attr(optimised, inline(always))]
pub fn times<W: Lanes<Real = f64>, const B: usize>(columns: &[W; B], x: &[f64]) -> W {
    let (like, x) = (columns[0], &x[..B]);
    let mut sums = [columns[0] * like.splat(x[0]), columns[1] * like.splat(x[1])];
    for k in 2..B {
        sums[k % 2] = columns[k].mul_plus(like.splat(x[k]), sums[k % 2]);
    }
    sums[0] + sums[1]
}
