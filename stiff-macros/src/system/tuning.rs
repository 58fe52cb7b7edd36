//! Cheaper operations for the same values.

use super::System;
use crate::graph::{Function, Graph, Id, ONE, Op, Walk, ZERO, uses};

/// Turns `x / p` into `x * (1/p)` in `phi` and its derivatives, where `1/p` can be hoisted.
///
/// That may move a result by one rounding, so it is not done where one rounding can matter: in
/// what is compared or rounded, what may lie on the edge of a domain, and in event functions.
/// `varying` walks the varying part of `phi` and of the event functions.
pub fn use_reciprocals(graph: &mut Graph, varying: &Walk, system: &mut System) {
    let is_delicate = |&id: &Id| match graph.op(id) {
        Op::Call(function) if function.has_edge() => true,
        op => op.jumps() || matches!(op, Op::External { .. }),
    };
    let crossings = system.crossings.iter().map(|&(_, function)| function);
    let delicate: Vec<Id> =
        varying.order.iter().copied().filter(is_delicate).chain(crossings).collect();
    let exact = graph.walk(&delicate, |id| graph.varies(id));

    let in_sums = system.sums.iter_mut().flat_map(|sum| sum.users.iter_mut().chain(&mut sum.terms));
    let entries =
        system.jacobian.iter_mut().flatten().chain(&mut system.time_derivative).chain(in_sums);
    let mut places: Vec<&mut Id> =
        system.rhs.iter_mut().chain(entries.map(|entry| &mut entry.1)).collect();
    let roots: Vec<Id> = places.iter().map(|place| **place).collect();
    let walk = graph.walk(&roots, |id| graph.varies(id) && exact.position(id).is_none());
    let images = graph.rewrite(walk, |graph, id, operands, _| match (graph.op(id), operands) {
        (Op::Div, &[above, below])
            if !graph.varies(below) && graph.uses(below, uses::PARAMETER) =>
        {
            let reciprocal = graph.div(ONE, below);
            Some(graph.mul(above, reciprocal))
        }
        _ => None,
    });
    places.iter_mut().for_each(|place| **place = images.of(**place));
}

/// The formula for [`Op::Root`] in which nothing cancels.
fn falling_root(graph: &mut Graph, [a, b, c, discriminant]: [Id; 4]) -> Id {
    let (gap, is_rising) = (graph.call(Function::Sqrt, discriminant), graph.less(ZERO, b));
    let (sum, difference) = (graph.add(b, gap), graph.sub(gap, b));
    let (opposite, twice_a, twice_c) = (graph.neg(sum), graph.add(a, a), graph.add(c, c));
    let (above, below) =
        (graph.select(is_rising, opposite, twice_c), graph.select(is_rising, twice_a, difference));
    graph.div(above, below)
}

/// Writes whole powers as products, by repeated squaring, and roots of quadratics as formulas.
pub fn expand_powers(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    let walk = graph.walk(roots, |_| true);
    let images = graph.rewrite(walk, |graph, id, operands, _| {
        if let (Op::Root, &[a, b, c, discriminant]) = (graph.op(id), operands) {
            return Some(falling_root(graph, [a, b, c, discriminant]));
        }
        let Op::Power(exponent) = graph.op(id) else { return None };
        let size = exponent.unsigned_abs();
        let product = (0..u32::BITS - size.leading_zeros()).rev().fold(ONE, |product, bit| {
            let square = graph.mul(product, product);
            if size >> bit & 1 == 1 { graph.mul(square, operands[0]) } else { square }
        });
        Some(if exponent < 0 { graph.div(ONE, product) } else { product })
    });
    roots.iter().map(|&root| images.of(root)).collect()
}
