//! What a step in lanes must satisfy besides its own equations, where those are a reduced model's limit.

use crate::driver::settings::Options;
use crate::model::Equations;
use crate::model::prepared::Bounding;
use crate::model::reduced::hidden::{Hidden, Tolerance};
use crate::model::reduced::limit::{Limit, Variables};
use crate::scalar::Lanes;
use crate::scalar::interval::Interval;
use crate::step::acceptance;
use crate::step::lanes::{Column, LaneCore, LaneWorkspace};
use crate::storage::Array;

/// Names the [`LaneGuide`] of some equations, for every type of lanes.
pub trait Guiding<E: Equations> {
    type Guide<L: Lanes<Real = E::Real>>: LaneGuide<E, L>;
}

/// The counterpart of [`Guidance`](crate::model::system::Guidance). The defaults are those of equations
/// that hold everywhere.
pub trait LaneGuide<E: Equations, L: Lanes<Real = E::Real>> {
    fn new(zero: L, options: Options) -> Self;

    #[cfg_attr(optimised, inline(always))]
    fn forget(&mut self, _lanes: L::Mask) {}

    /// The `error` of the last attempt, of the signed `size`, with that of the variables that are no unknowns.
    #[cfg_attr(optimised, inline(always))]
    fn magnified(&mut self, _work: &LaneWorkspace<E, L>, _size: L, error: L) -> L {
        error
    }

    /// The lanes whose last attempt may have left its branch.
    #[cfg_attr(optimised, inline(always))]
    fn may_stray(
        &mut self,
        _work: &LaneWorkspace<E, L>,
        _core: &impl LaneCore<E, L>,
        size: L,
    ) -> L::Mask {
        size.less(size)
    }
}

impl<E: Equations> Guiding<E> for () {
    type Guide<L: Lanes<Real = E::Real>> = ();
}

impl<E: Equations, L: Lanes<Real = E::Real>> LaneGuide<E, L> for () {
    #[cfg_attr(optimised, inline(always))]
    fn new(_: L, _: Options) {}
}

pub struct Slaved;

impl<E: Limit> Guiding<E> for Slaved {
    type Guide<L: Lanes<Real = E::Real>> = BranchLookout<E, L>;
}

pub struct BranchLookout<E: Limit, L: Lanes> {
    hidden: Hidden<E, L>,
    tolerances: Array<Variables<E>, Tolerance>,
    boxes: Column<E, Interval<L>>,
    bounds: Array<E::Signals, Interval<L>>,
    scratch: Array<E::Scratch, Interval<L>>,
}

impl<E: Limit, L: Lanes<Real = E::Real>> LaneGuide<E, L> for BranchLookout<E, L> {
    #[cfg_attr(optimised, inline(always))]
    fn new(zero: L, options: Options) -> Self {
        let (nothing, mut tolerances) = (
            Interval::point(zero),
            Array::<Variables<E>, _>::filled(Tolerance {
                relative: 1.0,
                absolute: 0.0,
                of_peak: 0.0,
            }),
        );
        for (variable, tolerance) in tolerances.iter_mut().enumerate() {
            *tolerance = options
                .tolerance_of::<crate::model::compiled::Compiled<E::Full>>(variable)
                .unwrap_or(*tolerance);
        }
        Self {
            hidden: Hidden::new(zero),
            tolerances,
            boxes: Array::filled(nothing),
            bounds: Array::filled(nothing),
            scratch: Array::filled(nothing),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn forget(&mut self, lanes: L::Mask) {
        self.hidden.forget(lanes);
    }

    #[cfg_attr(optimised, inline(always))]
    fn magnified(&mut self, work: &LaneWorkspace<E, L>, size: L, error: L) -> L {
        if const { !E::LAYOUT.hides_variables && E::LAYOUT.bounded.is_empty() } {
            return error;
        }
        let norm = acceptance::error_norm(
            &work.error,
            &work.candidate,
            [&work.weights, &work.candidate_weights],
        );
        let (t, tolerances) = (work.time_at(1.0, size), &self.tolerances);
        error
            * self.hidden.magnification(
                work.inputs(),
                t,
                [&work.candidate, &work.error],
                norm,
                #[cfg_attr(optimised, inline(always))]
                |variable| tolerances[variable],
            )
    }

    /// The signals held at the start, so they do while none can be zero.
    #[cfg_attr(optimised, inline(always))]
    fn may_stray(
        &mut self,
        work: &LaneWorkspace<E, L>,
        core: &impl LaneCore<E, L>,
        size: L,
    ) -> L::Mask {
        let zero = size.number(0.0);
        let mut is_clear = zero.equal(zero);
        for variable in E::LAYOUT.bounded.range(0..E::LAYOUT.bounded.len()) {
            is_clear = is_clear
                & zero
                    .number(-self.tolerances[variable].absolute)
                    .less_equal(self.hidden.state[variable]);
        }
        if const { !E::LAYOUT.is_steady } {
            for unknown in 0..self.boxes.len() {
                self.boxes[unknown] = core.bounds(work.state[unknown], unknown);
            }
            let time = Interval::between(work.time_at(0.0, size), work.time_at(1.0, size));
            let (inputs, Self { boxes, bounds, scratch, .. }) =
                (Bounding { inputs: work.inputs(), references: &[] }, self);
            size.separately(
                #[cfg_attr(optimised, inline(always))]
                || E::signals(&inputs, time, boxes, bounds, scratch),
            );
            for bounds in bounds.iter() {
                is_clear = is_clear & (zero.less(bounds.low) | bounds.high.less(zero));
            }
        }
        !is_clear
    }
}
