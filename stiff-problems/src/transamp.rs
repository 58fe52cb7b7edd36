//! The problem `transamp`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// A two-stage transistor amplifier, as Kirchhoff's current law at its eight nodes.
    pub struct Transamp {
        param ub = 6, uf = 0.026, alpha = 0.99, beta = 1e-6;
        param r0 = 1000, r1 = 9000, r2 = 9000, r3 = 9000, r4 = 9000;
        param r5 = 9000, r6 = 9000, r7 = 9000, r8 = 9000, r9 = 9000;
        param c1 = 1e-6, c2 = 2e-6, c3 = 3e-6, c4 = 4e-6, c5 = 5e-6;

        state u1 = 0;
        state u2 = ub * r1/(r1 + r2), u3 = u2, u4 = ub;  // first base, emitter, collector
        state u5 = ub * r5/(r5 + r6), u6 = u5, u7 = ub;  // second base, emitter, collector
        state u8 = 0;

        fn junction(v) = beta * (exp(v/uf) - 1);

        let ue = 0.1 * sin(200*pi*t);
        let first = junction(u2 - u3), second = junction(u5 - u6);

        // The currents into each node sum to zero.
        (ue - u1)/r0 + c1 * (der(u2) - der(u1)) = 0;
        (ub - u2)/r2 - u2/r1 + c1 * (der(u1) - der(u2)) - (1 - alpha) * first = 0;
        first - u3/r3 - c2 * der(u3) = 0;
        (ub - u4)/r4 + c3 * (der(u5) - der(u4)) - alpha * first = 0;
        (ub - u5)/r6 - u5/r5 + c3 * (der(u4) - der(u5)) - (1 - alpha) * second = 0;
        second - u6/r7 - c4 * der(u6) = 0;
        (ub - u7)/r8 + c5 * (der(u8) - der(u7)) - alpha * second = 0;
        -u8/r9 + c5 * (der(u7) - der(u8)) = 0;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Transamp {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "transamp",
    source: "Problem: Rentrop, Roche and Steinebach (1989). Reference: Test Set for IVP Solvers \
        (Mazzia, Magherini et al.; Bari and CWI).",
    span: 0.0..0.2,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 8] = [
    -0.005562145012262709, 3.006522471903042, 2.849958788608128,
    2.926422536206241, 2.704617865010554, 2.761837778393145,
    4.770927631616772, 1.236995868091548,
];
