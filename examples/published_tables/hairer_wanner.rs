//! Hairer and Wanner, *Solving Ordinary Differential Equations II*, Theorem VI.1.1.
//!
//! The expected orders are the theorem's; the expected errors were computed independently.
//! See tools/references/runge_kutta.py.

use super::table::{Comparison, Figure};
use stiff::prelude::*;
use stiff::{ConvergenceStudy, Error, RungeKutta, Tableau};

sp_system! {
    /// Its solution is y = (1 + t/3)^-3, z = (1 + t/3)^-2.
    pub struct Cubic {
        slow y = 1;
        algebraic z = 1;
        der(y) = -z^2;
        0 = y^2 - z^3;
    }
}

/// The SDIRK method of order 3 with R(∞) = 1 + √3.
pub fn unstable_sdirk() -> Result<Tableau, Error> {
    let gamma = (3.0 - 3f64.sqrt()) / 6.0;
    Tableau::new(&[[gamma, 0.0], [1.0 - 2.0 * gamma, gamma]], &[0.5, 0.5])
}

/// The errors of y and of z at t = 3, after 16 and 32 steps.
pub fn study(method: RungeKutta) -> Result<[ConvergenceStudy; 2], Error> {
    let model = Cubic::default();
    let study = |error: fn(CubicState) -> f64| {
        ConvergenceStudy::run([3.0 / 16.0, 3.0 / 32.0], |step_size| {
            let solver = Solver::new().method(method.clone()).fixed_step_size(step_size);
            Ok(error(solver.solve_end(&model, model.initial_state(), 0.0..3.0)?))
        })
    };
    Ok([study(|end| end.y - 0.125)?, study(|end| end.z - 0.25)?])
}

pub fn theorem() -> Result<Comparison, Error> {
    // The errors of y, of z when embedded, and of z in the state space form.
    let cases = [
        ("Radau IIA 1", Tableau::radau_iia(1)?, [1.602e-2, 2.093e-2, 2.093e-2]),
        ("Radau IIA 2", Tableau::radau_iia(2)?, [1.513e-5, 2.018e-5, 2.018e-5]),
        ("Radau IIA 3", Tableau::radau_iia(3)?, [4.584e-9, 6.112e-9, 6.112e-9]),
        ("Lobatto IIIC 2", Tableau::lobatto_iiic(2)?, [7.609e-4, 1.013e-3, 1.013e-3]),
        ("Lobatto IIIC 3", Tableau::lobatto_iiic(3)?, [2.271e-7, 3.028e-7, 3.028e-7]),
        ("Radau IA 2", Tableau::radau_ia(2)?, [6.960e-6, 7.452e-5, 9.280e-6]),
        ("Radau IA 3", Tableau::radau_ia(3)?, [7.304e-10, 2.159e-6, 9.739e-10]),
        ("Gauss 1", Tableau::gauss(1)?, [4.279e-4, 1.487e-3, 5.709e-4]),
        ("Gauss 2", Tableau::gauss(2)?, [1.622e-7, 4.066e-4, 2.163e-7]),
        ("Gauss 3", Tableau::gauss(3)?, [1.804e-11, 1.846e-6, 2.405e-11]),
        ("SDIRK 3", unstable_sdirk()?, [5.548e-6, 5.754e3, 7.397e-6]),
    ];
    let mut rows = Vec::new();
    for (name, tableau, [slow, embedded, projected]) in cases {
        let (order, method) = (tableau.order(), RungeKutta::new(tableau.clone()));
        let fast_order = tableau.embedding_orders().and_then(|orders| orders.fast);
        let approaches = [
            ("ε-embedding", method.clone().allow_divergence(), embedded, fast_order),
            ("state space form", method.state_space_form(), projected, Some(order)),
        ];
        for (approach, method, fast, fast_order) in approaches {
            let [y, z] = study(method)?;
            let figures = vec![
                Figure::Error(y.errors()[0], slow),
                Figure::Order(y.order(), order as f64),
                Figure::Error(z.errors()[0], fast),
                match fast_order {
                    Some(order) => Figure::Order(z.order(), order as f64),
                    None => Figure::Error(z.errors()[1], 1.440e10),
                },
            ];
            rows.push((format!("{name}, {approach}"), figures));
        }
    }
    let title = "Hairer and Wanner, Theorem VI.1.1: errors of y and z after 16 steps, and orders to \
                 32 steps or, where z diverges, its error then";
    Ok(Comparison { title: title.into(), rows })
}
