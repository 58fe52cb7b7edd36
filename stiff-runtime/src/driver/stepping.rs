//! Taking one accepted step.

use super::events::is_same_time;
use super::{Driver, Listener, Pending, Status, diagnosis};
use crate::base::time::coincide;
use crate::base::{Error, Step, Time};
use crate::model::system::System;
use crate::scalar::{Lanes, Real};
use crate::step::{Core, StepFailure, acceptance, can_skip_layers, steepness};

/// With no end in sight, steps stop growing here, so that time stays finite.
const LONGEST_FREE_STEP: f64 = 1e30;
/// No step is shorter than this in double and in single precision, so that its reciprocal times a
/// mass stays finite. A first guess keeps some distance from that.
pub(super) const SHORTEST_STEPS: [f64; 2] = [1e-290, 1e-30];
pub(super) const SHORTEST_FIRST_STEP: f64 = 1e-280;
/// Nor is it shorter than this many roundings of the time since the last restart.
const FEWEST_ROUNDINGS_IN_A_STEP: f64 = 2.0;
/// A fixed step grows by this factor to reach a stop, so that a rounded size leaves no sliver.
const FIXED_STRETCH: f64 = 1.0 + 1e-7;
/// A pinned step is kept if it is within this factor of the shortest, since none could resolve more.
const SHORTEST_PINNED_STEP: f64 = 100.0;

/// The size of a step that is fixed, or that a limit may shorten, and whether it reaches the stop.
#[inline(never)]
fn fit_to_limits(
    fixed: Option<f64>,
    distance: f64,
    wanted: f64,
    [stretch, longest]: [f64; 2],
) -> (f64, bool) {
    match fixed {
        Some(size) if distance <= size * FIXED_STRETCH => (distance, true),
        Some(size) => (size, false),
        None => acceptance::fit_to_stop(distance, wanted, stretch, longest),
    }
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    pub(super) fn attempts(&self) -> usize {
        self.work.stats.accepted_steps + self.work.stats.rejected_steps
    }

    /// Whether the last step ended at a known discontinuity.
    #[cfg(feature = "std")]
    pub fn is_at_segment_end(&self) -> bool {
        self.pending == Pending::NewSegment
    }

    /// Whether the next step will simply go on from the last.
    #[cfg(feature = "std")]
    pub fn is_undisturbed(&self) -> bool {
        self.pending == Pending::Nothing && !self.events.is_any_due()
    }

    /// Starts the count towards the step limit.
    pub fn begin_call(&mut self, target: f64) -> Result<(), Error> {
        self.attempts_at_call = self.attempts();
        self.set_checkpoint();
        if target.is_nan() {
            return Err(Error::invalid("the time to reach is NaN; give a number"));
        }
        Ok(())
    }

    /// The same, for a `target` that must be reached.
    #[inline]
    pub fn begin_span(&mut self, target: f64) -> Result<(), Error> {
        if !target.is_finite() {
            return Err(
                Error::invalid("the time to reach is {}; the span must be finite").with([target])
            );
        }
        self.begin_call(target)
    }

    /// Steps until `target` is reached or an event stops the run.
    #[inline]
    pub fn advance(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
        self.begin_span(target)?;
        loop {
            let status = self.step(target, listener)?;
            if status != Status::Stepped {
                return Ok(status);
            }
            listener.may_continue().map_err(|error| error.at(self.time.rounded))?;
        }
    }

    /// Takes one step towards `target`, which may be infinite, and fires the events at its end.
    #[inline(never)]
    pub fn step(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
        self.events.begin_step();
        self.has_jumped = false;
        let is_unread = Y::HAS_CONDITIONS && self.events.conditions.is_instant_stale;
        if self.time == Time::new(target) && self.pending != Pending::Entry && !is_unread {
            return Ok(Status::Reached);
        }
        self.prepare(target, listener)?;
        if Y::HAS_CONDITIONS
            && let Some(status) = self.review_conditions(target, listener)?
        {
            return Ok(status);
        }
        if self.time.rounded == target && self.pending != Pending::Nothing {
            self.time = Time::new(target);
            return Ok(Status::Reached);
        }
        self.step_and_fire(target, listener).map_err(|error| error.at(self.time.rounded))
    }

    #[cfg_attr(optimised, inline(always))]
    fn step_and_fire(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
        let stop = self.next_stop(target);
        let outcome = if const { Y::IS_WATCHED } {
            self.watched_step(stop, target, listener)?
        } else {
            self.next_step(stop, target, listener)?.map(|step| (step, 1.0))
        };
        let Some((step, reach)) = outcome else { return Ok(Status::Stepped) };
        let crossing = if const { Y::EVENTS.is_empty() } {
            Ok(())
        } else {
            self.cut_at_crossing(&step, reach)
        };
        let drift = if const { Y::HIDDEN.invariants.is_empty() } {
            Ok(())
        } else {
            self.remove_drift(&step)
        };
        if Y::HAS_NONNEGATIVE {
            if self.work.system.clip(self.time.rounded, &mut self.work.state, &self.work.mass) {
                self.pending = self.pending.max(Pending::Restart);
            }
            self.work.weigh_state();
        }
        let sizes = self.follow_sizes(&step);
        self.conclude([stop, target], crossing.and(drift).and(sizes), listener)
    }

    /// The nearest of `target`, a timed event and a known discontinuity.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn next_stop(&self, target: f64) -> f64 {
        let mut stop = target;
        if Y::HAS_SWITCHES || !Y::EVENTS.is_empty() {
            if self.direction * (stop - self.next_event) > 0.0
                && !is_same_time::<Y>(self.next_event, stop)
            {
                stop = self.next_event;
            }
            if self.direction * (stop - self.segment_end) > 0.0 && !coincide(self.segment_end, stop)
            {
                stop = self.segment_end;
            }
        }
        stop
    }

    /// Ends a step towards `stop`. Unless its `outcome` is an error, that fires the events.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn conclude(
        &mut self,
        [stop, target]: [f64; 2],
        outcome: Result<(), Error>,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
        let is_at_stop = self.time == Time::new(stop);
        let ends_segment = Y::HAS_SWITCHES && is_at_stop && coincide(self.segment_end, stop);
        if ends_segment {
            self.pending = self.pending.max(Pending::NewSegment);
        }
        listener.stepped(self)?;
        outcome?;
        if const { !Y::EVENTS.is_empty() } {
            // Once an event has fired, a time within rounding of it counts as past.
            if is_at_stop || self.events.is_any_due() {
                self.events.mark_timed(self.time.rounded);
            }
            if Y::HAS_CONDITIONS && ends_segment {
                self.arrive();
            }
            if self.fire_due_events(listener)? {
                return Ok(Status::Stopped);
            }
        }
        Ok(if is_at_stop && stop == target { Status::Reached } else { Status::Stepped })
    }

    /// The next step towards `stop`.
    #[cfg_attr(optimised, inline(always))]
    fn plan(&self, stop: f64) -> Step {
        let distance = Time::new(stop).since(self.time).abs();
        let longest = self.limits.max_step_size.smaller(self.growth.longest);
        let stretch = self.core.longest_last_step(&self.work);
        let is_free = !self.work.is_fixed
            && self.step_size * stretch.larger(2.0) < distance
            && self.step_size <= longest;
        // A step waits for its size. Behind a branch it can start before the limits are checked.
        let (size, is_last) = if is_free {
            (self.step_size, false)
        } else {
            fit_to_limits(self.limits.fixed_step_size, distance, self.step_size, [stretch, longest])
        };
        let size = size.copysign(self.direction);
        let end = if is_last { Time::new(stop) } else { self.time.plus(size) };
        Step { start: self.time, end, size }
    }

    /// Tries ever shorter steps towards `stop` until one is accepted.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn accepted_step(&mut self, stop: f64, target: f64) -> Result<Step, Error> {
        self.last_step = None;
        let (mut failure, mut rejections) = (None, 0);
        if stop.is_infinite() {
            self.step_size = self.step_size.smaller(LONGEST_FREE_STEP);
        }
        let first_size = self.step_size;
        if const { can_skip_layers::<Y>() && !Y::IS_GUIDED } {
            let is_unseen = self.wants_only_end && !self.work.is_fixed;
            self.work.first_look = if is_unseen { stop } else { f64::NAN };
        }
        loop {
            let (step, t) = (self.plan(stop), self.time.rounded);
            let size = step.size.abs();
            self.check_step_limit(size, failure)?;
            if const { !Y::HIDDEN.parents.is_empty() } {
                self.work.clock = [t, 1.0 / size];
                self.work.weigh_state();
            }
            let outcome =
                self.core.attempt(&mut self.work, &step).map(|error| self.magnified(&step, error));
            failure = outcome.err();

            let factor = match outcome {
                Ok(error) if error <= 1.0 || (self.work.is_fixed && !error.is_nan()) => {
                    let Some(factor) = self.objection(&step) else {
                        self.commit(&step, error);
                        return Ok(step);
                    };
                    factor
                }
                Ok(error)
                    if Y::JUMPS
                        && !Y::IDENTITY_MASS
                        && error.is_finite()
                        && self.has_crossed_a_jump(
                            size,
                            first_size.max((t - self.run_start).abs()),
                        ) =>
                {
                    self.commit(&step, 1.0);
                    self.pending = self.pending.max(Pending::Restart);
                    return Ok(step);
                }
                Ok(error) if !error.is_nan() => {
                    let order = self.core.error_order();
                    self.core.reject(self.controller.factor(size, error, order, false))
                }
                Err(StepFailure::NoConvergence(factor)) => factor,
                _ => acceptance::AFTER_BREAKDOWN,
            };
            self.controller.note_rejection(true);
            self.work.stats.rejected_steps += 1;
            self.step_size = size * factor;
            if self.opening.is_under_way {
                self.step_size = self.opening.next_try(self.step_size);
            }
            rejections += 1;
            self.review_rejection(rejections, target, failure)?;
            let is_stuck = self.work.is_fixed || self.step_size < self.shortest_step();
            if self.is_watching()
                && (is_stuck || self.scales.has_floor)
                && let Some(step) = self.bridge(stop)
            {
                return Ok(step);
            }
            if is_stuck && !self.restart_the_clock(size) {
                self.step_size = 0.0;
                self.pending = self.pending.max(Pending::Restart);
                return Err(diagnosis::stuck(&mut self.work, t, size, failure));
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn check_step_limit(
        &mut self,
        size: f64,
        failure: Option<StepFailure>,
    ) -> Result<(), Error> {
        if self.attempts() - self.attempts_at_call < self.limits.max_steps {
            return Ok(());
        }
        Err(diagnosis::step_limit(
            &mut self.work,
            self.time.rounded,
            self.limits.max_steps,
            size,
            failure,
        ))
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn shortest_step(&self) -> f64 {
        let elapsed = self.time.since(self.last_restart).abs();
        (FEWEST_ROUNDINGS_IN_A_STEP * f64::EPSILON * elapsed)
            .larger(SHORTEST_STEPS[usize::from(!Y::Real::IS_DOUBLE)])
    }

    /// The factor for another try, if a step with a small error must be rejected all the same.
    #[cfg_attr(optimised, inline(always))]
    fn objection(&mut self, step: &Step) -> Option<f64> {
        let can_shrink = step.size.abs() > SHORTEST_PINNED_STEP * self.shortest_step();
        if self.has_newcomers() && !self.work.is_fixed {
            return Some(1.0);
        }
        let work = &mut self.work;
        if work.is_fixed {
            None
        } else if can_shrink && work.was_pinned(&mut self.steepness, step) {
            Some(steepness::AFTER_PINNED)
        } else if Y::HAS_NONNEGATIVE
            && acceptance::undershoots(work.system.nonnegative(), &work.candidate, &work.weights)
        {
            Some(acceptance::AFTER_UNDERSHOOT)
        } else if can_shrink {
            self.damped_growth(step)
        } else {
            None
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn commit(&mut self, step: &Step, error: f64) {
        let (work, size) = (&mut self.work, step.size.abs());
        let proposal = self.controller.factor(size, error, self.core.error_order(), true);
        work.previous.clone_from(&work.state);
        let factor = self.core.accept(work, step, proposal);
        work.state.clone_from(&work.candidate);
        work.weights.direct.clone_from(&work.candidate_weights.direct);
        work.weights.inverse.clone_from(&work.candidate_weights.inverse);
        work.stats.accepted_steps += 1;
        self.opening.note_step(size);
        (self.time, self.last_step) = (step.end, Some(*step));
        let wanted = core::mem::replace(&mut self.step_size, size * factor);
        if size < wanted || self.step_size < self.shortest_step() {
            self.mend_step_size(size, factor, wanted);
        }
    }

    /// After a step that was cut short. Accepted steps also shrink towards a singularity, and at the
    /// shortest one must fail.
    #[inline(never)]
    fn mend_step_size(&mut self, size: f64, factor: f64, wanted: f64) {
        self.step_size =
            acceptance::size_after_acceptance(size, factor, wanted).larger(self.shortest_step());
    }

    /// Undoes an accepted step. The next is to have the given `size`.
    #[cold]
    pub(super) fn take_back(&mut self, step: &Step, size: f64) {
        let work = &mut self.work;
        work.state.clone_from(&work.previous);
        work.stats.accepted_steps -= 1;
        work.stats.rejected_steps += 1;
        (self.time, self.last_step, self.step_size) = (step.start, None, size);
        self.pending = self.pending.max(Pending::Resume);
    }
}
