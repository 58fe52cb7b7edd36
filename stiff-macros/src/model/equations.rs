//! Equations, split into `M` and `phi`.

use super::derivatives::chained;
use super::unroll::Unroller;
use super::{Equation, FIRST_CHARGE, Keyword, epsilons};
use crate::diagnostic::Site;
use crate::graph::{Graph, INVALID, Id, Op, ZERO, uses};
use crate::limits;
use crate::syntax::Expr;
use rustc_hash::FxHashSet;

/// Whether a coefficient, with zero for its epsilons, is zero or is beyond what folding can tell.
fn may_vanish(graph: &Graph, limit: Id) -> bool {
    if let Some(value) = graph.value(limit) {
        return value == 0.0 || value.is_nan();
    }
    let is_opaque = |&id: &Id| graph.operands(id).contains(&ZERO);
    graph.walk(&[limit], |_| true).order.iter().any(is_opaque)
}

fn split(graph: &mut Graph, equations: &mut [Equation], residuals: &[Id]) {
    let rows = graph.gradients(residuals, uses::DERIVATIVE);
    let rests = graph.with_zero_for(residuals, uses::DERIVATIVE);
    for ((equation, row), rhs) in equations.iter_mut().zip(rows).zip(rests) {
        equation.mass = row.into_iter().map(|(column, entry)| (column, graph.neg(entry))).collect();
        equation.rhs = rhs;
    }
}

impl<'a> Unroller<'a> {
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
        if !self.nonlinear.is_empty() {
            self.refuse_nonlinear();
        }
        let model = &mut self.model;
        let residuals: Vec<Id> = model.equations.iter().map(|equation| equation.rhs).collect();
        split(&mut model.graph, &mut model.equations, &residuals);
        if !model.charges.is_empty() {
            let has_charge =
                |own: &(usize, Equation)| own.1.mass.iter().any(|own| own.0 >= FIRST_CHARGE);
            model.charged =
                model.equations.iter().cloned().enumerate().filter(has_charge).collect();
            let residuals = chained(&mut model.graph, &model.charges, &residuals, |_| false);
            split(&mut model.graph, &mut model.equations, &residuals);
            let used: FxHashSet<usize> =
                model.charged.values().flat_map(|row| &row.mass).map(|own| own.0).collect();
            let (charges, (graph, places)) = (model.charges.clone(), model.observed());
            let roots: Vec<Id> = places.iter().map(|place| **place).collect();
            places
                .into_iter()
                .zip(chained(graph, &charges, &roots, |own| used.contains(&own)))
                .for_each(|own| *own.0 = own.1);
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
