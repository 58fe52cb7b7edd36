//! A method compiled twice: for the tuned instructions and for any machine.

use super::{Core, Trouble, Work};
use crate::error::Error;
use crate::model::system::System;
use crate::scalar::dispatch::{self, Portable, Tuned};
use crate::time::Step;

#[derive(Clone)]
pub enum Dispatched<T, P> {
    Tuned(T),
    Portable(P),
}

impl<T, P> Dispatched<T, P> {
    #[inline(always)]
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
            $crate::method::Dispatched::Tuned($core) => $call,
            $crate::method::Dispatched::Portable($core) => $call,
        }
    };
}

impl<Y: System, T: Core<Y>, P: Core<Y>> Core<Y> for Dispatched<T, P> {
    fn restart(&mut self, work: &mut Work<Y>, t: f64) -> Result<(), Error> {
        either!(self, core => core.restart(work, t))
    }

    #[inline]
    fn attempt(&mut self, work: &mut Work<Y>, step: &Step) -> Result<f64, Trouble> {
        either!(self, core => core.attempt(work, step))
    }

    #[inline]
    fn error_order(&self) -> usize {
        either!(self, core => core.error_order())
    }

    #[inline]
    fn longest_last_step(&self, work: &Work<Y>) -> f64 {
        either!(self, core => core.longest_last_step(work))
    }

    #[inline]
    fn accept(&mut self, work: &mut Work<Y>, step: &Step, factor: f64) -> f64 {
        either!(self, core => core.accept(work, step, factor))
    }

    #[inline]
    fn reject(&mut self, factor: f64) -> f64 {
        either!(self, core => core.reject(factor))
    }

    fn interpolate(&mut self, work: &mut Work<Y>, fraction: f64, out: &mut [Y::Real]) {
        either!(self, core => core.interpolate(work, fraction, out))
    }

    fn interior_nodes(&self) -> &'static [f64] {
        either!(self, core => core.interior_nodes())
    }
}
