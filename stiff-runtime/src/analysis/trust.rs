//! How far a reduced model is from the full one, at the epsilons that the model has.

use crate::base::{Error, Name};
use crate::method::Method;
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::reduced::{Reduced, Reducible};
use crate::model::system::Coordinates;
use crate::solve::{Solution, Solver};
use core::fmt;
use core::ops::Range;
use std::{vec, vec::Vec};

/// A variable is far from the model's once it is off by this fraction of its largest size.
pub const FAR: f64 = 0.05;
/// A layer is over after so many of its decay times. It counts as one only within this fraction of the span.
const DECAYS: f64 = 15.0;
pub const LONGEST_LAYER: f64 = 0.05;
/// Far stretches with less than this fraction of the span between them are one.
const NEAREST: f64 = 0.02;
/// The runs are compared at up to so many steps of each, and at so many even times.
const MOST_COMPARISONS: usize = 2000;
/// The report has at most so many times. Each takes dense eigenvalues, so a large model gets fewer,
/// for about this many operations.
const MOST_TIMES: usize = 200;
const MOST_WORK: f64 = 1e9;
/// The text lists so many stretches.
const MOST_LISTED: usize = 5;

/// How well a reduced model stands for the full one along a run; made by [`Solver::trust`]. Printing it
/// gives a report in words.
///
/// An error is the largest difference in any variable, as a fraction of that variable's largest size.
#[derive(Clone, Debug)]
pub struct Trust {
    times: Vec<f64>,
    gaps: Vec<f64>,
    errors: Vec<f64>,
    /// The worst comparison outside the layers.
    worst: Comparison,
    doubts: Vec<(Range<f64>, Comparison)>,
}

#[derive(Clone, Copy, Debug)]
struct Comparison {
    time: f64,
    error: f64,
    name: Name,
    reduced: f64,
    full: f64,
}

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// Tells how far a reduced run is from the model at its declared epsilons. It solves both, so the
    /// error includes all that has built up on the way.
    ///
    /// ```
    /// use stiff::prelude::*;
    ///
    /// sp_system! {
    ///     struct Motor { epsilon eps = 1e-3; slow w; fast i; der(w) = i; eps*der(i) = 1 - w - i; }
    /// }
    ///
    /// let model = Motor::default();
    /// let trust = Solver::new().trust(&model.reduced(), model.initial_state(), 0.0..2.0)?;
    /// assert!(trust.is_close() && trust.error() < 2e-3);
    /// println!("{trust}");
    /// # Ok::<(), stiff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If either run fails, or time does not run forwards.
    pub fn trust<M: Reducible<FASTEST>, const FASTEST: bool>(
        &self,
        reduced: &Reduced<M, FASTEST>,
        start: M::State,
        span: Range<f64>,
    ) -> Result<Trust, Error> {
        if span.end <= span.start {
            let message = "the span runs from {} to {}, but a layer decays only forwards";
            return Err(Error::invalid(message).with([span.start, span.end]));
        }
        let slow = self.solve(reduced, start, span.clone())?;
        let runs = Runs::new(slow, self.solve(&reduced.model, start, span)?);
        runs.report()
    }
}

struct Runs<M: Reducible<F>, const F: bool> {
    slow: Solution<Reduced<M, F>>,
    full: Solution<M>,
    /// What both have covered; an event may stop them at different times.
    span: Range<f64>,
    /// The largest size of each variable.
    sizes: Vec<f64>,
}

impl<M: Reducible<F>, const F: bool> Runs<M, F> {
    fn new(slow: Solution<Reduced<M, F>>, full: Solution<M>) -> Self {
        let [own, mut sizes] = [slow.states(), full.states()].map(|states| {
            let mut peaks = vec![0.0_f64; states[0].as_slice().len()];
            for state in states {
                peaks
                    .iter_mut()
                    .zip(state.as_slice())
                    .for_each(|(peak, x)| *peak = peak.max(x.abs()));
            }
            peaks
        });
        // What vanishes in the limit has no size of its own, and is judged beside the largest variable.
        let largest = own.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for (size, &own) in sizes.iter_mut().zip(&own) {
            *size = size.max(if own == 0.0 { largest } else { own });
        }
        let span = slow.times()[0]..slow.end_time().min(full.end_time());
        Self { slow, full, span, sizes }
    }

    fn length(&self) -> f64 {
        self.span.end - self.span.start
    }

    fn even_times(&self, count: usize) -> impl Iterator<Item = f64> {
        let fraction = move |k: usize| k as f64 / (count - 1) as f64;
        (0..count).map(move |k| (self.span.start + fraction(k) * self.length()).min(self.span.end))
    }

    fn compare(&self, time: f64) -> Result<Comparison, Error> {
        let (slow, full) = (self.slow.at(time)?, self.full.at(time)?);
        let each = (0..self.sizes.len()).map(|i| {
            let (reduced, full) = (slow.as_slice()[i], full.as_slice()[i]);
            let error = (reduced - full).abs() / self.sizes[i];
            Comparison { time, error, name: Compiled::<M>::name(i), reduced, full }
        });
        each.reduce(Comparison::worse).ok_or(Error::invalid("the model has no variables"))
    }

    /// The slowest decay of the fast motion, and the fastest relative change of the slow variables.
    fn rates(&self, time: f64) -> Result<[f64; 2], Error> {
        let (state, model) = (self.slow.at(time)?, self.slow.model_when(time)?.clone().order(0));
        // Only at a fold has a point of the run no regular root, and there nothing decays.
        let Ok(point) = model.critical_point(time, &state) else { return Ok([0.0, 1.0]) };
        let changes = point.rates().iter().zip(point.slow_variables());
        let pace = changes
            .map(|(rate, &i)| rate.abs() / self.sizes[i])
            .fold(1.0 / self.length(), f64::max);
        Ok([point.eigenvalues().first().map_or(f64::INFINITY, |own| (-own.re).max(0.0)), pace])
    }

    /// The stretches over which the sorted `comparisons` are far off, each with its worst.
    fn far_stretches(&self, comparisons: &[Comparison]) -> Vec<(Range<f64>, Comparison)> {
        let mut stretches: Vec<(Range<f64>, Comparison)> = Vec::new();
        for &own in comparisons.iter().filter(|own| own.error > FAR) {
            match stretches.last_mut() {
                Some((range, worst)) if own.time - range.end < NEAREST * self.length() => {
                    (range.end, *worst) = (own.time, worst.worse(own));
                }
                _ => stretches.push((own.time..own.time, own)),
            }
        }
        stretches
    }

    /// The brief times after the start and each jump of the state, in which no reduced model is close.
    fn layers(&self, stretches: &[(Range<f64>, Comparison)]) -> Result<Vec<Range<f64>>, Error> {
        let (times, longest) = (self.slow.times(), LONGEST_LAYER * self.length());
        let jumps = times.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
        let layer = |time: f64| {
            let decay = (DECAYS / self.rates(time)?[0]).min(longest);
            // The true jump from a fold comes late.
            let is_own = |own: &&Range<f64>| {
                let slack = NEAREST * self.length();
                own.start <= time + slack
                    && own.end >= time - slack
                    && own.end - own.start < longest
            };
            let own = stretches.iter().map(|own| &own.0).find(is_own);
            let (start, end) = own.map_or((time, time), |own| (own.start, own.end));
            Ok(start.min(time)..(end.max(time) + decay).min(time + longest).max(end))
        };
        jumps.chain([self.span.start]).filter(|&time| time <= self.span.end).map(layer).collect()
    }

    fn report(&self) -> Result<Trust, Error> {
        let mut times: Vec<f64> = self.even_times(MOST_COMPARISONS).collect();
        for own in [self.slow.times(), self.full.times()] {
            let steps = own.iter().step_by(own.len().div_ceil(MOST_COMPARISONS));
            times.extend(steps.filter(|&&time| time < self.span.end));
        }
        times.sort_by(f64::total_cmp);
        let mut comparisons: Vec<_> =
            times.iter().map(|&time| self.compare(time)).collect::<Result<_, _>>()?;
        let last = self.compare(self.span.end)?;
        let layers = self.layers(&self.far_stretches(&comparisons))?;
        comparisons.retain(|own| {
            !layers.iter().any(|layer| (layer.start..=layer.end).contains(&own.time))
        });

        let affordable = MOST_WORK / libm::pow(self.sizes.len() as f64, 3.0);
        let times: Vec<f64> = self.even_times((affordable as usize).clamp(2, MOST_TIMES)).collect();
        let gaps = times.iter().map(|&time| self.rates(time).map(|[decay, pace]| decay / pace));
        Ok(Trust {
            gaps: gaps.collect::<Result<_, _>>()?,
            errors: times
                .iter()
                .map(|&time| Ok(self.compare(time)?.error))
                .collect::<Result<_, Error>>()?,
            worst: comparisons.iter().copied().reduce(Comparison::worse).unwrap_or(last),
            doubts: self.far_stretches(&comparisons),
            times,
        })
    }
}

impl Comparison {
    fn worse(self, other: Self) -> Self {
        if other.error > self.error { other } else { self }
    }
}

impl Trust {
    /// Whether the error stays below 5%, apart from brief layers after the start, events and jumps.
    pub fn is_close(&self) -> bool {
        self.doubts.is_empty()
    }

    /// The largest error outside those layers.
    pub fn error(&self) -> f64 {
        self.worst.error
    }

    /// Evenly spaced times of the run.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The error at each of [`Trust::times`], within layers too.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// The gap between the time scales at each of [`Trust::times`]: the slowest decay of the fast motion,
    /// over the rate at which the slow variables change by their own size, or the span passes.
    pub fn gaps(&self) -> &[f64] {
        &self.gaps
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time, name, reduced, full, .. } = self;
        write!(
            out,
            "at t = {time:.3e}, `{name}` is {reduced:.3e} reduced and {full:.3e} in the model"
        )
    }
}

impl fmt::Display for Trust {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.is_close() { "close to" } else { "far from" };
        writeln!(out, "The reduced run is {verdict} the model.")?;
        writeln!(
            out,
            "Outside brief layers its largest error is {:.1e}: {}.",
            self.error(),
            self.worst
        )?;
        for (Range { start, end }, worst) in self.doubts.iter().take(MOST_LISTED) {
            writeln!(out, "It is far from t = {start:.3e} to {end:.3e}: {worst}.")?;
        }
        if self.doubts.len() > MOST_LISTED {
            writeln!(out, "It is far in {} later stretches too.", self.doubts.len() - MOST_LISTED)?;
        }
        let least = self.gaps.iter().zip(&self.times).min_by(|a, b| a.0.total_cmp(b.0));
        match least.filter(|own| own.0.is_finite()) {
            Some((gap, time)) => write!(
                out,
                "The gap between the time scales is least at t = {time:.3e}: {gap:.1e}."
            ),
            None => write!(out, "Nothing is fast: only constraints have been solved."),
        }
    }
}
