//! Radau's heuristic constants. They were fitted to the work for a given error over unlike
//! problems, each with varied parameters and tolerances; the optimum is flat, so none of them is delicate.

use crate::linear::pattern::Pattern;
use crate::model::system::Dynamics;
use crate::scalar::Lanes;
use crate::scalar::functions::Sqrt;
use crate::scalar::rough::{exp2, log2};
use crate::step::STRETCH;
use crate::step::newton::StoppingRule;
use crate::storage::Length;

/// The contraction rate assumed before one is measured, in a step at most the factor below as long
/// as the last in which one was.
pub const FIRST_RATE: f64 = 0.25;
pub const TRUSTED_GROWTH: f64 = 2.0;
/// Measured rates count as at least this. One iteration wipes out the linear part of the
/// prediction's error, so the first ratios promise more than the rest will keep.
const LEAST_RATE: f64 = 0.07;
/// Steps are kept short enough for this rate.
pub const HIGHEST_RATE: f64 = 0.22;
/// A step that converged shrinks by no more than this for the sake of its rate.
const LEAST_FACTOR_FOR_RATE: f64 = 0.55;
/// The error that Newton's method may leave with 3, 5 and 7 stages, in tolerances. Higher orders err
/// less at the end of a step for the same estimate, and are worth iterating further.
const GOALS: [f64; 3] = [0.1, 0.015, 0.003];
/// In a mechanism what Newton's method leaves has the same sign in every swing, and adds up. A goal that is so
/// much lower costs a tenth more time, and gives the pendulum a tenth of the error.
const LOWERED_GOAL: f64 = 0.1;
/// The limit on iterations is the number of stages plus this: a dearer step deserves more patience.
const EXTRA_ITERATIONS: usize = 4;

/// The last step's polynomial is not continued over more than this many of its lengths.
pub const LONGEST_EXTRAPOLATION: f64 = 60.0;
/// A prediction loses this fraction of the polynomial's highest degree for each of the last step's
/// lengths that it covers. Each lower degree loses less by the factor below.
pub const DAMPING: f64 = 0.3;
pub const DAMPING_DECAY: f64 = 0.22;

/// Below these values of `rtol` a run starts with 5 and with 7 stages.
const ORDER_THRESHOLDS: [f64; 2] = [2e-3, 4e-6];

/// The estimate overstates the error between the nodes by about two.
const DENSE_ERROR_SCALE: f64 = 0.5;
/// The error at the end of a step is of far higher order than that between the nodes. So a run that
/// keeps only its end scales the estimate by this, times this power of `rtol` over the loosest.
const END_ERROR_SCALE: f64 = 0.3;
const END_ERROR_POWER: f64 = 0.12;
const LOOSEST_RTOL: f64 = 0.01;
/// Stiff unknowns lack that higher order, but they forget their errors. So the steps of such a run
/// halve towards its end, until the last is this fraction of a usual one. That does not pay in a run
/// of fewer than this many steps.
const LAST_STEP_FRACTION: f64 = 0.3;
const FEWEST_STEPS_TO_SHORTEN: f64 = 5.0;

/// The weight of the defect at the start of a step in the error between the nodes. Where the
/// right-hand side jumps, the defect can be small by chance, so it counts for more.
const SMOOTH_DEFECT_WEIGHT: f64 = 0.25;
const JUMPING_DEFECT_WEIGHT: f64 = 2.0;

/// A first step with a smaller error than this has no layer to speak of.
pub const LEAST_LAYER: f64 = 0.3;
/// The time after a step damps its error by so many solves for each of its lengths, up to the most. Twice as many
/// would be nearer the truth, but the steps that follow are not exact either.
const DAMPINGS_PER_STEP: f64 = 2.0;
const MOST_DAMPINGS: f64 = 5.0;

/// For a step that ends so many of its lengths before anyone looks.
#[cfg_attr(optimised, inline(always))]
pub fn dampings<L: Lanes>(steps_unseen: L) -> L {
    // The last term keeps rounding from deciding where steps divide a span evenly.
    let one = steps_unseen.number(1.0);
    steps_unseen
        .mul_plus(one.number(DAMPINGS_PER_STEP), one.number(1.0 + 1e-6))
        .larger(one)
        .smaller(one.number(MOST_DAMPINGS))
}

/// Factors are kept, with their Jacobian and the step size, while the iteration has less than some rate, and the step
/// would change by a factor within some range. Each kept step costs another iteration or so. So the first limits are
/// for a factorisation with at least so many multiplications for each entry, and the second for a lowered model.
const COSTLY_UPDATES_PER_ENTRY: usize = 16;
const KEEPING_COSTLY: Keeping = Keeping { rate: 0.06, factors: 0.9..1.6 };
const KEEPING_LOWERED: Keeping = Keeping { rate: 0.03, factors: 0.9..1.25 };

pub struct Keeping {
    pub rate: f64,
    pub factors: core::ops::Range<f64>,
}

/// `None` if each step has fresh factors.
pub const fn keeping<Y: Dynamics>() -> Option<Keeping> {
    if Y::HIDDEN.is_any() && !Y::Pattern::UNROLLED {
        Some(KEEPING_LOWERED)
    } else if Y::Pattern::UPDATES > COSTLY_UPDATES_PER_ENTRY * <Y::Pattern as Pattern>::Places::LEN
    {
        Some(KEEPING_COSTLY)
    } else {
        None
    }
}

/// The largest factor for the next step, when the rate may grow by the factor `margin`. The rate
/// often rises faster than the step, so only a part of the margin is used.
#[cfg_attr(optimised, inline(always))]
pub fn factor_for_rate<L: Lanes>(margin: L) -> L {
    margin.smaller(margin.unary::<Sqrt>()).larger(margin.number(LEAST_FACTOR_FOR_RATE))
}

#[cfg_attr(optimised, inline(always))]
pub const fn stopping_rule(stages: usize, is_lowered: bool) -> StoppingRule {
    let goal = GOALS[stages / 2 - 1] * if is_lowered { LOWERED_GOAL } else { 1.0 };
    let limit = stages + EXTRA_ITERATIONS + is_lowered as usize;
    StoppingRule { goal, limit, least_rate: LEAST_RATE }
}

#[cfg_attr(optimised, inline(always))]
pub const fn start_defect_weight(jumps: bool) -> f64 {
    if jumps { JUMPING_DEFECT_WEIGHT } else { SMOOTH_DEFECT_WEIGHT }
}

pub fn stages_for(rtol: f64) -> usize {
    stages_by(ORDER_THRESHOLDS, rtol)
}

fn stages_by([five, seven]: [f64; 2], rtol: f64) -> usize {
    3 + 2 * usize::from(rtol < five) + 2 * usize::from(rtol < seven)
}

/// Multiplies the estimate of the error.
pub fn error_scale(rtol: f64, is_dense: bool) -> f64 {
    if is_dense {
        return DENSE_ERROR_SCALE;
    }
    END_ERROR_SCALE * exp2(END_ERROR_POWER * log2(rtol * (1.0 / LOOSEST_RTOL))).min(1.0)
}

/// See [`crate::step::Core::longest_last_step`]; the run has taken so many `steps`.
#[cfg_attr(optimised, inline(always))]
pub fn longest_last_step<L: Lanes>(is_dense: bool, steps: L) -> L {
    let fewest = if is_dense { f64::INFINITY } else { FEWEST_STEPS_TO_SHORTEN };
    let has_few = steps.less(steps.number(fewest));
    L::select(has_few, steps.number(STRETCH), steps.number(LAST_STEP_FRACTION))
}

/// For batches. A single run gets its stages side by side at little cost; here a lane pays in full
/// for each stage and each iteration, so orders are lower and rates faster.
#[cfg(feature = "std")]
pub mod in_lanes {
    use super::StoppingRule;

    /// The first step is shorter than a single run's by this factor: a lane that needs a third
    /// iteration there makes all pay for it.
    pub const FIRST_STEP: f64 = 0.4;
    /// Lanes have no probe, so the defect at the start counts for this much more.
    pub const CAUTION: f64 = 1.5;
    /// Most lanes converge within this many, and the rest go on in the next attempt.
    pub const ITERATIONS_PER_ATTEMPT: usize = 3;
    /// These four mean what their namesakes above do.
    pub const HIGHEST_RATE: f64 = 0.12;
    const LEAST_RATE: f64 = 0.1;
    const GOALS: [f64; 3] = [0.06, 0.015, 0.003];
    const ORDER_THRESHOLDS: [f64; 2] = [2e-4, 1e-10];

    pub const fn stopping_rule(stages: usize) -> StoppingRule {
        let goal = GOALS[stages / 2 - 1];
        StoppingRule { goal, least_rate: LEAST_RATE, ..super::stopping_rule(stages, false) }
    }

    pub fn stages_for(rtol: f64) -> usize {
        super::stages_by(ORDER_THRESHOLDS, rtol)
    }
}
