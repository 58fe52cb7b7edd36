//! Algebraic and fast variables.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use stiff::prelude::*;

under_every_method!(
    dense_output_of_algebraic_variables,
    order_is_kept_under_forcing,
    an_inconsistent_start_is_solved_or_named,
    a_start_keeps_the_charges,
    unlike_capacitances_in_series,
    a_steep_constraint_is_solved_from_afar,
    a_parameter_changed_in_mid_run,
    pivots_may_pass_through_zero,
);

fn dense_output_of_algebraic_variables(solver: Solver<impl Method>) {
    sp_system! {
        struct Followers {
            epsilon eps = 1e-6;
            slow y; fast z; algebraic w = 1;
            der(y) = 1;
            eps * der(z) = sin(10*t) + 10*eps*cos(10*t) - z;
            w = (1 + y)^2;
        }
    }
    for eps in [0.0, 1e-6] {
        let model = Followers { eps };
        let solution = solver
            .clone()
            .rtol(1e-6)
            .atol(1e-6)
            .solve(&model, model.initial_state(), 0.0..2.0)
            .unwrap();
        for t in stiff::grid(0.0..2.0, 0.003).unwrap() {
            let state = solution.at(t).unwrap();
            assert_near(state.w, (1.0 + t).powi(2), 1e-5);
            assert_near(state.z, (10.0 * t).sin(), 1e-5);
        }
    }
}

fn order_is_kept_under_forcing(solver: Solver<impl Method>) {
    sp_system! {
        struct Forced { epsilon eps = 1e-6; slow y; fast z; der(y) = z; eps*der(z) = sin(t) - z + eps*cos(t); }
    }
    for eps in [1.0, 1e-2, 1e-6, 0.0] {
        let model = Forced { eps };
        let end = solver.solve_end(&model, model.initial_state(), 0.0..10.0).unwrap();
        assert_near(end.z, 10f64.sin(), 1e-7);
        assert_near(end.y, 1.0 - 10f64.cos(), 2e-7);
    }
}

fn an_inconsistent_start_is_solved_or_named(solver: Solver<impl Method>) {
    sp_system! { struct Square { slow y = 1; algebraic w; der(y) = -w; w^2 = y; } }
    let (model, start) = declared::<Square>();
    assert_says(&solver.solve(&model, start, 0.0..1.0).unwrap_err(), "`w`");
    let rootless = solver.solve(&model, SquareState { y: -1.0, w: 0.3 }, 0.0..1.0).unwrap_err();
    assert_says(&rootless, "`w`");
    assert_eq!(rootless.partial().last().w, 0.3);

    let solution = solver.solve(&model, SquareState { w: 2.0, ..start }, 0.0..1.0).unwrap();
    assert_near(solution.states()[0].w, 1.0, 1e-12);
    assert_near(solution.last().y, 0.25, 1e-7);
}

fn a_steep_constraint_is_solved_from_afar(solver: Solver<impl Method>) {
    sp_system! {
        struct Steep {
            param guess = 1;
            slow y, large = 1e5;
            algebraic w = guess, root = guess;
            der(y) = w; der(large) = 0;
            ln(w) = t; sqrt(root) = 2;
        }
    }
    // Newton's first corrections are far below the tolerance.
    for guess in [1e-12, 1e-30, 1e-70] {
        let model = Steep { guess };
        let solution = solver.solve(&model, model.initial_state(), 0.0..1.0).unwrap();
        assert_near(solution.states()[0].root, 4.0, 1e-9);
        assert_near(solution.last().y, 1f64.exp_m1(), 1e-6);
    }
}

fn unlike_capacitances_in_series(solver: Solver<impl Method>) {
    for large in [1e-6, 1e-4, 1e-2] {
        check_series(&solver, large);
    }
}

fn check_series(solver: &Solver<impl Method>, large: f64) {
    sp_system! {
        struct Series {
            param small = 1e-12, large = 1, r = 1e3;
            state a = 1, b, c;
            small * der(a - b) = -a/r;
            small * der(b - a) + large * der(b - c) = -b/r;
            large * der(c - b) = -c/r;
        }
    }
    // The large one is a short circuit, but for a share `small / large`.
    let model = Series { large, ..Default::default() };
    let end = solver.solve_end(&model, model.initial_state(), 0.0..1.5e-9).unwrap();
    assert_near(end.a, 2.0 / 3.0 / 1f64.exp(), 1e-6 + 1e-12 / large + 1e-16 * large / 1e-12);
}

fn a_start_keeps_the_charges(solver: Solver<impl Method>) {
    sp_system! {
        struct Coupled {
            param c = 1e-12;
            state a = 3, b = 1;
            c * (der(a) - der(b)) = -a;
            c * (der(b) - der(a)) = -b;
        }
    }
    let (model, start) = declared::<Coupled>();
    let solution = solver.solve(&model, start, 0.0..2e-12).unwrap();
    assert_near(solution.states()[0].a, 1.0, 1e-14);
    assert_near(solution.last().b, -(-1f64).exp(), 1e-7);
}

fn a_parameter_changed_in_mid_run(solver: Solver<impl Method>) {
    sp_system! {
        struct Driven {
            param p = 1, when = 1;
            slow y; algebraic w;
            der(y) = w;
            w = p;
            output o = p*y;
            event change: at(when) => { p = -2; }
        }
    }
    let (model, start) = declared::<Driven>();
    let solution = solver.solve(&model, start, 0.0..2.0).unwrap();
    assert_near(solution.last().y, -1.0, 1e-9);
    assert_near(solution.outputs_at(0.5).unwrap().o, 0.5, 1e-9);
    assert_near(solution.outputs_at(2.0).unwrap().o, 2.0, 1e-9);
    assert_eq!(solution.events()[0].state().w, -2.0);

    let mut stepper = solver.stepper(Driven { when: 9.0, ..model }, start, 0.0).unwrap();
    stepper.advance_to(1.0).unwrap();
    stepper.model_mut().p = -2.0;
    assert_eq!(stepper.state().w, -2.0);
    stepper.advance_to(2.0).unwrap();
    assert_near(stepper.state().y, -1.0, 1e-9);
}

fn pivots_may_pass_through_zero(solver: Solver<impl Method>) {
    // The constraints are a rotation, so every entry is zero at some time, and each starts a run.
    sp_system! {
        struct Rotation {
            slow y; algebraic a, b;
            der(y) = a + b;
            cos(t)*a + sin(t)*b = 1 + cos(t)*y;
            cos(t)*b - sin(t)*a = -sin(t)*y;
        }
    }
    // So a = y + cos t, b = sin t, and y = -cos t is a solution.
    let mut pivoted = 0;
    for from in [0.0, std::f64::consts::FRAC_PI_2] {
        let start = RotationState { y: -from.cos(), a: 5.0, b: 5.0 };
        let solution = solver
            .clone()
            .first_step_size(1e-13)
            .solve(&Rotation {}, start, from..from + 2.0)
            .unwrap();
        assert_near(solution.last().y, -(from + 2.0).cos(), 1e-6);
        assert_near(solution.last().b, (from + 2.0).sin(), 1e-7);
        pivoted += solution.stats().pivoted_factorisations;
    }
    assert!(pivoted > 0);
}
