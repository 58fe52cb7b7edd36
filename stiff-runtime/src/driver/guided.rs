//! Steps of a system that guides the run: one whose equations hold only along a branch that may end.

use super::{Driver, Listener, Pending};
use crate::error::Error;
use crate::method::{Core, Work};
use crate::model::system::{Course, System, Verdict};
use crate::scalar::Lanes;
use crate::time::Step;

/// The unknowns at a fraction of the last step, whether the method took it or the system leapt.
#[inline(always)]
pub fn interpolate<Y: System>(
    core: &mut impl Core<Y>,
    work: &mut Work<Y>,
    step: &Step,
    fraction: f64,
    out: &mut [Y::Real],
) {
    if !(Y::IS_GUIDED && work.system.within_leap(step.at(fraction), out)) {
        core.interpolate(work, fraction, out);
    }
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// The next step that the system agrees to, or `None` if its state jumped instead.
    ///
    /// Each pass but a restart counts as an attempt, so the step limit bounds the loop.
    pub(super) fn guided_step(
        &mut self,
        stop: f64,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Option<Step>, Error> {
        loop {
            let longest = self.limits.fixed_step_size.unwrap_or(self.limits.max_step_size);
            let size = if self.work.is_fixed { longest } else { self.step_size.smaller(longest) };
            match Y::steer(&mut self.work, self.time, [size, longest], stop)? {
                Course::Step { stop } => match self.accepted_step(stop, target) {
                    Ok(step) if self.keeps(&step) => return Ok(Some(step)),
                    Err(error) if !self.work.system.is_lost() => return Err(error),
                    _ => {}
                },
                Course::Leap(step) => {
                    let work = &mut self.work;
                    work.previous.clone_from(&work.state);
                    work.system.within_leap(step.end.rounded, &mut work.candidate);
                    work.state.clone_from(&work.candidate);
                    work.stats.accepted_steps += 1;
                    (self.time, self.last_step) = (step.end, Some(step));
                    self.pending = Pending::Restart;
                    return Ok(Some(step));
                }
                Course::Restart { has_shifted } => {
                    self.pending = Pending::Restart;
                    if has_shifted {
                        listener.restarted(self)?;
                    }
                }
                Course::Jump => {
                    (self.pending, self.last_step, self.step_size) = (Pending::Restart, None, 0.0);
                    self.has_jumped = true;
                    self.work.stats.events += 1;
                    return listener.jumped(self).map(|()| None);
                }
            }
            self.prepare(target, listener)?;
        }
    }

    /// Shows the system a step that the method has accepted, and takes it back if need be.
    fn keeps(&mut self, step: &Step) -> bool {
        let size = step.size.abs();
        match Y::review(&mut self.work, &mut self.core, step) {
            Verdict::Keep { longest_next } => {
                self.step_size = self.step_size.smaller(longest_next);
                true
            }
            Verdict::Redo { factor } => {
                let work = &mut self.work;
                work.state.clone_from(&work.previous);
                work.stats.accepted_steps -= 1;
                work.stats.rejected_steps += 1;
                (self.time, self.last_step, self.step_size) = (step.start, None, factor * size);
                self.pending = Pending::Restart;
                false
            }
        }
    }
}
