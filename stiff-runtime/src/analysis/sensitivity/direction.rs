//! One direction of differentiation, and the model's functions differentiated along it.

use super::Wrt;
use crate::base::{Error, Name};
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, Target};
use crate::model::prepared::Given;
use crate::model::system::Coordinates;
use crate::model::{State, len_of};
use crate::scalar::dual::Dual;
use crate::storage::Length;
use std::{vec, vec::Vec};

#[derive(Clone)]
pub struct Direction {
    /// The sensitivity at the driver's time, plus `u'` times `shift`.
    pub sensitivity: Vec<f64>,
    /// The derivative of the time of the jump that is being made.
    pub shift: f64,
    /// The size of what is varied, by which absolute tolerances are divided.
    pub size: f64,
    parameters: Vec<Dual>,
    pub constants: Vec<Dual>,
    /// Whether the mass matrix changes along this direction.
    moves_mass: bool,
    point: Vec<Dual>,
    values: Vec<Dual>,
    scratch: Vec<Dual>,
}

/// Runs a generated function of the time and the state on dual numbers, into `values`.
macro_rules! differentiate {
    ($direction:expr, $system:expr, $function:ident, $($argument:expr),*) => {{
        let inputs = Given::new($system.model(), &$direction.parameters, &$direction.constants, Dual::default());
        E::$function(&inputs, $($argument,)* &mut $direction.values, &mut $direction.scratch);
    }};
}

impl Direction {
    pub fn new<E: Equations<Real = f64>>(
        model: &E,
        start: &E::State,
        t: f64,
        wrt: Wrt,
        position: usize,
    ) -> Result<Self, Error> {
        let duals = |len: usize| vec![Dual::default(); len];
        let unknowns = len_of::<E::State>();
        let slots = <E::Pattern as crate::linear::pattern::Pattern>::Slots::LEN;
        let mut direction = Self {
            sensitivity: vec![0.0; unknowns],
            shift: 0.0,
            size: 1.0,
            parameters: duals(E::Parameters::LEN),
            constants: duals(E::Constants::LEN),
            moves_mass: false,
            point: duals(unknowns),
            values: duals(slots.max(E::Events::LEN).max(E::Targets::LEN)),
            scratch: duals(E::Scratch::LEN),
        };
        let system = Compiled::at(model, t);
        let unknown = |message| Error::invalid(message).with([position as f64]);
        let value = match wrt {
            Wrt::Start(name) => {
                let index = Name::find(E::VARIABLES.iter().map(|variable| variable.field), name)
                    .ok_or_else(|| unknown("entry {} of the sensitivities, counted from 0, names no variable; give a declared name, with its indices for an array"))?;
                direction.sensitivity[index] = 1.0;
                start.as_slice()[index]
            }
            Wrt::Parameter(name) | Wrt::ParameterAndStart(name) => {
                let index = Name::find(E::PARAMETERS.iter().map(|parameter| parameter.field), name)
                    .ok_or_else(|| unknown("entry {} of the sensitivities, counted from 0, names no parameter; give a declared name, with its indices for an array"))?;
                direction.parameters[index].slope = 1.0;
                system.prepared.parameters[index]
            }
        };
        direction.size = if value == 0.0 { 1.0 } else { value.abs() };
        if let Wrt::ParameterAndStart(_) = wrt {
            direction.refresh(&system);
            differentiate!(direction, system, initial,);
            direction.sensitivity =
                direction.values[..unknowns].iter().map(|value| value.slope).collect();
        }
        Ok(direction)
    }

    /// Recomputes the constants from the system's present parameters, on its present side of the
    /// known discontinuities.
    pub fn refresh<E: Equations<Real = f64>>(&mut self, system: &Compiled<E>) {
        self.parameters
            .iter_mut()
            .zip(&*system.prepared.parameters)
            .for_each(|(dual, &value)| dual.value = value);
        let inputs = Given::new(system.model(), &self.parameters, &[], Dual::default());
        E::constants(&inputs, Dual::new(system.side, 0.0), &mut self.constants, &mut self.scratch);
        self.values.fill(Dual::default());
        differentiate!(self, system, mass,);
        self.moves_mass = self.values.iter().any(|entry| entry.slope != 0.0);
    }

    fn set_point(&mut self, u: &[f64], slope: impl Fn(usize) -> f64) {
        self.point.iter_mut().enumerate().for_each(|(i, point)| *point = Dual::new(u[i], slope(i)));
    }

    /// Subtracts `M_p x` from `out`.
    pub fn subtract_mass_change<E: Equations<Real = f64>>(
        &mut self,
        system: &Compiled<E>,
        x: &[f64],
        out: &mut [f64],
    ) {
        if self.moves_mass {
            self.set_point(x, |_| 0.0);
            differentiate!(self, system, mass_times, &self.point);
            out.iter_mut().zip(&self.values).for_each(|(out, value)| *out -= value.slope);
        }
    }

    /// `J s + phi_p + phi_t shift - M_p u'`, where `s` is the sensitivity plus `increment`.
    pub fn rhs<E: Equations<Real = f64>>(
        &mut self,
        system: &Compiled<E>,
        t: f64,
        [u, rates]: [&[f64]; 2],
        increment: impl Fn(usize) -> f64,
        out: &mut [f64],
    ) {
        for (i, point) in self.point.iter_mut().enumerate() {
            *point = Dual::new(u[i], self.sensitivity[i] + increment(i));
        }
        differentiate!(self, system, write_rhs, Dual::new(t, self.shift), &self.point);
        for (equation, out) in out.iter_mut().enumerate() {
            *out = if system.holds(equation) { 0.0 } else { self.values[equation].slope };
        }
        self.subtract_mass_change(system, rates, out);
    }

    /// The derivative of an event's function along the sensitivity plus `shift` times the motion.
    pub fn crossing_slope<E: Equations<Real = f64>>(
        &mut self,
        system: &Compiled<E>,
        event: usize,
        t: f64,
        [u, rates]: [&[f64]; 2],
        shift: f64,
    ) -> f64 {
        for (i, point) in self.point.iter_mut().enumerate() {
            *point = Dual::new(u[i], self.sensitivity[i] + shift * rates[i]);
        }
        differentiate!(self, system, crossings, Dual::new(t, shift), &self.point);
        self.values[event].slope
    }

    /// Carries the sensitivity and the parameters' derivatives through an event's action.
    pub fn act<E: Equations<Real = f64>>(
        &mut self,
        system: &Compiled<E>,
        event: usize,
        t: f64,
        u: &[f64],
        acted: &mut [f64],
    ) {
        for (i, point) in self.point.iter_mut().enumerate() {
            *point = Dual::new(u[i], self.sensitivity[i]);
        }
        let inputs = Given::new(system.model(), &self.parameters, &self.constants, Dual::default());
        E::act(
            event,
            &inputs,
            Dual::new(t, self.shift),
            &self.point,
            &mut self.values,
            &mut self.scratch,
        );
        for (target, &value) in E::EVENTS[event].targets.iter().zip(&self.values) {
            match *target {
                Target::Variable(index) => {
                    (acted[index], self.sensitivity[index]) = (value.value, value.slope)
                }
                Target::Parameter(index) => self.parameters[index] = value,
            }
        }
    }
}
