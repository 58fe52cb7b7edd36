//! What the driver remembers of each event: when it is due, and whether its firings pile up.

mod conditions;
mod crossings;
mod firing;

use crate::base::time::coincide;
use crate::base::{Error, ErrorKind, Name, Time};
use crate::model::system::{Schedule, System};
use crate::scalar::Real;
use crate::step::Workspace;
use crate::storage::{Array, rolled};
use conditions::{Conditions, is_comparison};
pub use crossings::crossing_events;
use crossings::{Scanner, Side, Values};
use num_traits::Float;

/// So many firings in a row, each within rounding of the last, are an accumulation.
const MOST_CROWDED_FIRINGS: u32 = 4;
/// Firings are that close if fewer than this many roundings of the elapsed time lie between them.
const CROWDED_ROUNDINGS: f64 = 1e3;
/// What a few operations make of one rounding, in a time or a state.
const FEW_ROUNDINGS: f64 = 16.0;
/// A state that an action or a constraint has set is off by up to this many roundings.
const ROUNDINGS_IN_A_STATE: f64 = 64.0;
/// Rebounds whose interval is below this fraction of the longest are dying down.
const DYING_FRACTION: f64 = 1e-2;
/// After a firing, windows are at most this fraction of the last interval, so that none holds a
/// whole rebound.
const WINDOW_FRACTION: f64 = 0.25;
/// The zero of a function that has fired is this many times as wide as what root finding left.
const RESIDUAL_MARGIN: f64 = 4.0;
/// An event function that changes by this much under a tiny nudge has jumped, as `sign` does.
const LEAST_JUMP: f64 = 0.5;
/// Times of periodic events are moved to decimals of this many digits.
const TIDY_DIGITS: f64 = 12.0;
/// The highest power of ten that a double holds exactly.
const LAST_EXACT_POWER: f64 = 22.0;

#[derive(Clone, Copy, Default)]
pub struct Record {
    /// Whether it is about to fire.
    pub is_due: bool,
    /// How many more times a condition has turned true before its turn came, and whether it has just done so.
    repeats: u32,
    needs_snapshot: bool,
    /// A comparison is still where its crossing was located while it is no further beyond zero than this.
    residual: f64,
    /// Whether it has fired in the last step.
    pub has_fired: bool,
    /// How far from zero the error of the state may put the function where it fires.
    pub uncertainty: f64,
    last_firing: Option<Time>,
    interval: f64,
    longest_interval: f64,
    crowded_firings: u32,
    /// The sign that the function had before it last fired, until it leaves zero again.
    pub came_from: f64,
    /// Whether it returned to that sign the time before, as a bouncing ball does.
    rebounds: bool,
    /// Whether the action of its last firing turned it back.
    pub was_turned: bool,
    /// The next time of a timed event.
    next: Option<f64>,
    /// The time from which a period with no first time is counted, and that period.
    anchor: Option<(f64, f64)>,
}

fn accumulation<Y: System>(event: usize) -> Error {
    Error::new(
        ErrorKind::Chattering,
        "firings of the event {name} accumulate here, with less time between them than can be resolved; \
         end them with a threshold or `stop`, or give the switch hysteresis",
    )
    .about(Name::plain(Y::EVENTS[event].name))
}

impl Record {
    /// Notes on which side a function left the zero at which it fired. If it goes through although
    /// it was turned back, or used to rebound after ever shorter intervals, the rebound was too small
    /// to be seen.
    pub fn leave<Y: System>(&mut self, event: usize, sign: f64) -> Result<(), Error> {
        let came_from = core::mem::take(&mut self.came_from);
        let goes_through = came_from * sign < 0.0;
        let is_dying_down = self.rebounds && self.interval < DYING_FRACTION * self.longest_interval;
        if goes_through && (is_dying_down || self.was_turned) {
            self.came_from = came_from;
            return Err(accumulation::<Y>(event));
        }
        // A comparison also leaves zeros at which nothing has fired.
        if came_from != 0.0 || !is_comparison::<Y>(event) {
            self.rebounds = came_from * sign > 0.0;
        }
        Ok(())
    }
}

#[derive(Clone)]
pub struct EventState<Y: System> {
    pub scanner: Scanner<Y>,
    pub records: Array<Y::Count, Record>,
    pub conditions: Conditions<Y>,
}

impl<Y: System> EventState<Y> {
    pub fn new() -> Self {
        Self {
            scanner: Scanner::new(),
            records: Array::filled(Record::default()),
            conditions: Conditions::new(),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn begin_step(&mut self) {
        self.records
            .iter_mut()
            .for_each(|record| (record.is_due, record.has_fired) = (false, false));
    }

    pub fn is_any_due(&self) -> bool {
        self.records.iter().any(|record| record.is_due)
    }

    /// Whether nothing but the sign of each function need be watched for a while.
    #[cfg(feature = "std")]
    pub fn is_quiet(&self) -> bool {
        let is_stale = self.conditions.is_instant_stale || self.conditions.is_departure_stale;
        let is_on_a_side =
            |event: usize| self.scanner.sides[event].sign * self.scanner.values[event].get() > 0.0;
        !(Y::HAS_CONDITIONS && is_stale) && crossing_events::<Y>().all(is_on_a_side)
    }

    /// Forgets all, for a new run.
    pub fn forget(&mut self) {
        if Y::HAS_CONDITIONS {
            self.conditions = Conditions::new();
        }
        self.records.fill(Record::default());
        self.scanner.sides.fill(Side::default());
        self.scanner.window = 0.0;
    }

    /// Reads the sign of each function after a change of the state or the model. Such a change is no
    /// crossing, and neither is leaving a zero that it put the function on.
    pub fn read_sides(&mut self, work: &mut Workspace<Y>, t: f64) {
        if crossing_events::<Y>().next().is_none() {
            return;
        }
        let values = &mut self.scanner.values;
        work.system.crossings(t, &work.state, values);
        let rounding = |work: &Workspace<Y>, i: usize| {
            ROUNDINGS_IN_A_STATE * Y::Real::EPSILON * work.state[i].get().abs()
                + near_zero(work.tolerances.absolute[i].get())
        };
        let bands = changes_within(work, t, values, rounding);
        for event in crossing_events::<Y>() {
            let (side, value) = (&mut self.scanner.sides[event], values[event].get());
            let is_on_zero = side.sign == 0.0 && value.abs() <= side.band;
            if side.sign * value > 0.0 || is_on_zero || is_comparison::<Y>(event) {
                continue;
            }
            self.records[event].came_from = 0.0;
            let sign = if value.abs() > bands[event] { value.signum() } else { 0.0 };
            *side = Side::new(sign, bands[event]);
        }
    }

    /// Marks the crossings that the scan found as due.
    pub fn mark_crossings(&mut self) {
        for event in crossing_events::<Y>().filter(|&event| !is_comparison::<Y>(event)) {
            self.records[event].is_due = self.scanner.has_crossed(event);
        }
    }

    /// Before the actions of the due events: a function that has barely moved since it fired takes
    /// the side it is on, so that two events that undo each other go on firing and are found out.
    pub fn arm_resting(&mut self) {
        let acts =
            |event: usize| self.records[event].is_due && !Y::EVENTS[event].targets.is_empty();
        if (0..Y::EVENTS.len()).any(acts) {
            for event in crossing_events::<Y>() {
                let (side, record) = (&mut self.scanner.sides[event], &self.records[event]);
                if side.sign == 0.0 && record.came_from != 0.0 && !is_comparison::<Y>(event) {
                    let value = self.scanner.values[event].get();
                    side.sign = if value == 0.0 { record.came_from } else { value.signum() };
                }
            }
        }
    }

    /// Notes a firing at `time`, `elapsed` after the start of the run.
    pub fn fire(&mut self, event: usize, time: Time, elapsed: f64) -> Result<(), Error> {
        let (record, side) = (&mut self.records[event], &mut self.scanner.sides[event]);
        if let Some(last) = record.last_firing.replace(time) {
            record.interval = time.since(last).abs();
            record.longest_interval = record.longest_interval.max(record.interval);
            let is_lost = side.sign != 0.0
                && record.interval <= FEW_ROUNDINGS * Y::Real::EPSILON * record.longest_interval;
            let is_crowded =
                is_lost || record.interval <= CROWDED_ROUNDINGS * f64::EPSILON * elapsed;
            record.crowded_firings = if is_crowded { record.crowded_firings + 1 } else { 0 };
            if side.sign != 0.0 && record.interval > 0.0 {
                self.scanner.window = self.scanner.window.min(WINDOW_FRACTION * record.interval);
            }
        }
        (record.came_from, record.was_turned) = (side.sign, false);

        let residual = self.scanner.values[event].get().abs();
        // A function that jumped across zero is not on it.
        let widest = if is_comparison::<Y>(event) {
            record.residual = RESIDUAL_MARGIN * residual;
            0.0
        } else if Y::JUMPS || Y::HAS_SWITCHES || Y::IS_GUIDED {
            num_traits::Float::sqrt(Y::Real::EPSILON)
        } else {
            f64::INFINITY
        };
        *side = Side::new(
            0.0,
            (RESIDUAL_MARGIN * residual).min(widest) + core::mem::take(&mut record.uncertainty),
        );
        if record.crowded_firings >= MOST_CROWDED_FIRINGS {
            Err(accumulation::<Y>(event))
        } else {
            Ok(())
        }
    }

    /// Marks the timed events that fall on `t` as due, and tells whether there are any.
    pub fn mark_timed(&mut self, t: f64) -> bool {
        let mut any = false;
        for record in self
            .records
            .iter_mut()
            .filter(|record| record.next.is_some_and(|next| is_same_time::<Y>(next, t)))
        {
            (record.is_due, any) = (true, true);
        }
        any
    }

    /// Sets each timed event's next time after `t`, and gives the nearest. At the start of a run, `t`
    /// itself counts too, except for an event that stops: a run can resume from where it stopped.
    pub fn schedule(
        &mut self,
        system: &Y,
        t: f64,
        direction: f64,
        is_start: bool,
    ) -> Result<f64, Error> {
        let mut nearest = f64::INFINITY;
        for (event, record) in self.records.iter_mut().enumerate() {
            let Some(schedule) = system.schedule(event) else { continue };
            let includes_now = is_start && !Y::EVENTS[event].stops;
            let is_ahead = |time: &f64| {
                if is_same_time::<Y>(*time, t) {
                    includes_now
                } else {
                    direction * (time - t) > 0.0
                }
            };
            let invalid = |message, value| {
                Err(Error::invalid(message).about(Name::plain(Y::EVENTS[event].name)).with([value]))
            };
            record.next = match schedule {
                Schedule::Once(time) | Schedule::Periodic { first: Some(time), .. }
                    if time.is_nan() =>
                {
                    return invalid(
                        "the time of the event {name} is {}; check its parameters",
                        time,
                    );
                }
                Schedule::Periodic { period, .. }
                    if period.is_nan() || period <= FEW_ROUNDINGS * Y::Real::EPSILON * t.abs() =>
                {
                    return invalid(
                        "the period of the event {name} is {}; make it positive and longer than rounding in t",
                        period,
                    );
                }
                Schedule::Once(time) => Some(time).filter(is_ahead),
                Schedule::Periodic { period, first } => {
                    let origin = first.unwrap_or_else(|| record.origin_of(period, t));
                    let before = Float::floor((t - origin) / period * direction);
                    let counts =
                        [0.0, 1.0, 2.0].into_iter().map(|ahead| (before + ahead) * direction);
                    let counts =
                        counts.map(|count| if first.is_some() { count.max(0.0) } else { count });
                    let times = counts
                        .filter(|&count| first.is_some() || count != 0.0)
                        .map(|count| tidy_sum(origin, count * period));
                    times.filter(|time| time.is_finite()).find(is_ahead)
                }
            };
            nearest = record.next.map_or(nearest, |next| nearest.min(direction * next));
        }
        Ok(direction * nearest)
    }
}

impl Record {
    /// The start of the run, or the last firing if the period has changed since.
    fn origin_of(&mut self, period: f64, t: f64) -> f64 {
        let (origin, old_period) = self.anchor.unwrap_or((t, period));
        let origin = if old_period == period {
            origin
        } else {
            self.last_firing.map_or(origin, |time| time.rounded)
        };
        self.anchor = Some((origin, period));
        origin
    }
}

/// What rounding may leave of a variable that an event has stopped at zero.
fn near_zero(atol: f64) -> f64 {
    // A tiny part of any tolerance; of a tight one, more, up to the rounding of values near one.
    const TINY_FRACTION: f64 = 1e-6;
    const SMALL_FRACTION: f64 = 0.01;
    const ROUNDING_NEAR_ONE: f64 = 1e-13;
    TINY_FRACTION * atol + (SMALL_FRACTION * atol).min(ROUNDING_NEAR_ONE)
}

/// How much each event function changes from `values` when the unknowns move by `nudge`.
pub fn changes_within<Y: System>(
    work: &mut Workspace<Y>,
    t: f64,
    values: &Values<Y>,
    nudge: impl Fn(&Workspace<Y>, usize) -> f64,
) -> Array<Y::Count, f64> {
    let (mut changes, mut nearby) = (Array::<Y::Count, f64>::filled(0.0), values.clone());
    // Patterns of signs that cannot all cancel.
    for pattern in [0, 0xAAAA_AAAA_u32, 0x9E37_79B9] {
        for i in rolled(work.state.len()) {
            let sign = if pattern.rotate_right(i as u32) & 1 == 0 { 1.0 } else { -1.0 };
            work.error[i] = Real::of(work.state[i].get() + sign * nudge(work, i));
        }
        work.system.crossings(t, &work.error, &mut nearby);
        for event in crossing_events::<Y>() {
            let change = (nearby[event] - values[event]).get().abs();
            if !Y::JUMPS || change < LEAST_JUMP {
                changes[event] = changes[event].max(change);
            }
        }
    }
    changes
}

/// `a + b`, moved to a short decimal if one lies within its rounding: three tenths are to be 0.3.
fn tidy_sum(a: f64, b: f64) -> f64 {
    let (sum, size) = (a + b, a.abs().max(b.abs()));
    let places = TIDY_DIGITS - Float::floor(libm::log10(size));
    if !(0.0..=LAST_EXACT_POWER).contains(&places) {
        return sum;
    }
    let scale = (0..places as u32).fold(1.0, |scale, _| 10.0 * scale);
    let tidy = Float::round(sum * scale) / scale;
    if (tidy - sum).abs() <= 2.0 * f64::EPSILON * size { tidy } else { sum }
}

/// Whether two times are equal within the rounding of the model's own precision.
pub fn is_same_time<Y: System>(a: f64, b: f64) -> bool {
    coincide(a, b) || (a - b).abs() <= Y::Real::EPSILON * a.abs().min(b.abs())
}
