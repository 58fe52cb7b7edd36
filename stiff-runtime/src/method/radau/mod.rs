//! Radau IIA of orders 5, 9 and 13 (Hairer and Wanner, *Solving Ordinary Differential Equations
//! II*, section IV.8), with the stages in SIMD lanes.

mod coefficients;
pub mod collocation;
pub mod convergence;
mod full_newton;
pub mod prediction;
pub mod stages;
mod strategy;
pub mod tableau;
pub mod tuning;

use super::{Core, Dispatched, Method, Trouble, Work};
use crate::error::Error;
use crate::model::system::{System, Vector};
use crate::scalar::dispatch::{Instructions, Portable, Tuned};
use crate::scalar::{self, Lanes, Real};
use crate::storage::Array;
use crate::time::Step;
use collocation::{Collocated, Collocation, Fallback, Own, Track};
use convergence::Convergence;
pub use strategy::Iteration;
use strategy::Strategy;
use tableau::tableau;

type Four<Y, I> = <I as Instructions>::Four<<Y as System>::Real>;

macro_rules! radau_methods {
    ($($(#[$doc:meta])* $name:ident: $fewest:literal to $most:literal stages, $iteration:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name;

        impl Method for $name {
            type Core<Y: System> = Dispatched<RadauCore<Y, Four<Y, Tuned>>, RadauCore<Y, Four<Y, Portable>>>;

            #[inline(always)]
            fn core<Y: System>(&self, portable: bool) -> Self::Core<Y> {
                Dispatched::new(
                    portable,
                    |tuned| RadauCore::new(tuned.four_zeros::<Y::Real>(), $fewest, $most, Iteration::$iteration),
                    |plain| RadauCore::new(plain.four_zeros::<Y::Real>(), $fewest, $most, Iteration::$iteration),
                )
            }

            #[cfg(feature = "std")]
            fn batch<E: crate::model::equations::Equations>(&self, job: &mut crate::batch::Job<E>) {
                if Iteration::$iteration != Iteration::Full {
                    crate::batch::in_lanes::<crate::batch::RadauLanes<$fewest, $most>, E>(job);
                }
            }
        }
    )*};
}

radau_methods! {
    /// The default method: Radau IIA, choosing among the orders 5, 9 and 13 as it goes.
    Radau: 3 to 7 stages, Automatic;
    /// Radau IIA of order 5.
    Radau5: 3 to 3 stages, Automatic;
    /// Radau IIA of order 9.
    Radau9: 5 to 5 stages, Simplified;
    /// Radau IIA of order 13.
    Radau13: 7 to 7 stages, Simplified;
    /// Radau IIA of order 5 with a fresh Jacobian at every stage and iteration, from
    /// [`Radau::full_newton`].
    RadauFullNewton: 3 to 3 stages, Full;
}

impl Radau {
    /// Full Newton from the first step on, for stiff directions that turn with the solution.
    /// [`Radau`] goes over to it by itself when that pays.
    pub const fn full_newton(self) -> RadauFullNewton {
        RadauFullNewton
    }
}

#[derive(Clone)]
pub struct RadauCore<Y: System, V: Lanes> {
    pub collocation: Collocation<Y, V>,
    pub track: Track<Y, V>,
    strategy: Strategy,

    /// The number of stages of the last attempt.
    pub stages: usize,
    /// The size and number of stages of the last accepted step, if it can be continued.
    pub history: Option<(f64, usize)>,
}

impl<Y: System, V: Lanes<Real = Y::Real>> RadauCore<Y, V> {
    #[inline(always)]
    pub fn new(zero: V, fewest: usize, most: usize, iteration: Iteration) -> Self {
        Self {
            collocation: Collocation::new(zero),
            track: Track::new(zero),
            strategy: Strategy::new(fewest, most, iteration),

            stages: fewest,
            history: None,
        }
    }

    #[inline(always)]
    fn like(&self) -> V {
        self.collocation.last_change[0]
    }

    /// Solves for the increments by full Newton, and leaves the defect at the probe to be estimated.
    #[inline(never)]
    fn iterate_fully(&mut self, work: &mut Work<Y>, step: &Step) -> Result<(), Trouble> {
        let (like, lanes) = (self.like(), &mut self.track.increments.0[0]);
        let mut increments: Vector<Y, _> = Array::filled(scalar::Four([Y::Real::ZERO; 4]));
        increments
            .iter_mut()
            .zip(&**lanes)
            .for_each(|(out, lanes)| out.0[..3].copy_from_slice(&lanes.lanes()[..3]));
        full_newton::solve(work, step, &mut increments)?;
        lanes
            .iter_mut()
            .zip(&*increments)
            .for_each(|(lanes, values)| lanes.lanes_mut().copy_from_slice(&values.0));
        self.collocation.last_change.fill(like.number(0.0));
        Ok(())
    }

    #[inline(always)]
    fn attempt_with(
        &mut self,
        s: usize,
        work: &mut Work<Y>,
        step: &Step,
        fallback: &mut Fallback<Y, V>,
    ) -> Result<f64, Trouble> {
        self.track.predict(s, self.history, step);
        self.track.increments.drop_noise(s, work);
        let is_full = s == 3 && self.strategy.is_full;
        if is_full {
            self.iterate_fully(work, step)?;
        }
        // A fresh Jacobian is cheap, and at the middle stage it is nearest to all the others. After
        // full Newton it serves only to turn the probe's defect into an error.
        let stage = if is_full { s } else { s / 2 };
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.track.increments.get(stage, i);
        }
        work.system.jacobian(step.at(tableau(s).nodes[stage]), &work.candidate, &mut work.jacobian);
        work.stats.jacobian_evaluations += 1;
        self.collocation.factor(s, work, step, fallback)?;

        let increments = &mut self.track.increments;
        if is_full {
            Own.evaluate(work, &mut self.collocation.room, s, 0, step, &increments.0[0]);
            work.stats.rhs_evaluations += s + 1;
        } else {
            let mut convergence = Convergence::new(work, s);
            if !work.is_fixed
                && step.size.abs() > tuning::TRUSTED_GROWTH * self.strategy.measured_size
            {
                convergence.distrust();
            }
            self.collocation.solve(
                s,
                work,
                step,
                fallback,
                &mut Own,
                increments,
                &mut convergence,
            )?;
            self.strategy.rate = convergence.rate;
            if convergence.has_measured_rate() {
                self.strategy.measured_size = step.size.abs();
            }
        }
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.track.increments.get(s - 1, i);
        }
        self.collocation.estimate(s, work, step, fallback, &mut self.track);
        Ok(work.measure_error() * self.strategy.leniency)
    }

    /// As [`Core::attempt`], leaving the factors usable with `fallback`.
    #[inline(always)]
    pub fn attempt_keeping(
        &mut self,
        work: &mut Work<Y>,
        step: &Step,
        fallback: &mut Fallback<Y, V>,
    ) -> Result<f64, Trouble> {
        self.stages = self.strategy.stages;
        let (like, s) = (self.like(), self.stages);
        let outcome = if const { !V::TUNED } {
            like.separately(
                #[inline(always)]
                || self.attempt_with(s, work, step, fallback),
            )
        } else if s == 3 {
            like.separately(
                #[inline(always)]
                || self.attempt_with(3, work, step, fallback),
            )
        } else if s == 5 {
            like.separately(
                #[inline(always)]
                || self.attempt_with(5, work, step, fallback),
            )
        } else {
            like.separately(
                #[inline(always)]
                || self.attempt_with(7, work, step, fallback),
            )
        };
        if let Err(trouble) = outcome {
            self.strategy.fail();
            // The prediction itself may be what left the model's domain.
            if !matches!(trouble, Trouble::NoConvergence(_)) {
                self.history = None;
            }
        }
        outcome
    }
}

impl<Y: System, V: Lanes<Real = Y::Real>> Core<Y> for RadauCore<Y, V> {
    fn restart(&mut self, work: &mut Work<Y>, t: f64) -> Result<(), Error> {
        self.history = None;
        self.strategy.restart(work.tolerances.tightest, work.is_fixed, work.is_dense || Y::JUMPS);
        self.stages = self.strategy.stages;
        work.system.rhs(t, &work.state, &mut self.track.start_rhs);
        work.stats.rhs_evaluations += 1;
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Work<Y>, step: &Step) -> Result<f64, Trouble> {
        loop {
            let outcome = self.attempt_keeping(work, step, &mut Fallback::<Y, V>::default());
            // A fixed step cannot shrink, so it gets one more try.
            if !(work.is_fixed && outcome.is_err() && self.strategy.go_full()) {
                return outcome;
            }
        }
    }

    #[inline]
    fn error_order(&self) -> usize {
        self.stages + 1
    }

    #[inline]
    fn longest_last_step(&self, work: &Work<Y>) -> f64 {
        tuning::longest_last_step(work.is_dense || Y::JUMPS, work.stats.accepted_steps as f64)
    }

    #[inline]
    fn accept(&mut self, work: &mut Work<Y>, step: &Step, factor: f64) -> f64 {
        self.track.accept(self.stages);
        self.history = Some((step.size, self.stages));
        if work.is_fixed { factor } else { self.strategy.accept(step.size.abs(), factor) }
    }

    fn interpolate(&mut self, work: &mut Work<Y>, fraction: f64, out: &mut [Y::Real]) {
        self.track.accepted.interpolate(self.stages, &work.previous, fraction, out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        &tableau(self.stages).nodes[..self.stages - 1]
    }
}
