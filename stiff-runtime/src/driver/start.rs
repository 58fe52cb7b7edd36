//! Starting a run, and starting again after anything has changed.

use super::entry::{check_rhs, enter};
use super::events::{EventState, is_same_time};
use super::growth::GrowthGuard;
use super::opening::Opening;
use super::recovery::Checkpoint;
use super::scales::Scales;
use super::settings::Options;
use super::stepping::SHORTEST_FIRST_STEP;
use super::watch::{Policy, Watcher};
use super::{Driver, Listener, Pending};
use crate::base::{Error, Time};
use crate::model::system::{StateOf, System};
use crate::scalar::Real;
use crate::step::consistent::make_consistent;
use crate::step::controller::Controller;
use crate::step::steepness::SteepnessTest;
use crate::step::{Core, Workspace, first_step};
use bytemuck::Zeroable;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// A driver that has evaluated nothing yet. Call [`Self::configure`] next.
    #[cfg_attr(optimised, inline(always))]
    pub fn new(model: Y::Model, core: C, start: &StateOf<Y>, t: f64, options: Options) -> Self {
        Self {
            work: Workspace::new(Y::new(model)),
            core,
            time: Time::new(t),
            last_step: None,
            has_jumped: false,
            given: *start,
            steepness: SteepnessTest::new(Y::Real::ZERO),
            interpolated: crate::storage::Array::filled(Y::Real::ZERO),
            pending: Pending::Entry,
            limits: options.settings.limits,
            controller: Controller::new(0.0),
            events: EventState::new(),
            watcher: Watcher::new(),
            growth: GrowthGuard::NEW,
            scales: Scales::new(Y::Real::ZERO),
            lost_seeds: crate::storage::Array::filled(Default::default()),
            last_rescue: f64::NAN,
            last_bridges: (f64::NAN, 0),
            step_size: 0.0,
            wants_only_end: false,
            opening: Opening::NEW,
            direction: 1.0,
            run_start: t,
            last_restart: Time::new(t),
            segment_end: f64::INFINITY,
            next_event: f64::INFINITY,
            is_fresh: true,
            attempts_at_call: 0,
            checkpoint: Checkpoint::default(),
        }
    }

    pub fn configure(&mut self, options: Options) -> Result<(), Error> {
        options.apply(&mut self.work, Y::values(&self.given))?;
        self.scales.configure(&self.work.tolerances, options.has_atol());
        if !options.settings.locates_switches {
            self.watcher.policy = Policy::Ignore;
        }
        // A step that is cut goes on from its interpolant.
        self.work.is_dense |= self.watcher.holds_any();
        self.wants_only_end = !self.work.is_dense;
        Ok(())
    }

    /// Whether the driver itself needs every step's interpolant, to find events and switches on it.
    pub fn looks_inside(&self) -> bool {
        !Y::EVENTS.is_empty() || self.watcher.holds_any()
    }

    /// Begins a new run in the same memory.
    pub fn reset(&mut self, state: &StateOf<Y>, t: f64) {
        self.set_state(state);
        (self.time, self.run_start, self.is_fresh) = (Time::new(t), t, true);
        self.events.forget();
        self.work.system.forget();
        self.watcher.forget(&mut self.work.system);
        self.scales.forget(true);
        self.lost_seeds.fill(Default::default());
        (self.growth, self.last_rescue, self.last_bridges) =
            (GrowthGuard::NEW, f64::NAN, (f64::NAN, 0));
    }

    pub fn set_state(&mut self, state: &StateOf<Y>) {
        self.given = *state;
        self.growth.forget_branch();
        (self.pending, self.last_step) = (Pending::Entry, None);
    }

    pub fn model_mut(&mut self) -> &mut Y::Model {
        let state = self.state();
        self.set_state(&state);
        self.work.system.model_mut()
    }

    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    /// Takes a positive `size` as the next step's length, and forgets the guess otherwise.
    pub fn suggest_step_size(&mut self, size: f64) {
        self.opening = Opening::NEW;
        self.step_size = if size > 0.0 && size.is_finite() { size } else { 0.0 };
    }

    pub fn direction(&self) -> f64 {
        self.direction
    }

    /// The full state; as given, if an entry is pending.
    pub fn state(&mut self) -> StateOf<Y> {
        if self.pending == Pending::Entry {
            return self.given;
        }
        let mut state = StateOf::<Y>::zeroed();
        self.work.system.expand(self.time.rounded, &self.work.state, Y::values_mut(&mut state));
        state
    }

    /// The state that the next step will start from, without changing the driver.
    pub fn consistent_state(&self) -> StateOf<Y> {
        if self.pending != Pending::Entry && Y::UNKNOWNS_ARE_STATE {
            let mut state = StateOf::<Y>::zeroed();
            Y::values_mut(&mut state).copy_from_slice(&self.work.state);
            return state;
        }
        if Y::UNKNOWNS_ARE_STATE && Y::IDENTITY_MASS {
            return self.given;
        }
        let (mut work, t, mut state) = (self.work.clone(), self.time.rounded, self.given);
        if Y::IS_WATCHED {
            self.watcher.write(&mut work.system, false);
        }
        // A failure is reported by the next step.
        if self.pending != Pending::Entry
            || enter(&mut work, &mut self.scales.clone(), &self.given, t, None).is_ok()
        {
            work.system.expand(t, &work.state, Y::values_mut(&mut state));
        }
        state
    }

    /// Does whatever is pending, for a run towards `target`. An empty run evaluates at its time only.
    #[inline]
    pub fn prepare(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<(), Error> {
        let distance = Time::new(target).since(self.time);
        if distance * self.direction < 0.0 {
            self.direction = -self.direction;
            self.pending = self.pending.max(Pending::NewSegment);
        }
        if self.pending == Pending::Nothing {
            return Ok(());
        }
        self.catch_up(target, listener).map_err(|error| error.at(self.time.rounded))
    }

    #[inline(never)]
    fn catch_up(&mut self, target: f64, listener: &mut impl Listener<Y, C>) -> Result<(), Error> {
        let t = self.time.rounded;
        if !t.is_finite() {
            return Err(Error::invalid("the starting time is {}; it must be finite").with([t]));
        }
        if Y::HAS_CONDITIONS {
            let conditions = &mut self.events.conditions;
            conditions.is_instant_stale |= self.pending == Pending::Entry;
            conditions.is_departure_stale |= self.pending >= Pending::Branches;
        }
        if matches!(self.pending, Pending::Branches | Pending::NewSegment) {
            listener.leaving(self)?;
        }
        if self.pending >= Pending::NewSegment {
            let limit = (target != t).then_some(target);
            self.watcher.release(&mut self.work.system);
            if self.pending == Pending::Entry {
                self.segment_end = enter(&mut self.work, &mut self.scales, &self.given, t, limit)?;
                if self.is_fresh {
                    self.work.system.check_start(t, Y::values(&self.given), &self.work.state)?;
                }
                if const { !Y::EVENTS.is_empty() } {
                    self.events.read_sides(&mut self.work, t);
                }
                if self.step_size > 0.0 {
                    self.step_size = self.opening.first_try(self.step_size);
                }
            } else if let Some(limit) = limit.filter(|_| Y::IS_GUIDED && Y::HAS_SWITCHES) {
                // The branch must be found again under the new equations.
                (self.given, self.pending) = (self.state(), Pending::Entry);
                self.segment_end =
                    enter(&mut self.work, &mut self.scales, &self.given, t, Some(limit))?;
            } else if let Some(limit) = limit {
                self.segment_end = self.work.system.begin_segment(t, limit);
                if const { !Y::IS_GUIDED } {
                    make_consistent(&mut self.work, t)?;
                }
            }
            // Which side of a discontinuity at `t` holds is not known until the run moves.
            let is_undecided = limit.is_none() && (Y::HAS_SWITCHES || !Y::EVENTS.is_empty());
            if self.is_watching() && !is_undecided {
                self.choose_branches()?;
            }
            self.pending = if is_undecided { Pending::NewSegment } else { Pending::Restart };
            self.last_step = None;
            listener.restarted(self)?;
            if is_undecided {
                return check_rhs(&mut self.work, t);
            }
            if !Y::HAS_SWITCHES {
                self.segment_end = self.direction * f64::INFINITY;
            }
            self.next_event = if const { Y::EVENTS.is_empty() } {
                self.direction * f64::INFINITY
            } else {
                self.events.schedule(&self.work.system, t, self.direction, self.is_fresh)?
            };
            let is_fresh = core::mem::take(&mut self.is_fresh);
            if const { !Y::EVENTS.is_empty() }
                && is_fresh
                && is_same_time::<Y>(self.next_event, t)
                && self.events.mark_timed(t)
            // They then fire with the conditions.
            && !Y::HAS_CONDITIONS
            {
                self.fire_due_events(listener)?;
                return self.catch_up(target, listener);
            }
        } else if Y::IS_WATCHED && self.pending == Pending::Branches {
            self.choose_branches()?;
            (self.pending, self.last_step) = (Pending::Restart, None);
            listener.restarted(self)?;
        }
        self.forget_guesses();
        self.work.weigh_state();
        check_rhs(&mut self.work, t)?;
        if target == t {
            return Ok(());
        }
        // The method may overwrite the `phi` that the guess needs.
        self.work.previous.clone_from(&self.work.error);
        self.restart_core(t)?;
        if self.step_size == 0.0 {
            let distance = (target - t).abs().min((self.segment_end - t).abs());
            let Workspace { previous, mass, weights, tolerances, .. } = &self.work;
            let accuracy = (tolerances.tightest, self.core.error_order());
            let guess = first_step::guess::<Y, _>(previous, mass, weights, accuracy, 1.0, distance);
            let guess = guess.get().max(SHORTEST_FIRST_STEP);
            self.step_size = self.limits.first_step_size.unwrap_or(guess);
        }
        self.controller.restart(true);
        if self.pending != Pending::Resume {
            self.last_restart = self.time;
        }
        (self.pending, self.last_step, self.work.is_bridged) = (Pending::Nothing, None, false);
        Ok(())
    }
}
