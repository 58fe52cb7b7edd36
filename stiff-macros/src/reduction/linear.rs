//! Blocks that are linear in their own variables, and their solutions.

use super::{Block, combined, entry};
use crate::graph::{Function, Graph, Id, Op, ZERO, uses};
use rustc_hash::FxHashMap;

/// How a node depends on the last block that it depends on at all.
#[derive(Clone, Copy)]
struct Dependence {
    block: usize,
    /// Its value where that block's variables are zero, if it is linear in them.
    rest: Option<Id>,
}

/// For each block that is linear, its constraints where its variables are zero.
pub fn rests(graph: &mut Graph, blocks: &[Block]) -> Vec<Option<Vec<Id>>> {
    let rows =
        || blocks.iter().enumerate().flat_map(|(at, b)| b.constraints.iter().map(move |c| (at, c)));
    let homes: FxHashMap<usize, usize> = rows().map(|(block, row)| (row.variable, block)).collect();
    let roots: Vec<Id> = rows().map(|(_, row)| row.value).collect();
    let walk = graph.walk(&roots, |id| graph.uses(id, uses::STATE));
    let mut found: Vec<Option<Dependence>> = Vec::new();
    for &id in &walk.order {
        let own = match graph.op(id) {
            Op::Variable(index) => {
                homes.get(&index).map(|&block| Dependence { block, rest: Some(ZERO) })
            }
            _ => dependence(graph, id, |operand| found[walk.position(operand)?]),
        };
        found.push(own);
    }
    let rests = blocks.iter().enumerate().map(|(index, block)| {
        let rows = block.constraints.iter();
        rows.map(|row| found[walk.position(row.value)?].filter(|own| own.block == index)?.rest)
            .collect()
    });
    rests.collect()
}

/// The `z` with `g_z z + rests = 0` in one block.
pub fn solve(graph: &mut Graph, block: &Block, rests: &[Id]) -> Vec<Id> {
    let rows = block.constraints.iter().zip(rests).map(|(row, &rest)| {
        let slopes = block.constraints.iter().map(|own| entry(&row.slopes, own.variable));
        slopes.chain([rest]).collect()
    });
    root(graph, rows.collect())
}

fn dependence(
    graph: &mut Graph,
    id: Id,
    of: impl Fn(Id) -> Option<Dependence>,
) -> Option<Dependence> {
    let (op, operands) = (graph.op(id), graph.operands(id).to_vec());
    let block = operands.iter().filter_map(|&operand| Some(of(operand)?.block)).max()?;
    let within = |operand: Id| of(operand).filter(|inner| inner.block == block);
    let is_linear = match (op, &operands[..]) {
        (Op::Add | Op::Sub | Op::Neg, _) => true,
        (Op::Mul, &[a, b]) => within(a).is_none() || within(b).is_none(),
        (Op::Div, &[_, other]) | (Op::Select, &[other, ..]) => within(other).is_none(),
        _ => false,
    };
    let rests =
        operands.iter().map(|&operand| within(operand).map_or(Some(operand), |inner| inner.rest));
    let rests = rests.collect::<Option<Vec<Id>>>().filter(|_| is_linear);
    Some(Dependence { block, rest: rests.map(|rests| graph.apply(op, &rests)) })
}

/// The `z` with `A z + c = 0`, given the rows of `[A c]`.
pub fn root(graph: &mut Graph, mut rows: Vec<Vec<Id>>) -> Vec<Id> {
    let size = rows.len();
    if let [first, second] = &rows[..] {
        let mut minor = |a: usize, b: usize| {
            let (left, right) = (graph.mul(first[a], second[b]), graph.mul(first[b], second[a]));
            graph.sub(left, right)
        };
        let (determinant, above) = (minor(0, 1), [minor(1, 2), minor(2, 0)]);
        return above.map(|above| graph.div(above, determinant)).to_vec();
    }
    // Gauss's elimination, with each exchange of rows as a choice between values.
    for step in 0..size {
        for below in step + 1..size {
            let sizes = [step, below].map(|row| graph.call(Function::Abs, rows[row][step]));
            if sizes[1] == ZERO {
                continue;
            }
            let is_larger = graph.less(sizes[0], sizes[1]);
            let (upper, lower) = (rows[step].clone(), rows[below].clone());
            let mut pick = |a: &[Id], b: &[Id]| -> Vec<Id> {
                let pairs = a.iter().zip(b).skip(step);
                let picked = pairs.map(|(&a, &b)| graph.select(is_larger, a, b));
                std::iter::repeat_n(ZERO, step).chain(picked).collect()
            };
            (rows[step], rows[below]) = (pick(&lower, &upper), pick(&upper, &lower));
        }
        let (done, rest) = rows.split_at_mut(step + 1);
        for row in rest {
            let factor = graph.div(row[step], done[step][step]);
            for (entry, &above) in row.iter_mut().zip(&done[step]).skip(step + 1) {
                let term = graph.mul(factor, above);
                *entry = graph.sub(*entry, term);
            }
        }
    }
    let mut solution = vec![ZERO; size];
    for (step, row) in rows.iter().enumerate().rev() {
        let known = (step + 1..size).map(|column| (column, row[column])).collect();
        let known = combined(graph, &known, &solution);
        let (rest, opposite) = (graph.add(row[size], known), graph.neg(row[step]));
        solution[step] = graph.div(rest, opposite);
    }
    solution
}
