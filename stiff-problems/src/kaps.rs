//! The problem `kaps`.

#[cfg(feature = "models")]
use stiff::sp_system;

use core::f64::consts::E;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Kaps's problem, whose solution is y = exp(-t), z = exp(-2t) for every eps.
    pub struct Kaps {
        epsilon eps = 1e-6;
        slow y = 1;
        fast z = 1;

        der(y) = z - y - y^2;
        eps * der(z) = y^2 - (1 + 2*eps) * z;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Kaps {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "kaps",
    source: "Problem: Kaps (1981). Reference: the exact solution.",
    span: 0.0..1.0,
    atol_over_rtol: 1.0,
    reference: &complete([1.0 / E, 1.0 / (E * E)]),
    digits: 15,
};
