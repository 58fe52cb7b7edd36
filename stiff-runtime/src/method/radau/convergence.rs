//! When to end a simplified Newton iteration.

use crate::knob;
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
    limit: usize,
    pub iterations: usize,
    /// By how much the last iteration shrank the correction.
    pub rate: f64,
    last_norm: f64,
}

impl Convergence {
    /// `expected_rate` stands in for the rate until one is measured.
    #[inline(always)]
    pub fn new<Y: System>(work: &Work<Y>, s: usize, expected_rate: f64) -> Self {
        let rounding = Y::Real::EPSILON / work.tolerances.tightest;
        let (goal, limit, rate) = if work.is_fixed {
            (0.25 * rounding, 100, 0.5)
        } else {
            (
                knob(s / 2 - 1, [0.03, 0.01, 0.003][s / 2 - 1]).max(rounding),
                knob(3, 4.0) as usize + s,
                expected_rate,
            )
        };
        Self { goal, limit, iterations: 0, rate, last_norm: 0.0 }
    }

    #[inline(always)]
    pub fn judge<Y: System>(&mut self, norm: f64, work: &Work<Y>) -> Verdict {
        self.iterations += 1;
        if self.iterations > 1 {
            self.rate = norm / self.last_norm;
        }
        self.last_norm = norm;
        // The corrections still to come sum to `norm * rate / (1 - rate)`.
        if norm * self.rate <= self.goal * (1.0 - self.rate) {
            return Verdict::Converged;
        }
        if self.iterations == 1 && norm < f64::INFINITY {
            return Verdict::Continue;
        }
        if self.rate < 0.1 && self.iterations < self.limit {
            return Verdict::Continue;
        }
        self.judge_slow(norm, work)
    }

    #[inline(never)]
    fn judge_slow<Y: System>(&mut self, norm: f64, work: &Work<Y>) -> Verdict {
        let left = self.limit.saturating_sub(self.iterations);
        let remaining = norm * num_traits::Float::powi(self.rate, left as i32 + 1);
        if left > 0 && remaining <= self.goal * (1.0 - self.rate) {
            return Verdict::Continue;
        }
        if norm <= work.rounding_level() {
            self.rate = 0.01;
            return Verdict::Converged;
        }
        // Coupling between unknowns of unlike size can make the second correction look large.
        let patience = if work.is_fixed { 20 } else { 2 };
        if self.iterations <= patience && self.rate < knob(4, 1.0) {
            return Verdict::Continue;
        }
        Verdict::TooSlow(if self.rate < 2.0 { knob(5, 0.5) } else { knob(6, 0.3) })
    }
}
