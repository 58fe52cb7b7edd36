//! The inner integration: the classical Runge-Kutta method in the frame of the periodic motion.
//!
//! It integrates only the deviation from that motion, which is proportional to the period. So are
//! its errors, which therefore stay small when the averaged rates divide them by the period.

use super::rotation::{MOST_DRIFT, Rotation};
use crate::linear::dense::{
    Matrix, add_product, add_scaled, plus_scaled, portable_product, raise_to,
};
use crate::method::exponential::linear_part::Splitter;
use crate::method::exponential::phi::Phi;
use crate::model::system::System;
use crate::step::explicit::Explicit;
use std::{vec, vec::Vec};

/// The fractions of a period at which a forcing is tested for periodicity. They are uneven, so that
/// a harmonic is unlikely to vanish at all of them.
const TEST_PHASES: [f64; 4] = [0.0, 0.19, 0.43, 0.71];

/// An interval of time, divided into equal steps.
#[derive(Clone)]
pub struct Grid {
    steps: usize,
    step_size: f64,
    /// `exp(periodic * step_size / 2) - I`.
    half_step_rotation: Matrix,
}

impl Grid {
    #[inline]
    pub fn new(rotation: &Rotation, duration: f64, steps: usize) -> Self {
        let step_size = duration / steps as f64;
        let exponent = &rotation.periodic * (0.5 * step_size);
        let half_step_rotation = Phi::halvings(&exponent, 1, 0, portable_product)[0].matrix(0);
        Self { steps, step_size, half_step_rotation }
    }

    /// Carries `values` along the periodic motion for half a step.
    #[inline]
    fn rotate(&self, values: &[f64]) -> Vec<f64> {
        let mut rotated = values.to_vec();
        add_product(&mut rotated, 1.0, self.half_step_rotation.as_slice(), values);
        rotated
    }
}

/// The result of an inner integration. The state at its end is `rotated + deviation`.
pub struct Motion {
    /// Where the periodic motion alone leads.
    pub rotated: Vec<f64>,
    /// What the other terms add to that.
    pub deviation: Vec<f64>,
    /// The largest magnitude of each variable on the way.
    pub amplitudes: Vec<f64>,
}

#[derive(Clone)]
pub struct Flow<Y: System> {
    pub system: Y,
    pub explicit: Explicit<Y>,
    pub splitter: Splitter<Y>,
    pub rotation: Rotation,
}

impl<Y: System> Flow<Y> {
    /// The rate less its periodic part.
    fn slow_rate(&mut self, t: f64, u: &[f64]) -> Vec<f64> {
        let mut rate = self.splitter.rest(&self.system, &self.explicit, t, u);
        add_product(&mut rate, 1.0, self.rotation.slow.as_slice(), u);
        rate
    }

    /// The first variable whose forcing at `u` is fast but lacks this period. A wave whose phase
    /// advances by `δ` in each period has a fourth difference of about `δ⁴` times its amplitude,
    /// and `δ` may be at most [`MOST_DRIFT`].
    pub fn aperiodic(&mut self, t: f64, period: f64, u: &[f64]) -> Option<usize> {
        let (mut sizes, mut differences) = (vec![0.0; u.len()], vec![0.0; u.len()]);
        for phase in TEST_PHASES {
            let mut difference = vec![0.0; u.len()];
            for (periods, weight) in [1.0, -4.0, 6.0, -4.0, 1.0].into_iter().enumerate() {
                let rate = self.slow_rate(t + (phase + periods as f64) * period, u);
                add_scaled(&mut difference, weight, &rate);
                raise_to(&mut sizes, &rate);
            }
            raise_to(&mut differences, &difference);
        }
        (0..u.len()).find(|&i| differences[i] > MOST_DRIFT.powi(4) * sizes[i])
    }

    /// Integrates over `grid` from the state `start` at time `t`, by Lawson's form of the method.
    pub fn integrate(&mut self, grid: &Grid, t: f64, start: &[f64]) -> Motion {
        let h = grid.step_size;
        let (mut rotated, mut deviation) = (start.to_vec(), vec![0.0; start.len()]);
        let mut amplitudes = vec![0.0_f64; start.len()];
        for step in 0..grid.steps {
            let time = |fraction: f64| t + (step as f64 + fraction) * h;
            let point = plus_scaled(&rotated, 1.0, &deviation);
            raise_to(&mut amplitudes, &point);
            let first = grid.rotate(&self.slow_rate(time(0.0), &point));
            (rotated, deviation) = (grid.rotate(&rotated), grid.rotate(&deviation));
            let point = plus_scaled(&rotated, 1.0, &deviation);
            let second = self.slow_rate(time(0.5), &plus_scaled(&point, 0.5 * h, &first));
            let third = self.slow_rate(time(0.5), &plus_scaled(&point, 0.5 * h, &second));
            let last = self.slow_rate(time(1.0), &grid.rotate(&plus_scaled(&point, h, &third)));
            for (weight, rate) in [(1.0, &first), (2.0, &second), (2.0, &third)] {
                add_scaled(&mut deviation, weight * h / 6.0, rate);
            }
            (rotated, deviation) = (grid.rotate(&rotated), grid.rotate(&deviation));
            add_scaled(&mut deviation, h / 6.0, &last);
        }
        Motion { rotated, deviation, amplitudes }
    }
}
