//! Integration methods, a folder for each family. A method proposes a step and estimates its error;
//! the driver does the rest.

pub mod bdf;
#[cfg(feature = "std")]
pub mod exponential;
pub mod radau;
pub mod rosenbrock;
#[cfg(feature = "std")]
pub mod runge_kutta;
pub mod seulex;
pub mod tsit5;

use crate::model::system::Dynamics;
use crate::step::Core;

/// An integration method, as given to [`Solver::method`](crate::Solver::method).
///
/// The trait is sealed: use it as a bound, and do not implement it.
pub trait Method: Clone {
    #[doc(hidden)]
    type Core<Y: Dynamics>: Core<Y>;

    /// The method's memory for one system. `portable` forbids the tuned instructions.
    #[doc(hidden)]
    fn core<Y: Dynamics>(&self, portable: bool) -> Self::Core<Y>;

    /// Names the method's step in lanes to `driver`, if it has one.
    #[doc(hidden)]
    #[cfg(feature = "std")]
    fn in_lanes(&self, _driver: impl crate::step::lanes::LaneDriver) {}
}
