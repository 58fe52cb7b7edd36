//! Radau IIA of orders 5, 9 and 13 (Hairer and Wanner, *Solving Ordinary Differential Equations
//! II*, section IV.8), with the stages in SIMD lanes.

mod coefficients;
pub mod collocation;
pub mod convergence;
pub mod stages;
mod strategy;
pub mod tableau;

use super::{Core, Dispatched, Method, Trouble, Work};
use crate::error::Error;
use crate::model::system::System;
use crate::scalar::Lanes;
use crate::scalar::dispatch::{Instructions, Portable, Tuned};
use crate::time::Step;
use collocation::{Collocation, Fallback, Own, Track};
use convergence::Convergence;
use stages::halves;
use strategy::Strategy;
use tableau::tableau;

type Four<Y, I> = <I as Instructions>::Four<<Y as System>::Real>;

macro_rules! radau_methods {
    ($($(#[$doc:meta])* $name:ident: $fewest:literal to $most:literal stages;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name;

        impl Method for $name {
            type Core<Y: System> = Dispatched<RadauCore<Y, Four<Y, Tuned>>, RadauCore<Y, Four<Y, Portable>>>;

            #[inline(always)]
            fn core<Y: System>(&self, portable: bool) -> Self::Core<Y> {
                Dispatched::new(
                    portable,
                    |tuned| RadauCore::new(tuned.four_zeros::<Y::Real>(), $fewest, $most),
                    |plain| RadauCore::new(plain.four_zeros::<Y::Real>(), $fewest, $most),
                )
            }
        }
    )*};
}

radau_methods! {
    /// The default method: Radau IIA, choosing among the orders 5, 9 and 13 as it goes.
    Radau: 3 to 7 stages;
    /// Radau IIA of order 5.
    Radau5: 3 to 3 stages;
    /// Radau IIA of order 9.
    Radau9: 5 to 5 stages;
    /// Radau IIA of order 13.
    Radau13: 7 to 7 stages;
}

#[derive(Clone)]
pub struct RadauCore<Y: System, V: Lanes> {
    pub collocation: Collocation<Y, V>,
    pub track: Track<Y, V>,
    strategy: Strategy,
    convergence: Option<Convergence>,
    /// The number of stages of the last attempt.
    pub stages: usize,
    /// The size and number of stages of the last accepted step, if it can be continued.
    history: Option<(f64, usize)>,
}

impl<Y: System, V: Lanes<Real = Y::Real>> RadauCore<Y, V> {
    #[inline(always)]
    pub fn new(zero: V, fewest: usize, most: usize) -> Self {
        Self {
            collocation: Collocation::new(zero),
            track: Track::new(zero),
            strategy: Strategy::new(fewest, most),
            convergence: None,
            stages: fewest,
            history: None,
        }
    }

    #[inline(always)]
    fn like(&self) -> V {
        self.collocation.last_change[0]
    }

    #[inline(always)]
    fn predict(&mut self, s: usize, step: &Step) {
        let zero = self.like().number(0.0);
        let Track { increments, accepted, .. } = &mut self.track;
        match self.history.map(|(size, stages)| (step.size / size, stages)) {
            Some((ratio, stages)) if ratio < crate::knob(14, 20.0) => {
                if V::TUNED && stages == s {
                    increments.extrapolate(s, accepted, s, ratio);
                } else {
                    Self::extrapolate_shared(increments, s, accepted, stages, ratio);
                }
            }
            _ => increments.0[..halves(s)].iter_mut().for_each(|half| half.fill(zero)),
        }
    }

    #[inline(always)]
    fn extrapolate_shared(
        to: &mut stages::Stages<Y, V>,
        s: usize,
        from: &stages::Stages<Y, V>,
        last_s: usize,
        ratio: f64,
    ) {
        from.0[0][0].separately(
            #[inline(always)]
            move || to.extrapolate(s, from, last_s, ratio),
        );
    }

    #[inline(always)]
    fn attempt_with(
        &mut self,
        s: usize,
        work: &mut Work<Y>,
        step: &Step,
        fallback: &mut Fallback<Y, V>,
    ) -> Result<f64, Trouble> {
        self.predict(s, step);
        // A fresh Jacobian is cheap, and at the middle stage it is nearest to all the others.
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.track.increments.get(s / 2, i);
        }
        work.system.jacobian(step.at(tableau(s).nodes[s / 2]), &work.candidate, &mut work.jacobian);
        work.stats.jacobian_evaluations += 1;
        self.collocation.factor(s, work, step, fallback)?;

        let mut convergence = Convergence::new(work, s, self.strategy.expected_rate);
        self.collocation.solve(
            s,
            work,
            step,
            fallback,
            &mut Own,
            &mut self.track.increments,
            &mut convergence,
        )?;
        self.convergence = Some(convergence);
        for i in 0..work.state.len() {
            work.candidate[i] = work.state[i] + self.track.increments.get(s - 1, i);
        }
        self.collocation.estimate(s, work, step, fallback, &mut self.track);
        Ok(work.measure_error())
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
            self.attempt_with(s, work, step, fallback)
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
        self.strategy.restart(work.tolerances.tightest, work.is_fixed);
        self.stages = self.strategy.stages;
        work.system.rhs(t, &work.state, &mut self.track.start_rhs);
        work.stats.rhs_evaluations += 1;
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Work<Y>, step: &Step) -> Result<f64, Trouble> {
        self.attempt_keeping(work, step, &mut Fallback::<Y, V>::default())
    }

    #[inline]
    fn error_order(&self) -> usize {
        self.stages + 1
    }

    #[inline]
    fn accept(&mut self, work: &mut Work<Y>, step: &Step, factor: f64) -> f64 {
        self.track.accept(self.stages);
        self.history = Some((step.size, self.stages));
        match &self.convergence {
            Some(convergence) if !work.is_fixed => self.strategy.accept(convergence, factor),
            _ => factor,
        }
    }

    fn interpolate(&mut self, work: &mut Work<Y>, fraction: f64, out: &mut [Y::Real]) {
        self.track.accepted.interpolate(self.stages, &work.previous, fraction, out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        &tableau(self.stages).nodes[..self.stages - 1]
    }
}
