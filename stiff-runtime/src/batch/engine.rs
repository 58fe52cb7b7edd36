//! The loop over steps in lanes: a finished lane takes the next system.

use super::Job;
use super::lane_system::{LaneSystem, MOST_LANES};
use crate::driver::control::LaneController;
use crate::driver::{UNDERSHOOT, enter, first_step, steepness};
use crate::method::{STRETCH, Work};
use crate::model::State;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::system::System;
use crate::scalar::dispatch::{self, WideTask};
use crate::scalar::{Lanes, Real};
use core::marker::PhantomData;

/// A system that needs more attempts than this is left to the ordinary driver, and its diagnosis.
const MOST_ATTEMPTS: usize = 100_000;

/// What a step in lanes found, besides the candidate and its error.
pub struct Attempt<L: Lanes> {
    /// Multiplies the error.
    pub leniency: L,
    /// Lanes whose planned pivots were unsafe.
    pub is_unsafe: L::Mask,
    /// Lanes whose iteration goes on in the next attempt, which must have the same size.
    pub is_pending: L::Mask,
    /// Lanes whose iteration has not converged.
    pub has_failed: L::Mask,
    /// The largest factor for the next step that the iteration allows.
    pub most_factor: L,
}

/// A method's steps in lanes.
pub trait LaneMethod<E: Equations, L: Lanes<Real = E::Real>> {
    /// Multiplies the guess at the first step.
    const FIRST_STEP: f64 = 1.0;

    fn new(zero: L, rtol: f64) -> Self;
    fn error_order(&self) -> usize;
    /// As [`crate::method::Core::longest_last_step`].
    #[inline(always)]
    fn longest_last_step(&self, steps: L) -> L {
        steps.number(STRETCH)
    }
    /// Drops the history of the lanes in `fresh`, and leaves their `phi` in `system.error`.
    fn restart(&mut self, system: &mut LaneSystem<E, L>, fresh: L::Mask);
    /// Writes `system.candidate` and `system.error`. Lanes outside `active` hold leftovers.
    fn attempt(&mut self, system: &mut LaneSystem<E, L>, size: L, active: L::Mask) -> Attempt<L>;
    fn accept(&mut self, size: L, accepted: L::Mask);
}

/// Names a [`LaneMethod`] for every type of lanes.
pub trait LaneFamily {
    type Method<E: Equations, L: Lanes<Real = E::Real>>: LaneMethod<E, L>;
}

/// Runs in lanes those systems of the job that can be.
pub fn in_lanes<F: LaneFamily, E: Equations>(job: &mut Job<E>) {
    let (limits, length) = (job.options.settings.limits, (job.span.end - job.span.start).abs());
    // Time in lanes has only the model's precision.
    if const { E::EVENTS.is_empty() && E::Real::EPSILON < 1e-10 }
        && limits.fixed_step_size.is_none()
        && !job.options.settings.portable
        && length.is_finite()
        && length > 0.0
        && !job.states.is_empty()
    {
        dispatch::run_wide::<E::Real>(Task::<F, E> { job, family: PhantomData });
    }
}

struct Task<'a, 'b, F, E: Equations> {
    job: &'a mut Job<'b, E>,
    family: PhantomData<F>,
}

impl<F: LaneFamily, E: Equations> WideTask<E::Real> for Task<'_, '_, F, E> {
    fn run<L: Lanes<Real = E::Real>>(self, zero: L) {
        let job = self.job;
        let mut work = Work::new(Compiled::at(job.model(0), job.span.start));
        if job.options.apply(&mut work).is_ok() {
            zero.separately(
                #[inline(always)]
                || Engine::<E, L, F::Method<E, L>>::new(zero, job, work).run(job),
            );
        }
    }
}

struct Engine<'a, E: Equations, L: Lanes, K> {
    system: LaneSystem<'a, E, L>,
    method: K,
    controller: LaneController<L>,
    /// Prepares each system as the ordinary driver would.
    work: Work<Compiled<E>>,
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

impl<'a, E: Equations, L: Lanes<Real = E::Real>, K: LaneMethod<E, L>> Engine<'a, E, L, K> {
    #[inline(always)]
    fn new(zero: L, job: &Job<'a, E>, work: Work<Compiled<E>>) -> Self {
        let mut system = LaneSystem::new(
            zero,
            [job.span.start.min(job.span.end), job.span.start.max(job.span.end)],
        );
        system.set_mass(work.system.mass());
        Self {
            system,
            method: K::new(zero, work.tolerances.tightest),
            controller: LaneController::new(zero),
            work,
            indices: [0; MOST_LANES],
            is_active: zero,
            is_fresh: zero,
            elapsed: zero,
            step_size: zero,
            attempts: zero,
            rejections: zero,
        }
    }

    /// Stores the systems of the `finished` lanes, gives up those of the `dropped`, and refills both.
    #[inline(never)]
    fn exchange(&mut self, job: &mut Job<'a, E>, finished: u32, dropped: u32) {
        let mut open = (finished | dropped) & ((1 << L::LANES) - 1);
        while open != 0 {
            let lane = open.trailing_zeros() as usize % L::LANES;
            open &= open - 1;
            let index = self.indices[lane];
            if finished >> lane & 1 == 1 {
                let values = job.states[index].as_mut_slice().iter_mut().zip(&*self.system.state);
                values.for_each(|(value, lanes)| *value = lanes.lanes()[lane]);
                job.step_sizes[index] = self.step_size.lanes()[lane].get();
            } else if self.is_active.lanes()[lane] != E::Real::ZERO {
                job.left_over.push(index);
            }
            let is_loaded = self.load_next(job, lane);
            self.is_active.lanes_mut()[lane] = Real::of(f64::from(is_loaded));
            self.is_fresh.lanes_mut()[lane] = E::Real::ONE;
        }
    }

    #[inline(always)]
    fn load_next(&mut self, job: &mut Job<'a, E>, lane: usize) -> bool {
        let (start, end) = (job.span.start, job.span.end);
        while job.taken < job.states.len() {
            let (index, model) = (job.taken, job.model(job.taken));
            job.taken += 1;
            self.work.system.model_mut().clone_from(model);
            let entry = enter(&mut self.work, &job.states[index], start, Some(end));
            if entry.is_ok_and(|segment_end| {
                !Compiled::<E>::HAS_SWITCHES || (segment_end - end) * (end - start) >= 0.0
            }) {
                self.system.load(lane, model, &self.work);
                let hint =
                    Some(job.step_sizes[index]).filter(|&size| size > 0.0 && size.is_finite());
                self.step_size.lanes_mut()[lane] =
                    Real::of(hint.or(job.options.settings.limits.first_step_size).unwrap_or(0.0));
                self.indices[lane] = index;
                return true;
            }
            job.left_over.push(index);
        }
        false
    }

    #[inline(always)]
    fn weigh(&mut self) {
        let (system, tolerances) = (&mut self.system, &self.work.tolerances);
        let (like, floor) = (self.elapsed, self.elapsed.number(1e6 * E::Real::SMALLEST));
        for i in 0..system.state.len() {
            let weight = system.state[i]
                .magnitude()
                .mul_plus(like.splat(tolerances.relative[i]), like.splat(tolerances.absolute[i]));
            system.weights[i] = weight.larger(floor);
            system.inverse_weights[i] = like.number(1.0) / system.weights[i];
        }
    }

    /// Begins the systems that have just been loaded.
    #[inline(always)]
    fn begin(&mut self, length: f64) {
        let zero = self.elapsed.number(0.0);
        let fresh = zero.less(core::mem::replace(&mut self.is_fresh, zero));
        self.controller.restart(fresh);
        self.method.restart(&mut self.system, fresh);
        let mut speed = zero;
        for step in 0..self.system.state.len() {
            let (equation, mass, unknown) = self.system.pivot_mass(step);
            let rhs = self.system.error[equation];
            let rate =
                if E::IDENTITY_MASS { rhs } else { L::select(mass.equal(zero), zero, rhs / mass) };
            speed = speed.larger(rate.magnitude() * self.system.inverse_weights[unknown]);
        }
        let (reach, longest) = first_step::scales::<Compiled<E>>(
            self.work.tolerances.tightest,
            self.method.error_order(),
            length,
        );
        let guess = (zero.number(reach * K::FIRST_STEP) / speed).smaller(zero.number(longest));
        self.step_size = L::select(self.step_size.equal(zero), guess, self.step_size);
    }

    /// The largest error in tolerances; NaN if anything is not finite.
    #[inline(always)]
    fn measure_error(&self) -> L {
        let (system, tolerances, zero) =
            (&self.system, &self.work.tolerances, self.elapsed.number(0.0));
        // As a fraction, so that one division serves all unknowns.
        let (mut error, mut weight, mut poison) = (zero, zero.number(1.0), zero);
        for i in 0..system.state.len() {
            let size = system.candidate[i].magnitude();
            let own_weight = size
                .mul_plus(zero.splat(tolerances.relative[i]), zero.splat(tolerances.absolute[i]))
                * system.inverse_weights[i];
            let own_weight = own_weight.larger(zero.number(1.0));
            let own_error = system.error[i].magnitude() * system.inverse_weights[i];
            let is_larger = (error * own_weight).less(own_error * weight);
            (error, weight) =
                (L::select(is_larger, own_error, error), L::select(is_larger, own_weight, weight));
            poison = (own_error + size).mul_plus(zero, poison);
        }
        error / weight + poison
    }

    #[inline(always)]
    fn run(mut self, job: &mut Job<'a, E>) {
        let limits = job.options.settings.limits;
        let zero = self.elapsed;
        let (length, direction) =
            ((job.span.end - job.span.start).abs(), (job.span.end - job.span.start).signum());
        let (mut finished, mut dropped) = (0, u32::MAX);
        loop {
            let is_exchanged = finished | dropped != 0;
            if is_exchanged {
                self.exchange(job, finished, dropped);
                let fresh = zero.less(self.is_fresh);
                for count in [&mut self.elapsed, &mut self.attempts, &mut self.rejections] {
                    *count = L::select(fresh, zero, *count);
                }
            }
            let active = zero.less(self.is_active);
            if L::bits(active) == 0 {
                return;
            }
            self.system.time =
                self.elapsed.mul_plus(zero.number(direction), zero.number(job.span.start));
            self.weigh();
            if is_exchanged {
                self.begin(length);
            }

            let distance = zero.number(length) - self.elapsed;
            let wanted = self.step_size.smaller(zero.number(limits.max_step_size));
            let longest_last = (self.step_size
                * self.method.longest_last_step(self.attempts - self.rejections))
            .smaller(zero.number(limits.max_step_size * (1.0 + 1e-12)));
            let is_last = distance.less_equal(longest_last);
            let size = L::select(is_last, distance, wanted.smaller(distance * zero.number(0.5)));
            let attempt =
                self.method.attempt(&mut self.system, size * zero.number(direction), active);
            let error = self.measure_error() * attempt.leniency;

            let mut has_failed = attempt.has_failed | !error.equal(error);
            for i in self.work.system.nonnegative() {
                let candidate = &mut self.system.candidate[i];
                has_failed =
                    has_failed | candidate.less(self.system.weights[i] * zero.number(-UNDERSHOOT));
                *candidate = candidate.larger(zero);
            }
            let is_unsafe = attempt.is_unsafe;
            let is_sound = error.less_equal(zero.number(1.0)) & !has_failed & !is_unsafe & active;
            let is_pinned = self.system.was_pinned(size * zero.number(direction), is_sound);
            let (accepted, is_judged) = (is_sound & !is_pinned, !attempt.is_pending);
            let factor =
                self.controller.judge(size, error, self.method.error_order(), is_judged, accepted);
            let factor =
                L::select(has_failed, zero.number(0.4), factor.smaller(attempt.most_factor));
            let factor = L::select(is_pinned, zero.number(steepness::SHRINKAGE), factor);

            self.method.accept(size, accepted);
            for i in 0..self.system.state.len() {
                self.system.state[i] =
                    L::select(accepted, self.system.candidate[i], self.system.state[i]);
            }
            let was_cut =
                accepted & size.less(self.step_size) & zero.number(1.0).less_equal(factor);
            let next_size = L::select(was_cut, self.step_size.larger(size * factor), size * factor);
            self.step_size = L::select(is_judged, next_size, self.step_size);
            self.elapsed = L::select(accepted, self.elapsed + size, self.elapsed);
            self.attempts = self.attempts + L::select(is_judged, zero.number(1.0), zero);
            self.rejections =
                self.rejections + L::select(is_judged & !accepted, zero.number(1.0), zero);

            let is_done = accepted & is_last;
            let is_stuck = !(self.elapsed * zero.number(1e-12))
                .larger(zero.number(1e-280))
                .less(self.step_size)
                | zero.number(limits.max_steps.min(MOST_ATTEMPTS) as f64).less_equal(self.attempts)
                | self.attempts.mul_plus(zero.number(0.4), zero.number(40.0)).less(self.rejections);
            finished = L::bits(is_done & !zero.number(limits.max_steps as f64).less(self.attempts));
            dropped = L::bits(active & (is_stuck | is_unsafe)) & !finished;
        }
    }
}
