//! Numbers with a running bound on their rounding error (Higham, *Accuracy and Stability of Numerical
//! Algorithms*, section 3.3). Generated code run on them shows what cancellation has cost.
//!
//! They are rarely used, so no operation is inlined: a model's code for them is then quick to build.

use super::functions::{Binary, Unary};
use super::{Scalar, Tabulated};
use core::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct Rounded {
    pub value: f64,
    /// In units of the relative error of one rounding.
    pub error: f64,
}

/// What an error becomes under a slope. An infinite slope, as of a root at zero, says nothing.
fn carried(slope: f64, error: f64) -> f64 {
    let product = slope.abs() * error;
    if product.is_finite() { product } else { 0.0 }
}

impl Rounded {
    pub const fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// A value that has just been rounded, and had an `error` before.
    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error: error + value.abs() }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident ($a:ident, $b:ident) => $slopes:expr;)*) => {$(
        impl $trait for Rounded {
            type Output = Self;
            #[inline(never)]
            #[allow(clippy::suspicious_arithmetic_impl, reason = "errors add under any operator")]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                let [first, second] = $slopes;
                Self::new($a.$method($b), carried(first, self.error) + carried(second, other.error))
            }
        }
    )*};
}

operators! {
    Add add (a, b) => [1.0, 1.0];
    Sub sub (a, b) => [1.0, 1.0];
    Mul mul (a, b) => [b, a];
    Div div (a, b) => [1.0 / b, a / b / b];
}

impl Neg for Rounded {
    type Output = Self;
    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

impl Scalar for Rounded {
    type Mask = bool;

    fn number(self, value: f64) -> Self {
        Self::exact(value)
    }
    fn less(self, other: Self) -> bool {
        self.value < other.value
    }
    fn less_equal(self, other: Self) -> bool {
        self.value <= other.value
    }
    fn equal(self, other: Self) -> bool {
        self.value == other.value
    }
    fn select(mask: bool, then: Self, otherwise: Self) -> Self {
        if mask { then } else { otherwise }
    }

    #[inline(never)]
    fn unary<F: Unary>(self) -> Self {
        let value = F::value(self.value);
        Self::new(value, carried(F::slope(self.value, value), self.error))
    }

    #[inline(never)]
    fn binary<F: Binary>(self, other: Self) -> Self {
        let value = F::value(self.value, other.value);
        let [first, second] = F::slopes(self.value, other.value, value);
        Self::new(value, carried(first, self.error) + carried(second, other.error))
    }

    #[inline(never)]
    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64,
        gradient: impl Fn([f64; K]) -> [f64; K],
    ) -> Self {
        let point = arguments.map(|x| x.value);
        let slopes = gradient(point).into_iter().zip(arguments);
        Self::new(value(point), slopes.map(|(slope, x)| carried(slope, x.error)).sum())
    }

    #[inline(never)]
    fn look_up(self, table: &impl Tabulated, derivative: usize) -> Self {
        let slope = table.derivative(self.value, derivative + 1);
        Self::new(table.derivative(self.value, derivative), carried(slope, self.error))
    }
}
