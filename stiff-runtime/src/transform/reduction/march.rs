//! Landing a scalar block with no integration: the fast flow ends at the first zero of `g` in the
//! direction of its sign.
//!
//! Bounds on `g_z` prove of each stride that it holds no zero or just one, and no pole. All separate
//! blocks go side by side.

use super::manifold::{Manifold, Open, Point, Slopes, call, mapped};
use crate::model::reduced::limit::Limit;
use crate::scalar::interval::Interval;

/// Enough to come down some thirty orders of magnitude beside a pole.
const MOST_STRIDES: usize = 240;
/// The first stride in units of Newton's correction, and the factors after a proof and after none.
const FIRST_STRIDE: f64 = 2.0;
const LENGTHENING: f64 = 4.0;
const SHORTENING: f64 = 0.3;
/// Bisection alone uses up the digits of any bracket in so many iterations.
const MOST_ITERATIONS: usize = 120;
/// A correction below this fraction of the bracket that has stopped shrinking is rounding.
const NOISE: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Marching,
    Bracketed,
    Landed,
}

/// There is no zero up to `near`, where `g` has `value`. `far` is the end of the stride or the bracket.
#[derive(Clone, Copy)]
struct Walker {
    phase: Phase,
    near: f64,
    far: f64,
    value: f64,
    /// Newton's last correction, and the size of one that may be noise.
    correction: f64,
    noise: f64,
}

impl Walker {
    /// Judges the stride, given `g` at its far end and bounds on `g_z` along it.
    #[inline]
    fn advance(&mut self, value: f64, slopes: Interval<f64>) {
        let (stride, sign) = (self.far - self.near, self.value.signum());
        let Interval { low, high } =
            Interval::between(slopes.low * stride * sign, slopes.high * stride * sign);
        let (start, end) = (self.value * sign, value * sign);
        let is_monotone = (low >= 0.0 || high <= 0.0) && (low + high).is_finite();
        // The steepest ways down from both ends meet above zero.
        let stays_clear = high * start - low * end + low * high > 0.0;
        if end <= 0.0 && is_monotone {
            (self.phase, self.noise) = (Phase::Bracketed, NOISE * stride.abs());
        } else if end > 0.0 && (is_monotone || stays_clear) {
            let to_zero =
                if end < start { FIRST_STRIDE * end / (start - end) } else { LENGTHENING };
            (self.near, self.value) = (self.far, value);
            self.far += stride * to_zero.clamp(SHORTENING, LENGTHENING);
        } else {
            self.far = self.near + SHORTENING * stride;
        }
    }

    /// Newton's method from `z` within the bracket.
    #[inline]
    fn refine(&mut self, z: &mut f64, value: f64, slope: f64) {
        *(if value * self.value.signum() > 0.0 { &mut self.near } else { &mut self.far }) = *z;
        let (mut next, last) = (*z - value / slope, self.correction);
        self.correction = (next - *z).abs();
        let is_slow = self.correction > 0.5 * last;
        if value == 0.0
            || is_slow && self.correction < self.noise.min(NOISE * z.abs()).max(NOISE * self.noise)
        {
            self.phase = Phase::Landed;
            return;
        } else if is_slow || !(self.near.min(self.far)..=self.near.max(self.far)).contains(&next) {
            (next, self.correction) = (0.5 * (self.near + self.far), f64::INFINITY);
        }
        // Convergence is quadratic, so what this correction leaves is far smaller.
        let left = if last.is_finite() { (self.correction / last).min(1.0) } else { 1.0 };
        if (next - *z).abs() * left * left <= 0.5 * f64::EPSILON * next.abs() {
            self.phase = Phase::Landed;
        }
        *z = next;
    }
}

impl<L: Limit> Manifold<L> {
    /// Lands separate blocks, and tells whether that could be proved. A constraint goes in the direction
    /// of Newton's method.
    pub fn march(&mut self, t: f64, u: &mut Point<L>) -> bool {
        let (mut point, values, first) = (u.clone(), self.residual(t, u), Self::FIRST);
        self.linearise(t, u);
        let mut walkers: Open<L, _> = mapped(&values, |value| Walker {
            phase: if value == 0.0 { Phase::Landed } else { Phase::Marching },
            near: 0.0,
            far: 0.0,
            value,
            correction: f64::INFINITY,
            noise: 0.0,
        });
        for (i, own) in walkers.iter_mut().enumerate() {
            let (z, slope, mass) =
                (u[first + i], self.slopes[Self::diagonal(i)], self.mass[Self::diagonal(i)]);
            let sense = if mass == 0.0 { -slope } else { mass };
            let length = (FIRST_STRIDE * own.value / slope).abs().max(4.0 * f64::EPSILON * z.abs());
            let length = if length.is_finite() { length } else { z.abs() + self.typical[i] };
            (own.near, own.far) = (
                z,
                if own.value == 0.0 { z } else { z + length * own.value.signum() * sense.signum() },
            );
        }
        let (mut boxes, mut slopes): (Point<L, _>, _) =
            (mapped(u, Interval::point), Slopes::<L, _>::filled(Interval::point(0.0)));
        for count in 0.. {
            if walkers.iter().all(|own| own.phase != Phase::Marching) {
                break;
            } else if count == MOST_STRIDES {
                return false;
            }
            for (i, own) in walkers.iter().enumerate() {
                (point[first + i], boxes[first + i]) =
                    (own.far, Interval::between(own.near, own.far));
            }
            let values = self.residual(t, &point);
            call!(self, fast_slopes, Interval::point(t), &boxes, &mut slopes);
            for (i, own) in
                walkers.iter_mut().enumerate().filter(|own| own.1.phase == Phase::Marching)
            {
                own.advance(values[i], slopes[Self::diagonal(i)]);
            }
        }
        (0..Self::OPEN).for_each(|i| point[first + i] = 0.5 * (walkers[i].near + walkers[i].far));
        for _ in 0..MOST_ITERATIONS {
            if walkers.iter().all(|own| own.phase == Phase::Landed) {
                break;
            }
            let values = self.residual(t, &point);
            self.linearise(t, &point);
            for (i, own) in
                walkers.iter_mut().enumerate().filter(|own| own.1.phase != Phase::Landed)
            {
                own.refine(&mut point[first + i], values[i], self.slopes[Self::diagonal(i)]);
            }
        }
        u.clone_from(&point);
        true
    }
}
