//! Mechanisms: two of index 3, and the beam as the explicit system that Hairer and Wanner integrate.

use std::f64::consts::PI;

use stiff_problems::Case;

use crate::{Equations, fixed};

const GRAVITY: f64 = 9.81;

#[derive(Clone, Copy)]
pub struct Pendulum;

impl Equations for Pendulum {
    const CASE: Case = stiff_problems::pendulum::CASE;
    const STANDARD: Self = Self;
    const MASS: Option<&[(usize, usize, f64)]> = Some(&unit_diagonal::<4>());
    const HIGHER_INDEX: [usize; 2] = [2, 1];
    const HAS_JACOBIAN: bool = false;

    fn start() -> Vec<f64> {
        vec![0.6, 0.8, 0.0, 0.0, -0.8 * GRAVITY]
    }

    #[inline]
    fn rhs(&self, _: f64, state: &[f64], slope: &mut [f64]) {
        let [x, y, vx, vy, tension] = fixed(state);
        slope.copy_from_slice(&[vx, vy, -tension * x, -tension * y - GRAVITY, x * x + y * y - 1.0]);
    }
}

pub const fn unit_diagonal<const N: usize>() -> [(usize, usize, f64); N] {
    let (mut entries, mut row) = ([(0, 0, 1.0); N], 0);
    while row < N {
        entries[row] = (row, row, 1.0);
        row += 1;
    }
    entries
}

#[derive(Clone, Copy)]
pub struct Caraxis;

impl Equations for Caraxis {
    const CASE: Case = stiff_problems::caraxis::CASE;
    const STANDARD: Self = Self;
    const MASS: Option<&[(usize, usize, f64)]> = Some(&unit_diagonal::<8>());
    const HIGHER_INDEX: [usize; 2] = [4, 2];
    const HAS_JACOBIAN: bool = false;

    fn start() -> Vec<f64> {
        vec![0.0, 0.5, 1.0, 0.5, -0.5, 0.0, -0.5, 0.0, 0.0, 0.0]
    }

    #[inline]
    fn rhs(&self, time: f64, state: &[f64], slope: &mut [f64]) {
        const LIGHTNESS: f64 = 1.0 / 5e-4;
        let [xl, yl, xr, yr, ul, vl, ur, vr, first, second] = fixed(state);
        let yb = 0.1 * (10.0 * time).sin();
        let xb = (1.0 - yb * yb).sqrt();
        let spring = |dx: f64, dy: f64| 0.5 / (dx * dx + dy * dy).sqrt() - 1.0;
        let (left, right, dx, dy) = (spring(xl, yl), spring(xr - xb, yr - yb), xl - xr, yl - yr);
        slope.copy_from_slice(&[
            ul,
            vl,
            ur,
            vr,
            LIGHTNESS * (left * xl + first * xb + 2.0 * second * dx),
            LIGHTNESS * (left * yl + first * yb + 2.0 * second * dy) - 1.0,
            LIGHTNESS * (right * (xr - xb) - 2.0 * second * dx),
            LIGHTNESS * (right * (yr - yb) - 2.0 * second * dy) - 1.0,
            xl * xb + yl * yb,
            dx * dx + dy * dy - 1.0,
        ]);
    }
}

const SEGMENTS: usize = 40;

#[derive(Clone, Copy)]
pub struct Beam;

impl Equations for Beam {
    const CASE: Case = stiff_problems::beam::CASE;
    const STANDARD: Self = Self;
    const POSITIONS: usize = SEGMENTS;
    const HAS_JACOBIAN: bool = false;

    fn start() -> Vec<f64> {
        vec![0.0; 2 * SEGMENTS]
    }

    /// The inverse of the mass matrix is `C + D C⁻¹ D`, where both are tridiagonal (*Solving Ordinary
    /// Differential Equations II*, section IV.1).
    fn rhs(&self, time: f64, state: &[f64], slope: &mut [f64]) {
        const N: usize = SEGMENTS;
        type Row = [f64; N];
        let (angles, speeds): (Row, Row) = (fixed(&state[..N]), fixed(&state[N..]));
        let (push, square) =
            (if time <= PI { 1.5 * time.sin().powi(2) } else { 0.0 }, (N * N) as f64);
        // Of the angle between a segment and the one before it.
        let (mut sines, mut cosines, mut loads) = ([0.0; N + 1], [0.0; N + 1], [0.0; N]);
        for i in 0..N {
            let before = if i == 0 { -angles[0] } else { angles[i - 1] };
            loads[i] = square * square * (before - 2.0 * angles[i] + angles[(i + 1).min(N - 1)]);
            if push != 0.0 {
                let (sine, cosine) = angles[i].sin_cos();
                loads[i] += square * push * (cosine + sine);
            }
            if i > 0 {
                (sines[i], cosines[i]) = (angles[i] - before).sin_cos();
            }
        }
        let neighbours = |x: &Row, i: usize| [x[i.saturating_sub(1)], x[(i + 1).min(N - 1)]];
        let times_d =
            |x: &Row, i: usize| sines[i + 1] * neighbours(x, i)[1] - sines[i] * neighbours(x, i)[0];
        let diagonal = |i: usize| 2.0 - f64::from(i == 0) + f64::from(i == N - 1);
        let mut tensions: Row = std::array::from_fn(|i| times_d(&loads, i) + speeds[i] * speeds[i]);
        let mut inverses = [1.0; N];
        for i in 1..N {
            let factor = cosines[i] * inverses[i - 1];
            inverses[i] = 1.0 / (diagonal(i) - factor * cosines[i]);
            tensions[i] += factor * tensions[i - 1];
        }
        for i in (0..N).rev() {
            tensions[i] =
                (tensions[i] + cosines[i + 1] * neighbours(&tensions, i)[1]) * inverses[i];
        }
        slope[..N].copy_from_slice(&speeds);
        for (i, slope) in slope[N..].iter_mut().enumerate() {
            let [before, after] = neighbours(&loads, i);
            *slope = diagonal(i) * loads[i] - cosines[i] * before - cosines[i + 1] * after
                + times_d(&tensions, i);
        }
    }
}
