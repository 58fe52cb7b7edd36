//! Matricial fitting: the method exprb43 of Hochbruck, Ostermann and Schweitzer, *Exponential
//! Rosenbrock-type methods*.

use super::response::{NODES, Response};
use crate::base::{Error, Step};
use crate::linear::dense::{
    Matrix, add_product, add_scaled, doubles, plus_scaled, raise_to, scaled, store,
};
use crate::method::Method;
use crate::model::system::Dynamics;
use crate::step::explicit::Explicit;
use crate::step::{Core, Ends, StepFailure, Workspace};
use std::{vec, vec::Vec};

/// The forcing of a step is a cubic in time.
const FORCING_TERMS: usize = 4;

/// The exponential Rosenbrock method of order 4, with an estimate of order 3.
///
/// It is fitted to the whole Jacobian at the start of each step, and so is exact for
/// `u' = J u + a + b t`. Where values between steps are wanted, steps also stay short enough for a
/// polynomial to follow the solution; [`Solver::solve_end`](crate::Solver::solve_end) is free of that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exprb43;

impl Method for Exprb43 {
    type Core<Y: Dynamics> = Exprb43Core<Y>;

    fn core<Y: Dynamics>(&self, portable: bool) -> Exprb43Core<Y> {
        Exprb43Core { explicit: Explicit::new(), response: Response::new(portable), start: None }
    }
}

#[derive(Clone)]
pub struct Exprb43Core<Y: Dynamics> {
    pub(super) explicit: Explicit<Y>,
    pub(super) response: Response,
    /// `F` and its Jacobian at `work.state`, kept through rejections.
    start: Option<(Vec<f64>, Matrix)>,
}

impl<Y: Dynamics> Core<Y> for Exprb43Core<Y> {
    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        self.start = None;
        self.explicit.prepare(&mut work.system, t)
    }

    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        let Self { explicit, response, start } = self;
        let (t, h, u) = (step.start.rounded, step.size, doubles(&work.state));
        let (rate, jacobian) = match start {
            Some(known) => known,
            None => {
                work.stats.rhs_evaluations += 1;
                work.stats.jacobian_evaluations += 1;
                let rate = explicit.rate(&mut work.system, t, &u)?;
                start.insert((rate, explicit.jacobian(&mut work.system, t, &u)))
            }
        };
        let time_derivative = explicit.time_derivative(&mut work.system, t, h, &u);
        response.set_matrix(jacobian, h, FORCING_TERMS);
        let is_fixed = work.is_fixed;
        // The remainder is `h` times what the linearisation leaves out at `u + change`.
        let mut remainder = |fraction: f64, change: Vec<f64>| {
            work.stats.rhs_evaluations += 1;
            let point = plus_scaled(&u, 1.0, &change);
            let mut value = explicit.rate(&mut work.system, step.at(fraction), &point)?;
            add_scaled(&mut value, -1.0, rate);
            add_product(&mut value, -1.0, jacobian.as_slice(), &change);
            add_scaled(&mut value, -fraction * h, &time_derivative);
            Ok::<_, StepFailure>(scaled(h, &value))
        };
        let (constant, slope) = (scaled(h, rate), scaled(h * h, &time_derivative));
        let middle = remainder(0.5, response.after(1, &[constant.clone(), slope.clone()]))?;
        let corrected = [plus_scaled(&constant, 1.0, &middle), slope.clone()];
        let end = remainder(1.0, response.after(0, &corrected))?;
        let quadratic = plus_scaled(&scaled(16.0, &middle), -2.0, &end);
        let cubic = plus_scaled(&scaled(12.0, &end), -48.0, &middle);

        let response_to_cubic = |cubic: Vec<f64>| {
            let zero = vec![0.0; u.len()];
            response.after(0, &[zero.clone(), zero.clone(), zero, cubic])
        };
        // The embedded method of order 3 lacks only the cubic term.
        let mut error = response_to_cubic(cubic.clone());
        let forcing = vec![constant, slope, quadratic, cubic];
        // That estimate misses how far a fast variable ends from its manifold, since the last
        // stage is not the result. The remainder at the result shows it.
        if !is_fixed {
            let defect = plus_scaled(&remainder(1.0, response.after(0, &forcing))?, -1.0, &end);
            raise_to(&mut error, &response_to_cubic(scaled(6.0, &defect)));
        }
        Ok(finish(response, work, forcing, error))
    }

    fn error_order(&self) -> usize {
        4
    }

    fn accept(&mut self, _: &mut Workspace<Y>, _: &Step, factor: f64) -> f64 {
        self.start = None;
        factor
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        let change = self.response.interpolate(fraction);
        store(&plus_scaled(&doubles(ends.start), 1.0, &change), out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        &NODES
    }
}

/// Ends an attempt with the response to `forcing`, and gives its error in tolerances.
pub(super) fn finish<Y: Dynamics>(
    response: &mut Response,
    work: &mut Workspace<Y>,
    forcing: Vec<Vec<f64>>,
    mut error: Vec<f64>,
) -> f64 {
    let change = response.complete(forcing);
    if work.is_dense && !work.is_fixed {
        response.include_interpolation_error(&mut error);
    }
    store(&plus_scaled(&doubles(&work.state), 1.0, &change), &mut work.candidate);
    store(&error, &mut work.error);
    work.measure_error()
}
