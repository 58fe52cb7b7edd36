//! The inner integration: the classical Runge-Kutta method in the frame of the periodic motion.
//!
//! It follows only the departure from that motion, which is of the size of the period. Its errors
//! are then of that size too, and bear the division by the period.

use super::rotation::{MOST_DRIFT, Rotation};
use crate::linear::dense::{
    Matrix, add_product, add_scaled, plus_scaled, portable_product, raise_to,
};
use crate::method::exponential::linear_part::Splitter;
use crate::method::exponential::phi::Phi;
use crate::model::system::System;
use crate::step::explicit::Explicit;
use std::{vec, vec::Vec};

/// A stretch of time cut into equal steps.
#[derive(Clone)]
pub struct Stretch {
    steps: usize,
    step_size: f64,
    /// `exp(periodic * step_size / 2) - I`.
    half_turn: Matrix,
}

impl Stretch {
    #[inline]
    pub fn new(rotation: &Rotation, duration: f64, steps: usize) -> Self {
        let step_size = duration / steps as f64;
        let exponent = &rotation.periodic * (0.5 * step_size);
        let half_turn = Phi::halvings(&exponent, 1, 0, portable_product)[0].matrix(0);
        Self { steps, step_size, half_turn }
    }

    #[inline]
    fn turned(&self, values: &[f64]) -> Vec<f64> {
        let mut turned = values.to_vec();
        add_product(&mut turned, 1.0, self.half_turn.as_slice(), values);
        turned
    }
}

pub struct Passage {
    /// Where the periodic motion alone leads.
    pub rotated: Vec<f64>,
    /// What the other terms add to that.
    pub departure: Vec<f64>,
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

    /// A variable whose forcing at `u` changes fast from one period to the next: its fourth
    /// difference is that of a wave which gains more than the allowed drift in each.
    pub fn aperiodic(&mut self, t: f64, period: f64, u: &[f64]) -> Option<usize> {
        let (mut sizes, mut differences) = (vec![0.0; u.len()], vec![0.0; u.len()]);
        for phase in [0.0, 0.19, 0.43, 0.71] {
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

    /// Lawson's form of the method, from the state `start` at time `t`.
    pub fn follow(&mut self, stretch: &Stretch, t: f64, start: &[f64]) -> Passage {
        let h = stretch.step_size;
        let (mut rotated, mut departure) = (start.to_vec(), vec![0.0; start.len()]);
        let mut amplitudes = vec![0.0_f64; start.len()];
        for step in 0..stretch.steps {
            let time = |fraction: f64| t + (step as f64 + fraction) * h;
            let point = plus_scaled(&rotated, 1.0, &departure);
            raise_to(&mut amplitudes, &point);
            let first = stretch.turned(&self.slow_rate(time(0.0), &point));
            (rotated, departure) = (stretch.turned(&rotated), stretch.turned(&departure));
            let point = plus_scaled(&rotated, 1.0, &departure);
            let second = self.slow_rate(time(0.5), &plus_scaled(&point, 0.5 * h, &first));
            let third = self.slow_rate(time(0.5), &plus_scaled(&point, 0.5 * h, &second));
            let last = self.slow_rate(time(1.0), &stretch.turned(&plus_scaled(&point, h, &third)));
            for (share, rate) in [(1.0, &first), (2.0, &second), (2.0, &third)] {
                add_scaled(&mut departure, share * h / 6.0, rate);
            }
            (rotated, departure) = (stretch.turned(&rotated), stretch.turned(&departure));
            add_scaled(&mut departure, h / 6.0, &last);
        }
        Passage { rotated, departure, amplitudes }
    }
}
