//! A step of negligible length over a point that no polynomial can follow.
//!
//! Under `q |q| = cos t`, the algebraic `q` passes zero with an infinite slope. The steps shrink to
//! nothing there, though the solution goes on. A bridge is a step of Euler's method within the
//! tolerance, after which the constraints are solved. It is refused where the solution would have to
//! jump, as at a fold.

use super::{Driver, Pending};
use crate::base::{Step, Time};
use crate::linear::pattern::Pattern;
use crate::linear::variable_in;
use crate::model::system::{System, Vector};
use crate::scalar::{Lanes, Real};
use crate::step::Core;
use crate::step::consistent::make_consistent;
use crate::storage::rolled;

/// A bridge is at most `rtol` of the time elapsed, and moves `M u` by at most this fraction of its
/// tolerance. At its end that may be up to twice as much.
const CHARGE_FRACTION: f64 = 0.1;
/// It is at least this many roundings of the time, and this many of the steps that it replaces.
const FEWEST_ROUNDINGS: f64 = 1e3;
const FEWEST_STEPS: f64 = 1e3;
/// Within this many of their lengths there are at most so many bridges, or their errors would add up.
const LEAST_SPACING: f64 = 1e3;
const MOST_IN_A_ROW: usize = 4;
/// Over this part of a bridge a root changes by less than this part of its change over the whole,
/// down to a tenth root. A jump changes by all of it.
const SHORT_PART: f64 = 1.0 / 64.0;
const CONTINUOUS_PART: f64 = 0.7;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Takes a bridge towards `stop`, if one leads on.
    #[cold]
    #[inline(never)]
    pub(super) fn bridge(&mut self, stop: f64) -> Option<Step> {
        if Y::IDENTITY_MASS || self.work.mass.is_dominant() {
            return None;
        }
        let (t, distance) = (self.time.rounded, Time::new(stop).since(self.time).abs());
        let (start, mut rates) = (self.work.state.clone(), self.work.state.clone());
        self.work.system.rhs(t, &start, &mut rates);
        let size = (self.work.tolerances.tightest * (t - self.run_start).abs())
            .smaller(self.time_at_rest(&rates));
        let shortest =
            (FEWEST_ROUNDINGS * Y::Real::EPSILON * t.abs()).larger(FEWEST_STEPS * self.step_size);
        let (last, count) = self.last_bridges;
        let in_a_row = if (t - last).abs() < LEAST_SPACING * size { count + 1 } else { 1 };
        if size < shortest || in_a_row > MOST_IN_A_ROW {
            return None;
        }
        self.watcher.release(&mut self.work.system);
        let size = size.smaller(distance);
        let end =
            if size == distance { Time::new(stop) } else { self.time.plus(self.direction * size) };
        let step = Step { start: self.time, end, size: self.direction * size };
        let [near, far] =
            [SHORT_PART, 1.0].map(|part| self.change_over(&step, part, &start, &rates));
        let (near, far) = (near?, far?);
        self.work.system.rhs(end.rounded, &self.work.candidate, &mut rates);
        if size > 2.0 * self.time_at_rest(&rates) || (near > CONTINUOUS_PART * far && far > 1.0) {
            return None;
        }
        let work = &mut self.work;
        work.previous.clone_from(&start);
        work.state.clone_from(&work.candidate);
        work.stats.accepted_steps += 1;
        (work.is_bridged, self.time, self.last_step) = (true, end, Some(step));
        self.last_bridges = (t, in_a_row);
        (self.step_size, self.pending) = (size, self.pending.max(Pending::Branches));
        Some(step)
    }

    /// For how long `M u` stays well within its tolerance under `phi`.
    fn time_at_rest(&self, phi: &[Y::Real]) -> f64 {
        let (work, rows) = (&self.work, rolled(phi.len()).map(Y::Pattern::row));
        let times = rows.filter(|row| work.mass[row.pivot] != Y::Real::ZERO).map(|row| {
            let allowed =
                work.mass[row.pivot] * work.weights.direct[variable_in::<Y::Pattern>(row.pivot)];
            (allowed / phi[row.equation]).get().abs()
        });
        CHARGE_FRACTION * times.fold(f64::INFINITY, f64::min)
    }

    /// Leaves the state after a `part` of the step in `work.candidate`, and gives its change in tolerances.
    fn change_over(
        &mut self,
        step: &Step,
        part: f64,
        start: &Vector<Y>,
        phi: &[Y::Real],
    ) -> Option<f64> {
        let work = &mut self.work;
        for i in rolled(start.len()) {
            if let Some((equation, mass)) = work.mass.own_equation(i) {
                work.state[i] = start[i] + Y::Real::of(part * step.size / mass) * phi[equation];
            }
        }
        let outcome = make_consistent(work, step.at(part));
        work.candidate.clone_from(&work.state);
        work.state.clone_from(start);
        work.weigh_state();
        rolled(start.len()).for_each(|i| self.interpolated[i] = work.candidate[i] - start[i]);
        outcome.ok().map(|()| work.norm(&self.interpolated))
    }
}
