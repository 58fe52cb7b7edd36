//! Taking one system of a batch past what lanes cannot do, and handing it back.
//!
//! The driver of single runs locates the switch or fires the event, by its own rules. Where a model has events, each
//! lane's driver stays with its system from start to end, and remembers them.

use crate::base::{Error, Time};
use crate::driver::scales::Scales;
use crate::driver::settings::Options;
use crate::driver::{Driver, Pending, Status};
use crate::method::Method;
use crate::model::compiled::Compiled;
use crate::model::system::Events;
use crate::model::{Equations, State};
use crate::step::lanes::MOST_LANES;
use crate::step::{Core, Workspace};
use std::boxed::Box;

#[derive(Clone, Copy, PartialEq)]
pub enum Errand {
    /// A system with events begins.
    Start,
    /// It has come to a timed event, a known discontinuity or the end.
    Arrival,
    /// Lanes cannot vouch for the next step. At least so many are to be taken.
    Doubt(usize),
}

/// A system as it leaves its lane.
pub struct Traveller<'a, E: Equations> {
    pub model: &'a E,
    pub state: &'a E::State,
    pub scales: &'a Scales<Compiled<E>, E::Real>,
    pub time: f64,
    pub end: f64,
    pub step_size: f64,
}

/// A system that is ready for a lane.
pub struct Ready<'a, E: Equations> {
    pub work: &'a Workspace<Compiled<E>>,
    pub scales: &'a Scales<Compiled<E>, E::Real>,
    /// From its time to that at which it must leave again.
    pub stretch: [f64; 2],
}

/// What has become of a system.
pub struct Report<'a, E: Equations> {
    /// Its last state, if its run has ended.
    pub outcome: Result<Ready<'a, E>, E::State>,
    pub step_size: f64,
    pub attempts: usize,
}

/// It is a trait object, so that lanes do not depend on the method of single runs.
pub trait Escort<E: Equations> {
    fn take(
        &mut self,
        lane: usize,
        errand: Errand,
        traveller: Traveller<E>,
    ) -> Result<Report<'_, E>, Error>;
}

type Boxed<E, K> = Box<Driver<Compiled<E>, <K as Method>::Core<Compiled<E>>>>;

pub struct Drivers<'a, E: Equations, K: Method> {
    method: &'a K,
    options: Options<'a>,
    drivers: [Option<Boxed<E, K>>; MOST_LANES],
}

impl<'a, E: Equations, K: Method> Drivers<'a, E, K> {
    pub fn new(method: &'a K, options: Options<'a>) -> Self {
        Self { method, options, drivers: [const { None }; MOST_LANES] }
    }
}

impl<E: Equations, K: Method> Escort<E> for Drivers<'_, E, K> {
    fn take(
        &mut self,
        lane: usize,
        errand: Errand,
        traveller: Traveller<E>,
    ) -> Result<Report<'_, E>, Error> {
        let Traveller { model, state, scales, time, end, step_size } = traveller;
        let has_events = !E::EVENTS.is_empty();
        let place = &mut self.drivers[if has_events { lane } else { 0 }];
        let is_new = !has_events || errand == Errand::Start;
        // A new one owes nothing to the systems before.
        place.take_if(|_| is_new);
        let driver = place.get_or_insert_with(|| {
            Box::new(Driver::new(model.clone(), self.method.core(false), state, time, self.options))
        });
        if is_new {
            driver.work.is_dense = has_events;
            driver.configure(self.options)?;
        } else {
            driver.rejoin(time, state.as_slice());
        }
        if errand != Errand::Start && scales.are_found {
            driver.scales.base.clone_from(&scales.base);
        }
        driver.suggest_step_size(step_size);
        let (before, is_plain) = (driver.attempts(), driver.run_errand(errand, end)?);
        let (step_size, attempts) = (driver.step_size, driver.attempts() - before);
        let outcome = if is_plain {
            Ok(Ready {
                stretch: [driver.time.rounded, driver.next_stop(end)],
                work: &driver.work,
                scales: &driver.scales,
            })
        } else {
            Err(driver.state())
        };
        Ok(Report { outcome, step_size, attempts })
    }
}

impl<E: Equations, C: Core<Compiled<E>>> Driver<Compiled<E>, C> {
    /// Goes on from where a lane has come, with no switch or event on the way.
    fn rejoin(&mut self, t: f64, state: &[E::Real]) {
        self.work.state.copy_from_slice(state);
        self.work.weigh_state();
        self.work.system.crossings(t, state, &mut self.events.scanner.values);
        (self.time, self.last_step, self.pending) =
            (Time::new(t), None, self.pending.max(Pending::Restart));
    }

    /// Tells whether the run is to go on in a lane.
    fn run_errand(&mut self, errand: Errand, end: f64) -> Result<bool, Error> {
        self.begin_call(end)?;
        if errand == Errand::Arrival {
            self.events.begin_step();
            match self.conclude([self.time.rounded, end], Ok(()), &mut ())? {
                Status::Stepped => self.pending = self.pending.max(Pending::NewSegment),
                Status::Reached | Status::Stopped => return Ok(false),
            }
        }
        let mut steps_left = if let Errand::Doubt(steps) = errand { steps } else { 0 };
        if steps_left == 0 {
            self.prepare(end, &mut ())?;
            self.work.system.crossings(
                self.time.rounded,
                &self.work.state,
                &mut self.events.scanner.values,
            );
        }
        while steps_left > 0 || !self.is_plain() {
            if self.step(end, &mut ())? != Status::Stepped {
                return Ok(false);
            }
            steps_left = steps_left.saturating_sub(1);
        }
        Ok(true)
    }

    fn is_plain(&self) -> bool {
        self.pending == Pending::Nothing
            && !(self.work.has_skipped || self.work.system.is_holding() || self.scales.has_floor)
            && !self.lost_seeds.iter().any(|seed| seed.is_lost())
            && self.events.is_quiet()
            && self.watcher.is_plain()
            && self.growth.is_quiet()
    }
}
