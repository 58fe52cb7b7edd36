//! Time with twice the digits, so that a layer of width 1e-9 can be resolved at t = 1.7e9.

/// The unevaluated sum `rounded + rest`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time {
    pub rounded: f64,
    pub rest: f64,
}

impl Time {
    #[inline]
    pub fn new(time: f64) -> Self {
        Self { rounded: time, rest: 0.0 }
    }

    /// Knuth's two-sum.
    #[inline]
    pub fn plus(self, duration: f64) -> Self {
        let small = self.rest + duration;
        let rounded = self.rounded + small;
        let taken = rounded - self.rounded;
        Self { rounded, rest: (self.rounded - (rounded - taken)) + (small - taken) }
    }

    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        (self.rounded - earlier.rounded) + (self.rest - earlier.rest)
    }
}

/// The interval of one step.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub start: Time,
    pub end: Time,
    /// Negative when time runs backwards.
    pub size: f64,
}

impl Step {
    /// The model's time at a fraction of the step. Rounding never carries it past the ends.
    #[cfg_attr(optimised, inline(always))]
    pub fn at(&self, fraction: f64) -> f64 {
        let (low, high) = self.bounds();
        let time = self.start.rounded + (self.start.rest + fraction * self.size);
        if time < low {
            low
        } else if time > high {
            high
        } else {
            time
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn bounds(&self) -> (f64, f64) {
        let (start, end) = (self.start.rounded, self.end.rounded);
        if self.size > 0.0 { (start, end) } else { (end, start) }
    }

    pub fn fraction_of(&self, time: f64) -> f64 {
        Time::new(time).since(self.start) / self.size
    }
}

/// A time that a user computes, such as `3 * 0.1`, is off by a few units in the last place.
const ROUNDINGS_IN_A_TIME: f64 = 4.0;

/// Whether two times differ by no more than rounding.
#[inline]
pub fn coincide(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDINGS_IN_A_TIME * f64::EPSILON * a.abs().min(b.abs())
}
