//! Cuts a large function into kernels: small pieces that each store one value.
//!
//! Kernels that differ only in what they read and write have the same shape, and can share a loop.
//! That finds the loops over arrays again, and also the regularity of a long list of reactions.

use super::function::Body;
use super::spelling::Source;
use crate::graph::{Id, Op};
use rustc_hash::FxHashMap;

/// The most operations in a kernel, so that a long sum becomes a chain of them.
const KERNEL_SIZE: usize = 64;
/// A shared value is computed again if all its repeats cost no more than this many operations.
const REPEAT_BUDGET: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    Load {
        source: Source,
        is_condition: bool,
    },
    /// Pushes the value of an earlier step again.
    Again(usize),
    /// Pops this many operands.
    Apply(Op, usize),
}

/// The shape of every [`Op::Sum`]. Its leaves are its terms, which are all in `scratch`.
pub const SUM: usize = 0;

pub struct Kernel {
    pub root: Id,
    /// An index of `out`, or `None` for a place in `scratch`.
    pub target: Option<usize>,
    /// What its loads read, in their order.
    pub leaves: Vec<Id>,
    pub shape: usize,
}

pub struct Kernels {
    /// Each comes after those it reads from.
    pub list: Vec<Kernel>,
    /// Programs for a stack machine.
    pub shapes: Vec<Vec<Step>>,
    /// By node: whether it is the root of a kernel that stores to `scratch`.
    pub is_stored: Vec<bool>,
}

pub fn cut(body: &Body) -> Kernels {
    let is_stored = choose_stored(body);
    let mut tracer =
        Tracer { body, is_stored: &is_stored, steps: vec![], leaves: vec![], seen: vec![] };
    let mut shapes = vec![Vec::new()];
    let mut shape_numbers: FxHashMap<Vec<Step>, usize> = FxHashMap::default();
    let stored = (0..is_stored.len()).filter(|&id| is_stored[id]).map(|id| (None, id));
    let mut wanted: Vec<_> =
        stored.chain(body.outputs.iter().map(|&(at, id)| (Some(at), id))).collect();
    wanted.sort_by_key(|&(_, id)| body.walk.position(id));
    let mut list = Vec::with_capacity(wanted.len());
    for (target, root) in wanted {
        if body.graph.op(root) == Op::Sum && (target.is_none() || !is_stored[root]) {
            let leaves = body.graph.operands(root).iter().copied().skip(1).step_by(2).collect();
            list.push(Kernel { root, target, leaves, shape: SUM });
            continue;
        }
        tracer.steps.clear();
        tracer.seen.clear();
        tracer.trace(root, target.is_none());
        let shape = shape_numbers.get(&tracer.steps).copied().unwrap_or_else(|| {
            shape_numbers.insert(tracer.steps.clone(), shapes.len());
            shapes.push(tracer.steps.clone());
            shapes.len() - 1
        });
        let leaves = std::mem::take(&mut tracer.leaves);
        list.push(Kernel { root, target, leaves, shape });
    }
    Kernels { list, shapes, is_stored }
}

fn choose_stored(body: &Body) -> Vec<bool> {
    let graph = body.graph;
    let roots: Vec<Id> = body.outputs.iter().map(|&(_, id)| id).collect();
    let use_counts = body.walk.use_counts(graph, &roots);
    let mut is_stored = vec![false; graph.len()];
    let (mut sizes, mut costs) = (vec![0; graph.len()], vec![0; graph.len()]);
    for (&id, &uses) in body.walk.order.iter().zip(&use_counts) {
        let is_sum = graph.op(id) == Op::Sum;
        is_stored[id] |= is_sum && uses > 1;
        for (at, &operand) in graph.operands(id).iter().enumerate() {
            is_stored[operand] |= graph.op(operand) == Op::Sum || (is_sum && at % 2 == 1);
        }
    }
    for (&id, uses) in
        body.walk.order.iter().zip(use_counts).filter(|own| graph.op(*own.0) != Op::Sum)
    {
        let is_slow =
            matches!(graph.op(id), Op::Div | Op::Call(_) | Op::Table { .. } | Op::External { .. });
        let (mut size, mut cost) = (1, if is_slow { REPEAT_BUDGET + 1 } else { 1 });
        for &operand in graph.operands(id) {
            size += sizes[operand];
            cost += costs[operand];
        }
        is_stored[id] |= size >= KERNEL_SIZE || cost * (uses - 1) > REPEAT_BUDGET;
        if !is_stored[id] {
            (sizes[id], costs[id]) = (size, cost);
        }
    }
    is_stored
}

struct Tracer<'a> {
    body: &'a Body<'a>,
    is_stored: &'a [bool],
    steps: Vec<Step>,
    leaves: Vec<Id>,
    /// Nodes of this kernel and the steps that computed them.
    seen: Vec<(Id, usize)>,
}

impl Tracer<'_> {
    /// The recursion is no deeper than [`KERNEL_SIZE`].
    fn trace(&mut self, id: Id, is_root: bool) {
        let graph = self.body.graph;
        let is_loaded = self.is_stored[id] && !is_root;
        // Leaves are never shared: two that happen to be equal must not change the shape.
        if let Some(source) = if is_loaded { Some(Source::Scratch) } else { self.body.source(id) } {
            self.leaves.push(id);
            return self
                .steps
                .push(Step::Load { source, is_condition: graph.op(id).is_condition() });
        }
        if let Some(&(_, step)) = self.seen.iter().find(|seen| seen.0 == id) {
            return self.steps.push(Step::Again(step));
        }
        for &operand in graph.operands(id) {
            self.trace(operand, false);
        }
        self.seen.push((id, self.steps.len()));
        self.steps.push(Step::Apply(graph.op(id), graph.operands(id).len()));
    }
}
