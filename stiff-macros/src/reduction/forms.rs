//! Which blocks are solved in closed form, and which stay open as constraints.

use super::{Block, Constraint, Form, LARGEST_BLOCK, entry, linear, quadratic};
use crate::graph::{Graph, Id, ONE, Op, ZERO};
use crate::model::Model;
use rustc_hash::{FxHashMap, FxHashSet};

/// A closed form may depend on this many unknowns. A longer one, such as a total, would fill the Jacobian.
const MOST_ARGUMENTS: usize = 32;

pub fn choose(model: &mut Model, blocks: &mut [Block]) {
    let rests = linear::rests(&mut model.graph, blocks);
    // The unknowns on which each closed variable depends.
    let mut arguments: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    let mut open = FxHashSet::default();
    for (block, rests) in blocks.iter_mut().zip(rests) {
        block.is_linear = rests.is_some();
        let mut needed = Vec::new();
        for variable in block.needs() {
            needed.extend(arguments.get(&variable).map_or(&[variable][..], Vec::as_slice));
        }
        needed.sort_unstable();
        needed.dedup();
        if let [row] = &block.constraints[..] {
            block.levels = invariant_levels(model, row);
        }
        // A formula would magnify what Newton's method leaves in an open variable, and saves little then.
        let follows_open = needed.iter().any(|variable| open.contains(variable));
        let stays_open = follows_open
            || needed.len() > MOST_ARGUMENTS
            || block.constraints.len() > LARGEST_BLOCK
            || !block.levels.is_empty();
        if !stays_open {
            block.form = closed_form(model, block, rests).unwrap_or(Form::Open);
        }
        if block.is_open() {
            open.extend(block.constraints.iter().map(|row| row.variable));
        } else {
            arguments.extend(block.constraints.iter().map(|row| (row.variable, needed.clone())));
        }
    }
    // Where a block has several roots, the layers of those that feed it help to choose one.
    let mut feeders = FxHashSet::default();
    for block in blocks.iter_mut().rev() {
        let feeds = block.constraints.iter().any(|row| feeders.contains(&row.variable));
        if feeds && !block.is_algebraic() {
            block.form = Form::Open;
        }
        if feeds || (block.is_open() && !block.is_linear) {
            feeders.extend(block.needs());
        }
    }
}

fn closed_form(model: &mut Model, block: &Block, rests: Option<Vec<Id>>) -> Option<Form> {
    let graph = &mut model.graph;
    match (rests, &block.constraints[..]) {
        (Some(rests), _) => Some(Form::Linear(linear::solve(graph, block, &rests))),
        (None, [row]) if !block.is_algebraic() => {
            let (z, sign) = (
                graph.leaf(Op::Variable(row.variable)),
                orientation(graph, entry(&row.mass, row.variable)),
            );
            let is_reaction = model.is_standardised
                && row.sources.iter().all(|own| model.equations[own.0].species.is_some());
            quadratic::solve(graph, row.value, (z, sign), is_reaction).map(Form::Quadratic)
        }
        _ => None,
    }
}

/// -1 for a negative value, and else 1.
pub fn orientation(graph: &mut Graph, value: Id) -> Id {
    let (is_negative, minus_one) = (graph.less(value, ZERO), graph.neg(ONE));
    graph.select(is_negative, minus_one, ONE)
}

/// The constants at which a fast variable rests in the full model, whatever the others do, if such a
/// branch can lose its stability.
fn invariant_levels(model: &mut Model, row: &Constraint) -> Vec<Id> {
    let graph = &mut model.graph;
    let [(equation, _)] = row.sources[..] else { return Vec::new() };
    let (equation, z) = (&model.equations[equation], graph.leaf(Op::Variable(row.variable)));
    let is_own = matches!(equation.mass[..], [(variable, _)] if variable == row.variable);
    if !is_own || !graph.varies(entry(&row.slopes, row.variable)) {
        return Vec::new();
    }
    let cone = graph.cone(equation.rhs).unwrap_or_default();
    let mut candidates = vec![(z, ZERO)];
    for &id in &cone {
        if let (op @ (Op::Add | Op::Sub), &[a, b]) = (graph.op(id), graph.operands(id))
            && let other = if a == z { b } else { a }
            && [a, b].contains(&z)
            && !graph.varies(other)
            && !graph.uses(other, crate::graph::uses::EPSILON | crate::graph::uses::SIDE)
        {
            candidates.push((id, if op == Op::Add { graph.neg(other) } else { other }));
        }
    }
    let mut rests_at = |&(factor, level): &(Id, Id)| {
        let mut images = FxHashMap::from_iter([(z, level), (factor, ZERO)]);
        for &id in &cone {
            let operands: Vec<Id> =
                graph.operands(id).iter().map(|id| *images.get(id).unwrap_or(id)).collect();
            if id != factor && operands != graph.operands(id) {
                images.insert(id, graph.apply(graph.op(id), &operands));
            }
        }
        images.get(&equation.rhs) == Some(&ZERO)
    };
    candidates.iter().filter(|own| rests_at(own)).map(|own| own.1).collect()
}
