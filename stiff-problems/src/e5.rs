//! The problem `e5`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Datta's pyrolysis model, problem E5 of the stiff DETEST collection: very badly scaled.
    pub struct E5 {
        param k1 = 7.89e-10, k2 = 1.13e9, k3 = 1.1e7, k4 = 1.13e3;
        state a1 = 1.76e-3, a2, a3, a4;

        let initiation = k1 * a1;
        let termination = k2 * a2 * a3;
        let addition = k3 * a1 * a3;
        let scission = k4 * a4;

        // The exact solution keeps a2 = a3 + a4.
        der(a1) = -initiation - addition;
        der(a2) = initiation - termination;
        der(a3) = (initiation - termination) - (addition - scission);
        der(a4) = addition - scission;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for E5 {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "e5",
    source: "Problem: Datta (1967), in Enright, Hull and Lindberg (1975). Reference: Hairer and \
        Wanner's Geneva test set.",
    span: 0.0..100000.0,
    atol_over_rtol: 1e-16,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 4] = [
    7.481320822429222e-6, 2.3734781561205976e-12, 2.2123586689581663e-12,
    1.6111948716243113e-13,
];
