//! Formulas multiplied out, as polynomials in whatever is not arithmetic.

use super::{Graph, Id, ONE, Op};
use std::collections::BTreeMap;

/// A product is multiplied out only while it gives no more terms than this.
pub const MOST_TERMS: usize = 64;

/// The exponents of factors, by their nodes.
pub type Powers = BTreeMap<Id, i32>;
/// The number before each product of powers of other nodes.
pub type Polynomial = BTreeMap<Powers, f64>;

pub fn merged(a: &Powers, b: &Powers, merge: impl Fn(i32, i32) -> i32) -> Powers {
    let exponent = |powers: &Powers, epsilon| powers.get(epsilon).copied().unwrap_or(0);
    let all = a.keys().chain(b.keys()).map(|key| (*key, merge(exponent(a, key), exponent(b, key))));
    all.filter(|&(_, exponent)| exponent != 0).collect()
}

pub fn times(graph: &mut Graph, value: Id, powers: &Powers) -> Id {
    let factor = powers.iter().fold(ONE, |product, (&epsilon, &exponent)| {
        let power = graph.power(epsilon, exponent);
        graph.mul(product, power)
    });
    graph.mul(factor, value)
}

pub fn product(a: &Powers, b: &Powers) -> Powers {
    merged(a, b, i32::saturating_add)
}

pub fn raised(powers: &Powers, exponent: i32) -> Powers {
    merged(powers, &Powers::new(), |own, _| own.saturating_mul(exponent))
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
