//! The rates of a reduced system: those of its limit, with what orders and explicit methods add.

use super::super::manifold::{Point, store, widened};
use super::ReducedSystem;
use crate::base::{Error, Name};
use crate::linear::row_of;
use crate::model::compiled::Compiled;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::Limit;
use crate::model::system::{Coordinates, Dynamics, Vectorised};
use crate::scalar::rounded::Rounded;
use crate::scalar::{Lanes, Real};

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Dynamics
    for ReducedSystem<E, F>
{
    type Real = E::Real;
    type Pattern = L::Pattern;
    type Scratch = L::Scratch;

    const AUTONOMOUS: bool = L::AUTONOMOUS;
    const IDENTITY_MASS: bool = L::IDENTITY_MASS;
    const JUMPS: bool = L::JUMPS || E::JUMPS;
    const HAS_NONNEGATIVE: bool = Compiled::<L>::HAS_NONNEGATIVE;
    const IS_WATCHED: bool = Compiled::<L>::IS_WATCHED;
    const IS_LOOKED_INTO: bool = true;
    const VECTORISED: Vectorised = Vectorised::Sometimes;

    fn set_portable(&mut self, is_portable: bool) {
        self.full.set_portable(is_portable);
        self.manifold.limit.set_portable(is_portable);
    }

    fn unknown_name(&self, unknown: usize) -> Name {
        Self::name(self.variable_of(unknown))
    }

    #[inline]
    fn rhs(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        self.manifold.limit.rhs(t, u, out);
        if self.is_amended() {
            let u: Point<L> = widened(u);
            let (rates, end) = if self.is_differentiated {
                (self.velocity(t, &u), u.len())
            } else {
                (self.slow_rates(t, &u), L::LAYOUT.slow)
            };
            store(&rates[..end], out);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn vectorises(&self) -> bool {
        !self.is_amended()
    }

    #[cfg_attr(optimised, inline(always))]
    fn rhs_lanes<V: Lanes<Real = E::Real>>(&self, t: V, u: &[V], out: &mut [V], scratch: &mut [V]) {
        self.manifold.limit.rhs_lanes(t, u, out, scratch);
    }

    #[inline]
    fn jacobian(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        if self.was_amended {
            out.fill(E::Real::ZERO);
        }
        self.manifold.limit.jacobian(t, u, out);
        // On an invariant branch `g` is zero, so any slope serves; its own is zero where another crosses.
        for level in L::LAYOUT.levels().filter(|level| self.manifold.is_delayed(level.signal)) {
            out[row_of::<L::Pattern>(level.unknown).pivot] = Real::of(-1.0);
        }
        if self.is_amended() {
            self.was_amended = true;
            self.amend_jacobian(t, widened(u), out);
        }
    }

    fn rounding(
        &self,
        t: f64,
        u: &[E::Real],
        out: &mut [E::Real],
        scratch: [&mut [Rounded]; 3],
    ) -> bool {
        !self.is_differentiated && self.manifold.limit.rounding(t, u, out, scratch)
    }

    fn has_pole_between(&mut self, t: f64, points: [&[E::Real]; 2]) -> bool {
        self.manifold.limit.has_pole_between(t, points)
    }

    #[inline]
    fn time_derivative(&mut self, t: f64, step: f64, u: &[E::Real], out: &mut [E::Real]) {
        out.fill(E::Real::ZERO);
        self.manifold.limit.time_derivative(t, step, u, out);
        let (later, u): (_, Point<L>) =
            (t + 100.0 * libm::sqrt(E::Real::EPSILON) * step, widened(u));
        if self.is_amended() && later != t {
            let (here, there) = (self.amendments(t, &u), self.amendments(later, &u));
            for (row, out) in out.iter_mut().enumerate() {
                let own = if self.is_differentiated && L::LAYOUT.open.contains(&row) {
                    0.0
                } else {
                    out.get()
                };
                *out = Real::of(own + (there[row] - here[row]) / (later - t));
            }
        }
    }

    #[inline]
    fn mass(&mut self, _: f64, _: &[E::Real], out: &mut [E::Real]) -> Result<(), Error> {
        for unknown in 0..L::LAYOUT.variables.len() {
            let has_rate = self.is_differentiated || !L::LAYOUT.open.contains(&unknown);
            out[row_of::<L::Pattern>(unknown).pivot] = Real::of(f64::from(has_rate));
        }
        Ok(())
    }

    #[cfg_attr(optimised, inline(always))]
    fn mass_times<V: Lanes<Real = E::Real>>(
        &self,
        _: &[E::Real],
        x: &[V],
        out: &mut [V],
        _: &mut [V],
    ) {
        out.copy_from_slice(x);
        if !self.is_differentiated {
            out[L::LAYOUT.open.clone()].fill(x[0].number(0.0));
        }
    }
}
