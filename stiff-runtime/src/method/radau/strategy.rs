//! Choosing the number of stages and the kind of iteration, and keeping steps short enough for it.

use super::tuning::{self, HIGHEST_RATE};
use crate::scalar::Lanes;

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

/// The order goes up after this many steps that the error holds back while Newton's method has
/// the first rate, and down again at the second.
const STEPS_BEFORE_RAISING: u32 = 3;
const EASY_RATE: f64 = 0.005;
const HARD_RATE: f64 = 0.1;

#[derive(Clone)]
pub struct Strategy {
    /// For the next attempt.
    pub stages: usize,
    pub is_full: bool,
    /// Multiplies the estimate of the error.
    pub leniency: f64,
    /// Of the last iteration that converged.
    pub rate: f64,
    /// The size of the last step in which a rate was measured.
    pub measured_size: f64,
    range: (usize, usize),
    iteration: Iteration,
    easy_steps: u32,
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
            leniency: 1.0,
            easy_steps: 0,
            range: (fewest, most),
            iteration,

            rate: 0.0,
            measured_size: 0.0,
            has_failed: false,
            suited: fewest,
            starvation: 0,
            patience: 12,
            full_steps: 0,
            starved_size: 0.0,
        }
    }

    pub fn restart(&mut self, rtol: f64, is_fixed: bool, is_dense: bool) {
        let suited =
            if is_fixed { 3 } else { tuning::stages_for(rtol) }.clamp(self.range.0, self.range.1);
        let fresh = Self::new(self.range.0, self.range.1, self.iteration);
        *self =
            Self { stages: suited, suited, leniency: tuning::leniency(rtol, is_dense), ..fresh };
    }

    pub fn fail(&mut self) {
        self.has_failed = true;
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
        let room = HIGHEST_RATE / self.rate;
        let factor = allowed.smaller(tuning::factor_for_rate(room));
        if has_failed | (2.0 * room.larger(factor) < allowed) {
            self.starvation = self.starvation.saturating_add(3);
            if self.starvation > 3 * self.patience && self.go_full() {
                self.starved_size = size;
                return factor;
            }
        } else {
            self.starvation = self.starvation.saturating_sub(if allowed < 1.2 { 4 } else { 1 });
        }
        let is_easy = !has_failed & (self.rate < EASY_RATE) & (allowed < 1.3);
        self.easy_steps = (self.easy_steps + 1) * u32::from(is_easy & (self.stages < self.range.1));
        if self.easy_steps >= STEPS_BEFORE_RAISING {
            (self.stages, self.easy_steps) = (self.stages + 2, 0);
            return 1.3 * factor;
        }
        if self.stages > self.suited && (has_failed || self.rate > HARD_RATE) {
            self.stages -= 2;
            return 0.8 * factor;
        }
        factor
    }

    /// Goes back if full Newton does not pay, and now and then to see whether it is still needed.
    fn review_full(&mut self, size: f64) {
        self.full_steps = self.full_steps.saturating_add(1);
        let is_in_vain = self.full_steps >= TRIAL_STEPS && size < COST_OF_FULL * self.starved_size;
        if self.iteration == Iteration::Automatic
            && (is_in_vain || self.full_steps >= 32 * self.patience)
        {
            (self.is_full, self.stages, self.starvation) = (false, self.suited, 0);
            self.patience = (2 * self.patience).min(1 << 20);
        }
    }
}
