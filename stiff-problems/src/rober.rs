//! The problem `rober`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Robertson's autocatalytic reaction of three species.
    pub struct Rober {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b = 0, c = 0;

        let decay = k1 * a;         // A -> B
        let pairing = k2 * b^2;     // B + B -> B + C
        let recovery = k3 * b * c;  // B + C -> A + C

        der(a) = recovery - decay;
        der(b) = decay - recovery - pairing;
        der(c) = pairing;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Rober {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "rober",
    source: "Problem: Robertson (1966). Reference: Test Set for IVP Solvers (Mazzia, Magherini et \
        al.; Bari and CWI).",
    span: 0.0..1e11,
    atol_over_rtol: 1e-6,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 3] = [
    2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505,
];
