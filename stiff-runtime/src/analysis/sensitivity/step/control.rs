//! The tolerances of the derivatives.
//!
//! Each has the solver's `rtol`. Its absolute tolerance is its variable's whole tolerance times the *amplitude* of its
//! direction: the largest relative change of any variable that a unit along it has made so far. So the units of a
//! parameter do not matter, and nor does its being zero or tiny. Two bounds apply:
//!
//! - The amplitude is at least what errors in the solution make of the derivative, its *gain*. For a huge rate constant
//!   that is far more than the derivative itself.
//! - It is at most that of a parameter which changes a variable by as much as itself.

use super::engine::Advance;
use super::{Nodal, START, dot};
use crate::method::radau::tableau::{slope_weights, tableau};
use crate::scalar::Lanes;
use std::{vec, vec::Vec};

/// The estimate overstates the error between the nodes by about two.
const ERROR_SCALE: f64 = 0.5;

/// What a step is judged by, for each unknown.
pub struct Measure<'a> {
    pub relative: &'a [f64],
    /// The solution's tolerances over the step.
    pub weights: &'a [f64],
    pub stages: usize,
    pub size: f64,
    /// See [`Workspace::probe_weight`](crate::step::Workspace::probe_weight).
    pub probe_weight: f64,
    /// Whether the equations have kinks at which no step ends.
    pub has_kinks: bool,
}

#[derive(Clone, Copy)]
struct Amplitude {
    largest: f64,
    /// The same with the last attempt.
    attempted: f64,
    gain: f64,
    most: f64,
}

#[derive(Clone)]
pub struct Control {
    amplitudes: Vec<Amplitude>,
    /// The largest size of each unknown so far.
    peaks: Vec<f64>,
    /// The rate of each derivative where the last step ended, if there are kinks and the run has not restarted.
    rates: Vec<f64>,
    /// Of each direction in the last attempt.
    pub errors: Vec<f64>,
    /// The unknown that had the largest.
    pub worst: usize,
}

fn slopes_at(stages: usize, fraction: f64, factor: f64) -> Nodal {
    let slopes = slope_weights(stages, fraction);
    core::array::from_fn(|k| slopes.get(k).map_or(0.0, |slope| factor * slope))
}

impl Control {
    #[inline]
    pub fn new(sizes: &[f64], unknowns: usize) -> Self {
        let amplitude =
            |size: &f64| Amplitude { largest: 0.0, attempted: 0.0, gain: 0.0, most: 1.0 / size };
        Self {
            amplitudes: sizes.iter().map(amplitude).collect(),
            peaks: vec![0.0; unknowns],
            rates: Vec::new(),
            errors: vec![0.0; sizes.len()],
            worst: 0,
        }
    }

    #[inline]
    pub fn amplitude(&self, direction: usize) -> f64 {
        let Amplitude { attempted, gain, most, .. } = self.amplitudes[direction];
        attempted.max(gain).min(most)
    }

    #[inline]
    pub fn could_loosen(&self, direction: usize) -> bool {
        self.amplitude(direction) < self.amplitudes[direction].most
    }

    #[inline]
    pub fn note_gain(&mut self, direction: usize, gain: f64) {
        self.amplitudes[direction].gain = self.amplitudes[direction].gain.max(gain);
    }

    /// The reciprocal of each unknown's size.
    #[inline]
    fn inverse_sizes(&self, measure: &Measure) -> Vec<f64> {
        let sizes = self.peaks.iter().zip(measure.weights).zip(measure.relative);
        sizes.map(|((peak, weight), relative)| relative / weight.larger(peak * relative)).collect()
    }

    /// The largest error of an attempt, in tolerances.
    #[inline]
    pub fn error(&mut self, advance: &Advance, measure: &Measure) -> f64 {
        let (unknowns, inverse_sizes, mut largest) =
            (self.peaks.len(), self.inverse_sizes(measure), 0.0);
        let (scale, mut sizes) = (ERROR_SCALE * measure.probe_weight, vec![0.0; unknowns]);
        let (relative, weights) = (&measure.relative[..unknowns], &measure.weights[..unknowns]);
        for (direction, polynomials) in advance.polynomials.chunks(unknowns).enumerate() {
            let mut attempted = self.amplitudes[direction].largest;
            for ((size, own), inverse) in sizes.iter_mut().zip(polynomials).zip(&inverse_sizes) {
                *size = own[START].abs().larger((own[START] + own[(measure.stages - 1) % 8]).abs());
                attempted = attempted.larger(*size * inverse);
            }
            self.amplitudes[direction].attempted = attempted;
            let (amplitude, errors) =
                (self.amplitude(direction), &advance.errors[direction * unknowns..][..unknowns]);
            let (mut own, mut worst) = (0.0, 0);
            let mut include = |i: usize, error: f64| {
                let tolerance = relative[i] * sizes[i] + amplitude * weights[i];
                if error > own * tolerance || error.is_nan() {
                    (own, worst) = (error / tolerance, i);
                }
            };
            (0..unknowns).for_each(|i| include(i, scale * errors[i].abs()));
            // The rate of a derivative jumps at a kink. One before the first node shows only against the last step.
            if let Some(rates) = self.rates.chunks(unknowns).nth(direction) {
                let (slopes, gap) =
                    (slopes_at(measure.stages, 0.0, 1.0), tableau(measure.stages).nodes[0]);
                (0..unknowns).for_each(|i| {
                    include(
                        i,
                        scale
                            * gap
                            * (dot(&polynomials[i], &slopes) - measure.size * rates[i]).abs(),
                    )
                });
            }
            self.errors[direction] = own;
            if own > largest || own.is_nan() {
                (largest, self.worst) = (own, worst);
            }
        }
        largest
    }

    /// What rounding has done to an attempt, in tolerances.
    #[inline]
    pub fn rounding(&self, advance: &Advance, measure: &Measure) -> f64 {
        let relative_sizes = advance
            .rounding
            .iter()
            .zip(self.inverse_sizes(measure))
            .map(|(own, inverse)| own[0] * inverse);
        let amplitude = relative_sizes.fold(0.0, f64::max);
        let ratios =
            advance.rounding.iter().zip(measure.weights).map(|(own, weight)| {
                if own[1] == 0.0 { 0.0 } else { own[1] / (amplitude * weight) }
            });
        ratios.fold(0.0, |all, one| all.larger(one) + 0.0 * one)
    }

    /// Keeps the last attempt, which has ended at `state`.
    #[inline]
    pub fn accept(&mut self, advance: &Advance, measure: &Measure, state: &[f64]) {
        self.amplitudes.iter_mut().for_each(|own| own.largest = own.attempted);
        self.peaks.iter_mut().zip(state).for_each(|(peak, value)| *peak = peak.larger(value.abs()));
        self.rates.clear();
        if measure.has_kinks {
            let slopes = slopes_at(measure.stages, 1.0, 1.0 / measure.size);
            self.rates.extend(advance.polynomials.iter().map(|own| dot(own, &slopes)));
        }
    }

    #[inline]
    pub fn restart(&mut self) {
        self.rates.clear();
    }
}
