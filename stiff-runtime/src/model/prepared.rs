//! The values that are computed once per change of parameters, and how generated code reads them.

use super::equations::{Equations, Inputs};
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::Array;

#[derive(Clone)]
pub struct Prepared<E: Equations> {
    pub model: E,
    pub parameters: Array<E::Parameters, E::Real>,
    pub constants: Array<E::Constants, E::Real>,
    /// See [`Inputs::is_portable`]. It holds unless a solver says otherwise.
    pub is_portable: bool,
}

impl<E: Equations> Prepared<E> {
    /// This model's values, in every lane of the type of `like`.
    #[inline(always)]
    pub fn inputs<L: Lanes<Real = E::Real>>(&self, like: L) -> Broadcast<'_, E, L> {
        Broadcast { prepared: self, like }
    }

    /// Recomputes the constants, with known discontinuities decided at `side`.
    pub fn take_side(&mut self, side: f64, scratch: &mut [E::Real]) {
        let inputs = Given::new(&self.model, &self.parameters, &[], E::Real::ZERO);
        let inputs = Given { is_portable: self.is_portable, ..inputs };
        E::constants(&inputs, E::Real::of(side), &mut self.constants, scratch);
    }
}

pub struct Broadcast<'a, E: Equations, L> {
    prepared: &'a Prepared<E>,
    like: L,
}

impl<E: Equations, L: Lanes<Real = E::Real>> Inputs<L> for Broadcast<'_, E, L> {
    const IS_TUNED: bool = L::TUNED;

    #[inline(always)]
    fn is_portable(&self) -> bool {
        self.prepared.is_portable
    }

    #[inline(always)]
    fn number(&self, value: f64) -> L {
        self.like.number(value)
    }

    #[inline(always)]
    fn parameter(&self, index: usize) -> L {
        self.like.splat(self.prepared.parameters[index])
    }

    #[inline(always)]
    fn constant(&self, index: usize) -> L {
        self.like.splat(self.prepared.constants[index])
    }

    #[inline(always)]
    fn table(&self, index: usize, x: L, derivative: usize) -> L {
        look_up(&self.prepared.model, index, x, derivative)
    }
}

/// Parameters and constants that are already of the scalar type, with one model's tables.
pub struct Given<'a, E, S> {
    model: &'a E,
    parameters: &'a [S],
    constants: &'a [S],
    like: S,
    is_portable: bool,
}

impl<'a, E, S> Given<'a, E, S> {
    #[inline(always)]
    pub fn new(model: &'a E, parameters: &'a [S], constants: &'a [S], like: S) -> Self {
        Self { model, parameters, constants, like, is_portable: true }
    }
}

impl<E: Equations, S: Scalar> Inputs<S> for Given<'_, E, S> {
    #[inline(always)]
    fn is_portable(&self) -> bool {
        self.is_portable
    }

    #[inline(always)]
    fn number(&self, value: f64) -> S {
        self.like.number(value)
    }

    #[inline(always)]
    fn parameter(&self, index: usize) -> S {
        self.parameters[index]
    }

    #[inline(always)]
    fn constant(&self, index: usize) -> S {
        self.constants[index]
    }

    #[inline(always)]
    fn table(&self, index: usize, x: S, derivative: usize) -> S {
        look_up(self.model, index, x, derivative)
    }
}

#[inline(always)]
fn look_up<E: Equations, S: Scalar>(model: &E, index: usize, x: S, derivative: usize) -> S {
    match model.table(index) {
        Some(table) => x.look_up(table, derivative),
        None => x.number(f64::NAN),
    }
}
