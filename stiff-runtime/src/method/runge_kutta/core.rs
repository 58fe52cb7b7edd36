//! A tableau on one system: what it may be used for, its error and its dense output.

use super::implicit::add_multiple;
use super::stages::Stages;
use super::tableau::COEFFICIENT_TOLERANCE;
use super::{Orders, RungeKutta, blocks};
use crate::base::interpolation::{lagrange_basis, nodes_of_degree};
use crate::base::{Error, ErrorKind, Step};
use crate::linear::bordered::Bordered;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Lanes, Real};
use crate::step::{Core, Ends, StepFailure, Workspace};
use crate::storage::Array;
use std::vec::Vec;

/// The highest odd degree for which [`nodes_of_degree`] has nodes.
const HIGHEST_ODD_DEGREE: usize = 7;

#[derive(Clone)]
pub struct RungeKuttaCore<Y: Dynamics> {
    method: RungeKutta,
    order: usize,
    embedding: Option<Orders>,
    /// `R(∞)`.
    at_infinity: f64,
    /// Why the tableau cannot be stepped at all.
    tableau_error: Option<Error>,
    stages: Stages<Y>,
    /// Whether a step has been accepted since the constraints were linearised.
    has_moved: bool,
    nodes: &'static [f64],
    /// The changes from the start to each interior node and to the end.
    changes: Vec<Vector<Y>>,
    point: Vector<Y>,
    middle: Vector<Y>,
}

impl<Y: Dynamics> RungeKuttaCore<Y> {
    pub fn new(method: &RungeKutta) -> Self {
        let (tableau, blocks) = (&method.tableau, blocks::of(&method.tableau));
        Self {
            method: method.clone(),
            order: tableau.order(),
            embedding: tableau.embedding_orders(),
            at_infinity: tableau.stability_at_infinity(),
            tableau_error: blocks.as_ref().err().cloned(),
            stages: Stages::new(tableau.clone(), blocks.unwrap_or_default()),
            has_moved: false,
            nodes: &[],
            changes: Vec::new(),
            point: Array::filled(Y::Real::ZERO),
            middle: Array::filled(Y::Real::ZERO),
        }
    }

    /// Refuses the ε-embedding method where it cannot give a DAE's solution.
    fn check_embedding(&self, is_fixed: bool) -> Result<(), Error> {
        let is_damped = self.at_infinity.abs() < 1.0 || self.method.tableau.is_stiffly_accurate();
        let message = match self.embedding {
            None => {
                "the model has constraints, which a tableau with explicit stages cannot embed; use \
                 state_space_form() or an implicit tableau"
            }
            Some(_) if self.method.allows_divergence => return Ok(()),
            Some(Orders { fast: None, .. }) => {
                "the algebraic variables would diverge, as the tableau has R(∞) = {}; use \
                 state_space_form() or another tableau, or insist with allow_divergence()"
            }
            Some(_) if is_fixed || is_damped => return Ok(()),
            Some(_) => {
                "no step size can control the error of the algebraic variables, which a tableau with \
                 R(∞) = {} never damps; use state_space_form() or a fixed step size, or insist with \
                 allow_divergence()"
            }
        };
        Err(Error::new(ErrorKind::Unsuitable, message).with([self.at_infinity]))
    }

    /// Takes one step of the method from the start to `fraction`, into `self.point`.
    fn step_to(
        &mut self,
        work: &mut Workspace<Y>,
        step: &Step,
        fraction: f64,
    ) -> Result<(), StepFailure> {
        self.point.clone_from(&work.state);
        self.stages.advance(work, step, 0.0..fraction, &mut self.point)
    }

    fn keep_change(&mut self, index: usize, start: &Vector<Y>) {
        self.changes[index].clone_from(&self.point);
        add_multiple(&mut self.changes[index], -1.0, start);
    }

    fn add_interpolated_change(&self, fraction: f64, sign: f64, sum: &mut [Y::Real]) {
        for (weight, change) in lagrange_basis(self.nodes, fraction).skip(1).zip(&self.changes) {
            add_multiple(sum, sign * weight, change);
        }
    }
}

impl<Y: Dynamics> Core<Y> for RungeKuttaCore<Y> {
    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        self.tableau_error.clone().map_or(Ok(()), Err)?;
        let is_outside =
            |node: &&f64| !(-COEFFICIENT_TOLERANCE..=1.0 + COEFFICIENT_TOLERANCE).contains(*node);
        if !Y::AUTONOMOUS
            && let Some(&node) = self.method.tableau.nodes().iter().find(is_outside)
        {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "the tableau has the node {}, so it would evaluate the model at times outside the \
                 step; make time a variable of the model, or use another tableau",
            )
            .with([node]));
        }
        let mut mass = Bordered::new();
        mass.analyse(&work.mass);
        let has_constraints = mass.replaced().next().is_some();
        let is_embedded = has_constraints && !self.method.is_state_space_form;
        if is_embedded {
            self.check_embedding(work.is_fixed)?;
        }
        self.stages.projects = has_constraints && !is_embedded;
        self.stages.guess =
            (is_embedded && self.at_infinity.abs() > 1.0).then(|| work.state.clone());
        // An odd degree leaves the middle of the step free to check the interpolant.
        let degree = if work.is_fixed {
            self.order.max(2) - 1
        } else {
            self.order.min(HIGHEST_ODD_DEGREE) | 1
        };
        self.nodes = nodes_of_degree(degree);
        self.changes.resize(self.nodes.len() + 1, work.state.clone());
        self.has_moved = false;
        self.stages.prepare_mass(mass, work, t)
    }

    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        if self.has_moved {
            self.stages.relinearise(work, step.start.rounded)?;
            self.has_moved = false;
        }
        for (index, &node) in self.nodes.iter().enumerate() {
            if work.interpolates() {
                self.step_to(work, step, node)?;
                self.keep_change(index, &work.state);
            }
        }
        self.step_to(work, step, 1.0)?;
        work.error.clone_from(&self.point);
        if !work.is_fixed {
            self.step_to(work, step, 0.5)?;
            self.middle.clone_from(&self.point);
            self.stages.advance(work, step, 0.5..1.0, &mut self.point)?;
        }
        // The difference is not divided by `2^p - 1`, since stiffness may lower the order.
        add_multiple(&mut work.error, -1.0, &self.point);
        work.candidate.clone_from(&self.point);
        self.keep_change(self.nodes.len(), &work.state);
        if work.is_dense && !work.is_fixed {
            let mut defect = self.middle.clone();
            add_multiple(&mut defect, -1.0, &work.state);
            self.add_interpolated_change(0.5, -1.0, &mut defect);
            for (error, &defect) in work.error.iter_mut().zip(&*defect) {
                *error = error.magnitude() + defect.magnitude();
            }
        }
        Ok(work.measure_error())
    }

    fn error_order(&self) -> usize {
        self.order + 1
    }

    fn accept(&mut self, _: &mut Workspace<Y>, _: &Step, factor: f64) -> f64 {
        self.stages.keep_last_stage();
        self.has_moved = true;
        factor
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        out.copy_from_slice(ends.start);
        self.add_interpolated_change(fraction, 1.0, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> Option<usize> {
        None
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        // Its shifts may be complex, so the guard has to look for itself from time to time.
        if self.at_infinity.is_infinite() { 0 } else { work.state.len() + 1 }
    }

    fn interior_nodes(&self) -> &'static [f64] {
        self.nodes
    }
}
