//! The transformed equations. Their unknowns are the model's, then the time since the start.

use super::ArcLength;
use crate::base::{Error, ErrorKind, Name};
use crate::linear::dense_pattern::Dense;
use crate::linear::mass_solver::MassSolver;
use crate::linear::{terms, variable_for};
use crate::model::system::{
    Coordinates, Dynamics, Events, Guidance, Mass, Slots, System, Unknowns, Vector, Watching,
};
use crate::model::{Model, State};
use crate::scalar::{Real, first_not_finite};
use crate::storage::{Array, Element, Inline, Length};
use core::marker::PhantomData;
use core::ops::Range;
use std::{boxed::Box, vec, vec::Vec};

/// A model that differentiates in time by differences needs a time scale, and the step is a length
/// here. So it gets this fraction of the time since the start, and near the start the least scale.
const TIME_SCALE_FRACTION: f64 = 1e-2;
const LEAST_TIME_SCALE: f64 = 1e-6;

/// The array length `L + 1`, for the model's unknowns and the time.
#[derive(Clone)]
pub struct Longer<L>(PhantomData<L>);

/// The array length `(L + 1)²`, for their Jacobian.
#[derive(Clone)]
pub struct LongerSquared<L>(PhantomData<L>);

macro_rules! on_the_heap {
    ($length:ty, $len:expr) => {
        impl<L: Length> Length for $length {
            const LEN: usize = $len;
            type Store<T: Element> = Box<[T]>;
            type Exact<T: Element> = [T];
            type List<T: Element> = Vec<T>;

            fn filled<T: Element>(value: T) -> Box<[T]> {
                vec![value; Self::LEN].into_boxed_slice()
            }

            fn slice<T: Element>(store: &Box<[T]>) -> &[T] {
                &store[..Self::LEN]
            }

            fn slice_mut<T: Element>(store: &mut Box<[T]>) -> &mut [T] {
                &mut store[..Self::LEN]
            }
        }
    };
}

on_the_heap!(Longer<L>, L::LEN + 1);
on_the_heap!(LongerSquared<L>, (L::LEN + 1) * (L::LEN + 1));

#[derive(Clone)]
pub struct Transformed<Y: System> {
    pub inner: Y,
    pub span: Range<f64>,
    /// The time since the start, which the next call of `enter` puts into the last unknown.
    pub elapsed: f64,
    /// The model's unknown that stands for time, if [`ArcLength::time_variable`] names one.
    pub time_unknown: Option<usize>,
    weights: Vec<f64>,
    inner_mass: Mass<Y>,
    mass_solver: MassSolver<Y::Pattern, Y::Real>,
    inner_jacobian: Array<Slots<Y>, Y::Real>,
    right_side: Vector<Y>,
    solved: Vector<Y>,
}

impl<Y: System> Transformed<Y> {
    const N: usize = Unknowns::<Y>::LEN;

    /// Checks the options of `arc` and keeps them.
    pub fn configure(&mut self, arc: &ArcLength<Y::Model>, span: Range<f64>) -> Result<(), Error> {
        self.span = span;
        for unknown in 0..Self::N {
            let variable = self.inner.variable_of(unknown);
            let weight = arc.weights.as_ref().map_or(1.0, |all| all.as_slice()[variable].get());
            if !(weight >= 0.0 && weight.is_finite()) {
                return Err(Error::invalid(
                    "the weight of {name} is {}; it must be finite and not negative",
                )
                .about(Y::name(variable))
                .with([weight]));
            }
            self.weights[unknown] = weight;
        }
        if !(arc.time_weight > 0.0 && arc.time_weight.is_finite()) {
            return Err(Error::invalid("time_weight is {}; it must be positive and finite")
                .with([arc.time_weight]));
        }
        self.weights[Self::N] = arc.time_weight;
        if let Some(name) = &arc.time_variable {
            let names = arc.model.variable_names();
            let time_unknown =
                (0..Self::N).find(|&unknown| names[self.inner.variable_of(unknown)] == *name);
            let time_unknown = time_unknown.ok_or(Error::invalid(
                "time_variable names none of the variables that the model integrates; see variable_names()",
            ))?;
            (self.time_unknown, self.weights[time_unknown]) = (Some(time_unknown), 0.0);
        }
        Ok(())
    }

    pub fn time(&self, unknowns: &[Y::Real]) -> f64 {
        self.span.start + unknowns[Self::N].get()
    }

    /// 1, or -1 if the model's equations are followed backwards.
    fn orientation(&self) -> f64 {
        if self.time_unknown.is_none() && self.span.end < self.span.start { -1.0 } else { 1.0 }
    }

    /// Solves with the model's mass matrix, from `right_side` to `solved`.
    fn divide_by_mass(&mut self) {
        if Y::IDENTITY_MASS {
            self.solved.clone_from(&self.right_side);
        } else {
            self.mass_solver.solve(&self.inner_mass, &self.right_side, &mut self.solved);
        }
    }

    /// Writes the unit tangent, and gives the time at which it was taken and the signed `1/r`.
    fn tangent(&mut self, u: &[Y::Real], out: &mut [Y::Real]) -> (f64, f64) {
        let mut t = self.time(u);
        self.inner.rhs(t, &u[..Self::N], &mut self.right_side);
        // The last step overshoots the span, where the model need not be defined.
        if self.time_unknown.is_none() && first_not_finite(&self.right_side).is_some() {
            t = t.max(self.span.start.min(self.span.end)).min(self.span.start.max(self.span.end));
            self.inner.rhs(t, &u[..Self::N], &mut self.right_side);
        }
        if let Some(equation) = first_not_finite(&self.right_side) {
            out.fill(Y::Real::ZERO);
            out[variable_for::<Y::Pattern>(equation)] = self.right_side[equation];
            return (t, f64::NAN);
        }
        self.divide_by_mass();
        out[..Self::N].copy_from_slice(&self.solved);
        out[Self::N] =
            self.time_unknown.map_or(Y::Real::ONE, |time_unknown| self.solved[time_unknown]);
        let weighted = out.iter().zip(&self.weights).map(|(rate, weight)| rate.get() * weight);
        let scale = self.orientation() / weighted.fold(0.0, libm::hypot);
        out.iter_mut().for_each(|rate| *rate = Real::of(rate.get() * scale));
        (t, scale)
    }
}

impl<Y: System> Dynamics for Transformed<Y> {
    type Real = Y::Real;
    type Pattern = Dense<Longer<Unknowns<Y>>, LongerSquared<Unknowns<Y>>>;
    type Scratch = Inline<0>;

    const AUTONOMOUS: bool = true;
    const IDENTITY_MASS: bool = true;
    const JUMPS: bool = Y::JUMPS;
    const HAS_NONNEGATIVE: bool = Y::HAS_NONNEGATIVE;

    fn set_portable(&mut self, is_portable: bool) {
        self.inner.set_portable(is_portable);
    }

    fn unknown_name(&self, unknown: usize) -> Name {
        if unknown < Self::N { self.inner.unknown_name(unknown) } else { Name::plain("t") }
    }

    fn rhs(&mut self, _: f64, u: &[Y::Real], out: &mut [Y::Real]) {
        self.tangent(u, out);
    }

    /// With `F = (f, dt)` and the tangent `τ = F/r`, it is `(I - τ τᵀ W²) F' / r`.
    fn jacobian(&mut self, _: f64, u: &[Y::Real], out: &mut [Y::Real]) {
        let (n, size) = (Self::N, Self::N + 1);
        let mut tangent = vec![Y::Real::ZERO; size];
        let (t, scale) = self.tangent(u, &mut tangent);
        out.fill(Y::Real::ZERO);
        self.inner.jacobian(t, &u[..n], &mut self.inner_jacobian);
        terms::<Y::Pattern, _>(&self.inner_jacobian, |equation, variable, slope| {
            out[equation * size + variable] = out[equation * size + variable] + slope;
        });
        if !Y::AUTONOMOUS {
            let time_scale = (TIME_SCALE_FRACTION * u[n].get().abs())
                .max(LEAST_TIME_SCALE)
                .copysign(self.span.end - t);
            self.right_side.fill(Y::Real::ZERO);
            self.inner.time_derivative(t, time_scale, &u[..n], &mut self.right_side);
            (0..n).for_each(|row| out[row * size + n] = self.right_side[row]);
        }
        for column in 0..size {
            (0..n).for_each(|row| self.right_side[row] = out[row * size + column]);
            self.divide_by_mass();
            let time_slope =
                self.time_unknown.map_or(0.0, |time_unknown| self.solved[time_unknown].get());
            let slope = |row: usize| if row < n { self.solved[row].get() } else { time_slope };
            let tangential: f64 = (0..size)
                .map(|row| self.weights[row].powi(2) * tangent[row].get() * slope(row))
                .sum();
            for row in 0..size {
                out[row * size + column] =
                    Real::of(scale * (slope(row) - tangent[row].get() * tangential));
            }
        }
    }

    fn time_derivative(&mut self, _: f64, _: f64, _: &[Y::Real], _: &mut [Y::Real]) {}
}

impl<Y: System> Coordinates for Transformed<Y> {
    type Model = Y::Model;

    const UNKNOWNS_ARE_STATE: bool = false;

    fn new(model: Y::Model) -> Self {
        let size = Self::N + 1;
        Self {
            inner: Y::new(model),
            span: 0.0..0.0,
            elapsed: 0.0,
            time_unknown: None,
            weights: vec![1.0; size],
            inner_mass: Mass::<Y>::zeros(),
            mass_solver: MassSolver::new(),
            inner_jacobian: Array::filled(Y::Real::ZERO),
            right_side: Array::filled(Y::Real::ZERO),
            solved: Array::filled(Y::Real::ZERO),
        }
    }

    fn model(&self) -> &Y::Model {
        self.inner.model()
    }

    fn model_mut(&mut self) -> &mut Y::Model {
        self.inner.model_mut()
    }

    /// It does nothing: tracing refreshes the model itself, since the driver knows only the length.
    fn refresh(&mut self, _: f64) -> Result<(), Error> {
        Ok(())
    }

    fn name(variable: usize) -> Name {
        Y::name(variable)
    }

    /// The time is no variable. Any index serves for it, since tracing sets its tolerances
    /// afterwards.
    fn variable_of(&self, unknown: usize) -> usize {
        if unknown < Self::N { self.inner.variable_of(unknown) } else { 0 }
    }

    fn declared_scale(variable: usize) -> Option<f64> {
        Y::declared_scale(variable)
    }

    fn enter(&mut self, _: f64, state: &[Y::Real], unknowns: &mut [Y::Real]) -> Result<(), Error> {
        unknowns[Self::N] = Real::of(self.elapsed);
        let t = self.time(unknowns);
        self.inner.enter(t, state, &mut unknowns[..Self::N])?;
        self.inner.read_mass(t, &unknowns[..Self::N], &mut self.inner_mass)?;
        self.mass_solver.factor(&self.inner_mass).map_err(|singular| {
            Error::new(
                ErrorKind::Unsuitable,
                "arc length needs the slope of every variable, but {name} is fixed by a constraint; \
                 give it a positive epsilon, or solve the model in time",
            )
            .about(self.inner.unknown_name(singular.0))
        })
    }

    fn expand(&mut self, _: f64, unknowns: &[Y::Real], state: &mut [Y::Real]) {
        self.inner.expand(self.time(unknowns), &unknowns[..Self::N], state);
    }
}

impl<Y: System> Events for Transformed<Y> {
    type Count = Inline<0>;

    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        self.inner.nonnegative()
    }

    fn clip(&mut self, _: f64, u: &mut [Y::Real], _: &Mass<Self>) -> bool {
        self.inner.clip(self.time(u), &mut u[..Self::N], &self.inner_mass)
    }
}

impl<Y: System> Watching for Transformed<Y> {
    type Sizes = ();
}

impl<Y: System> Guidance for Transformed<Y> {}
