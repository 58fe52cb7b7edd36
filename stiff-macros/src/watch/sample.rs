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

/// Some expressions, ready to be evaluated at many points. It costs what they do, however large the graph.
pub struct Program {
    /// Operands first, each with its operation and the positions of its operands.
    nodes: Vec<(Id, Op, Vec<usize>)>,
    roots: Vec<usize>,
}

impl Program {
    pub fn new(graph: &Graph, roots: &[Id], work: &mut usize) -> Self {
        let (mut positions, mut stack, mut nodes) =
            (FxHashMap::<Id, usize>::default(), roots.to_vec(), Vec::new());
        while let Some(&id) = stack.last() {
            *work += 1;
            if !positions.contains_key(&id) {
                let waiting = stack.len();
                stack.extend(
                    graph.operands(id).iter().filter(|operand| !positions.contains_key(operand)),
                );
                if stack.len() > waiting {
                    continue;
                }
                nodes.push((
                    id,
                    graph.op(id),
                    graph.operands(id).iter().map(|operand| positions[operand]).collect(),
                ));
                positions.insert(id, nodes.len() - 1);
            }
            stack.pop();
        }
        Self { roots: roots.iter().map(|root| positions[root]).collect(), nodes }
    }

    /// The values of the roots. `given` fixes those of some nodes, and must do so for the leaves that are not
    /// numbers. A table or a user's function counts as some smooth function.
    pub fn evaluate(&self, work: &mut usize, given: impl Fn(Id, Op) -> Option<f64>) -> Vec<f64> {
        *work += self.nodes.len();
        let (mut values, mut operands) = (Vec::with_capacity(self.nodes.len()), Vec::new());
        for &(id, op, ref positions) in &self.nodes {
            operands.clear();
            for &position in positions {
                operands.push(values[position]);
            }
            values.push(given(id, op).or_else(|| op.evaluate(&operands)).unwrap_or_else(
                || match op {
                    Op::Decide { .. } => operands[0],
                    Op::Reference(_) => f64::NAN,
                    _ => {
                        1.0 + 0.5
                            * libm::sin(operands.iter().filter(|x| !x.is_nan()).sum::<f64>() + 1.0)
                    }
                },
            ));
        }
        self.roots.iter().map(|&root| values[root]).collect()
    }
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
