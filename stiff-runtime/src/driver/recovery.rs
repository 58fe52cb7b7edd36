//! What the driver tries when shorter steps do not help.

use super::{Driver, diagnosis};
use crate::base::Error;
use crate::linear::pattern::Pattern;
use crate::model::system::System;
use crate::scalar::Real;
use crate::step::consistent::make_consistent;
use crate::step::{Core, StepFailure};
use crate::storage::rolled;

/// So many rejections in a row suggest that the start of the step is to blame, not its size.
const REJECTIONS_BEFORE_PROJECTING: usize = 4;
/// How many attempts lie between two looks at the pace.
const ATTEMPTS_PER_CHECKPOINT: usize = 2000;
/// Steps that follow a solution move some unknown by more tolerances than this.
const LEAST_USEFUL_MOVE: f64 = 100.0;
/// Smooth runs reject fewer than one attempt in this many.
const ATTEMPTS_PER_REJECTION: usize = 8;
/// A step across a jump is negligible below this fraction of `rtol` times the duration, or below the
/// fraction of the duration that time can still resolve well.
const NEGLIGIBLE_FRACTION: f64 = 0.01;
const RESOLVED_FRACTION: f64 = 1e-13;
/// Over such a step `M u` may change by this fraction of its tolerance.
const CHARGE_FRACTION: f64 = 0.1;

/// A state that has grown by this factor when the steps run out is blowing up.
const BLOW_UP: f64 = 1e9;
/// Times are the same if this fraction of the time elapsed lies between them.
const SAME_TIME_FRACTION: f64 = 1e-12;

/// The run when its pace was last looked at.
#[derive(Clone, Copy, Default)]
pub struct Checkpoint {
    time: f64,
    attempts: usize,
    rejected: usize,
    /// The longest step since then that came before a rejection, in tolerances.
    longest_move: f64,
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    pub(super) fn set_checkpoint(&mut self) {
        let (time, rejected) = (self.time.rounded, self.work.stats.rejected_steps);
        self.checkpoint =
            Checkpoint { time, attempts: self.attempts(), rejected, longest_move: 0.0 };
    }

    /// Called after each of a step's `rejections`.
    #[inline(never)]
    pub(super) fn review_rejection(
        &mut self,
        rejections: usize,
        target: f64,
        failure: Option<StepFailure>,
    ) -> Result<(), Error> {
        if rejections == 1 && self.checkpoint.longest_move <= LEAST_USEFUL_MOVE {
            let work = &mut self.work;
            rolled(work.state.len())
                .for_each(|i| self.interpolated[i] = work.state[i] - work.previous[i]);
            self.checkpoint.longest_move =
                self.checkpoint.longest_move.max(work.norm(&self.interpolated));
        }
        // A held branch may have no values beyond its switch.
        if matches!(failure, Some(StepFailure::NotFinite(_))) && self.is_watching() {
            self.watcher.release(&mut self.work.system);
        }
        let in_constraints = !Y::IDENTITY_MASS
            && !Y::IS_GUIDED
            && rejections.is_multiple_of(REJECTIONS_BEFORE_PROJECTING);
        let is_due =
            rejections.is_multiple_of(2) || self.work.stats.rejected_steps.is_power_of_two();
        if in_constraints || self.scales.are_found && is_due {
            self.review_rounding(self.step_size, in_constraints || self.scales.has_floor);
        }
        if !Y::IDENTITY_MASS && rejections == REJECTIONS_BEFORE_PROJECTING {
            self.project_again();
        }
        if self.attempts() - self.checkpoint.attempts >= ATTEMPTS_PER_CHECKPOINT {
            self.check_pace(target, failure)?;
        }
        Ok(())
    }

    /// A state that is off a steep constraint, though within tolerance, fails every step however short.
    #[cold]
    fn project_again(&mut self) {
        let (work, t) = (&mut self.work, self.time.rounded);
        self.interpolated.clone_from(&work.state);
        // If either fails, so will the next steps, and they say why.
        if make_consistent(work, t).is_ok() && *work.state != *self.interpolated {
            self.core.restart(work, t).ok();
        }
    }

    /// Counts time from here, if the steps have become too short beside the time that has passed; and
    /// tells whether it did. After a long induction that can be the real time scale. It is done only
    /// once at one time, since at a singularity the steps would shrink for ever.
    #[cold]
    pub(super) fn restart_the_clock(&mut self, size: f64) -> bool {
        let (t, elapsed) = (self.time.rounded, self.time.since(self.last_restart).abs());
        let largest =
            |values: &[Y::Real]| values.iter().fold(0.0, |all: f64, one| all.max(one.get().abs()));
        let first_size = largest(Y::values(&self.given));
        let blows_up = first_size > 0.0 && largest(&self.work.state) > BLOW_UP * first_size;
        if Y::IS_GUIDED
            || self.work.is_fixed
            || self.was_rescued_here()
            || blows_up
            || elapsed <= size
        {
            return false;
        }
        (self.last_rescue, self.last_restart) = (t, self.time);
        true
    }

    pub(super) fn was_rescued_here(&self) -> bool {
        let t = self.time.rounded;
        (t - self.last_rescue).abs() <= SAME_TIME_FRACTION * (t - self.run_start).abs()
    }

    /// Ends a run that fails often and gets nowhere, long before the step limit would.
    #[cold]
    fn check_pace(&mut self, target: f64, failure: Option<StepFailure>) -> Result<(), Error> {
        let (t, last) = (self.time.rounded, self.checkpoint);
        let attempts = self.attempts() - last.attempts;
        let fails_often =
            ATTEMPTS_PER_REJECTION * (self.work.stats.rejected_steps - last.rejected) > attempts;
        let needed = ((target - t) / (t - last.time)).abs() * attempts as f64;
        self.set_checkpoint();
        if !(fails_often
            && last.longest_move <= LEAST_USEFUL_MOVE
            && needed > self.limits.max_steps as f64)
        {
            return Ok(());
        }
        Err(match failure {
            None | Some(StepFailure::NoConvergence(_)) if Y::JUMPS => {
                diagnosis::chattering(&mut self.work, t, failure)
            }
            _ => diagnosis::stuck(&mut self.work, t, self.step_size, failure),
        })
    }

    /// Whether the last attempt, of length `size`, crossed a jump in a constraint and is good but for
    /// that: it is negligible against `duration`, and kept `M u` within tolerance. No polynomial
    /// follows such a jump, so its error never falls.
    #[cold]
    pub(super) fn has_crossed_a_jump(&self, size: f64, duration: f64) -> bool {
        let (work, mass) = (&self.work, &self.work.mass);
        let keeps_charge = |step: usize| {
            let (row, mut change, mut allowed) = (Y::Pattern::row(step), 0.0, 0.0);
            for (i, mass) in
                Y::Pattern::variables(row.start..row.end).zip(&mass[row.start..row.end])
            {
                change += mass.get() * (work.candidate[i] - work.state[i]).get();
                allowed += (mass.get() * work.weights.direct[i].get()).abs();
            }
            change.abs() <= CHARGE_FRACTION * allowed
        };
        size <= (NEGLIGIBLE_FRACTION * work.tolerances.tightest).max(RESOLVED_FRACTION) * duration
            && rolled(work.state.len()).all(keeps_charge)
    }
}
