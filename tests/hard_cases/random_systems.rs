//! Random stable systems with known solutions, and random bad options: a run ends within
//! tolerance, or in an error if an option is bad.

use crate::common::under_every_method;
use fastrand::Rng;
use stiff::nalgebra::{SMatrix, SVector};
use stiff::prelude::*;

under_every_method!(a_run_is_right_or_says_why_not);

const N: usize = 4;
type Matrix = SMatrix<f64, N, N>;

sp_system! {
    struct Linear {
        param mass[4][4] = 0, a[4][4] = 0;
        state u[4];
        for i in 0..4 {
            sum(j in 0..4, mass[i][j] * der(u[j])) = sum(j in 0..4, a[i][j] * u[j]);
        }
    }
}

/// Modes `m_k x_k' = -x_k` with `m_k` zero for a constraint, mixed and scaled.
struct Problem {
    model: Linear,
    to_variables: Matrix,
    scales: SVector<f64, N>,
    modes: SVector<f64, N>,
    time_constants: SVector<f64, N>,
    duration: f64,
}

fn power(random: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(low + (high - low) * random.f64())
}

impl Problem {
    fn random(random: &mut Rng) -> Self {
        let mut mixing = || {
            let strength = if random.u8(..4) == 0 { 0.0 } else { 0.5 };
            let mut matrix =
                Matrix::identity() + Matrix::from_fn(|_, _| strength * (random.f64() - 0.5));
            matrix.swap_rows(random.usize(..N), random.usize(..N));
            matrix
        };
        let (left, right) = (mixing(), mixing());
        let duration = power(random, -12.0, 12.0);
        let time_constants = SVector::from_fn(|_, _| {
            if random.u8(..4) == 0 { 0.0 } else { duration * power(random, -5.0, 1.0) }
        });
        let scales = SVector::<f64, N>::from_fn(|_, _| power(random, -12.0, 12.0));
        let left =
            Matrix::from_diagonal(&SVector::from_fn(|_, _| power(random, -12.0, 12.0))) * left;
        let to_modes = right * Matrix::from_diagonal(&scales.map(f64::recip));
        let rows = |matrix: Matrix| matrix.transpose().into();
        Self {
            model: Linear {
                mass: rows(left * Matrix::from_diagonal(&time_constants) * to_modes),
                a: rows(-left * to_modes),
            },
            to_variables: Matrix::from_diagonal(&scales) * right.try_inverse().unwrap(),
            scales,
            modes: SVector::from_fn(|_, _| random.f64() - 0.5),
            time_constants,
            duration,
        }
    }

    fn exact(&self, t: f64) -> SVector<f64, N> {
        self.to_variables
            * self
                .modes
                .zip_map(&self.time_constants, |mode, constant| mode * (-t / constant).exp())
    }
}

fn a_run_is_right_or_says_why_not(solver: Solver<impl Method>) {
    let mut random = Rng::with_seed(2026);
    for round in 0..150 {
        let problem = Problem::random(&mut random);
        let rtol = power(&mut random, -8.0, -3.0);
        let atol: [f64; N] = (problem.scales * rtol).into();
        let mut solver = solver.clone().rtol(rtol).atol_each(atol).max_steps(20_000);
        let odd = [f64::NAN, f64::INFINITY, -1.0, 0.0, 1e-300, 1e300][random.usize(..6)];
        let mut is_sound = false;
        match random.u8(..12) {
            0 => solver = solver.rtol(odd),
            1 => solver = solver.first_step_size(odd),
            2 => solver = solver.max_step_size(odd).max_steps(2000),
            3 => solver = solver.max_steps(random.usize(..20)),
            _ => is_sound = true,
        }
        let start = LinearState { u: (problem.to_variables * problem.modes).into() };
        let solution = match solver.solve(&problem.model, start, 0.0..problem.duration) {
            Ok(solution) => solution,
            Err(failure) if is_sound => panic!("round {round} at rtol {rtol:e}: {failure}"),
            Err(_) => continue,
        };
        for t in [1e-4, 0.03, 0.5, 1.0].map(|share| share * problem.duration) {
            let error = (SVector::from(solution.at(t).unwrap().u) - problem.exact(t))
                .component_div(&problem.scales);
            assert!(error.amax() <= 100.0 * rtol, "round {round}: {error:?} at rtol {rtol:e}");
        }
    }
}
