//! Error control for the variables that are no unknowns. Single runs and lanes share it.

use super::limit::{Limit, Variables};
use crate::linear::{Column, uneven};
use crate::model::equations::Inputs;
use crate::scalar::{Lanes, Real};
use crate::storage::Array;

/// The steps are never more accurate than the tolerance by more than this, nor than so many roundings.
const MOST_MAGNIFICATION: f64 = 1e4;
const FEWEST_ROUNDINGS: f64 = 400.0;

/// The error that is tolerated in a variable.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
    /// If positive, this fraction of the variable's largest size takes the place of `absolute`.
    pub of_peak: f64,
}

#[derive(Clone)]
pub struct Hidden<E: Limit, L: Lanes> {
    /// At the end of the last attempt, and that with its error added.
    pub state: Array<Variables<E>, L>,
    moved: Array<Variables<E>, L>,
    point: Column<E::Pattern, L>,
    /// The largest size of each variable, and its last.
    sizes: Array<Variables<E>, [L; 2]>,
    scratch: Array<E::Scratch, L>,
}

impl<E: Limit, L: Lanes<Real = E::Real>> Hidden<E, L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        let (state, moved, point) = (Array::filled(zero), Array::filled(zero), Array::filled(zero));
        Self { state, moved, point, sizes: Array::filled([zero; 2]), scratch: Array::filled(zero) }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn forget(&mut self, lanes: L::Mask) {
        for size in self.sizes.as_flattened_mut() {
            *size = L::select(lanes, size.number(0.0), *size);
        }
    }

    /// How much larger an attempt's `error`, of `norm` tolerances, is in the variables than in the unknowns.
    #[cfg_attr(optimised, inline(always))]
    pub fn magnification(
        &mut self,
        inputs: &impl Inputs<L>,
        t: L,
        [end, error]: [&[L]; 2],
        norm: L,
        tolerance: impl Fn(usize) -> Tolerance,
    ) -> L {
        // A method may give only the sizes of its errors, and equal ones must not cancel in a difference.
        for i in 0..self.point.len() {
            let fraction = uneven(i) * if i % 2 == 0 { 0.7 } else { -0.7 };
            self.point[i] = error[i].mul_plus(t.number(fraction), end[i]);
        }
        E::state(inputs, t, end, &mut self.state, &mut self.scratch);
        E::state(inputs, t, &self.point, &mut self.moved, &mut self.scratch);
        let (one, mut largest) = (t.number(1.0), norm);
        for i in 0..self.state.len() {
            let (Tolerance { relative, absolute, of_peak }, size) =
                (tolerance(i), self.state[i].magnitude());
            let [peak, last] = self.sizes[i];
            let floor = if of_peak > 0.0 { t.number(of_peak) * peak } else { t.number(absolute) };
            let allowed = size.larger(last).mul_plus(t.number(relative), floor);
            let own = (self.moved[i] - self.state[i]).magnitude() / allowed;
            largest = L::select(largest.less(own), own, largest);
            let size = L::select(norm.less_equal(one) & size.equal(size), size, last);
            self.sizes[i] = [peak.larger(size), size];
        }
        let most = (tolerance(0).relative / (FEWEST_ROUNDINGS * E::Real::EPSILON))
            .clamp(1.0, MOST_MAGNIFICATION);
        L::select(norm.less(largest), (largest / norm).smaller(t.number(most)), one)
    }
}
