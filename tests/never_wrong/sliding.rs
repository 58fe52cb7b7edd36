//! Switches onto which both sides push.

use crate::calls::{assert_ends_at, by_every_call, steps, tight};
use crate::common::{assert_refused, under_every_method};
use stiff::ErrorKind;
use stiff::prelude::*;

under_every_method!(with defaults:
    a_relay_holds_its_level,
    dry_friction_comes_to_rest,
    tanks_level_out,
    a_slide_ends_when_a_side_lets_go,
    a_slide_follows_a_curved_surface,
);

fn a_relay_holds_its_level(solver: Solver<impl Method>) {
    sp_system! { struct Relay { state x = 1; der(x) = 1/2 - sign(x); } }
    assert_ends_at(&solver, &Relay {}, 5.0, &[(0.0, 1e-12)]);
    assert!(steps(&solver, &Relay {}, 5.0) < 50);
}

fn dry_friction_comes_to_rest(solver: Solver<impl Method>) {
    sp_system! { struct Block { state x = 3.5, v; der(x) = v; der(v) = -x - 0.5*sign(v); } }
    assert_ends_at(&solver, &Block {}, 20.0, &[(-0.5, 1e-4), (0.0, 1e-9)]);
    assert_ends_at(&tight(&solver), &Block {}, 20.0, &[(-0.5, 1e-8), (0.0, 1e-12)]);
}

fn tanks_level_out(solver: Solver<impl Method>) {
    sp_system! {
        struct Tanks {
            state a = 2, b;
            let q = sign(a - b)*sqrt(abs(a - b));
            der(a) = -q;
            der(b) = q;
        }
    }
    assert_ends_at(&solver, &Tanks {}, 100.0, &[(1.0, 1e-5); 2]);
    assert_ends_at(&tight(&solver), &Tanks {}, 100.0, &[(1.0, 1e-9); 2]);
    assert!(steps(&solver, &Tanks {}, 100.0) < 500);
}

/// It sticks until the force passes one at `t = 1`; from then on `v = (t - 1)² / 2`.
fn a_slide_ends_when_a_side_lets_go(solver: Solver<impl Method>) {
    sp_system! {
        struct Pulled {
            state v;
            algebraic friction;
            der(v) = t - friction;
            friction = if v > 0 { 1 } else { -1 };
        }
    }
    assert_ends_at(&solver, &Pulled {}, 0.5, &[(0.0, 1e-12), (0.5, 1e-6)]);
    assert_ends_at(&solver, &Pulled {}, 3.0, &[(2.0, 1e-4), (1.0, 1e-6)]);
}

/// Both sides turn at the same rate, and push towards the unit circle.
fn a_slide_follows_a_curved_surface(solver: Solver<impl Method>) {
    sp_system! {
        struct Circle {
            state x = 2, y;
            let push = 0.3 - sign(x^2 + y^2 - 1);
            der(x) = push*x - y;
            der(y) = push*y + x;
        }
    }
    assert_ends_at(&solver, &Circle {}, 20.0, &[(20f64.cos(), 2e-4), (20f64.sin(), 2e-4)]);
}

#[test]
fn a_solution_with_cut_steps_interpolates_and_is_stored() {
    sp_system! { struct Block { state x = 3.5, v; der(x) = v; der(v) = -x - 0.5*sign(v); } }
    let solution = Solver::new().solve(&Block {}, Block {}.initial_state(), 0.0..20.0).unwrap();
    let stored: stiff::Solution<Block> =
        serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    // Each half swing is a cosine about the point at which the spring balances the friction.
    for (t, x) in [(3.0, 0.5 + 3.0 * 3f64.cos()), (4.0, -0.5 + 2.0 * 4f64.cos()), (15.0, -0.5)] {
        crate::common::assert_near(stored.at(t).unwrap().x, x, 1e-4);
    }
}

#[test]
fn independent_slides_go_on_together() {
    sp_system! {
        struct Two { state x = 1, y = 2; der(x) = 0.3 - sign(x); der(y) = 0.5*cos(t) - sign(y); }
    }
    assert_ends_at(&Solver::new(), &Two {}, 10.0, &[(0.0, 1e-12); 2]);
}

#[test]
fn sliding_on_two_coupled_surfaces_is_an_error() {
    sp_system! {
        struct Corner {
            state x = 1, y = 2, z;
            der(x) = -sign(x) + 0.2*sign(y);
            der(y) = -sign(y) + 0.2*sign(x);
            der(z) = sign(x)*sign(y);
        }
    }
    for (_, outcome) in by_every_call(&Solver::new(), &Corner {}, 10.0) {
        assert_refused(outcome, ErrorKind::Chattering, "two surfaces");
    }
}
