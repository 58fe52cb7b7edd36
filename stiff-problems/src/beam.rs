//! The problem `beam`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// An elastic, inextensible beam of 40 segments, clamped at one end and pushed at the other
    /// until t = pi. Lagrange's equations, with a full mass matrix that depends on the angles.
    pub struct Beam {
        const N = 40;
        state theta[N] = 0, omega[N] = 0;

        // The mass that both of two segments move, in units of one segment's.
        fn shared(i, j) = N - 1/2 - max(i, j);

        let push = if t <= pi { 1.5 * sin(t)^2 } else { 0 };
        let force_x = -push, force_y = push;

        for i in 0..N {
            let before = if i == 0 { -theta[0] } else { theta[i - 1] };
            let after = if i == N - 1 { theta[i] } else { theta[i + 1] };
            let bending = N^4 * (before - 2 * theta[i] + after);
            let load = N^2 * (force_y * cos(theta[i]) - force_x * sin(theta[i]));

            der(theta[i]) = omega[i];
            sum(j in 0..N, shared(i, j) * (cos(theta[i] - theta[j]) * der(omega[j])
                + sin(theta[i] - theta[j]) * omega[j]^2)) = bending + load;
        }
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Beam {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "beam",
    source: "Problem: Hairer and Wanner, Solving ODEs II, section IV.1. Reference: Test Set for IVP \
        Solvers (Mazzia, Magherini et al.; Bari and CWI).",
    span: 0.0..5.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 8,
};

#[rustfmt::skip]
const REFERENCE: [f64; 80] = [
    -0.005792366591285007, -0.01695298550721735, -0.02769103312973094, -0.03800815655879158,
    -0.04790616859743763, -0.05738710435274594, -0.06645327313454617, -0.07510730581979037,
    -0.08335219765414992, -0.09119134654647947, -0.0986285870013209, -0.1056682200378002,
    -0.1123150395409595, -0.1185743552727245, -0.1244520128755561, -0.1299544113264161,
    -0.1350885180610398, -0.1398618819194422, -0.1442826441015242, -0.1483595472463012,
    -0.1521019429001447, -0.1555197978061129, -0.1586236993420229, -0.1614248603702127,
    -0.1639351238193223, -0.1661669673440852, -0.1681335081778558, -0.1698485080602243,
    -0.1713263782440888, -0.1725821847462537, -0.1736316537975654, -0.1744911773840049,
    -0.1751778187863392, -0.1757093178712902, -0.1761040960228576, -0.1763812607175549,
    -0.1765606097564671, -0.1766626352260565, -0.176708527080746, -0.1767201761075488,
    0.03747362681329794, 0.1099117880217593, 0.1798360474312799, 0.2472427305442391,
    0.3121293820596567, 0.37449473770195, 0.4343386073492798, 0.4916620354601748,
    0.5464677854586807, 0.598760970262427, 0.648549361111074, 0.6958435169132503,
    0.7406572668520808, 0.7830081747813241, 0.8229176659201515, 0.860411030519056,
    0.8955175502377805, 0.9282708263127953, 0.9587089334522034, 0.9868747821728363,
    1.012816579961883, 1.036587736679858, 1.058246826481355, 1.077857811433353, 1.095490222005369,
    1.111219164294898, 1.125125269286501, 1.137294526609229, 1.147818025153607, 1.156792132004482,
    1.164318845130183, 1.170505992596124, 1.17546742429955, 1.179323003228859, 1.182198586299667,
    1.184226111223146, 1.185543909805575, 1.186297084203716, 1.186637618908127, 1.186724615113034,
];
