//! Maas and Pope's manifold `W(u) F(u) = 0`, where the rows of `W` span the fast left subspace.

use super::split::Split;
use crate::base::{Error, ErrorKind};
use crate::linear::dense::{Lu, Matrix, add_product, add_scaled, largest, portable_product};
use crate::linear::variable_for;
use crate::model::system::System;
use crate::scalar::{Real, first_not_finite};
use crate::step::StepFailure;
use crate::step::explicit::Explicit;
use std::{vec, vec::Vec};

/// `W` is held fixed in each iteration, so convergence is only linear and may take many.
const MOST_ITERATIONS: usize = 200;
/// A correction is halved at most this often. One near rounding gets fewer tries, since damping
/// cannot help it.
const MOST_HALVINGS: usize = 30;
const HALVINGS_NEAR_ROUNDING: usize = 2;
/// A correction of this many roundings of each variable ends the iteration.
const CONVERGED_ROUNDINGS: f64 = 4.0;
/// One of this many roundings of the largest variable may be only noise.
const NOISE_ROUNDINGS: f64 = 16.0;

/// A model at one time.
pub struct Local<Y: System> {
    system: Y,
    explicit: Explicit<Y>,
    t: f64,
}

impl<Y: System> Local<Y> {
    pub fn new(model: &Y::Model, t: f64, state: &[f64]) -> Result<Self, Error> {
        Y::HIDDEN.require_none()?;
        if !Y::UNKNOWNS_ARE_STATE {
            return Err(Error::new(
                ErrorKind::Unsuitable,
                "a reduced model has no fast modes left; analyse the model that it came from",
            ));
        } else if !t.is_finite() {
            return Err(Error::invalid("the time is {}; it must be finite").with([t]));
        } else if let Some(variable) = first_not_finite(state) {
            return Err(Error::invalid("the value of {name} is {}; give it a finite one")
                .about(Y::name(variable))
                .with([state[variable]]));
        }
        let (mut system, mut explicit) = (Y::new(model.clone()), Explicit::new());
        system.refresh(t)?;
        explicit.prepare(&mut system, t)?;
        Ok(Self { system, explicit, t })
    }

    /// `F` and its Jacobian.
    pub fn linearise(&mut self, u: &[f64]) -> Result<(Vec<f64>, Matrix), Error> {
        let rate = self.explicit.rate(&mut self.system, self.t, u).map_err(|failure| {
            let equation =
                if let StepFailure::NotFinite(equation) = failure { equation } else { 0 };
            Error::new(
                ErrorKind::NotFinite,
                "the equation for {name} gives NaN or infinity; give a state within its domain",
            )
            .about(Y::name(variable_for::<Y::Pattern>(equation)))
            .at(self.t)
        })?;
        Ok((rate, self.explicit.jacobian(&mut self.system, self.t, u)))
    }

    /// Newton's correction of the fast variables, with `W` held fixed.
    ///
    /// Let `W J = Λ W`. With time as one more slow variable, the condition is `W F + Λ⁻¹ W F_t = 0`.
    fn correction(&mut self, u: &[f64], fast: &[usize]) -> Result<Vec<f64>, Error> {
        let (rate, jacobian) = self.linearise(u)?;
        let projector = Split::of(&jacobian, Some(fast.len()))?.projector(&jacobian)?;
        let rows = Matrix::from_fn(fast.len(), u.len(), |i, j| projector[(fast[i], j)]);
        let square =
            |wide: &Matrix| Matrix::from_fn(fast.len(), fast.len(), |i, j| wide[(i, fast[j])]);
        let slopes = Lu::new(&square(&portable_product(&rows, &jacobian)), 0.0).map_err(|column| {
            Error::new(
                ErrorKind::SingularMatrix,
                "the fast modes do not determine {name} at this state; find the time scales anew here",
            )
            .about(Y::name(fast[column]))
        })?;
        let time_derivative = self.explicit.time_derivative(&mut self.system, self.t, 1.0, u);
        let (mut lag, mut correction) = (vec![0.0; fast.len()], vec![0.0; fast.len()]);
        add_product(&mut lag, 1.0, rows.as_slice(), &time_derivative);
        slopes.solve(&mut lag);
        add_product(&mut correction, -1.0, square(&rows).as_slice(), &lag);
        add_product(&mut correction, -1.0, rows.as_slice(), &rate);
        slopes.solve(&mut correction);
        let mut whole = vec![0.0; u.len()];
        fast.iter().zip(correction).for_each(|(&variable, change)| whole[variable] = change);
        Ok(whole)
    }

    /// Moves the `fast` variables onto the manifold by a damped Newton iteration. Each step is
    /// halved until the correction after it is smaller.
    pub fn project(&mut self, mut u: Vec<f64>, fast: &[usize]) -> Result<Vec<f64>, Error> {
        let mut correction = self.correction(&u, fast)?;
        let floor = Y::Real::EPSILON * largest(&correction).max(largest(&u));
        let is_below = |fraction: f64, changes: &[f64], u: &[f64]| {
            changes.iter().zip(u).all(|(change, u)| change.abs() <= fraction * (u.abs() + floor))
        };
        for _ in 0..MOST_ITERATIONS {
            if is_below(CONVERGED_ROUNDINGS * Y::Real::EPSILON, &correction, &u) {
                add_scaled(&mut u, 1.0, &correction);
                return Ok(u);
            }
            // Corrections this small that no longer fall are rounding.
            let is_small = is_below(Y::Real::EPSILON.sqrt(), &correction, &u)
                || largest(&correction) <= NOISE_ROUNDINGS * floor;
            let better = (0..if is_small { HALVINGS_NEAR_ROUNDING } else { MOST_HALVINGS })
                .find_map(|halvings| {
                    let mut trial = u.clone();
                    add_scaled(&mut trial, 0.5_f64.powi(halvings as i32), &correction);
                    let next = self.correction(&trial, fast).ok()?;
                    (largest(&next) < largest(&correction)).then_some((trial, next))
                });
            match better {
                Some(better) => (u, correction) = better,
                None if is_small => return Ok(u),
                None => break,
            }
        }
        let size = |i: &&usize| correction[**i].abs();
        let worst = fast.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        Err(Error::new(
            ErrorKind::NoConvergence,
            "the search for the slow manifold does not converge in {name}; the gap may close or the \
             manifold fold near here; start nearer to it",
        )
        .about(Y::name(worst.copied().unwrap_or(0))))
    }
}
