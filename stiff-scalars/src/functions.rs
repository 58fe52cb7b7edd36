//! The elementary functions: one row each, with its value on a float and its slope on any scalar.
//!
//! The slopes serve dual numbers and power series. The Jacobian comes from the macro's own table.

use super::Scalar;
use super::lane_math::{self, Doubles};
use core::f64::consts::{LN_2, LN_10};
use num_traits::Float;

/// A function of one number.
pub trait Unary: Sized {
    fn value<R: Float>(x: R) -> R;
    /// The derivative at `x`, where the function has the value `y`.
    fn slope<S: Scalar>(x: S, y: S) -> S;
    /// Whether the vectorised form is a single instruction.
    const CHEAP: bool = false;
    /// The value in all lanes at once, if there is such a formula and it covers these arguments.
    #[inline(always)]
    fn vectorised<V: Doubles>(_: V) -> Option<V> {
        None
    }
}

/// A function of two numbers.
pub trait Binary: Sized {
    fn value<R: Float>(a: R, b: R) -> R;
    /// The partial derivatives at `(a, b)`, where the function has the value `y`.
    fn slopes<S: Scalar>(a: S, b: S, y: S) -> [S; 2];
    /// As [`Unary::vectorised`].
    #[inline(always)]
    fn vectorised<V: Doubles>(_: V, _: V) -> Option<V> {
        None
    }
}

macro_rules! unary {
    ($($name:ident: $method:ident, |$x:pat_param, $y:pat_param, $one:pat_param| $slope:expr $(, $lanes:path $(, cheap: $cheap:literal)?)?;)*) => {$(
        pub struct $name;

        impl Unary for $name {
            $($(const CHEAP: bool = $cheap;)?)?
            #[inline(always)]
            fn value<R: Float>(x: R) -> R {
                x.$method()
            }
            #[inline]
            fn slope<S: Scalar>(x: S, y: S) -> S {
                let ($x, $y, $one) = (x, y, x.number(1.0));
                $slope
            }
            $(#[inline(always)]
            fn vectorised<V: Doubles>(x: V) -> Option<V> {
                $lanes(x)
            })?
        }
    )*};
}

unary! {
    Exp: exp, |_, y, _| y, lane_math::exp;
    Expm1: exp_m1, |x, _, _| x.unary::<Exp>(), lane_math::expm1;
    Ln: ln, |x, _, one| one / x, lane_math::ln;
    Ln1p: ln_1p, |x, _, one| one / (one + x), lane_math::ln1p;
    Log10: log10, |x, _, _| x.number(1.0 / LN_10) / x, lane_math::log10;
    Log2: log2, |x, _, _| x.number(1.0 / LN_2) / x;
    Sqrt: sqrt, |_, y, _| y.number(0.5) / y, lane_math::sqrt, cheap: true;
    Cbrt: cbrt, |_, y, _| y.number(1.0 / 3.0) / (y * y);
    Sin: sin, |x, _, _| x.unary::<Cos>(), lane_math::sin;
    Cos: cos, |x, _, _| -x.unary::<Sin>(), lane_math::cos;
    Tan: tan, |_, y, one| one + y * y, lane_math::tan;
    Asin: asin, |x, _, one| one / (one - x * x).unary::<Sqrt>();
    Acos: acos, |x, _, one| -one / (one - x * x).unary::<Sqrt>();
    Atan: atan, |x, _, one| one / (one + x * x);
    Sinh: sinh, |x, _, _| x.unary::<Cosh>(), lane_math::sinh;
    Cosh: cosh, |x, _, _| x.unary::<Sinh>(), lane_math::cosh;
    Tanh: tanh, |_, y, one| one - y * y, lane_math::tanh;
    Asinh: asinh, |x, _, one| one / (x * x + one).unary::<Sqrt>();
    Acosh: acosh, |x, _, one| one / (x * x - one).unary::<Sqrt>();
    Atanh: atanh, |x, _, one| one / (one - x * x);
    Abs: abs, |x, _, one| S::select(x.less(x.number(0.0)), -one, one), lane_math::abs, cheap: true;
    Floor: floor, |x, _, _| x.number(0.0), lane_math::floor, cheap: true;
    Ceil: ceil, |x, _, _| x.number(0.0), lane_math::ceil, cheap: true;
    Trunc: trunc, |x, _, _| x.number(0.0);
}

macro_rules! binary {
    ($($name:ident: $method:ident, |$a:pat_param, $b:pat_param, $y:pat_param| $slopes:expr $(, $lanes:path)?;)*) => {$(
        pub struct $name;

        impl Binary for $name {
            #[inline(always)]
            fn value<R: Float>(a: R, b: R) -> R {
                a.$method(b)
            }
            #[inline]
            fn slopes<S: Scalar>($a: S, $b: S, $y: S) -> [S; 2] {
                $slopes
            }
            $(#[inline(always)]
            fn vectorised<V: Doubles>(a: V, b: V) -> Option<V> {
                $lanes(a, b)
            })?
        }
    )*};
}

binary! {
    Pow: powf, |a, b, y| [absorbing(b, a.binary::<Pow>(b - b.number(1.0))), absorbing(y, a.unary::<Ln>())], lane_math::pow;
    Atan2: atan2, |a, b, _| [b / (a * a + b * b), -a / (a * a + b * b)];
    Hypot: hypot, |a, b, y| [absorbing(a, y.number(1.0) / y), absorbing(b, y.number(1.0) / y)];
    Remainder: rem, |a, b, y| [a.number(1.0), (y - a) / b];
}

/// `a * b`, but zero wherever `a` is, even if `b` is infinite or NaN.
#[inline(always)]
pub fn absorbing<S: Scalar>(a: S, b: S) -> S {
    let product = a * b;
    let zero = a.number(0.0);
    S::select(a.equal(zero) & !product.equal(product), zero, product)
}
