//! The last stretch to a fold, in a parameter that stays regular.
//!
//! In time `z'` grows as `1 / det g_z`. Multiplying all rates, that of time too, by the determinant
//! gives the desingularised flow, which passes through the fold smoothly. Explicit steps follow it.

use super::guide::Guide;
use super::manifold::{Point, mapped, store, widened};
use super::signals::Signals;
use super::system::ReducedSystem;
use crate::base::curve::just_past_zero;
use crate::base::{Step, Time};
use crate::method::tsit5::{DENSE, ERROR, ROWS};
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::Limit;
use crate::model::system::Run;
use crate::scalar::Real;
use crate::storage::Array;

const STAGES: usize = ROWS.len();
/// The interpolant has the order of the estimate, with a larger constant.
const CAUTION: f64 = 3.0;
/// Steps towards a fold are never less accurate than this.
const LOOSEST_RTOL: f64 = 1e-3;
/// They also keep their errors below this fraction of their changes, however small those become near a
/// singularity; down to this tolerance, in double and in single precision.
const SHARE_OF_CHANGE: f64 = 0.01;
const FINEST_RTOLS: [f64; 2] = [1e-9, 1e-5];
/// Stiffness must keep an explicit step below this fraction of the way before the method takes over.
const SHORTEST_EXPLICIT_STEP: f64 = 0.02;
/// See `Guide::closing`.
const SLOWER_THAN_A_ROOT: f64 = 0.6;
/// A generic fold lies at twice its distance in time; a step aims a little beyond.
const OVERSHOOT: f64 = 2.3;
/// The stages may miss a narrow fold that lies before this fraction of an explicit step. The next try ends just beyond it.
const LEAST_REACH: f64 = 0.6;
const JUST_BEYOND: f64 = 1.1;
const MOST_REJECTIONS: usize = 12;
/// The step size times the fastest rate at which the method becomes unstable.
const STABILITY_LIMIT: f64 = 2.8;
/// A signal that falls along a straight line is within the first fraction of where its slope leads. Nearer
/// to a singularity the same error is a larger fraction; at a fold it is 1.
const STRAIGHT: [f64; 2] = [0.01, 0.3];
/// Below this fraction of its peak rounding soon spoils the rates, in double and in single precision.
const NEAR_A_SINGULARITY: [f64; 2] = [1e-4, 3e-2];

/// Writes `u'` and gives the rate of time, at a point and a lapse.
type Rates<'a> = dyn FnMut(&[f64], f64, &mut [f64]) -> f64 + 'a;

/// One explicit step of `(u, time)`, as a polynomial in its parameter.
#[derive(Clone)]
pub struct ExplicitStep<L: Limit> {
    start: Point<L>,
    pub time: Time,
    /// Each stage's change of the unknowns and of the time, over the whole step.
    changes: [Point<L>; STAGES],
    lapses: [f64; STAGES],
    /// The same by rising power of the fraction, from the first.
    powers: [(Point<L>, f64); DENSE.len()],
    /// The fraction of the polynomial that the run has covered, and the time that it took.
    pub reach: f64,
    pub duration: f64,
}

impl<L: Limit> ExplicitStep<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        let changes = core::array::from_fn(|_| Array::filled(0.0));
        Self {
            start: Array::filled(0.0),
            time: Time::new(0.0),
            changes,
            lapses: [0.0; STAGES],
            powers: core::array::from_fn(|_| (Array::filled(0.0), 0.0)),
            reach: 0.0,
            duration: 0.0,
        }
    }

    /// A combination of the stages' changes of one unknown, or of their lapses.
    #[cfg_attr(optimised, inline(always))]
    fn combination(&self, weights: &[f64], unknown: Option<usize>) -> f64 {
        let term = |stage: usize| {
            weights[stage] * unknown.map_or(self.lapses[stage], |i| self.changes[stage][i])
        };
        (0..weights.len()).map(term).sum()
    }

    /// Writes the unknowns at a fraction of the polynomial, and gives the time since its start.
    #[inline]
    pub fn at(&self, fraction: f64, out: &mut [f64]) -> f64 {
        let [a, b, c, d] = &self.powers;
        let sum = |a: f64, b: f64, c: f64, d: f64| {
            fraction * (a + fraction * (b + fraction * (c + fraction * d)))
        };
        (0..out.len()).for_each(|i| out[i] = self.start[i] + sum(a.0[i], b.0[i], c.0[i], d.0[i]));
        sum(a.1, b.1, c.1, d.1)
    }

    /// The fraction at which so much time has passed.
    pub fn fraction_after(&self, lapse: f64) -> f64 {
        let (sign, whole) = (self.duration.signum(), self.duration.abs());
        if sign * lapse >= whole || lapse == 0.0 {
            return if sign * lapse >= whole { self.reach } else { 0.0 };
        }
        let left = &mut |fraction: f64| sign * (lapse - self.at(fraction, &mut []));
        just_past_zero(left, [0.0, self.reach], [sign * lapse, sign * lapse - whole])
    }

    /// Takes a step of `field`. Gives the error in `weights`, or in as little as the fraction `finest` of them,
    /// and the step size times the fastest rate.
    #[inline]
    pub fn attempt(
        &mut self,
        (start, size): (&Point<L>, f64),
        (weights, finest, lapse_weight): (&[f64], f64, f64),
        field: &mut Rates,
    ) -> [f64; 2] {
        self.start.clone_from(start);
        let (mut point, mut before) = (start.clone(), start.clone());
        macro_rules! stages {
            ($($stage:literal)*) => {$(
                core::mem::swap(&mut point, &mut before);
                (0..point.len()).for_each(|i| point[i] = start[i] + self.combination(ROWS[$stage], Some(i)));
                let lapse = self.combination(ROWS[$stage], None);
                self.lapses[$stage] = size * field(&point, lapse, &mut self.changes[$stage]);
                self.changes[$stage].iter_mut().for_each(|change| *change *= size);
            )*};
        }
        stages!(0 1 2 3 4 5 6);
        for (power, weights) in DENSE.iter().enumerate() {
            (0..point.len())
                .for_each(|i| self.powers[power].0[i] = self.combination(weights, Some(i)));
            self.powers[power].1 = self.combination(weights, None);
        }
        let of_time = self.combination(&ERROR, None);
        let (mut error, mut change, mut distance) =
            ((of_time / lapse_weight).abs(), 0.0_f64, 0.0_f64);
        for i in 0..point.len() {
            let own = self.combination(&ERROR, Some(i));
            let inverse = 1.0
                / (SHARE_OF_CHANGE * (point[i] - start[i]).abs())
                    .clamp(finest * weights[i], weights[i]);
            error = error.max(own.abs() * inverse) + 0.0 * own;
            change = change
                .max((self.changes[STAGES - 1][i] - self.changes[STAGES - 2][i]).abs() * inverse);
            distance = distance.max((point[i] - before[i]).abs() * inverse);
        }
        [CAUTION * error, change / distance]
    }

    /// The factor for the next step size.
    #[inline]
    pub fn factor(error: f64) -> f64 {
        use crate::scalar::rough::{exp2, log2};
        if error.is_nan() { 0.2 } else { (0.85 * exp2(-0.2 * log2(error))).clamp(0.2, 5.0) }
    }
}

/// What has come of a try to approach a fold.
pub enum Approach {
    Declined,
    /// An explicit step was taken. It may end where a signal fails.
    Stepped(Option<usize>),
    /// It ends where a signal reaches zero at a finite speed.
    Singular,
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// `y'` and `z'`.
    #[inline]
    pub fn velocity(&mut self, t: f64, u: &[f64]) -> Point<L> {
        let mut rates = self.slow_rates(t, u);
        self.manifold.complete_rates(t, u, &mut rates);
        rates
    }

    #[inline]
    fn leading_signal(&mut self, t: f64, u: &[f64]) -> f64 {
        let mut signals = Signals::<L>::filled(0.0);
        self.manifold.determinants(t, u, &mut signals);
        signals[self.guide.leader]
    }

    /// Writes the desingularised rates, in units of the leading signal `unit`, and gives that of time.
    #[inline]
    pub fn desingularised(&mut self, t: f64, u: &[f64], unit: f64, out: &mut [f64]) -> f64 {
        let pace = self.leading_signal(t, u) / unit;
        out.iter_mut().zip(&*self.velocity(t, u)).for_each(|(out, rate)| *out = pace * rate);
        pace
    }

    /// Takes a step towards the fold of the leading signal, of at most the time `time_left`.
    pub fn approach(&mut self, run: &Run<Self>, time_left: f64) -> Approach {
        let (start, rtol): (Point<L>, _) = (widened(run.state), run.rtol.min(LOOSEST_RTOL));
        let weights: Point<L> = mapped(run.weights, |weight| weight.get() * rtol / run.rtol);
        let finest = (FINEST_RTOLS[usize::from(!E::Real::IS_DOUBLE)] / rtol).min(1.0);
        let fine: Point<L> = mapped(&weights, |weight| finest * weight);
        let Guide { distance, closing, leader, .. } = self.guide;
        let (mut explicit, way) = (self.guide.explicit.clone(), (run.direction, time_left));
        explicit.time = run.time;
        let is_negligible = distance < self.guide.negligible();
        let is_straight =
            closing < SLOWER_THAN_A_ROOT || closing.is_nan() || self.remoteness() <= 1.0;
        let outcome = if is_negligible && self.arrives(&mut explicit, &start, &fine, way, true) {
            Approach::Stepped(Some(leader))
        } else if is_straight && self.arrives(&mut explicit, &start, &fine, way, false) {
            Approach::Singular
        } else if distance < self.guide.stiff_distance || self.guide.forced == Some(run.time) {
            self.try_explicit_steps(&mut explicit, &start, (&weights, finest, rtol), way)
        } else {
            Approach::Declined
        };
        if !matches!(outcome, Approach::Declined) {
            self.guide.explicit = explicit;
        }
        outcome
    }

    /// Attempts steps of the desingularised flow until one is accurate.
    fn try_explicit_steps(
        &mut self,
        explicit: &mut ExplicitStep<L>,
        start: &Point<L>,
        (weights, finest, rtol): (&[f64], f64, f64),
        (direction, time_left): (f64, f64),
    ) -> Approach {
        let (t, Guide { distance, leader, boldness, .. }) = (explicit.time.rounded, &self.guide);
        let (distance, unit) = (*distance, self.guide.signals[*leader]);
        let longest = if time_left < distance { time_left } else { OVERSHOOT * distance };
        // No sliver is to remain, since `z` is most sensitive to an error in time at the very end.
        let mut size = if boldness * distance < longest {
            (boldness * distance).min(0.5 * longest)
        } else {
            longest
        };
        // Very near the fold the signal, and so the rate of time, has few digits.
        let noise = self.manifold.blurred_signals(t, start)[*leader].width();
        let lapse_weight = (rtol * self.guide.longest_step.max(size)).max(size * noise / unit);
        let (mut outcome, mut is_stiff) = (Approach::Declined, true);
        for _ in 0..MOST_REJECTIONS {
            let mut field = |u: &[f64], lapse: f64, out: &mut [f64]| {
                self.desingularised(
                    t + direction * (direction * lapse).clamp(0.0, time_left),
                    u,
                    unit,
                    out,
                )
            };
            let [error, stiffness] = explicit.attempt(
                (start, direction * size),
                (weights, finest, lapse_weight),
                &mut field,
            );
            let tried = size;
            size *= ExplicitStep::<L>::factor(error);
            if error <= 1.0 {
                let signal = self.end_explicit_step(explicit, direction, time_left);
                if signal.is_some() && explicit.reach > 0.0 && explicit.reach < LEAST_REACH {
                    size = JUST_BEYOND * explicit.reach * tried;
                    continue;
                }
                is_stiff = stiffness > STABILITY_LIMIT && tried < SHORTEST_EXPLICIT_STEP * distance;
                (outcome, self.guide.boldness) = (Approach::Stepped(signal), size / distance);
                break;
            }
        }
        if is_stiff {
            // Stiff slow variables hold it back, so the method must come nearer first.
            self.guide.stiff_distance = (10.0 * size).min(0.3 * distance);
        }
        outcome
    }

    /// Ends an explicit step where a signal first fails, or else with the `time_left`; gives that signal.
    fn end_explicit_step(
        &mut self,
        explicit: &mut ExplicitStep<L>,
        direction: f64,
        time_left: f64,
    ) -> Option<usize> {
        let t = explicit.time.rounded;
        let curve = &mut |fraction: f64, out: &mut [f64]| {
            t + direction * (direction * explicit.at(fraction, out)).clamp(0.0, time_left)
        };
        let failure =
            self.guide.scanner.first_failure(&mut self.manifold, curve, &self.guide.signals, true);
        explicit.reach = failure.map_or(1.0, |own| own.0);
        explicit.duration = direction * (direction * explicit.at(explicit.reach, &mut [])).max(0.0);
        if explicit.duration.abs() <= time_left {
            return failure.map(|own| own.1);
        }
        (explicit.reach, explicit.duration) =
            (explicit.fraction_after(direction * time_left), direction * time_left);
        None
    }

    /// The leading signal over the value below which a singularity is near.
    fn remoteness(&self) -> f64 {
        let (guide, portion) = (&self.guide, NEAR_A_SINGULARITY[usize::from(!E::Real::IS_DOUBLE)]);
        guide.signals[guide.leader] / (portion * guide.peaks[guide.leader])
    }

    /// At a folded singularity, and where branches cross, the desingularised flow takes for ever, and the
    /// motion in time becomes straight. Goes straight to the zero of the leading signal, if that is
    /// accurate or `is_forced`.
    fn arrives(
        &mut self,
        explicit: &mut ExplicitStep<L>,
        start: &Point<L>,
        weights: &[f64],
        (direction, time_left): (f64, f64),
        is_forced: bool,
    ) -> bool {
        let (t, first) = (explicit.time.rounded, self.guide.signals[self.guide.leader]);
        let ahead = |from: &Point<L>, rates: &[f64], lapse: f64| {
            let mut point = from.clone();
            point.iter_mut().zip(rates).for_each(|(x, rate)| *x += lapse * rate);
            point
        };
        let (rates, mut lapse, mut value) =
            (self.velocity(t, start), direction * self.guide.distance, first);
        let mut last = 0.0;
        for _ in 0..6 {
            let next = self.leading_signal(t + lapse, &ahead(start, &rates, lapse));
            if next.abs() <= 1e-9 * first || next == value {
                value = next;
                break;
            }
            (lapse, last, value) = (lapse - next * (lapse - last) / (next - value), lapse, next);
        }
        let middle = ahead(start, &rates, 0.5 * lapse);
        let later = self.velocity(t + 0.5 * lapse, &middle);
        let is_accurate = (self.remoteness() <= 1.0
            || (0..rates.len()).all(|i| (lapse * (later[i] - rates[i])).abs() <= weights[i]))
            && self.leading_signal(t + lapse, &ahead(start, &later, lapse)).abs()
                <= (STRAIGHT[0] / self.remoteness()).clamp(STRAIGHT[0], STRAIGHT[1]) * first;
        if !(value.abs() <= 1e-6 * first
            && (0.0..=time_left).contains(&(direction * lapse))
            && (is_accurate || is_forced))
        {
            return false;
        }
        explicit.attempt((start, lapse), (weights, 1.0, 1.0), &mut |_, _, out| {
            out.copy_from_slice(if is_accurate { &later } else { &rates });
            1.0
        });
        (explicit.reach, explicit.duration) = (1.0, lapse);
        true
    }

    /// The explicit step, as the driver sees it.
    pub fn explicit_as_step(&self, stop: f64) -> Step {
        let ExplicitStep { time: start, duration: size, .. } = self.guide.explicit;
        let is_last = stop.is_finite() && size.abs() >= Time::new(stop).since(start).abs();
        Step { start, end: if is_last { Time::new(stop) } else { start.plus(size) }, size }
    }

    /// The unknowns at a fraction of the time of the explicit step.
    pub fn within_explicit_step(&self, fraction: f64, unknowns: &mut [E::Real]) {
        let (explicit, mut point) = (&self.guide.explicit, Point::<L>::filled(0.0));
        explicit.at(explicit.fraction_after(fraction * explicit.duration), &mut point);
        store(&point, unknowns);
    }
}
