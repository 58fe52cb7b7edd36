//! A number that knows which part of it is linear in the state.
//!
//! Generated code run on it splits a right-hand side into `L u` and the rest, with no subtraction.

use crate::scalar::functions::{Abs, Binary, Unary};
use crate::scalar::{Lanes, Real, Scalar, Tabulated};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

#[derive(Clone, Copy)]
pub struct Term<R> {
    value: R,
    /// The terms that are a variable times something constant.
    pub linear: R,
    /// All other terms.
    pub rest: R,
    /// Whether it depends on the state or on time.
    varies: bool,
}

impl<R: Real> Term<R> {
    pub fn variable(value: R) -> Self {
        Self { value, linear: value, rest: R::ZERO, varies: true }
    }

    /// A value with no linear part.
    pub fn opaque(value: R, varies: bool) -> Self {
        Self { value, linear: R::ZERO, rest: value, varies }
    }

    fn map(self, change: impl Fn(R) -> R) -> Self {
        // A linear part of zero stays zero, even if it is multiplied by infinity.
        let linear = if self.linear == R::ZERO { R::ZERO } else { change(self.linear) };
        Self { value: change(self.value), linear, rest: change(self.rest), varies: self.varies }
    }
}

impl<R: Real> Add for Term<R> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            linear: self.linear + other.linear,
            rest: self.rest + other.rest,
            varies: self.varies || other.varies,
        }
    }
}

impl<R: Real> Sub for Term<R> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<R: Real> Neg for Term<R> {
    type Output = Self;
    fn neg(self) -> Self {
        self.map(R::neg)
    }
}

impl<R: Real> Mul for Term<R> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        match (self.varies, other.varies) {
            (true, true) => Self::opaque(self.value * other.value, true),
            (true, false) => self.map(|part| part * other.value),
            (false, _) => other.map(|part| self.value * part),
        }
    }
}

impl<R: Real> Div for Term<R> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.varies {
            return Self::opaque(self.value / other.value, true);
        }
        self.map(|part| part / other.value)
    }
}

#[derive(Clone, Copy)]
pub struct Condition {
    holds: bool,
    varies: bool,
}

impl BitAnd for Condition {
    type Output = Self;
    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self { holds: self.holds && other.holds, varies: self.varies || other.varies }
    }
}

impl BitOr for Condition {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self { holds: self.holds || other.holds, varies: self.varies || other.varies }
    }
}

impl Not for Condition {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        Self { holds: !self.holds, ..self }
    }
}

impl<R: Real> Scalar for Term<R> {
    type Mask = Condition;

    fn number(self, value: f64) -> Self {
        self.splat(R::of(value))
    }
    fn less(self, other: Self) -> Condition {
        Condition { holds: self.value < other.value, varies: self.varies || other.varies }
    }
    fn less_equal(self, other: Self) -> Condition {
        Condition { holds: self.value <= other.value, varies: self.varies || other.varies }
    }
    fn equal(self, other: Self) -> Condition {
        Condition { holds: self.value == other.value, varies: self.varies || other.varies }
    }
    fn select(mask: Condition, then: Self, otherwise: Self) -> Self {
        let chosen = if mask.holds { then } else { otherwise };
        if mask.varies { Self::opaque(chosen.value, true) } else { chosen }
    }
    fn unary<F: Unary>(self) -> Self {
        Self::opaque(self.value.unary::<F>(), self.varies)
    }
    fn binary<F: Binary>(self, other: Self) -> Self {
        Self::opaque(self.value.binary::<F>(other.value), self.varies || other.varies)
    }
    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64,
        _: impl Fn([f64; K]) -> [f64; K],
    ) -> Self {
        let result = value(arguments.map(|x| x.value.get()));
        Self::opaque(R::of(result), arguments.iter().any(|x| x.varies))
    }
    fn look_up(self, table: &impl Tabulated, derivative: usize) -> Self {
        Self::opaque(self.value.look_up(table, derivative), self.varies)
    }
}

/// A term is a single lane, so that `Dynamics::rhs_lanes` can evaluate on it.
impl<R: Real> Lanes for Term<R> {
    type Real = R;
    const LANES: usize = 1;
    const TUNED: bool = false;

    fn splat(self, value: R) -> Self {
        Self::opaque(value, false)
    }
    fn gather(self, mut lane: impl FnMut(usize) -> R) -> Self {
        Self::opaque(lane(0), true)
    }
    fn lanes(&self) -> &[R] {
        core::slice::from_ref(&self.value)
    }
    fn lanes_mut(&mut self) -> &mut [R] {
        core::slice::from_mut(&mut self.value)
    }
    fn bits(mask: Condition) -> u32 {
        mask.holds.into()
    }
    fn mul_plus(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    fn magnitude(self) -> Self {
        self.unary::<Abs>()
    }
    fn larger(self, other: Self) -> Self {
        Self::select(other.less(self), self, other)
    }
    fn smaller(self, other: Self) -> Self {
        Self::select(self.less(other), self, other)
    }
    fn total(self) -> R {
        self.value
    }
}
