//! The events, bounds and known discontinuities of a model that the macro wrote.

use super::{Compiled, Unknowns, evaluate, nonnegative, switches};
use crate::base::{Error, ErrorKind, Name};
use crate::model::equations::{Equations, EventRule, Target, Trigger};
use crate::model::system::{Dynamics, Events, Mass, Schedule};
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::storage::Array;

impl<E: Equations> Compiled<E> {
    /// The new values of an event's targets.
    pub fn action(
        &mut self,
        event: usize,
        t: f64,
        state: &[E::Real],
    ) -> Array<E::Targets, E::Real> {
        let (mut values, inputs) =
            (Array::filled(E::Real::ZERO), self.prepared.inputs(E::Real::ZERO));
        E::act(event, &inputs, E::Real::of(t), state, &mut values, &mut self.scratch);
        values
    }

    pub fn assign(
        &mut self,
        event: usize,
        values: &[E::Real],
        state: &mut [E::Real],
    ) -> Result<(), Error> {
        let rule = &E::EVENTS[event];
        if first_not_finite(&values[..rule.targets.len()]).is_some() {
            return Err(Error::new(
                ErrorKind::NotFinite,
                "the action of the event {name} gives NaN or infinity; check its expressions",
            )
            .about(Name::plain(rule.name)));
        }
        for (target, &value) in rule.targets.iter().zip(values) {
            match *target {
                Target::Variable(index) => state[index] = value,
                Target::Parameter(index) => self.prepared.parameters[index] = value,
            }
        }
        self.prepared.model.write_parameters(&self.prepared.parameters);
        Ok(())
    }

    pub fn hold(&mut self, event: usize, values: &[E::Real]) {
        let places = E::EVENTS[event].snapshot().unwrap_or_default();
        self.held[places.clone()].copy_from_slice(&values[..places.len()]);
    }

    /// The values of an event's snapshot, if it takes one.
    pub fn held_values(&self, event: usize) -> Option<Array<E::Targets, E::Real>> {
        let places = E::EVENTS[event].snapshot().filter(|_| Self::HAS_CONDITIONS)?;
        let mut values = Array::filled(E::Real::ZERO);
        values[..places.len()].copy_from_slice(&self.held[places]);
        Some(values)
    }
}

impl<E: Equations> Events for Compiled<E> {
    type Count = E::Events;

    const EVENTS: &'static [EventRule] = E::EVENTS;
    const HAS_SWITCHES: bool = !E::SWITCHES.is_empty();

    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        nonnegative::<E>()
    }

    fn clip(&mut self, t: f64, u: &mut [E::Real], masses: &Mass<Self>) -> bool {
        if const { !Self::HAS_NONNEGATIVE } {
            return false;
        }
        let zero = E::Real::ZERO;
        let was_negative = nonnegative::<E>().any(|index| u[index] < zero);
        if !was_negative && !self.is_holding {
            return false;
        }
        nonnegative::<E>().for_each(|index| u[index] = u[index].larger(zero));
        let mut rates = Array::<Unknowns<E>, _>::filled(zero);
        evaluate!(self, write_rhs, E::Real::of(t), u, &mut rates);
        let mut begins_to_hold = false;
        self.is_holding = false;
        for variable in nonnegative::<E>() {
            if let Some((equation, mass)) = masses.own_equation(variable) {
                let is_held = u[variable] == zero && rates[equation].get() * mass < 0.0;
                begins_to_hold |= is_held && self.holds[equation] == 0;
                self.holds[equation] = if is_held { mass.signum() as i8 } else { 0 };
                self.is_holding |= is_held;
            }
        }
        begins_to_hold
    }

    fn begin_segment(&mut self, t: f64, limit: f64) -> f64 {
        let segment = switches::segment(&mut self.prepared, &mut self.scratch, t, limit);
        (self.side, self.window) = (segment.side, segment.window);
        segment.end
    }

    fn crossings(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        evaluate!(self, crossings, E::Real::of(t), u, out);
    }

    fn crossings_at_instant(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let constants = self.prepared.constants.clone();
        self.prepared.take_side(t, &mut self.scratch);
        self.crossings(t, u, out);
        self.prepared.constants = constants;
    }

    fn take_snapshot(&mut self, event: usize, t: f64, state: &[E::Real]) -> Result<(), Error> {
        let values = self.action(event, t, state);
        self.hold(event, &values);
        Ok(())
    }

    fn schedule(&self, event: usize) -> Option<Schedule> {
        let constant = |index: usize| self.prepared.constants[index].get();
        match E::EVENTS[event].trigger {
            Trigger::Crossing { .. } | Trigger::Condition { .. } | Trigger::Comparison { .. } => {
                None
            }
            Trigger::At { time } => Some(Schedule::Once(constant(time))),
            Trigger::Every { period, first } => {
                Some(Schedule::Periodic { period: constant(period), first: first.map(constant) })
            }
        }
    }

    fn act(&mut self, event: usize, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let values = self.held_values(event).unwrap_or_else(|| self.action(event, t, state));
        self.assign(event, &values, state)
    }
}
