//! One generated function: straight-line code if it is small, else parts of bounded size.
//!
//! Every function has the same signature, so that its parts can pass all their arguments on.

use super::kernels::{self, Kernels};
use super::loops::{self, Schedule};
use super::module::Module;
use super::spelling::{self, Source};
use super::sums;
use crate::graph::{Graph, Id, Op, Walk};
use crate::system::expand_powers;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// The most operations and stores in a function that is inlined into the stepper.
const INLINE_SIZE: usize = 400;
/// The size of a part of a larger one. Build time grows faster than linearly with it.
const PART_SIZE: usize = 200;
/// With more operations outside its loops than so many for each variable, within the range, a function has its sums
/// in tables. That slows a run by a tenth, and halves the build. The last is for one that does not run in every step.
const CODE_PER_VARIABLE: usize = 24;
const MOST_CODE: Range<usize> = 3000..15_000;
const MOST_RARE_CODE: usize = 500;

const SIGNATURE: &str =
    "<S: Scalar>(inputs: &impl Inputs<S>, t: S, u: &[S], out: &mut [S], scratch: &mut [S])";

/// Whether values that do not change within a step are read from the constants or computed.
#[derive(Clone, Copy, PartialEq)]
pub enum Hoisting {
    On,
    Off,
}

/// What a function computes.
pub struct Body<'a> {
    pub graph: &'a Graph,
    /// Indices of `out` and their values.
    pub outputs: Vec<(usize, Id)>,
    /// The operations, without the leaves.
    pub walk: Walk,
    pub hoisting: Hoisting,
    constant_indices: FxHashMap<Id, usize>,
    /// One past the last variable that it reads.
    variables: usize,
}

fn source(graph: &Graph, id: Id, hoisting: Hoisting) -> Option<Source> {
    Some(match graph.op(id) {
        Op::Number(_) => Source::Number,
        Op::Parameter(_) => Source::Parameter,
        Op::Variable(_) => Source::Variable,
        Op::Reference(_) => Source::Reference,
        _ if hoisting == Hoisting::On && !graph.varies(id) => Source::Constant,
        // `constants` takes the side where the others take the time.
        Op::Time | Op::Side => Source::Time,
        _ => return None,
    })
}

impl<'a> Body<'a> {
    fn new(
        graph: &'a Graph,
        module: &mut Module,
        (indices, roots): (&[usize], &[Id]),
        hoisting: Hoisting,
    ) -> Self {
        let walk = graph.walk(roots, |id| source(graph, id, hoisting).is_none());
        let (mut constant_indices, mut variables) = (FxHashMap::default(), 0);
        for &id in walk.order.iter().flat_map(|&id| graph.operands(id)).chain(roots) {
            if let Op::Variable(index) = graph.op(id) {
                variables = variables.max(index + 1);
            } else if source(graph, id, hoisting) == Some(Source::Constant) {
                constant_indices.entry(id).or_insert_with(|| module.constant(id));
            }
        }
        let outputs = indices.iter().copied().zip(roots.iter().copied()).collect();
        Self { graph, outputs, walk, hoisting, constant_indices, variables }
    }

    /// `None` for an operation.
    pub fn source(&self, id: Id) -> Option<Source> {
        source(self.graph, id, self.hoisting)
    }

    /// The index of a leaf, or the bits of a number.
    pub fn place(&self, id: Id) -> u64 {
        match self.graph.op(id) {
            Op::Number(bits) => bits,
            Op::Parameter(index) | Op::Variable(index) | Op::Reference(index) => index as u64,
            _ => self.constant_indices.get(&id).map_or(0, |&index| index as u64),
        }
    }

    pub fn size(&self) -> usize {
        self.walk.order.len() + self.outputs.len()
    }
}

pub fn write(
    module: &mut Module,
    graph: &mut Graph,
    name: &str,
    outputs: &[(usize, Id)],
    hoisting: Hoisting,
) {
    let roots = expand_powers(graph, &outputs.iter().map(|&(_, id)| id).collect::<Vec<_>>());
    let indices: Vec<usize> = outputs.iter().map(|output| output.0).collect();
    let written = Body::new(graph, module, (&indices, &roots), hoisting);
    let is_inline = written.size() <= INLINE_SIZE;
    let mut layout = (!is_inline).then(|| Layout::new(&written));
    let most = if hoisting == Hoisting::On {
        (CODE_PER_VARIABLE * written.variables).clamp(MOST_CODE.start, MOST_CODE.end)
    } else {
        MOST_RARE_CODE
    };
    let body = if layout.as_ref().is_some_and(|layout| layout.code() > most) {
        let walk = written.walk;
        let roots = sums::gather(graph, walk, &roots);
        let body = Body::new(graph, module, (&indices, &roots), hoisting);
        layout = Some(Layout::new(&body));
        body
    } else {
        written
    };
    let (parts, scratch) = match layout {
        Some(layout) => parts(&body, layout, module),
        None => {
            let stores = body.outputs.iter().map(|&(index, id)| Store { array: "out", index, id });
            (vec![straight(&body, &stores.collect::<Vec<_>>(), |_| None)], 0)
        }
    };
    module.scratch = module.scratch.max(scratch);

    let written = body.outputs.iter().map(|&(index, _)| index + 1).max().unwrap_or(0);
    let arrays = [
        ("u", "fixed", body.variables),
        ("out", "fixed_mut", written),
        ("scratch", "fixed_mut", scratch),
    ];
    let prelude: String = (arrays.iter().filter(|array| array.2 > 0))
        .map(|(array, view, length)| format!("let {array} = {view}::<S, {length}>({array});"))
        .collect();
    let mut define = |name: &str, text: &str| {
        module.item(&format!("#[inline(always)] pub fn {name}{SIGNATURE} {{ {text} }}"));
    };
    if is_inline {
        return define(name, &(prelude + &parts[0]));
    }
    let apart = |text: &str| format!("t.separately(#[inline(always)] || {{ {text} }});");
    let mut calls = String::new();
    for (number, part) in parts.iter().enumerate() {
        define(&format!("{name}_part_{number}"), &format!("{prelude}{part}"));
        calls += &apart(&format!("{name}_part_{number}(inputs, t, u, out, scratch)"));
    }
    define(name, &if parts.len() > 1 { apart(&calls) } else { calls });
}

struct Store {
    array: &'static str,
    index: usize,
    id: Id,
}

/// Statements that compute and store values. `slot` tells which nodes are ready in `scratch`.
fn straight(body: &Body, stores: &[Store], slot: impl Fn(Id) -> Option<usize>) -> String {
    let graph = body.graph;
    let load = |id: Id| {
        let (source, place) = match (slot(id), graph.value(id)) {
            (Some(slot), _) => (Source::Scratch, slot.to_string()),
            (_, Some(value)) => (Source::Number, spelling::literal(value)),
            _ => (body.source(id)?, body.place(id).to_string()),
        };
        Some(spelling::load(source, &place, graph.op(id).is_condition()))
    };
    let roots: Vec<Id> = stores.iter().map(|store| store.id).collect();
    let walk = graph.walk(&roots, |id| slot(id).is_none() && body.source(id).is_none());
    let mut use_counts: FxHashMap<Id, usize> = FxHashMap::default();
    for &id in walk.order.iter().flat_map(|&id| graph.operands(id)).chain(&roots) {
        *use_counts.entry(id).or_default() += 1;
    }
    // A leaf with one use is read in place, since every `let` adds to the time of `cargo check`.
    let mut loaded = FxHashSet::default();
    let mut spell = |id: Id, text: &mut String| {
        match load(id) {
            Some(value) if use_counts[&id] == 1 => return value,
            Some(value) if loaded.insert(id) => *text += &format!("let v{id} = {value};"),
            _ => {}
        }
        format!("v{id}")
    };
    let mut text = String::new();
    let mut done = 0;
    for store in stores {
        let needed = walk.position(store.id).map_or(0, |position| position + 1).max(done);
        for &id in &walk.order[done..needed] {
            let operands: Vec<_> =
                graph.operands(id).iter().map(|&id| spell(id, &mut text)).collect();
            text += &format!("let v{id} = {};", spelling::operation(graph.op(id), &operands));
        }
        done = needed;
        let (index, value) = (store.index.to_string(), spell(store.id, &mut text));
        text += &spelling::store(store.array, &index, &value, graph.op(store.id).is_condition());
    }
    text
}

/// A stretch of the schedule that is written as one loop, or as straight-line code.
struct Block {
    kernels: Range<usize>,
    is_loop: bool,
    size: usize,
}

fn blocks(kernels: &Kernels, schedule: &Schedule) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut loops = schedule.loops.iter().peekable();
    let mut at = 0;
    while let Some(&index) = schedule.order.get(at) {
        let kernel = &kernels.list[index];
        let size = kernels.shapes[kernel.shape].len().saturating_sub(kernel.leaves.len()) + 1;
        match (loops.next_if(|passes| passes.start == at), blocks.last_mut()) {
            (Some(passes), _) => {
                blocks.push(Block { kernels: passes.clone(), is_loop: true, size })
            }
            (None, Some(last)) if !last.is_loop && last.size + size <= PART_SIZE => {
                last.kernels.end += 1;
                last.size += size;
            }
            (None, _) => blocks.push(Block { kernels: at..at + 1, is_loop: false, size }),
        }
        at = blocks[blocks.len() - 1].kernels.end;
    }
    blocks
}

/// How a large function is cut up and ordered.
struct Layout {
    kernels: Kernels,
    schedule: Schedule,
    blocks: Vec<Block>,
}

impl Layout {
    fn new(body: &Body) -> Self {
        let kernels = kernels::cut(body);
        let mut schedule = loops::schedule(body, &kernels);
        if schedule.loops.is_empty() {
            // The order written keeps values near their uses.
            schedule.order.sort_unstable();
        }
        Self { blocks: blocks(&kernels, &schedule), kernels, schedule }
    }

    /// The operations that will be written.
    fn code(&self) -> usize {
        self.blocks.iter().map(|block| block.size).sum()
    }
}

/// The bodies of the parts, and the scratch that they need.
fn parts(
    body: &Body,
    Layout { kernels, mut schedule, blocks }: Layout,
    module: &mut Module,
) -> (Vec<String>, usize) {
    let order = schedule.order.clone();
    let members =
        |block: &Block| order[block.kernels.clone()].iter().map(|&index| &kernels.list[index]);

    let mut homes = vec![0; body.graph.len()];
    let mut leaves_home = vec![false; body.graph.len()];
    for (number, block) in blocks.iter().enumerate() {
        for kernel in members(block) {
            for &leaf in &kernel.leaves {
                leaves_home[leaf] |= kernels.is_stored[leaf] && homes[leaf] != number;
            }
            if kernel.target.is_none() {
                homes[kernel.root] = number;
            }
        }
    }
    if schedule.loops.is_empty() {
        let carried = body.walk.order.iter().filter(|&&id| leaves_home[id]);
        schedule.scratch = carried.zip(0..).map(|(&id, slot)| schedule.slots[id] = slot).count();
    }

    let mut parts: Vec<(String, usize)> = Vec::new();
    for (number, block) in blocks.iter().enumerate() {
        let (text, size) = if block.is_loop {
            schedule.write(block.kernels.clone(), (body, &kernels), module)
        } else {
            let stores = members(block).filter_map(|kernel| {
                let id = kernel.root;
                let carried = leaves_home[id].then(|| Store {
                    array: "scratch",
                    index: schedule.slots[id],
                    id,
                });
                kernel.target.map(|index| Store { array: "out", index, id }).or(carried)
            });
            let slot = |id: Id| {
                (kernels.is_stored[id] && homes[id] != number && body.source(id).is_none())
                    .then(|| schedule.slots[id])
            };
            (straight(body, &stores.collect::<Vec<_>>(), slot), block.size)
        };
        match parts.last_mut() {
            Some(last) if last.1 + size <= PART_SIZE => {
                *last = (std::mem::take(&mut last.0) + &text, last.1 + size)
            }
            _ => parts.push((text, size)),
        }
    }
    (parts.into_iter().map(|(text, _)| text).collect(), schedule.scratch)
}
