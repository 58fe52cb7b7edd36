//! Asking the equations whether something that was found inside a step matters.

use super::{Watch, Watcher};
use crate::base::Step;
use crate::driver::Driver;
use crate::linear::pattern::Pattern;
use crate::linear::{entries, variable_in};
use crate::model::system::System;
use crate::scalar::{Lanes, Real, first_not_finite};
use crate::step::{Core, Workspace, consistent};
use crate::storage::rolled;

/// A defect that would move an unknown by more tolerances than this is no ordinary error of the step.
const LARGE_DEFECT: f64 = 3.0;
/// At a kink it acts only for the error in the time, a small part of the step.
const LARGE_DEFECT_AT_A_KINK: f64 = 100.0;
/// The tolerance of a step may be this much looser than that at its cut.
const MOST_OUTGROWTH: f64 = 2.0;
/// A denominator below this fraction of its band may be noise; this part of a step away tells.
const NOISE_FRACTION: f64 = 1e-3;
const BESIDE: f64 = 0.01;
/// The equations agree with a polynomial if they give this part of its slope.
const LEAST_AGREEMENT: f64 = 0.5;
/// A difference of a watched value spans this many times its noise. The probes of a pole stay as far
/// from it, and this many roundings of the step.
const NOISES_IN_A_DIFFERENCE: f64 = 256.0;
const ROUNDINGS_FROM_A_POLE: f64 = 4096.0;
/// Each is twice as far as the last.
pub const POLE_PROBES: usize = 5;
/// Towards a pole the differences of a function grow by a steady ratio: one for a logarithm, and more
/// for a power. Those of a smooth function shrink, and those of rounding are erratic.
const LEAST_RATIO: f64 = 0.95;
const RATIO_SPREAD: f64 = 0.1;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Writes `phi` at a fraction of the step to one of `watcher.probed`.
    #[inline(never)]
    fn rhs_within(&mut self, step: &Step, fraction: f64, slot: usize) {
        self.interpolate(fraction);
        self.work.system.rhs(step.at(fraction), &self.interpolated, &mut self.watcher.probed[slot]);
        self.work.stats.rhs_evaluations += 1;
    }

    /// Writes the polynomial's change per step to `watcher.tangent`, as a difference over `reach` on
    /// each side. Gives that of the watched value `index`, if there is one.
    #[inline(never)]
    fn tangent(&mut self, step: &Step, fraction: f64, reach: f64, index: Option<usize>) -> f64 {
        let [before, after] = [(fraction - reach).larger(0.0), (fraction + reach).smaller(1.0)];
        let value_at = |driver: &mut Self, fraction: f64| {
            let Some(index) = index else {
                driver.interpolate(fraction);
                return 0.0;
            };
            driver.watch_at(step, fraction);
            driver.watcher.values[index].get()
        };
        let first_value = value_at(self, before);
        self.watcher.tangent.copy_from_slice(&self.interpolated);
        let (change, inverse_width) = (value_at(self, after) - first_value, 1.0 / (after - before));
        for (tangent, &value) in self.watcher.tangent.iter_mut().zip(&*self.interpolated) {
            *tangent = (value - *tangent) * Real::of(inverse_width);
        }
        change * inverse_width
    }

    /// By how many tolerances the defect in the first of `watcher.probed` would move an unknown, if it
    /// were kept up for a step.
    #[inline(never)]
    fn effect(&self, step: &Step) -> f64 {
        let (work, defect) = (&self.work, &self.watcher.probed[0]);
        let effects = rolled(defect.len()).map(Y::Pattern::row).map(|row| {
            let stiffness = work.jacobian[row.pivot].get().abs();
            let response = (work.mass[row.pivot].get() / step.size).abs() + stiffness.max(0.0);
            let allowed =
                work.weights.direct[variable_in::<Y::Pattern>(row.pivot)].get() * response;
            let defect = defect[row.equation].get().abs();
            if defect.is_nan() { f64::INFINITY } else { defect / allowed }
        });
        work.probe_weight() * effects.fold(0.0, f64::max)
    }

    /// Writes `phi - M p'` for the step's polynomial `p` to the first of `watcher.probed`.
    fn find_defect(&mut self, step: &Step, fraction: f64) {
        self.tangent(step, fraction, libm::cbrt(Y::Real::EPSILON), None);
        self.rhs_within(step, fraction, 0);
        let (Watcher { probed: [defect, ..], tangent, .. }, inverse_size) =
            (&mut self.watcher, Y::Real::of(1.0 / step.size));
        if Y::IDENTITY_MASS {
            return defect
                .iter_mut()
                .zip(&**tangent)
                .for_each(|(defect, &change)| *defect = *defect - change * inverse_size);
        }
        for (equation, variable, slot) in entries::<Y::Pattern>() {
            defect[equation] =
                defect[equation] - self.work.mass[slot] * tangent[variable] * inverse_size;
        }
    }

    /// Whether the step's polynomial is far from satisfying the equations at a fraction.
    pub(super) fn has_large_defect(&mut self, step: &Step, fraction: f64) -> bool {
        self.find_defect(step, fraction);
        self.effect(step) > LARGE_DEFECT
    }

    /// Evaluates the equations as written: `phi` into the second of `watcher.probed`, and the Jacobian.
    fn written_within(&mut self, step: &Step, fraction: f64) {
        self.watcher.write(&mut self.work.system, false);
        self.rhs_within(step, fraction, 1);
        self.work.system.jacobian(step.at(fraction), &self.interpolated, &mut self.work.jacobian);
        self.work.stats.jacobian_evaluations += 1;
        self.watcher.write(&mut self.work.system, !self.watcher.is_released);
    }

    /// Whether the equations as written differ much from the held branches at the end of the step.
    pub(super) fn branches_matter(&mut self, step: &Step) -> bool {
        self.rhs_within(step, 1.0, 0);
        self.written_within(step, 1.0);
        let [held, written, ..] = &mut self.watcher.probed;
        held.iter_mut().zip(&**written).for_each(|(held, &written)| *held = *held - written);
        self.effect(step) > LARGE_DEFECT
    }

    /// Whether the polynomial meets a kink at another time than the solution does. A stiff branch hides
    /// a large defect in a tiny error, which the branch beyond would not forgive.
    pub(super) fn is_off_the_kink(&mut self, step: &Step, fraction: f64) -> bool {
        self.find_defect(step, fraction);
        // The Jacobian is needed only for a defect that is large without it.
        self.work.jacobian.fill(Y::Real::ZERO);
        self.effect(step) > LARGE_DEFECT_AT_A_KINK && {
            self.written_within(step, fraction);
            self.effect(step) > LARGE_DEFECT_AT_A_KINK
        }
    }

    /// Whether the held branch grew so much beyond a cut that the step's tolerance was too loose for it.
    pub(super) fn has_outgrown(&mut self, fraction: f64) -> bool {
        self.interpolate(fraction);
        let Workspace { previous, candidate, tolerances, .. } = &self.work;
        rolled(previous.len()).any(|i| {
            let absolute =
                if self.scales.is_guess(i) { Y::Real::ZERO } else { tolerances.absolute[i] };
            let size = previous[i].magnitude().larger(self.interpolated[i].magnitude());
            let at_the_cut = (absolute + tolerances.relative[i] * size).get();
            // The error of the interpolant grows at least in proportion to the fraction.
            fraction * (tolerances.relative[i] * candidate[i]).get().abs()
                > MOST_OUTGROWTH * at_the_cut
        })
    }

    /// The equation that is not finite at `self.interpolated` once roots are not continued.
    pub(super) fn undefined_beyond_edge(&mut self, t: f64) -> Option<usize> {
        let (system, point) = (&mut self.work.system, &mut self.interpolated);
        system.nonnegative().for_each(|i| point[i] = point[i].larger(Y::Real::ZERO));
        let (values, edge) = (&mut self.watcher.probed[0], Y::WATCHES.edge_reference());
        let kept = core::mem::replace(&mut system.references()[edge], Real::of(f64::NAN));
        system.rhs(t, point, values);
        system.references()[edge] = kept;
        first_not_finite(values)
    }

    /// Whether the equations carry the watched value `index` down at a fraction much as the polynomial
    /// does. If not, the polynomial has only overshot a value at which the solution rests.
    #[cold]
    pub(super) fn is_driven_down(&mut self, step: &Step, index: usize, fraction: f64) -> bool {
        let reach = libm::cbrt(Y::Real::EPSILON);
        let Watch { noise, ends: [start, end], .. } = self.watcher.watches[index];
        let reach = reach.larger(NOISES_IN_A_DIFFERENCE * noise / (end - start).abs()).smaller(1.0);
        let slope = self.tangent(step, fraction, reach, Some(index));
        self.watch_at(step, fraction);
        let (t, value, Self { work, watcher, interpolated, .. }) =
            (step.at(fraction), self.watcher.values[index], self);
        core::mem::swap(&mut work.state, interpolated);
        let rates = consistent::rates(work, t);
        core::mem::swap(&mut work.state, interpolated);
        let (Ok(rates), back) = (rates, reach.smaller(fraction.larger(f64::EPSILON)) * step.size)
        else {
            return true;
        };
        rolled(rates.len())
            .for_each(|i| interpolated[i] = interpolated[i] - Y::Real::of(back) * rates[i]);
        work.system.watch(&watcher.references, t - back, interpolated, &mut watcher.values);
        (value - watcher.values[index]).get() * step.size / back <= LEAST_AGREEMENT * slope
    }

    /// Whether a denominator is far below its band throughout the step, and the equations beside its zero
    /// are harmless. It is then noise, as is the sum of amounts that have all decayed.
    pub(super) fn is_pole_of_noise(&mut self, step: &Step, index: usize, fraction: f64) -> bool {
        let Watch { band, ends, .. } = self.watcher.watches[index];
        ends.iter().all(|value| value.abs() < NOISE_FRACTION * band)
            && !self.has_large_defect(step, fraction + BESIDE.copysign(0.5 - fraction))
    }

    /// Whether the equations grow without bound where the watched value `index` passes zero. They do
    /// not at a removable singularity, nor in a branch that is not taken.
    pub(super) fn is_true_pole(&mut self, step: &Step, index: usize, fraction: f64) -> bool {
        let Watch { noise, ends: [start, end], .. } = self.watcher.watches[index];
        // The probes lie on the tangent, since a step may be too short to get clear of the noise.
        let reach = libm::cbrt(Y::Real::EPSILON)
            .larger(NOISES_IN_A_DIFFERENCE * noise / (end - start).abs())
            .smaller(1.0);
        let slope = self.tangent(step, fraction, reach, Some(index)).abs();
        let by_noise = NOISES_IN_A_DIFFERENCE * noise / slope;
        let nearest = by_noise.larger(ROUNDINGS_FROM_A_POLE * Y::Real::EPSILON);
        // Backwards, where the model may be evaluated, unless the run has only just begun.
        let behind = (step.at(fraction) - self.run_start) / step.size;
        let nearest = if nearest * f64::from(1 << POLE_PROBES) < behind {
            -nearest
        } else {
            nearest.smaller((1.0 - fraction) / f64::from(1 << POLE_PROBES))
        };
        for k in rolled(POLE_PROBES) {
            let offset = nearest * f64::from(1 << k);
            self.interpolate(fraction);
            for (value, &tangent) in self.interpolated.iter_mut().zip(&*self.watcher.tangent) {
                *value = *value + Y::Real::of(offset) * tangent;
            }
            let t = step.at(fraction) + offset * step.size;
            self.work.system.rhs_as_written(t, &self.interpolated, &mut self.watcher.probed[k]);
        }
        let values = &self.watcher.probed;
        self.work.stats.rhs_evaluations += POLE_PROBES;
        rolled(self.interpolated.len()).any(|equation| {
            let difference = |k: usize| (values[k][equation] - values[k + 1][equation]).get();
            let ratio = |k: usize| difference(k) / difference(k + 1);
            let is_steady = |k: usize| (ratio(k) - ratio(0)).abs() <= RATIO_SPREAD * ratio(0);
            !difference(0).is_finite()
                || ratio(0) >= LEAST_RATIO && (1..POLE_PROBES - 2).all(is_steady)
        })
    }
}
