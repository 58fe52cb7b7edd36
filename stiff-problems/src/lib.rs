//! Standard stiff test problems with reference solutions, one to a module.
//!
//! Most problems and reference values come from the Test Set for IVP Solvers (F. Mazzia,
//! C. Magherini and others, University of Bari, begun at CWI Amsterdam) and from the Geneva test
//! set of E. Hairer and G. Wanner (*Solving Ordinary Differential Equations II*). Each [`Case`]
//! names its own sources.

mod case;

pub mod andrews;
pub mod arm;
pub mod beam;
pub mod bruss1d;
pub mod capacitor_loop;
pub mod caraxis;
pub mod nand;
pub mod pendulum;
pub mod pump;
pub mod tba;
pub mod tba_branch;

pub mod cusp;
pub mod e5;
pub mod hires;
pub mod kaps;
pub mod limiter;
pub mod michaelis_menten;
pub mod orego;
pub mod pollu;
pub mod ringmod;
pub mod rober;
pub mod rober_dae;
#[cfg(feature = "models")]
pub mod slow_fast;
#[cfg(feature = "recent")]
pub mod smog;
pub mod transamp;
pub mod vdpol;
pub mod water;

pub use case::{Benchmark, Case};

#[cfg(feature = "models")]
pub use self::{
    bruss1d::Bruss1d, cusp::Cusp, e5::E5, hires::Hires, kaps::Kaps, limiter::Limiter,
    michaelis_menten::MichaelisMenten, orego::Orego, pollu::Pollu, ringmod::Ringmod, rober::Rober,
    rober_dae::RoberDae, tba_branch::TbaBranch, transamp::Transamp, vdpol::Vdpol,
};

#[cfg(feature = "recent")]
pub use self::{
    andrews::Andrews,
    arm::Arm,
    beam::Beam,
    capacitor_loop::CapacitorLoop,
    caraxis::Caraxis,
    nand::Nand,
    pendulum::{Pendulum, PendulumState},
    pump::Pump,
    tba::Tba,
    water::Water,
};
