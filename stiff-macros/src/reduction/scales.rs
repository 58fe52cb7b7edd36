//! Which epsilons vanish, and what is left of an expression when they do.

use crate::graph::{Graph, Id, Op, ZERO, uses};
use crate::model::{Keyword, Model};

/// All of them, by flat index.
pub fn epsilons(model: &Model) -> Vec<usize> {
    let fields = model.parameters.list.iter().filter(|field| field.keyword == Keyword::Epsilon);
    fields.flat_map(|field| field.range()).collect()
}

/// The epsilons of the fastest scale, if there are several scales: of those in the coefficient that
/// is smallest at the declared values, the ones that multiply the fewest derivatives.
pub fn fastest(model: &Model) -> Option<Vec<usize>> {
    let (graph, all) = (&model.graph, epsilons(model));
    if all.len() < 2 {
        return None;
    }
    let entries = model.equations.iter().flat_map(|row| &row.mass).map(|entry| entry.1);
    let mut entries: Vec<Id> = entries.filter(|&id| graph.uses(id, uses::EPSILON)).collect();
    entries.sort_unstable();
    entries.dedup();
    let walk = graph.walk(&entries, |_| true);
    let values = graph.evaluate(&walk, |id, _| match graph.op(id) {
        Op::Parameter(index) => graph.value(model.parameters.values[index]).unwrap_or(1.0),
        _ => 1.0,
    });
    let size = |id: Id| walk.position(id).map_or(f64::INFINITY, |at| values[at].abs());
    let factors = entries.iter().map(|&entry| {
        let leaves = graph.walk(&[entry], |id| graph.uses(id, uses::EPSILON)).order.into_iter();
        let index = |id| if let Op::Parameter(index) = graph.op(id) { Some(index) } else { None };
        (size(entry), leaves.filter_map(index).collect::<Vec<_>>())
    });
    let factors: Vec<(f64, Vec<usize>)> = factors.collect();
    let smallest =
        factors.iter().min_by(|a, b| a.0.total_cmp(&b.0).then(b.1.len().cmp(&a.1.len())))?;
    let reach = |epsilon: &usize| factors.iter().filter(|entry| entry.1.contains(epsilon)).count();
    let least = smallest.1.iter().map(reach).min().filter(|&least| least < factors.len())?;
    Some(smallest.1.iter().copied().filter(|epsilon| reach(epsilon) == least).collect())
}

/// `roots` with zero for the given parameters.
pub fn without(graph: &mut Graph, roots: &[Id], vanishing: &[usize]) -> Vec<Id> {
    let walk = graph.walk(roots, |id| graph.uses(id, uses::EPSILON));
    let images = graph.rewrite(walk, |graph, id, _, _| {
        matches!(graph.op(id), Op::Parameter(index) if vanishing.contains(&index)).then_some(ZERO)
    });
    roots.iter().map(|&root| images.of(root)).collect()
}

/// An epsilon that is zero still has a fast flow. This value gives it its direction, and keeps the
/// order of the scales. The runtime uses the same.
const STAND_IN: f64 = 1e-6;

pub fn stand_in(graph: &mut Graph, index: usize) -> Id {
    let (epsilon, value) = (graph.epsilon(index), graph.number(STAND_IN));
    let is_zero = graph.apply(Op::Equal, &[epsilon, ZERO]);
    graph.select(is_zero, value, epsilon)
}

pub fn use_stand_ins(graph: &mut Graph, places: Vec<&mut Id>, vanishing: &[usize]) {
    let roots: Vec<Id> = places.iter().map(|place| **place).collect();
    let walk = graph.walk(&roots, |id| graph.uses(id, uses::EPSILON));
    let images = graph.rewrite(walk, |graph, id, _, _| match graph.op(id) {
        Op::Parameter(index) if vanishing.contains(&index) => Some(stand_in(graph, index)),
        _ => None,
    });
    places.into_iter().for_each(|place| *place = images.of(*place));
}
