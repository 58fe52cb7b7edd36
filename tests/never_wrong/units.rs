//! With the default options, no choice of units changes the accuracy.

use crate::calls::{assert_ends_at, steps, within};
use crate::common::under_every_method;
use stiff::prelude::*;

under_every_method!(with defaults: small_amounts_are_accurate, constraints_follow_the_units);

fn small_amounts_are_accurate(solver: Solver<impl Method>) {
    sp_system! {
        struct Pairing { param unit = 1; state a = unit, b; der(a) = -10/unit*a^2; der(b) = 10/unit*a^2 - b; }
    }
    let usual = steps(&solver, &Pairing { unit: 1.0 }, 10.0);
    for unit in [1e-12, 1e15] {
        assert_ends_at(&solver, &Pairing { unit }, 10.0, &[within(unit / 101.0, 1e-6)]);
        assert!(steps(&solver, &Pairing { unit }, 10.0).abs_diff(usual) <= usual / 10);
    }
}

/// Each variable has a unit of its own, starts from zero or from a poor guess, and one is only rounding.
fn constraints_follow_the_units(solver: Solver<impl Method>) {
    sp_system! {
        struct Mixed {
            param first = 1, second = 1;
            state x;
            algebraic z = 1, balance;
            der(x) = first*(z/second);
            z/second + (z/second)^3 = sin(t) + sin(t)^3;
            balance = (x + first)*0.1*3 - 0.3*x - 0.3*first;
        }
    }
    for (first, second) in [(1.0, 1.0), (1e-15, 1e9), (1e12, 1e-9)] {
        let end = [within(first * (1.0 - 2f64.cos()), 1e-6), within(second * 2f64.sin(), 1e-6)];
        assert_ends_at(&solver, &Mixed { first, second }, 2.0, &end);
    }
}

#[test]
fn explicit_settings_keep_their_meaning() {
    sp_system! { struct Tiny { state x = 1e-15, v; der(x) = v; der(v) = -x; } }
    sp_system! { struct Scaled { #[scale(1)] state x = 1e-15, v; der(x) = v; der(v) = -x; } }
    assert!(steps(&Solver::new(), &Tiny {}, 1e3) > 300);
    assert!(steps(&Solver::new().atol(1e-9), &Tiny {}, 1e3) < 20);
    assert!(steps(&Solver::new(), &Scaled {}, 1e3) < 20);
}

/// Each link is 1e-8 of the one before it, and `idle` and `bound` stay zero.
#[test]
fn species_that_stay_zero_do_not_drown_a_cascade() {
    sp_system! {
        struct Cascade {
            param k = 1e-8;
            state a, b, c, d, e, f, idle, bound;
            reaction 0 -> a, 1;
            reaction a <-> b, k, 1;
            reaction b <-> c, k, 1;
            reaction c <-> d, k, 1;
            reaction d <-> e, k, 1;
            reaction e <-> f, k, 1;
            reaction idle + b <-> bound, 1, 1;
            reaction idle + d <-> bound, 1, 1;
            reaction idle + f <-> bound, 1, 1;
        }
    }
    let model = Cascade::default();
    let run = Solver::new().solve(&model, model.initial_state(), 0.0..10.0).unwrap();
    // A ramp through five lags is t - 5 + exp(-t) Σ (5 - j) t^j / j!, over j < 5.
    let last = 1e-40 * (5.0 + 945.0 * (-10.0_f64).exp());
    assert!((run.last().f / last - 1.0).abs() < 1e-6);
    assert_eq!(run.stats().pivoted_factorisations, 0);
}
