//! Branches and pulses that lie between the points of a step.

use crate::calls::{assert_ends_at, tight, within};
use crate::common::{assert_near, declared, under_every_method};
use std::f64::consts::PI;
use stiff::prelude::*;

under_every_method!(with defaults:
    a_rectifier_conducts_in_every_period,
    events_at_a_switch_lose_nothing,
    a_window_of_a_sine_is_entered,
    no_day_is_skipped,
    a_bump_in_a_table_of_the_state_is_seen,
    smooth_pulses_are_seen,
    a_diode_conducts_in_every_period,
    roundings_of_the_state_are_located,
    a_stiff_clamp_lets_go,
);

sp_system! {
    struct Rectifier {
        state v;
        1e-3*der(v) = max(0, 10*sin(2*pi*50*t) - v)/0.1 - v/1e4;
    }
}

/// From tools/references/switches.py.
const RECTIFIED: f64 = 9.98148549;

fn a_rectifier_conducts_in_every_period(solver: Solver<impl Method>) {
    assert_ends_at(&solver, &Rectifier {}, 2.0, &[within(RECTIFIED, 1e-7)]);
    let solution = solver.solve(&Rectifier {}, Rectifier {}.initial_state(), 0.0..0.1).unwrap();
    assert!(solution.events().is_empty());
}

fn events_at_a_switch_lose_nothing(solver: Solver<impl Method>) {
    sp_system! {
        struct Recorded {
            state v;
            1e-3*der(v) = max(0, 10*sin(2*pi*50*t) - v)/0.1 - v/1e4;
            event c: 10*sin(2*pi*50*t) - v => { record; }
        }
    }
    let (model, start) = declared::<Recorded>();
    assert_ends_at(&solver, &model, 2.0, &[within(RECTIFIED, 1e-7)]);
    assert_eq!(solver.solve(&model, start, 0.0..2.0).unwrap().events().len(), 199);
}

fn a_window_of_a_sine_is_entered(solver: Solver<impl Method>) {
    sp_system! {
        struct Window {
            param level = 0.99;
            state y;
            der(y) = if sin(t) > level { 1 } else { 0 };
            event a: sin(t) - 0.99 => { record; }
        }
    }
    for level in [0.99, 1.0 - 1e-9] {
        assert_ends_at(&solver, &Window { level }, 20.0 * PI, &[within(20.0 * level.acos(), 1e-6)]);
    }
    let (model, start) = declared::<Window>();
    assert_eq!(solver.solve(&model, start, 0.0..20.0 * PI).unwrap().events().len(), 20);
}

fn no_day_is_skipped(solver: Solver<impl Method>) {
    sp_system! { struct Daylight { state y; der(y) = 1e-5*max(0, -cos(2*pi*t/86400)); } }
    assert_ends_at(&solver, &Daylight {}, 30.0 * 86400.0, &[within(30.0 * 0.864 / PI, 1e-6)]);
}

fn a_bump_in_a_table_of_the_state_is_seen(solver: Solver<impl Method>) {
    sp_system! {
        struct Bump {
            table bump = [(0, 0), (50, 0), (55, 1), (60, 0)];
            state y, x;
            der(x) = 1;
            der(y) = bump(x);
        }
    }
    assert_ends_at(&solver, &Bump::default(), 100.0, &[within(5.0, 1e-6)]);
}

fn smooth_pulses_are_seen(solver: Solver<impl Method>) {
    sp_system! {
        struct Pulses {
            param width = 0.01;
            state bell, soliton, line, x;
            der(bell) = exp(-((t - 50)/width)^2);
            der(soliton) = 1 - tanh((x - 71)/width)^2;
            der(line) = width^4/(width^2 + (t - 23)^2)^2;
            der(x) = 1;
        }
    }
    for width in [1e-2, 1e-5] {
        let areas = [PI.sqrt(), 2.0, PI / 2.0].map(|area| within(area * width, 1e-6));
        assert_ends_at(&solver, &Pulses { width }, 100.0, &areas);
    }
}

fn a_diode_conducts_in_every_period(solver: Solver<impl Method>) {
    sp_system! {
        struct Diode {
            state v;
            1e-3*der(v) = 1e-12*(exp((10*sin(2*pi*50*t) - v)/0.026) - 1) - v/1e4;
        }
    }
    // From tools/references/switches.py.
    assert_ends_at(&solver, &Diode {}, 1.0, &[within(9.356406, 1e-6)]);
}

fn roundings_of_the_state_are_located(solver: Solver<impl Method>) {
    sp_system! {
        struct Stairs {
            state a, b, x;
            der(a) = floor(x);
            der(b) = if x % 1 < 1e-6 { 1 } else { 0 };
            der(x) = 2*t;
        }
    }
    let roots = || (1..100).map(|k| f64::from(k).sqrt());
    let a: f64 = roots().map(|root| 9.99 - root).sum();
    let b = 1e-3 + roots().map(|root| (root * root + 1e-6).sqrt() - root).sum::<f64>();
    assert_ends_at(&tight(&solver), &Stairs {}, 9.99, &[within(a, 1e-10), (b, 1e-11)]);
}

/// The clamp holds `x` within 1e-9 of one, far inside the tolerance, and only that says when it opens.
fn a_stiff_clamp_lets_go(solver: Solver<impl Method>) {
    sp_system! { struct Clamp { state x; der(x) = 2*cos(t) - 1e9*max(0, x - 1); } }
    assert_ends_at(&solver, &Clamp {}, 20.0, &[within(2.0 * 20f64.sin() - 1.0, 1e-6)]);
}

#[test]
fn explicit_and_exponential_methods_locate_switches_too() {
    assert_ends_at(&Solver::new().method(Tsit5), &Rectifier {}, 2.0, &[within(RECTIFIED, 1e-7)]);
    assert_ends_at(
        &Solver::new().method(stiff::exponential::Exprb43),
        &Rectifier {},
        2.0,
        &[within(RECTIFIED, 1e-7)],
    );
}

#[test]
fn results_converge_with_the_tolerance() {
    for rtol in [1e-3, 1e-5, 1e-7, 1e-9] {
        let end = Solver::new().rtol(rtol).solve_end(
            &Rectifier {},
            Rectifier {}.initial_state(),
            0.0..2.0,
        );
        assert_near(end.unwrap().v, RECTIFIED, 30.0 * rtol);
    }
}

#[test]
fn an_angle_is_located_on_both_sides_of_its_cut() {
    sp_system! {
        struct Cam { state y, c = 1, s; der(c) = -s; der(s) = c; der(y) = if atan2(s, c) > 3.1 { 1 } else { 0 }; }
    }
    assert_ends_at(&Solver::new(), &Cam {}, 20.0, &[within(3.0 * (PI - 3.1), 1e-6)]);
}

#[test]
fn a_limiter_on_a_grid_keeps_its_accuracy() {
    use stiff_problems::{Benchmark, Limiter};
    let (model, start) = declared::<Limiter>();
    let end = Solver::new()
        .method(Rodas5P)
        .rtol(1e-3)
        .atol(1e-3)
        .solve_end(&model, start, Limiter::CASE.span)
        .unwrap();
    assert_near(Limiter::CASE.error(end.as_slice()), 0.0, 1e-2);
}

/// Each `x` rises above its level for a five-hundredth of the span, on a parabola that one step can take.
#[test]
fn a_crowd_of_plain_kinks_hides_no_window() {
    sp_system! {
        struct Throws {
            state y[70], x[70], speed = 1;
            der(speed) = -1;
            for i in 0..70 { der(x[i]) = speed; der(y[i]) = 1e6*max(0, x[i] - 0.49995); }
        }
    }
    assert_ends_at(
        &Solver::new().atol(1e-9).rtol(1e-8),
        &Throws {},
        10.0,
        &[within(2.0 / 3.0, 1e-6)],
    );
}

#[test]
fn a_crowd_of_kinks_hides_no_window() {
    sp_system! {
        struct Bank {
            state v[70];
            for i in 0..70 {
                1e-3*der(v[i]) = max(0, 10*sin(2*pi*50*t) - v[i])/0.1 - v[i]/1e4;
            }
        }
    }
    // From the second period on, each ends at the same voltage.
    assert_ends_at(&Solver::new(), &Bank {}, 0.4, &[within(RECTIFIED, 1e-6); 70]);
}

#[test]
fn an_expert_can_leave_switches_to_error_control() {
    sp_system! { struct Late { state y, x; der(y) = max(0, x - 1); der(x) = 1; } }
    let (model, start) = declared::<Late>();
    let ends_at_the_switch = |solver: Solver| {
        let solution = solver.solve(&model, start, 0.0..3.0).unwrap();
        assert_near(solution.last().y, 2.0, 1e-5);
        solution.times().iter().any(|t| (t - 1.0).abs() < 1e-13)
    };
    assert!(ends_at_the_switch(Solver::new()));
    assert!(!ends_at_the_switch(Solver::new().locate_switches(false)));
}
