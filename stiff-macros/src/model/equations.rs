//! Equations: keeping them linear in the derivatives, and splitting them into `M` and `phi`.

use super::unroll::Unroller;
use super::{Equation, Keyword, epsilons};
use crate::diagnostic::Site;
use crate::graph::{Graph, INVALID, Id, Op, ZERO, uses};
use crate::limits;
use crate::syntax::Expr;
use rustc_hash::FxHashSet;

const REWRITE: &str = "make the derivative a variable of its own: declare `algebraic rate;`, add \
                       `der(x) = rate;`, and write `rate` for `der(x)` here";

enum Linearity {
    Linear,
    /// Linear, but with this varying coefficient.
    Varying(Id),
    Nonlinear,
}

/// How an operation depends on those of its operands that use `kind`.
fn linearity(graph: &Graph, op: Op, operands: &[Id], kind: u8) -> Linearity {
    let coefficient = match (op, operands) {
        (Op::Add | Op::Sub | Op::Neg | Op::Variable(_), _) => return Linearity::Linear,
        (Op::Mul, &[a, b]) if graph.uses(a, kind) => b,
        (Op::Mul | Op::Select, &[a, ..]) | (Op::Div, &[_, a]) => a,
        _ => return Linearity::Nonlinear,
    };
    if graph.uses(coefficient, kind) {
        Linearity::Nonlinear
    } else if graph.varies(coefficient) {
        Linearity::Varying(coefficient)
    } else {
        Linearity::Linear
    }
}

/// Whether a coefficient, with zero for its epsilons, is zero or is beyond what folding can tell.
fn may_vanish(graph: &Graph, limit: Id) -> bool {
    if let Some(value) = graph.value(limit) {
        return value == 0.0 || value.is_nan();
    }
    let is_opaque = |&id: &Id| graph.operands(id).contains(&ZERO);
    graph.walk(&[limit], |_| true).order.iter().any(is_opaque)
}

impl<'a> Unroller<'a> {
    /// Applies an operation, unless it would take an equation out of the form `M u' = phi`.
    pub fn combine(&mut self, op: Op, operands: &[Id], site: Site) -> Id {
        let graph = &mut self.model.graph;
        let id = graph.apply(op, operands);
        if !graph.uses(id, uses::DERIVATIVE) {
            return id;
        }
        match linearity(graph, op, operands, uses::DERIVATIVE) {
            Linearity::Linear => id,
            Linearity::Nonlinear => self.not_linear(site),
            Linearity::Varying(coefficient) => {
                let cause = if graph.uses(coefficient, uses::STATE) { "the state" } else { "time" };
                let message = format!("the coefficient of a derivative cannot depend on {cause}");
                self.refuse(site, message, REWRITE)
            }
        }
    }

    fn not_linear(&mut self, site: Site) -> Id {
        self.refuse(site, "an equation must be linear in its derivatives", REWRITE)
    }

    pub fn are_free_of_derivatives(&mut self, operands: &[Id], site: Site) -> bool {
        let found = operands.iter().any(|&id| self.model.graph.uses(id, uses::DERIVATIVE));
        if found {
            self.not_linear(site);
        }
        !found
    }

    /// `der(argument)`.
    pub fn derivative(&mut self, argument: Id, site: Site) -> Id {
        let graph = &mut self.model.graph;
        if let Op::Variable(index) = graph.op(argument) {
            return self.derivative_of_variable(index, site);
        }
        if graph.uses(argument, uses::DERIVATIVE) {
            let help = "declare a variable for the first: `der(x) = v; der(v) = ..;`";
            return self.refuse(site, "there are no second derivatives", help);
        }
        if !graph.uses(argument, uses::STATE) {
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
        let walk = graph.walk(&[argument], |id| graph.varies(id));
        let is_linear = |&id: &Id| {
            matches!(
                linearity(graph, graph.op(id), graph.operands(id), uses::STATE),
                Linearity::Linear
            )
        };
        if !walk.order.iter().all(is_linear) {
            let message = "`der` takes a sum of variables with constant coefficients";
            let help = "make this a variable: `state q; q = ..;`, or apply the chain rule by hand";
            return self.refuse(site, message, help);
        }
        let mut sum = ZERO;
        for (index, coefficient) in graph.gradients(&[argument], uses::STATE).remove(0) {
            let derivative = self.derivative_of_variable(index, site);
            let term = self.model.graph.mul(coefficient, derivative);
            sum = self.model.graph.add(sum, term);
        }
        sum
    }

    pub fn derivative_of_variable(&mut self, index: usize, site: Site) -> Id {
        let field = self.model.variables.owner(index);
        if field.keyword != Keyword::Algebraic {
            return self.model.graph.leaf(Op::Derivative(index));
        }
        let message = format!("`{}` is algebraic and has no derivative", field.name.text);
        self.refuse(site, message, "declare it with `state`, `slow` or `fast`")
    }

    pub fn equation(&mut self, left: &'a Expr, right: &'a Expr, site: Site) {
        let (left, right) = (self.number(left), self.number(right));
        let rhs = self.model.graph.sub(right, left);
        if rhs == INVALID {
            return self.lose_equations(1);
        }
        if self.model.equations.len() > limits::VARIABLES {
            if self.model.lost_equations != usize::MAX {
                let message = format!("this passes the limit of {} equations", limits::VARIABLES);
                self.errors.report(site, message, "check the bounds of the loops round it");
            }
            return self.lose_equations(usize::MAX);
        }
        if let Op::Derivative(variable) = self.model.graph.op(left) {
            self.explicit.push((self.model.equations.len(), variable));
        }
        self.model.equations.push(Equation { site, mass: Vec::new(), rhs, species: None });
    }

    /// Until now each `rhs` has held `phi - M u'`.
    pub fn separate_derivatives(&mut self) {
        let graph = &mut self.model.graph;
        let residuals: Vec<Id> = self.model.equations.iter().map(|equation| equation.rhs).collect();
        let rows = graph.gradients(&residuals, uses::DERIVATIVE);
        let rests = graph.with_zero_for(&residuals, uses::DERIVATIVE);
        for ((equation, row), rhs) in self.model.equations.iter_mut().zip(rows).zip(rests) {
            equation.mass =
                row.into_iter().map(|(column, entry)| (column, graph.neg(entry))).collect();
            equation.rhs = rhs;
        }
        epsilons::multiply_through(&mut self.model);
        if !self.model.graph.exhausted {
            self.check_time_scales();
        }
    }

    fn check_time_scales(&mut self) {
        let model = &mut self.model;
        let entries =
            || model.equations.iter().flat_map(|e| e.mass.iter().map(|entry| (e.site, entry)));
        let coefficients: Vec<Id> = entries().map(|(_, entry)| entry.1).collect();
        let limits = model.graph.with_zero_for(&coefficients, uses::EPSILON);
        // A fast variable may also be part of a slow sum, as a complex is of its totals.
        let vanishing = entries().zip(limits).filter(|&((_, entry), limit)| {
            model.graph.uses(entry.1, uses::EPSILON) && may_vanish(&model.graph, limit)
        });
        let vanishing: FxHashSet<usize> = vanishing.map(|((_, entry), _)| entry.0).collect();
        let mut reported = FxHashSet::default();
        for (site, &(variable, coefficient)) in entries() {
            let field = model.variables.owner(variable);
            let name = &field.name.text;
            let has_epsilon = model.graph.uses(coefficient, uses::EPSILON);
            let (message, help) = match field.keyword {
                Keyword::Fast if !vanishing.contains(&variable) => (
                    format!("`{name}` is fast, but no epsilon multiplies its derivative"),
                    format!(
                        "write `eps * der({}) = ..`, with `eps` declared by `epsilon`, or declare `{name}` as `slow` or `state`",
                        model.variables.label(variable)
                    ),
                ),
                Keyword::Slow if has_epsilon => (
                    format!(
                        "`{name}` is slow, but the coefficient of its derivative holds an epsilon"
                    ),
                    format!("declare `{name}` as `fast` or `state`"),
                ),
                _ => continue,
            };
            if reported.insert(field.offset) {
                self.errors.report(site, message, help);
            }
        }
    }
}
