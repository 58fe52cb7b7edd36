//! Newton's method with a fresh Jacobian at every stage and iteration, for three stages.
//!
//! Where the stiff directions turn with the solution, one Jacobian for the whole step fails unless
//! the step is tiny (Kramer, *Convergence results for linear multistep methods for quasi-singular
//! perturbed problem systems*). The method itself keeps its order; only the iteration must change.

use super::tableau::{slope_weights, tableau};
use crate::base::Step;
use crate::linear::block::Block;
use crate::linear::field::Field;
use crate::linear::planned::Matrices;
use crate::linear::unguarded::Unguarded;
use crate::model::system::{Dynamics, Slots, Vector};
use crate::scalar::{Four, Lanes, Real, first_not_finite};
use crate::step::newton::{AFTER_SLOW, FIXED_STEP_LIMIT};
use crate::step::{Evaluator, StepFailure, Workspace};
use crate::storage::{Array, rolled};

/// The error that may remain, in tolerances.
const GOAL: f64 = 0.01;
/// The goal is at least this many roundings, and at least this fraction of the level that rounding
/// can reach at worst.
const GOAL_ROUNDINGS: f64 = 16.0;
const ROUNDING_LEVEL_FRACTION: f64 = 1.0 / 16.0;
/// The iteration converges quadratically once it is near, but may wander at first.
const MOST_ITERATIONS: usize = 16;

struct StageMatrices<'a, Y: Dynamics> {
    work: &'a Workspace<Y>,
    jacobians: &'a [Four<Y::Real>],
}

impl<Y: Dynamics> Matrices<Four<Y::Real>> for &StageMatrices<'_, Y> {
    fn mass(&self, slot: usize) -> Four<Y::Real> {
        Four([self.work.mass[slot]; 4])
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
pub fn solve<Y: Dynamics>(
    work: &mut Workspace<Y>,
    step: &Step,
    increments: &mut Vector<Y, Four<Y::Real>>,
) -> Result<(), StepFailure> {
    let (nodes, zero) = (&tableau(3).nodes, Four([Y::Real::ZERO; 4]));
    let weights = [0, 1, 2].map(|stage| slope_weights(3, nodes[stage]));
    let shift = Block([0, 1, 2].map(|column| {
        zero.gather(|row| Real::of(weights.get(row).map_or(0.0, |row| row[column] / step.size)))
    }));
    let nothing = Block([zero; 3]);
    let mut factors = Unguarded::<Y::Pattern, _>::new(nothing);
    let mut jacobians: Array<Slots<Y>, _> = Array::filled(zero);
    let mut evaluator = Evaluator::<Y, _>::new(Y::Real::ZERO);
    let [mut residual, mut correction, mut scratch]: [Vector<Y, _>; 3] =
        core::array::from_fn(|_| Array::filled(nothing));
    let mut buffer: Vector<Y> = Array::filled(Y::Real::ZERO);

    let rounding = work.tolerances.rounding();
    let (goal, limit) =
        if work.is_fixed { (rounding, FIXED_STEP_LIMIT) } else { (GOAL, MOST_ITERATIONS) };
    let goal =
        goal.max(GOAL_ROUNDINGS * rounding).max(ROUNDING_LEVEL_FRACTION * work.rounding_level());
    let mut last_norm = f64::INFINITY;
    for _ in 0..limit {
        residual.fill(nothing);
        for stage in rolled(3) {
            for i in rolled(increments.len()) {
                work.candidate[i] = work.state[i] + increments[i].0[stage];
                work.error[i] = (0..3)
                    .fold(Y::Real::ZERO, |sum, j| sum + shift.0[j].0[stage] * increments[i].0[j]);
            }
            let inertia = evaluator.mass_times(&work.system, &work.mass, &work.error, &mut buffer);
            rolled(inertia.len()).for_each(|i| residual[i].0[0].0[stage] = -inertia[i]);
            let t = step.at(nodes[stage]);
            work.system.rhs(t, &work.candidate, &mut work.error);
            if let Some(equation) = first_not_finite(&work.error) {
                return Err(StepFailure::NotFinite(equation));
            }
            for i in rolled(increments.len()) {
                residual[i].0[0].0[stage] = work.error[i] + residual[i].0[0].0[stage];
            }
            work.system.jacobian(t, &work.candidate, &mut work.jacobian);
            for (out, &slope) in jacobians.iter_mut().zip(&*work.jacobian) {
                out.0[stage] = if slope.get().is_finite() { slope } else { Y::Real::ZERO };
            }
        }

        factors.factor(
            shift,
            &StageMatrices { work, jacobians: &jacobians },
            [&mut scratch, &mut correction],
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
        // The usual stopping rule cannot serve: off the slow manifold the Jacobian has a large spurious
        // eigenvalue that stalls the slow unknowns, so a fast rate proves nothing. One small correction
        // puts the iterate on the manifold, though, and a second then tells the truth.
        if norm <= goal && last_norm <= goal.max(GOAL) {
            let basis = crate::base::interpolation::lagrange_basis(&nodes[..2], nodes[3]).skip(1);
            increments.iter_mut().for_each(|values| values.0[3] = Y::Real::ZERO);
            for (stage, weight) in basis.enumerate() {
                increments.iter_mut().for_each(|values| {
                    values.0[3] = values.0[3] + Y::Real::of(weight) * values.0[stage]
                });
            }
            return Ok(());
        }
        if !norm.is_finite() {
            break;
        }
        last_norm = norm;
    }
    Err(StepFailure::NoConvergence(AFTER_SLOW))
}
