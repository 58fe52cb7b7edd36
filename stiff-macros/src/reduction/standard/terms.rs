//! Formulas as sums of terms, by their powers of the epsilons.

use crate::graph::polynomial::{MOST_TERMS, Powers, product, raised, times};
use crate::graph::{Graph, Id, ONE, Op, ZERO, uses};
use std::collections::BTreeMap;

/// The coefficient of each product of powers of epsilons.
pub type Scales = BTreeMap<Powers, Id>;

pub fn degree(powers: &Powers) -> i32 {
    powers.values().fold(0, |sum, &own| sum.saturating_add(own))
}

pub fn add_to(graph: &mut Graph, scales: &mut Scales, powers: Powers, term: Id) {
    let sum = scales.entry(powers).or_insert(ZERO);
    *sum = graph.add(*sum, term);
}

pub fn sum(graph: &mut Graph, scales: &Scales) -> Id {
    scales.iter().fold(ZERO, |sum, (powers, &core)| {
        let term = times(graph, core, powers);
        graph.add(sum, term)
    })
}

/// Splits each root by its powers of the epsilons, as far as arithmetic and `if` allow.
pub fn by_scale(graph: &mut Graph, roots: &[Id]) -> Vec<Scales> {
    let walk = graph.walk(roots, |id| graph.uses(id, uses::EPSILON));
    let whole = |id| Scales::from([(Powers::new(), id)]);
    let find = |done: &[Scales], id| walk.position(id).map_or(whole(id), |at| done[at].clone());
    let mut done: Vec<Scales> = Vec::new();
    for &id in &walk.order {
        let (op, operands) = (graph.op(id), graph.operands(id).to_vec());
        let parts: Vec<Scales> = operands.iter().map(|&own| find(&done, own)).collect();
        let mut scales = Scales::new();
        match (op, &parts[..]) {
            (Op::Parameter(_), _) => _ = scales.insert(Powers::from([(id, 1)]), ONE),
            (Op::Neg | Op::Add | Op::Sub | Op::Select, _) => {
                let first = usize::from(op == Op::Select);
                for powers in parts[first..].iter().flat_map(Scales::keys) {
                    let terms = parts[first..].iter().map(|own| *own.get(powers).unwrap_or(&ZERO));
                    let terms: Vec<Id> = operands[..first].iter().copied().chain(terms).collect();
                    scales.insert(powers.clone(), graph.apply(op, &terms));
                }
            }
            (Op::Mul | Op::Div, [a, b])
                if a.len() * b.len() <= MOST_TERMS && (op == Op::Mul || b.len() == 1) =>
            {
                for ((left, &a), (right, &b)) in
                    a.iter().flat_map(|a| b.iter().map(move |b| (a, b)))
                {
                    let powers = product(left, &raised(right, if op == Op::Mul { 1 } else { -1 }));
                    let term = graph.apply(op, &[a, b]);
                    add_to(graph, &mut scales, powers, term);
                }
            }
            (Op::Power(exponent), [base]) if base.len() == 1 => scales.extend(
                base.iter()
                    .map(|(own, &core)| (raised(own, exponent), graph.power(core, exponent))),
            ),
            _ => scales = whole(id),
        }
        done.push(scales);
    }
    roots.iter().map(|&root| find(&done, root)).collect()
}
