//! Noticing that a system has stalled in its lane, as when rounding holds its steps back with no rejection.
//! A single run has remedies for that.

use super::MOST_ATTEMPTS;

/// The pace is reviewed after so many attempts, which is more than a layer or a jump usually takes.
pub const ATTEMPTS_PER_REVIEW: f64 = 2000.0;
/// A system that has gone this much farther than in the review before is still gathering speed.
const LEAST_GROWTH: f64 = 1.5;

#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// The fraction of the span that it had covered at the last review, and how much of that was new.
    covered: f64,
    gain: f64,
}

impl Pace {
    /// Whether, at its present pace, the system would use up its attempts before the end.
    #[cold]
    pub fn has_stalled(&mut self, covered: f64) -> bool {
        let gain = covered - self.covered;
        let is_growing = gain > LEAST_GROWTH * self.gain;
        *self = Self { covered, gain };
        !is_growing && gain * (MOST_ATTEMPTS as f64 / ATTEMPTS_PER_REVIEW) < 1.0 - covered
    }
}

#[cfg(test)]
mod tests {
    use super::Pace;

    fn first_stall(covered: impl Fn(f64) -> f64) -> Option<u32> {
        let mut pace = Pace::default();
        (1..=20).find(|&review| pace.has_stalled(covered(f64::from(review))))
    }

    #[test]
    fn only_a_system_that_cannot_arrive_has_stalled() {
        assert_eq!(first_stall(|review| 1e-6 * review), Some(2));
        assert_eq!(first_stall(|review| 0.5 + 1e-9 * review), Some(2));
        assert_eq!(first_stall(|review| 0.04 * review), None);
        assert_eq!(first_stall(|review| 10f64.powf(review - 20.0)), None);
    }
}
