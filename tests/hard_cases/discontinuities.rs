//! Right-hand sides that jump.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use stiff::prelude::*;

under_every_method!(
    chattering_takes_bounded_work,
    a_short_pulse_is_not_stepped_over,
    a_pulse_train_is_followed_both_ways,
    a_constraint_may_jump_in_time,
    roots_are_safe_at_the_ends_of_segments,
    pulses_outlast_the_rounding_of_time,
    a_jump_with_the_state_is_resolved,
    a_constraint_may_jump_with_the_state,
);

fn chattering_takes_bounded_work(solver: Solver<impl Method>) {
    sp_system! { struct Friction { state x = 1; der(x) = 1/2 - sign(x); } }
    let (model, start) = declared::<Friction>();
    let solution = solver.solve(&model, start, 0.0..5.0).unwrap_or_else(|failure| {
        assert_says(&failure, "`x`");
        assert_near(failure.error().time().unwrap(), 2.0, 1e-3);
        failure.into_partial()
    });
    assert_near(solution.last().x, 0.0, 1e-7);
    assert!(solution.stats().accepted_steps + solution.stats().rejected_steps < 20_000);
}

fn a_short_pulse_is_not_stepped_over(solver: Solver<impl Method>) {
    sp_system! { struct Pulse { state y; der(y) = if t > 50 && t < 50.001 { 1000 } else { 0 }; } }
    let (model, start) = declared::<Pulse>();
    let solution = solver.solve(&model, start, 0.0..100.0).unwrap();
    assert_near(solution.last().y, 1.0, 1e-9);
    assert_eq!(solution.stats().rejected_steps, 0);
}

fn a_pulse_train_is_followed_both_ways(solver: Solver<impl Method>) {
    sp_system! {
        struct Train {
            param period = 0.3;
            table ramp = [(1, 0), (1.001, 1000), (1.002, 0)];
            state y, steps, bump;
            der(y) = if t % period < 1e-4 { 1e4 } else { 0 };
            der(steps) = floor(t);
            der(bump) = ramp(t);
        }
    }
    let (model, start) = declared::<Train>();
    let end = solver.solve_end(&model, start, 0.0..10.0).unwrap();
    assert!(
        crate::common::largest_difference(end.as_slice(), &[34.0, 45.0, 1.0]) < 1e-7,
        "{end:?}"
    );
    let back = solver.solve_end(&model, end, 10.0..0.0).unwrap();
    assert!(crate::common::largest_difference(back.as_slice(), &[0.0; 3]) < 1e-7, "{back:?}");
}

fn roots_are_safe_at_the_ends_of_segments(solver: Solver<impl Method>) {
    sp_system! {
        struct Roots {
            param onset = 0, rate = 3;
            table dip = [(0, 0.7), (0.3, 0), (1, 0.9)];
            state guarded, periodic, tabled;
            der(guarded) = sqrt(max(0, rate*t - onset));
            der(periodic) = sqrt(t % 0.25);
            der(tabled) = sqrt(dip(t));
        }
    }
    for onset in [0.1, 0.7, 0.9, 1.3] {
        let model = Roots { onset, ..Default::default() };
        let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
        let exact = [(3.0 - onset).powf(1.5) / 3.0, 0.5, 0.3 * 0.7f64.sqrt() + 0.7 * 0.9f64.sqrt()]
            .map(|area| area * 2.0 / 3.0);
        assert_near(crate::common::largest_difference(end.as_slice(), &exact), 0.0, 1e-6);
    }
}

fn pulses_outlast_the_rounding_of_time(solver: Solver<impl Method>) {
    sp_system! { #[precision(f32)] struct Narrow { param period = 1e-2; state y; der(y) = if t % period < period/4 { 1 } else { 0 }; } }
    sp_system! { struct Wide { state y; der(y) = if t % 2e-6 < 1e-6 { 1 } else { 0 }; } }
    let end = solver
        .clone()
        .rtol(1e-4)
        .solve_end(&Narrow::default(), NarrowState { y: 0.0 }, 1e5..1e5 + 1.0)
        .unwrap();
    assert_near(end.y.into(), 0.25, 1e-3);
    assert_says(
        &solver.solve_end(&Wide {}, WideState { y: 0.0 }, 1.7e9..1.7e9 + 1.0).unwrap_err(),
        "rounding of t",
    );
}

fn a_constraint_may_jump_in_time(solver: Solver<impl Method>) {
    sp_system! { struct Switch { slow y; algebraic w; der(y) = w; w = if t < 1 { 1 } else { -2 }; } }
    let (model, start) = declared::<Switch>();
    let solution = solver.solve(&model, start, 0.0..2.0).unwrap();
    assert_near(solution.last().y, -1.0, 1e-9);
    assert_near(solution.at(1.0 - 1e-12).unwrap().w, 1.0, 1e-9);
    assert_near(solution.at(1.0 + 1e-12).unwrap().w, -2.0, 1e-9);
}

fn a_constraint_may_jump_with_the_state(solver: Solver<impl Method>) {
    sp_system! {
        struct Gear {
            param offset = 0;
            slow y = offset, area;
            algebraic speed, square;
            der(y) = speed;
            der(area) = square;
            speed = if y < offset + 1 { 1 } else { 3 };
            square = if sin(t) > 0 { 1 } else { 0 };
        }
    }
    for offset in [0.0, 100.0] {
        let model = Gear { offset };
        let solution = solver.solve(&model, model.initial_state(), 0.0..7.0).unwrap();
        assert_near(solution.last().y, offset + 19.0, 1e-6 * (1.0 + offset));
        assert_near(solution.last().area, 7.0 - std::f64::consts::PI, 1e-6);
        assert_near(solution.at(1.001).unwrap().speed, 3.0, 1e-8);
    }
}

fn a_jump_with_the_state_is_resolved(solver: Solver<impl Method>) {
    sp_system! { struct Gear { param level = 1; state y; der(y) = if y < level { 1 } else { 3 }; } }
    for k in 1..40 {
        let model = Gear { level: f64::from(k) / 20.0 };
        let end = solver.solve_end(&model, model.initial_state(), 0.0..2.0).unwrap();
        assert_near(end.y, 6.0 - 2.0 * model.level, 1e-6);
    }
}
