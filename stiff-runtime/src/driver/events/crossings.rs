//! Finding where event functions cross zero inside a step.
//!
//! The steps follow the state, and an event function may vary faster. So each step is scanned in
//! windows. A window is accepted only when Chebyshev's series of every function on it shows either
//! no zero or a single one; otherwise it is narrowed.

use super::Record;
use super::conditions::{Conditions, is_comparison};
use crate::base::curve::{DEGREE, NODES, chebyshev_term, just_past_zero};
use crate::base::{Error, ErrorKind, Name};
use crate::model::equations::Trigger;
use crate::model::system::{Dynamics, Events, System};
use crate::scalar::Real;
use crate::storage::Array;

/// A function that needs more windows than this in one step is noise.
const MOST_WINDOWS_IN_A_STEP: usize = 200_000;
/// The first window of a run, as a fraction of the step. It is small, since windows grow quickly.
const FIRST_WINDOW: f64 = 1e-3;
/// The factors for the width after a window that is resolved, and one that is not. They are unlike,
/// so that a periodic function cannot meet the same samples again.
const WIDENING: f64 = 2.0;
const NARROWING: f64 = 0.4;
/// A window grows by this factor to reach the end of the step.
const WINDOW_STRETCH: f64 = 1.25;
/// At a kink or jump no window is resolved. Narrowing stops at this fraction of the step's first
/// window, within the given fractions of the step.
const NARROWEST_FRACTION: f64 = 1e-3;
const NARROWEST_RANGE: [f64; 2] = [1e-15, 1e-10];
/// The terms beyond the series are bounded by these multiples of its last three, in value and slope.
const TAIL_IN_VALUE: f64 = 8.0;
const TAIL_IN_SLOPE: f64 = 100.0;
/// A function has jumped across zero if what root finding leaves of it is this fraction of its values at the
/// ends of the window.
const JUMP_FRACTION: f64 = 0.01;

pub type Values<Y> = Array<<Y as Events>::Count, <Y as Dynamics>::Real>;

/// On which side of zero an event function is.
#[derive(Clone, Copy, Default)]
pub struct Side {
    /// 1 or -1; or 0 while the function has not left the zero at which it started or fired.
    pub sign: f64,
    /// Values up to this size count as that zero.
    pub band: f64,
    /// For a comparison on its zero: the sign with which it leaves in this window, if that is a new one.
    pub leaving: f64,
}

impl Side {
    pub fn new(sign: f64, band: f64) -> Self {
        Self { sign, band, leaving: 0.0 }
    }

    fn is_crossed_by(self, value: f64) -> bool {
        self.sign != 0.0 && self.sign * value <= 0.0
    }
}

#[derive(Clone)]
pub struct Scanner<Y: System> {
    pub sides: Array<Y::Count, Side>,
    /// The length in time of the next window.
    pub window: f64,
    samples: [Values<Y>; DEGREE + 1],
    /// The functions where the scan ended.
    pub values: Values<Y>,
}

/// The directions in which an event fires, as the signs that it may come from.
pub fn fires_from<Y: System>(event: usize, sign: f64) -> bool {
    match Y::EVENTS[event].trigger {
        Trigger::Crossing { rising, falling } => (rising && sign < 0.0) || (falling && sign > 0.0),
        Trigger::Comparison { .. } => sign != 0.0,
        _ => false,
    }
}

/// The events and the comparisons whose functions are scanned.
pub fn crossing_events<Y: System>() -> impl Iterator<Item = usize> {
    (0..Y::EVENTS.len()).filter(|&event| {
        matches!(
            Y::EVENTS[event].trigger,
            Trigger::Crossing { .. } | Trigger::Comparison { is_timed: false }
        )
    })
}

pub fn scanned_comparisons<Y: System>() -> impl Iterator<Item = usize> {
    crossing_events::<Y>().filter(|&event| is_comparison::<Y>(event))
}

/// Where a scan ended.
pub enum Finding {
    Nothing,
    /// At this fraction of the step some event fires: those for which [`Scanner::has_crossed`].
    Crossing(f64),
    /// At this fraction the run must end.
    Fault(f64, Error),
}

impl<Y: System> Scanner<Y> {
    pub fn new() -> Self {
        let values = || Array::filled(Y::Real::ZERO);
        Self {
            sides: Array::filled(Side::default()),
            window: 0.0,
            samples: core::array::from_fn(|_| values()),
            values: values(),
        }
    }

    pub fn has_crossed(&self, event: usize) -> bool {
        self.sides[event].is_crossed_by(self.values[event].get())
    }

    /// Scans a step of length `size`; `evaluate` gives the functions at a fraction of it.
    /// Crossings within `blur` of each other, as a fraction, are one.
    pub fn scan(
        &mut self,
        size: f64,
        blur: f64,
        mut evaluate: impl FnMut(f64, &mut [Y::Real]),
        (records, conditions): (&mut [Record], &mut Conditions<Y>),
    ) -> Finding {
        let mut width =
            if self.window > 0.0 { (self.window / size).min(1.0) } else { FIRST_WINDOW };
        let narrowest = (NARROWEST_FRACTION * width).clamp(NARROWEST_RANGE[0], NARROWEST_RANGE[1]);
        let mut from = 0.0;
        evaluate(from, &mut self.samples[0]);
        let mut unresolved = 0;
        for _ in 0..MOST_WINDOWS_IN_A_STEP {
            let to = if from + WINDOW_STRETCH * width >= 1.0 { 1.0 } else { from + width };
            for k in 1..=DEGREE {
                evaluate(
                    if k == DEGREE { to } else { from + NODES[k] * (to - from) },
                    &mut self.samples[k],
                );
            }
            if let Some(event) = crossing_events::<Y>().find(|&event| !self.is_resolved(event)) {
                unresolved = event;
                if to - from > narrowest {
                    width = NARROWING * (to - from);
                    continue;
                }
            }
            let is_finite =
                |event: &usize| self.samples.iter().all(|values| values[*event].get().is_finite());
            if let Some(event) = crossing_events::<Y>().find(|event| !is_finite(event)) {
                let message = "the function of the event {name} is NaN or infinite; keep its arguments in their domains";
                return Finding::Fault(
                    to,
                    Error::new(ErrorKind::NotFinite, message)
                        .about(Name::plain(Y::EVENTS[event].name)),
                );
            }
            self.window = WIDENING * width * size;

            let first = self.first_crossing([from, to], &conditions.signs, &mut evaluate);
            let first = first.map(|fraction| (fraction + blur).min(1.0));
            match first {
                Some(fraction) => evaluate(fraction, &mut self.values),
                None => self.values.clone_from(&self.samples[DEGREE]),
            }
            let mut is_cut = first.is_some();
            if Y::HAS_CONDITIONS && is_cut {
                match self.cross_comparisons(records, conditions) {
                    Ok(fires) => is_cut = fires,
                    Err(error) => return Finding::Fault(from, error),
                }
            }
            for event in crossing_events::<Y>() {
                let (side, value) = (&mut self.sides[event], self.values[event].get());
                if Y::HAS_CONDITIONS && records[event].is_due {
                    continue;
                }
                if side.sign == 0.0 && value.abs() > side.band {
                    side.sign = value.signum();
                    if let Err(error) = records[event].leave::<Y>(event, side.sign) {
                        return Finding::Fault(from, error);
                    }
                } else if side.is_crossed_by(value) && !fires_from::<Y>(event, side.sign) {
                    *side = Side::new(if value == 0.0 { 0.0 } else { -side.sign }, 0.0);
                }
            }
            let to = first.unwrap_or(to);
            if is_cut {
                return Finding::Crossing(to);
            }
            if to == 1.0 {
                return Finding::Nothing;
            }
            self.samples[0].clone_from(&self.values);
            (from, width) = (to, WIDENING * width);
        }
        let message = "the function of the event {name} varies too fast to be followed, or is rounding noise; \
                       check it, or limit max_step_size";
        Finding::Fault(
            from,
            Error::new(ErrorKind::Chattering, message)
                .about(Name::plain(Y::EVENTS[unresolved].name)),
        )
    }

    /// Tells whether an event fires where the scan has arrived. A comparison may change with no effect.
    fn cross_comparisons(
        &mut self,
        records: &mut [Record],
        conditions: &mut Conditions<Y>,
    ) -> Result<bool, Error> {
        let fires = |event: usize| {
            !is_comparison::<Y>(event)
                && self.has_crossed(event)
                && fires_from::<Y>(event, self.sides[event].sign)
        };
        let is_cut = crossing_events::<Y>().any(fires);
        let Self { sides, samples, values, .. } = self;
        let size = |values: &Values<Y>, event: usize| values[event].get().abs();
        let has_jumped = |event| {
            size(values, event)
                > JUMP_FRACTION * (size(&samples[0], event) + size(&samples[DEGREE], event))
        };
        conditions.cross((sides, values), records, has_jumped, is_cut)
    }

    /// Whether the ends of the window tell all about an event's zeros in it.
    fn is_resolved(&self, event: usize) -> bool {
        let samples: [f64; DEGREE + 1] = core::array::from_fn(|k| self.samples[k][event].get());
        let side = self.sides[event];
        if samples
            .iter()
            .all(|&value| value == samples[0] || (side.sign == 0.0 && value.abs() <= side.band))
        {
            return true;
        }
        let sizes: [f64; DEGREE + 1] = core::array::from_fn(|m| chebyshev_term(&samples, m).abs());
        let tail: f64 = sizes[DEGREE - 2..].iter().sum();
        let has_no_zero = sizes[0] > sizes[1..].iter().sum::<f64>() + TAIL_IN_VALUE * tail;
        let is_monotone = sizes[1]
            > (2..=DEGREE).map(|m| (m * m) as f64 * sizes[m]).sum::<f64>() + TAIL_IN_SLOPE * tail;
        has_no_zero || is_monotone
    }

    /// The earliest fraction in the window at which an event that fires has crossed, or a comparison has another
    /// sign than in `signs`.
    fn first_crossing(
        &mut self,
        [from, to]: [f64; 2],
        signs: &[i8],
        evaluate: &mut impl FnMut(f64, &mut [Y::Real]),
    ) -> Option<f64> {
        let mut first = None::<f64>;
        for event in crossing_events::<Y>() {
            let mut side = self.sides[event];
            let (start, end) = (self.samples[0][event].get(), self.samples[DEGREE][event].get());
            if is_comparison::<Y>(event) && side.sign == 0.0 {
                let leaves = end.abs() > side.band && end.signum() != f64::from(signs[event]);
                self.sides[event].leaving = if leaves { end.signum() } else { 0.0 };
                side.sign = -self.sides[event].leaving;
            }
            let jumped = side.sign * start < 0.0;
            if fires_from::<Y>(event, side.sign) && (jumped || side.is_crossed_by(end)) {
                let mut signed = |fraction: f64| {
                    evaluate(fraction, &mut self.values);
                    side.sign * self.values[event].get()
                };
                let root = if jumped {
                    from
                } else {
                    just_past_zero(&mut signed, [from, to], [side.sign * start, side.sign * end])
                };
                first = Some(first.map_or(root, |first| first.min(root)));
            }
        }
        first
    }
}
