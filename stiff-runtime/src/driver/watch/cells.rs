//! Where a watched value may be.

use crate::model::equations::Marks;
use crate::model::system::System;
use crate::model::watches::Kind;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use num_traits::Float;

/// A method sees a pulse if one of its points has the exponent within this much of the top.
pub const SEEN_WITHIN: f64 = 2.0;
/// The same for the distance from a pole, as a ratio.
pub const SEEN_RATIO: f64 = 8.0;
/// Beyond this argument a transition has levelled off to rounding.
pub const LEVEL_BEYOND: f64 = 40.0;
/// A value is clear of its cell's edge when it is this many slacks inside.
pub const CLEAR_SLACKS: f64 = 4.0;
/// Whole numbers are told apart while their rounding is below this.
const COARSEST_ROUNDING: f64 = 0.01;

/// The values between two neighbouring marks, or a mark itself.
#[derive(Clone, Copy)]
pub struct Cell {
    pub low: f64,
    pub high: f64,
    /// How far outside the value may be. It is zero once the value is clear of the edge.
    pub slack: f64,
}

/// A watched value that has left its cell.
#[derive(Clone, Copy)]
pub struct Exit {
    pub index: usize,
    /// 1 through the upper edge, -1 through the lower.
    pub side: f64,
}

impl Cell {
    pub const EVERYWHERE: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn between(low: f64, high: f64) -> Self {
        Self { low, high, slack: 0.0 }
    }

    /// The values of the given sign.
    pub fn with_sign(sign: f64) -> Self {
        if sign > 0.0 {
            Self::between(0.0, f64::INFINITY)
        } else {
            Self::between(f64::NEG_INFINITY, 0.0)
        }
    }

    /// The cell of a switch that holds `value`, and its reference. On a mark, `side` chooses the cell
    /// above or below, or if it is zero the mark itself.
    pub fn of_switch<Y: System>(system: &Y, switch: usize, value: f64, side: f64) -> (Self, f64) {
        let is_above = |mark: f64| value > mark || (value == mark && side >= 0.0);
        let on_mark = (Self::between(value, value), value);
        match Y::WATCHES.switch(switch).marks {
            _ if value.is_nan() => (Self::EVERYWHERE, f64::NAN),
            Marks::Zero if value == 0.0 && side == 0.0 => on_mark,
            Marks::Zero => {
                let sign = if is_above(0.0) { 1.0 } else { -1.0 };
                (Self::with_sign(sign), sign)
            }
            Marks::WholeNumbers if value.abs() * Y::Real::EPSILON > COARSEST_ROUNDING => {
                (Self::EVERYWHERE, f64::NAN)
            }
            Marks::WholeNumbers if value == Float::floor(value) && side == 0.0 => on_mark,
            Marks::WholeNumbers => {
                let low = Float::floor(value) - f64::from(!is_above(Float::floor(value)));
                (Self::between(low, low + 1.0), low + 0.5)
            }
            Marks::Knots(table) => {
                let knots = system.knots(table);
                let next = knots.partition_point(|knot| is_above(knot.0));
                let low = next.checked_sub(1).map_or(f64::NEG_INFINITY, |last| knots[last].0);
                let high = knots.get(next).map_or(f64::INFINITY, |knot| knot.0);
                let inside = match (low.is_finite(), high.is_finite()) {
                    (true, true) => 0.5 * (low + high),
                    (true, false) => low + (1.0 + low.abs()),
                    _ => high - (1.0 + high.abs()),
                };
                (Self::between(low, high), inside)
            }
        }
    }

    pub fn is_everywhere(&self) -> bool {
        self.low == f64::NEG_INFINITY && self.high == f64::INFINITY
    }

    pub fn edge(&self, side: f64) -> f64 {
        if side > 0.0 { self.high } else { self.low }
    }

    /// How far inside a value is; negative outside.
    pub fn depth(&self, value: f64) -> f64 {
        (value - self.low).smaller(self.high - value)
    }

    /// The side of the edge that is nearer to a value.
    pub fn nearer_side(&self, value: f64) -> f64 {
        if self.high - value < value - self.low { 1.0 } else { -1.0 }
    }

    /// Notes that the value has been this deep inside.
    #[cfg_attr(optimised, inline(always))]
    pub fn note_depth(&mut self, depth: f64) {
        if depth > CLEAR_SLACKS * self.slack {
            self.slack = 0.0;
        }
    }

    /// Whether all values from `low` to `high` are inside; notes how deep.
    #[cfg_attr(optimised, inline(always))]
    pub fn holds(&mut self, low: f64, high: f64) -> bool {
        let is_inside = self.low <= low && high <= self.high;
        if is_inside {
            self.note_depth((low - self.low).smaller(self.high - high));
        }
        is_inside || self.is_everywhere()
    }
}

/// Whether the `bounds` of a value over a step leave no room for a pole or a pulse between the
/// method's points, which are at most `widest_gap` of the step apart. Peaks below `lowest_peak` are
/// negligible.
#[cfg_attr(optimised, inline(always))]
pub fn is_featureless<L: Lanes>(
    kind: Kind,
    bounds: Interval<L>,
    widest_gap: f64,
    lowest_peak: L,
) -> L::Mask {
    // A parabola falls with the square of the distance from its top.
    let (like, gain) = (lowest_peak, 1.25 / (widest_gap * widest_gap));
    let (size, is_narrow) =
        (bounds.magnitude(), bounds.width().less(like.number(SEEN_WITHIN * gain)));
    match kind {
        Kind::Pole => size.high.less(like.number(SEEN_RATIO * gain) * size.low),
        Kind::Peak => is_narrow | bounds.high.less(lowest_peak),
        _ => is_narrow | like.number(LEVEL_BEYOND).less(size.low),
    }
}
