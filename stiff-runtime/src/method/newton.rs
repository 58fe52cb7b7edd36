//! When to end a Newton iteration that may take a fresh Jacobian on its way.

use super::{Trouble, Work};
use crate::model::system::System;
use crate::scalar::Real;

/// A step of fixed size cannot be tried again, so its iteration is given every chance.
const FIXED_STEP_LIMIT: usize = 100;
/// Above this rate a fresh Jacobian pays.
const SLOW_RATE: f64 = 0.25;

/// The state of one iteration. Norms are in tolerances.
pub struct Newton {
    /// The error that may remain.
    goal: f64,
    limit: usize,
    pub iterations: usize,
    /// By how much the last iteration shrank the correction.
    pub rate: f64,
    pub first_norm: f64,
    /// Whether some iteration was slow.
    pub has_wandered: bool,
    last_norm: f64,
}

impl Newton {
    /// With a fixed step size, `goal` and `limit` give way to convergence down to rounding.
    #[inline(always)]
    pub fn new<Y: System>(work: &Work<Y>, goal: f64, limit: usize) -> Self {
        let rounding = Y::Real::EPSILON / work.tolerances.tightest;
        let (goal, limit) = if work.is_fixed {
            (0.25 * rounding, FIXED_STEP_LIMIT)
        } else {
            (goal.max(rounding), limit)
        };
        Self {
            goal,
            limit,
            iterations: 0,
            rate: 0.0,
            first_norm: 0.0,
            has_wandered: false,
            last_norm: 0.0,
        }
    }

    /// Demands more of an iteration that is under way.
    pub fn tighten<Y: System>(&mut self, work: &Work<Y>, goal: f64, limit: usize) {
        let strict = Self::new(work, goal, limit);
        (self.goal, self.limit) = (strict.goal, strict.limit);
    }

    pub fn is_slow(&self) -> bool {
        self.rate > SLOW_RATE
    }

    /// Whether a correction of this norm ends the iteration. `expected_rate` stands in for the rate
    /// after the first correction; one if nothing is known.
    #[inline(always)]
    pub fn has_converged<Y: System>(
        &mut self,
        norm: f64,
        expected_rate: f64,
        work: &Work<Y>,
    ) -> Result<bool, Trouble> {
        self.iterations += 1;
        let rate = if self.iterations == 1 {
            self.first_norm = norm;
            expected_rate
        } else {
            self.rate = norm / self.last_norm;
            self.rate
        };
        self.last_norm = norm;
        // The corrections still to come sum to `norm * rate / (1 - rate)`.
        if norm == 0.0 || norm * rate <= self.goal * (1.0 - rate) {
            return Ok(true);
        }
        if !norm.is_finite() {
            return Err(Trouble::NoConvergence(0.25));
        }
        if self.rate > 0.5 && norm <= self.noise(work) {
            return Ok(true);
        }
        self.has_wandered |= self.is_slow();
        let diverges = !work.is_fixed && self.iterations > 2 && norm > self.first_norm;
        if diverges || self.iterations >= self.limit {
            return Err(Trouble::NoConvergence(0.4));
        }
        Ok(false)
    }

    /// Corrections that no longer shrink at this size are rounding, not slowness.
    #[cold]
    fn noise<Y: System>(&self, work: &Work<Y>) -> f64 {
        let is_late = !work.is_fixed || self.iterations > FIXED_STEP_LIMIT / 2;
        if is_late { work.rounding_level().max(1e-3) } else { work.rounding_level() }
    }
}
