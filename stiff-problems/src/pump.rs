//! The problem `pump`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// A charge pump: a pulsed source drives the gate of a MOS transistor whose source and drain
    /// each end in a capacitor. Index 2, in the current that charges the gate.
    pub struct Pump {
        const NS = 1e-9;
        param c_source = 1.6e-12, c_drain = 0.4e-12, c_oxide = 4e-12;
        param vt0 = 0.2, gamma = 0.035, phi = 1.01, high = 20;

        // The gate's charge, over c_oxide, while there is no channel.
        fn flat_band() = vt0 - gamma * sqrt(phi) - phi;
        fn depleted(v) = if v <= flat_band() { v - flat_band() }
            else { gamma * (sqrt(gamma^2/4 + v - flat_band()) - gamma/2) };

        // Charges on the gate, on the two capacitors, and at the two ends of the channel.
        #[scale(1e-12)]
        state q_gate = c_oxide * depleted(0), q_cs, q_source, q_cd, q_drain;
        algebraic u_gate, u_source, u_drain;
        #[scale(1e-4)]
        algebraic current;

        // Low for 50 ns, a rise in 10, high for 50, a fall in 10.
        let phase = t % (120 * NS);
        let input = high * clamp(min(phase - 50 * NS, 120 * NS - phase) / (10 * NS), 0, 1);

        // Whichever end of the channel is lower acts as its source.
        let lower = min(u_source, u_drain), upper = max(u_source, u_drain);
        let bulk = gamma * sqrt(phi + lower);
        let threshold = vt0 + bulk - gamma * sqrt(phi);
        let near = u_gate - lower - threshold, far = max(u_gate - upper - threshold, 0);
        let conducting = u_gate > flat_band() && near > 0;
        let channel = if conducting { 2/3 * (near + far - near * far / (near + far)) } else { 0 };

        der(q_gate) = -current;
        der(q_cs + q_source) = 0;
        der(q_cd + q_drain) = 0;
        u_gate = input;

        q_gate = c_oxide * if conducting { channel + bulk } else { depleted(u_gate) };
        q_cs = c_source * u_source;
        q_source = -c_oxide * channel / 2;
        q_cd = c_drain * u_drain;
        q_drain = -c_oxide * channel / 2;
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Pump {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "pump",
    source: "Problem: Guenther, Denk and Feldmann (1995). Reference: Test Set for IVP Solvers \
        (Mazzia, Magherini et al.; Bari and CWI), except for the current, which is the closed \
        form; the published 1.522556868e-4 is off in its sixth digit. The current jumps at t1, \
        and this is its limit from the left.",
    span: 0.0..1.2e-06,
    atol_over_rtol: 0.0001,
    reference: &complete(REFERENCE),
    digits: 8,
};

#[rustfmt::skip]
const REFERENCE: [f64; 9] = [
    1.2628004298767594e-13, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00015225661038485337,
];
