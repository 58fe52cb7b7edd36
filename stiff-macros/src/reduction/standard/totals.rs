//! The sums of equations in which all fast terms cancel. They give the slow totals.
//!
//! Each distinct fast term is a column, and its coefficients are its stoichiometry. Gaussian elimination
//! leaves one equation for each independent column, and turns the others into totals.

use super::sheets::{self, Curved};
use super::terms::{self, Scales, degree};
use crate::graph::elimination::arbitrary;
use crate::graph::elimination::{Sparse, ratio, subtract};
use crate::graph::polynomial::{self, Polynomial, Powers, merged, times};
use crate::graph::{Gradient, Graph, Id, ONE, Op, ZERO, uses};
use crate::model::Equation;
use crate::reduction::quadratic::is_positive;
use std::collections::{BTreeMap, BTreeSet};

/// Entries that elimination may touch, beyond which the totals would be too long to compile.
const PATIENCE: usize = 200_000;

/// An equation divided by the epsilons of its mass.
#[derive(Clone)]
pub struct Row {
    pub mass: Gradient,
    pub scales: Scales,
}

/// Each with its equation, and its powers of the epsilons.
pub type FastTerms = Vec<(usize, Powers, Polynomial)>;

/// The fast terms of a combination of rows, by column, and its coefficients, by row.
type Combination = [Sparse; 2];

/// The powers of the epsilons, after their total so that the fastest come first, and the other factors.
type Column = (i32, Powers, Powers);

pub struct Totals {
    pub equations: Vec<Equation>,
    /// Whether any equation has become a total, and whether any has lost an epsilon in a denominator.
    pub has_totals: bool,
    pub had_denominators: bool,
    /// The fast terms of each equation that is left with some.
    pub fast: FastTerms,
    /// Those of every equation as it was written, unless it belongs to a sheet.
    pub written: FastTerms,
    /// The variables that fast terms change.
    pub moved: BTreeSet<usize>,
    pub curved: Option<Curved>,
}

/// The least power of each epsilon.
fn lowest<'a>(all: impl Iterator<Item = &'a Powers>) -> Powers {
    all.cloned().reduce(|a, b| merged(&a, &b, i32::min)).unwrap_or_default()
}

fn shifted(scales: &Scales, by: &Powers) -> Scales {
    scales.iter().map(|(powers, &core)| (polynomial::product(powers, by), core)).collect()
}

/// The rows, and whether any equation divides by an epsilon.
fn rows(graph: &mut Graph, equations: &[Equation]) -> (Vec<Row>, Vec<bool>) {
    let entries = equations.iter().flat_map(|row| &row.mass).map(|entry| entry.1);
    let roots: Vec<Id> = equations.iter().map(|row| row.rhs).chain(entries).collect();
    let mut sides = terms::by_scale(graph, &roots);
    let mut entries = sides.split_off(equations.len()).into_iter();
    let row = |(equation, side): (&Equation, &Scales)| {
        let masses: Vec<Scales> = entries.by_ref().take(equation.mass.len()).collect();
        let inverse = polynomial::raised(&lowest(masses.iter().flat_map(Scales::keys)), -1);
        let mass = equation.mass.iter().zip(&masses);
        let mass = mass.map(|(entry, own)| (entry.0, terms::sum(graph, &shifted(own, &inverse))));
        let divides = side.keys().any(|powers| degree(powers) < 0);
        (Row { mass: mass.collect(), scales: shifted(side, &inverse) }, divides)
    };
    equations.iter().zip(&sides).map(row).unzip()
}

/// The stoichiometry of the terms. With `merges`, terms that differ only in constant factors share a column.
fn matrix(
    graph: &mut Graph,
    terms: &[(usize, Powers, Polynomial)],
    merges: bool,
) -> (Vec<Column>, BTreeMap<usize, Sparse>) {
    let mut entries: BTreeMap<Column, Sparse> = BTreeMap::new();
    for (row, scale, polynomial) in terms {
        for (factors, &number) in polynomial {
            let is_constant =
                |own: &(Id, i32)| merges && !graph.uses(own.0, uses::VARYING | uses::SIDE);
            let (constant, rest): (Powers, Powers) =
                factors.clone().into_iter().partition(is_constant);
            let value: f64 =
                constant.iter().map(|(&id, &power)| arbitrary(id).powi(power)).product();
            let number_node = graph.number(number);
            let term = times(graph, number_node, &constant);
            let entry = entries
                .entry((degree(scale), scale.clone(), rest))
                .or_default()
                .entry(*row)
                .or_insert((ZERO, 0.0));
            *entry = (graph.add(entry.0, term), entry.1 + number * value);
        }
    }
    let mut rows: BTreeMap<usize, Sparse> = BTreeMap::new();
    for (column, own) in entries.values().enumerate() {
        own.iter()
            .for_each(|(&row, &entry)| _ = rows.entry(row).or_default().insert(column, entry));
    }
    (entries.into_keys().collect(), rows)
}

/// The row that keeps a column. A complex stands alone on its side of a reaction, and with it as pivot
/// the totals are sums of what each species holds. Of the two sides of `a -> b`, the reactant's equation holds
/// nothing else, which keeps blocks small.
fn pivot(
    rows: &BTreeMap<usize, Combination>,
    column: usize,
    candidates: &[usize],
    has_one_factor: bool,
) -> Option<usize> {
    let value = |row: &usize| rows[row][0][&column].1;
    let positive = candidates.iter().filter(|row| value(row) > 0.0).count();
    let company =
        |row: &usize| if value(row) > 0.0 { positive } else { candidates.len() - positive };
    candidates.iter().rev().copied().min_by_key(|row| {
        (company(row), has_one_factor && value(row) > 0.0, value(row).abs().to_bits())
    })
}

/// Each row as a combination with fewer fast terms, and the column that it keeps, if any.
fn eliminate(
    graph: &mut Graph,
    columns: &[Column],
    matrix: BTreeMap<usize, Sparse>,
) -> Option<Vec<(usize, Combination, Option<usize>)>> {
    let mut holders = vec![BTreeSet::new(); columns.len()];
    for (&row, entries) in &matrix {
        entries.keys().for_each(|&column| _ = holders[column].insert(row));
    }
    let combination = |(row, entries)| (row, [entries, Sparse::from([(row, (ONE, 1.0))])]);
    let mut rows: BTreeMap<usize, Combination> = matrix.into_iter().map(combination).collect();
    let (mut kept, mut work) = (BTreeMap::<usize, usize>::new(), 0);
    for column in 0..columns.len() {
        let mut own: Vec<usize> = holders[column].iter().copied().collect();
        own.retain(|row| rows[row][0].contains_key(&column));
        let candidates: Vec<usize> =
            own.iter().copied().filter(|row| !kept.contains_key(row)).collect();
        let has_one_factor =
            columns[column].2.keys().filter(|&&own| graph.varies(own)).count() == 1;
        let Some(chosen) = pivot(&rows, column, &candidates, has_one_factor) else { continue };
        kept.insert(chosen, column);
        let source = rows[&chosen].clone();
        // Two scales that neither is a multiple of must not share an equation.
        let is_rival = |kept: usize| {
            columns[kept].0 == columns[column].0 && columns[kept].1 != columns[column].1
        };
        for row in own.into_iter().filter(|row| kept.get(row).is_none_or(|&kept| is_rival(kept))) {
            let target = rows.get_mut(&row)?;
            let ((above, size), (below, unit)) = (target[0][&column], source[0][&column]);
            let factor = (ratio(graph, above, below), size / unit);
            target
                .iter_mut()
                .zip(&source)
                .for_each(|(target, source)| subtract(graph, target, factor, source));
            source[0].keys().for_each(|&column| _ = holders[column].insert(row));
            work += source[0].len() + source[1].len();
        }
        (work <= PATIENCE).then_some(())?;
    }
    Some(rows.into_iter().map(|(row, own)| (row, own, kept.get(&row).copied())).collect())
}

/// The row that a combination gives, with just the fast terms that it has left.
fn combined(
    graph: &mut Graph,
    rows: &[Row],
    columns: &[Column],
    [fast, sources]: &Combination,
) -> Row {
    let (mut mass, mut scales) = (BTreeMap::new(), Scales::new());
    for (&source, &(coefficient, _)) in sources {
        for &(variable, entry) in &rows[source].mass {
            let (sum, term) = (mass.entry(variable).or_insert(ZERO), graph.mul(coefficient, entry));
            *sum = graph.add(*sum, term);
        }
        for (powers, &core) in rows[source].scales.iter().filter(|own| degree(own.0) >= 0) {
            let term = graph.mul(coefficient, core);
            terms::add_to(graph, &mut scales, powers.clone(), term);
        }
    }
    for (&column, &(coefficient, _)) in fast {
        let term = times(graph, coefficient, &columns[column].2);
        terms::add_to(graph, &mut scales, columns[column].1.clone(), term);
    }
    Row { mass: mass.into_iter().filter(|entry| entry.1 != ZERO).collect(), scales }
}

fn fast_terms(graph: &Graph, rows: &[Row]) -> FastTerms {
    let with_mass = rows.iter().enumerate().filter(|own| !own.1.mass.is_empty());
    let all =
        with_mass.flat_map(|(at, row)| row.scales.iter().map(move |own| ((at, own.0), *own.1)));
    let (places, roots): (Vec<_>, Vec<Id>) =
        all.filter(|own| degree(own.0.1) < 0 && own.1 != ZERO).unzip();
    places
        .into_iter()
        .zip(polynomial::polynomials(graph, &roots))
        .map(|((row, scale), own)| (row, scale.clone(), own))
        .collect()
}

/// Whether the equations with fast terms are balances, as those of reactions are: each loss vanishes with
/// its own species, if all factors are positive.
fn keeps_signs(graph: &Graph, rows: &[Row], terms: &FastTerms) -> bool {
    let cores = terms.iter().flat_map(|own| rows[own.0].scales.values().map(|&core| (own.0, core)));
    let (owners, cores): (Vec<usize>, Vec<Id>) = cores.unzip();
    owners.into_iter().zip(polynomial::polynomials(graph, &cores)).all(|(row, polynomial)| {
        let [(variable, mass)] = rows[row].mass[..] else { return false };
        let is_own = |own: (&Id, &i32)| *own.1 > 0 && graph.op(*own.0) == Op::Variable(variable);
        let is_gain = |product: &Powers, number: f64| {
            number > 0.0 && product.keys().all(|&factor| is_positive(graph, factor))
        };
        is_positive(graph, mass)
            && polynomial
                .iter()
                .all(|(product, &number)| is_gain(product, number) || product.iter().any(is_own))
    })
}

/// The same equations, with a total for each dependent one and no epsilon in a denominator.
pub fn find(graph: &mut Graph, equations: &[Equation]) -> Totals {
    let (mut rows, mut is_changed) = rows(graph, equations);
    let (had_denominators, mut has_totals) = (is_changed.contains(&true), false);
    let with_fast_terms = rows.iter().filter(|row| row.scales.keys().any(|own| degree(own) < 0));
    let moved = with_fast_terms.flat_map(|row| &row.mass).map(|entry| entry.0).collect();
    let (written, terms, divides) = (rows.clone(), fast_terms(graph, &rows), is_changed.clone());
    // The first pass has numbers alone, so that its totals hold whatever the rate constants are.
    for merges in [false, true] {
        let (columns, matrix) = matrix(graph, &fast_terms(graph, &rows), merges);
        let Some(outcome) = eliminate(graph, &columns, matrix) else { break };
        let has_one_scale = columns.windows(2).all(|pair| pair[0].1 == pair[1].1);
        let mut changed = Vec::new();
        for (row, combination, kept) in &outcome {
            let was_fastest = rows[*row].scales.keys().map(degree).min();
            has_totals |= kept.map(|column| columns[column].0) != was_fastest;
            if combination[1].len() > 1 && (kept.is_none() || !has_one_scale) {
                changed.push((*row, combined(graph, &rows, &columns, combination)));
            }
        }
        changed.into_iter().for_each(|(at, row)| (rows[at], is_changed[at]) = (row, true));
    }
    let mut fast = fast_terms(graph, &rows);
    let sheets =
        sheets::find(graph, (&written, &terms), &fast.iter().map(|own| own.0).collect(), &divides);
    for &row in sheets.iter().flat_map(|sheet| sheet.terms.keys()) {
        (rows[row], is_changed[row], has_totals) = (written[row].clone(), true, true);
    }
    let is_flat =
        |own: &(usize, _, _)| sheets.iter().all(|sheet| !sheet.terms.contains_key(&own.0));
    fast.retain(is_flat);
    let mut equations = equations.to_vec();
    if had_denominators && keeps_signs(graph, &written, &terms) {
        terms.iter().for_each(|own| equations[own.0].species = Some(written[own.0].mass[0].0));
    }
    for ((equation, row), _) in equations.iter_mut().zip(&rows).zip(is_changed).filter(|own| own.1)
    {
        let factor = polynomial::raised(&lowest(row.scales.keys().chain([&Powers::new()])), -1);
        equation.rhs = terms::sum(graph, &shifted(&row.scales, &factor));
        equation.mass = row
            .mass
            .iter()
            .map(|&(variable, entry)| (variable, times(graph, entry, &factor)))
            .collect();
    }
    // A total that the slow terms conserve too is plainly constant.
    let sums = equations.iter_mut().filter(|row| has_totals && row.mass.len() > 1);
    let sums: Vec<&mut Id> = sums.map(|row| &mut row.rhs).collect();
    let polynomials =
        polynomial::polynomials(graph, &sums.iter().map(|own| **own).collect::<Vec<_>>());
    sums.into_iter().zip(polynomials).filter(|own| own.1.is_empty()).for_each(|own| *own.0 = ZERO);
    let curved =
        (!sheets.is_empty()).then(|| sheets::flatten(graph, &sheets, &written, &mut equations));

    let written = terms.into_iter().filter(is_flat).collect();
    Totals { equations, has_totals, had_denominators, fast, written, moved, curved }
}
