//! The tolerances of the derivatives.
//!
//! Each has the solver's `rtol`. Its absolute tolerance is `rtol` times the size of its variable and the *amplitude* of
//! its direction: the largest relative change of any variable that a unit along it has made so far. So the units of a
//! parameter do not matter, and nor does its being zero or tiny. Two bounds apply:
//!
//! - The amplitude is at least what errors in the solution make of the derivative, its *gain*. For a huge rate constant
//!   that is far more than the derivative itself.
//! - It is at most that of a parameter which changes a variable by as much as itself, unless the parameter is zero.
//!
//! A *trace* is a variable that has never been above what its absolute tolerance stands for. Its relative changes may be
//! huge, and count only for other traces.

use super::super::tangents::Tangents;
use super::engine::Advance;
use super::{Nodal, START, dot};
use crate::method::radau::tableau::{slope_weights, tableau};
use crate::scalar::Lanes;
use std::{vec, vec::Vec};

/// The estimate overstates the error between the nodes by two to five. A gradient sums errors of either sign, and most at
/// the ends of steps, where they are far smaller. Neither holds at a kink.
const ERROR_SCALES: [f64; 2] = [0.25, 0.025];
/// What only traces feed may begin as a high power of time, which no step follows to a relative tolerance. So the others
/// have this fraction of the traces' amplitude, or of one.
const SHARE_OF_TRACES: f64 = 1e-3;

/// What a step is judged by.
#[derive(Clone, Default)]
pub struct Measure {
    pub relative: Vec<f64>,
    /// The solution's tolerances over the step.
    pub weights: Vec<f64>,
    /// The reciprocal of each unknown's largest size so far.
    pub inverse_sizes: Vec<f64>,
    /// One for a trace, and else zero.
    kinds: Vec<usize>,
    pub stages: usize,
    pub size: f64,
    /// See [`Workspace::probe_weight`](crate::step::Workspace::probe_weight).
    pub probe_weight: f64,
    /// Whether the equations have kinks at which no step ends.
    pub has_kinks: bool,
}

impl Measure {
    /// That of the derivative of an unknown, which has this `size`.
    #[cfg_attr(optimised, inline(always))]
    pub fn tolerance(&self, unknown: usize, size: f64, amplitude: [f64; 2]) -> f64 {
        self.relative[unknown] * size + amplitude[self.kinds[unknown] % 2] * self.weights[unknown]
    }
}

#[derive(Clone, Copy)]
struct Amplitude {
    /// Among the variables that are no traces, and among all.
    largest: [f64; 2],
    /// The same with the last attempt.
    attempted: [f64; 2],
    gain: f64,
    most: f64,
}

impl Amplitude {
    #[cfg_attr(optimised, inline(always))]
    fn with(self, [sized, all]: [f64; 2]) -> [f64; 2] {
        [sized.larger(SHARE_OF_TRACES * all.smaller(1.0)), all]
            .map(|own| own.larger(self.gain).smaller(self.most))
    }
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
    error_scale: f64,
}

fn slopes_at(stages: usize, fraction: f64, factor: f64) -> Nodal {
    let slopes = slope_weights(stages, fraction);
    core::array::from_fn(|k| slopes.get(k).map_or(0.0, |slope| factor * slope))
}

impl Control {
    #[inline]
    pub fn new(tangents: &Tangents, unknowns: usize) -> Self {
        let amplitude = |size: &f64| Amplitude {
            largest: [0.0; 2],
            attempted: [0.0; 2],
            gain: 0.0,
            most: 1.0 / size,
        };
        Self {
            amplitudes: tangents.sizes.iter().map(amplitude).collect(),
            peaks: vec![0.0; unknowns],
            rates: Vec::new(),
            errors: vec![0.0; tangents.count()],
            worst: 0,
            error_scale: ERROR_SCALES[usize::from(tangents.are_mixed)],
        }
    }

    /// Completes a measure whose tolerances are set, for a step of these `unknowns`.
    #[inline]
    pub fn size_up(&self, measure: &mut Measure, unknowns: &[Nodal]) {
        measure.inverse_sizes.resize(unknowns.len(), 0.0);
        measure.kinds.resize(unknowns.len(), 0);
        for (i, own) in unknowns.iter().enumerate() {
            let (peak, weight) =
                (measure.relative[i] * self.peaks[i].larger(own[START].abs()), measure.weights[i]);
            (measure.inverse_sizes[i], measure.kinds[i]) =
                (measure.relative[i] / weight.larger(peak), usize::from(2.0 * peak < weight));
        }
    }

    #[inline]
    pub fn amplitude(&self, direction: usize) -> [f64; 2] {
        self.amplitudes[direction].with(self.amplitudes[direction].attempted)
    }

    /// The largest relative changes of a direction, if its derivatives now have these sizes.
    #[cfg_attr(optimised, inline(always))]
    fn largest_with(
        &self,
        direction: usize,
        sizes: impl Iterator<Item = f64>,
        measure: &Measure,
    ) -> [f64; 2] {
        let Amplitude { largest: [mut sized, mut all], most, .. } = self.amplitudes[direction];
        for ((size, inverse), &kind) in sizes
            .zip(&measure.inverse_sizes)
            .zip(&measure.kinds)
            .take(if sized < most { usize::MAX } else { 0 })
        {
            (sized, all) = (
                sized.larger(if kind == 0 { size * inverse } else { 0.0 }),
                all.larger(size * inverse),
            );
        }
        [sized, all]
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn amplitude_with(
        &self,
        direction: usize,
        sizes: impl Iterator<Item = f64>,
        measure: &Measure,
    ) -> [f64; 2] {
        self.amplitudes[direction].with(self.largest_with(direction, sizes, measure))
    }

    #[inline]
    pub fn could_loosen(&self, direction: usize) -> bool {
        self.amplitude(direction)[0] < self.amplitudes[direction].most
    }

    /// A gain has no bound from a parameter that is zero, and may come from a trace. So it counts as one at most.
    #[inline]
    pub fn note_gain(&mut self, direction: usize, gain: f64) {
        let own = &mut self.amplitudes[direction];
        own.gain = own.gain.max(if own.most.is_finite() { gain } else { gain.min(1.0) });
    }

    /// The largest error of an attempt from these `tangents`, in tolerances.
    #[inline]
    pub fn error(&mut self, tangents: &Tangents, advance: &Advance, measure: &Measure) -> f64 {
        let scale = measure.probe_weight * if measure.has_kinks { 1.0 } else { self.error_scale };
        let (unknowns, mut largest) = (self.peaks.len(), 0.0);
        for (direction, (ends, errors)) in
            advance.ends.chunks(unknowns).zip(advance.errors.chunks(unknowns)).enumerate()
        {
            let sizes = tangents
                .values(direction, unknowns)
                .iter()
                .zip(ends)
                .map(|(start, end)| start.abs().larger(end.abs()));
            self.amplitudes[direction].attempted =
                self.largest_with(direction, sizes.clone(), measure);
            let (amplitude, mut own, mut worst) = (self.amplitude(direction), 0.0, 0);
            let mut include = |i: usize, size: f64, error: f64| {
                let tolerance = measure.tolerance(i, size, amplitude);
                if error > own * tolerance || error.is_nan() {
                    (own, worst) = (error / tolerance, i);
                }
            };
            sizes
                .clone()
                .zip(errors)
                .enumerate()
                .for_each(|(i, (size, error))| include(i, size, error.abs()));
            // The rate of a derivative jumps at a kink. One before the first node shows only against the last step.
            if !self.rates.is_empty() && measure.has_kinks {
                let (slopes, gap) =
                    (slopes_at(measure.stages, 0.0, 1.0), tableau(measure.stages).nodes[0]);
                for ((i, size), place) in sizes.enumerate().zip(direction * unknowns..) {
                    include(
                        i,
                        size,
                        gap * (dot(&advance.polynomials[place], &slopes)
                            - measure.size * self.rates[place])
                            .abs(),
                    );
                }
            }
            self.errors[direction] = scale * own;
            if own > largest || own.is_nan() {
                (largest, self.worst) = (own, worst);
            }
        }
        scale * largest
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
