//! SIMD vectors as scalars, on `fearless_simd`.

use super::functions::{Binary, Unary};
use super::lane_math::Doubles;
use super::{Lanes, Real, Scalar, lane_by_lane, rough};
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f32x4, f32x16, f64x4, f64x8};

/// The vector types of a float.
pub trait VectorElement: Sized {
    type Four<S: Simd>: Lanes<Real = Self>;
    /// Eight doubles or sixteen singles.
    type Wide<S: Simd>: Lanes<Real = Self>;

    fn four_zeros<S: Simd>(simd: S) -> Self::Four<S>;
    fn wide_zeros<S: Simd>(simd: S) -> Self::Wide<S>;
}

macro_rules! element {
    ($float:ty, $four:ident, $wide:ident) => {
        impl VectorElement for $float {
            type Four<S: Simd> = $four<S>;
            type Wide<S: Simd> = $wide<S>;

            #[cfg_attr(optimised, inline(always))]
            fn four_zeros<S: Simd>(simd: S) -> $four<S> {
                <$four<S> as SimdBase<S>>::splat(simd, 0.0)
            }
            #[cfg_attr(optimised, inline(always))]
            fn wide_zeros<S: Simd>(simd: S) -> $wide<S> {
                <$wide<S> as SimdBase<S>>::splat(simd, 0.0)
            }
        }
    };
}

element!(f64, f64x4, f64x8);
element!(f32, f32x4, f32x16);

#[inline(never)]
fn each_unary<V: Lanes, F: Unary>(mut x: V) -> V {
    x.lanes_mut().iter_mut().for_each(|x| *x = x.unary::<F>());
    x
}

#[inline(never)]
fn each_binary<V: Lanes, F: Binary>(mut a: V, b: V) -> V {
    a.lanes_mut().iter_mut().zip(b.lanes()).for_each(|(a, &b)| *a = a.binary::<F>(b));
    a
}

#[cfg_attr(optimised, inline(always))]
fn double_unary<V: Doubles, F: Unary>(x: V) -> V {
    if F::IS_INSTRUCTION
        && let Some(value) = F::vectorised(x)
    {
        return value;
    }
    // One shared copy: a mechanism may hold hundreds of exponentials.
    x.separately(
        #[cfg_attr(optimised, inline(always))]
        move || match F::vectorised(x) {
            Some(value) => value,
            None => lane_for_lane(
                x,
                x,
                #[cfg_attr(optimised, inline(always))]
                |x, _| F::vectorised(x),
                |x, _| F::value(x),
            ),
        },
    )
}

#[cfg_attr(optimised, inline(always))]
fn double_binary<V: Doubles, F: Binary>(a: V, b: V) -> V {
    a.separately(
        #[cfg_attr(optimised, inline(always))]
        move || match F::vectorised(a, b) {
            Some(value) => value,
            None => lane_for_lane(
                a,
                b,
                #[cfg_attr(optimised, inline(always))]
                |a, b| F::vectorised(a, b),
                F::value,
            ),
        },
    )
}

/// Gives each lane the digits that it would get beside any others, so that in a batch no result
/// depends on its neighbours.
#[cfg_attr(optimised, inline(always))]
fn lane_for_lane<V: Doubles>(
    mut a: V,
    b: V,
    vectorised: impl Fn(V, V) -> Option<V>,
    plain: impl Fn(f64, f64) -> f64,
) -> V {
    b.separately(
        #[cfg_attr(optimised, inline(always))]
        move || {
            for (a, &other) in a.lanes_mut().iter_mut().zip(b.lanes()) {
                *a = match vectorised(b.splat(*a), b.splat(other)) {
                    Some(value) => value.lanes()[0],
                    None => plain(*a, other),
                };
            }
            a
        },
    )
}

/// Applies a function of doubles to each half of sixteen singles.
#[cfg_attr(optimised, inline(always))]
fn by_halves<S: Simd>(
    mut a: f32x16<S>,
    b: f32x16<S>,
    function: impl Fn(f64x8<S>, f64x8<S>) -> f64x8<S>,
) -> f32x16<S> {
    for first in [0, 8] {
        let left = f64x8::from_fn(
            a.simd,
            #[cfg_attr(optimised, inline(always))]
            |lane| a[first + lane].into(),
        );
        let right = f64x8::from_fn(
            a.simd,
            #[cfg_attr(optimised, inline(always))]
            |lane| b[first + lane].into(),
        );
        let values = function(left, right);
        for lane in 0..8 {
            a[first + lane] = values[lane] as f32;
        }
    }
    a
}

#[cfg_attr(optimised, inline(always))]
fn halves_unary<S: Simd, F: Unary>(x: f32x16<S>) -> f32x16<S> {
    x.separately(
        #[cfg_attr(optimised, inline(always))]
        move || {
            by_halves(
                x,
                x,
                #[cfg_attr(optimised, inline(always))]
                |x, _| x.unary::<F>(),
            )
        },
    )
}

#[cfg_attr(optimised, inline(always))]
fn halves_binary<S: Simd, F: Binary>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    a.separately(
        #[cfg_attr(optimised, inline(always))]
        move || {
            by_halves(
                a,
                b,
                #[cfg_attr(optimised, inline(always))]
                |a, b| a.binary::<F>(b),
            )
        },
    )
}

macro_rules! vector {
    ($vector:ident, $float:ty, $first:ty, $unary:ident, $binary:ident $(, $rough:ident)?) => {
        impl<S: Simd> Scalar for $vector<S> {
            type Mask = <Self as SimdBase<S>>::Mask;

            #[cfg_attr(optimised, inline(always))]
            fn number(self, value: f64) -> Self {
                Lanes::splat(self, value as $float)
            }
            #[cfg_attr(optimised, inline(always))]
            fn less(self, other: Self) -> Self::Mask {
                self.simd_lt(other)
            }
            #[cfg_attr(optimised, inline(always))]
            fn less_equal(self, other: Self) -> Self::Mask {
                self.simd_le(other)
            }
            #[cfg_attr(optimised, inline(always))]
            fn equal(self, other: Self) -> Self::Mask {
                self.simd_eq(other)
            }
            #[cfg_attr(optimised, inline(always))]
            fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
                mask.select(then, otherwise)
            }
            #[cfg_attr(optimised, inline(always))]
            fn unary<F: Unary>(self) -> Self {
                $unary::<$first, F>(self)
            }
            #[cfg_attr(optimised, inline(always))]
            fn binary<F: Binary>(self, other: Self) -> Self {
                $binary::<$first, F>(self, other)
            }
            #[cfg_attr(optimised, inline(always))]
            fn separately<R>(self, work: impl FnOnce() -> R) -> R {
                super::dispatch::apart(self.simd, work)
            }
            lane_by_lane!();
        }

        impl<S: Simd> Lanes for $vector<S> {
            type Real = $float;
            const LANES: usize = <Self as SimdBase<S>>::LEN;
            const TUNED: bool = true;

            #[cfg_attr(optimised, inline(always))]
            fn splat(self, value: $float) -> Self {
                <Self as SimdBase<S>>::splat(self.simd, value)
            }
            #[cfg_attr(optimised, inline(always))]
            fn gather(self, lane: impl FnMut(usize) -> $float) -> Self {
                Self::from_fn(self.simd, lane)
            }
            #[cfg_attr(optimised, inline(always))]
            fn lanes(&self) -> &[$float] {
                self.as_slice()
            }
            #[cfg_attr(optimised, inline(always))]
            fn lanes_mut(&mut self) -> &mut [$float] {
                self.as_mut_slice()
            }
            #[cfg_attr(optimised, inline(always))]
            fn bits(mask: <Self as Scalar>::Mask) -> u32 {
                mask.to_bitmask() as u32
            }
            #[cfg_attr(optimised, inline(always))]
            fn mul_plus(self, factor: Self, term: Self) -> Self {
                self.mul_add(factor, term)
            }
            #[cfg_attr(optimised, inline(always))]
            fn magnitude(self) -> Self {
                self.abs()
            }
            #[cfg_attr(optimised, inline(always))]
            fn larger(self, other: Self) -> Self {
                self.max(other)
            }
            #[cfg_attr(optimised, inline(always))]
            fn smaller(self, other: Self) -> Self {
                self.min(other)
            }
            #[cfg_attr(optimised, inline(always))]
            fn total(self) -> $float {
                self.reduce_sum() }
$($rough!();)?
        }
    };
}

macro_rules! rough_doubles {
    () => {
        #[cfg_attr(optimised, inline(always))]
        fn rough_log2(self) -> Self {
            let mantissa = Self::from_bits(self.to_bits() & ((1 << 52) - 1) | 1f64.to_bits());
            let exponent = self.abs().exponent_as_low_bits() - ((1u64 << 52) as f64 + 1023.0);
            exponent + rough::log2_of_mantissa(mantissa)
        }
        #[cfg_attr(optimised, inline(always))]
        fn rough_exp2(self) -> Self {
            let biased = self + rough::EXPONENT_ROUNDER;
            biased.low_bits_as_exponent()
                * rough::exp2_of_fraction(self - (biased - rough::EXPONENT_ROUNDER))
        }
    };
}

vector!(f64x4, f64, Self, double_unary, double_binary, rough_doubles);
vector!(f64x8, f64, Self, double_unary, double_binary, rough_doubles);
vector!(f32x4, f32, Self, each_unary, each_binary);
vector!(f32x16, f32, S, halves_unary, halves_binary);

macro_rules! doubles {
    ($vector:ident) => {
        impl<S: Simd> Doubles for $vector<S> {
            #[cfg_attr(optimised, inline(always))]
            fn square_root(self) -> Self {
                self.sqrt()
            }
            #[cfg_attr(optimised, inline(always))]
            fn round_down(self) -> Self {
                self.floor()
            }
            #[cfg_attr(optimised, inline(always))]
            fn low_bits_as_exponent(self) -> Self {
                Self::from_bits(self.to_bits() << 52)
            }
            #[cfg_attr(optimised, inline(always))]
            fn exponent_as_low_bits(self) -> Self {
                Self::from_bits(self.to_bits() >> 52 | ((1u64 << 52) as f64).to_bits())
            }
        }
    };
}

doubles!(f64x4);
doubles!(f64x8);
