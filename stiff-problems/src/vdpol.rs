//! The problem `vdpol`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Van der Pol's relaxation oscillator, with time scaled so that the period stays near 1.6.
    pub struct Vdpol {
        epsilon eps = 1e-6;
        slow y = 2;
        fast z = 0;

        der(y) = z;
        eps * der(z) = (1 - y^2) * z - y;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Vdpol {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "vdpol",
    source: "Problem: van der Pol (1926), as scaled in Hairer and Wanner, Solving ODEs II, \
        section IV.10. Reference: Test Set for IVP Solvers (Mazzia, Magherini et al.; Bari \
        and CWI).",
    span: 0.0..2.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 2] = [
    1.706167732170483, -0.8928097010247975,
];
