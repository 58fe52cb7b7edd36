//! The slow manifold, term by term.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::*;
use stiff::prelude::*;

/// `z` at each order gives the terms by differences, and the estimate gives the next directly.
fn check_terms(eps: f64, table: [f64; 4], at_order: impl Fn(usize) -> [f64; 2]) {
    assert_near(at_order(0)[0], table[0], 1e-14);
    for (order, &term) in table.iter().enumerate().skip(1) {
        let ([below, estimate], power) = (at_order(order - 1), eps.powi(order as i32));
        assert_near((at_order(order)[0] - below) / power, term, 1e-9);
        assert_near(estimate / power, term, 1e-12 * term.abs());
    }
}

#[test]
fn the_terms_are_those_of_the_closed_forms() {
    let eps = 1e-2;
    for (y, table) in [
        (2.0 / 3.0, [2.0, 2.0 / 9.0, -28.0 / 243.0, 946.0 / 6561.0]),
        (-3.0 / 8.0, [1.5, 24.0 / 25.0, -2688.0 / 625.0, 3674112.0 / 78125.0]),
    ] {
        check_terms(eps, table, |order| {
            let (reduced, state) = (VanDerPol { eps }.reduced().order(order), [y, 2.0].into());
            [reduced.project(0.0, &state), reduced.error_estimate(0.0, &state)]
                .map(|own| own.unwrap().z)
        });
    }
    for (y, table) in [
        (1.0, [0.5, 1.0 / 32.0, -5.0 / 512.0, 9.0 / 2048.0]),
        (0.5, [1.0 / 3.0, 4.0 / 81.0, -40.0 / 2187.0, 464.0 / 59049.0]),
    ] {
        check_terms(eps, table, |order| {
            let (reduced, state) =
                (MichaelisMenten::default().reduced().order(order), [y, 0.0].into());
            [reduced.project(0.0, &state), reduced.error_estimate(0.0, &state)]
                .map(|own| own.unwrap().z)
        });
    }
    let (model, start) = (VanDerPol { eps: 1e-3 }, [2.0 / 3.0, 2.0].into());
    // From tools/references/slow_manifolds.py.
    assert_near(model.reduced().order(4).project(0.0, &start).unwrap().z, 2.000222107140, 1e-12);
    assert_says(&model.reduced().order(5).project(0.0, &start).unwrap_err(), "at most 4");
}

/// Halves epsilon, and compares with the full model from a start on the manifold.
macro_rules! error_follows_order {
    ($model:ident, $solver:expr, $eps:expr, $end:expr) => {{
        let errors = [$eps, 0.5 * $eps].map(|eps| {
            #[allow(clippy::needless_update)]
            let model = $model { eps, ..Default::default() };
            let start = model.reduced().order(4).project(0.0, &model.initial_state()).unwrap();
            let tight = implicit().rtol(1e-13).atol(1e-14);
            let truth = tight.solve_end(&model, start, 0.0..$end).unwrap();
            [0, 1, 2, 3].map(|order| {
                let end =
                    $solver.rtol(1e-12).solve_end(&model.reduced().order(order), start, 0.0..$end);
                largest_difference(end.unwrap().as_slice(), truth.as_slice())
            })
        });
        let orders = [0, 1, 2, 3].map(|order| (errors[0][order] / errors[1][order]).log2());
        println!("{}: errors {:?}, orders {orders:.2?}", stringify!($model), errors[1]);
        (0..4).for_each(|order| assert_near(orders[order], order as f64 + 1.0, 0.15));
    }};
}

#[test]
fn the_error_falls_with_the_order() {
    error_follows_order!(VanDerPol, explicit(), 4e-3, 0.3);
    error_follows_order!(MichaelisMenten, implicit(), 2e-2, 1.0);
    error_follows_order!(Forced, implicit(), 1e-2, 1.0);
}

/// A Rosenbrock method keeps its order only with the exact Jacobian and derivative in time.
#[test]
fn the_reduced_jacobian_is_exact_at_every_order() {
    let model = Forced { eps: 0.03 };
    for reduced in [model.reduced(), model.reduced().order(2)] {
        let start = model.initial_state();
        let truth = implicit().rtol(1e-13).solve_end(&reduced, start, 0.0..1.0).unwrap();
        let [coarse, fine] = [0.1, 0.05].map(|size| {
            let solver = Solver::new().method(Rodas5P).fixed_step_size(size);
            let end = solver.solve_end(&reduced, start, 0.0..1.0).unwrap();
            largest_difference(end.as_slice(), truth.as_slice())
        });
        assert!(coarse / fine > 24.0, "{coarse:e} {fine:e}");
    }
}

sp_system! {
    /// `z = h(t) - ε h'(t) + ε² h''(t) - …`
    struct Lag {
        epsilon eps = 1e-2;
        param omega = 1;
        extern fn cube(x) = cube, derivative = cube_slope;
        table ramp = [(0, 0), (2, 4)];
        fast z[4];
        eps * der(z[0]) = sin(omega * t) - z[0];
        eps * der(z[1]) = (1 + t)^2.5 + ln(1 + t) - z[1];
        eps * der(z[2]) = cube(exp(t)) - z[2];
        eps * der(z[3]) = ramp(t^2) - z[3];
    }
}

fn cube(x: f64) -> f64 {
    x * x * x
}

fn cube_slope(x: f64) -> f64 {
    3.0 * x * x
}

#[test]
fn series_pass_through_every_kind_of_function() {
    let (model, start) = declared::<Lag>();
    let (t, s, cubed) = (0.5_f64, 1.5_f64, 1.5_f64.exp());
    let third = [t.cos(), -1.875 / s.sqrt() - 2.0 / s.powi(3), -27.0 * cubed, 0.0];
    let estimate = model.reduced().order(2).error_estimate(t, &start).unwrap();
    for (term, (exact, bound)) in
        estimate.z.iter().zip(third.iter().zip([1e-13, 1e-13, 1e-4, 1e-13]))
    {
        assert_near(term / 1e-6, *exact, bound);
    }
    // There is no slow variable at all.
    let run = explicit().solve(&model.reduced().order(2), start, 0.0..1.0).unwrap();
    assert_near(run.at(t).unwrap().z[3], 0.5 - 2e-2 + 4e-4, 1e-14);
    let hurried = Lag { omega: 300.0, ..model }.reduced().order(2);
    assert_says(&hurried.project(0.3, &start).unwrap_err(), "not apart");
}

#[test]
fn a_critical_point_has_the_blocks() {
    let reduced = VanDerPol { eps: 0.01 }.reduced();
    let middle = reduced.critical_point(0.0, &[0.5_f64.powi(3) / 3.0 - 0.5, 0.3].into()).unwrap();
    assert_near(middle.state().z, 0.5, 1e-14);
    assert!(!middle.is_attracting());
    assert_near(middle.eigenvalues()[0].re, 75.0, 1e-11);
    let blocks = [middle.f_y(), middle.f_z(), middle.g_y(), middle.g_z(), middle.jacobian()];
    assert!(
        largest_difference(&blocks.map(|own| own[(0, 0)]), &[0.0, -1.0, 1.0, 0.75, 4.0 / 3.0])
            < 1e-13
    );
    assert_near(middle.rates()[0], -0.5, 1e-14);
    let far = reduced.critical_point(0.0, &[6.0, 40.0].into()).unwrap();
    assert!(far.is_attracting() && (far.state().z - 3.0).abs() < 1e-14);

    let (model, start) = declared::<Forced>();
    let point = model.reduced().critical_point(0.4, &start).unwrap();
    assert_eq!((point.slow_variables(), point.fast_variables()), (&[0, 1][..], &[2, 3, 4][..]));
    let limit = model.reduced().jacobian(0.4, point.state());
    assert!((point.g_z() - limit.view((2, 2), (3, 3))).amax() < 1e-12);
    let schur = point.f_y() - point.f_z() * point.g_z().try_inverse().unwrap() * point.g_y();
    assert!((schur - point.jacobian()).amax() < 1e-13);
    assert_eq!(point.eigenvalues().len(), 2);
}
