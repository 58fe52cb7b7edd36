//! Charges, loops of capacitors, and sources that jump.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use stiff::prelude::*;
use stiff_problems::{Benchmark, Pump};

under_every_method!(a_step_shares_its_charge_out, charge_is_conserved, a_pump_turns_its_corners);

fn a_step_shares_its_charge_out(solver: Solver<impl Method>) {
    sp_system! {
        struct Divider {
            state upper, lower, clock;
            algebraic current;
            der(clock) = 1;
            1e-6 * der(upper) = current;
            3e-6 * der(lower) = current - 4e-6 * lower;
            upper + lower = if t < 1 { 0 } else { 4 } + if clock < 2 { 0 } else { 8 };
        }
    }
    let (model, start) = declared::<Divider>();
    let run = solver.solve(&model, start, 0.0..3.0).unwrap();
    assert_near(run.at(1.5).unwrap().lower, (-0.5_f64).exp(), 1e-7);
    let lower = (-2.0_f64).exp() + 2.0 * (-1.0_f64).exp();
    assert_near(run.last().lower, lower, 1e-6);
    assert_near(run.last().current, 1e-6 * lower, 1e-11);
}

fn charge_is_conserved(solver: Solver<impl Method>) {
    sp_system! {
        /// Two capacitors whose charges are not linear, with a coil between them.
        struct Sloshing {
            state a = 2, b, current;
            fn charge(v) = sinh(v);
            der(charge(a)) = -current;
            der(charge(b) + b) = current;
            der(current) = a - b;
        }
    }
    let (model, start) = declared::<Sloshing>();
    assert_says(&model.equations_text(), "integrated as a charge: sinh(a)");
    // The error of each step is at the tolerance, but that of the charge does not add up.
    let end = solver.rtol(1e-5).atol(1e-5).solve_end(&model, start, 0.0..300.0).unwrap();
    assert_near(end.a.sinh() + end.b.sinh() + end.b, 2f64.sinh(), 5e-5);
}

fn a_pump_turns_its_corners(solver: Solver<impl Method>) {
    let (model, start) = declared::<Pump>();
    let end = solver.rtol(1e-5).atol(1e-9).solve_end(&model, start, Pump::CASE.span).unwrap();
    assert!(Pump::CASE.error(end.as_slice()) < 1e-3, "{end:?}");
}

#[test]
fn a_floating_capacitor_may_be_nonlinear() {
    sp_system! {
        struct Floating {
            state a = 1.5, b = -0.5;
            let through = (1 + (a - b)^2) * (der(a) - der(b));
            through + a/3 = 0;
            -through + b = 0;
        }
    }
    let (model, start) = declared::<Floating>();
    let end = Solver::new().rtol(1e-9).solve_end(&model, start, 0.0..4.0).unwrap();
    // With `v = a - b`, `(1 + v²) v' = -v/4`.
    let v = end.a - end.b;
    assert_near(v.ln() + v * v / 2.0, 2f64.ln() + 1.0, 1e-8);
    assert_near(end.a, -3.0 * end.b, 1e-9);
}

#[test]
fn a_source_across_a_floating_capacitor_has_index_two_only_in_fact() {
    sp_system! {
        struct Bridged {
            param c = 2, r = 3;
            state a, b;
            algebraic source;
            c * der(a - b) + a/r = source;
            c * der(b - a) + b/r = -source;
            a - b = sin(t);
        }
    }
    let (model, start) = declared::<Bridged>();
    let end = Solver::new().rtol(1e-9).solve_end(&model, start, 0.0..5.0).unwrap();
    assert_near(end.source, 2.0 * 5f64.cos() + 5f64.sin() / 6.0, 1e-8);
}

#[test]
fn coils_in_series_share_their_current() {
    sp_system! {
        struct Coils {
            state first, second;
            algebraic middle, diode;
            2 * der(first) = 1 - middle;
            3 * der(second) = middle - diode;
            first = second;
            exp(diode) - 1 = second;
        }
    }
    let (model, start) = declared::<Coils>();
    let end = Solver::new().rtol(1e-9).solve_end(&model, start, 0.0..2.0).unwrap();
    assert_near(end.middle, 1.0 - 0.4 * (1.0 - end.first.ln_1p()), 1e-8);
}
