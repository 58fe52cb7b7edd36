//! Plain floats as scalars.

use super::functions::{Binary, Unary};
use super::{Lanes, Real, Scalar, lane_by_lane};

macro_rules! real {
    ($float:ty) => {
        impl Scalar for $float {
            type Mask = bool;

            #[cfg_attr(optimised, inline(always))]
            fn number(self, value: f64) -> Self {
                value as $float
            }
            #[cfg_attr(optimised, inline(always))]
            fn less(self, other: Self) -> bool {
                self < other
            }
            #[cfg_attr(optimised, inline(always))]
            fn less_equal(self, other: Self) -> bool {
                self <= other
            }
            #[cfg_attr(optimised, inline(always))]
            fn equal(self, other: Self) -> bool {
                self == other
            }
            #[cfg_attr(optimised, inline(always))]
            fn select(mask: bool, then: Self, otherwise: Self) -> Self {
                if mask { then } else { otherwise }
            }
            #[cfg_attr(optimised, inline(always))]
            fn unary<F: Unary>(self) -> Self {
                F::value(self)
            }
            #[cfg_attr(optimised, inline(always))]
            fn binary<F: Binary>(self, other: Self) -> Self {
                F::value(self, other)
            }
            lane_by_lane!();
        }

        impl Lanes for $float {
            type Real = Self;
            const LANES: usize = 1;
            const TUNED: bool = false;

            #[cfg_attr(optimised, inline(always))]
            fn splat(self, value: Self) -> Self {
                value
            }
            #[cfg_attr(optimised, inline(always))]
            fn gather(self, mut lane: impl FnMut(usize) -> Self) -> Self {
                lane(0)
            }
            #[cfg_attr(optimised, inline(always))]
            fn lanes(&self) -> &[Self] {
                core::slice::from_ref(self)
            }
            #[cfg_attr(optimised, inline(always))]
            fn lanes_mut(&mut self) -> &mut [Self] {
                core::slice::from_mut(self)
            }
            #[cfg_attr(optimised, inline(always))]
            fn bits(mask: bool) -> u32 {
                mask as u32
            }
            #[cfg_attr(optimised, inline(always))]
            fn mul_plus(self, factor: Self, term: Self) -> Self {
                self * factor + term
            }
            #[cfg_attr(optimised, inline(always))]
            fn magnitude(self) -> Self {
                self.abs()
            }
            #[cfg_attr(optimised, inline(always))]
            fn larger(self, other: Self) -> Self {
                if self > other { self } else { other }
            }
            #[cfg_attr(optimised, inline(always))]
            fn smaller(self, other: Self) -> Self {
                if self < other { self } else { other }
            }
            #[cfg_attr(optimised, inline(always))]
            fn total(self) -> Self {
                self
            }
        }

        impl Real for $float {
            const EPSILON: f64 = <$float>::EPSILON as f64;
            const SMALLEST: f64 = <$float>::MIN_POSITIVE as f64;
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;

            #[cfg_attr(optimised, inline(always))]
            fn of(value: f64) -> Self {
                value as $float
            }
            #[cfg_attr(optimised, inline(always))]
            fn get(self) -> f64 {
                self as f64
            }
            #[cfg_attr(optimised, inline(always))]
            fn fused(self, factor: Self, term: Self) -> Self {
                num_traits::Float::mul_add(self, factor, term)
            }
        }
    };
}

real!(f64);
real!(f32);
