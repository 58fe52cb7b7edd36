//! The equations that a method integrates.

use crate::base::{Error, Name};
use crate::linear::entries;
use crate::linear::mass::MassMatrix;
use crate::linear::pattern::Pattern;
use crate::model::lowered::{Hidden, Lowered, Lowering};
use crate::scalar::rounded::Rounded;
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, Length};

pub type Unknowns<Y> = <<Y as Dynamics>::Pattern as Pattern>::Unknowns;
pub type Slots<Y> = <<Y as Dynamics>::Pattern as Pattern>::Slots;
/// One value for each unknown.
pub type Vector<Y, T = <Y as Dynamics>::Real> = Array<Unknowns<Y>, T>;
pub type Mass<Y> = MassMatrix<<Y as Dynamics>::Pattern, <Y as Dynamics>::Real>;

/// Whether [`Dynamics::rhs_lanes`] exists.
#[derive(Clone, Copy)]
pub enum Vectorised {
    Never,
    /// While [`Dynamics::vectorises`] says so.
    Sometimes,
    Always,
}

/// How a change onto the invariants is measured, and which it restores.
pub struct Metric<'a, R> {
    /// The size of each unknown; if there are none, its declared scale.
    pub weights: Option<&'a [R]>,
    /// Whether those count whose derivatives are the equations.
    pub takes_last: bool,
}

/// `M u' = phi(t, u)` in the unknowns that are integrated, with whatever its evaluation needs.
///
/// Matrices are stored by the slots of the pattern. A function that writes one, or a derivative, may
/// leave alone the entries that are always zero.
pub trait Dynamics: Clone {
    type Real: Real;
    type Pattern: Pattern;
    /// The length of the scratch of [`Dynamics::rhs_lanes`] and [`Dynamics::mass_times`].
    type Scratch: Length;

    const AUTONOMOUS: bool;
    /// Whether `M` is the identity. If not, the system writes the two functions of `M` itself.
    const IDENTITY_MASS: bool;
    /// Whether the right-hand side may jump inside a step.
    const JUMPS: bool;
    /// Whether the driver may raise an unknown to zero between steps.
    const HAS_NONNEGATIVE: bool = false;
    /// Whether the driver watches every step.
    const IS_WATCHED: bool = false;
    /// Whether it or the system looks along every step, so that a method must leave an interpolant.
    const IS_LOOKED_INTO: bool = Self::IS_WATCHED;
    const VECTORISED: Vectorised = Vectorised::Never;
    /// The functions that speak of hidden unknowns and of invariants are called only if this has some.
    const HIDDEN: &'static Hidden = Lowering::HIDDEN;

    /// Says whether the digits must be the same on every processor. Until told, they are.
    fn set_portable(&mut self, _is_portable: bool) {}

    /// For messages.
    fn unknown_name(&self, unknown: usize) -> Name;

    fn rhs(&mut self, t: f64, u: &[Self::Real], out: &mut [Self::Real]);

    /// Whether [`Dynamics::rhs_lanes`] serves the model as it now is.
    #[cfg_attr(optimised, inline(always))]
    fn vectorises(&self) -> bool {
        matches!(Self::VECTORISED, Vectorised::Always)
    }

    /// The right-hand side at several points at once.
    fn rhs_lanes<L: Lanes<Real = Self::Real>>(
        &self,
        _t: L,
        _u: &[L],
        _out: &mut [L],
        _scratch: &mut [L],
    ) {
    }

    fn jacobian(&mut self, t: f64, u: &[Self::Real], out: &mut [Self::Real]);

    /// Bounds the error of each equation's `phi`, in roundings, and tells whether the system can.
    /// The slices are scratch: two for the unknowns, and one of the length [`Dynamics::Scratch`].
    fn rounding(
        &self,
        _t: f64,
        _u: &[Self::Real],
        _out: &mut [Self::Real],
        _: [&mut [Rounded]; 3],
    ) -> bool {
        false
    }

    /// Whether a denominator has unlike signs at two points.
    fn has_pole_between(&mut self, _t: f64, _points: [&[Self::Real]; 2]) -> bool {
        false
    }

    /// `d phi / d t`. A difference must stay within `step` of `t`.
    fn time_derivative(&mut self, t: f64, step: f64, u: &[Self::Real], out: &mut [Self::Real]);

    /// Writes `M` at a point, and refuses one that is not finite. Callers use [`Self::read_mass`].
    fn mass(&mut self, _t: f64, _u: &[Self::Real], out: &mut [Self::Real]) -> Result<(), Error> {
        let diagonal = entries::<Self::Pattern>().filter(|entry| entry.0 == entry.1);
        diagonal.for_each(|(_, _, slot)| out[slot] = Self::Real::ONE);
        Ok(())
    }

    /// `out = M x`, where `mass` holds the entries of `M`.
    #[cfg_attr(optimised, inline(always))]
    fn mass_times<L: Lanes<Real = Self::Real>>(
        &self,
        _mass: &[Self::Real],
        x: &[L],
        out: &mut [L],
        _scratch: &mut [L],
    ) {
        out.copy_from_slice(x);
    }

    /// Writes the absolute tolerances of the hidden unknowns, at a time and for the reciprocal of a step size,
    /// from the unknowns and their weights.
    fn weigh_hidden(&mut self, _: [f64; 2], _: [&[Self::Real]; 2], _absolute: &mut [Self::Real]) {}

    /// The least change that would take `u` onto the invariants if they were linear.
    fn least_change(
        &mut self,
        _t: f64,
        _u: &[Self::Real],
        _: Metric<Self::Real>,
        _change: &mut [Self::Real],
    ) {
    }

    /// For each equation the invariant whose derivative it is, or zero.
    fn last_invariants(&mut self, _t: f64, _u: &[Self::Real], _out: &mut [Self::Real]) {}

    /// The error for unknowns that no change takes onto the invariants.
    fn off_invariants(&mut self, _t: f64, _u: &[Self::Real]) -> Error {
        Error::invalid("the state is off a constraint")
    }

    /// Brings `mass` up to date for a point. It is the only way to get at `M`.
    #[inline]
    fn read_mass(&mut self, t: f64, u: &[Self::Real], mass: &mut Mass<Self>) -> Result<(), Error> {
        mass.update(Self::IDENTITY_MASS, |slots| self.mass(t, u, slots))
    }
}
