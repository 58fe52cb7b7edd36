//! When Newton's method on the equations of a step has converged, and when to give it up.
//!
//! An iteration whose corrections shrink by the contraction rate `r` has `r / (1 - r)` times the
//! last one still to come. It ends when that is below a goal (Hairer and Wanner, *Solving Ordinary
//! Differential Equations II*, section IV.8). Norms are in tolerances.

use super::{StepFailure, Workspace};
use crate::model::system::Dynamics;
use crate::scalar::Lanes;

/// A step of fixed size cannot be tried again, so its iteration is given every chance.
pub const FIXED_STEP_LIMIT: usize = 100;
/// Its goal, in roundings: the result should not depend on the tolerance.
const FIXED_STEP_GOAL: f64 = 0.25;
/// Above this rate a fresh Jacobian or a shorter step is cheaper than going on.
const SLOW_RATE: f64 = 0.25;
/// Above this rate, small corrections are rounding and not slow convergence.
const STALLED_RATE: f64 = 0.5;
/// Stalled corrections of this size are harmless, whatever their cause.
const HARMLESS: f64 = 1e-3;
/// A first correction of this fraction of the goal ends an iteration whose rate is unknown.
const NEGLIGIBLE: f64 = 1e-3;
/// The rate to expect when nothing is known; it lets only a negligible correction pass.
pub const UNKNOWN_RATE: f64 = 1.0 / (1.0 + NEGLIGIBLE);
/// Coupling between unknowns of unlike size can make the second correction look large, so this many
/// are granted to any iteration that shrinks at all; more with a fixed step.
const GRACE_ITERATIONS: usize = 2;
const FIXED_STEP_GRACE: usize = 20;
/// The factors for the step size after an iteration that was slow, and after one whose corrections
/// at least doubled. The rate is about proportional to the step.
pub const AFTER_SLOW: f64 = 0.5;
const AFTER_DIVERGENCE: f64 = 0.3;
const DIVERGENT_RATE: f64 = 2.0;
/// The factor, between those two, where they are not told apart.
pub const AFTER_FAILURE: f64 = 0.4;

/// What a method asks of its iteration.
#[derive(Clone, Copy)]
pub struct StoppingRule {
    /// The error that may remain.
    pub goal: f64,
    /// The most iterations.
    pub limit: usize,
    /// Measured rates count as at least this.
    pub least_rate: f64,
}

impl StoppingRule {
    /// The same rule, asking no more than `rounding` allows; with a fixed step size, just that.
    #[cfg_attr(optimised, inline(always))]
    pub fn attainable(self, rounding: f64, is_fixed: bool) -> Self {
        if is_fixed {
            Self { goal: FIXED_STEP_GOAL * rounding, limit: FIXED_STEP_LIMIT, ..self }
        } else {
            Self { goal: self.goal.max(rounding), ..self }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_met_at<L: Lanes>(&self, norm: L, rate: f64) -> L::Mask {
        (norm * norm.number(rate)).less_equal(norm.number(self.goal * (1.0 - rate)))
    }

    /// With the rate `norm / last_norm`, but without the division, for which a mispredicted branch
    /// would have to wait.
    #[cfg_attr(optimised, inline(always))]
    fn is_met_after<L: Lanes>(&self, norm: L, last_norm: L) -> L::Mask {
        self.is_met_at(norm, self.least_rate)
            & (norm * norm).less_equal(norm.number(self.goal) * (last_norm - norm))
    }
}

/// Whether an iteration can take a fresh Jacobian on its way, which decides when it is hopeless.
#[derive(Clone, Copy, PartialEq)]
pub enum Jacobian {
    /// The rate will not improve.
    Frozen,
    /// The rate may improve, so only divergence is a reason to stop early.
    Renewable,
}

/// The state of one system's iteration.
#[derive(Clone, Copy)]
pub struct Newton {
    rule: StoppingRule,
    pub iterations: usize,
    /// By how much the last iteration shrank the correction; zero after the first.
    pub rate: f64,
    pub first_norm: f64,
    /// Whether some iteration with a renewable Jacobian was slow.
    pub was_slow: bool,
    last_norm: f64,
}

impl Newton {
    #[cfg_attr(optimised, inline(always))]
    pub fn new<Y: Dynamics>(work: &Workspace<Y>, rule: StoppingRule) -> Self {
        let rule = rule.attainable(work.tolerances.rounding(), work.is_fixed);
        Self { rule, iterations: 0, rate: 0.0, first_norm: 0.0, was_slow: false, last_norm: 0.0 }
    }

    /// Changes the rule of an iteration that is under way.
    pub fn set_rule<Y: Dynamics>(&mut self, work: &Workspace<Y>, rule: StoppingRule) {
        self.rule = Self::new(work, rule).rule;
    }

    pub fn is_slow(&self) -> bool {
        self.rate > SLOW_RATE
    }

    /// Whether a correction of this norm ends the iteration, or the failure if it is hopeless.
    /// `expected_rate` stands in for the rate after the first correction.
    #[cfg_attr(optimised, inline(always))]
    pub fn has_converged<Y: Dynamics>(
        &mut self,
        norm: f64,
        expected_rate: f64,
        jacobian: Jacobian,
        work: &Workspace<Y>,
    ) -> Result<bool, StepFailure> {
        self.iterations += 1;
        let last_norm = core::mem::replace(&mut self.last_norm, norm);
        if self.iterations == 1 {
            self.first_norm = norm;
            if self.rule.is_met_at(norm, expected_rate) {
                return Ok(true);
            }
            return if norm < f64::INFINITY { Ok(false) } else { Err(StepFailure::BREAKDOWN) };
        }
        self.rate = norm / last_norm;
        if self.rule.is_met_after(norm, last_norm) {
            Ok(true)
        } else if jacobian == Jacobian::Renewable {
            self.judge_renewable(norm, work)
        } else if (norm < SLOW_RATE * last_norm) & (self.iterations < self.rule.limit) {
            Ok(false)
        } else {
            self.judge_frozen(norm, work)
        }
    }

    /// Goes on only if the present rate reaches the goal within the limit.
    #[inline(never)]
    fn judge_frozen<Y: Dynamics>(
        &mut self,
        norm: f64,
        work: &Workspace<Y>,
    ) -> Result<bool, StepFailure> {
        let left = self.rule.limit.saturating_sub(self.iterations);
        let remaining = (0..=left).fold(norm, |norm, _| norm * self.rate);
        if left > 0 && remaining <= self.rule.goal * (1.0 - self.rate) {
            return Ok(false);
        }
        if norm <= work.rounding_level() || (self.rate > STALLED_RATE && norm <= work.noise_level())
        {
            self.rate = 0.0;
            return Ok(true);
        }
        let grace = if work.is_fixed { FIXED_STEP_GRACE } else { GRACE_ITERATIONS };
        if self.iterations <= grace && self.rate < 1.0 {
            return Ok(false);
        }
        let factor = if self.rate < DIVERGENT_RATE { AFTER_SLOW } else { AFTER_DIVERGENCE };
        Err(StepFailure::NoConvergence(factor))
    }

    #[cfg_attr(optimised, inline(always))]
    fn judge_renewable<Y: Dynamics>(
        &mut self,
        norm: f64,
        work: &Workspace<Y>,
    ) -> Result<bool, StepFailure> {
        if !norm.is_finite() {
            return Err(StepFailure::BREAKDOWN);
        }
        // A fixed step settles for a harmless size only when rounding level seems out of reach.
        let is_late = !work.is_fixed || self.iterations > FIXED_STEP_LIMIT / 2;
        if self.rate > STALLED_RATE
            && ((is_late && norm <= HARMLESS) || norm <= work.rounding_level())
        {
            return Ok(true);
        }
        self.was_slow |= self.is_slow();
        let diverges =
            !work.is_fixed && self.iterations > GRACE_ITERATIONS && norm > self.first_norm;
        if diverges || self.iterations >= self.rule.limit {
            return Err(StepFailure::NoConvergence(AFTER_FAILURE));
        }
        Ok(false)
    }
}

/// [`Newton`] with a system in each lane: the same rule, kept in masks since lanes end at unlike times.
///
/// An attempt makes only a few iterations. A lane that needs more stays open and goes on in the next
/// attempt, with a fresh Jacobian, while the others take new steps.
#[cfg(feature = "std")]
pub struct LaneNewton<L: Lanes> {
    rule: StoppingRule,
    /// The lanes that are still iterating.
    pub is_open: L::Mask,
    pub has_converged: L::Mask,
    /// By how much each lane's last iteration shrank the correction; zero after the first.
    pub rate: L,
    iterations: L,
    last_norm: L,
}

#[cfg(feature = "std")]
impl<L: Lanes> LaneNewton<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L, rule: StoppingRule) -> Self {
        let none = zero.less(zero);
        Self {
            rule,
            is_open: none,
            has_converged: none,
            rate: zero,
            iterations: zero,
            last_norm: zero,
        }
    }

    /// Begins an attempt in the `sound` lanes, and fails the others.
    #[cfg_attr(optimised, inline(always))]
    pub fn begin(&mut self, sound: L::Mask) {
        self.iterations = L::select(self.is_open, self.iterations, self.rate.number(0.0));
        (self.is_open, self.has_converged) = (sound, sound & !sound);
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn judge(&mut self, norm: L) {
        let (zero, one) = (norm.number(0.0), norm.number(1.0));
        let is_first = self.iterations.equal(zero);
        let is_met = self.rule.is_met_at(norm, UNKNOWN_RATE)
            | (!is_first & self.rule.is_met_after(norm, self.last_norm));
        let rate = L::select(is_first, norm * zero, norm / self.last_norm);
        self.iterations = self.iterations + one;
        let has_grace = self.iterations.less_equal(zero.number(GRACE_ITERATIONS as f64));
        let is_hopeful = rate.less(L::select(has_grace, one, zero.number(SLOW_RATE)))
            & self.iterations.less(zero.number(self.rule.limit as f64));
        self.has_converged = self.has_converged | (self.is_open & is_met);
        self.rate = L::select(self.is_open, rate, self.rate);
        self.is_open = self.is_open & !is_met & is_hopeful;
        self.last_norm = norm;
    }
}
