//! The values that are computed once per change of parameters, and how generated code reads them.

use super::equations::{Equations, Inputs};
use super::system::WatchSizes;
use super::table::Piece;
use crate::scalar::interval::Interval;
use crate::scalar::rounded::Rounded;
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::Array;

#[derive(Clone)]
pub struct Prepared<E: Equations> {
    pub model: E,
    pub parameters: Array<E::Parameters, E::Real>,
    pub constants: Array<E::Constants, E::Real>,
    /// See [`Watches`](super::watches::Watches).
    pub references: Array<<E::WatchSizes as WatchSizes>::References, E::Real>,
    /// See [`Inputs::is_portable`]. It holds unless a solver says otherwise.
    pub is_portable: bool,
}

impl<E: Equations> Prepared<E> {
    /// This model's values, in every lane of the type of `like`.
    #[cfg_attr(optimised, inline(always))]
    pub fn inputs<L: Lanes<Real = E::Real>>(&self, like: L) -> Broadcast<'_, E, L> {
        Broadcast { prepared: self, references: &self.references, like }
    }

    /// The same with other references.
    #[cfg_attr(optimised, inline(always))]
    pub fn inputs_with<'a>(&'a self, references: &'a [E::Real]) -> Broadcast<'a, E, E::Real> {
        Broadcast {
            prepared: self,
            references: &references[..self.references.len()],
            like: E::Real::ZERO,
        }
    }

    /// Recomputes the constants, with known discontinuities decided at `side`.
    pub fn take_side(&mut self, side: f64, scratch: &mut [E::Real]) {
        let inputs = Given::new(&self.model, &self.parameters, &[], E::Real::ZERO);
        let inputs = Given { is_portable: self.is_portable, ..inputs };
        E::constants(&inputs, E::Real::of(side), &mut self.constants, scratch);
    }
}

impl<E: Equations> Inputs<Rounded> for Prepared<E> {
    fn number(&self, value: f64) -> Rounded {
        Rounded::exact(value)
    }

    fn parameter(&self, index: usize) -> Rounded {
        Rounded::exact(self.parameters[index].get())
    }

    fn constant(&self, index: usize) -> Rounded {
        Rounded::exact(self.constants[index].get())
    }

    fn reference(&self, index: usize) -> Rounded {
        Rounded::exact(self.references[index].get())
    }

    fn table(&self, index: usize, x: Rounded, derivative: usize) -> Rounded {
        look_up(&self.model, index, x, derivative)
    }
}

pub struct Broadcast<'a, E: Equations, L> {
    prepared: &'a Prepared<E>,
    references: &'a [E::Real],
    like: L,
}

impl<E: Equations, L: Lanes<Real = E::Real>> Inputs<L> for Broadcast<'_, E, L> {
    const IS_TUNED: bool = L::TUNED;

    #[cfg_attr(optimised, inline(always))]
    fn is_portable(&self) -> bool {
        self.prepared.is_portable
    }

    #[cfg_attr(optimised, inline(always))]
    fn number(&self, value: f64) -> L {
        self.like.number(value)
    }

    #[cfg_attr(optimised, inline(always))]
    fn parameter(&self, index: usize) -> L {
        self.like.splat(self.prepared.parameters[index])
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> L {
        self.like.splat(self.prepared.constants[index])
    }

    #[cfg_attr(optimised, inline(always))]
    fn table(&self, index: usize, x: L, derivative: usize) -> L {
        look_up(&self.prepared.model, index, x, derivative)
    }

    #[cfg_attr(optimised, inline(always))]
    fn reference(&self, index: usize) -> L {
        self.like.splat(self.references[index])
    }

    #[cfg_attr(optimised, inline(always))]
    fn table_piece(&self, index: usize, x: L, piece: L, derivative: usize) -> L {
        match self.prepared.model.table(index) {
            Some(table) => x.look_up(&Piece { table, at: piece.lanes()[0].get() }, derivative),
            None => x.number(f64::NAN),
        }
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
    #[cfg_attr(optimised, inline(always))]
    pub fn new(model: &'a E, parameters: &'a [S], constants: &'a [S], like: S) -> Self {
        Self { model, parameters, constants, like, is_portable: true }
    }
}

impl<E: Equations, S: Scalar> Inputs<S> for Given<'_, E, S> {
    #[cfg_attr(optimised, inline(always))]
    fn is_portable(&self) -> bool {
        self.is_portable
    }

    #[cfg_attr(optimised, inline(always))]
    fn number(&self, value: f64) -> S {
        self.like.number(value)
    }

    #[cfg_attr(optimised, inline(always))]
    fn parameter(&self, index: usize) -> S {
        self.parameters[index]
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> S {
        self.constants[index]
    }

    #[cfg_attr(optimised, inline(always))]
    fn table(&self, index: usize, x: S, derivative: usize) -> S {
        look_up(self.model, index, x, derivative)
    }
}

#[cfg_attr(optimised, inline(always))]
fn look_up<E: Equations, S: Scalar>(model: &E, index: usize, x: S, derivative: usize) -> S {
    match model.table(index) {
        Some(table) => x.look_up(table, derivative),
        None => x.number(f64::NAN),
    }
}

/// Inputs as intervals of one point, with references of their own.
pub struct Bounding<'a, I, L> {
    pub inputs: &'a I,
    pub references: &'a [L],
}

impl<I: Inputs<L>, L: Lanes> Inputs<Interval<L>> for Bounding<'_, I, L> {
    const IS_TUNED: bool = I::IS_TUNED;

    #[cfg_attr(optimised, inline(always))]
    fn is_portable(&self) -> bool {
        self.inputs.is_portable()
    }

    #[cfg_attr(optimised, inline(always))]
    fn number(&self, value: f64) -> Interval<L> {
        Interval::point(self.inputs.number(value))
    }

    #[cfg_attr(optimised, inline(always))]
    fn parameter(&self, index: usize) -> Interval<L> {
        Interval::point(self.inputs.parameter(index))
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> Interval<L> {
        Interval::point(self.inputs.constant(index))
    }

    #[cfg_attr(optimised, inline(always))]
    fn reference(&self, index: usize) -> Interval<L> {
        self.references.get(index).map_or(self.number(f64::NAN), |&own| Interval::point(own))
    }

    /// A table of something that varies always has a piece, so nothing need be known here.
    #[cfg_attr(optimised, inline(always))]
    fn table(&self, _: usize, x: Interval<L>, _: usize) -> Interval<L> {
        x.number(f64::NAN)
    }

    /// A piece is at most a cubic, and so equals its Taylor polynomial.
    #[cfg_attr(optimised, inline(always))]
    fn table_piece(
        &self,
        index: usize,
        x: Interval<L>,
        piece: Interval<L>,
        derivative: usize,
    ) -> Interval<L> {
        let mut sum = x.number(0.0);
        for order in (0..4).rev() {
            let coefficient = self.inputs.table(index, piece.low, derivative + order);
            sum = Interval::point(coefficient)
                + sum * (x - piece) * x.number(1.0 / (order + 1) as f64);
        }
        sum
    }
}

/// One model's values on any scalar, of which the second field is one.
pub struct Widened<'a, E: Equations, S>(pub &'a Prepared<E>, pub S);

impl<E: Equations, S: Scalar> Inputs<S> for Widened<'_, E, S> {
    #[cfg_attr(optimised, inline(always))]
    fn is_portable(&self) -> bool {
        self.0.is_portable
    }

    #[cfg_attr(optimised, inline(always))]
    fn number(&self, value: f64) -> S {
        self.1.number(value)
    }

    #[cfg_attr(optimised, inline(always))]
    fn parameter(&self, index: usize) -> S {
        self.number(self.0.parameters[index].get())
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> S {
        self.number(self.0.constants[index].get())
    }

    #[cfg_attr(optimised, inline(always))]
    fn reference(&self, index: usize) -> S {
        self.number(self.0.references[index].get())
    }

    #[cfg_attr(optimised, inline(always))]
    fn table(&self, index: usize, x: S, derivative: usize) -> S {
        look_up(&self.0.model, index, x, derivative)
    }
}
