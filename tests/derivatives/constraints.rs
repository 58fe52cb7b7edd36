//! Derivatives of models of a higher index, and with varying masses.

use crate::agreement::{agree, solver};
use crate::common::{assert_near, assert_refused, declared};
use stiff::prelude::*;
use stiff::{ErrorKind, Wrt};

sp_system! {
    struct Pendulum {
        param gravity = 9.81, length = 1.2, angle = 0.7, wall = -9, bounce = 0.8, push = 0;
        state x = length * sin(angle), y = -length * cos(angle), vx = push, vy;
        algebraic tension;
        der(x) = vx; der(y) = vy;
        der(vx) = -tension * x;
        der(vy) = -tension * y - gravity;
        x^2 + y^2 = length^2;
        event hit: x - wall falling => { vx = -bounce * vx; }
        output upwards = der(vy);
    }
}

#[test]
fn a_pendulum_that_starts_off_its_constraint_and_hits_a_wall() {
    agree!(Pendulum::default(), [gravity, length, angle, push], 0.0..3.0, [0.0, 1.0, 3.0], 1e-6);
    agree!(
        Pendulum { wall: -0.3, push: 0.05, ..Pendulum::default() },
        [gravity, length, wall, bounce, push],
        0.0..2.0,
        [1.0, 2.0],
        1e-6
    );
}

#[test]
fn a_long_swing_keeps_the_derivative_of_its_constraint() {
    let (model, start) = declared::<Pendulum>();
    let run = Solver::new()
        .solve_sensitivities(&model, start, 0.0..100.0, &[Wrt::ParameterAndStart("length")])
        .unwrap();
    let (end, slopes) = (run.solution().last(), run.last()[0]);
    assert_near(end.x * slopes.x + end.y * slopes.y, model.length, 1e-4);
}

#[test]
fn a_source_that_jumps_across_a_loop_of_capacitors() {
    sp_system! {
        struct Loop {
            param c1 = 1, c2 = 2, leak = 0.5, onset = 0.4, volts = 1.5;
            state v1, v2; algebraic i;
            c1 * der(v1) = i;
            c2 * der(v2) = i - leak * v2;
            v1 + v2 = sin(t) + if t > onset { volts } else { 0 };
        }
    }
    agree!(Loop::default(), [c1, c2, leak, onset, volts], 0.0..2.0, [0.2, 1.0, 2.0], 1e-6);
    agree!(Loop { volts: 0.0, ..Loop::default() }, [c1, volts], 0.0..2.0, [1.0], 1e-6);
}

#[test]
fn a_charge_and_a_varying_mass() {
    sp_system! {
        struct Varactor {
            param c = 0.5, bend = 0.3, kick = 0.2;
            state v = 0.1, w = 1;
            der(c * v + bend * v^3) = cos(t) - v;
            (1 + bend * w^2) * der(w) = v - w;
            event again: every(0.7) => { v = v + kick; }
            output current = der(v);
        }
    }
    agree!(Varactor::default(), [c, bend, kick], 0.0..2.0, [0.5, 2.0], 1e-6);
}

#[test]
fn a_constraint_that_only_a_sum_of_equations_shows() {
    sp_system! {
        struct Floating {
            param c = 2, r = 3, ratio = 1.5;
            state a = 1, b = 0.2;
            c * (der(a) - der(b)) = sin(t) - a;
            ratio * c * (der(b) - der(a)) = -b / r;
        }
    }
    agree!(Floating::default(), [c, r, ratio], 0.0..2.0, [0.0, 0.5, 2.0], 1e-6);
}

#[test]
fn an_epsilon_of_zero() {
    sp_system! {
        struct Lag { epsilon eps = 0; slow y = 1; fast z = 1; der(y) = -z; eps * der(z) = y - z; }
    }
    let ((model, start), wrt) = (declared::<Lag>(), [Wrt::Parameter("eps")]);
    let outcome =
        solver().solve_sensitivities(&model, LagState { z: 0.0, ..start }, 0.0..1.0, &wrt);
    assert_refused(outcome, ErrorKind::Unsuitable, "would miss the layer");
    // y = exp(-(1 + ε) t) (1 + O(ε²)).
    let run = solver().solve_sensitivities(&model, start, 0.0..1.0, &wrt).unwrap();
    assert_near(run.last()[0].y, -(-1.0_f64).exp(), 1e-8);
}
