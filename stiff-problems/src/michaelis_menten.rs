//! The problem `michaelis_menten`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Michaelis-Menten enzyme kinetics without dimensions; eps is the ratio of enzyme to substrate.
    pub struct MichaelisMenten {
        epsilon eps = 1e-3;
        param kappa = 1, lambda = 0.5;
        slow substrate = 1;
        fast complex = 0;

        let binding = substrate * (1 - complex);

        der(substrate) = (kappa - lambda) * complex - binding;
        eps * der(complex) = binding - kappa * complex;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for MichaelisMenten {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "michaelis_menten",
    source: "Problem: Michaelis and Menten (1913), as scaled by Heineken, Tsuchiya and Aris \
        (1967). Reference: Taylor series in 40-digit arithmetic, by \
        tools/references/trajectories.py.",
    span: 0.0..5.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 15,
};

#[rustfmt::skip]
const REFERENCE: [f64; 2] = [
    0.18537535716882347, 0.15643229730735397,
];
