//! The derivative of one step.
//!
//! Along a solution of `M u' = phi`, a derivative `s` obeys `M s' = J s + phi_p - M_p u'`. Collocation at the step's own
//! nodes makes that one linear system for all stages, which is factored once and then solved for each direction. It is
//! the exact derivative of the step, and its transpose is the step of the adjoint.
//!
//! One more stage stands at the probe, where a step errs most. It enters no other, and turns the defect there into an
//! estimate of the error.

mod control;
mod engine;
mod group;
mod lanes;
mod matrix;
mod program;
mod scheme;
mod stepper;

pub use engine::{Advance, Engine, engine};
pub use program::Program;
pub use stepper::{Stepper, Work};

use super::trace::graph::{Graph, Input};
use super::trace::{Evaluation, Setting};
use crate::method::radau::tableau::stage_weights;
use std::{rc::Rc, vec::Vec};

/// The polynomial of a step: its increments at up to seven nodes, and last its start. Or a value for each lane.
pub type Nodal = [f64; 8];
pub const START: usize = 7;

/// What a [`Nodal`] is multiplied by for its value at a fraction of the step.
#[inline]
pub fn weights_at(stages: usize, fraction: f64) -> Nodal {
    let mut weights = [0.0; 8];
    match fraction {
        1.0 => weights[stages - 1] = 1.0,
        _ => weights[..stages].copy_from_slice(&stage_weights(stages, fraction)[..stages]),
    }
    weights[START] = 1.0;
    weights
}

#[inline]
pub fn dot(a: &Nodal, b: &Nodal) -> f64 {
    let term = |k: usize| a[k] * b[k];
    (term(0) + term(2) + term(4) + term(6)) + (term(1) + term(3) + term(5)) + term(START)
}

/// A program in one [`Setting`].
pub struct Epoch {
    pub program: Rc<Program>,
    /// The values of its fixed registers.
    fixed: Vec<f64>,
    /// A parameter, the slot of a leaf, and that leaf's slope; and where each parameter's begin.
    slopes: Vec<(usize, usize, f64)>,
    starts: Vec<usize>,
}

impl Epoch {
    #[inline]
    pub fn new(graph: &Graph, program: Rc<Program>, setting: &Setting, parameters: usize) -> Self {
        let evaluation = Evaluation::new(graph, &program.fixed, &program.leaves, &|input| {
            setting.value(input, 0.0, [&[]; 2])
        });
        let nodes = program.fixed.iter().map(|&id| evaluation.values[id as usize]);
        let mut slopes = Vec::new();
        for (&leaf, slot) in program.leaves.iter().zip(program.first_leaf()..) {
            for &(input, slope) in evaluation.slopes(leaf) {
                slopes.extend(if let Input::Parameter(own) = input {
                    Some((own as usize, slot, slope))
                } else {
                    None
                });
            }
        }
        slopes.sort_by_key(|own| own.0);
        Self {
            fixed: nodes.chain(program.numbers.iter().copied()).collect(),
            starts: (0..=parameters)
                .map(|parameter| slopes.partition_point(|own| own.0 < parameter))
                .collect(),
            slopes,
            program,
        }
    }

    #[inline]
    fn slopes_in(&self, parameter: usize) -> &[(usize, usize, f64)] {
        &self.slopes[self.starts[parameter]..self.starts[parameter + 1]]
    }
}

/// All that the derivative of a step is computed from, but for the unknowns.
#[derive(Clone)]
pub struct Record {
    pub epoch: Rc<Epoch>,
    /// The equation and the variable of each.
    pub pivots: Rc<[[u32; 2]]>,
    pub stages: usize,
    /// At each stage and then the probe: the time, and the fraction of the step that passes in a unit of it.
    pub times: Nodal,
    pub paces: Nodal,
    /// See [`Input::Given`].
    pub given: Vec<Nodal>,
    /// Whether the stages are factored in blocks; else how many iterations a solve by modes takes.
    pub has_blocks: bool,
    pub iterations: usize,
    /// How often each solve is corrected by its residual.
    pub refinements: usize,
}
