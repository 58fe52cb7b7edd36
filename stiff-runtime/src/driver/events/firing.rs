//! Ending a step at an event, and carrying out the actions.

use super::conditions::{bound_comparisons, is_comparison};
use super::crossings::{Finding, Side, crossing_events};
use super::{FEW_ROUNDINGS, RESIDUAL_MARGIN, changes_within};
use crate::base::{Error, Name, Step};
use crate::driver::guided::interpolate;
use crate::driver::{Driver, Listener, Pending, Status, entry};
use crate::model::equations::Trigger;
use crate::model::system::System;
use crate::scalar::Real;
use crate::step::Core;
use crate::step::consistent::{make_consistent, rates};
use crate::storage::rolled;

/// Crossings are simultaneous within at most this many roundings of the step.
const MOST_BLUR: f64 = 1e3;
/// The motion of an event function is a difference over this fraction of a window.
const DIFFERENCE_FRACTION: f64 = 1e-4;
/// A function relaxes if its motion along the equations is off that along the interpolant by this
/// fraction. Its zero is then this many tolerances wide.
const RELAXING_FRACTION: f64 = 0.5;
const RELAXING_WIDTH: f64 = 4.0;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// The events that fired at the end of the last step.
    pub fn fired(&self) -> impl Iterator<Item = usize> {
        (0..Y::EVENTS.len())
            .filter(|&event| self.events.records[event].has_fired && !is_comparison::<Y>(event))
    }

    /// The crossings and comparisons that have ended the last step, and the signs of all comparisons.
    #[cfg(feature = "std")]
    pub fn crossed(&self) -> (impl Iterator<Item = usize>, &[i8]) {
        let has_crossed =
            |&own: &usize| self.events.records[own].has_fired || self.events.records[own].is_due;
        (crossing_events::<Y>().filter(has_crossed), &self.events.conditions.signs)
    }

    /// Moves the end of the accepted step, which stands at the fraction `reach`, back to its first crossing.
    pub(in crate::driver) fn cut_at_crossing(
        &mut self,
        step: &Step,
        reach: f64,
    ) -> Result<(), Error> {
        if crossing_events::<Y>().next().is_none() {
            return Ok(());
        }
        let Self { work, core, events, interpolated, .. } = self;
        let (size, end) = (reach * step.size.abs(), self.time);
        // Crossings that rounding alone has set apart are simultaneous.
        let since_restart = end.since(self.last_restart).abs();
        let blur = (FEW_ROUNDINGS * Y::Real::EPSILON * since_restart / size)
            .min(MOST_BLUR * Y::Real::EPSILON);
        let evaluate = |fraction: f64, values: &mut [Y::Real]| {
            if fraction == 1.0 {
                work.system.crossings(end.rounded, &work.state, values);
            } else {
                let fraction = reach * fraction;
                interpolate(core, work, fraction, interpolated);
                work.system.crossings(step.at(fraction), interpolated, values);
            }
            if Y::HAS_CONDITIONS {
                bound_comparisons::<Y>(values);
            }
        };
        let finding = events.scanner.scan(
            size,
            blur,
            evaluate,
            (&mut events.records, &mut events.conditions),
        );
        let (fraction, outcome) = match finding {
            Finding::Nothing => return Ok(()),
            Finding::Crossing(fraction) => {
                events.mark_crossings();
                (fraction, Ok(()))
            }
            Finding::Fault(fraction, error) => (fraction, Err(error)),
        };
        let (is_earlier, fraction) = (fraction < 1.0, reach * fraction);
        if is_earlier {
            self.watcher.forget_exit();
            interpolate(core, work, fraction, interpolated);
            work.state.clone_from(interpolated);
            self.time = step.start.plus(fraction * step.size);
            self.pending = self.pending.max(Pending::Restart);
        }
        if outcome.is_ok() {
            self.allow_for_relaxation(step, fraction);
        }
        outcome
    }

    /// An interpolated algebraic or stiff unknown is off its manifold by up to the tolerance, and falls
    /// back onto it when the run goes on. That must not count as another crossing. So where an event
    /// function moves unlike it did along the interpolant, its zero is as wide as the tolerance.
    fn allow_for_relaxation(&mut self, step: &Step, fraction: f64) {
        let Self { work, core, events, interpolated, .. } = self;
        let (t, located) = (self.time.rounded, events.scanner.values.clone());
        let back = (DIFFERENCE_FRACTION * (events.scanner.window / step.size.abs()).min(1.0))
            .min(fraction);
        let (mut along, mut settled, mut tangent) =
            (located.clone(), located.clone(), located.clone());
        interpolate(core, work, fraction - back, interpolated);
        work.system.crossings(step.at(fraction - back), interpolated, &mut along);

        work.weigh_state();
        // A failure here comes again, and is reported, when the run goes on.
        let rates = make_consistent(work, t).and_then(|()| rates(work, t));
        let Ok(rates) = rates else { return };
        work.system.crossings(t, &work.state, &mut settled);
        for i in rolled(rates.len()) {
            interpolated[i] = work.state[i] - Y::Real::of(back * step.size) * rates[i];
        }
        work.system.crossings(step.at(fraction - back), interpolated, &mut tangent);
        let rounding = changes_within(work, t, &settled, |work, i| {
            FEW_ROUNDINGS * Y::Real::EPSILON * work.state[i].get().abs()
        });
        let tolerances = changes_within(work, t, &settled, |work, i| work.weights.direct[i].get());

        for event in crossing_events::<Y>() {
            let (motion, shift) =
                ((along[event] - located[event]).get(), (settled[event] - located[event]).get());
            let relaxes = ((tangent[event] - settled[event]).get() - motion).abs()
                > RELAXING_FRACTION * motion.abs() + rounding[event];
            let uncertainty = 2.0 * shift.abs()
                + if relaxes && back > 0.0 { RELAXING_WIDTH * tolerances[event] } else { 0.0 };
            if events.records[event].is_due {
                events.records[event].uncertainty = uncertainty;
            } else if located[event].get().abs() < uncertainty
                && located[event].get() * motion < 0.0
            {
                // It has just crossed too, in a direction in which it does not fire.
                events.scanner.sides[event] = Side::new(0.0, 2.0 * uncertainty);
            }
        }
        self.pending = self.pending.max(Pending::Restart);
    }

    /// Reads the conditions for the instant at which a step has met a known discontinuity.
    pub(in crate::driver) fn arrive(&mut self) {
        self.events.conditions.is_at_instant = true;
        self.events.read_conditions(&mut self.work, self.time.rounded);
    }

    /// After a start or a restart, fires the events whose conditions have turned true. That counts as a step of no
    /// length.
    pub(in crate::driver) fn review_conditions(
        &mut self,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Option<Status>, Error> {
        let (events, t) = (&mut self.events, self.time.rounded);
        if core::mem::take(&mut events.conditions.is_instant_stale)
            && events.conditions.is_at_instant
        {
            events.read_conditions(&mut self.work, t);
        }
        if !events.is_any_due()
            && target != t
            && core::mem::take(&mut events.conditions.is_departure_stale)
        {
            events.conditions.is_at_instant = false;
            events.read_conditions(&mut self.work, t);
        }
        if !events.is_any_due() {
            return Ok(None);
        }
        let stops = self.fire_due_events(listener).map_err(|error| error.at(t))?;
        Ok(Some(if stops { Status::Stopped } else { Status::Stepped }))
    }

    /// Fires the due events, the first declared first, and tells whether one says `stop`. An action may make more
    /// of them due.
    pub(in crate::driver) fn fire_due_events(
        &mut self,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<bool, Error> {
        if !self.events.is_any_due() {
            return Ok(false);
        }
        let t = self.time.rounded;
        let elapsed = (t - self.run_start).abs();
        self.events.arm_resting();
        let is_condition = |event: usize| {
            Y::HAS_CONDITIONS && matches!(Y::EVENTS[event].trigger, Trigger::Condition { .. })
        };
        for event in 0..Y::EVENTS.len() {
            if self.events.records[event].is_due && !is_condition(event) {
                self.events.fire(event, self.time, elapsed)?;
            }
            if is_comparison::<Y>(event) {
                let record = &mut self.events.records[event];
                record.has_fired = core::mem::take(&mut record.is_due);
            }
        }
        let mut stops = false;
        while let Some(event) = self.events.records.iter().position(|record| record.is_due) {
            if Y::HAS_CONDITIONS {
                self.take_snapshots(listener)?;
                self.events.conditions.count_firing(event, t)?;
            }
            let (rule, record) = (&Y::EVENTS[event], &mut self.events.records[event]);
            (record.is_due, record.has_fired) = (record.repeats > 0, true);
            record.repeats = record.repeats.saturating_sub(1);
            listener.firing(self, event)?;
            if !rule.targets.is_empty() {
                self.act(event)?;
            }
            self.work.stats.events += 1;
            stops |= rule.stops;
            listener.fired(self, event)?;
        }
        if Y::HAS_CONDITIONS {
            self.events.conditions.finish_passing();
        }
        self.note_turns();
        self.next_event = self.events.schedule(&self.work.system, t, self.direction, false)?;
        Ok(stops)
    }

    fn take_snapshots(&mut self, listener: &mut impl Listener<Y, C>) -> Result<(), Error> {
        for (event, rule) in Y::EVENTS.iter().enumerate() {
            if core::mem::take(&mut self.events.records[event].needs_snapshot)
                && rule.snapshot().is_some()
            {
                listener.holding(self, event)?;
                let state = self.state();
                self.work.system.take_snapshot(event, self.time.rounded, Y::values(&state))?;
            }
        }
        Ok(())
    }

    /// Notes the crossing events whose functions the actions have just turned back.
    fn note_turns(&mut self) {
        let Self { work, events, interpolated, .. } = self;
        let has_acted = |event: &usize| {
            events.records[*event].has_fired && !Y::EVENTS[*event].targets.is_empty()
        };
        let (t, Some(step)) = (self.time.rounded, self.last_step) else { return };
        let has_crossed = |event: usize| {
            has_acted(&event)
                || (is_comparison::<Y>(event)
                    && events.records[event].has_fired
                    && (0..event).any(|other| has_acted(&other)))
        };
        if Y::IS_GUIDED || !crossing_events::<Y>().any(has_crossed) {
            return;
        }
        let Ok(rates) = rates(work, t) else { return };
        // Backwards, where the model may be evaluated.
        let back = (DIFFERENCE_FRACTION * events.scanner.window)
            .min(self.time.since(step.start).abs())
            * self.direction;
        rolled(rates.len())
            .for_each(|i| interpolated[i] = work.state[i] - Y::Real::of(back) * rates[i]);
        let (now, mut earlier) = (events.scanner.values.clone(), events.scanner.values.clone());
        work.system.crossings(t - back, interpolated, &mut earlier);
        let rounding = changes_within(work, t, &now, |work, i| {
            FEW_ROUNDINGS * Y::Real::EPSILON * work.state[i].get().abs()
        });
        for event in crossing_events::<Y>() {
            let (record, band) = (&mut events.records[event], events.scanner.sides[event].band);
            // A wide band means that the function is relaxing, and its slope says nothing.
            let is_sharp = band <= 2.0 * RESIDUAL_MARGIN * now[event].get().abs() + rounding[event];
            if record.has_fired && is_sharp {
                record.was_turned =
                    record.came_from * (now[event] - earlier[event]).get() > rounding[event];
            }
        }
    }

    fn act(&mut self, event: usize) -> Result<(), Error> {
        let t = self.time.rounded;
        let mut state = self.state();
        self.work.system.act(event, t, Y::values_mut(&mut state))?;
        let is_negative = |unknown: usize| {
            Y::values(&state)[self.work.system.variable_of(unknown)].get()
                < -self.work.tolerances.absolute[unknown].get()
        };
        if self.work.system.nonnegative().any(is_negative) {
            return Err(Error::invalid("the action of the event {name} makes a #[nonnegative] variable negative; bound it with max")
                .about(Name::plain(Y::EVENTS[event].name)));
        }
        // If the constraints cannot be solved, this is the state that the user gets back.
        (self.given, self.pending) = (state, Pending::Entry);
        self.watcher.release(&mut self.work.system);
        // A run that has departed from a known discontinuity must not be taken back to it.
        let has_departed = Y::HAS_CONDITIONS && !self.events.conditions.is_at_instant;
        let limit = has_departed.then_some(self.direction * f64::INFINITY);
        entry::enter(&mut self.work, &mut self.scales, &state, t, limit)?;
        self.pending = Pending::NewSegment;
        self.events.read_sides(&mut self.work, t);
        if Y::HAS_CONDITIONS {
            self.events.read_conditions(&mut self.work, t);
        }
        Ok(())
    }
}
