//! The tree of dense fronts for a factorisation with much fill, laid out as the runtime's `Fronts`.

use super::plan::{Row, inverse};

/// The runtime has room for so many pivots in a front. More would not stay in the cache.
const MOST_PIVOTS: usize = 48;
/// A child joins its parent if no more than this fraction of their entries are then zeros.
const MOST_ZEROS: f64 = 0.05;
/// Fronts pay from so many multiplications on, if there are so many for each entry of the factors.
const FEWEST_UPDATES: usize = 150_000;
const FEWEST_UPDATES_PER_ENTRY: usize = 12;
/// To pass an entry on to the parent, mostly outside the cache, costs so many multiplications.
const COST_OF_PASSING: usize = 10;
const NONE: usize = usize::MAX;

#[derive(Clone)]
pub struct Fronts {
    /// The runtime's `list`, `variables`, `positions` and `loads`.
    pub tables: [Vec<usize>; 4],
    /// By step.
    pub pivot_places: Vec<usize>,
    pub places: usize,
    pub entries: usize,
    pub updates: usize,
}

struct Front {
    /// The steps of its pivots, and those of its border in their order.
    pivots: std::ops::Range<usize>,
    border: Vec<usize>,
    zeros: usize,
}

impl Front {
    fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    fn entries(&self) -> usize {
        self.size().pow(2) - self.border.len().pow(2)
    }

    fn position(&self, step: usize) -> usize {
        if step < self.pivots.end {
            step - self.pivots.start
        } else {
            self.pivots.len() + self.border.partition_point(|&own| own < step)
        }
    }
}

pub struct Tree {
    /// The unknowns, in an order that has the fill of the one given and keeps each subtree together.
    pub order: Vec<usize>,
    /// Children before their parent, which holds the first step of their border.
    fronts: Vec<Front>,
}

/// `order`, rearranged into a postorder of its elimination tree (Liu, 1986).
fn postorder(neighbours: &[Vec<usize>], order: &[usize]) -> Vec<usize> {
    let (steps, size) = (inverse(order), order.len());
    let (mut parents, mut ancestors) = (vec![NONE; size], vec![NONE; size]);
    for (step, &node) in order.iter().enumerate() {
        for mut earlier in neighbours[node].iter().map(|&other| steps[other]) {
            while earlier < step {
                let next = std::mem::replace(&mut ancestors[earlier], step);
                parents[earlier] = if next == NONE { step } else { parents[earlier] };
                earlier = next;
            }
        }
    }
    // The entry after the last stands for the parent of all roots.
    let mut counts = vec![1; size + 1];
    (0..size).for_each(|step| counts[parents[step].min(size)] += counts[step]);
    let (mut ends, mut rearranged) = (vec![size; size + 1], vec![0; size]);
    for step in (0..size).rev() {
        let parent = parents[step].min(size);
        ends[step] = ends[parent] - 1;
        ends[parent] -= counts[step];
        rearranged[ends[step]] = order[step];
    }
    rearranged
}

impl Tree {
    pub fn new(neighbours: &[Vec<usize>], order: &[usize]) -> Self {
        let order = postorder(neighbours, order);
        let (steps, mut fronts) = (inverse(&order), Vec::<Front>::new());
        let (mut children, mut last_seen) =
            (vec![Vec::<usize>::new(); order.len()], vec![NONE; order.len()]);
        for (step, &node) in order.iter().enumerate() {
            let inherited =
                children[step].iter().flat_map(|&child| fronts[child].border.iter().copied());
            let mut border: Vec<usize> =
                inherited.chain(neighbours[node].iter().map(|&other| steps[other])).collect();
            border.retain(|&later| {
                later > step && std::mem::replace(&mut last_seen[later], step) != step
            });
            border.sort();
            let mut front = Front { pivots: step..step + 1, border, zeros: 0 };
            if let Some(child) = fronts.last().filter(|child| child.border.first() == Some(&step)) {
                let zeros =
                    child.zeros + 2 * child.pivots.len() * (front.size() - child.border.len());
                if child.pivots.len() < MOST_PIVOTS
                    && zeros as f64 <= MOST_ZEROS * (child.entries() + front.entries()) as f64
                {
                    (front.pivots.start, front.zeros) = (child.pivots.start, zeros);
                    fronts.pop();
                }
            }
            if let Some(&parent) = front.border.first() {
                children[parent].push(fronts.len());
            }
            fronts.push(front);
        }
        Self { order, fronts }
    }

    pub fn entries(&self) -> usize {
        self.fronts.iter().map(Front::entries).sum()
    }

    pub fn updates(&self) -> usize {
        self.fronts
            .iter()
            .flat_map(|front| front.border.len()..front.size())
            .map(|rest| rest * rest)
            .sum()
    }

    /// In multiplications.
    pub fn cost(&self) -> usize {
        self.updates()
            + COST_OF_PASSING
                * self.fronts.iter().map(|front| front.border.len().pow(2)).sum::<usize>()
    }

    pub fn is_dense_enough(&self) -> bool {
        self.updates() >= FEWEST_UPDATES.max(FEWEST_UPDATES_PER_ENTRY * self.entries())
    }

    /// For the `rows` of a plan in this order, whose slots have these steps.
    pub fn lay_out(&self, rows: &[Row], slot_steps: &[usize]) -> Fronts {
        let fronts = &self.fronts;
        let owners: Vec<usize> = fronts
            .iter()
            .enumerate()
            .flat_map(|(number, front)| front.pivots.clone().map(move |_| number))
            .collect();
        let parent =
            |number: usize| fronts[number].border.first().map_or(number, |&step| owners[step]);
        let mut first_children: Vec<usize> = (0..fronts.len()).collect();
        (0..fronts.len())
            .rev()
            .filter(|&own| parent(own) != own)
            .for_each(|own| first_children[parent(own)] = own);

        // The runtime finds a pivot from the place of its row's start, which must not be negative.
        let longest_row = rows.iter().map(|row| row.pivot - row.start).max().unwrap_or(0);
        let mut places = vec![longest_row];
        fronts.iter().for_each(|front| {
            places.push(places[places.len() - 1] + 2 * front.size() * front.pivots.len())
        });
        let place_of = |row: usize, column: usize| {
            let number = owners[row.min(column)];
            let (front, [row, column]) =
                (&fronts[number], [row, column].map(|step| fronts[number].position(step)));
            let (line, offset) =
                if column <= row { (row, column) } else { (front.size() + column, row) };
            (number, places[number] + line * front.pivots.len() + offset)
        };
        let mut loads = vec![Vec::new(); fronts.len()];
        for (step, row) in rows.iter().enumerate() {
            for (slot, &column) in (row.start..).zip(&slot_steps[row.start..row.end]) {
                let (number, place) = place_of(step, column);
                loads[number].extend([slot, place]);
            }
        }

        let mut squares =
            Squares { first: places[fronts.len()], live: Vec::new(), end: places[fronts.len()] };
        let mut square_places = vec![0; fronts.len()];
        let (mut list, mut variables, mut positions, mut loaded) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for (number, front) in fronts.iter().enumerate() {
            let above = parent(number);
            if above != number && first_children[above] == number {
                square_places[above] = squares.take(above, fronts[above].border.len().pow(2));
            }
            squares.live.retain(|square| square.0 != number);
            let (from, square) = (loaded, square_places[number]);
            loaded += loads[number].len() / 2;
            list.extend([
                front.pivots.len(),
                front.size(),
                variables.len(),
                from,
                loaded,
                places[number],
                square,
                first_children[number],
                above,
            ]);
            variables.extend(
                front
                    .pivots
                    .clone()
                    .chain(front.border.iter().copied())
                    .map(|step| rows[step].variable),
            );
            positions.extend(
                front
                    .pivots
                    .clone()
                    .map(|_| 0)
                    .chain(front.border.iter().map(|&step| fronts[above].position(step))),
            );
        }
        Fronts {
            tables: [list, variables, positions, loads.concat()],
            pivot_places: (0..rows.len()).map(|step| place_of(step, step).1).collect(),
            places: squares.end,
            entries: self.entries(),
            updates: self.updates(),
        }
    }
}

/// The squares on the borders share the places from `first` to `end`. Each lives from its first child's turn to its own.
struct Squares {
    first: usize,
    end: usize,
    /// The front and the places of each, in the order of those.
    live: Vec<(usize, std::ops::Range<usize>)>,
}

impl Squares {
    /// The first gap that is long enough.
    fn take(&mut self, front: usize, length: usize) -> usize {
        let (mut start, mut at) = (self.first, 0);
        while let Some((_, taken)) =
            self.live.get(at).filter(|square| square.1.start < start + length)
        {
            (start, at) = (taken.end, at + 1);
        }
        self.live.insert(at, (front, start..start + length));
        self.end = self.end.max(start + length);
        start
    }
}
