//! Nested dissection by level sets (George and Liu, 1978): the order for planes and volumes.
//!
//! A separator cuts the graph in two. The parts come first, each ordered in the same way, and no fill joins them.

/// A part of so many nodes is not cut further.
const LARGEST_LEAF: usize = 3;
/// So many searches in a row, each from where the last ended, find a node on the rim.
const SEARCHES: usize = 3;

struct Levels<'a> {
    neighbours: &'a [Vec<usize>],
    /// For each node, the number of the last search that it belonged to, and its level there.
    marks: Vec<usize>,
    levels: Vec<usize>,
    search: usize,
}

impl Levels<'_> {
    /// The nodes that can be reached from `start` among those with its mark, nearest first.
    fn from(&mut self, start: usize) -> Vec<usize> {
        let (part, mut queue, mut next) = (self.marks[start], vec![start], 0);
        self.search += 1;
        (self.marks[start], self.levels[start]) = (self.search, 0);
        while let Some(&node) = queue.get(next) {
            next += 1;
            for &other in &self.neighbours[node] {
                if self.marks[other] == part {
                    (self.marks[other], self.levels[other]) = (self.search, self.levels[node] + 1);
                    queue.push(other);
                }
            }
        }
        queue
    }

    /// The level that is smallest for the size of what it parts, without its nodes that reach no further.
    fn separator(&self, nodes: &[usize]) -> Option<Vec<usize>> {
        let (mut before, mut best) = (0, None::<(f64, &[usize])>);
        for level in nodes.chunk_by(|&a, &b| self.levels[a] == self.levels[b]) {
            let cost = level.len() as f64 / (before * (nodes.len() - before - level.len())) as f64;
            if cost < best.map_or(f64::INFINITY, |best| best.0) {
                best = Some((cost, level));
            }
            before += level.len();
        }
        let reaches_on = |&node: &usize| {
            let is_further = |&other: &usize| {
                self.marks[other] == self.search && self.levels[other] > self.levels[node]
            };
            self.neighbours[node].iter().any(is_further)
        };
        Some(best?.1.iter().copied().filter(reaches_on).collect())
    }
}

pub fn order(neighbours: &[Vec<usize>]) -> Vec<usize> {
    const PLACED: usize = usize::MAX;
    let size = neighbours.len();
    let mut levels = Levels { neighbours, marks: vec![0; size], levels: vec![0; size], search: 0 };
    let mut reversed = Vec::with_capacity(size);
    for node in 0..size {
        while levels.marks[node] != PLACED {
            let mut part = levels.from(node);
            for _ in 1..if part.len() > LARGEST_LEAF { SEARCHES } else { 0 } {
                part = levels.from(part[part.len() - 1]);
            }
            let separator = (part.len() > LARGEST_LEAF).then(|| levels.separator(&part)).flatten();
            for node in separator.unwrap_or(part) {
                levels.marks[node] = PLACED;
                reversed.push(node);
            }
        }
    }
    reversed.reverse();
    reversed
}
