//! The problem `orego`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// The Oregonator: Field and Noyes's model of the Belousov-Zhabotinsky oscillation.
    pub struct Orego {
        param s = 77.27, q = 8.375e-6, w = 0.161;
        state x = 1, y = 2, z = 3;  // bromous acid, bromide, cerium(IV)

        der(x) = s * (y - x*y + x - q*x^2);
        der(y) = (z - y - x*y) / s;
        der(z) = w * (x - z);
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Orego {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "orego",
    source: "Problem: Field and Noyes (1974). Reference: Test Set for IVP Solvers (Mazzia, \
        Magherini et al.; Bari and CWI).",
    span: 0.0..360.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 12,
};

#[rustfmt::skip]
const REFERENCE: [f64; 3] = [
    1.000814870318523, 1228.178521549917, 132.0554942846706,
];
