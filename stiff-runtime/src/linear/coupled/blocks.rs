//! The exact LU, with the stages in blocks. A column of a block is one vector of lanes.

use super::{Cell, Plan, times};
use crate::scalar::Lanes;
use std::vec::Vec;

/// `target += a * b`.
#[cfg_attr(optimised, inline(always))]
fn add_product<W: Lanes<Real = f64>, const B: usize>(target: &mut [W; B], a: &[W; B], b: &[W; B]) {
    let mut sums = *target;
    for m in 0..B {
        for k in 0..B {
            sums[k] = a[m].mul_plus(a[m].splat(b[k].lanes()[m]), sums[k]);
        }
    }
    *target = sums;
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
pub struct Blocks<W> {
    diagonals: Vec<W>,
    columns: Vec<W>,
    /// For each variable, its block in the row that is being worked on.
    targets: Vec<u32>,
}

impl<W: Lanes<Real = f64>> Blocks<W> {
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
                let above = plan.row_of(cell);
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
        b: &[[W; G]],
        x: &mut [[W; G]],
    ) {
        let blocks = self.columns.as_chunks::<B>().0;
        for row in &plan.rows {
            let (pivot, mut sums) = (plan.cells[row.pivot], b[row.equation]);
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
