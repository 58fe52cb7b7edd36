//! The problem `andrews`.

#[cfg(feature = "recent")]
use stiff::sp_system;

use crate::case::{Case, complete};

#[cfg(feature = "recent")]
sp_system! {
    /// Andrews' squeezing mechanism: seven rigid bodies in a plane, in three closed loops, driven
    /// by a motor against a spring. Index 3.
    pub struct Andrews {
        param m1 = 0.04325, m2 = 0.00365, m3 = 0.02373, m4 = 0.00706;
        param m5 = 0.07050, m6 = 0.00706, m7 = 0.05498;
        param i1 = 2.194e-6, i2 = 4.410e-7, i3 = 5.255e-6, i4 = 5.667e-7;
        param i5 = 1.169e-5, i6 = 5.667e-7, i7 = 1.912e-5;
        param xa = -0.06934, ya = -0.00227, xb = -0.03635, yb = 0.03273, xc = 0.014, yc = 0.072;
        param rr = 0.007, ra = 0.00092, d = 0.028, da = 0.0115, e = 0.02, ea = 0.01421;
        param ss = 0.035, sa = 0.01874, sb = 0.01043, sc = 0.018, sd = 0.02;
        param zt = 0.04, ta = 0.02308, tb = 0.00916, zf = 0.02, fa = 0.01421;
        param u = 0.04, ua = 0.01228, ub = 0.00449;
        param stiffness = 4530, rest = 0.07785, torque = 0.033;

        // Seven angles, their rates and accelerations, and the forces that close the loops.
        state q[7] = [
            -0.06171389001427645, 0, 0.4552798191630704, 0.22266839016588588,
            0.48736497954384255, -0.22266839016588588, 1.2305474445498212
        ];
        state v[7] = 0;
        algebraic w[7] = [14222.443919954114, -10666.832939965585, 0, 0, 0, 0, 0];
        algebraic lambda[6] = [98.56687039624109, -6.122688344255663, 0, 0, 0, 0];

        let beta = q[0], theta = q[1], gamma = q[2], phi = q[3];
        let delta = q[4], omega = q[5], eta = q[6];

        for i in 0..7 {
            der(q[i]) = v[i];
            der(v[i]) = w[i];
        }

        // Each link as a vector, from the frame towards the joint where all four chains meet.
        let x1 = rr * cos(beta), y1 = rr * sin(beta);
        let x2 = -d * cos(beta + theta), y2 = -d * sin(beta + theta);
        let x3 = ss * sin(gamma), y3 = -ss * cos(gamma);
        let x4 = e * sin(phi + delta), y4 = -e * cos(phi + delta);
        let x5 = zt * cos(delta), y5 = zt * sin(delta);
        let x6 = zf * cos(omega + eta), y6 = zf * sin(omega + eta);
        let x7 = u * sin(eta), y7 = -u * cos(eta);

        // The moment of the force (fx, fy) at the end of the arm (x, y).
        fn moment(x, y, fx, fy) = x * fy - y * fx;

        // The spring runs from the fixed point C to a point of the third body.
        let arm_x = sd * cos(gamma) + sc * sin(gamma), arm_y = sd * sin(gamma) - sc * cos(gamma);
        let span_x = xb + arm_x - xc, span_y = yb + arm_y - yc;
        let pull = stiffness * (rest / sqrt(span_x^2 + span_y^2) - 1);

        // Crank and rod.
        let load_x = lambda[0] + lambda[2] + lambda[4], load_y = lambda[1] + lambda[3] + lambda[5];
        let j2 = i2 + m2 * da^2, k2 = m2 * da * rr;
        (i1 + m1 * ra^2 + m2 * rr^2 + j2 - 2 * k2 * cos(theta)) * w[0]
            + (j2 - k2 * cos(theta)) * w[1] + k2 * sin(theta) * v[1] * (v[1] + 2 * v[0])
            = torque - moment(x1 + x2, y1 + y2, load_x, load_y);
        (j2 - k2 * cos(theta)) * w[0] + j2 * w[1] - k2 * sin(theta) * v[0]^2
            = -moment(x2, y2, load_x, load_y);

        // The rocker that carries the spring.
        (i3 + m3 * (sa^2 + sb^2)) * w[2]
            = pull * moment(arm_x, arm_y, span_x, span_y) + moment(x3, y3, lambda[0], lambda[1]);

        // Bodies 4 and 5.
        let j4 = i4 + m4 * (e - ea)^2, k4 = m4 * zt * (e - ea);
        j4 * w[3] + (j4 + k4 * sin(phi)) * w[4] - k4 * cos(phi) * v[4]^2
            = moment(x4, y4, lambda[2], lambda[3]);
        (j4 + k4 * sin(phi)) * w[3]
            + (i5 + m5 * (ta^2 + tb^2) + m4 * zt^2 + j4 + 2 * k4 * sin(phi)) * w[4]
            + k4 * cos(phi) * v[3] * (v[3] + 2 * v[4])
            = moment(x4 + x5, y4 + y5, lambda[2], lambda[3]);

        // Bodies 6 and 7.
        let j6 = i6 + m6 * (zf - fa)^2, k6 = m6 * u * (zf - fa);
        j6 * w[5] + (j6 - k6 * sin(omega)) * w[6] + k6 * cos(omega) * v[6]^2
            = moment(x6, y6, lambda[4], lambda[5]);
        (j6 - k6 * sin(omega)) * w[5]
            + (i7 + m7 * (ua^2 + ub^2) + m6 * u^2 + j6 - 2 * k6 * sin(omega)) * w[6]
            - k6 * cos(omega) * v[5] * (v[5] + 2 * v[6])
            = moment(x6 + x7, y6 + y7, lambda[4], lambda[5]);

        // All chains end at the same point.
        x1 + x2 = xb + x3;
        y1 + y2 = yb + y3;
        x1 + x2 = xa + x5 + x4;
        y1 + y2 = ya + y5 + y4;
        x1 + x2 = xa + x7 + x6;
        y1 + y2 = ya + y7 + y6;
    }
}

#[cfg(feature = "recent")]
impl crate::Benchmark for Andrews {
    const CASE: Case = CASE;
}

/// The standard run and its reference solution.
pub const CASE: Case = Case {
    name: "andrews",
    source: "Problem: Andrews' mechanism, as in Hairer and Wanner, Solving ODEs II, section VII.7, \
        and the Test Set for IVP Solvers (Mazzia, Magherini et al.; Bari and CWI). Reference: \
        recomputed by extrapolation in 80-bit arithmetic; it agrees with the Test Set's to \
        1.4e-6.",
    span: 0.0..0.03,
    atol_over_rtol: 1.0,
    reference: &complete(REFERENCE),
    digits: 11,
};

#[rustfmt::skip]
const REFERENCE: [f64; 27] = [
    15.810771195153709, -15.75637105841184, 0.04082224011964559, -0.5347301163420803,
    0.5244099658799541, 0.5347301163420801, 1.0480807410419382, 1139.9203022591062,
    -1424.37929517754, 11.032911910618996, 19.293374105032722, 0.5735699148295356,
    -19.293374105032747, 0.32317914924914365, -24631.763122875993, 51850.319636466826,
    324102.60070757853, 566749.4220009951, 16743.635418345584, -566749.4220009951,
    9826.507801543894, 199.17534810453853, -29.75530997497155, 23.066543611622166, 31.4527252757714,
    22.64249478639437, 11.617392352610969,
];
