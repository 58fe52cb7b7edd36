//! Index reduction, on the form `m y' = f(y, z)`, `0 = g(y, z)`.
//!
//! Constraints that are too many for the algebraic unknowns in them are differentiated, with `f` put in for
//! `y'` (Pantelides, 1988). Where only a sum of constraints is free of those unknowns, the structure does
//! not show it, so such sums are looked for first. No variables are singled out as independent: all keep their
//! differential equations, and the runtime holds them to the constraints.

use super::hidden::{Hidden, LOOSE, Meaning};
use crate::diagnostic::{Diagnostics, Site};
use crate::graph::elimination::{Products, Sparse, combination, dependent_rows, general_values};
use crate::graph::{Id, ONE, Op, ZERO, uses};
use crate::model::{Equation, Model};
use crate::structure::{Edge, Matching};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// The formulas grow several times with each differentiation, and no model in use needs as many.
const MOST_DIFFERENTIATIONS: usize = 8;

/// A value that the differential unknowns keep at zero.
pub struct Invariant {
    pub value: Id,
    /// The equation that it comes from, and how often that had been differentiated.
    pub equation: usize,
    pub depth: usize,
    pub site: Site,
    /// Whether its derivative is what now stands in that equation's place.
    pub is_last: bool,
}

fn constraint(like: &Equation, rhs: Id) -> Equation {
    Equation { site: like.site, mass: Vec::new(), rhs, species: None }
}

/// Turns dependent rows of the mass matrix into constraints. `None` if it would take too long.
fn separate_constraints(model: &mut Model) -> Option<()> {
    let Model { graph, equations, .. } = model;
    let entries: Vec<Id> = equations.iter().flat_map(|row| &row.mass).map(|own| own.1).collect();
    let mut values = general_values(graph, &entries).into_iter();
    let row = |own: &Equation| {
        own.mass.iter().zip(&mut values).map(|(own, value)| (own.0, (own.1, value))).collect()
    };
    let mut dependent = dependent_rows(graph, &equations.iter().map(row).collect::<Vec<Sparse>>())?;
    dependent.retain(|own| !equations[own.0].mass.is_empty());
    let sources: BTreeSet<usize> = dependent.iter().flat_map(|own| own.1.keys()).copied().collect();
    let root = |(at, row): (usize, &Equation)| if sources.contains(&at) { row.rhs } else { ZERO };
    let (roots, mut products) =
        (Vec::from_iter(equations.iter().enumerate().map(root)), Products::default());
    let rows = products.rows(graph, &roots);
    for (at, coefficients) in dependent {
        let sum = combination(graph, &coefficients, &rows);
        equations[at] = constraint(&equations[at], products.formula(graph, &sum));
    }
    Some(())
}

/// Makes an unknown of each sum whose derivative an equation gives.
fn name_sums(model: &mut Model, hidden: &mut Hidden) {
    for at in 0..model.equations.len() {
        let mass = model.equations[at].mass.clone();
        if mass.len() > 1 {
            let formula = mass.iter().fold(ZERO, |sum, &(column, entry)| {
                let variable = model.graph.leaf(Op::Variable(column));
                let term = model.graph.mul(entry, variable);
                model.graph.add(sum, term)
            });
            let (unknown, node) = hidden.add(model, Meaning::Value { formula, partner: mass[0] });
            let rhs = model.graph.sub(formula, node);
            model.equations.push(constraint(&model.equations[at], rhs));
            (model.equations[at].mass, model.equations[at].species) = (vec![(unknown, ONE)], None);
        }
    }
}

struct Reducer<'a> {
    model: &'a mut Model,
    /// For each unknown, its derivative if it is differential.
    rates: Vec<Option<Id>>,
    invariants: Vec<Invariant>,
}

impl Reducer<'_> {
    /// The equations that are constraints, and their values.
    fn constraints(&self) -> (Vec<usize>, Vec<Id>) {
        let rows = self.model.equations.iter().enumerate().filter(|own| own.1.mass.is_empty());
        rows.map(|(at, row)| (at, row.rhs)).unzip()
    }

    /// Replaces constraints by sums that are free of the algebraic unknowns, and gives those equations.
    fn free_sums(&mut self) -> Vec<usize> {
        let ((places, values), mut products) = (self.constraints(), Products::default());
        let graph = &mut self.model.graph;
        let mut rows = products.rows(graph, &values);
        let factors: Vec<Id> = products.list.iter().flat_map(|own| own.keys()).copied().collect();
        let mut algebraic = FxHashSet::default();
        for id in graph.walk(&factors, |id| graph.uses(id, uses::STATE)).order {
            let is_own = matches!(graph.op(id), Op::Variable(index) if self.rates[index].is_none());
            if is_own || graph.operands(id).iter().any(|own| algebraic.contains(own)) {
                algebraic.insert(id);
            }
        }
        let is_algebraic =
            |column: &usize| products.list[*column].keys().any(|own| algebraic.contains(own));
        let mut parts = rows.clone();
        parts.iter_mut().for_each(|row| row.retain(|column, _| is_algebraic(column)));
        rows.iter_mut().for_each(|row| row.retain(|column, _| !is_algebraic(column)));
        let dependent = dependent_rows(graph, &parts).unwrap_or_default();
        for (at, coefficients) in &dependent {
            let holds_any = || {
                let is_algebraic = |&id: &Id| matches!(graph.op(id), Op::Variable(index) if self.rates[index].is_none());
                graph.cone(values[*at]).is_none_or(|cone| cone.iter().any(is_algebraic))
            };
            if coefficients.len() > 1 || holds_any() {
                let sum = combination(graph, coefficients, &rows);
                self.model.equations[places[*at]].rhs = products.formula(graph, &sum);
            }
        }
        dependent.into_iter().map(|own| places[own.0]).collect()
    }

    /// The constraints that are too many for the algebraic unknowns in them.
    fn surplus(&mut self) -> Vec<usize> {
        let (places, values) = self.constraints();
        let edges = self.model.graph.gradients(&values, uses::STATE).into_iter().map(|row| {
            let own = row.into_iter().filter(|own| own.1 != ZERO && self.rates[own.0].is_none());
            own.map(|own| Edge { column: own.0, cost: 0 }).collect()
        });
        let edges: Vec<Vec<Edge>> = edges.collect();
        let matching = Matching::new(&edges, self.rates.len());
        let (mut pending, mut found) = (matching.free_rows(), BTreeSet::new());
        while let Some(row) = pending.pop() {
            if found.insert(row) {
                pending.extend(edges[row].iter().filter_map(|edge| matching.row_of[edge.column]));
            }
        }
        found.into_iter().map(|row| places[row]).collect()
    }

    /// Puts their derivatives in the place of some constraints. Fails with one that has no variable.
    fn differentiate(&mut self, rows: &[usize], hidden: &mut Hidden) -> Result<(), usize> {
        let values: Vec<Id> = rows.iter().map(|&row| self.model.equations[row].rhs).collect();
        for (&row, slopes) in rows.iter().zip(self.model.graph.gradients(&values, uses::STATE)) {
            slopes.iter().any(|own| own.1 != ZERO).then_some(()).ok_or(row)?;
            for (of, _) in slopes.into_iter().filter(|own| own.1 != ZERO) {
                if self.rates[of].is_none() {
                    let rhs = hidden.add(self.model, Meaning::Rate { of, looseness: LOOSE }).1;
                    let equations = &mut self.model.equations;
                    equations.push(Equation {
                        mass: vec![(of, ONE)],
                        ..constraint(&equations[row], rhs)
                    });
                    self.rates[of] = Some(rhs);
                    self.rates.push(None);
                }
            }
        }
        let graph = &mut self.model.graph;
        let rates = graph.rates(&values, |_, variable| self.rates[variable].unwrap_or(ZERO));
        for ((&equation, value), rate) in rows.iter().zip(values).zip(rates) {
            let earlier = self.invariants.iter_mut().filter(|own| own.equation == equation);
            let depth = earlier.map(|own| own.is_last = false).count();
            (depth < MOST_DIFFERENTIATIONS).then_some(()).ok_or(equation)?;
            self.invariants.push(Invariant {
                value,
                equation,
                depth,
                site: self.model.equations[equation].site,
                is_last: true,
            });
            self.model.equations[equation].rhs = rate;
        }
        Ok(())
    }
}

/// Brings the index down to 1, and gives the invariants. A model that has that index stays as it is.
pub fn reduce(
    model: &mut Model,
    hidden: &mut Hidden,
    errors: &mut Diagnostics,
) -> Option<Vec<Invariant>> {
    let (equations, variables, before) =
        (model.equations.clone(), model.variables.clone(), hidden.clone());
    if separate_constraints(model).is_none() {
        return Some(Vec::new());
    }
    name_sums(model, hidden);
    let mut rates = vec![None; model.variables.values.len()];
    for row in &model.equations {
        row.mass.iter().for_each(|own| rates[own.0] = Some(model.graph.div(row.rhs, own.1)));
    }
    let mut reducer = Reducer { model, rates, invariants: Vec::new() };
    while !reducer.model.graph.exhausted {
        let rows = Some(reducer.free_sums())
            .filter(|own| !own.is_empty())
            .unwrap_or_else(|| reducer.surplus());
        if rows.is_empty() {
            break;
        } else if let Err(row) = reducer.differentiate(&rows, hidden) {
            errors.report(
                reducer.model.equations[row].site,
                "this equation repeats or contradicts others, however often they are differentiated",
                "remove it, and give an equation for the unknown that is left open",
            );
            return None;
        }
    }

    let invariants = reducer.invariants;
    if invariants.is_empty() {
        (model.equations, model.variables, *hidden) = (equations, variables, before);
    }
    Some(invariants)
}
