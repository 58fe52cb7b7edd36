//! Moving a state onto the constraints that were differentiated, at a start or a restart.
//!
//! Where the algebraic unknowns act at once on such a constraint, as forces do on speeds and currents on
//! charges, an impulse in them restores it. That conserves momentum and charge, and is the least change
//! in the measure of the masses. The other constraints get the least change of the variables over their
//! scales.

use super::Workspace;
use super::consistent::{Projection, linearise};
use crate::base::Error;
use crate::linear::entries;
use crate::model::system::{Dynamics, Metric, Vector};
use crate::scalar::{Lanes, Real};
use crate::storage::rolled;

const MOST_ITERATIONS: usize = 200;
const MOST_HALVINGS: usize = 30;
/// A change below this many tolerances is the last.
const SETTLED: f64 = 1e-3;
/// One within so many is the error of a step, and no jump.
const DRIFT: f64 = 1.0;

/// The change that an impulse makes, with the matrix of the consistent values and the Jacobian in `work`.
fn impulse<Y: Dynamics>(
    projection: &mut Projection<Y>,
    work: &mut Workspace<Y>,
    t: f64,
    u: &[Y::Real],
    change: &mut Vector<Y>,
) {
    let (mut right, mut impulses) = (change.clone(), change.clone());
    work.system.last_invariants(t, u, &mut right);
    projection.solve(&right, &mut impulses);
    right.fill(Y::Real::ZERO);
    for (equation, variable, slot) in
        entries::<Y::Pattern>().filter(|own| work.jacobian[own.2].get().is_finite())
    {
        right[equation] = right[equation] - work.jacobian[slot] * impulses[variable];
    }
    projection.replaced().for_each(|equation| right[equation] = Y::Real::ZERO);
    projection.solve(&right, change);
    // The algebraic unknowns are solved for afterwards.
    let mut has_mass = right;
    has_mass.fill(Y::Real::ZERO);
    entries::<Y::Pattern>()
        .for_each(|(_, own, slot)| has_mass[own] = has_mass[own] + work.mass[slot].magnitude());
    rolled(change.len())
        .filter(|&i| has_mass[i] == Y::Real::ZERO)
        .for_each(|i| change[i] = Y::Real::ZERO);
}

/// Writes the step from a state. It is told whether to linearise anew.
type Proposal<'a, Y> =
    dyn FnMut(&mut Workspace<Y>, &[<Y as Dynamics>::Real], bool, &mut Vector<Y>) + 'a;

/// Repeats the steps that `step` proposes, damped until the next is shorter. Tells whether they have converged.
fn iterate<Y: Dynamics>(work: &mut Workspace<Y>, step: &mut Proposal<Y>) -> bool {
    let [mut change, mut trial, mut next] = [(); 3].map(|()| work.state.clone());
    'iteration: for _ in 0..MOST_ITERATIONS {
        trial.clone_from(&work.state);
        step(work, &trial, true, &mut change);
        let (size, mut damping) = (work.norm(&change), 1.0);
        for _ in 0..MOST_HALVINGS {
            rolled(trial.len())
                .for_each(|i| trial[i] = work.state[i] + Y::Real::of(damping) * change[i]);
            if size < SETTLED {
                work.state.clone_from(&trial);
                return true;
            }
            step(work, &trial, false, &mut next);
            if work.norm(&next) < size {
                work.state.clone_from(&trial);
                work.weigh_state();
                continue 'iteration;
            } else if size < work.rounding_level().max(work.noise_level()) {
                return true;
            }
            damping *= 0.5;
        }
        break;
    }
    false
}

/// Moves the differential unknowns of `work.state`.
#[inline(never)]
pub fn restore<Y: Dynamics>(work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
    let (mut change, weights) = (work.state.clone(), work.weights.direct.clone());
    let mut in_tolerances = |work: &mut Workspace<Y>, u: &[Y::Real], _, change: &mut Vector<Y>| {
        work.system.least_change(
            t,
            u,
            Metric { weights: Some(&weights), takes_last: true },
            change,
        );
    };
    in_tolerances(work, &change.clone(), true, &mut change);
    if work.norm(&change) <= DRIFT && iterate(work, &mut in_tolerances) {
        return Ok(());
    }
    let projection = &mut Projection::<Y>::new();
    projection.analyse(&work.mass);
    let least = |takes_last| {
        move |work: &mut Workspace<Y>, u: &[Y::Real], _, change: &mut Vector<Y>| {
            work.system.least_change(t, u, Metric { weights: None, takes_last }, change);
        }
    };
    if Y::HIDDEN.invariants.iter().any(|own| !own.is_last) {
        iterate(work, &mut least(false));
    }
    let mut is_regular = true;
    iterate(work, &mut |work, u, is_new, change| {
        is_regular = if is_new { linearise(projection, work, t).is_ok() } else { is_regular };
        if is_regular {
            impulse(projection, work, t, u, change)
        } else {
            change.fill(Real::of(f64::NAN))
        }
    });
    // This has nothing left to do, unless the guesses of the algebraic unknowns allow no impulse.
    if iterate(work, &mut least(true)) {
        Ok(())
    } else {
        Err(work.system.off_invariants(t, &work.state))
    }
}
