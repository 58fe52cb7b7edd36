//! Growth from values far below the tolerances.

use crate::calls::{assert_ends_at, by_every_call, steps, tight, within};
use crate::common::{assert_refused, under_every_method};
use stiff::ErrorKind;
use stiff::prelude::*;

under_every_method!(with defaults:
    a_seed_grows_however_small,
    a_prey_comes_back,
    radicals_ignite,
    a_small_offset_from_an_unstable_state_grows,
    stability_is_lost_late,
    an_oscillation_grows_out_of_rest,
);

fn a_seed_grows_however_small(solver: Solver<impl Method>) {
    sp_system! { struct Logistic { param seed = 1e-8; state x = seed; der(x) = x*(1 - x); } }
    for solver in [solver.clone(), solver.atol(1e-9)] {
        for seed in [1e-8, 1e-30] {
            assert_ends_at(&solver, &Logistic { seed }, 100.0, &[within(1.0, 1e-6)]);
            assert_ends_at(&solver, &Logistic { seed }, -seed.ln(), &[(0.5, 3e-4)]);
        }
        for seed in [0.0, 1.0] {
            assert_ends_at(&solver, &Logistic { seed }, 1e6, &[(seed, 0.0)]);
            assert!(steps(&solver, &Logistic { seed }, 1e6) < 20);
        }
    }
}

fn a_prey_comes_back(solver: Solver<impl Method>) {
    sp_system! {
        struct Predation {
            epsilon eps = 1e-3;
            slow y = 0.12;
            fast x = 0.9;
            eps*der(x) = x*(1 - x - y/(0.3 + x));
            der(y) = y*(x/(0.3 + x) - 0.4);
        }
    }
    // From tools/references/switches.py.
    assert_ends_at(&solver, &Predation { eps: 1e-3 }, 20.0, &[within(0.219911, 1e-6)]);
    for (_, outcome) in by_every_call(&solver.rtol(1e-4), &Predation { eps: 1e-5 }, 20.0) {
        assert_refused(outcome, ErrorKind::NotFinite, "logarithm");
    }
}

/// Branching chains: three radicals multiply in a cycle, fed by a trickle, until the fuel is gone.
fn radicals_ignite(solver: Solver<impl Method>) {
    sp_system! {
        struct Chain {
            state fuel = 1e-2, h, o, oh;
            let branching = 1e7*fuel*h, first = 1e8*fuel*o, second = 1e9*fuel*oh, start = 1e-12*fuel;
            der(fuel) = -branching - start;
            der(h) = start - branching + first + second - 1e4*h;
            der(o) = branching - first;
            der(oh) = branching + first - second;
        }
    }
    // The radicals pass the fuel's size by t = 3e-4, and then use up all of it.
    for rtol in [1e-2, 1e-3, 1e-6] {
        assert_ends_at(&solver.clone().rtol(rtol).atol(1e-9), &Chain {}, 1e-3, &[(0.0, 1e-4)]);
    }
}

fn a_small_offset_from_an_unstable_state_grows(solver: Solver<impl Method>) {
    sp_system! {
        struct Saddle { param offset = 1e-10; state x = 2 + offset, v; der(x) = v; der(v) = x - 2 - (x - 2)^3 - 1.5*v; }
    }
    for side in [-1.0, 1.0] {
        assert_ends_at(
            &solver,
            &Saddle { offset: side * 1e-10 },
            200.0,
            &[within(2.0 + side, 1e-6)],
        );
    }
    assert!(steps(&solver, &Saddle { offset: 0.0 }, 1e6) < 20);
}

/// The way in and the way out of a slow passage through a Hopf bifurcation are equally long.
fn stability_is_lost_late(solver: Solver<impl Method>) {
    sp_system! {
        struct Passage {
            epsilon eps = 1e-2;
            fast x = 0.1, y;
            slow a = -1;
            eps*der(x) = a*x - y;
            eps*der(y) = x + a*y;
            der(a) = 1;
        }
    }
    let end = [(0.1 * 200f64.cos(), 1e-4), (0.1 * 200f64.sin(), 1e-4)];
    assert_ends_at(&solver.rtol(1e-7).atol(1e-9), &Passage::default(), 2.0, &end);
}

/// The radius goes to one. `clock` keeps the steps too short for any pivot to change its sign.
fn an_oscillation_grows_out_of_rest(solver: Solver<impl Method>) {
    sp_system! {
        struct Hopf {
            param forcing = 0;
            state square, x = 1 + 1e-9, y = 1, clock;
            let a = x - 1, b = y - 1, gain = 0.1*(1 - a^2 - b^2);
            der(x) = gain*a - b;
            der(y) = a + gain*b;
            der(square) = a^2 + b^2 - square;
            der(clock) = forcing*cos(t/10);
        }
    }
    for forcing in [0.0, 1.0] {
        assert_ends_at(
            &solver.clone().rtol(1e-4).atol(1e-6),
            &Hopf { forcing },
            400.0,
            &[within(1.0, 1e-4)],
        );
    }
}

#[test]
fn a_moving_solution_on_an_unstable_branch_does_not_crawl() {
    sp_system! {
        struct Canard { state x, a = -1; der(x) = 1e6*a*x; der(a) = 1; }
    }
    assert_ends_at(&tight(&Solver::new()), &Canard {}, 100.0, &[(0.0, 0.0)]);
    assert!(steps(&Solver::new(), &Canard {}, 100.0) < 30);
    sp_system! { struct Ramp { state y; der(y) = 1e6*(y - t) + 1; } }
    assert_ends_at(&Solver::new(), &Ramp {}, 10.0, &[within(10.0, 1e-6)]);
    assert!(steps(&Solver::new(), &Ramp {}, 10.0) < 30);
}

/// Prothero and Robinson's equation with a positive rate: `y = sin t + offset exp(rate t)`.
#[test]
fn a_curved_unstable_branch_holds_only_a_start_that_is_on_it() {
    sp_system! {
        struct Curved { param rate = 1e6, offset = 0; state y = offset; der(y) = rate*(y - sin(t)) + cos(t); }
    }
    for rate in [1e3, 1e6, 1e9] {
        let model = Curved { rate, offset: 0.0 };
        assert_ends_at(&Solver::new(), &model, 2.0, &[within(2f64.sin(), 1e-6)]);
        assert!(steps(&Solver::new(), &model, 2.0) < 50);
    }
    let expected = 3e-5_f64.sin() + 1e-13 * 30f64.exp();
    let solver = Solver::new().atol(1e-9);
    assert_ends_at(&solver, &Curved { rate: 1e6, offset: 1e-13 }, 3e-5, &[(expected, 0.1)]);
}
