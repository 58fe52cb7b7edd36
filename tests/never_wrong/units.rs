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
