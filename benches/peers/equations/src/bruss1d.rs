//! The Brusselator with diffusion, kept as `u[0], v[0], u[1], ..`.

use std::f64::consts::TAU;

use stiff_problems::Case;

use crate::{Band, Equations};

const POINTS: usize = 500;
const SPACING: f64 = 1.0 / (POINTS + 1) as f64;
const DIFFUSION: f64 = 0.02 / (SPACING * SPACING);
const A: f64 = 1.0;
const B: f64 = 3.0;
const BOUNDARY: [f64; 2] = [A, B / A];

#[inline(always)]
fn point_slope(left: [f64; 2], [u, v]: [f64; 2], right: [f64; 2]) -> [f64; 2] {
    let conversion = u * u * v - B * u;
    [
        A - u + conversion + DIFFUSION * (left[0] - 2.0 * u + right[0]),
        -conversion + DIFFUSION * (left[1] - 2.0 * v + right[1]),
    ]
}

#[derive(Clone, Copy)]
pub struct Bruss1d;

impl Equations for Bruss1d {
    const CASE: Case = stiff_problems::bruss1d::CASE;
    const STANDARD: Self = Self;
    const BAND: Option<Band> = Some(Band { lower: 2, upper: 2 });

    fn start() -> Vec<f64> {
        (1..=POINTS)
            .flat_map(|point| [1.0 + 0.5 * (TAU * point as f64 * SPACING).sin(), 3.0])
            .collect()
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let points = &state.as_chunks().0[..POINTS];
        let slopes = &mut slope.as_chunks_mut().0[..POINTS];
        // The ends stand apart so that the loop has no branch and vectorises.
        slopes[0] = point_slope(BOUNDARY, points[0], points[1]);
        for index in 1..POINTS - 1 {
            slopes[index] = point_slope(points[index - 1], points[index], points[index + 1]);
        }
        slopes[POINTS - 1] = point_slope(points[POINTS - 2], points[POINTS - 1], BOUNDARY);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        for (point, &[u, v]) in state.as_chunks().0.iter().enumerate() {
            let (row, by_u, by_v) = (2 * point, 2.0 * u * v - B, u * u);
            add(row, row, by_u - 1.0 - 2.0 * DIFFUSION);
            add(row, row + 1, by_v);
            add(row + 1, row, -by_u);
            add(row + 1, row + 1, -by_v - 2.0 * DIFFUSION);
        }
        for index in 2..Self::SIZE {
            add(index, index - 2, DIFFUSION);
            add(index - 2, index, DIFFUSION);
        }
    }

    fn position(index: usize) -> usize {
        2 * (index % POINTS) + index / POINTS
    }
}
