//! The left null space of the mass matrix: the combinations of equations that hold no derivative.

use super::pattern::Pattern;
use super::{sums, variable_in};
use crate::scalar::Real;
use crate::storage::{Array, Length, List, rolled};

/// An entry within this many roundings of zero is zero. Small entries that come from no
/// cancellation, such as an epsilon, are never lost.
const ROUNDINGS: f64 = 256.0;
/// The planned pivot keeps fill low, so another must be this much larger to take its place.
const PLANNED_PREFERENCE: f64 = 4.0;

/// `coefficient` times the equation at step `source` of the plan, in the constraint that takes the
/// place of `equation`.
#[derive(Clone, Copy)]
pub struct Term {
    pub equation: u32,
    pub source: u32,
    pub coefficient: f64,
}

pub type Constraints<P> = <<P as Pattern>::Square as Length>::List<Term>;

/// A value with a bound on its rounding error, in units of the machine's epsilon.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// A variable in U; an earlier step in L.
    index: u32,
    value: f64,
    error: f64,
}

/// The entries of a step in the shared list: those of L from `start`, those of U from `pivot`.
#[derive(Clone, Copy, Default)]
struct Extent {
    start: usize,
    pivot: usize,
    end: usize,
}

/// Where a variable is in a row. It is added if it was not.
fn position_of(row: &mut impl List<Entry>, index: u32) -> usize {
    row.iter().position(|entry| entry.index == index).unwrap_or_else(|| {
        row.append(Entry { index, ..Entry::default() });
        row.len() - 1
    })
}

/// Finds the terms of every constraint, by sparse elimination one row at a time.
pub fn constraints<P: Pattern, R: Real>(mass: &[R], terms: &mut Constraints<P>) {
    terms.reset(0, Term { equation: 0, source: 0, coefficient: 0.0 });
    let mut stored = <P::Square as Length>::List::<Entry>::default();
    let mut extents = Array::<P::Unknowns, _>::filled(Extent::default());
    let mut step_of_pivot = Array::<P::Unknowns, _>::filled(None::<usize>);
    let mut current = <P::Unknowns as Length>::List::<Entry>::default();
    let mut combination = Array::<P::Unknowns, _>::filled(0.0);
    let is_real = |entry: &Entry| entry.value.abs() > ROUNDINGS * R::EPSILON * entry.error;

    for step in rolled(P::Unknowns::LEN) {
        let row = P::row(step);
        current.reset(0, Entry::default());
        for (variable, value) in P::variables(row.start..row.end).zip(&mass[row.start..row.end]) {
            if value.get() != 0.0 {
                current.append(Entry {
                    index: variable as u32,
                    value: value.get(),
                    error: value.get().abs(),
                });
            }
        }
        sums::in_row::<P, R>(mass, row, |variable, value| {
            let position = position_of(&mut current, variable as u32);
            current[position].value += value.get();
            current[position].error += value.get().abs();
        });
        let start = stored.len();
        // Each pass clears the earliest pivot column, and fills only later ones.
        while let Some((earlier, position)) = (current.iter().enumerate())
            .filter(|(_, entry)| is_real(entry))
            .filter_map(|(position, entry)| Some((step_of_pivot[entry.index as usize]?, position)))
            .min()
        {
            let Extent { pivot, end, .. } = extents[earlier];
            let factor = current[position].value / stored[pivot].value;
            let factor_error = (current[position].error + factor.abs() * stored[pivot].error)
                / stored[pivot].value.abs();
            current[position].value = 0.0;
            for upper in &stored[pivot + 1..end] {
                let position = position_of(&mut current, upper.index);
                let entry = &mut current[position];
                entry.value -= factor * upper.value;
                // The largest contribution and not the sum, which would grow without bound along a chain.
                entry.error = entry
                    .error
                    .max(factor.abs() * upper.error)
                    .max(0.5 * factor_error * upper.value.abs());
            }
            stored.append(Entry { index: earlier as u32, value: factor, error: 0.0 });
        }

        let pivot = stored.len();
        current.iter().filter(|entry| is_real(entry)).for_each(|&entry| stored.append(entry));
        extents[step] = Extent { start, pivot, end: stored.len() };
        let planned = variable_in::<P>(row.pivot) as u32;
        let merit = |entry: &Entry| {
            entry.value.abs() * if entry.index == planned { PLANNED_PREFERENCE } else { 1.0 }
        };
        if let Some(best) =
            (pivot..stored.len()).max_by(|&a, &b| merit(&stored[a]).total_cmp(&merit(&stored[b])))
        {
            stored.swap(pivot, best);
            step_of_pivot[stored[pivot].index as usize] = Some(step);
            continue;
        }

        combination[step] = 1.0;
        let earliest = if start == pivot { step } else { 0 };
        for source in (earliest..=step).rev() {
            let coefficient = core::mem::take(&mut combination[source]);
            if coefficient != 0.0 {
                terms.append(Term {
                    equation: row.equation as u32,
                    source: source as u32,
                    coefficient,
                });
                for lower in &stored[extents[source].start..extents[source].pivot] {
                    combination[lower.index as usize] -= coefficient * lower.value;
                }
            }
        }
    }
}
