//! The problem `nand`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// A NAND gate of three MOS transistors after Shichman and Hodges, as Kirchhoff's current law
    /// at 14 nodes. The junctions' capacitances depend on their voltages. Time is in nanoseconds.
    pub struct Nand {
        param vdd = 5, vbb = -2.5;
        param r_channel = 4, r_bulk = 10;
        param c_gate = 6e-5, c_junction = 2.4e-5, c_load = 5e-5, phi_junction = 0.87;
        param saturation = 1e-14, thermal = 25.85, delta = 0.02;

        // Transistor 0 is the depletion load; 1 and 2 are the enhancement switches, in series.
        // The published solution gives the switches a tenth of their gain in reverse.
        param vt0[3] = [-2.43, 0.2, 0.2], gamma[3] = [0.2, 0.035, 0.035];
        param phi[3] = [1.28, 1.01, 1.01];
        param forward[3] = [5.35e-4, 1.748e-3, 1.748e-3];
        param reverse[3] = [5.35e-4, 1.748e-4, 1.748e-4];

        // The output, the node between the switches, and four nodes inside each transistor.
        state out = vdd, middle = 3.62385;
        state source[3] = [vdd, middle, 0], drain[3] = [vdd, vdd, middle];
        state source_bulk[3] = vbb, drain_bulk[3] = vbb;

        // Low, then a rise in 5 ns, high, and a fall in 5 ns that ends the period.
        fn pulse(period) = clamp(min(t % period - (period/2 - 5), period - t % period), 0, 5);

        fn capacitance(v) = c_junction
            * if v <= 0 { 1 / sqrt(1 - v/phi_junction) } else { 1 + v / (2 * phi_junction) };
        fn leakage(v) = if v <= 0 { saturation * (1 - exp(v/thermal)) } else { 0 };
        fn junction(v) = capacitance(v) * der(v) - leakage(v);

        fn overdrive(k, vg, vb) = vg - vt0[k] - gamma[k] * (sqrt(phi[k] - vb) - sqrt(phi[k]));
        fn square_law(over, vds) = (1 + delta * vds)
            * if over <= 0 { 0 } else if over <= vds { over^2 } else { vds * (2 * over - vds) };

        // The terminals of each transistor.
        let s[3] = [out, middle, 0], d[3] = [vdd, out, middle], g[3] = [out, pulse(20), pulse(40)];

        // Currents from the inner nodes to the terminals.
        let to_source[3] = |k| (source[k] - s[k]) / r_channel + junction(source_bulk[k] - s[k]);
        let to_drain[3] = |k| (drain[k] - d[k]) / r_channel + junction(drain_bulk[k] - d[k]);
        let to_gate[3] = |k| c_gate * (der(source[k] - g[k]) + der(drain[k] - g[k]));

        c_load * der(out) = to_source[0] + to_gate[0] + to_drain[1];
        c_load * der(middle) = to_source[1] + to_drain[2];

        for k in 0..3 {
            let vds = drain[k] - source[k];
            let channel = if vds > 0 {
                forward[k] * square_law(overdrive(k, g[k] - source[k], source_bulk[k] - s[k]), vds)
            } else {
                -reverse[k] * square_law(overdrive(k, g[k] - drain[k], drain_bulk[k] - d[k]), -vds)
            };

            c_gate * der(source[k] - g[k]) + (source[k] - s[k]) / r_channel = channel;
            c_gate * der(drain[k] - g[k]) + (drain[k] - d[k]) / r_channel = -channel;
            junction(source_bulk[k] - s[k]) = (vbb - source_bulk[k]) / r_bulk;
            junction(drain_bulk[k] - d[k]) = (vbb - drain_bulk[k]) / r_bulk;
        }
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Nand {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "nand",
    source: "Problem: Guenther and Rentrop. Reference: Test Set for IVP Solvers (Mazzia, Magherini et \
        al.; Bari and CWI).",
    span: 0.0..80.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 14] = [
    4.970837023296724, -0.20902895838781, 4.971088699385777, -0.2091214032073855,
    -0.0002399999999966269, 4.999752103929311, 4.970593243278363, -0.2091214032073855,
    -2.499998781491227, -2.500077409198803, -2.499999999999991, -2.499999999999975,
    -2.499998781491227, -2.500077409198803,
];
