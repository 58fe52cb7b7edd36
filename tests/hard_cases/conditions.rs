//! Triggers that are conditions.

use crate::common::{assert_near, declared, under_every_method};
use std::f64::consts::{LN_2, PI};
use stiff::prelude::*;
use stiff::{ErrorKind, Solution, Status, Wrt};

under_every_method!(a_condition_fires_each_time_it_turns_true, a_ball_rebounds_until_it_rests);

fn solver() -> Solver {
    Solver::new().rtol(1e-9).atol(1e-12)
}

fn solved<M: Model + Default>(end: f64) -> Solution<M> {
    let (model, start) = declared::<M>();
    solver().solve(&model, start, 0.0..end).map_err(stiff::Error::from).unwrap()
}

#[track_caller]
fn assert_firings<M: Model>(solution: &Solution<M>, expected: &[(&str, f64)]) {
    let firings: Vec<_> = solution.events().iter().map(|own| (own.name(), own.time())).collect();
    let agree = |(a, b): (&(&str, f64), &(&str, f64))| a.0 == b.0 && (a.1 - b.1).abs() < 1e-5;
    assert!(
        firings.len() == expected.len() && firings.iter().zip(expected).all(agree),
        "{firings:?}"
    );
}

fn a_condition_fires_each_time_it_turns_true(solver: Solver<impl Method>) {
    sp_system! {
        struct Wave {
            state level, speed = 4;
            der(level) = speed;
            der(speed) = -level;
            event high: level > 2 && !(t < 2) => { record; }
        }
    }
    let (model, start) = declared::<Wave>();
    let solution = solver.solve(&model, start, 0.0..14.0).unwrap();
    assert_firings(
        &solution,
        &[("high", 2.0), ("high", 13.0 * PI / 6.0), ("high", 25.0 * PI / 6.0)],
    );
    assert_eq!((solution.events()[0].time(), solution.stats().events), (2.0, 3));
}

fn a_ball_rebounds_until_it_rests(solver: Solver<impl Method>) {
    sp_system! {
        struct Ball {
            state h = 1, v;
            der(h) = v;
            der(v) = -2;
            event floor: h < 0 => { v = -v/2; }
        }
    }
    let (model, start) = declared::<Ball>();
    let failure = solver.solve(&model, start, 0.0..4.0).unwrap_err();
    assert_eq!(failure.error().kind(), ErrorKind::Chattering, "{failure}");
    assert_near(failure.error().time().unwrap(), 3.0, 1e-3);
    let solution = solver.solve(&model, start, 0.0..2.6).unwrap();
    assert_firings(&solution, &[("floor", 1.0), ("floor", 2.0), ("floor", 2.5)]);
}

#[test]
fn an_action_sets_off_other_events() {
    sp_system! {
        struct Chain {
            param armed = 0;
            state x, y;
            der(x) = 1;
            der(y) = 0;
            event third: y > 1 => { x = 0; }
            event first: at(1) => { armed = 1; }
            event second: armed == 1 => { y = 2; }
        }
    }
    let solution = solved::<Chain>(3.0);
    assert_firings(&solution, &[("first", 1.0), ("second", 1.0), ("third", 1.0)]);
    assert_near(solution.last().x, 2.0, 1e-12);
}

#[test]
fn the_start_and_the_boundary_count_as_written() {
    sp_system! {
        struct Edges {
            state x, late, tiny = 1e-30;
            der(x) = 1;
            der(late) = if t > 1 { (t - 1)^2 } else { 0 };
            der(tiny) = 1;
            #[at_start]
            event begins: x < 1 => { record; }
            event held: x >= 0 || tiny > 0 => { record; }
            event was_above: tiny > 0 => { record; }
            event leaves: x > 0 => { record; }
            event leaves_late: late > 0 => { record; }
            event meets: x == 1.5 => { record; }
            event parts: x != 2 => { record; }
            event skipped: floor(x) == 1.5 => { record; }
            event guarded: x > 2.5 && ln(x - 2.5) > 0 => { record; }
        }
    }
    let expected = [
        ("begins", 0.0),
        ("leaves", 0.0),
        ("leaves_late", 1.0),
        ("meets", 1.5),
        ("parts", 2.0),
        ("guarded", 3.5),
    ];
    assert_firings(&solved::<Edges>(4.0), &expected);
}

sp_system! {
    struct Clock {
        param dose = 1;
        state x;
        der(x) = -x;
        event reached: t >= dose => { x = x + 1; }
        event passed: t > dose => { x = x + 10; stop; }
    }
}

#[test]
fn runs_that_meet_at_a_time_fire_each_condition_once() {
    let (model, start) = declared::<Clock>();
    let first = solver().solve(&model, start, 0.0..1.0).unwrap();
    assert_firings(&first, &[("reached", 1.0)]);
    let second = solver().solve(&model, *first.last(), 1.0..2.0).unwrap();
    assert_eq!((second.end_time(), second.last().x), (1.0, 11.0));

    let mut stepper = solver().stepper(model, start, 0.0).unwrap();
    assert_eq!(stepper.advance_to(2.0).unwrap(), Status::Stopped);
    assert!(stepper.fired().eq(["passed"]));
    stepper.set_state(ClockState { x: 4.0 });
    assert_eq!(stepper.advance_to(1.0 + LN_2).unwrap(), Status::Reached);
    assert_near(stepper.state().x, 2.0, 1e-8);
    // The host makes both false, and then true again.
    stepper.model_mut().dose = 5.0;
    stepper.advance_to(2.0).unwrap();
    stepper.model_mut().dose = 0.0;
    assert_eq!(stepper.advance_to(3.0).unwrap(), Status::Stopped);
    assert_eq!((stepper.time(), stepper.stats().events), (2.0, 4));
}

#[test]
fn conditions_on_time_are_met_exactly() {
    sp_system! {
        struct Timetable {
            param next = 0.25;
            state x;
            der(x) = 0;
            event instant: t/60 == 0.007 => { record; }
            event pulse: t % 1 > 0.5 && t % 1 < 0.5001 => { record; }
            event moving: t > next => { next = next + 1; }
        }
    }
    let expected =
        [("moving", 0.25), ("instant", 0.42), ("pulse", 0.5), ("moving", 1.25), ("pulse", 1.5)];
    let solution = solved::<Timetable>(2.0);
    assert_firings(&solution, &expected);
    assert_eq!(solution.events()[4].time(), 1.5);
}

#[test]
fn simultaneous_events_may_take_a_snapshot_or_be_called_off() {
    sp_system! {
        struct Swap {
            state x, a = 1, b = 2, c;
            der(x) = 1;
            der(a) = 0;
            der(b) = 0;
            der(c) = 0;
            event one: x > 1 => { a = b; }
            #[snapshot]
            event two: x > 1 => { b = a; }
            event stays_due: x > 1 && a == 1 => { c = c + a; }
            #[recheck]
            event called_off: x > 1 && a == 1 => { c = 100; }
        }
    }
    let end = *solved::<Swap>(2.0).last();
    assert_eq!([end.a, end.b, end.c], [2.0, 1.0, 2.0]);
    let (model, start) = declared::<Swap>();
    let slopes =
        solver().solve_sensitivities(&model, start, 0.0..2.0, &[Wrt::Start("b")]).unwrap().last()
            [0];
    assert_eq!([slopes.a, slopes.b, slopes.c], [1.0, 0.0, 1.0]);
}

#[test]
fn endless_firings_are_an_error() {
    sp_system! {
        struct Endless {
            param clamps = 0, side = 0;
            state x = 1;
            der(x) = -1;
            event on: clamps == 0 && x < 0 && side == 0 => { side = 1; }
            event off: side == 1 => { side = 0; }
            event clamp: clamps == 1 && x < 0 => { x = 0; }
        }
    }
    for clamps in [0.0, 1.0] {
        let model = Endless { clamps, side: 0.0 };
        let failure = solver().solve_end(&model, model.initial_state(), 0.0..2.0).unwrap_err();
        assert_eq!(failure.error().kind(), ErrorKind::Chattering, "{failure}");
        assert_near(failure.error().time().unwrap(), 1.0, 1e-6);
    }
}

#[test]
fn sensitivities_follow_the_time_of_a_condition() {
    sp_system! {
        struct Doses {
            param level = 0.5, when = 1.5;
            state x = 1, y, z;
            der(x) = -x;
            der(y) = -y;
            der(z) = -z;
            event low: x < level && t > 0.1 => { y = 1; }
            event late: t > when => { z = 1; }
        }
    }
    let (model, start) = declared::<Doses>();
    let wrt = [Wrt::Parameter("level"), Wrt::Parameter("when")];
    let slopes = solver().solve_sensitivities(&model, start, 0.0..2.0, &wrt).unwrap().last();
    // y = exp(-t) / level, and z = exp(when - t).
    assert_near(slopes[0].y, -4.0 * (-2.0_f64).exp(), 1e-7);
    assert_near(slopes[1].z, (-0.5_f64).exp(), 1e-7);
    assert_near(slopes[0].z.abs() + slopes[1].y.abs(), 0.0, 1e-9);
}

#[test]
fn a_reduced_model_takes_conditions() {
    sp_system! {
        struct Exchange {
            state a = 2, b;
            fast reaction a <-> b, 1e6, 1e6;
            reaction b -> 0, 2;
            #[snapshot]
            event refill: b < 0.5 => { a = a + 1; }
            event end: t >= 1.5 => { stop; }
        }
    }
    let (model, start) = declared::<Exchange>();
    let solution = solver().solve(&model.reduced(), start, 0.0..2.0).unwrap();
    assert_firings(&solution, &[("refill", LN_2), ("refill", 2.0 * LN_2), ("end", 1.5)]);
}
