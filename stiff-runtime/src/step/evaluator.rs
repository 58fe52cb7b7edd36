//! Evaluating a system in SIMD lanes.

use crate::model::system::{Dynamics, Mass, Vector, Vectorised};
use crate::scalar::{Lanes, Real};
use crate::storage::Array;

/// Evaluates a system on lanes: at once where that is possible and pays, else one lane at a time.
#[derive(Clone)]
pub struct Evaluator<Y: Dynamics, L: Lanes> {
    scratch: Array<Y::Scratch, L>,
    point: Vector<Y>,
    value: Vector<Y>,
}

impl<Y: Dynamics, L: Lanes<Real = Y::Real>> Evaluator<Y, L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        let vector = || Array::filled(Y::Real::ZERO);
        Self { scratch: Array::filled(zero), point: vector(), value: vector() }
    }

    /// The right-hand side in at least the first `lanes` lanes.
    #[cfg_attr(optimised, inline(always))]
    pub fn rhs(
        &mut self,
        system: &mut Y,
        lanes: usize,
        t: L,
        u: &Vector<Y, L>,
        out: &mut Vector<Y, L>,
    ) {
        if const { matches!(Y::VECTORISED, Vectorised::Never) || !L::TUNED }
            || (const { matches!(Y::VECTORISED, Vectorised::Sometimes) } && !system.vectorises())
        {
            self.lane_by_lane(system, lanes, t, u, out);
        } else if const { crate::linear::is_tiny::<Y::Pattern>() } {
            system.rhs_lanes(t, u, out, &mut self.scratch);
        } else {
            Self::shared_rhs(system, t, u, out, &mut self.scratch);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn shared_rhs(
        system: &Y,
        t: L,
        u: &Vector<Y, L>,
        out: &mut Vector<Y, L>,
        scratch: &mut Array<Y::Scratch, L>,
    ) {
        t.separately(
            #[cfg_attr(optimised, inline(always))]
            move || system.rhs_lanes(t, u, out, scratch),
        );
    }

    #[inline(never)]
    fn lane_by_lane(&mut self, system: &mut Y, lanes: usize, t: L, u: &[L], out: &mut [L]) {
        for lane in 0..lanes.min(L::LANES) {
            self.point.iter_mut().zip(u).for_each(|(point, u)| *point = u.lanes()[lane]);
            system.rhs(t.lanes()[lane].get(), &self.point, &mut self.value);
            out.iter_mut()
                .zip(&*self.value)
                .for_each(|(out, &value)| out.lanes_mut()[lane] = value);
        }
    }

    /// [`Self::mass_times`] for the real and the imaginary part of a vector.
    #[cfg_attr(optimised, inline(always))]
    pub fn mass_times_each<'a>(
        &mut self,
        system: &Y,
        mass: &Mass<Y>,
        [re, im]: &'a [Vector<Y, L>; 2],
        [re_buffer, im_buffer]: &'a mut [Vector<Y, L>; 2],
    ) -> [&'a Vector<Y, L>; 2] {
        [self.mass_times(system, mass, re, re_buffer), self.mass_times(system, mass, im, im_buffer)]
    }

    /// `M x`, which is `x` itself or stands in `buffer`.
    #[cfg_attr(optimised, inline(always))]
    pub fn mass_times<'a>(
        &mut self,
        system: &Y,
        mass: &Mass<Y>,
        x: &'a Vector<Y, L>,
        buffer: &'a mut Vector<Y, L>,
    ) -> &'a Vector<Y, L> {
        if const { Y::IDENTITY_MASS } {
            return x;
        }
        if mass.is_badly_scaled() {
            mass.times_in_differences(x, buffer);
        } else {
            system.mass_times(mass, x, buffer, &mut self.scratch);
        }
        buffer
    }
}
