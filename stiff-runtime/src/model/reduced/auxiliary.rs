//! The small problems inside a reduction. Their sizes are known only to the macro, so
//! [`Split`](super::split::Split) names what starts them.

use crate::base::Error;
use core::cell::RefCell;
use std::boxed::Box;

/// `M x' = phi(t, x)`, with matrices row by row.
pub trait Field {
    fn rhs(&mut self, t: f64, x: &[f64], out: &mut [f64]);
    /// Into zeros. An explicit method never asks for it.
    fn jacobian(&mut self, _t: f64, _x: &[f64], _out: &mut [f64]) {}
    /// Into the identity.
    fn mass(&mut self, _out: &mut [f64]) {}
}

pub struct Setup<'a> {
    pub t: f64,
    pub start: &'a [f64],
    pub rtol: f64,
    pub atol: &'a [f64],
    pub longest_step: f64,
}

/// A stepper whose size is hidden.
pub trait Run {
    /// Takes a step that does not pass `limit`, and gives the time reached.
    fn step(&mut self, limit: f64) -> Result<f64, Error>;
    /// The unknowns at a time of the last step.
    fn state_at(&mut self, t: f64, out: &mut [f64]);
}

/// Starts a run, with its constraints solved.
pub type Launch =
    for<'a> fn(&'a RefCell<dyn Field + 'a>, &Setup) -> Result<Box<dyn Run + 'a>, Error>;

/// The problems of one reduction. Each is compiled only where it is used.
pub trait Launchers {
    /// The first correction of the slow variables.
    const CORRECTION: Launch;
    const FLOW: Launch;
    const APPROACH: Launch;
    const LAYER: Launch;
}
