//! NaN, infinities and blow-up.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use std::f64::consts::FRAC_PI_4;
use stiff::ErrorKind;
use stiff::prelude::*;

under_every_method!(
    a_smooth_function_has_a_finite_jacobian,
    an_infinite_slope_at_the_start_does_no_harm,
    a_trial_step_may_leave_the_domain,
    a_steep_slope_below_the_tolerance_pins_nothing,
    nan_at_the_start_is_named,
    nan_on_the_way_is_named,
    blow_up_is_never_success,
);

fn a_smooth_function_has_a_finite_jacobian(solver: Solver<impl Method>) {
    sp_system! { struct Drag { state p, q; let s = sqrt(p^2 + q^2); der(p) = 1 - s*p; der(q) = -s*q; } }
    let (model, start) = declared::<Drag>();
    let end = solver.solve_end(&model, start, 0.0..1.0).unwrap();
    assert_near(end.p, 1f64.tanh(), 1e-7);
    assert_eq!(end.q, 0.0);
}

fn an_infinite_slope_at_the_start_does_no_harm(solver: Solver<impl Method>) {
    sp_system! { struct Roots { state y, z; der(y) = 1; der(z) = sqrt(y) + sqrt(t); } }
    let (model, start) = declared::<Roots>();
    assert_near(solver.solve_end(&model, start, 0.0..1.0).unwrap().z, 4.0 / 3.0, 1e-7);
}

fn a_steep_slope_below_the_tolerance_pins_nothing(solver: Solver<impl Method>) {
    sp_system! { struct Monod { param k = 1; state s; der(s) = 2 - s/(k + s) - s; } }
    sp_system! { struct Pole { state y; der(y) = 1/y; } }
    let models = [1e-11, 1e-13, 1e-15, 1e-20].map(|k| Monod { k });
    let start = MonodState { s: 0.0 };
    for (model, in_lanes) in models.iter().zip(solver.solve_batch(&models, &[start; 4], 0.0..1.0)) {
        assert_near(solver.solve_end(model, start, 0.0..1.0).unwrap().s, -(-1f64).exp_m1(), 1e-6);
        assert_near(in_lanes.unwrap().s, -(-1f64).exp_m1(), 1e-6);
        assert_near(
            solver.solve_end(&Pole {}, PoleState { y: model.k }, 0.0..1.0).unwrap().y,
            2f64.sqrt(),
            1e-6,
        );
    }
}

fn a_trial_step_may_leave_the_domain(solver: Solver<impl Method>) {
    sp_system! { struct Steep { state y = 1; der(y) = -50*y*sqrt(y); } }
    let (model, start) = declared::<Steep>();
    let end = solver.first_step_size(1.0).solve_end(&model, start, 0.0..1.0).unwrap();
    assert_near(end.y, 1.0 / 676.0, 2e-9);
}

sp_system! { struct Logarithm { param k = 1; state x = 1, y = -1; der(x) = -x; der(y) = k * ln(y); } }

fn nan_at_the_start_is_named(solver: Solver<impl Method>) {
    let (model, start) = declared::<Logarithm>();
    let failure = solver.solve(&model, start, 0.0..1.0).unwrap_err();
    assert_says(&failure, "`y`");
    assert_eq!((failure.error().kind(), failure.error().time()), (ErrorKind::NotFinite, Some(0.0)));
    assert_eq!(failure.partial().stats().rejected_steps, 0);

    let good = LogarithmState { y: 2.0, ..start };
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let refusal = |solver: &Solver<_>, model, start, span| {
            solver.solve_end(model, start, span).unwrap_err()
        };
        assert_says(&refusal(&solver, &model, LogarithmState { x: bad, ..good }, 0.0..1.0), "`x`");
        assert_says(&solver.solve_end(&Logarithm { k: bad }, good, 0.0..1.0).unwrap_err(), "`k`");
        assert_says(&refusal(&solver, &model, good, bad..1.0), "time");
        assert_says(&refusal(&solver, &model, good, 0.0..bad), "time");
        assert_says(&refusal(&solver.clone().rtol(bad), &model, good, 0.0..1.0), "rtol");
        assert_says(&refusal(&solver.clone().atol(bad), &model, good, 0.0..1.0), "atol");
    }
}

fn nan_on_the_way_is_named(solver: Solver<impl Method>) {
    sp_system! { struct Edge { param level = 0; state x = level + 1, y; der(x) = -1; der(y) = sqrt(x - level); } }
    // Far from zero, the last steps are too short to change `x` at all.
    for level in [0.0, 1e4] {
        let model = Edge { level };
        let failure = solver.solve(&model, model.initial_state(), 0.0..2.0).unwrap_err();
        assert_says(&failure, "`y`");
        assert_near(failure.error().time().unwrap(), 1.0, 1e-6);
        assert_near(failure.partial().last().y, 2.0 / 3.0, 1e-6);
        assert!(failure.partial().stats().accepted_steps < 20_000);
    }
}

fn blow_up_is_never_success(solver: Solver<impl Method>) {
    sp_system! { struct Tangent { state y = 1; der(y) = 1 + y^2; } }
    let (model, start) = declared::<Tangent>();
    for rtol in [1e-1, 1e-2, 1e-4, 1e-8] {
        let failure = solver.clone().rtol(rtol).solve(&model, start, 0.0..2.0).unwrap_err();
        assert_says(&failure, "`y`");
        assert_near(failure.error().time().unwrap(), FRAC_PI_4, 100.0 * rtol);
        assert_near(failure.partial().at(0.5).unwrap().y, (0.5 + FRAC_PI_4).tan(), 300.0 * rtol);
        assert!(failure.partial().stats().accepted_steps < 20_000);
    }
}
