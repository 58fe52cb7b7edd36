//! Finding the first place in a step where a signal is not positive.
//!
//! Interval bounds over the step prove, most often, that there is none. Where they fail the step is
//! halved, which homes in on a pair of folds however narrow. Doubt that does not narrow down comes from
//! loose bounds, and parabolas through samples then look for the least value.

use super::manifold::{Manifold, Point};
use super::signals::Signals;
use crate::base::curve::just_past_zero;
use crate::model::reduced::limit::{Limit, Loss};
use crate::scalar::interval::Interval;
use crate::storage::Array;

/// After so many halvings in a row that left both halves in doubt, samples take over. They also do
/// after so many halvings in all.
const MOST_CROWDED_HALVINGS: usize = 2;
const MOST_HALVINGS: usize = 120;
const MOST_PROBES: usize = 16;
/// The search ends once a parabola promises no less than this fraction of the least value so far.
const SETTLED: f64 = 0.9;
/// A discriminant below this fraction of its values nearby touches zero.
const TOUCHING: f64 = 1e-13;
/// A signal below this fraction of its value at the start of the step has reached zero with the first.
pub const COINCIDENT: f64 = 1e-7;
/// A signal that has reached zero is searched for an earlier zero over this fraction of the way.
const BEFORE_A_ZERO: f64 = 0.9;
const MOST_ROUNDS: usize = 8;

/// Writes the unknowns at a fraction of a step, and gives the time.
pub type Curve<'a> = dyn FnMut(f64, &mut [f64]) -> f64 + 'a;

#[derive(Clone)]
pub struct Scanner<L: Limit> {
    /// The last sample.
    pub point: Point<L>,
    pub values: Signals<L>,
    pub boxes: Point<L, Interval<f64>>,
    bounds: Signals<L, Interval<f64>>,
    is_skipped: Signals<L, bool>,
    halvings: usize,
}

impl<L: Limit> Scanner<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        let nothing = Interval::point(0.0);
        Self {
            point: Array::filled(0.0),
            values: Array::filled(0.0),
            boxes: Array::filled(nothing),
            bounds: Array::filled(nothing),
            is_skipped: Array::filled(false),
            halvings: 0,
        }
    }

    #[inline]
    pub fn sample(&mut self, manifold: &mut Manifold<L>, curve: &mut Curve, fraction: f64) {
        let t = curve(fraction, &mut self.point);
        manifold.signals(t, &self.point, &mut self.values);
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_in_doubt(&self, manifold: &Manifold<L>, signal: usize) -> bool {
        let is_neutral = manifold.allows_neutral && L::LAYOUT.signal(signal).loss == Loss::Hopf;
        !(self.bounds[signal].low > 0.0 || self.is_skipped[signal] || is_neutral)
    }

    /// Whether the signals with formulas are positive over `self.boxes`.
    #[inline]
    pub fn is_clear(&mut self, manifold: &Manifold<L>, t: Interval<f64>) -> bool {
        manifold.bound(t, &self.boxes, &mut self.bounds);
        !(0..L::LAYOUT.formulas).any(|signal| self.is_in_doubt(manifold, signal))
    }

    /// The same over a piece of the curve. Four points bound it, with room for their bend.
    fn is_clear_between(
        &mut self,
        manifold: &Manifold<L>,
        curve: &mut Curve,
        [from, to]: [f64; 2],
    ) -> bool {
        let mut points: [Point<L>; 4] = core::array::from_fn(|_| self.point.clone());
        let times =
            [0, 1, 2, 3].map(|k| curve(from + (to - from) * k as f64 / 3.0, &mut points[k]));
        for (i, bounds) in self.boxes.iter_mut().enumerate() {
            let [a, b, c, d] = [0, 1, 2, 3].map(|k| points[k][i]);
            let bend = (a - 2.0 * b + c).abs().max((b - 2.0 * c + d).abs());
            *bounds = Interval::between(a, d).including(b).including(c).widened(0.25 * bend);
        }
        self.is_clear(manifold, Interval::between(times[0], times[3]))
    }

    /// A signal that is not positive at the last sample.
    fn failing(&self) -> Option<usize> {
        (0..self.values.len()).find(|&own| !(self.values[own] > 0.0 || self.is_skipped[own]))
    }

    /// A fraction of a piece in doubt at which a signal fails, and that signal.
    fn halve(
        &mut self,
        manifold: &mut Manifold<L>,
        curve: &mut Curve,
        [from, to]: [f64; 2],
        crowded: usize,
    ) -> Option<(f64, usize)> {
        let middle = 0.5 * (from + to);
        self.halvings += 1;
        if crowded >= MOST_CROWDED_HALVINGS
            || self.halvings > MOST_HALVINGS
            || middle == from
            || middle == to
        {
            self.is_clear_between(manifold, curve, [from, to]);
            return self.probe(manifold, curve, [from, to], 0..L::LAYOUT.formulas);
        }
        let halves = [[from, middle], [middle, to]]
            .map(|half| (!self.is_clear_between(manifold, curve, half)).then_some(half));
        let crowded = if let [Some(_), Some(_)] = halves {
            self.sample(manifold, curve, middle);
            if let Some(signal) = self.failing() {
                return Some((middle, signal));
            }
            crowded + 1
        } else {
            0
        };
        halves.into_iter().flatten().find_map(|half| self.halve(manifold, curve, half, crowded))
    }

    /// The same by samples alone, for some signals.
    fn probe(
        &mut self,
        manifold: &mut Manifold<L>,
        curve: &mut Curve,
        [from, to]: [f64; 2],
        signals: core::ops::Range<usize>,
    ) -> Option<(f64, usize)> {
        let samples = [from, 0.5 * (from + to), to].map(|fraction| {
            self.sample(manifold, curve, fraction);
            (fraction, self.values.clone())
        });
        signals.into_iter().find_map(|signal| {
            self.is_in_doubt(manifold, signal).then_some(())?;
            let mut nodes = [0, 1, 2].map(|k| (samples[k].0, samples[k].1[signal]));
            let is_touching = L::LAYOUT.signal(signal).loss == Loss::Roots;
            let zero = if is_touching { TOUCHING * nodes[0].1.max(nodes[2].1) } else { 0.0 };
            for _ in 0..MOST_PROBES {
                nodes.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
                let [(a, least), (b, second), (c, third)] = nodes;
                let slope = (second - least) / (b - a);
                let curvature = ((third - least) / (c - a) - slope) / (c - b);
                let vertex = 0.5 * (a + b - slope / curvature);
                let bottom = least - curvature * (vertex - a) * (vertex - a);
                if least <= zero {
                    return Some((a, signal));
                } else if !(vertex > from && vertex < to && bottom < SETTLED * least) {
                    break;
                }
                self.sample(manifold, curve, vertex);
                nodes[2] = (vertex, self.values[signal]);
            }
            None
        })
    }

    /// The first fraction at which a signal fails, and that signal. They are `start` at the start. If the
    /// curve `is_resolved` near its zeros, a signal has none before its last.
    pub fn first_failure(
        &mut self,
        manifold: &mut Manifold<L>,
        curve: &mut Curve,
        start: &Signals<L>,
        is_resolved: bool,
    ) -> Option<(f64, usize)> {
        let (mut found, mut reach, mut suspect) = (None, 1.0, None);
        self.halvings = 0;
        for _ in 0..MOST_ROUNDS {
            self.sample(manifold, curve, reach);
            found = suspect.map(|signal| (reach, signal)).or(found);
            for signal in 0..start.len() {
                let value = self.values[signal];
                if value <= 0.0 && !self.is_skipped[signal] || value.is_nan() {
                    let mut function = |fraction: f64| {
                        self.sample(manifold, curve, fraction);
                        self.values[signal]
                    };
                    reach = if start[signal] > 0.0 {
                        just_past_zero(&mut function, [0.0, reach], [start[signal], value])
                    } else {
                        0.0
                    };
                    found = Some((reach, signal));
                    self.sample(manifold, curve, reach);
                }
            }
            for signal in (0..start.len()).filter(|_| is_resolved && found.is_some()) {
                self.is_skipped[signal] = self.values[signal] <= COINCIDENT * start[signal];
            }
            let piece =
                [0.0, if found.is_some() && !is_resolved { BEFORE_A_ZERO * reach } else { reach }];
            let is_clear = self.is_skipped.iter().all(|&own| own)
                || self.is_clear_between(manifold, curve, piece);
            let mut earlier = if is_clear { None } else { self.halve(manifold, curve, piece, 0) };
            if const { Manifold::<L>::HAS_LARGE_BLOCKS } {
                earlier = earlier.or_else(|| {
                    self.probe(manifold, curve, piece, L::LAYOUT.formulas..start.len())
                });
            }
            self.is_skipped.fill(false);
            let Some((fraction, signal)) = earlier else { break };
            (reach, suspect) = (fraction, Some(signal));
        }
        found
    }
}
