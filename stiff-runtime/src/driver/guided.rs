//! Steps of a system that guides the run: one whose equations hold only along a branch that may end.

use super::{Driver, Listener, Pending};
use crate::base::{Error, ErrorKind, Step, Time};
use crate::model::system::{Course, Dynamics, Proposal, Run, System, Trajectory};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::step::{Core, Ends, Workspace, acceptance};

/// The unknowns at a fraction of the last step, whether the method took it, the driver or the system.
#[cfg_attr(optimised, inline(always))]
pub fn interpolate<Y: System>(
    core: &mut impl Core<Y>,
    work: &mut Workspace<Y>,
    fraction: f64,
    out: &mut [Y::Real],
) {
    if Y::IS_GUIDED && work.system.took_own_step() {
        work.system.within_own_step(fraction, out);
    } else {
        LastStep { core, ends: work.ends(), is_bridged: work.is_bridged }.at(fraction, out);
    }
}

struct LastStep<'a, Y: Dynamics, C> {
    core: &'a mut C,
    ends: Ends<'a, Y>,
    is_bridged: bool,
}

impl<Y: Dynamics, C: Core<Y>> Trajectory<Y::Real> for LastStep<'_, Y, C> {
    #[cfg_attr(optimised, inline(always))]
    fn at(&mut self, fraction: f64, out: &mut [Y::Real]) {
        let Ends { start, end } = self.ends;
        if Y::IS_WATCHED && self.is_bridged {
            (0..out.len())
                .for_each(|i| out[i] = start[i] + Y::Real::of(fraction) * (end[i] - start[i]));
        } else {
            self.core.interpolate(Ends { start, end }, fraction, out);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(&mut self, out: &mut [Interval<Y::Real>]) -> bool {
        !self.is_bridged && self.core.bound(Ends { ..self.ends }, 0, out)
    }
}

/// The system, apart from what it may see of the run and from the ends of the last step.
#[cfg_attr(optimised, inline(always))]
pub fn parts<Y: System>(
    work: &mut Workspace<Y>,
    time: Time,
    direction: f64,
) -> (&mut Y, Run<'_, Y>, Ends<'_, Y>) {
    let Workspace { system, state, previous, candidate, tolerances, weights, is_fixed, .. } = work;
    let (weights, rtol) = (&weights.direct, tolerances.tightest);
    let run = Run { time, state, weights, previous, rtol, direction, is_fixed: *is_fixed };
    (system, run, Ends { start: previous, end: candidate })
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// The next accepted step, or `None` if the state of a guided system has jumped instead.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn next_step(
        &mut self,
        stop: f64,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Option<Step>, Error> {
        if const { Y::IS_GUIDED } {
            self.guided_step(stop, target, listener)
        } else {
            self.accepted_step(stop, target).map(Some)
        }
    }

    /// Each pass but a restart counts as an attempt, so the step limit bounds the loop.
    #[cfg_attr(optimised, inline(always))]
    fn guided_step(
        &mut self,
        stop: f64,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Option<Step>, Error> {
        loop {
            self.check_step_limit(self.step_size, None)?;
            let longest_size = self.limits.fixed_step_size.unwrap_or(self.limits.max_step_size);
            let size = if self.work.is_fixed {
                longest_size
            } else {
                self.step_size.smaller(longest_size)
            };
            let (system, run, _) = parts(&mut self.work, self.time, self.direction);
            let follows_own_step = system.took_own_step();
            match system.steer(run, Proposal { size, longest_size, stop })? {
                Course::Step { stop, longest } => {
                    if follows_own_step {
                        self.pending = Pending::Restart;
                        self.prepare(target, listener)?;
                    }
                    if longest < self.step_size {
                        self.step_size = longest;
                    }
                    match self.accepted_step(stop, target) {
                        Ok(step) if self.keeps(&step) => return Ok(Some(step)),
                        Ok(_) => {}
                        Err(error) if error.kind() == ErrorKind::StepLimit => return Err(error),
                        Err(error) => {
                            let (system, run, _) = parts(&mut self.work, self.time, self.direction);
                            system.recover(run, error)?;
                        }
                    }
                }
                Course::OwnStep(step) => {
                    let work = &mut self.work;
                    work.previous.clone_from(&work.state);
                    work.system.within_own_step(1.0, &mut work.candidate);
                    work.state.clone_from(&work.candidate);
                    work.weigh_state();
                    work.stats.accepted_steps += 1;
                    (self.time, self.last_step, work.is_bridged) = (step.end, Some(step), false);
                    return Ok(Some(step));
                }
                Course::Restart => {
                    self.pending = Pending::Restart;
                    listener.restarted(self)?;
                }
                Course::Jump => {
                    self.watcher.release(&mut self.work.system);
                    self.pending =
                        if self.is_watching() { Pending::Branches } else { Pending::Restart };
                    (self.last_step, self.step_size, self.has_jumped) = (None, 0.0, true);
                    self.work.stats.events += 1;
                    return listener.jumped(self).map(|()| None);
                }
            }
            self.prepare(target, listener)?;
        }
    }

    /// Shows the system a step that the method has accepted, and takes it back if need be.
    #[cfg_attr(optimised, inline(always))]
    fn keeps(&mut self, step: &Step) -> bool {
        let is_bridged = self.work.is_bridged;
        let (system, run, ends) = parts(&mut self.work, self.time, self.direction);
        let factor = system.review(run, step, LastStep { core: &mut self.core, ends, is_bridged });
        factor.map(|factor| self.take_back(step, factor * step.size.abs())).is_none()
    }

    /// The `error` of the last attempt, with that of the variables that are no unknowns.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn magnified(&mut self, step: &Step, error: f64) -> f64 {
        let work = &mut self.work;
        if const { !Y::IS_GUIDED } || work.is_fixed {
            return error;
        }
        let norm = acceptance::error_norm(
            &work.error,
            &work.candidate,
            [&work.weights, &work.candidate_weights],
        );
        error
            * work.system.magnification(
                step.end.rounded,
                [&work.candidate, &work.error],
                norm.get(),
            )
    }

    /// Restarts the method, on differentiated constraints if it takes no others.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn restart_core(&mut self, t: f64) -> Result<(), Error> {
        let (core, work) = (&mut self.core, &mut self.work);
        let mut outcome = core.restart(work, t);
        if const { Y::IS_GUIDED } && outcome.is_err() && work.system.differentiate_constraints() {
            work.system.read_mass(t, &work.state, &mut work.mass)?;
            work.system.rhs(t, &work.state, &mut work.previous);
            outcome = core.restart(work, t);
        }
        outcome
    }
}
