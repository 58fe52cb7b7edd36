//! The driver of batches: one system in each SIMD lane, and a finished lane takes the next.
//!
//! Lanes take the common case. A system that needs more (an event, a switch, a growing mode) has an [`escort`] for
//! a few steps. One that is stuck or fails is left to the driver of single runs, which also says what went wrong.

pub mod escort;
mod exchange;
mod pace;

use super::growth;
use super::scales::Scales;
use super::settings::Options;
use super::stepping::SHORTEST_STEPS;
use super::watch::lookout::Lookout;
use super::watch::slaved::{Guiding, LaneGuide};
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::model::lowered::Lowered;
use crate::model::system::{Dynamics, Events};
use crate::scalar::dispatch::{self, WideTask};
use crate::scalar::{Lanes, Real};
use crate::step::controller::Controller;
use crate::step::lanes::{Column, LaneCore, LaneDriver, LaneFamily, LaneWorkspace, MOST_LANES};
use crate::step::steepness::{self, SteepnessTest};
use crate::step::{Workspace, acceptance, first_step, newton};
use core::marker::PhantomData;
use core::ops::Range;
use escort::Escort;
use exchange::{Leaving, Seat};
use std::vec::Vec;

/// A system that needs more attempts than this is left over, to be diagnosed.
const MOST_ATTEMPTS: usize = 100_000;
/// So is one with more rejections than this many plus this fraction of its attempts: it is stuck on
/// something that lanes cannot handle.
const FREE_REJECTIONS: f64 = 40.0;
const MOST_REJECTED_FRACTION: f64 = 0.4;
/// And one whose step is below this fraction of the time elapsed, which in lanes is one float, in double or
/// in single precision.
const SHORTEST_RELATIVE_STEPS: [f64; 2] = [1e-12, 1e-6];

/// The systems of a batch.
pub struct Batch<'a, E: Equations, G> {
    /// One for each state, or one for all.
    pub models: &'a [E],
    pub states: &'a mut [E::State],
    pub step_sizes: &'a mut [f64],
    pub span: Range<f64>,
    pub options: Options<'a>,
    pub progress: &'a mut LaneProgress,
    /// Without one, a system that needs it is left over.
    pub escort: Option<&'a mut dyn Escort<E>>,
    /// A [`Guiding`].
    pub guide: PhantomData<G>,
}

/// How far lanes have come with a batch.
#[derive(Default)]
pub struct LaneProgress {
    /// How many systems have been started in lanes.
    pub taken: usize,
    /// Those of them that lanes could not finish. Their states are as they were given.
    pub left_over: Vec<usize>,
}

impl<'a, E: Equations, G> Batch<'a, E, G> {
    #[cfg_attr(optimised, inline(always))]
    fn model(&self, index: usize) -> &'a E {
        &self.models[index.min(self.models.len() - 1)]
    }
}

impl<E: Equations, G: Guiding<E>> LaneDriver for Batch<'_, E, G> {
    fn run<F: LaneFamily>(self) {
        let (settings, length) = (self.options.settings, (self.span.end - self.span.start).abs());
        if const { !E::Lowered::HIDDEN.is_any() }
            && (E::EVENTS.is_empty() || self.escort.is_some())
            && settings.limits.fixed_step_size.is_none()
            && !settings.portable
            && length.is_finite()
            && length > 0.0
            && !self.states.is_empty()
        {
            dispatch::run_wide::<E::Real>(Task::<F, E, G> { batch: self, family: PhantomData });
        }
    }
}

struct Task<'a, F, E: Equations, G> {
    batch: Batch<'a, E, G>,
    family: PhantomData<F>,
}

impl<F: LaneFamily, E: Equations, G: Guiding<E>> WideTask<E::Real> for Task<'_, F, E, G> {
    fn run<L: Lanes<Real = E::Real>>(mut self, zero: L) {
        let batch = &mut self.batch;
        let work = &mut Workspace::new(Compiled::at(batch.model(0), batch.span.start));
        // Lanes that stay empty still factor, so they need some mass matrix.
        work.system.read_mass(batch.span.start, &work.state, &mut work.mass).ok();
        if batch.options.apply(work, &[]).is_ok() {
            zero.separately(
                #[cfg_attr(optimised, inline(always))]
                || LaneRun::<E, L, F::Core<E, L>, G>::new(zero, batch, work).run(batch),
            );
        }
    }
}

struct LaneRun<'a, 'b, E: Equations, L: Lanes<Real = E::Real>, C, G: Guiding<E>> {
    work: LaneWorkspace<'a, E, L>,
    core: C,
    controller: Controller<L>,
    steepness: SteepnessTest<E::Pattern, L>,
    /// Where each system is checked and made consistent, as at the start of a single run.
    entry: &'b mut Workspace<Compiled<E>>,
    entry_scales: Scales<Compiled<E>, E::Real>,
    scales: Scales<Compiled<E>, L>,
    absolute: Column<E, L>,
    lookout: Lookout<E, L>,
    guide: G::Guide<L>,
    seats: [Seat; MOST_LANES],
    /// One in the lanes that hold a system, and in those whose system is new; else zero.
    is_active: L,
    is_fresh: L,
    /// The time at which each lane took its system, how far that is to go there, and how far it has come.
    origin: L,
    length: L,
    elapsed: L,
    /// The length of the next step; zero while it is still to be guessed.
    step_size: L,
    attempts: L,
    rejections: L,
    /// The number of attempts at which the pace is next reviewed.
    next_review: L,
}

impl<'a, 'b, E: Equations, L: Lanes<Real = E::Real>, C: LaneCore<E, L>, G: Guiding<E>>
    LaneRun<'a, 'b, E, L, C, G>
{
    #[cfg_attr(optimised, inline(always))]
    fn new(zero: L, batch: &Batch<'a, E, G>, entry: &'b mut Workspace<Compiled<E>>) -> Self {
        let mut work = LaneWorkspace::new(zero);
        work.set_mass(&entry.mass);
        let (mut entry_scales, mut scales) = (Scales::new(E::Real::ZERO), Scales::new(zero));
        entry_scales.configure(&entry.tolerances, batch.options.has_atol());
        scales.configure(&entry.tolerances, batch.options.has_atol());
        Self {
            work,
            core: C::new(zero, entry.tolerances.tightest),
            controller: Controller::new(zero),
            steepness: SteepnessTest::new(zero),
            absolute: scales.base.clone(),
            entry_scales,
            scales,
            lookout: Lookout::new(zero, batch.options.settings.locates_switches),
            guide: LaneGuide::new(zero, batch.options),
            entry,
            seats: Default::default(),
            is_active: zero,
            is_fresh: zero,
            origin: zero,
            length: zero,
            elapsed: zero,
            step_size: zero,
            attempts: zero,
            rejections: zero,
            next_review: zero,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn run(mut self, batch: &mut Batch<'a, E, G>) {
        let (limits, zero) = (batch.options.settings.limits, self.elapsed);
        let Range { start, end } = batch.span;
        let (length, direction) = ((end - start).abs(), zero.number((end - start).signum()));
        let holds_switches =
            !E::WATCHES.switches.is_empty() && batch.options.settings.locates_switches;
        let may_skip = E::EVENTS.is_empty() && batch.escort.is_some() && !holds_switches;
        let mut leaving = Leaving { arrived: 0, in_doubt: 0, stuck: u32::MAX };
        loop {
            let is_exchanged = leaving.any() != 0;
            if is_exchanged {
                self.exchange(batch, leaving);
            }
            let active = zero.less(self.is_active);
            if L::bits(active) == 0 {
                return;
            }
            self.work.time = self.elapsed.mul_plus(direction, self.origin);
            let LaneWorkspace { state, .. } = &self.work;
            if self.scales.can_change() {
                self.scales.include(state);
                self.scales.write(
                    state,
                    &self.entry.tolerances.relative,
                    #[cfg_attr(optimised, inline(always))]
                    |index| self.work.constant(index),
                    &mut self.absolute,
                );
            }
            if is_exchanged || Compiled::<E>::HAS_NONNEGATIVE || self.scales.can_change() {
                self.entry.tolerances.weigh_with(
                    #[cfg_attr(optimised, inline(always))]
                    |i| self.absolute[i],
                    &self.work.state,
                    &mut self.work.weights,
                );
            }
            if is_exchanged {
                self.begin(length);
            }

            let stretch = self.core.longest_last_step(self.attempts - self.rejections);
            let distance = self.length - self.elapsed;
            let (mut size, is_last) =
                acceptance::fit_to_stop(distance, self.step_size, stretch, limits.max_step_size);
            if !E::Real::IS_DOUBLE {
                // The steps must add up to the time that they are said to.
                size = (self.elapsed + size) - self.elapsed;
            }
            if may_skip {
                self.work.unseen = distance;
            }
            let (accepted, is_rare) = self.attempt(size, direction, active);

            let is_within_limit = self.attempts.less_equal(zero.number(limits.max_steps as f64));
            let arrived = L::bits(accepted & is_last & is_within_limit);
            let due = L::bits(active & self.next_review.less_equal(self.attempts));
            let stalled = if due == 0 { 0 } else { self.review_pace(due, start, end) };
            let stuck = (L::bits(active & self.is_stuck(limits.max_steps)) | stalled) & !arrived;
            leaving = Leaving { arrived, in_doubt: L::bits(active & is_rare) & !stuck, stuck };
        }
    }

    /// Tries a step of `size` in each lane. Gives the lanes that took it, and those that need the
    /// driver of single runs.
    #[cfg_attr(optimised, inline(always))]
    fn attempt(&mut self, size: L, direction: L, active: L::Mask) -> (L::Mask, L::Mask) {
        let (work, zero, one) = (&mut self.work, size.number(0.0), size.number(1.0));
        let attempt = self.core.attempt(work, size * direction, active);
        self.entry.tolerances.weigh_with(
            #[cfg_attr(optimised, inline(always))]
            |i| self.absolute[i],
            &work.candidate,
            &mut work.candidate_weights,
        );
        let weights = [&work.weights, &work.candidate_weights];
        let error =
            acceptance::error_norm(&work.error, &work.candidate, weights) * attempt.error_scale;
        let error = self.guide.magnified(work, size * direction, error);

        let is_small = error.less_equal(one) & !attempt.has_failed & !attempt.is_unsafe & active;
        let is_pinned = work.was_pinned(&mut self.steepness, size * direction, is_small);
        let nonnegative = || self.entry.system.nonnegative();
        let is_too_low =
            is_small & acceptance::undershoots(nonnegative(), &work.candidate, &work.weights);
        let has_newcomers = self.scales.size_newcomers(&work.candidate, is_small);
        let may_stray = is_small & self.guide.may_stray(work, &self.core, size * direction);
        let is_sound = is_small & !is_pinned & !is_too_low & !has_newcomers & !may_stray;
        let is_in_doubt = is_sound
            & (attempt.may_damp_growth
                | growth::amplifies_unseen(work, size * direction)
                | self.lookout.is_in_doubt(work, &self.core, size * direction));
        let (accepted, is_judged) = (is_sound & !is_in_doubt, !attempt.is_pending);

        let factor = self.controller.factor(size, error, self.core.error_order(), accepted);
        self.controller.note_rejection(is_judged & !accepted);
        let mut factor = factor.smaller(attempt.most_factor);
        for (lanes, own_factor) in [
            (has_newcomers, 1.0),
            (is_too_low | may_stray, acceptance::AFTER_UNDERSHOOT),
            (is_pinned, steepness::AFTER_PINNED),
            (!error.equal(error), acceptance::AFTER_BREAKDOWN),
            (attempt.has_failed, newton::AFTER_FAILURE),
        ] {
            factor = L::select(lanes, zero.number(own_factor), factor);
        }

        self.core.accept(size, accepted);
        for i in nonnegative() {
            work.candidate[i] = work.candidate[i].larger(zero);
        }
        for i in 0..work.state.len() {
            let (weights, new) = (&mut work.weights, &work.candidate_weights);
            work.state[i] = L::select(accepted, work.candidate[i], work.state[i]);
            weights.direct[i] = L::select(accepted, new.direct[i], weights.direct[i]);
            weights.inverse[i] = L::select(accepted, new.inverse[i], weights.inverse[i]);
        }
        let after_acceptance = acceptance::size_after_acceptance(size, factor, self.step_size);
        let next_size =
            L::select(accepted, after_acceptance, L::select(is_in_doubt, size, size * factor));
        self.step_size = L::select(is_judged, next_size, self.step_size);
        self.elapsed = L::select(accepted, self.elapsed + size, self.elapsed);
        self.attempts = self.attempts + L::select(is_judged, one, zero);
        self.rejections =
            self.rejections + L::select(is_judged & !accepted & !is_in_doubt, one, zero);
        (accepted, attempt.is_unsafe | is_in_doubt)
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_stuck(&self, max_steps: usize) -> L::Mask {
        let like = self.elapsed;
        let shortest = (self.elapsed
            * like.number(SHORTEST_RELATIVE_STEPS[usize::from(!E::Real::IS_DOUBLE)]))
        .larger(like.number(SHORTEST_STEPS[usize::from(!E::Real::IS_DOUBLE)]));
        let most_rejections = self
            .attempts
            .mul_plus(like.number(MOST_REJECTED_FRACTION), like.number(FREE_REJECTIONS));
        !shortest.less(self.step_size)
            | like.number(max_steps.min(MOST_ATTEMPTS) as f64).less_equal(self.attempts)
            | most_rejections.less(self.rejections)
    }

    /// Gives those of the lanes `due` whose systems have stalled.
    #[cold]
    #[inline(never)]
    fn review_pace(&mut self, due: u32, start: f64, end: f64) -> u32 {
        let mut stalled = 0;
        for lane in (0..self.attempts.lanes().len()).filter(|lane| due >> lane & 1 == 1) {
            let covered =
                (self.seats[lane].stretch[0] - start).abs() + self.elapsed.lanes()[lane].get();
            stalled |=
                u32::from(self.seats[lane].pace.has_stalled(covered / (end - start).abs())) << lane;
            self.next_review.lanes_mut()[lane] =
                Real::of(self.attempts.lanes()[lane].get() + pace::ATTEMPTS_PER_REVIEW);
        }
        stalled
    }

    /// Begins the systems that have just been loaded.
    #[cfg_attr(optimised, inline(always))]
    fn begin(&mut self, length: f64) {
        let (work, zero) = (&mut self.work, self.elapsed.number(0.0));
        let fresh = zero.less(core::mem::replace(&mut self.is_fresh, zero));
        self.controller.restart(fresh);
        self.guide.forget(fresh);
        self.core.restart(work, fresh);
        let guess = first_step::guess::<Compiled<E>, L>(
            &work.error,
            &work.mass,
            &work.weights,
            (self.entry.tolerances.tightest, self.core.error_order()),
            C::FIRST_STEP,
            length,
        );
        self.step_size = L::select(self.step_size.equal(zero), guess, self.step_size);
    }
}
