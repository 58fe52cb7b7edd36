//! The problem `pollu`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Smog chemistry from the Dutch RIVM air pollution model: 20 species (ppm), 25 reactions (minutes).
    pub struct Pollu {
        param k0 = 0.35, k1 = 26.6, k2 = 1.23e4, k3 = 8.6e-4, k4 = 8.2e-4;
        param k5 = 1.5e4, k6 = 1.3e-4, k7 = 2.4e4, k8 = 1.65e4, k9 = 9e3;
        param k10 = 0.022, k11 = 1.2e4, k12 = 1.88, k13 = 1.63e4, k14 = 4.8e6;
        param k15 = 3.5e-4, k16 = 0.0175, k17 = 1e8, k18 = 4.44e11, k19 = 1.24e3;
        param k20 = 2.1, k21 = 5.78, k22 = 0.0474, k23 = 1.78e3, k24 = 3.12;

        state no2, no = 0.2, o3p, o3 = 0.04, ho2, oh, hcho = 0.1, co = 0.3, ald = 0.01, meo2;
        state c2o3, co2, pan, ch3o, hno3, o1d, so2 = 0.007, so4, no3, n2o5;

        let r0 = k0 * no2;           // NO2 -> NO + O3P
        let r1 = k1 * no * o3;       // NO + O3 -> NO2
        let r2 = k2 * ho2 * no;      // HO2 + NO -> NO2 + OH
        let r3 = k3 * hcho;          // HCHO -> 2 HO2 + CO
        let r4 = k4 * hcho;          // HCHO -> CO
        let r5 = k5 * hcho * oh;     // HCHO + OH -> HO2 + CO
        let r6 = k6 * ald;           // ALD -> MEO2 + HO2 + CO
        let r7 = k7 * ald * oh;      // ALD + OH -> C2O3
        let r8 = k8 * c2o3 * no;     // C2O3 + NO -> NO2 + MEO2 + CO2
        let r9 = k9 * c2o3 * no2;    // C2O3 + NO2 -> PAN
        let r10 = k10 * pan;         // PAN -> C2O3 + NO2
        let r11 = k11 * meo2 * no;   // MEO2 + NO -> CH3O + NO2
        let r12 = k12 * ch3o;        // CH3O -> HCHO + HO2
        let r13 = k13 * no2 * oh;    // NO2 + OH -> HNO3
        let r14 = k14 * o3p;         // O3P -> O3
        let r15 = k15 * o3;          // O3 -> O1D
        let r16 = k16 * o3;          // O3 -> O3P
        let r17 = k17 * o1d;         // O1D -> 2 OH
        let r18 = k18 * o1d;         // O1D -> O3P
        let r19 = k19 * so2 * oh;    // SO2 + OH -> SO4 + HO2
        let r20 = k20 * no3;         // NO3 -> NO
        let r21 = k21 * no3;         // NO3 -> NO2 + O3P
        let r22 = k22 * no2 * o3;    // NO2 + O3 -> NO3
        let r23 = k23 * no3 * no2;   // NO3 + NO2 -> N2O5
        let r24 = k24 * n2o5;        // N2O5 -> NO3 + NO2

        der(no2) = r1 + r2 + r8 + r10 + r11 + r21 + r24 - r0 - r9 - r13 - r22 - r23;
        der(no) = r0 + r20 - r1 - r2 - r8 - r11;
        der(o3p) = r0 + r16 + r18 + r21 - r14;
        der(o3) = r14 - r1 - r15 - r16 - r22;
        der(ho2) = 2*r3 + r5 + r6 + r12 + r19 - r2;
        der(oh) = r2 + 2*r17 - r5 - r7 - r13 - r19;
        der(hcho) = r12 - r3 - r4 - r5;
        der(co) = r3 + r4 + r5 + r6;
        der(ald) = -r6 - r7;
        der(meo2) = r6 + r8 - r11;
        der(c2o3) = r7 + r10 - r8 - r9;
        der(co2) = r8;
        der(pan) = r9 - r10;
        der(ch3o) = r11 - r12;
        der(hno3) = r13;
        der(o1d) = r15 - r17 - r18;
        der(so2) = -r19;
        der(so4) = r19;
        der(no3) = r22 + r24 - r20 - r21 - r23;
        der(n2o5) = r23 - r24;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Pollu {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "pollu",
    source: "Problem: Verwer (1994). Reference: Test Set for IVP Solvers (Mazzia, Magherini et \
        al.; Bari and CWI).",
    span: 0.0..60.0,
    atol_over_rtol: 0.0001,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 20] = [
    0.05646255480022769, 0.1342484130422339, 4.139734331099427e-9,
    0.005523140207484359, 2.018977262302196e-7, 1.464541863493966e-7,
    0.07784249118997964, 0.3245075353396018, 0.007494013383880406,
    1.622293157301561e-8, 1.135863833257075e-8, 0.002230505975721359,
    0.000208716288279863, 1.396921016840158e-5, 0.008964884856898295,
    4.352846369330103e-18, 0.006899219696263405, 0.0001007803037365946,
    1.772146513969984e-6, 5.682943292316392e-5,
];
