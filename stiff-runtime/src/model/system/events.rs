//! Where the equations or the state change abruptly: discontinuities, bounds and events.

use super::{Dynamics, Mass};
use crate::base::Error;
use crate::model::equations::{EventRule, Trigger};
use crate::storage::Length;

/// The firing times of a timed event.
pub enum Schedule {
    Once(f64),
    Periodic { period: f64, first: Option<f64> },
}

/// The defaults are those of a smooth system without events.
pub trait Events: Dynamics {
    /// The number of declared events.
    type Count: Length;

    const EVENTS: &'static [EventRule] = &[];
    const HAS_CONDITIONS: bool = {
        let mut rest = Self::EVENTS;
        while let [rule, others @ ..] = rest
            && !matches!(rule.trigger, Trigger::Condition { .. })
        {
            rest = others;
        }
        !rest.is_empty()
    };
    /// Whether the equations have discontinuities whose times are known in advance.
    const HAS_SWITCHES: bool = false;

    /// The unknowns that must stay at or above zero.
    fn nonnegative(&self) -> impl Iterator<Item = usize> {
        core::iter::empty()
    }
    /// Raises negative unknowns to zero after a step. Tells whether the equations changed with it,
    /// because they hold an unknown at zero from here on.
    fn clip(&mut self, _t: f64, _u: &mut [Self::Real], _mass: &Mass<Self>) -> bool {
        false
    }

    /// Takes the branches that hold just after `t` on the way to `limit`, and gives the time of the
    /// next known discontinuity, or an infinity.
    fn begin_segment(&mut self, t: f64, limit: f64) -> f64 {
        f64::INFINITY.copysign(limit - t)
    }

    /// Writes the function of each crossing event and comparison at its index.
    fn crossings(&mut self, _t: f64, _u: &[Self::Real], _out: &mut [Self::Real]) {}
    /// The same with the known discontinuities decided at `t` itself, and not on one side of it.
    fn crossings_at_instant(&mut self, t: f64, u: &[Self::Real], out: &mut [Self::Real]) {
        self.crossings(t, u, out);
    }
    fn schedule(&self, _event: usize) -> Option<Schedule> {
        None
    }
    /// Computes the values that an event with a snapshot will assign.
    fn take_snapshot(
        &mut self,
        _event: usize,
        _t: f64,
        _state: &[Self::Real],
    ) -> Result<(), Error> {
        Ok(())
    }
    /// Runs an event's action on a full state and on the model.
    fn act(&mut self, _event: usize, _t: f64, _state: &mut [Self::Real]) -> Result<(), Error> {
        Ok(())
    }
}
