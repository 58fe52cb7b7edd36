//! Elementary functions in all lanes at once, good to a few units in the last place.
//!
//! Each covers ordinary arguments and returns `None` if any lane holds another, which sends the
//! whole vector to the standard library. The series are Taylor's; the reductions are Cody and
//! Waite's (*Software Manual for the Elementary Functions*).

use super::Lanes;
use core::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LOG2_E, LOG10_E};

/// SIMD lanes of `f64`, with the bit-level operations that the reductions need.
pub trait Doubles: Lanes<Real = f64> {
    fn square_root(self) -> Self;
    fn round_down(self) -> Self;
    /// The bits of each lane, shifted left by 52.
    fn low_bits_as_exponent(self) -> Self;
    /// The bits of each lane, shifted right by 52 and set into the low bits of 2^52.
    fn exponent_as_low_bits(self) -> Self;
}

/// Adding this rounds to a whole number, which then stands in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 and π, each split so that whole multiples of the leading parts are exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const PI_PARTS: [f64; 3] =
    [3.141_592_653_468_251_2, 1.215_420_101_260_793_2e-10, 4.044_532_497_591_901e-21];

/// `sign^k / (first + stride k)!` for k = 0, 1, …
const fn inverse_factorials<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut k, mut n, mut factorial, mut signed) = (0, 0, 1.0, 1.0);
    while k < N {
        while n < first + stride * k {
            n += 1;
            factorial *= n as f64;
        }
        terms[k] = signed / factorial;
        signed *= sign;
        k += 1;
    }
    terms
}

/// A polynomial with a multiple of four coefficients, by Estrin's scheme for a short dependency chain.
#[cfg_attr(optimised, inline(always))]
fn polynomial<V: Doubles, const N: usize>(x: V, coefficients: [f64; N]) -> V {
    let square = x * x;
    let fourth = square * square;
    let mut sum = x;
    for (k, c) in coefficients.as_chunks::<4>().0.iter().rev().enumerate() {
        let low = x.mul_plus(x.splat(c[1]), x.splat(c[0]));
        let cubic = x.mul_plus(x.splat(c[3]), x.splat(c[2])).mul_plus(square, low);
        sum = if k == 0 { cubic } else { sum.mul_plus(fourth, cubic) };
    }
    sum
}

#[cfg_attr(optimised, inline(always))]
fn all<V: Doubles>(mask: V::Mask) -> Option<()> {
    (V::bits(!mask) == 0).then_some(())
}

#[cfg_attr(optimised, inline(always))]
fn within<V: Doubles>(x: V, limit: f64) -> Option<()> {
    all::<V>(x.magnitude().less(x.splat(limit)))
}

/// `2^k` and `e^r - 1`, where `x + tail = k ln 2 + r`.
#[cfg_attr(optimised, inline(always))]
fn exp_parts<V: Doubles>(x: V, tail: V) -> Option<(V, V)> {
    within(x, 700.0)?;
    let biased = x.mul_plus(x.splat(LOG2_E), x.splat(ROUNDER + 1023.0));
    let k = biased - x.splat(ROUNDER + 1023.0);
    let r = k.mul_plus(x.splat(-LN_2_PARTS[0]), x) + k.mul_plus(x.splat(-LN_2_PARTS[1]), tail);
    let series = polynomial(r, const { inverse_factorials::<12>(2, 1, 1.0) });
    Some((biased.low_bits_as_exponent(), series.mul_plus(r * r, r)))
}

#[cfg_attr(optimised, inline(always))]
pub fn exp<V: Doubles>(x: V) -> Option<V> {
    let (power, rest) = exp_parts(x, x.splat(0.0))?;
    Some(power.mul_plus(rest, power))
}

#[cfg_attr(optimised, inline(always))]
pub fn expm1<V: Doubles>(x: V) -> Option<V> {
    let (power, rest) = exp_parts(x, x.splat(0.0))?;
    Some(power.mul_plus(rest, power - x.splat(1.0)))
}

#[cfg_attr(optimised, inline(always))]
pub fn sinh<V: Doubles>(x: V) -> Option<V> {
    let grown = expm1(x.magnitude())?;
    let size = x.splat(0.5) * (grown + grown / (grown + x.splat(1.0)));
    Some(V::select(x.less(x.splat(0.0)), -size, size))
}

#[cfg_attr(optimised, inline(always))]
pub fn cosh<V: Doubles>(x: V) -> Option<V> {
    let grown = exp(x)?;
    Some(x.splat(0.5) * (grown + x.splat(1.0) / grown))
}

#[cfg_attr(optimised, inline(always))]
pub fn tanh<V: Doubles>(x: V) -> Option<V> {
    let saturated = x.splat(20.0).less(x);
    let grown = expm1(V::select(saturated, x.splat(40.0), x + x))?;
    Some(grown / (grown + x.splat(2.0)))
}

/// `ln x` as an exact multiple of the leading part of ln 2, and the rest.
#[cfg_attr(optimised, inline(always))]
fn ln_parts<V: Doubles>(x: V) -> Option<(V, V)> {
    all::<V>(x.splat(1e-300).less(x) & x.less(x.splat(1e300)))?;
    // x = 2^k m with m in [1/√2, √2); ln m = 2 atanh s with s = (m - 1)/(m + 1).
    let k =
        (x * x.splat(FRAC_1_SQRT_2)).exponent_as_low_bits() - x.splat((1u64 << 52) as f64 + 1022.0);
    let f = x * (x.splat(ROUNDER + 1023.0) - k).low_bits_as_exponent() - x.splat(1.0);
    let s = f / (f + x.splat(2.0));
    const ODD: [f64; 12] = {
        let (mut terms, mut k) = ([0.0; 12], 0);
        while k < 12 {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    let ln_m = s.mul_plus(polynomial(s * s, ODD).mul_plus(s * s, -f), f);
    Some((k * x.splat(LN_2_PARTS[0]), k.mul_plus(x.splat(LN_2_PARTS[1]), ln_m)))
}

#[cfg_attr(optimised, inline(always))]
pub fn ln<V: Doubles>(x: V) -> Option<V> {
    let (whole, rest) = ln_parts(x)?;
    Some(whole + rest)
}

#[cfg_attr(optimised, inline(always))]
pub fn ln1p<V: Doubles>(x: V) -> Option<V> {
    let sum = x + x.splat(1.0);
    Some(ln(sum)? + (x - (sum - x.splat(1.0))) / sum)
}

#[cfg_attr(optimised, inline(always))]
pub fn log10<V: Doubles>(x: V) -> Option<V> {
    Some(ln(x)? * x.splat(LOG10_E))
}

#[cfg_attr(optimised, inline(always))]
pub fn pow<V: Doubles>(base: V, exponent: V) -> Option<V> {
    // The rounding error of ln m is multiplied by the exponent.
    within(exponent, 8.0)?;
    let (whole, rest) = ln_parts(base)?;
    let ln = whole + rest;
    let product = exponent * ln;
    let tail = exponent.mul_plus((whole - ln) + rest, exponent.mul_plus(ln, -product));
    let (power, rest) = exp_parts(product, tail)?;
    Some(power.mul_plus(rest, power))
}

/// `sin(x + quarter_turns π/2)`, for no or one quarter turn.
#[cfg_attr(optimised, inline(always))]
fn shifted_sine<V: Doubles>(x: V, quarter_turns: f64) -> Option<V> {
    within(x, 1e6)?;
    let k = x.mul_plus(x.splat(FRAC_1_PI), x.splat(0.5 + 0.5 * quarter_turns)).round_down();
    let turns = k - x.splat(0.5 * quarter_turns);
    let mut r = x;
    for part in PI_PARTS {
        r = turns.mul_plus(x.splat(-part), r);
    }
    let series = polynomial(r * r, const { inverse_factorials::<12>(3, 2, -1.0) });
    let sine = (-(r * r * r)).mul_plus(series, r);
    let half = k * x.splat(0.5);
    Some(V::select(half.round_down().equal(half), sine, -sine))
}

#[cfg_attr(optimised, inline(always))]
pub fn sin<V: Doubles>(x: V) -> Option<V> {
    shifted_sine(x, 0.0)
}

#[cfg_attr(optimised, inline(always))]
pub fn cos<V: Doubles>(x: V) -> Option<V> {
    shifted_sine(x, 1.0)
}

#[cfg_attr(optimised, inline(always))]
pub fn tan<V: Doubles>(x: V) -> Option<V> {
    Some(sin(x)? / cos(x)?)
}

#[cfg_attr(optimised, inline(always))]
pub fn sqrt<V: Doubles>(x: V) -> Option<V> {
    Some(x.square_root())
}

#[cfg_attr(optimised, inline(always))]
pub fn abs<V: Doubles>(x: V) -> Option<V> {
    Some(x.magnitude())
}

#[cfg_attr(optimised, inline(always))]
pub fn floor<V: Doubles>(x: V) -> Option<V> {
    Some(x.round_down())
}

#[cfg_attr(optimised, inline(always))]
pub fn ceil<V: Doubles>(x: V) -> Option<V> {
    Some(-(-x).round_down())
}

#[cfg(test)]
mod tests {
    use crate::functions::*;
    use crate::{Lanes, Scalar};
    use fearless_simd::{Level, Simd, dispatch, f64x4};

    /// Arguments of every size and sign, each beside a NaN or an ordinary number.
    fn arguments(random: &mut fastrand::Rng) -> [f64; 4] {
        let edges =
            [0.0, 1.0, -1.0, 709.0, -740.0, 1e-310, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        [(); 4].map(|()| match random.u8(..40) {
            0 => edges[random.usize(..edges.len())],
            1..20 => {
                10f64.powf(24.0 * random.f64() - 17.0)
                    * if random.u8(..4) == 0 { -1.0 } else { 1.0 }
            }
            _ => 8.0 * random.f64() - 1.0,
        })
    }

    fn assert_agrees(name: &str, argument: f64, actual: f64, expected: f64, roundings: f64) {
        let is_close = (actual - expected).abs() <= roundings * f64::EPSILON * expected.abs();
        assert!(
            is_close || actual == expected || (actual.is_nan() && expected.is_nan()),
            "{name}({argument:e}) = {actual:e}, not {expected:e}"
        );
    }

    fn check<S: Simd>(simd: S) {
        let (zero, random) = (
            <f64x4<S> as fearless_simd::SimdBase<S>>::splat(simd, 0.0),
            &mut fastrand::Rng::with_seed(3),
        );
        for _ in 0..3000 {
            let (x, y) = (arguments(random), arguments(random));
            let (lanes, exponents) = (zero.gather(|lane| x[lane]), zero.gather(|lane| y[lane]));
            macro_rules! compare {
                ($($function:ident)*) => {$(
                    for (&actual, &x) in lanes.unary::<$function>().lanes().iter().zip(&x) {
                        assert_agrees(stringify!($function), x, actual, $function::platform_value(x), 4.0);
                    }
                )*};
            }
            compare!(Exp Expm1 Ln Ln1p Log10 Sqrt Sin Cos Tan Sinh Cosh Tanh Abs Floor Ceil);
            for (lane, &actual) in lanes.binary::<Pow>(exponents).lanes().iter().enumerate() {
                assert_agrees("Pow", x[lane], actual, x[lane].powf(y[lane]), 8.0);
            }
        }
    }

    #[test]
    fn lanes_agree_with_the_standard_library() {
        // Only the levels with fused multiply-add are ever used.
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        if level.as_avx2().is_none() {
            return;
        }
        dispatch!(level, simd => check(simd));
    }
}
