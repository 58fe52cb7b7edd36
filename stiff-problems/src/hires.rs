//! The problem `hires`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "models")]
sp_system! {
    /// Schäfer's model of how the pigment phytochrome lets a plant respond to strong light.
    pub struct Hires {
        param k1 = 1.71, k2 = 0.43, k3 = 8.32, k4 = 0.69, k5 = 0.035, k6 = 8.32;
        param k_bind = 280, k_unbind = 0.69, k_act = 0.69, synthesis = 0.0007;

        // The red and far-red forms: free, on one receptor, on two, and with the enzyme.
        state pr = 1, pfr, prx, pfrx, prx2, pfrx2, pfrx2e, enzyme = 0.0057;

        fn light(red, far_red) = k1 * red - k2 * far_red;

        let binding = k_bind * pfrx2 * enzyme;
        let release = (k2 + k_unbind + k_act) * pfrx2e;

        der(pr) = synthesis - light(pr, pfr) + k6 * prx;
        der(pfr) = light(pr, pfr) - k3 * pfr;
        der(prx) = -light(prx, pfrx) - k6 * prx + k5 * prx2;
        der(pfrx) = light(prx, pfrx) + k3 * pfr - k4 * pfrx;
        der(prx2) = -light(prx2, pfrx2) - k5 * prx2 + k2 * pfrx2e;
        der(pfrx2) = light(prx2, pfrx2) + k4 * pfrx - binding + k_unbind * pfrx2e;
        der(pfrx2e) = binding - release;
        der(enzyme) = release - binding;
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Hires {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "hires",
    source: "Problem: Schäfer (1975). Reference: Test Set for IVP Solvers (Mazzia, Magherini et \
        al.; Bari and CWI).",
    span: 0.0..321.8122,
    atol_over_rtol: 0.0001,
    reference: &complete(REFERENCE),
    digits: 12,
};

#[rustfmt::skip]
const REFERENCE: [f64; 8] = [
    0.0007371312573325668, 0.0001442485726316185, 5.888729740967575e-5,
    0.001175651343283149, 0.002386356198831331, 0.006238968252742796,
    0.002849998395185769, 0.002850001604814231,
];
