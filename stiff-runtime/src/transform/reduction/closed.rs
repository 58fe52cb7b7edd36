//! The generated functions of a reduction, with the values that they read.

use super::stability;
use crate::model::equations::{Equations, Inputs};
use crate::model::reduced::split::Split;
use crate::scalar::Lanes;
use crate::storage::Array;

/// An epsilon that is zero still has a fast flow. This value gives it its direction, and keeps the
/// order of the scales.
const STAND_IN: f64 = 1e-6;

#[derive(Clone)]
pub struct Closed<E: Equations, S: Split> {
    parameters: Array<E::Parameters, f64>,
    constants: Array<S::Constants, f64>,
    scratch: Array<S::Scratch, f64>,
}

/// One model's values, in every lane of the type of `like`.
pub struct Spread<'a, E, L> {
    model: &'a E,
    parameters: &'a [f64],
    constants: &'a [f64],
    like: L,
}

impl<E: Equations, L: Lanes<Real = f64>> Inputs<L> for Spread<'_, E, L> {
    const IS_TUNED: bool = L::TUNED;

    #[inline(always)]
    fn number(&self, value: f64) -> L {
        self.like.number(value)
    }

    #[inline(always)]
    fn parameter(&self, index: usize) -> L {
        self.like.splat(self.parameters[index])
    }

    #[inline(always)]
    fn constant(&self, index: usize) -> L {
        self.like.splat(self.constants[index])
    }

    #[inline(always)]
    fn table(&self, index: usize, x: L, derivative: usize) -> L {
        self.model.table(index).map_or(x.number(f64::NAN), |table| x.look_up(table, derivative))
    }
}

macro_rules! on_floats {
    ($($name:ident)*) => {$(
        #[inline]
        pub fn $name(&mut self, model: &E, t: f64, from: &[f64], out: &mut [f64]) {
            let (parameters, constants) = (&*self.parameters, &*self.constants);
            S::$name(&Spread { model, parameters, constants, like: t }, t, from, out, &mut self.scratch);
        }
    )*};
}

impl<E: Equations<Real = f64>, S: Split> Closed<E, S> {
    #[inline]
    pub fn new() -> Self {
        Self {
            parameters: Array::filled(0.0),
            constants: Array::filled(0.0),
            scratch: Array::filled(0.0),
        }
    }

    /// Reads the model, with known discontinuities decided at `side`.
    pub fn refresh(&mut self, model: &E, side: f64) {
        model.read_parameters(&mut self.parameters);
        for &index in S::LAYOUT.vanishing {
            if self.parameters[index] == 0.0 {
                self.parameters[index] = STAND_IN;
            }
        }
        let inputs = Spread { model, parameters: &self.parameters, constants: &[], like: side };
        S::constants(&inputs, side, &[], &mut self.constants, &mut self.scratch);
    }

    #[inline(always)]
    pub fn inputs<'a, L>(&'a self, model: &'a E, like: L) -> Spread<'a, E, L> {
        Spread { model, parameters: &self.parameters, constants: &self.constants, like }
    }

    on_floats!(coefficients complete unknowns rates slopes forcing state pencils);

    /// The [`stability::margin`] of each block, and whether it is algebraic.
    #[inline]
    pub fn margins(&mut self, model: &E, t: f64, y: &[f64], mut out: impl FnMut(usize, f64, bool)) {
        let mut pencils = Array::<S::Pencils, f64>::filled(0.0);
        self.pencils(model, t, y, &mut pencils);
        let mut rest = &*pencils;
        for index in 0..S::LAYOUT.block_count {
            let size = S::LAYOUT.block(index).coordinates.len();
            let (slopes, mass);
            (slopes, rest) = rest.split_at(size * size);
            (mass, rest) = rest.split_at(size * size);
            out(index, stability::margin(size, slopes, mass), stability::is_algebraic(mass));
        }
    }
}
