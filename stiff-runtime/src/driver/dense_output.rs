//! The state at a time within the last step.

use super::guided::interpolate;
use super::{Driver, Pending};
use crate::base::{Error, Step};
use crate::model::system::{StateOf, System};
use crate::step::Core;
use bytemuck::Zeroable;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Leaves the unknowns at a fraction of the last step in `self.interpolated`.
    #[inline(never)]
    pub(super) fn interpolate(&mut self, fraction: f64) {
        if fraction == 1.0 {
            self.interpolated.clone_from(&self.work.candidate);
        } else if fraction == 0.0 && Y::IS_WATCHED {
            self.interpolated.clone_from(&self.work.previous);
        } else {
            interpolate(&mut self.core, &mut self.work, fraction, &mut self.interpolated);
        }
    }

    /// The full state at a fraction of the last step.
    #[cfg(feature = "std")]
    pub fn state_within(&mut self, step: &Step, fraction: f64) -> StateOf<Y> {
        let mut state = StateOf::<Y>::zeroed();
        self.interpolate(fraction);
        self.work.system.expand(step.at(fraction), &self.interpolated, Y::values_mut(&mut state));
        state
    }

    /// As [`Self::settled_state`], if the last step has skipped a layer. A copy of the run follows it to `t`.
    #[cold]
    pub fn state_in_layer(&self, step: &Step, t: f64) -> Result<StateOf<Y>, Error> {
        let mut copy = self.clone();
        copy.take_back(step, 0.0);
        copy.pending = Pending::Restart;
        copy.advance(t, &mut ())?;
        Ok(copy.state())
    }

    /// The full state at a time within the last step, as a user gets it.
    pub fn settled_state(&mut self, step: &Step, t: f64) -> Result<StateOf<Y>, Error> {
        let (fraction, mut state) = (step.fraction_of(t).clamp(0.0, 1.0), StateOf::<Y>::zeroed());
        self.interpolate(fraction);
        // A guided system knows its branch better than its model does.
        let (system, values) = (&mut self.work.system, Y::values_mut(&mut state));
        system.rejoin(step.at(fraction), &mut self.interpolated);
        system.expand(step.at(fraction), &self.interpolated, values);
        if const { !Y::IS_GUIDED } {
            Y::settle(system.model(), t, values)?;
        }
        Ok(state)
    }
}
