//! Following the watched values that are in doubt through a step, window by window.

use super::cells::{Exit, LEVEL_BEYOND, SEEN_RATIO, SEEN_WITHIN};
use super::window::{Reading, Window};
use super::{Finding, Watcher};
use crate::base::Step;
use crate::base::curve::{DEGREE, NODES, just_past_zero};
use crate::driver::Driver;
use crate::model::system::System;
use crate::model::watches::Kind;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::step::{Core, StepFailure};
use crate::storage::rolled;

/// A step that needs more windows than this is taken again, as far as they reached.
const MOST_WINDOWS: usize = 400;
/// The factors for the width after a window that is resolved, and one that is not. They are unlike,
/// so that a periodic function cannot meet the same samples again.
const WIDENING: f64 = 2.0;
const NARROWING: f64 = 0.4;
/// At a kink no window is resolved. Narrowing stops at this many roundings of the step.
const NARROWEST_ROUNDINGS: f64 = 1e3;
/// An interpolated unknown is off by up to so many roundings of its value and of its change.
const ROUNDINGS_IN_A_VALUE: f64 = 8.0;
const ROUNDINGS_IN_A_CHANGE: f64 = 64.0;
const ROUNDINGS_IN_A_TIME: f64 = 2.0;
/// A branch that is entered by less than this fraction of the tolerance is left to error control.
pub const SHALLOW_FRACTION: f64 = 0.1;
/// The most excursions into a guarded branch that are probed in one step.
const MOST_GUARD_PROBES: usize = 8;
/// The accuracy to which a pulse's top is found: in its exponent, and relative to a pole's distance.
const TOP_ACCURACY: f64 = 0.25;

/// The part of a step that is being looked at.
struct Scan<'a> {
    step: &'a Step,
    from: f64,
    to: f64,
    is_narrowest: bool,
    /// Whether some value needs a narrower window.
    is_unresolved: bool,
    /// The earliest finding, and the fraction at which it was made.
    first: Option<(f64, Finding)>,
    guard_probes: usize,
    last_guard_probe: f64,
}

impl Scan<'_> {
    fn fraction(&self, within: f64) -> f64 {
        if within == 1.0 { self.to } else { self.from + within * (self.to - self.from) }
    }

    fn note(&mut self, fraction: f64, finding: Finding) {
        if self.first.as_ref().is_none_or(|first| fraction < first.0) {
            self.first = Some((fraction, finding));
        }
    }
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    #[inline(never)]
    pub(super) fn scan(&mut self, step: &Step) -> Finding {
        let mut scan = Scan {
            step,
            from: 0.0,
            to: 1.0,
            is_narrowest: false,
            is_unresolved: false,
            first: None,
            guard_probes: 0,
            last_guard_probe: f64::NAN,
        };
        for count in 0..MOST_WINDOWS {
            self.sample_window(&scan, count == 0);
            let width = scan.to - scan.from;
            scan.is_narrowest =
                width <= NARROWEST_ROUNDINGS * Y::Real::EPSILON * scan.to.larger(f64::EPSILON);
            scan.is_unresolved = false;
            self.read_window(&mut scan);
            // What lies beyond a finding is of no interest.
            let end = scan.first.as_ref().map_or(1.0, |first| first.0);
            if scan.is_unresolved && scan.from < end {
                let narrowed = scan.from + NARROWING * width;
                scan.to = if end < scan.to { end } else { narrowed };
            } else if scan.to < end {
                (scan.from, scan.to) = (scan.to, (scan.to + WIDENING * width).smaller(end));
            } else {
                return match scan.first {
                    Some((_, Finding::Cut(fraction, exit))) => {
                        self.judge_exit(step, fraction, exit)
                    }
                    Some((_, finding)) => finding,
                    None => self.judge_ends(step),
                };
            }
        }
        Finding::Redo(scan.from.larger(scan.to - scan.from), None)
    }

    /// The watched values at a fraction of the step, in `watcher.values`. Leaves the unknowns there in
    /// `self.interpolated`.
    pub(super) fn watch_at(&mut self, step: &Step, fraction: f64) {
        self.interpolate(fraction);
        let Watcher { references, values, .. } = &mut self.watcher;
        self.work.system.watch(references, step.at(fraction), &self.interpolated, values);
    }

    fn sample_window(&mut self, scan: &Scan, is_whole_step: bool) {
        for k in rolled(DEGREE + 1).rev() {
            self.watch_at(scan.step, scan.fraction(NODES[k]));
            self.watcher.samples[k].clone_from(&self.watcher.values);
        }
        self.measure_noise(scan.step.at(scan.from), scan.step.size);
        let Watcher { watches, samples, .. } = &mut self.watcher;
        if is_whole_step {
            for (index, watch) in watches.iter_mut().enumerate() {
                watch.ends = [0, DEGREE].map(|k| samples[k][index].get());
            }
        }
    }

    /// Sets each value's noise and band at `self.interpolated`, within a step of `size`.
    pub(super) fn measure_noise(&mut self, t: f64, size: f64) {
        let Self { work, watcher, interpolated, .. } = self;
        let epsilon = Y::Real::EPSILON;
        let lapse = ROUNDINGS_IN_A_TIME * epsilon * (t.abs() + size.abs());
        let time = Interval::around(Real::of(t), Real::of(lapse));
        for is_band in [false, true] {
            for position in rolled(Y::WATCHES.unknowns.len()) {
                let i = Y::WATCHES.unknowns.get(position);
                let change =
                    if size == 0.0 { 0.0 } else { (work.candidate[i] - work.previous[i]).get() };
                let roundings = ROUNDINGS_IN_A_VALUE * interpolated[i].get().abs()
                    + ROUNDINGS_IN_A_CHANGE * change.abs();
                let (relative, absolute) =
                    (work.tolerances.relative[i], work.tolerances.absolute[i]);
                let tolerance = (absolute + relative * interpolated[i].magnitude()).get();
                let radius = epsilon * roundings + if is_band { tolerance } else { 0.0 };
                watcher.boxes[i] = Interval::around(interpolated[i], Real::of(radius));
            }
            let Watcher { references, boxes, bounds, scratch, watches, values, .. } = watcher;
            work.system.bound(references, time, boxes, bounds, scratch);
            for (index, watch) in watches.iter_mut().enumerate() {
                let radius = 0.5 * bounds[index].width().get();
                let known = radius.is_finite().then_some(radius);
                if is_band {
                    watch.band = known
                        .unwrap_or(watch.noise * work.tolerances.tightest / epsilon)
                        .larger(watch.noise);
                } else {
                    let own = ROUNDINGS_IN_A_CHANGE * epsilon * values[index].get().abs();
                    watch.noise = known
                        .unwrap_or(if own.is_finite() { own } else { 0.0 })
                        .larger(Y::Real::SMALLEST);
                }
            }
        }
    }

    /// `sign * (value - origin)` on the window.
    fn window(&self, scan: &Scan, index: usize, sign: f64, origin: f64) -> Window {
        let samples =
            core::array::from_fn(|k| sign * (self.watcher.samples[k][index].get() - origin));
        // The rounding of the samples themselves, where they are far from the window's start.
        let own = 4.0 * Y::Real::EPSILON * samples[DEGREE].abs().larger(samples[DEGREE / 2].abs());
        let noise = self.watcher.watches[index].noise + if own.is_finite() { own } else { 0.0 };
        let is_strict = Y::WATCHES.kind(index) == Kind::Switch && self.watcher.is_held(index);
        Window { samples, noise, is_narrowest: scan.is_narrowest, is_strict }
    }

    fn read_window(&mut self, scan: &mut Scan) {
        for index in rolled(self.watcher.watches.len()) {
            let watch = self.watcher.watches[index];
            if !watch.is_suspect {
                continue;
            }
            let sides = [-1.0, 1.0].into_iter().filter(|&side| watch.cell.edge(side).is_finite());
            match Y::WATCHES.kind(index) {
                Kind::Switch if !self.watcher.is_held(index) => {
                    sides.for_each(|side| self.guard(scan, Exit { index, side }));
                }
                Kind::Switch | Kind::Rate => {
                    sides.for_each(|side| self.find_exit(scan, Exit { index, side }))
                }
                Kind::Edge => self.find_edge(scan, index),
                kind => self.find_feature(scan, index, kind),
            }
        }
    }

    /// The first fraction at which `sign * (value - origin)` is negative, given its `window`.
    fn first_negative(
        &mut self,
        scan: &mut Scan,
        index: usize,
        sign: f64,
        origin: f64,
    ) -> Option<f64> {
        let window = self.window(scan, index, sign, origin);
        match window.read() {
            Reading::Nowhere => None,
            Reading::Unresolved => {
                scan.is_unresolved = true;
                None
            }
            Reading::At(within) => Some(scan.fraction(within)),
            Reading::After(k) => {
                let bracket = [k, k + 1].map(|k| scan.fraction(NODES[k]));
                let is_late = scan.first.as_ref().is_some_and(|first| first.0 <= bracket[0]);
                (!is_late).then(|| {
                    self.root(
                        scan.step,
                        index,
                        [sign, origin],
                        bracket,
                        [k, k + 1].map(|k| window.samples[k]),
                    )
                })
            }
        }
    }

    pub(super) fn root(
        &mut self,
        step: &Step,
        index: usize,
        [sign, origin]: [f64; 2],
        bracket: [f64; 2],
        values: [f64; 2],
    ) -> f64 {
        let mut function = |fraction: f64| {
            self.watch_at(step, fraction);
            sign * (self.watcher.values[index].get() - origin)
        };
        just_past_zero(&mut function, bracket, values)
    }

    /// The value beyond which a cell has been left.
    fn threshold(&self, Exit { index, side }: Exit) -> f64 {
        let watch = &self.watcher.watches[index];
        watch.cell.edge(side) + side * watch.cell.slack.larger(watch.noise)
    }

    fn find_exit(&mut self, scan: &mut Scan, exit: Exit) {
        if let Some(fraction) =
            self.first_negative(scan, exit.index, -exit.side, self.threshold(exit))
        {
            scan.note(fraction, Finding::Cut(fraction, exit));
        }
    }

    /// A root is continued by zero below its edge. A solution may rest there within its tolerance.
    fn find_edge(&mut self, scan: &mut Scan, index: usize) {
        let watch = &mut self.watcher.watches[index];
        watch.cell.slack = watch.cell.slack.larger(watch.band);
        let threshold = -watch.cell.slack;
        let Some(fraction) = self.first_negative(scan, index, 1.0, threshold) else { return };
        self.interpolate(fraction);
        if let Some(equation) = self.undefined_beyond_edge(scan.step.at(fraction)) {
            if scan.first.as_ref().is_none_or(|first| fraction < first.0) {
                self.watcher.undefined = equation;
            }
            scan.note(fraction, Finding::Cut(fraction, Exit { index, side: -1.0 }));
        }
    }

    /// Looks for a branch that is not held, and was entered and left between the method's points.
    fn guard(&mut self, scan: &mut Scan, Exit { index, side }: Exit) {
        let watch = self.watcher.watches[index];
        if watch.cell.depth(watch.ends[1]) < 0.0 || scan.guard_probes >= MOST_GUARD_PROBES {
            return;
        }
        let shallow = watch.noise.larger(SHALLOW_FRACTION * watch.band);
        let mut window = self.window(scan, index, -side, watch.cell.edge(side) + side * shallow);
        window.noise = window.noise.larger(shallow);
        let deepest = match window.read() {
            Reading::Nowhere => return,
            Reading::Unresolved => None,
            _ => window.minimum(|depth| TOP_ACCURACY * depth.abs()),
        };
        match deepest {
            None => scan.is_unresolved = true,
            // One probe sees all the equations.
            Some((within, _)) if scan.fraction(within) == scan.last_guard_probe => {}
            Some((within, _)) => {
                (scan.guard_probes, scan.last_guard_probe) =
                    (scan.guard_probes + 1, scan.fraction(within));
                self.probe(scan, scan.fraction(within));
            }
        }
    }

    /// Looks for a place where a pole, a peak or a transition is much nearer than at the step's ends.
    fn find_feature(&mut self, scan: &mut Scan, index: usize, kind: Kind) {
        let [start, end] = self.watcher.watches[index].ends;
        let nearer_end = start.abs().smaller(end.abs());
        let first_values = self.watcher.samples.iter().map(|values| values[index].get());
        let sign = first_values.take(2).find(|&value| value != 0.0).map_or(1.0, f64::signum);
        let (sign, level) = match kind {
            Kind::Peak => {
                let watch = &mut self.watcher.watches[index];
                watch.highest = watch.highest.larger(start);
                (-1.0, -(start.larger(end) + SEEN_WITHIN).larger(self.watcher.lowest_peak(index)))
            }
            Kind::Pole => (sign, nearer_end / SEEN_RATIO),
            _ if nearer_end <= SEEN_WITHIN => return,
            _ => (sign, (nearer_end - SEEN_WITHIN).smaller(LEVEL_BEYOND)),
        };
        let window = self.window(scan, index, sign, 0.0);
        match window.lowered(level).read() {
            Reading::Nowhere => return,
            Reading::Unresolved => return scan.is_unresolved = true,
            _ => {}
        }
        let was_unresolved = core::mem::take(&mut scan.is_unresolved);
        let zero =
            if kind == Kind::Peak { None } else { self.first_negative(scan, index, sign, 0.0) };
        if let Some(fraction) = zero {
            if kind == Kind::Pole
                && !self.is_pole_of_noise(scan.step, index, fraction)
                && self.is_true_pole(scan.step, index, fraction)
            {
                scan.note(fraction, Finding::Redo(0.5 * fraction, Some(StepFailure::BREAKDOWN)));
            } else if kind == Kind::Transition {
                self.probe(scan, fraction);
            }
        } else if !scan.is_unresolved {
            let accuracy =
                |value: f64| TOP_ACCURACY * if kind == Kind::Pole { value.abs() } else { 1.0 };
            match window.minimum(accuracy) {
                Some((within, value)) if value < level => self.probe(scan, scan.fraction(within)),
                Some(_) => {}
                None => scan.is_unresolved = true,
            }
        }
        scan.is_unresolved |= was_unresolved;
    }

    /// Has the step end at a feature, where the method will see it, if it changes the equations.
    fn probe(&mut self, scan: &mut Scan, fraction: f64) {
        let is_late = scan.first.as_ref().is_some_and(|first| first.0 < fraction);
        if is_late || fraction <= 0.0 || fraction >= 1.0 {
            return;
        }
        self.watch_at(scan.step, fraction);
        let is_out = |index: usize| {
            let (watch, value) = (&self.watcher.watches[index], self.watcher.values[index].get());
            self.watcher.is_held(index)
                && watch.cell.depth(value) < -watch.band.larger(watch.cell.slack)
        };
        if Y::WATCHES.switch_range().any(is_out) || self.has_large_defect(scan.step, fraction) {
            scan.note(fraction, Finding::Redo(fraction, None));
        }
    }
}
