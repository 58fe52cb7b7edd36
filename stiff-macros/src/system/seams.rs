//! Seams: the places where one piece of a fit to data hands over to the next.
//!
//! Thermodynamic data come as two polynomials for each species, which meet at some temperature within the
//! accuracy of the fit. A large mechanism has hundreds of such temperatures. Taken for switches, each would end a
//! step, and bring a copy of the equations for a slide that never happens. Error control crosses them with ease.

use crate::graph::{Graph, Id, Op};
use rustc_hash::FxHashMap;

/// Only a model with so many seams has a table of fits. A few cost little as switches.
const FEWEST_SEAMS: usize = 16;
/// The pieces differ by at most the first fraction of their scale where they meet, and by at most the second on
/// either side, at the distance below. Their scale is their size, plus their change over the size of the variable.
const MOST_GAP: f64 = 1e-3;
const MOST_BESIDE: f64 = 3e-2;
const BESIDE: f64 = 0.05;

/// The value of a formula in numbers and one variable, which has no switch. `None` for any other.
fn value(graph: &Graph, root: Id, variable: Id, at: f64) -> Option<f64> {
    let mut values = FxHashMap::default();
    for id in graph.cone(root)? {
        let operands: Option<Vec<f64>> = graph
            .operands(id)
            .iter()
            .map(|own| graph.value(*own).or(values.get(own).copied()))
            .collect();
        let own = if id == variable {
            at
        } else {
            graph.op(id).evaluate(&operands?).filter(|_| !graph.op(id).jumps())?
        };
        values.insert(id, own);
    }
    graph.value(root).or(values.get(&root).copied())
}

/// Whether a choice is between two pieces that nearly agree.
fn is_seam(graph: &Graph, [condition, first, second]: [Id; 3]) -> Option<bool> {
    let (Op::Less | Op::LessEqual, &[a, b]) = (graph.op(condition), graph.operands(condition))
    else {
        return None;
    };
    let (variable, seam) =
        graph.value(b).map(|seam| (a, seam)).or(graph.value(a).map(|seam| (b, seam)))?;
    (matches!(graph.op(variable), Op::Variable(_)) && seam != 0.0).then_some(())?;
    let at = |factor: f64| {
        Some([
            value(graph, first, variable, factor * seam)?,
            value(graph, second, variable, factor * seam)?,
        ])
    };
    let (below, on, above) = (at(1.0 - BESIDE)?, at(1.0)?, at(1.0 + BESIDE)?);
    let scale = on[0].abs() + (above[0] - below[0]).abs() / (2.0 * BESIDE);
    let agree = |[a, b]: [f64; 2], most: f64| (a - b).abs() <= most * scale;
    Some(
        scale.is_finite()
            && agree(on, MOST_GAP)
            && agree(below, MOST_BESIDE)
            && agree(above, MOST_BESIDE),
    )
}

/// Puts an [`Op::Seam`] in the place of the comparison at each seam.
pub fn mark(graph: &mut Graph, roots: &mut [Id]) {
    let walk = graph.walk(roots, |id| graph.varies(id));
    if walk.order.iter().filter(|&&id| graph.op(id) == Op::Select).count() < FEWEST_SEAMS {
        return;
    }
    let mut count = 0;
    let images = graph.rewrite(walk, |graph, id, operands, _| {
        let (Op::Select, &[condition, first, second]) = (graph.op(id), operands) else {
            return None;
        };
        is_seam(graph, [condition, first, second])?.then_some(())?;
        count += 1;
        let (is_strict, compared) =
            (graph.op(condition) == Op::Less, graph.operands(condition).to_vec());
        let condition = graph.apply(Op::Seam { is_strict }, &compared);
        Some(graph.select(condition, first, second))
    });
    if count >= FEWEST_SEAMS {
        roots.iter_mut().for_each(|root| *root = images.of(*root));
    }
}
