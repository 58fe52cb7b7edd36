//! Constraints of index 3 and above.

use crate::common::{
    assert_near, assert_refused, assert_says, declared, largest_difference, under_every_method,
};
use stiff::ErrorKind;
use stiff::prelude::*;
use stiff_problems::{Benchmark, Caraxis, Pendulum};

under_every_method!(forces_are_accurate_everywhere, an_axle_follows_the_road);

/// The energy of its start gives the tension at any height.
fn tension_at(y: f64) -> f64 {
    9.81 * (2.0 * 0.8 - 3.0 * y)
}

sp_system! {
    /// A bob that gets a sideways blow at the bottom, if `blow` is not zero.
    struct Struck {
        param blow = 0;
        state x = 0.6, y = 0.8, vx, vy;
        algebraic tension;
        der(x) = vx;
        der(y) = vy;
        der(vx) = -tension * x;
        der(vy) = -tension * y - 9.81;
        x^2 + y^2 = 1;
        event level: y falling => { vx = vx + blow; vy = vy + blow; }
        event lowest: der(y) rising => { record; }
    }
}

fn forces_are_accurate_everywhere(solver: Solver<impl Method>) {
    let (model, start) = declared::<Struck>();
    let run = solver.solve(&model, start, 0.0..3.0).unwrap();
    let between = (0..300).map(|k| run.at(f64::from(k) / 100.0).unwrap());
    let at_events = run.events().iter().map(|event| *event.state());
    for StruckState { x, y, vx, vy, tension } in
        run.states().iter().copied().chain(between).chain(at_events)
    {
        assert_near(x * x + y * y, 1.0, 3e-8);
        assert_near(x * vx + y * vy, 0.0, 2e-7);
        assert_near(tension, tension_at(y), 1e-4);
        assert_near(tension, vx * vx + vy * vy - 9.81 * y, 2e-6);
    }
    let lowest = run.events().iter().find(|event| event.name() == "lowest").unwrap();
    assert_near(lowest.state().x, 0.0, 1e-7);
}

fn an_axle_follows_the_road(solver: Solver<impl Method>) {
    let (model, start) = declared::<Caraxis>();
    let end = solver.rtol(1e-7).atol(1e-7).solve_end(&model, start, Caraxis::CASE.span).unwrap();
    assert!(Caraxis::CASE.error(end.as_slice()) < 1e-4);
}

#[test]
fn the_rod_takes_the_radial_part_of_a_blow() {
    let (model, start) = (Struck { blow: -2.0 }, Struck::default().initial_state());
    let run = Solver::new().rtol(1e-9).atol(1e-9).solve(&model, start, 0.0..0.9).unwrap();
    let (after, speed) = (run.events()[0].state(), (2.0 * 9.81 * 0.8_f64).sqrt() + 2.0);
    assert!(
        largest_difference(after.as_slice(), &[1.0, 0.0, 0.0, -speed, speed * speed]) < 1e-6,
        "{after:?}"
    );
}

#[test]
fn a_prescribed_motion_gives_the_force_behind_a_spring() {
    sp_system! {
        /// Index 5: the force acts on one mass, and the other is to follow a path.
        struct Flat {
            state near, far, near_speed = 0.75, far_speed = 1;
            algebraic force;
            der(near) = near_speed;
            der(far) = far_speed;
            der(near_speed) = force - 4*(near - far);
            der(far_speed) = 4*(near - far);
            far = sin(t);
        }
    }
    let (model, start) = declared::<Flat>();
    assert_says(&model.equations_text(), "differentiated 4 times: far = sin(t)");
    let end = Solver::new().solve_end(&model, start, 0.0..50.0).unwrap();
    assert_near(end.force, -1.75 * 50f64.sin(), 1e-6);
}

#[test]
fn constraints_on_positions_and_on_speeds_may_both_be_written() {
    sp_system! {
        /// After Gear, Gupta and Leimkuhler. The second multiplier is zero.
        struct Stabilised {
            state x = 0.6, y = 0.8, vx, vy;
            algebraic tension, slip;
            der(x) = vx + slip * x;
            der(y) = vy + slip * y;
            der(vx) = -tension * x;
            der(vy) = -tension * y - 9.81;
            x^2 + y^2 = 1;
            x * vx + y * vy = 0;
        }
    }
    let (model, start) = declared::<Stabilised>();
    let end = Solver::new().rtol(1e-9).atol(1e-9).solve_end(&model, start, 0.0..100.0).unwrap();
    assert!(Pendulum::CASE.error(&end.as_slice()[..5]) < 1e-7 && end.slip.abs() < 1e-9, "{end:?}");
}

#[test]
fn a_long_chain_keeps_its_links_and_its_energy() {
    sp_system! {
        struct Chain {
            const N = 30;
            state x[N] = |i| i + 1, y[N], vx[N], vy[N];
            algebraic pull[N];
            let dx[N] = |i| x[i] - if i == 0 { 0 } else { x[i - 1] };
            let dy[N] = |i| y[i] - if i == 0 { 0 } else { y[i - 1] };
            output energy = sum(i in 0..N, (vx[i]^2 + vy[i]^2)/2 + y[i]);
            for i in 0..N {
                der(x[i]) = vx[i];
                der(y[i]) = vy[i];
                der(vx[i]) = -pull[i] * dx[i] + if i + 1 < N { pull[i + 1] * dx[i + 1] } else { 0 };
                der(vy[i]) = -pull[i] * dy[i] + if i + 1 < N { pull[i + 1] * dy[i + 1] } else { 0 } - 1;
                dx[i]^2 + dy[i]^2 = 1;
            }
        }
    }
    let (model, start) = declared::<Chain>();
    let end = Solver::new().solve_end(&model, start, 0.0..4.0).unwrap();
    assert!(end.y[29] < -7.0);
    assert_near(model.outputs(4.0, &end).energy, 0.0, 1e-5);
    assert_near((end.x[10] - end.x[9]).hypot(end.y[10] - end.y[9]), 1.0, 1e-8);
}

#[test]
fn batches_plots_and_steady_states_see_only_the_declared_variables() {
    let (solver, start) =
        (Solver::new().rtol(1e-9).atol(1e-9), Pendulum::default().initial_state());
    // A pendulum that is twice as heavy swings alike.
    let (models, mut states) =
        ([1.0, 2.0].map(|mass| Pendulum { mass, ..Default::default() }), [start; 2]);
    solver.advance_batch(&models, &mut states, &mut [0.0; 2], 0.0..100.0).unwrap();
    states[1].tension /= 2.0;
    assert!(states.iter().all(|state| Pendulum::CASE.error(state.as_slice()) < 1e-7));

    sp_system! {
        struct Damped {
            state x = 1, y, vx, vy;
            algebraic tension;
            der(x) = vx;
            der(y) = vy;
            (2 + x) * der(vx) = -tension * x - vx;
            (2 + x) * der(vy) = -tension * y - vy - 1;
            x^2 + y^2 = 1;
        }
    }
    let (model, start) = declared::<Damped>();
    let rest = Solver::new().steady_state(&model, start).unwrap();
    assert!(largest_difference(rest.as_slice(), &[0.0, -1.0, 0.0, 0.0, 1.0]) < 1e-6, "{rest:?}");
    let run = Solver::new().solve(&model, start, 0.0..5.0).unwrap();
    assert_eq!(model.variable_names(), ["x", "y", "vx", "vy", "tension"]);
    assert_says(&run.time_plot(&[]).unwrap().to_svg().unwrap(), "tension");
}

#[test]
fn single_precision_serves() {
    sp_system! {
        #[precision(f32)]
        struct Narrow {
            state x = 0.6, y = 0.8, vx, vy;
            algebraic tension;
            der(x) = vx;
            der(y) = vy;
            der(vx) = -tension * x;
            der(vy) = -tension * y - 9.81;
            x^2 + y^2 = 1;
        }
    }
    let (model, start) = declared::<Narrow>();
    let end = Solver::new().solve_end(&model, start, 0.0..3.0).unwrap();
    assert_near(end.tension.into(), tension_at(end.y.into()), 0.05);
}

#[test]
fn what_cannot_take_such_a_model_says_so() {
    let (model, start) = declared::<Pendulum>();
    let (solver, words) = (Solver::new(), "index 1 at most");
    assert_refused(solver.advise(&model, start, 0.0..1.0), ErrorKind::Unsuitable, words);
    assert_refused(
        stiff::time_scales::TimeScales::new(&model, 0.0, &start),
        ErrorKind::Unsuitable,
        words,
    );
    assert_refused(
        solver.method(Tsit5).solve_end(&model, start, 0.0..1.0),
        ErrorKind::Unsuitable,
        "tension",
    );
}
