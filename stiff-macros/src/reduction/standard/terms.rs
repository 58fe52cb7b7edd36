//! Formulas as sums of terms: by their powers of the epsilons, and as polynomials in everything else.

use crate::graph::{Graph, Id, ONE, Op, ZERO, uses};
use crate::model::epsilons::{Powers, merged, times};
use std::collections::BTreeMap;

/// A product is multiplied out only while it gives no more terms than this.
const MOST_TERMS: usize = 64;

/// The coefficient of each product of powers of epsilons.
pub type Scales = BTreeMap<Powers, Id>;
/// The number before each product of powers of other nodes.
pub type Polynomial = BTreeMap<Powers, f64>;

pub fn degree(powers: &Powers) -> i32 {
    powers.values().fold(0, |sum, &own| sum.saturating_add(own))
}

pub fn product(a: &Powers, b: &Powers) -> Powers {
    merged(a, b, i32::saturating_add)
}

pub fn raised(powers: &Powers, exponent: i32) -> Powers {
    merged(powers, &Powers::new(), |own, _| own.saturating_mul(exponent))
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

/// Multiplies each root out, so that a rate is recognised however it is spelled.
pub fn polynomials(graph: &Graph, roots: &[Id]) -> Vec<Polynomial> {
    let is_arithmetic =
        |id| matches!(graph.op(id), Op::Neg | Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Power(_));
    let walk = graph.walk(roots, is_arithmetic);
    let atom = |id: Id| match graph.value(id) {
        Some(value) => Polynomial::from([(Powers::new(), value)]),
        None => Polynomial::from([(Powers::from([(id, 1)]), 1.0)]),
    };
    let find = |done: &[Polynomial], id| walk.position(id).map_or(atom(id), |at| done[at].clone());
    let mut done: Vec<Polynomial> = Vec::new();
    for &id in &walk.order {
        let operands = graph.operands(id);
        let mut parts: Vec<Polynomial> = operands.iter().map(|&own| find(&done, own)).collect();
        let mut raise = |at: usize, exponent: i32| {
            let base = if parts[at].len() == 1 { parts[at].clone() } else { atom(operands[at]) };
            parts[at] = base
                .iter()
                .map(|(own, number)| (raised(own, exponent), number.powi(exponent)))
                .collect();
        };
        match graph.op(id) {
            Op::Div => raise(1, -1),
            Op::Power(exponent) => raise(0, exponent),
            Op::Neg | Op::Sub => {
                parts[operands.len() - 1].values_mut().for_each(|own| *own = -*own)
            }
            _ => {}
        }
        let terms: Vec<(Powers, f64)> = match (graph.op(id), &parts[..]) {
            (Op::Mul | Op::Div, [a, b])
                if a.len().min(b.len()) == 1 || a.len() * b.len() <= MOST_TERMS =>
            {
                a.iter()
                    .flat_map(|a| b.iter().map(move |b| (product(a.0, b.0), a.1 * b.1)))
                    .collect()
            }
            (Op::Mul | Op::Div, _) => atom(id).into_iter().collect(),
            _ => parts.into_iter().flatten().collect(),
        };
        let mut total = Polynomial::new();
        terms
            .into_iter()
            .for_each(|(powers, number)| *total.entry(powers).or_insert(0.0) += number);
        total.retain(|_, number| *number != 0.0);
        done.push(total);
    }
    roots.iter().map(|&root| find(&done, root)).collect()
}
