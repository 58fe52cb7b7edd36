//! Runs any method on any system: starts and restarts, step sizes, stops and events.
//!
//! [`Driver`] takes one system and has every feature. [`lanes`] takes one system in each SIMD lane,
//! by the same rules, and leaves what is rare to the former.

mod bridge;
mod dense_output;
mod diagnosis;
mod drift;
pub mod entry;
mod events;
mod growth;
mod guided;
#[cfg(feature = "std")]
pub mod lanes;
mod opening;
mod recovery;
mod scales;
pub mod settings;
mod sizes;
mod start;
mod stepping;
pub mod watch;

use crate::base::{Error, Step, Time};
use crate::method::Method;
use crate::model::Model;
use crate::model::system::{StateOf, System, Vector, WatchSizes};
use crate::step::controller::Controller;
use crate::step::steepness::SteepnessTest;
use crate::step::{Core, Workspace};
use crate::storage::Array;
use events::EventState;
use settings::Limits;

/// The driver of the model `M` under the method `K`.
pub type DriverOf<M, K> = Driver<<M as Model>::System, <K as Method>::Core<<M as Model>::System>>;

/// The name under which a jump is recorded among the events.
pub const JUMP: &str = "jump";

/// How a call that advances a [`Stepper`](crate::Stepper) ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The time asked for has been reached.
    Reached,
    /// A step was taken, and there is further to go.
    Stepped,
    /// An event said `stop`. The next call goes on from there.
    Stopped,
}

/// Whoever keeps something of a run. Each call sees the driver just after what it names.
pub trait Listener<Y: System, C: Core<Y>> {
    /// The state was made consistent with the model, at the start or after a discontinuity.
    fn restarted(&mut self, _driver: &mut Driver<Y, C>) -> Result<(), Error> {
        Ok(())
    }
    /// The equations are about to change, at a discontinuity or a switch.
    fn leaving(&mut self, _driver: &mut Driver<Y, C>) -> Result<(), Error> {
        Ok(())
    }
    /// An event is about to take its snapshot.
    fn holding(&mut self, _driver: &mut Driver<Y, C>, _event: usize) -> Result<(), Error> {
        Ok(())
    }
    /// `driver.last_step` was taken, as far as `driver.time`.
    fn stepped(&mut self, _driver: &mut Driver<Y, C>) -> Result<(), Error> {
        Ok(())
    }
    /// An event is about to act.
    fn firing(&mut self, _driver: &mut Driver<Y, C>, _event: usize) -> Result<(), Error> {
        Ok(())
    }
    /// An event has acted, and the constraints hold again.
    fn fired(&mut self, _driver: &mut Driver<Y, C>, _event: usize) -> Result<(), Error> {
        Ok(())
    }
    /// A guided system's state has jumped.
    fn jumped(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.restarted(driver)
    }
    /// Asked between steps, where the run can end and be taken up again.
    fn may_continue(&self) -> Result<(), Error> {
        Ok(())
    }
}

impl<Y: System, C: Core<Y>> Listener<Y, C> for () {}

impl<Y: System, C: Core<Y>, A: Listener<Y, C>, B: Listener<Y, C>> Listener<Y, C>
    for (&mut A, &mut B)
{
    fn restarted(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.0.restarted(driver).and_then(|()| self.1.restarted(driver))
    }
    fn leaving(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.0.leaving(driver).and_then(|()| self.1.leaving(driver))
    }
    fn holding(&mut self, driver: &mut Driver<Y, C>, event: usize) -> Result<(), Error> {
        self.0.holding(driver, event).and_then(|()| self.1.holding(driver, event))
    }
    fn stepped(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.0.stepped(driver).and_then(|()| self.1.stepped(driver))
    }
    fn firing(&mut self, driver: &mut Driver<Y, C>, event: usize) -> Result<(), Error> {
        self.0.firing(driver, event).and_then(|()| self.1.firing(driver, event))
    }
    fn fired(&mut self, driver: &mut Driver<Y, C>, event: usize) -> Result<(), Error> {
        self.0.fired(driver, event).and_then(|()| self.1.fired(driver, event))
    }
    fn jumped(&mut self, driver: &mut Driver<Y, C>) -> Result<(), Error> {
        self.0.jumped(driver).and_then(|()| self.1.jumped(driver))
    }
    fn may_continue(&self) -> Result<(), Error> {
        self.0.may_continue().and_then(|()| self.1.may_continue())
    }
}

/// What must be done before the next step; each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pending {
    Nothing,
    /// A step has been taken back, and the method's history with it.
    Resume,
    /// The method's history is void.
    Restart,
    /// A switch has been reached.
    Branches,
    /// A known discontinuity has been reached.
    NewSegment,
    /// The user has changed the state or the model, which stand in `Driver::given`.
    Entry,
}

#[derive(Clone)]
pub struct Driver<Y: System, C> {
    pub work: Workspace<Y>,
    pub core: C,
    pub time: Time,
    /// The step that can be interpolated.
    pub last_step: Option<Step>,
    /// Whether the last call of [`Driver::step`] ended in a jump.
    pub has_jumped: bool,
    /// The full state, while an entry is pending.
    given: StateOf<Y>,
    interpolated: Vector<Y>,
    steepness: SteepnessTest<Y::Pattern, Y::Real>,
    pending: Pending,
    limits: Limits,
    controller: Controller<f64>,
    events: EventState<Y>,
    pub watcher: watch::Watcher<Y>,
    growth: growth::GrowthGuard,
    scales: scales::Scales<Y, Y::Real>,
    lost_seeds: Array<<Y::Sizes as WatchSizes>::Seeds, sizes::LostSeed>,
    /// The length of the next step, or zero if there is no guess yet.
    step_size: f64,
    /// Whether only the end of this call matters, so that a step may skip a layer.
    pub wants_only_end: bool,
    opening: opening::Opening,
    /// 1 or -1.
    direction: f64,
    run_start: f64,
    /// Step sizes are too small only in comparison with the time since then.
    last_restart: Time,
    /// When the steps last became too short for that time, and were given a fresh start.
    last_rescue: f64,
    /// The time of the last bridge, and how many there were in a row.
    last_bridges: (f64, usize),
    /// The next known discontinuity and the next timed event.
    segment_end: f64,
    next_event: f64,
    /// Whether timed events at the start of the run are still to fire.
    is_fresh: bool,
    /// The counts of attempts when the call began, and when progress was last looked at.
    attempts_at_call: usize,
    checkpoint: recovery::Checkpoint,
}
