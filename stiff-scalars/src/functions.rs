//! The elementary functions: one row each, with the ways to compute it. Their slopes come from the
//! macro's table of derivatives.
//!
//! A function's own value is libm's, which is the same on every processor. [`Platform`] gives the
//! standard library's, which is faster but chooses its code by the processor.

use super::lane_math::{self, Doubles};
use super::{Real, Scalar};
use crate::functions;
use core::marker::PhantomData;
use num_traits::Float;
use stiff_macros::slope;

/// Where a function takes its extremes over an interval.
#[derive(Clone, Copy)]
pub enum Shape {
    Rising,
    Falling,
    /// Rising from zero, below which it is not defined.
    Root,
    /// Rising with the magnitude of each argument.
    Even,
    /// Between -1 and 1, and so is its second derivative.
    Wave,
    /// Rising between poles that lie π apart.
    Tangent,
    /// Rising or falling in each argument, while the first is not negative.
    Monotone,
    /// It jumps, so that only a narrow interval has bounds.
    Irregular,
}

/// A function of one number.
pub trait Unary: Sized {
    const SHAPE: Shape;
    /// Whether it is a single instruction, whose result is the same everywhere.
    const IS_INSTRUCTION: bool = false;

    fn value<R: Real + Float>(x: R) -> R;
    fn platform_value<R: Real + Float>(x: R) -> R;
    /// The derivative at `a`, where the function has the value `y`.
    fn slope<S: Scalar>(a: S, y: S) -> S;
    /// The value in all lanes at once, if there is such a formula and it covers these arguments.
    #[cfg_attr(optimised, inline(always))]
    fn vectorised<V: Doubles>(_: V) -> Option<V> {
        None
    }
}

/// A function of two numbers.
pub trait Binary: Sized {
    const SHAPE: Shape;

    fn value<R: Real + Float>(a: R, b: R) -> R;
    fn platform_value<R: Real + Float>(a: R, b: R) -> R;
    /// The partial derivatives at `(a, b)`, where the function has the value `y`.
    fn slopes<S: Scalar>(a: S, b: S, y: S) -> [S; 2];
    /// As [`Unary::vectorised`].
    #[cfg_attr(optimised, inline(always))]
    fn vectorised<V: Doubles>(_: V, _: V) -> Option<V> {
        None
    }
}

/// Calls libm's function for doubles or for singles, or without either the instruction.
macro_rules! portable {
    ($method:ident, $double:ident $single:ident, $($x:ident),*) => {
        if R::IS_DOUBLE {
            R::of(libm::$double($($x.get()),*))
        } else {
            R::of(libm::$single($($x.get() as f32),*).into())
        }
    };
    ($method:ident, , $x:ident) => {
        Float::$method($x)
    };
}

/// A row has the shape, the standard library's name, libm's two unless it is an instruction, and that of
/// [`lane_math`] if there is one.
macro_rules! unary {
    ($($name:ident $shape:ident: $method:ident $(| $double:ident $single:ident)? $(, $lanes:ident)?;)*) => {$(
        pub struct $name;

        impl Unary for $name {
            const SHAPE: Shape = Shape::$shape;
            const IS_INSTRUCTION: bool = stringify!($($double)?).is_empty();

            #[cfg_attr(optimised, inline(always))]
            fn value<R: Real + Float>(x: R) -> R {
                portable!($method, $($double $single)?, x)
            }
            #[cfg_attr(optimised, inline(always))]
            fn platform_value<R: Real + Float>(x: R) -> R {
                Float::$method(x)
            }
            #[inline]
            #[allow(unused_variables, reason = "a slope needs the argument or the value")]
            #[allow(clippy::approx_constant, reason = "the table gives all the digits")]
            fn slope<S: Scalar>(a: S, y: S) -> S {
                slope!($name 0)
            }
            $(#[cfg_attr(optimised, inline(always))]
            fn vectorised<V: Doubles>(x: V) -> Option<V> {
                lane_math::$lanes(x)
            })?
        }
    )*};
}

unary! {
    Exp Rising: exp | exp expf, exp;
    Expm1 Rising: exp_m1 | expm1 expm1f, expm1;
    Ln Rising: ln | log logf, ln;
    Ln1p Rising: ln_1p | log1p log1pf, ln1p;
    Log10 Rising: log10 | log10 log10f, log10;
    Log2 Rising: log2 | log2 log2f;
    Sqrt Root: sqrt, sqrt;
    Cbrt Rising: cbrt | cbrt cbrtf;
    Sin Wave: sin | sin sinf, sin;
    Cos Wave: cos | cos cosf, cos;
    Tan Tangent: tan | tan tanf, tan;
    Asin Rising: asin | asin asinf;
    Acos Falling: acos | acos acosf;
    Atan Rising: atan | atan atanf;
    Sinh Rising: sinh | sinh sinhf, sinh;
    Cosh Even: cosh | cosh coshf, cosh;
    Tanh Rising: tanh | tanh tanhf, tanh;
    Asinh Rising: asinh | asinh asinhf;
    Acosh Rising: acosh | acosh acoshf;
    Atanh Rising: atanh | atanh atanhf;
    Abs Even: abs, abs;
    Floor Rising: floor, floor;
    Ceil Rising: ceil, ceil;
    Trunc Rising: trunc;
}

macro_rules! binary {
    ($($name:ident $shape:ident: $method:ident | $double:ident $single:ident $(, $lanes:ident)?;)*) => {$(
        pub struct $name;

        impl Binary for $name {
            const SHAPE: Shape = Shape::$shape;

            #[cfg_attr(optimised, inline(always))]
            fn value<R: Real + Float>(a: R, b: R) -> R {
                portable!($method, $double $single, a, b)
            }
            #[cfg_attr(optimised, inline(always))]
            fn platform_value<R: Real + Float>(a: R, b: R) -> R {
                a.$method(b)
            }
            #[inline]
            #[allow(unused_variables, reason = "a slope needs the arguments or the value")]
            fn slopes<S: Scalar>(a: S, b: S, y: S) -> [S; 2] {
                [slope!($name 0), slope!($name 1)]
            }
            $(#[cfg_attr(optimised, inline(always))]
            fn vectorised<V: Doubles>(a: V, b: V) -> Option<V> {
                lane_math::$lanes(a, b)
            })?
        }
    )*};
}

binary! {
    Pow Monotone: powf | pow powf, pow;
    Atan2 Irregular: atan2 | atan2 atan2f;
    Hypot Even: hypot | hypot hypotf;
    Remainder Irregular: rem | fmod fmodf;
}

/// The function `F`, computed by the standard library.
pub struct Platform<F>(PhantomData<F>);

impl<F: Unary> Unary for Platform<F> {
    const SHAPE: Shape = F::SHAPE;
    const IS_INSTRUCTION: bool = F::IS_INSTRUCTION;

    #[cfg_attr(optimised, inline(always))]
    fn value<R: Real + Float>(x: R) -> R {
        F::platform_value(x)
    }
    #[cfg_attr(optimised, inline(always))]
    fn platform_value<R: Real + Float>(x: R) -> R {
        F::platform_value(x)
    }
    #[inline]
    fn slope<S: Scalar>(a: S, y: S) -> S {
        F::slope(a, y)
    }
    #[cfg_attr(optimised, inline(always))]
    fn vectorised<V: Doubles>(x: V) -> Option<V> {
        F::vectorised(x)
    }
}

impl<F: Binary> Binary for Platform<F> {
    const SHAPE: Shape = F::SHAPE;

    #[cfg_attr(optimised, inline(always))]
    fn value<R: Real + Float>(a: R, b: R) -> R {
        F::platform_value(a, b)
    }
    #[cfg_attr(optimised, inline(always))]
    fn platform_value<R: Real + Float>(a: R, b: R) -> R {
        F::platform_value(a, b)
    }
    #[inline]
    fn slopes<S: Scalar>(a: S, b: S, y: S) -> [S; 2] {
        F::slopes(a, b, y)
    }
    #[cfg_attr(optimised, inline(always))]
    fn vectorised<V: Doubles>(a: V, b: V) -> Option<V> {
        F::vectorised(a, b)
    }
}

/// `a * b`, but zero wherever `a` is, even if `b` is infinite or NaN.
#[cfg_attr(optimised, inline(always))]
pub fn absorbing<S: Scalar>(a: S, b: S) -> S {
    let product = a * b;
    let zero = a.number(0.0);
    S::select(a.equal(zero) & !product.equal(product), zero, product)
}
