//! Dual numbers: generated code run on them gives an exact directional derivative.

use super::Scalar;
use super::Tabulated;
use super::functions::{Binary, Unary};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivative in one direction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl Dual {
    #[inline]
    pub fn new(value: f64, slope: f64) -> Self {
        Self { value, slope }
    }
}

/// A product in the chain rule: zero beats infinity, so `x * sqrt(x)` has a slope at zero.
#[inline]
fn chain(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Add for Dual {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.slope + other.slope)
    }
}

impl Sub for Dual {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.value - other.value, self.slope - other.slope)
    }
}

impl Mul for Dual {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.value * other.value,
            chain(self.slope, other.value) + chain(self.value, other.slope),
        )
    }
}

impl Div for Dual {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self::new(value, chain(self.slope - chain(value, other.slope), 1.0 / other.value))
    }
}

impl Neg for Dual {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.value, -self.slope)
    }
}

impl Scalar for Dual {
    type Mask = bool;

    #[inline]
    fn number(self, value: f64) -> Self {
        Self::new(value, 0.0)
    }
    #[inline]
    fn less(self, other: Self) -> bool {
        self.value < other.value
    }
    #[inline]
    fn less_equal(self, other: Self) -> bool {
        self.value <= other.value
    }
    #[inline]
    fn equal(self, other: Self) -> bool {
        self.value == other.value
    }
    #[inline]
    fn select(mask: bool, then: Self, otherwise: Self) -> Self {
        if mask { then } else { otherwise }
    }

    #[inline]
    fn unary<F: Unary>(self) -> Self {
        let value = F::value(self.value);
        Self::new(value, chain(F::slope(self.value, value), self.slope))
    }

    #[inline]
    fn binary<F: Binary>(self, other: Self) -> Self {
        let value = F::value(self.value, other.value);
        let [first, second] = F::slopes(self.value, other.value, value);
        Self::new(value, chain(first, self.slope) + chain(second, other.slope))
    }

    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64,
        gradient: impl Fn([f64; K]) -> [f64; K],
    ) -> Self {
        let point = arguments.map(|x| x.value);
        let slope = gradient(point).iter().zip(arguments).map(|(&g, x)| chain(g, x.slope)).sum();
        Self::new(value(point), slope)
    }

    fn look_up(self, table: &impl Tabulated, derivative: usize) -> Self {
        let slope = table.derivative(self.value, derivative + 1);
        Self::new(table.derivative(self.value, derivative), chain(slope, self.slope))
    }
}
