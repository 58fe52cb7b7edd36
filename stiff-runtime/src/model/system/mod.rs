//! A model as the layers above see it. Each of them asks only for the trait that it needs.
//!
//! | trait | says | used by |
//! | --- | --- | --- |
//! | [`Dynamics`] | the equations `M u' = phi(t, u)` in the unknowns | the methods |
//! | [`Coordinates`] | how the unknowns relate to the user's model and state | starts and results |
//! | [`Events`] | where the equations or the state change abruptly | the driver |
//! | [`Watching`] | the switches, poles and pulses that a step could miss | the driver |
//! | [`Guidance`] | where the equations cease to hold | the driver |

mod coordinates;
mod dynamics;
mod events;
mod guidance;
mod watching;

pub use coordinates::{Coordinates, StateOf};
pub use dynamics::{Dynamics, Mass, Metric, Slots, Unknowns, Vector, Vectorised};
pub use events::{Events, Schedule};
pub use guidance::{Course, Guidance, Proposal, Run, Trajectory};
pub use watching::{WatchSizes, Watching};

/// All that a run needs.
pub trait System: Coordinates + Events + Watching + Guidance {}

impl<Y: Coordinates + Events + Watching + Guidance> System for Y {}
