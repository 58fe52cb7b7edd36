//! The first test of a step, by interval bounds, with one system in each lane.

use super::cells::is_featureless;
use crate::driver::events::crossing_events;
use crate::driver::sizes::LEAST_SEEDS;
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::model::equations::Marks;
use crate::model::system::{Unknowns, WatchSizes};
use crate::model::watches::Kind;
use crate::scalar::functions::Floor;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::step::lanes::{LaneCore, LaneWorkspace};
use crate::storage::{Array, Length};
use std::{vec, vec::Vec};

type Sizes<E> = <E as Equations>::WatchSizes;

pub struct Lookout<E: Equations, L: Lanes> {
    boxes: Array<<Sizes<E> as WatchSizes>::Boxes, Interval<L>>,
    bounds: Array<<Sizes<E> as WatchSizes>::Values, Interval<L>>,
    scratch: Array<<Sizes<E> as WatchSizes>::Scratch, Interval<L>>,
    minds_switches: bool,
    /// For the functions of events, which may read any variable. Both are empty without one.
    event_boxes: Vec<Interval<L>>,
    event_scratch: Vec<Interval<L>>,
    crossings: Array<E::Events, Interval<L>>,
}

impl<E: Equations, L: Lanes<Real = E::Real>> Lookout<E, L> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L, minds_switches: bool) -> Self {
        let (nothing, scans) =
            (Interval::point(zero), crossing_events::<Compiled<E>>().next().is_some());
        Self {
            boxes: Array::filled(nothing),
            bounds: Array::filled(nothing),
            scratch: Array::filled(nothing),
            minds_switches,
            event_boxes: vec![nothing; if scans { Unknowns::<Compiled<E>>::LEN } else { 0 }],
            event_scratch: vec![nothing; if scans { E::Scratch::LEN } else { 0 }],
            crossings: Array::filled(nothing),
        }
    }

    /// The lanes whose last attempt, of the signed `size`, needs a closer look than lanes can give.
    #[cfg_attr(optimised, inline(always))]
    pub fn is_in_doubt<C: LaneCore<E, L>>(
        &mut self,
        work: &LaneWorkspace<E, L>,
        core: &C,
        size: L,
    ) -> L::Mask {
        let (watches, zero) = (E::WATCHES, size.number(0.0));
        let mut is_clear = zero.equal(zero);
        for group in watches.seed_groups() {
            let mut largest = zero;
            for position in group {
                largest = largest.larger(work.candidate[watches.seeds.get(position)].magnitude());
            }
            let least = zero.number(LEAST_SEEDS[usize::from(!E::Real::IS_DOUBLE)]);
            is_clear = is_clear & (least.less(largest) | largest.equal(zero));
        }
        let time = Interval::between(work.time_at(0.0, size), work.time_at(1.0, size));
        if const { !E::EVENTS.is_empty() } && !self.event_boxes.is_empty() {
            for unknown in 0..work.state.len() {
                self.event_boxes[unknown] = core.bounds(work.state[unknown], unknown);
            }
            work.bound_crossings(
                time,
                &self.event_boxes,
                &mut self.crossings,
                &mut self.event_scratch,
            );
            for Interval { low, high } in
                crossing_events::<Compiled<E>>().map(|event| self.crossings[event])
            {
                is_clear = is_clear & (zero.less(low) | high.less(zero));
            }
        }
        if const { !E::WATCHES.any() } {
            return !is_clear;
        }
        for position in 0..watches.unknowns.len() {
            let unknown = watches.unknowns.get(position);
            self.boxes[unknown] = core.bounds(work.state[unknown], unknown);
        }
        work.bound(time, &self.boxes, &mut self.bounds, &mut self.scratch);
        for index in 0..watches.transition_range().end {
            let bounds @ Interval { low, high } = self.bounds[index];
            is_clear = is_clear
                & match watches.kind(index) {
                    Kind::Switch if !self.minds_switches => continue,
                    Kind::Switch => match watches.switch(index).marks {
                        Marks::Zero => zero.less(low) | high.less(zero) | low.equal(high),
                        Marks::WholeNumbers => high.unary::<Floor>().less(low) | low.equal(high),
                        Marks::Knots(_) => low.equal(high),
                    },
                    Kind::Edge => zero.less_equal(low),
                    kind => {
                        is_featureless(kind, bounds, C::WIDEST_GAP, zero.number(f64::NEG_INFINITY))
                    }
                };
        }
        !is_clear
    }
}
