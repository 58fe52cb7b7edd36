//! Integration methods. Each proposes a step and its error; the driver does the rest.

mod allowance;
pub mod bdf;
mod dispatched;
mod newton;
mod norm;
pub mod radau;
pub mod rosenbrock;
#[cfg(feature = "std")]
pub mod runge_kutta;
pub mod seulex;
pub mod tsit5;
mod work;

pub use dispatched::Dispatched;
use norm::largest_scaled;
pub use work::Work;

use crate::error::Error;
use crate::linear::factors::Singular;
use crate::model::system::System;
use crate::time::Step;

/// An integration method, as given to [`Solver::method`](crate::Solver::method).
pub trait Method: Clone {
    #[doc(hidden)]
    type Core<Y: System>: Core<Y>;

    /// The method's workspace for one system. `portable` forbids the tuned instructions.
    #[doc(hidden)]
    fn core<Y: System>(&self, portable: bool) -> Self::Core<Y>;

    /// Runs in SIMD lanes those systems of a batch that the method can.
    #[doc(hidden)]
    #[cfg(feature = "std")]
    fn batch<E: crate::model::equations::Equations>(&self, _job: &mut crate::batch::Job<E>) {}
}

/// Why a step could not be completed. The driver tries a shorter one.
#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    /// This equation gave NaN or infinity.
    NotFinite(usize),
    /// No pivot was found for this unknown.
    Singular(usize),
    /// Newton's method was too slow; the step should shrink by this factor.
    NoConvergence(f64),
}

impl From<Singular> for Trouble {
    fn from(Singular(unknown): Singular) -> Self {
        Self::Singular(unknown)
    }
}

/// A step may grow by this factor to reach a stop.
pub const STRETCH: f64 = 1.05;

/// A method at work on one system.
pub trait Core<Y: System>: Clone {
    /// Drops all history: the state or the equations have changed. Refuses a system or a mode that
    /// the method cannot take.
    fn restart(&mut self, work: &mut Work<Y>, t: f64) -> Result<(), Error>;

    /// Takes a step from `work.state` to `work.candidate`, and gives its error in tolerances.
    /// The history stays as it was, since the driver may reject any step.
    fn attempt(&mut self, work: &mut Work<Y>, step: &Step) -> Result<f64, Trouble>;

    /// The power of the step size that the last error follows, or the next one after a restart.
    fn error_order(&self) -> usize;

    /// The longest step before a stop, in units of what the controller asks for.
    fn longest_last_step(&self, _work: &Work<Y>) -> f64 {
        STRETCH
    }

    /// Keeps the last attempt. `factor` is the controller's proposal for the next step size, in
    /// units of this one; the method gives its own.
    fn accept(&mut self, work: &mut Work<Y>, step: &Step, factor: f64) -> f64;

    /// Discards the last attempt for its error; `factor` is as in [`Core::accept`].
    fn reject(&mut self, factor: f64) -> f64 {
        factor
    }

    /// The unknowns at a fraction of the accepted step, which went from `work.previous` to
    /// `work.candidate`. Valid until the next attempt or restart.
    fn interpolate(&mut self, work: &mut Work<Y>, fraction: f64, out: &mut [Y::Real]);

    /// Fractions inside the accepted step. The polynomial through them and
    /// the ends is what a solution stores, so it must be as good as [`Core::interpolate`].
    fn interior_nodes(&self) -> &'static [f64];
}

/// Interior nodes that determine a polynomial of the given degree, up to eight: Chebyshev's
/// extrema, rounded.
pub const fn nodes_of_degree(degree: usize) -> &'static [f64] {
    match degree {
        0 | 1 => &[],
        2 => &[0.5],
        3 => &[0.25, 0.75],
        4 => &[0.15, 0.5, 0.85],
        5 => &[0.1, 0.35, 0.65, 0.9],
        6 => &[0.07, 0.25, 0.5, 0.75, 0.93],
        7 => &[0.05, 0.19, 0.39, 0.61, 0.81, 0.95],
        _ => &[0.04, 0.15, 0.31, 0.5, 0.69, 0.85, 0.96],
    }
}

/// Lagrange's basis at `fraction`, for the nodes 0, `interior` and 1 in that order.
pub fn lagrange_basis(interior: &[f64], fraction: f64) -> impl Iterator<Item = f64> {
    let nodes = || [0.0].into_iter().chain(interior.iter().copied()).chain([1.0]);
    nodes().map(move |own| {
        let others = nodes().filter(|&node| node != own);
        let (above, below) =
            others.fold((1.0, 1.0), |(a, b), node| (a * (fraction - node), b * (own - node)));
        above / below
    })
}
