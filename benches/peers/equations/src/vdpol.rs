//! Van der Pol's oscillator.

use stiff_problems::Case;

use crate::{Equations, add_rows, fixed};

const STIFFNESS: f64 = 1e6;

#[derive(Clone, Copy)]
pub struct Vdpol;

impl Equations for Vdpol {
    const CASE: Case = stiff_problems::vdpol::CASE;
    const STANDARD: Self = Self;

    fn start() -> Vec<f64> {
        vec![2.0, 0.0]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [y, z] = fixed(state);
        slope.copy_from_slice(&[z, STIFFNESS * ((1.0 - y * y) * z - y)]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], add: impl FnMut(usize, usize, f64)) {
        let [y, z] = fixed(state);
        let fast = [STIFFNESS * (-2.0 * y * z - 1.0), STIFFNESS * (1.0 - y * y)];
        add_rows([[0.0, 1.0], fast], add);
    }
}
