//! Intervals: generated code run on them bounds its values over a whole box of arguments.
//!
//! Results are rounded outwards. A bound that is NaN means that nothing is known.

use super::functions::{Binary, Shape, Unary};
use super::{Lanes, Real, Scalar, Tabulated};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// A function that is known only by its values is taken as linear over an interval of this relative
/// width, and as unknown over a wider one.
const NARROW: f64 = 1e-5;

/// An interval in each lane.
#[derive(Clone, Copy)]
pub struct Interval<L> {
    pub low: L,
    pub high: L,
}

/// What a condition can be over an interval.
#[derive(Clone, Copy)]
pub struct Possible<M> {
    can_hold: M,
    can_fail: M,
}

impl<L: Lanes> Interval<L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn point(value: L) -> Self {
        Self { low: value, high: value }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn around(centre: L, radius: L) -> Self {
        Self { low: centre - radius, high: centre + radius }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn between(a: L, b: L) -> Self {
        Self::point(a).including(b)
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn widened(self, by: L) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    /// A NaN on either side stays.
    #[cfg_attr(optimised, inline(always))]
    pub fn including(self, value: L) -> Self {
        let keeps = |bound: L, is_inside| L::select(is_inside | !bound.equal(bound), bound, value);
        Self {
            low: keeps(self.low, self.low.less_equal(value)),
            high: keeps(self.high, value.less_equal(self.high)),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn width(self) -> L {
        self.high - self.low
    }

    #[cfg_attr(optimised, inline(always))]
    fn centre(self) -> L {
        self.low.number(0.5) * (self.low + self.high)
    }

    /// The interval of the magnitude.
    #[cfg_attr(optimised, inline(always))]
    pub fn magnitude(self) -> Self {
        let zero = self.low.number(0.0);
        let unknown = (self.low + self.high) * zero;
        let low = self.low.larger(-self.high).larger(zero);
        Self { low: low + unknown, high: (-self.low).larger(self.high) + unknown }
    }

    #[cfg_attr(optimised, inline(always))]
    fn rounded(low: L, high: L) -> Self {
        let epsilon = low.number(L::Real::EPSILON);
        Self { low: low - epsilon * low.magnitude(), high: high + epsilon * high.magnitude() }
    }

    /// Nothing is known outside the lanes that are `known`.
    #[cfg_attr(optimised, inline(always))]
    fn only_where(self, known: L::Mask) -> Self {
        let unknown = self.low.number(f64::NAN);
        Self {
            low: L::select(known, self.low, unknown),
            high: L::select(known, self.high, unknown),
        }
    }

    /// The hull of a function's values at the corners.
    #[cfg_attr(optimised, inline(always))]
    fn of_corners([a, b, c, d]: [L; 4]) -> Self {
        let unknown = ((a + b) + (c + d)) * a.number(0.0);
        Self::rounded(
            a.smaller(b).smaller(c.smaller(d)) + unknown,
            a.larger(b).larger(c.larger(d)) + unknown,
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_narrow(self) -> L::Mask {
        self.width().less_equal(self.low.number(NARROW) * self.low.magnitude())
    }
}

impl<L: Lanes> Add for Interval<L> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn add(self, other: Self) -> Self {
        Self::rounded(self.low + other.low, self.high + other.high)
    }
}

impl<L: Lanes> Sub for Interval<L> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn sub(self, other: Self) -> Self {
        Self::rounded(self.low - other.high, self.high - other.low)
    }
}

impl<L: Lanes> Neg for Interval<L> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl<L: Lanes> Mul for Interval<L> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn mul(self, other: Self) -> Self {
        let (Self { low: a, high: b }, Self { low: c, high: d }) = (self, other);
        Self::of_corners([a * c, a * d, b * c, b * d])
    }
}

impl<L: Lanes> Div for Interval<L> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn div(self, other: Self) -> Self {
        let (zero, one) = (self.low.number(0.0), self.low.number(1.0));
        let reciprocal = Self::rounded(one / other.high, one / other.low);
        self * reciprocal.only_where(zero.less(other.low) | other.high.less(zero))
    }
}

impl<M: BitAnd<Output = M> + BitOr<Output = M>> BitAnd for Possible<M> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn bitand(self, other: Self) -> Self {
        Self { can_hold: self.can_hold & other.can_hold, can_fail: self.can_fail | other.can_fail }
    }
}

impl<M: BitAnd<Output = M> + BitOr<Output = M>> BitOr for Possible<M> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl<M> Not for Possible<M> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn not(self) -> Self {
        Self { can_hold: self.can_fail, can_fail: self.can_hold }
    }
}

impl<L: Lanes> Scalar for Interval<L> {
    type Mask = Possible<L::Mask>;

    #[cfg_attr(optimised, inline(always))]
    fn number(self, value: f64) -> Self {
        Self::point(self.low.number(value))
    }
    #[cfg_attr(optimised, inline(always))]
    fn less(self, other: Self) -> Self::Mask {
        Possible { can_hold: self.low.less(other.high), can_fail: !self.high.less(other.low) }
    }
    #[cfg_attr(optimised, inline(always))]
    fn less_equal(self, other: Self) -> Self::Mask {
        let can_fail = !self.high.less_equal(other.low);
        Possible { can_hold: self.low.less_equal(other.high), can_fail }
    }
    #[cfg_attr(optimised, inline(always))]
    fn equal(self, other: Self) -> Self::Mask {
        self.less_equal(other) & other.less_equal(self)
    }
    #[cfg_attr(optimised, inline(always))]
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
        let is_open = mask.can_hold & mask.can_fail;
        let choose = |then: L, otherwise: L, both: L| {
            let unknown = (then + otherwise) * both.number(0.0);
            L::select(is_open, both + unknown, L::select(mask.can_hold, then, otherwise))
        };
        Self {
            low: choose(then.low, otherwise.low, then.low.smaller(otherwise.low)),
            high: choose(then.high, otherwise.high, then.high.larger(otherwise.high)),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn unary<F: Unary>(self) -> Self {
        let (zero, one) = (self.low.number(0.0), self.low.number(1.0));
        let Self { low, high } = match F::SHAPE {
            Shape::Even => self.magnitude(),
            Shape::Root => Self { low: L::select(self.low.less(zero), zero, self.low), ..self },
            Shape::Falling => Self { low: self.high, high: self.low },
            Shape::Wave => {
                let (centre, radius) = (self.centre(), zero.number(0.5) * self.width());
                let value = centre.unary::<F>();
                let reach = F::slope(centre, value).magnitude() + zero.number(0.5) * radius;
                let Self { low, high } = Self::around(value, reach * radius);
                let (low, high) =
                    (L::select(low.less(-one), -one, low), L::select(one.less(high), one, high));
                return Self::rounded(low, high);
            }
            _ => self,
        };
        let (low, high) = (low.unary::<F>(), high.unary::<F>());
        let bounds = if F::IS_INSTRUCTION { Self { low, high } } else { Self::rounded(low, high) };
        match F::SHAPE {
            Shape::Tangent => bounds.only_where(
                low.less_equal(high) & self.width().less(zero.number(core::f64::consts::PI)),
            ),
            _ => bounds,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn binary<F: Binary>(self, other: Self) -> Self {
        let zero = self.low.number(0.0);
        let (a, b) = match F::SHAPE {
            Shape::Even => (self.magnitude(), other.magnitude()),
            _ => (self, other),
        };
        let corners = [
            a.low.binary::<F>(b.low),
            a.low.binary::<F>(b.high),
            a.high.binary::<F>(b.low),
            a.high.binary::<F>(b.high),
        ];
        Self::of_corners(corners).only_where(match F::SHAPE {
            Shape::Irregular => a.is_narrow() & b.is_narrow(),
            _ => zero.less_equal(a.low) | a.high.less(zero),
        })
    }

    #[cfg_attr(optimised, inline(always))]
    fn external<const K: usize>(
        arguments: [Self; K],
        value: impl Fn([f64; K]) -> f64,
        gradient: impl Fn([f64; K]) -> [f64; K],
    ) -> Self {
        let zero = arguments[0].low.number(0.0);
        let is_narrow = arguments.iter().fold(zero.equal(zero), |all, x| all & x.is_narrow());
        // A user's function is called only near values that the solution has.
        let at = |lane: usize| {
            let is_known = L::bits(is_narrow) >> lane & 1 == 1;
            is_known.then(|| arguments.map(|x| x.centre().lanes()[lane].get()))
        };
        let centre = zero.gather(|lane| Real::of(at(lane).map_or(f64::NAN, &value)));
        let radius = zero.gather(|lane| {
            let slopes = at(lane).map_or([0.0; K], &gradient).into_iter().zip(arguments);
            Real::of(slopes.map(|(slope, x)| slope.abs() * x.width().lanes()[lane].get()).sum())
        });
        Self::rounded(centre - radius, centre + radius)
    }

    #[cfg_attr(optimised, inline(always))]
    fn look_up(self, table: &impl Tabulated, derivative: usize) -> Self {
        let (low, high) =
            (self.low.look_up(table, derivative), self.high.look_up(table, derivative));
        Self::between(low, high).only_where(self.is_narrow())
    }

    #[cfg_attr(optimised, inline(always))]
    fn separately<R>(self, work: impl FnOnce() -> R) -> R {
        self.low.separately(work)
    }
}

#[cfg(test)]
mod tests {
    use super::Interval;
    use crate::Scalar;
    use crate::functions::*;

    #[test]
    fn bounds_hold_every_value_inside() {
        let random = &mut fastrand::Rng::with_seed(4);
        let mut known = 0;
        for _ in 0..2000 {
            let mut draw = || {
                let (low, width) =
                    (8.0 * random.f64() - 4.0, 10f64.powf(1.0 - 8.0 * random.f64().powi(2)));
                (Interval { low, high: low + width }, low + width * random.f64())
            };
            let ((a, x), (b, y)) = (draw(), draw());
            let mut check = |name: &str, bounds: Interval<f64>, value: f64| {
                assert!(!(value < bounds.low || value > bounds.high), "{name} at {x}, {y}");
                known += usize::from(bounds.width() < f64::INFINITY);
            };
            macro_rules! each {
                ($method:ident $others:tt $values:tt: $($function:ident)*) => {$(
                    check(stringify!($function), a.$method::<$function> $others, x.$method::<$function> $values);
                )*};
            }
            each!(unary () (): Exp Expm1 Ln Ln1p Log10 Log2 Sqrt Cbrt Sin Cos Tan Asin Acos Atan);
            each!(unary () (): Sinh Cosh Tanh Asinh Acosh Atanh Abs Floor Ceil Trunc);
            each!(binary (b) (y): Pow Hypot);
            check("arithmetic", (a * b - a) / (b + a) + -a, (x * y - x) / (y + x) + -x);
            check("choice", Interval::select(a.less(b), a, -b), if x < y { x } else { -y });
        }
        assert!(known > 20 * 2000, "only {known} bounds were finite");
    }
}
