//! The unknowns that the compiler adds.
//!
//! The error of the declared variables is what counts, so a hidden unknown is allowed what theirs would
//! cause in it.

use crate::graph::{Function, Id, Op, ZERO, uses};
use crate::model::{Field, Keyword, Model};

/// A method turns an error in a variable into one in its derivative that is up to this many times that
/// error over the step.
pub const LOOSE: f64 = 30.0;

#[derive(Clone, Copy)]
pub enum Meaning {
    /// The derivative of an unknown, with so many of its tolerances over a step.
    Rate { of: usize, looseness: f64 },
    /// A formula in the earlier unknowns. What it has of time is measured by a `partner`, times a factor.
    Value { formula: Id, partner: (usize, Id) },
}

#[derive(Clone)]
pub struct Hidden {
    declared: usize,
    list: Vec<(usize, Meaning)>,
}

impl Hidden {
    pub fn new(model: &Model) -> Self {
        Self { declared: model.variables.values.len(), list: Vec::new() }
    }

    /// The declared variable that an unknown is, or belongs to.
    pub fn parent(&self, unknown: usize) -> usize {
        unknown.checked_sub(self.declared).map_or(unknown, |at| self.list[at].0)
    }

    /// Adds an unknown, and gives its index and its node.
    pub fn add(&mut self, model: &mut Model, meaning: Meaning) -> (usize, Id) {
        let (Meaning::Rate { of: relative, .. } | Meaning::Value { partner: (relative, _), .. }) =
            meaning;
        let (offset, parent) = (model.variables.values.len(), self.parent(relative));
        let field = Field {
            keyword: Keyword::State,
            offset,
            shape: Vec::new(),
            scale: None,
            nonnegative: false,
            is_hidden: true,
            ..model.variables.owner(parent).clone()
        };
        model.variables.list.push(field);
        model.variables.values.push(ZERO);
        self.list.push((parent, meaning));
        (offset, model.graph.leaf(Op::Variable(offset)))
    }

    /// The parents; the starting values, in the declared variables; and the tolerances, in the unknowns,
    /// then the tolerances of the declared variables, and last the reciprocal of the step size.
    pub fn finish(self, model: &mut Model) -> (Vec<usize>, Vec<Id>, Vec<Id>) {
        let (graph, size) = (&mut model.graph, self.declared + self.list.len());
        let formula = |own: &(usize, Meaning)| match own.1 {
            Meaning::Rate { .. } => ZERO,
            Meaning::Value { formula, .. } => formula,
        };
        let formulas: Vec<Id> = self.list.iter().map(formula).collect();
        let mut tolerances: Vec<Id> =
            (0..self.declared).map(|at| graph.leaf(Op::Variable(size + at))).collect();
        let pace = graph.leaf(Op::Variable(size + self.declared));
        for (&(_, meaning), mut slopes) in
            self.list.iter().zip(graph.gradients(&formulas, uses::STATE))
        {
            match meaning {
                Meaning::Rate { of, looseness } => {
                    let factor = graph.number(looseness);
                    slopes.push((of, graph.mul(factor, pace)));
                }
                Meaning::Value { formula, partner } if graph.uses(formula, uses::TIME) => {
                    slopes.push(partner)
                }
                Meaning::Value { .. } => {}
            }
            let sum = slopes.into_iter().fold(ZERO, |sum, (unknown, slope)| {
                let size = graph.call(Function::Abs, slope);
                let term = graph.mul(size, tolerances[unknown]);
                graph.add(sum, term)
            });
            tolerances.push(sum);
        }
        let walk = graph.walk(&formulas, |id| graph.uses(id, uses::STATE));
        let images = graph.rewrite(walk, |graph, id, _, images| match graph.op(id) {
            Op::Variable(index) => Some(images.of(formulas[index.checked_sub(self.declared)?])),
            _ => None,
        });
        let starts = formulas.iter().map(|&own| images.of(own)).collect();
        (self.list.iter().map(|own| own.0).collect(), starts, tolerances.split_off(self.declared))
    }
}
