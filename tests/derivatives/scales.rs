//! Parameters that are zero, tiny or huge: their derivatives are right, and take few more steps.

use crate::agreement::adjoint;
use crate::common::{assert_near, declared};
use stiff::Wrt;
use stiff::prelude::*;

#[test]
fn a_parameter_that_leaves_the_solution_at_rest_is_followed_all_the_same() {
    sp_system! {
        struct Driven { param p = 0, unit = 1; state y = 1; der(y) = 1 - y + p * unit * cos(20 * t); }
    }
    for (p, unit) in [(0.0, 1.0), (1e-30, 1.0), (0.0, 1e-12), (0.0, 1e12)] {
        let (model, wrt) = (Driven { p, unit }, [Wrt::Parameter("p")]);
        let expected = (60.0_f64.cos() + 20.0 * 60.0_f64.sin() - (-3.0_f64).exp()) / 401.0;
        let run = Solver::new()
            .solve_sensitivities(&model, model.initial_state(), 0.0..3.0, &wrt)
            .unwrap();
        assert_near(run.last()[0].y / unit, expected, 1e-7);
        assert_near(
            adjoint(Solver::new(), &model, 0.0..3.0, &[3.0], &wrt, |_, _| 1.0)[0] / unit,
            expected,
            1e-7,
        );
        assert!(run.solution().stats().accepted_steps < 60, "{:?}", run.solution().stats());
    }
}

sp_system! {
    struct Binding {
        param on = 1, kd = 0.5, loss = 0.01, leak = 0;
        state l = 1, r = 1.5, c, lost;
        reaction l + r <-> c, on, on * kd;
        reaction c -> r, loss;
        reaction l -> lost, leak;
    }
}

#[test]
fn a_huge_rate_constant_keeps_the_steps_and_the_totals() {
    let (model, start) = declared::<Binding>();
    let wrt = ["on", "kd", "loss", "leak"].map(Wrt::Parameter);
    let limit = Solver::new()
        .rtol(1e-9)
        .solve_sensitivities(&Binding { on: 1e7, ..model }, start, 0.0..300.0, &wrt)
        .unwrap()
        .last();
    for on in [1e7, 1e10, 1e12] {
        let model = Binding { on, ..model };
        let plain = Solver::new().solve(&model, start, 0.0..300.0).unwrap().stats();
        let run = Solver::new().solve_sensitivities(&model, start, 0.0..300.0, &wrt).unwrap();
        let (stats, last) = (run.solution().stats(), run.last());
        assert!(
            stats.accepted_steps + stats.rejected_steps <= 3 * plain.accepted_steps / 2,
            "{stats:?} against {plain:?}"
        );
        let backwards =
            adjoint(Solver::new(), &model, 0.0..300.0, &[300.0], &wrt, |_, i| f64::from(i == 0));
        for (which, size) in [on, 0.5, 0.01, 0.01].into_iter().enumerate() {
            let expected = if which == 0 { 0.0 } else { size * limit[which].l };
            assert_near(size * (last[which].r + last[which].c), 0.0, 1e-7);
            assert_near(size * last[which].l, expected, 1e-6);
            assert_near(size * backwards[which], expected, 1e-6);
        }
    }
}
