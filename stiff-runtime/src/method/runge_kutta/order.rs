//! The order of a tableau (Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*,
//! sections II.2 and II.7).

use super::tableau::{COEFFICIENT_TOLERANCE, Tableau};
use nalgebra::DVector;
use std::{vec, vec::Vec};

/// Order conditions are checked one by one up to this order, which takes 7,813 trees.
const HIGHEST_TREE_ORDER: usize = 12;

/// Legendre's polynomial for the interval from 0 to 1. Conditions written in this basis are well
/// conditioned: one that fails does so by much more than rounding.
pub fn legendre(degree: usize, x: f64) -> f64 {
    let next = |(before, last): (f64, f64), k: usize| {
        let k = k as f64;
        (last, ((2.0 * k + 1.0) * (2.0 * x - 1.0) * last - k * before) / (k + 1.0))
    };
    (0..degree).fold((0.0, 1.0), next).1
}

/// The integral of [`legendre`] from 0 to `x`.
pub fn legendre_integral(degree: usize, x: f64) -> f64 {
    match degree {
        0 => x,
        _ => (legendre(degree + 1, x) - legendre(degree - 1, x)) / (4 * degree + 2) as f64,
    }
}

fn sums_to(terms: impl Iterator<Item = f64>, expected: f64) -> bool {
    let (sum, size) = terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
    (sum - expected).abs() <= COEFFICIENT_TOLERANCE * size
}

/// The largest `p`, `η` and `ζ` for which Butcher's simplifying conditions B(p), C(η) and D(ζ)
/// hold.
#[inline]
fn simplifying_conditions(Tableau { a, b, c }: &Tableau) -> [usize; 3] {
    let stages = || 0..b.len();
    let count_valid =
        |holds: &dyn Fn(usize) -> bool| (0..2 * b.len()).take_while(|&k| holds(k)).count();
    let integral = |k| legendre_integral(k, 1.0);
    [
        count_valid(&|k| sums_to(stages().map(|i| b[i] * legendre(k, c[i])), integral(k))),
        count_valid(&|k| {
            stages().all(|i| {
                let terms = stages().map(|j| a[(i, j)] * legendre(k, c[j]));
                sums_to(terms, legendre_integral(k, c[i]))
            })
        }),
        count_valid(&|k| {
            stages().all(|j| {
                let terms = stages().map(|i| b[i] * legendre(k, c[i]) * a[(i, j)]);
                sums_to(terms, b[j] * (integral(k) - legendre_integral(k, c[j])))
            })
        }),
    ]
}

#[inline]
pub fn of_stages(tableau: &Tableau) -> usize {
    let [b, c, _] = simplifying_conditions(tableau);
    b.min(c)
}

#[inline]
pub fn classical(tableau: &Tableau) -> usize {
    let [b, c, d] = simplifying_conditions(tableau);
    // By Butcher's theorem the order is at least this, and it cannot exceed that of the quadrature.
    let proved = b.min(c + d + 1).min(2 * c + 2);
    if proved == b { b } else { proved.max(by_trees(tableau, b.min(HIGHEST_TREE_ORDER))) }
}

struct Tree {
    order: usize,
    density: f64,
    /// The elementary weight of each stage.
    weights: DVector<f64>,
    /// The index of the last branch on the root. Branches are added in order, so no tree repeats.
    last_branch: usize,
}

/// The order up to which `bᵀ Φ(tree) = 1 / γ(tree)` for every rooted tree.
#[inline]
fn by_trees(Tableau { a, b, .. }: &Tableau, most: usize) -> usize {
    let weights = DVector::repeat(b.len(), 1.0);
    let mut trees = vec![Tree { order: 1, density: 1.0, weights, last_branch: 0 }];
    for order in 2..=most {
        let mut grown = Vec::new();
        for (index, branch) in trees.iter().enumerate() {
            let grafted = a * &branch.weights;
            for stem in trees.iter().take_while(|stem| stem.order + branch.order <= order) {
                if stem.order + branch.order < order || stem.last_branch > index {
                    continue;
                }
                let weights = stem.weights.component_mul(&grafted);
                let density = stem.density / stem.order as f64 * branch.density * order as f64;
                if !sums_to(b.iter().zip(&weights).map(|(b, weight)| b * weight * density), 1.0) {
                    return order - 1;
                }
                grown.push(Tree { order, density, weights, last_branch: index });
            }
        }
        trees.append(&mut grown);
    }
    most
}
