//! Xiao, *Convergence Results of Runge-Kutta Methods for Multiply-Stiff Singular Perturbation
//! Problems*. The expected errors were computed independently.
//! See tools/references/runge_kutta.py.

use super::table::{Comparison, Figure, distance};
use stiff::prelude::*;
use stiff::{ConvergenceStudy, Error, RungeKutta, Tableau};

sp_system! {
    struct Example {
        epsilon eps = 1e-5;
        slow x = 1, y = 200/199;
        fast z = 1 + 1/(101*eps - 1) + 1/(199*(300*eps - 1));
        der(x) = -100*x;
        der(y) = -x^2 - y;
        eps * der(z) = -x*y - z;
    }
}

impl Example {
    fn exact(&self, t: f64) -> ExampleState {
        let decay = |rate: f64| (-rate * t).exp();
        let forced = |rate: f64| decay(rate) / (rate * self.eps - 1.0);
        ExampleState {
            x: decay(100.0),
            y: decay(1.0) + decay(200.0) / 199.0,
            z: decay(1.0 / self.eps) + forced(101.0) + forced(300.0) / 199.0,
        }
    }
}

pub fn example() -> Result<Comparison, Error> {
    let model = Example::default();
    let solver =
        Solver::new().method(RungeKutta::new(Tableau::radau_iia(2)?)).fixed_step_size(0.01);
    let cases = [
        (0.35, 3.242e-5, 4.881e-10, 3.5762e-5),
        (0.5, 2.790e-5, 1.680e-9, 1.3282e-4),
        (1.0, 1.692e-5, 3.567e-9, 3.6779e-4),
        (1.5, 1.026e-5, 3.709e-9, 5.0889e-4),
        (2.0, 6.223e-6, 3.187e-9, 5.9303e-4),
    ];
    let mut rows = Vec::new();
    for (t, across_the_layer, after_the_layer, printed) in cases {
        let error_from = |start: f64| -> Result<f64, Error> {
            let end = solver.solve_end(&model, model.exact(start), start..t)?;
            Ok(distance(end.as_slice(), model.exact(t).as_slice()))
        };
        let figures = vec![
            Figure::Error(error_from(0.0)?, across_the_layer),
            Figure::Error(error_from(0.3)?, after_the_layer),
            Figure::Misprint(printed),
        ];
        rows.push((format!("t = {t}"), figures));
    }
    let title = "Xiao, Table 5.1: errors of Radau IIA 2 with h = 0.01, from t = 0 and from t = 0.3";
    Ok(Comparison { title: title.into(), rows })
}

sp_system! {
    /// Its solution is x = cos t, y = sin t, z = exp(-t). A large `l` makes the slow equation stiff.
    struct ThreeScales {
        epsilon eps1 = 1e-6, eps2 = 1e-3;
        param l = 1e6, k = 0;
        slow x = 1;
        fast y = 0, z = 1;
        let c = cos(t), s = sin(t), e = exp(-t);
        der(x) = -l*(x^3 + x - c^3 - c) + y*z - s*e - s;
        eps1 * der(y) = x^2 - c^2 + s^3 + s - y^3 - y - k*(z - e) + eps1*c;
        eps1 * eps2 * der(z) = x*y - c*s + e^3 + e - z^3 - z - eps1*eps2*e;
    }
}

pub fn three_scales() -> Result<Comparison, Error> {
    let settings = [
        ("3.4", 1e-3, 0.0, 1.0),
        ("3.4", 1e-3, 0.0, 1e6),
        ("4.1", 0.0, 0.5, 1.0),
        ("4.1", 0.0, 0.5, 1e6),
    ];
    // An error for each setting, then the orders for l = 1 and for l = 1e6.
    #[rustfmt::skip]
    let cases = [
        ("Radau IIA 1", Tableau::radau_iia(1)?, [1.108e-2, 1.151e-8, 1.064e-2, 1.001e-8], [1.0, 1.0]),
        ("Radau IIA 2", Tableau::radau_iia(2)?, [2.603e-6, 1.914e-10, 2.649e-6, 1.914e-10], [3.0, 2.0]),
        ("Radau IIA 3", Tableau::radau_iia(3)?, [1.263e-10, 1.12e-12, 1.386e-10, 9.8e-13], [5.0, 3.0]),
        ("Radau IA 2", Tableau::radau_ia(2)?, [5.081e-4, 5.378e-4, 4.916e-4, 5.378e-4], [2.0, 2.0]),
        ("Radau IA 3", Tableau::radau_ia(3)?, [3.964e-6, 3.360e-6, 3.815e-6, 3.360e-6], [3.0, 3.0]),
        ("Lobatto IIIC 3", Tableau::lobatto_iiic(3)?, [3.261e-8, 1.438e-10, 3.574e-8, 1.438e-10], [4.0, 2.0]),
    ];
    let exact = [1f64.cos(), 1f64.sin(), (-1f64).exp()];
    let mut rows = Vec::new();
    for (name, tableau, errors, orders) in cases {
        for (index, (form, eps2, k, l)) in settings.into_iter().enumerate() {
            let model = ThreeScales { eps2, k, l, ..Default::default() };
            let solver = Solver::new().method(RungeKutta::new(tableau.clone()));
            let study = ConvergenceStudy::run([1.0 / 8.0, 1.0 / 16.0, 1.0 / 32.0], |step_size| {
                let solver = solver.clone().fixed_step_size(step_size);
                let end = solver.solve_end(&model, model.initial_state(), 0.0..1.0)?;
                Ok(distance(end.as_slice(), &exact))
            })?;
            let mut figures = vec![Figure::Error(study.errors()[1], errors[index])];
            figures.extend(
                study.orders().iter().map(|&order| Figure::Order(order, orders[index % 2])),
            );
            rows.push((format!("{name}, form {form}, l = {l:e}"), figures));
        }
    }
    let title = "Xiao's theorems on three scales: errors after 16 steps, orders over 8, 16 and 32";
    Ok(Comparison { title: title.into(), rows })
}
