//! Orders of elimination, for a pattern whose pivots are on the diagonal.
//!
//! A solve waits on its longest chain of dependent rows, so where fill is equal, shallow wins.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The most unknowns for which the fill of every candidate is counted at every step.
pub const GREEDY_LIMIT: usize = 256;

/// A set of indices below [`GREEDY_LIMIT`].
#[derive(Clone, Copy, Default)]
struct Set([u128; 2]);

impl Set {
    fn flip(&mut self, index: usize) {
        self.0[index / 128] ^= 1 << (index % 128);
    }

    fn add(&mut self, other: Self) {
        self.0 = [self.0[0] | other.0[0], self.0[1] | other.0[1]];
    }

    fn count_outside(self, other: Self) -> u32 {
        (self.0[0] & !other.0[0]).count_ones() + (self.0[1] & !other.0[1]).count_ones()
    }

    fn members(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let index = match self.0 {
                [0, 0] => return None,
                [0, high] => 128 + high.trailing_zeros(),
                [low, _] => low.trailing_zeros(),
            };
            self.flip(index as usize);
            Some(index as usize)
        })
    }
}

/// At each step the pivot that causes the least fill; then the shallowest; then Markowitz's choice.
pub fn least_fill(pattern: &[Vec<usize>]) -> Vec<usize> {
    let size = pattern.len();
    let (mut rows, mut columns) = (vec![Set::default(); size], vec![Set::default(); size]);
    for (row, entries) in pattern.iter().enumerate() {
        for &column in entries {
            rows[row].flip(column);
            columns[column].flip(row);
        }
    }
    let mut depths = vec![0; size];
    let mut open: Vec<usize> = (0..size).collect();
    let mut order = Vec::new();
    while !open.is_empty() {
        let mut best = ((u32::MAX, 0, 0), 0);
        for (position, &pivot) in open.iter().enumerate() {
            let mut fill = 0;
            for row in columns[pivot].members() {
                fill += rows[pivot].count_outside(rows[row]);
                if fill > best.0.0 {
                    break;
                }
            }
            let others = |set: Set| set.count_outside(Set::default()) - 1;
            best = best.min((
                (fill, depths[pivot], others(rows[pivot]) * others(columns[pivot])),
                position,
            ));
        }
        let pivot = open.remove(best.1);
        let (pivot_row, pivot_column) = (rows[pivot], columns[pivot]);
        for (members, sets, added) in
            [(pivot_column, &mut rows, pivot_row), (pivot_row, &mut columns, pivot_column)]
        {
            for index in members.members().filter(|&index| index != pivot) {
                sets[index].add(added);
                sets[index].flip(pivot);
                depths[index] = depths[index].max(depths[pivot] + 1);
            }
        }
        order.push(pivot);
    }
    order
}

/// Markowitz's order needs a bit for each pair of unknowns, and takes as long as a factorisation.
pub const MARKOWITZ_LIMIT: usize = 16_384;
pub const MARKOWITZ_UPDATES: usize = 20_000_000;

/// At each step the pivot with the fewest multiplications (Markowitz). Unlike the orders below it sees that a
/// reaction which goes one way has no entry for the way back.
pub fn fewest_products(pattern: &[Vec<usize>]) -> Vec<usize> {
    let (size, words) = (pattern.len(), pattern.len().div_ceil(64));
    let mut bits = vec![0u64; size * words];
    // For each unknown the others in its row and in its column, and how many of them are still open.
    let (mut lists, mut counts) = (vec![[Vec::new(), Vec::new()]; size], vec![[0usize; 2]; size]);
    let mut insert = |row: usize,
                      columns: &[usize],
                      lists: &mut [[Vec<usize>; 2]],
                      counts: &mut [[usize; 2]]| {
        let bits = &mut bits[row * words..][..words];
        for &column in columns {
            if bits[column / 64] >> (column % 64) & 1 == 0 && column != row {
                bits[column / 64] |= 1 << (column % 64);
                lists[row][0].push(column);
                lists[column][1].push(row);
                counts[row][0] += 1;
                counts[column][1] += 1;
            }
        }
    };
    (0..size).for_each(|row| insert(row, &pattern[row], &mut lists, &mut counts));
    let key =
        |[row, column]: [usize; 2], index: usize| Reverse((row * column, row + column, index));
    let mut queue: BinaryHeap<_> = (0..size).map(|index| key(counts[index], index)).collect();
    let (mut is_open, mut order) = (vec![true; size], Vec::new());
    while let Some(entry @ Reverse((.., pivot))) = queue.pop() {
        if !is_open[pivot] || entry != key(counts[pivot], pivot) {
            continue;
        }
        is_open[pivot] = false;
        let [columns, rows] = std::mem::take(&mut lists[pivot]).map(|mut list| {
            list.retain(|&index| is_open[index]);
            list
        });
        for &row in &rows {
            counts[row][0] -= 1;
            insert(row, &columns, &mut lists, &mut counts);
        }
        columns.iter().for_each(|&column| counts[column][1] -= 1);
        queue.extend(rows.iter().chain(&columns).map(|&index| key(counts[index], index)));
        order.push(pivot);
    }
    order
}

/// The pattern united with its transpose.
pub fn symmetric(pattern: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut neighbours = pattern.to_vec();
    for (row, entries) in pattern.iter().enumerate() {
        entries.iter().for_each(|&column| neighbours[column].push(row));
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    neighbours
}

/// Approximate minimum degree (Amestoy, Davis and Duff).
pub fn minimum_degree(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let mut starts = vec![0];
    neighbours.iter().for_each(|list| starts.push(starts[starts.len() - 1] + list.len()));
    let result =
        amd::order(neighbours.len(), &starts, &neighbours.concat(), &amd::Control::default());
    result.map_or_else(|_| (0..neighbours.len()).collect(), |(order, ..)| order)
}

/// Lays the pattern out as a band (Cuthill and McKee), and takes its two ends in turn.
pub fn band_from_both_ends(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let search = |start: usize, seen: &mut [bool]| {
        let mut queue = vec![start];
        seen[start] = true;
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            let known = queue.len();
            queue.extend(
                neighbours[node].iter().filter(|&&n| !std::mem::replace(&mut seen[n], true)),
            );
            queue[known..].sort_by_key(|&node| neighbours[node].len());
        }
        queue
    };
    let (mut explored, mut placed) = (vec![false; neighbours.len()], vec![false; neighbours.len()]);
    let mut band = std::collections::VecDeque::new();
    for start in 0..neighbours.len() {
        if !explored[start] {
            let far_end = search(start, &mut explored).pop().unwrap_or(start);
            band.extend(search(far_end, &mut placed));
        }
    }
    let ends =
        (0..band.len()).map(|step| if step % 2 == 0 { band.pop_back() } else { band.pop_front() });
    ends.flatten().collect()
}
