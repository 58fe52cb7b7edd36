//! A system solved for its derivatives: `u' = F(t, u)` with `F = M⁻¹ phi`.

use super::StepFailure;
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{CANCELLED_ROUNDINGS, Lu, Matrix, doubles, store};
use crate::linear::terms;
use crate::model::system::{Dynamics, Mass, Slots, Unknowns, Vector};
use crate::scalar::{Real, first_not_finite};
use crate::storage::{Array, Length};
use std::vec::Vec;

#[derive(Clone)]
pub struct Explicit<Y: Dynamics> {
    pub mass: Mass<Y>,
    /// Those of `M`, unless it is the identity. They are doubles whatever the model's precision.
    factors: Option<Lu>,
    point: Vector<Y>,
    value: Vector<Y>,
    slots: Array<Slots<Y>, Y::Real>,
}

impl<Y: Dynamics> Explicit<Y> {
    pub fn new() -> Self {
        let zero = Y::Real::ZERO;
        let (point, value, slots) = (Array::filled(zero), Array::filled(zero), Array::filled(zero));
        Self { mass: Mass::<Y>::zeros(), factors: None, point, value, slots }
    }

    /// Takes in the system's `M`, which must be constant, and refuses a singular one.
    pub fn prepare(&mut self, system: &mut Y, t: f64) -> Result<(), Error> {
        system.read_mass(t, &self.point, &mut self.mass)?;
        if !Y::IDENTITY_MASS {
            let factors =
                Lu::new(&Self::matrix(&self.mass), CANCELLED_ROUNDINGS * Y::Real::EPSILON);
            self.factors = Some(factors.map_err(|unknown| {
                Error::new(
                    ErrorKind::Unsuitable,
                    "the equations cannot be solved for the derivative of {name}, as happens when \
                     an epsilon is 0 or a variable is algebraic, and this method needs every \
                     derivative; make the epsilon positive or eliminate the constraint, or, for an \
                     initial value problem, use Radau",
                )
                .about(system.unknown_name(unknown))
            })?);
        }
        Ok(())
    }

    fn matrix(slots: &[Y::Real]) -> Matrix {
        let size = Unknowns::<Y>::LEN;
        let mut matrix = Matrix::zeros(size, size);
        terms::<Y::Pattern, _>(slots, |row, column, value| matrix[(row, column)] += value.get());
        matrix
    }

    /// Multiplies each column of `values` by `M⁻¹`.
    pub fn divide(&self, values: &mut [f64]) {
        if let Some(factors) = &self.factors {
            values.chunks_exact_mut(self.point.len()).for_each(|column| factors.solve(column));
        }
    }

    pub fn rate(&mut self, system: &mut Y, t: f64, u: &[f64]) -> Result<Vec<f64>, StepFailure> {
        store(u, &mut self.point);
        system.rhs(t, &self.point, &mut self.value);
        if let Some(equation) = first_not_finite(&self.value) {
            return Err(StepFailure::NotFinite(equation));
        }
        let mut rate = doubles(&self.value);
        self.divide(&mut rate);
        Ok(rate)
    }

    /// `dF/du`, with zero for an infinite slope, which is left to error control.
    pub fn jacobian(&mut self, system: &mut Y, t: f64, u: &[f64]) -> Matrix {
        store(u, &mut self.point);
        system.jacobian(t, &self.point, &mut self.slots);
        let mut jacobian = Self::matrix(&self.slots);
        self.finish(jacobian.as_mut_slice());
        jacobian
    }

    /// `dF/dt`, likewise; a difference stays within `step` of `t`.
    pub fn time_derivative(&mut self, system: &mut Y, t: f64, step: f64, u: &[f64]) -> Vec<f64> {
        self.value.fill(Y::Real::ZERO);
        if !Y::AUTONOMOUS {
            store(u, &mut self.point);
            system.time_derivative(t, step, &self.point, &mut self.value);
        }
        let mut slopes = doubles(&self.value);
        self.finish(&mut slopes);
        slopes
    }

    fn finish(&self, slopes: &mut [f64]) {
        slopes.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        self.divide(slopes);
    }
}
