//! `Bdf` and `Seulex`: options, dense output and single precision.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::published::hairer_wanner::Cubic;
use crate::published::kramer::{BentKaps, exact};
use stiff::prelude::*;
use stiff::{ByHand, ConvergenceStudy, Handwritten};
use stiff_problems::{Benchmark, Hires, RoberDae, Transamp};

sp_system! {
    /// Nothing but the interpolant of `z` limits the steps.
    struct Forced {
        epsilon eps = 0;
        slow y = 1;
        fast z;
        der(y) = -y;
        eps * der(z) = sin(10*t) + 10*eps*cos(10*t) - z;
    }
}

#[test]
fn tolerances_bind_the_dense_output_of_fast_variables() {
    fn check(method: impl Method) {
        for (eps, rtol) in [(0.0, 1e-6), (1e-6, 1e-6), (1e-2, 1e-6), (0.0, 1e-9), (1e-6, 1e-9)] {
            let (model, solver) = (Forced { eps }, Solver::new().method(method.clone()));
            let solution = solver
                .rtol(rtol)
                .atol(rtol)
                .solve(&model, model.initial_state(), 0.0..2.0)
                .unwrap();
            for t in (0..=997).map(|k| 2.0 * f64::from(k) / 997.0) {
                let expected = [(-t).exp(), (10.0 * t).sin()];
                let error = largest_difference(solution.at(t).unwrap().as_slice(), &expected);
                assert!(error < 10.0 * rtol, "{error:e} at {t} for eps {eps:e}, rtol {rtol:e}");
            }
        }
    }
    check(Bdf);
    check(Seulex);
}

/// The order of the largest error of `Cubic`, between the steps as well.
fn dense_order(method: impl Method, step_size: f64) -> f64 {
    let (model, start) = declared::<Cubic>();
    let study = ConvergenceStudy::run([step_size, step_size / 2.0], |step_size| {
        let solver = Solver::new().method(method.clone()).fixed_step_size(step_size);
        let solution = solver.solve(&model, start, 0.0..3.0)?;
        (0..=500).map(|k| 3.0 * f64::from(k) / 500.0).try_fold(0.0, |largest: f64, t| {
            let expected = [-3, -2].map(|power| (1.0 + t / 3.0).powi(power));
            Ok(largest.max(largest_difference(solution.at(t)?.as_slice(), &expected)))
        })
    });
    study.unwrap().order()
}

#[test]
fn a_fixed_order_holds_from_the_first_step_on() {
    for order in 1..=5 {
        assert_near(dense_order(Bdf.order(order), 3.0 / 128.0), order as f64, 0.15);
    }
    for order in 2..=3 {
        assert_near(dense_order(Seulex.order(order), 3.0 / 64.0), order as f64, 0.15);
    }
}

#[test]
fn lower_orders_need_more_steps_for_a_tolerance() {
    let (model, start) = declared::<Cubic>();
    let steps = [Bdf.max_order(2), Bdf.order(3), Bdf].map(|method| {
        let solution = Solver::new().method(method).solve(&model, start, 0.0..3.0).unwrap();
        assert_near(solution.last().z, 0.25, 1e-5);
        solution.stats().accepted_steps
    });
    assert!(steps[0] > steps[1] && steps[1] > steps[2], "{steps:?}");
}

#[test]
fn orders_that_do_not_exist_are_refused() {
    let (model, start) = declared::<Cubic>();
    for method in [Bdf.order(0), Bdf.order(6), Bdf.max_order(usize::MAX)] {
        let outcome = Solver::new().method(method).solve_end(&model, start, 0.0..1.0);
        assert_says(&outcome.unwrap_err(), "from 1 to 5");
    }
    for method in [Seulex.order(1), Seulex.order(9)] {
        let outcome = Solver::new().method(method).solve_end(&model, start, 0.0..1.0);
        assert_says(&outcome.unwrap_err(), "from 2 to 8");
    }
}

#[test]
fn bdf_takes_few_steps_where_stiff_directions_turn() {
    for model in (2..=10).map(|digits| BentKaps { eps: 10f64.powi(-digits) }) {
        for (method, rtol) in [(Bdf, 1e-3), (Bdf, 1e-6), (Bdf.full_newton(), 1e-6)] {
            let solver = Solver::new().method(method).rtol(rtol).atol(rtol).max_steps(100);
            let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
            let error = largest_difference(end.as_slice(), &exact(1.0));
            assert!(error < 10.0 * rtol, "{error:e} for {model:?} at {rtol:e}");
        }
    }
}

#[test]
fn bdf_keeps_the_factors_of_a_dense_model() {
    /// Each variable relaxes quickly to the mean, and all decay together.
    #[derive(Clone)]
    struct Mixing;
    impl Handwritten<30> for Mixing {
        fn rhs(&self, _: f64, u: &[f64; 30]) -> [f64; 30] {
            let mean = u.iter().sum::<f64>() / 30.0;
            u.map(|own| 1e4 * (mean - own) - mean * mean)
        }
    }
    let start = std::array::from_fn(|i| (i % 3) as f64);
    let solution = Solver::new().method(Bdf).solve(&ByHand(Mixing), start, 0.0..9.0).unwrap();
    assert!(largest_difference(solution.last(), &[0.1; 30]) < 1e-6);
    let stats = solution.stats();
    assert!(2 * stats.factorisations < stats.accepted_steps, "{stats:?}");
}

#[test]
fn single_precision_is_solved_to_its_tolerance() {
    sp_system! {
        #[precision(f32)]
        struct Kaps {
            epsilon eps = 1e-5;
            slow y = 1;
            fast z = 1;
            der(y) = z - y - y^2;
            eps * der(z) = y^2 - (1 + 2*eps)*z;
        }
    }
    fn check(method: impl Method) {
        for (eps, rtol) in [(1e-5, 1e-3), (1e-5, 1e-5), (0.0, 1e-4), (0.0, 1e-5)] {
            let (model, solver) =
                (Kaps { eps }, Solver::new().method(method.clone()).max_steps(500));
            let solution = solver
                .rtol(rtol)
                .atol(rtol)
                .solve(&model, model.initial_state(), 0.0..2.0)
                .unwrap();
            for t in [0.01, 0.37, 2.0] {
                assert_near(solution.at(t).unwrap().z.into(), (-2.0 * t).exp(), 10.0 * rtol);
            }
        }
    }
    check(Bdf);
    check(Seulex);
}

#[test]
fn dense_output_of_standard_problems_agrees_with_radau() {
    fn check<M: Model<State: State<Real = f64>> + Benchmark + Default>(end: f64) {
        let (model, start) = declared::<M>();
        let solver = |rtol: f64| Solver::new().rtol(rtol).atol(rtol * M::CASE.atol_over_rtol);
        let reference = solver(1e-10).solve(&model, start, 0.0..end).unwrap();
        for rtol in [1e-6, 1e-9] {
            let bdf = solver(rtol).method(Bdf).solve(&model, start, 0.0..end).unwrap();
            let seulex = solver(rtol).method(Seulex).solve(&model, start, 0.0..end).unwrap();
            for solution in [bdf, seulex] {
                for t in solution.times().windows(2).map(|ends| 0.6 * ends[0] + 0.4 * ends[1]) {
                    let (ours, theirs) = (solution.at(t).unwrap(), reference.at(t).unwrap());
                    for (&ours, &theirs) in ours.as_slice().iter().zip(theirs.as_slice()) {
                        let error = M::CASE.deviation(ours, theirs);
                        assert!(error <= 100.0 * rtol, "{}: {error:e} at {t}", M::CASE.name);
                    }
                }
            }
        }
    }
    check::<Hires>(Hires::CASE.span.end);
    check::<RoberDae>(RoberDae::CASE.span.end);
    check::<Transamp>(0.02);
}
