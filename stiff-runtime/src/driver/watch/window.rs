//! What the samples of a function on a window say about it.

use crate::base::curve::{Curve, DEGREE, LEBESGUE, NODES, Samples, chebyshev_term};
use crate::scalar::Lanes;

/// The samples resolve a function if the last three terms of its series are below this fraction of
/// its range. Samples of a fast oscillation pass about twice in a million times.
const RESOLVED_FRACTION: f64 = 0.005;
/// The terms beyond the series are bounded by these multiples of those three, in value and slope.
const TAIL_IN_VALUE: f64 = 8.0;
const TAIL_IN_SLOPE: f64 = 100.0;
/// A function that stays this many times its range away from zero need not be resolved.
const FAR: f64 = 1e3;
/// A narrower window shows no more once the range is within this many times the noise.
const NOISY_RANGE: f64 = 1e4;

/// Whether a function is negative somewhere in the window.
pub enum Reading {
    Nowhere,
    /// First at this fraction.
    At(f64),
    /// It falls through zero once, after the sample with this index.
    After(usize),
    /// Only a narrower window can tell.
    Unresolved,
}

pub struct Window {
    pub samples: Samples,
    /// A tail below this is rounding.
    pub noise: f64,
    /// Whether the samples must do, as they have to at a kink.
    pub is_narrowest: bool,
    /// Whether a zero must be found to rounding.
    pub is_strict: bool,
}

impl Window {
    fn tail(&self) -> f64 {
        (DEGREE - 2..=DEGREE).map(|m| chebyshev_term(&self.samples, m).abs()).sum()
    }

    fn is_monotone(&self, tail: f64) -> bool {
        let slope = |m: usize| (m * m) as f64 * chebyshev_term(&self.samples, m).abs();
        slope(1) > (2..=DEGREE).map(slope).sum::<f64>() + TAIL_IN_SLOPE * tail
    }

    pub fn lowered(&self, by: f64) -> Self {
        Self { samples: self.samples.map(|sample| sample - by), ..*self }
    }

    pub fn read(&self) -> Reading {
        let samples = &self.samples;
        let lowest = samples.iter().fold(f64::INFINITY, |all, &one| all.smaller(one));
        let range = samples.iter().fold(lowest, |all, &one| all.larger(one)) - lowest;
        let tail = self.tail();
        if samples[0] < 0.0 {
            return Reading::At(0.0);
        } else if !tail.is_finite() {
            // A value in a branch that is not taken may be anything.
            let is_unknown = self.is_narrowest || !samples.iter().any(|sample| sample.is_finite());
            return if is_unknown { Reading::Nowhere } else { Reading::Unresolved };
        } else if lowest > FAR * range {
            return Reading::Nowhere;
        }
        let is_exact = tail <= self.noise || self.is_narrowest;
        if !is_exact && tail > RESOLVED_FRACTION * range {
            return Reading::Unresolved;
        }
        // No polynomial strays further than this beyond its samples.
        let margin = if is_exact { 0.0 } else { TAIL_IN_VALUE * tail };
        if lowest - 0.5 * (LEBESGUE - 1.0) * range > margin {
            return Reading::Nowhere;
        }
        if self.is_monotone(tail) {
            let first_negative = samples.iter().position(|&sample| sample < 0.0);
            return first_negative.map_or(Reading::Nowhere, |after| Reading::After(after - 1));
        }
        // Near a double zero a narrower window has less rounding too.
        let can_improve = self.is_strict && !self.is_narrowest && range > NOISY_RANGE * self.noise;
        match Curve::through(samples)
            .first_below(margin + if can_improve { 2.0 * self.noise } else { 0.0 })
        {
            None => Reading::Nowhere,
            Some(fraction) if is_exact && !can_improve => Reading::At(fraction),
            Some(_) => Reading::Unresolved,
        }
    }

    /// Where the function is lowest, and its value there, if that is known to within `accuracy`.
    pub fn minimum(&self, accuracy: impl Fn(f64) -> f64) -> Option<(f64, f64)> {
        let (tail, samples) = (self.tail(), &self.samples);
        let lowest =
            (0..=DEGREE).fold(0, |best, k| if samples[k] < samples[best] { k } else { best });
        if self.is_monotone(tail) {
            return Some((NODES[lowest], samples[lowest]));
        }
        let curve = Curve::through(samples);
        let rough = curve.minimum(accuracy(samples[lowest]).larger(self.noise)).1;
        let (fraction, value) = curve.minimum(accuracy(rough).larger(self.noise));
        let is_known = TAIL_IN_VALUE * tail <= accuracy(value) || tail <= self.noise;
        (is_known || self.is_narrowest).then_some((fraction, value))
    }
}
