//! Puts kernels in an order in which those of one shape stand together, and rolls them into loops.

use super::function::{Body, Hoisting};
use super::kernels::{Kernel, Kernels, Step};
use super::module::Module;
use super::spelling::{self, Source};
use crate::graph::Op;
use std::ops::Range;

/// The fewest passes that make a loop.
const SHORTEST_LOOP: usize = 8;
/// A run that breaks into more evenly spaced stretches than this becomes one loop over tables.
const MOST_STRETCHES: usize = 6;
/// Loops over tables are slower than straight-line code, so a function that runs in every step has
/// them only if it has more operations than this.
const TABLE_THRESHOLD: usize = 1500;

/// What each load of a kernel reads, as [`Body::place`] gives it, and last where it stores.
type Places = Vec<u64>;

pub struct Schedule {
    /// Kernels, by their position in the list.
    pub order: Vec<usize>,
    places: Vec<Places>,
    /// Ranges of the order, ascending.
    pub loops: Vec<Range<usize>>,
    /// By node: its index in `scratch`.
    pub slots: Vec<usize>,
    pub scratch: usize,
}

pub fn schedule(body: &Body, kernels: &Kernels) -> Schedule {
    let list = &kernels.list;
    let group =
        |&index: &usize| (list[index].level, list[index].shape, list[index].target.is_some());
    let mut sorted: Vec<usize> = (0..list.len()).collect();
    sorted.sort_by_cached_key(group);
    let slots = vec![0; body.graph.len()];
    let mut schedule = Schedule { order: vec![], places: vec![], loops: vec![], slots, scratch: 0 };
    for members in sorted.chunk_by(|a, b| group(a) == group(b)) {
        schedule.place(body, kernels, members);
    }
    let kind = |&index: &usize| (list[index].shape, list[index].target.is_some());
    let allows_tables = body.size() > TABLE_THRESHOLD || body.hoisting == Hoisting::Off;
    let mut start = 0;
    for run in schedule.order.clone().chunk_by(|a, b| kind(a) == kind(b)) {
        let sources = sources(&kernels.shapes[list[run[0]].shape]);
        schedule.find_loops(start..start + run.len(), &sources, allows_tables);
        start += run.len();
    }
    schedule
}

/// The source of each place; the store counts as an index like any other.
fn sources(shape: &[Step]) -> Vec<Source> {
    let loads = shape.iter().filter_map(|step| match step {
        Step::Load { source, .. } => Some(*source),
        _ => None,
    });
    loads.chain([Source::Scratch]).collect()
}

impl Schedule {
    /// Appends independent kernels of one shape, in the order of what they read.
    fn place(&mut self, body: &Body, kernels: &Kernels, members: &[usize]) {
        let sources = sources(&kernels.shapes[kernels.list[members[0]].shape]);
        let read = |&index: &usize| {
            let leaves = kernels.list[index].leaves.iter().zip(&sources);
            let place = |(&id, source): (&usize, &Source)| match source {
                Source::Scratch => self.slots[id] as u64,
                _ => body.place(id),
            };
            (leaves.map(place).collect(), index)
        };
        let mut rows: Vec<(Places, usize)> = members.iter().map(read).collect();
        let keys: Vec<usize> =
            (0..sources.len() - 1).filter(|&at| sources[at] != Source::Number).collect();
        rows.sort_by(|(a, _), (b, _)| {
            keys.iter()
                .find(|&&at| a[at] != b[at])
                .map_or(std::cmp::Ordering::Equal, |&at| a[at].cmp(&b[at]))
        });
        for (mut places, index) in rows {
            let Kernel { root, target, .. } = kernels.list[index];
            places.push(target.unwrap_or(self.scratch) as u64);
            if target.is_none() {
                self.slots[root] = self.scratch;
                self.scratch += 1;
            }
            self.order.push(index);
            self.places.push(places);
        }
    }

    fn find_loops(&mut self, run: Range<usize>, sources: &[Source], allows_tables: bool) {
        let keeps_pace = |at: usize| {
            let [a, b, c] = [at - 2, at - 1, at].map(|at| &self.places[at]);
            (0..sources.len()).all(|k| sources[k] == Source::Number || a[k] + c[k] == 2 * b[k])
        };
        let mut stretches = Vec::new();
        let mut start = run.start;
        while start + SHORTEST_LOOP <= run.end {
            let end = (start + 2..run.end).find(|&at| !keeps_pace(at)).unwrap_or(run.end);
            if end - start >= SHORTEST_LOOP {
                stretches.push(start..end);
                start = end;
            } else {
                start = end - 1;
            }
        }
        let left_over = run.len() - stretches.iter().map(Range::len).sum::<usize>();
        let is_ragged = stretches.len() > MOST_STRETCHES || left_over >= SHORTEST_LOOP;
        if is_ragged && allows_tables {
            self.loops.push(run);
        } else {
            self.loops.extend(stretches);
        }
    }

    /// The loop over one of [`Self::loops`], and its number of operations.
    pub fn write(
        &self,
        passes: Range<usize>,
        kernels: &Kernels,
        module: &mut Module,
    ) -> (String, usize) {
        let first = &kernels.list[self.order[passes.start]];
        let shape = &kernels.shapes[first.shape];
        let mut columns =
            Columns { rows: &self.places[passes.clone()], next: 0, tables: vec![], module };
        let mut text = String::new();
        let mut stack: Vec<String> = Vec::new();
        for (position, &step) in shape.iter().enumerate() {
            let value = match step {
                Step::Again(earlier) => {
                    stack.push(format!("w{earlier}"));
                    continue;
                }
                Step::Load { source, is_condition } => {
                    spelling::load(source, &columns.next(source, &mut text), is_condition)
                }
                Step::Apply(op, count) => {
                    spelling::operation(op, &stack.split_off(stack.len() - count))
                }
            };
            text += &format!("let w{position} = {value};");
            stack.push(format!("w{position}"));
        }
        let place = columns.next(Source::Scratch, &mut text);
        let array = if first.target.is_some() { "out" } else { "scratch" };
        let is_condition = match shape[shape.len() - 1] {
            Step::Apply(op, _) => Op::is_condition(op),
            Step::Load { is_condition, .. } => is_condition,
            Step::Again(_) => false,
        };
        text += &spelling::store(array, &place, &stack[0], is_condition);
        (format!("for k in 0..{}usize {{ {text} }}", passes.len()), shape.len())
    }
}

/// Writes each place of a loop as a function of the pass `k`.
struct Columns<'a> {
    rows: &'a [Places],
    next: usize,
    /// The columns that have a table. Another that is one of these shifted needs none.
    tables: Vec<usize>,
    module: &'a mut Module,
}

impl Columns<'_> {
    fn next(&mut self, source: Source, text: &mut String) -> String {
        let (rows, column) = (self.rows, self.next);
        self.next += 1;
        let values: Vec<u64> = rows.iter().map(|row| row[column]).collect();
        if source == Source::Number {
            return match values.iter().all(|&bits| bits == values[0]) {
                true => spelling::literal(f64::from_bits(values[0])),
                false => format!("{}.get(k)", self.module.numbers(&values)),
            };
        }
        let signed =
            |a: u64, b: u64| if a >= b { format!("+ {}", a - b) } else { format!("- {}", b - a) };
        if values.windows(3).all(|three| three[0] + three[2] == 2 * three[1]) {
            return format!("{} {} * k", values[0], signed(values[1], values[0]));
        }
        let is_shift = |&&other: &&usize| {
            rows.iter().all(|row| row[column] + rows[0][other] == row[other] + values[0])
        };
        if let Some(&other) = self.tables.iter().find(is_shift) {
            return format!("i{other} {}", signed(values[0], rows[0][other]));
        }
        self.tables.push(column);
        let table =
            self.module.indices(&values.iter().map(|&value| value as usize).collect::<Vec<_>>());
        *text += &format!("let i{column} = {table}.get(k);");
        format!("i{column}")
    }
}
