//! Output at given times, with no memory spent on the steps between them.

use super::Solver;
use crate::base::{Error, Failure, Name};
use crate::driver::{Driver, Listener, Status};
use crate::method::Method;
use crate::model::Model;
use crate::model::system::{StateOf, System};
use crate::step::Core;
use core::ops::Range;
use std::{vec, vec::Vec};

/// More would not fit in memory, and is surely a mistake in the spacing.
const MOST_GRID_POINTS: f64 = 1e9;
/// The end of a span is on the grid if it is within this many roundings of a point.
const GRID_ROUNDINGS: f64 = 8.0;

/// Times `spacing` apart from the start of `span`, up to and including its end if that is one of
/// them within rounding.
///
/// ```
/// assert_eq!(stiff::grid(0.0..0.3, 0.1)?, [0.0, 0.1, 0.2, 0.3]);
/// # Ok::<(), stiff::Error>(())
/// ```
///
/// # Errors
/// If the span is not finite, or the spacing is not positive or gives more than 10⁹ points.
pub fn grid(span: Range<f64>, spacing: f64) -> Result<Vec<f64>, Error> {
    let length = span.end - span.start;
    let intervals = length.abs() / spacing;
    if !(spacing > 0.0 && spacing.is_finite() && intervals < MOST_GRID_POINTS) {
        return Err(Error::invalid("no grid of spacing {} fits the span from {} to {}; give a finite span and a positive spacing that is not tiny")
            .with([spacing, span.start, span.end]));
    }
    let rounding = GRID_ROUNDINGS * f64::EPSILON * span.start.abs().max(span.end.abs()) / spacing;
    let reaches_end = (intervals - intervals.round()).abs() <= rounding;
    let last = if reaches_end { intervals.round() } else { intervals.floor() } as usize;
    let time = |k: usize| {
        if reaches_end && k == last {
            span.end
        } else {
            span.start + (k as f64 * spacing).copysign(length)
        }
    };
    Ok((0..=last).map(time).collect())
}

/// Listens to a run, and keeps its states at some times.
pub struct Sampler<'a, S> {
    times: &'a [f64],
    /// Indices of the times not yet passed, the nearest last.
    waiting: Vec<usize>,
    pub states: Vec<Option<S>>,
}

impl<'a, S: Copy> Sampler<'a, S> {
    pub fn new(times: &'a [f64], span: &Range<f64>) -> Result<Self, Error> {
        let (low, high) =
            if span.start <= span.end { (span.start, span.end) } else { (span.end, span.start) };
        if let Some(&t) = times.iter().find(|t| !(low..=high).contains(t)) {
            return Err(Error::invalid("the output time {} lies outside the span from {} to {}")
                .with([t, span.start, span.end]));
        }
        let (direction, mut waiting) =
            ((span.end - span.start).signum(), Vec::from_iter(0..times.len()));
        waiting.sort_by(|&a, &b| (direction * times[b]).total_cmp(&(direction * times[a])));
        Ok(Self { times, waiting, states: vec![None; times.len()] })
    }

    /// The indices of the times that have not been passed, the nearest last.
    pub fn waiting(&self) -> &[usize] {
        &self.waiting
    }

    /// Refuses a run that an event has stopped too early.
    pub fn check<Y: System, C: Core<Y>>(
        &self,
        driver: &Driver<Y, C>,
        status: Status,
    ) -> Result<(), Error> {
        let (Status::Stopped, Some(missing)) =
            (status, self.states.iter().position(Option::is_none))
        else {
            return Ok(());
        };
        let stop = driver.fired().map(|event| &Y::EVENTS[event]).find(|rule| rule.stops);
        Err(Error::invalid("the event {name} stopped the run before the output time {}; use solve, and sample up to its end")
            .about(Name::plain(stop.map_or("", |rule| rule.name)))
            .with([self.times[missing]])
            .at(driver.time.rounded))
    }

    /// Requests for the current time stay open, since an event there may yet change the state.
    fn take_current(&mut self, t: f64, state: S) {
        for &index in self.waiting.iter().rev().take_while(|&&index| self.times[index] == t) {
            self.states[index] = Some(state);
        }
    }
}

impl<Y: System, C: Core<Y>> Listener<Y, C> for Sampler<'_, StateOf<Y>> {
    fn restarted(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.take_current(driver.time.rounded, driver.state());
        Ok(())
    }

    fn stepped(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        let (Some(step), now) = (driver.last_step, driver.time.rounded) else { return Ok(()) };
        while let Some(index) =
            self.waiting.pop_if(|index| (now - self.times[*index]) * step.size.signum() > 0.0)
        {
            if self.states[index].is_none() {
                self.states[index] = Some(driver.settled_state(&step, self.times[index])?);
            }
        }
        self.restarted(driver)
    }

    fn fired(&mut self, driver: &mut Driver<Y, C>, _: usize) -> Result<(), Error> {
        self.restarted(driver)
    }
}

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// The state at each of `times`, in the order asked; they may repeat and need not be sorted.
    ///
    /// # Errors
    /// Also if a time lies outside `span`, or after an event has stopped the run. The failure holds
    /// an entry for each time, filled if the run got there.
    #[expect(clippy::type_complexity, reason = "an alias would hide what a failure holds")]
    pub fn solve_at<M: Model>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
        times: &[f64],
    ) -> Result<Vec<M::State>, Failure<Vec<Option<M::State>>>> {
        let mut sampler = Sampler::new(times, &span)
            .map_err(|error| Failure::new(error, vec![None; times.len()]))?;
        let mut driver = self.driver(model.clone(), &start, span.start);
        match self
            .run(&mut driver, span.end, &mut sampler)
            .and_then(|status| sampler.check(&driver, status))
        {
            Ok(()) => Ok(sampler.states.into_iter().flatten().collect()),
            Err(error) => Err(Failure::new(error, sampler.states)),
        }
    }
}
