//! Choosing the number of stages and the kind of iteration, and keeping steps short enough for it.

use super::convergence::Convergence;
use crate::knob;

/// Which kind of Newton iteration a method may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Iteration {
    Simplified,
    Full,
    /// Full while that allows far longer steps.
    Automatic,
}

/// A step with full Newton costs about as much as this many simplified ones.
const COST_OF_FULL: f64 = 6.0;
/// Full Newton is judged after this many steps, which is enough for them to grow.
const TRIAL_STEPS: u32 = 8;

#[derive(Clone)]
pub struct Strategy {
    /// For the next attempt.
    pub stages: usize,
    pub is_full: bool,
    /// The rate to assume in the next first iteration.
    pub expected_rate: f64,
    range: (usize, usize),
    iteration: Iteration,
    /// Of the last iteration that converged.
    iterations: usize,
    rate: f64,
    /// Whether an iteration has failed since the last accepted step.
    has_failed: bool,
    /// The number of stages that suits the tolerance.
    suited: usize,
    /// Counts up for steps that the iteration keeps far shorter than the error would, and down else.
    starvation: u32,
    /// How much starvation it takes to try full Newton; doubles with each try in vain.
    patience: u32,
    full_steps: u32,
    /// The step size at which the simplified iteration was left.
    starved_size: f64,
}

impl Strategy {
    pub fn new(fewest: usize, most: usize, iteration: Iteration) -> Self {
        Self {
            stages: fewest,
            is_full: iteration == Iteration::Full,
            expected_rate: 0.5,
            range: (fewest, most),
            iteration,
            iterations: 0,
            rate: 0.0,
            has_failed: false,
            suited: fewest,
            starvation: 0,
            patience: 12,
            full_steps: 0,
            starved_size: 0.0,
        }
    }

    pub fn restart(&mut self, rtol: f64, is_fixed: bool) {
        let suited = if is_fixed || rtol > knob(7, 1e-3) {
            3
        } else if rtol > knob(8, 1e-6) {
            5
        } else {
            7
        };
        let suited = suited.clamp(self.range.0, self.range.1);
        *self = Self {
            stages: suited,
            suited,
            ..Self::new(self.range.0, self.range.1, self.iteration)
        };
    }

    #[inline(always)]
    pub fn converged(&mut self, convergence: &Convergence) {
        (self.iterations, self.rate) = (convergence.iterations, convergence.rate);
    }

    pub fn fail(&mut self) {
        (self.expected_rate, self.has_failed) = (0.5, true);
    }

    /// Goes over to full Newton, and tells whether that is a change.
    pub fn go_full(&mut self) -> bool {
        let is_change = self.iteration == Iteration::Automatic && !self.is_full;
        if is_change {
            (self.is_full, self.stages, self.full_steps) = (true, 3, 0);
        }
        is_change
    }

    /// Gives the factor for the next step size, from the one that the error allows.
    #[inline(always)]
    pub fn accept(&mut self, size: f64, allowed: f64) -> f64 {
        let has_failed = core::mem::take(&mut self.has_failed);
        if self.is_full {
            self.review_full(size);
            return allowed;
        }
        let mut factor = allowed;
        if self.iterations == 1 {
            self.expected_rate = (self.expected_rate * knob(9, 3.0)).min(0.5);
        } else {
            factor = factor.min((knob(12, 0.2) / self.rate).max(knob(13, 0.7)));
            self.expected_rate = (self.rate * factor * knob(10, 2.0)).clamp(knob(11, 1e-3), 0.5);
        }
        if has_failed || factor * 2.0 < allowed {
            self.starvation += 3;
            if self.starvation > 3 * self.patience && self.go_full() {
                self.starved_size = size;
            }
        } else {
            self.starvation = self.starvation.saturating_sub(1);
        }
        factor
    }

    /// Goes back if full Newton does not pay, and now and then to see whether it is still needed.
    fn review_full(&mut self, size: f64) {
        self.full_steps += 1;
        let is_in_vain = self.full_steps >= TRIAL_STEPS && size < COST_OF_FULL * self.starved_size;
        if self.iteration == Iteration::Automatic
            && (is_in_vain || self.full_steps >= 32 * self.patience)
        {
            (self.is_full, self.stages, self.starvation) = (false, self.suited, 0);
            self.patience = (2 * self.patience).min(1 << 20);
        }
    }
}
