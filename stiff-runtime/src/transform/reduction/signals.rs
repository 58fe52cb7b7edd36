//! The signals, which are positive while a branch attracts: their values, and bounds on them.

use super::manifold::{Manifold, Point, blurred, call};
use super::report::Trouble;
use crate::model::equations::Inputs;
use crate::model::prepared::Widened;
use crate::model::reduced::limit::{Limit, Loss};
use crate::scalar::functions::Unary;
use crate::scalar::interval::Interval;
use crate::storage::{Array, Length};

/// No unknown comes near this, and its powers are floats.
const WIDEST: f64 = 1e30;

/// Inputs whose functions level off instead of overflowing, which would leave no bound on either side.
struct Saturating<I>(I);

impl<I: Inputs<Interval<f64>>> Inputs<Interval<f64>> for Saturating<I> {
    #[cfg_attr(optimised, inline(always))]
    fn number(&self, value: f64) -> Interval<f64> {
        self.0.number(value)
    }

    #[cfg_attr(optimised, inline(always))]
    fn parameter(&self, index: usize) -> Interval<f64> {
        self.0.parameter(index)
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> Interval<f64> {
        self.0.constant(index)
    }

    #[cfg_attr(optimised, inline(always))]
    fn table(&self, _: usize, _: Interval<f64>, _: usize) -> Interval<f64> {
        self.number(f64::NAN)
    }

    #[cfg_attr(optimised, inline(always))]
    fn unary<F: Unary>(&self, x: Interval<f64>) -> Interval<f64> {
        let Interval { low, high } = self.0.unary::<F>(x);
        Interval { low: low.clamp(-WIDEST, WIDEST), high: high.clamp(-WIDEST, WIDEST) }
    }
}

pub type Signals<L, T = f64> = Array<<L as Limit>::Signals, T>;

impl<L: Limit> Manifold<L> {
    pub const HAS_LARGE_BLOCKS: bool = L::LAYOUT.formulas < L::Signals::LEN;

    /// Whether a signal's zero is a fold, which a run approaches by steps of its own.
    #[cfg_attr(optimised, inline(always))]
    pub fn can_fold(&self, signal: usize) -> bool {
        matches!(L::LAYOUT.signal(signal).loss, Loss::Fold | Loss::Impasse)
            && !self.is_delayed(signal)
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn is_delayed(&self, signal: usize) -> bool {
        !L::LAYOUT.levels.is_empty() && self.sides[signal] != 0.0
    }

    /// The signals, but for the margins of large blocks.
    #[cfg_attr(optimised, inline(always))]
    pub fn determinants(&mut self, t: f64, u: &[f64], out: &mut Signals<L>) {
        call!(self, signals, t, u, out);
        if const { Self::HAS_LARGE_BLOCKS } {
            self.large_determinants(t, u, out);
        }
        (0..out.len()).for_each(|signal| out[signal] *= self.signs[signal]);
        // On an invariant branch the solution stays until it has undone all its decay.
        for level in L::LAYOUT.levels().filter(|level| self.is_delayed(level.signal)) {
            let depth = if self.sides[level.signal].is_finite() { u[level.depth] } else { 1.0 };
            out[level.signal] = out[level.signal].max(depth);
        }
    }

    #[inline]
    pub fn signals(&mut self, t: f64, u: &[f64], out: &mut Signals<L>) {
        self.determinants(t, u, out);
        if const { Self::HAS_LARGE_BLOCKS } {
            self.large_margins(false, out);
        }
        if self.allows_neutral {
            let bounds = self.blurred_signals(t, u);
            for signal in
                (0..L::LAYOUT.formulas).filter(|&own| L::LAYOUT.signal(own).loss == Loss::Hopf)
            {
                out[signal] = out[signal].max(bounds[signal].high) + f64::MIN_POSITIVE;
            }
        }
    }

    /// Bounds on those with formulas over a box.
    #[inline]
    pub fn bound(
        &self,
        t: Interval<f64>,
        u: &[Interval<f64>],
        out: &mut Signals<L, Interval<f64>>,
    ) {
        call!(self, signals, t, u, out);
        for (bounds, _) in out.iter_mut().zip(&*self.signs).filter(|own| *own.1 < 0.0) {
            *bounds = -*bounds;
        }
        for level in L::LAYOUT.levels().filter(|level| self.is_delayed(level.signal)) {
            let depth = if self.sides[level.signal].is_finite() { u[level.depth].low } else { 1.0 };
            out[level.signal].low = out[level.signal].low.max(depth);
        }
    }

    pub fn blurred_signals(&self, t: f64, u: &[f64]) -> Signals<L, Interval<f64>> {
        let (point, mut bounds): (Point<L, _>, _) =
            (blurred(u), Array::filled(Interval::point(f64::NAN)));
        self.bound(Interval::point(t), &point, &mut bounds);
        bounds
    }

    /// Whether no signal can be zero at any point, as where each nonlinear term is a diode's exponential.
    #[inline]
    pub fn holds_everywhere(&self) -> bool {
        let (all, mut bounds) = (
            Interval { low: -WIDEST, high: WIDEST },
            Signals::<L, _>::filled(Interval::point(f64::NAN)),
        );
        let (inputs, scratch) = (
            Saturating(Widened(&self.limit.prepared, all)),
            &mut Array::<L::Scratch, _>::filled(all),
        );
        L::signals(&inputs, all, &Point::<L, _>::filled(all), &mut bounds, scratch);
        bounds.iter().all(|bounds| bounds.low > 0.0 || bounds.high < 0.0)
    }

    /// Whether rounding cannot make a signal zero.
    pub fn is_clear_of_zero(&self, t: f64, u: &[f64], signal: usize) -> bool {
        let low = self.blurred_signals(t, u)[signal].low;
        low > 0.0 || low.is_nan()
    }

    /// Takes a point as the start of a branch, and writes its signals. Gives the first that does not
    /// hold there, with the reason.
    #[inline]
    pub fn check_branch(
        &mut self,
        t: f64,
        u: &[f64],
        out: &mut Signals<L>,
    ) -> Option<(Trouble, usize)> {
        self.signs.fill(1.0);
        self.signals(t, u, out);
        for signal in 0..out.len() {
            let (loss, is_large) = (L::LAYOUT.signal(signal).loss, signal >= L::LAYOUT.formulas);
            if out[signal] < 0.0
                && (matches!(loss, Loss::Impasse | Loss::Regularity)
                    || is_large && loss != Loss::Hopf)
            {
                (self.signs[signal], out[signal]) = (-1.0, -out[signal]);
            }
        }
        if const { Self::HAS_LARGE_BLOCKS } {
            self.large_margins(true, out);
        }
        let bounds = self.blurred_signals(t, u);
        (0..out.len()).find_map(|signal| {
            let (value, loss) = (out[signal], L::LAYOUT.signal(signal).loss);
            let is_zero = value == 0.0 || (bounds[signal].low <= 0.0 && bounds[signal].high >= 0.0);
            let trouble = match loss {
                _ if value > 0.0 && (!is_zero || self.is_delayed(signal)) => return None,
                Loss::Hopf if value > 0.0 && self.allows_neutral => return None,
                Loss::Hopf if value.is_nan() && signal >= L::LAYOUT.formulas => Trouble::TooLarge,
                _ if value.is_nan() => Trouble::NotFinite,
                Loss::Hopf if is_zero => Trouble::Neutral,
                Loss::Fold | Loss::Impasse | Loss::Roots if is_zero => Trouble::StartsAtFold,
                _ if is_zero => Trouble::Singular,
                Loss::Roots => Trouble::Restless,
                _ => Trouble::Repels,
            };
            Some((trouble, signal))
        })
    }
}
