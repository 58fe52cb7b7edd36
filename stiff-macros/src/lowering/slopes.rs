//! The directions in which the runtime may move a state onto the invariants.
//!
//! A constraint is enforced through the algebraic unknowns. A variable that they do not reach as soon as they
//! reach the constraint has no part in that, and must not be moved: it may be a conserved charge, or a drive.

use super::Invariant;
use crate::graph::{Gradient, Graph, ZERO, uses};
use crate::model::Equation;
use crate::system::System;
use std::collections::{BTreeMap, VecDeque};

/// For each unknown, how often it must be differentiated before an algebraic unknown appears.
fn distances(equations: &[Equation], system: &System) -> Vec<usize> {
    let (mut distances, mut drives) = (vec![0; equations.len()], vec![Vec::new(); equations.len()]);
    for (equation, row) in equations.iter().zip(&system.jacobian) {
        for &(unknown, _) in &equation.mass {
            distances[unknown] = usize::MAX;
            row.iter().for_each(|entry| drives[entry.0].push(unknown));
        }
    }
    let mut pending: VecDeque<usize> =
        (0..distances.len()).filter(|&own| distances[own] == 0).collect();
    while let Some(unknown) = pending.pop_front() {
        for &driven in &drives[unknown] {
            if distances[driven] == usize::MAX {
                distances[driven] = distances[unknown] + 1;
                pending.push_back(driven);
            }
        }
    }
    distances
}

/// The gradients of the invariants in the unknowns that may move.
pub fn find(
    graph: &mut Graph,
    equations: &[Equation],
    system: &System,
    invariants: &[Invariant],
) -> Vec<Gradient> {
    let (mut slopes, distances) =
        (graph.gradients(&system.invariants, uses::STATE), distances(equations, system));
    let counts: BTreeMap<usize, usize> =
        invariants.iter().map(|own| (own.equation, own.depth + 1)).collect();
    let mut may_move = vec![false; equations.len()];
    for (row, own) in slopes.iter_mut().zip(invariants) {
        row.retain(|entry| entry.1 != ZERO);
        // A sum of constraints that was differentiated further has taken this one with it.
        let nearest = row.iter().map(|entry| distances[entry.0]).min().unwrap_or(0);
        let reach = nearest.max(counts[&own.equation] - own.depth);
        row.iter().for_each(|entry| may_move[entry.0] |= distances[entry.0] <= reach);
    }
    slopes.iter_mut().for_each(|row| row.retain(|entry| may_move[entry.0]));
    slopes
}
