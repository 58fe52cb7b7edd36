//! Events.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use std::f64::consts::{LN_2, PI};
use stiff::prelude::*;
use stiff::{ErrorKind, Solution, Status};

under_every_method!(
    nan_in_an_event_function_is_named,
    leaving_zero_at_the_start_is_no_crossing,
    accumulating_events_end_in_an_error,
    events_that_undo_each_other_end_in_an_error,
    all_crossings_in_a_step_are_found_in_order,
    simultaneous_events_each_fire_once,
    timed_events_fire_on_time,
    event_times_follow_algebraic_variables,
    very_short_time_scales,
);

fn times_of<M: Model>(solution: &Solution<M>, name: &str) -> Vec<f64> {
    solution
        .events()
        .iter()
        .filter(|event| event.name() == name)
        .map(|event| event.time())
        .collect()
}

fn nan_in_an_event_function_is_named(solver: Solver<impl Method>) {
    sp_system! { struct Root { state y = 1; der(y) = -1; event e: sqrt(y) - 2 => { record; } } }
    let (model, start) = declared::<Root>();
    let failure = solver.solve(&model, start, 0.0..3.0).unwrap_err();
    assert_says(&failure, "`e`");
    assert_near(failure.error().time().unwrap(), 1.0, 1e-6);
}

fn leaving_zero_at_the_start_is_no_crossing(solver: Solver<impl Method>) {
    sp_system! { struct Throw { state h, v = 1; der(h) = v; der(v) = -2; event land: h => { stop; } } }
    let (model, start) = declared::<Throw>();
    let solution = solver.solve(&model, start, 0.0..5.0).unwrap();
    assert_near(solution.end_time(), 1.0, 1e-9);
    assert_near(solution.last().v, -1.0, 1e-9);

    let low = ThrowState { h: 5e-6, v: -1.0 };
    assert_near(
        solver.clone().atol(1e-3).solve(&model, low, 0.0..1.0).unwrap().end_time(),
        5e-6,
        1e-9,
    );

    let thrown_again = ThrowState { v: 2.0, ..*solution.last() };
    assert_near(solver.solve(&model, thrown_again, 1.0..5.0).unwrap().end_time(), 3.0, 1e-8);

    let mut stepper = solver.stepper(model, start, 0.0).unwrap();
    assert_eq!(stepper.advance_to(2.0).unwrap(), Status::Stopped);
    assert_eq!(stepper.fired().collect::<Vec<_>>(), ["land"]);
    assert_eq!(stepper.advance_to(2.0).unwrap(), Status::Reached);
    assert_near(stepper.state().h, -2.0, 1e-8);
}

fn accumulating_events_end_in_an_error(solver: Solver<impl Method>) {
    sp_system! {
        struct Ball {
            param level = 0, restitution = 0.5;
            state h = level + 1, v;
            der(h) = v;
            der(v) = -2;
            event hit: h - level falling => { v = -restitution * v; }
        }
    }
    for (level, restitution) in
        [(0.0, 0.5), (1.0, 0.5), (1e3, 0.9), (-7.0, 0.05), (0.0, 1e-5), (0.0, 1e-9)]
    {
        let model = Ball { level, restitution };
        let failure = solver.solve(&model, model.initial_state(), 0.0..40.0).unwrap_err();
        assert_says(&failure, "`hit`");
        assert_eq!(failure.error().kind(), ErrorKind::Chattering);
        assert_near(
            failure.error().time().unwrap(),
            (1.0 + restitution) / (1.0 - restitution),
            1e-3,
        );
        let mut expected = 1.0;
        for (bounce, time) in (1..=4).zip(times_of(failure.partial(), "hit")) {
            assert_near(time, expected, 1e-7);
            expected += 2.0 * restitution.powi(bounce);
        }
        assert!(failure.partial().states().iter().all(|state| state.h > level - 1e-9));
    }
}

fn events_that_undo_each_other_end_in_an_error(solver: Solver<impl Method>) {
    sp_system! {
        struct Relay {
            param push = 1, gap = 0;
            state x = -1;
            der(x) = push;
            event off: x - gap rising => { push = -1; }
            event on: x + gap falling => { push = 1; }
        }
    }
    let (model, start) = declared::<Relay>();
    let failure = solver.solve(&model, start, 0.0..3.0).unwrap_err();
    assert_eq!(failure.error().kind(), ErrorKind::Chattering);
    assert_near(failure.error().time().unwrap(), 1.0, 1e-8);

    let with_hysteresis = solver.solve(&Relay { gap: 0.01, ..model }, start, 0.0..3.0).unwrap();
    assert_eq!(with_hysteresis.events().len(), 100);
}

fn all_crossings_in_a_step_are_found_in_order(solver: Solver<impl Method>) {
    // The state is linear, so a step may span the whole run.
    sp_system! {
        struct Ramp {
            state y;
            der(y) = 1;
            event wave: sin(40*y) => { record; }
            event dip: (y - 2)^2 - 1e-10 => { record; }
            event up: cos(y) rising => { record; }
        }
    }
    let (model, start) = declared::<Ramp>();
    let solution = solver.first_step_size(10.0).solve(&model, start, 0.0..10.0).unwrap();
    let waves = times_of(&solution, "wave");
    assert_eq!(waves.len(), 127);
    (1..).zip(waves).for_each(|(k, time)| assert_near(time, f64::from(k) * PI / 40.0, 1e-9));
    let dips = times_of(&solution, "dip");
    assert_eq!(dips.len(), 2);
    assert_near(dips[1] - dips[0], 2e-5, 1e-9);
    assert_eq!(times_of(&solution, "up").len(), 1);
    assert!(solution.events().is_sorted_by_key(|event| event.time()));
}

fn simultaneous_events_each_fire_once(solver: Solver<impl Method>) {
    sp_system! {
        struct Together {
            state y, a, b, c;
            der(y) = 1/3; der(a) = 0; der(b) = 0; der(c) = 0;
            event first: y - 0.1 rising => { y = 0; a = a + 1; }
            event second: 3*y - 0.3 rising => { b = b + 1; }
            event third: at(0.3) => { c = c + 1; }
        }
    }
    let (model, start) = declared::<Together>();
    let end = solver.solve_end(&model, start, 0.0..1.0).unwrap();
    assert_eq!([end.a, end.b, end.c], [3.0, 3.0, 1.0]);
}

fn timed_events_fire_on_time(solver: Solver<impl Method>) {
    sp_system! {
        struct Doses {
            param period = 0.1;
            state y;
            der(y) = -y;
            event dose: every(period) => { y = y + 1; }
            event late: every(0.25, 0) => { record; }
            event slower: at(0.35) => { period = 0.2; }
        }
    }
    let (model, start) = declared::<Doses>();
    let solution = solver.solve(&model, start, 0.0..0.7).unwrap();
    let expected = [0.1, 0.2, 0.3, 0.5, 0.7];
    assert!(crate::common::largest_difference(&times_of(&solution, "dose"), &expected) < 1e-15);
    assert_eq!(times_of(&solution, "dose")[2], 0.3);
    assert_eq!(times_of(&solution, "late"), [0.0, 0.25, 0.5]);
    assert_near(solution.last().y, expected.iter().map(|t| (t - 0.7).exp()).sum(), 1e-7);
    for period in [0.0, -1.0] {
        assert_says(&solver.solve(&Doses { period }, start, 0.0..1.0).unwrap_err(), "`dose`");
    }
}

fn event_times_follow_algebraic_variables(solver: Solver<impl Method>) {
    sp_system! {
        struct Forced {
            epsilon eps = 0;
            slow y = 1;
            fast z;
            algebraic w = 1;
            der(y) = -y;
            eps * der(z) = sin(10*t) + 10*eps*cos(10*t) - z;
            w^3 = y;
            event high: z - 0.5 rising => { y = 8; }
            event low: z - 0.5 falling => { record; }
        }
    }
    // The interpolated z is off its manifold, and must not cross again as it falls back onto it.
    for eps in [0.0, 1e-14, 1e-10, 1e-8, 1e-6] {
        let model = Forced { eps };
        let solution = solver.solve(&model, model.initial_state(), 0.0..2.0).unwrap();
        assert_eq!(
            [times_of(&solution, "high").len(), times_of(&solution, "low").len()],
            [4, 3],
            "eps {eps:e}"
        );
        for (k, event) in (0..).zip(solution.events().iter().step_by(2)) {
            assert_near(event.time(), (PI / 6.0 + 2.0 * PI * f64::from(k)) / 10.0, 1e-8);
            assert_near(event.state().w, 2.0, 1e-9);
        }
    }
}

fn very_short_time_scales(solver: Solver<impl Method>) {
    sp_system! { struct Flash { state y = 1; der(y) = -1e15*y; event half: y - 1/2 => { stop; } } }
    let (model, start) = declared::<Flash>();
    assert_near(solver.solve(&model, start, 0.0..1e-14).unwrap().end_time() * 1e15, LN_2, 1e-7);
}

#[test]
fn a_crossing_within_rounding_of_a_timed_event_does_not_hide_it() {
    sp_system! {
        struct Close {
            param level = 1;
            state x, once, often, seen;
            der(x) = 1; der(once) = 0; der(often) = 0;
            der(seen) = 0;
            event crosses: x - level => { seen = 1; }
            event dose: at(1) => { once = once + 1; }
            event again: every(1) => { often = often + 1; }
        }
    }
    for roundings in -60..60 {
        let model = Close { level: 1.0 + f64::from(roundings) * f64::EPSILON / 2.0 };
        let end = Solver::new().solve_end(&model, model.initial_state(), 0.0..2.5).unwrap();
        assert_eq!([end.once, end.often], [1.0, 2.0], "{roundings} roundings apart");
    }
}
