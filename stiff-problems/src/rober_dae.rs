//! The problem `rober_dae`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Robertson's reaction, with conservation of mass in place of the third rate equation.
    pub struct RoberDae {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        slow a = 1, b = 0;
        algebraic c = 0;

        let decay = k1 * a;         // A -> B
        let pairing = k2 * b^2;     // B + B -> B + C
        let recovery = k3 * b * c;  // B + C -> A + C

        der(a) = recovery - decay;
        der(b) = decay - recovery - pairing;
        a + b + c = 1;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for RoberDae {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "rober_dae",
    source: "Problem: Robertson (1966), with the conservation law as third equation. Reference: \
        that of the ODE form in the Test Set for IVP Solvers (Mazzia, Magherini et al.; Bari \
        and CWI). Below rtol = 1e-10 the absolute tolerance on c = 1 - a - b falls under \
        rounding error.",
    span: 0.0..1e11,
    atol_over_rtol: 1e-6,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 3] = [
    2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505,
];
