//! Exponential and exponentially fitted methods.
//!
//! The errors and orders of fixed steps are from tools/references/exponential.py.

use crate::common::{assert_matches, assert_near, assert_refused, largest_difference};
use stiff::ErrorKind;
use stiff::exponential::{Adams, Exprb43, Fitted, linear_part, phi, phi_matrix};
use stiff::nalgebra::DMatrix;
use stiff::prelude::*;

sp_system! {
    struct Kaps {
        epsilon eps = 1e-6;
        slow y = 1;
        fast z = 1;
        der(y) = z - y - y^2;
        eps * der(z) = y^2 - (1 + 2*eps)*z;
    }
}

sp_system! {
    /// With the solution (sin t, cos t).
    struct Semilinear {
        state u1 = 0, u2 = 1;
        der(u1) = -2*u1 + u2 + 2*sin(t) + u1^2 + u2^2 - 1;
        der(u2) = 998*u1 - 999*u2 + 999*(cos(t) - sin(t)) + u1*u2 - sin(t)*cos(t);
    }
}

sp_system! {
    struct Relaxation {
        epsilon eps = 0.003125;
        fast x = -1;
        eps * der(x) = (1 + t) * (2.5 - x);
    }
}

fn relaxation(t: f64) -> f64 {
    2.5 - 3.5 * (-(t + t * t / 2.0) / 0.003125).exp()
}

fn kaps_error(solver: Solver<impl Method>, eps: f64) -> f64 {
    let model = Kaps { eps };
    let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
    largest_difference(end.as_slice(), &[(-1.0_f64).exp(), (-2.0_f64).exp()])
}

fn semilinear_error(method: Adams, steps: f64) -> f64 {
    let (model, solver) = (Semilinear::default(), Solver::new().fixed_step_size(1.0 / steps));
    let end = solver.method(method).solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
    largest_difference(end.as_slice(), &[1.0_f64.sin(), 1.0_f64.cos()])
}

#[test]
fn phi_functions_are_accurate_near_zero_and_far_from_it() {
    for x in [1e-300, -1e-17, 1e-9, -1e-4, 0.3, -0.999, 1.0, -30.0, 30.0, -1e12] {
        assert_near(phi(1, x) * x / f64::exp_m1(x), 1.0, 1e-15);
    }
    for x in [0.0, 1e-12, -1e-6, 1e-4] {
        assert_near(phi(4, x), 1.0 / 24.0 + x / 120.0 + x * x / 720.0 + x * x * x / 5040.0, 2e-17);
    }
    for order in 1..=6 {
        for x in [0.0, 1e-9, -0.01, 0.9, -1.1, -3.9, 4.1, -5.9, -6.1, -700.0, -1e10] {
            let of_matrix = phi_matrix(order, &DMatrix::from_element(1, 1, x)).unwrap()[0];
            assert_near(of_matrix / phi(order, x), 1.0, 1e-14);
        }
    }
}

#[test]
fn a_fast_mode_costs_a_slow_one_no_digits() {
    let (slow, fast) = (-1.0, -1e12);
    let matrix = DMatrix::from_row_slice(2, 2, &[slow, 0.0, -fast, fast]);
    for order in 0..4 {
        let value = phi_matrix(order, &matrix).unwrap();
        assert_near(value[(0, 0)], phi(order, slow), 1e-15);
        let coupling = -fast * (phi(order, slow) - phi(order, fast)) / (slow - fast);
        assert_near(value[(1, 0)], coupling, 1e-15);
    }
}

#[test]
fn fitted_weights() {
    assert_near(Fitted::weight_at(-1.0), 0.581976706869, 1e-12);
    assert_near(Fitted::weight_at(-10.0), 0.900045401991, 1e-12);
    assert_near(Fitted::weight_at(-1e-8), 0.5 + 1e-8 / 12.0, 2e-16);
    assert_eq!([0.0, f64::NEG_INFINITY].map(Fitted::weight_at), [0.5, 1.0]);
}

#[test]
fn fitting_crosses_a_layer_with_fixed_steps() {
    let model = Relaxation::default();
    for (size, expected) in [(0.01, 1.272e-3), (0.001, 6.347e-5)] {
        let solver = Solver::new().method(Fitted::new()).fixed_step_size(size);
        let run = solver.solve(&model, model.initial_state(), 0.0..1.0).unwrap();
        let exact: Vec<f64> = run.times().iter().map(|&t| relaxation(t)).collect();
        let computed: Vec<f64> = run.states().iter().map(|state| state.x).collect();
        assert_matches(largest_difference(&computed, &exact), expected);
    }
}

#[test]
fn fitting_is_exact_on_its_mode() {
    sp_system! {
        struct TwoDecays {
            state a = 1, b = 1;
            der(a) = -a;
            der(b) = -7*b;
        }
    }
    let model = TwoDecays::default();
    let end = |method, span| {
        let solver = Solver::new().method(method).fixed_step_size(0.5);
        solver.solve_end(&model, model.initial_state(), span).unwrap()
    };
    assert_near(end(Fitted::new(), 0.0..1.0).b, (-7.0_f64).exp(), 1e-16);
    assert_near(end(Fitted::at_rate(-1.0), 0.0..1.0).a, (-1.0_f64).exp(), 1e-15);
    assert_near(end(Fitted::at_rate(-1.0), 1.0..0.0).a, 1.0_f64.exp(), 1e-14);
    assert_near(end(Fitted::with_weight(1.0), 0.0..1.0).a, 1.0 / 2.25, 1e-15);
}

#[test]
fn exprb43_has_its_errors_and_orders() {
    let error = |eps, steps: f64| {
        kaps_error(Solver::new().method(Exprb43).fixed_step_size(1.0 / steps), eps)
    };
    for (eps, expected, order) in [(1.0, 1.889e-8, 4.0), (1e-6, 4.9e-12, 3.0)] {
        assert_matches(error(eps, 20.0), expected);
        assert_near((error(eps, 10.0) / error(eps, 20.0)).log2(), order, 0.15);
    }
}

#[test]
fn exprb43_is_exact_for_linear_equations_with_linear_forcing() {
    sp_system! {
        struct Ramp {
            state x = 1, v = 1;
            der(x) = v;
            der(v) = 2500*(t - x);
        }
    }
    let model = Ramp::default();
    let solver = Solver::new().method(Exprb43).max_steps(10);
    let end = solver.solve_end(&model, model.initial_state(), 0.0..20.0).unwrap();
    assert_near(end.x, 20.0 + 1000.0_f64.cos(), 1e-11);
}

#[test]
fn adams_methods_have_their_errors_and_orders() {
    for (method, expected, order) in [
        (Adams::explicit(1), 1.539e-1, 1.06),
        (Adams::explicit(2), 2.346e-3, 2.01),
        (Adams::explicit(3), 8.725e-5, 3.04),
        (Adams::explicit(4), 1.212e-6, 3.94),
        (Adams::implicit(1), 2.034e-4, 1.82),
    ] {
        let (coarse, fine) = (semilinear_error(method, 40.0), semilinear_error(method, 80.0));
        assert_matches(coarse, expected);
        assert_near((coarse / fine).log2(), order, 0.02);
    }
}

#[test]
fn the_linear_part_is_the_terms_as_written() {
    sp_system! {
        struct Mixed {
            param k = 3;
            epsilon eps = 0.25;
            slow u = 1;
            fast v = 1;
            let branch = if k > 0 { v } else { u }, kink = if u > 0 { u } else { 0 };
            der(u) = -k^2*(u - 2*v + 1) + sin(u) + u/(1 + u) + t*v + u*(1 - u) + kink;
            eps * der(v) = u/k - branch + ln(v);
        }
    }
    let expected = DMatrix::from_row_slice(2, 2, &[-9.0, 18.0, 4.0 / 3.0, -4.0]);
    assert!((linear_part(&Mixed::default(), 0.0).unwrap() - expected).amax() < 1e-14);
}

/// The largest error of a whole solution, between the steps too, in units of the tolerance.
fn dense_error<M: Model<State: State<Real = f64>>>(
    method: impl Method,
    model: &M,
    tolerance: f64,
    exact: impl Fn(f64) -> Vec<f64>,
) -> f64 {
    let solver = Solver::new().method(method).rtol(tolerance).atol(tolerance);
    let run = solver.solve(model, model.initial_state(), 0.0..1.0).unwrap();
    let inside = |ends: &[f64]| [0.03, 0.4, 0.8, 1.0].map(|s| ends[0] + s * (ends[1] - ends[0]));
    let times = run.times().windows(2).flat_map(inside).map(|t| t.min(1.0));
    let errors = times.map(|t| largest_difference(run.at(t).unwrap().as_slice(), &exact(t)));
    let worst = errors.fold(0.0, f64::max) / tolerance;
    println!("{} {tolerance:e} {worst:.2} {:?}", std::any::type_name::<M>(), run.stats());
    worst
}

fn follows_tolerances(method: impl Method + Copy, tolerances: &[f64]) {
    for &tolerance in tolerances {
        let kaps = |t: f64| vec![(-t).exp(), (-2.0 * t).exp()];
        let errors = [
            dense_error(method, &Kaps::default(), tolerance, kaps),
            dense_error(method, &Semilinear::default(), tolerance, |t| vec![t.sin(), t.cos()]),
            dense_error(method, &Relaxation::default(), tolerance, |t| vec![relaxation(t)]),
        ];
        assert!(errors.iter().all(|&error| error < 10.0), "{errors:?} at {tolerance:e}");
    }
}

#[test]
fn exprb43_follows_tolerances() {
    follows_tolerances(Exprb43, &[1e-4, 1e-8]);
}

#[test]
fn exprb43_stays_on_a_curved_manifold() {
    sp_system! {
        struct VanDerPol {
            epsilon eps = 1e-6;
            slow y = 2/3;
            fast z = 2;
            der(y) = -z;
            eps * der(z) = y - (z^3/3 - z);
        }
    }
    let (model, solver) = (VanDerPol::default(), Solver::new().method(Exprb43));
    let run = solver.solve(&model, model.initial_state(), 0.0..2.0).unwrap();
    // From tools/references/trajectories.py.
    assert!(largest_difference(run.last().as_slice(), &[-0.0506124646, 1.7061677322]) < 1e-6);
    assert!(10 * run.stats().rejected_steps < run.stats().accepted_steps, "{:?}", run.stats());
}

#[test]
fn fitted_method_follows_tolerances() {
    follows_tolerances(Fitted::new(), &[1e-3, 1e-6]);
    follows_tolerances(Fitted::with_weight(0.8779), &[1e-4]);
}

#[test]
fn adams_methods_follow_tolerances() {
    for (method, tolerance) in [
        (Adams::explicit(2), 1e-4),
        (Adams::explicit(4), 1e-8),
        (Adams::implicit(1), 1e-4),
        (Adams::implicit(4), 1e-8),
    ] {
        let model = Semilinear::default();
        assert!(dense_error(method, &model, tolerance, |t| vec![t.sin(), t.cos()]) < 10.0);
        let layer = Relaxation::default();
        assert!(dense_error(method, &layer, tolerance, |t| vec![relaxation(t)]) < 10.0);
    }
}

#[test]
fn events_and_switches_work_under_each_method() {
    sp_system! {
        struct Refilled {
            state y = 1;
            der(y) = if t < 1 { -y } else { -2*y };
            event low: y - 0.5 falling => { y = 1; }
        }
    }
    fn check(method: impl Method) {
        let (model, solver) = (Refilled::default(), Solver::new().rtol(1e-8).method(method));
        let run = solver.solve(&model, model.initial_state(), 0.0..1.4).unwrap();
        let times: Vec<f64> = run.events().iter().map(|event| event.time()).collect();
        assert!(
            largest_difference(&times, &[2.0_f64.ln(), 0.5 + 2.0_f64.ln()]) < 1e-7,
            "{times:?}"
        );
    }
    check(Exprb43);
    check(Adams::implicit(3));
    check(Fitted::new());
}

#[test]
fn a_full_mass_matrix_and_many_variables() {
    sp_system! {
        /// Linear finite elements for the heat equation, started on their slowest mode.
        struct Heat {
            const N = 12, H = pi/(N + 1);
            state u[N] = |i| sin((i + 1)*H);
            for i in 0..N {
                let left = if i == 0 { 0 } else { u[i - 1] };
                let right = if i == N - 1 { 0 } else { u[i + 1] };
                der(left + 4*u[i] + right)/6 = (left - 2*u[i] + right)/H^2;
            }
        }
    }
    let (model, h) = (Heat::default(), std::f64::consts::PI / 13.0);
    let rate = 6.0 * (2.0 * h.cos() - 2.0) / (h * h * (4.0 + 2.0 * h.cos()));
    let (start, solver) = (model.initial_state(), Solver::new().fixed_step_size(1.0));
    let end = solver.method(Adams::explicit(1)).solve_end(&model, start, 0.0..2.0).unwrap();
    assert!(largest_difference(&end.u, &start.u.map(|u| u * (2.0 * rate).exp())) < 1e-13);
}

#[test]
fn a_handwritten_model_has_a_jacobian_but_no_linear_part() {
    #[derive(Clone)]
    struct Logistic;
    impl stiff::Handwritten<1> for Logistic {
        fn rhs(&self, _: f64, u: &[f64; 1]) -> [f64; 1] {
            [u[0] * (1.0 - u[0])]
        }
    }
    let model = stiff::ByHand(Logistic);
    let end = Solver::new().method(Exprb43).solve_end(&model, [0.5], 0.0..1.0).unwrap();
    assert_near(end[0], 1.0 / (1.0 + (-1.0_f64).exp()), 1e-6);
    assert_refused(linear_part(&model, 0.0), ErrorKind::Unsuitable, "sp_system!");
}

#[test]
fn bad_input_is_refused() {
    fn run(method: impl Method, eps: f64) -> Result<KapsState, stiff::Error> {
        let model = Kaps { eps };
        Ok(Solver::new().method(method).solve_end(&model, model.initial_state(), 0.0..1.0)?)
    }
    assert_refused(
        run(Exprb43, 0.0),
        ErrorKind::Unsuitable,
        "`z`, as happens when an epsilon is 0",
    );
    assert_refused(run(Adams::explicit(2), 0.0), ErrorKind::Unsuitable, "epsilon is 0");
    assert_refused(run(Fitted::new(), 0.0), ErrorKind::Unsuitable, "epsilon is 0");
    assert_refused(run(Adams::explicit(0), 1.0), ErrorKind::InvalidInput, "1 to 4 steps");
    assert_refused(run(Fitted::at_rate(f64::NAN), 1.0), ErrorKind::InvalidInput, "rate");
    assert_refused(run(Fitted::with_weight(2.0), 1.0), ErrorKind::InvalidInput, "weight");
    assert_refused(phi_matrix(1, &DMatrix::zeros(2, 3)), ErrorKind::InvalidInput, "square");
    for entry in [f64::NAN, f64::INFINITY, 1e300] {
        let matrix = DMatrix::from_element(2, 2, entry);
        assert_refused(phi_matrix(1, &matrix), ErrorKind::NotFinite, "overflows");
    }
}

#[test]
fn a_blow_up_ends_in_an_error() {
    sp_system! {
        struct Tangent {
            state y = 1;
            der(y) = 1 + y^2;
        }
    }
    fn check(method: impl Method) {
        let (model, solver) = (Tangent::default(), Solver::new().rtol(1e-4).method(method));
        let failure = solver.solve_end(&model, model.initial_state(), 0.0..2.0).unwrap_err();
        assert_near(failure.error().time().unwrap(), std::f64::consts::FRAC_PI_4, 1e-3);
    }
    check(Exprb43);
    check(Adams::implicit(3));
    check(Fitted::new());
}
