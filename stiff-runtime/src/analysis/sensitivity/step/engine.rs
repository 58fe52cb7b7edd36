//! The arithmetic of a step's derivative, compiled for each kind of lanes and for no model.

use super::super::tangents::{Layout, Tangents, scattered};
use super::super::trace::graph::{Graph, Input};
use super::scheme::Scheme;
use super::{Epoch, Nodal, Program, Record, START};
use crate::linear::coupled::{Entry, Factors, Plan, times};
use crate::linear::replanned;
use crate::method::radau::stages::load;
use crate::method::radau::tableau::tableau;
use crate::scalar::Lanes;
use crate::scalar::dispatch::{self, WideTask};
use core::array::from_fn;
use std::{boxed::Box, rc::Rc, vec, vec::Vec};

/// So many directions share each load of the factors. More would not stay in the processor's registers.
const GROUP: usize = 4;

/// The derivatives over one step, for one direction after the other.
#[derive(Clone, Default)]
pub struct Advance {
    pub polynomials: Vec<Nodal>,
    pub errors: Vec<f64>,
    /// For a mixture of the directions, the size of each unknown's derivative and of what rounding has done to it.
    pub rounding: Vec<[f64; 2]>,
}

pub trait Engine {
    /// Evaluates the slopes along the step of these `unknowns`, and factors its matrix or the transpose.
    fn factor(&mut self, graph: &Graph, record: &Record, unknowns: &[Nodal], is_transposed: bool);
    /// After [`Engine::factor`], as are the next two.
    fn advance(&mut self, record: &Record, tangents: &Tangents, out: &mut Advance);
    /// Takes the weights of the stages' increments back to the registers of the `adjoint`.
    fn retreat(&mut self, record: &Record, weights: &[Nodal], layout: Layout, adjoint: &mut [f64]);
    /// Pivots that suit the values.
    fn replan(&self, record: &Record, weights: &[f64]) -> Option<Vec<[u32; 2]>>;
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
            *self.0 = Some(Box::new(InLanes::new(zero)));
        }
    }

    let mut engine = None;
    dispatch::run_eight(is_portable, Make(&mut engine));
    engine.expect("some lanes always serve")
}

/// What `G` directions are solved in.
struct Group<W, const G: usize> {
    slots: Vec<[W; G]>,
    increments: Vec<[W; G]>,
    corrections: Vec<[W; G]>,
}

/// The slopes and factors of a step.
struct Linearised<W> {
    zero: W,
    registers: Vec<W>,
    factors: Factors<W>,
    /// That of the scheme or its transpose, in units of time.
    coupling: [W; 8],
}

struct Planned {
    program: Rc<Program>,
    pivots: Rc<[[u32; 2]]>,
    is_transposed: bool,
    plan: Plan,
}

struct InLanes<W> {
    step: Linearised<W>,
    /// What the fixed registers hold.
    epoch: Option<Rc<Epoch>>,
    planned: Option<Planned>,
    schemes: [Option<Scheme<W>>; 3],
    one: Group<W, 1>,
    several: Group<W, GROUP>,
    /// The increments of the mixture, and the slots of the adjoint.
    mixture: Vec<[W; 1]>,
    weights: Vec<W>,
}

/// Runs `work` with the instructions of `like`, and with the size of a block as the constant `B`.
macro_rules! with_blocks {
    ($like:expr, $stages:expr, $work:expr) => {
        match $stages {
            3 => with_blocks!(4; $like, $work),
            5 => with_blocks!(6; $like, $work),
            _ => with_blocks!(8; $like, $work),
        }
    };
    ($size:literal; $like:expr, $work:expr) => {{
        const B: usize = $size;
        $like.separately(
            #[cfg_attr(optimised, inline(always))]
            || $work,
        )
    }};
}

#[cfg_attr(optimised, inline(always))]
fn first<W, const B: usize>(columns: &[W; 8]) -> &[W; B] {
    &columns.as_chunks().0[0]
}

#[cfg_attr(optimised, inline(always))]
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |all, one| all.larger(one.abs()) + 0.0 * one)
}

impl<W: Lanes<Real = f64>, const G: usize> Group<W, G> {
    const NEW: Self = Self { slots: Vec::new(), increments: Vec::new(), corrections: Vec::new() };

    /// Makes room, and sets the increments and the leaves to zero.
    #[cfg_attr(optimised, inline(always))]
    fn begin(&mut self, program: &Program, zero: W) {
        self.slots.resize(program.slots(), [zero; G]);
        self.slots[program.first_leaf()..program.first_sum()].fill([zero; G]);
        self.corrections.resize(program.unknowns + program.long_sums, [zero; G]);
        self.increments.resize(program.unknowns, [zero; G]);
    }

    /// Adds a multiple of some parameters' changes to the leaves of the direction `g`.
    #[cfg_attr(optimised, inline(always))]
    fn force(&mut self, epoch: &Epoch, g: usize, moved: &[(usize, f64)], factor: f64) {
        for &(parameter, change) in moved {
            for &(slot, slope) in epoch.slopes_in(parameter) {
                let leaf = &mut self.slots[slot][g];
                *leaf = *leaf + leaf.splat(factor * change * slope);
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn release(&mut self, epoch: &Epoch, g: usize, moved: &[(usize, f64)]) {
        for &(parameter, _) in moved {
            for &(slot, _) in epoch.slopes_in(parameter) {
                self.slots[slot][g] = self.slots[0][0];
            }
        }
    }

    /// One step of Newton's method, which leaves only rounding. The first starts from zero.
    #[cfg_attr(optimised, inline(always))]
    fn correct<const B: usize>(
        &mut self,
        step: &Linearised<W>,
        Planned { program, plan, .. }: &Planned,
        starts: [&[f64]; G],
        is_first: bool,
    ) {
        let (zero, unknowns) = (step.zero, program.unknowns);
        let (values, rates) = self.slots[1..].split_at_mut(unknowns);
        for (i, increments) in self.increments.iter_mut().enumerate() {
            for g in 0..G {
                (increments[g], rates[i][g]) = match is_first {
                    true => (zero, zero),
                    false => {
                        (increments[g], times::<W, B>(first(&step.coupling), increments[g].lanes()))
                    }
                };
                values[i][g] = zero.splat(starts[g][i]) + increments[g];
            }
        }
        program.forwards(&step.registers, &mut self.slots);
        let slots = &self.slots;
        step.factors.solve::<B, G>(
            plan,
            #[cfg_attr(optimised, inline(always))]
            |equation| slots[program.roots.get(equation).map_or(0, |&root| root as usize)],
            &mut self.corrections,
        );
        for (increments, corrections) in self.increments.iter_mut().zip(&self.corrections) {
            for g in 0..G {
                increments[g] = increments[g] - corrections[g];
            }
        }
    }
}

/// The step that is being taken for some directions.
struct Task<'a, W> {
    step: &'a Linearised<W>,
    planned: &'a Planned,
    record: &'a Record,
    tangents: &'a Tangents,
    error: W,
    mixture: &'a mut [[W; 1]],
    out: &'a mut Advance,
}

impl<W: Lanes<Real = f64>> Task<'_, W> {
    #[cfg_attr(optimised, inline(always))]
    fn advance<const B: usize, const G: usize>(&mut self, group: &mut Group<W, G>, first: usize) {
        let (&Self { step, planned, record, tangents, .. }, unknowns) =
            (&*self, self.mixture.len());
        let starts: [&[f64]; G] = from_fn(|g| tangents.values(first + g, unknowns));
        for g in 0..G {
            group.force(&record.epoch, g, &tangents.moved[first + g], 1.0);
        }
        for pass in 0..=record.refinements {
            group.correct::<B>(step, planned, starts, pass == 0);
        }
        for g in 0..G {
            group.release(&record.epoch, g, &tangents.moved[first + g]);
            let weight = step.zero.splat(scattered(first + g) * tangents.sizes[first + g]);
            let errors = &mut self.out.errors[(first + g) * unknowns..][..unknowns];
            for i in 0..unknowns {
                let (increments, mut polynomial) = (group.increments[i][g], [0.0; 8]);
                self.mixture[i][0] = weight.mul_plus(increments, self.mixture[i][0]);
                errors[i] = (increments * self.error).total();
                polynomial.copy_from_slice(increments.lanes());
                polynomial[START] = starts[g][i];
                self.out.polynomials.push(polynomial);
            }
        }
    }

    /// Corrects the mixture once more.
    #[cfg_attr(optimised, inline(always))]
    fn test<const B: usize>(&mut self, group: &mut Group<W, 1>) {
        let (&Self { step, planned, record, tangents, .. }, mut start) =
            (&*self, vec![0.0; self.mixture.len()]);
        for (direction, moved) in tangents.moved.iter().enumerate() {
            let (weight, values) = (
                scattered(direction) * tangents.sizes[direction],
                tangents.values(direction, start.len()),
            );
            start.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
            group.force(&record.epoch, 0, moved, weight);
        }
        group.increments.copy_from_slice(self.mixture);
        group.correct::<B>(step, planned, [&start], false);
        self.out.rounding.clear();
        for ((start, [increments]), [correction]) in
            start.iter().zip(&*self.mixture).zip(&group.corrections)
        {
            self.out.rounding.push([
                start.abs() + increments.magnitude().total(),
                correction.magnitude().total(),
            ]);
        }
    }
}

impl<W: Lanes<Real = f64>> InLanes<W> {
    fn new(zero: W) -> Self {
        Self {
            step: Linearised {
                zero,
                registers: Vec::new(),
                factors: Factors::new(),
                coupling: [zero; 8],
            },
            epoch: None,
            planned: None,
            schemes: [None; 3],
            one: Group::NEW,
            several: Group::NEW,
            mixture: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// Brings the fixed registers, the plan and the scheme up to date.
    fn prepare(&mut self, record: &Record, is_transposed: bool) {
        let (program, zero) = (&record.epoch.program, self.step.zero);
        if !self.epoch.as_ref().is_some_and(|own| Rc::ptr_eq(own, &record.epoch)) {
            let (registers, fixed) = (&mut self.step.registers, &record.epoch.fixed);
            registers.resize(fixed.len() + program.instructions.len(), zero);
            registers
                .iter_mut()
                .zip(fixed)
                .for_each(|(register, &value)| register.lanes_mut().fill(value));
            self.epoch = Some(record.epoch.clone());
        }
        let serves = |own: &Planned| {
            own.is_transposed == is_transposed
                && Rc::ptr_eq(&own.program, program)
                && Rc::ptr_eq(&own.pivots, &record.pivots)
        };
        if !self.planned.as_ref().is_some_and(serves) {
            let (mut entries, mut pivots) = (program.entries.clone(), record.pivots.to_vec());
            if is_transposed {
                entries.iter_mut().for_each(|own| {
                    *own = Entry { equation: own.variable, variable: own.equation, ..*own }
                });
                pivots.iter_mut().for_each(|pivot| pivot.reverse());
            }
            let plan = Plan::new(entries, &pivots);
            self.planned = Some(Planned {
                program: program.clone(),
                pivots: record.pivots.clone(),
                is_transposed,
                plan,
            });
        }
        self.schemes[record.stages / 2 - 1].get_or_insert_with(|| Scheme::new(zero, record.stages));
    }

    /// With `shaken` weights, all lanes are at the end of the step, and all but the first are moved by those.
    fn evaluate(
        &mut self,
        graph: &Graph,
        record: &Record,
        unknowns: &[Nodal],
        shaken: Option<&[f64]>,
    ) {
        let (Some(scheme), zero) = (&self.schemes[record.stages / 2 - 1], self.step.zero) else {
            return;
        };
        let registers = &mut self.step.registers;
        zero.separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                record.epoch.program.evaluate(
                    graph,
                    #[cfg_attr(optimised, inline(always))]
                    |input| {
                        let (value, own, pace) = match input {
                            Input::Value(own) => {
                                (times(&scheme.values, &unknowns[own as usize]), own, 1.0)
                            }
                            Input::Rate(own) => (
                                times(&scheme.slopes, &unknowns[own as usize])
                                    * load(zero, &record.paces),
                                own,
                                record.paces[0],
                            ),
                            Input::Given(own) => (load(zero, &record.given[own as usize]), 0, 0.0),
                            _ => (load(zero, &record.times), 0, 0.0),
                        };
                        let Some(weights) = shaken else { return value };
                        let mut value = zero.splat(value.lanes()[record.stages - 1]);
                        for (lane, value) in value.lanes_mut().iter_mut().enumerate().skip(1) {
                            *value +=
                                pace * weights[own as usize] * scattered(lane * (own as usize + 3));
                        }
                        value
                    },
                    registers,
                );
            },
        );
    }
}

impl<W: Lanes<Real = f64>> Engine for InLanes<W> {
    fn factor(&mut self, graph: &Graph, record: &Record, unknowns: &[Nodal], is_transposed: bool) {
        self.prepare(record, is_transposed);
        self.evaluate(graph, record, unknowns, None);
        let (Some(Planned { plan, .. }), Some(scheme)) =
            (&self.planned, &self.schemes[record.stages / 2 - 1])
        else {
            return;
        };
        let Linearised { zero, registers, factors, coupling } = &mut self.step;
        with_blocks!(zero, record.stages, {
            let mut identity = [*zero; B];
            for k in 0..B {
                identity[k].lanes_mut()[k] = 1.0;
                coupling[k] = match is_transposed {
                    true => scheme.transposed[k] * zero.splat(record.paces[k]),
                    false => scheme.coupling[k] * load(*zero, &record.paces),
                };
            }
            factors.factor::<B>(plan, registers, [first(coupling), &identity]);
        });
    }

    fn advance(&mut self, record: &Record, tangents: &Tangents, out: &mut Advance) {
        let Self { step, one, several, mixture, planned: Some(planned), schemes, .. } = self else {
            return;
        };
        let (Some(scheme), program) = (&schemes[record.stages / 2 - 1], &planned.program) else {
            return;
        };
        let (zero, count) = (step.zero, tangents.count());
        mixture.clear();
        mixture.resize(program.unknowns, [zero]);
        out.polynomials.clear();
        out.polynomials.reserve_exact(count * program.unknowns);
        out.errors.resize(count * program.unknowns, 0.0);
        one.begin(program, zero);
        if count >= GROUP {
            several.begin(program, zero);
        }
        let task = &mut Task { step, planned, record, tangents, error: scheme.error, mixture, out };
        for group in 0..count / GROUP {
            with_blocks!(zero, record.stages, task.advance::<B, GROUP>(several, group * GROUP));
        }
        for direction in count / GROUP * GROUP..count {
            with_blocks!(zero, record.stages, task.advance::<B, 1>(one, direction));
        }
        with_blocks!(zero, record.stages, task.test::<B>(one));
    }

    fn retreat(&mut self, record: &Record, weights: &[Nodal], layout: Layout, adjoint: &mut [f64]) {
        let Some(Planned { program, plan, .. }) = &self.planned else { return };
        let (Linearised { zero, registers, factors, coupling }, unknowns) =
            (&self.step, program.unknowns);
        let (Group { increments: multipliers, corrections, .. }, slots, zero) =
            (&mut self.one, &mut self.weights, *zero);
        slots.resize(program.slots(), zero);
        slots[..program.first_leaf()].fill(zero);
        corrections.resize(unknowns + program.long_sums, [zero]);
        multipliers.clear();
        multipliers.resize(unknowns, [zero]);
        with_blocks!(zero, record.stages, {
            for _ in 0..=record.refinements {
                factors.solve::<B, 1>(
                    plan,
                    #[cfg_attr(optimised, inline(always))]
                    |i| match weights.get(i) {
                        Some(own) => [load(zero, own)
                            + slots[1 + i]
                            + times::<W, B>(first(coupling), slots[1 + unknowns + i].lanes())],
                        None => [zero],
                    },
                    corrections,
                );
                for (multiplier, correction) in multipliers.iter_mut().zip(&*corrections) {
                    multiplier[0] = multiplier[0] - correction[0];
                }
                program.backwards(registers, multipliers.as_flattened(), slots);
            }
            for (weight, slot) in adjoint[layout.values(unknowns)].iter_mut().zip(&slots[1..]) {
                *weight += slot.total();
            }
            for (parameter, weight) in adjoint[layout.parameter(0)..].iter_mut().enumerate() {
                for &(slot, slope) in record.epoch.slopes_in(parameter) {
                    *weight += slope * slots[slot].total();
                }
            }
        });
    }

    fn replan(&self, record: &Record, weights: &[f64]) -> Option<Vec<[u32; 2]>> {
        let (program, lane) = (&record.epoch.program, record.stages / 2);
        let (value, mut weights) = (
            |register: u32| self.step.registers[register as usize].lanes()[lane],
            weights.to_vec(),
        );
        let shift = tableau(record.stages).eigenvalues[0][0] * record.paces[lane];
        weights.resize(program.unknowns + program.long_sums, 0.0);
        let mut matrix = Vec::new();
        // The row of a long sum comes before its users, and ends in the sum itself.
        for own in &program.entries {
            let [equation, variable] = [own.equation, own.variable].map(|index| index as usize);
            let entry = (value(own.slope) + shift * value(own.mass)) * weights[variable];
            if equation >= program.unknowns && variable != equation {
                weights[equation] += entry.abs();
            }
            matrix.push((
                equation,
                variable,
                0,
                if entry == 0.0 && equation == variable { f64::MIN_POSITIVE } else { entry },
            ));
        }
        replanned::pivots(weights.len(), &matrix)
    }

    fn gains(
        &mut self,
        graph: &Graph,
        (record, unknowns): (&Record, &[Nodal]),
        moved: &[&[(usize, f64)]],
        weights: &[f64],
    ) -> Vec<f64> {
        self.evaluate(graph, record, unknowns, Some(weights));
        let (Linearised { zero, registers, .. }, program, group) =
            (&self.step, &record.epoch.program, &mut self.one);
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
        group.begin(program, *zero);
        group.slots[..program.first_leaf()].fill([*zero]);
        let mut gains = vec![0.0; moved.len()];
        zero.separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                for (gain, moved) in gains.iter_mut().zip(moved) {
                    group.force(&record.epoch, 0, moved, 1.0);
                    program.forwards(registers, &mut group.slots);
                    for (&root, scale) in program.roots.iter().zip(&scales) {
                        let [forcing] = group.slots[root as usize];
                        *gain = gain.larger(
                            largest((forcing - zero.splat(forcing.lanes()[0])).lanes()) / scale,
                        );
                    }
                    group.release(&record.epoch, 0, moved);
                }
            },
        );
        gains
    }
}
