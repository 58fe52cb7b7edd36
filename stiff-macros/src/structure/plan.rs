//! The order of elimination and the pattern of the factors, laid out as the runtime's `Pattern`.

use super::fronts::{Fronts, Tree};
use super::{dissection, ordering};
use crate::limits;

/// Fronts make a multiplication about this many times as fast as rows do.
const FRONTS_GAIN: usize = 2;

#[derive(Clone)]
pub struct Plan {
    pub rows: Vec<Row>,
    /// For each slot, the step at which its variable is the pivot.
    pub slot_steps: Vec<usize>,
    /// The step of each variable, and of each equation.
    pub variable_steps: Vec<usize>,
    equation_steps: Vec<usize>,
    /// With these, the slots have no fill.
    pub fronts: Option<Fronts>,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub equation: usize,
    pub variable: usize,
    pub start: usize,
    pub pivot: usize,
    pub end: usize,
    /// The entries of U in earlier rows.
    uppers_before: usize,
}

impl Row {
    fn uppers_so_far(&self) -> usize {
        self.uppers_before + (self.end - self.pivot - 1)
    }
}

pub(super) fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(from, &to)| inverse[to] = from);
    inverse
}

impl Plan {
    /// `pattern` lists each equation's variables, and `pivots` one of them for each, all different.
    /// `None` if the factors are too large.
    pub fn new(pattern: &[Vec<usize>], pivots: &[usize]) -> Option<Self> {
        let owner = inverse(pivots);
        let square: Vec<Vec<usize>> = match pattern.len() {
            2 => vec![vec![0, 1]; 2],
            _ => pattern
                .iter()
                .map(|row| row.iter().map(|&column| owner[column]).collect())
                .collect(),
        };
        let lay_out = |order: &[usize], limit| Self::in_order(&square, pivots, order, limit);
        let (neighbours, size) = (ordering::symmetric(&square), square.len());
        let plain = |order: Vec<usize>| {
            let general = lay_out(&order, limits::FACTOR_ENTRIES)?;
            if size <= ordering::GREEDY_LIMIT {
                return Some(general);
            }
            let is_symmetric =
                square.iter().zip(&neighbours).all(|(own, all)| own.len() == all.len());
            let is_worth_a_try = !is_symmetric && size <= ordering::MARKOWITZ_LIMIT;
            let other = is_worth_a_try
                .then(|| lay_out(&ordering::fewest_products(&square), general.places()));
            let general = other.flatten().unwrap_or(general);
            // Two independent chains are worth a little fill.
            lay_out(
                &ordering::band_from_both_ends(&neighbours),
                general.places() + general.places() / 50,
            )
            .or(Some(general))
        };
        let order = if size <= ordering::GREEDY_LIMIT {
            ordering::least_fill(&square)
        } else {
            ordering::minimum_degree(&neighbours)
        };
        let mut tree = Tree::new(&neighbours, &order);
        if !tree.is_dense_enough() {
            return plain(order);
        }
        let dissected = Tree::new(&neighbours, &dissection::order(&neighbours));
        tree = if dissected.cost() < tree.cost() { dissected } else { tree };
        let by_rows =
            (tree.updates() <= ordering::MARKOWITZ_UPDATES).then(|| plain(order)).flatten();
        by_rows
            .filter(|plan| FRONTS_GAIN * plan.updates() < tree.cost())
            .or_else(|| Self::by_fronts(&square, pivots, &tree))
    }

    fn by_fronts(square: &[Vec<usize>], pivots: &[usize], tree: &Tree) -> Option<Self> {
        (tree.entries() <= limits::FACTOR_ENTRIES).then_some(())?;
        let (equation_steps, mut slots) = (inverse(&tree.order), Vec::new());
        let row = |(step, &equation): (usize, &usize)| {
            let start = slots.len();
            slots.extend(square[equation].iter().map(|&entry| equation_steps[entry]));
            slots[start..].sort_unstable();
            let pivot = start + slots[start..].partition_point(|&other| other < step);
            Row {
                equation,
                variable: pivots[equation],
                start,
                pivot,
                end: slots.len(),
                uppers_before: 0,
            }
        };
        let rows: Vec<Row> = tree.order.iter().enumerate().map(row).collect();
        let variable_steps = inverse(&rows.iter().map(|row| row.variable).collect::<Vec<_>>());
        let fronts = Some(tree.lay_out(&rows, &slots));
        Some(Self { rows, slot_steps: slots, variable_steps, equation_steps, fronts })
    }

    /// Symbolic factorisation by rows, with the symmetric pruning of Eisenstat and Liu.
    fn in_order(
        square: &[Vec<usize>],
        pivots: &[usize],
        order: &[usize],
        limit: usize,
    ) -> Option<Self> {
        let equation_steps = inverse(order);
        let mut rows: Vec<Row> = Vec::new();
        let mut slots: Vec<usize> = Vec::new();
        // For each row, the end of the part of U that later rows still have to look through.
        let mut search_ends: Vec<usize> = Vec::new();
        let mut last_seen = vec![usize::MAX; order.len()];
        for (step, &equation) in order.iter().enumerate() {
            let start = slots.len();
            for &entry in &square[equation] {
                slots.push(equation_steps[entry]);
                last_seen[equation_steps[entry]] = step;
            }
            let (mut next, mut lower) = (start, 0);
            while next < slots.len() {
                let earlier = slots[next];
                next += 1;
                if earlier >= step {
                    continue;
                }
                lower += 1;
                for slot in rows[earlier].pivot + 1..search_ends[earlier] {
                    let column = slots[slot];
                    if column == step {
                        search_ends[earlier] = slot + 1;
                    }
                    if last_seen[column] != step {
                        last_seen[column] = step;
                        slots.push(column);
                    }
                }
            }
            if slots.len() > limit {
                return None;
            }
            slots[start..].sort_unstable();
            search_ends.push(slots.len());
            rows.push(Row {
                equation,
                variable: pivots[equation],
                start,
                pivot: start + lower,
                end: slots.len(),
                uppers_before: rows.last().map_or(0, Row::uppers_so_far),
            });
        }
        let variable_steps = inverse(&rows.iter().map(|row| row.variable).collect::<Vec<_>>());
        Some(Self { rows, slot_steps: slots, variable_steps, equation_steps, fronts: None })
    }

    /// The slot of an entry that the pattern or its fill has.
    pub fn slot(&self, equation: usize, variable: usize) -> usize {
        let row = self.rows[self.equation_steps[equation]];
        let step = self.variable_steps[variable];
        row.start + self.slot_steps[row.start..row.end].partition_point(|&other| other < step)
    }

    /// Where the runtime keeps the factors' entry for a slot of `row`.
    pub fn place(&self, row: Row, slot: usize) -> usize {
        if slot <= row.pivot {
            return slot - row.uppers_before;
        }
        let lowers = self.slot_steps.len() - self.rows.last().map_or(0, Row::uppers_so_far);
        lowers + row.uppers_before + (slot - row.pivot - 1)
    }

    pub fn variable(&self, slot: usize) -> usize {
        self.rows[self.slot_steps[slot]].variable
    }

    /// The row whose pivot is in the column of `slot`.
    pub fn pivot_row(&self, slot: usize) -> Row {
        self.rows[self.slot_steps[slot]]
    }

    /// For each row, the runtime's `Row::tied`.
    pub fn ties(&self) -> Vec<usize> {
        let upper = |step: usize| &self.slot_steps[self.rows[step].pivot + 1..self.rows[step].end];
        let mut ties = vec![1; self.rows.len()];
        for next in (1..self.rows.len()).rev() {
            if upper(next - 1).split_first() == Some((&next, upper(next))) {
                ties[next - 1] += ties[next];
            }
        }
        ties
    }

    /// The multiplications of one factorisation.
    pub fn updates(&self) -> usize {
        self.fronts.as_ref().map_or_else(
            || self.rows.iter().map(|&row| self.updates_of(row)).sum(),
            |own| own.updates,
        )
    }

    pub fn factor_entries(&self) -> usize {
        self.fronts.as_ref().map_or(self.slot_steps.len(), |own| own.entries)
    }

    /// The length of the runtime's array for the factors.
    pub fn places(&self) -> usize {
        self.fronts.as_ref().map_or(self.slot_steps.len(), |own| own.places)
    }

    /// Those of them that change one row.
    pub fn updates_of(&self, row: Row) -> usize {
        (row.start..row.pivot)
            .map(|slot| self.pivot_row(slot))
            .map(|above| above.end - above.pivot - 1)
            .sum()
    }
}
