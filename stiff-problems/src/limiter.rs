//! The problem `limiter`.

#[cfg(feature = "models")]
use stiff::sp_system;

use crate::case::Case;

#[cfg(feature = "models")]
sp_system! {
    /// Advection and diffusion round a ring of 1,000 cells, with the minmod limiter in each.
    pub struct Limiter {
        const N = 1000;
        param diffusion = 1e-3;
        state u[N] = |i| 1 + tanh(20 * sin(2*pi * (i + 0.5)/N))/2 + sin(6*pi * (i + 0.5)/N)/5;

        fn minmod(a, b) = max(0, min(a, b)) + min(0, max(a, b));
        fn flux(left, here, right) =
            here + minmod(here - left, right - here)/2 - diffusion * N * (right - here);

        for i in 0..N {
            let far_left = u[(i + N - 2) % N], left = u[(i + N - 1) % N], right = u[(i + 1) % N];
            der(u[i]) = N * (flux(far_left, left, u[i]) - flux(left, u[i], right));
        }
    }
}

#[cfg(feature = "models")]
impl crate::Benchmark for Limiter {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "limiter",
    source: "Problem: ours, with Roe's minmod limiter. Reference: SciPy's DOP853, in \
        tools/references/switches.py",
    span: 0.0..0.2,
    atol_over_rtol: 1.0,
    reference: &{
        let (mut reference, mut index) = ([None; 1000], 0);
        while index < EVERY_25TH.len() {
            reference[25 * index] = Some(EVERY_25TH[index]);
            index += 1;
        }
        reference
    },
    digits: 10,
};

#[rustfmt::skip]
const EVERY_25TH: [f64; 40] = [
    0.60813204794, 0.52745646586, 0.44074341247, 0.36701957925, 0.32236761093,
    0.31674989604, 0.36116233996, 0.54240974672, 1.01042921540, 1.47033492554,
    1.64244353847, 1.68386826843, 1.67656055053, 1.63052714078, 1.55595669602,
    1.46911667831, 1.38906096735, 1.33324786459, 1.31397788096, 1.33482311313,
    1.39186795206, 1.47254353414, 1.55925658753, 1.63298042075, 1.67763238907,
    1.68325010396, 1.63883766004, 1.45759025328, 0.98957078460, 0.52966507446,
    0.35755646153, 0.31613173157, 0.32343944947, 0.36947285922, 0.44404330398,
    0.53088332169, 0.61093903265, 0.66675213541, 0.68602211904, 0.66517688687,
];
