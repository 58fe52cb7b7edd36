//! When to end a simplified Newton iteration.

use super::tuning::{self, FIRST_RATE, LOWEST_RATE, NEGLIGIBLE};
use crate::method::Work;
use crate::model::system::System;
use crate::scalar::Real;

pub enum Verdict {
    Continue,
    Converged,
    /// The step should shrink by this factor.
    TooSlow(f64),
}

/// The state of one iteration. Norms are in tolerances.
#[derive(Clone, Copy)]
pub struct Convergence {
    /// The error that may remain.
    goal: f64,
    /// The largest first correction that needs no second.
    first_goal: f64,
    limit: usize,
    iterations: usize,
    /// By how much the last iteration shrank the correction; zero after the first.
    pub rate: f64,
    last_norm: f64,
}

impl Convergence {
    #[inline(always)]
    pub fn new<Y: System>(work: &Work<Y>, s: usize) -> Self {
        let rounding = Y::Real::EPSILON / work.tolerances.tightest;
        let (goal, limit) = if work.is_fixed {
            (0.25 * rounding, 100)
        } else {
            (tuning::newton_goal(s).max(rounding), tuning::most_iterations(s))
        };
        let first_goal = goal * (1.0 / FIRST_RATE - 1.0);
        Self { goal, first_goal, limit, iterations: 0, rate: 0.0, last_norm: 0.0 }
    }

    /// Assumes no rate. A Jacobian that is far too steep makes a small first correction too.
    #[inline(always)]
    pub fn distrust(&mut self) {
        self.first_goal = NEGLIGIBLE * self.goal;
    }

    #[inline(always)]
    pub fn has_measured_rate(&self) -> bool {
        self.iterations > 1
    }

    /// The corrections still to come sum to `norm * rate / (1 - rate)`. The tests on that are
    /// written without the division, which a mispredicted branch would have to wait for.
    #[inline(always)]
    pub fn judge<Y: System>(&mut self, norm: f64, work: &Work<Y>) -> Verdict {
        self.iterations += 1;
        let last_norm = core::mem::replace(&mut self.last_norm, norm);
        if self.iterations == 1 {
            if norm <= self.first_goal {
                return Verdict::Converged;
            }
            return if norm < f64::INFINITY { Verdict::Continue } else { Verdict::TooSlow(0.3) };
        }
        self.rate = norm / last_norm;
        if (norm <= self.goal * (1.0 / LOWEST_RATE - 1.0))
            & (norm * norm <= self.goal * (last_norm - norm))
        {
            return Verdict::Converged;
        }
        if (norm < 0.25 * last_norm) & (self.iterations < self.limit) {
            return Verdict::Continue;
        }
        self.judge_slow(norm, work)
    }

    #[inline(never)]
    fn judge_slow<Y: System>(&mut self, norm: f64, work: &Work<Y>) -> Verdict {
        let left = self.limit.saturating_sub(self.iterations);
        let remaining = (0..=left).fold(norm, |norm, _| norm * self.rate);
        if left > 0 && remaining <= self.goal * (1.0 - self.rate) {
            return Verdict::Continue;
        }
        if norm <= work.rounding_level() || (self.rate > 0.5 && norm <= work.noise_level()) {
            self.rate = 0.0;
            return Verdict::Converged;
        }
        // Coupling between unknowns of unlike size can make the second correction look large.
        let patience = if work.is_fixed { 20 } else { 2 };
        if self.iterations <= patience && self.rate < 1.0 {
            return Verdict::Continue;
        }
        Verdict::TooSlow(if self.rate < 2.0 { 0.5 } else { 0.3 })
    }
}
