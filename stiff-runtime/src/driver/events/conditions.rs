//! Triggers that are conditions.
//!
//! A condition is logic on the signs of its comparisons. The scanner finds where a sign changes inside a step.
//! All signs are read again wherever the state may have jumped. At a known discontinuity that is done twice: on
//! arrival for the instant itself, and on departure for the time after it. So `t >= 1` fires in a run that ends
//! at 1, and `t > 1` in one that starts there.

use super::crossings::{Side, Values, scanned_comparisons};
use super::{EventState, ROUNDINGS_IN_A_STATE, Record, changes_within};
use crate::base::{Error, ErrorKind, Name};
use crate::model::equations::Trigger;
use crate::model::system::System;
use crate::scalar::Real;
use crate::step::Workspace;
use crate::storage::Array;

/// So many firings at one time are events that set each other off for ever.
const MOST_FIRINGS_AT_ONCE: usize = 10_000;
/// The function of a comparison is cut off here, so that its series stays finite.
const LARGEST_DIFFERENCE: [f64; 2] = [1e300, 1e30];

#[derive(Clone)]
pub struct Conditions<Y: System> {
    /// The sign of each comparison, as it is just after the present time.
    pub signs: Array<Y::Count, i8>,
    /// The same, but zero for those that are passing through it.
    passing: Array<Y::Count, i8>,
    /// Whether each condition held when it was last looked at.
    held: Array<Y::Count, bool>,
    pub has_begun: bool,
    /// Whether the run stands at its start or at a known discontinuity, and has not yet departed.
    pub is_at_instant: bool,
    /// Whether the signs must be read again for the instant, and for the time after it.
    pub is_instant_stale: bool,
    pub is_departure_stale: bool,
    /// The time of the last firing, and how many there were at that time.
    firings: (f64, usize),
}

fn sign_of(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

fn conditions<Y: System>() -> impl Iterator<Item = (usize, fn(&[i8]) -> bool)> {
    Y::EVENTS.iter().enumerate().filter_map(|(event, rule)| match rule.trigger {
        Trigger::Condition { holds, .. } => Some((event, holds)),
        _ => None,
    })
}

pub fn is_comparison<Y: System>(event: usize) -> bool {
    Y::HAS_CONDITIONS && matches!(Y::EVENTS[event].trigger, Trigger::Comparison { .. })
}

/// Makes the functions of the comparisons finite. One with a NaN is false, as it is for a positive function.
pub fn bound_comparisons<Y: System>(values: &mut [Y::Real]) {
    let largest = LARGEST_DIFFERENCE[usize::from(!Y::Real::IS_DOUBLE)];
    for event in (0..Y::EVENTS.len()).filter(|&event| is_comparison::<Y>(event)) {
        let value = values[event].get();
        values[event] = Real::of(if value.is_nan() { 1.0 } else { value.clamp(-largest, largest) });
    }
}

impl<Y: System> Conditions<Y> {
    pub fn new() -> Self {
        Self {
            signs: Array::filled(0),
            passing: Array::filled(0),
            held: Array::filled(false),
            has_begun: false,
            is_at_instant: true,
            is_instant_stale: true,
            is_departure_stale: true,
            firings: (f64::NAN, 0),
        }
    }

    fn set_sign(&mut self, comparison: usize, sign: i8, passes_zero: bool) {
        self.signs[comparison] = sign;
        self.passing[comparison] = if passes_zero { 0 } else { sign };
    }

    /// Marks the events whose conditions have turned true as due, and tells whether there are any.
    pub fn mark_turned(&mut self, records: &mut [Record]) -> bool {
        let mut any = false;
        for (event, holds) in conditions::<Y>() {
            let (now, after) = (holds(&self.passing), holds(&self.signs));
            let has_turned = (now || after) && !self.held[event];
            self.held[event] = now || after;
            let record = &mut records[event];
            if has_turned {
                record.repeats += u32::from(record.is_due);
                (record.is_due, record.needs_snapshot, any) = (true, true, true);
            } else if !self.held[event]
                && matches!(Y::EVENTS[event].trigger, Trigger::Condition { recheck: true, .. })
            {
                (record.is_due, record.repeats) = (false, 0);
            }
        }
        any
    }

    /// Takes the comparisons that were passing through zero beyond it.
    pub fn finish_passing(&mut self) {
        self.passing.clone_from(&self.signs);
        conditions::<Y>().for_each(|(event, holds)| self.held[event] = holds(&self.signs));
    }

    /// Takes in the comparisons that have changed where the scan has arrived, and tells whether an event is due.
    /// `has_jumped` tells of those that have not passed through zero. Unless the step `is_cut` there or an
    /// event is due, the scan can go on.
    pub fn cross(
        &mut self,
        (sides, values): (&mut [Side], &Values<Y>),
        records: &mut [Record],
        has_jumped: impl Fn(usize) -> bool,
        is_cut: bool,
    ) -> Result<bool, Error> {
        for event in scanned_comparisons::<Y>() {
            let (side, old, new) = (sides[event], self.signs[event], sign_of(values[event].get()));
            let has_left =
                side.leaving * f64::from(new) > 0.0 || values[event].get().abs() > side.band;
            if new != old && (side.sign != 0.0 || has_left) {
                let is_smooth = side.sign == 0.0 || !has_jumped(event);
                self.set_sign(event, new, old != 0 && is_smooth);
                records[event].is_due = true;
                if side.sign == 0.0 {
                    records[event].leave::<Y>(event, new.into())?;
                    sides[event].sign = (-new).into();
                }
            }
        }
        // `x != 1` is false for a moment.
        conditions::<Y>().for_each(|(event, holds)| self.held[event] &= holds(&self.passing));
        let is_cut = self.mark_turned(records) || is_cut;
        if !is_cut {
            self.finish_passing();
            for event in scanned_comparisons::<Y>() {
                if core::mem::take(&mut records[event].is_due) && sides[event].sign != 0.0 {
                    sides[event] = Side::new(self.signs[event].into(), 0.0);
                }
            }
        }
        Ok(is_cut)
    }

    pub fn count_firing(&mut self, event: usize, t: f64) -> Result<(), Error> {
        self.firings = (t, if self.firings.0 == t { self.firings.1 + 1 } else { 1 });
        if self.firings.1 <= MOST_FIRINGS_AT_ONCE + Y::EVENTS.len() {
            return Ok(());
        }
        let message = "the event {name} and others set each other off without end; \
                       make an action leave the conditions false";
        Err(Error::new(ErrorKind::Chattering, message).about(Name::plain(Y::EVENTS[event].name)))
    }
}

impl<Y: System> EventState<Y> {
    /// Reads the sign of each comparison, and marks the events whose conditions have turned true.
    pub fn read_conditions(&mut self, work: &mut Workspace<Y>, t: f64) {
        let (mut values, conditions) = (self.scanner.values.clone(), &mut self.conditions);
        if conditions.is_at_instant {
            work.system.crossings_at_instant(t, &work.state, &mut values);
        } else {
            work.system.crossings(t, &work.state, &mut values);
        }
        bound_comparisons::<Y>(&mut values);
        let mut bands = None;
        for event in 0..Y::EVENTS.len() {
            let Trigger::Comparison { is_timed } = Y::EVENTS[event].trigger else { continue };
            let (side, value) = (&mut self.scanner.sides[event], values[event].get());
            let sign = sign_of(value);
            let is_on_zero = side.sign == 0.0
                && sign != 0
                && if sign == conditions.signs[event] {
                    value.abs() <= side.band.max(self.records[event].residual)
                } else {
                    // Solving the constraints may have put it on the other side. Otherwise an action has.
                    (!Y::IDENTITY_MASS || Y::IS_GUIDED) && value.abs() <= side.band
                };
            let is_as_before = sign == conditions.signs[event] && f64::from(sign) == side.sign;
            let is_known = is_on_zero || is_as_before || self.records[event].is_due;
            if is_timed {
                conditions.set_sign(event, sign, false);
            } else if !conditions.has_begun || !is_known {
                conditions.set_sign(event, sign, false);
                *side = Side::new(sign.into(), 0.0);
                if sign == 0 {
                    let rounding = |work: &Workspace<Y>, i: usize| {
                        ROUNDINGS_IN_A_STATE * Y::Real::EPSILON * work.state[i].get().abs()
                    };
                    let bands =
                        bands.get_or_insert_with(|| changes_within(work, t, &values, rounding));
                    side.band = bands[event];
                } else {
                    self.records[event].came_from = 0.0;
                }
            }
        }
        if !core::mem::replace(&mut conditions.has_begun, true) {
            for (event, holds) in self::conditions::<Y>() {
                let fires =
                    matches!(Y::EVENTS[event].trigger, Trigger::Condition { at_start: true, .. });
                conditions.held[event] = !fires && holds(&conditions.signs);
            }
        }
        conditions.mark_turned(&mut self.records);
    }
}
