//! What a reduced system does before and after each step of the driver.

use super::approach::{Approach, ExplicitStep};
use super::manifold::{CONTRACTIONS, Manifold, Open, Point, store, widened};
use super::orders::Breakdown;
use super::report::Trouble;
use super::scan::{Curve, Scanner};
use super::signals::Signals;
use super::system::ReducedSystem;
use crate::base::{Error, Step, Time};
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::Limit;
use crate::model::system::{Course, Proposal, Run, Trajectory, Unknowns};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::storage::Array;

/// The approach to a fold begins once it lies within so many steps of the method, unless the next stop
/// comes within this fraction of the way. Until then a step covers at most that fraction.
const STEPS_TO_FOLD: f64 = 1.5;
const EARLY_STOP: f64 = 0.3;
const LONGEST_SHARE: f64 = 0.7;
/// For that the signal must be below this fraction of its peak, unless the forecasts of the fold agree to
/// the second fraction of a step. Below the third they are no forecasts at all.
const LOW: f64 = 0.03;
const AS_A_ROOT: f64 = 0.2;
const LEAST_CLOSING: f64 = 0.1;
/// A fold within this fraction of the longest step so far has been reached.
const NEGLIGIBLE: f64 = 1e-14;
/// A step that was aimed at a flaw may meet it this early.
const EARLIEST_MEETING: f64 = 0.999;
/// A variable is negative once it is this many absolute tolerances below zero.
const NEGATIVE: f64 = 100.0;
const BISECTIONS: usize = 44;

/// Why a run cannot simply go on.
#[derive(Clone, Copy)]
pub enum Flaw {
    Signal(usize),
    /// The leading signal has reached zero at a finite speed.
    Singular,
    Series(Breakdown),
    /// A variable that the full model would hold at zero.
    Negative(usize),
}

/// How a jump has set off, for the derivative of its time.
#[derive(Clone)]
pub struct Departure<L: Limit> {
    /// That of the open unknowns of the blocks that fold.
    pub motion: Open<L>,
    /// The signal of a block that leaves an invariant branch instead.
    pub delayed: Option<usize>,
}

/// What a run knows of the way ahead.
#[derive(Clone)]
pub struct Guide<L: Limit> {
    pub scanner: Scanner<L>,
    /// The largest that each signal has been on this branch.
    pub peaks: Signals<L>,
    /// At `place`, which is a time and a direction.
    pub signals: Signals<L>,
    place: Option<(Time, f64)>,
    /// The signal that will fold first, and the time until then.
    pub leader: usize,
    pub distance: f64,
    /// How fast that time has shrunk: 1 if the signal falls as a root does, 1/2 along a straight line, and 0
    /// for an exponential. NaN if it is not known.
    pub closing: f64,
    /// A flaw ahead, where the run must stop.
    pub barrier: Option<(Time, Flaw)>,
    pub explicit: ExplicitStep<L>,
    pub was_explicit: bool,
    /// Whether no signal can be zero anywhere, with the parameters as they are.
    pub is_safe: bool,
    pub has_switched: bool,
    /// The size of the next explicit step over `distance`.
    pub boldness: f64,
    /// Beyond this distance explicit steps are too short to pay.
    pub stiff_distance: f64,
    /// The time from which the method cannot go on.
    pub forced: Option<Time>,
    pub longest_step: f64,
    /// The jumps since the last step worth the name.
    pub jumps: usize,
    /// Of the last of them, unless that was at a folded singularity.
    pub departure: Option<Departure<L>>,
}

impl<L: Limit> Guide<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        Self {
            scanner: Scanner::new(),
            peaks: Array::filled(0.0),
            signals: Array::filled(0.0),
            place: None,
            leader: 0,
            distance: f64::INFINITY,
            closing: 0.0,
            barrier: None,
            explicit: ExplicitStep::new(),
            was_explicit: false,
            is_safe: false,
            has_switched: false,
            boldness: f64::INFINITY,
            stiff_distance: f64::INFINITY,
            forced: None,
            longest_step: 0.0,
            jumps: 0,
            departure: None,
        }
    }

    /// The run goes on from elsewhere, or under other equations.
    #[cfg_attr(optimised, inline(always))]
    pub fn forget_place(&mut self) {
        (self.place, self.barrier, self.forced, self.stiff_distance) =
            (None, None, None, f64::INFINITY);
    }

    pub fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.longest_step
    }

    /// Finds the next fold from the signals after a `lapse`, which are the scanner's. Near a fold the
    /// square of a signal falls along a straight line.
    #[inline]
    fn foresee(&mut self, manifold: &Manifold<L>, lapse: f64) {
        let last = core::mem::replace(&mut self.distance, f64::INFINITY);
        for (signal, (&before, &now)) in self.signals.iter().zip(&*self.scanner.values).enumerate()
        {
            let distance = lapse * now * now / ((before - now) * (before + now));
            if manifold.can_fold(signal) && now < before && distance < self.distance {
                (self.leader, self.distance) = (signal, distance);
            }
        }
        self.closing = if last.is_finite() { (last - self.distance) / lapse } else { f64::NAN };
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// Takes the signals where the next step starts, after anything but a step has led there.
    #[inline(never)]
    pub fn observe(&mut self, run: &Run<Self>) {
        let (t, mut u): (_, Point<L>) = (run.time.rounded, widened(run.state));
        if self.guide.place.is_some_and(|place| place.1 != run.direction) || self.guide.was_explicit
        {
            self.guide.barrier = None;
        }
        self.manifold.signals(t, &u, &mut self.guide.signals);
        (self.guide.place, self.guide.distance) = (Some((run.time, run.direction)), f64::INFINITY);
        if const { L::LAYOUT.can_fold } {
            // A motion by one tolerance shows the slopes of the signals.
            let rates = self.velocity(t, &u);
            let speed =
                (0..u.len()).map(|i| rates[i].abs() / run.weights[i].get()).fold(0.0, f64::max);
            let lapse =
                run.direction * run.rtol.min(1e-6).max(E::Real::EPSILON) / (run.rtol * speed);
            if lapse.is_normal() {
                (0..u.len()).for_each(|i| u[i] += lapse * rates[i]);
                self.manifold.determinants(t + lapse, &u, &mut self.guide.scanner.values);
                self.guide.foresee(&self.manifold, lapse.abs());
            }
        }
    }

    #[inline]
    pub fn choose_course(
        &mut self,
        mut run: Run<Self>,
        Proposal { size, longest_size, stop }: Proposal,
    ) -> Result<Course, Error> {
        let (time, direction) = (run.time, run.direction);
        self.former = None;
        if !self.is_safe()
            && self.guide.place != Some((time, direction))
            && !self.is_at_barrier(&run)
        {
            self.observe(&run);
        }
        if const { Manifold::<L>::OPEN > 0 && L::WATCHES.any() }
            && core::mem::take(&mut self.guide.has_switched)
        {
            self.check_held_branch(&run)?;
        }
        let mut stop = stop;
        if let Some((at, flaw)) = self.guide.barrier {
            if self.is_at_barrier(&run) {
                let course = self.meet(flaw, &mut run)?;
                self.guide.was_explicit = false;
                return Ok(course);
            } else if direction * (stop - at.rounded) > 0.0 && direction * at.since(time) > 0.0 {
                stop = at.rounded;
            }
        }
        if self.is_coarse && self.takes_up_series(time.rounded, run.state) {
            self.guide.was_explicit = false;
            return Ok(Course::Restart);
        } else if const { !L::LAYOUT.can_fold } || self.is_safe() {
            return Ok(Course::Step { stop, longest: f64::INFINITY });
        }
        let to_stop =
            if stop.is_finite() { Time::new(stop).since(time).abs() } else { f64::INFINITY };
        let (time_left, distance) = (to_stop.min(longest_size), self.guide.distance);
        let Guide { closing, leader, .. } = self.guide;
        let is_low = self.guide.signals[leader] < LOW * self.guide.peaks[leader];
        let is_credible = closing.is_nan() || closing > LEAST_CLOSING;
        let is_closing = (closing - 1.0).abs() < AS_A_ROOT
            || is_credible
                && (self.guide.was_explicit || is_low && distance < STEPS_TO_FOLD * size);
        let is_near = is_closing && distance.is_finite() && time_left > EARLY_STOP * distance
            || self.guide.forced == Some(time);
        // An explicit step keeps whatever residual it starts with, which would move the fold.
        if core::mem::take(&mut self.guide.was_explicit) || is_near {
            let mut u: Point<L> = widened(run.state);
            self.manifold.converge(time.rounded, &mut u, CONTRACTIONS[0]);
            self.manifold.determinants(time.rounded, &u, &mut self.guide.signals);
            store(&u, run.state);
        }
        if is_near {
            if let Some(step) = self.step_explicitly(&run, time_left, stop) {
                return Ok(Course::OwnStep(step));
            } else if run.is_fixed && self.guide.forced == Some(time) {
                let u: Point<L> = widened(run.state);
                return Err(self.report_signal(
                    Trouble::FixedStep,
                    self.guide.leader,
                    time.rounded,
                    &u,
                ));
            }
        }
        Ok(Course::Step {
            stop,
            longest: if is_credible { LONGEST_SHARE * distance } else { f64::INFINITY },
        })
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn is_safe(&self) -> bool {
        L::LAYOUT.is_steady || self.guide.is_safe
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_at_barrier(&self, run: &Run<Self>) -> bool {
        self.guide
            .barrier
            .is_some_and(|(at, _)| at == run.time || at == Time::new(run.time.rounded))
    }

    /// Takes a step of its own towards a fold, if it can.
    #[inline(never)]
    fn step_explicitly(&mut self, run: &Run<Self>, time_left: f64, stop: f64) -> Option<Step> {
        let mut flaw = match self.approach(run, time_left) {
            Approach::Declined => return None,
            Approach::Stepped(signal) => signal.map(Flaw::Signal),
            Approach::Singular => Some(Flaw::Singular),
        };
        if self.has_limits() {
            let mut explicit = self.guide.explicit.clone();
            let curve = &mut |fraction: f64, out: &mut [f64]| {
                explicit.time.rounded + explicit.at(fraction * explicit.reach, out)
            };
            if let Some((fraction, earlier)) = self.first_excess(curve) {
                explicit.reach *= fraction;
                explicit.duration = explicit.at(explicit.reach, &mut []);
                (self.guide.explicit, flaw) = (explicit, Some(earlier));
            }
        }
        let (step, guide) = (self.explicit_as_step(stop), &mut self.guide);
        (guide.was_explicit, guide.barrier) = (true, flaw.map(|flaw| (step.end, flaw)));
        if flaw.is_none() {
            guide.explicit.at(guide.explicit.reach, &mut guide.scanner.point);
            self.pass(&step, run.direction);
        } else {
            guide.place = None;
        }
        Some(step)
    }

    /// Notes a step that stands, and has ended at the scanner's point.
    #[inline]
    fn pass(&mut self, step: &Step, direction: f64) {
        let (guide, size) = (&mut self.guide, step.size.abs());
        self.manifold.determinants(
            step.end.rounded,
            &guide.scanner.point,
            &mut guide.scanner.values,
        );
        if const { L::LAYOUT.can_fold } {
            guide.foresee(&self.manifold, size);
            guide.longest_step = guide.longest_step.max(size);
            guide.jumps *= usize::from(size <= 1e3 * guide.negligible());
        }
        guide.signals.clone_from(&guide.scanner.values);
        guide
            .peaks
            .iter_mut()
            .zip(&*guide.signals)
            .for_each(|(peak, &value)| *peak = value.larger(*peak));
        guide.place = Some((step.end, direction));
    }

    /// Whether anything but a signal can end the branch.
    #[cfg_attr(optimised, inline(always))]
    fn has_limits(&self) -> bool {
        !L::LAYOUT.bounded.is_empty() || self.active_order() > 0
    }

    /// A `#[nonnegative]` variable that is negative, or the failure of the series.
    pub fn excess(&mut self, t: f64, unknowns: &[E::Real]) -> Option<Flaw> {
        if const { !L::LAYOUT.bounded.is_empty() } {
            let state = self.manifold.state(t, &widened::<Unknowns<Self>, _>(unknowns));
            let is_low = |&own: &usize| state[own] < -NEGATIVE * self.tolerances[own].absolute;
            if let Some(variable) = L::LAYOUT.bounded.range(0..L::LAYOUT.bounded.len()).find(is_low)
            {
                return Some(Flaw::Negative(variable));
            }
        }
        if self.is_coarse { None } else { self.breakdown(t, unknowns, 1.0).map(Flaw::Series) }
    }

    /// The last fraction of a curve before [`Self::excess`] begins.
    #[inline(never)]
    fn first_excess(&mut self, curve: &mut Curve) -> Option<(f64, Flaw)> {
        let (mut point, mut unknowns) =
            (Point::<L>::filled(0.0), Point::<L, _>::filled(E::Real::ZERO));
        let mut test = |fraction: f64| {
            let t = curve(fraction, &mut point);
            store(&point, &mut unknowns);
            self.excess(t, &unknowns).map(|flaw| (fraction, flaw))
        };
        let fractions: &[f64] =
            if L::LAYOUT.bounded.is_empty() { &[1.0] } else { &[0.3, 0.7, 1.0] };
        let (mut sound, (mut flawed, mut flaw)) =
            (0.0, fractions.iter().find_map(|&own| test(own))?);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (sound + flawed);
            match test(middle) {
                Some(found) => (flawed, flaw) = found,
                None => sound = middle,
            }
        }
        Some((sound, flaw))
    }

    /// Judges a step of the method, and gives the factor for another try.
    #[inline]
    pub fn judge(
        &mut self,
        run: Run<Self>,
        step: &Step,
        mut path: impl Trajectory<E::Real>,
    ) -> Option<f64> {
        let mut is_clear = self.is_safe();
        if const { !L::LAYOUT.is_steady && !Manifold::<L>::HAS_LARGE_BLOCKS }
            && !is_clear
            && !self.reduced.neutral
            && path.bound(&mut self.boxes)
        {
            for (wide, own) in self.guide.scanner.boxes.iter_mut().zip(&*self.boxes) {
                *wide = Interval { low: own.low.get(), high: own.high.get() };
            }
            let (low, high) = step.bounds();
            is_clear = self.guide.scanner.is_clear(&self.manifold, Interval { low, high });
        }
        if !is_clear || self.has_limits() {
            let mut unknowns = run.state.clone();
            let curve = &mut |fraction: f64, out: &mut [f64]| {
                if fraction < 1.0 {
                    path.at(fraction, &mut unknowns)
                } else {
                    unknowns.clone_from(run.state)
                }
                out.iter_mut().zip(&*unknowns).for_each(|(out, value)| *out = value.get());
                if fraction < 1.0 { step.at(fraction) } else { step.end.rounded }
            };
            if let Some(factor) = self.look_closer(step, curve, is_clear, run.is_fixed) {
                return Some(factor);
            }
        }
        if self.is_differentiated {
            self.manifold.polish(step.end.rounded, run.state);
        }
        if !self.is_safe() {
            self.guide
                .scanner
                .point
                .iter_mut()
                .zip(&**run.state)
                .for_each(|(out, value)| *out = value.get());
            self.pass(step, run.direction);
        }
        None
    }

    #[inline(never)]
    fn look_closer(
        &mut self,
        step: &Step,
        curve: &mut Curve,
        is_clear: bool,
        is_fixed: bool,
    ) -> Option<f64> {
        let guide = &mut self.guide;
        let failure = if is_clear {
            None
        } else {
            guide.scanner.first_failure(&mut self.manifold, curve, &guide.signals, false)
        };
        if let Some((fraction, signal)) = failure.filter(|own| self.manifold.can_fold(own.1)) {
            // The polynomial may have hopped to another branch, so it does not overrule the forecast.
            let distance = guide.distance.clamp(fraction * step.size.abs(), step.size.abs());
            (guide.leader, guide.distance) = (signal, distance.max(0.5 * guide.negligible()));
            (guide.closing, guide.forced) = (
                f64::NAN,
                Some(step.start)
                    .filter(|_| is_fixed || fraction * step.size.abs() < guide.stiff_distance),
            );
            return Some(fraction.max(NEGLIGIBLE));
        }
        let reach = failure.map_or(1.0, |own| own.0);
        let excess = if self.has_limits() {
            self.first_excess(&mut |fraction, out| curve(fraction * reach, out))
        } else {
            None
        };
        let (fraction, flaw) = excess
            .map(|(fraction, flaw)| (fraction * reach, flaw))
            .or(failure.map(|own| (own.0, Flaw::Signal(own.1))))?;
        if self.guide.barrier.is_some_and(|own| own.0 == step.end) && fraction >= EARLIEST_MEETING {
            return None;
        }
        self.guide.barrier = Some((Time::new(step.at(fraction)), flaw));
        Some(1.0)
    }
}
