//! Poles and the edges of domains.

use crate::calls::{assert_ends_at, by_every_call, tight, within};
use crate::common::{assert_near, under_every_method};
use std::f64::consts::PI;
use stiff::ErrorKind;
use stiff::prelude::*;

under_every_method!(with defaults:
    a_titration_stays_positive,
    a_drained_level_rests,
    a_real_power_starts_from_zero,
    a_flow_reverses_through_zero,
    a_removable_singularity_passes,
    a_pole_is_not_stepped_over,
);

fn a_titration_stays_positive(solver: Solver<impl Method>) {
    sp_system! { struct Titration { algebraic h = 0.1; h + 0.01*t = 0.1 + 1e-14/h; } }
    assert_ends_at(&solver, &Titration {}, 20.0, &[within(1e-13, 1e-6)]);
    assert_ends_at(&solver.atol(1e-9), &Titration {}, 20.0, &[(1e-13, 1e-14)]);
}

fn a_drained_level_rests(solver: Solver<impl Method>) {
    sp_system! { struct Marked { #[nonnegative] state h = 1; der(h) = -sqrt(h); } }
    sp_system! { struct Plain { param leak = 0; state h = 1; der(h) = -sqrt(h) - leak; } }
    assert_ends_at(&solver, &Marked {}, 10.0, &[(0.0, 1e-9)]);
    assert_ends_at(&solver, &Plain { leak: 0.0 }, 10.0, &[(0.0, 1e-8)]);
    // With a leak it really leaves the domain, at `2 - 2 ln 2`.
    for (_, outcome) in by_every_call(&solver, &Plain { leak: 1.0 }, 10.0) {
        let error = outcome.unwrap_err();
        assert_eq!((error.kind(), error.name()), (ErrorKind::NotFinite, Some("h")));
        assert_near(error.time().unwrap(), 2.0 - 2.0 * 2f64.ln(), 1e-4);
    }
}

/// `b = t³/3` is so flat at first that a step's polynomial dips below zero.
fn a_real_power_starts_from_zero(solver: Solver<impl Method>) {
    sp_system! {
        struct Cascade {
            param hill = 1.03;
            state c, b, a, idle, source = 1;
            der(c) = b^hill + idle^hill;
            der(b) = a^2;
            der(a) = source;
            der(source) = 0;
            der(idle) = 0.1*3*a - 0.3*a - 1e3*idle;
        }
    }
    let area = 3f64.powf(-1.03) / 4.09 * 2f64.powf(4.09);
    assert_ends_at(&solver, &Cascade::default(), 2.0, &[within(area, 1e-6)]);
}

fn a_flow_reverses_through_zero(solver: Solver<impl Method>) {
    sp_system! { struct Pipe { state x; algebraic q = 1; q*abs(q) = cos(t); der(x) = q^2; } }
    assert_ends_at(&solver, &Pipe {}, 2.0 * PI, &[within(4.0, 1e-6), within(1.0, 1e-6)]);
    assert_ends_at(&tight(&solver), &Pipe {}, 2.0 * PI, &[within(4.0, 1e-10)]);
}

/// The pressure `p = cos t` is a variable here, so no time in the constraint carries the flow through zero.
#[test]
fn a_flow_reverses_under_a_pressure_of_the_state() {
    sp_system! {
        struct Surge { state x, p = 1, w; algebraic q = 1; q*abs(q) = p; der(x) = q^2; der(p) = w; der(w) = -p; }
    }
    assert_ends_at(&Solver::new(), &Surge {}, 2.0 * PI, &[within(4.0, 1e-6)]);
    assert_ends_at(&Solver::new().method(Rodas5P), &Surge {}, 2.0 * PI, &[within(4.0, 1e-6)]);
    assert_ends_at(&Solver::new().method(Bdf), &Surge {}, 2.0 * PI, &[within(4.0, 1e-6)]);
}

/// Hodgkin and Huxley's rate, less its even part, is `(v + 40) / 20`.
fn a_removable_singularity_passes(solver: Solver<impl Method>) {
    sp_system! {
        struct Gate {
            state m, v = -65;
            let x = (v + 40)/10;
            der(m) = 0.1*(v + 40)/(1 - exp(-x)) - x/2/tanh(x/2);
            der(v) = 70*sin(t);
        }
    }
    let m = (45.0 * 20.0 - 70.0 * 20f64.sin()) / 20.0;
    assert_ends_at(&solver, &Gate {}, 20.0, &[within(m, 1e-6)]);
}

fn a_pole_is_not_stepped_over(solver: Solver<impl Method>) {
    sp_system! { struct Faint { state y = 1, x; der(y) = 1e-9/(x - 5)^2; der(x) = 1; } }
    for (call, outcome) in by_every_call(&solver, &Faint {}, 10.0) {
        assert_near(outcome.expect_err(call).time().unwrap(), 5.0, 1e-4);
    }
}

#[test]
fn a_pole_within_the_tolerance_is_not_stepped_over() {
    sp_system! { struct Collapse { state y = 1; der(y) = -1/y; } }
    for (call, outcome) in by_every_call(&Solver::new().atol(0.01), &Collapse {}, 1.0) {
        assert_near(outcome.expect_err(call).time().unwrap(), 0.5, 0.01);
    }
}

/// Long after both have decayed, their sum is noise of either sign.
#[test]
fn a_ratio_of_vanishing_amounts_goes_on() {
    sp_system! { struct Shares { state x = 1, y = 1; der(x) = -x*(1 + x/(x + y)); der(y) = -2*y; } }
    assert_ends_at(&Solver::new(), &Shares {}, 300.0, &[(0.0, 1e-9); 2]);
    assert_ends_at(&Solver::new().method(Bdf), &Shares {}, 300.0, &[(0.0, 1e-9); 2]);
}

#[test]
fn a_branch_that_guards_a_logarithm_is_left() {
    sp_system! {
        struct Entropy { state s, x = 1; der(s) = if x > 0 { -x*ln(x) } else { 0 }; der(x) = -1; }
    }
    assert_ends_at(&Solver::new(), &Entropy {}, 3.0, &[within(0.25, 1e-6)]);
}
