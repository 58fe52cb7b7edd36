//! An averaged model as the driver sees it.

use super::Averaged;
use super::field::Field;
use crate::base::{Error, Name};
use crate::linear::dense::{doubles, largest, plus_scaled, scaled, store};
use crate::linear::dense_pattern::Dense;
use crate::linear::pattern::Pattern;
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, EventRule};
use crate::model::system::{Coordinates, Dynamics, Events, Guidance, Schedule, Unknowns, Watching};
use crate::scalar::Real;
use crate::storage::Inline;

/// For the Jacobian's differences, a variable counts as at least this fraction of the largest,
/// since one that oscillates passes through zero.
const LEAST_RELATIVE_SIZE: f64 = 1e-2;
/// The increment of time, as a fraction of the step, so that the difference stays within it.
const TIME_INCREMENT: f64 = 1e-3;

#[derive(Clone)]
pub struct AveragedSystem<E: Equations> {
    model: Averaged<E>,
    field: Field<E>,
}

impl<E: Equations> Dynamics for AveragedSystem<E> {
    type Real = E::Real;
    type Pattern = Dense<Unknowns<Compiled<E>>, <E::Pattern as Pattern>::Square>;
    type Scratch = Inline<0>;

    const AUTONOMOUS: bool = E::AUTONOMOUS;
    const IDENTITY_MASS: bool = true;
    const JUMPS: bool = E::JUMPS;

    fn set_portable(&mut self, is_portable: bool) {
        self.field.flow.system.set_portable(is_portable);
    }

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(unknown)
    }

    fn rhs(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        store(&self.field.rate(t, &doubles(u), true), out);
    }

    fn jacobian(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let (size, u) = (u.len(), doubles(u));
        let amplitude = if largest(&u) > 0.0 { largest(&u) } else { 1.0 };
        for column in 0..size {
            let increment =
                libm::cbrt(E::Real::EPSILON) * u[column].abs().max(LEAST_RELATIVE_SIZE * amplitude);
            let [above, below] = [increment, -increment].map(|offset| {
                let mut point = u.clone();
                point[column] += offset;
                self.field.rate(t, &point, false)
            });
            for row in 0..size {
                out[row * size + column] = E::Real::of(0.5 * (above[row] - below[row]) / increment);
            }
        }
    }

    fn time_derivative(&mut self, t: f64, step: f64, u: &[E::Real], out: &mut [E::Real]) {
        // The difference is one-sided and of second order.
        let (increment, u) = ((t + TIME_INCREMENT * step) - t, doubles(u));
        let [here, near, far] =
            [0.0, 1.0, 2.0].map(|k| self.field.rate(t + k * increment, &u, false));
        let change = plus_scaled(&plus_scaled(&scaled(4.0, &near), -3.0, &here), -1.0, &far);
        store(&scaled(0.5 / increment, &change), out);
    }
}

impl<E: Equations> Coordinates for AveragedSystem<E> {
    type Model = Averaged<E>;

    const FINDS_SCALES: bool = false;

    fn new(model: Averaged<E>) -> Self {
        Self { field: Field::new(model.model.clone()), model }
    }

    fn model(&self) -> &Averaged<E> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Averaged<E> {
        &mut self.model
    }

    fn refresh(&mut self, t: f64) -> Result<(), Error> {
        self.field.flow.system.model_mut().clone_from(&self.model.model);
        self.field.prepare(self.model.options, t)
    }

    fn name(variable: usize) -> Name {
        Compiled::<E>::name(variable)
    }

    fn declared_scale(variable: usize) -> Option<f64> {
        Compiled::<E>::declared_scale(variable)
    }

    fn enter(&mut self, t: f64, state: &[E::Real], unknowns: &mut [E::Real]) -> Result<(), Error> {
        unknowns.copy_from_slice(state);
        self.field.begin(self.field.origin.unwrap_or(t), t, &doubles(state))
    }
}

impl<E: Equations> Events for AveragedSystem<E> {
    type Count = E::Events;

    const EVENTS: &'static [EventRule] = E::EVENTS;

    fn crossings(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.field.flow.system.crossings(t, u, out);
    }

    fn schedule(&self, event: usize) -> Option<Schedule> {
        self.field.flow.system.schedule(event)
    }
}

impl<E: Equations> Watching for AveragedSystem<E> {
    type Sizes = ();
}

impl<E: Equations> Guidance for AveragedSystem<E> {}
