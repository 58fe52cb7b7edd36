//! Values that keep their signs while a block attracts: its determinant, and the conditions of Liénard
//! and Chipart on `det(λ N - g_z)`.

use super::forms::orientation;
use crate::graph::elimination::arbitrary;
use crate::graph::{Function, Graph, Id, ONE, ZERO};

/// A sum this far below its terms is rounding, in double and in single precision.
const CANCELLED: [f64; 2] = [1e-13, 1e-5];

/// What it means when a signal passes zero. The runtime's `Loss` has the same order.
#[derive(Clone, Copy)]
pub enum Loss {
    Fold,
    Impasse,
    Stability,
    Regularity,
    Hopf,
    Roots,
}

/// By rising power of `λ`.
type Polynomial = Vec<Id>;

/// By Laplace's expansion in the last row. `sign` is -1, or 1 for the sum of the terms.
fn determinant(
    graph: &mut Graph,
    matrix: &[Vec<[Id; 2]>],
    columns: &[usize],
    sign: Id,
) -> Polynomial {
    let Some(row) = columns.len().checked_sub(1) else { return vec![ONE] };
    let (mut sum, mut factor) = (vec![ZERO; row + 2], ONE);
    for &column in columns.iter().rev() {
        let others: Vec<usize> = columns.iter().copied().filter(|&own| own != column).collect();
        for (power, minor) in determinant(graph, matrix, &others, sign).into_iter().enumerate() {
            for (more, entry) in matrix[row][column].into_iter().enumerate() {
                let product = graph.mul(entry, minor);
                let term = graph.mul(factor, product);
                sum[power + more] = graph.add(sum[power + more], term);
            }
        }
        factor = graph.mul(factor, sign);
    }
    sum
}

/// The characteristic polynomial, without the leading terms that vanish.
fn characteristic(graph: &mut Graph, pencil: &[Vec<[Id; 2]>], is_single: bool) -> Polynomial {
    let (columns, minus_one): (Vec<usize>, _) = ((0..pencil.len()).collect(), graph.neg(ONE));
    let mut terms = determinant(graph, pencil, &columns, minus_one);
    let is_coupled = |i: usize| (0..pencil.len()).any(|j| i != j && pencil[i][j][1] != ZERO);
    if pencil.len() > 1 && (!graph.varies(terms[0]) || columns.iter().any(|&i| is_coupled(i))) {
        let mut magnitudes = |row: &Vec<[Id; 2]>| {
            row.iter().map(|entry| entry.map(|id| graph.call(Function::Abs, id))).collect()
        };
        let sizes: Vec<_> = pencil.iter().map(&mut magnitudes).collect();
        let sizes = determinant(graph, &sizes, &columns, ONE);
        // A constant is computed once, and no bound on its rounding goes with it.
        if !graph.varies(terms[0]) {
            let (size, fraction) = (
                graph.call(Function::Abs, terms[0]),
                graph.number(CANCELLED[usize::from(is_single)]),
            );
            let noise = graph.mul(fraction, sizes[0]);
            let is_noise = graph.less(size, noise);
            terms[0] = graph.select(is_noise, ZERO, terms[0]);
        }
        while columns.iter().any(|&i| is_coupled(i)) && terms.len() > 1 {
            let roots = [terms[terms.len() - 1], sizes[terms.len() - 1]];
            let walk = graph.walk(&roots, |_| true);
            let values = graph.evaluate(&walk, |id, _| arbitrary(id));
            let [term, size] = roots.map(|id| walk.position(id).map_or(0.0, |at| values[at]));
            if term.abs() > CANCELLED[0] * size || term.is_nan() {
                break;
            }
            terms.pop();
        }
    }
    while terms.len() > 1 && terms.last() == Some(&ZERO) {
        terms.pop();
    }
    terms
}

/// The determinant and then the other signals of a block of at most four variables, given the entries
/// of `g_z` and `N`. Those of a fast block are positive while it attracts.
pub fn of_block(graph: &mut Graph, entries: Vec<Vec<[Id; 2]>>, is_single: bool) -> Vec<Id> {
    let mut negated =
        |row: Vec<[Id; 2]>| row.into_iter().map(|[slope, mass]| [graph.neg(slope), mass]).collect();
    let pencil: Vec<Vec<[Id; 2]>> = entries.into_iter().map(&mut negated).collect();
    let mut terms = characteristic(graph, &pencil, is_single);
    let leading = terms[terms.len() - 1];
    if terms.len() > 1 {
        let sign = if graph.varies(leading) { leading } else { orientation(graph, leading) };
        terms.iter_mut().for_each(|term| *term = graph.mul(sign, *term));
    }
    let mut cross = |a: Id, b: Id, c: Id, d: Id| {
        let (left, right) = (graph.mul(a, b), graph.mul(c, d));
        graph.sub(left, right)
    };
    match terms[..] {
        [p0, p1, _] => vec![p0, p1],
        [p0, p1, p2, p3] => vec![p0, p2, cross(p1, p2, p0, p3)],
        [p0, p1, p2, p3, p4] => {
            let (second, square) = (cross(p3, p2, p4, p1), cross(p3, p3, ZERO, ZERO));
            vec![p0, p3, second, cross(p1, second, p0, square)]
        }
        _ => vec![terms[0]],
    }
}
