//! The problem `ringmod`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Horneber's ring modulator: four diodes mix a 1 kHz signal with a 10 kHz carrier.
    pub struct Ringmod {
        param c = 1.6e-8, cs = 2e-12, cp = 1e-8;
        param lh = 4.45, ls1 = 2e-3, ls2 = 5e-4, ls3 = 5e-4;
        param r = 25e3, rp = 50, rg1 = 36.3, rg2 = 17.3, rg3 = 17.3, ri = 50, rc = 600;
        param gamma = 40.67286402e-9, delta = 17.7493332;

        state u1, u2, u3, u4, u5, u6, u7;
        state i1, i2, i3, i4, i5, i6, i7, i8;

        fn diode(v) = gamma * (exp(delta * v) - 1);

        let signal = 0.5 * sin(2*pi * 1e3 * t);
        let carrier = 2 * sin(2*pi * 1e4 * t);
        let bias = u7 + carrier;
        let d1 = diode(u3 - u5 - bias);
        let d2 = diode(u6 - u4 - bias);
        let d3 = diode(u4 + u5 + bias);
        let d4 = diode(bias - u3 - u6);

        c * der(u1) = i1 + (i4 - i3)/2 + i7 - u1/r;
        c * der(u2) = i2 + (i6 - i5)/2 + i8 - u2/r;
        cs * der(u3) = i3 - d1 + d4;
        cs * der(u4) = d2 - d3 - i4;
        cs * der(u5) = i5 + d1 - d3;
        cs * der(u6) = d4 - d2 - i6;
        cp * der(u7) = d1 + d2 - d3 - d4 - u7/rp;

        lh * der(i1) = -u1;
        lh * der(i2) = -u2;
        ls2 * der(i3) = u1/2 - u3 - rg2 * i3;
        ls3 * der(i4) = u4 - u1/2 - rg3 * i4;
        ls2 * der(i5) = u2/2 - u5 - rg2 * i5;
        ls3 * der(i6) = u6 - u2/2 - rg3 * i6;
        ls1 * der(i7) = signal - u1 - (ri + rg1) * i7;
        ls1 * der(i8) = -u2 - (rc + rg1) * i8;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Ringmod {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "ringmod",
    source: "Problem: Horneber (1976), with Cs = 2e-12. Reference: Test Set for IVP Solvers \
        (Mazzia, Magherini et al.; Bari and CWI).",
    span: 0.0..0.001,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 10,
};

#[rustfmt::skip]
const REFERENCE: [f64; 15] = [
    -0.02339057358486745, -0.007367485485540825, 0.2582956709291169,
    -0.406446572128345, -0.4039455665149794, 0.2607966765422943,
    0.1106761861269975, 2.939904342435596e-7, -2.840029933642329e-8,
    0.0007267198267264553, 0.000792948719696084, -0.0007255283495698965,
    -0.0007941401968526521, 7.088495416976114e-5, 2.39005907523657e-5,
];
