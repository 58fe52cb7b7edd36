//! Running the driver in arc length until the time is up.

use super::ArcLength;
use super::curve::{Curve, Piece};
use super::system::Transformed;
use crate::base::{Error, ErrorKind, Failure, Step};
use crate::driver::{Driver, Status};
use crate::method::Method;
use crate::model::Model;
use crate::model::system::{Coordinates, Events, Guidance, StateOf, System};
use crate::scalar::{Lanes, Real};
use crate::solve::Solver;
use crate::step::Core;
use core::ops::Range;
use std::vec::Vec;

/// How many parts of a step are searched for the end, since time may turn within it.
const PARTS: usize = 16;
/// Bisection finds the end to every digit of a fraction of the step that is as small as `2^-20`.
const BISECTIONS: u32 = f64::MANTISSA_DIGITS + 20;

impl<K: Method, R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<K, R, A> {
    /// Follows a model by arc length over a `span` of time. Step sizes, given or reported in an
    /// error, are lengths. The time has the tightest of the variables' tolerances.
    ///
    /// The end is located within the last step, so the model is evaluated a little beyond the span.
    ///
    /// # Errors
    /// The failure holds the curve up to the last good step.
    #[allow(clippy::result_large_err, reason = "the failure holds what success would")]
    pub fn trace<M: Model>(
        &self,
        model: &ArcLength<M>,
        start: M::State,
        span: Range<f64>,
    ) -> Result<Curve<M>, Failure<Curve<M>>> {
        let core = self.method.core::<Transformed<M::System>>(self.options().settings.portable);
        let mut driver = Driver::new(model.model.clone(), core, &start, 0.0, self.options());
        let mut curve = Curve::starting(span.start, start);
        let outcome = check(model, &span)
            .and_then(|()| driver.work.system.configure(model, span))
            .and_then(|()| driver.configure(self.options()))
            .and_then(|()| follow(&mut driver, model.max_length, &mut curve));
        curve.stats = driver.work.stats;
        match outcome {
            Ok(()) => Ok(curve),
            Err(error) => Err(Failure::new(error.retimed(curve.end_time()), curve)),
        }
    }
}

fn check<M: Model>(arc: &ArcLength<M>, span: &Range<f64>) -> Result<(), Error> {
    let has_an_end = span.end.is_finite() || (arc.max_length.is_finite() && !span.end.is_nan());
    if arc.max_length.is_nan() || arc.max_length <= 0.0 {
        Err(Error::invalid("max_length is {}; it must be positive").with([arc.max_length]))
    } else if !span.start.is_finite() || !has_an_end {
        Err(Error::invalid("the span runs from {} to {}; it must be finite, or end at max_length")
            .with([span.start, span.end]))
    } else if !M::System::EVENTS.is_empty() {
        Err(Error::new(
            ErrorKind::Unsuitable,
            "arc length cannot follow a model with events; solve it in time",
        ))
    } else if M::System::IS_GUIDED {
        Err(Error::new(
            ErrorKind::Unsuitable,
            "arc length cannot watch a reduced model's branch; solve it in time, with .jumps(true)",
        ))
    } else if M::System::HAS_SWITCHES && arc.time_variable.is_some() {
        Err(Error::new(
            ErrorKind::Unsuitable,
            "the model switches on `t`, which may turn back here; write the time variable in its place",
        ))
    } else {
        Ok(())
    }
}

fn follow<Y: System, C: Core<Transformed<Y>>>(
    driver: &mut Driver<Transformed<Y>, C>,
    max_length: f64,
    curve: &mut Curve<Y::Model>,
) -> Result<(), Error> {
    let (tolerances, system) = (&mut driver.work.tolerances, &mut driver.work.system);
    // The time, which is the last unknown, gets the tightest of the other tolerances.
    for each in [&mut tolerances.relative, &mut tolerances.absolute] {
        let last = each.len() - 1;
        each[last] = each[..last].iter().fold(each[0], |least, &own| least.smaller(own));
    }
    let span = system.span.clone();
    if let Some(time_unknown) = system.time_unknown {
        Y::values_mut(&mut curve.states[0])[system.variable_of(time_unknown)] =
            Real::of(span.start);
    }
    driver.begin_call(max_length)?;
    // Each pass covers one segment between the model's known discontinuities. It takes at least one
    // step, so the driver's limit on steps also ends this loop.
    loop {
        let (t, system) = (curve.end_time(), &mut driver.work.system);
        system.inner.refresh(t)?;
        let mut stop = span.end;
        if Y::HAS_SWITCHES && t != span.end {
            let switch = system.inner.begin_segment(t, span.end);
            stop = if span.end > t { switch.min(stop) } else { switch.max(stop) };
        }
        system.elapsed = t - span.start;
        driver.reset(curve.last(), curve.length());
        if t == span.end {
            return driver.prepare(curve.length(), &mut ());
        }
        loop {
            let status = driver.step(max_length, &mut ())?;
            let Some(step) = driver.last_step else { return Ok(()) };
            let crossing = locate(driver, stop - span.start, stop > t);
            record(driver, &step, crossing.map(|fraction| (fraction, stop)), curve);
            match crossing {
                Some(_) if stop == span.end => return Ok(()),
                Some(_) => break,
                None if status == Status::Reached => return Ok(()),
                None => {}
            }
        }
    }
}

/// The first fraction of the last step at which the elapsed time is `goal`.
fn locate<Y: System, C: Core<Transformed<Y>>>(
    driver: &mut Driver<Transformed<Y>, C>,
    goal: f64,
    is_rising: bool,
) -> Option<f64> {
    let parts = if driver.work.system.time_unknown.is_some() { PARTS } else { 1 };
    let mut unknowns = driver.work.state.clone();
    let mut is_past = |fraction: f64| {
        driver.core.interpolate(driver.work.ends(), fraction, &mut unknowns);
        let elapsed = unknowns[unknowns.len() - 1].get();
        if is_rising { elapsed >= goal } else { elapsed <= goal }
    };
    let mut high = (1..=parts).map(|part| part as f64 / parts as f64).find(|&end| is_past(end))?;
    let mut low = high - 1.0 / parts as f64;
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    Some(high)
}

/// Adds the step to the curve, as far as the fraction and time of a `crossing`.
fn record<Y: System, C: Core<Transformed<Y>>>(
    driver: &mut Driver<Transformed<Y>, C>,
    step: &Step,
    crossing: Option<(f64, f64)>,
    curve: &mut Curve<Y::Model>,
) {
    let (nodes, mut unknowns) = (driver.core.interior_nodes(), driver.work.state.clone());
    let mut point = |fraction: f64| -> (f64, StateOf<Y>) {
        let (work, mut state) = (&mut driver.work, *curve.last());
        if fraction == 1.0 {
            unknowns.clone_from(&work.state);
        } else {
            driver.core.interpolate(work.ends(), fraction, &mut unknowns);
        }
        work.system.expand(0.0, &unknowns, Y::values_mut(&mut state));
        (work.system.time(&unknowns), state)
    };
    let points: Vec<_> = nodes.iter().chain(&[1.0]).map(|&node| point(node)).collect();
    let (length, (t, state)) = match crossing {
        Some((fraction, t)) => (step.at(fraction), (t, point(fraction).1)),
        None => (step.end.rounded, points[nodes.len()]),
    };
    curve.push(Piece { step: *step, nodes, points }, length, t, state);
}
