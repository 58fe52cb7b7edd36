//! Solving the blocks that are linear in their own variables, and putting the solutions in.

use super::{Block, Reduction, combined, entry, in_coordinates};
use crate::graph::{Function, Graph, Id, Op, ZERO, uses};
use rustc_hash::FxHashMap;

/// A larger linear block is left to the runtime's LU.
const LARGEST_BLOCK: usize = 6;
/// The most operations that solving may add, and the most that a whole closed form may have. Every
/// model pays for them in `cargo check`, whether it is reduced or not.
const MOST_OPERATIONS: usize = 1500;
/// The most variables of a model that is reduced wholly in closed form.
const MOST_VARIABLES: usize = 32;

/// How a node depends on the last block that it depends on at all.
#[derive(Clone, Copy)]
struct Dependence {
    block: usize,
    /// Its value where that block's variables are zero, if it is linear in them.
    rest: Option<Id>,
}

/// Marks the linear blocks, and solves those that are small.
pub fn solve(graph: &mut Graph, blocks: &mut [Block]) {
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
    let size = graph.len();
    for (index, block) in blocks.iter_mut().enumerate() {
        let rests = block
            .constraints
            .iter()
            .map(|row| found[walk.position(row.value)?].filter(|own| own.block == index)?.rest);
        let Some(rests) = rests.collect::<Option<Vec<Id>>>() else { continue };
        block.is_linear = true;
        if rests.len() <= LARGEST_BLOCK && graph.len() - size < MOST_OPERATIONS {
            let rows = block.constraints.iter().zip(rests).map(|(row, rest)| {
                let slopes = block.constraints.iter().map(|own| entry(&row.slopes, own.variable));
                slopes.chain([rest]).collect()
            });
            block.solution = Some(root(graph, rows.collect()));
        }
    }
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
fn root(graph: &mut Graph, mut rows: Vec<Vec<Id>>) -> Vec<Id> {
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

/// The functions of a reduction with no Newton's method in it. Their variables are `y`.
pub struct ClosedForm {
    pub rates: Vec<Id>,
    /// By place in the dense matrix.
    pub jacobian: Vec<(usize, Id)>,
    pub time_derivative: Vec<(usize, Id)>,
    pub state: Vec<Id>,
    /// For each block, its part of `g_z` and then of `N`, row by row.
    pub pencils: Vec<Id>,
}

impl Reduction {
    /// Expressions in the coordinates, with the closed blocks put in and each coordinate numbered
    /// by its position.
    pub fn substituted(&self, graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
        let solved = self.blocks.iter().flat_map(|block| {
            block
                .constraints
                .iter()
                .map(|row| row.variable)
                .zip(block.solution.iter().flatten().copied())
        });
        let solved: Vec<(usize, Id)> = solved.collect();
        // A solution is rewritten before anything that uses its variable.
        let all: Vec<Id> = solved.iter().map(|pair| pair.1).chain(roots.iter().copied()).collect();
        let (solved, positions) = (FxHashMap::from_iter(solved), self.positions());
        let walk = graph.walk(&all, |id| graph.uses(id, uses::STATE));
        let images = graph.rewrite(walk, |graph, id, _, images| {
            let Op::Variable(index) = graph.op(id) else { return None };
            Some(match solved.get(&index) {
                Some(&solution) => images.of(solution),
                None => graph.leaf(Op::Variable(positions[index])),
            })
        });
        roots.iter().map(|&root| images.of(root)).collect()
    }

    /// `None` unless every block is closed and the result is small.
    pub fn closed_form(&self, graph: &mut Graph) -> Option<ClosedForm> {
        let (size, slow) = (self.limit.len(), self.slow.len());
        if size > MOST_VARIABLES || self.blocks.iter().any(|block| block.solution.is_none()) {
            return None;
        }
        let mut roots: Vec<Id> = (0..size).map(|index| graph.leaf(Op::Variable(index))).collect();
        roots.extend(self.slow.iter().map(|row| combined(graph, &row.sources, &self.limit)));
        let mut roots = in_coordinates(graph, &self.slow, &roots);
        for Block { constraints, .. } in &self.blocks {
            let slopes = constraints.iter().map(|row| &row.slopes);
            for row in slopes.chain(constraints.iter().map(|row| &row.mass)) {
                roots.extend(constraints.iter().map(|own| entry(row, own.variable)));
            }
        }
        let mut state = self.substituted(graph, &roots);
        let pencils = state.split_off(size + slow);
        let rates = state.split_off(size);
        let count = |graph: &Graph, roots: &[Id]| graph.walk(roots, |_| true).order.len();
        if count(graph, &rates) > MOST_OPERATIONS {
            return None;
        }
        let mut slopes = |kind: u8, width: usize| -> Vec<(usize, Id)> {
            let rows = graph.gradients(&rates, kind).into_iter().enumerate();
            rows.flat_map(|(row, own)| own.into_iter().map(move |(at, id)| (row * width + at, id)))
                .collect()
        };
        let (jacobian, time_derivative) = (slopes(uses::STATE, slow), slopes(uses::TIME, 1));
        let entries: Vec<Id> = jacobian.iter().map(|entry| entry.1).collect();
        let form = ClosedForm { rates, jacobian, time_derivative, state, pencils };
        (count(graph, &entries) <= MOST_OPERATIONS).then_some(form)
    }
}
