//! How a run reaches the end of its branch, and what it does there.

use super::approach::Ending;
use super::branch::Branch;
use super::form::Point;
use super::newton::Root;
use super::report::Trouble;
use super::watch::Pace;
use crate::base::{Error, Path, Step, Time};
use crate::model::system::Course;
use crate::scalar::first_not_finite;
use std::{sync::Arc, vec};

/// The approach to a fold begins once it lies within so many steps.
const STEPS_TO_FOLD: f64 = 8.0;

/// Where the run is and may go.
pub struct Way<'a> {
    pub time: Time,
    pub stop: f64,
    /// The size of the next step, and the longest allowed.
    pub size: f64,
    pub longest: f64,
    pub is_fixed: bool,
    /// Whether a state is one that the reduced model cannot stand for.
    pub is_barred: &'a dyn Fn(&[f64]) -> bool,
}

impl Way<'_> {
    /// The time to the stop, with its sign.
    #[inline]
    fn room(&self) -> f64 {
        if self.stop.is_finite() { Time::new(self.stop).since(self.time) } else { self.stop }
    }

    /// A step of the given length, or to the stop if that is nearer.
    #[inline]
    fn step(&self, length: f64) -> Step {
        let (start, room) = (self.time, self.room());
        if length >= room.abs() {
            return Step { start, end: Time::new(self.stop), size: room };
        }
        Step { start, end: start.plus(length.copysign(room)), size: length.copysign(room) }
    }
}

/// A stretch that the run covers along a path, and not with its method.
#[derive(Clone)]
pub struct Leap {
    pub path: Arc<Path>,
    step: Step,
    ending: Ending,
}

impl Branch {
    /// What to do in place of an ordinary step, if anything. `is_lost` tells of the last attempt.
    #[inline]
    pub fn steer(
        &mut self,
        way: &Way,
        is_lost: bool,
        pace: &mut Pace,
    ) -> Result<Option<Course>, Error> {
        pace.losses += u32::from(is_lost);
        let reach = way.room().abs().min(way.longest);
        if is_lost && way.is_fixed {
            let course = self.approach(way, reach, reach);
            return course
                .map(Some)
                .ok_or_else(|| self.form.report(Trouble::FixedStep, &self.anchor, 0));
        } else if is_lost && way.size <= pace.negligible(way.time.rounded) {
            return self.dead_end(way, pace).map(Some);
        }
        if let Some(distance) = pace.fold.take()
            && distance < reach.min(STEPS_TO_FOLD * way.size)
            && pace.declined.is_none_or(|last| distance < 0.2 * last)
        {
            let course = self.approach(way, distance, reach.min(4.0 * distance));
            pace.declined = course.is_none().then_some(distance);
            return Ok(course);
        }
        Ok(None)
    }

    #[inline]
    fn approach(&mut self, way: &Way, distance: f64, horizon: f64) -> Option<Course> {
        if self.order() > 0 {
            return None;
        }
        let (path, ending) =
            self.form.approach(&self.anchor, distance, horizon.copysign(way.room()))?;
        if path.nodes().any(way.is_barred) {
            return None;
        }
        let step = way.step(if ending.is_some() { path.duration() } else { horizon });
        Some(self.take_leap(path, step, ending))
    }

    #[inline]
    fn take_leap(&mut self, path: Path, step: Step, ending: Ending) -> Course {
        self.leap = Some(Leap { path: Arc::new(path.ending_at(step.end.rounded)), step, ending });
        Course::OwnStep(step)
    }

    /// Goes on from a leap, which an event may have cut short.
    #[inline]
    pub fn after_leap(
        &mut self,
        leap: &Leap,
        way: &Way,
        y: &[f64],
        pace: &mut Pace,
    ) -> Result<Course, Error> {
        let rest = leap.step.end.since(way.time);
        if rest * leap.step.size > 0.0 && rest * way.room() > 0.0 {
            let whole = Step { start: way.time, end: leap.step.end, size: rest };
            return Ok(Course::OwnStep(if rest.abs() < way.room().abs() {
                whole
            } else {
                way.step(rest.abs())
            }));
        }
        let mut state = vec![0.0; self.form.layout.size];
        leap.path.at(way.time.rounded, &mut state);
        let mut end = self.form.point(way.time.rounded, &state);
        end.v[..y.len()].copy_from_slice(y);
        let mut point = end.clone();
        let ending = leap.ending.filter(|_| rest * leap.step.size <= 0.0).or_else(|| {
            // A path that ends within its tolerance of a fold may end beyond it.
            let outcome = self.form.converge(&mut point, Root::Own);
            Some((
                Trouble::Fold,
                outcome.and_then(|_| self.form.same_sheet(&self.anchor, &point)).err()?,
            ))
        });
        self.form.evaluate(&mut end).ok();
        match ending {
            Some((Trouble::Fold, block)) => self.jump(&end, block, way, pace),
            Some((trouble, block)) => Err(self.form.report(trouble, &end, block)),
            None => {
                self.restart_at(point);
                Ok(Course::Restart { has_shifted: false })
            }
        }
    }

    #[inline]
    fn jump(
        &mut self,
        fold: &Point,
        block: usize,
        way: &Way,
        pace: &mut Pace,
    ) -> Result<Course, Error> {
        let refusal = if self.form.is_algebraic(block) {
            Trouble::Fold
        } else if way.room() < 0.0 {
            Trouble::FoldBackwards
        } else if !self.jumps {
            Trouble::Fold
        } else if pace.is_crowded() {
            Trouble::Chatters
        } else {
            let landing = self.form.land(fold, block, pace.scale)?;
            self.restart_at(landing);
            return self.choose_order().map(|()| Course::Jump);
        };
        Err(self.form.report(refusal, fold, block))
    }

    /// No step stays on the branch, and no smooth fold was foreseen. A look ahead tells why: a switch
    /// in the equations, a corner of the branch, a meeting with another, or a fold after all.
    #[cold]
    #[inline]
    fn dead_end(&mut self, way: &Way, pace: &mut Pace) -> Result<Course, Error> {
        let (here, slaved) = (self.anchor.clone(), self.form.layout.slaved());
        let step = way.step(16.0 * pace.negligible(here.t));
        let mut near = self.form.ahead(&here, step.size);
        near.t = step.end.rounded;
        self.form.complete(&mut near);
        self.form.evaluate(&mut near).ok();
        if let Some(bad) = first_not_finite(&near.rates[slaved.clone()]) {
            return Err(self.form.report(
                Trouble::Singular,
                &near,
                self.form.block_of(slaved.start + bad),
            ));
        }
        let has_switched = slaved.clone().any(|row| {
            let (size, rate) = self.form.drive(&here, row);
            near.rates[row].abs() > 1e-6 * size + 1e3 * rate * step.size.abs()
        });
        if !has_switched {
            let response = self.form.response_time(&here, slaved.clone(), pace.scale);
            let delay =
                (1e-7 * response.min(10.0 * pace.scale)).max(step.size.abs()).copysign(step.size);
            let mut own = self.form.ahead(&here, delay);
            let fault = self
                .form
                .converge(&mut own, Root::Own)
                .and_then(|_| self.form.same_sheet(&here, &own));
            if let Some(block) = fault.err().or_else(|| self.form.unstable_block(&own)) {
                // A root on a branch that goes on is nearer after a shorter delay; one beyond a fold is not.
                let distances = [delay, 100.0 * delay].map(|delay| {
                    let mut any = self.form.ahead(&here, delay);
                    self.form.converge(&mut any, Root::Any).ok()?;
                    let beyond_noise =
                        |at: usize| (any.v[at] - here.v[at]).abs() - self.form.measures[at].floor;
                    Some(
                        self.form
                            .layout
                            .block(block)
                            .coordinates
                            .map(beyond_noise)
                            .fold(0.0, f64::max),
                    )
                });
                if matches!(distances, [Some(nearer), Some(farther)] if nearer <= 0.3 * farther) {
                    return Err(self.form.report(Trouble::BranchPoint, &here, block));
                }
                return self.jump(&here, block, way, pace);
            }
        }
        if pace.is_crowded() {
            return Err(self.form.report(Trouble::Chatters, &here, 0));
        }
        self.form.relax(&mut near)?;
        let (mut before, mut after) = (here.v.clone(), here.v.clone());
        self.state(here.t, &here.v[..slaved.start], &mut before);
        self.restart_at(near);
        self.choose_order()?;
        self.found_state(&mut after);
        let mut path = Path::new(before.len(), here.t);
        path.push(&mut |fraction, state| {
            (0..state.len())
                .for_each(|at| state[at] = before[at] + fraction * (after[at] - before[at]));
            fraction * step.size.abs()
        });
        Ok(self.take_leap(path, step, None))
    }
}
