//! The stage increments of a step, with the stages in SIMD lanes.
//!
//! Functions take the number of stages `s` as an argument. The tuned path passes a constant, so
//! that their loops unroll; the portable one shares one copy.

use super::prediction;
use super::tableau::{LARGEST_BASIS, stage_weights, tableau};
use crate::linear::field::Complex;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Lanes, Real};
use crate::step::Workspace;
use crate::storage::{Array, rolled};

/// Unrolling the test for noise pays only up to this many unknowns.
const MOST_UNROLLED_TESTS: usize = 4;

/// Four coefficients in the lanes of `like`.
#[cfg_attr(optimised, inline(always))]
pub fn load<V: Lanes>(like: V, values: &[f64]) -> V {
    like.gather(
        #[cfg_attr(optimised, inline(always))]
        |lane| Real::of(values[lane]),
    )
}

/// `0..unknowns`, unrolled only on the tuned path.
#[cfg_attr(optimised, inline(always))]
pub fn each<V: Lanes>(unknowns: usize) -> core::ops::Range<usize> {
    if V::TUNED { 0..unknowns } else { rolled(unknowns) }
}

/// How many vectors of four lanes hold `s` stages and the probe.
#[cfg_attr(optimised, inline(always))]
pub const fn halves(s: usize) -> usize {
    s / 4 + 1
}

/// For each unknown, a value at each stage and at the probe.
#[derive(Clone)]
pub struct Stages<Y: Dynamics, V: Lanes>(pub [Vector<Y, V>; 2]);

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> Stages<Y, V> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: V) -> Self {
        Self([Array::filled(zero), Array::filled(zero)])
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn get(&self, stage: usize, unknown: usize) -> Y::Real {
        self.0[stage / 4][unknown].lanes()[stage % 4]
    }

    /// `sum` plus the stages of one unknown, each times its four weights. Two chains halve the
    /// latency.
    #[cfg_attr(optimised, inline(always))]
    pub fn combine(&self, s: usize, unknown: usize, weights: &[V; 7], sum: V) -> V {
        let mut sums = [sum, sum.splat(self.get(1, unknown)) * weights[1]];
        sums[0] = sum.splat(self.get(0, unknown)).mul_plus(weights[0], sum);
        for stage in 2..s {
            sums[stage % 2] =
                sum.splat(self.get(stage, unknown)).mul_plus(weights[stage], sums[stage % 2]);
        }
        sums[0] + sums[1]
    }

    /// As [`Self::combine`] from zero.
    #[cfg_attr(optimised, inline(always))]
    pub fn transform(&self, s: usize, unknown: usize, weights: &[V; 7]) -> V {
        let like = weights[0];
        let mut sums = [
            like.splat(self.get(0, unknown)) * weights[0],
            like.splat(self.get(1, unknown)) * weights[1],
        ];
        for stage in 2..s {
            sums[stage % 2] =
                like.splat(self.get(stage, unknown)).mul_plus(weights[stage], sums[stage % 2]);
        }
        sums[0] + sums[1]
    }

    /// Continues the polynomial of the last step, which had `last_s` stages, over one that is
    /// `ratio` times as long.
    #[cfg_attr(optimised, inline(always))]
    pub fn extrapolate(&mut self, s: usize, last: &Self, last_s: usize, ratio: f64) {
        let like = self.0[0][0];
        let kept = prediction::kept_fractions(last_s, like.number(ratio));
        for half in 0..halves(s) {
            let reach = load(like, &tableau(s).nodes[4 * half..]) * like.number(ratio);
            let basis = prediction::basis(last_s, reach, &kept);
            for unknown in each::<V>(self.0[half].len()) {
                self.0[half][unknown] = last.transform(last_s, unknown, &basis);
            }
        }
    }

    /// Starts from zero where the prediction is [`prediction::is_noise`].
    #[cfg_attr(optimised, inline(always))]
    pub fn drop_noise(&mut self, s: usize, work: &Workspace<Y>) {
        let zero = self.0[0][0].number(0.0);
        let unknowns = work.state.len();
        for i in
            if unknowns <= MOST_UNROLLED_TESTS { each::<V>(unknowns) } else { rolled(unknowns) }
        {
            if prediction::is_noise(self.get(s - 1, i), work.state[i], work.weights.direct[i]) {
                self.0[..halves(s)].iter_mut().for_each(|half| half[i] = zero);
            }
        }
    }

    /// A bound on how far one unknown's polynomial is from its chord.
    #[cfg_attr(optimised, inline(always))]
    pub fn sag(&self, s: usize, unknown: usize) -> Y::Real {
        let end = self.0[0][unknown].splat(self.get(s - 1, unknown));
        let mut sum = end.number(0.0);
        for half in 0..halves(s) {
            sum = sum
                + (self.0[half][unknown] - load(end, &tableau(s).nodes[4 * half..]) * end)
                    .magnitude();
        }
        sum.total() * Real::of(LARGEST_BASIS)
    }

    /// `start` plus the polynomial through these increments.
    #[inline(never)]
    pub fn interpolate(&self, s: usize, start: &[Y::Real], fraction: f64, out: &mut [Y::Real]) {
        if let Some(stage) = tableau(s).nodes[..s].iter().position(|&node| node == fraction) {
            return out
                .iter_mut()
                .enumerate()
                .for_each(|(i, out)| *out = start[i] + self.get(stage, i));
        }
        let weights = stage_weights(s, fraction).map(Y::Real::of);
        for i in rolled(out.len()) {
            let term = |stage: usize| weights[stage] * self.get(stage, i);
            let mut sum = term(0) + term(1) + term(2);
            for pair in [3, 5] {
                if pair < s {
                    sum = sum + term(pair) + term(pair + 1);
                }
            }
            out[i] = start[i] + sum;
        }
    }
}

/// The change of basis between stages and modes, in lanes.
pub struct Basis<V> {
    pub to_real: [V; 7],
    pub to_imaginary: [V; 7],
    from_modes: [[V; 7]; 2],
}

impl<V: Lanes> Basis<V> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(s: usize, zero: V) -> Self {
        let mut basis =
            Self { to_real: [zero; 7], to_imaginary: [zero; 7], from_modes: [[zero; 7]; 2] };
        for j in 0..s {
            basis.to_real[j] = load(zero, &tableau(s).to_modes[j][0]);
            basis.to_imaginary[j] = load(zero, &tableau(s).to_modes[j][1]);
            basis.from_modes[0][j] = load(zero, &tableau(s).from_modes[j][..4]);
            basis.from_modes[1][j] = load(zero, &tableau(s).from_modes[j][4..]);
        }
        basis
    }

    /// One half of the stage values of `modes`.
    #[cfg_attr(optimised, inline(always))]
    pub fn stages_of(&self, s: usize, half: usize, modes: &Complex<V>) -> V {
        let (like, weights) = (modes.re, &self.from_modes[half]);
        let mut from_real = like.splat(modes.re.lanes()[0]) * weights[0];
        let mut from_imaginary = like.splat(modes.im.lanes()[1]) * weights[2];
        for pair in 1..=s / 2 {
            from_real =
                like.splat(modes.re.lanes()[pair]).mul_plus(weights[2 * pair - 1], from_real);
            if pair > 1 {
                from_imaginary =
                    like.splat(modes.im.lanes()[pair]).mul_plus(weights[2 * pair], from_imaginary);
            }
        }
        from_real + from_imaginary
    }
}
