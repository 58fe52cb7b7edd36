//! A Radau step that carries the sensitivities along, with the factors of the step itself.

use super::direction::Direction;
use crate::base::{Error, Step};
use crate::method::radau::collocation::{Collocated, StageReserve, StageValues, Trajectory};
use crate::method::radau::tableau::{slope_weights, tableau};
use crate::method::radau::tuning::FIRST_RATE;
use crate::method::radau::{Iteration, RadauCore};
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::len_of;
use crate::model::system::Vector;
use crate::scalar::Lanes;
use crate::step::consistent::rates;
use crate::step::{Core, Ends, StepFailure, Workspace};
use std::{vec, vec::Vec};

/// The orders vary as those of `Radau` do, between these numbers of stages.
const FEWEST_STAGES: usize = 3;
const MOST_STAGES: usize = 7;
/// This fraction of the solution's own tolerance is added to a sensitivity's absolute tolerance. A
/// sensitivity near zero need not be far more accurate than the variable that it belongs to.
const SOLUTION_TOLERANCE_FRACTION: f64 = 1e-3;

#[derive(Clone)]
pub struct SensitiveCore<E: Equations<Real = f64>, V: Lanes<Real = f64>> {
    base: RadauCore<Compiled<E>, V>,
    pub directions: Vec<Direction>,
    trajectories: Vec<Trajectory<Compiled<E>, V>>,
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
        work: &mut Workspace<Compiled<E>>,
        evaluation: &mut StageValues<Compiled<E>, V>,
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
            evaluation.values.0[half]
                .iter_mut()
                .zip(&*self.values)
                .for_each(|(out, &value)| out.lanes_mut()[lane] = value);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn inverse_weight(&self, _: &Workspace<Compiled<E>>, unknown: usize) -> f64 {
        self.inverse_weights[unknown]
    }
}

impl<E: Equations<Real = f64>, V: Lanes<Real = f64>> SensitiveCore<E, V> {
    pub fn new(zero: V, directions: Vec<Direction>) -> Self {
        let vector = vec![0.0; len_of::<E::State>()];
        Self {
            // Only the simplified iteration leaves factors that the sensitivities can use.
            base: RadauCore::new(zero, FEWEST_STAGES, MOST_STAGES, Iteration::Simplified),
            trajectories: vec![Trajectory::new(zero); directions.len()],
            directions,
            stage_states: vec![[vector.clone(), vector.clone()]; MOST_STAGES + 1],
            values: vector.clone(),
            inverse_weights: vector,
        }
    }

    /// A sensitivity at a fraction of the accepted step, from its value at the start.
    pub fn interpolate_sensitivity(&self, index: usize, fraction: f64, out: &mut [f64]) {
        self.trajectories[index].accepted.interpolate(
            self.base.stages,
            &self.directions[index].sensitivity,
            fraction,
            out,
        );
    }

    fn tabulate_solution(&mut self, work: &Workspace<Compiled<E>>, step: &Step) {
        let (s, increments) = (self.base.stages, &self.base.trajectory.increments);
        for (stage, [u, rates]) in self.stage_states[..=s].iter_mut().enumerate() {
            let weights = slope_weights(s, tableau(s).nodes[stage]);
            for i in 0..u.len() {
                u[i] = work.state[i] + increments.get(stage, i);
                rates[i] =
                    (0..s).map(|j| weights[j] * increments.get(j, i)).sum::<f64>() / step.size;
            }
        }
    }

    /// Takes the step for each sensitivity, and gives the largest of their errors in tolerances.
    #[cfg_attr(optimised, inline(always))]
    fn step_sensitivities(
        &mut self,
        work: &mut Workspace<Compiled<E>>,
        step: &Step,
        reserve: &mut StageReserve<Compiled<E>, V>,
    ) -> Result<f64, StepFailure> {
        let s = self.base.stages;
        let mut largest = 0.0;
        for (direction, trajectory) in self.directions.iter_mut().zip(&mut self.trajectories) {
            trajectory.predict(s, self.base.history, step);
            let inverse_tolerance = |work: &Workspace<Compiled<E>>,
                                     direction: &Direction,
                                     trajectory: &Trajectory<Compiled<E>, V>,
                                     i: usize| {
                let (start, tolerances) = (direction.sensitivity[i], &work.tolerances);
                let size = start.abs().max((start + trajectory.increments.get(s - 1, i)).abs());
                let floor =
                    tolerances.absolute[i] + SOLUTION_TOLERANCE_FRACTION * work.weights.direct[i];
                1.0 / (floor / direction.size + tolerances.relative[i] * size)
            };
            (0..work.state.len()).for_each(|i| {
                self.inverse_weights[i] = inverse_tolerance(work, direction, trajectory, i)
            });
            let (stage_states, values, inverse_weights) =
                (&self.stage_states[..], &mut self.values[..], &self.inverse_weights[..]);
            let equations = &mut Variational { direction, stage_states, values, inverse_weights };
            self.base.collocation.solve(
                s,
                work,
                step,
                reserve,
                equations,
                &mut trajectory.increments,
                FIRST_RATE,
            )?;
            self.base.collocation.estimate(s, work, step, reserve, trajectory);
            for i in 0..work.state.len() {
                let error = work.error[i] * inverse_tolerance(work, direction, trajectory, i);
                largest = if error > largest || error.is_nan() { error } else { largest };
            }
        }
        Ok(largest)
    }
}

impl<E: Equations<Real = f64>, V: Lanes<Real = f64>> Core<Compiled<E>> for SensitiveCore<E, V> {
    fn restart(&mut self, work: &mut Workspace<Compiled<E>>, t: f64) -> Result<(), Error> {
        let rates = rates(work, t)?;
        for (direction, trajectory) in self.directions.iter_mut().zip(&mut self.trajectories) {
            direction.rhs(
                &work.system,
                t,
                [&work.state, &rates],
                |_| 0.0,
                &mut trajectory.start_rhs,
            );
        }
        self.base.restart(work, t)
    }

    fn attempt(
        &mut self,
        work: &mut Workspace<Compiled<E>>,
        step: &Step,
    ) -> Result<f64, StepFailure> {
        let reserve = &mut StageReserve::<Compiled<E>, V>::default();
        let error = self.base.attempt_keeping(work, step, reserve)?;
        if error > 1.0 && !work.is_fixed || error.is_nan() {
            return Ok(error);
        }
        self.tabulate_solution(work, step);
        let like = self.base.collocation.last_change[0];
        let largest = like.separately(
            #[cfg_attr(optimised, inline(always))]
            || self.step_sensitivities(work, step, reserve),
        )?;
        Ok(if largest.is_nan() { largest } else { error.max(largest) })
    }

    fn error_order(&self) -> usize {
        Core::<Compiled<E>>::error_order(&self.base)
    }

    fn accept(&mut self, work: &mut Workspace<Compiled<E>>, step: &Step, factor: f64) -> f64 {
        self.trajectories.iter_mut().for_each(|trajectory| trajectory.accept(self.base.stages));
        self.base.accept(work, step, factor)
    }

    fn interpolate(&mut self, ends: Ends<Compiled<E>>, fraction: f64, out: &mut [f64]) {
        self.base.interpolate(ends, fraction, out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        Core::<Compiled<E>>::interior_nodes(&self.base)
    }
}
