//! Choosing the number of stages and the kind of iteration, and keeping steps short enough for it.

use super::tuning;
use super::tuning::HIGHEST_RATE;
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
/// The error holds a step back if it allows less growth than this.
const HELD_BY_ERROR: f64 = 1.3;
/// The factors for the step size that go with a higher and a lower order.
const AFTER_RAISING: f64 = 1.3;
const AFTER_LOWERING: f64 = 0.8;

/// The iteration hinders a step if the error would allow one this many times as long.
const HINDERED_RATIO: f64 = 2.0;
/// Such a step adds the first to the count of hindrance. Any other takes off one, or the second if
/// the error allowed less growth than the third, so that only a lasting hindrance adds up.
const HINDERED_POINTS: u32 = 3;
const RELIEF_POINTS: u32 = 4;
const RELIEVED_GROWTH: f64 = 1.2;
/// Full Newton is first tried after this many hindered steps. Failed trials double that, up to the most.
const FIRST_PATIENCE: u32 = 12;
const MOST_PATIENCE: u32 = 1 << 20;
/// Full Newton is left after this many steps for each unit of patience, to see if it is still needed.
const FULL_STEPS_PER_PATIENCE: u32 = 32;

#[derive(Clone)]
pub struct Strategy {
    /// For the next attempt.
    pub stages: usize,
    pub is_full: bool,
    /// Multiplies the estimate of the error.
    pub error_scale: f64,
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
    hindrance: u32,
    /// How many hindered steps it takes to try full Newton; doubles with each try in vain.
    patience: u32,
    full_steps: u32,
    /// The step size at which the simplified iteration was left.
    hindered_size: f64,
}

impl Strategy {
    pub fn new(fewest: usize, most: usize, iteration: Iteration) -> Self {
        Self {
            stages: fewest,
            is_full: iteration == Iteration::Full,
            error_scale: 1.0,
            easy_steps: 0,
            range: (fewest, most),
            iteration,

            rate: 0.0,
            measured_size: 0.0,
            has_failed: false,
            suited: fewest,
            hindrance: 0,
            patience: FIRST_PATIENCE,
            full_steps: 0,
            hindered_size: 0.0,
        }
    }

    pub fn restart(&mut self, rtol: f64, is_fixed: bool, is_dense: bool) {
        let suited =
            if is_fixed { 3 } else { tuning::stages_for(rtol) }.clamp(self.range.0, self.range.1);
        let fresh = Self::new(self.range.0, self.range.1, self.iteration);
        *self = Self {
            stages: suited,
            suited,
            error_scale: tuning::error_scale(rtol, is_dense),
            ..fresh
        };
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
    #[cfg_attr(optimised, inline(always))]
    pub fn accept(&mut self, size: f64, allowed: f64) -> f64 {
        let has_failed = core::mem::take(&mut self.has_failed);
        if self.is_full {
            self.review_full(size);
            return allowed;
        }
        let margin = HIGHEST_RATE / self.rate;
        let factor = allowed.smaller(tuning::factor_for_rate(margin));
        if has_failed | (HINDERED_RATIO * margin.larger(factor) < allowed) {
            self.hindrance = self.hindrance.saturating_add(HINDERED_POINTS);
            if self.hindrance > HINDERED_POINTS * self.patience && self.go_full() {
                self.hindered_size = size;
                return factor;
            }
        } else {
            self.hindrance = self.hindrance.saturating_sub(if allowed < RELIEVED_GROWTH {
                RELIEF_POINTS
            } else {
                1
            });
        }
        let is_easy = !has_failed & (self.rate < EASY_RATE) & (allowed < HELD_BY_ERROR);
        self.easy_steps = (self.easy_steps + 1) * u32::from(is_easy & (self.stages < self.range.1));
        if self.easy_steps >= STEPS_BEFORE_RAISING {
            (self.stages, self.easy_steps) = (self.stages + 2, 0);
            return AFTER_RAISING * factor;
        }
        if self.stages > self.suited && (has_failed || self.rate > HARD_RATE) {
            self.stages -= 2;
            return AFTER_LOWERING * factor;
        }
        factor
    }

    /// Goes back if full Newton does not pay, and now and then to see whether it is still needed.
    fn review_full(&mut self, size: f64) {
        self.full_steps = self.full_steps.saturating_add(1);
        let is_in_vain = self.full_steps >= TRIAL_STEPS && size < COST_OF_FULL * self.hindered_size;
        if self.iteration == Iteration::Automatic
            && (is_in_vain || self.full_steps >= FULL_STEPS_PER_PATIENCE * self.patience)
        {
            (self.is_full, self.stages, self.hindrance) = (false, self.suited, 0);
            self.patience = (2 * self.patience).min(MOST_PATIENCE);
        }
    }
}
