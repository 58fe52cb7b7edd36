//! Where a reduced system changes abruptly: the model's events, and its limit's switches.

use super::super::manifold::Values;
use super::super::singular::{FIRST_ACTION, TRIGGERS};
use super::ReducedSystem;
use crate::base::{Error, ErrorKind, Name};
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, EventRule, Target};
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::Limit;
use crate::model::system::{Coordinates, Dynamics, Events, Mass, Schedule, Watching};
use crate::model::watches::Watches;
use crate::scalar::Real;
use crate::scalar::interval::Interval;
use crate::storage::Array;

type Targets<L> = Array<<<L as Limit>::Full as Equations>::Targets, <L as Equations>::Real>;

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// The limits of the new values of an event's targets.
    fn action(&mut self, event: usize, t: f64, state: &[E::Real]) -> Result<Targets<L>, Error> {
        let (rule, mut values) = (&E::EVENTS[event], self.full.action(event, t, state));
        if const { !L::LAYOUT.singular.is_empty() }
            && L::LAYOUT.singular(FIRST_ACTION + event).next().is_some()
        {
            let (u, mut is_kick) = (self.rejoined(t, state), false);
            self.limits(t, &u, FIRST_ACTION + event, &mut |place, value, grows| {
                values[place] = Real::of(value);
                is_kick |= grows && matches!(rule.targets[place], Target::Variable(_));
            });
            if is_kick {
                return Err(Error::new(
                    ErrorKind::Unsuitable,
                    "the action of the event {name} grows as 1/epsilon, and what its layer does to the slow \
                     variables has no limit here; assign that change to them, or solve the full model",
                )
                .about(Name::plain(rule.name)));
            }
        }
        Ok(values)
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Events
    for ReducedSystem<E, F>
{
    type Count = E::Events;

    const EVENTS: &'static [EventRule] = E::EVENTS;
    const HAS_SWITCHES: bool = Compiled::<L>::HAS_SWITCHES;

    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        self.manifold.limit.nonnegative()
    }

    fn clip(&mut self, t: f64, u: &mut [E::Real], mass: &Mass<Self>) -> bool {
        self.manifold.limit.clip(t, u, mass)
    }

    fn begin_segment(&mut self, t: f64, limit: f64) -> f64 {
        #[cfg(feature = "std")]
        self.expansion.take();
        let end = self.manifold.limit.begin_segment(t, limit);
        self.full.take_side(self.manifold.limit.side);
        end
    }

    fn crossings(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let mut state = Values::<L, _>::filled(E::Real::ZERO);
        self.state_of(t, u, &mut state);
        self.full.crossings(t, &state, out);
        if const { !L::LAYOUT.singular.is_empty() } && L::LAYOUT.singular(TRIGGERS).next().is_some()
        {
            let u = self.rejoined(t, &state);
            self.limits(t, &u, TRIGGERS, &mut |event, value, _| out[event] = Real::of(value));
        }
    }

    fn crossings_at_instant(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        let side = self.full.side;
        self.full.take_side(t);
        self.crossings(t, u, out);
        self.full.take_side(side);
    }

    fn take_snapshot(&mut self, event: usize, t: f64, state: &[E::Real]) -> Result<(), Error> {
        let values = self.action(event, t, state)?;
        self.full.hold(event, &values);
        Ok(())
    }

    fn schedule(&self, event: usize) -> Option<Schedule> {
        self.full.schedule(event)
    }

    fn act(&mut self, event: usize, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let rule = &E::EVENTS[event];
        let values =
            self.full.held_values(event).map_or_else(|| self.action(event, t, state), Ok)?;
        if self.former.is_none()
            && rule.targets.iter().any(|target| matches!(target, Target::Parameter(_)))
        {
            self.former = Some((t, self.manifold.limit.side, self.reduced.clone()));
        }
        self.full.assign(event, &values, state)?;
        self.reduced.model.clone_from(L::written(self.full.model()));
        Ok(())
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Watching
    for ReducedSystem<E, F>
{
    type Sizes = L::WatchSizes;

    const WATCHES: &'static Watches = L::WATCHES;

    #[cfg_attr(optimised, inline(always))]
    fn references(&mut self) -> &mut [E::Real] {
        self.manifold.limit.references()
    }

    fn rhs_as_written(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.rhs(t, u, out);
    }

    fn knots(&self, table: usize) -> &[(f64, f64)] {
        self.full.knots(table)
    }

    #[cfg_attr(optimised, inline(always))]
    fn constant(&self, index: usize) -> f64 {
        self.manifold.limit.constant(index)
    }

    #[cfg_attr(optimised, inline(always))]
    fn watch(&mut self, references: &[E::Real], t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.watch(references, t, u, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn watch_as_written(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.watch_as_written(t, u, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(
        &self,
        references: &[E::Real],
        t: Interval<E::Real>,
        u: &[Interval<E::Real>],
        out: &mut [Interval<E::Real>],
        scratch: &mut [Interval<E::Real>],
    ) {
        self.manifold.limit.bound(references, t, u, out, scratch);
    }
}
