//! Sums of many variables that enter many equations.

use crate::common::{assert_near, declared, largest_difference, under_every_method};
use stiff::prelude::*;
use stiff::{Tsit5, Wrt};

under_every_method!(a_stiff_total, a_mean_fitness, sums_within_sums, growth_through_the_sum_alone);

const N: usize = 40;

sp_system! {
    /// Each member gets its share of what the total lacks.
    struct Pool {
        const N = 40;
        param gain = 1e6;
        state u[N] = |i| i / N^2;
        let total = sum(j in 0..N, u[j]);
        for i in 0..N { der(u[i]) = -u[i] + gain * (1 - total) * (i + 1) / (N * (N + 1) / 2); }
    }
}

fn share(i: usize) -> f64 {
    (i + 1) as f64 / (N * (N + 1) / 2) as f64
}

/// The total relaxes at the rate `1 + gain`, and each member's distance from its share at the rate one.
fn pool(gain: f64, t: f64) -> Vec<f64> {
    let start: Vec<f64> = (0..N).map(|i| i as f64 / (N * N) as f64).collect();
    let (first, last) = (start.iter().sum::<f64>(), gain / (1.0 + gain));
    let total = last + (first - last) * (-(1.0 + gain) * t).exp();
    (0..N).map(|i| share(i) * total + (start[i] - share(i) * first) * (-t).exp()).collect()
}

fn a_stiff_total(solver: Solver<impl Method>) {
    let (model, start) = declared::<Pool>();
    let solution = solver.solve(&model, start, 0.0..2.0).unwrap();
    for t in [1e-6, 0.3, 2.0] {
        assert_near(largest_difference(&solution.at(t).unwrap().u, &pool(1e6, t)), 0.0, 1e-8);
    }
    assert_eq!(solution.stats().pivoted_factorisations, 0);
}

#[test]
fn every_call_sees_the_whole_jacobian() {
    let (model, solver) = (Pool { gain: 3.0 }, Solver::new().rtol(1e-9).atol(1e-12));
    let start = model.initial_state();
    let jacobian = model.jacobian(0.0, &start);
    for (row, column) in (0..N * N).map(|at| (at / N, at % N)) {
        assert_near(jacobian[(row, column)], -3.0 * share(row) - f64::from(row == column), 1e-15);
    }
    let models = [model, Pool { gain: 1e8 }];
    let ends = [
        solver.method(Tsit5).solve_end(&model, start, 0.0..1.0).unwrap(),
        solver.method(stiff::exponential::Exprb43).solve_end(&model, start, 0.0..1.0).unwrap(),
        solver.method(Radau.full_newton()).solve_end(&model, start, 0.0..1.0).unwrap(),
    ];
    ends.iter().for_each(|end| assert_near(largest_difference(&end.u, &pool(3.0, 1.0)), 0.0, 1e-8));
    let batches = [
        solver.solve_batch(&models, &[start; 2], 0.0..1.0),
        solver.method(Rodas5P).solve_batch(&models, &[start; 2], 0.0..1.0),
    ];
    for (end, model) in batches.into_iter().flat_map(|ends| ends.into_iter().zip(models)) {
        assert_near(largest_difference(&end.unwrap().u, &pool(model.gain, 1.0)), 0.0, 1e-8);
    }
    let rest = solver.steady_state(&model, start).unwrap();
    assert_near(largest_difference(&rest.u, &pool(3.0, 1e3)), 0.0, 1e-13);
    let slopes = solver.solve_sensitivities(&model, start, 0.0..1.0, &[Wrt::Parameter("gain")]);
    let [above, below] = [3.0001, 2.9999].map(|gain| pool(gain, 1.0)[7]);
    assert_near(slopes.unwrap().last()[0].u[7], (above - below) / 2e-4, 1e-9);
}

sp_system! {
    struct Replicator {
        const N = 40;
        state x[N] = 1 / N;
        let mean = sum(j in 0..N, j * x[j]) / sum(j in 0..N, x[j]);
        for i in 0..N { der(x[i]) = x[i] * (i - mean); }
    }
}

fn a_mean_fitness(solver: Solver<impl Method>) {
    let (model, start) = declared::<Replicator>();
    let end = solver.solve_end(&model, start, 0.0..0.5).unwrap();
    let total: f64 = (0..N).map(|i| (0.5 * i as f64).exp()).sum();
    (0..N).for_each(|i| assert_near(end.x[i], (0.5 * i as f64).exp() / total, 1e-7));
}

sp_system! {
    /// The mean square holds the mean, and a constraint holds both.
    struct Moments {
        const N = 40;
        state u[N] = |i| i;
        algebraic spread;
        let mean = sum(j in 0..N, u[j]) / N;
        let variance = sum(j in 0..N, (u[j] - mean)^2) / N;
        for i in 0..N { der(u[i]) = -(u[i] - mean) * variance - mean; }
        spread = variance + mean;
    }
}

fn sums_within_sums(solver: Solver<impl Method>) {
    let (model, start) = declared::<Moments>();
    let end = solver.solve_end(&model, start, 0.0..1.0).unwrap();
    let (first, mean) = ((N * N - 1) as f64 / 12.0, 19.5 / 1f64.exp());
    let variance = first / (1.0 + 2.0 * first);
    assert_near(end.spread, variance + mean, 1e-6);
    (0..N).for_each(|i| {
        assert_near(end.u[i], mean + (i as f64 - 19.5) * (variance / first).sqrt(), 1e-6)
    });
}

sp_system! {
    /// Each member alone is stable. Together they leave one, from far below the tolerance.
    struct Crowd {
        const N = 40;
        state u[N] = 1 + 1e-10;
        let mean = sum(j in 0..N, u[j] - 1) / N;
        for i in 0..N { der(u[i]) = 2 * mean - (u[i] - 1); }
    }
}

fn growth_through_the_sum_alone(solver: Solver<impl Method>) {
    let (model, start) = declared::<Crowd>();
    let (solver, grown) = (solver.rtol(1e-6).atol(1e-6), 1e-10 * 22f64.exp());
    assert_near(
        solver.solve_end(&model, start, 0.0..22.0).unwrap().u[3] - 1.0,
        grown,
        0.05 * grown,
    );
    let end = solver.solve_batch(&[model], &[start], 0.0..22.0).remove(0).unwrap();
    assert_near(end.u[3] - 1.0, grown, 0.05 * grown);
}

sp_system! {
    /// The drive reaches its constraint only through the sum, so the index is 2.
    struct Steered {
        const N = 40;
        state u[N] = 1;
        algebraic drive;
        let input = (sum(j in 0..N, u[j]) + drive) / N;
        for i in 0..N { der(u[i]) = input - u[i]; }
        u[0] = 1 + t;
    }
}

#[test]
fn a_constraint_that_is_met_through_a_sum() {
    let (model, start) = declared::<Steered>();
    let end = Solver::new().solve_end(&model, start, 0.0..1.0).unwrap();
    assert_near(end.u[N - 1], 2.0, 1e-6);
    assert_near(end.drive, N as f64, 1e-4);
}

sp_system! {
    /// Its full Jacobian would have nine million entries.
    struct Thousands {
        const N = 3000;
        state u[N] = |i| 2 * i / (N - 1);
        let mean = sum(j in 0..N, u[j]) / N;
        for i in 0..N { der(u[i]) = 1e6 * (mean - u[i]) - mean^2; }
    }
}

#[test]
fn thousands_of_terms_and_users() {
    let (model, start) = declared::<Thousands>();
    let end = Solver::new().rtol(1e-3).solve_end(&model, start, 0.0..1.0).unwrap();
    assert_near(largest_difference(&end.u, &[0.5; 3000]), 0.0, 1e-4);
}
