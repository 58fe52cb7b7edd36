//! Gaussian elimination on formulas. Each carries its value for parameters in general, which tells when it
//! cancels.

use super::polynomial::{Powers, polynomials, times};
use super::{Graph, Id, ONE, Op, ZERO, uses};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Entries that the search for dependent rows may touch. It then leaves the question to the run.
const PATIENCE: usize = 300_000;

/// Formulas with their values for parameters in general.
pub type Sparse = BTreeMap<usize, (Id, f64)>;

/// `above / below`, which is exact where they are equal or opposite.
pub fn ratio(graph: &mut Graph, above: Id, below: Id) -> Id {
    if above == below {
        ONE
    } else if graph.negated(above) == Some(below) || graph.negated(below) == Some(above) {
        graph.neg(ONE)
    } else {
        graph.div(above, below)
    }
}

/// Takes a multiple of `other` off `row`, and drops what cancels.
pub fn subtract(graph: &mut Graph, row: &mut Sparse, (factor, size): (Id, f64), other: &Sparse) {
    for (&index, &(entry, value)) in other {
        let ((before, old), term) = (row.remove(&index).unwrap_or((ZERO, 0.0)), size * value);
        if (old - term).abs() > 1e-11 * term.abs() {
            let product = simple_product(graph, factor, entry);
            row.insert(index, (graph.sub(before, product), old - term));
        }
    }
}

/// Cancels `c * (1/c)`, so that the currents into a capacitor's ends are simply added.
fn simple_product(graph: &mut Graph, factor: Id, entry: Id) -> Id {
    match (graph.op(entry), graph.operands(entry)) {
        (Op::Div, &[ONE, below]) => ratio(graph, factor, below),
        _ => graph.mul(factor, entry),
    }
}

/// A value between 0.25 and 0.75 with no simple relation to that of any other node.
pub fn arbitrary(id: Id) -> f64 {
    0.5 + 0.25 * (1e3 * (id as f64).sqrt()).sin()
}

/// The values of constant formulas. What is not arithmetic counts as a parameter of its own, so that no
/// branch is taken for granted.
pub fn general_values(graph: &Graph, roots: &[Id]) -> Vec<f64> {
    let is_arithmetic =
        |id| matches!(graph.op(id), Op::Neg | Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Power(_));
    let walk = graph.walk(roots, is_arithmetic);
    let mut values = Vec::with_capacity(walk.order.len());
    let value = |values: &[f64], id: Id| match walk.position(id) {
        Some(at) => values[at],
        None => graph.value(id).unwrap_or(arbitrary(id)),
    };
    for &id in &walk.order {
        let operands: Vec<f64> =
            graph.operands(id).iter().map(|&own| value(&values, own)).collect();
        values.push(graph.op(id).evaluate(&operands).unwrap_or(f64::NAN));
    }
    roots
        .iter()
        .map(|&id| Some(value(&values, id)).filter(|own| own.is_normal()).unwrap_or(arbitrary(id)))
        .collect()
}

/// Formulas as rows, with a column for each product of varying factors.
#[derive(Default)]
pub struct Products {
    pub list: Vec<Powers>,
    numbers: FxHashMap<Powers, usize>,
}

impl Products {
    pub fn rows(&mut self, graph: &mut Graph, roots: &[Id]) -> Vec<Sparse> {
        let expanded = polynomials(graph, roots);
        let is_constant = |graph: &Graph, id: Id| !graph.uses(id, uses::VARYING | uses::SIDE);
        let factors = expanded.iter().flat_map(|own| own.keys()).flat_map(Powers::keys);
        let constants: BTreeSet<Id> =
            factors.copied().filter(|&id| is_constant(graph, id)).collect();
        let constants = Vec::from_iter(constants);
        let values: FxHashMap<Id, f64> =
            constants.iter().copied().zip(general_values(graph, &constants)).collect();
        let mut rows = vec![Sparse::new(); roots.len()];
        for (row, polynomial) in rows.iter_mut().zip(expanded) {
            for (factors, number) in polynomial {
                let (constant, rest): (Powers, Powers) =
                    factors.into_iter().partition(|own| is_constant(graph, own.0));
                let value: f64 =
                    constant.iter().map(|(id, &power)| values[id].powi(power)).product();
                let column = *self.numbers.entry(rest).or_insert_with_key(|rest| {
                    self.list.push(rest.clone());
                    self.list.len() - 1
                });
                let node = graph.number(-number);
                let term =
                    Sparse::from([(column, (times(graph, node, &constant), -number * value))]);
                subtract(graph, row, (ONE, 1.0), &term);
            }
        }
        rows
    }

    pub fn formula(&self, graph: &mut Graph, row: &Sparse) -> Id {
        row.iter().fold(ZERO, |sum, (&column, &(coefficient, _))| {
            let product = times(graph, ONE, &self.list[column]);
            let term = graph.mul(coefficient, product);
            graph.add(sum, term)
        })
    }
}

/// The rows that can be part of a dependence: none has a column to itself.
fn entangled(rows: &[Sparse]) -> Vec<usize> {
    let mut holders: FxHashMap<usize, BTreeSet<usize>> = FxHashMap::default();
    for (at, row) in rows.iter().enumerate() {
        row.keys().for_each(|&column| _ = holders.entry(column).or_default().insert(at));
    }
    let (mut pending, mut is_left) =
        (Vec::from_iter(holders.keys().copied()), vec![true; rows.len()]);
    while let Some(column) = pending.pop() {
        if let (1, Some(&at)) = (holders[&column].len(), holders[&column].first()) {
            is_left[at] = false;
            for column in rows[at].keys() {
                holders.entry(*column).or_default().remove(&at);
                pending.push(*column);
            }
        }
    }
    (0..rows.len()).filter(|&at| is_left[at]).collect()
}

fn eliminate(
    graph: &mut Graph,
    rows: Vec<(usize, Sparse)>,
    one: Id,
) -> Option<Vec<(usize, Sparse)>> {
    let mut counts: FxHashMap<usize, usize> = FxHashMap::default();
    rows.iter().flat_map(|own| own.1.keys()).for_each(|&own| *counts.entry(own).or_default() += 1);
    let (mut pivots, mut steps) = (Vec::<(usize, [Sparse; 2])>::new(), FxHashMap::default());
    let (mut dependent, mut work) = (Vec::new(), 0);
    for (index, row) in rows {
        let mut row = [row, Sparse::from([(index, (one, 1.0))])];
        while let Some(&step) = row[0].keys().filter_map(|column| steps.get(column)).min() {
            let (column, pivot): &(usize, [Sparse; 2]) = &pivots[step];
            let (above, below) = (row[0][column], pivot[0][column]);
            let factor = (ratio(graph, above.0, below.0), above.1 / below.1);
            row.iter_mut().zip(pivot).for_each(|(row, pivot)| subtract(graph, row, factor, pivot));
            row[0].remove(column);
            work += row[0].len() + pivot[0].len() + pivot[1].len();
            (work <= PATIENCE).then_some(())?;
        }
        // A number is a pivot whatever the parameters are.
        let cost = |own: &(&usize, &(Id, f64))| (graph.value(own.1.0).is_none(), counts[own.0]);
        match row[0].iter().min_by_key(cost).map(|own| *own.0) {
            Some(column) => {
                steps.insert(column, pivots.len());
                pivots.push((column, row));
            }
            None => dependent.push((index, std::mem::take(&mut row[1]))),
        }
    }
    Some(dependent)
}

/// Each row that depends on earlier ones, with the combination of rows that vanishes. `None` if that
/// would take too long.
pub fn dependent_rows(graph: &mut Graph, rows: &[Sparse]) -> Option<Vec<(usize, Sparse)>> {
    let candidates = entangled(rows);
    // The first pass has values alone, and adds nothing to the graph.
    let bare =
        |&at: &usize| (at, rows[at].iter().map(|(&column, own)| (column, (ZERO, own.1))).collect());
    let found = eliminate(graph, candidates.iter().map(bare).collect(), ZERO)?;
    let involved: BTreeSet<usize> = found.iter().flat_map(|own| own.1.keys()).copied().collect();
    eliminate(graph, involved.into_iter().map(|at| (at, rows[at].clone())).collect(), ONE)
}

/// The sum of `rows`, each times its coefficient.
pub fn combination(graph: &mut Graph, coefficients: &Sparse, rows: &[Sparse]) -> Sparse {
    let mut sum = Sparse::new();
    for (&row, &(coefficient, value)) in coefficients {
        let opposite = graph.neg(coefficient);
        subtract(graph, &mut sum, (opposite, -value), &rows[row]);
    }
    sum
}
