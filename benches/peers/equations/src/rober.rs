//! Robertson's reaction.

use stiff_problems::Case;

use crate::{Equations, add_rows, fixed};

const K1: f64 = 0.04;
const K2: f64 = 3e7;
const K3: f64 = 1e4;

#[derive(Clone, Copy)]
pub struct Rober;

impl Equations for Rober {
    const CASE: Case = stiff_problems::rober::CASE;
    const STANDARD: Self = Self;

    fn start() -> Vec<f64> {
        vec![1.0, 0.0, 0.0]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [a, b, c] = fixed(state);
        let (decay, pairing, recovery) = (K1 * a, K2 * b * b, K3 * b * c);
        slope.copy_from_slice(&[recovery - decay, decay - recovery - pairing, pairing]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], add: impl FnMut(usize, usize, f64)) {
        let [_, b, c] = fixed(state);
        let rows = [
            [-K1, K3 * c, K3 * b],
            [K1, -K3 * c - 2.0 * K2 * b, -K3 * b],
            [0.0, 2.0 * K2 * b, 0.0],
        ];
        add_rows(rows, add);
    }
}
