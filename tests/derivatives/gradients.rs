//! The call `solve_gradient`: its terms, its errors, and long runs.

use crate::agreement::{adjoint, solver};
use crate::common::{assert_near, assert_refused, declared};
use stiff::prelude::*;
use stiff::{ErrorKind, Wrt};

sp_system! {
    struct Decay {
        param k = 2, end = 9;
        state y = 3;
        der(y) = -k * y;
        event done: at(end) => { stop; }
    }
}

#[test]
fn times_may_repeat_and_come_in_any_order() {
    let ((model, start), times) = (declared::<Decay>(), [1.0, 0.0, 0.4, 1.0, 2.0, 0.4]);
    let y = |t: f64| 3.0 * (-2.0 * t).exp();
    for repeats in [1, 20] {
        let (wrt, mut calls) = ([Wrt::Parameter("k"), Wrt::Start("y")].repeat(repeats), Vec::new());
        let gradient = solver()
            .solve_gradient(&model, start, 0.0..2.0, &times, &wrt, |k, state, slope| {
                calls.push((k, slope.y));
                slope.y = 2.0 * (state.y - k as f64);
                (state.y - k as f64).powi(2)
            })
            .unwrap();
        assert_eq!(calls, (0..6).map(|k| (k, 0.0)).collect::<Vec<_>>());
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            times.iter().zip(0..).map(|(&t, k)| term(t, y(t) - f64::from(k))).sum()
        };
        assert_near(gradient.loss(), sum(&|_, residual| residual * residual), 1e-7);
        assert_near(gradient.as_slice()[0], sum(&|t, residual| -2.0 * residual * t * y(t)), 1e-7);
        assert_near(gradient.as_slice()[1], sum(&|t, residual| 2.0 * residual * y(t) / 3.0), 1e-7);
    }
}

#[test]
fn bad_input_is_named() {
    let (model, start) = declared::<Decay>();
    for repeats in [1, 40] {
        let gradient = |span, times: &[f64], name, term: f64| {
            solver().solve_gradient(
                &model,
                start,
                span,
                times,
                &vec![Wrt::Parameter(name); repeats],
                |_, _, _| term,
            )
        };
        assert_refused(
            gradient(0.0..1.0, &[2.0], "k", 0.0),
            ErrorKind::InvalidInput,
            "outside the span",
        );
        assert_refused(
            gradient(0.0..1.0, &[f64::NAN], "k", 0.0),
            ErrorKind::InvalidInput,
            "outside the span",
        );
        assert_refused(
            gradient(0.0..f64::INFINITY, &[1.0], "k", 0.0),
            ErrorKind::InvalidInput,
            "finite",
        );
        assert_refused(
            gradient(0.0..1.0, &[1.0], "y", 0.0),
            ErrorKind::InvalidInput,
            "names no parameter",
        );
        assert_refused(
            gradient(0.0..1.0, &[1.0], "k", f64::NAN),
            ErrorKind::NotFinite,
            "term 0 of the loss",
        );
        assert_refused(
            gradient(0.0..20.0, &[10.0], "k", 0.0),
            ErrorKind::InvalidInput,
            "`done` stopped the run",
        );
        assert_eq!(gradient(0.0..1.0, &[], "k", 1.0).unwrap().as_slice(), vec![0.0; repeats]);
    }
}

#[test]
fn a_long_run_is_recorded_again_in_parts() {
    sp_system! {
        struct Drip {
            param k = 0.01, drop = 0.1;
            state y;
            der(y) = -k * y;
            event falls: every(0.5) => { y = y + drop; }
        }
    }
    // Some 25,000 steps. After the drop n, y = drop (1 - q^n) / (1 - q) with q = exp(-k / 2).
    let (solver, times) = (Solver::new().rtol(1e-3).max_step_size(0.02), [100.0, 250.0, 500.0]);
    let gradient = adjoint(
        solver,
        &Drip::default(),
        0.0..500.0,
        &times,
        &["k", "drop"].map(Wrt::Parameter),
        |_, _| 1.0,
    );
    let loss = |k: f64| times.iter().map(|t| (-k * t).exp_m1() / (-k / 2.0).exp_m1()).sum::<f64>();
    assert_near(gradient[0], 0.1 * (loss(0.01 + 1e-7) - loss(0.01 - 1e-7)) / 2e-7, 1e-4);
    assert_near(gradient[1], loss(0.01), 1e-8);
}
