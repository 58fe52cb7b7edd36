//! The averaged rates: central differences of the states whole periods ahead and behind.

use super::Options;
use super::flow::{Flow, Passage, Stretch};
use super::rotation::{MOST_DRIFT, Rotation, no_oscillation};
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{
    Matrix, add_product, add_scaled, largest, plus_scaled, portable_product, scaled,
};
use crate::method::exponential::linear_part::Splitter;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::system::Coordinates;
use crate::scalar::{Real, first_not_finite};
use crate::step::explicit::Explicit;
use std::{vec, vec::Vec};

/// The inner error aimed at, as a share of the drift in a period.
const INNER_TOLERANCE: f64 = 1e-8;
const FIRST_STEPS_PER_TURN: usize = 32;
/// How often the inner steps may be doubled.
const MOST_DOUBLINGS: usize = 7;
const MOST_INNER_STEPS: usize = 1 << 16;

#[derive(Clone)]
pub struct Field<E: Equations> {
    pub flow: Flow<Compiled<E>>,
    pub options: Options,
    /// The time from which periods are counted, once a run has begun.
    pub origin: Option<f64>,
    /// A period forwards, backwards, and forwards in half as many steps.
    stretches: Vec<Stretch>,
    steps: usize,
    most_steps: usize,
    /// What the differences miss of the slow linear part.
    correction: Matrix,
    /// The largest drift in a period so far, as a share of the amplitude.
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
            stretches: Vec::new(),
            steps: 0,
            most_steps: 0,
            correction: empty(),
            drift: 0.0,
        }
    }

    /// Checks the model and the options, and computes what depends on them alone.
    pub fn prepare(&mut self, options: Options, t: f64) -> Result<(), Error> {
        let Options { period, order, inner_steps } = options;
        if !(period > 0.0 && period.is_finite()) {
            return Err(
                Error::invalid("the period is {}; it must be positive and finite").with([period])
            );
        } else if order != 2 && order != 4 {
            return Err(Error::invalid("the order of averaging is {}; it must be 2 or 4")
                .with([order as f64]));
        } else if let Some(steps) = inner_steps.filter(|n| !(4..=MOST_INNER_STEPS).contains(n)) {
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
        let stretches = [(period, steps), (-period, steps), (period, steps / 2)];
        self.stretches =
            stretches.map(|(time, steps)| Stretch::new(rotation, time, steps)).to_vec();
        self.steps = steps;
    }

    /// Starts a run, and checks that a period from `u` at `t` nearly comes back.
    pub fn begin(&mut self, origin: f64, t: f64, u: &[f64]) -> Result<(), Error> {
        self.origin = Some(origin);
        let strobe = self.strobe(t);
        let Passage { departure, amplitudes, .. } = self.checked_period(strobe, u);
        if let Some(variable) = first_not_finite(&departure) {
            return Err(Error::new(
                ErrorKind::NotFinite,
                "{name} cannot be followed through one period: it becomes NaN or infinite, or terms \
                 outside the linear part are too fast; check the model and the period",
            )
            .about(Compiled::<E>::name(variable)));
        }
        if let Some(variable) = self.flow.aperiodic(strobe, self.options.period, u) {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "the forcing of {name} is fast but does not have the period {}; give a period that \
                 it shares with the linear part",
            )
            .about(Compiled::<E>::name(variable))
            .with([self.options.period]));
        }
        // A forcing may change a small state by all of its size, if steadily and whatever the state.
        let mut difference = |t: f64, start: &[f64]| {
            let other = self.flow.follow(&self.stretches[0], t, start).departure;
            largest(&plus_scaled(&other, -1.0, &departure))
        };
        let in_time = difference(strobe + self.options.period, &plus_scaled(u, 1.0, &departure));
        let in_state = difference(strobe, &scaled(0.999, u));
        let unsteadiness = (in_time / largest(&departure)).max(in_state / (0.001 * largest(u)));
        let share = largest(&departure) / largest(&amplitudes);
        if largest(u) > 0.0 && share > MOST_DRIFT && unsteadiness > MOST_DRIFT {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "one period of {} changes the state by {} times its size, so the oscillation is not \
                 fast beside the rest; check the period, or solve the model itself",
            )
            .with([self.options.period, share]));
        }
        Ok(())
    }

    /// The last time of a whole number of periods that is not after `t`.
    fn strobe(&self, t: f64) -> f64 {
        let (origin, period) = (self.origin.unwrap_or(0.0), self.options.period);
        origin + ((t - origin) / period).floor() * period
    }

    /// One period forwards, with the inner steps doubled as needed; NaN if the most are far too few.
    fn checked_period(&mut self, t: f64, u: &[f64]) -> Passage {
        loop {
            let mut fine = self.flow.follow(&self.stretches[0], t, u);
            if self.options.inner_steps.is_some() || first_not_finite(&fine.departure).is_some() {
                return fine;
            }
            let coarse = self.flow.follow(&self.stretches[2], t, u);
            let share = |values: &[f64]| {
                let pairs = values.iter().zip(&fine.amplitudes);
                largest(&pairs.map(|(value, size)| value / size.max(1e-300)).collect::<Vec<_>>())
            };
            let error = share(&plus_scaled(&fine.departure, -1.0, &coarse.departure)) / 15.0;
            let drift = share(&fine.departure).min(1.0);
            // A variable that starts at zero drifts by all of its size, which says nothing.
            self.drift = self.drift.max(if drift < MOST_DRIFT { drift } else { 0.0 });
            let tolerance = INNER_TOLERANCE.max(16.0 * E::Real::EPSILON);
            if error <= tolerance * drift.max(self.drift) {
                return fine;
            } else if 2 * self.steps > self.most_steps {
                if error > (1e-3 * drift.max(self.drift)).max(1e3 * E::Real::EPSILON) {
                    fine.departure.fill(f64::NAN);
                }
                return fine;
            }
            self.set_steps(2 * self.steps);
        }
    }

    /// The averaged rates at a time of a whole number of periods.
    fn rate_at_strobe(&mut self, t: f64, u: &[f64], is_checked: bool) -> Vec<f64> {
        let period = self.options.period;
        let weights: &[f64] =
            if self.options.order == 2 { &[0.5] } else { &[2.0 / 3.0, -1.0 / 12.0] };
        let mut rate = vec![0.0; u.len()];
        for (stretch, direction) in [1.0, -1.0].into_iter().enumerate() {
            let mut change = vec![0.0; u.len()];
            for (periods, weight) in weights.iter().enumerate() {
                let passage = if is_checked && stretch + periods == 0 {
                    self.checked_period(t, u)
                } else {
                    let time = t + direction * periods as f64 * period;
                    self.flow.follow(&self.stretches[stretch], time, &plus_scaled(u, 1.0, &change))
                };
                add_scaled(&mut change, 1.0, &passage.departure);
                add_scaled(&mut rate, direction * weight / period, &change);
            }
        }
        add_product(&mut rate, 1.0, self.correction.as_slice(), u);
        rate
    }

    /// The averaged rates. Unless `is_checked`, the inner steps stay as they are.
    ///
    /// Starting only at whole periods keeps a fast forcing in its first phase and lets a slow one
    /// move on, with no need to tell them apart.
    pub fn rate(&mut self, t: f64, u: &[f64], is_checked: bool) -> Vec<f64> {
        if E::AUTONOMOUS {
            return self.rate_at_strobe(t, u, is_checked);
        }
        let (strobe, period) = (self.strobe(t), self.options.period);
        let nodes: &[f64] =
            if self.options.order == 2 { &[0.0, 1.0] } else { &[0.0, 1.0, -1.0, 2.0] };
        let (fraction, mut sum) = ((t - strobe) / period, vec![0.0; u.len()]);
        for &node in nodes {
            let others = nodes.iter().filter(|&&other| other != node);
            let share = others.map(|other| (fraction - other) / (node - other)).product();
            let rate = self.rate_at_strobe(strobe + node * period, u, is_checked && node == 0.0);
            add_scaled(&mut sum, share, &rate);
        }
        sum
    }

    /// The oscillating state: along the averaged solution to the nearest whole period, in two
    /// classical Runge-Kutta steps, and from there back with the model.
    pub fn restore(&mut self, t: f64, u: &[f64]) -> Vec<f64> {
        let strobe = self.strobe(t + 0.5 * self.options.period);
        let (h, mut state) = (0.5 * (strobe - t), u.to_vec());
        for time in [t, t + h] {
            let (start, mut rate) = (state.clone(), vec![0.0; u.len()]);
            for (fraction, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let point = plus_scaled(&start, fraction * h, &rate);
                rate = self.rate(time + fraction * h, &point, false);
                add_scaled(&mut state, weight * h / 6.0, &rate);
            }
        }
        let stretch = Stretch::new(&self.flow.rotation, t - strobe, 4 * self.steps);
        let passage = self.flow.follow(&stretch, strobe, &state);
        plus_scaled(&passage.rotated, 1.0, &passage.departure)
    }
}

/// `S` less the difference formula applied to `exp(t S)`. With it a detuned oscillation keeps its
/// phase, though it gains on the period by the same angle in every one of very many.
#[inline]
fn missed_by_differences(slow: &Matrix, Options { period, order, .. }: Options) -> Matrix {
    let exponent = slow * period;
    let square = portable_product(&exponent, &exponent);
    let (mut term, mut sum) = (slow.clone(), slow * 0.0);
    for k in 1..=8 {
        term = portable_product(&square, &term) / f64::from(2 * k * (2 * k + 1));
        sum -= &term * if order == 2 { 1.0 } else { (4.0 - 4.0_f64.powi(k)) / 3.0 };
    }
    sum
}
