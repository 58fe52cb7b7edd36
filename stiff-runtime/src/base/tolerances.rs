//! The error that is tolerated in each unknown.

use crate::scalar::{Lanes, Real};
use crate::storage::{Array, Length};

/// No weight is less than this many of the smallest float, so that its reciprocal is finite.
const LEAST_WEIGHT: f64 = 1e6;

/// The relative and absolute tolerance of each unknown.
#[derive(Clone)]
pub struct Tolerances<N: Length, R: Real> {
    pub relative: Array<N, R>,
    pub absolute: Array<N, R>,
    /// The smallest relative tolerance.
    pub tightest: f64,
}

/// The error weights `atol + rtol |u|` at some state, and their reciprocals. A value "in tolerances"
/// has been divided by its weight.
#[derive(Clone)]
pub struct Weights<N: Length, L: Lanes> {
    pub direct: Array<N, L>,
    pub inverse: Array<N, L>,
}

impl<N: Length, R: Real> Tolerances<N, R> {
    #[cfg_attr(optimised, inline(always))]
    pub fn zeros() -> Self {
        Self { relative: Array::filled(R::ZERO), absolute: Array::filled(R::ZERO), tightest: 0.0 }
    }

    /// The rounding error of a value, in the tightest relative tolerance.
    #[cfg_attr(optimised, inline(always))]
    pub fn rounding(&self) -> f64 {
        R::EPSILON / self.tightest
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn weigh<L: Lanes<Real = R>>(&self, state: &Array<N, L>, weights: &mut Weights<N, L>) {
        let like = state[0];
        self.weigh_with(
            #[cfg_attr(optimised, inline(always))]
            |i| like.splat(self.absolute[i]),
            state,
            weights,
        );
    }

    /// The same with other absolute tolerances, which may differ from lane to lane.
    #[cfg_attr(optimised, inline(always))]
    pub fn weigh_with<L: Lanes<Real = R>>(
        &self,
        absolute: impl Fn(usize) -> L,
        state: &Array<N, L>,
        weights: &mut Weights<N, L>,
    ) {
        for i in 0..N::LEN {
            let size = state[i].magnitude();
            let weight = size.mul_plus(size.splat(self.relative[i]), absolute(i));
            weights.direct[i] = weight.larger(size.number(LEAST_WEIGHT * R::SMALLEST));
            weights.inverse[i] = size.number(1.0) / weights.direct[i];
        }
    }
}

impl<N: Length, L: Lanes> Weights<N, L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn filled(value: L) -> Self {
        Self { direct: Array::filled(value), inverse: Array::filled(value) }
    }
}
