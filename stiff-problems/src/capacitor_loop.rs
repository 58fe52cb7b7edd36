//! The problem `capacitor_loop`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// A voltage source across two capacitors in series, with a resistor across the lower one.
    /// Index 2: the loop fixes the sum of the two voltages, so the current needs their slope.
    pub struct CapacitorLoop {
        param c1 = 1e-6, c2 = 2e-6, r = 1e4, amplitude = 5, frequency = 50;
        state u1 = 0, u2 = 0;
        #[scale(1e-3)]
        algebraic current = 2*pi * frequency * amplitude * c1 * c2 / (c1 + c2);

        c1 * der(u1) = current;
        c2 * der(u2) = current - u2 / r;
        u1 + u2 = amplitude * sin(2*pi * frequency * t);
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for CapacitorLoop {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "capacitor_loop",
    source: "Problem: classical, with parameters chosen for this project. Reference: the closed form, \
        evaluated with 30 digits.",
    span: 0.0..0.103,
    atol_over_rtol: 0.001,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 3] = [
    2.6145926233937593, 1.4304923484809777, 0.0006632103551128515,
];
