//! The number types and arrays that the models and steppers of the crate `stiff` are generic over.
//! Depend on `stiff` instead: nothing here is stable.
#![no_std]
#![forbid(unsafe_code)]
// One index into several arrays reads best and unrolls.
#![allow(clippy::needless_range_loop)]

#[cfg(feature = "std")]
extern crate std;

pub mod dispatch;
pub mod dual;
pub mod functions;
pub mod interval;
mod lane_math;
mod portable;
mod real;
pub mod rough;
pub mod rounded;
pub mod series;
pub mod storage;
mod vector;

use core::fmt::{Debug, Display};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};
use functions::{Binary, Unary};
pub use portable::{Four, One};
use storage::Element;

/// A function of one variable, given by data.
pub trait Tabulated {
    /// The value at `x`, or the derivative of the given order.
    fn derivative(&self, x: f64, order: usize) -> f64;
}

/// A number that a model's equations can be evaluated on: a float, SIMD lanes, a dual number or a
/// power series.
pub trait Scalar:
    Element
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The result of a comparison.
    type Mask: Element
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// `value` in this type. It takes `self` because a SIMD value proves that its instructions exist.
    fn number(self, value: f64) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn less_equal(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;
    fn unary<F: Unary>(self) -> Self;
    fn binary<F: Binary>(self, other: Self) -> Self;
    /// A user's Rust function, with its gradient.
    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64 + 'static,
        gradient: impl Fn([f64; K]) -> [f64; K] + Copy + 'static,
    ) -> Self;
    /// The table's value, or its derivative of the given order.
    fn look_up(self, table: &impl Tabulated, derivative: usize) -> Self;

    /// Runs `work`, an `#[inline(always)]` closure, as a function of its own, compiled with the
    /// instructions that this type needs. Large models are cut into such parts to bound build time.
    #[inline(never)]
    fn separately<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

/// One or more floats, worked on side by side.
pub trait Lanes: Scalar {
    type Real: Real;
    const LANES: usize;
    /// Whether straight-line code for this type is worth its build time. If not, the model is
    /// evaluated one lane at a time and factorisations loop over tables.
    const TUNED: bool;

    fn splat(self, value: Self::Real) -> Self;
    fn gather(self, lane: impl FnMut(usize) -> Self::Real) -> Self;
    fn lanes(&self) -> &[Self::Real];
    fn lanes_mut(&mut self) -> &mut [Self::Real];
    /// Bit `i` is set if lane `i` is.
    fn bits(mask: Self::Mask) -> u32;
    /// `self * factor + term`, fused only where the hardware does it.
    fn mul_plus(self, factor: Self, term: Self) -> Self;
    fn magnitude(self) -> Self;
    /// The larger value; `other` or `self` if one is NaN.
    fn larger(self, other: Self) -> Self;
    /// The smaller value; `other` or `self` if one is NaN.
    fn smaller(self, other: Self) -> Self;
    fn total(self) -> Self::Real;

    #[cfg_attr(optimised, inline(always))]
    fn rough_log2(self) -> Self {
        self.gather(|lane| Real::of(rough::log2(self.lanes()[lane].get())))
    }

    #[cfg_attr(optimised, inline(always))]
    fn rough_exp2(self) -> Self {
        self.gather(|lane| Real::of(rough::exp2(self.lanes()[lane].get())))
    }
}

/// `f64` or `f32`.
pub trait Real:
    Lanes<Real = Self, Mask = bool>
    + PartialOrd
    + Debug
    + Display
    + Default
    + bytemuck::Pod
    + vector::VectorElement
{
    const EPSILON: f64;
    const SMALLEST: f64;
    const IS_DOUBLE: bool = Self::EPSILON == f64::EPSILON;
    const ZERO: Self;
    const ONE: Self;

    fn of(value: f64) -> Self;
    fn get(self) -> f64;
    fn fused(self, factor: Self, term: Self) -> Self;
}

/// The items of [`Scalar`] that a lane type does one lane at a time.
macro_rules! lane_by_lane {
    () => {
        #[inline]
        fn external<const K: usize>(
            arguments: [Self; K],
            value: impl Fn([f64; K]) -> f64,
            _: impl Fn([f64; K]) -> [f64; K],
        ) -> Self {
            arguments[0].gather(|lane| Real::of(value(arguments.map(|x| x.lanes()[lane].get()))))
        }

        #[inline]
        fn look_up(self, table: &impl $crate::Tabulated, derivative: usize) -> Self {
            self.gather(|lane| Real::of(table.derivative(self.lanes()[lane].get(), derivative)))
        }
    };
}
use lane_by_lane;

/// The first value that is NaN or infinite.
#[inline]
pub fn first_not_finite<R: Real>(values: &[R]) -> Option<usize> {
    // The test without branches vectorises, and nearly always settles it.
    let is_finite = |value: &R| value.get().abs() < f64::INFINITY;
    if values.iter().fold(true, |all, value| all & is_finite(value)) {
        return None;
    }
    storage::rolled(values.len()).find(|&index| !is_finite(&values[index]))
}
