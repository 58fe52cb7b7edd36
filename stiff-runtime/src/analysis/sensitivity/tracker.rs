//! Listening to a run, and telling an [`Instant`] what happens between its steps.

use super::follower::Follower;
use super::instant::site::{Site, has_constraints};
use super::instant::tape::Node;
use super::instant::{Causes, Instant, Jump, Origin};
use super::log::{Shape, Stretch, Way};
use super::trace::Traceable;
use crate::base::{Error, ErrorKind};
use crate::driver::watch::Crossing;
use crate::driver::{Driver, Listener};
use crate::model::system::{Schedule, Unknowns};
use crate::step::Workspace;
use crate::storage::Length;
use std::{boxed::Box, sync::Arc, vec, vec::Vec};

/// At a kink, unknowns that move by so many tolerances have jumped.
const JUMP: f64 = 100.0;
/// A step that is cut at this fraction has only located what the last jump did.
const NO_LENGTH: f64 = 1e-8;
/// The derivatives are put back on the invariants after so many steps.
const STEPS_PER_PROJECTION: usize = 8;
/// Folds move together if their shifts differ by less than this fraction. Each is found from a nearly singular matrix.
const TOGETHER: f64 = 1e-3;

pub type Run<Y> = Driver<Y, Follower<Y>>;

/// What is known of the time between two steps.
#[derive(Clone)]
pub struct Jumps<Y: Traceable> {
    direction: f64,
    /// The state that the run is still to take in.
    start: Option<Vec<f64>>,
    instant: Option<Instant>,
    /// What it has come to, and the registers before it. It stays open until a step stands.
    closed: Option<(Stretch, Jump, Vec<f64>)>,
    is_changed: bool,
    /// The parameters and the registers after the last instant.
    pub last_kept: (Arc<[f64]>, Arc<[f64]>),
    /// Where the last step ended, whether that was at a known discontinuity, and how long it was.
    unknowns: Vec<f64>,
    is_at_segment_end: bool,
    last_step: f64,
    follows_jump: bool,
    /// The run before its equations changed, and the switch that it was passing.
    before: Option<Box<Workspace<Y>>>,
    crossing: Option<Crossing>,
    /// Whether a switch has been given its time since the last step.
    has_crossed: bool,
    memory: Vec<Node>,
    /// For each event, where its period counts from, what that period was, and its last firing.
    origins: Vec<Origin>,
    firings: Vec<[f64; 2]>,
}

impl<Y: Traceable> Jumps<Y> {
    pub fn new(start: &[f64], span: &core::ops::Range<f64>) -> Self {
        Self {
            direction: if span.end < span.start { -1.0 } else { 1.0 },
            start: Some(start.to_vec()),
            instant: None,
            closed: None,
            is_changed: false,
            last_kept: Default::default(),
            unknowns: vec![0.0; Unknowns::<Y>::LEN],
            is_at_segment_end: false,
            last_step: 0.0,
            follows_jump: false,
            before: None,
            crossing: None,
            has_crossed: false,
            memory: Vec::new(),
            origins: vec![Origin::Start(span.start); Y::EVENTS.len()],
            firings: vec![[f64::NAN, span.start]; Y::EVENTS.len()],
        }
    }
}

impl<Y: Traceable> Follower<Y> {
    /// Tells the instant at `t` something. It is opened if need be.
    fn tell<T>(
        &mut self,
        work: &Workspace<Y>,
        t: f64,
        news: impl FnOnce(&mut Instant, &mut Site<Y>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (jumps, tracer) = (&mut self.jumps, &mut self.tools.borrow_mut().tracer);
        let site = &mut Site { tracer, work, t, direction: jumps.direction };
        let instant = jumps
            .instant
            .get_or_insert_with(|| Instant::new(self.tangents.layout, jumps.follows_jump));
        jumps.is_changed = true;
        if core::mem::take(&mut jumps.is_at_segment_end) {
            instant.meet_switches(site, false)?;
        }
        news(instant, site)
    }

    /// Takes the derivatives through all that has happened at `t`.
    pub fn close(&mut self, work: &Workspace<Y>, t: f64) -> Result<(), Error> {
        if self.jumps.instant.is_none() && has_constraints(work) {
            self.tell(work, t, |_, _| Ok(()))?;
        }
        if !self.jumps.is_changed {
            return Ok(());
        }
        let jump = self.tell(work, t, |instant, site| instant.close(site))?;
        let before =
            self.jumps.closed.take().map_or_else(|| self.tangents.registers.clone(), |own| own.2);
        if let Some(together) = &jump.together {
            let differ =
                |own: &[f64]| own.iter().any(|one| (one - own[0]).abs() > TOGETHER * own[0].abs());
            if together.apply(&before).chunks(together.results.len()).any(differ) {
                let message = "several blocks of the reduced model fold at once, and what is varied would part them, so there is no derivative; break the symmetry, or take the full model";
                return Err(Error::new(ErrorKind::Unsuitable, message));
            }
        }
        self.tangents.replace(jump.next.apply(&before));
        let (parameters, next): (Arc<[f64]>, _) =
            (work.system.own().prepared.parameters[..].into(), self.keep(&self.tangents.registers));
        let registers =
            jump.seen.as_ref().map_or_else(|| next.clone(), |seen| self.keep(&seen.apply(&before)));
        self.jumps.last_kept = (parameters.clone(), next);
        let stretch = Stretch {
            span: [t; 2],
            parameters,
            registers,
            shape: Shape::Instant { unknowns: work.state.to_vec() },
        };
        (self.jumps.closed, self.jumps.is_changed) = (Some((stretch, jump, before)), false);
        self.check_bounds(work)
    }

    fn log_instant(&mut self) -> bool {
        self.jumps.instant = None;
        self.jumps
            .closed
            .take()
            .map(|(stretch, jump, _)| self.log.push((stretch, Way::Instant(jump))))
            .is_some()
    }

    /// Ends the log with an instant, unless the run has not begun.
    pub fn finish(&mut self, work: &Workspace<Y>, t: f64) -> Result<(), Error> {
        if self.jumps.start.is_some() {
            return Ok(());
        }
        let outcome = self.tell(work, t, |_, _| Ok(())).and_then(|()| self.close(work, t));
        self.log_instant();
        outcome
    }
}

/// Before the first thing that happens at a time, notes the switches in the state that have come to lie there too.
fn note_asides<Y: Traceable>(run: &mut Run<Y>) -> Result<(), Error> {
    for (switch, beyond) in
        if run.core.jumps.instant.is_none() { run.reached_jumps() } else { Vec::new() }
    {
        run.core.tell(&run.work, run.time.rounded, |instant, site| {
            instant.note_aside(site, switch, beyond)
        })?;
    }
    Ok(())
}

fn tell_of_event<Y: Traceable, T>(
    run: &mut Run<Y>,
    news: impl FnOnce(&mut Instant, &mut Site<Y>, &Causes) -> Result<T, Error>,
) -> Result<T, Error> {
    note_asides(run)?;
    let ((crossed, signs), jumps) = (run.crossed(), &run.core.jumps);
    let (crossed, signs, origins) = (crossed.collect(), signs.to_vec(), jumps.origins.clone());
    let causes = Causes { crossed, signs: &signs, origins: &origins, last_step: jumps.last_step };
    run.core.tell(&run.work, run.time.rounded, |instant, site| news(instant, site, &causes))
}

/// Gives the switch that the run was passing its time.
fn cross<Y: Traceable>(
    run: &mut Run<Y>,
    before: &Workspace<Y>,
    crossing: Crossing,
) -> Result<(), Error> {
    run.core.jumps.has_crossed = true;
    run.core.tell(before, run.time.rounded, |instant, site| instant.reach_switch(site, crossing))
}

/// A reduced system takes in a state without weighing it, and pivots are chosen by weights.
fn weigh<Y: Traceable>(run: &mut Run<Y>) {
    if const { Y::IS_GUIDED } {
        run.work.weigh_state();
    }
}

pub struct Tracker;

impl<Y: Traceable> Listener<Y, Follower<Y>> for Tracker {
    fn stepped(&mut self, run: &mut Run<Y>) -> Result<(), Error> {
        let Some(step) = run.last_step else { return Ok(()) };
        let (is_at_segment_end, is_undisturbed) = (run.is_at_segment_end(), run.is_undisturbed());
        let (core, work) = (&mut run.core, &run.work);
        let has_jumped = core.log_instant();
        core.commit(work, &step, run.time)?;
        let jumps = &mut core.jumps;
        jumps.follows_jump = (has_jumped || jumps.follows_jump)
            && run.time.since(step.start) / step.size < NO_LENGTH;
        (jumps.is_at_segment_end, jumps.last_step, jumps.before, jumps.has_crossed) =
            (is_at_segment_end, step.size, None, false);
        jumps.unknowns.copy_from_slice(&work.state);
        if const { !Y::HIDDEN.invariants.is_empty() }
            && work.stats.accepted_steps.is_multiple_of(STEPS_PER_PROJECTION)
            && is_undisturbed
        {
            core.tell(work, run.time.rounded, |instant, site| instant.remove_drift(site))?;
            core.close(work, run.time.rounded)?;
        }
        Ok(())
    }

    fn leaving(&mut self, run: &mut Run<Y>) -> Result<(), Error> {
        if run.core.jumps.is_at_segment_end {
            note_asides(run)?;
            run.core.tell(&run.work, run.time.rounded, |_, _| Ok(()))?;
        }
        let crossing = run.crossing();
        let may_jump = crossing.is_some_and(|own| !Y::WATCHES.switch(own.switch).is_kink)
            || has_constraints(&run.work);
        let jumps = &mut run.core.jumps;
        (jumps.before, jumps.crossing) =
            ((may_jump || jumps.instant.is_some()).then(|| Box::new(run.work.clone())), crossing);
        Ok(())
    }

    fn restarted(&mut self, run: &mut Run<Y>) -> Result<(), Error> {
        let t = run.time.rounded;
        weigh(run);
        let last = core::mem::replace(&mut run.core.jumps.unknowns, run.work.state.to_vec());
        if let Some(start) = run.core.jumps.start.take() {
            return run.core.tell(&run.work, t, |instant, site| {
                instant.meet_switches(site, true).and_then(|()| instant.enter(site, &start, &[]))
            });
        }
        let Some(before) = run.core.jumps.before.take() else {
            return if Y::IS_GUIDED {
                run.core.tell(&run.work, t, |instant, site| instant.forget(site, &last))
            } else {
                Ok(())
            };
        };
        if let Some(crossing) = run.core.jumps.crossing {
            let (kind, moved) = (
                Y::WATCHES.switch(crossing.switch),
                run.work.state.iter().zip(&*before.state).map(|(a, b)| a - b),
            );
            if !kind.is_kink || run.work.norm(&moved.collect::<Vec<_>>()) > JUMP {
                cross(run, &before, crossing)?;
            }
            run.core.tell(&run.work, t, |instant, site| {
                instant.settle(site, &before.state, kind.is_in_constraint)
            })?;
        }
        run.core.tell(&run.work, t, |instant, site| {
            instant.forget(site, &before.state)?;
            instant.pass_switches(site, &before)?;
            instant.pass_asides(&site.work.system.own().prepared.references);
            Ok(())
        })?;
        // A branch may yet end in the corner of that switch.
        run.core.jumps.before =
            (Y::IS_GUIDED && run.core.jumps.crossing.is_some()).then_some(before);
        Ok(())
    }

    fn jumped(&mut self, run: &mut Run<Y>) -> Result<(), Error> {
        let (jumps, t) = (&mut run.core.jumps, run.time.rounded);
        let (last, lapse) = (
            core::mem::replace(&mut jumps.unknowns, run.work.state.to_vec()),
            jumps.last_step.abs() * run.work.tolerances.tightest,
        );
        match jumps.before.take().zip(jumps.crossing) {
            Some(_) if jumps.has_crossed => {}
            Some((before, crossing)) => cross(run, &before, crossing)?,
            None => {
                let mut before = run.work.clone();
                before.state.copy_from_slice(&last);
                before.weigh_state();
                run.core.tell(&before, t, |instant, site| instant.leave_branch(site, lapse))?;
            }
        }
        run.core.tell(&run.work, t, |instant, site| instant.forget(site, &last))
    }

    fn holding(&mut self, run: &mut Run<Y>, event: usize) -> Result<(), Error> {
        tell_of_event(run, |instant, site, causes| instant.take_snapshot(site, event, causes))
    }

    fn firing(&mut self, run: &mut Run<Y>, event: usize) -> Result<(), Error> {
        if Y::EVENTS[event].targets.is_empty() && !Y::EVENTS[event].stops {
            return Ok(());
        }
        if let Some(Schedule::Periodic { period, .. }) = run.work.system.schedule(event) {
            let Jumps { origins, firings, .. } = &mut run.core.jumps;
            let [old_period, last] =
                core::mem::replace(&mut firings[event], [period, run.time.rounded]);
            if matches!(origins[event], Origin::LastFiring(_))
                || old_period != period && !old_period.is_nan()
            {
                origins[event] = Origin::LastFiring(last);
            }
        }
        run.core.jumps.memory =
            tell_of_event(run, |instant, site, causes| instant.act(site, event, causes))?;
        Ok(())
    }

    fn fired(&mut self, run: &mut Run<Y>, event: usize) -> Result<(), Error> {
        if Y::EVENTS[event].targets.is_empty() {
            // No restart need follow.
            return if run.core.jumps.is_changed {
                run.core.close(&run.work, run.time.rounded)
            } else {
                Ok(())
            };
        }
        weigh(run);
        let (jumps, work) = (&mut run.core.jumps, &run.work);
        let (last, memory) = (
            core::mem::replace(&mut jumps.unknowns, work.state.to_vec()),
            core::mem::take(&mut jumps.memory),
        );
        run.core.tell(work, run.time.rounded, |instant, site| {
            instant.finish_action(site, &memory).and_then(|()| instant.forget(site, &last))
        })
    }
}
