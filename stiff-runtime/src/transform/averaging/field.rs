//! The averaged rates: central differences of the states whole periods ahead and behind.

use super::Options;
use super::flow::{Flow, Grid, Motion};
use super::rotation::{MOST_DRIFT, Rotation, no_oscillation};
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{
    Matrix, add_product, add_scaled, largest, plus_scaled, portable_product, scaled,
};
use crate::method::exponential::linear_part::Splitter;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::lowered::Lowered;
use crate::model::system::Coordinates;
use crate::scalar::{Real, first_not_finite};
use crate::step::explicit::Explicit;
use std::{vec, vec::Vec};

/// The tolerance of the inner integration, as a fraction of the drift: the change of the state in
/// one period. In low precision it is this many roundings instead.
const INNER_TOLERANCE: f64 = 1e-8;
const INNER_TOLERANCE_ROUNDINGS: f64 = 16.0;
/// When the steps cannot be doubled again, a result still serves if its error is below this
/// fraction of the drift, or below this many roundings.
const FALLBACK_TOLERANCE: f64 = 1e-3;
const FALLBACK_ROUNDINGS: f64 = 1e3;
/// The inner steps start at this many for each turn of the fastest mode, and may double this often.
const FIRST_STEPS_PER_TURN: usize = 32;
const MOST_DOUBLINGS: usize = 7;
/// The bounds on the inner steps in a period. Every evaluation of the rates pays for all of them.
const FEWEST_INNER_STEPS: usize = 4;
const MOST_INNER_STEPS: usize = 1 << 16;
/// Restoring a state is a single integration, so it can afford this many times the steps.
const RESTORING_REFINEMENT: usize = 4;
/// This keeps a variable that stays at zero from causing a division by zero.
const LEAST_AMPLITUDE: f64 = 1e-300;
/// The state is shrunk by this fraction to see how the drift depends on it.
const STATE_PERTURBATION: f64 = 0.001;
/// The series in [`missed_by_differences`] has converged after this many terms, since the
/// eigenvalues of its argument are below [`MOST_DRIFT`].
const CORRECTION_TERMS: i32 = 8;

/// The indices of [`Field::grids`]: a period forwards, one backwards, and one forwards in half as
/// many steps for the error estimate.
const FORWARDS: usize = 0;
const BACKWARDS: usize = 1;
const COARSE: usize = 2;

#[derive(Clone)]
pub struct Field<E: Equations> {
    pub flow: Flow<Compiled<E>>,
    pub options: Options,
    /// The time from which periods are counted, once a run has begun.
    pub origin: Option<f64>,
    grids: Vec<Grid>,
    steps: usize,
    most_steps: usize,
    /// See [`missed_by_differences`].
    correction: Matrix,
    /// The largest drift in a period so far, as a fraction of the amplitude.
    drift: f64,
}

impl<E: Equations> Field<E> {
    pub fn new(model: E) -> Self {
        let empty = || Matrix::zeros(0, 0);
        let rotation = Rotation { periodic: empty(), slow: empty(), turns: 0.0 };
        let (explicit, splitter) = (Explicit::new(), Splitter::new());
        Self {
            flow: Flow { system: Compiled::new(model), explicit, splitter, rotation },
            options: Options { period: 0.0, order: 0, inner_steps: None },
            origin: None,
            grids: Vec::new(),
            steps: 0,
            most_steps: 0,
            correction: empty(),
            drift: 0.0,
        }
    }

    /// Checks the model and the options, and computes what depends on them alone.
    pub fn prepare(&mut self, options: Options, t: f64) -> Result<(), Error> {
        E::Lowered::HIDDEN.require_none()?;
        let Options { period, order, inner_steps } = options;
        if !(period > 0.0 && period.is_finite()) {
            return Err(
                Error::invalid("the period is {}; it must be positive and finite").with([period])
            );
        } else if order != 2 && order != 4 {
            return Err(Error::invalid("the order of averaging is {}; it must be 2 or 4")
                .with([order as f64]));
        } else if let Some(steps) =
            inner_steps.filter(|n| !(FEWEST_INNER_STEPS..=MOST_INNER_STEPS).contains(n))
        {
            return Err(Error::invalid("inner_steps is {}; it must lie from 4 to {}")
                .with([steps as f64, MOST_INNER_STEPS as f64]));
        } else if !E::SWITCHES.is_empty() || E::EVENTS.iter().any(|rule| !rule.targets.is_empty()) {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "the model jumps at given times or has an event that assigns, and the effect of \
                 that depends on the phase; average up to the jump, restore the state, and start anew",
            ));
        }
        let Flow { system, explicit, splitter, rotation } = &mut self.flow;
        system.refresh(t)?;
        explicit.prepare(system, t)?;
        *rotation = Rotation::of(splitter.matrix(system, explicit, t)?, period)?;
        if rotation.turns == 0.0 && E::AUTONOMOUS {
            return Err(no_oscillation());
        }
        let first = FIRST_STEPS_PER_TURN as f64 * rotation.turns.max(1.0);
        if inner_steps.is_none() && first > MOST_INNER_STEPS as f64 {
            return Err(Error::invalid("the period {} holds {} oscillations; give a shorter one")
                .with([period, rotation.turns]));
        }
        self.correction = missed_by_differences(&rotation.slow, options);
        (self.options, self.drift) = (options, 0.0);
        self.set_steps(inner_steps.unwrap_or(first as usize));
        self.most_steps = (self.steps << MOST_DOUBLINGS).min(MOST_INNER_STEPS);
        Ok(())
    }

    fn set_steps(&mut self, steps: usize) {
        let (rotation, period) = (&self.flow.rotation, self.options.period);
        let grids = [(period, steps), (-period, steps), (period, steps / 2)];
        self.grids = grids.map(|(time, steps)| Grid::new(rotation, time, steps)).to_vec();
        self.steps = steps;
    }

    /// Starts a run, and checks that a period from `u` at `t` nearly comes back.
    pub fn begin(&mut self, origin: f64, t: f64, u: &[f64]) -> Result<(), Error> {
        self.origin = Some(origin);
        let period_start = self.period_start(t);
        let Motion { deviation, amplitudes, .. } = self.checked_period(period_start, u);
        if let Some(variable) = first_not_finite(&deviation) {
            return Err(Error::new(
                ErrorKind::NotFinite,
                "{name} cannot be followed through one period: it becomes NaN or infinite, or terms \
                 outside the linear part are too fast; check the model and the period",
            )
            .about(Compiled::<E>::name(variable)));
        }
        if let Some(variable) = self.flow.aperiodic(period_start, self.options.period, u) {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "the forcing of {name} is fast but does not have the period {}; give a period that \
                 it shares with the linear part",
            )
            .about(Compiled::<E>::name(variable))
            .with([self.options.period]));
        }
        // A forcing may change a small state by all of its size in one period. That can still be
        // averaged if the change is nearly the same in the next period and from a nearby state.
        let mut difference = |t: f64, start: &[f64]| {
            let other = self.flow.integrate(&self.grids[FORWARDS], t, start).deviation;
            largest(&plus_scaled(&other, -1.0, &deviation))
        };
        let in_time =
            difference(period_start + self.options.period, &plus_scaled(u, 1.0, &deviation));
        let in_state = difference(period_start, &scaled(1.0 - STATE_PERTURBATION, u));
        let variation =
            (in_time / largest(&deviation)).max(in_state / (STATE_PERTURBATION * largest(u)));
        let drift = largest(&deviation) / largest(&amplitudes);
        if largest(u) > 0.0 && drift > MOST_DRIFT && variation > MOST_DRIFT {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "one period of {} changes the state by {} times its size, so the oscillation is not \
                 fast beside the rest; check the period, or solve the model itself",
            )
            .with([self.options.period, drift]));
        }
        Ok(())
    }

    /// The start of the period that holds `t`.
    fn period_start(&self, t: f64) -> f64 {
        let (origin, period) = (self.origin.unwrap_or(0.0), self.options.period);
        origin + ((t - origin) / period).floor() * period
    }

    /// Integrates one period forwards, and doubles the inner steps until the error is within
    /// tolerance. The deviation is NaN if even the most steps leave a large error.
    fn checked_period(&mut self, t: f64, u: &[f64]) -> Motion {
        loop {
            let mut fine = self.flow.integrate(&self.grids[FORWARDS], t, u);
            if self.options.inner_steps.is_some() || first_not_finite(&fine.deviation).is_some() {
                return fine;
            }
            let coarse = self.flow.integrate(&self.grids[COARSE], t, u);
            let relative = |values: &[f64]| {
                let pairs = values.iter().zip(&fine.amplitudes);
                largest(
                    &pairs
                        .map(|(value, size)| value / size.max(LEAST_AMPLITUDE))
                        .collect::<Vec<_>>(),
                )
            };
            // This is Richardson's estimate for a method of order 4.
            let error = relative(&plus_scaled(&fine.deviation, -1.0, &coarse.deviation)) / 15.0;
            let drift = relative(&fine.deviation).min(1.0);
            // A variable that starts at zero drifts by all of its size, which says nothing.
            self.drift = self.drift.max(if drift < MOST_DRIFT { drift } else { 0.0 });
            let tolerance = INNER_TOLERANCE.max(INNER_TOLERANCE_ROUNDINGS * E::Real::EPSILON);
            if error <= tolerance * drift.max(self.drift) {
                return fine;
            } else if 2 * self.steps > self.most_steps {
                let fallback = FALLBACK_TOLERANCE * drift.max(self.drift);
                if error > fallback.max(FALLBACK_ROUNDINGS * E::Real::EPSILON) {
                    fine.deviation.fill(f64::NAN);
                }
                return fine;
            }
            self.set_steps(2 * self.steps);
        }
    }

    /// The averaged rates at the start of a period.
    fn rate_at_period_start(&mut self, t: f64, u: &[f64], is_checked: bool) -> Vec<f64> {
        let period = self.options.period;
        let weights: &[f64] =
            if self.options.order == 2 { &[0.5] } else { &[2.0 / 3.0, -1.0 / 12.0] };
        let mut rate = vec![0.0; u.len()];
        for (grid, direction) in [(FORWARDS, 1.0), (BACKWARDS, -1.0)] {
            let mut change = vec![0.0; u.len()];
            for (periods, weight) in weights.iter().enumerate() {
                let motion = if is_checked && grid == FORWARDS && periods == 0 {
                    self.checked_period(t, u)
                } else {
                    let time = t + direction * periods as f64 * period;
                    self.flow.integrate(&self.grids[grid], time, &plus_scaled(u, 1.0, &change))
                };
                add_scaled(&mut change, 1.0, &motion.deviation);
                add_scaled(&mut rate, direction * weight / period, &change);
            }
        }
        add_product(&mut rate, 1.0, self.correction.as_slice(), u);
        rate
    }

    /// The averaged rates. Unless `is_checked`, the inner steps stay as they are.
    ///
    /// They are computed at the starts of the periods around `t`, and interpolated. A fast forcing
    /// has the same phase at all of those times while a slow one moves on, so the two need not be
    /// told apart.
    pub fn rate(&mut self, t: f64, u: &[f64], is_checked: bool) -> Vec<f64> {
        if E::AUTONOMOUS {
            return self.rate_at_period_start(t, u, is_checked);
        }
        let (period_start, period) = (self.period_start(t), self.options.period);
        let nodes: &[f64] =
            if self.options.order == 2 { &[0.0, 1.0] } else { &[0.0, 1.0, -1.0, 2.0] };
        let (fraction, mut sum) = ((t - period_start) / period, vec![0.0; u.len()]);
        for &node in nodes {
            let others = nodes.iter().filter(|&&other| other != node);
            let weight = others.map(|other| (fraction - other) / (node - other)).product();
            let rate = self.rate_at_period_start(
                period_start + node * period,
                u,
                is_checked && node == 0.0,
            );
            add_scaled(&mut sum, weight, &rate);
        }
        sum
    }

    /// The oscillating state at `t`. Two classical Runge-Kutta steps carry the averaged state to
    /// the nearest start of a period, where the two agree. The model itself leads from there to
    /// `t`.
    pub fn restore(&mut self, t: f64, u: &[f64]) -> Vec<f64> {
        let period_start = self.period_start(t + 0.5 * self.options.period);
        let (h, mut state) = (0.5 * (period_start - t), u.to_vec());
        for time in [t, t + h] {
            let (start, mut rate) = (state.clone(), vec![0.0; u.len()]);
            for (fraction, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let point = plus_scaled(&start, fraction * h, &rate);
                rate = self.rate(time + fraction * h, &point, false);
                add_scaled(&mut state, weight * h / 6.0, &rate);
            }
        }
        let grid =
            Grid::new(&self.flow.rotation, t - period_start, RESTORING_REFINEMENT * self.steps);
        let motion = self.flow.integrate(&grid, period_start, &state);
        plus_scaled(&motion.rotated, 1.0, &motion.deviation)
    }
}

/// The error of the difference formula on the slow linear part `S`: that is `S` minus the formula
/// applied to `exp(t S)`. It is added to the rates. Otherwise an oscillation whose frequency is
/// slightly off the period would gather a phase error over very many periods.
#[inline]
fn missed_by_differences(slow: &Matrix, Options { period, order, .. }: Options) -> Matrix {
    let exponent = slow * period;
    let square = portable_product(&exponent, &exponent);
    let (mut term, mut sum) = (slow.clone(), slow * 0.0);
    for k in 1..=CORRECTION_TERMS {
        term = portable_product(&square, &term) / f64::from(2 * k * (2 * k + 1));
        sum -= &term * if order == 2 { 1.0 } else { (4.0 - 4.0_f64.powi(k)) / 3.0 };
    }
    sum
}
