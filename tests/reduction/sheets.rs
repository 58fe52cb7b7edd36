//! Fast terms with a common factor, whose invariant is not linear.
//!
//! Limits, and their terms of first order, are from tools/references/fast_reactions.py.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::{explicit, implicit};
use crate::reactions::check;
use stiff::prelude::*;

#[test]
fn little_enzyme() {
    sp_system! {
        struct Little {
            epsilon eps = 1e-3;
            state s = 1, c;
            der(s) = c*(s + 1/2)/eps - s;
            der(c) = s - c*(s + 1)/eps;
        }
    }
    check(|eps| Little { eps }, 1.0, [[1.0, 0.0], [0.7662486082, 0.0], [-0.2802247, 0.4338283]]);
}

sp_system! {
    struct Epidemic {
        epsilon eps = 1e-4;
        state s = 0.9, i = 0.1;
        der(s) = -2*s*i/eps + (1 - s - i) - 0.1*s;
        der(i) = (2*s - 1)*i/eps + 0.1*s;
    }
}

const LIMIT: [f64; 2] = [0.3413755203, 0.0];
const SLOPE: [f64; 2] = [-2.544953, 0.107605];

#[test]
fn an_epidemic_lands_along_its_fibre() {
    let ((_, start), model) = (declared::<Epidemic>(), Epidemic { eps: 1e-5 });
    let solver = implicit().rtol(1e-11).atol(1e-13);
    let landed = model.reduced().project(0.0, &start).unwrap();
    assert_near(landed.s, 0.1717120284, 1e-10);
    assert_near(landed.s - landed.s.ln() / 2.0, 1.0 - 0.9_f64.ln() / 2.0, 1e-12);
    let first = [0, 1].map(|i| LIMIT[i] + 1e-5 * SLOPE[i]);
    for (end, truth, bound) in [
        (solver.solve_end(&model.reduced(), start, 0.0..0.25), LIMIT, 1e-9),
        (explicit().solve_end(&model.reduced(), start, 0.0..0.25), LIMIT, 1e-8),
        (solver.solve_end(&Epidemic { eps: 0.0 }, start, 0.0..0.25), LIMIT, 1e-9),
        (solver.solve_end(&model.reduced().order(1), start, 0.0..0.25), first, 1e-8),
        (solver.solve_end(&model, start, 0.0..0.25), first, 1e-8),
    ] {
        let end = end.unwrap();
        assert!(largest_difference(end.as_slice(), &truth) < bound, "{end:?} is not {truth:?}");
    }
    // A trace is enough for an outbreak.
    let landed = model.reduced().project(0.0, &[0.9, 1e-12].into()).unwrap();
    assert!(landed.s < 0.5);
    assert_near(landed.s - landed.s.ln() / 2.0, 0.9 - 0.9_f64.ln() / 2.0, 1e-11);
}

#[test]
fn higher_orders_and_the_composite_follow_the_full_model() {
    let ((model, start), solver) = (declared::<Epidemic>(), implicit().rtol(1e-11).atol(1e-13));
    let full = solver.solve(&model, start, 0.0..0.25).unwrap();
    let errors = [0, 1, 2].map(|order| {
        let end = solver.solve_end(&model.reduced().order(order), start, 0.0..0.25).unwrap();
        largest_difference(end.as_slice(), full.last().as_slice())
    });
    assert!(errors[1] < 0.01 * errors[0] && errors[2] < 0.05 * errors[1], "{errors:?}");
    let composite = solver.solve_composite(&model, start, 0.0..0.25).unwrap();
    for t in [1e-4, 3e-4, 1e-3, 1e-2, 0.25] {
        assert_near(composite.at(t).unwrap().s, full.at(t).unwrap().s, 2e-6);
        assert_near(composite.at(t).unwrap().i, full.at(t).unwrap().i, 2e-6);
    }
    let trust = solver.trust(&model.reduced(), start, 0.0..0.25).unwrap();
    assert!(trust.error() > 0.3 * errors[0], "{trust}");
}

#[test]
fn the_limit_ends_where_an_outbreak_could_start() {
    sp_system! {
        struct Waning {
            state s = 0.9, i = 0.1, r;
            fast reaction s + i -> 2*i, 2e4;
            fast reaction i -> r, 1e4;
            reaction r -> s, 1;
        }
    }
    let (model, start) = declared::<Waning>();
    for reduced in [model.reduced(), model.reduced().jumps(true)] {
        let failure = implicit().solve(&reduced, start, 0.0..2.0).unwrap_err();

        assert_says(&failure.to_string(), "`i`");
    }
    // `1 - s` decays from where it has landed, until `s = 1/2`.
    let failure = implicit().solve(&model.reduced(), start, 0.0..2.0).unwrap_err();
    assert_near(failure.error().time().unwrap(), (2.0 * (1.0 - 0.1717120284_f64)).ln(), 1e-7);
}

#[test]
fn several_species_may_stop_the_reactions_and_an_event_restart_them() {
    sp_system! {
        struct Latent {
            state s = 0.9, e, i = 0.1, r;
            fast reaction s + i -> e + i, 2e7;
            fast reaction e -> i, 3e7;
            fast reaction i -> r, 1e7;
            reaction r -> s, 0.2;
            reaction s -> e, 0.1;
            output recoveries = 1e7*i;
            event visit: at(0.5) => { i = i + 0.3; }
        }
    }
    let ((model, start), solver) = (declared::<Latent>(), implicit().atol(1e-16));
    let full = solver.solve(&model, start, 0.0..1.0).unwrap();
    let slow = implicit().solve(&model.reduced(), start, 0.0..1.0).unwrap();
    assert!(largest_difference(slow.last().as_slice(), full.last().as_slice()) < 1e-6);
    let [slow, full] =
        [slow.outputs_at(1.0), full.outputs_at(1.0)].map(|own| own.unwrap().recoveries);
    assert_near(slow, full, 1e-6);
}

#[test]
fn a_flow_that_ends_elsewhere_is_refused() {
    sp_system! {
        struct Shared {
            state a = 1, b = 1, d = 1, p, q;
            fast reaction a + b -> p, 1e6;
            fast reaction a + d -> q, 2e6;
        }
    }
    let (model, start) = declared::<Shared>();
    // `d = b²` along the way, and `b + d = 1` at its end.
    assert_near(model.reduced().project(0.0, &start).unwrap().b, (5f64.sqrt() - 1.0) / 2.0, 1e-11);
    let error = model.reduced().project(0.0, &SharedState { a: 3.0, ..start }).unwrap_err();
    assert_says(&error.to_string(), "used up `a`");
}
