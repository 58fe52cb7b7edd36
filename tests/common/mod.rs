//! What several test programs share.
#![allow(dead_code, unused_macros, unused_imports, reason = "each program uses a part")]

pub mod published;

use std::cell::Cell;
use stiff::prelude::*;
use stiff::{Error, ErrorKind};

/// Makes a test for each adaptive stiff method from each of the named generic functions. Their solver
/// has `rtol` 1e-8 and `atol` 1e-10, or the default options after `with defaults:`.
macro_rules! under_every_method {
    (with defaults: $($test:ident),* $(,)?) => {
        $($crate::common::under_every_method!(@test $test, stiff::Solver::new());)*
    };
    ($($test:ident),* $(,)?) => {
        $($crate::common::under_every_method!(@test $test, stiff::Solver::new().rtol(1e-8).atol(1e-10));)*
    };
    (@test $test:ident, $solver:expr) => {
        mod $test {
            $crate::common::under_every_method!(@methods $test, $solver;
                radau Radau, rodas3p Rodas3P, rodas4p Rodas4P, rodas5p Rodas5P, rodas6p Rodas6P,
                bdf Bdf, seulex Seulex);
        }
    };
    (@methods $test:ident, $solver:expr; $($name:ident $method:ident),*) => {$(
        #[test]
        fn $name() {
            super::$test($solver.method(stiff::$method));
        }
    )*};
}
pub(crate) use under_every_method;

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, bound: f64) {
    assert!(
        (actual - expected).abs() <= bound,
        "{actual:e} is not within {bound:e} of {expected:e}"
    );
}

/// An error of a fixed-step run matches its reference within 1%, or 10% where rounding shows.
#[track_caller]
pub fn assert_matches(actual: f64, expected: f64) {
    assert_near(actual, expected, expected * if expected < 1e-11 { 0.1 } else { 0.01 });
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T, impl Into<Error>>, kind: ErrorKind, words: &str) {
    let Err(error) = outcome.map_err(Into::into) else { panic!("no error about {words:?}") };
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[track_caller]
pub fn assert_says(error: &impl std::fmt::Display, words: &str) {
    assert!(error.to_string().contains(words), "no {words:?} in {:?}", error.to_string());
}

/// A model with its default parameters, and its declared start.
pub fn declared<M: Model + Default>() -> (M, M::State) {
    let model = M::default();
    let start = model.initial_state();
    (model, start)
}

/// Refuses NaN, which a later `f64::max` would hide.
#[track_caller]
pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|value| value.is_finite()), "{a:?} against {b:?}");
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

thread_local! {
    pub static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// The identity, by which a model counts its own evaluations in [`CALLS`].
pub fn counted(x: f64) -> f64 {
    CALLS.set(CALLS.get() + 1);
    x
}

/// The derivative of [`counted`].
pub fn one(_: f64) -> f64 {
    1.0
}
