//! SIMD vectors as scalars, on `fearless_simd`.

use super::functions::{Binary, Unary};
use super::lane_math::Doubles;
use super::{Lanes, Real, Scalar, lane_by_lane, rough};
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f32x4, f32x8, f64x4, f64x8};

/// The vector types of a float.
pub trait VectorElement: Sized {
    type Four<S: Simd>: Lanes<Real = Self>;
    type Eight<S: Simd>: Lanes<Real = Self>;

    fn four_zeros<S: Simd>(simd: S) -> Self::Four<S>;
    fn eight_zeros<S: Simd>(simd: S) -> Self::Eight<S>;
}

macro_rules! element {
    ($float:ty, $four:ident, $eight:ident) => {
        impl VectorElement for $float {
            type Four<S: Simd> = $four<S>;
            type Eight<S: Simd> = $eight<S>;

            #[inline(always)]
            fn four_zeros<S: Simd>(simd: S) -> $four<S> {
                <$four<S> as SimdBase<S>>::splat(simd, 0.0)
            }
            #[inline(always)]
            fn eight_zeros<S: Simd>(simd: S) -> $eight<S> {
                <$eight<S> as SimdBase<S>>::splat(simd, 0.0)
            }
        }
    };
}

element!(f64, f64x4, f64x8);
element!(f32, f32x4, f32x8);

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

#[inline(always)]
fn double_unary<V: Doubles, F: Unary>(x: V) -> V {
    if F::IS_INSTRUCTION
        && let Some(value) = F::vectorised(x)
    {
        return value;
    }
    // One shared copy: a mechanism may hold hundreds of exponentials.
    x.separately(
        #[inline(always)]
        move || match F::vectorised(x) {
            Some(value) => value,
            None => lane_for_lane(
                x,
                x,
                #[inline(always)]
                |x, _| F::vectorised(x),
                |x, _| F::value(x),
            ),
        },
    )
}

#[inline(always)]
fn double_binary<V: Doubles, F: Binary>(a: V, b: V) -> V {
    a.separately(
        #[inline(always)]
        move || match F::vectorised(a, b) {
            Some(value) => value,
            None => lane_for_lane(
                a,
                b,
                #[inline(always)]
                |a, b| F::vectorised(a, b),
                F::value,
            ),
        },
    )
}

/// Gives each lane the digits that it would get beside any others, so that in a batch no result
/// depends on its neighbours.
#[inline(always)]
fn lane_for_lane<V: Doubles>(
    mut a: V,
    b: V,
    vectorised: impl Fn(V, V) -> Option<V>,
    plain: impl Fn(f64, f64) -> f64,
) -> V {
    b.separately(
        #[inline(always)]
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

macro_rules! vector {
    ($vector:ident, $float:ty, $unary:ident, $binary:ident $(, $rough:ident)?) => {
        impl<S: Simd> Scalar for $vector<S> {
            type Mask = <Self as SimdBase<S>>::Mask;

            #[inline(always)]
            fn number(self, value: f64) -> Self {
                Lanes::splat(self, value as $float)
            }
            #[inline(always)]
            fn less(self, other: Self) -> Self::Mask {
                self.simd_lt(other)
            }
            #[inline(always)]
            fn less_equal(self, other: Self) -> Self::Mask {
                self.simd_le(other)
            }
            #[inline(always)]
            fn equal(self, other: Self) -> Self::Mask {
                self.simd_eq(other)
            }
            #[inline(always)]
            fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
                mask.select(then, otherwise)
            }
            #[inline(always)]
            fn unary<F: Unary>(self) -> Self {
                $unary::<Self, F>(self)
            }
            #[inline(always)]
            fn binary<F: Binary>(self, other: Self) -> Self {
                $binary::<Self, F>(self, other)
            }
            #[inline(always)]
            fn separately<R>(self, work: impl FnOnce() -> R) -> R {
                super::dispatch::apart(self.simd, work)
            }
            lane_by_lane!();
        }

        impl<S: Simd> Lanes for $vector<S> {
            type Real = $float;
            const LANES: usize = <Self as SimdBase<S>>::LEN;
            const TUNED: bool = true;

            #[inline(always)]
            fn splat(self, value: $float) -> Self {
                <Self as SimdBase<S>>::splat(self.simd, value)
            }
            #[inline(always)]
            fn gather(self, lane: impl FnMut(usize) -> $float) -> Self {
                Self::from_fn(self.simd, lane)
            }
            #[inline(always)]
            fn lanes(&self) -> &[$float] {
                self.as_slice()
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$float] {
                self.as_mut_slice()
            }
            #[inline(always)]
            fn bits(mask: <Self as Scalar>::Mask) -> u32 {
                mask.to_bitmask() as u32
            }
            #[inline(always)]
            fn mul_plus(self, factor: Self, term: Self) -> Self {
                self.mul_add(factor, term)
            }
            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }
            #[inline(always)]
            fn larger(self, other: Self) -> Self {
                self.max(other)
            }
            #[inline(always)]
            fn smaller(self, other: Self) -> Self {
                self.min(other)
            }
            #[inline(always)]
            fn total(self) -> $float {
                self.reduce_sum() }
$($rough!();)?
        }
    };
}

macro_rules! rough_doubles {
    () => {
        #[inline(always)]
        fn rough_log2(self) -> Self {
            let mantissa = Self::from_bits(self.to_bits() & ((1 << 52) - 1) | 1f64.to_bits());
            let exponent = self.abs().exponent_as_low_bits() - ((1u64 << 52) as f64 + 1023.0);
            exponent + rough::log2_of_mantissa(mantissa)
        }
        #[inline(always)]
        fn rough_exp2(self) -> Self {
            let biased = self + rough::EXPONENT_ROUNDER;
            biased.low_bits_as_exponent()
                * rough::exp2_of_fraction(self - (biased - rough::EXPONENT_ROUNDER))
        }
    };
}

vector!(f64x4, f64, double_unary, double_binary, rough_doubles);
vector!(f64x8, f64, double_unary, double_binary, rough_doubles);
vector!(f32x4, f32, each_unary, each_binary);
vector!(f32x8, f32, each_unary, each_binary);

macro_rules! doubles {
    ($vector:ident) => {
        impl<S: Simd> Doubles for $vector<S> {
            #[inline(always)]
            fn square_root(self) -> Self {
                self.sqrt()
            }
            #[inline(always)]
            fn round_down(self) -> Self {
                self.floor()
            }
            #[inline(always)]
            fn low_bits_as_exponent(self) -> Self {
                Self::from_bits(self.to_bits() << 52)
            }
            #[inline(always)]
            fn exponent_as_low_bits(self) -> Self {
                Self::from_bits(self.to_bits() >> 52 | ((1u64 << 52) as f64).to_bits())
            }
        }
    };
}

doubles!(f64x4);
doubles!(f64x8);
