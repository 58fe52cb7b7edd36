//! The problem `pendulum`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// A pendulum in Cartesian coordinates, let go far above the horizontal. Index 3. Both x and y
    /// pass through zero in every swing, so neither can always be found from the other.
    pub struct Pendulum {
        param mass = 1, length = 1, gravity = 9.81;
        state x = 0.6 * length, y = 0.8 * length, vx = 0, vy = 0;
        algebraic tension = -mass * gravity * y / length;

        output energy = mass * ((vx^2 + vy^2)/2 + gravity * y);

        der(x) = vx;
        der(y) = vy;
        mass * der(vx) = -tension * x / length;
        mass * der(vy) = -tension * y / length - mass * gravity;
        x^2 + y^2 = length^2;
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Pendulum {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "pendulum",
    source: "Problem: classical. Reference: the closed form in Jacobi's elliptic functions, evaluated \
        with 30 digits.",
    span: 0.0..100.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 12,
};

#[rustfmt::skip]
const REFERENCE: [f64; 5] = [
    -0.9397123953930314, 0.3419658081514743, 1.0251351755742346, 2.817042547756149,
    5.63194626610211,
];
