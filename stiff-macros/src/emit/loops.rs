//! Puts kernels in an order in which those of one shape stand together, and rolls them into loops.

use super::function::{Body, Hoisting};
use super::kernels::{Kernel, Kernels, SUM, Step};
use super::module::Module;
use super::spelling::{self, Source};
use crate::graph::Op;
use std::collections::BTreeMap;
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
    let slots = vec![0; body.graph.len()];
    let mut schedule = Schedule { order: vec![], places: vec![], loops: vec![], slots, scratch: 0 };
    for members in groups(body, kernels) {
        schedule.place(body, kernels, &members);
    }
    let kind = |&index: &usize| (list[index].shape, list[index].target.is_some());
    let allows_tables = body.size() > TABLE_THRESHOLD || body.hoisting == Hoisting::Off;
    let mut start = 0;
    for run in schedule.order.clone().chunk_by(|a, b| kind(a) == kind(b)) {
        let sources = sources(&kernels.shapes[list[run[0]].shape]);
        if list[run[0]].shape == SUM {
            schedule.loops.push(start..start + run.len());
        } else {
            schedule.find_loops(start..start + run.len(), &sources, allows_tables);
        }
        start += run.len();
    }
    schedule
}

/// Independent kernels of one shape, group after group. The next is always the shape that has the largest fraction of
/// its kernels ready, so that few shapes come more than once.
fn groups(body: &Body, kernels: &Kernels) -> Vec<Vec<usize>> {
    let kind = |index: usize| {
        2 * kernels.list[index].shape + usize::from(kernels.list[index].target.is_some())
    };
    let (mut readers, mut awaited) =
        (vec![Vec::new(); body.graph.len()], vec![0; kernels.list.len()]);
    let (mut left, mut ready) =
        (vec![0; 2 * kernels.shapes.len()], BTreeMap::<usize, Vec<usize>>::new());
    for (index, kernel) in kernels.list.iter().enumerate() {
        let is_awaited = |&&leaf: &&usize| {
            kernels.is_stored[leaf] && (leaf != kernel.root || kernel.target.is_some())
        };
        for &leaf in kernel.leaves.iter().filter(is_awaited) {
            readers[leaf].push(index);
            awaited[index] += 1;
        }
        left[kind(index)] += 1;
        if awaited[index] == 0 {
            ready.entry(kind(index)).or_default().push(index);
        }
    }
    const WHOLE: usize = 1 << 20;
    let mut groups = Vec::new();
    while !ready.is_empty() {
        let fraction = |(&kind, members): (&usize, &Vec<usize>)| {
            (members.len() * WHOLE / left[kind], std::cmp::Reverse(kind))
        };
        let Some((_, std::cmp::Reverse(best))) = ready
            .iter()
            .map(fraction)
            .find(|own| own.0 == WHOLE)
            .or_else(|| ready.iter().map(fraction).max())
        else {
            break;
        };
        let members = ready.remove(&best).unwrap_or_default();
        left[best] -= members.len();
        let stored = members
            .iter()
            .map(|&index| &kernels.list[index])
            .filter(|kernel| kernel.target.is_none());
        for &reader in stored.flat_map(|kernel| &readers[kernel.root]) {
            awaited[reader] -= 1;
            if awaited[reader] == 0 {
                ready.entry(kind(reader)).or_default().push(reader);
            }
        }
        groups.push(members);
    }
    groups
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
            // A sum has no steps, and so the one source.
            let leaves = kernels.list[index].leaves.iter().zip(sources.iter().cycle());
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
        // Rows of one length make the ends of their loops easy to foresee.
        rows.sort_by_key(|row| row.0.len());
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

    /// A call of the runtime's `add_up`.
    fn write_sums(
        &self,
        passes: Range<usize>,
        (body, kernels): (&Body, &Kernels),
        module: &mut Module,
    ) -> String {
        let (mut rows, mut terms) = (Vec::new(), Vec::new());
        for pass in passes.clone() {
            let (root, places) = (kernels.list[self.order[pass]].root, &self.places[pass]);
            rows.extend([places.len() - 1, places[places.len() - 1] as usize]);
            for (pair, &place) in body.graph.operands(root).chunks(2).zip(places) {
                terms.extend(
                    body.place(pair[0])
                        .to_le_bytes()
                        .into_iter()
                        .chain((place as u32).to_le_bytes()),
                );
            }
        }
        let out = if kernels.list[self.order[passes.start]].target.is_some() {
            "Some(out)"
        } else {
            "None"
        };
        format!("add_up::<S>({}, {}, scratch, {out});", module.indices(&rows), module.bytes(&terms))
    }

    /// The loop over one of [`Self::loops`], and its number of operations.
    pub fn write(
        &self,
        passes: Range<usize>,
        (body, kernels): (&Body, &Kernels),
        module: &mut Module,
    ) -> (String, usize) {
        let first = &kernels.list[self.order[passes.start]];
        if first.shape == SUM {
            return (self.write_sums(passes, (body, kernels), module), 1);
        }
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
