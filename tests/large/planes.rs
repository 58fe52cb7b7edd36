//! Grids whose factors are made by fronts, or are spared by an iteration. A Fourier mode on a torus is exact.

use crate::common::{assert_near, declared, under_every_method};
use std::f64::consts::TAU;
use stiff::prelude::*;

under_every_method!(a_mode_in_a_volume);

sp_system! {
    /// The flow makes the matrix unsymmetric.
    struct Plane {
        const N = 24;
        param diffusion = 20, flow = 3;
        state u[N][N] = |i, j| cos(2 * pi * (i + 2 * j) / N);
        for i in 0..N {
            for j in 0..N {
                let across = u[i][(j - 1) % N] + u[i][(j + 1) % N];
                let along = u[(i - 1) % N][j] + u[(i + 1) % N][j];
                der(u[i][j]) = diffusion * (across + along - 4 * u[i][j])
                    + flow * (u[(i + 1) % N][j] - u[(i - 1) % N][j]);
            }
        }
    }
}

#[test]
fn a_mode_in_a_plane() {
    let (model, start) = declared::<Plane>();
    let (solver, angle, t) = (Solver::new().rtol(1e-5).atol(1e-7), TAU / 24.0, 0.1);
    let decay = 20.0 * (2.0 * angle.cos() + 2.0 * (2.0 * angle).cos() - 4.0);
    let solution = solver.solve(&model, start, 0.0..t).unwrap();
    // With exact factors a linear model needs no third iteration.
    let stats = solution.stats();
    assert!(
        stats.linear_solves <= 3 * stats.factorisations && stats.pivoted_factorisations == 0,
        "{stats:?}"
    );
    let ends = [
        *solution.last(),
        solver.method(Rodas5P).solve_end(&model, start, 0.0..t).unwrap(),
        solver.method(Rodas5P).solve_batch(&[model], &[start], 0.0..t).remove(0).unwrap(),
        solver
            .method(Radau.full_newton())
            .fixed_step_size(t)
            .solve_end(&model, start, 0.0..t)
            .unwrap(),
    ];
    for (end, at) in ends.iter().flat_map(|end| (0..24 * 24).map(move |at| (end, at))) {
        let phase = angle * (at / 24 + 2 * (at % 24)) as f64 + 6.0 * angle.sin() * t;
        assert_near(end.u[at / 24][at % 24], (decay * t).exp() * phase.cos(), 2e-5);
    }
}

sp_system! {
    struct Volume {
        const N = 9;
        param diffusion = 1, growth = 0, seed = 1;
        state u[N * N][N] = |row, k| 1 + seed * (1 + cos(2 * pi * (floor(row / N) + row + 2 * k) / N));
        for i in 0..N {
            for j in 0..N {
                for k in 0..N {
                    let round = u[(i - 1) % N * N + j][k] + u[(i + 1) % N * N + j][k] + u[i * N + (j - 1) % N][k]
                        + u[i * N + (j + 1) % N][k] + u[i * N + j][(k - 1) % N] + u[i * N + j][(k + 1) % N];
                    der(u[i * N + j][k]) = diffusion * (round - 6 * u[i * N + j][k]) + growth * (u[i * N + j][k] - 1);
                }
            }
        }
    }
}

fn a_mode_in_a_volume(solver: Solver<impl Method>) {
    let ((model, start), angle) = (declared::<Volume>(), TAU / 9.0);
    let end = solver.rtol(1e-4).atol(1e-4).solve_end(&model, start, 0.0..0.3).unwrap();
    let amplitude = (0.3 * (4.0 * angle.cos() + 2.0 * (2.0 * angle).cos() - 6.0)).exp();
    for (at, value) in end.as_slice().iter().enumerate() {
        let phase = angle * (at / 81 + at / 9 % 9 + 2 * (at % 9)) as f64;
        assert_near(*value, 2.0 + amplitude * phase.cos(), 1e-3);
    }
    assert_near(end.as_slice().iter().sum::<f64>() / 729.0, 2.0, 1e-8);
}

/// Diffusion outweighs the growth in every row, so only the true pivots show it.
#[test]
fn growth_that_a_long_step_would_damp() {
    let model = Volume { diffusion: 10.0, growth: 1.0, seed: 1e-9 };
    let solver = Solver::new().method(Rodas4P).rtol(1e-3).atol(1e-3).first_step_size(10.0);
    let (end, grown) =
        (solver.solve_end(&model, model.initial_state(), 0.0..10.0).unwrap(), 1e-9 * 10f64.exp());
    assert_near(end.u[11][3] - 1.0, grown, 0.05 * grown);
}

/// The iteration cannot reach the goal of so long a step within its budget.
#[test]
fn a_step_too_long_to_iterate() {
    let model = Volume { diffusion: 1e6, growth: -1.0, seed: 1.0 };
    let solver = Solver::new().method(Rodas4P).rtol(1e-10).fixed_step_size(0.1);
    let end = solver.solve_end(&model, model.initial_state(), 0.0..0.3).unwrap();
    assert_near(end.u[11][3], 1.0 + (-0.3f64).exp(), 1e-6);
}
