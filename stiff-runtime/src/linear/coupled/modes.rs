//! The LU with the Jacobian of one stage for all. In the eigenbasis of the coupling the stages fall apart.
//!
//! The first two lanes hold real modes, and each further pair the real and the imaginary part of a complex one.

use super::{Cell, Plan, times};
use crate::scalar::Lanes;
use std::vec::Vec;

/// From the stages to the modes of the coupling, and back.
#[derive(Clone, Copy)]
pub struct Eigenbasis<W> {
    pub to: [W; 8],
    pub from: [W; 8],
}

pub struct Modes<W> {
    /// The entries that are real, and the others with the negated reciprocals of the pivots. None is scaled by its pivot.
    reals: Vec<W>,
    entries: Vec<W>,
    targets: Vec<u32>,
    /// What the stages' own Jacobians add, and the equation and the variable of each value.
    rest: Vec<W>,
    places: Vec<[u32; 2]>,
}

#[cfg_attr(optimised, inline(always))]
fn shuffled<W: Lanes>(x: W, lanes: [usize; 8]) -> W {
    x.gather(
        #[cfg_attr(optimised, inline(always))]
        |lane| x.lanes()[lanes[lane]],
    )
}

/// Modes as one factor of a product: each one's real part in both of its lanes, and its imaginary part with the signs
/// that the other factor needs once its lanes are swapped.
#[derive(Clone, Copy)]
struct Factor<W>([W; 2]);

impl<W: Lanes<Real = f64>> Factor<W> {
    /// Callers negate what they load. LLVM would take a plain load apart, and gather it lane by lane.
    #[cfg_attr(optimised, inline(always))]
    fn of(a: W) -> Self {
        let signs = a.gather(
            #[cfg_attr(optimised, inline(always))]
            |lane| [0.0, 0.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0][lane],
        );
        Self([shuffled(a, [0, 1, 2, 2, 4, 4, 6, 6]), signs * shuffled(a, [1, 1, 3, 3, 5, 5, 7, 7])])
    }

    #[cfg_attr(optimised, inline(always))]
    fn times(self, x: W) -> W {
        self.0[0].mul_plus(x, self.0[1] * shuffled(x, [1, 0, 3, 2, 5, 4, 7, 6]))
    }
}

impl<W: Lanes<Real = f64>> Modes<W> {
    pub fn new() -> Self {
        Self {
            reals: Vec::new(),
            entries: Vec::new(),
            targets: Vec::new(),
            rest: Vec::new(),
            places: Vec::new(),
        }
    }

    /// With the Jacobian of this `lane`.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(&mut self, plan: &Plan, values: &[W], eigenvalues: W, lane: usize) {
        let zero = values[0];
        let one = zero.gather(
            #[cfg_attr(optimised, inline(always))]
            |lane| f64::from(lane < 2 || lane % 2 == 0),
        );
        self.reals.resize(plan.counts[0], zero);
        self.entries.resize(plan.counts[1], zero);
        self.targets.resize(plan.rows.len(), 0);
        self.rest.clear();
        self.places.clear();
        let (reals, entries, targets) =
            (&mut self.reals[..], &mut self.entries[..], &mut self.targets[..]);
        for row in &plan.rows {
            for cell in &plan.cells[row.start..row.end] {
                let (own, place) = (&values[cell.slope as usize], cell.place as usize);
                let slope = zero.splat(own.lanes()[lane % 8]);
                if W::bits(!own.equal(slope)) != 0 {
                    self.rest.push(slope - *own);
                    self.places.push([row.equation as u32, cell.variable]);
                }
                if cell.is_full {
                    targets[cell.variable as usize] = cell.place;
                    entries[place] = eigenvalues.mul_plus(values[cell.mass as usize], slope * one);
                } else {
                    reals[place] = slope;
                }
            }
            for cell in &plan.cells[row.start..row.pivot] {
                let above = plan.row_of(cell);
                let inverse = entries[plan.cells[above.pivot].place as usize];
                let lower = match cell.is_full {
                    true => Factor::of(-inverse).times(-entries[cell.place as usize]),
                    false => inverse * reals[cell.place as usize],
                };
                let factor = Factor::of(lower);
                for upper in &plan.cells[above.pivot + 1..above.end] {
                    let target = targets[upper.variable as usize] as usize;
                    entries[target] = match upper.is_full {
                        true => factor.times(entries[upper.place as usize]) + entries[target],
                        false => lower.mul_plus(reals[upper.place as usize], entries[target]),
                    };
                }
            }
            let pivot = &mut entries[plan.cells[row.pivot].place as usize];
            let Factor([re, im]) = Factor::of(*pivot);
            *pivot = *pivot * (zero.number(1.0) - one - one) / re.mul_plus(re, im * im);
        }
    }

    /// As [`Blocks::solve`](super::Blocks::solve), with the one Jacobian.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve<const G: usize>(
        &self,
        plan: &Plan,
        basis: &Eigenbasis<W>,
        b: &[[W; G]],
        x: &mut [[W; G]],
    ) {
        // Apart from the substitutions, the changes of basis wait for nothing.
        for row in &plan.rows {
            for (own, b) in
                x[plan.cells[row.pivot].variable as usize].iter_mut().zip(&b[row.equation])
            {
                *own = times(&basis.to, b.lanes());
            }
        }
        for row in &plan.rows {
            let pivot = plan.cells[row.pivot];
            let (mut sums, inverse) =
                (x[pivot.variable as usize], Factor::of(-self.entries[pivot.place as usize]));
            self.subtract(&mut sums, &plan.cells[row.start..row.pivot], x);
            for g in 0..G {
                x[pivot.variable as usize][g] = inverse.times(sums[g]);
            }
        }
        for row in plan.rows.iter().rev().filter(|row| row.pivot + 1 < row.end) {
            let (pivot, mut sums) = (plan.cells[row.pivot], [basis.to[0].number(0.0); G]);
            self.subtract(&mut sums, &plan.cells[row.pivot + 1..row.end], x);
            let inverse = Factor::of(-self.entries[pivot.place as usize]);
            for (own, &sum) in x[pivot.variable as usize].iter_mut().zip(&sums) {
                *own = *own + inverse.times(sum);
            }
        }
        for own in x.as_flattened_mut() {
            *own = times(&basis.from, own.lanes());
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn subtract<const G: usize>(&self, sums: &mut [W; G], cells: &[Cell], x: &[[W; G]]) {
        for cell in cells {
            let x = &x[cell.variable as usize];
            if cell.is_full {
                let entry = Factor::of(-self.entries[cell.place as usize]);
                for g in 0..G {
                    sums[g] = sums[g] + entry.times(x[g]);
                }
            } else {
                let entry = self.reals[cell.place as usize];
                for g in 0..G {
                    sums[g] = sums[g] - entry * x[g];
                }
            }
        }
    }

    /// Whether all stages have the same Jacobian.
    pub fn is_exact(&self) -> bool {
        self.rest.is_empty()
    }

    /// Adds to `b` what a solution `x` leaves of the true equations.
    #[cfg_attr(optimised, inline(always))]
    pub fn add_rest<const G: usize>(&self, x: &[[W; G]], b: &mut [[W; G]]) {
        let mut values = &self.rest[..];
        for row in self.places.chunk_by(|a, b| a[0] == b[0]) {
            let (own, mut sums);
            ((own, values), sums) = (values.split_at(row.len()), b[row[0][0] as usize]);
            for (place, &value) in row.iter().zip(own) {
                let x = &x[place[1] as usize];
                for g in 0..G {
                    sums[g] = value.mul_plus(x[g], sums[g]);
                }
            }
            b[row[0][0] as usize] = sums;
        }
    }
}
