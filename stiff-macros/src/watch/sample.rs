//! Expressions evaluated at random points, to learn what holds for all of them.

use crate::graph::{Graph, Id, Op};
use rustc_hash::FxHashMap;

/// A number between 0 and 1 that depends on nothing but its two keys (SplitMix64's mixing).
pub fn random(first: u64, second: u64) -> f64 {
    let mut bits = first.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(second);
    for factor in [0xBF58_476D_1CE4_E5B9, 0x94D0_49BB_1331_11EB] {
        bits = (bits ^ bits >> 29).wrapping_mul(factor);
    }
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

/// The values of `roots`. `given` fixes those of some nodes, and must do so for the leaves that are not
/// numbers. A table or a user's function counts as some smooth function. The cost is added to `work`,
/// and is that of the expressions alone, however large the graph.
pub fn evaluate(
    graph: &Graph,
    roots: &[Id],
    work: &mut usize,
    given: impl Fn(Id) -> Option<f64>,
) -> Vec<f64> {
    let (mut values, mut stack) = (FxHashMap::<Id, f64>::default(), roots.to_vec());
    let mut operands = Vec::new();
    while let Some(&id) = stack.last() {
        *work += 1;
        let mut value = values.get(&id).copied().or_else(|| given(id));
        if value.is_none() {
            operands.clear();
            for operand in graph.operands(id) {
                match values.get(operand) {
                    Some(&value) => operands.push(value),
                    None => stack.push(*operand),
                }
            }
            if operands.len() < graph.operands(id).len() {
                continue;
            }
            value = graph.op(id).evaluate(&operands);
        }
        let value = value.unwrap_or_else(|| match graph.op(id) {
            Op::Decide { .. } => operands[0],
            Op::Reference(_) => f64::NAN,
            _ => 1.0 + 0.5 * libm::sin(operands.iter().filter(|x| !x.is_nan()).sum::<f64>() + 1.0),
        });
        values.insert(id, value);
        stack.pop();
    }
    roots.iter().map(|root| values[root]).collect()
}

/// The variables and the time on which `root` depends.
pub fn varying_leaves(graph: &Graph, root: Id, work: &mut usize) -> Vec<Id> {
    let (mut seen, mut stack) = (rustc_hash::FxHashSet::default(), vec![root]);
    let mut leaves = Vec::new();
    while let Some(id) = stack.pop() {
        *work += 1;
        if graph.varies(id) && seen.insert(id) {
            leaves.extend(matches!(graph.op(id), Op::Variable(_) | Op::Time).then_some(id));
            stack.extend(graph.operands(id));
        }
    }
    leaves
}
