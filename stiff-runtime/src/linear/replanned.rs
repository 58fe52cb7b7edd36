//! A sparse LU whose pivots are chosen from the values of one matrix, and kept for those that follow.
//!
//! It serves where the macro's pivots fail step after step. rsparse would order and pivot anew each time, and
//! one lane after the other, which on a circuit of 350 unknowns takes twenty times as long.

use super::field::Number;
use crate::scalar::{Lanes, Real, Scalar};
use std::collections::{BTreeMap, BTreeSet};
use std::{vec, vec::Vec};

/// A pivot is at least this large against the rest of its row.
const PIVOT_THRESHOLD: f64 = 0.1;
/// It is looked for in so many of the shortest rows (Zlatev, 1980).
const ROWS_SEARCHED: usize = 4;
const FILL: u32 = u32::MAX;

/// An entry of the matrix: its equation, variable and slot, and its value times the variable's weight.
pub type Entry = (usize, usize, usize, f64);

/// The entries of one step: those of L from `start`, the pivot, and those of U up to `end`.
#[derive(Clone, Copy)]
pub struct Row {
    pub equation: usize,
    pub start: usize,
    pub pivot: usize,
    pub end: usize,
}

#[derive(Clone)]
struct Order {
    rows: Vec<Row>,
    /// Whether each pivot was negative when it was chosen.
    were_negative: Vec<bool>,
    /// For each entry of the factors, its variable, and its slot or [`FILL`].
    entries: Vec<[u32; 2]>,
    steps: Vec<usize>,
}

/// Markowitz's choice among the entries that are large enough.
fn choose(
    rows: &[BTreeMap<usize, (u32, f64)>],
    holders: &[BTreeSet<usize>],
    open: &BTreeSet<(usize, usize)>,
) -> Option<(usize, usize)> {
    let candidates = open.iter().take(ROWS_SEARCHED).flat_map(|&(length, equation)| {
        let largest = rows[equation].values().fold(0.0, |all: f64, own| all.max(own.1.abs()));
        let large =
            rows[equation].iter().filter(move |own| own.1.1.abs() > PIVOT_THRESHOLD * largest);
        large.map(move |(&variable, own)| {
            (
                (length - 1) * (holders[variable].len() - 1),
                largest / own.1.abs(),
                equation,
                variable,
            )
        })
    });
    candidates.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|own| (own.2, own.3))
}

impl Order {
    /// `None` if the matrix is singular.
    #[inline]
    fn new(size: usize, matrix: &[Entry]) -> Option<Self> {
        let (mut rows, mut holders) = (vec![BTreeMap::new(); size], vec![BTreeSet::new(); size]);
        for &(equation, variable, slot, value) in matrix {
            rows[equation].insert(variable, (slot as u32, value));
            holders[variable].insert(equation);
        }
        let mut open: BTreeSet<_> = rows.iter().map(BTreeMap::len).zip(0..).collect();
        let mut lower: Vec<Vec<[u32; 2]>> = vec![Vec::new(); size];
        let mut order = Self {
            rows: Vec::new(),
            were_negative: Vec::new(),
            entries: Vec::new(),
            steps: vec![0; size],
        };
        for step in 0..size {
            let (equation, variable) = choose(&rows, &holders, &open)?;
            open.remove(&(rows[equation].len(), equation));
            let mut upper = core::mem::take(&mut rows[equation]);
            upper.keys().for_each(|&own| _ = holders[own].remove(&equation));
            let (slot, value) = upper.remove(&variable)?;
            for other in core::mem::take(&mut holders[variable]) {
                open.remove(&(rows[other].len(), other));
                let (slot, entry) = rows[other].remove(&variable)?;
                lower[other].push([variable as u32, slot]);
                for (&column, above) in &upper {
                    rows[other].entry(column).or_insert((FILL, 0.0)).1 -= entry / value * above.1;
                    holders[column].insert(other);
                }
                open.insert((rows[other].len(), other));
            }
            let start = order.entries.len();
            order.entries.append(&mut lower[equation]);
            let pivot = order.entries.len();
            order.entries.push([variable as u32, slot]);
            order.entries.extend(upper.iter().map(|(&column, own)| [column as u32, own.0]));
            order.rows.push(Row { equation, start, pivot, end: order.entries.len() });
            order.were_negative.push(value < 0.0);
            order.steps[variable] = step;
        }
        Some(order)
    }
}

/// Crout's factors, with the reciprocals of the pivots on the diagonal.
#[derive(Clone)]
pub struct Replanned<F> {
    order: Order,
    values: Vec<F>,
}

impl<F: Number> Replanned<F> {
    pub fn new(size: usize, matrix: &[Entry], zero: F) -> Option<Self> {
        let order = Order::new(size, matrix)?;
        Some(Self { values: vec![zero; order.entries.len()], order })
    }

    /// The slots that it takes in. It holds all others for zero.
    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.order.entries.iter().filter(|own| own[1] != FILL).map(|own| own[1] as usize)
    }

    /// `entry` gives the matrix by slot. A pivot that is zero leaves factors that are not finite.
    #[cfg_attr(optimised, inline(always))]
    pub fn factor(&mut self, entry: impl Fn(usize) -> F, scratch: &mut [F]) {
        let (Order { rows, were_negative: _, entries, steps }, values) =
            (&self.order, &mut self.values[..]);
        let zero = F::real(scratch[0].size().number(0.0));
        for row in rows {
            for &[variable, slot] in &entries[row.start..row.end] {
                scratch[variable as usize] = if slot == FILL { zero } else { entry(slot as usize) };
            }
            for place in row.start..row.pivot {
                let variable = entries[place][0] as usize;
                let (above, lower) = (rows[steps[variable]], scratch[variable]);
                values[place] = lower;
                for (own, &upper) in entries[above.pivot + 1..above.end]
                    .iter()
                    .zip(&values[above.pivot + 1..above.end])
                {
                    scratch[own[0] as usize] = scratch[own[0] as usize].minus_product(lower, upper);
                }
            }
            let inverse = scratch[entries[row.pivot][0] as usize].reciprocal().0;
            values[row.pivot] = inverse;
            for place in row.pivot + 1..row.end {
                values[place] = scratch[entries[place][0] as usize].times(inverse);
            }
        }
    }

    /// Solves for `x`, by variable, given `b`, by equation.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve(&self, b: &[F], x: &mut [F]) {
        let (Order { rows, entries, .. }, values) = (&self.order, &self.values);
        for row in rows {
            let mut sum = b[row.equation];
            for (own, &lower) in
                entries[row.start..row.pivot].iter().zip(&values[row.start..row.pivot])
            {
                sum = sum.minus_product(lower, x[own[0] as usize]);
            }
            x[entries[row.pivot][0] as usize] = sum.times(values[row.pivot]);
        }
        for row in rows.iter().rev() {
            let mut sum = x[entries[row.pivot][0] as usize];
            for (own, &upper) in
                entries[row.pivot + 1..row.end].iter().zip(&values[row.pivot + 1..row.end])
            {
                sum = sum.minus_product(upper, x[own[0] as usize]);
            }
            x[entries[row.pivot][0] as usize] = sum;
        }
    }

    /// How many pivots have changed their sign, at the first shift, since they were chosen.
    pub fn changed_signs(&self) -> usize {
        let is_negative = |row: &Row| { self.values[row.pivot] }.real_part().lanes()[0].get() < 0.0;
        let rows = self.order.rows.iter().zip(&self.order.were_negative);
        rows.filter(|&(row, &was)| is_negative(row) != was).count()
    }
}

/// The equation and the variable of each pivot; `None` if the matrix is singular.
#[inline]
pub fn pivots(size: usize, matrix: &[Entry]) -> Option<Vec<[u32; 2]>> {
    let Order { rows, entries, .. } = Order::new(size, matrix)?;
    Some(rows.iter().map(|row| [row.equation as u32, entries[row.pivot][0]]).collect())
}

impl Replanned<f64> {
    /// The factors of a matrix that is given as terms, by equation and variable, with the weight of each variable.
    #[inline]
    pub fn of_terms(mut terms: Vec<(usize, usize, f64)>, weights: &[f64]) -> Option<Self> {
        terms.sort_by_key(|term| (term.0, term.1));
        let sums = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let sums = sums.map(|own| (own[0].0, own[0].1, own.iter().map(|term| term.2).sum()));
        let sums: Vec<(usize, usize, f64)> = sums.filter(|sum| sum.2 != 0.0).collect();
        let weighted =
            sums.iter().zip(0..).map(|(own, slot)| (own.0, own.1, slot, own.2 * weights[own.1]));
        let mut factors = Self::new(weights.len(), &weighted.collect::<Vec<_>>(), 0.0)?;
        factors.factor(|slot| sums[slot].2, &mut vec![0.0; weights.len()]);
        Some(factors)
    }

    /// [`Self::solve`] for any kind of value, of which `combine` forms a sum of multiples.
    pub fn substitute<T: Copy>(
        &self,
        b: &[T],
        mut combine: impl FnMut(&[(T, f64)]) -> T,
    ) -> Vec<T> {
        let (Order { rows, entries, .. }, mut x, mut terms) = (&self.order, b.to_vec(), Vec::new());
        let forwards = rows.iter().map(|row| (row, true));
        for (row, is_lower) in forwards.chain(rows.iter().rev().map(|row| (row, false))) {
            let own = entries[row.pivot][0] as usize;
            let (first, factor, places) = match is_lower {
                true => (b[row.equation], self.values[row.pivot], row.start..row.pivot),
                false => (x[own], 1.0, row.pivot + 1..row.end),
            };
            terms.clear();
            terms.push((first, factor));
            terms.extend(places.map(|at| (x[entries[at][0] as usize], -factor * self.values[at])));
            x[own] = combine(&terms);
        }
        x
    }
}
