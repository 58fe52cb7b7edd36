//! `der` of any expression.
//!
//! It passes through sums and constant factors. Any other expression under it is a *charge*, whose
//! derivative is a leaf of its own, numbered from [`FIRST_CHARGE`].

use super::unroll::Unroller;
use super::{FIRST_CHARGE, Keyword};
use crate::diagnostic::Site;
use crate::graph::{Graph, Id, ONE, Op, ZERO, uses};
use rustc_hash::FxHashSet;

/// The operand that multiplies the others, if the operation is linear in those that use `kind`.
fn coefficient(graph: &Graph, op: Op, operands: &[Id], kind: u8) -> Option<Id> {
    let coefficient = match (op, operands) {
        (Op::Add | Op::Sub | Op::Neg, _) => ONE,
        (Op::Mul, &[a, b]) if graph.uses(a, kind) => b,
        (Op::Mul | Op::Select, &[a, ..]) | (Op::Div, &[_, a]) => a,
        _ => return None,
    };
    (!graph.uses(coefficient, kind)).then_some(coefficient)
}

impl Unroller<'_> {
    /// Applies an operation, and notes where it is not linear in the derivatives.
    pub fn combine(&mut self, op: Op, operands: &[Id], site: Site) -> Id {
        let id = self.model.graph.apply(op, operands);
        if !operands.contains(&id)
            && coefficient(&self.model.graph, op, operands, uses::DERIVATIVE).is_none()
        {
            self.note_nonlinear(id, site);
        }
        id
    }

    pub fn note_nonlinear(&mut self, id: Id, site: Site) {
        let graph = &self.model.graph;
        if graph.uses(id, uses::DERIVATIVE) && !graph.operands(id).is_empty() {
            self.nonlinear.entry(id).or_insert(site);
        }
    }

    /// Drops the equations that are not linear in their derivatives. Outputs and triggers may be anything.
    pub fn refuse_nonlinear(&mut self) {
        let (graph, mut flawed) = (&self.model.graph, FxHashSet::default());
        let roots: Vec<Id> = self.model.equations.iter().map(|row| row.rhs).collect();
        for id in graph.walk(&roots, |id| graph.uses(id, uses::DERIVATIVE)).order {
            if graph.operands(id).iter().any(|own| flawed.contains(own)) {
                flawed.insert(id);
            } else if let Some(&site) = self.nonlinear.get(&id) {
                let help = "make the derivative a variable of its own: declare `algebraic rate;`, add \
                            `der(x) = rate;`, and write `rate` for `der(x)` here";
                self.errors.report(site, "an equation must be linear in its derivatives", help);
                flawed.insert(id);
            }
        }
        self.model.equations.retain(|row| !flawed.contains(&row.rhs));
        self.lose_equations(roots.len() - self.model.equations.len());
    }

    /// `der(argument)`.
    pub fn derivative(&mut self, argument: Id, site: Site) -> Id {
        let graph = &mut self.model.graph;
        if let Op::Variable(index) = graph.op(argument) {
            return self.derivative_of_variable(index, site);
        } else if graph.uses(argument, uses::DERIVATIVE) {
            let help = "declare a variable for the first: `der(x) = v; der(v) = ..;`";
            return self.refuse(site, "there are no second derivatives", help);
        } else if !graph.varies(argument) {
            // In a loop over the nodes of a circuit, some are the ground or a supply.
            if self.calls > 0 || !self.loops.is_empty() {
                return ZERO;
            }
            let message = match graph.op(argument) {
                Op::Parameter(index) => {
                    format!(
                        "`{}` is a parameter and has no derivative",
                        self.model.parameters.label(index)
                    )
                }
                _ => "there is no variable in this to take the derivative of".to_owned(),
            };
            return self.refuse(site, message, "what changes with time is declared with `state`");
        }
        let is_sum = |graph: &Graph, id: Id| {
            coefficient(graph, graph.op(id), graph.operands(id), uses::VARYING).is_some()
        };
        let sums = graph.walk(&[argument], |id| graph.varies(id) && is_sum(graph, id));
        let operands = sums.order.iter().flat_map(|&id| graph.operands(id)).chain([&argument]);
        let terms: Vec<Id> =
            operands.copied().filter(|&id| graph.varies(id) && !is_sum(graph, id)).collect();
        let is_plain = terms.iter().all(|&id| matches!(graph.op(id), Op::Variable(_)));
        let mut sum = ZERO;
        for (term, coefficient) in graph.coefficients(argument, &terms) {
            let derivative = match self.model.graph.op(term) {
                Op::Variable(index) if is_plain => self.derivative_of_variable(index, site),
                Op::Variable(index) => self.model.graph.leaf(Op::Derivative(index)),
                Op::Time => ONE,
                _ => self.charge(term),
            };
            let term = self.model.graph.mul(coefficient, derivative);
            sum = self.model.graph.add(sum, term);
        }
        sum
    }

    fn charge(&mut self, formula: Id) -> Id {
        let charges = &mut self.model.charges;
        let number = *self.charge_numbers.entry(formula).or_insert_with(|| {
            charges.push(formula);
            charges.len() - 1
        });
        self.model.graph.leaf(Op::Derivative(FIRST_CHARGE + number))
    }

    pub fn derivative_of_variable(&mut self, index: usize, site: Site) -> Id {
        let field = self.model.variables.owner(index);
        if field.keyword != Keyword::Algebraic {
            return self.model.graph.leaf(Op::Derivative(index));
        }
        let message = format!("`{}` is algebraic and has no derivative", field.name.text);
        self.refuse(site, message, "declare it with `state`, `slow` or `fast`")
    }
}

/// `roots` with the chain rule applied to the derivatives of the `charges`, but for those that are `kept`.
pub fn chained(
    graph: &mut Graph,
    charges: &[Id],
    roots: &[Id],
    is_kept: impl Fn(usize) -> bool,
) -> Vec<Id> {
    let rates = graph.rates(charges, |graph, variable| graph.leaf(Op::Derivative(variable)));
    let walk = graph.walk(roots, |id| graph.uses(id, uses::DERIVATIVE));
    let images = graph.rewrite(walk, |graph, id, _, _| match graph.op(id) {
        Op::Derivative(index) if !is_kept(index) => Some(rates[index.checked_sub(FIRST_CHARGE)?]),
        _ => None,
    });
    roots.iter().map(|&root| images.of(root)).collect()
}
