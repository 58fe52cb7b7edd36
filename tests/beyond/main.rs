//! Exponential fitting, averaging, boundary value problems, time scales, recurrences and stability.

mod averaging;
mod boundary_value;
mod exponential;
mod recurrence;
mod stability;
mod time_scales;

use std::cell::Cell;
use stiff::{Error, ErrorKind};

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// The identity, by which a model counts its own evaluations.
fn counted(x: f64) -> f64 {
    CALLS.set(CALLS.get() + 1);
    x
}

fn one(_: f64) -> f64 {
    1.0
}

#[track_caller]
fn assert_near(computed: f64, expected: f64, tolerance: f64) {
    assert!((computed - expected).abs() <= tolerance, "{computed:e} is not {expected:e}");
}

/// An error of a fixed-step run matches a checked one within 1%, or 10% where rounding shows.
#[track_caller]
fn assert_matches(computed: f64, expected: f64) {
    assert_near(computed, expected, expected * if expected < 1e-11 { 0.1 } else { 0.01 });
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, impl Into<Error>>, kind: ErrorKind, words: &str) {
    let Err(error) = outcome.map_err(Into::into) else { panic!("no error about {words:?}") };
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
