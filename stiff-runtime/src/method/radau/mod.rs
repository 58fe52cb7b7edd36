//! Radau IIA of orders 5, 9 and 13 (Hairer and Wanner, *Solving Ordinary Differential Equations
//! II*, section IV.8), with the stages in SIMD lanes.

mod coefficients;
pub mod collocation;
mod full_newton;
#[cfg(feature = "std")]
mod lanes;
mod layer;
pub mod prediction;
pub mod stages;
mod strategy;
pub mod tableau;
pub mod tuning;

use super::Method;
use crate::base::{Error, Step};
use crate::linear::LinearSolver;
use crate::model::system::{Dynamics, Vector};
use crate::scalar;
use crate::scalar::dispatch::{Instructions, Portable, Tuned};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::step::{Core, Dispatched, Ends, StepFailure, Workspace, can_skip_layers, newton};
use crate::storage::Array;
use collocation::{Collocated, Collocation, OwnEquations, StageReserve, Trajectory};
pub use strategy::Iteration;
use strategy::Strategy;
use tableau::tableau;

type Four<Y, I> = <I as Instructions>::Four<<Y as Dynamics>::Real>;

macro_rules! radau_methods {
    ($($(#[$doc:meta])* $name:ident: $fewest:literal to $most:literal stages, $iteration:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name;

        impl Method for $name {
            type Core<Y: Dynamics> = Dispatched<RadauCore<Y, Four<Y, Tuned>>, RadauCore<Y, Four<Y, Portable>>>;

            #[cfg_attr(optimised, inline(always))]
            fn core<Y: Dynamics>(&self, portable: bool) -> Self::Core<Y> {
                Dispatched::new(
                    portable,
                    |tuned| RadauCore::new(tuned.four_zeros::<Y::Real>(), $fewest, $most, Iteration::$iteration),
                    |plain| RadauCore::new(plain.four_zeros::<Y::Real>(), $fewest, $most, Iteration::$iteration),
                )
            }

            #[cfg(feature = "std")]
            fn in_lanes(&self, driver: impl crate::step::lanes::LaneDriver) {
                if Iteration::$iteration != Iteration::Full {
                    driver.run::<lanes::RadauLanes<$fewest, $most>>();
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
pub struct RadauCore<Y: Dynamics, V: Lanes> {
    pub collocation: Collocation<Y, V>,
    pub trajectory: Trajectory<Y, V>,
    strategy: Strategy,

    /// The number of stages of the last attempt.
    pub stages: usize,
    /// The size and number of stages of the last accepted step, if it can be continued.
    pub history: Option<(f64, usize)>,
    /// Whether its factors may serve a step of the same size.
    keeps_factors: bool,
    /// The size and the number of stages that they are for.
    factored: (f64, usize),
}

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> RadauCore<Y, V> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: V, fewest: usize, most: usize, iteration: Iteration) -> Self {
        Self {
            collocation: Collocation::new(zero),
            trajectory: Trajectory::new(zero),
            strategy: Strategy::new(fewest, most, iteration),

            stages: fewest,
            history: None,
            keeps_factors: false,
            factored: (0.0, 0),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn like(&self) -> V {
        self.collocation.last_change[0]
    }

    const KEEPING: Option<tuning::Keeping> = tuning::keeping::<Y>();

    /// Whether every step must be as accurate as the last. A mechanism does not forget an error in its stiff
    /// unknowns, which oscillate undamped.
    #[cfg_attr(optimised, inline(always))]
    fn is_strict(work: &Workspace<Y>) -> bool {
        work.is_dense || const { Y::JUMPS || Y::HIDDEN.is_any() }
    }

    /// Solves for the increments by full Newton, and leaves the defect at the probe to be estimated.
    #[inline(never)]
    fn iterate_fully(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<(), StepFailure> {
        let (like, lanes) = (self.like(), &mut self.trajectory.increments.0[0]);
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

    #[cfg_attr(optimised, inline(always))]
    fn attempt_with(
        &mut self,
        s: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
    ) -> Result<f64, StepFailure> {
        self.trajectory.predict(s, self.history, step);
        self.trajectory.increments.drop_noise(s, work);
        let is_full = s == 3 && self.strategy.is_full;
        if is_full {
            self.iterate_fully(work, step)?;
        }
        // A fresh Jacobian is cheap, and at the middle stage it is nearest to all the others. After
        // full Newton it serves only to turn the probe's defect into an error.
        let stage = if is_full { s } else { s / 2 };
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.trajectory.increments.get(stage, i);
        }
        let is_kept = const { Self::KEEPING.is_some() }
            && core::mem::take(&mut self.keeps_factors)
            && self.factored == (step.size, s);
        if !is_kept {
            work.system.jacobian(
                step.at(tableau(s).nodes[stage]),
                &work.candidate,
                &mut work.jacobian,
            );
            work.stats.jacobian_evaluations += 1;
            self.collocation.factor(s, work, step, reserve)?;
            self.factored = (step.size, s);
        }

        let increments = &mut self.trajectory.increments;
        if is_full {
            OwnEquations.evaluate(
                work,
                &mut self.collocation.evaluation,
                s,
                0,
                step,
                &increments.0[0],
            );
            work.stats.rhs_evaluations += s + 1;
        } else {
            // In a much longer step, a Jacobian that is far too steep makes a small first correction too.
            let is_trusted = work.is_fixed
                || step.size.abs() <= tuning::TRUSTED_GROWTH * self.strategy.measured_size;
            let rate =
                if is_trusted && !is_kept { tuning::FIRST_RATE } else { newton::UNKNOWN_RATE };
            let equations = &mut OwnEquations;
            let newton =
                self.collocation.solve(s, work, step, reserve, equations, increments, rate)?;
            self.strategy.rate = newton.rate;
            if newton.iterations > 1 {
                self.strategy.measured_size = step.size.abs();
            }
        }
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.trajectory.increments.get(s - 1, i);
        }
        self.collocation.estimate(s, work, step, reserve, &mut self.trajectory);
        let error = work.measure_error() * self.strategy.error_scale;
        if const { can_skip_layers::<Y>() } && self.history.is_none() {
            work.has_skipped = false;
            if error > tuning::LEAST_LAYER && !is_full && !work.first_look.is_nan() {
                let errors = [error, self.strategy.error_scale];
                return Ok(self.collocation.error_after_layer(s, work, step, reserve, errors));
            }
        }
        Ok(error)
    }

    /// Writes each unknown's increments in the last attempt, and gives their number.
    #[cfg(feature = "std")]
    pub fn read_increments(&self, out: &mut [[Y::Real; 8]]) -> usize {
        let [low, high] = &self.trajectory.increments.0;
        for ((out, low), high) in out.iter_mut().zip(&**low).zip(&**high) {
            out[..4].copy_from_slice(low.lanes());
            out[4..].copy_from_slice(high.lanes());
            out[self.stages..].fill(Y::Real::ZERO);
        }
        self.stages
    }

    #[cfg_attr(optimised, inline(always))]
    fn attempt_keeping(
        &mut self,
        work: &mut Workspace<Y>,
        step: &Step,
        reserve: &mut StageReserve<Y, V>,
    ) -> Result<f64, StepFailure> {
        self.stages = self.strategy.stages;
        let (like, s) = (self.like(), self.stages);
        let outcome = if const { !V::TUNED } {
            like.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(s, work, step, reserve),
            )
        } else if s == 3 {
            like.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(3, work, step, reserve),
            )
        } else if s == 5 {
            like.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(5, work, step, reserve),
            )
        } else {
            like.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(7, work, step, reserve),
            )
        };
        if let Err(failure) = outcome {
            self.strategy.fail();
            // The prediction itself may be what left the model's domain.
            if !matches!(failure, StepFailure::NoConvergence(_)) {
                self.history = None;
            }
        }
        outcome
    }
}

impl<Y: Dynamics, V: Lanes<Real = Y::Real>> Core<Y> for RadauCore<Y, V> {
    const WIDEST_GAP: f64 = 0.4;

    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        (self.history, self.keeps_factors, work.has_skipped) = (None, false, false);
        self.strategy.restart(work.tolerances.tightest, work.is_fixed, Self::is_strict(work));
        self.stages = self.strategy.stages;
        work.system.rhs(t, &work.state, &mut self.trajectory.start_rhs);
        work.stats.rhs_evaluations += 1;
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        loop {
            let outcome = self.attempt_keeping(work, step, &mut StageReserve::<Y, V>::default());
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
    fn longest_last_step(&self, work: &Workspace<Y>) -> f64 {
        tuning::longest_last_step(Self::is_strict(work), work.stats.accepted_steps as f64)
    }

    #[inline]
    fn accept(&mut self, work: &mut Workspace<Y>, step: &Step, factor: f64) -> f64 {
        self.trajectory.accept(self.stages);
        self.history = (!(const { can_skip_layers::<Y>() } && work.has_skipped))
            .then_some((step.size, self.stages));
        let factor =
            if work.is_fixed { factor } else { self.strategy.accept(step.size.abs(), factor) };
        self.keeps_factors = const { Self::KEEPING.is_some() }
            && !work.is_fixed
            && !self.strategy.is_full
            && self.collocation.factors.is_worth_keeping()
            && Self::KEEPING
                .is_some_and(|own| self.strategy.rate < own.rate && own.factors.contains(&factor));
        if self.keeps_factors { 1.0 } else { factor }
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        self.trajectory.accepted.interpolate(self.stages, ends.start, fraction, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(&self, ends: Ends<Y>, first: usize, out: &mut [Interval<Y::Real>]) -> bool {
        self.like().separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                for i in first..out.len() {
                    out[i] = Interval::between(ends.start[i], ends.end[i])
                        .widened(self.trajectory.accepted.sag(self.stages, i));
                }
            },
        );
        true
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> Option<usize> {
        Some(self.collocation.factors.negative_pivots())
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        self.collocation.factors.unusual_signs(&work.mass, &work.jacobian)
    }

    fn interior_nodes(&self) -> &'static [f64] {
        &tableau(self.stages).nodes[..self.stages - 1]
    }
}
