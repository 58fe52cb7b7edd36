//! Splitting the limit of `M` by Gauss-Jordan elimination on its formulas.
//!
//! Each formula carries its value for parameters in general, which tells when it cancels.

use super::{Refusal, scales};
use crate::graph::elimination::{Sparse, arbitrary, ratio, subtract};
use crate::graph::{Gradient, Graph, Id, ONE, ZERO, uses};
use crate::model::{Keyword, Model};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Row operations, in entries, beyond which the formulas would be too long to compile.
const PATIENCE: usize = 20_000;

/// `y = u[variable] + shift · u`, and `y' = sources · phi`.
pub struct SlowRow {
    pub variable: usize,
    pub shift: Gradient,
    pub sources: Gradient,
}

/// `mass · z' = sources · phi`, where `mass` vanishes with the epsilons.
pub struct FastRow {
    pub sources: Gradient,
    pub mass: Gradient,
}

/// A row of the matrix, and the equations that combine to it.
type Row = [Sparse; 2];

pub fn is_plainly_regular(model: &Model) -> bool {
    let mut seen = FxHashSet::default();
    model.equations.iter().all(|row| {
        matches!(row.mass[..], [(column, id)] if !model.graph.uses(id, uses::EPSILON) && seen.insert(column))
    })
}

pub fn split(
    model: &mut Model,
    vanishing: &[usize],
) -> Result<(Vec<SlowRow>, Vec<FastRow>), Refusal> {
    let Model { graph, equations, variables, is_standardised, .. } = model;
    // The standard form has chosen its fast variables.
    let masses = equations.iter().filter(|_| *is_standardised).flat_map(|row| &row.mass);
    let slaved: FxHashSet<usize> =
        masses.filter(|own| graph.uses(own.1, uses::EPSILON)).map(|own| own.0).collect();
    let entries: Vec<Id> =
        equations.iter().flat_map(|row| &row.mass).map(|entry| entry.1).collect();
    let limits = scales::without(graph, &entries, vanishing);
    let walk = graph.walk(&limits, |_| true);
    let values = graph.evaluate(&walk, |id, _| arbitrary(id));
    let value = |id| {
        walk.position(id).map(|at| values[at]).filter(|x| x.is_normal()).unwrap_or(arbitrary(id))
    };

    let mut limits = limits.iter().copied();
    let (mut pivots, mut constraints) = (BTreeMap::<usize, Row>::new(), Vec::new());
    // What vanishes of each row, and the columns that stand beside a pivot.
    let (mut small, mut shared) = (Vec::<Gradient>::new(), FxHashSet::default());
    let mut work = 0;
    for (index, equation) in equations.iter().enumerate() {
        let mut row = [Sparse::new(), Sparse::from([(index, (ONE, 1.0))])];
        small.push(Vec::new());
        for (&(column, entry), limit) in equation.mass.iter().zip(&mut limits) {
            if limit != ZERO {
                row[0].insert(column, (limit, value(limit)));
            }
            if limit != entry {
                small[index].push((column, graph.sub(entry, limit)));
            }
        }
        for column in row[0].keys().copied().collect::<Vec<_>>() {
            work += pivots.get(&column).map_or(0, |pivot| clear(graph, &mut row, column, pivot));
        }
        let speed = |column: &&usize| {
            let keyword = variables.owner(**column).keyword;
            (keyword != Keyword::Slow, keyword == Keyword::Fast, slaved.contains(*column))
        };
        let Some(&column) = row[0].keys().min_by_key(speed) else {
            constraints.push(formulas(&row[1]));
            continue;
        };
        let (pivot, size) = row[0][&column];
        for entry in row.iter_mut().flat_map(Sparse::values_mut) {
            *entry = (ratio(graph, entry.0, pivot), entry.1 / size);
        }
        if shared.contains(&column) {
            work +=
                pivots.values_mut().map(|above| clear(graph, above, column, &row)).sum::<usize>();
        }
        shared.extend(row[0].keys().copied());
        pivots.insert(column, row);
        if work > PATIENCE {
            return Err(Refusal::Because("too many of its derivatives are coupled".to_owned()));
        }
    }
    if constraints.is_empty() {
        return Err(Refusal::NothingToReduce);
    }
    let slow = pivots.into_iter().map(|(variable, [mut shift, sources])| {
        shift.remove(&variable);
        SlowRow { variable, shift: formulas(&shift), sources: formulas(&sources) }
    });
    let slow: Vec<SlowRow> = slow.collect();
    let shifts = slow.iter().map(|row| (row.variable, &row.shift)).collect();
    let fast = constraints.into_iter().map(|sources| {
        let mass = fast_mass(graph, &sources, &small, &shifts);
        FastRow { sources, mass }
    });
    let fast = fast.collect();
    Ok((slow, fast))
}

fn formulas(row: &Sparse) -> Gradient {
    row.iter().map(|(&index, &(id, _))| (index, id)).collect()
}

/// Clears a column of `row` with a row that has a one there, and gives the work done.
fn clear(graph: &mut Graph, row: &mut Row, column: usize, pivot: &Row) -> usize {
    let Some(&factor) = row[0].get(&column) else { return 0 };
    row.iter_mut().zip(pivot).for_each(|(row, pivot)| subtract(graph, row, factor, pivot));
    pivot[0].len() + pivot[1].len()
}

/// The coefficients of `z'` in a combination of the vanishing parts of the rows, with `y` frozen.
fn fast_mass(
    graph: &mut Graph,
    sources: &Gradient,
    small: &[Gradient],
    shifts: &FxHashMap<usize, &Gradient>,
) -> Gradient {
    let mut row = BTreeMap::new();
    for &(equation, coefficient) in sources {
        for &(column, entry) in &small[equation] {
            let term = graph.mul(coefficient, entry);
            let Some(shift) = shifts.get(&column) else {
                let sum = row.entry(column).or_insert(ZERO);
                *sum = graph.add(*sum, term);
                continue;
            };
            for &(slaved, multiplier) in *shift {
                let (sum, term) = (row.entry(slaved).or_insert(ZERO), graph.mul(term, multiplier));
                *sum = graph.sub(*sum, term);
            }
        }
    }
    row.into_iter().filter(|entry| entry.1 != ZERO).collect()
}
