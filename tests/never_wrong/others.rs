//! Runs that ended in an error they did not deserve, or deserved one.

use crate::calls::{assert_ends_at, within};
use crate::common::{assert_near, assert_refused, declared, under_every_method};
use stiff::ErrorKind;
use stiff::prelude::*;

under_every_method!(with defaults: a_runaway_after_a_long_induction, a_creep_is_no_steady_state);

fn a_runaway_after_a_long_induction(solver: Solver<impl Method>) {
    sp_system! {
        struct Runaway {
            state temp = 300, y = 1;
            let r = 1e10*y*exp(-15000/temp);
            der(y) = -r;
            der(temp) = 2000*r;
        }
    }
    let (model, start) = declared::<Runaway>();
    assert_ends_at(&solver, &model, 1e12, &[within(2300.0, 1e-6)]);
    let solution = solver.rtol(1e-9).solve(&model, start, 0.0..1e12).unwrap();
    let ignition = solution.states().iter().position(|state| state.temp > 1300.0).unwrap();
    // From tools/references/switches.py.
    assert_near(solution.times()[ignition] / 1627034562.5, 1.0, 1e-6);
}

/// The limit on the rate is reached in the midst of the runaway.
#[test]
fn a_switch_within_a_runaway_is_located() {
    sp_system! {
        struct Limited {
            state temp = 300, y = 1;
            let r = min(1e10*exp(-15000/temp), 1e7)*y^1.5;
            der(y) = -r;
            der(temp) = 2000*r;
        }
    }
    assert_ends_at(&Solver::new(), &Limited {}, 1e12, &[within(2300.0, 1e-6)]);
}

fn a_creep_is_no_steady_state(solver: Solver<impl Method>) {
    sp_system! { struct Creep { state x; der(x) = 1 - x/(1 + x); } }
    let (model, start) = declared::<Creep>();
    assert_refused(solver.steady_state(&model, start), ErrorKind::NoConvergence, "no steady state");
}
