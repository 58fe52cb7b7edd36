//! Keeping the [`Scales`] of a single run: their floor of rounding, and seeds that leave the floats.

use super::scales::Scales;
use super::{Driver, Pending};
use crate::base::{Error, ErrorKind, Step};
use crate::linear::small::{self, SIZE};
use crate::linear::{row_of, row_terms};
use crate::model::system::{System, WatchSizes};
use crate::scalar::{Lanes, Real};
use crate::step::{Core, Workspace, rounding};
use crate::storage::{Length, rolled};

/// A tolerance is at least this many times the bound on rounding, in double and in single precision:
/// error estimates amplify noise.
const ROUNDING_MARGINS: [f64; 2] = [100.0, 4.0];
/// Steps below this fraction of the time see its rounding. The margin is then squared, which is what the
/// most sensitive methods need to get away.
const COARSE_TIME: f64 = 1e-10;
/// A floor is measured again after this many steps. Without one, noise may hold the steps back with
/// no rejection, so it is looked for whenever their count doubles beyond this.
const STEPS_PER_FLOOR: usize = 8;
const FEWEST_STEPS_IN_NOISE: usize = 128;
/// A seed below this is taken as zero, in double and in single precision. Its tolerance is still a float.
pub const LEAST_SEEDS: [f64; 2] = [1e-280, 1e-27];
/// The size of a lost seed is known only roughly, so it counts as back when this fraction of its
/// deepest fall, as a logarithm, is left.
const RECOVERED_FRACTION: f64 = 0.5;

/// What has become of a seed that has fallen below the floats.
#[derive(Clone, Copy, Default)]
pub struct LostSeed {
    /// The logarithm of the size that it would have, and the lowest so far; zero while it is not lost.
    size: f64,
    lowest: f64,
    /// Its rate of growth at the last step.
    rate: f64,
}

#[cfg(feature = "std")]
impl LostSeed {
    pub fn is_lost(&self) -> bool {
        self.lowest < 0.0
    }
}

/// Writes the absolute tolerances at `work.state`, and weighs it.
#[cfg_attr(optimised, inline(always))]
pub fn apply<Y: System>(scales: &mut Scales<Y, Y::Real>, work: &mut Workspace<Y>) {
    let Workspace { system, state, tolerances, .. } = work;
    let constant = |index: usize| Real::of(system.constant(index));
    scales.write(state, &tolerances.relative, constant, &mut tolerances.absolute);
    scales.were_plain = scales.are_plain_at(state, &tolerances.relative);
    work.weigh_state();
    work.has_unsized = scales.has_unsized;
    if scales.has_unsized {
        weigh_for_pivots(scales, work);
    }
}

/// A variable that has always been zero has a loose tolerance, so that a step can find its size. Pivots that are
/// chosen for errors so large would drown the smallest of the others.
#[inline(never)]
fn weigh_for_pivots<Y: System>(scales: &Scales<Y, Y::Real>, work: &mut Workspace<Y>) {
    let Workspace { weights, pivot_weights: own, .. } = work;
    let least = weights.direct.iter().fold(weights.direct[0], |all, &one| all.smaller(one));
    for i in rolled(scales.base.len()) {
        own.direct[i] = if scales.base[i] == Y::Real::ZERO { least } else { weights.direct[i] };
        own.inverse[i] = Y::Real::ONE / own.direct[i];
    }
}

/// Takes in the sizes of a state that was given.
#[cfg_attr(optimised, inline(always))]
pub fn take_in<Y: System>(scales: &mut Scales<Y, Y::Real>, work: &mut Workspace<Y>) {
    if scales.can_change() {
        scales.include(&work.state);
        scales.size_newcomers(&work.state, true);
        scales.settle_guesses(true);
        apply(scales, work);
    }
}

/// Whether a constraint on the time may have driven the steps down to where the time is coarse.
#[cfg_attr(optimised, inline(always))]
pub fn feels_rounding_of_time<Y: System>(t: f64, size: f64) -> bool {
    !Y::IDENTITY_MASS
        && !Y::AUTONOMOUS
        && !Y::IS_GUIDED
        && 0.0 < size
        && size < COARSE_TIME * t.abs()
}

/// Sets the floor to what rounding does over a step of `size`. A difference that should be zero has no
/// size of its own. Given tolerances get a floor only `in_constraints`, where no shorter step helps.
#[cold]
#[inline(never)]
pub fn allow_for_rounding<Y: System>(
    scales: &mut Scales<Y, Y::Real>,
    work: &mut Workspace<Y>,
    t: f64,
    size: f64,
    in_constraints: bool,
) {
    let margin = ROUNDING_MARGINS[usize::from(!Y::Real::IS_DOUBLE)];
    let margin = if feels_rounding_of_time::<Y>(t, size) { margin * margin } else { margin };
    rounding::of_unknowns(work, t, size, margin, &mut scales.floor);
    scales.has_floor = false;
    for i in rolled(work.state.len()) {
        let is_algebraic = work.mass[row_of::<Y::Pattern>(i).pivot] == Y::Real::ZERO;
        let tolerance = scales.base[i] + work.tolerances.relative[i] * work.state[i].magnitude();
        let binds =
            (scales.is_found(i) || in_constraints && is_algebraic) && tolerance < scales.floor[i];
        scales.floor[i] = if binds { scales.floor[i] } else { Y::Real::ZERO };
        scales.has_floor |= binds;
    }
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Brings the tolerances up to date after a step.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn follow_sizes(&mut self, step: &Step) -> Result<(), Error> {
        let size = self.time.since(step.start).abs();
        let is_coarse = feels_rounding_of_time::<Y>(self.time.rounded, size) && !self.work.is_fixed;
        if !self.scales.can_change() && !is_coarse {
            return Ok(());
        }
        let steps = self.work.stats.accepted_steps;
        let may_be_noise =
            self.scales.are_found && steps >= FEWEST_STEPS_IN_NOISE && steps.is_power_of_two();
        let (scales, work) = (&mut self.scales, &self.work);
        if scales.were_plain
            && !(may_be_noise || is_coarse)
            && scales.are_plain_at(&work.state, &work.tolerances.relative)
        {
            return Ok(());
        }
        scales.settle_guesses(true);
        scales.include(&work.state);
        let in_constraints = scales.has_floor || is_coarse;
        if may_be_noise || in_constraints && steps.is_multiple_of(STEPS_PER_FLOOR) {
            self.review_rounding(size, in_constraints);
        }
        let outcome = if const { <<Y::Sizes as WatchSizes>::Seeds as Length>::LEN == 0 } {
            Ok(())
        } else {
            self.follow_seeds(step)
        };
        apply(&mut self.scales, &mut self.work);
        outcome
    }

    /// Whether the last attempt has moved a variable that had no size, and so had no real tolerance.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn has_newcomers(&mut self) -> bool {
        let has_any = self.scales.size_newcomers(&self.work.candidate, true);
        if has_any {
            apply(&mut self.scales, &mut self.work);
        }
        has_any
    }

    /// Forgets what a step that does not stand, or other equations, have said about the tolerances.
    #[inline]
    pub(super) fn forget_guesses(&mut self) {
        if self.scales.can_change() {
            self.scales.settle_guesses(false);
            self.scales.has_floor &= self.pending < Pending::Branches || self.work.is_bridged;
            apply(&mut self.scales, &mut self.work);
        }
    }

    /// Allows for rounding over a step of `size`.
    #[cold]
    pub(super) fn review_rounding(&mut self, size: f64, in_constraints: bool) {
        allow_for_rounding(
            &mut self.scales,
            &mut self.work,
            self.time.rounded,
            size,
            in_constraints,
        );
        apply(&mut self.scales, &mut self.work);
    }

    #[cfg_attr(optimised, inline(always))]
    fn follow_seeds(&mut self, step: &Step) -> Result<(), Error> {
        let least = Y::Real::of(LEAST_SEEDS[usize::from(!Y::Real::IS_DOUBLE)]);
        let mut has_jacobian = false;
        for group in Y::WATCHES.seed_groups().take(if self.work.is_fixed { 0 } else { usize::MAX })
        {
            let members = group.clone().map(|position| Y::WATCHES.seeds.get(position));
            let size =
                members.fold(Y::Real::ZERO, |all, i| all.larger(self.work.state[i].magnitude()));
            if size >= least {
                self.lost_seeds[group.start] = LostSeed::default();
            } else if size != Y::Real::ZERO || self.lost_seeds[group.start].lowest < 0.0 {
                if !core::mem::replace(&mut has_jacobian, true) {
                    let work = &mut self.work;
                    work.system.jacobian(self.time.rounded, &work.state, &mut work.jacobian);
                    work.stats.jacobian_evaluations += 1;
                }
                self.follow_lost_seed(group, size.get(), self.time.since(step.start).abs())?;
            }
        }
        Ok(())
    }

    /// Sets a seed of this `size` to zero, or follows the logarithm of one that is over a `duration`.
    #[cold]
    #[inline(never)]
    fn follow_lost_seed(
        &mut self,
        group: core::ops::Range<usize>,
        size: f64,
        duration: f64,
    ) -> Result<(), Error> {
        let (work, lost) = (&mut self.work, &mut self.lost_seeds[group.start]);
        let members = || group.clone().map(|position| Y::WATCHES.seeds.get(position));
        let mut matrix = [[0.0; SIZE]; SIZE];
        for (entries, row) in matrix.iter_mut().zip(members().map(row_of::<Y::Pattern>)) {
            row_terms::<Y::Pattern, _>(&work.jacobian, row, |variable, slope| {
                if let Some(column) = members().position(|member| member == variable) {
                    entries[column] += self.direction * (slope / work.mass[row.pivot]).get();
                }
            });
        }
        let rates = small::eigenvalues(&matrix, group.len()).map(|value| value.re);
        let rate = rates[..group.len()].iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if size == 0.0 {
            lost.size += 0.5 * (lost.rate + rate) * duration;
        } else {
            lost.size = libm::log(size);
            members().for_each(|i| work.state[i] = Y::Real::ZERO);
            self.pending = self.pending.max(Pending::Restart);
        }
        (lost.lowest, lost.rate) = (lost.lowest.min(lost.size), rate);
        if lost.size <= RECOVERED_FRACTION * lost.lowest || lost.size.is_nan() {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::NotFinite,
            "{name} has left the range of floats, falling to some 1e{}, and is growing back; make its \
             logarithm the variable: write der(x) = x*f as der(ln_x) = f, with x = exp(ln_x)",
        )
        .about(work.system.unknown_name(Y::WATCHES.seeds.get(group.start)))
        .with([libm::round(lost.lowest / core::f64::consts::LN_10)]))
    }
}
