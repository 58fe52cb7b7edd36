//! A guard against steps that damp a mode which really grows.
//!
//! An implicit step much longer than `1/λ` damps a mode whatever the sign of `λ`, and error control
//! does not object while the mode is below its tolerance. The signs of the step's pivots hint at such
//! a mode. A [`search`] then measures it, and the steps are kept short until error control sees it.

mod search;

use super::Driver;
use crate::base::Step;
use crate::model::system::System;
use crate::scalar::Lanes;
use crate::step::Core;

/// A mode's rate times the step size is kept at `rtol^(1/order)`, but within this range: a method's
/// error constants are small, and beyond it the growth is no longer followed well.
const REACH: [f64; 2] = [0.05, 0.5];
/// A step may be this much longer than that before it is rejected.
const LEEWAY: f64 = 2.0;
/// Error control sees a mode of more tolerances than this, in a step up to this many of its time constants.
const VISIBLE: f64 = 100.0;
const LONGEST_VISIBLE: f64 = 10.0;
/// An unknown whose own slope amplifies it by less than this in a step raises no alarm.
const LEAST_GAIN: f64 = 0.05;
/// Nor does one that changes by more tolerances than this, since error control sees it.
const UNSEEN_CHANGE: f64 = 1.0;
/// How many steps lie between two looks at a mode that grows, and at most between two false alarms.
const STEPS_PER_REVIEW: usize = 8;
/// A step this much longer than that of the last look is looked at at once.
const MUCH_LONGER: f64 = 4.0;

/// Only a step of this many time constants tells an offset from a bend. A mode that shows later than
/// that in a run may have begun to grow after its start, and is always followed.
const TELLING_STEP: f64 = 30.0;

/// Whether the run began on a curved unstable branch. Short steps would leave it by their own errors.
#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Unknown,
    /// A longer step is being tried, to tell.
    OnTrial,
    On,
    Off,
}

#[derive(Clone, Copy)]
pub struct GrowthGuard {
    branch: Branch,
    /// The longest step, while a mode grows unseen.
    pub longest: f64,
    /// The size of its eigenvalue.
    rate: f64,
    /// How many pivots have an unusual sign however short the step.
    usual_signs: usize,
    /// The number of negative pivots when the signs last gave no hint, the steps since, and their
    /// size then. While it stays the same they are read only now and then.
    quiet_negatives: Option<usize>,
    quiet_steps: usize,
    quiet_size: f64,
    /// How many steps go by before the next look, and how many did before the last.
    wait: usize,
    last_wait: usize,
    last_size: f64,
}

impl GrowthGuard {
    pub const NEW: Self = Self {
        branch: Branch::Unknown,
        longest: f64::INFINITY,
        rate: 0.0,
        usual_signs: 0,
        quiet_negatives: None,
        quiet_steps: 0,
        quiet_size: 0.0,
        wait: 0,
        last_wait: 0,
        last_size: 0.0,
    };

    #[cfg(feature = "std")]
    pub fn is_quiet(&self) -> bool {
        self.rate == 0.0 && !matches!(self.branch, Branch::On | Branch::OnTrial)
    }

    /// The user has given another state.
    #[cfg_attr(optimised, inline(always))]
    pub fn forget_branch(&mut self) {
        if self.branch == Branch::On {
            *self = Self::NEW;
        }
    }
}

/// The lanes in which an unknown amplifies itself over the last attempt, of the signed `size`, by a
/// change that error control does not see.
#[cfg(feature = "std")]
#[cfg_attr(optimised, inline(always))]
pub fn amplifies_unseen<E: crate::model::Equations, L: Lanes<Real = E::Real>>(
    work: &crate::step::lanes::LaneWorkspace<E, L>,
    size: L,
) -> L::Mask {
    let (zero, mut any) = (size.number(0.0), size.less(size));
    for i in 0..work.state.len() {
        let pivot = crate::linear::row_of::<E::Pattern>(i).pivot;
        let (mass, change) = (work.mass[pivot], (work.candidate[i] - work.state[i]).magnitude());
        let amplifies =
            (mass * mass * size.number(LEAST_GAIN)).less(work.jacobian[pivot] * size * mass);
        any = any
            | (amplifies
                & zero.less(change)
                & change.less(work.weights.direct[i] * size.number(UNSEEN_CHANGE)));
    }
    any
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// The factor for another try, if the last attempt may have damped a growing mode.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn damped_growth(&mut self, step: &Step) -> Option<f64> {
        let (guard, negatives) = (&mut self.growth, self.core.negative_pivots());
        guard.quiet_steps += 1;
        let is_quiet = negatives.is_some()
            && negatives == guard.quiet_negatives
            && guard.quiet_steps < STEPS_PER_REVIEW
            && step.size.abs() < MUCH_LONGER * guard.quiet_size;
        if is_quiet { None } else { self.read_signs(step, negatives) }
    }

    #[inline(never)]
    fn read_signs(&mut self, step: &Step, negatives: Option<usize>) -> Option<f64> {
        let signs = self.core.unusual_signs(&self.work);
        // An oscillation can be damped by a step too short for its growth to change any sign. So small a
        // change means something only where the equations are exact to rounding.
        let is_unseen = |(_, change): (usize, f64)| 0.0 < change && change < UNSEEN_CHANGE;
        let is_alarmed = signs > self.growth.usual_signs
            || (Y::FINDS_SCALES
                && search::self_amplifying(&self.work, step, LEAST_GAIN).any(is_unseen));
        let is_quiet = !is_alarmed && self.growth.rate == 0.0;
        self.growth.quiet_size = step.size.abs();
        self.growth.usual_signs = self.growth.usual_signs.min(signs);
        (self.growth.quiet_negatives, self.growth.quiet_steps) =
            (negatives.filter(|_| is_quiet), 0);
        if is_quiet { None } else { self.review_growth(step, is_alarmed) }
    }

    #[cold]
    #[inline(never)]
    fn review_growth(&mut self, step: &Step, is_alarmed: bool) -> Option<f64> {
        let (guard, size) = (&mut self.growth, step.size.abs());
        guard.wait = guard.wait.saturating_sub(1);
        let is_due = guard.wait == 0
            || guard.branch == Branch::OnTrial
            || (is_alarmed && size > MUCH_LONGER * guard.last_size);
        if !is_due {
            return None;
        }
        let slowest =
            if guard.rate > 0.0 { (2.0 * guard.rate).smaller(1.0 / size) } else { 1.0 / size };
        let is_open = matches!(guard.branch, Branch::Unknown | Branch::OnTrial);
        let mode = search::fastest_mode(
            &mut self.work,
            step,
            (slowest, guard.rate > 0.0),
            &mut guard.usual_signs,
            is_open,
        );
        let mut unseen =
            mode.filter(|mode| mode.size < VISIBLE || mode.rate * size > LONGEST_VISIBLE);
        let age = self.time.since(self.last_restart).abs();
        guard.branch = match (guard.branch, mode) {
            (Branch::Unknown, None) | (Branch::On, Some(_)) => guard.branch,
            (_, Some(mode)) if !mode.may_be_bend || mode.rate * age > TELLING_STEP => Branch::Off,
            (_, Some(mode)) if mode.rate * size >= TELLING_STEP => Branch::On,
            (Branch::Unknown, Some(mode)) => {
                guard.branch = Branch::OnTrial;
                return Some(LEEWAY * TELLING_STEP / (mode.rate * size));
            }
            _ => Branch::Off,
        };
        unseen.take_if(|_| guard.branch == Branch::On);
        guard.rate = unseen.map_or(0.0, |mode| mode.rate);

        let exponent = 1.0 / self.core.error_order() as f64;
        let reach = libm::pow(self.work.tolerances.tightest, exponent).clamp(REACH[0], REACH[1]);
        guard.longest = reach / guard.rate;
        let longer_wait = (2 * guard.last_wait).clamp(1, STEPS_PER_REVIEW);
        guard.last_wait = if mode.is_some() { STEPS_PER_REVIEW } else { longer_wait };
        (guard.wait, guard.last_size) = (guard.last_wait, size.smaller(guard.longest));
        (size > LEEWAY * guard.longest).then(|| guard.longest / size)
    }
}
