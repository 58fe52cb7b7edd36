//! What several test programs share.
#![allow(dead_code, unused_macros, unused_imports, reason = "each program uses a part")]

use stiff::prelude::*;

/// Makes a test for each adaptive stiff method from each of the named generic functions.
macro_rules! under_every_method {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::common::under_every_method!(@methods $test: radau Radau, rodas5p Rodas5P, rodas4p Rodas4P, bdf Bdf, seulex Seulex);
        }
    )*};
    (@methods $test:ident: $($name:ident $method:ident),*) => {$(
        #[test]
        fn $name() {
            super::$test(stiff::Solver::new().method(stiff::$method).rtol(1e-8).atol(1e-10));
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

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}
