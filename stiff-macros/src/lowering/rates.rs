//! Making the mass matrix constant, and taking derivatives out of outputs and triggers.

use super::hidden::{Hidden, LOOSE, Meaning};
use crate::graph::elimination::{Products, Sparse, ratio, subtract};
use crate::graph::{Gradient, Graph, Id, ONE, Op, ZERO, uses};
use crate::model::{Equation, FIRST_CHARGE, Model, Trigger};
use std::collections::{BTreeMap, BTreeSet};

fn triggers(model: &Model) -> Vec<Id> {
    let function = |event: &crate::model::Event| match event.trigger {
        Trigger::Crossing { function, .. } | Trigger::Comparison(function) => Some(function),
        _ => None,
    };
    model.events.iter().filter_map(function).collect()
}

/// The unknowns whose derivatives stand in `roots`.
fn derivatives(graph: &Graph, roots: &[Id]) -> BTreeSet<usize> {
    let walk = graph.walk(roots, |id| graph.uses(id, uses::DERIVATIVE));
    let index =
        |&id: &Id| if let Op::Derivative(index) = graph.op(id) { Some(index) } else { None };
    walk.order.iter().filter_map(index).collect()
}

/// Puts `value` in the place of each derivative in the outputs and triggers for which it has one.
fn replace_observed(model: &mut Model, mut value: impl FnMut(&mut Graph, usize) -> Option<Id>) {
    let mut places = model.observed();
    let roots: Vec<Id> = places.1.iter().map(|place| **place).collect();
    let walk = places.0.walk(&roots, |id| places.0.uses(id, uses::DERIVATIVE));
    let images = places.0.rewrite(walk, |graph, id, _, _| match graph.op(id) {
        Op::Derivative(index) => value(graph, index),
        _ => None,
    });
    places.1.iter_mut().for_each(|place| **place = images.of(**place));
}

fn has_observed_derivatives(model: &Model) -> bool {
    let has = |id: &Id| model.graph.uses(*id, uses::DERIVATIVE);
    model.outputs.values.iter().any(has) || triggers(model).iter().any(has)
}

fn has_varying_mass(graph: &Graph, equation: &Equation) -> bool {
    equation.mass.iter().any(|entry| graph.varies(entry.1))
}

pub fn are_needed(model: &Model) -> bool {
    !model.charged.is_empty()
        || has_observed_derivatives(model)
        || model.equations.iter().any(|row| has_varying_mass(&model.graph, row))
}

/// Where a derivative with a varying coefficient has an equation to itself, as a species has in a balance of
/// energy, its right side takes its place. The model may then need no lowering.
pub fn substitute_in_equations(model: &mut Model) {
    // A reduction would take the copy of a fast rate for a slow one.
    if model.reactions.iter().any(|own| own.is_fast) || !model.charged.is_empty() {
        return;
    }
    let graph = &mut model.graph;
    let explicit = model.equations.iter().filter_map(|row| match row.mass[..] {
        [(variable, factor)] if graph.value(factor).is_some() => {
            Some((variable, (row.rhs, factor)))
        }
        _ => None,
    });
    let explicit: BTreeMap<usize, (Id, Id)> = explicit.collect();
    for row in &mut model.equations {
        let (varying, fixed): (Gradient, Gradient) =
            row.mass.iter().partition(|entry| graph.varies(entry.1));
        let stays_differential = fixed.iter().any(|entry| !explicit.contains_key(&entry.0));
        if stays_differential && varying.iter().all(|entry| explicit.contains_key(&entry.0)) {
            for (variable, coefficient) in varying {
                let slope = graph.div(explicit[&variable].0, explicit[&variable].1);
                let term = graph.mul(coefficient, slope);
                row.rhs = graph.sub(row.rhs, term);
            }
            row.mass = fixed;
        }
    }
}

/// In outputs and triggers, replaces each derivative that has an equation to itself.
pub fn substitute_explicit(model: &mut Model) {
    if !has_observed_derivatives(model) {
        return;
    }
    // The chain rule has made explicit equations of some that will not stay so.
    let is_kept = |at: &usize| !model.charged.contains_key(at);
    let explicit =
        (0..model.equations.len()).filter(is_kept).filter_map(|at| match model.equations[at] {
            Equation { ref mass, rhs, .. } if mass.len() == 1 && !model.graph.varies(mass[0].1) => {
                Some((mass[0].0, (rhs, mass[0].1)))
            }
            _ => None,
        });
    let explicit: BTreeMap<usize, (Id, Id)> = explicit.collect();
    replace_observed(model, |graph, index| explicit.get(&index).map(|own| graph.div(own.0, own.1)));
}

/// Makes an unknown of each charge in the equations, and gives their formulas.
pub fn name_charges(model: &mut Model, hidden: &mut Hidden) -> Vec<Id> {
    let (mut unknowns, mut formulas) = (BTreeMap::new(), Vec::new());
    for (row, mut equation) in std::mem::take(&mut model.charged) {
        let own = equation.mass.clone();
        for entry in equation.mass.iter_mut().filter(|entry| entry.0 >= FIRST_CHARGE) {
            let formula = model.charges[entry.0 - FIRST_CHARGE];
            entry.0 = *unknowns.entry(entry.0).or_insert_with(|| {
                // The chain rule has left the variables that are differentiated with it.
                let (graph, written) = (&mut model.graph, &model.equations[row]);
                let factor =
                    if own[0].0 < FIRST_CHARGE { ratio(graph, own[0].1, entry.1) } else { ONE };
                let inside = graph.gradients(&[formula, written.rhs], uses::STATE);
                let relatives = inside[0].iter().chain(&written.mass).chain(&inside[1]);
                let partner = (
                    relatives.map(|own| own.0).next().unwrap_or(0),
                    if graph.varies(factor) { ONE } else { factor },
                );
                let (unknown, node) = hidden.add(model, Meaning::Value { formula, partner });
                let rhs = model.graph.sub(formula, node);
                model.equations.push(Equation {
                    site: equation.site,
                    mass: Vec::new(),
                    rhs,
                    species: None,
                });
                formulas.push(formula);
                unknown
            });
        }
        equation.mass.sort_unstable();
        model.equations[row] = equation;
    }
    replace_observed(model, |graph, index| {
        Some(graph.leaf(Op::Derivative(*unknowns.get(&index)?)))
    });
    formulas
}

/// The equations and the unknowns that the mass matrix couples with `columns`.
fn coupled(equations: &[Equation], mut columns: BTreeSet<usize>) -> BTreeSet<usize> {
    let mut holders: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (at, equation) in equations.iter().enumerate() {
        equation.mass.iter().for_each(|entry| holders.entry(entry.0).or_default().push(at));
    }
    let mut rows = BTreeSet::new();
    while let Some(column) = columns.pop_first() {
        for row in holders.remove(&column).unwrap_or_default() {
            if rows.insert(row) {
                columns.extend(equations[row].mass.iter().map(|entry| entry.0));
            }
        }
    }
    rows
}

/// The sums of derivatives with constant coefficients, of which each row is a combination at every state.
fn sums(model: &mut Model, rows: &BTreeSet<usize>) -> Vec<Sparse> {
    let entries = || {
        rows.iter().flat_map(|&row| model.equations[row].mass.iter().map(move |own| (row, *own)))
    };
    let roots: Vec<Id> = entries().map(|own| own.1.1).collect();
    let mut sums: BTreeMap<(usize, usize), Sparse> = BTreeMap::new();
    for ((row, (column, _)), terms) in
        entries().zip(Products::default().rows(&mut model.graph, &roots))
    {
        for (product, coefficient) in terms {
            sums.entry((row, product)).or_default().insert(column, coefficient);
        }
    }
    sums.into_values().collect()
}

/// The reduced row echelon form of `sums`, by pivot.
fn basis(graph: &mut Graph, mut sums: Vec<Sparse>) -> BTreeMap<usize, Sparse> {
    sums.sort_by_key(Sparse::len);
    let (mut basis, mut shared) = (BTreeMap::<usize, Sparse>::new(), BTreeSet::new());
    for mut sum in sums {
        for column in Vec::from_iter(sum.keys().copied()) {
            if let (Some(pivot), Some(&factor)) = (basis.get(&column), sum.get(&column)) {
                subtract(graph, &mut sum, factor, pivot);
            }
        }
        let Some((&column, &(pivot, size))) = sum.first_key_value() else { continue };
        sum.values_mut().for_each(|own| *own = (ratio(graph, own.0, pivot), own.1 / size));
        for other in basis.values_mut().take(if shared.contains(&column) { usize::MAX } else { 0 })
        {
            if let Some(&factor) = other.get(&column) {
                subtract(graph, other, factor, &sum);
            }
        }
        shared.extend(sum.keys().copied());
        basis.insert(column, sum);
    }
    basis
}

/// Makes an unknown of each derivative that has a varying coefficient, or stands in an output or a trigger.
/// Where only sums of derivatives occur, as across a floating capacitor, the sums become the unknowns, which
/// keeps the index.
pub fn name_rates(model: &mut Model, hidden: &mut Hidden) {
    let (graph, in_triggers) = (&model.graph, derivatives(&model.graph, &triggers(model)));
    let observed = &derivatives(graph, &model.outputs.values) | &in_triggers;
    let varying = model.equations.iter().filter(|row| has_varying_mass(graph, row));
    let columns =
        varying.flat_map(|row| &row.mass).map(|entry| entry.0).chain(observed.iter().copied());
    let rows = coupled(&model.equations, columns.collect());
    let mut sums = sums(model, &rows);
    sums.extend(observed.iter().map(|&column| Sparse::from([(column, (ONE, 1.0))])));
    let mut rates = BTreeMap::new();
    for (of, sum) in basis(&mut model.graph, sums) {
        let looseness = if in_triggers.contains(&of) { 1.0 } else { LOOSE };
        let (rhs, site) = (
            hidden.add(model, Meaning::Rate { of, looseness }).1,
            model.variables.owner(of).name.site,
        );
        let mass = sum.into_iter().map(|(column, own)| (column, own.0)).collect();
        model.equations.push(Equation { site, mass, rhs, species: None });
        rates.insert(of, rhs);
    }
    for &row in &rows {
        let (graph, equation) = (&mut model.graph, &mut model.equations[row]);
        let inertia =
            std::mem::take(&mut equation.mass).into_iter().fold(ZERO, |sum, (column, entry)| {
                let term = graph.mul(entry, *rates.get(&column).unwrap_or(&ZERO));
                graph.add(sum, term)
            });
        (equation.rhs, equation.species) = (graph.sub(equation.rhs, inertia), None);
    }
    replace_observed(model, |_, index| rates.get(&index).copied());
}
