//! Skipping the layer at a restart.
//!
//! A host that changes a parameter or the state puts the fast unknowns off their slow manifold. To follow them back
//! takes a dozen steps. But a long step damps them too, and if nobody looks before they have died away, only what is
//! left of their error by then counts.

use super::collocation::{Collocation, StageReserve};
use super::tuning;
use crate::base::Step;
use crate::linear::LinearSolver;
use crate::linear::field::{Complex, Field};
use crate::model::system::Dynamics;
use crate::scalar::{Lanes, Real};
use crate::step::Workspace;
use crate::storage::rolled;

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> Collocation<Y, V> {
    /// Given the `error` of a step just after [`Self::estimate`], and its factor `scale`, gives what will be left of it.
    #[inline(never)]
    pub fn error_after_layer(
        &mut self,
        s: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
        [error, scale]: [f64; 2],
    ) -> f64 {
        if !self.factors.cannot_ring(&work.mass, &work.jacobian) {
            return error;
        }
        let dampings = tuning::dampings((work.first_look - step.end.rounded) / step.size) as usize;
        self.last_change[0].separately(
            #[cfg_attr(optimised, inline(always))]
            || self.damp_error(s, work, step, reserve, (dampings, 1.0 / scale)),
        );
        work.has_skipped = error > 1.0;
        work.measure_error() * scale
    }

    /// Each damping multiplies a mode of the rate `λ` by `γ / (γ + hλ)`. The first stands for the step itself, and
    /// each other for the time `h / γ` after it.
    #[cfg_attr(optimised, inline(always))]
    fn damp_error(
        &mut self,
        s: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
        (dampings, weight): (usize, f64),
    ) {
        let (shift, unknowns) = (self.shift(s, step).re, rolled(work.state.len()));
        let first = |value: V| value.splat(value.lanes()[0]);
        for i in unknowns.clone() {
            self.correction[i].im =
                self.correction[i].im - shift.splat(self.last_change[i].lanes()[s % 4]);
        }
        for _ in 0..dampings {
            for i in unknowns.clone() {
                (self.modes[0][i], self.modes[1][i]) =
                    (first(self.correction[i].re), first(self.correction[i].im));
            }
            let [re, im] = self.evaluation.evaluator.mass_times_each(
                &work.system,
                &work.mass,
                &self.modes,
                &mut self.mass_buffers,
            );
            for i in unknowns.clone() {
                self.residual[i] = Complex { re: re[i], im: im[i] }.scaled(first(shift));
            }
            self.factors.solve(reserve, &self.residual, &mut self.correction);
            work.stats.linear_solves += 1;
        }
        for i in unknowns {
            let Complex { re, im } = self.correction[i];
            let left =
                re.lanes()[0].magnitude().larger(im.lanes()[0].magnitude()) * Real::of(weight);
            work.error[i] = if left < work.error[i] { left } else { work.error[i] };
        }
    }
}
