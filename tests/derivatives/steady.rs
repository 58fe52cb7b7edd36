//! The derivatives of steady states.

use crate::agreement::solver;
use crate::common::{assert_near, assert_refused, declared};
use stiff::prelude::*;
use stiff::{ErrorKind, Wrt};

sp_system! {
    struct Exchange {
        param forth = 2, back = 6, leak = 0;
        state a = 4, b;
        fast reaction a <-> b, forth, back;
        reaction b -> 0, leak;
        output share = b / (a + b);
    }
}

#[test]
fn a_total_is_kept_in_the_full_and_in_the_reduced_model() {
    let ((model, start), wrt) =
        (declared::<Exchange>(), [Wrt::Parameter("forth"), Wrt::Start("a")]);
    let full = solver().steady_state_sensitivities(&model, start, &wrt).unwrap();
    let reduced = solver().steady_state_sensitivities(&model.reduced(), start, &wrt).unwrap();
    assert_near(full.solution().last().b, 1.0, 1e-9);
    // b = (a + b) forth / (forth + back).
    for (slopes, outputs) in
        [(full.last(), full.outputs_at(0.0)), (reduced.last(), reduced.outputs_at(0.0))]
    {
        assert_near(slopes[0].b, 0.375, 1e-8);
        assert_near(slopes[1].b, 0.25, 1e-8);
        assert_near(outputs.unwrap()[0].share, 0.09375, 1e-8);
    }
}

#[test]
fn a_leak_of_zero_has_no_derivative() {
    let (model, start) = declared::<Exchange>();
    let outcome = solver().steady_state_sensitivities(&model, start, &[Wrt::Parameter("leak")]);
    assert_refused(outcome, ErrorKind::NoConvergence, "does not come to rest");
}

#[test]
fn a_start_at_rest_waits_for_its_slowest_derivative() {
    sp_system! {
        struct Scales { param p = 1; state x = 1, y = 1; der(x) = p - x; der(y) = 1e-9 * (x^2 - y); }
    }
    let (model, start) = declared::<Scales>();
    let slopes = Solver::new()
        .steady_state_sensitivities(&model, start, &[Wrt::Parameter("p")])
        .unwrap()
        .last()[0];
    assert_near(slopes.x, 1.0, 1e-6);
    assert_near(slopes.y, 2.0, 1e-6);
}

#[test]
fn the_final_size_of_an_epidemic_depends_on_the_way() {
    sp_system! {
        struct Epidemic { param r = 2; state s = 0.99, i = 0.01; der(s) = -r * s * i; der(i) = r * s * i - i; }
    }
    let (model, start) = declared::<Epidemic>();
    let rest = solver().steady_state_sensitivities(&model, start, &[Wrt::Parameter("r")]).unwrap();
    // ln(s / 0.99) = r (s - 1).
    let s = rest.solution().last().s;
    assert_near(rest.last()[0].s, (s - 1.0) / (1.0 / s - 2.0), 1e-7);
}
