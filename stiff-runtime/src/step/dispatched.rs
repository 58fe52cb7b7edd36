//! A method compiled twice: for the tuned instructions and for any machine.

use super::{Core, Ends, StepFailure, Workspace};
use crate::base::{Error, Step};
use crate::model::system::Dynamics;
use crate::scalar::dispatch::{self, Portable, Tuned};
use crate::scalar::interval::Interval;

#[derive(Clone)]
pub enum Dispatched<T, P> {
    Tuned(T),
    Portable(P),
}

impl<T, P> Dispatched<T, P> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(
        portable: bool,
        tuned: impl FnOnce(Tuned) -> T,
        plain: impl FnOnce(Portable) -> P,
    ) -> Self {
        match dispatch::tuned() {
            Some(instructions) if !portable => Self::Tuned(tuned(instructions)),
            _ => Self::Portable(plain(Portable)),
        }
    }
}

macro_rules! either {
    ($dispatched:expr, $core:ident => $call:expr) => {
        match $dispatched {
            Dispatched::Tuned($core) => $call,
            Dispatched::Portable($core) => $call,
        }
    };
}

impl<Y: Dynamics, T: Core<Y>, P: Core<Y>> Core<Y> for Dispatched<T, P> {
    const WIDEST_GAP: f64 = T::WIDEST_GAP;

    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        either!(self, core => core.restart(work, t))
    }

    #[inline]
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        either!(self, core => core.attempt(work, step))
    }

    #[inline]
    fn error_order(&self) -> usize {
        either!(self, core => core.error_order())
    }

    #[inline]
    fn longest_last_step(&self, work: &Workspace<Y>) -> f64 {
        either!(self, core => core.longest_last_step(work))
    }

    #[inline]
    fn accept(&mut self, work: &mut Workspace<Y>, step: &Step, factor: f64) -> f64 {
        either!(self, core => core.accept(work, step, factor))
    }

    #[inline]
    fn reject(&mut self, factor: f64) -> f64 {
        either!(self, core => core.reject(factor))
    }

    fn displace(&mut self, change: &[Y::Real]) {
        either!(self, core => core.displace(change))
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        either!(self, core => core.interpolate(ends, fraction, out))
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(&self, ends: Ends<Y>, first: usize, out: &mut [Interval<Y::Real>]) -> bool {
        either!(self, core => core.bound(ends, first, out))
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> Option<usize> {
        either!(self, core => core.negative_pivots())
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        either!(self, core => core.unusual_signs(work))
    }

    fn interior_nodes(&self) -> &'static [f64] {
        either!(self, core => core.interior_nodes())
    }
}
