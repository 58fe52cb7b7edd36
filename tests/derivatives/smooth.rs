//! Derivatives of smooth models, and of the last state.

use crate::agreement::{agree, solver};
use crate::common::{assert_near, assert_refused, assert_says, declared};
use std::panic::{RefUnwindSafe, UnwindSafe};
use stiff::prelude::*;
use stiff::{ErrorKind, Wrt};
use stiff_problems::{Rober, Transamp};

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

fn share(a: f64, b: f64) -> f64 {
    a / a.hypot(b)
}

fn other_share(a: f64, b: f64) -> f64 {
    share(b, a)
}

#[test]
fn every_kind_of_function_forwards_and_backwards_in_time() {
    sp_system! {
        struct Functions {
            param a = 0.7, b = 1.3, n = 2.5, lag = 0.2;
            table inflow = [(0, 1), (0.7, 2), (3, 0.5)];
            table response = [(0, 0), (0.6, 1), (2, 1.5)];
            extern fn bend(a, b) = f64::hypot, derivative = (share, other_share);
            state x = a / 2, y = 1, z;
            der(x) = inflow(t - lag) - x^n / (b^n + x^n) - 0.3 * bend(x, a);
            der(y) = sin(a * t) - y * tanh(b * x) + hypot(x, b) * exp(-y^2) - response(b * x);
            der(z) = atan2(y, x + a) + sqrt(x + b) - ln(1 + z^2) - z;
            output mixed = a * x * t + y / b;
        }
    }
    agree!(Functions::default(), [a, b, n, lag], 0.0..2.0, [0.0, 0.5, 1.1, 2.0], 1e-6);
    agree!(Functions::default(), [a, b, n, lag], 1.0..0.8, [0.95, 0.8], 1e-6);
}

#[test]
fn a_long_sum_stays_apart() {
    sp_system! {
        struct Pool {
            const N = 40;
            param gain = 3, loss = 0.5;
            state u[N] = |i| 1 + i / N;
            let mean = sum(j in 0..N, u[j]^2) / N;
            for i in 0..N { der(u[i]) = gain / mean - loss * (1 + i) * u[i]; }
        }
    }
    agree!(Pool::default(), [gain, loss], 0.0..1.0, [0.3, 1.0], 1e-6);
}

#[test]
fn a_branch_that_is_not_taken_and_a_root_of_zero_add_nothing() {
    sp_system! {
        struct Guarded {
            param k = 2, n = 0.5;
            state x = 1, empty, y;
            der(x) = -k * x;
            der(empty) = -empty^n;
            der(y) = sqrt(empty) + if x > 5 { ln(x - 5) / empty } else { x };
        }
    }
    let (model, start) = declared::<Guarded>();
    let last = solver()
        .solve_sensitivities(&model, start, 0.0..1.0, &[Wrt::Parameter("k"), Wrt::Parameter("n")])
        .unwrap()
        .last();
    assert_near(last[0].y, (3.0 * (-2.0_f64).exp() - 1.0) / 4.0, 1e-8);
    assert_eq!(last[1].as_slice(), [0.0; 3]);
}

#[test]
fn an_infinite_derivative_is_an_error() {
    sp_system! { struct Root { param p = 0; state y = 1; der(y) = sqrt(p) - y; } }
    let (model, start) = declared::<Root>();
    let outcome = solver().solve_sensitivities(&model, start, 0.0..1.0, &[Wrt::Parameter("p")]);
    assert_refused(outcome, ErrorKind::NotFinite, "the derivative of `y` grows without bound");
    let outcome = solver().solve_gradient(
        &model,
        start,
        0.0..1.0,
        &[1.0],
        &[Wrt::Parameter("p"); 40],
        |_, _, _| 0.0,
    );
    assert_refused(outcome, ErrorKind::NotFinite, "the derivative of `y` grows without bound");
}

#[test]
fn an_empty_span_no_directions_and_a_failure() {
    sp_system! { struct Blowup { param k = 1; state y = k; der(y) = k * y^2; } }
    let ((model, start), wrt) = (declared::<Blowup>(), [Wrt::ParameterAndStart("k")]);
    assert_eq!(
        solver().solve_sensitivities(&model, start, 1.0..1.0, &wrt).unwrap().last()[0].y,
        1.0
    );
    assert!(
        solver()
            .solve_sensitivities(&model, start, 0.0..0.5, &[])
            .unwrap()
            .at(0.2)
            .unwrap()
            .is_empty()
    );
    // y = k / (1 - k² t).
    let failure = solver().solve_sensitivities(&model, start, 0.0..2.0, &wrt).unwrap_err();
    assert_near(failure.error().time().unwrap(), 1.0, 1e-6);
    assert_near(failure.partial().at(0.5).unwrap()[0].y, 6.0, 1e-7);
    assert_refused(failure.partial().at(1.5), ErrorKind::InvalidInput, "outside");
}

#[test]
fn a_result_is_shared_between_threads_and_survives_a_panic() {
    fn shared<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(value: T) -> T {
        value
    }
    let (model, start) = declared::<Rober>();
    let wrt = [Wrt::Start("a")];
    let run = shared(solver().solve_sensitivities(&model, start, 0.0..1.0, &wrt).unwrap());
    let slopes = std::thread::scope(|scope| scope.spawn(|| run.at(1.0).unwrap()).join().unwrap());
    // The total is conserved, so it follows the start.
    assert!((slopes[0].as_slice().iter().sum::<f64>() - 1.0).abs() < 1e-9);
}
