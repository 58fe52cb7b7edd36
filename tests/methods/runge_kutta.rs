//! Tableaux as methods: refusals, error control and dense output.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::published::hairer_wanner::{Cubic, study, unstable_sdirk};
use crate::published::kuznetsov_krasnikov::Layer;
use stiff::prelude::*;
use stiff::{ErrorKind, RungeKutta, Tableau};

sp_system! {
    /// A DAE with the solution (cos t, sin t), mixed into a full singular mass matrix.
    struct Mixed {
        state p = 1, q = 1;
        let y = (p - q)/2, z = (p + q)/2;
        let rate = z + y*z - sin(t)*cos(t), constraint = z^3 + z + y^2 - cos(t)^3 - cos(t) - sin(t)^2;
        (der(p) - der(q))/2 = rate + constraint;
        der(p) - der(q) = 2*rate - constraint;
    }
}

fn mixed_error(t: f64, state: &MixedState) -> f64 {
    largest_difference(&[(state.p + state.q) / 2.0, (state.p - state.q) / 2.0], &[t.cos(), t.sin()])
}

fn trapezoid() -> Tableau {
    Tableau::new(&[[0.0, 0.0], [0.5, 0.5]], &[0.5, 0.5]).unwrap()
}

#[test]
fn what_would_fail_on_a_dae_is_refused() {
    let (model, start) = declared::<Cubic>();
    let cases = [
        (unstable_sdirk().unwrap(), "diverge"),
        (Tableau::rk4(), "state_space_form"),
        (Tableau::gauss(2).unwrap(), "never damps"),
        (Tableau::new(&[[0.25, 0.25], [0.25, 0.25]], &[0.5, 0.5]).unwrap(), "singular"),
    ];
    for (tableau, words) in cases {
        let solver = Solver::new().method(RungeKutta::new(tableau));
        let failure = solver.solve_end(&model, start, 0.0..3.0).unwrap_err();
        assert_eq!(failure.error().kind(), ErrorKind::Unsuitable);
        assert_says(&failure, words);
    }
}

#[test]
fn a_node_outside_the_step_is_refused_if_the_model_reads_the_time() {
    let (model, start) = declared::<Layer>();
    let solver = Solver::new().method(RungeKutta::new(Tableau::new(&[[1.5]], &[1.0]).unwrap()));
    assert_says(&solver.solve_end(&model, start, 0.0..1.0).unwrap_err(), "node 1.5");
}

#[test]
fn explicit_stages_keep_their_order_on_a_dae() {
    let methods = [
        (RungeKutta::new(Tableau::explicit_euler()).state_space_form(), 1.0),
        (RungeKutta::new(Tableau::rk4()).state_space_form(), 4.0),
        (RungeKutta::new(trapezoid()), 2.0),
    ];
    for (method, order) in methods {
        study(method).unwrap().iter().for_each(|study| assert_near(study.order(), order, 0.15));
    }
}

#[test]
fn sdirk4_has_its_independently_computed_error() {
    let (model, start) = declared::<Mixed>();
    let solver =
        Solver::new().method(RungeKutta::new(Tableau::sdirk4())).fixed_step_size(1.0 / 16.0);
    let solution = solver.solve(&model, start, 0.0..1.0).unwrap();
    let errors = solution.times().iter().zip(solution.states()).map(|(&t, u)| mixed_error(t, u));
    // From tools/references/runge_kutta.py.
    assert_near(errors.fold(0.0, f64::max), 2.166e-8, 2e-10);
}

#[test]
fn tolerances_bind_dense_output_in_both_directions() {
    let methods = [
        RungeKutta::new(Tableau::sdirk4()),
        RungeKutta::new(Tableau::radau_ia(3).unwrap()),
        RungeKutta::new(Tableau::radau_iia(8).unwrap()),
        RungeKutta::new(Tableau::lobatto_iiic(4).unwrap()),
        RungeKutta::new(Tableau::gauss(3).unwrap()).state_space_form(),
        RungeKutta::new(Tableau::rk4()).state_space_form(),
    ];
    let (model, start) = declared::<Mixed>();
    for method in methods {
        for end in [1.5, -1.5] {
            let solver = Solver::new().method(method.clone()).rtol(1e-7).atol(1e-7);
            let solution = solver.solve(&model, start, 0.0..end).unwrap();
            for t in (0..=97).map(|k| end * f64::from(k) / 97.0) {
                let error = mixed_error(t, &solution.at(t).unwrap());
                assert!(error < 1e-6, "{error:e} at {t}: {method:?}");
            }
        }
    }
}

/// A wrong Schur form would show as many iterations, or none that converge.
#[test]
fn every_family_crosses_a_layer_in_few_steps() {
    let model = Layer { eps: 1e-7 };
    for stages in 3..=8 {
        for family in [Tableau::radau_iia, Tableau::radau_ia, Tableau::lobatto_iiic] {
            let solver =
                Solver::new().method(RungeKutta::new(family(stages).unwrap())).max_steps(150);
            let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
            assert_near(end.x, 2.5, 1e-6);
        }
    }
}
