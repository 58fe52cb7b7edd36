//! The choice of order and step size.

use super::history::Formula;
use super::{Bdf, HIGHEST_ORDER};
use crate::scalar::rough::{exp2, log2};

/// The logarithm of the error aimed at, in allowances.
const AIM: f64 = -2.0;
/// The logarithm of the most that a step may grow, by order. The formulas are stable only while
/// neighbouring steps are alike.
const MOST_GROWTH: [f64; HIGHEST_ORDER + 1] = [0.0, 2.5, 1.3, 0.8, 0.55, 0.4];
/// A held step size changes when its logarithm could gain this much or falls this much short, and
/// then goes a little further, as the trend tends to last.
const HELD_GAIN: f64 = 0.25;
const HELD_SHORTFALL: f64 = 0.15;
const HELD_LEAD: f64 = 0.05;
/// The gain, as a logarithm of the step size, that a change of order must promise.
const RELUCTANCE: f64 = 0.05;
/// A held step size changes rarely, so it may then grow this many times as much, as a logarithm.
const HELD_GROWTH: f64 = 2.5;
/// The past steps stay as they were, so the error answers a longer step only over several steps. This
/// fraction of the gain is taken at once.
const GAIN_FRACTION: f64 = 0.7;
/// The logarithms of the least factor after an accepted step, after a rejection, and after several.
const LEAST_AFTER_ACCEPTANCE: f64 = -1.0;
const LEAST_AFTER_REJECTION: f64 = -2.3;
const LEAST_AFTER_REJECTIONS: f64 = -3.3;
/// The order falls after this many rejections in a row. A rise of order bends the global error, which
/// a constraint may show in a smaller variable; falling back at once would repeat that without end.
const REJECTIONS_BEFORE_LOWERING: usize = 3;
/// Errors are kept within this factor of one, where the cheap logarithm and power hold.
const ERROR_RANGE: f64 = 1e30;
/// The first allowance is one at this `rtol`, and follows this power of it: about `1/k` for order 5.
const WHOLE_ALLOWANCE_RTOL: f64 = 1e-3;
const ALLOWANCE_POWER: f64 = 0.15;
/// The error constant is at least this fraction of that for equal steps.
const LEAST_CONSTANT_FRACTION: f64 = 0.7;

/// The error that one step may make at first, in tolerances. Errors of order `k + 1` in each step
/// sum to one of order `k`, so it shrinks with the tolerance.
pub fn first_allowance(rtol: f64) -> f64 {
    exp2(ALLOWANCE_POWER * log2(rtol / WHOLE_ALLOWANCE_RTOL))
}

/// The error of a step for each unit of its correction. It bounds that of the interpolant too. The
/// floor holds where a short step follows long ones because the solution is not smooth.
#[cfg_attr(optimised, inline(always))]
pub fn error_constant(formula: &Formula) -> f64 {
    let order = formula.order.min(HIGHEST_ORDER);
    (formula.spans[1] * formula.inverse_spans[order + 1])
        .max(LEAST_CONSTANT_FRACTION / (order + 1) as f64)
}

#[derive(Clone, Copy)]
pub struct Selection {
    pub order: usize,
    steps_at_order: usize,
    rejections: usize,
    /// For how many more steps the size may not grow.
    calm_steps: usize,
}

impl Selection {
    pub fn new(order: usize) -> Self {
        Self { order, steps_at_order: 0, rejections: 0, calm_steps: 0 }
    }

    /// Whether the estimates of the neighbouring orders are wanted after this step.
    #[cfg_attr(optimised, inline(always))]
    pub fn may_change(&self) -> bool {
        self.steps_at_order >= self.order
    }

    /// The factor for the next step size. `norm(j)` is that of difference `j` after the step, in
    /// allowances. With `holds`, the size changes only rarely and then by much.
    #[cfg_attr(optimised, inline(always))]
    pub fn accept(
        &mut self,
        options: &Bdf,
        holds: bool,
        formula: &Formula,
        norm: impl Fn(usize) -> f64,
    ) -> f64 {
        // The logarithm of the factor that an order would allow if all steps were like this one.
        let growth = |order: usize| {
            let evened = (2..=order + 1).fold(1.0, |product, j| {
                product * j as f64 * formula.spans[1] * formula.inverse_spans[j]
            });
            let error = norm(order + 1) * evened / (order + 1) as f64;
            (AIM - log2(error.clamp(1.0 / ERROR_RANGE, ERROR_RANGE))) / (order + 1) as f64
        };
        let (order, mut best) = (self.order, growth(self.order));
        if options.is_order_fixed {
            self.order = options.highest_order.min(order + 1);
        } else if self.may_change() {
            // Order 2 is as stable as order 1.
            let lower = if order > 2 { growth(order - 1) } else { f64::NEG_INFINITY };
            if lower > best {
                (self.order, best) = (order - 1, lower);
            } else if order < options.highest_order {
                let higher = growth(order + 1);
                if higher > best + RELUCTANCE {
                    (self.order, best) = (order + 1, higher);
                }
            }
        }
        self.steps_at_order = if self.order == order { self.steps_at_order + 1 } else { 0 };
        // Changes of the step size can be what causes the error, so a failure is followed by calm.
        self.calm_steps =
            if self.rejections > 0 { order + 1 } else { self.calm_steps.saturating_sub(1) };
        let most = if self.calm_steps > 0 { 0.0 } else { MOST_GROWTH[self.order] };
        self.rejections = 0;
        if holds {
            let is_content = best > -HELD_SHORTFALL && (best < HELD_GAIN || self.calm_steps > 0);
            if is_content && self.order == order {
                return 1.0;
            }
            self.calm_steps = self.order;
            return exp2(
                (best + best.signum() * HELD_LEAD)
                    .clamp(LEAST_AFTER_ACCEPTANCE, HELD_GROWTH * most),
            );
        }
        exp2(
            (if best > 0.0 { GAIN_FRACTION * best } else { best })
                .clamp(LEAST_AFTER_ACCEPTANCE, most),
        )
    }

    /// The factor for the next try. Repeated failures mean that the past misleads.
    pub fn reject(&mut self, error: f64) -> f64 {
        self.rejections += 1;
        let change = (AIM - log2(error.clamp(1.0, ERROR_RANGE))) / (self.order + 1) as f64;
        if self.rejections == 1 {
            return exp2(change.max(LEAST_AFTER_REJECTION));
        }
        if self.rejections > REJECTIONS_BEFORE_LOWERING {
            self.order = self.order.max(2) - 1;
        }
        self.steps_at_order = 0;
        exp2(change.clamp(LEAST_AFTER_REJECTIONS, LEAST_AFTER_ACCEPTANCE))
    }
}
