//! Solving `M (slope + shift e) = phi(t, value + e)` for the correction `e`.
//!
//! Where the planned LU is cheap, every iteration is a true Newton step, and one is mostly enough.
//! Where it is costly, the factors are kept while they serve.

use super::is_lu_costly;
use crate::linear::LinearSolver;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::dispatch::Instructions;
use crate::scalar::{One, Real, Scalar};
use crate::step::allowance::Allowance;
use crate::step::newton::{Jacobian, Newton, StoppingRule};
use crate::step::{Evaluator, LinearSolverOf, Reserve, StepFailure, Workspace};
use crate::storage::Array;

/// The fraction of a step's tolerance that the iteration may leave. The predictor amplifies it.
const GOAL: f64 = 0.03;
/// True Newton steps that have not converged after this many never will.
const LIMIT: usize = 7;
/// Where stiff directions turn, a point just off the slow manifold has a Jacobian that hides the
/// slow error. Only an iteration that goes much further uncovers it.
const FULL_GOAL: f64 = 1e-9;
const FULL_LIMIT: usize = 12;
/// How much the error estimate commonly amplifies rounding, over the error aimed at.
const AMPLIFICATION: f64 = 10.0;
/// An unchecked rate is doubled in each step from at least this, so that it is soon measured again.
const LEAST_RATE: f64 = 2e-5;
/// The same two where factors are kept, and the rate at which they are renewed.
const KEPT_GOAL: f64 = 0.25;
const KEPT_LEAST_RATE: f64 = 5e-4;
const STALE_RATE: f64 = 0.1;
/// Kept factors serve while the shift is within this fraction of theirs.
const SHIFT_MISMATCH: f64 = 0.03;
/// An old measure of the drift fades by this factor at each factorisation, or factors that are never
/// kept would never be measured again.
const DRIFT_FADING: f64 = 0.85;
/// If one correction changes the response of a step by this fraction, the stiff directions turn.
const TURNING_FRACTION: f64 = 0.3;
/// How many solves take the full iteration after one that went badly, where the LU is costly and
/// where it is cheap. Each of them may renew the count.
const WARY_SOLVES: [usize; 2] = [2, 20];

#[cfg_attr(optimised, inline(always))]
fn stopping_rule(goal: f64, limit: usize, allowance: &Allowance) -> StoppingRule {
    StoppingRule { goal: goal * allowance.value, limit, least_rate: 0.0 }
}

type Column<Y, I> = Vector<Y, One<<Y as Dynamics>::Real, I>>;

#[derive(Clone)]
pub struct Corrector<Y: Dynamics, I: Instructions> {
    /// The prediction, and after a solve the solution.
    pub value: Vector<Y>,
    pub slope: Vector<Y>,
    pub correction: Vector<Y>,
    argument: Column<Y, I>,
    residual: Column<Y, I>,
    change: Column<Y, I>,
    evaluator: Evaluator<Y, One<Y::Real, I>>,
    pub factors: LinearSolverOf<Y, One<Y::Real, I>>,
    reserve: Reserve<Y, One<Y::Real, I>>,
    /// The shift that was factored, or zero.
    factored_shift: f64,
    /// For how many solves the factors have been kept, and what each adds to the rate.
    age: f64,
    drift: f64,
    /// The rate to expect of a true Newton step, for a correction up to `trusted_norm`.
    expected_rate: f64,
    trusted_norm: f64,
    is_full_newton: bool,
    /// How many more solves take the full iteration, after one that went badly.
    wary_solves: usize,
}

impl<Y: Dynamics, I: Instructions> Corrector<Y, I> {
    const WARY_SOLVES: usize = WARY_SOLVES[!is_lu_costly::<Y>() as usize];

    #[cfg_attr(optimised, inline(always))]
    pub fn new(is_full_newton: bool, instructions: I) -> Self {
        let zero = instructions.one_zero();
        Self {
            value: Array::filled(Y::Real::ZERO),
            slope: Array::filled(Y::Real::ZERO),
            correction: Array::filled(Y::Real::ZERO),
            argument: Array::filled(zero),
            residual: Array::filled(zero),
            change: Array::filled(zero),
            evaluator: Evaluator::new(zero),
            factors: LinearSolver::new(zero),
            reserve: Default::default(),
            factored_shift: 0.0,
            age: 0.0,
            drift: 0.0,
            expected_rate: 1.0,
            trusted_norm: 1.0,
            is_full_newton,
            wary_solves: 0,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn like(&self) -> One<Y::Real, I> {
        self.change[0]
    }

    /// Drops what earlier solves have taught.
    #[cfg_attr(optimised, inline(always))]
    pub fn forget(&mut self) {
        (self.factored_shift, self.expected_rate) = (0.0, 1.0);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn solve(
        &mut self,
        work: &mut Workspace<Y>,
        t: f64,
        shift: f64,
        allowance: &Allowance,
    ) -> Result<(), StepFailure> {
        let outcome = self.like().separately(
            #[cfg_attr(optimised, inline(always))]
            || self.iterate(work, t, shift, allowance),
        );
        outcome.inspect_err(|failure| {
            self.forget();
            if matches!(failure, StepFailure::NoConvergence(_)) {
                self.wary_solves = Self::WARY_SOLVES;
            }
        })
    }

    #[cfg_attr(optimised, inline(always))]
    fn iterate(
        &mut self,
        work: &mut Workspace<Y>,
        t: f64,
        shift: f64,
        allowance: &Allowance,
    ) -> Result<(), StepFailure> {
        let like = self.like();
        let is_full = self.is_full_newton || self.wary_solves > 0;
        let keeps_factors = is_lu_costly::<Y>() && !is_full;
        let usual_goal = if keeps_factors { KEPT_GOAL } else { GOAL };
        let (goal, limit) = if is_full { (FULL_GOAL, FULL_LIMIT) } else { (usual_goal, LIMIT) };
        let mut newton = Newton::new(work, stopping_rule(goal, limit, allowance));
        self.wary_solves = self.wary_solves.saturating_sub(1);
        self.age += 1.0;
        let mut is_stale = !keeps_factors
            || (self.factored_shift / shift - 1.0).abs() > SHIFT_MISMATCH
            || self.drift * self.age > STALE_RATE;
        self.correction.fill(Y::Real::ZERO);
        loop {
            if is_stale {
                let is_compared = newton.iterations == 1 && !keeps_factors && !self.is_full_newton;
                let before = if is_compared { self.response(work) } else { 0.0 };
                work.system.jacobian(t, &self.value, &mut work.jacobian);
                work.stats.jacobian_evaluations += 1;
                let scratch = [&mut self.residual, &mut self.change];
                let pencil = &mut work.pencil(true);
                self.factors.factor(like.number(shift), pencil, &mut self.reserve, scratch)?;
                work.count_factorisation(self.factors.is_pivoted());
                (self.factored_shift, self.age) = (shift, 0.0);
                self.drift *= DRIFT_FADING;
                if is_compared && (self.response(work) - before).abs() > TURNING_FRACTION * before {
                    newton.set_rule(work, stopping_rule(FULL_GOAL, FULL_LIMIT, allowance));
                    self.wary_solves = Self::WARY_SOLVES;
                }
            }
            if newton.iterations == 0 && allowance.is_near_rounding(work, AMPLIFICATION) {
                self.admit_rounding(work, allowance);
            }
            self.evaluate(work, t);
            self.factors.solve(&mut self.reserve, &self.residual, &mut self.change);
            work.stats.linear_solves += 1;
            for i in 0..self.value.len() {
                let change = self.change[i].0;
                self.value[i] = self.value[i] + change;
                self.slope[i] = self.slope[i] + Y::Real::of(shift) * change;
                self.correction[i] = self.correction[i] + change;
            }
            let norm = work.largest_scaled(|i| self.change[i].0);
            if norm.is_nan() {
                return Err(self.explain());
            }
            // Newton's rate grows in proportion to the first correction.
            let expected_rate = if is_full || work.is_fixed || Y::JUMPS {
                1.0
            } else if keeps_factors {
                (self.expected_rate + self.drift * self.age).min(1.0)
            } else {
                (self.expected_rate * (norm / self.trusted_norm).max(1.0)).min(1.0)
            };
            if newton.has_converged(norm, expected_rate, Jacobian::Renewable, work)? {
                break;
            }
            is_stale = !keeps_factors || newton.is_slow();
        }
        if keeps_factors && newton.iterations == 2 && self.age > 0.0 {
            (self.drift, self.expected_rate) = (newton.rate / self.age, KEPT_LEAST_RATE);
        } else if newton.iterations == 1 {
            self.expected_rate *= 2.0;
        } else {
            self.expected_rate = if newton.iterations == 2 {
                newton.rate.max(if keeps_factors { KEPT_LEAST_RATE } else { LEAST_RATE })
            } else {
                1.0
            };
            self.trusted_norm = newton.first_norm;
        }
        if !keeps_factors && newton.was_slow {
            self.wary_solves = Self::WARY_SOLVES;
        }
        if keeps_factors && newton.iterations > 2 {
            self.factored_shift = 0.0;
        }
        Ok(())
    }

    /// Writes `phi - M slope` to `residual`.
    #[cfg_attr(optimised, inline(always))]
    fn evaluate(&mut self, work: &mut Workspace<Y>, t: f64) {
        let t = self.like().number(t);
        self.argument.iter_mut().zip(&*self.value).for_each(|(out, &value)| out.0 = value);
        self.evaluator.rhs(&mut work.system, 1, t, &self.argument, &mut self.residual);
        work.stats.rhs_evaluations += 1;
        self.argument.iter_mut().zip(&*self.slope).for_each(|(out, &slope)| out.0 = slope);
        let inertia =
            self.evaluator.mass_times(&work.system, &work.mass, &self.argument, &mut self.change);
        for i in 0..inertia.len() {
            self.residual[i] = self.residual[i] - inertia[i];
        }
    }

    /// The size of what a step does to an error of the size of the tolerances. If one correction
    /// changes it much, the stiff directions turn.
    #[inline(never)]
    fn response(&mut self, work: &mut Workspace<Y>) -> f64 {
        self.like().separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                self.argument
                    .iter_mut()
                    .zip(&*work.weights.direct)
                    .for_each(|(out, &weight)| out.0 = weight);
                let error = self.evaluator.mass_times(
                    &work.system,
                    &work.mass,
                    &self.argument,
                    &mut self.residual,
                );
                self.factors.solve(&mut self.reserve, error, &mut self.change);
                work.stats.linear_solves += 1;
                work.largest_scaled(|i| self.change[i].0)
            },
        )
    }

    #[cold]
    fn admit_rounding(&mut self, work: &mut Workspace<Y>, allowance: &Allowance) {
        Allowance::rounding_of_equations(work, &mut self.residual);
        self.factors.solve(&mut self.reserve, &self.residual, &mut self.change);
        allowance.admit(work, &self.change, AMPLIFICATION);
    }

    #[cold]
    fn explain(&self) -> StepFailure {
        let equation = self.residual.iter().position(|value| !value.0.get().is_finite());
        equation.map_or(StepFailure::BREAKDOWN, StepFailure::NotFinite)
    }
}
