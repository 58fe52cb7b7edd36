//! Taking one accepted step.

use super::events::is_same_time;
use super::guided::interpolate;
use super::{Driver, Listener, Pending, Status, diagnosis, steepness};
use crate::error::{Error, ErrorKind};
use crate::method::{Core, Trouble};
use crate::model::system::{StateOf, System};
use crate::scalar::{Lanes, Real};
use crate::time::{Step, Time, coincide};
use bytemuck::Zeroable;

/// With no end in sight, steps stop growing here, so that time stays finite.
const LONGEST_FREE_STEP: f64 = 1e30;
/// A nonnegative variable may fall below zero by this share of its tolerance before it is raised.
pub const UNDERSHOOT: f64 = 0.01;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    pub(super) fn attempts(&self) -> usize {
        self.work.stats.accepted_steps + self.work.stats.rejected_steps
    }

    /// Whether the last step ended at a known discontinuity.
    #[cfg(feature = "std")]
    pub fn is_at_segment_end(&self) -> bool {
        self.pending == Pending::NewSegment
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

    /// Steps until `target` is reached or an event stops the run.
    #[inline]
    pub fn advance(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
        if !target.is_finite() {
            return Err(
                Error::invalid("the time to reach is {}; the span must be finite").with([target])
            );
        }
        self.begin_call(target)?;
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
        self.events
            .records
            .iter_mut()
            .for_each(|record| (record.is_due, record.has_fired) = (false, false));
        self.has_jumped = false;
        if self.time == Time::new(target) && self.pending != Pending::Entry {
            return Ok(Status::Reached);
        }
        self.prepare(target, listener)?;
        if self.time.rounded == target && self.pending != Pending::Nothing {
            self.time = Time::new(target);
            return Ok(Status::Reached);
        }
        self.step_and_fire(target, listener).map_err(|error| error.at(self.time.rounded))
    }

    #[inline(always)]
    fn step_and_fire(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Status, Error> {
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
        let step = if const { Y::IS_GUIDED } {
            let Some(step) = self.guided_step(stop, target, listener)? else {
                return Ok(Status::Stepped);
            };
            step
        } else {
            self.accepted_step(stop, target)?
        };
        let crossing = if Y::EVENTS.is_empty() { Ok(()) } else { self.cut_at_crossing(&step) };
        if Y::HAS_NONNEGATIVE {
            if self.work.system.clip(self.time.rounded, &mut self.work.state) {
                self.pending = self.pending.max(Pending::Restart);
            }
            self.work.weigh_state();
        }
        let is_at_stop = self.time == Time::new(stop);
        if Y::HAS_SWITCHES && is_at_stop && coincide(self.segment_end, stop) {
            self.pending = self.pending.max(Pending::NewSegment);
        }
        listener.stepped(self)?;
        crossing?;
        if !Y::EVENTS.is_empty() {
            if is_at_stop {
                self.events.mark_timed(stop);
            }
            if self.fire_due_events(listener)? {
                return Ok(Status::Stopped);
            }
        }
        Ok(if is_at_stop && stop == target { Status::Reached } else { Status::Stepped })
    }

    /// The next step towards `stop`. Two steps share the last stretch, so that no sliver is left.
    #[inline(always)]
    fn plan(&self, stop: f64) -> Step {
        let distance = Time::new(stop).since(self.time).abs();
        let wanted = self
            .limits
            .fixed_step_size
            .unwrap_or(self.step_size.smaller(self.limits.max_step_size));
        let reach = match self.limits.fixed_step_size {
            Some(_) => wanted * (1.0 + 1e-7),
            None => (self.core.longest_last_step(&self.work) * self.step_size)
                .smaller(self.limits.max_step_size * (1.0 + 1e-12)),
        };
        if distance <= reach {
            return Step {
                start: self.time,
                end: Time::new(stop),
                size: self.direction * distance,
            };
        }
        let size = self.direction
            * if self.work.is_fixed { wanted } else { wanted.smaller(0.5 * distance) };
        Step { start: self.time, end: self.time.plus(size), size }
    }

    #[inline(always)]
    pub(super) fn accepted_step(&mut self, stop: f64, target: f64) -> Result<Step, Error> {
        self.last_step = None;
        let (mut trouble, mut rejections) = (None, 0);
        if stop.is_infinite() {
            self.step_size = self.step_size.smaller(LONGEST_FREE_STEP);
        }
        let first_size = self.step_size;
        loop {
            let (step, t) = (self.plan(stop), self.time.rounded);
            let size = step.size.abs();
            if self.attempts() - self.attempts_at_call >= self.limits.max_steps {
                return Err(diagnosis::step_limit(
                    &mut self.work,
                    t,
                    self.limits.max_steps,
                    size,
                    trouble,
                ));
            }
            let outcome = self.core.attempt(&mut self.work, &step);
            trouble = outcome.err();

            let factor = match outcome {
                Ok(error) if error <= 1.0 || (self.work.is_fixed && !error.is_nan()) => {
                    let is_pinned = !self.work.is_fixed
                        && !Y::IS_GUIDED
                        && steepness::is_suspect(&self.work)
                        && size > 100.0 * self.shortest_step()
                        && steepness::was_pinned(
                            &mut self.work,
                            step.end.rounded,
                            step.size,
                            &mut self.steepness,
                        );
                    if self.work.is_fixed || !(is_pinned || self.undershoots()) {
                        self.commit(&step, error);
                        return Ok(step);
                    }
                    self.controller.fail();
                    if is_pinned { steepness::SHRINKAGE } else { 0.5 }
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
                    let factor = self.controller.reject(error, self.core.error_order());
                    self.core.reject(factor)
                }
                Err(Trouble::NoConvergence(factor)) => {
                    self.controller.fail();
                    factor
                }
                _ => {
                    self.controller.fail();
                    0.25
                }
            };
            self.work.stats.rejected_steps += 1;
            self.step_size = size * factor;
            rejections += 1;
            self.review_rejection(rejections, target, trouble)?;
            if Y::IS_GUIDED && self.work.system.is_lost() {
                return Err(Error::new(ErrorKind::Fold, "the step left the branch"));
            }
            if self.work.is_fixed || self.step_size < self.shortest_step() {
                self.step_size = 0.0;
                self.pending = self.pending.max(Pending::Restart);
                return Err(diagnosis::stuck(&mut self.work, t, size, trouble));
            }
        }
    }

    #[inline(always)]
    fn shortest_step(&self) -> f64 {
        let floor = if Y::Real::EPSILON < 1e-10 { 1e-290 } else { 1e-30 };
        (2.0 * f64::EPSILON * self.time.since(self.last_restart).abs()).larger(floor)
    }

    fn undershoots(&self) -> bool {
        let work = &self.work;
        let is_too_low =
            |i: usize| work.candidate[i].get() < -UNDERSHOOT * work.weights.direct[i].get();
        Y::HAS_NONNEGATIVE && work.system.nonnegative().any(is_too_low)
    }

    #[inline(always)]
    fn commit(&mut self, step: &Step, error: f64) {
        let (work, size) = (&mut self.work, step.size.abs());
        let proposal = self.controller.accept(size, error, self.core.error_order());
        work.previous.clone_from(&work.state);
        let factor = self.core.accept(work, step, proposal);
        work.state.clone_from(&work.candidate);
        work.weights.direct.clone_from(&work.candidate_weights.direct);
        work.weights.inverse.clone_from(&work.candidate_weights.inverse);
        work.stats.accepted_steps += 1;
        // A step that was cut short for a stop says nothing against the longer one.
        let was_cut = size < self.step_size && factor >= 1.0;
        self.step_size = if was_cut { self.step_size.larger(size * factor) } else { size * factor };
        (self.time, self.last_step) = (step.end, Some(*step));
        // Accepted steps shrink too, towards a singularity; at this length one must fail.
        self.step_size = self.step_size.larger(self.shortest_step());
    }

    /// The full state at a fraction of the last step.
    pub fn state_within(&mut self, step: &Step, fraction: f64) -> StateOf<Y> {
        let mut state = StateOf::<Y>::zeroed();
        if fraction == 1.0 {
            self.interpolated.clone_from(&self.work.candidate);
        } else {
            interpolate(&mut self.core, &mut self.work, step, fraction, &mut self.interpolated);
        }
        self.work.system.expand(step.at(fraction), &self.interpolated, Y::values_mut(&mut state));
        state
    }

    /// The full state at a time within the last step, as a user gets it.
    pub fn settled_state(&mut self, step: &Step, t: f64) -> Result<StateOf<Y>, Error> {
        let mut state = self.state_within(step, step.fraction_of(t).clamp(0.0, 1.0));
        // A guided system expands onto its branch.
        if !Y::IS_GUIDED {
            Y::settle(self.work.system.model(), t, Y::values_mut(&mut state))?;
        }
        Ok(state)
    }
}
