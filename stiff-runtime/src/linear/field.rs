//! The entries of a matrix: real or complex, in lanes.
#![allow(missing_docs, reason = "hidden from users")]

use crate::scalar::{Lanes, Real};
use crate::storage::Element;

pub trait Field: Element {
    type Lanes: Lanes;
    const COMMUTES: bool = true;

    fn real(value: Self::Lanes) -> Self;
    fn real_part(&mut self) -> &mut Self::Lanes;
    fn scaled(self, factor: Self::Lanes) -> Self;
    /// `self * factor - term`.
    fn scaled_minus(self, factor: Self::Lanes, term: Self::Lanes) -> Self;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// `self - a * b`.
    fn minus_product(self, a: Self, b: Self) -> Self;
    /// The same, with a shorter chain from `self`: for long sums.
    #[cfg_attr(optimised, inline(always))]
    fn minus_whole_product(self, a: Self, b: Self) -> Self {
        self.minus_product(a, b)
    }
    /// The same, where `a` came from [`Field::real`].
    #[cfg_attr(optimised, inline(always))]
    fn minus_real_product(self, a: Self, b: Self) -> Self {
        self.minus_product(a, b)
    }
    /// The reciprocal, and a number that is one if it can be trusted and NaN or infinite if not.
    fn reciprocal(self) -> (Self, Self::Lanes);
    /// The magnitude, within a factor of √2.
    fn size(self) -> Self::Lanes;
}

/// An entry that is one number in each lane.
pub trait Number: Field {
    fn conjugate(self) -> Self;
    /// The real and imaginary parts of a lane.
    fn parts(&self, lane: usize) -> [f64; 2];
    fn set_parts(&mut self, lane: usize, parts: [f64; 2]);
}

impl<L: Lanes> Field for L {
    type Lanes = L;

    #[cfg_attr(optimised, inline(always))]
    fn real(value: L) -> L {
        value
    }
    #[cfg_attr(optimised, inline(always))]
    fn real_part(&mut self) -> &mut L {
        self
    }
    #[cfg_attr(optimised, inline(always))]
    fn scaled(self, factor: L) -> L {
        self * factor
    }
    #[cfg_attr(optimised, inline(always))]
    fn scaled_minus(self, factor: L, term: L) -> L {
        self.mul_plus(factor, -term)
    }
    #[cfg_attr(optimised, inline(always))]
    fn plus(self, other: L) -> L {
        self + other
    }
    #[cfg_attr(optimised, inline(always))]
    fn times(self, other: L) -> L {
        self * other
    }
    #[cfg_attr(optimised, inline(always))]
    fn minus_product(self, a: L, b: L) -> L {
        (-a).mul_plus(b, self)
    }
    #[cfg_attr(optimised, inline(always))]
    fn reciprocal(self) -> (L, L) {
        let inverse = self.number(1.0) / self;
        (inverse, inverse * self)
    }
    #[cfg_attr(optimised, inline(always))]
    fn size(self) -> L {
        self.magnitude()
    }
}

impl<L: Lanes> Number for L {
    #[cfg_attr(optimised, inline(always))]
    fn conjugate(self) -> L {
        self
    }
    fn parts(&self, lane: usize) -> [f64; 2] {
        [self.lanes()[lane].get(), 0.0]
    }
    fn set_parts(&mut self, lane: usize, parts: [f64; 2]) {
        self.lanes_mut()[lane] = Real::of(parts[0]);
    }
}

#[derive(Clone, Copy)]
pub struct Complex<L> {
    pub re: L,
    pub im: L,
}

impl<L: Lanes> Field for Complex<L> {
    type Lanes = L;

    #[cfg_attr(optimised, inline(always))]
    fn real(value: L) -> Self {
        Self { re: value, im: value.number(0.0) }
    }
    #[cfg_attr(optimised, inline(always))]
    fn real_part(&mut self) -> &mut L {
        &mut self.re
    }
    #[cfg_attr(optimised, inline(always))]
    fn scaled(self, factor: L) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
    #[cfg_attr(optimised, inline(always))]
    fn scaled_minus(self, factor: L, term: L) -> Self {
        Self { re: self.re.mul_plus(factor, -term), im: self.im * factor }
    }
    #[cfg_attr(optimised, inline(always))]
    fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
    #[cfg_attr(optimised, inline(always))]
    fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_plus(other.re, -(self.im * other.im)),
            im: self.re.mul_plus(other.im, self.im * other.re),
        }
    }
    #[cfg_attr(optimised, inline(always))]
    fn minus_product(self, a: Self, b: Self) -> Self {
        Self {
            re: a.im.mul_plus(b.im, (-a.re).mul_plus(b.re, self.re)),
            im: (-a.im).mul_plus(b.re, (-a.re).mul_plus(b.im, self.im)),
        }
    }
    #[cfg_attr(optimised, inline(always))]
    fn minus_whole_product(self, a: Self, b: Self) -> Self {
        let product = a.times(b);
        Self { re: self.re - product.re, im: self.im - product.im }
    }
    #[cfg_attr(optimised, inline(always))]
    fn minus_real_product(self, a: Self, b: Self) -> Self {
        Self { re: self.re.minus_product(a.re, b.re), im: self.im.minus_product(a.re, b.im) }
    }
    #[cfg_attr(optimised, inline(always))]
    fn reciprocal(self) -> (Self, L) {
        let square = self.re.mul_plus(self.re, self.im * self.im);
        let inverse = square.number(1.0) / square;
        (Self { re: self.re * inverse, im: -self.im * inverse }, inverse * square)
    }
    #[cfg_attr(optimised, inline(always))]
    fn size(self) -> L {
        self.re.magnitude() + self.im.magnitude()
    }
}

impl<L: Lanes> Number for Complex<L> {
    #[cfg_attr(optimised, inline(always))]
    fn conjugate(self) -> Self {
        Self { re: self.re, im: -self.im }
    }
    fn parts(&self, lane: usize) -> [f64; 2] {
        [self.re.lanes()[lane].get(), self.im.lanes()[lane].get()]
    }
    fn set_parts(&mut self, lane: usize, parts: [f64; 2]) {
        self.re.lanes_mut()[lane] = Real::of(parts[0]);
        self.im.lanes_mut()[lane] = Real::of(parts[1]);
    }
}
