//! Finding the next known discontinuity in time.

use super::equations::{Equations, Marks, Switch};
use super::prepared::Prepared;
use crate::scalar::Real;
use num_traits::Float;

/// Each pass settles at least one level of nested switches.
const MOST_PASSES: usize = 64;

/// Decides the switches for the time just after `t`, towards `limit`. Gives the side at which they
/// were decided and the time until which they hold.
///
/// A switch's line is right only where the switches inside it keep their values. So the side moves
/// closer until no line meets a mark on the way to it; then all are right, from the inside out.
pub fn segment<E: Equations>(
    prepared: &mut Prepared<E>,
    scratch: &mut [E::Real],
    t: f64,
    limit: f64,
) -> (f64, f64) {
    let direction = (limit - t).signum();
    let mut reach = (limit - t).abs().min(t.abs().max(1.0));
    let (mut side, mut end) = (t, limit);
    for _ in 0..MOST_PASSES {
        side = t + 0.5 * direction * reach;
        prepared.take_side(side, scratch);
        let meetings =
            E::SWITCHES.iter().filter_map(|switch| next_meeting(prepared, switch, t, direction));
        end = direction * meetings.map(|time| direction * time).fold(f64::INFINITY, f64::min);
        if (end - t).abs() >= reach {
            break;
        }
        reach = (end - t).abs();
    }
    (side, end)
}

fn next_meeting<E: Equations>(
    prepared: &Prepared<E>,
    switch: &Switch,
    t: f64,
    direction: f64,
) -> Option<f64> {
    let intercept = prepared.constants[switch.intercept].get();
    let slope = prepared.constants[switch.slope].get();
    let time_of = |mark: f64| (mark - intercept) / slope;
    // A mark within rounding of `t` is the one that has just been passed.
    let rounding = 2.0 * E::Real::EPSILON * (t.abs() + (intercept / slope).abs());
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
            let knots = prepared.model.table(table)?.points();
            let split = knots.partition_point(|knot| is_ahead(time_of(knot.0)) != (heading > 0.0));
            time_of(knots.get(if heading > 0.0 { split } else { split.checked_sub(1)? })?.0)
        }
    };
    (time.is_finite() && is_ahead(time)).then_some(time)
}
