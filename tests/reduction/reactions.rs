//! Fast reactions, quasi-steady species, and written equations with terms in 1/ε.
//!
//! Limits, and their terms of first order, are from tools/references/fast_reactions.py.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::{explicit, implicit};
use stiff::prelude::*;

/// The landing, the limit at `end`, and its slope in epsilon.
pub fn check<M: stiff::Reducible, const N: usize>(
    with: impl Fn(f64) -> M,
    end: f64,
    [landing, limit, slope]: [[f64; N]; 3],
) {
    let (model, close) = (with(1e-4), |state: M::State, truth: &[f64], bound: f64| {
        assert!(largest_difference(state.as_slice(), truth) < bound, "{state:?} is not {truth:?}");
    });
    let (start, solver) = (model.initial_state(), implicit().rtol(1e-11).atol(1e-13));
    close(model.reduced().project(0.0, &start).unwrap(), &landing, 1e-10);
    close(solver.solve_end(&model.reduced(), start, 0.0..end).unwrap(), &limit, 1e-9);
    let first: [f64; N] = std::array::from_fn(|i| limit[i] + 1e-4 * slope[i]);
    close(solver.solve_end(&model.reduced().order(1), start, 0.0..end).unwrap(), &first, 3e-8);
    close(solver.solve_end(&model, start, 0.0..end).unwrap(), &first, 3e-8);
    close(solver.solve_end(&with(0.0), start, 0.0..end).unwrap(), &limit, 1e-9);
}

sp_system! {
    struct Enzyme {
        epsilon eps = 1e-3;
        state s = 2, e = 1, c;
        reaction s + e <-> c, 1/eps, 0.5/eps;
        reaction c -> e, 1;
    }
}

const ENZYME: [[f64; 3]; 3] = [
    [1.2807764064, 0.2807764064, 0.7192235936],
    [0.7407638894, 0.4029775562, 0.5970224438],
    [0.6619788, 0.1482108, -0.1482108],
];

#[test]
fn an_enzyme_binds_fast() {
    check(|eps| Enzyme { eps }, 1.0, ENZYME);
    let (model, start) = declared::<Enzyme>();
    // The model itself is as written.
    assert_eq!(model.rhs(0.0, &start)[..], [-2e3, -2e3, 2e3]);
    assert_says(&model.equations_text(), "der(s) + der(c) = -c");
    let composite = implicit().solve_composite(&model, start, 0.0..1.0).unwrap();
    let full = implicit().solve(&model, start, 0.0..1.0).unwrap();
    for t in [1e-4, 1e-3, 1e-2, 1.0] {
        assert_near(composite.at(t).unwrap().s, full.at(t).unwrap().s, 2e-6);
    }
}

#[test]
fn written_equations_have_the_same_totals() {
    sp_system! {
        struct Written {
            epsilon eps = 1e-3;
            state s = 2, e = 1;
            fast c;
            der(s) = (c/2 - e*s)/eps;
            eps*der(e) = 0.5*c + eps*c - s*e;
            der(c) = s*e/eps - (1 + 1/(2*eps))*c;
        }
    }
    check(|eps| Written { eps }, 1.0, ENZYME);
}

sp_system! {
    /// With `speed = 1/ε`, and a dose that an event gives.
    struct Disposition {
        param speed = 1e4, dose = 0;
        state c, l = 5, r = 1;
        fast reaction l + r <-> c, speed, 0.1*speed;
        reaction l -> 0, 0.2;
        reaction 0 <-> r, 1, 1;
        reaction c -> 0, flux = c/2;
        output binding = speed*(r*l - c/10);
        event dosing: at(5) => { l = l + dose; }
    }
}

#[test]
fn a_marked_reaction_stands_for_an_epsilon_of_one() {
    let (model, start) = declared::<Disposition>();
    let (limit, slope) =
        ([1.0038780170, 0.1641214718, 0.6116676911], [0.1266592, 0.2677113, -0.2676304]);
    let first = [0, 1, 2].map(|i| limit[i] + 1e-4 * slope[i]);
    for (order, truth, bound) in [(0, limit, 1e-9), (1, first, 3e-8), (2, first, 3e-8)] {
        let end = implicit().solve_end(&model.reduced().order(order), start, 0.0..4.0).unwrap();
        assert!(largest_difference(end.as_slice(), &truth) < bound, "{end:?}");
    }
    assert_eq!(model.mass_matrix(), stiff::nalgebra::DMatrix::identity(3, 3));
    assert_says(&model.equations_text(), "der(l) + der(c) =");

    let dosed = Disposition { dose: 3.0, speed: 1e7 };
    let full = implicit().solve(&dosed, start, 0.0..8.0).unwrap();
    let slow = explicit().solve(&dosed.reduced(), start, 0.0..8.0).unwrap();
    assert!(largest_difference(slow.last().as_slice(), full.last().as_slice()) < 1e-6);
    assert_near(slow.outputs_at(8.0).unwrap().binding, full.outputs_at(8.0).unwrap().binding, 1e-4);
    assert!(implicit().trust(&dosed.reduced(), start, 0.0..8.0).unwrap().error() < 1e-5);
}

#[test]
fn a_cycle_needs_no_detailed_balance() {
    sp_system! {
        struct Cycle {
            epsilon eps = 1e-3;
            state a = 1, b, c;
            reaction a <-> b, 2/eps, 1/eps;
            reaction b <-> c, 3/eps, 1/eps;
            reaction c <-> a, 1/eps, 1/eps;
            reaction 2*a -> 0, 1;
        }
    }
    let limit = [2.0, 2.0, 4.0].map(|share| share / 13.0);
    check(
        |eps| Cycle { eps },
        5.0,
        [[0.25, 0.25, 0.5], limit, [-0.0313223, -0.0218549, -0.0366092]],
    );
}

#[test]
fn an_irreversible_reaction_turns_its_corner() {
    sp_system! {
        struct Corner {
            state a = 2, b = 1, c;
            fast reaction a + b -> c, 1e6;
            reaction a -> 0, 1;
            reaction 0 -> b, 1;
        }
    }
    let (model, start) = declared::<Corner>();
    let (run, corner) = (implicit().solve(&model.reduced(), start, 0.0..2.0).unwrap(), 2f64.ln());
    // The total `a - b` obeys `y' = -y - 1` while it is positive.
    assert!(
        largest_difference(
            run.at(0.5).unwrap().as_slice(),
            &[2.0 * (-0.5_f64).exp() - 1.0, 0.0, 1.5]
        ) < 1e-9
    );
    assert!(largest_difference(run.last().as_slice(), &[0.0, 2.0 - corner, 1.0 + corner]) < 1e-9);
    assert!(run.states().iter().all(|state| state.a * state.b == 0.0));
    let empty = implicit().solve_end(&model.reduced(), [0.0; 3].into(), 0.0..2.0).unwrap();
    assert_near(empty.b, 2.0, 1e-9);
}

#[test]
fn a_chain_feeds_a_reaction_that_runs_out() {
    sp_system! {
        struct Chain {
            state a = 1, b, c, d = 0.5, e;
            fast reaction a -> b, 1e7;
            fast reaction b -> c, 2e7;
            fast reaction c + d -> e, 1e7;
            reaction 0 -> d, 1;
        }
    }
    let (model, start) = declared::<Chain>();
    let run = implicit().solve(&model.reduced(), start, 0.0..2.0).unwrap();
    assert!(largest_difference(run.states()[0].as_slice(), &[0.0, 0.0, 0.5, 0.0, 0.5]) < 1e-15);
    assert!(largest_difference(run.last().as_slice(), &[0.0, 0.0, 0.0, 1.5, 1.0]) < 1e-9);

    sp_system! {
        /// Here `a` and `c` are one block, and Newton's method from the start finds the root with `d < 0`.
        struct Coupled {
            state a = 1, c, d = 0.5, e;
            fast reaction a <-> c, 1e7, 1e7;
            fast reaction c + d -> e, 1e7;
        }
    }
    let (model, start) = declared::<Coupled>();
    let landed = model.reduced().project(0.0, &start).unwrap();
    assert!(largest_difference(landed.as_slice(), &[0.25, 0.25, 0.0, 0.5]) < 1e-14, "{landed:?}");
}

#[test]
fn fast_variables_may_conserve_a_sum() {
    sp_system! {
        struct Conserving {
            epsilon eps = 1e-6;
            slow y = 1;
            fast a = 1, b;
            der(y) = -a;
            eps * der(a) = 0.7 * b - 0.3 * y * a;
            0.1 * eps * der(b) = 0.1 * 0.3 * y * a - 0.1 * 0.7 * b;
        }
    }
    let (model, start) = declared::<Conserving>();
    let end = explicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap();
    // With `a + b = 1`, `y' = -0.7 / (0.7 + 0.3 y)`.
    assert_near(0.7 * end.y + 0.15 * end.y * end.y, 0.15, 1e-9);
}

#[test]
fn totals_may_hold_parameters() {
    sp_system! {
        /// `a` branches into `b` and `c`, and `b` passes into a compartment of another volume.
        struct Branching {
            epsilon eps = 1e-6;
            param left = 1, right = 3, volume = 5;
            state a = 1, b, c, d;
            der(a) = 1 - (left + right)*a/eps;
            der(b) = (left*a - b + d)/eps;
            der(c) = right*a/eps;
            der(d) = (b - d)/(volume*eps);
        }
    }
    let (model, start) = declared::<Branching>();
    let end = implicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap();
    assert!(
        largest_difference(end.as_slice(), &[0.0, 0.5 / 6.0, 1.5, 0.5 / 6.0]) < 1e-12,
        "{end:?}"
    );
}

#[test]
fn tight_binding_keeps_the_digits_of_what_is_free() {
    sp_system! {
        struct Tight {
            state l = 1, r = 2, c;
            fast reaction l + r <-> c, 1e9, 1e-6;
            reaction r -> 0, 0.1;
        }
    }
    let (model, start) = declared::<Tight>();
    let end = implicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap();
    assert_near(end.l * 1e15, 0.1_f64.exp(), 1e-9);
}

#[test]
fn competing_bindings_keep_their_digits_too() {
    sp_system! {
        struct Competing {
            state r = 1, a = 2, b = 3, ra, rb;
            fast reaction r + a <-> ra, 1e12, 1;
            fast reaction r + b <-> rb, 1e12, 1;
            reaction 0 -> a, 1;
            state signal;
            reaction r -> r + signal, 1e12;
        }
    }
    let (model, start) = declared::<Competing>();
    // The ligands bind alike, and `4 + t` of them are free.
    let end = implicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap();
    assert_near(end.r * 1e12, 0.2, 1e-9);
    assert_near(end.signal, 1.25_f64.ln(), 1e-8);
    // Here it is the ligands that are scarce.
    let landed = model.reduced().project(0.0, &CompetingState { r: 7.0, ..start }).unwrap();
    assert_near(landed.a * 1e12, 1.0, 1e-9);
    assert_near(landed.b * 1e12, 1.5, 1e-9);
}

#[test]
fn many_ligands_compete() {
    sp_system! {
        struct Many {
            param tightness = 1e-3;
            state r = 1, l[8] = 1, c[8];
            for i in 0..8 { fast reaction r + l[i] <-> c[i], 1e6, 1e6*tightness*(i + 1); }
            reaction 0 -> r, 5;
        }
    }
    for tightness in [1.0, 1e-8] {
        let model = Many { tightness };
        let end = implicit()
            .atol(1e-20)
            .solve_end(&model.reduced(), model.initial_state(), 0.0..2.0)
            .unwrap();
        assert_near(end.r + end.c.iter().sum::<f64>(), 11.0, 1e-9);
        (0..8).for_each(|i| {
            assert_near(end.r * end.l[i] / (end.c[i] * tightness), i as f64 + 1.0, 1e-8)
        });
    }
}

#[test]
fn written_balances_turn_the_corner_too() {
    sp_system! {
        struct Written {
            epsilon eps = 1e-6;
            state a = 2, b = 1, c;
            der(a) = -a*b/eps - a;
            der(b) = 1 - a*b/eps;
            der(c) = a*b/eps;
        }
    }
    let ((model, start), corner) = (declared::<Written>(), 2f64.ln());
    let end = implicit().solve_end(&model.reduced(), start, 0.0..2.0).unwrap();
    assert!(largest_difference(end.as_slice(), &[0.0, 2.0 - corner, 1.0 + corner]) < 1e-9);
    let end = implicit().solve_end(&Written { eps: 0.0 }, start, 0.0..2.0).unwrap();
    assert!(
        largest_difference(end.as_slice(), &[0.0, 2.0 - corner, 1.0 + corner]) < 1e-8,
        "{end:?}"
    );
}

#[test]
fn disposition_with_a_declared_epsilon() {
    sp_system! {
        struct Declared {
            epsilon eps = 1e-3;
            state l = 5, r = 1, c;
            reaction l + r <-> c, 1/eps, 0.1/eps;
            reaction l -> 0, 0.2;
            reaction 0 <-> r, 1, 1;
            reaction c -> 0, 0.5;
        }
    }
    check(
        |eps| Declared { eps },
        4.0,
        [
            [4.0242468513, 0.0242468513, 0.9757531487],
            [0.1641214718, 0.6116676911, 1.0038780170],
            [0.2677113, -0.2676304, 0.1266592],
        ],
    );
}

#[test]
fn quasi_steady_species_have_no_derivative() {
    sp_system! {
        /// The enzyme's two forms conserve their sum, which stays slow.
        struct Classical {
            state s = 2;
            #[quasi_steady]
            state e = 1e-3, c;
            reaction s + e <-> c, 3, 1;
            reaction c -> e, 2;
        }
    }
    let (model, start) = declared::<Classical>();
    let end = implicit().solve_end(&model.reduced(), start, 0.0..500.0).unwrap();
    // Michaelis and Menten's rate, with `Km = 1`, gives `s + ln s` a constant slope.
    assert_near(end.s + end.s.ln(), 1.0 + 2f64.ln(), 1e-9);
    assert_near(end.c, 1e-3 * end.s / (1.0 + end.s), 1e-15);
    let full = implicit().solve_end(&model, start, 0.0..500.0).unwrap();
    let finer = implicit().solve_end(&model.reduced().order(1), start, 0.0..500.0).unwrap();
    assert!((finer.s - full.s).abs() < 0.01 * (end.s - full.s).abs());
}

#[test]
fn the_new_words_are_still_names() {
    sp_system! {
        struct Words {
            epsilon eps = 0.5;
            param flux = 2;
            fast reaction = 1;
            state a = 1;
            eps*der(reaction) = -reaction;
            reaction a -> 0, flux;
        }
    }
    let (model, start) = declared::<Words>();
    assert_eq!(model.rhs(0.0, &start)[..], [-1.0, -2.0]);
}
