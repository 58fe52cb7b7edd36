//! The scale and the tick labels of an axis.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use std::ops::Range;
use std::{format, string::String, vec::Vec};

pub const MOST_TICKS: usize = 8;
/// The width in pixels of a digit in a label, rounded up.
pub const DIGIT_WIDTH: u32 = 8;
/// As a fraction of the range, this is far more than rounding and far less than the distance between ticks.
const ROUNDING: f64 = 1e-9;
/// The powers of ten that are written without an exponent.
const PLAIN_EXPONENTS: Range<i32> = -3..5;

/// An axis in a unit that makes its values of order one, since `plotters` finds ticks with absolute
/// tolerances.
pub struct Axis {
    /// The unit is ten to this power.
    exponent: i32,
    /// In that unit, as are the ticks.
    pub range: Range<f64>,
    ticks: Vec<f64>,
}

impl Axis {
    /// The ends must be finite and different.
    pub fn new((low, high): (f64, f64)) -> Self {
        let exponent = libm::log10(low.abs().max(high.abs())).floor() as i32;
        let range = in_unit(low, exponent)..in_unit(high, exponent);
        let ticks = RangedCoordf64::from(range.clone()).key_points(MOST_TICKS);
        Self { exponent, range, ticks }
    }

    pub fn scaled(&self, value: f64) -> f64 {
        in_unit(value, self.exponent)
    }

    /// A tick's value without the rounding noise of its last digits.
    pub fn label(&self, tick: f64) -> String {
        // Ticks are found by adding, so the one at zero may be off by rounding.
        let is_zero = tick.abs() < ROUNDING * (self.range.end - self.range.start);
        let rounded = format!("{tick:.11e}");
        let Some((digits, exponent)) = rounded.split_once('e').filter(|_| !is_zero) else {
            return "0".into();
        };
        let digits = digits.trim_end_matches('0').trim_end_matches('.');
        // The exponents are added as integers, since a tick may lie between two subnormal numbers.
        let exponent = exponent.parse().unwrap_or(0) + self.exponent;
        let scientific = format!("{digits}e{exponent}");
        match scientific.parse::<f64>() {
            Ok(value) if PLAIN_EXPONENTS.contains(&exponent) => format!("{value}"),
            _ => scientific,
        }
    }

    /// The width in pixels of the longest label.
    pub fn label_width(&self) -> u32 {
        let lengths = self.ticks.iter().map(|&tick| self.label(tick).len() as u32);
        DIGIT_WIDTH * lengths.max().unwrap_or(0)
    }

    /// As [`Self::label`], but empty for as many ticks as keeps the labels apart in a row of `pixels`.
    pub fn spaced_label(&self, tick: f64, pixels: u32) -> String {
        let [first, second, ..] = self.ticks[..] else { return self.label(tick) };
        let spacing = f64::from(pixels) * (second - first) / (self.range.end - self.range.start);
        let stride = (f64::from(self.label_width() + DIGIT_WIDTH) / spacing).ceil();
        let index = ((tick - first) / (second - first)).round();
        if index % stride == 0.0 { self.label(tick) } else { String::new() }
    }
}

/// In two factors, since one alone may overflow.
fn in_unit(value: f64, exponent: i32) -> f64 {
    let half = exponent / 2;
    value * 10f64.powi(-half) * 10f64.powi(half - exponent)
}
