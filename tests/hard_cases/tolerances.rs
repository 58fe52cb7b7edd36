//! What tolerances mean.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use stiff::prelude::*;
use stiff_problems::{Benchmark, Rober};

under_every_method!(
    no_error_scale_is_refused,
    the_error_follows_rtol,
    each_variable_has_its_own_tolerance,
    concentrations_stay_right,
    a_nonnegative_variable_rests_at_zero,
);

fn no_error_scale_is_refused(solver: Solver<impl Method>) {
    sp_system! { struct Transfer { state a = 1, b, c; der(a) = -a; der(b) = a; der(c) = 0; } }
    let (model, start) = declared::<Transfer>();
    let relative = solver.clone().atol(0.0);
    assert_says(&relative.solve(&model, start, 0.0..1.0).unwrap_err(), "`b`");
    let end =
        relative.solve_end(&model, TransferState { a: 1.0, b: 1.0, c: 1.0 }, 0.0..100.0).unwrap();
    assert_near(end.a * 100f64.exp(), 1.0, 1e-5);
    assert_says(&solver.rtol(1e-18).solve(&model, start, 0.0..1.0).unwrap_err(), "rounding");
}

fn the_error_follows_rtol(solver: Solver<impl Method>) {
    sp_system! {
        struct Smooth {
            state u = 1, v, w;
            der(u) = -v + u*v - sin(t)*cos(t);
            der(v) = u + v^2 - sin(t)^2;
            der(w) = cos(7*t);
        }
    }
    let (model, start) = declared::<Smooth>();
    for rtol in [1e-3, 1e-6, 1e-9, 1e-12] {
        let solver = solver.clone().rtol(rtol).atol(rtol);
        let solution = solver.solve(&model, start, 0.0..1.0).unwrap();
        let samples =
            stiff::grid(0.0..1.0, 0.01).unwrap().into_iter().map(|t| (t, solution.at(t).unwrap()));
        for (t, state) in samples.chain([(1.0, solver.solve_end(&model, start, 0.0..1.0).unwrap())])
        {
            let exact = [t.cos(), t.sin(), (7.0 * t).sin() / 7.0];
            assert_near(
                crate::common::largest_difference(state.as_slice(), &exact),
                0.0,
                30.0 * rtol,
            );
        }
    }
}

fn each_variable_has_its_own_tolerance(solver: Solver<impl Method>) {
    sp_system! { struct Plain { state big = 1, small = 1e-12; der(big) = 0; der(small) = -5*small; } }
    sp_system! { struct Scaled { state big = 1; #[scale(1e-12)] state small = 1e-12; der(big) = 0; der(small) = -5*small; } }
    let exact = 1e-12 * (-5f64).exp();
    let (model, start) = declared::<Plain>();
    let each =
        solver.clone().atol_each(PlainState { big: 1e-6, small: 1e-22 }).rtol_each([1e-2, 1e-8]);
    assert_near(each.solve_end(&model, start, 0.0..1.0).unwrap().small, exact, 1e-20);
    assert_says(
        &solver.clone().atol_each([1e-6]).solve_end(&model, start, 0.0..1.0).unwrap_err(),
        "one for each",
    );
    let (model, start) = declared::<Scaled>();
    assert_near(solver.solve_end(&model, start, 0.0..1.0).unwrap().small, exact, 1e-20);
}

fn concentrations_stay_right(solver: Solver<impl Method>) {
    sp_system! {
        struct Free {
            state a = 1, b, c;
            der(a) = 1e4*b*c - 0.04*a; der(c) = 3e7*b^2; der(a) + der(b) + der(c) = 0;
        }
    }
    sp_system! {
        struct Bounded {
            #[nonnegative] state a = 1, b, c;
            der(a) = 1e4*b*c - 0.04*a; der(c) = 3e7*b^2; der(a) + der(b) + der(c) = 0;
        }
    }
    for rtol in (2..=10).map(|digits| 10f64.powi(-digits)) {
        let (model, start) = declared::<Free>();
        let end = solver
            .clone()
            .rtol(rtol)
            .atol(1e-6 * rtol)
            .solve_end(&model, start, 0.0..1e11)
            .unwrap();
        assert_near(Rober::CASE.error(end.as_slice()), 0.0, 100.0 * rtol);

        // `a` ends at 2e-8, so only a far smaller `atol` asks for its digits, and `b` follows it.
        let relative = solver.clone().rtol(rtol).atol(1e-8 * rtol);
        let end = relative.solve_end(&model, start, 0.0..1e11).unwrap();
        for (value, reference) in end.as_slice().iter().zip(Rober::CASE.reference) {
            // The cap keeps zero from passing at the loosest tolerance.
            assert_near(value / reference.unwrap(), 1.0, (100.0 * rtol).min(0.5));
        }

        let (model, start) = declared::<Bounded>();
        let solution =
            solver.clone().rtol(rtol).atol(rtol).solve(&model, start, 0.0..1e11).unwrap();
        // Here `a` is still far above every `atol`. From tools/references/trajectories.py.
        for (t, a) in [(40.0, 0.715827068719), (4000.0, 0.183202257777)] {
            assert_near(solution.at(t).unwrap().a, a, 10.0 * rtol);
        }
        assert_near(solution.last().a, 2.083340149701255e-8, 10.0 * rtol);
        assert_near(solution.last().c, 0.999999979166505, 10.0 * rtol);
        assert!(
            solution
                .states()
                .iter()
                .all(|state| state.as_slice().iter().all(|&value| value >= 0.0))
        );
    }
}

/// Robertson's `a` ends at 2.1e-8, and runs away if it ever turns negative.
#[test]
fn a_concentration_far_below_its_tolerance_keeps_its_sign() {
    let (model, start) = declared::<Rober>();
    for rtol in (0..40).map(|k| 1e-2 * 0.9f64.powi(k)) {
        let solver = Solver::new().rtol(rtol).atol(1e-3 * rtol);
        let in_lanes = solver.solve_batch(&[model], &[start], Rober::CASE.span).remove(0);
        for end in [solver.solve_end(&model, start, Rober::CASE.span), in_lanes] {
            let end = end.unwrap();
            assert!(end.a > 0.0, "{end:?} at rtol {rtol:e}");
            assert_near(end.c, 0.999999979166505, rtol);
        }
    }
}

/// The last step alone sets the error of a stiff unknown: here `y = sin t`.
#[test]
fn a_stiff_unknown_is_accurate_at_the_end_of_a_run() {
    sp_system! { struct Follower { state y; der(y) = 30 * (sin(t) - y) + cos(t); } }
    let (model, start) = declared::<Follower>();
    for (rtol, end) in [1e-4, 1e-6, 1e-8]
        .into_iter()
        .flat_map(|rtol| (20..40).map(move |end| (rtol, f64::from(end))))
    {
        let solver = Solver::new().rtol(rtol).atol(rtol);
        let in_lanes = solver.solve_batch(&[model], &[start], 0.0..end).remove(0);
        for state in [solver.solve_end(&model, start, 0.0..end), in_lanes] {
            assert_near(state.unwrap().y, end.sin(), rtol);
        }
    }
}

fn a_nonnegative_variable_rests_at_zero(solver: Solver<impl Method>) {
    sp_system! { struct Tank { #[nonnegative] state level = 0.5; der(level) = t - 2; } }
    let (model, start) = declared::<Tank>();
    let solution = solver.solve(&model, start, 0.0..3.0).unwrap();
    assert_eq!(solution.at(1.5).unwrap().level, 0.0);
    assert_near(solution.last().level, 0.5, 1e-6);
    assert_says(&solver.solve(&model, TankState { level: -1.0 }, 0.0..1.0).unwrap_err(), "`level`");
}
