//! The structural index.
//!
//! Combine the rows of `M u' = phi` so that those of `M` are independent or zero. The index is at
//! most 1 if the first kind, with the Jacobian of the second, make a regular matrix.

use super::matching::{Edge, Matching};
use crate::graph::Id;
use crate::graph::elimination::arbitrary;
use crate::model::Model;
use crate::system::System;
use std::collections::BTreeMap;

/// Row operations, in entries, after which the question is left to the run-time check.
const PATIENCE: usize = 300_000;

type Sparse = BTreeMap<usize, f64>;

/// For a constant mass matrix. If it would take too long to tell, the run checks it.
pub fn has_index_one(model: &Model, system: &System) -> bool {
    let Some(constraints) = constraints(model) else { return true };
    let rows = constraints.iter().zip(&model.equations).map(|(sources, equation)| match sources {
        None => equation.mass.iter().map(|&(column, _)| Edge { column, cost: 0 }).collect(),
        Some(sources) => {
            let entries = sources.iter().flat_map(|&source| &system.jacobian[source]);
            entries.map(|&(column, _)| Edge { column, cost: 1 }).collect()
        }
    });
    let rows: Vec<Vec<Edge>> = rows.collect();
    Matching::new(&rows, model.equations.len()).free_rows().is_empty()
}

/// For parameters in general. `None` if it would take too long to tell.
pub fn has_singular_mass(model: &Model) -> Option<bool> {
    Some(constraints(model)?.iter().any(Option::is_some))
}

/// For each row of `M` that depends on earlier ones, the equations that combine to cancel it.
fn constraints(model: &Model) -> Option<Vec<Option<Vec<usize>>>> {
    let entries: Vec<Id> =
        model.equations.iter().flat_map(|row| &row.mass).map(|entry| entry.1).collect();
    let walk = model.graph.walk(&entries, |_| true);
    let values = model.graph.evaluate(&walk, |id, _| arbitrary(id));
    let value = |id| walk.position(id).map(|at| values[at]).filter(|value| value.is_normal());

    // Reduced rows by their first column, each with the combination of equations that gave it.
    let mut pivots: BTreeMap<usize, (Sparse, Sparse)> = BTreeMap::new();
    let mut work = 0;
    let mut constraints = Vec::new();
    for (index, equation) in model.equations.iter().enumerate() {
        let row = equation.mass.iter().map(|&(column, entry)| Some((column, value(entry)?)));
        let mut row: Sparse = row.collect::<Option<_>>()?;
        let mut sources = Sparse::from([(index, 1.0)]);
        while let Some((&column, &first)) = row.first_key_value()
            && let Some((pivot_row, pivot_sources)) = pivots.get(&column)
        {
            let factor = first / pivot_row[&column];
            subtract(&mut row, factor, pivot_row);
            subtract(&mut sources, factor, pivot_sources);
            row.remove(&column);
            work += pivot_row.len() + pivot_sources.len();
            if work > PATIENCE {
                return None;
            }
        }
        constraints.push(row.is_empty().then(|| sources.keys().copied().collect()));
        if let Some(&column) = row.keys().next() {
            pivots.insert(column, (row, sources));
        }
    }
    Some(constraints)
}

fn subtract(row: &mut Sparse, factor: f64, other: &Sparse) {
    for (&column, &entry) in other {
        let (before, term) = (row.remove(&column).unwrap_or(0.0), factor * entry);
        if (before - term).abs() > 1e-11 * term.abs() {
            row.insert(column, before - term);
        }
    }
}
