//! Boundary value problems with layers.

use crate::common::{assert_matches, assert_near, assert_refused};
use std::f64::consts::PI;
use stiff::ErrorKind;
use stiff::boundary_value::{Collocation, Profile};
use stiff::prelude::*;

sp_system! {
    /// eps u'' + (1 + eps) u' + u = 0, with w = eps u'.
    struct Layer {
        epsilon eps = 1e-6;
        fast u, w;
        eps * der(u) = w;
        eps * der(w) = -(1 + eps)*w - eps*u;
    }
}

sp_system! {
    /// eps u'' + (a + b t + c u + d u') u' = e u + f: a second-order equation of each kind.
    struct General {
        epsilon eps = 1e-6;
        param a = 0, b = 0, c = 0, d = 0, e = 0, f = 0;
        slow u;
        fast v;
        der(u) = v;
        eps * der(v) = -(a + b*t + c*u + d*v)*v + e*u + f;
    }
}

const EPSILONS: [f64; 9] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10];

fn layer(eps: f64, x: f64) -> f64 {
    ((-x).exp() - (-x / eps).exp()) / ((-1.0_f64).exp() - (-1.0 / eps).exp())
}

/// By a series of positive terms (Abramowitz and Stegun, 7.1.6).
fn erf(x: f64) -> f64 {
    if x.abs() > 6.0 {
        return x.signum();
    }
    let series = (1..150).rev().fold(1.0, |sum, n| 1.0 + sum * 2.0 * x * x / f64::from(2 * n + 1));
    2.0 / PI.sqrt() * x * (-x * x).exp() * series
}

fn solver() -> Collocation {
    Collocation::new().rtol(1e-8).atol(1e-8)
}

/// Checks the first variable at the mesh and between its points.
#[track_caller]
fn check<S: State<Real = f64>>(eps: f64, profile: &Profile<S>, exact: impl Fn(f64) -> f64) {
    let inside = |ends: &[f64]| [0.0, 0.21, 0.5, 0.9].map(|s| ends[0] + s * (ends[1] - ends[0]));
    let points = profile.mesh().windows(2).flat_map(inside).chain(profile.mesh().last().copied());
    let errors = points.map(|x| (profile.at(x).unwrap().as_slice()[0] - exact(x)).abs());
    let (error, intervals) = (errors.max_by(f64::total_cmp).unwrap(), profile.intervals());
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    println!("{test}: eps {eps:e}, error {error:.1e} on {intervals} intervals");
    assert!(error < 1e-8 && intervals <= 1000, "{error:e} on {intervals} at {eps:e}");
}

fn between(model: &General, span: [f64; 2], ends: [f64; 2]) -> Profile<GeneralState> {
    let slope = (ends[1] - ends[0]) / (span[1] - span[0]);
    let line = |x: f64| GeneralState { u: ends[0] + slope * (x - span[0]), v: slope };
    solver()
        .solve_with_guess(model, line, span[0]..span[1], |l, r| [l.u - ends[0], r.u - ends[1]])
        .unwrap()
}

#[test]
fn shishkin_meshes_have_their_errors() {
    let error = |eps: f64, stages, mesh: &[f64]| {
        let (model, solver) = (Layer { eps }, solver().stages(stages).fixed_mesh(mesh));
        let profile =
            solver.solve(&model, model.initial_state(), 0.0..1.0, |l, r| [l.u, r.u - 1.0]).unwrap();
        let exact: Vec<f64> = mesh.iter().map(|&x| layer(eps, x)).collect();
        crate::common::largest_difference(
            &profile.states().iter().map(|state| state.u).collect::<Vec<_>>(),
            &exact,
        )
    };
    let mesh = |intervals: u32, middle: f64| -> Vec<f64> {
        let shares = (0..=intervals).map(|i| 2.0 * f64::from(i) / f64::from(intervals));
        shares
            .map(|s| if s <= 1.0 { s * middle } else { 1.0 - (2.0 - s) * (1.0 - middle) })
            .collect()
    };
    // From tools/references/boundary_value.py.
    for (stages, errors) in
        [(2, [8.06e-4, 1.03e-4, 1.17e-5, 1.25e-6]), (3, [4.91e-5, 2.22e-6, 8.82e-8, 3.07e-9])]
    {
        for (intervals, expected) in [32, 64, 128, 256].into_iter().zip(errors) {
            for eps in [1e-2, 1e-6, 1e-10] {
                let middle = (2.0 * stages as f64 * eps * f64::from(intervals).ln()).min(0.5);
                assert_matches(error(eps, stages, &mesh(intervals, middle)), expected);
            }
            assert!(error(1e-4, stages, &mesh(intervals, 0.5)) > 1.0);
        }
    }
}

#[test]
fn a_boundary_layer_is_resolved() {
    for eps in EPSILONS {
        let model = Layer { eps };
        let profile =
            solver().solve(&model, model.initial_state(), 0.0..1.0, |l, r| [l.u, r.u - 1.0]);
        check(eps, &profile.unwrap(), |x| layer(eps, x));
    }
}

#[test]
fn a_layer_at_the_right_end_is_resolved() {
    for eps in EPSILONS {
        let model = General { eps, a: -1.0 - eps, e: -1.0, ..General::default() };
        check(eps, &between(&model, [0.0, 1.0], [1.0, 0.0]), |x| layer(eps, 1.0 - x));
    }
}

#[test]
fn an_interior_layer_is_resolved() {
    for eps in EPSILONS {
        let (model, width) = (General { eps, b: 1.0, ..General::default() }, (2.0 * eps).sqrt());
        check(eps, &between(&model, [-1.0, 1.0], [-1.0, 1.0]), |x| {
            erf(x / width) / erf(1.0 / width)
        });
    }
}

#[test]
fn an_interior_layer_off_the_mesh_is_found() {
    for eps in [1e-4, 1e-10] {
        let model = General { eps, a: -0.3137, b: 1.0, ..General::default() };
        let exact = |x: f64| erf((x - 0.3137) / (2.0 * eps).sqrt());
        check(eps, &between(&model, [-1.0, 1.0], [-1.0, 1.0]), exact);
    }
}

#[test]
fn a_nonlinear_layer_is_resolved() {
    for eps in EPSILONS {
        let (model, exact) =
            (General { eps, c: 1.0, ..General::default() }, |x: f64| (0.5 * x / eps).tanh());
        check(eps, &between(&model, [0.0, 1.0], [0.0, exact(1.0)]), exact);
    }
}

#[test]
fn a_nonlinear_corner_is_found() {
    for eps in [1e-2, 1e-4, 1e-6] {
        let model = General { eps, d: 1.0, f: 1.0, ..General::default() };
        // 1 + eps ln cosh((x - 0.745) / eps).
        let exact = |x: f64| {
            let distance = (x - 0.745).abs();
            1.0 + distance + eps * (0.5 + 0.5 * (-2.0 * distance / eps).exp()).ln()
        };
        check(eps, &between(&model, [0.0, 1.0], [exact(0.0), exact(1.0)]), exact);
    }
}

#[test]
fn a_shock_stands_where_its_sides_balance() {
    // Lagerstrom and Cole's problem: the sides are x - 1 and x + 1/2, which sum to zero at 1/4.
    let model = General { eps: 1e-5, c: 1.0, e: 1.0, ..General::default() };
    let profile = between(&model, [0.0, 1.0], [-1.0, 1.5]);
    assert_near(profile.at(0.249).unwrap().u, -0.751, 1e-8);
    assert_near(profile.at(0.251).unwrap().u, 0.751, 1e-8);
}

#[test]
fn layers_at_both_ends_are_resolved() {
    for eps in [1e-2, 1e-10] {
        let (model, rate) =
            (General { eps, e: 1.0, f: -1.0, ..General::default() }, eps.powf(-0.5));
        let exact =
            |x: f64| 1.0 - ((-rate * x).exp() + (rate * (x - 1.0)).exp()) / (1.0 + (-rate).exp());
        check(eps, &between(&model, [0.0, 1.0], [0.0, 0.0]), exact);
    }
}

#[test]
fn a_solution_without_a_layer_is_not_held_up_by_rounding() {
    sp_system! {
        struct Smooth {
            epsilon eps = 1e-10;
            slow u;
            fast v;
            der(u) = v;
            eps * der(v) = -2*v + u - (1 + eps)*cos(t) - 2*sin(t);
        }
    }
    let model = Smooth::default();
    let ends = |left: &SmoothState, right: &SmoothState| [left.u - 1.0, right.u - 2.0_f64.cos()];
    let profile = solver().solve(&model, model.initial_state(), 0.0..2.0, ends).unwrap();
    check(1e-10, &profile, f64::cos);
    for x in [1e-8, 1e-3, 1.0, 2.0] {
        assert_near(profile.at(x).unwrap().v, -f64::sin(x), 1e-8);
    }
}

#[test]
fn a_shock_that_rounding_would_place_is_refused() {
    let model = General { eps: 1e-3, c: 1.0, ..General::default() };
    let outcome =
        solver().solve(&model, model.initial_state(), -1.0..1.0, |l, r| [l.u + 1.0, r.u - 1.0]);
    assert_refused(outcome, ErrorKind::NoConvergence, "does not converge");
}

#[test]
fn work_is_linear_in_the_mesh() {
    sp_system! {
        struct Counted {
            extern fn counted(x) = crate::common::counted, derivative = crate::common::one;
            state u, v;
            der(u) = v;
            der(v) = 1e4 * counted(u);
        }
    }
    // Across the span one mode grows by exp(100), and a full matrix would take 7 GB.
    let [few, many] = [500, 5000].map(|intervals| {
        let mesh: Vec<f64> = (0..=intervals).map(|i| f64::from(i) / f64::from(intervals)).collect();
        let (model, before) = (Counted::default(), crate::common::CALLS.get());
        let solver = solver().stages(2).fixed_mesh(&mesh);
        let profile =
            solver.solve(&model, model.initial_state(), 0.0..1.0, |l, r| [l.u - 1.0, r.u]);
        assert_near(profile.unwrap().at(0.01).unwrap().u, (-1.0_f64).exp(), 1e-5);
        crate::common::CALLS.get() - before
    });
    assert!(many <= 10 * few, "{few} and {many}");
}

#[test]
fn single_precision_works() {
    sp_system! {
        #[precision(f32)]
        struct Single {
            epsilon eps = 1e-3;
            slow u;
            fast v;
            der(u) = v;
            eps * der(v) = -u*v;
        }
    }
    let (model, solver) = (Single::default(), Collocation::new().atol(1e-4));
    let profile = solver.solve(&model, model.initial_state(), 0.0..1.0, |l, r| [l.u, r.u - 1.0]);
    assert_near(profile.unwrap().at(2e-3).unwrap().u.into(), 1.0_f64.tanh(), 1e-4);
}

#[test]
fn continuation_can_be_asked_for_or_done_by_hand() {
    let model = |eps| General { eps, c: 1.0, ..General::default() };
    let ends = |left: &GeneralState, right: &GeneralState| [left.u, right.u - 1.0];
    let guess = model(1.0).initial_state();
    let first = solver().continuation_from(1.0).solve(&model(1e-5), guess, 0.0..1.0, ends).unwrap();
    check(1e-5, &first, |x| (0.5e5 * x).tanh());
    check(2e-6, &solver().solve_from(&model(2e-6), &first, ends).unwrap(), |x| (2.5e5 * x).tanh());
}

#[test]
fn conditions_may_join_the_ends_and_the_model_may_jump() {
    sp_system! {
        struct SquareWave {
            param rate = 1e3;
            state u, v;
            der(u) = v;
            der(v) = rate^2 * (u - if t < 0.5 { 1 } else { -1 });
        }
    }
    let model = SquareWave::default();
    let periodic = |l: &SquareWaveState, r: &SquareWaveState| [l.u - r.u, l.v - r.v];
    let profile = solver().solve(&model, model.initial_state(), 0.0..1.0, periodic).unwrap();
    let half = |x: f64| 1.0 - (-1e3 * x).exp() - (1e3 * (x - 0.5)).exp();
    check(1e-6, &profile, |x| if x < 0.5 { half(x) } else { -half(x - 0.5) });
}

#[test]
fn a_condition_may_be_nonlinear_or_far_from_the_guess() {
    let model = General { eps: 1e-10, a: 1.0, ..General::default() };
    let ends = |l: &GeneralState, r: &GeneralState| [l.v - 1e10, r.u.exp() - 1.0];
    let profile = solver().solve(&model, GeneralState { u: 1.0, v: 0.0 }, 0.0..1.0, ends).unwrap();
    check(1e-10, &profile, |x| -(-1e10 * x).exp());
}

sp_system! {
    /// It has two solutions for a load below 3.5138, and none above.
    struct Bratu {
        param load = 1;
        state u, v;
        der(u) = v;
        der(v) = -load * exp(u);
    }
}

#[test]
fn the_guess_chooses_among_solutions() {
    for (height, mut theta) in [(0.0, 1.5_f64), (4.0, 11.0)] {
        // u = -2 ln(cosh((x - 1/2) θ/2) / cosh(θ/4)), where θ = √2 cosh(θ/4).
        for _ in 0..20 {
            let (sinh, cosh) = ((theta / 4.0).sinh(), (theta / 4.0).cosh());
            theta -= (theta - 2.0_f64.sqrt() * cosh) / (1.0 - 2.0_f64.sqrt() * sinh / 4.0);
        }
        let guess =
            |x: f64| BratuState { u: height * (PI * x).sin(), v: height * PI * (PI * x).cos() };
        let profile =
            solver().solve_with_guess(&Bratu::default(), guess, 0.0..1.0, |l, r| [l.u, r.u]);
        let exact = |x: f64| -2.0 * (((x - 0.5) * theta / 2.0).cosh() / (theta / 4.0).cosh()).ln();
        check(1.0, &profile.unwrap(), exact);
    }
}

#[test]
fn bad_input_is_refused() {
    let (model, invalid) = (Layer::default(), ErrorKind::InvalidInput);
    let guess = model.initial_state();
    let ends = |left: &LayerState, right: &LayerState| [left.u, right.u - 1.0];
    let run = |solver: Collocation| solver.solve(&model, guess, 0.0..1.0, ends);
    let one = solver().solve(&model, guess, 0.0..1.0, |left, _| [left.u]);
    assert_refused(one, invalid, "boundary conditions is 1, but the model has 2");
    let repeated = solver().solve(&model, guess, 0.0..1.0, |left, _| [left.u, left.u - 1.0]);
    assert_refused(repeated, ErrorKind::SingularMatrix, "do not determine");
    let undefined = solver().solve(&model, guess, 0.0..1.0, |left, _| [left.u, f64::NAN]);
    assert_refused(undefined, ErrorKind::NotFinite, "condition number 2");
    let reduced = solver().solve(&Layer { eps: 0.0 }, guess, 0.0..1.0, ends);
    assert_refused(reduced, ErrorKind::Unsuitable, "epsilon is 0");
    let overloaded = Bratu { load: 4.0 };
    let none = solver().solve(&overloaded, overloaded.initial_state(), 0.0..1.0, |l, r| [l.u, r.u]);
    assert_refused(none, ErrorKind::NoConvergence, "does not converge");
    assert_refused(solver().solve(&model, guess, 1.0..1.0, ends), invalid, "span");
    let not_finite = LayerState { w: f64::NAN, ..guess };
    assert_refused(solver().solve(&model, not_finite, 0.0..1.0, ends), invalid, "guess for `w`");
    assert_refused(run(solver().max_intervals(30)), ErrorKind::StepLimit, "max_intervals");
    assert_refused(run(solver().rtol(-1.0)), invalid, "rtol");
    assert_refused(run(solver().atol(0.0)), invalid, "atol");
    assert_refused(run(solver().stages(1)), invalid, "stages");
    assert_refused(run(solver().fixed_mesh(&[0.0, 0.7, 0.5, 1.0])), invalid, "fixed mesh");
    assert_refused(run(solver().continuation_from(0.0)), invalid, "continuation_from");
    assert_refused(run(solver()).unwrap().at(1.5), invalid, "outside");
    let empty = run(solver().stages(0)).unwrap_err().into_partial();
    assert_refused(empty.at(0.5), invalid, "outside");
    assert_refused(solver().solve_from(&model, &empty, ends), invalid, "span");
}
