//! G. Steinebach, Rosenbrock methods within OrdinaryDiffEq.jl - Overview, recent developments and
//! applications, Proceedings of the JuliaCon Conferences (preprint 2024). Values as tabulated in
//! OrdinaryDiffEq.jl.

use super::{Tableau, rosenbrock_method};

rosenbrock_method! {
    /// A Rosenbrock method of order 3, for rough tolerances.
    Rodas3P, TABLEAU
}

#[rustfmt::skip]
const TABLEAU: Tableau = Tableau {
    error_order: 3,
    step_stages: 5,
    // The estimate is the difference of two stages at one point, and misses what both miss.
    estimate_suffices: false,
    gamma: 0.3333333333333333,
    a: &[
        &[],
        &[1.3333333333333333],
        &[0.0, 0.0],
        &[2.90625, 3.375, 0.40625],
        &[2.90625, 3.375, 0.40625, 0.0],
    ],
    coupling: &[
        &[],
        &[-4.0],
        &[8.25, 6.75],
        &[1.21875, -5.0625, -1.96875],
        &[4.03125, -15.1875, -4.03125, 6.0],
    ],
    c: &[0.0, 0.4444444444444444, 0.0, 1.0, 1.0],
    d: &[0.3333333333333333, -0.1111111111111111, 1.0, 0.0, 0.0],
    b: &[2.90625, 3.375, 0.40625, 0.0, 1.0],
    e: &[0.0, 0.0, 0.0, -1.0, 1.0],
    dense: &[
        &[1.78125, 6.75, 0.15625, -6.0, -1.0],
        &[4.21875, -15.1875, -3.09375, 9.0, 0.0],
    ],
};
