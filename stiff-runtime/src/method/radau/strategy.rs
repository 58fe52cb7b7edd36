//! Choosing the number of stages, and keeping steps short enough for Newton's method.

use super::convergence::Convergence;
use crate::knob;

#[derive(Clone)]
pub struct Strategy {
    /// For the next attempt.
    pub stages: usize,
    range: (usize, usize),
    /// The rate to assume in the next first iteration.
    pub expected_rate: f64,
    steps_at_this_order: usize,
}

impl Strategy {
    pub fn new(fewest: usize, most: usize) -> Self {
        Self { stages: fewest, range: (fewest, most), expected_rate: 0.5, steps_at_this_order: 0 }
    }

    pub fn restart(&mut self, rtol: f64, is_fixed: bool) {
        let suited = if is_fixed || rtol > knob(7, 1e-3) {
            3
        } else if rtol > knob(8, 1e-6) {
            5
        } else {
            7
        };
        *self = Self {
            stages: suited.clamp(self.range.0, self.range.1),
            ..Self::new(self.range.0, self.range.1)
        };
    }

    /// Gives the factor for the next step size.
    #[inline(always)]
    pub fn accept(&mut self, convergence: &Convergence, factor: f64) -> f64 {
        self.steps_at_this_order += 1;
        if convergence.iterations == 1 {
            self.expected_rate = (self.expected_rate * knob(9, 3.0)).min(0.5);
            return factor;
        }
        self.expected_rate = (convergence.rate * factor * knob(10, 2.0)).clamp(knob(11, 1e-3), 0.5);
        factor.min((knob(12, 0.2) / convergence.rate).max(knob(13, 0.7)))
    }

    pub fn fail(&mut self) {
        self.expected_rate = 0.5;
    }
}
