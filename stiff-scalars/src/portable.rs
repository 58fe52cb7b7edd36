//! Lanes as plain arrays, for machines and builds without the tuned instructions.

use super::dispatch::{Instructions, Portable};
use super::functions::{Binary, Unary};
use super::{Lanes, Real, Scalar, lane_by_lane};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// Four floats. The operations are not forced inline, which keeps stack frames small in debug builds.
#[derive(Clone, Copy)]
pub struct Four<R>(pub [R; 4]);

/// One float, computed with the instruction set `I`.
#[derive(Clone, Copy)]
pub struct One<R, I = Portable>(pub R, pub I);

macro_rules! operators {
    ($($operator:ident $method:ident $sign:tt),*) => {$(
        impl<R: Real> $operator for Four<R> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                let (a, b) = (self.0, other.0);
                Self([a[0] $sign b[0], a[1] $sign b[1], a[2] $sign b[2], a[3] $sign b[3]])
            }
        }

        impl<R: Real, I> $operator for One<R, I> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0 $sign other.0, self.1)
            }
        }
    )*};
}

operators!(Add add +, Sub sub -, Mul mul *, Div div /);

impl<R: Real> Neg for Four<R> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        let a = self.0;
        Self([-a[0], -a[1], -a[2], -a[3]])
    }
}

impl<R: Real, I> Neg for One<R, I> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0, self.1)
    }
}

impl<R: Real> Four<R> {
    #[inline]
    fn compare(self, other: Self, test: impl Fn(R, R) -> bool) -> u8 {
        (0..4).fold(0, |mask, lane| mask | (test(self.0[lane], other.0[lane]) as u8) << lane)
    }
}

/// The items of [`Scalar`] and [`Lanes`] that follow from `gather`.
macro_rules! gathered {
    (scalar) => {
        #[inline]
        fn number(self, value: f64) -> Self {
            self.splat(R::of(value))
        }
        #[inline]
        fn unary<F: Unary>(self) -> Self {
            self.gather(|lane| self.lanes()[lane].unary::<F>())
        }
        #[inline]
        fn binary<F: Binary>(self, other: Self) -> Self {
            self.gather(|lane| self.lanes()[lane].binary::<F>(other.lanes()[lane]))
        }
        lane_by_lane!();
    };
    (lanes) => {
        #[inline]
        fn magnitude(self) -> Self {
            self.gather(|lane| self.lanes()[lane].magnitude())
        }
        #[inline]
        fn larger(self, other: Self) -> Self {
            self.gather(|lane| self.lanes()[lane].larger(other.lanes()[lane]))
        }
        #[inline]
        fn smaller(self, other: Self) -> Self {
            self.gather(|lane| self.lanes()[lane].smaller(other.lanes()[lane]))
        }
    };
}

impl<R: Real> Scalar for Four<R> {
    type Mask = u8;

    #[inline]
    fn less(self, other: Self) -> u8 {
        self.compare(other, R::less)
    }
    #[inline]
    fn less_equal(self, other: Self) -> u8 {
        self.compare(other, R::less_equal)
    }
    #[inline]
    fn equal(self, other: Self) -> u8 {
        self.compare(other, R::equal)
    }
    #[inline]
    fn select(mask: u8, then: Self, otherwise: Self) -> Self {
        then.gather(|lane| R::select(mask >> lane & 1 == 1, then.0[lane], otherwise.0[lane]))
    }
    gathered!(scalar);
}

impl<R: Real> Lanes for Four<R> {
    type Real = R;
    const LANES: usize = 4;
    const TUNED: bool = false;

    #[inline]
    fn splat(self, value: R) -> Self {
        Self([value, value, value, value])
    }
    #[inline]
    fn gather(self, mut lane: impl FnMut(usize) -> R) -> Self {
        Self([lane(0), lane(1), lane(2), lane(3)])
    }
    #[inline]
    fn lanes(&self) -> &[R] {
        &self.0
    }
    #[inline]
    fn lanes_mut(&mut self) -> &mut [R] {
        &mut self.0
    }
    #[inline]
    fn bits(mask: u8) -> u32 {
        u32::from(mask & 0b1111)
    }
    #[inline]
    fn mul_plus(self, factor: Self, term: Self) -> Self {
        let (a, b, c) = (self.0, factor.0, term.0);
        Self([a[0] * b[0] + c[0], a[1] * b[1] + c[1], a[2] * b[2] + c[2], a[3] * b[3] + c[3]])
    }
    #[inline]
    fn total(self) -> R {
        (self.0[0] + self.0[1]) + (self.0[2] + self.0[3])
    }
    gathered!(lanes);
}

impl<R: Real, I: Instructions> Scalar for One<R, I> {
    type Mask = bool;

    #[inline]
    fn less(self, other: Self) -> bool {
        self.0 < other.0
    }
    #[inline]
    fn less_equal(self, other: Self) -> bool {
        self.0 <= other.0
    }
    #[inline]
    fn equal(self, other: Self) -> bool {
        self.0 == other.0
    }
    #[inline]
    fn select(mask: bool, then: Self, otherwise: Self) -> Self {
        if mask { then } else { otherwise }
    }
    #[cfg_attr(optimised, inline(always))]
    fn separately<T>(self, work: impl FnOnce() -> T) -> T {
        self.1.run(work)
    }
    gathered!(scalar);
}

impl<R: Real, I: Instructions> Lanes for One<R, I> {
    type Real = R;
    const LANES: usize = 1;
    const TUNED: bool = I::TUNED;

    #[inline]
    fn splat(self, value: R) -> Self {
        Self(value, self.1)
    }
    #[inline]
    fn gather(self, mut lane: impl FnMut(usize) -> R) -> Self {
        Self(lane(0), self.1)
    }
    #[inline]
    fn lanes(&self) -> &[R] {
        core::slice::from_ref(&self.0)
    }
    #[inline]
    fn lanes_mut(&mut self) -> &mut [R] {
        core::slice::from_mut(&mut self.0)
    }
    #[inline]
    fn bits(mask: bool) -> u32 {
        mask as u32
    }
    #[cfg_attr(optimised, inline(always))]
    fn mul_plus(self, factor: Self, term: Self) -> Self {
        if I::TUNED { Self(self.0.fused(factor.0, term.0), self.1) } else { self * factor + term }
    }
    #[inline]
    fn total(self) -> R {
        self.0
    }
    gathered!(lanes);
}
