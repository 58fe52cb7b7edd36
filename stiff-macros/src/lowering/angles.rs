//! The mass matrix of a chain of bodies has the sine or cosine of every difference of angles. The addition
//! theorems get them all from those of the angles.

use crate::graph::{Function, Graph, Id, ONE, Op, ZERO};
use crate::model::Model;
use rustc_hash::FxHashSet;

/// It is done where there are this many such functions for each angle, which needs two of its own.
const FEWEST_FOR_EACH: usize = 3;

/// The function, and the two angles of a difference that is its argument.
fn of_difference(graph: &Graph, op: Op, operands: &[Id]) -> Option<(Function, [Id; 2])> {
    let Op::Call(function @ (Function::Sin | Function::Cos)) = op else { return None };
    let (Op::Sub, &[a, b]) = (graph.op(operands[0]), graph.operands(operands[0])) else {
        return None;
    };
    (graph.varies(a) && graph.varies(b)).then_some((function, [a, b]))
}

pub fn expand(model: &mut Model) {
    let Model { graph, equations, .. } = model;
    let walk =
        graph.walk(&Vec::from_iter(equations.iter().map(|row| row.rhs)), |id| graph.varies(id));
    let found: Vec<_> = walk
        .order
        .iter()
        .filter_map(|&id| of_difference(graph, graph.op(id), graph.operands(id)))
        .collect();
    let angles: FxHashSet<Id> = found.iter().flat_map(|own| own.1).collect();
    if found.len() <= FEWEST_FOR_EACH * angles.len() {
        return;
    }
    let images = graph.rewrite(walk, |graph, id, operands, _| {
        let (function, [a, b]) = of_difference(graph, graph.op(id), operands)?;
        if a == b {
            return Some(if function == Function::Sin { ZERO } else { ONE });
        }
        let [[sin_a, cos_a], [sin_b, cos_b]] = [a.min(b), a.max(b)]
            .map(|angle| [Function::Sin, Function::Cos].map(|own| graph.call(own, angle)));
        Some(if function == Function::Cos {
            let terms = [graph.mul(cos_a, cos_b), graph.mul(sin_a, sin_b)];
            graph.add(terms[0], terms[1])
        } else {
            let terms = [graph.mul(sin_a, cos_b), graph.mul(cos_a, sin_b)];
            let sine = graph.sub(terms[0], terms[1]);
            if a < b { sine } else { graph.neg(sine) }
        })
    });
    equations.iter_mut().for_each(|row| row.rhs = images.of(row.rhs));
}
