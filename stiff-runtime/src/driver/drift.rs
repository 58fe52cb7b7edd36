//! Holding a run to the constraints that were differentiated.

use super::{Driver, Pending};
use crate::base::{Error, Step};
use crate::model::system::{Metric, System};
use crate::step::Core;
use crate::step::consistent::make_consistent;
use crate::storage::rolled;

/// A step cannot have drifted by this many tolerances, so a constraint has jumped.
const JUMP: f64 = 100.0;
/// A drift of so many is left to grow first. It may be the rounding of time, which would only shake the state.
const NEGLIGIBLE: f64 = 1e-4;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Projects the end of a whole step, by the least change in tolerances. Any other is restored as a restart.
    #[inline(never)]
    pub(super) fn remove_drift(&mut self, step: &Step) -> Result<(), Error> {
        if self.time != step.end || self.pending >= Pending::Branches || self.events.is_any_due() {
            return Ok(());
        }
        let (t, work, change) = (self.time.rounded, &mut self.work, &mut self.interpolated);
        let metric = Metric { weights: Some(&work.weights.direct), takes_last: true };
        work.system.least_change(t, &work.state, metric, change);
        let size = work.norm(change);
        if size <= NEGLIGIBLE {
            return Ok(());
        } else if size <= JUMP {
            rolled(change.len()).for_each(|i| work.state[i] = work.state[i] + change[i]);
            self.core.displace(change);
            return Ok(());
        }
        self.pending = self.pending.max(Pending::Restart);
        make_consistent(work, t)
    }
}
