//! Putting systems into lanes, and taking them out.

use super::escort::{Errand, Ready, Report, Traveller};
use super::pace::{ATTEMPTS_PER_REVIEW, Pace};
use super::{Batch, LaneRun};
use crate::base::time::coincide;
use crate::driver::entry::enter;
use crate::driver::watch::slaved::Guiding;
use crate::model::compiled::Compiled;
use crate::model::system::{Coordinates, Events};
use crate::model::{Equations, State};
use crate::scalar::{Lanes, Real};
use crate::step::lanes::LaneCore;
use bytemuck::Zeroable;

/// A system that is in doubt again within so many attempts is escorted for twice as many steps as before, up to the
/// most. So one that lanes cannot help costs little more than a single run.
const FEWEST_USEFUL_ATTEMPTS: f64 = 3.0;
const MOST_ESCORTED_STEPS: usize = 256;

/// The lanes, as bits, whose systems have come to the end of their stretch, need an escort, or are to be left over.
#[derive(Clone, Copy)]
pub struct Leaving {
    pub arrived: u32,
    pub in_doubt: u32,
    pub stuck: u32,
}

impl Leaving {
    #[cfg_attr(optimised, inline(always))]
    pub fn any(self) -> u32 {
        self.arrived | self.in_doubt | self.stuck
    }
}

/// The system in a lane.
#[derive(Clone, Copy, Default)]
pub struct Seat {
    /// In the batch.
    index: usize,
    /// See [`Ready::stretch`].
    pub stretch: [f64; 2],
    pub pace: Pace,
    /// Its attempts when it came, and the steps for which it was last escorted.
    attempts: f64,
    escorted_steps: usize,
}

/// What a lane does with its system.
#[derive(PartialEq)]
enum Fate {
    GoesOn,
    Done,
    LeftOver,
}

impl<'a, E: Equations, L: Lanes<Real = E::Real>, C: LaneCore<E, L>, G: Guiding<E>>
    LaneRun<'a, '_, E, L, C, G>
{
    /// Sees to the systems that are `leaving`, and refills the lanes of those that do not come back.
    #[inline(never)]
    pub(super) fn exchange(&mut self, batch: &mut Batch<'a, E, G>, leaving: Leaving) {
        let mut open = leaving.any() & ((1 << L::LANES) - 1);
        while open != 0 {
            let lane = open.trailing_zeros() as usize % L::LANES;
            open &= open - 1;
            let mut fate = if leaving.stuck >> lane & 1 == 0 {
                self.see_off(batch, lane, leaving.arrived >> lane & 1 == 1)
            } else if self.is_active.lanes()[lane] == E::Real::ZERO {
                Fate::Done
            } else {
                Fate::LeftOver
            };
            while fate != Fate::GoesOn {
                batch
                    .progress
                    .left_over
                    .extend((fate == Fate::LeftOver).then_some(self.seats[lane].index));
                if batch.progress.taken == batch.states.len() {
                    break;
                }
                fate = self.take_next(batch, lane);
            }
            self.is_active.lanes_mut()[lane] = Real::of(f64::from(fate == Fate::GoesOn));
            self.is_fresh.lanes_mut()[lane] = E::Real::ONE;
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn take_next(&mut self, batch: &mut Batch<'a, E, G>, lane: usize) -> Fate {
        let index = batch.progress.taken;
        batch.progress.taken += 1;
        self.seats[lane] = Seat { index, ..Seat::default() };
        let hint = Some(batch.step_sizes[index]).filter(|&size| size > 0.0 && size.is_finite());
        let size = hint.or(batch.options.settings.limits.first_step_size).unwrap_or(0.0);
        for (lanes, value) in [
            (&mut self.step_size, size),
            (&mut self.attempts, 0.0),
            (&mut self.rejections, 0.0),
            (&mut self.next_review, ATTEMPTS_PER_REVIEW),
        ] {
            lanes.lanes_mut()[lane] = Real::of(value);
        }
        self.entry_scales.forget(true);
        let (state, start) = (batch.states[index], batch.span.start);
        if const { E::EVENTS.is_empty() } {
            self.begin_stretch(batch, lane, &state, start)
        } else {
            self.escort(batch, lane, Errand::Start, (&state, start))
        }
    }

    /// For a model without events, whose stretches end at known discontinuities.
    #[cfg_attr(optimised, inline(always))]
    fn begin_stretch(
        &mut self,
        batch: &Batch<'a, E, G>,
        lane: usize,
        state: &E::State,
        t: f64,
    ) -> Fate {
        let (model, end) = (batch.model(self.seats[lane].index), batch.span.end);
        self.entry.system.model_mut().clone_from(model);
        let Ok(stop) = enter(self.entry, &mut self.entry_scales, state, t, Some(end)) else {
            return Fate::LeftOver;
        };
        let is_early =
            Compiled::<E>::HAS_SWITCHES && (end - stop) * (end - t) > 0.0 && !coincide(stop, end);
        // A reduced model must find its branch again there.
        if is_early && batch.escort.is_none() {
            return Fate::LeftOver;
        }
        let stretch = [t, if is_early { stop } else { end }];
        self.work.load(lane, model, self.entry, stretch);
        self.scales.load(lane, &self.entry_scales);
        self.seat(lane, stretch)
    }

    #[cfg_attr(optimised, inline(always))]
    fn seat(&mut self, lane: usize, stretch @ [from, to]: [f64; 2]) -> Fate {
        (self.seats[lane].stretch, self.seats[lane].attempts) =
            (stretch, self.attempts.lanes()[lane].get());
        for (lanes, value) in [
            (&mut self.origin, from),
            (&mut self.length, (to - from).abs()),
            (&mut self.elapsed, 0.0),
        ] {
            lanes.lanes_mut()[lane] = Real::of(value);
        }
        Fate::GoesOn
    }

    #[cfg_attr(optimised, inline(always))]
    fn see_off(&mut self, batch: &mut Batch<'a, E, G>, lane: usize, has_arrived: bool) -> Fate {
        let seat = &mut self.seats[lane];
        let read = |state: &mut E::State| {
            state
                .as_mut_slice()
                .iter_mut()
                .zip(&*self.work.state)
                .for_each(|(value, lanes)| *value = lanes.lanes()[lane]);
        };
        let [from, to] = seat.stretch;
        if E::EVENTS.is_empty() && has_arrived && to == batch.span.end {
            read(&mut batch.states[seat.index]);
            batch.step_sizes[seat.index] = self.step_size.lanes()[lane].get();
            return Fate::Done;
        }
        let mut state = E::State::zeroed();
        read(&mut state);
        self.entry_scales.forget(true);
        self.entry_scales
            .base
            .iter_mut()
            .zip(&*self.scales.base)
            .for_each(|(own, lanes)| *own = lanes.lanes()[lane]);
        if !has_arrived {
            let was_useful =
                self.attempts.lanes()[lane].get() - seat.attempts > FEWEST_USEFUL_ATTEMPTS;
            seat.escorted_steps = if was_useful {
                1
            } else {
                (2 * seat.escorted_steps).clamp(1, MOST_ESCORTED_STEPS)
            };
            let (errand, t) = (
                Errand::Doubt(seat.escorted_steps),
                from + self.elapsed.lanes()[lane].get().copysign(to - from),
            );
            self.escort(batch, lane, errand, (&state, t))
        } else if const { E::EVENTS.is_empty() } {
            if const { Compiled::<E>::HAS_SWITCHES } {
                self.begin_stretch(batch, lane, &state, to)
            } else {
                Fate::LeftOver
            }
        } else {
            self.escort(batch, lane, Errand::Arrival, (&state, to))
        }
    }

    #[inline(never)]
    fn escort(
        &mut self,
        batch: &mut Batch<'a, E, G>,
        lane: usize,
        errand: Errand,
        (state, time): (&E::State, f64),
    ) -> Fate {
        let (index, most) = (self.seats[lane].index, batch.options.settings.limits.max_steps);
        let (model, step_size) = (batch.model(index), self.step_size.lanes()[lane].get());
        let traveller = Traveller {
            model,
            state,
            scales: &self.entry_scales,
            time,
            end: batch.span.end,
            step_size,
        };
        let report =
            batch.escort.as_mut().and_then(|escort| escort.take(lane, errand, traveller).ok());
        let Some(Report { outcome, step_size, attempts }) = report else { return Fate::LeftOver };
        let attempts = self.attempts.lanes()[lane].get() + attempts as f64;
        match outcome {
            _ if attempts > most as f64 => Fate::LeftOver,
            Ok(Ready { work, scales, stretch }) => {
                self.work.load(lane, model, work, stretch);
                self.scales.load(lane, scales);
                (self.step_size.lanes_mut()[lane], self.attempts.lanes_mut()[lane]) =
                    (Real::of(step_size), Real::of(attempts));
                self.seat(lane, stretch)
            }
            Err(last) => {
                (batch.states[index], batch.step_sizes[index]) = (last, step_size);
                Fate::Done
            }
        }
    }
}
