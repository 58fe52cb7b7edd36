//! Steady states.

use crate::common::{assert_near, assert_says, declared};
use stiff::prelude::*;

#[test]
fn conservation_laws_keep_their_totals() {
    sp_system! {
        struct Binding {
            param on = 1e6, off = 1e5, slow = 1e-4;
            state e = 1, s = 2, bound, hidden;
            reaction e + s <-> bound, on, off;
            reaction bound <-> hidden, slow, slow;
        }
    }
    let (model, start) = declared::<Binding>();
    let rest = Solver::new().rtol(1e-8).steady_state(&model, start).unwrap();
    // With x = bound = hidden, (1 - 2x)(2 - 2x) = x/10.
    let x = (6.1 - (6.1f64 * 6.1 - 32.0).sqrt()) / 8.0;
    assert_near(rest.hidden, x, 1e-7);
    assert_near(rest.e + rest.bound + rest.hidden, 1.0, 1e-9);
}

#[test]
fn the_start_picks_the_state_and_slow_approaches_end() {
    sp_system! { struct Bistable { slow y; algebraic w; der(y) = 1e-9 * w; w = y - y^3; } }
    for (from, to) in [(1e-3, 1.0), (-5.0, -1.0)] {
        let rest =
            Solver::new().steady_state(&Bistable {}, BistableState { y: from, w: 0.0 }).unwrap();
        assert_near(rest.y, to, 1e-6);
    }
    let (model, start) = declared::<stiff_problems::Rober>();
    assert_near(Solver::new().steady_state(&model, start).unwrap().c, 1.0, 1e-6);
}

#[test]
fn a_short_newton_step_is_not_enough() {
    sp_system! { struct Steep { state s; der(s) = 2 - s/(1e-10 + s) - s; } }
    sp_system! { struct Logistic { state y = 1e-12; der(y) = y * (1 - y); } }
    sp_system! { struct Noisy { state y = 1; der(y) = 1.1 - exp(y) - 0.1; } }
    let solver = Solver::new();
    assert_near(solver.steady_state(&Steep {}, SteepState { s: 0.0 }).unwrap().s, 1.0, 1e-6);
    assert_near(
        solver.steady_state(&Logistic {}, LogisticState { y: 1e-12 }).unwrap().y,
        1.0,
        1e-6,
    );
    assert_near(solver.steady_state(&Noisy {}, NoisyState { y: 1.0 }).unwrap().y, 0.0, 1e-9);
}

#[test]
fn a_model_that_never_rests_is_an_error() {
    sp_system! { struct Restless { param spring = 1; state x = 1, v = 1; der(x) = v; der(v) = -spring * x; } }
    sp_system! { struct Forced { state x; der(x) = sin(t) - x; } }
    let solver = Solver::new().max_steps(500);
    for model in [Restless { spring: 1.0 }, Restless { spring: 0.0 }] {
        assert_says(
            &solver.steady_state(&model, model.initial_state()).unwrap_err(),
            "no steady state",
        );
    }
    assert_says(
        &solver.steady_state(&Forced {}, ForcedState { x: 0.0 }).unwrap_err(),
        "dependence on t",
    );
}
