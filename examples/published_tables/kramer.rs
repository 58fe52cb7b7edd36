//! Kramer, *Convergence results for linear multistep methods for quasi-singular perturbed problem
//! systems*. The expected errors were computed independently, from exact starting values.
//! See tools/references/runge_kutta.py.

use super::table::{Comparison, Figure, distance};
use stiff::prelude::*;
use stiff::{ConvergenceStudy, Error};

sp_system! {
    /// Kaps's problem in bent coordinates, where the stiff direction turns with the solution.
    pub struct BentKaps {
        param eps = 1e-6;
        state u1 = 1 + (1 + sin(1))^2/2, u2 = 1 + sin(1);
        let y = u1 - u2^2/2, z = u2 - sin(y), a = z - y - y^2, b = (y^2 - z)/eps - 2*z + cos(y)*a;
        der(u1) = a + u2*b;
        der(u2) = b;
    }
}

pub fn exact(t: f64) -> [f64; 2] {
    let u2 = (-2.0 * t).exp() + (-t).exp().sin();
    [(-t).exp() + u2 * u2 / 2.0, u2]
}

pub fn orders(eps: f64) -> Result<Comparison, Error> {
    let model = BentKaps { eps };
    let mut rows = Vec::new();
    for (order, expected) in (1..).zip([1.619e-2, 4.678e-4, 1.400e-5, 4.289e-7, 1.340e-8]) {
        let study = ConvergenceStudy::run([1.0 / 40.0, 1.0 / 80.0], |step_size| {
            let solver =
                Solver::new().method(Bdf.order(order).full_newton()).fixed_step_size(step_size);
            let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0)?;
            Ok(distance(end.as_slice(), &exact(1.0)))
        })?;
        let figures = vec![
            Figure::Error(study.errors()[1], expected),
            Figure::Order(study.order(), order as f64),
        ];
        rows.push((format!("BDF {order}"), figures));
    }
    let title = format!("Kramer's theorem for ε = {eps:e}: errors with h = 1/80, orders from 1/40");
    Ok(Comparison { title, rows })
}
