//! Sensitivities against closed forms and central differences.

use crate::common::{assert_near, assert_says, declared};
use stiff::Wrt;
use stiff::prelude::*;
use stiff_problems::{Rober, Transamp};

fn solver() -> Solver {
    Solver::new().rtol(1e-9).atol(1e-12)
}

#[test]
fn closed_forms_with_a_mass_and_a_constraint() {
    sp_system! {
        struct Decay {
            param k[2] = [2, 3], mass = 4;
            slow y = 5; algebraic w;
            mass * der(y) = -k[0] * y;
            w = k[1] * y^2;
        }
    }
    let (model, start) = declared::<Decay>();
    let wrt = [
        Wrt::Parameter("k[0]"),
        Wrt::Parameter("k[1]"),
        Wrt::Parameter("mass"),
        Wrt::Start("y"),
        Wrt::Start("w"),
    ];
    let run = solver().solve_sensitivities(&model, start, 0.0..2.0, &wrt).unwrap();
    for t in [0.0, 0.37, 2.0f64] {
        let y = 5.0 * (-t / 2.0).exp();
        for (index, expected) in
            [-t / 4.0 * y, 0.0, t / 8.0 * y, y / 5.0, 0.0].into_iter().enumerate()
        {
            let derivative = run.at(t).unwrap()[index];
            assert_near(derivative.y, expected, 1e-8);
            assert_near(
                derivative.w,
                6.0 * y * expected + if index == 1 { y * y } else { 0.0 },
                3e-7,
            );
        }
    }
    let stats = run.solution().stats();
    assert_eq!(stats.factorisations, stats.accepted_steps + stats.rejected_steps);
    assert_says(
        &solver().solve_sensitivities(&model, start, 0.0..1.0, &[Wrt::Parameter("k")]).unwrap_err(),
        "no parameter",
    );
}

/// Compares with central differences of another method's solutions, each from its own declared start.
macro_rules! compare {
    ($model:ty, $span:expr, $solver:expr, $($parameter:ident),*) => {{
        let (model, start) = declared::<$model>();
        let wrt = [$(Wrt::ParameterAndStart(stringify!($parameter))),*];
        let mut derivatives = $solver.solve_sensitivities(&model, start, $span, &wrt).unwrap().last().into_iter();
        $(
            let [above, below] = [1.0 + 1e-4, 1.0 - 1e-4].map(|factor| {
                let mut varied = model;
                varied.$parameter *= factor;
                $solver.method(Rodas5P).rtol(1e-11).solve_end(&varied, varied.initial_state(), $span).unwrap()
            });
            let derivative = derivatives.next().unwrap();
            for ((above, below), derivative) in above.as_slice().iter().zip(below.as_slice()).zip(derivative.as_slice()) {
                let scaled = (above - below) / 2e-4;
                assert_near(derivative * model.$parameter, scaled, 1e-5 * (scaled.abs() + above.abs()));
            }
        )*
    }};
}

#[test]
fn central_differences_on_rober_and_transamp() {
    compare!(Rober, 0.0..1e3, solver().atol(1e-16), k1, k2, k3);
    compare!(Transamp, 0.0..0.012, solver().atol(1e-10), ub, r1, c1, c2);
}

#[test]
fn central_differences_across_resets_and_switches() {
    sp_system! {
        struct Ball {
            param gravity = 2, restitution = 0.8, floor = 0.1;
            slow h = 1, v; algebraic energy;
            der(h) = v; der(v) = -gravity - 0.1*v*abs(v);
            energy = v^2/2 + gravity*h;
            event hit: h - floor falling => { v = -restitution * v; restitution = 0.9 * restitution; }
            event top: v falling => { record; }
        }
    }
    compare!(Ball, 0.0..2.9, solver(), gravity, restitution, floor);

    sp_system! {
        struct Doses {
            param period = 0.7, dose = 2, onset = 0.9, once = 1.1, full = 9;
            state y = 1, total;
            der(y) = -y + if t > onset { 1 } else { 0 };
            der(total) = y;
            event again: every(period) => { y = y + dose; }
            event halve: at(once) => { y = y / 2; }
            event done: total - full => { stop; }
        }
    }
    compare!(Doses, 0.0..2.5, solver(), period, dose, onset, once);
    compare!(Doses, 0.0..20.0, solver(), period, dose, onset, full);
}

#[test]
fn a_jump_that_no_event_announces_is_refused() {
    sp_system! { struct Gear { param level = 1; state y; der(y) = if y < level { 1 } else { 3 }; } }
    let (model, start) = declared::<Gear>();
    assert_says(
        &solver()
            .solve_sensitivities(&model, start, 0.0..2.0, &[Wrt::Parameter("level")])
            .unwrap_err(),
        "jump",
    );
}
