//! Certaine's and Jain's methods: interpolate `N` in `u' = L u + N(t, u)` and integrate exactly.

use super::STOPPING_RULE;
use super::exprb43::{Exprb43, Exprb43Core, finish};
use super::linear_part::Splitter;
use super::phi::factorial;
use crate::base::{Error, Step, Time};
use crate::linear::dense::{Matrix, add_product, add_scaled, doubles, plus_scaled, scaled, store};
use crate::method::Method;
use crate::model::system::Dynamics;
use crate::scalar::Real;
use crate::step::newton::{Jacobian, Newton};
use crate::step::{Core, Ends, StepFailure, Workspace};
use std::{vec, vec::Vec};

/// The implicit method with this many steps has order 5, the most that starting values of order 4
/// allow.
const MOST_STEPS: usize = 4;
/// A starting step of fixed size is divided into this many, which makes its error negligible.
const STARTING_SUBSTEPS: usize = 4;
/// A step size stays unless it can grow by this factor, since a new one needs new φ functions.
const LEAST_GROWTH: f64 = 1.3;
/// A much longer step would extrapolate the polynomial far beyond its points.
const MOST_GROWTH: f64 = 2.0;
/// The constant factor in [`AdamsCore::error_scale`].
const ERROR_SCALE: f64 = 0.3;
/// That scale never tightens the tolerance below this many roundings, which no estimate could meet.
const LEAST_TOLERANCE_ROUNDINGS: f64 = 1000.0;

/// An exponential Adams method, fitted to the model's [`linear_part`](super::linear_part()).
///
/// It needs no Jacobian, and no new matrix functions while the step size stays. The stiffness must
/// lie in the linear part: the other terms limit the step as they would an explicit method's.
/// The first steps after a start or an event are those of [`Exprb43`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Adams {
    steps: usize,
    is_implicit: bool,
}

impl Adams {
    /// The explicit method with 1 to 4 steps, whose number is its order.
    pub const fn explicit(steps: usize) -> Self {
        Self { steps, is_implicit: false }
    }

    /// The implicit method with 1 to 4 steps, of one order more, iterated to convergence.
    pub const fn implicit(steps: usize) -> Self {
        Self { steps, is_implicit: true }
    }
}

impl Method for Adams {
    type Core<Y: Dynamics> = AdamsCore<Y>;

    fn core<Y: Dynamics>(&self, portable: bool) -> AdamsCore<Y> {
        AdamsCore {
            method: *self,
            starter: Exprb43.core(portable),
            linear: Matrix::zeros(0, 0),
            history: Vec::new(),
            start_rate: None,
            prepared_size: 0.0,
        }
    }
}

#[derive(Clone)]
pub struct AdamsCore<Y: Dynamics> {
    method: Adams,
    /// It takes the first steps. The later ones use its explicit form and its response too.
    starter: Exprb43Core<Y>,
    linear: Matrix,
    /// `N` at the starts of the last steps, the latest first.
    history: Vec<(Time, Vec<f64>)>,
    /// `F` at `work.state`, once that point is in the history.
    start_rate: Option<Vec<f64>>,
    /// The step size for which the response holds the functions of `L`, or zero.
    prepared_size: f64,
}

/// The polynomial through the values of `h N`, built point by point as in Newton's form. Its
/// coefficients are kept as the forcing of a [`Response`](super::response::Response).
struct Interpolant {
    forcing: Vec<Vec<f64>>,
    /// The coefficients of the monic polynomial that vanishes at the points so far.
    vanishing: Vec<f64>,
}

impl Interpolant {
    /// The forcing to add so that the polynomial also takes `value` at `node`.
    #[inline]
    fn correction(&self, node: f64, mut value: Vec<f64>) -> Vec<Vec<f64>> {
        for (k, term) in self.forcing.iter().enumerate() {
            add_scaled(&mut value, -node.powi(k as i32) / factorial(k), term);
        }
        let at_node = self.vanishing.iter().rev().fold(0.0, |sum, c| sum * node + c);
        let coefficients = self.vanishing.iter().enumerate();
        coefficients.map(|(k, c)| scaled(factorial(k) * c / at_node, &value)).collect()
    }

    #[inline]
    fn include(&mut self, node: f64, mut correction: Vec<Vec<f64>>) {
        correction.iter_mut().zip(&self.forcing).for_each(|(sum, old)| add_scaled(sum, 1.0, old));
        self.forcing = correction;
        self.vanishing.insert(0, 0.0);
        for k in 1..self.vanishing.len() {
            self.vanishing[k - 1] -= node * self.vanishing[k];
        }
    }
}

impl<Y: Dynamics> AdamsCore<Y> {
    /// The whole right-hand side `F`, and its nonlinear part `N = F - L u`.
    fn evaluate(
        &mut self,
        work: &mut Workspace<Y>,
        t: f64,
        u: &[f64],
    ) -> Result<[Vec<f64>; 2], StepFailure> {
        work.stats.rhs_evaluations += 1;
        let rate = self.starter.explicit.rate(&mut work.system, t, u)?;
        let mut nonlinear = rate.clone();
        add_product(&mut nonlinear, -1.0, self.linear.as_slice(), u);
        Ok([rate, nonlinear])
    }

    fn is_starting(&self) -> bool {
        self.history.len() + usize::from(self.start_rate.is_none()) < self.method.steps
    }

    /// Takes a step with the starter. A step of fixed size has no error control, so it is repeated
    /// in substeps, which keeps the errors of the starting values small beside the method's own.
    fn start(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        let error = self.starter.attempt(work, step)?;
        if !work.is_fixed {
            return Ok(error);
        }
        let (mut starter, state) = (self.starter.clone(), work.state.clone());
        let size = step.size / STARTING_SUBSTEPS as f64;
        let outcome = (0..STARTING_SUBSTEPS).try_fold(error, |_, substep| {
            let start = step.start.plus(substep as f64 * size);
            let end = if substep + 1 == STARTING_SUBSTEPS { step.end } else { start.plus(size) };
            starter.accept(work, step, 1.0);
            let error = starter.attempt(work, &Step { start, end, size })?;
            work.state.clone_from(&work.candidate);
            Ok(error)
        });
        work.state = state;
        outcome
    }

    /// The forcing that the end of the step adds to the explicit method's, and the response to it.
    fn correct(
        &mut self,
        work: &mut Workspace<Y>,
        step: &Step,
        interpolant: &Interpolant,
        predicted: &[f64],
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>), StepFailure> {
        let mut change = vec![0.0; predicted.len()];
        // A fixed-point iteration is Newton's method with the Jacobian of `N` frozen at zero.
        let mut iteration = Newton::new(work, STOPPING_RULE);
        loop {
            let point = plus_scaled(predicted, 1.0, &change);
            let [_, nonlinear] = self.evaluate(work, step.at(1.0), &point)?;
            let correction = interpolant.correction(1.0, scaled(step.size, &nonlinear));
            let next = self.starter.response.after(0, &correction);
            store(&plus_scaled(&next, -1.0, &change), &mut work.error);
            store(&point, &mut work.candidate);
            let (norm, rate) = (work.measure_error(), STOPPING_RULE.least_rate);
            if !self.method.is_implicit
                || iteration.has_converged(norm, rate, Jacobian::Frozen, work)?
            {
                return Ok((correction, next));
            }
            change = next;
        }
    }

    /// The factor on the error estimate. The explicit method keeps the very value whose error is
    /// estimated, so for the errors of all steps to add up to `rtol`, each must be of the size
    /// `rtol^(1 + 1/order)`. The implicit method keeps a value of higher order and needs no factor.
    fn error_scale(&self, rtol: f64) -> f64 {
        let wanted = ERROR_SCALE * libm::pow(rtol, -1.0 / self.method.steps as f64);
        let allowed = rtol / (LEAST_TOLERANCE_ROUNDINGS * Y::Real::EPSILON);
        if self.method.is_implicit { 1.0 } else { wanted.min(allowed).max(1.0) }
    }
}

impl<Y: Dynamics> Core<Y> for AdamsCore<Y> {
    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        if !(1..=MOST_STEPS).contains(&self.method.steps) {
            return Err(Error::invalid("an exponential Adams method has 1 to {} steps, not {}")
                .with([MOST_STEPS as f64, self.method.steps as f64]));
        }
        self.starter.restart(work, t)?;
        self.linear = Splitter::new().matrix(&work.system, &self.starter.explicit, t)?;
        self.history.clear();
        (self.start_rate, self.prepared_size) = (None, 0.0);
        Ok(())
    }

    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        let (h, u) = (step.size, doubles(&work.state));
        let rate = match self.start_rate.take() {
            Some(rate) => rate,
            None => {
                let [rate, nonlinear] = self.evaluate(work, step.start.rounded, &u)?;
                self.history.insert(0, (step.start, nonlinear));
                self.history.truncate(self.method.steps);
                rate
            }
        };
        let start_forcing = scaled(h, &rate);
        self.start_rate = Some(rate);
        if self.is_starting() {
            return self.start(work, step);
        }
        if self.prepared_size != h {
            self.starter.response.set_matrix(&self.linear, h, self.method.steps + 1);
            self.prepared_size = h;
        }
        let mut interpolant = Interpolant { forcing: Vec::new(), vanishing: vec![1.0] };
        for (time, nonlinear) in &self.history {
            let node = time.since(step.start) / h;
            interpolant.include(node, interpolant.correction(node, scaled(h, nonlinear)));
        }
        // The response is the change of `u`, so `L u` at the start is part of its forcing.
        let with_start = |interpolant: &Interpolant| {
            let mut forcing = interpolant.forcing.clone();
            forcing[0].clone_from(&start_forcing);
            forcing
        };
        let mut error = vec![0.0; u.len()];
        if self.method.is_implicit || !work.is_fixed {
            let change = self.starter.response.after(0, &with_start(&interpolant));
            let predicted = plus_scaled(&u, 1.0, &change);
            let (correction, change) = self.correct(work, step, &interpolant, &predicted)?;
            error = scaled(self.error_scale(work.tolerances.tightest), &change);
            if self.method.is_implicit {
                interpolant.include(1.0, correction);
            }
        }
        Ok(finish(&mut self.starter.response, work, with_start(&interpolant), error))
    }

    fn error_order(&self) -> usize {
        if self.is_starting() { self.starter.error_order() } else { self.method.steps + 1 }
    }

    fn accept(&mut self, work: &mut Workspace<Y>, step: &Step, factor: f64) -> f64 {
        self.start_rate = None;
        let factor = self.starter.accept(work, step, factor);
        if (1.0..LEAST_GROWTH).contains(&factor) { 1.0 } else { factor.min(MOST_GROWTH) }
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        self.starter.interpolate(ends, fraction, out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        self.starter.interior_nodes()
    }
}
