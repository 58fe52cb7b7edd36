//! Recording the sensitivities, and carrying them through starts, events and discontinuities.
//!
//! If a jump's time moves by `τ'`, the state at the jump moves by `s + u' τ'`. That total goes through
//! the action and the constraints, and the new `u' τ'` is taken off when the run goes on (Galán,
//! Feehery and Barton, *Parametric sensitivity functions for hybrid discrete/continuous systems*).

use super::direction::Direction;
use super::stepping::SensitiveCore;
use crate::base::{Error, ErrorKind, Name};
use crate::driver::{Driver, Listener};
use crate::linear::pattern::Pattern;
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, Marks, Switch, Trigger};
use crate::model::system::{Dynamics, Events};
use crate::scalar::{Lanes, first_not_finite};
use crate::solve::Solution;
use crate::step::consistent::{derivative, rates};
use crate::step::{Core, Workspace};
use std::{vec, vec::Vec};

/// A sum below this fraction of its terms' magnitudes counts as having cancelled to zero.
const CANCELLED: f64 = 1e-8;
/// The speed of an event's function is a difference of two slopes, which is exact for any trial
/// shift. A shift this much larger than the first slope keeps the difference from cancelling.
const TRIAL_SHIFT: f64 = 1e8;
/// A switch is at a mark if it is within this many roundings of it.
const SWITCH_ROUNDINGS: f64 = 16.0;

type Sensitive<E, V> = Driver<Compiled<E>, SensitiveCore<E, V>>;

/// Listens to the driver, and keeps the sensitivities in step with the solution.
pub struct Tracker<'a, E: Equations> {
    derivatives: &'a mut [Solution<E>],
    /// The state before the constraints were last solved.
    given: Vec<f64>,
    /// Whether the sensitivities include `u' τ'`, as they do during a jump.
    is_shifted: bool,
    /// For each periodic event and direction: its last firing, and that time's derivative.
    last_firings: Vec<Option<(f64, f64)>>,
}

impl<'a, E: Equations<Real = f64>> Tracker<'a, E> {
    pub fn new(derivatives: &'a mut [Solution<E>], start: &E::State) -> Self {
        let last_firings = vec![None; E::EVENTS.len() * derivatives.len()];
        Self { derivatives, given: start.as_slice().to_vec(), is_shifted: false, last_firings }
    }

    fn record(&mut self, directions: &[Direction], t: f64) {
        for (derivative, direction) in self.derivatives.iter_mut().zip(directions) {
            derivative.push_jump(t, state_from::<E>(&direction.sensitivity));
        }
    }

    /// Puts the sensitivities on the linearised constraints, as the derivative of
    /// [`make_consistent`](crate::step::consistent::make_consistent). Gives `u'`.
    fn project(
        &mut self,
        work: &mut Workspace<Compiled<E>>,
        directions: &mut [Direction],
        t: f64,
    ) -> Result<Vec<f64>, Error> {
        let (mut matrix, rates) = derivative(work, t)?;
        let moved: Vec<f64> =
            work.state.iter().zip(&self.given).map(|(now, given)| now - given).collect();
        let [mut values, mut right_side, mut correction] = [(); 3].map(|()| vec![0.0; moved.len()]);
        for direction in directions {
            direction.refresh(&work.system);
            right_side.fill(0.0);
            direction.subtract_mass_change(&work.system, &moved, &mut right_side);
            matrix.combine(&right_side, |coefficient| coefficient, &mut values);
            let magnitudes: Vec<f64> = right_side.iter().map(|value| value.abs()).collect();
            matrix.combine(&magnitudes, f64::abs, &mut correction);
            if work.norm(&moved) > 1.0
                && matrix.replaced().any(|row| values[row].abs() > CANCELLED * correction[row])
            {
                return Err(Error::new(
                    ErrorKind::Unsuitable,
                    "{name} jumps onto a constraint that exists only because a varied parameter is zero, so \
                     the derivative would distance the layer; make that parameter positive, or start on the constraint",
                )
                .about(work.system.unknown_name(work.worst(&moved))));
            }
            direction.rhs(&work.system, t, [&work.state, &rates], |_| 0.0, &mut values);
            matrix.combine(&values, |coefficient| -coefficient, &mut right_side);
            matrix.solve(&right_side, &mut correction);
            direction
                .sensitivity
                .iter_mut()
                .zip(&correction)
                .for_each(|(value, change)| *value += change);
        }
        self.given.copy_from_slice(&work.state);
        Ok(rates.to_vec())
    }

    /// The derivative of the time at which an event fires.
    fn event_shift(
        &mut self,
        system: &Compiled<E>,
        direction: &mut Direction,
        slot: usize,
        event: usize,
        t: f64,
        motion: [&[f64]; 2],
    ) -> f64 {
        match E::EVENTS[event].trigger {
            // No comparison has crossed, so the run is at a known discontinuity or at its start.
            Trigger::Condition { .. } => {
                switch_at(system, t).map_or(0.0, |switch| switch_shift(direction, switch, t))
            }
            Trigger::Crossing { .. } | Trigger::Comparison { .. } => {
                let at_fixed_time = direction.crossing_slope(system, event, t, motion, 0.0);
                let trial = TRIAL_SHIFT * (1.0 + at_fixed_time.abs());
                let speed = (direction.crossing_slope(system, event, t, motion, trial)
                    - at_fixed_time)
                    / trial;
                if at_fixed_time == 0.0 { 0.0 } else { -at_fixed_time / speed }
            }
            Trigger::At { time } => direction.constants[time].slope,
            Trigger::Every { period, first } => {
                let period = direction.constants[period];
                let origin = first.map(|first| {
                    (direction.constants[first].value, direction.constants[first].slope)
                });
                let (from, from_shift) = origin
                    .or(self.last_firings[slot])
                    .unwrap_or((self.derivatives[0].times()[0], 0.0));
                let shift = from_shift + ((t - from) / period.value).round() * period.slope;
                self.last_firings[slot] = Some((t, shift));
                shift
            }
        }
    }
}

fn state_from<E: Equations<Real = f64>>(values: &[f64]) -> E::State {
    let mut state: E::State = bytemuck::Zeroable::zeroed();
    state.as_mut_slice().copy_from_slice(values);
    state
}

fn shift_by(direction: &mut Direction, shift: f64, rates: &[f64]) {
    direction.shift += shift;
    direction.sensitivity.iter_mut().zip(rates).for_each(|(value, rate)| *value += shift * rate);
}

/// The derivative of the time `t` at which a switch meets its mark.
fn switch_shift(direction: &Direction, switch: &Switch, t: f64) -> f64 {
    let (intercept, slope) =
        (direction.constants[switch.intercept], direction.constants[switch.slope]);
    -(intercept.slope + slope.slope * t) / slope.value
}

/// A switch that meets a mark at `t`. Knots are left out, since nothing jumps at them.
fn switch_at<E: Equations<Real = f64>>(system: &Compiled<E>, t: f64) -> Option<&'static Switch> {
    E::SWITCHES.iter().find(|switch| {
        let (intercept, slope) =
            (system.prepared.constants[switch.intercept], system.prepared.constants[switch.slope]);
        let value = intercept + slope * t;
        let distance = match switch.marks {
            Marks::Zero => value,
            Marks::WholeNumbers => value - value.round(),
            Marks::Knots(_) => return false,
        };
        slope != 0.0
            && distance.abs()
                <= SWITCH_ROUNDINGS * f64::EPSILON * (intercept.abs() + (slope * t).abs())
    })
}

impl<E: Equations<Real = f64>, V: Lanes<Real = f64>> Listener<Compiled<E>, SensitiveCore<E, V>>
    for Tracker<'_, E>
{
    fn restarted(&mut self, driver: &mut Sensitive<E, V>) -> Result<(), Error> {
        let t = driver.time.rounded;
        let rates = self.project(&mut driver.work, &mut driver.core.directions, t)?;
        driver
            .core
            .directions
            .iter_mut()
            .for_each(|direction| shift_by(direction, -direction.shift, &rates));
        self.is_shifted = false;
        self.record(&driver.core.directions, t);
        Ok(())
    }

    fn stepped(&mut self, driver: &mut Sensitive<E, V>) -> Result<(), Error> {
        let (Some(step), t) = (driver.last_step, driver.time.rounded) else { return Ok(()) };
        let reached =
            if driver.time == step.end { 1.0 } else { driver.time.since(step.start) / step.size };
        for (index, derivative) in self.derivatives.iter_mut().enumerate() {
            let value_at = |fraction: f64| {
                let mut state: E::State = bytemuck::Zeroable::zeroed();
                driver.core.interpolate_sensitivity(index, fraction, state.as_mut_slice());
                state
            };
            let mut last = value_at(reached);
            for variable in driver.work.system.nonnegative() {
                if driver.work.system.holds(E::Pattern::row(E::Pattern::step_of(variable)).equation)
                {
                    last.as_mut_slice()[variable] = 0.0;
                }
            }
            derivative.push_step(step, driver.core.interior_nodes(), value_at, t, last);
            driver.core.directions[index].sensitivity.copy_from_slice(last.as_slice());
        }
        self.given.copy_from_slice(&driver.work.state);
        if driver.is_at_segment_end()
            && let Some(switch) = switch_at(&driver.work.system, t)
        {
            let rates = rates(&mut driver.work, t)?;
            for direction in &mut driver.core.directions {
                shift_by(direction, switch_shift(direction, switch, t), &rates);
            }
            self.is_shifted = true;
        }
        Ok(())
    }

    fn firing(&mut self, driver: &mut Sensitive<E, V>, event: usize) -> Result<(), Error> {
        let is_condition = matches!(E::EVENTS[event].trigger, Trigger::Condition { .. });
        let cause = driver.crossed_comparison().filter(|_| is_condition).unwrap_or(event);
        let (rule, t, work) = (&E::EVENTS[event], driver.time.rounded, &mut driver.work);
        if let Some(held) = work.system.held_values(event)
            && *held != *work.system.action(event, t, &work.state)
        {
            let message = "the event {name} assigns values from before another event at the same time, which sensitivities cannot follow; join the two in one event";
            return Err(Error::new(ErrorKind::Unsuitable, message).about(Name::plain(rule.name)));
        }
        if rule.targets.is_empty() && !rule.stops {
            return Ok(());
        }
        let rates = rates(work, t)?;
        for (index, direction) in driver.core.directions.iter_mut().enumerate() {
            let slot = event * self.derivatives.len() + index;
            let shift =
                self.event_shift(&work.system, direction, slot, cause, t, [&work.state, &rates]);
            // Simultaneous jumps move together, or else the solution has no derivative.
            if !self.is_shifted {
                shift_by(direction, shift, &rates);
            }
            direction.act(&work.system, event, t, &work.state, &mut self.given);
            if first_not_finite(&direction.sensitivity).is_some() {
                let message = "the event {name} only touches zero, or its action has an infinite slope, so the solution has no derivative here";
                return Err(Error::new(ErrorKind::NotFinite, message).about(Name::plain(rule.name)));
            }
        }
        self.is_shifted = true;
        Ok(())
    }

    fn fired(&mut self, driver: &mut Sensitive<E, V>, _: usize) -> Result<(), Error> {
        if self.is_shifted {
            self.project(&mut driver.work, &mut driver.core.directions, driver.time.rounded)?;
            self.record(&driver.core.directions, driver.time.rounded);
        }
        Ok(())
    }
}
