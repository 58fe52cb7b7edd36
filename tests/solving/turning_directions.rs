//! Kaps's problem in bent coordinates, where the stiff direction turns with the solution (Kramer).

use crate::common::largest_difference;
use stiff::prelude::*;

sp_system! {
    struct BentKaps {
        param eps = 1e-6;
        state u1 = 1 + (1 + sin(1))^2/2, u2 = 1 + sin(1);
        let y = u1 - u2^2/2, z = u2 - sin(y), a = z - y - y^2, b = (y^2 - z)/eps - 2*z + cos(y)*a;
        der(u1) = a + u2*b;
        der(u2) = b;
    }
}

fn exact(t: f64) -> [f64; 2] {
    let u2 = (-2.0 * t).exp() + (-t).exp().sin();
    [(-t).exp() + u2 * u2 / 2.0, u2]
}

#[test]
fn the_default_method_takes_few_steps_for_every_epsilon() {
    for eps in (2..=10).map(|digits| 10f64.powi(-digits)) {
        let model = BentKaps { eps };
        for rtol in [1e-3, 1e-6, 1e-9] {
            let solution = Solver::new()
                .rtol(rtol)
                .atol(rtol)
                .solve(&model, model.initial_state(), 0.0..1.0)
                .unwrap();
            let stats = solution.stats();
            // Full Newton has order 5, so at 1e-9 it does not always pay.
            let most_steps = if rtol < 1e-6 { 1000 } else { 300 };
            assert!(
                stats.accepted_steps + stats.rejected_steps <= most_steps,
                "eps {eps:e}, rtol {rtol:e}: {stats:?}"
            );
            for t in [0.123, 0.5, 1.0] {
                let error = largest_difference(solution.at(t).unwrap().as_slice(), &exact(t));
                assert!(error <= 30.0 * rtol, "eps {eps:e}, rtol {rtol:e}: {error:e}");
            }
        }
    }
}

#[test]
fn the_errors_of_seulex_do_not_pile_up() {
    for (eps, rtol) in [(1e-8, 1e-3), (1e-10, 1e-4), (1e-10, 1e-6)] {
        let (model, solver) =
            (BentKaps { eps }, Solver::new().method(Seulex).rtol(rtol).atol(rtol));
        let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
        crate::common::assert_near(
            largest_difference(end.as_slice(), &exact(1.0)),
            0.0,
            100.0 * rtol,
        );
    }
}

#[test]
fn seulex_is_within_ten_tolerances_where_its_runs_have_no_expansion() {
    let (model, solver) =
        (BentKaps { eps: 1e-12 }, Solver::new().method(Seulex).rtol(1e-3).atol(1e-3));
    let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
    crate::common::assert_near(largest_difference(end.as_slice(), &exact(1.0)), 0.0, 1e-2);
}

#[test]
fn full_newton_keeps_the_order_with_fixed_steps() {
    for eps in [1e-6, 1e-8, 1e-10] {
        let model = BentKaps { eps };
        let solver = Solver::new().method(Radau.full_newton()).fixed_step_size(1.0 / 40.0);
        let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
        // From tools/references/runge_kutta.py.
        crate::common::assert_near(
            largest_difference(end.as_slice(), &exact(1.0)),
            2.2e-11,
            0.2e-11,
        );
    }
}
