//! One method's sweep over one workload, and the rule that reads a time from it.

use serde::{Deserialize, Serialize};

use crate::build::OURS;

#[derive(Clone, Serialize, Deserialize)]
pub struct Run {
    pub rtol: f64,
    pub error: f64,
    /// The least seen so far.
    pub seconds: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Series {
    pub solver: String,
    pub method: String,
    pub workload: String,
    /// Loosest first.
    pub runs: Vec<Run>,
    /// The tolerances at which the solver gave up with an error.
    pub failures: Vec<f64>,
}

impl Series {
    pub fn is_ours(&self) -> bool {
        self.solver == OURS
    }

    pub fn label(&self) -> String {
        format!("{} {}", self.solver, self.method)
    }

    /// The first run from which on all reach `target`, so that a lucky hit does not count.
    fn first_reliable(&self, target: f64) -> usize {
        self.runs.iter().rposition(|run| run.error > target).map_or(0, |miss| miss + 1)
    }

    pub fn seconds(&self, target: f64) -> Option<f64> {
        self.runs[self.first_reliable(target)..].iter().map(|run| run.seconds).reduce(f64::min)
    }

    /// Whether better timing could make this run the one that counts for `target`.
    pub fn may_decide(&self, index: usize, target: f64) -> bool {
        const NOISE: f64 = 1.25;
        let first = self.first_reliable(target);
        let is_close = |least| index == first || self.runs[index].seconds <= NOISE * least;
        index >= first && self.seconds(target).is_some_and(is_close)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lucky_hit_does_not_count() {
        let runs = [(1e-5, 1.0), (1e-3, 2.0), (1e-5, 4.0), (1e-6, 3.0), (1e-7, 9.0)];
        let series = Series {
            runs: runs.map(|(error, seconds)| Run { rtol: 0.0, error, seconds }).into(),
            ..Series::default()
        };
        assert_eq!(series.seconds(1e-2), Some(1.0));
        assert_eq!(series.seconds(1e-4), Some(3.0));
        assert_eq!(series.seconds(1e-8), None);
        let deciding: Vec<_> = (0..5).filter(|&run| series.may_decide(run, 1e-4)).collect();
        assert_eq!(deciding, [2, 3]);
    }
}
