//! Newton's method with a fresh Jacobian at every stage and iteration, for three stages.
//!
//! Where the stiff directions turn with the solution, one Jacobian for the whole step fails unless
//! the step is tiny (Kramer, *Convergence results for linear multistep methods for quasi-singular
//! perturbed problem systems*). The method itself keeps its order; only the iteration must change.

use super::tableau::{slope_shares, tableau};
use crate::linear::block::Block;
use crate::linear::field::Field;
use crate::linear::planned::{Matrices, Planned};
use crate::method::{Trouble, Work};
use crate::model::first_not_finite;
use crate::model::system::{Slots, System, Vector};
use crate::scalar::{Four, Lanes, Real};
use crate::storage::Array;
use crate::storage::rolled;
use crate::time::Step;

/// The error that may remain, in tolerances.
const GOAL: f64 = 0.01;

struct StageMatrices<'a, Y: System> {
    work: &'a Work<Y>,
    jacobians: &'a [Four<Y::Real>],
}

impl<Y: System> Matrices<Four<Y::Real>> for &StageMatrices<'_, Y> {
    fn mass(&self, slot: usize) -> Four<Y::Real> {
        Four([self.work.system.mass()[slot]; 4])
    }
    fn jacobian(&self, slot: usize) -> Four<Y::Real> {
        self.jacobians[slot]
    }
    fn weight(&self, variable: usize) -> Four<Y::Real> {
        Four([self.work.weights.direct[variable]; 4])
    }
    fn inverse_weight(&self, variable: usize) -> Four<Y::Real> {
        Four([self.work.weights.inverse[variable]; 4])
    }
}

/// Iterates on the increments in the first three lanes, and leaves the probe's in the fourth.
#[inline(never)]
pub fn solve<Y: System>(
    work: &mut Work<Y>,
    step: &Step,
    increments: &mut Vector<Y, Four<Y::Real>>,
) -> Result<(), Trouble> {
    let (nodes, zero) = (&tableau(3).nodes, Four([Y::Real::ZERO; 4]));
    let shares = [0, 1, 2].map(|stage| slope_shares(3, nodes[stage]));
    let shift = Block([0, 1, 2].map(|column| {
        zero.gather(|row| Real::of(shares.get(row).map_or(0.0, |row| row[column] / step.size)))
    }));
    let nothing = Block([zero; 3]);
    let mut factors = Planned::<Y::Pattern, _>::new(nothing);
    let mut jacobians: Array<Slots<Y>, _> = Array::filled(zero);
    let mut scratch: Array<Y::Scratch, _> = Array::filled(Y::Real::ZERO);
    let [mut residual, mut correction, mut room]: [Vector<Y, _>; 3] =
        core::array::from_fn(|_| Array::filled(nothing));
    let mut mass_slopes: Vector<Y> = Array::filled(Y::Real::ZERO);

    let rounding = Y::Real::EPSILON / work.tolerances.tightest;
    let (goal, limit) = if work.is_fixed { (rounding, 100) } else { (GOAL, 16) };
    let goal = goal.max(16.0 * rounding).max(work.rounding_level() / 16.0);
    let mut last_norm = f64::INFINITY;
    for _ in 0..limit {
        residual.fill(nothing);
        for stage in rolled(3) {
            for i in rolled(increments.len()) {
                work.candidate[i] = work.state[i] + increments[i].0[stage];
                work.error[i] = (0..3)
                    .fold(Y::Real::ZERO, |sum, j| sum + shift.0[j].0[stage] * increments[i].0[j]);
            }
            work.system.mass_times(&work.error, &mut mass_slopes, &mut scratch);
            let t = step.at(nodes[stage]);
            work.system.rhs(t, &work.candidate, &mut work.error);
            if let Some(equation) = first_not_finite(&work.error) {
                return Err(Trouble::NotFinite(equation));
            }
            for i in rolled(increments.len()) {
                residual[i].0[0].0[stage] = work.error[i] - mass_slopes[i];
            }
            work.system.jacobian(t, &work.candidate, &mut work.jacobian);
            for (out, &slope) in jacobians.iter_mut().zip(&*work.jacobian) {
                out.0[stage] = if slope.get().is_finite() { slope } else { Y::Real::ZERO };
            }
        }

        factors.factor(
            shift,
            &StageMatrices { work, jacobians: &jacobians },
            [&mut room, &mut correction],
        );
        factors.solve(&residual, &mut correction);
        work.stats.rhs_evaluations += 3;
        work.stats.jacobian_evaluations += 3;
        work.stats.linear_solves += 1;
        work.count_factorisation(false);

        for i in rolled(increments.len()) {
            increments[i] = increments[i] + correction[i].0[0];
            work.error[i] = correction[i].0[0].size().total();
        }
        let norm = work.norm(&work.error) / 3.0;
        // Off the slow manifold the Jacobian has a large spurious eigenvalue that stalls the slow
        // unknowns, so one small correction proves nothing. It puts the iterate on the manifold, though.
        if norm <= goal && last_norm <= goal.max(GOAL) {
            let basis = crate::method::lagrange_basis(&nodes[..2], nodes[3]).skip(1);
            increments.iter_mut().for_each(|values| values.0[3] = Y::Real::ZERO);
            for (stage, share) in basis.enumerate() {
                increments.iter_mut().for_each(|values| {
                    values.0[3] = values.0[3] + Y::Real::of(share) * values.0[stage]
                });
            }
            return Ok(());
        }
        if !norm.is_finite() {
            break;
        }
        last_norm = norm;
    }
    Err(Trouble::NoConvergence(0.5))
}
