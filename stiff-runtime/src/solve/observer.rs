//! Showing a run to a user's closure.

use crate::base::{Error, ErrorKind, Stats};
use crate::driver::{Driver, JUMP, Listener};
use crate::model::Model;
use crate::model::system::{StateOf, System};
use crate::step::Core;
use core::ops::ControlFlow;

/// What an observer sees after each step and each event.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a, M: Model> {
    /// The time reached.
    pub time: f64,
    /// The state at that time.
    pub state: &'a M::State,
    /// The model, with its parameters at that time.
    pub model: &'a M,
    /// The event that has just acted, or `None` after a step.
    pub event: Option<&'static str>,
    /// The work done so far.
    pub stats: Stats,
}

/// Shows a run to a user's observer.
pub(crate) struct Observing<F> {
    observer: F,
    has_broken: bool,
}

impl<F> Observing<F> {
    pub fn new(observer: F) -> Self {
        Self { observer, has_broken: false }
    }

    fn show<Y: System, C: Core<Y>>(
        &mut self,
        driver: &mut Driver<Y, C>,
        event: Option<&'static str>,
    ) where
        F: FnMut(Progress<Y::Model>) -> ControlFlow<()>,
    {
        let state: StateOf<Y> = driver.state();
        let (time, model, stats) =
            (driver.time.rounded, driver.work.system.model(), driver.work.stats);
        self.has_broken |=
            (self.observer)(Progress { time, state: &state, model, event, stats }).is_break();
    }
}

impl<Y: System, C: Core<Y>, F: FnMut(Progress<Y::Model>) -> ControlFlow<()>> Listener<Y, C>
    for Observing<F>
{
    fn stepped(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.show(driver, None);
        Ok(())
    }

    fn fired(&mut self, driver: &mut Driver<Y, C>, event: usize) -> Result<(), Error> {
        self.show(driver, Some(Y::EVENTS[event].name));
        Ok(())
    }

    fn jumped(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.show(driver, Some(JUMP));
        Ok(())
    }

    fn may_continue(&self) -> Result<(), Error> {
        if self.has_broken {
            Err(Error::new(ErrorKind::Cancelled, "the observer cancelled the run"))
        } else {
            Ok(())
        }
    }
}
