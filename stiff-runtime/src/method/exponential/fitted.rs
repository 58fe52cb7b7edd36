//! Scalar fitting: Liniger and Willoughby's one-step method.

use super::{STOPPING_RULE, phi};
use crate::base::interpolation::{lagrange_basis, nodes_of_degree};
use crate::base::{Error, Step};
use crate::linear::dense::{
    Lu, Matrix, add_scaled, doubles, eigenvalues, norm, plus_scaled, raise_to, scaled, store,
};
use crate::method::Method;
use crate::model::system::Dynamics;
use crate::step::explicit::Explicit;
use crate::step::newton::{Jacobian, Newton};
use crate::step::{Core, Ends, StepFailure, Workspace};
use std::{vec, vec::Vec};

/// A weight this close to 1/2 gives the trapezoidal rule, whose leading error is of the next order.
const CENTRED_TOLERANCE: f64 = 1e-6;
/// The parabola of dense output is checked at this fraction of the step, near its largest error.
const PROBE: f64 = 0.25;
/// The factor for the step size if the eigenvalues of `h J` are not found, as happens near
/// overflow.
const AFTER_EIGENVALUE_FAILURE: f64 = 0.5;

/// The method `u₁ = u₀ + h ((1 - θ) F₀ + θ F₁)`, with `θ` chosen to make it exact for `exp(λ t)`.
///
/// On other modes its order is 2 where `h λ` is small, and 1 where it is large. Unless the step
/// size is fixed, each step is also taken in two halves, and the two results give an error estimate
/// and one more order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fitted(Fit);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Fit {
    #[default]
    Jacobian,
    Rate(f64),
    Weight(f64),
}

impl Fitted {
    /// Fitted at the start of each step to the fastest decay among the Jacobian's eigenvalues.
    pub const fn new() -> Self {
        Self(Fit::Jacobian)
    }

    /// Fitted to `exp(rate * t)`; a decay has a negative rate.
    pub const fn at_rate(rate: f64) -> Self {
        Self(Fit::Rate(rate))
    }

    /// With a constant `θ` from 0 to 1. The value 0.8779 is the best fit to all decays at once.
    pub const fn with_weight(weight: f64) -> Self {
        Self(Fit::Weight(weight))
    }

    /// The `θ` that is exact at `q = h λ`: `1/q - 1/(exp(q) - 1)`, accurate near zero too.
    #[inline]
    pub fn weight_at(q: f64) -> f64 {
        if q.abs() < 1.0 { phi(2, q) / phi(1, q) } else { 1.0 / q - 1.0 / libm::expm1(q) }
    }

    #[inline]
    fn check(self) -> Result<(), Error> {
        match self.0 {
            Fit::Rate(rate) if !rate.is_finite() => {
                Err(Error::invalid("the rate to fit is {}; it must be finite").with([rate]))
            }
            Fit::Weight(weight) if !(0.0..=1.0).contains(&weight) => {
                Err(Error::invalid("the weight is {}; it must lie from 0 to 1").with([weight]))
            }
            _ => Ok(()),
        }
    }

    /// `θ` for a step of this size, unless it depends on the Jacobian.
    #[inline]
    fn weight(self, step_size: f64) -> Option<f64> {
        match self.0 {
            Fit::Jacobian => None,
            Fit::Rate(rate) => Some(Self::weight_at(rate * step_size)),
            Fit::Weight(weight) => Some(weight),
        }
    }
}

impl Method for Fitted {
    type Core<Y: Dynamics> = FittedCore<Y>;

    fn core<Y: Dynamics>(&self, _: bool) -> FittedCore<Y> {
        FittedCore { method: *self, explicit: Explicit::new(), fastest: 0.0, middle: Vec::new() }
    }
}

#[derive(Clone)]
pub struct FittedCore<Y: Dynamics> {
    method: Fitted,
    explicit: Explicit<Y>,
    /// The least real part among the eigenvalues of `h J`.
    fastest: f64,
    /// The unknowns halfway through the last attempt.
    middle: Vec<f64>,
}

impl<Y: Dynamics> FittedCore<Y> {
    /// `θ` for a substep that is this fraction of `step`.
    fn weight(&self, step: &Step, fraction: f64) -> f64 {
        let fitted = || Fitted::weight_at(fraction * self.fastest);
        self.method.weight(fraction * step.size).unwrap_or_else(fitted)
    }

    /// One step of the method between two fractions of `step`, by Newton's method.
    fn advance(
        &mut self,
        work: &mut Workspace<Y>,
        step: &Step,
        [from, to]: [f64; 2],
        start: &[f64],
    ) -> Result<Vec<f64>, StepFailure> {
        let (h, t, size) = ((to - from) * step.size, step.at(to), start.len());
        let weight = self.weight(step, to - from);
        let start_rate = self.explicit.rate(&mut work.system, step.at(from), start)?;
        work.stats.rhs_evaluations += 1;
        let known = plus_scaled(start, (1.0 - weight) * h, &start_rate);
        let (mut end, mut newton) = (start.to_vec(), Newton::new(work, STOPPING_RULE));
        loop {
            let rate = self.explicit.rate(&mut work.system, t, &end)?;
            let jacobian = self.explicit.jacobian(&mut work.system, t, &end);
            let matrix = Matrix::identity(size, size) - jacobian * (weight * h);
            let mut change = plus_scaled(&plus_scaled(&known, weight * h, &rate), -1.0, &end);
            Lu::new(&matrix, 0.0).map_err(StepFailure::Singular)?.solve(&mut change);
            work.stats.rhs_evaluations += 1;
            work.stats.jacobian_evaluations += 1;
            work.stats.linear_solves += 1;
            work.count_factorisation(true);
            add_scaled(&mut end, 1.0, &change);
            store(&end, &mut work.candidate);
            store(&change, &mut work.error);
            let norm = work.measure_error();
            if newton.has_converged(norm, STOPPING_RULE.least_rate, Jacobian::Renewable, work)? {
                return Ok(end);
            }
        }
    }

    /// The multiple of `halves - whole` that cancels the leading error, `(θ - 1/2) h² u''`. It is
    /// zero if that would amplify a decay with `h λ = -stiffness` to which the method is not
    /// fitted.
    fn extrapolation(&self, step: &Step, stiffness: f64) -> f64 {
        let (whole, half) = (self.weight(step, 1.0), self.weight(step, 0.5));
        let is_centred = (whole - 0.5).abs() < CENTRED_TOLERANCE;
        // This is the error of the two halves over that of the whole step.
        let ratio = if is_centred { 0.25 } else { 0.5 * (half - 0.5) / (whole - 0.5) };
        let multiple = ratio / (1.0 - ratio);
        let amplification = |weight: f64, q: f64| (1.0 + (1.0 - weight) * q) / (1.0 - weight * q);
        let halves = amplification(half, -0.5 * stiffness).powi(2);
        let amplifies =
            (halves + multiple * (halves - amplification(whole, -stiffness))).abs() > 1.0;
        if amplifies && self.method.0 != Fit::Jacobian { 0.0 } else { multiple }
    }

    fn parabola(&self, start: &[f64], end: &[f64], fraction: f64) -> Vec<f64> {
        let mut sum = start.to_vec();
        for (weight, value) in lagrange_basis(&[0.5], fraction).skip(1).zip([&self.middle, end]) {
            add_scaled(&mut sum, weight, &plus_scaled(value, -1.0, start));
        }
        sum
    }
}

impl<Y: Dynamics> Core<Y> for FittedCore<Y> {
    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        self.method.check()?;
        self.explicit.prepare(&mut work.system, t)
    }

    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        let start = doubles(&work.state);
        let linear = self.explicit.jacobian(&mut work.system, step.at(0.0), &start) * step.size;
        work.stats.jacobian_evaluations += 1;
        if self.method.0 == Fit::Jacobian {
            self.fastest = eigenvalues(&linear)
                .map_err(|_| StepFailure::NoConvergence(AFTER_EIGENVALUE_FAILURE))?[0]
                .re;
        }
        let mut end = self.advance(work, step, [0.0, 1.0], &start)?;
        let mut error = vec![0.0; start.len()];
        if work.is_fixed {
            self.middle = scaled(0.5, &plus_scaled(&start, 1.0, &end));
        } else {
            let middle = self.advance(work, step, [0.0, 0.5], &start)?;
            let halves = self.advance(work, step, [0.5, 1.0], &middle)?;
            error = plus_scaled(&halves, -1.0, &end);
            end = plus_scaled(&halves, self.extrapolation(step, norm(&linear)), &error);
            self.middle = middle;
            // Both results can be right at the end and the parabola wrong before it.
            if work.interpolates() {
                let probe = self.advance(work, step, [0.0, PROBE], &start)?;
                let defect = plus_scaled(&probe, -1.0, &self.parabola(&start, &end, PROBE));
                raise_to(&mut error, &defect);
            }
        }
        store(&end, &mut work.candidate);
        store(&error, &mut work.error);
        Ok(work.measure_error())
    }

    fn error_order(&self) -> usize {
        3
    }

    fn accept(&mut self, _: &mut Workspace<Y>, _: &Step, factor: f64) -> f64 {
        factor
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        store(&self.parabola(&doubles(ends.start), &doubles(ends.end), fraction), out);
    }

    fn interior_nodes(&self) -> &'static [f64] {
        nodes_of_degree(2)
    }
}
