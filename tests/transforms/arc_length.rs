//! Arc length as the independent variable, on Kuznetsov and Krasnikov's problems.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::published::hairer_wanner::Cubic;
use crate::published::kuznetsov_krasnikov::{Layer, LayerState};
use std::f64::consts::{PI, TAU};
use stiff::prelude::*;
use stiff::{ArcLength, ConvergenceStudy, RungeKutta, Tableau};

fn tight() -> Solver {
    Solver::new().rtol(1e-10).atol(1e-12)
}

#[test]
fn edsbergs_problem_ends_at_the_time_given() {
    sp_system! { struct Edsberg { state y = 10; der(y) = -2000*y^2; } }
    let (model, start) = declared::<Edsberg>();
    let curve = tight().trace(&ArcLength::new(&model), start, 0.0..1.0).unwrap();
    assert_eq!(curve.end_time(), 1.0);
    assert_near(curve.last().y, 10.0 / 20001.0, 1e-11);
    for k in 0..=50 {
        let (t, state) = curve.at_length(curve.length() * (f64::from(k) / 50.0)).unwrap();
        assert_near(t, (10.0 / state.y - 1.0) / 20000.0, 1e-8);
    }
    assert_says(&curve.at_length(-1.0).unwrap_err(), "outside the curve");
}

#[test]
fn van_der_pol_passes_its_jumps() {
    sp_system! {
        struct VanDerPol {
            epsilon eps = 1e-6;
            slow y = 2;
            fast z = -0.66;
            der(y) = z;
            eps * der(z) = (1 - y^2)*z - y;
        }
    }
    // From tools/references/trajectories.py.
    let cases = [
        (1e-6, 0.01, [1.9933147063, -0.6704039183]),
        (1e-6, 2.0, [1.7061674375, -0.8928100166]),
        (1e-3, 2.0, [1.7629587058, -0.8359430588]),
    ];
    for (eps, end, expected) in cases {
        let model = VanDerPol { eps };
        let start = model.initial_state();
        let curve = tight().trace(&ArcLength::new(&model), start, 0.0..end).unwrap();
        let error = largest_difference(curve.last().as_slice(), &expected);
        assert!(error < 1e-8, "{error:e} for eps {eps:e} at {end}");
    }
}

sp_system! {
    /// y' = -t/y.
    struct Circle {
        state x, y;
        der(x) = -y;
        der(y) = t;
    }
}

#[test]
fn the_circle_closes_through_its_vertical_tangents() {
    let (model, start) = declared::<Circle>();
    let arc = ArcLength::new(&model).time_variable("x");
    let curve = tight().trace(&arc.clone().max_length(TAU), start, 1.0..f64::INFINITY).unwrap();
    assert_eq!(curve.length(), TAU);
    for s in [0.0, 1.0, PI, 5.0, TAU] {
        let (t, state) = curve.at_length(s).unwrap();
        assert!(largest_difference(&[t, state.x, state.y], &[s.cos(), s.cos(), s.sin()]) < 1e-9);
    }
    assert_near(tight().trace(&arc, start, 1.0..-0.5).unwrap().length(), TAU / 3.0, 1e-9);
    let endless = tight().max_steps(200).trace(&arc, start, 1.0..2.0).unwrap_err();
    assert_says(&endless, "limit of 200 steps");
    assert_eq!(endless.error().time(), Some(endless.partial().end_time()));
}

#[test]
fn weights_set_the_length() {
    let (model, start) = declared::<Layer>();
    let length = |arc: ArcLength<Layer>| tight().trace(&arc, start, 0.0..1.0).unwrap().length();
    let arc = ArcLength::new(&model);
    // From tools/references/trajectories.py.
    assert_near(length(arc.clone()), 4.477299, 1e-6);
    assert_near(
        length(arc.clone().weights(LayerState { x: 2.0 }).time_weight(2.0)),
        8.954597,
        2e-6,
    );
    assert_near(length(arc.weights(LayerState { x: 0.0 }).time_weight(3.0)), 3.0, 1e-9);
}

/// A Rosenbrock method falls to order one if any entry of the Jacobian is wrong.
#[test]
fn the_jacobian_is_exact() {
    let model = Layer { eps: 0.7 };
    let arc = ArcLength::new(&model).weights(LayerState { x: 0.6 }).time_weight(1.3);
    let study = ConvergenceStudy::run([0.05, 0.025], |step_size| {
        let solver = Solver::new().method(Rodas3P).fixed_step_size(step_size);
        let curve = solver.trace(&arc.clone().max_length(2.0), model.initial_state(), 0.0..9.0)?;
        Ok(curve.last().x - model.exact(curve.end_time()))
    });
    assert_near(study.unwrap().order(), 3.0, 0.1);
}

#[test]
fn backward_and_empty_spans_work() {
    let model = Layer { eps: 0.7 };
    let (start, arc) = (LayerState { x: model.exact(1.0) }, ArcLength::new(&model));
    assert_near(tight().trace(&arc, start, 1.0..0.0).unwrap().last().x, -1.0, 1e-8);
    assert_eq!(tight().trace(&arc, start, 1.0..1.0).unwrap().lengths(), [0.0]);
}

#[test]
fn a_short_pulse_is_not_missed() {
    sp_system! { struct Pulse { state y; der(y) = if t > 50 && t < 50.001 { 1000 } else { 0 }; } }
    let (model, start) = declared::<Pulse>();
    let solver = Solver::new().method(RungeKutta::new(Tableau::rk4()));
    let curve = solver.trace(&ArcLength::new(&model), start, 0.0..100.0).unwrap();
    assert_near(curve.last().y, 1.0, 1e-8);
    assert_near(curve.length(), 99.999 + 1f64.hypot(0.001), 1e-8);
}

#[test]
fn what_has_no_arc_length_is_refused() {
    let (model, start) = declared::<Layer>();
    let arc = ArcLength::new(&model);
    let cases = [
        (arc.clone().weights(LayerState { x: -1.0 }), 1.0, "weight of `x`"),
        (arc.clone().time_weight(0.0), 1.0, "time_weight"),
        (arc.clone().time_variable("clock"), 1.0, "time_variable"),
        (arc.clone().max_length(f64::NAN), 1.0, "max_length"),
        (arc, f64::INFINITY, "finite"),
        (ArcLength::new(&Layer { eps: 0.0 }), 1.0, "`x` is fixed by a constraint"),
    ];
    for (arc, end, words) in cases {
        assert_says(&tight().trace(&arc, start, 0.0..end).unwrap_err(), words);
    }
    let (model, start) = declared::<Cubic>();
    assert_says(&tight().trace(&ArcLength::new(&model), start, 0.0..1.0).unwrap_err(), "`z`");
}
