//! Steps of a system that guides the run: one whose equations hold only along a branch that may end.

use super::{Driver, Listener, Pending};
use crate::base::{Error, Step};
use crate::model::system::{Course, Proposal, Run, System, Verdict};
use crate::scalar::{Lanes, Real};
use crate::step::{Core, Ends, Workspace};

/// The unknowns at a fraction of the last step, whether the method took it or the system.
#[inline(always)]
pub fn interpolate<Y: System>(
    core: &mut impl Core<Y>,
    work: &mut Workspace<Y>,
    step: &Step,
    fraction: f64,
    out: &mut [Y::Real],
) {
    if Y::IS_WATCHED && work.is_bridged {
        let ends = work.previous.iter().zip(&*work.candidate);
        out.iter_mut()
            .zip(ends)
            .for_each(|(out, (&start, &end))| *out = start + Y::Real::of(fraction) * (end - start));
    } else if !(Y::IS_GUIDED && work.system.within_own_step(step.at(fraction), out)) {
        core.interpolate(work.ends(), fraction, out);
    }
}

/// The system, apart from what it may see of the run and from the ends of the last step.
#[inline(always)]
fn parts<Y: System>(work: &mut Workspace<Y>) -> (&mut Y, Run<'_, Y>, Ends<'_, Y>) {
    let Workspace { system, state, previous, candidate, tolerances, weights, is_fixed, .. } = work;
    let run = Run { state, tolerances, weights, is_fixed: *is_fixed };
    (system, run, Ends { start: previous, end: candidate })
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
            let proposal = Proposal { time: self.time, size, longest_size: longest, stop };
            let (system, mut run, _) = parts(&mut self.work);
            match system.steer(&mut run, proposal)? {
                Course::Step { stop } => match self.accepted_step(stop, target) {
                    Ok(step) if self.keeps(&step) => return Ok(Some(step)),
                    Err(error) if !self.work.system.is_lost() => return Err(error),
                    _ => {}
                },
                Course::OwnStep(step) => {
                    let work = &mut self.work;
                    work.previous.clone_from(&work.state);
                    work.system.within_own_step(step.end.rounded, &mut work.candidate);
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
        let (system, mut run, Ends { start, end }) = parts(&mut self.work);
        let interpolate = |fraction: f64, out: &mut [Y::Real]| {
            self.core.interpolate(Ends { start, end }, fraction, out);
        };
        match system.review(&mut run, step, interpolate) {
            Verdict::Keep { longest_next } => {
                self.step_size = self.step_size.smaller(longest_next);
                true
            }
            Verdict::Redo { factor } => {
                self.take_back(step, factor * size);
                self.pending = Pending::Restart;
                false
            }
        }
    }
}
