//! The split of `u' = M⁻¹ phi` into `L u + N(t, u)`.

use super::term::Term;
use crate::base::{Error, ErrorKind};
use crate::linear::dense::Matrix;
use crate::model::Model;
use crate::model::system::{Coordinates, Dynamics, Vector};
use crate::scalar::{Real, first_not_finite};
use crate::step::explicit::Explicit;
use crate::storage::Array;
use std::vec::Vec;

/// The matrix `L` of `u' = L u + N(t, u)`: the terms that are a variable times a coefficient made
/// of numbers and parameters, divided by `M`. Known discontinuities in time are decided at `t`.
///
/// Products are not multiplied out, so `u * (1 - u)` adds nothing, and neither do `sin(u)` and `t * u`.
///
/// # Errors
/// If an epsilon is zero, a variable is algebraic, a coefficient is not finite, or the equations
/// are not those of [`sp_system!`](crate::sp_system) as written.
pub fn linear_part<M: Model>(model: &M, t: f64) -> Result<nalgebra::DMatrix<f64>, Error> {
    let (mut system, mut explicit) = (M::System::new(model.clone()), Explicit::new());
    system.refresh(t)?;
    explicit.prepare(&mut system, t)?;
    Splitter::new().matrix(&system, &explicit, t)
}

/// The buffers for evaluating a system on [`Term`]s.
#[derive(Clone)]
pub(crate) struct Splitter<Y: Dynamics> {
    point: Vector<Y, Term<Y::Real>>,
    value: Vector<Y, Term<Y::Real>>,
    scratch: Array<Y::Scratch, Term<Y::Real>>,
}

impl<Y: Dynamics> Splitter<Y> {
    pub fn new() -> Self {
        let zero = Term::variable(Y::Real::ZERO);
        let (point, value) = (Array::filled(zero), Array::filled(zero));
        Self { point, value, scratch: Array::filled(zero) }
    }

    fn evaluate(&mut self, system: &Y, t: f64, u: impl Fn(usize) -> f64) {
        for (variable, term) in self.point.iter_mut().enumerate() {
            *term = Term::variable(Y::Real::of(u(variable)));
        }
        let time = Term::opaque(Y::Real::of(t), true);
        system.rhs_lanes(time, &self.point, &mut self.value, &mut self.scratch);
    }

    /// The matrix `L`. Each column is the linear part at a unit vector.
    pub fn matrix(&mut self, system: &Y, explicit: &Explicit<Y>, t: f64) -> Result<Matrix, Error> {
        if !system.vectorises() {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "the linear part can be read only from equations as written in sp_system!; for a \
                 handwritten or derived model use Exprb43, which takes the Jacobian",
            ));
        }
        let (size, mut entries) = (self.point.len(), Vec::new());
        for column in 0..size {
            self.evaluate(system, t, |variable| f64::from(variable == column));
            entries.extend(self.value.iter().map(|term| term.linear.get()));
        }
        explicit.divide(&mut entries);
        if let Some(entry) = first_not_finite(&entries) {
            return Err(Error::new(
                ErrorKind::NotFinite,
                "a coefficient of {name} is NaN or infinite; check for a division by a parameter \
                 that is zero",
            )
            .about(system.unknown_name(entry / size)));
        }
        Ok(Matrix::from_vec(size, size, entries))
    }

    /// `N(t, u)`, free of the rounding of `L u`.
    pub fn rest(&mut self, system: &Y, explicit: &Explicit<Y>, t: f64, u: &[f64]) -> Vec<f64> {
        self.evaluate(system, t, |variable| u[variable]);
        let mut rest: Vec<f64> = self.value.iter().map(|term| term.rest.get()).collect();
        explicit.divide(&mut rest);
        rest
    }
}
