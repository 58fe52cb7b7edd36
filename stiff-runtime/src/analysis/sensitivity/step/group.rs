//! Solving a step's linear system for a few directions at once.

use super::super::tangents::Tangents;
use super::control::{Control, Measure};
use super::engine::Advance;
use super::matrix::{Matrix, in_lanes};
use super::scheme::scheme;
use super::{Epoch, Program, Record, START};
use crate::linear::coupled::times;
use crate::method::radau::stages::load;
use crate::scalar::Lanes;
use std::vec::Vec;

/// An iteration ends when it leaves this many tolerances, and is given up after so many rounds. A measured rate counts as
/// at least the last.
const GOAL: f64 = 0.1;
const MOST_ITERATIONS: usize = 16;
const LEAST_RATE: f64 = 0.02;

/// What `G` directions are solved in. They share each load of the factors.
pub struct Group<W, const G: usize> {
    pub slots: Vec<[W; G]>,
    pub increments: Vec<[W; G]>,
    pub residuals: Vec<[W; G]>,
    pub corrections: Vec<[W; G]>,
    inverse_tolerances: Vec<[f64; G]>,
}

impl<W: Lanes<Real = f64>, const G: usize> Group<W, G> {
    pub const NEW: Self = Self {
        slots: Vec::new(),
        increments: Vec::new(),
        residuals: Vec::new(),
        corrections: Vec::new(),
        inverse_tolerances: Vec::new(),
    };

    /// The leaves are zero between two uses.
    #[cfg_attr(optimised, inline(always))]
    pub fn make_slots(&mut self, program: &Program, zero: W) {
        self.slots.resize(program.slots(), [zero; G]);
    }

    /// Makes room, and sets the increments to zero.
    #[cfg_attr(optimised, inline(always))]
    pub fn begin(&mut self, program: &Program, zero: W) {
        if self.residuals.is_empty() {
            self.residuals.resize(program.unknowns + program.long_sums, [zero; G]);
            self.corrections.resize(program.unknowns + program.long_sums, [zero; G]);
        }
        self.increments.clear();
        self.increments.resize(program.unknowns, [zero; G]);
    }

    /// Adds some parameters' changes to the leaves of the direction `g`.
    #[cfg_attr(optimised, inline(always))]
    pub fn force(&mut self, epoch: &Epoch, g: usize, moved: &[(usize, f64)]) {
        for &(parameter, change) in moved {
            for &(_, slot, slope) in epoch.slopes_in(parameter) {
                let leaf = &mut self.slots[slot][g];
                *leaf = *leaf + leaf.splat(change * slope);
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn release(&mut self, epoch: &Epoch, g: usize, moved: &[(usize, f64)]) {
        for &(parameter, _) in moved {
            for &(_, slot, _) in epoch.slopes_in(parameter) {
                self.slots[slot][g] = self.slots[0][0];
            }
        }
    }

    /// Writes the residuals of the increments, which the first time are zero.
    #[cfg_attr(optimised, inline(always))]
    pub fn write_residuals(
        &mut self,
        matrix: &Matrix<W>,
        program: &Program,
        starts: [&[f64]; G],
        is_first: bool,
    ) {
        let (zero, (values, rates)) = (matrix.zero, self.slots[1..].split_at_mut(program.unknowns));
        for (i, increments) in self.increments.iter().enumerate() {
            for g in 0..G {
                values[i][g] = zero.splat(starts[g][i]) + increments[g];
                rates[i][g] =
                    if is_first { zero } else { times(&matrix.coupling, increments[g].lanes()) };
            }
        }
        program.forwards(&matrix.registers, &mut self.slots);
        for (equation, residual) in self.residuals.iter_mut().enumerate() {
            *residual = self.slots[program.roots.get(equation).map_or(0, |&root| root as usize)];
        }
    }

    /// The first residuals from the entries of the Jacobian, which takes far fewer operations but rounds as the factors do.
    #[cfg_attr(optimised, inline(always))]
    fn write_rough_residuals(
        &mut self,
        matrix: &Matrix<W>,
        epoch: &Epoch,
        starts: [&[f64]; G],
        moved: [&[(usize, f64)]; G],
    ) {
        let (zero, registers, program) = (matrix.zero, &matrix.registers, &epoch.program);
        for (i, values) in self.corrections.iter_mut().enumerate() {
            for g in 0..G {
                values[g] = zero.splat(starts[g].get(i).copied().unwrap_or(0.0));
            }
        }
        self.residuals.fill([zero; G]);
        for row in program.entries.chunk_by(|a, b| a.equation == b.equation) {
            let mut sums = [zero; G];
            for entry in row {
                let (slope, values) =
                    (registers[entry.slope as usize], &self.corrections[entry.variable as usize]);
                for g in 0..G {
                    sums[g] = slope.mul_plus(values[g], sums[g]);
                }
            }
            self.residuals[row[0].equation as usize] = sums;
        }
        for g in 0..G {
            for &(parameter, change) in moved[g] {
                for &(_, slot, slope) in epoch.slopes_in(parameter) {
                    for &[equation, register] in &program.forcings[slot - program.first_leaf()] {
                        let sum = &mut self.residuals[equation as usize][g];
                        *sum =
                            registers[register as usize].mul_plus(zero.splat(change * slope), *sum);
                    }
                }
            }
        }
    }

    /// Corrects the increments by the residuals. Under modes, what that leaves are the new residuals.
    #[cfg_attr(optimised, inline(always))]
    pub fn correct(&mut self, matrix: &Matrix<W>, record: &Record, is_first: bool) {
        if !is_first {
            self.residuals.fill([matrix.zero; G]);
            matrix.modes.add_rest(&self.corrections, &mut self.residuals);
        }
        matrix.solve(record, &self.residuals, &mut self.corrections);
        for (increments, corrections) in self.increments.iter_mut().zip(&self.corrections) {
            for g in 0..G {
                increments[g] = increments[g] - corrections[g];
            }
        }
    }

    /// Corrects until little is left, and gives the number of corrections.
    #[cfg_attr(optimised, inline(always))]
    fn iterate(
        &mut self,
        task: &Task<W>,
        directions: [usize; G],
        starts: [&[f64]; G],
    ) -> Option<usize> {
        let (Task { matrix, record, control, measure, .. }, mut last) = (task, f64::INFINITY);
        for iteration in 1..=MOST_ITERATIONS {
            self.correct(matrix, record, iteration == 1);
            if record.has_blocks || matrix.modes.is_exact() {
                return Some(1);
            } else if iteration == 1 {
                self.inverse_tolerances.resize(self.increments.len(), [0.0; G]);
                for g in 0..G {
                    let size = |i: usize| {
                        starts[g][i].abs()
                            + self.increments[i][g].lanes()[(record.stages - 1) % 8].abs()
                    };
                    let amplitude = control.amplitude_with(
                        directions[g],
                        (0..starts[g].len()).map(size),
                        measure,
                    );
                    for (i, inverse) in self.inverse_tolerances.iter_mut().enumerate() {
                        inverse[g] = 1.0
                            / measure.tolerance(i, size(i), amplitude).larger(f64::MIN_POSITIVE);
                    }
                }
            }
            let mut largest = matrix.zero;
            for (corrections, inverses) in self.corrections.iter().zip(&self.inverse_tolerances) {
                for g in 0..G {
                    largest =
                        largest.larger(corrections[g].magnitude() * largest.splat(inverses[g]));
                }
            }
            let size = largest.lanes().iter().fold(0.0, |all, &one| all.larger(one));
            let rate = if iteration == 1 { 1.0 } else { (size / last).clamp(LEAST_RATE, 1.0) };
            if size * rate <= GOAL {
                return Some(iteration);
            } else if task.tangents.are_mixed && iteration > 1 && size * rate * rate <= GOAL {
                // A mixture only judges the step. The adjoint gets the further round.
                return Some(iteration + 1);
            }
            last = size;
        }
        None
    }

    /// Takes some directions over the step.
    #[inline(never)]
    pub fn advance(
        &mut self,
        task: &Task<W>,
        directions: [usize; G],
        out: &mut Advance,
    ) -> Option<usize> {
        let (&Task { matrix, record, tangents, .. }, program) = (task, &task.record.epoch.program);
        let (starts, zero) =
            (directions.map(|own| tangents.values(own, program.unknowns)), matrix.zero);
        let moved = directions.map(|own| &tangents.moved[own][..]);
        in_lanes!(zero, {
            let mut iterations = Some(0);
            self.begin(program, zero);
            for pass in 0..=record.refinements {
                if record.refinements == 0 {
                    self.write_rough_residuals(matrix, &record.epoch, starts, moved);
                } else {
                    self.make_slots(program, zero);
                    for g in 0..G {
                        self.force(&record.epoch, g, moved[g]);
                    }
                    self.write_residuals(matrix, program, starts, pass == 0);
                    for g in 0..G {
                        self.release(&record.epoch, g, moved[g]);
                    }
                }
                iterations = iterations
                    .zip(self.iterate(task, directions, starts))
                    .map(|(most, own)| own.max(most));
            }
            let (error, last) = (load(zero, &scheme(record.stages).error), (record.stages - 1) % 8);
            for g in 0..G {
                let own = directions[g] * program.unknowns..(directions[g] + 1) * program.unknowns;
                let results = out.errors[own.clone()].iter_mut().zip(&mut out.ends[own.clone()]);
                for ((increments, &start), (estimate, end)) in
                    self.increments.iter().zip(starts[g]).zip(results)
                {
                    (*estimate, *end) =
                        ((increments[g] * error).total(), start + increments[g].lanes()[last]);
                }
                let polynomials = out.polynomials.get_mut(own).unwrap_or_default();
                for ((increments, &start), polynomial) in
                    self.increments.iter().zip(starts[g]).zip(polynomials)
                {
                    polynomial.copy_from_slice(increments[g].lanes());
                    polynomial[START] = start;
                }
            }
            iterations
        })
    }
}

/// The step that is being taken.
pub struct Task<'a, W> {
    pub matrix: &'a Matrix<W>,
    pub record: &'a Record,
    pub tangents: &'a Tangents,
    pub control: &'a Control,
    pub measure: &'a Measure,
}

/// The largest magnitude, or NaN.
#[cfg_attr(optimised, inline(always))]
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |all, one| all.larger(one.abs()) + 0.0 * one)
}
