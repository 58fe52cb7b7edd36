//! The driver of batches: one system in each SIMD lane, and a finished lane takes the next.
//!
//! Lanes take the common case. A system that needs more (events, a discontinuity, a
//! growing mode, row exchanges) or that fails is left to the driver of single runs, which also says
//! what went wrong.

use super::growth;
use super::scales::Scales;
use super::settings::Options;
use super::start::enter;
use super::watch::lookout::Lookout;
use super::watch::slaved::{Guiding, LaneGuide};
use crate::model::compiled::Compiled;
use crate::model::lowered::Lowered;
use crate::model::system::{Coordinates, Dynamics, Events};
use crate::model::{Equations, State};
use crate::scalar::dispatch::{self, WideTask};
use crate::scalar::{Lanes, Real};
use crate::step::controller::Controller;
use crate::step::lanes::{Column, LaneCore, LaneDriver, LaneFamily, LaneWorkspace, MOST_LANES};
use crate::step::steepness::{self, SteepnessTest};
use crate::step::{Workspace, acceptance, first_step, newton};
use core::marker::PhantomData;
use core::ops::Range;
use std::vec::Vec;

/// A system that needs more attempts than this is left over, to be diagnosed.
const MOST_ATTEMPTS: usize = 100_000;
/// So is one with more rejections than this many plus this fraction of its attempts: it is stuck on
/// something that lanes cannot handle.
const FREE_REJECTIONS: f64 = 40.0;
const MOST_REJECTED_FRACTION: f64 = 0.4;
/// And one whose step is below this fraction of the time elapsed, which in lanes is a single float.
const SHORTEST_RELATIVE_STEP: f64 = 1e-12;

/// The systems of a batch.
pub struct Batch<'a, E: Equations, G> {
    /// One for each state, or one for all.
    pub models: &'a [E],
    pub states: &'a mut [E::State],
    pub step_sizes: &'a mut [f64],
    pub span: Range<f64>,
    pub options: Options<'a>,
    pub progress: &'a mut LaneProgress,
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
        // Time in lanes has only the model's precision.
        if const { E::EVENTS.is_empty() && E::Real::IS_DOUBLE && !E::Lowered::HIDDEN.is_any() }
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
    /// The index in the batch of each lane's system.
    indices: [usize; MOST_LANES],
    /// One in the lanes that hold a system, and in those whose system is new; else zero.
    is_active: L,
    is_fresh: L,
    elapsed: L,
    /// The length of the next step; zero while it is still to be guessed.
    step_size: L,
    attempts: L,
    rejections: L,
}

impl<'a, 'b, E: Equations, L: Lanes<Real = E::Real>, C: LaneCore<E, L>, G: Guiding<E>>
    LaneRun<'a, 'b, E, L, C, G>
{
    #[cfg_attr(optimised, inline(always))]
    fn new(zero: L, batch: &Batch<'a, E, G>, entry: &'b mut Workspace<Compiled<E>>) -> Self {
        let Range { start, end } = batch.span;
        let mut work = LaneWorkspace::new(zero, [start.min(end), start.max(end)]);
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
            indices: [0; MOST_LANES],
            is_active: zero,
            is_fresh: zero,
            elapsed: zero,
            step_size: zero,
            attempts: zero,
            rejections: zero,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn run(mut self, batch: &mut Batch<'a, E, G>) {
        let (limits, zero) = (batch.options.settings.limits, self.elapsed);
        let Range { start, end } = batch.span;
        let (length, direction) = ((end - start).abs(), zero.number((end - start).signum()));
        let (mut finished, mut dropped) = (0, u32::MAX);
        loop {
            let is_exchanged = finished | dropped != 0;
            if is_exchanged {
                self.exchange(batch, finished, dropped);
                let fresh = zero.less(self.is_fresh);
                for count in [&mut self.elapsed, &mut self.attempts, &mut self.rejections] {
                    *count = L::select(fresh, zero, *count);
                }
            }
            let active = zero.less(self.is_active);
            if L::bits(active) == 0 {
                return;
            }
            self.work.time = self.elapsed.mul_plus(direction, zero.number(start));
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
            let distance = zero.number(length) - self.elapsed;
            let (size, is_last) =
                acceptance::fit_to_stop(distance, self.step_size, stretch, limits.max_step_size);
            let (accepted, is_rare) = self.attempt(size, direction, active);

            let is_within_limit = self.attempts.less_equal(zero.number(limits.max_steps as f64));
            finished = L::bits(accepted & is_last & is_within_limit);
            dropped = L::bits(active & (self.is_stuck(limits.max_steps) | is_rare)) & !finished;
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
        let next_size = L::select(accepted, after_acceptance, size * factor);
        self.step_size = L::select(is_judged, next_size, self.step_size);
        self.elapsed = L::select(accepted, self.elapsed + size, self.elapsed);
        self.attempts = self.attempts + L::select(is_judged, one, zero);
        self.rejections = self.rejections + L::select(is_judged & !accepted, one, zero);
        (accepted, attempt.is_unsafe | is_in_doubt)
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_stuck(&self, max_steps: usize) -> L::Mask {
        let like = self.elapsed;
        let shortest = (self.elapsed * like.number(SHORTEST_RELATIVE_STEP))
            .larger(like.number(super::stepping::SHORTEST_FIRST_STEP));
        let most_rejections = self
            .attempts
            .mul_plus(like.number(MOST_REJECTED_FRACTION), like.number(FREE_REJECTIONS));
        !shortest.less(self.step_size)
            | like.number(max_steps.min(MOST_ATTEMPTS) as f64).less_equal(self.attempts)
            | most_rejections.less(self.rejections)
    }

    /// Stores the systems of the `finished` lanes, gives up those of the `dropped`, and refills both.
    #[inline(never)]
    fn exchange(&mut self, batch: &mut Batch<'a, E, G>, finished: u32, dropped: u32) {
        let mut open = (finished | dropped) & ((1 << L::LANES) - 1);
        while open != 0 {
            let lane = open.trailing_zeros() as usize % L::LANES;
            open &= open - 1;
            let index = self.indices[lane];
            if finished >> lane & 1 == 1 {
                let values = batch.states[index].as_mut_slice().iter_mut().zip(&*self.work.state);
                values.for_each(|(value, lanes)| *value = lanes.lanes()[lane]);
                batch.step_sizes[index] = self.step_size.lanes()[lane].get();
            } else if self.is_active.lanes()[lane] != E::Real::ZERO {
                batch.progress.left_over.push(index);
            }
            let is_loaded = self.load_next(batch, lane);
            self.is_active.lanes_mut()[lane] = Real::of(f64::from(is_loaded));
            self.is_fresh.lanes_mut()[lane] = E::Real::ONE;
        }
    }

    /// Puts the next system that lanes can take into `lane`, and tells whether there was one.
    #[cfg_attr(optimised, inline(always))]
    fn load_next(&mut self, batch: &mut Batch<'a, E, G>, lane: usize) -> bool {
        let Range { start, end } = batch.span;
        while batch.progress.taken < batch.states.len() {
            let index = batch.progress.taken;
            let model = batch.model(index);
            batch.progress.taken += 1;
            self.entry.system.model_mut().clone_from(model);
            self.entry_scales.forget(true);
            let entry =
                enter(self.entry, &mut self.entry_scales, &batch.states[index], start, Some(end));
            if entry.is_ok_and(|segment_end| {
                !Compiled::<E>::HAS_SWITCHES || (segment_end - end) * (end - start) >= 0.0
            }) {
                self.work.load(lane, model, self.entry);
                self.scales.load(lane, &self.entry_scales);
                let hint =
                    Some(batch.step_sizes[index]).filter(|&size| size > 0.0 && size.is_finite());
                let size = hint.or(batch.options.settings.limits.first_step_size);
                self.step_size.lanes_mut()[lane] = Real::of(size.unwrap_or(0.0));
                self.indices[lane] = index;
                return true;
            }
            batch.progress.left_over.push(index);
        }
        false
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
