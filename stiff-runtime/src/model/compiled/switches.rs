//! Finding the next known discontinuity in time.

use crate::base::Error;
use crate::model::equations::{Equations, Marks, Switch};
use crate::model::prepared::{Given, Prepared};
use crate::scalar::Real;
use crate::storage::{Length, List};
use num_traits::Float;

/// Each pass settles at least one level of nested switches.
const MOST_PASSES: usize = 64;
/// Periodic marks must lie this many roundings of the time apart.
const LEAST_SPACING: f64 = 1e3;
/// The time at which a line meets a mark is off by up to this many roundings of its terms.
const MEETING_ROUNDINGS: f64 = 2.0;
/// The window of evaluation stays twice as far inside, to be safely on one side.
const WINDOW_ROUNDINGS: f64 = 2.0 * MEETING_ROUNDINGS;

/// The stretch of time over which the switches keep their values.
#[derive(Clone, Copy)]
pub struct Segment {
    /// Where they were decided.
    pub side: f64,
    /// The next discontinuity, or an infinity.
    pub end: f64,
    /// The lowest and highest time at which to evaluate. They stay a few roundings inside a mark, so
    /// that `sqrt(max(0, t - a))` never sees a negative number.
    pub window: [f64; 2],
}

/// The switches' lines. They are computed in `f64` whatever the model's precision, as time is.
struct Lines<'a, E: Equations> {
    prepared: &'a mut Prepared<E>,
    scratch: &'a mut [E::Real],
    wide_constants: <E::Constants as Length>::List<f64>,
}

impl<'a, E: Equations> Lines<'a, E> {
    const IS_NARROW: bool = E::Real::EPSILON > f64::EPSILON;

    fn new(prepared: &'a mut Prepared<E>, scratch: &'a mut [E::Real]) -> Self {
        Self { prepared, scratch, wide_constants: Default::default() }
    }

    fn take_side(&mut self, side: f64) {
        if const { !Self::IS_NARROW } {
            return self.prepared.take_side(side, self.scratch);
        }
        let mut parameters = <E::Parameters as Length>::List::<f64>::default();
        self.prepared.parameters.iter().for_each(|value| parameters.append(value.get()));
        let mut scratch = <E::Scratch as Length>::List::<f64>::default();
        scratch.reset(E::Scratch::LEN, 0.0);
        self.wide_constants.reset(E::Constants::LEN, 0.0);
        let inputs = Given::new(&self.prepared.model, &parameters, &[], 0.0);
        E::constants(&inputs, side, &mut self.wide_constants, &mut scratch);
        let pairs = self.prepared.constants.iter_mut().zip(&*self.wide_constants);
        pairs.for_each(|(narrow, &wide)| *narrow = Real::of(wide));
    }

    /// The intercept and the slope.
    fn line(&self, switch: &Switch) -> [f64; 2] {
        [switch.intercept, switch.slope].map(|index| {
            if Self::IS_NARROW {
                self.wide_constants[index]
            } else {
                self.prepared.constants[index].get()
            }
        })
    }

    /// The size of the terms from which a meeting near `t` is computed.
    fn magnitude(&self, switch: &Switch, t: f64) -> f64 {
        let [intercept, slope] = self.line(switch);
        t.abs() + (intercept / slope).abs()
    }

    /// The first time after `t` at which the line meets a mark. One within rounding of `t` is the one
    /// that has just been passed.
    fn next_meeting(&self, switch: &Switch, t: f64, direction: f64) -> Option<f64> {
        let [intercept, slope] = self.line(switch);
        let time_of = |mark: f64| (mark - intercept) / slope;
        let rounding = MEETING_ROUNDINGS * f64::EPSILON * self.magnitude(switch, t);
        let is_ahead = |time: f64| direction * (time - t) > rounding;
        let heading = (direction * slope).signum();
        let time = match switch.marks {
            Marks::Zero => time_of(0.0),
            Marks::WholeNumbers => {
                let nearest = Float::round(intercept + slope * t);
                let mut times = [0.0, 1.0, 2.0].into_iter().map(|k| time_of(nearest + k * heading));
                times.find(|&time| is_ahead(time))?
            }
            Marks::Knots(table) => {
                let knots = self.prepared.model.table(table)?.points();
                let split =
                    knots.partition_point(|knot| is_ahead(time_of(knot.0)) != (heading > 0.0));
                time_of(knots.get(if heading > 0.0 { split } else { split.checked_sub(1)? })?.0)
            }
        };
        (time.is_finite() && is_ahead(time)).then_some(time)
    }

    /// The edge of the window on the side of `direction`, seen from `side`.
    fn edge(&self, side: f64, direction: f64) -> f64 {
        let inside = |switch: &Switch| {
            let meeting = self.next_meeting(switch, side, direction)?;
            Some(
                direction * meeting
                    - WINDOW_ROUNDINGS * E::Real::EPSILON * self.magnitude(switch, meeting),
            )
        };
        direction
            * E::SWITCHES
                .iter()
                .filter_map(inside)
                .fold(f64::INFINITY, f64::min)
                .max(direction * side)
    }
}

/// Decides the switches for the time just after `t`, towards `limit`.
///
/// A switch's line is right only where the switches inside it keep their values. So the side moves
/// closer until no line meets a mark on the way to it; then all are right, from the inside out.
pub fn segment<E: Equations>(
    prepared: &mut Prepared<E>,
    scratch: &mut [E::Real],
    t: f64,
    limit: f64,
) -> Segment {
    let (mut lines, direction) = (Lines::new(prepared, scratch), (limit - t).signum());
    let mut reach = (limit - t).abs().min(t.abs().max(1.0));
    let (mut side, mut end) = (t, limit);
    for _ in 0..MOST_PASSES {
        side = t + 0.5 * direction * reach;
        lines.take_side(side);
        let meetings =
            E::SWITCHES.iter().filter_map(|switch| lines.next_meeting(switch, t, direction));
        end = direction * meetings.map(|time| direction * time).fold(f64::INFINITY, f64::min);
        if (end - t).abs() >= reach {
            break;
        }
        reach = (end - t).abs();
    }
    Segment { side, end, window: [lines.edge(side, -1.0), lines.edge(side, 1.0)] }
}

/// Refuses a periodic switch that is too fast for the digits of the time `t`.
pub fn check_spacing<E: Equations>(prepared: &Prepared<E>, t: f64) -> Result<(), Error> {
    let periodic = E::SWITCHES.iter().filter(|switch| matches!(switch.marks, Marks::WholeNumbers));
    let mut spacings = periodic.map(|switch| 1.0 / prepared.constants[switch.slope].get().abs());
    match spacings.find(|&spacing| spacing < LEAST_SPACING * f64::EPSILON * t.abs()) {
        Some(spacing) => Err(Error::invalid(
            "the equations switch every {}, which is lost in the rounding of t; count time from a nearer origin",
        )
        .with([spacing])),
        None => Ok(()),
    }
}
