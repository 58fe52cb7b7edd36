//! The problem `caraxis`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// A car's axle on two springs, while the right wheel rolls over a sinusoidal road. Index 3.
    pub struct Caraxis {
        param eps = 1e-2, mass = 10, gravity = 1;
        param length = 1, rest = 0.5;  // of the axle, and of a relaxed spring
        param bump = 0.1, omega = 10;

        // The two ends of the axle. The left wheel stays at the origin.
        state xl = 0, yl = rest, xr = length, yr = rest;
        state ul = -rest/length, vl = 0, ur = -rest/length, vr = 0;
        algebraic lambda1 = 0, lambda2 = 0;

        // A spring's force, divided by its length.
        fn spring(dx, dy) = rest / sqrt(dx^2 + dy^2) - 1;

        let yb = bump * sin(omega * t), xb = sqrt(length^2 - yb^2);  // the right wheel
        let left = spring(xl, yl), right = spring(xr - xb, yr - yb);
        let m = mass * eps^2 / 2;

        der(xl) = ul;
        der(yl) = vl;
        der(xr) = ur;
        der(yr) = vr;

        m * der(ul) = left * xl + lambda1 * xb + 2 * lambda2 * (xl - xr);
        m * der(vl) = left * yl + lambda1 * yb + 2 * lambda2 * (yl - yr) - m * gravity;
        m * der(ur) = right * (xr - xb) + 2 * lambda2 * (xr - xl);
        m * der(vr) = right * (yr - yb) + 2 * lambda2 * (yr - yl) - m * gravity;

        // The left spring is normal to the line between the wheels, and the axle is rigid.
        xl * xb + yl * yb = 0;
        (xl - xr)^2 + (yl - yr)^2 = length^2;
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Caraxis {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "caraxis",
    source: "Problem: Schneider. Reference: Test Set for IVP Solvers (Mazzia, Magherini et al.; Bari \
        and CWI).",
    span: 0.0..3.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 9,
};

#[rustfmt::skip]
const REFERENCE: [f64; 10] = [
    0.04934557842755629, 0.4969894602303324, 1.0417425248854, 0.3739110272652214,
    -0.07705836840321485, 0.007446866596327776, 0.01755681574942899, 0.770341043779403,
    -0.00473688675078463, -0.00110468041134573,
];
