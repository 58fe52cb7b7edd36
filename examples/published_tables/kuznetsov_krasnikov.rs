//! Kuznetsov and Krasnikov, *To Numerical Solution of Singular Perturbed Equations Transformed to
//! the Best Argument*. The expected figures are their Table 1, recomputed to four digits.
//! See tools/references/runge_kutta.py.

use super::table::{Comparison, Figure};
use stiff::prelude::*;
use stiff::{ArcLength, Error, RungeKutta, Tableau};

sp_system! {
    /// Their Example 3, which is misprinted with a second derivative.
    pub struct Layer {
        epsilon eps = 0.003125;
        fast x = -1;
        eps * der(x) = (1 + t) * (2.5 - x);
    }
}

impl Layer {
    pub fn exact(&self, t: f64) -> f64 {
        2.5 - 3.5 * (-(t + t * t / 2.0) / self.eps).exp()
    }
}

pub fn table_one() -> Result<Comparison, Error> {
    let cases = [
        ('s', 0.2, 256, 0.1270),
        ('s', 0.05, 294, 0.02901),
        ('s', 0.01, 586, 0.005383),
        ('s', 0.005, 935, 0.002552),
        ('t', 0.005, 200, 1.613e24),
        ('t', 0.004, 250, 1.951),
        ('t', 0.002, 500, 0.5843),
        ('t', 0.001, 1000, 0.2392),
        ('t', 0.0001, 10000, 0.02085),
    ];
    let (model, euler) = (Layer::default(), RungeKutta::new(Tableau::explicit_euler()));
    let mut rows = Vec::new();
    for (variable, step_size, steps, error) in cases {
        let compare = |times: &[f64], states: &[LayerState]| {
            let errors =
                times.iter().zip(states).map(|(&t, state)| (state.x - model.exact(t)).abs());
            vec![
                Figure::Steps(times.len() - 1, steps),
                Figure::Error(errors.fold(0.0, f64::max), error),
            ]
        };
        let solver = Solver::new().method(euler.clone()).fixed_step_size(step_size);
        let figures = if variable == 's' {
            let curve = solver.trace(&ArcLength::new(&model), model.initial_state(), 0.0..1.0)?;
            compare(curve.times(), curve.states())
        } else {
            let solution = solver.solve(&model, model.initial_state(), 0.0..1.0)?;
            compare(solution.times(), solution.states())
        };
        rows.push((format!("steps of {step_size} in {variable}"), figures));
    }
    let title = "Kuznetsov and Krasnikov, Table 1: largest errors of the explicit Euler method";
    Ok(Comparison { title: title.into(), rows })
}
