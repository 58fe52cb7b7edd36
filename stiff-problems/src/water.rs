//! The problem `water`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// Water in a network of 18 tubes, laminar or turbulent in each. Two of its 13 nodes have a buffer.
    /// Index 2: the balance of any other node does not hold its pressure.
    pub struct Water {
        const TUBES = 18, NODES = 13;
        const ENDS[TUBES][2] = [
            [0, 1], [1, 2], [1, 5], [2, 3], [2, 4], [3, 4], [4, 9], [5, 4], [6, 3],
            [6, 7], [7, 4], [7, 9], [8, 7], [10, 8], [10, 11], [11, 6], [11, 7], [12, 10]
        ];
        param viscosity = 1.31e-6, gravity = 9.8, density = 1e3, critical = 2300;
        param length = 1e3, roughness = 2e-4, diameter = 1, buffer = 200;

        #[scale(1e-3)]
        state flow[TUBES] = 0;
        algebraic friction[TUBES] = 0.047519404529185289;
        state pressure[NODES] = 109800;

        let area = pi * diameter^2 / 4, hours = t / 3600;
        let inflow = 1 - cos(exp(-hours) - 1);
        let outflow = hours^2 * (3 * hours^2 - 92 * hours + 720) / 1e6;

        for k in 0..TUBES {
            let reynolds = abs(flow[k]) * diameter / (viscosity * area);
            let loss = if reynolds > critical {
                friction[k] * density * length * flow[k]^2 / (area^2 * diameter)
            } else {
                32 * viscosity * density * length * flow[k] / (area * diameter^2)
            };
            density * length / area * der(flow[k]) = pressure[ENDS[k][0]] - pressure[ENDS[k][1]] - loss;

            // Colebrook and White's law.
            let root = sqrt(friction[k]);
            1/root = 1.74 - 2 * log10(2 * roughness / diameter + 18.7 / (max(reynolds, critical) * root));
        }
        for n in 0..NODES {
            let external = if n == 0 { inflow/200 } else if n == 12 { inflow/80 } else if n == 9 { -outflow } else { 0 };
            let net = external + sum(k in 0..TUBES,
                if ENDS[k][1] == n { flow[k] } else if ENDS[k][0] == n { -flow[k] } else { 0 });
            if n == 4 || n == 7 {
                buffer / (density * gravity) * der(pressure[n]) = net;
            } else {
                net = 0;
            }
        }
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Water {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "water",
    source: "Problem and reference: Test Set for IVP Solvers (Mazzia, Magherini et al.; Bari and CWI).",
    span: 0.0..61200.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 9,
};

#[rustfmt::skip]
const REFERENCE: [f64; 49] = [
    0.00229848829647743, 0.001188984650746585, 0.001109503645730845, 0.0001589620100314825,
    0.001030022640715102, 0.0008710606306836165, 0.003243571480903489, 0.001109503645730845,
    0.0007120986206521341, 0.0006414613963833099, 0.0009416978549524347, 0.003403428519096511,
    0.002397639310739395, 0.002397639310739395, 0.00334858143045418, 0.001353560017035444,
    0.001995021413418736, 0.005746220741193575, 0.04751940452918529, 0.04751940452918529,
    0.04751940452918529, 0.04751940452918529, 0.04751940452918529, 0.04751940452918529,
    0.04311196778792902, 0.04751940452918529, 0.04751940452918529, 0.04751940452918529,
    0.04751940452918529, 0.0424921743360116, 0.04732336439609648, 0.04732336439609648,
    0.04270002118868241, 0.04751940452918529, 0.04751940452918529, 0.03651427026675656,
    111127.1078730254, 111126.9851929858, 111126.9255355337, 111126.9322658045, 111126.8591478108,
    111126.9221703983, 111127.0121140691, 111127.0045592387, 111127.4419515807, 111125.5158881087,
    111127.8793439227, 111127.0995171642, 111129.8338971779,
];
