//! The problem `arm`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// A robot arm of two uniform links in a vertical plane, as M(q) q'' = f. A spring and a damper
    /// at each joint pull it after a moving target.
    pub struct Arm {
        param m1 = 2, m2 = 1, l1 = 1, l2 = 0.8, gravity = 9.81;
        param gain[2] = [60, 20], damping[2] = [4, 1];

        // The shoulder's angle from the horizontal, and the elbow's from straight.
        state q[2] = [-1, 2], v[2] = 0;

        let target[2] = [sin(t), 2 * cos(2 * t)];
        let torque[2] = |i| gain[i] * (target[i] - q[i]) - damping[i] * v[i];

        let upper = (m1/3 + m2) * l1^2, fore = m2 * l2^2 / 3, cross = m2 * l1 * l2 / 2;
        let inertia[2][2] = [
            [upper + fore + 2 * cross * cos(q[1]), fore + cross * cos(q[1])],
            [fore + cross * cos(q[1]), fore]
        ];
        let bent = cross * sin(q[1]);
        let coriolis[2] = [-bent * v[1] * (2 * v[0] + v[1]), bent * v[0]^2];
        let sag = m2 * gravity * l2/2 * cos(q[0] + q[1]);
        let weight[2] = [(m1/2 + m2) * gravity * l1 * cos(q[0]) + sag, sag];

        for i in 0..2 {
            der(q[i]) = v[i];
            sum(j in 0..2, inertia[i][j] * der(v[j])) = torque[i] - coriolis[i] - weight[i];
        }
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Arm {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "arm",
    source: "Problem: classical, with parameters chosen for this project. Reference: the equations of \
        its Lagrangian, integrated by extrapolation with 30 digits.",
    span: 0.0..10.0,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 13,
};

#[rustfmt::skip]
const REFERENCE: [f64; 4] = [
    -0.7218187726281383, 0.7722943855140011, -0.6849672349284217, -3.5264218653116353,
];
