//! Taking derivatives over a step and adjoints back over it, compiled for each kind of lanes and for no model.

use super::super::tangents::{Layout, Tangents, scattered};
use super::super::trace::graph::{BEYOND_FINITE, Graph};
use super::control::{Control, Measure};
use super::group::{Group, Task, largest};
use super::matrix::{Matrix, in_lanes};
use super::{Nodal, Record};
use crate::linear::coupled::times;
use crate::method::radau::stages::load;
use crate::scalar::Lanes;
use crate::scalar::dispatch::{self, WideTask};
use core::array::from_fn;
use std::{boxed::Box, vec, vec::Vec};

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

struct InLanes<W> {
    matrix: Matrix<W>,
    one: Group<W, 1>,
    two: Group<W, 2>,
    four: Group<W, 4>,
    /// The directions that are not all zero.
    alive: Vec<usize>,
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
