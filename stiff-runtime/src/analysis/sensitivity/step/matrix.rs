//! The linear system of a step's derivative: its slopes, its factors, and solves with them.

use super::super::tangents::scattered;
use super::super::trace::graph::{Graph, Input};
use super::scheme::{Columns, scheme};
use super::{Epoch, Nodal, Program, Record};
use crate::linear::coupled::{Blocks, Eigenbasis, Entry, Modes, Plan, times};
use crate::linear::replanned;
use crate::method::radau::stages::load;
use crate::method::radau::tableau::tableau;
use crate::scalar::Lanes;
use std::{rc::Rc, vec::Vec};

/// Blocks are never used with more entries than this, which would take 250 MB.
const MOST_BLOCKS: usize = 500_000;
/// A solve by modes takes about so many iterations.
const USUAL_ITERATIONS: usize = 5;

/// Runs `work` in a function of its own, with the instructions of `like`.
macro_rules! in_lanes {
    ($like:expr, $work:expr) => {
        $like.separately(
            #[cfg_attr(optimised, inline(always))]
            || $work,
        )
    };
}
pub(super) use in_lanes;

/// The same, with the size of a block as the constant `B`.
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
        in_lanes!($like, $work)
    }};
}

#[cfg_attr(optimised, inline(always))]
fn columns<W: Lanes>(zero: W, matrix: &Columns) -> [W; 8] {
    let mut columns = [zero; 8];
    for k in 0..8 {
        columns[k] = load(zero, &matrix[k]);
    }
    columns
}

struct Planned {
    program: Rc<Program>,
    pivots: Rc<[[u32; 2]]>,
    is_transposed: bool,
    plan: Plan,
}

pub struct Matrix<W> {
    pub zero: W,
    pub registers: Vec<W>,
    /// What the fixed registers hold.
    epoch: Option<Rc<Epoch>>,
    planned: Option<Planned>,
    /// That of the scheme or its transpose, in units of time.
    pub coupling: [W; 8],
    basis: Eigenbasis<W>,
    blocks: Blocks<W>,
    pub modes: Modes<W>,
}

impl<W: Lanes<Real = f64>> Matrix<W> {
    pub fn new(zero: W) -> Self {
        Self {
            zero,
            registers: Vec::new(),
            epoch: None,
            planned: None,
            coupling: [zero; 8],
            basis: Eigenbasis { to: [zero; 8], from: [zero; 8] },
            blocks: Blocks::new(),
            modes: Modes::new(),
        }
    }

    /// Brings the fixed registers and the plan up to date, and tells whether the program or the direction has changed.
    pub fn prepare(&mut self, record: &Record, is_transposed: bool) -> bool {
        let program = &record.epoch.program;
        let has_changed = self.planned.as_ref().is_some_and(|own| {
            own.is_transposed != is_transposed || !Rc::ptr_eq(&own.program, program)
        });
        if !self.epoch.as_ref().is_some_and(|own| Rc::ptr_eq(own, &record.epoch)) {
            let (registers, fixed) = (&mut self.registers, &record.epoch.fixed);
            registers.resize(fixed.len() + program.instructions.len(), self.zero);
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
        has_changed
    }

    /// Whether blocks are the cheaper for so many directions, by a count of the operations; `None` if they are too large.
    pub fn do_blocks_pay(&self, record: &Record, directions: usize) -> Option<bool> {
        let Planned { plan, program, .. } =
            self.planned.as_ref().filter(|own| own.plan.cells() <= MOST_BLOCKS)?;
        let (size, cells, rows) = (record.stages + 1, plan.cells(), program.unknowns);
        let blocks =
            size * size * (plan.updates + 2 * rows) + directions * size * (cells + 2 * rows);
        Some(blocks < 8 * plan.updates + directions * USUAL_ITERATIONS * (4 * cells + 20 * rows))
    }

    /// Evaluates the slopes along the step of these `unknowns`. With `shaken` weights, all lanes are at its end instead,
    /// and all but the first are moved by those.
    pub fn evaluate(
        &mut self,
        graph: &Graph,
        record: &Record,
        unknowns: &[Nodal],
        shaken: Option<&[f64]>,
    ) {
        let (scheme, zero, registers) = (scheme(record.stages), self.zero, &mut self.registers);
        in_lanes!(zero, {
            let values = columns(zero, &scheme.values);
            record.epoch.program.evaluate(
                graph,
                #[cfg_attr(optimised, inline(always))]
                |input| {
                    let (value, own, pace) = match input {
                        Input::Value(own) => (times(&values, &unknowns[own as usize]), own, 1.0),
                        Input::Rate(own) => {
                            let slopes =
                                times(&columns(zero, &scheme.slopes), &unknowns[own as usize]);
                            (slopes * load(zero, &record.paces), own, record.paces[0])
                        }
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
        });
    }

    pub fn factor(&mut self, record: &Record) {
        let Self {
            zero,
            registers,
            planned: Some(Planned { plan, is_transposed, .. }),
            coupling,
            basis,
            blocks,
            modes,
            ..
        } = self
        else {
            return;
        };
        let (own, zero) = (&scheme(record.stages).couplings[usize::from(*is_transposed)], *zero);
        in_lanes!(zero, {
            for k in 0..8 {
                coupling[k] = load(zero, &own.matrix[k])
                    * if *is_transposed {
                        zero.splat(record.paces[k])
                    } else {
                        load(zero, &record.paces)
                    };
            }
            if !record.has_blocks {
                *basis = Eigenbasis { to: columns(zero, &own.to), from: columns(zero, &own.from) };
                modes.factor(
                    plan,
                    registers,
                    load(zero, &own.eigenvalues) * zero.splat(record.paces[0]),
                    record.stages / 2,
                );
            }
        });
        if record.has_blocks {
            with_blocks!(zero, record.stages, {
                let mut identity = [zero; B];
                for k in 0..B {
                    identity[k].lanes_mut()[k] = 1.0;
                }
                blocks.factor::<B>(plan, registers, [&coupling.as_chunks().0[0], &identity]);
            });
        }
    }

    /// Solves with the factors for `x`, by variable, given `b`, by equation.
    #[inline(never)]
    pub fn solve<const G: usize>(&self, record: &Record, b: &[[W; G]], x: &mut [[W; G]]) {
        let Some(Planned { plan, .. }) = &self.planned else { return };
        match record.has_blocks {
            true => with_blocks!(self.zero, record.stages, self.blocks.solve::<B, G>(plan, b, x)),
            false => in_lanes!(self.zero, self.modes.solve(plan, &self.basis, b, x)),
        }
    }

    /// Pivots that suit the values.
    pub fn replan(&self, record: &Record, weights: &[f64]) -> Option<Vec<[u32; 2]>> {
        let (program, lane) = (&record.epoch.program, record.stages / 2);
        let (value, mut weights) =
            (|register: u32| self.registers[register as usize].lanes()[lane], weights.to_vec());
        let shift = tableau(record.stages).eigenvalues[0][0] * record.paces[lane];
        weights.resize(program.unknowns + program.long_sums, 0.0);
        let mut matrix = Vec::new();
        // The row of a long sum comes before its users, and ends in the sum itself.
        for own in &program.entries {
            let [equation, variable] = [own.equation, own.variable].map(|index| index as usize);
            let entry = (value(own.slope) + shift * value(own.mass))
                * weights[variable].max(f64::MIN_POSITIVE);
            if equation >= program.unknowns && variable != equation {
                weights[equation] += entry.abs();
            }
            matrix.push((equation, variable, 0, entry));
        }
        replanned::pivots(weights.len(), &matrix)
    }
}
