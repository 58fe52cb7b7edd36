//! A Radau step that carries the sensitivities along, with the factors of the step itself.

use super::direction::Direction;
use crate::driver::consistent::rates;
use crate::error::Error;
use crate::method::radau::collocation::{Collocated, Fallback, Room, Track};
use crate::method::radau::convergence::Convergence;
use crate::method::radau::tableau::{slope_shares, tableau};
use crate::method::radau::{Iteration, RadauCore};
use crate::method::{Core, Trouble, Work};
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::len_of;
use crate::model::system::Vector;
use crate::scalar::Lanes;
use crate::time::Step;
use std::{vec, vec::Vec};

#[derive(Clone)]
pub struct SensitiveCore<E: Equations<Real = f64>, V: Lanes<Real = f64>> {
    base: RadauCore<Compiled<E>, V>,
    pub directions: Vec<Direction>,
    tracks: Vec<Track<Compiled<E>, V>>,
    /// The solution and its derivative at each stage and the probe.
    stage_states: Vec<[Vec<f64>; 2]>,
    values: Vec<f64>,
    inverse_weights: Vec<f64>,
}

/// The equations of one sensitivity, along the solution of the step.
struct Variational<'a> {
    direction: &'a mut Direction,
    stage_states: &'a [[Vec<f64>; 2]],
    values: &'a mut [f64],
    inverse_weights: &'a [f64],
}

impl<E: Equations<Real = f64>, V: Lanes<Real = f64>> Collocated<Compiled<E>, V>
    for Variational<'_>
{
    fn evaluate(
        &mut self,
        work: &mut Work<Compiled<E>>,
        room: &mut Room<Compiled<E>, V>,
        s: usize,
        half: usize,
        step: &Step,
        increments: &Vector<Compiled<E>, V>,
    ) {
        for (lane, stage) in (4 * half..=s).take(4).enumerate() {
            let [u, rates] = &self.stage_states[stage];
            let t = step.at(tableau(s).nodes[stage]);
            self.direction.rhs(
                &work.system,
                t,
                [u, rates],
                |i| increments[i].lanes()[lane],
                self.values,
            );
            room.values.0[half]
                .iter_mut()
                .zip(&*self.values)
                .for_each(|(out, &value)| out.lanes_mut()[lane] = value);
        }
    }

    #[inline(always)]
    fn inverse_weight(&self, _: &Work<Compiled<E>>, unknown: usize) -> f64 {
        self.inverse_weights[unknown]
    }
}

impl<E: Equations<Real = f64>, V: Lanes<Real = f64>> SensitiveCore<E, V> {
    pub fn new(zero: V, directions: Vec<Direction>) -> Self {
        let vector = vec![0.0; len_of::<E::State>()];
        Self {
            // Only the simplified iteration leaves factors that the sensitivities can use.
            base: RadauCore::new(zero, 3, 7, Iteration::Simplified),
            tracks: vec![Track::new(zero); directions.len()],
            directions,
            stage_states: vec![[vector.clone(), vector.clone()]; 8],
            values: vector.clone(),
            inverse_weights: vector,
        }
    }

    /// A sensitivity at a fraction of the accepted step, from its value at the start.
    pub fn interpolate_sensitivity(&self, index: usize, fraction: f64, out: &mut [f64]) {
        self.tracks[index].accepted.interpolate(
            self.base.stages,
            &self.directions[index].sensitivity,
            fraction,
            out,
        );
    }

    fn tabulate_solution(&mut self, work: &Work<Compiled<E>>, step: &Step) {
        let (s, increments) = (self.base.stages, &self.base.track.increments);
        for (stage, [u, rates]) in self.stage_states[..=s].iter_mut().enumerate() {
            let shares = slope_shares(s, tableau(s).nodes[stage]);
            for i in 0..u.len() {
                u[i] = work.state[i] + increments.get(stage, i);
                rates[i] =
                    (0..s).map(|j| shares[j] * increments.get(j, i)).sum::<f64>() / step.size;
            }
        }
    }

    /// Gives the largest error among the sensitivities.
    #[inline(always)]
    fn step_sensitivities(
        &mut self,
        work: &mut Work<Compiled<E>>,
        step: &Step,
        fallback: &mut Fallback<Compiled<E>, V>,
    ) -> Result<f64, Trouble> {
        let s = self.base.stages;
        let mut largest = 0.0;
        for (direction, track) in self.directions.iter_mut().zip(&mut self.tracks) {
            track.predict(s, self.base.history, step);
            let weigh = |work: &Work<Compiled<E>>,
                         direction: &Direction,
                         track: &Track<Compiled<E>, V>,
                         i: usize| {
                let (start, tolerances) = (direction.sensitivity[i], &work.tolerances);
                let size = start.abs().max((start + track.increments.get(s - 1, i)).abs());
                // An error that is small against the solution's own tolerance is small.
                let floor = tolerances.absolute[i] + 1e-3 * work.weights.direct[i];
                1.0 / (floor / direction.size + tolerances.relative[i] * size)
            };
            (0..work.state.len())
                .for_each(|i| self.inverse_weights[i] = weigh(work, direction, track, i));
            let (stage_states, values, inverse_weights) =
                (&self.stage_states[..], &mut self.values[..], &self.inverse_weights[..]);
            let equations = &mut Variational { direction, stage_states, values, inverse_weights };
            let convergence = &mut Convergence::new(work, s);
            self.base.collocation.solve(
                s,
                work,
                step,
                fallback,
                equations,
                &mut track.increments,
                convergence,
            )?;
            self.base.collocation.estimate(s, work, step, fallback, track);
            for i in 0..work.state.len() {
                let error = work.error[i] * weigh(work, direction, track, i);
                largest = if error > largest || error.is_nan() { error } else { largest };
            }
        }
        Ok(largest)
    }
}

impl<E: Equations<Real = f64>, V: Lanes<Real = f64>> Core<Compiled<E>> for SensitiveCore<E, V> {
    fn restart(&mut self, work: &mut Work<Compiled<E>>, t: f64) -> Result<(), Error> {
        let rates = rates(work, t)?;
        for (direction, track) in self.directions.iter_mut().zip(&mut self.tracks) {
            direction.rhs(&work.system, t, [&work.state, &rates], |_| 0.0, &mut track.start_rhs);
        }
        self.base.restart(work, t)
    }

    fn attempt(&mut self, work: &mut Work<Compiled<E>>, step: &Step) -> Result<f64, Trouble> {
        let fallback = &mut Fallback::<Compiled<E>, V>::default();
        let error = self.base.attempt_keeping(work, step, fallback)?;
        if error > 1.0 && !work.is_fixed || error.is_nan() {
            return Ok(error);
        }
        self.tabulate_solution(work, step);
        let like = self.base.collocation.last_change[0];
        let largest = like.separately(
            #[inline(always)]
            || self.step_sensitivities(work, step, fallback),
        )?;
        Ok(if largest.is_nan() { largest } else { error.max(largest) })
    }

    fn error_order(&self) -> usize {
        Core::<Compiled<E>>::error_order(&self.base)
    }

    fn accept(&mut self, work: &mut Work<Compiled<E>>, step: &Step, factor: f64) -> f64 {
        self.tracks.iter_mut().for_each(|track| track.accept(self.base.stages));
        self.base.accept(work, step, factor)
    }

    fn interpolate(&mut self, work: &mut Work<Compiled<E>>, fraction: f64, out: &mut [f64]) {
        self.base.interpolate(work, fraction, out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        Core::<Compiled<E>>::interior_nodes(&self.base)
    }
}
