//! What the runtime needs of a lowered model beside its equations: its `Lowered`.

use super::describe::constraint_texts;
use super::equations::numbered;
use super::function::{self, Hoisting};
use super::module::Module;
use super::pattern;
use crate::graph::{Gradient, Id, Op, ZERO};
use crate::lowering::{Lowering, slopes};
use crate::model::Model;
use crate::structure::Plan;
use crate::system::System;
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

/// The plan for `H Hᵀ`, given the rows of `H`.
fn normal_plan(slopes: &[Gradient]) -> Option<Plan> {
    let mut holders: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (at, row) in slopes.iter().enumerate() {
        row.iter().for_each(|entry| holders.entry(entry.0).or_default().push(at));
    }
    let row = |(at, row): (usize, &Gradient)| {
        let neighbours = row.iter().flat_map(|entry| &holders[&entry.0]).copied().chain([at]);
        Vec::from_iter(neighbours.collect::<BTreeSet<usize>>())
    };
    Plan::new(&Vec::from_iter(slopes.iter().enumerate().map(row)), &Vec::from_iter(0..slopes.len()))
}

/// `phi`, and `M x` from the variables and then `x`, as they were written.
fn write_as_written(module: &mut Module, model: &mut Model) {
    let Model { graph, equations, .. } = model;
    let inertia = equations.iter().map(|row| {
        row.mass.iter().fold(ZERO, |sum, &(column, entry)| {
            let rate = graph.leaf(Op::Variable(equations.len() + column));
            let term = graph.mul(entry, rate);
            graph.add(sum, term)
        })
    });
    let [inertia, rhs]: [Vec<Id>; 2] =
        [inertia.collect(), equations.iter().map(|row| row.rhs).collect()];
    function::write(module, graph, "written_rhs", &numbered(&rhs), Hoisting::Off);
    function::write(module, graph, "written_mass_times", &numbered(&inertia), Hoisting::Off);
}

/// Writes all but the plan, whose module it gives.
pub fn write(
    module: &mut Module,
    model: &mut Model,
    system: &System,
    lowering: &mut Lowering,
) -> TokenStream {
    let texts = lowering.as_written(model, |model, lowering| {
        write_as_written(module, model);
        constraint_texts(model, lowering)
    });
    let (graph, size) = (&mut model.graph, model.variables.values.len());
    let slopes = &slopes::find(graph, &model.equations, system, &lowering.invariants);
    let entries: Vec<Id> = slopes.iter().flatten().map(|entry| entry.1).collect();
    // The invariants come with their slopes, which share most of their work.
    for (name, values) in [
        ("hidden_starts", &lowering.starts),
        ("hidden_tolerances", &lowering.tolerances),
        ("invariants", &[&system.invariants[..], &entries].concat()),
    ] {
        function::write(module, graph, name, &numbered(values), Hoisting::On);
    }
    let (declared, outputs) =
        (size - lowering.parents.len(), graph.walk(&model.outputs.values, |id| graph.varies(id)));
    let is_hidden = |&id: &Id| matches!(graph.op(id), Op::Variable(index) if index >= declared);
    let has_hidden_outputs = outputs.order.iter().any(is_hidden);

    let mut end = 0;
    let invariants = lowering.invariants.iter().zip(slopes).zip(texts).map(|((own, row), text)| {
        end += row.len();
        format!(
            "Invariant {{ text: {text:?}, equation: {}, depth: {}, is_last: {}, slopes: {:?} }},",
            own.equation,
            own.depth,
            own.is_last,
            end - row.len()..end
        )
    });
    let invariants: String = invariants.collect();
    let columns = module.indices(&Vec::from_iter(slopes.iter().flatten().map(|entry| entry.0)));
    let parents = module.indices(&lowering.parents);
    module.length("Doubled", 2 * size + 1);
    module.length("InvariantValues", slopes.len() + entries.len());
    module.item(&format!(
        "pub const HIDDEN: &Hidden = &Hidden {{
            parents: {parents}, invariants: &[{invariants}], columns: {columns}, in_outputs: {has_hidden_outputs},
        }};
        forward_lowering!();"
    ));
    let (mut normal, plan) = (Module::new(model), normal_plan(slopes));
    model.graph.exhausted |= plan.is_none();
    pattern::write_tables(&mut normal, plan.as_ref(), slopes.len());
    let normal = normal.into_tokens();
    quote!(pub mod normal { use super::*; #normal })
}
