//! Fast terms that all stop with a few species, so that what they conserve is not linear.
//!
//! They are `P c`, where `c` has those species, and they end on the sheet `c = 0`. The equations of `c` give
//! the fluxes `c/ε`, and with these the other equations are free of fast terms (Goeke and Walcher, 2014).
//! What they hold of `c'` is their *bend*, which vanishes on the sheet.

use super::terms::{self, Scales, degree};
use super::totals::{FastTerms, Row};
use crate::graph::polynomial::{self, Polynomial, Powers, times};
use crate::graph::{Graph, Id, Op, ZERO, uses};
use crate::model::Equation;
use crate::reduction::{combined, linear};
use std::collections::{BTreeMap, BTreeSet};

/// The formulas for the fluxes grow with the cube of the number of species.
const MOST_STOPS: usize = 12;

pub struct Sheet {
    /// The fast terms of its equations, by equation, and the epsilons that divide them.
    pub terms: BTreeMap<usize, Polynomial>,
    scale: Powers,
    /// The equation and the node of each species of `c`.
    stops: Vec<(usize, Id)>,
}

/// What the runtime needs of a model with sheets.
#[derive(Clone, Default)]
pub struct Curved {
    /// The variables that are zero on them.
    pub stops: Vec<usize>,
    /// The exact equations, and those that are exact unless their epsilon is zero, and then hold on the sheet.
    pub exact: Vec<Equation>,
    pub either: Vec<Equation>,
    /// What each equation's right side lacks, in the variables and then their derivatives.
    pub bends: Vec<(usize, Id)>,
}

/// The groups of equations that fraction a species. `species` has the equation of each variable's node.
fn groups(graph: &Graph, terms: &FastTerms, species: &BTreeMap<Id, usize>) -> Vec<Vec<usize>> {
    let mut leaders: BTreeMap<usize, usize> = terms.iter().map(|own| (own.0, own.0)).collect();
    let leader = |leaders: &mut BTreeMap<usize, usize>, start: usize| {
        let mut row = start;
        while leaders[&row] != row {
            row = leaders[&row];
        }
        leaders.insert(start, row);
        row
    };
    for (row, _, polynomial) in terms {
        let factors = polynomial.keys().flat_map(Powers::keys);
        let nodes = factors.flat_map(|&factor| graph.cone(factor).unwrap_or_default());
        for &other in nodes.filter_map(|node| species.get(&node)) {
            let [own, other] = [*row, other].map(|own| leader(&mut leaders, own));
            leaders.insert(own.max(other), own.min(other));
        }
    }
    let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (at, own) in terms.iter().enumerate() {
        groups.entry(leader(&mut leaders, own.0)).or_default().push(at);
    }
    groups.into_values().collect()
}

/// A few species, of which each product has one as a factor.
fn stops(products: BTreeSet<&Powers>, species: &BTreeMap<Id, usize>) -> Option<Vec<Id>> {
    let choices = |product: &Powers| -> Vec<Id> {
        let own = product.iter().filter(|own| *own.1 > 0 && species.contains_key(own.0));
        own.map(|own| *own.0).collect()
    };
    let (mut open, mut chosen): (Vec<_>, _) = (products.into_iter().map(choices).collect(), vec![]);
    while let Some(fewest) = open.iter().min_by_key(|own| own.len()) {
        let reach = |stop: &&Id| open.iter().filter(|own| own.contains(stop)).count();
        let stop = *fewest.iter().max_by_key(reach).filter(|_| chosen.len() < MOST_STOPS)?;
        open.retain(|own| !own.contains(&stop));
        chosen.push(stop);
    }
    Some(chosen)
}

/// The sheets that are larger than the stoichiometry allows. `independent` has the equations that are no
/// totals, and `divides` tells which were written with an epsilon in a denominator.
pub fn find(
    graph: &mut Graph,
    (rows, terms): (&[Row], &FastTerms),
    independent: &BTreeSet<usize>,
    divides: &[bool],
) -> Vec<Sheet> {
    let own_equations = terms.iter().filter(|own| rows[own.0].mass.len() == 1);
    let species: BTreeMap<Id, usize> =
        own_equations.map(|own| (graph.leaf(Op::Variable(rows[own.0].mass[0].0)), own.0)).collect();
    let sheet = |group: Vec<usize>| {
        let (group, scale) = (group.iter().map(|&at| &terms[at]), &terms[group[0]].1);
        let products = || group.clone().flat_map(|own| own.2.keys());
        let stops = stops(products().collect(), &species)?;
        let rank = group.clone().filter(|own| independent.contains(&own.0)).count();
        // A model that is written in standard form keeps it, if `P = 0` could determine its variables.
        let factors = products().flatten().filter(|own| *own.1 != 1 || !stops.contains(own.0));
        let nodes = factors.flat_map(|own| graph.cone(*own.0).unwrap_or_default());
        let unknowns: BTreeSet<Id> = nodes.filter(|node| species.contains_key(node)).collect();
        let is_meant = unknowns.len() < rank || group.clone().any(|own| divides[own.0]);
        (stops.len() < rank && is_meant && group.clone().all(|own| own.1 == *scale)).then(|| {
            Sheet {
                terms: group.map(|own| (own.0, own.2.clone())).collect(),
                scale: scale.clone(),
                stops: stops.into_iter().map(|node| (species[&node], node)).collect(),
            }
        })
    };
    groups(graph, terms, &species).into_iter().filter_map(sheet).collect()
}

impl Sheet {
    /// An equation's row of `P`.
    fn coefficients(&self, graph: &mut Graph, row: usize) -> Vec<Id> {
        let mut coefficients = vec![ZERO; self.stops.len()];
        for (product, &number) in &self.terms[&row] {
            let is_factor = |own: &(usize, Id)| product.get(&own.1).is_some_and(|&power| power > 0);
            let Some(at) = self.stops.iter().position(is_factor) else { continue };
            let rest = polynomial::product(product, &Powers::from([(self.stops[at].1, -1)]));
            let number = graph.number(number);
            let term = times(graph, number, &rest);
            coefficients[at] = graph.add(coefficients[at], term);
        }
        coefficients
    }

    /// The `x` with `P x + rest = 0` in the equations of `c`.
    fn fluxes(&self, graph: &mut Graph, rest: impl Fn(&mut Graph, usize) -> Id) -> Vec<Id> {
        let row = |&(row, _): &(usize, Id)| {
            [self.coefficients(graph, row), vec![rest(graph, row)]].concat()
        };
        let rows = self.stops.iter().map(row).collect();
        linear::root(graph, rows)
    }
}

fn slow_part(graph: &mut Graph, row: &Row) -> Id {
    let slow: Scales = row.scales.clone().into_iter().filter(|own| degree(&own.0) >= 0).collect();
    terms::sum(graph, &slow)
}

/// Replaces the exact `equations` by those that hold on the sheets.
pub fn flatten(
    graph: &mut Graph,
    sheets: &[Sheet],
    rows: &[Row],
    equations: &mut [Equation],
) -> Curved {
    let mut curved =
        Curved { exact: equations.to_vec(), either: equations.to_vec(), ..Curved::default() };
    for sheet in sheets {
        let steady = sheet.fluxes(graph, |graph, row| slow_part(graph, &rows[row]));
        let lagging = sheet.fluxes(graph, |graph, row| {
            let (variable, mass) = rows[row].mass[0];
            let rate = graph.leaf(Op::Variable(rows.len() + variable));
            let inertia = graph.mul(mass, rate);
            graph.neg(inertia)
        });
        curved.stops.extend(sheet.stops.iter().map(|own| rows[own.0].mass[0].0));
        let epsilons: Vec<Id> = sheet.scale.keys().copied().collect();
        let is_zero = any_is_zero(graph, &epsilons);
        for &row in sheet.terms.keys().filter(|&&row| sheet.stops.iter().all(|own| own.0 != row)) {
            let coefficients = sheet.coefficients(graph, row).into_iter().enumerate().collect();
            let (slow, fast) =
                (slow_part(graph, &rows[row]), combined(graph, &coefficients, &steady));
            (equations[row].mass, equations[row].rhs) =
                (rows[row].mass.clone(), graph.add(slow, fast));
            curved.bends.push((row, combined(graph, &coefficients, &lagging)));
            curved.either[row] =
                super::either(graph, is_zero, [&equations[row], &curved.exact[row]]);
        }
    }
    curved
}

/// The condition that one of the epsilons in `roots` is zero.
pub fn any_is_zero(graph: &mut Graph, roots: &[Id]) -> Id {
    let mut is_zero = graph.leaf(Op::Truth(false));
    for id in graph.walk(roots, |id| graph.uses(id, uses::EPSILON)).order {
        if let Op::Parameter(_) = graph.op(id) {
            let own = graph.apply(Op::Equal, &[id, ZERO]);
            is_zero = graph.apply(Op::Or, &[is_zero, own]);
        }
    }
    is_zero
}
