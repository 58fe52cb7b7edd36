//! One step of a tableau, from any point.

use super::blocks::Block;
use super::implicit::{Implicit, Stage, add_multiple};
use super::tableau::Tableau;
use crate::base::{Error, Step};
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Real, first_not_finite};
use crate::step::consistent::{Projection, linearise, solve_constraints};
use crate::step::{StepFailure, Workspace};
use crate::storage::Array;
use core::ops::Range;
use std::{vec, vec::Vec};

#[derive(Clone)]
pub struct Stages<Y: Dynamics> {
    tableau: Tableau,
    blocks: Vec<Block>,
    stages: Vec<Stage<Y>>,
    implicit: Implicit<Y>,
    /// Solves with `M`, for explicit stages; `None` for the identity.
    mass: Option<Projection<Y>>,
    /// Whether explicit stages and results are put on the constraints.
    pub projects: bool,
    /// Where Newton's method starts if `|R(∞)| > 1`. The results of the steps then diverge, so the
    /// last stage is a better guess. `None` starts from the beginning of the step.
    pub guess: Option<Vector<Y>>,
}

impl<Y: Dynamics> Stages<Y> {
    pub fn new(tableau: Tableau, blocks: Vec<Block>) -> Self {
        let zeros = || Array::filled(Y::Real::ZERO);
        let stage = Stage { time: 0.0, base: zeros(), value: zeros(), increment: zeros() };
        Self {
            stages: vec![stage; tableau.stages()],
            implicit: Implicit::new(
                blocks.iter().map(|block| block.stages.len()).fold(1, usize::max),
            ),
            tableau,
            blocks,
            mass: None,
            projects: false,
            guess: None,
        }
    }

    /// Readies the solves with `M`. Where that is singular, any solution serves as a slope, since
    /// only `M` times it is used; the one along the constraints is the best guess.
    pub fn prepare_mass(
        &mut self,
        mut mass: Projection<Y>,
        work: &mut Workspace<Y>,
        t: f64,
    ) -> Result<(), Error> {
        if !Y::IDENTITY_MASS && self.blocks.iter().any(|block| block.coupling.is_none()) {
            linearise(&mut mass, work, t)?;
            self.mass = Some(mass);
        }
        Ok(())
    }

    /// Linearises the constraints, if there are any, at the state after an accepted step.
    pub fn relinearise(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), StepFailure> {
        match &mut self.mass {
            Some(mass) if mass.replaced().next().is_some() => {
                linearise(mass, work, t).map_err(|_| StepFailure::BREAKDOWN)
            }
            _ => Ok(()),
        }
    }

    pub fn keep_last_stage(&mut self) {
        if let Some(guess) = &mut self.guess {
            guess.clone_from(&self.stages[self.stages.len() - 1].value);
        }
    }

    /// Advances `point` by one step of the method, between two fractions of `step`.
    pub fn advance(
        &mut self,
        work: &mut Workspace<Y>,
        step: &Step,
        fractions: Range<f64>,
        point: &mut Vector<Y>,
    ) -> Result<(), StepFailure> {
        let width = fractions.end - fractions.start;
        let size = width * step.size;
        for block in &self.blocks {
            let (earlier, stages) =
                self.stages[..block.stages.end].split_at_mut(block.stages.start);
            let guess = earlier.last().map(|stage| &stage.value).or(self.guess.as_ref());
            for (stage, i) in stages.iter_mut().zip(block.stages.clone()) {
                stage.time = step.at(fractions.start + width * self.tableau.c[i]);
                stage.base.clone_from(point);
                for (j, known) in earlier.iter().enumerate() {
                    add_multiple(&mut stage.base, self.tableau.a[(i, j)], &known.increment);
                }
                stage.value.clone_from(guess.unwrap_or(point));
            }
            if let Some(coupling) = &block.coupling {
                self.implicit.solve(work, coupling, size, stages)?;
                continue;
            }
            let stage = &mut stages[0];
            stage.value.clone_from(&stage.base);
            if self.projects && !earlier.is_empty() {
                project(work, stage.time, &mut stage.value)?;
            }
            set_explicit_increment(work, self.mass.as_mut(), size, stage)?;
        }
        if self.tableau.is_stiffly_accurate() {
            point.clone_from(&self.stages[self.stages.len() - 1].value);
            return Ok(());
        }
        for (stage, &weight) in self.stages.iter().zip(self.tableau.weights()) {
            add_multiple(point, weight, &stage.increment);
        }
        if self.projects { project(work, step.at(fractions.end), point) } else { Ok(()) }
    }
}

fn set_explicit_increment<Y: Dynamics>(
    work: &mut Workspace<Y>,
    mass: Option<&mut Projection<Y>>,
    size: f64,
    stage: &mut Stage<Y>,
) -> Result<(), StepFailure> {
    work.system.rhs(stage.time, &stage.value, &mut stage.increment);
    work.stats.rhs_evaluations += 1;
    if let Some(equation) = first_not_finite(&stage.increment) {
        return Err(StepFailure::NotFinite(equation));
    }
    if let Some(mass) = mass {
        stage.base.clone_from(&stage.increment);
        mass.replaced().for_each(|equation| stage.base[equation] = Y::Real::ZERO);
        mass.solve(&stage.base, &mut stage.increment);
    }
    stage.increment.iter_mut().for_each(|slope| *slope = Y::Real::of(size) * *slope);
    Ok(())
}

/// Keeps `M point` and solves the constraints for the rest.
fn project<Y: Dynamics>(
    work: &mut Workspace<Y>,
    t: f64,
    point: &mut Vector<Y>,
) -> Result<(), StepFailure> {
    core::mem::swap(&mut work.state, point);
    let outcome = solve_constraints(work, t);
    core::mem::swap(&mut work.state, point);
    work.weigh_state();
    outcome.map_err(|_| StepFailure::BREAKDOWN)
}
