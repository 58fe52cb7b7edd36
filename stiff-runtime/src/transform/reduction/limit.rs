//! A model with its epsilons at zero, behind a trait object: what is built on it is then compiled
//! once, however many models a program reduces.

use super::closed::Closed;
use crate::base::Name;
use crate::linear::pattern::Pattern;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::prepared::Given;
use crate::model::reduced::split::Split;
use crate::model::system::{Coordinates, Dynamics};
use crate::scalar::series::Series;
use crate::storage::Length;
use std::{boxed::Box, vec, vec::Vec};

/// The functions of [`Equations`] and [`Split`]. In a series, the second variable multiplies every
/// vanishing epsilon.
pub trait Limit: Send + Sync {
    fn duplicate(&self) -> Box<dyn Limit>;
    fn name(&self, variable: usize) -> Name;
    fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]);
    fn jacobian(&mut self, t: f64, u: &[f64], out: &mut [f64]);
    fn time_derivative(&mut self, t: f64, u: &[f64], out: &mut [f64]);
    fn coefficients(&mut self, out: &mut [f64]);
    fn complete(&mut self, t: f64, v: &[f64], out: &mut [f64]);
    /// By slot. Call it before [`Limit::rhs_series`].
    fn mass_series(&mut self) -> Vec<Series>;
    fn rhs_series(&mut self, t: Series, u: &[Series], out: &mut [Series]);
}

impl Clone for Box<dyn Limit> {
    #[inline]
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

#[derive(Clone)]
pub struct LimitOf<E: Equations, S: Split> {
    compiled: Compiled<E>,
    closed: Closed<E, S>,
    /// The values that the vanishing epsilons had.
    epsilons: Vec<f64>,
    /// Parameters, constants and scratch.
    series: [Vec<Series>; 3],
}

impl<E: Equations<Real = f64>, S: Split> LimitOf<E, S> {
    pub fn new(model: &E, side: f64) -> Self {
        let (mut closed, mut limit) = (Closed::new(), model.clone());
        closed.refresh(model, side);
        let mut parameters = vec![0.0; E::Parameters::LEN];
        model.read_parameters(&mut parameters);
        let take = |&index: &usize| core::mem::take(&mut parameters[index]);
        let epsilons = S::LAYOUT.vanishing.iter().map(take).collect();
        limit.write_parameters(&parameters);
        Self { compiled: Compiled::at(&limit, side), closed, epsilons, series: Default::default() }
    }
}

impl<E: Equations<Real = f64>, S: Split> Limit for LimitOf<E, S> {
    fn duplicate(&self) -> Box<dyn Limit> {
        Box::new(self.clone())
    }

    fn name(&self, variable: usize) -> Name {
        Compiled::<E>::name(variable)
    }

    fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        self.compiled.rhs(t, u, out);
    }

    fn jacobian(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        self.compiled.jacobian(t, u, out);
    }

    fn time_derivative(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.compiled.time_derivative(t, 0.0, u, out);
    }

    fn coefficients(&mut self, out: &mut [f64]) {
        self.closed.coefficients(self.compiled.model(), self.compiled.side, &[], out);
    }

    fn complete(&mut self, t: f64, v: &[f64], out: &mut [f64]) {
        self.closed.complete(self.compiled.model(), t, v, out);
    }

    fn mass_series(&mut self) -> Vec<Series> {
        let (model, zero) = (self.compiled.model(), Series::constant(0.0));
        let values = self.compiled.prepared.parameters.iter();
        let mut parameters: Vec<Series> = values.copied().map(Series::constant).collect();
        for (&index, &value) in S::LAYOUT.vanishing.iter().zip(&self.epsilons) {
            parameters[index][(0, 1)] = value;
        }
        let [mut constants, mut scratch, mut mass] =
            [E::Constants::LEN, E::Scratch::LEN, <E::Pattern as Pattern>::Slots::LEN]
                .map(|length| vec![zero; length]);
        let side = Series::constant(self.compiled.side);
        E::constants(
            &Given::new(model, &parameters, &[], zero),
            side,
            &mut constants,
            &mut scratch,
        );
        E::mass(&Given::new(model, &parameters, &constants, zero), &mut mass, &mut scratch);
        self.series = [parameters, constants, scratch];
        mass
    }

    fn rhs_series(&mut self, t: Series, u: &[Series], out: &mut [Series]) {
        let [parameters, constants, scratch] = &mut self.series;
        E::write_rhs(
            &Given::new(self.compiled.model(), parameters, constants, t),
            t,
            u,
            out,
            scratch,
        );
    }
}
