//! Lanes as plain arrays, for machines and builds without the tuned instructions.

use super::dispatch::{Instructions, Portable};
use super::functions::{Binary, Unary};
use super::{Lanes, Real, Scalar, lane_by_lane};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// One float, computed with the instruction set `I`.
#[derive(Clone, Copy)]
pub struct One<R, I = Portable>(pub R, pub I);

macro_rules! operators {
    ($($operator:ident $method:ident $sign:tt),*) => {$(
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

impl<R: Real, I> Neg for One<R, I> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0, self.1)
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

/// An array of floats as lanes. Loops are written out, and nothing is forced inline: that keeps debug builds fast and
/// their stack frames small.
macro_rules! array {
    ($name:ident $length:literal: $($lane:literal)*; $values:ident => $total:expr) => {
        #[derive(Clone, Copy)]
        pub struct $name<R>(pub [R; $length]);

        array!($name Add add +: $($lane)*);
        array!($name Sub sub -: $($lane)*);
        array!($name Mul mul *: $($lane)*);
        array!($name Div div /: $($lane)*);

        impl<R: Real> Neg for $name<R> {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self {
                Self([$(-self.0[$lane]),*])
            }
        }

        impl<R: Real> Scalar for $name<R> {
            type Mask = u8;

            #[inline]
            fn less(self, other: Self) -> u8 {
                $(u8::from(self.0[$lane] < other.0[$lane]) << $lane)|*
            }
            #[inline]
            fn less_equal(self, other: Self) -> u8 {
                $(u8::from(self.0[$lane] <= other.0[$lane]) << $lane)|*
            }
            #[inline]
            fn equal(self, other: Self) -> u8 {
                $(u8::from(self.0[$lane] == other.0[$lane]) << $lane)|*
            }
            #[inline]
            fn select(mask: u8, then: Self, otherwise: Self) -> Self {
                then.gather(|lane| R::select(mask >> lane & 1 == 1, then.0[lane], otherwise.0[lane]))
            }
            gathered!(scalar);
        }

        impl<R: Real> Lanes for $name<R> {
            type Real = R;
            const LANES: usize = $length;
            const TUNED: bool = false;

            #[inline]
            fn splat(self, value: R) -> Self {
                Self([value; $length])
            }
            #[inline]
            fn gather(self, mut lane: impl FnMut(usize) -> R) -> Self {
                Self([$(lane($lane)),*])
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
                u32::from(mask) & ((1 << $length) - 1)
            }
            #[inline]
            fn mul_plus(self, factor: Self, term: Self) -> Self {
                Self([$(self.0[$lane] * factor.0[$lane] + term.0[$lane]),*])
            }
            #[inline]
            fn total(self) -> R {
                let $values = self.0;
                $total
            }
            gathered!(lanes);
        }
    };
    ($name:ident $operator:ident $method:ident $sign:tt: $($lane:literal)*) => {
        impl<R: Real> $operator for $name<R> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self([$(self.0[$lane] $sign other.0[$lane]),*])
            }
        }
    };
}

array!(Four 4: 0 1 2 3; a => (a[0] + a[1]) + (a[2] + a[3]));
#[cfg(feature = "std")]
array!(Eight 8: 0 1 2 3 4 5 6 7; a => ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7])));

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
