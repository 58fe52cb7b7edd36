//! The Oregonator.

use stiff_problems::Case;

use crate::{Equations, add_rows, fixed};

const S: f64 = 77.27;
const S_INVERSE: f64 = 1.0 / S;
const Q: f64 = 8.375e-6;
const W: f64 = 0.161;

#[derive(Clone, Copy)]
pub struct Orego;

impl Equations for Orego {
    const CASE: Case = stiff_problems::orego::CASE;
    const STANDARD: Self = Self;

    fn start() -> Vec<f64> {
        vec![1.0, 2.0, 3.0]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [x, y, z] = fixed(state);
        slope.copy_from_slice(&[
            S * (y - x * y + x - Q * x * x),
            S_INVERSE * (z - y - x * y),
            W * (x - z),
        ]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], add: impl FnMut(usize, usize, f64)) {
        let [x, y, _] = fixed(state);
        let rows = [
            [S * (1.0 - y - 2.0 * Q * x), S * (1.0 - x), 0.0],
            [-S_INVERSE * y, -S_INVERSE * (1.0 + x), S_INVERSE],
            [W, 0.0, -W],
        ];
        add_rows(rows, add);
    }
}
