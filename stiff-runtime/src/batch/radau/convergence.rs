//! When each lane's Newton iteration ends.
//!
//! Lanes need unlike numbers of iterations, and an attempt makes only a few. A lane that needs more
//! stays open and goes on in the next attempt, with a fresh Jacobian, while the others take new steps.

use crate::method::radau::tuning::{self, in_lanes};

use crate::scalar::{Lanes, Real};

/// Norms are in tolerances.
pub struct Convergence<L: Lanes> {
    /// The lanes that are still iterating.
    pub is_open: L::Mask,
    pub has_converged: L::Mask,
    /// The error that may remain.
    goal: f64,
    limit: f64,
    iterations: L,
    last_norm: L,
    /// By how much each lane's last iteration shrank the correction; zero after the first.
    rate: L,
}

impl<L: Lanes> Convergence<L> {
    #[inline(always)]
    pub fn new(zero: L, stages: usize, rtol: f64) -> Self {
        Self {
            is_open: zero.less(zero),
            has_converged: zero.less(zero),
            goal: in_lanes::newton_goal(stages).max(L::Real::EPSILON / rtol),
            limit: tuning::most_iterations(stages) as f64,
            iterations: zero,
            last_norm: zero,
            rate: zero,
        }
    }

    /// Begins an attempt in the `sound` lanes, and fails the others.
    #[inline(always)]
    pub fn begin(&mut self, sound: L::Mask) {
        self.iterations = L::select(self.is_open, self.iterations, self.rate.number(0.0));
        (self.is_open, self.has_converged) = (sound, sound & !sound);
    }

    /// The corrections still to come sum to `norm * rate / (1 - rate)`.
    #[inline(always)]
    pub fn judge(&mut self, norm: L) {
        let (zero, one) = (norm.number(0.0), norm.number(1.0));
        let is_first = self.iterations.equal(zero);
        let rate = L::select(is_first, norm * zero, norm / self.last_norm);
        let assumed = rate.larger(zero.number(in_lanes::LOWEST_RATE));
        let is_good = (!is_first
            & (norm * assumed).less_equal(zero.number(self.goal) * (one - assumed)))
            | norm.less(zero.number(tuning::NEGLIGIBLE * self.goal));
        // Coupling between unknowns of unlike size can make the second correction look large.
        let hopeless =
            L::select(self.iterations.less_equal(one), one, zero.number(in_lanes::HOPELESS_RATE));
        self.iterations = self.iterations + one;
        self.has_converged = self.has_converged | (self.is_open & is_good);
        self.rate = L::select(self.is_open, rate, self.rate);
        self.is_open = self.is_open
            & !is_good
            & rate.less(hopeless)
            & self.iterations.less(zero.number(self.limit));
        self.last_norm = norm;
    }

    /// The largest factor for the next step that keeps its iteration fast.
    #[inline(always)]
    pub fn most_factor(&self) -> L {
        tuning::factor_for_rate(self.rate.number(in_lanes::HIGHEST_RATE) / self.rate)
    }
}
