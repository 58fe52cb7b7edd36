//! Taking derivatives over a step and adjoints back over it, compiled for each kind of lanes and for no model.

use super::super::tangents::{Layout, Tangents, scattered};
use super::super::trace::graph::{BEYOND_FINITE, Graph};
use super::control::{Control, Measure};
use super::matrix::{Matrix, in_lanes};
use super::scheme::scheme;
use super::{Epoch, Nodal, Program, Record, START};
use crate::linear::coupled::times;
use crate::method::radau::stages::load;
use crate::scalar::Lanes;
use crate::scalar::dispatch::{self, WideTask};
use core::array::from_fn;
use std::{boxed::Box, vec, vec::Vec};

/// An iteration ends when it leaves this many tolerances, and is given up after so many rounds. A measured rate counts as
/// at least the last.
const GOAL: f64 = 0.1;
const MOST_ITERATIONS: usize = 16;
const LEAST_RATE: f64 = 0.02;

/// The derivatives over one step, for one direction after the other.
#[derive(Clone, Default)]
pub struct Advance {
    /// Only if it `has_polynomials`.
    pub polynomials: Vec<Nodal>,
    pub has_polynomials: bool,
    pub ends: Vec<f64>,
    pub errors: Vec<f64>,
}

pub trait Engine {
    /// Evaluates the slopes along the step of these `unknowns`, for its matrix or the transpose.
    fn evaluate(&mut self, graph: &Graph, record: &Record, unknowns: &[Nodal], is_transposed: bool);
    /// See [`Matrix::do_blocks_pay`].
    fn do_blocks_pay(&self, record: &Record, directions: usize) -> Option<bool>;
    fn factor(&mut self, record: &Record);
    /// The relative error that rounding leaves in a solve, among values of sizes with these reciprocals.
    fn rounding(&mut self, record: &Record, inverse_sizes: &[f64]) -> f64;
    /// See [`Matrix::replan`].
    fn replan(&self, record: &Record, weights: &[f64]) -> Option<Vec<[u32; 2]>>;
    /// Gives the most iterations that a solve has taken, unless one has not converged.
    fn advance(
        &mut self,
        record: &Record,
        tangents: &Tangents,
        goal: (&Control, &Measure),
        out: &mut Advance,
    ) -> Option<usize>;
    /// Takes the weights of the stages' increments back to the registers of the `adjoint`. It leaves no slot zero, but
    /// [`Engine::evaluate`] starts afresh when the direction changes.
    fn retreat(&mut self, record: &Record, weights: &[Nodal], layout: Layout, adjoint: &mut [f64]);
    /// For some directions, how much errors of these `weights` in the solution change the derivatives within the
    /// step, in the same weights.
    fn gains(
        &mut self,
        graph: &Graph,
        step: (&Record, &[Nodal]),
        moved: &[&[(usize, f64)]],
        weights: &[f64],
    ) -> Vec<f64>;
}

#[inline]
pub fn engine(is_portable: bool) -> Box<dyn Engine> {
    struct Make<'a>(&'a mut Option<Box<dyn Engine>>);

    impl WideTask<f64> for Make<'_> {
        fn run<W: Lanes<Real = f64>>(self, zero: W) {
            *self.0 = Some(Box::new(InLanes {
                matrix: Matrix::new(zero),
                one: Group::NEW,
                two: Group::NEW,
                four: Group::NEW,
                alive: Vec::new(),
            }));
        }
    }

    let mut engine = None;
    dispatch::run_eight(is_portable, Make(&mut engine));
    engine.expect("some lanes always serve")
}

/// What `G` directions are solved in. They share each load of the factors.
struct Group<W, const G: usize> {
    slots: Vec<[W; G]>,
    increments: Vec<[W; G]>,
    residuals: Vec<[W; G]>,
    corrections: Vec<[W; G]>,
    inverse_tolerances: Vec<[f64; G]>,
}

struct InLanes<W> {
    matrix: Matrix<W>,
    one: Group<W, 1>,
    two: Group<W, 2>,
    four: Group<W, 4>,
    /// The directions that are not all zero.
    alive: Vec<usize>,
}

impl<W: Lanes<Real = f64>, const G: usize> Group<W, G> {
    const NEW: Self = Self {
        slots: Vec::new(),
        increments: Vec::new(),
        residuals: Vec::new(),
        corrections: Vec::new(),
        inverse_tolerances: Vec::new(),
    };

    /// The leaves are zero between two uses.
    #[cfg_attr(optimised, inline(always))]
    fn make_slots(&mut self, program: &Program, zero: W) {
        self.slots.resize(program.slots(), [zero; G]);
    }

    /// Makes room, and sets the increments to zero.
    #[cfg_attr(optimised, inline(always))]
    fn begin(&mut self, program: &Program, zero: W) {
        if self.residuals.is_empty() {
            self.residuals.resize(program.unknowns + program.long_sums, [zero; G]);
            self.corrections.resize(program.unknowns + program.long_sums, [zero; G]);
        }
        self.increments.clear();
        self.increments.resize(program.unknowns, [zero; G]);
    }

    /// Adds some parameters' changes to the leaves of the direction `g`.
    #[cfg_attr(optimised, inline(always))]
    fn force(&mut self, epoch: &Epoch, g: usize, moved: &[(usize, f64)]) {
        for &(parameter, change) in moved {
            for &(_, slot, slope) in epoch.slopes_in(parameter) {
                let leaf = &mut self.slots[slot][g];
                *leaf = *leaf + leaf.splat(change * slope);
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn release(&mut self, epoch: &Epoch, g: usize, moved: &[(usize, f64)]) {
        for &(parameter, _) in moved {
            for &(_, slot, _) in epoch.slopes_in(parameter) {
                self.slots[slot][g] = self.slots[0][0];
            }
        }
    }

    /// Writes the residuals of the increments, which the first time are zero.
    #[cfg_attr(optimised, inline(always))]
    fn write_residuals(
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
    fn correct(&mut self, matrix: &Matrix<W>, record: &Record, is_first: bool) {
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
    fn advance(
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
struct Task<'a, W> {
    matrix: &'a Matrix<W>,
    record: &'a Record,
    tangents: &'a Tangents,
    control: &'a Control,
    measure: &'a Measure,
}

/// The largest magnitude, or NaN.
#[cfg_attr(optimised, inline(always))]
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |all, one| all.larger(one.abs()) + 0.0 * one)
}

impl<W: Lanes<Real = f64>> Engine for InLanes<W> {
    fn evaluate(
        &mut self,
        graph: &Graph,
        record: &Record,
        unknowns: &[Nodal],
        is_transposed: bool,
    ) {
        if self.matrix.prepare(record, is_transposed) {
            (self.one, self.two, self.four) = (Group::NEW, Group::NEW, Group::NEW);
        }
        self.matrix.evaluate(graph, record, unknowns, None);
    }

    fn do_blocks_pay(&self, record: &Record, directions: usize) -> Option<bool> {
        self.matrix.do_blocks_pay(record, directions)
    }

    fn factor(&mut self, record: &Record) {
        self.matrix.factor(record);
    }

    /// It solves for a known answer, whose residuals keep every total to the last digit.
    fn rounding(&mut self, record: &Record, inverse_sizes: &[f64]) -> f64 {
        let (Self { matrix, one, .. }, program, starts) =
            (self, &record.epoch.program, &vec![0.0; inverse_sizes.len()]);
        let (zero, shape): (_, Nodal) = (
            matrix.zero,
            from_fn(|lane| if lane <= record.stages { 0.3 + 0.1 * lane as f64 } else { 0.0 }),
        );
        in_lanes!(zero, {
            one.begin(program, zero);
            one.make_slots(program, zero);
            for (i, inverse) in inverse_sizes.iter().enumerate() {
                one.increments[i] = [load(zero, &shape) * zero.splat(scattered(i) / inverse)];
            }
            // A derivative that passes through an infinite slope is zero, or else an error.
            for entry in
                program.entries.iter().filter(|own| (own.variable as usize) < program.unknowns)
            {
                if W::bits(
                    zero.splat(BEYOND_FINITE)
                        .less(matrix.registers[entry.slope as usize].magnitude()),
                ) != 0
                {
                    one.increments[entry.variable as usize] = [zero];
                }
            }
            one.write_residuals(matrix, program, [starts], false);
            if !record.has_blocks {
                one.corrections.fill([zero]);
                one.corrections[..program.unknowns].copy_from_slice(&one.increments);
                program.add_up_long_sums(&matrix.registers, one.corrections.as_flattened_mut());
                matrix.modes.add_rest(&one.corrections, &mut one.residuals);
            }
            one.correct(matrix, record, true);
            let mut worst = zero;
            for ([left], &inverse) in one.increments.iter().zip(inverse_sizes) {
                worst = worst.larger(left.magnitude() * zero.splat(inverse)) + *left * zero;
            }
            largest(worst.lanes())
        })
    }

    fn replan(&self, record: &Record, weights: &[f64]) -> Option<Vec<[u32; 2]>> {
        self.matrix.replan(record, weights)
    }

    fn advance(
        &mut self,
        record: &Record,
        tangents: &Tangents,
        (control, measure): (&Control, &Measure),
        out: &mut Advance,
    ) -> Option<usize> {
        let (task, count) =
            (&Task { matrix: &self.matrix, record, tangents, control, measure }, tangents.count());
        let unknowns = record.epoch.program.unknowns;
        out.polynomials.resize(if out.has_polynomials { count * unknowns } else { 0 }, [0.0; 8]);
        out.errors.resize(count * unknowns, 0.0);
        out.ends.resize(count * unknowns, 0.0);
        let is_forced = |own: usize| {
            tangents.moved[own].iter().any(|own| !record.epoch.slopes_in(own.0).is_empty())
        };
        let is_alive = |&own: &usize| {
            is_forced(own) || tangents.values(own, unknowns).iter().any(|&value| value != 0.0)
        };
        self.alive.clear();
        for direction in 0..count {
            let own = direction * unknowns..(direction + 1) * unknowns;
            if is_alive(&direction) {
                self.alive.push(direction);
            } else {
                [&mut out.errors, &mut out.ends]
                    .into_iter()
                    .for_each(|values| values[own.clone()].fill(0.0));
                out.polynomials.get_mut(own).unwrap_or_default().fill([0.0; 8]);
            }
        }
        let ((fours, rest), mut most) = (self.alive.as_chunks(), 1);
        let (twos, ones) = rest.as_chunks();
        for &directions in fours {
            most = most.max(self.four.advance(task, directions, out)?);
        }
        for &directions in twos {
            most = most.max(self.two.advance(task, directions, out)?);
        }
        for &direction in ones {
            most = most.max(self.one.advance(task, [direction], out)?);
        }
        Some(most)
    }

    fn retreat(&mut self, record: &Record, weights: &[Nodal], layout: Layout, adjoint: &mut [f64]) {
        let (Self { matrix, one, .. }, program) = (self, &record.epoch.program);
        let (zero, unknowns) = (matrix.zero, program.unknowns);
        in_lanes!(zero, {
            // The multipliers of the long sums' own equations count too.
            one.begin(program, zero);
            one.increments.resize(unknowns + program.long_sums, [zero]);
            one.make_slots(program, zero);
            for pass in 0..=record.refinements {
                one.residuals[unknowns..].fill([zero]);
                for (i, own) in weights.iter().enumerate() {
                    let so_far = if pass == 0 {
                        zero
                    } else {
                        one.slots[1 + i][0]
                            + times(&matrix.coupling, one.slots[1 + unknowns + i][0].lanes())
                    };
                    one.residuals[i] = [load(zero, own) + so_far];
                }
                for iteration in 0..record.iterations {
                    one.correct(matrix, record, iteration == 0);
                }
                let (multipliers, slots) =
                    (one.increments.as_flattened(), one.slots.as_flattened_mut());
                match record.refinements {
                    0 => program.backwards_roughly(&matrix.registers, multipliers, slots),
                    _ => program.backwards(&matrix.registers, multipliers, slots),
                }
            }
            for (weight, [slot]) in adjoint[layout.values(unknowns)].iter_mut().zip(&one.slots[1..])
            {
                *weight += slot.total();
            }
            for &(parameter, slot, slope) in &record.epoch.slopes {
                adjoint[layout.parameter(parameter)] += slope * one.slots[slot][0].total();
            }
        });
    }

    fn gains(
        &mut self,
        graph: &Graph,
        (record, unknowns): (&Record, &[Nodal]),
        moved: &[&[(usize, f64)]],
        weights: &[f64],
    ) -> Vec<f64> {
        self.matrix.evaluate(graph, record, unknowns, Some(weights));
        let (Matrix { zero, registers, .. }, program, group) =
            (&self.matrix, &record.epoch.program, &mut self.one);
        let (value, mut scales) = (
            |register: u32| registers[register as usize].lanes()[0].abs(),
            vec![0.0; weights.len()],
        );
        for own in &program.entries {
            if let (Some(scale), Some(weight)) =
                (scales.get_mut(own.equation as usize), weights.get(own.variable as usize))
            {
                *scale += weight * (value(own.slope) + value(own.mass) * record.paces[0].abs());
            }
        }
        let mut gains = vec![0.0; moved.len()];
        in_lanes!(zero, {
            group.make_slots(program, *zero);
            group.slots[..program.first_leaf()].fill([*zero]);
            for (gain, moved) in gains.iter_mut().zip(moved) {
                group.force(&record.epoch, 0, moved);
                program.forwards(registers, &mut group.slots);
                for (&root, scale) in program.roots.iter().zip(&scales) {
                    let [forcing] = group.slots[root as usize];
                    *gain = gain.larger(
                        largest((forcing - zero.splat(forcing.lanes()[0])).lanes()) / scale,
                    );
                }
                group.release(&record.epoch, 0, moved);
            }
        });
        gains
    }
}
