//! A function on the interval from 0 to 1, known by samples at Chebyshev's nodes.
//!
//! Chebyshev's series shows whether the samples resolve it. Bernstein's form bounds it: a polynomial
//! lies within the hull of its control points, and these close in on it when the interval is split.

use crate::scalar::Lanes;

/// That of the highest polynomial of a step, and one more to show the tail.
pub const DEGREE: usize = 8;
/// `cos(k π / 8)`.
const COSINES: [f64; DEGREE + 1] = {
    let (near, half, far) =
        (0.923_879_532_511_286_7, core::f64::consts::FRAC_1_SQRT_2, 0.382_683_432_365_089_8);
    [1.0, near, half, far, 0.0, -far, -half, -near, -1.0]
};
pub const NODES: Samples = {
    let (mut nodes, mut k) = ([0.0; DEGREE + 1], 0);
    while k <= DEGREE {
        nodes[k] = 0.5 * (1.0 - COSINES[k]);
        k += 1;
    }
    nodes
};
/// Lebesgue's constant: the polynomial strays at most this much further from the middle of its samples
/// than they do.
pub const LEBESGUE: f64 = 2.3;
/// A curve is split at most this often, which leaves a width near the rounding of a fraction.
const MOST_SPLITS: usize = 48;
/// Root finding bisects every fourth time, so this many iterations use up all digits of any bracket.
const MOST_ROOT_ITERATIONS: usize = 400;

pub type Samples = [f64; DEGREE + 1];

/// For each node, the control points of Lagrange's polynomial that is one there.
const CONTROL_POINTS: [Samples; DEGREE + 1] = {
    let (mut all, mut own) = ([[0.0; DEGREE + 1]; DEGREE + 1], 0);
    while own <= DEGREE {
        let (points, mut degree, mut other) = (&mut all[own], 0, 0);
        points[0] = 1.0;
        while other <= DEGREE {
            if other != own {
                // Times the line through zero at the other node and one at its own.
                let gap = NODES[own] - NODES[other];
                let (at_start, at_end) = (-NODES[other] / gap, (1.0 - NODES[other]) / gap);
                degree += 1;
                let mut k = degree;
                while k > 0 {
                    let weight = k as f64 / degree as f64;
                    points[k] =
                        (1.0 - weight) * points[k] * at_start + weight * points[k - 1] * at_end;
                    k -= 1;
                }
                points[0] *= at_start;
            }
            other += 1;
        }
        own += 1;
    }
    all
};

/// The weight of each sample in each term of Chebyshev's series, up to a sign.
const TERMS: [Samples; DEGREE + 1] = {
    let (mut terms, mut entry) = ([[0.0; DEGREE + 1]; DEGREE + 1], 0);
    while entry < (DEGREE + 1) * (DEGREE + 1) {
        let (m, k) = (entry / (DEGREE + 1), entry % (DEGREE + 1));
        let halvings = (m % DEGREE == 0) as u32 + (k % DEGREE == 0) as u32;
        let cosine = COSINES[DEGREE - (m * k % (2 * DEGREE)).abs_diff(DEGREE)];
        terms[m][k] = cosine * 2.0 / (DEGREE << halvings) as f64;
        entry += 1;
    }
    terms
};

/// The coefficient of Chebyshev's polynomial of degree `m`, up to its sign.
#[inline]
pub fn chebyshev_term(samples: &Samples, m: usize) -> f64 {
    samples.iter().zip(&TERMS[m]).map(|(sample, weight)| sample * weight).sum()
}

/// The polynomial through some samples, by its control points.
#[derive(Clone, Copy)]
pub struct Curve(Samples);

impl Curve {
    pub fn through(samples: &Samples) -> Self {
        let mut points = [0.0; DEGREE + 1];
        // Differences keep a constant exact.
        for (sample, weights) in samples.iter().zip(&CONTROL_POINTS).skip(1) {
            let change = sample - samples[0];
            points.iter_mut().zip(weights).for_each(|(point, weight)| *point += change * weight);
        }
        Self(points.map(|point| samples[0] + point))
    }

    /// The parts before and after `x`, by de Casteljau's algorithm.
    fn split(mut self, x: f64) -> [Self; 2] {
        let mut before = self;
        for level in 1..=DEGREE {
            for k in 0..=DEGREE - level {
                self.0[k] += x * (self.0[k + 1] - self.0[k]);
            }
            before.0[level] = self.0[0];
        }
        [before, self]
    }

    pub fn at(self, x: f64) -> f64 {
        self.split(x)[1].0[0]
    }

    fn lowest_point(&self) -> f64 {
        self.0.iter().fold(f64::INFINITY, |lowest, &point| lowest.smaller(point))
    }

    /// Where the curve first lies below `level`.
    pub fn first_below(self, level: f64) -> Option<f64> {
        self.first_below_within(level, MOST_SPLITS)
    }

    fn first_below_within(self, level: f64, splits: usize) -> Option<f64> {
        let (start, end) = (self.0[0] - level, self.0[DEGREE] - level);
        if start < 0.0 {
            Some(0.0)
        } else if self.lowest_point() >= level || splits == 0 || (start + end).is_nan() {
            None
        } else if self.0.is_sorted_by(|a, b| a >= b) {
            Some(just_past_zero(&mut |x| self.at(x) - level, [0.0, 1.0], [start, end]))
        } else {
            let [before, after] =
                self.split(0.5).map(|half| move || half.first_below_within(level, splits - 1));
            before().or_else(|| after().map(|x| 1.0 + x)).map(|x| 0.5 * x)
        }
    }

    /// The place and the value of the minimum, to within `accuracy` in the value.
    pub fn minimum(self, accuracy: f64) -> (f64, f64) {
        let mut best =
            if self.0[0] <= self.0[DEGREE] { (0.0, self.0[0]) } else { (1.0, self.0[DEGREE]) };
        self.improve(&mut best, accuracy, (0.0, 1.0), MOST_SPLITS);
        best
    }

    fn improve(
        self,
        best: &mut (f64, f64),
        accuracy: f64,
        (from, width): (f64, f64),
        splits: usize,
    ) {
        if splits > 0 && self.lowest_point() < best.1 - accuracy {
            let ([before, after], middle) = (self.split(0.5), from + 0.5 * width);
            if after.0[0] < best.1 {
                *best = (middle, after.0[0]);
            }
            let mut halves = [(before, from), (after, middle)];
            if after.lowest_point() < before.lowest_point() {
                halves.reverse();
            }
            for (half, from) in halves {
                half.improve(best, accuracy, (from, 0.5 * width), splits - 1);
            }
        }
    }
}

/// The first point at which a function that starts positive is negative, or zero if it ends so: the
/// Illinois method, with a bisection every fourth time to bound the work.
pub fn just_past_zero(
    function: &mut impl FnMut(f64) -> f64,
    [mut low, mut high]: [f64; 2],
    [mut above, mut below]: [f64; 2],
) -> f64 {
    let is_strict = below < 0.0;
    let mut moved_low = None;
    for iteration in 0..MOST_ROOT_ITERATIONS {
        let margin = 2.0 * f64::EPSILON * high;
        if high - low <= 2.0 * margin {
            break;
        }
        let secant = low + (high - low) * above / (above - below);
        let point = if iteration % 4 == 3 || secant.is_nan() {
            0.5 * (low + high)
        } else {
            secant.max(low + margin).min(high - margin)
        };
        let value = function(point);
        let is_before = value > 0.0 || (is_strict && value == 0.0);
        let shrink = if moved_low == Some(is_before) { 0.5 } else { 1.0 };
        if is_before {
            (low, above, below) = (point, value, shrink * below);
        } else {
            (high, above, below) = (point, shrink * above, value);
        }
        moved_low = Some(is_before);
    }
    high
}

#[cfg(test)]
mod tests {
    use super::{Curve, NODES};

    #[test]
    fn a_narrow_dip_between_the_samples_is_found() {
        let curve =
            Curve::through(&NODES.map(|x| (x - 0.37) * (x - 0.37) * (1.0 + x.powi(6)) - 1e-10));
        let entry = 0.37 - 1e-5 / (1.0 + 0.37f64.powi(6)).sqrt();
        assert!((curve.first_below(0.0).unwrap() - entry).abs() < 1e-9);
        assert_eq!(curve.first_below(-2e-10), None);
        let (place, value) = curve.minimum(1e-13);
        assert!((place - 0.37).abs() < 1e-6 && (value + 1e-10).abs() < 2e-13);
    }
}
