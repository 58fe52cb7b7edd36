//! Writes the sums of a large function as rows of a table.
//!
//! The balances of a mechanism all differ in their lengths and signs, so no loop takes them in, and they are most
//! of its code. As a table they cost the build nothing. The terms keep their order and their rounding.

use crate::graph::{Graph, Id, ONE, Op, Walk};

/// A shorter sum has few shapes.
const FEWEST_TERMS: usize = 3;

/// A term as a number and the rest.
fn split(graph: &Graph, mut term: Id, mut sign: f64) -> (f64, Id) {
    if let Some(inner) = graph.negated(term) {
        (term, sign) = (inner, -sign);
    }
    match (graph.op(term), graph.operands(term), graph.value(term)) {
        (.., Some(number)) => (sign * number, ONE),
        (Op::Mul, &[a, b], _) => match [a, b].map(|own| graph.value(own)) {
            [Some(number), _] => (sign * number, b),
            [_, Some(number)] => (sign * number, a),
            _ => (sign, term),
        },
        _ => (sign, term),
    }
}

/// `roots` with an [`Op::Sum`] for each chain of additions in their `walk`.
pub fn gather(graph: &mut Graph, walk: Walk, roots: &[Id]) -> Vec<Id> {
    let is_addition = |graph: &Graph, id: Id| matches!(graph.op(id), Op::Add | Op::Sub);
    let (counts, mut is_link) = (walk.use_counts(graph, roots), vec![false; graph.len()]);
    for &id in walk.order.iter().filter(|&&id| is_addition(graph, id)) {
        let left = graph.operands(id)[0];
        is_link[left] = is_addition(graph, left)
            && walk.position(left).is_some_and(|position| counts[position] == 1);
    }
    let images = graph.rewrite(walk, |graph, id, _, images| {
        if is_link[id] || !is_addition(graph, id) {
            return is_link[id].then_some(id);
        }
        let (mut terms, mut rest) = (Vec::new(), id);
        while rest == id || is_link[rest] {
            let sign = if graph.op(rest) == Op::Sub { -1.0 } else { 1.0 };
            terms.push(split(graph, images.of(graph.operands(rest)[1]), sign));
            rest = graph.operands(rest)[0];
        }
        terms.push(split(graph, images.of(rest), 1.0));
        (terms.len() >= FEWEST_TERMS).then(|| {
            let operands: Vec<Id> = terms
                .iter()
                .rev()
                .flat_map(|&(number, rest)| [graph.number(number), rest])
                .collect();
            graph.apply(Op::Sum, &operands)
        })
    });
    roots.iter().map(|&root| images.of(root)).collect()
}
