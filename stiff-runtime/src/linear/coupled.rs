//! The LU of all stages of a collocation step at once, where each stage has a Jacobian of its own.
//!
//! The matrix has the pattern of one Jacobian. Each entry is a small block with a row for each stage, and a column of
//! a block is one vector of lanes. An entry without a mass is a diagonal block, and stays one until elimination
//! changes it.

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

/// The cells of one step: those of L from `start`, the pivot, and those of U up to `end`.
#[derive(Clone, Copy)]
struct Row {
    equation: usize,
    start: usize,
    pivot: usize,
    end: usize,
}

/// Where the factors have entries.
pub struct Plan {
    rows: Vec<Row>,
    cells: Vec<Cell>,
    /// For each variable, the step at which it is the pivot.
    steps: Vec<u32>,
    /// How many blocks are diagonal, and how many full.
    counts: [usize; 2],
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

/// `target += a * b`.
#[cfg_attr(optimised, inline(always))]
fn add_product<W: Lanes<Real = f64>, const B: usize>(target: &mut [W; B], a: &[W; B], b: &[W; B]) {
    for k in 0..B {
        let mut sum = target[k];
        for m in 0..B {
            sum = a[m].mul_plus(sum.splat(b[k].lanes()[m]), sum);
        }
        target[k] = sum;
    }
}

/// Gauss and Jordan's method, by columns. The diagonal of a Radau step serves for pivots.
#[cfg_attr(optimised, inline(always))]
fn invert<W: Lanes<Real = f64>, const B: usize>(block: &mut [W; B], identity: &[W; B]) {
    let (mut a, zero) = (*block, block[0].number(0.0));
    for k in 0..B {
        let is_pivot = zero.less(identity[k]);
        let others = W::select(is_pivot, identity[k], -a[k]) * zero.splat(1.0 / a[k].lanes()[k]);
        for m in 0..B {
            a[m] = match m == k {
                true => others,
                false => {
                    others.mul_plus(zero.splat(a[m].lanes()[k]), W::select(is_pivot, zero, a[m]))
                }
            };
        }
    }
    *block = a;
}

/// L and U as elimination leaves them, unscaled so that diagonal blocks stay so, and the inverses of the pivots.
pub struct Factors<W> {
    diagonals: Vec<W>,
    columns: Vec<W>,
    /// For each variable, its block in the row that is being worked on.
    targets: Vec<u32>,
}

impl<W: Lanes<Real = f64>> Factors<W> {
    pub fn new() -> Self {
        Self { diagonals: Vec::new(), columns: Vec::new(), targets: Vec::new() }
    }

    /// For `B` stages. A pivot that is singular leaves factors that are not finite.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor<const B: usize>(
        &mut self,
        plan: &Plan,
        values: &[W],
        [coupling, identity]: [&[W; B]; 2],
    ) {
        let zero = values[0];
        self.diagonals.resize(plan.counts[0], zero);
        self.columns.resize(self.columns.len().max(B * plan.counts[1]), zero);
        self.targets.resize(plan.rows.len(), 0);
        let (blocks, diagonals) = (self.columns.as_chunks_mut::<B>().0, &mut self.diagonals[..]);
        for row in &plan.rows {
            for cell in &plan.cells[row.start..row.end] {
                let (slope, place) = (values[cell.slope as usize], cell.place as usize);
                if !cell.is_full {
                    diagonals[place] = slope;
                    continue;
                }
                self.targets[cell.variable as usize] = cell.place;
                let (mass, block) = (values[cell.mass as usize], &mut blocks[place]);
                for k in 0..B {
                    block[k] = coupling[k].mul_plus(mass, identity[k] * slope);
                }
            }
            for cell in &plan.cells[row.start..row.pivot] {
                let above = plan.rows[plan.steps[cell.variable as usize] as usize];
                let uppers = &plan.cells[above.pivot + 1..above.end];
                if uppers.is_empty() {
                    continue;
                }
                let (inverse, mut lower) =
                    (&blocks[plan.cells[above.pivot].place as usize], [zero; B]);
                if cell.is_full {
                    add_product(&mut lower, &blocks[cell.place as usize], inverse);
                    for k in 0..B {
                        lower[k] = -lower[k];
                    }
                } else {
                    let diagonal = -diagonals[cell.place as usize];
                    for k in 0..B {
                        lower[k] = diagonal * inverse[k];
                    }
                }
                // The blocks of this row come after those of all rows above it.
                let (earlier, later) =
                    blocks.split_at_mut(plan.cells[above.pivot].place as usize + 1);
                let first = earlier.len();
                for upper in uppers {
                    let target = self.targets[upper.variable as usize] as usize - first;
                    if upper.is_full {
                        let (above, below) = later.split_at_mut(target);
                        add_product(&mut below[0], &lower, &above[upper.place as usize - first]);
                    } else {
                        let (target, diagonal) =
                            (&mut later[target], diagonals[upper.place as usize].lanes());
                        for k in 0..B {
                            target[k] = lower[k].mul_plus(zero.splat(diagonal[k]), target[k]);
                        }
                    }
                }
            }
            invert(&mut blocks[plan.cells[row.pivot].place as usize], identity);
        }
    }

    /// Solves for `G` right-hand sides at once. `x` is by variable, and `b` by equation.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve<const B: usize, const G: usize>(
        &self,
        plan: &Plan,
        b: impl Fn(usize) -> [W; G],
        x: &mut [[W; G]],
    ) {
        let blocks = self.columns.as_chunks::<B>().0;
        for row in &plan.rows {
            let (pivot, mut sums) = (plan.cells[row.pivot], b(row.equation));
            self.subtract::<B, G>(&mut sums, &plan.cells[row.start..row.pivot], x);
            for g in 0..G {
                x[pivot.variable as usize][g] =
                    times(&blocks[pivot.place as usize], sums[g].lanes());
            }
        }
        for row in plan.rows.iter().rev().filter(|row| row.pivot + 1 < row.end) {
            let (pivot, mut sums) = (plan.cells[row.pivot], [blocks[0][0].number(0.0); G]);
            self.subtract::<B, G>(&mut sums, &plan.cells[row.pivot + 1..row.end], x);
            for (own, sum) in x[pivot.variable as usize].iter_mut().zip(&sums) {
                *own = *own + times(&blocks[pivot.place as usize], sum.lanes());
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn subtract<const B: usize, const G: usize>(
        &self,
        sums: &mut [W; G],
        cells: &[Cell],
        x: &[[W; G]],
    ) {
        for cell in cells {
            let x = &x[cell.variable as usize];
            if cell.is_full {
                let block = &self.columns.as_chunks::<B>().0[cell.place as usize];
                for g in 0..G {
                    sums[g] = sums[g] - times(block, x[g].lanes());
                }
            } else {
                let diagonal = -self.diagonals[cell.place as usize];
                for g in 0..G {
                    sums[g] = diagonal.mul_plus(x[g], sums[g]);
                }
            }
        }
    }
}
