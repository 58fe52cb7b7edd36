//! The small problems that are kept out of all tuning.

use stiff_problems::Case;

use crate::{Equations, add_rows, fixed};

const E5_RATES: [f64; 4] = [7.89e-10, 1.13e9, 1.1e7, 1.13e3];
/// The reciprocals of the epsilons.
const KAPS_SPEED: f64 = 1e6;
const ENZYME_SPEED: f64 = 1e3;

/// Datta's pyrolysis.
#[derive(Clone, Copy)]
pub struct E5;

impl Equations for E5 {
    const CASE: Case = stiff_problems::e5::CASE;
    const STANDARD: Self = Self;

    fn start() -> Vec<f64> {
        vec![1.76e-3, 0.0, 0.0, 0.0]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [a1, a2, a3, a4] = fixed(state);
        let [k1, k2, k3, k4] = E5_RATES;
        let (initiation, termination, net) = (k1 * a1, k2 * a2 * a3, k3 * a1 * a3 - k4 * a4);
        slope.copy_from_slice(&[
            -initiation - k3 * a1 * a3,
            initiation - termination,
            (initiation - termination) - net,
            net,
        ]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], add: impl FnMut(usize, usize, f64)) {
        let ([a1, a2, a3, _], [k1, k2, k3, k4]) = (fixed(state), E5_RATES);
        let rows = [
            [-k1 - k3 * a3, 0.0, -k3 * a1, 0.0],
            [k1, -k2 * a3, -k2 * a2, 0.0],
            [k1 - k3 * a3, -k2 * a3, -k2 * a2 - k3 * a1, k4],
            [k3 * a3, 0.0, k3 * a1, -k4],
        ];
        add_rows(rows, add);
    }
}

/// Kaps's problem.
#[derive(Clone, Copy)]
pub struct Kaps;

impl Equations for Kaps {
    const CASE: Case = stiff_problems::kaps::CASE;
    const STANDARD: Self = Self;

    fn start() -> Vec<f64> {
        vec![1.0, 1.0]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [y, z] = fixed(state);
        slope.copy_from_slice(&[z - y - y * y, KAPS_SPEED * y * y - (KAPS_SPEED + 2.0) * z]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], add: impl FnMut(usize, usize, f64)) {
        let [y, _] = fixed(state);
        add_rows([[-1.0 - 2.0 * y, 1.0], [2.0 * KAPS_SPEED * y, -KAPS_SPEED - 2.0]], add);
    }
}

/// An enzyme and its substrate.
#[derive(Clone, Copy)]
pub struct MichaelisMenten;

impl Equations for MichaelisMenten {
    const CASE: Case = stiff_problems::michaelis_menten::CASE;
    const STANDARD: Self = Self;

    fn start() -> Vec<f64> {
        vec![1.0, 0.0]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [substrate, complex] = fixed(state);
        let binding = substrate * (1.0 - complex);
        slope.copy_from_slice(&[0.5 * complex - binding, ENZYME_SPEED * (binding - complex)]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], add: impl FnMut(usize, usize, f64)) {
        let [substrate, complex] = fixed(state);
        let rows = [
            [complex - 1.0, 0.5 + substrate],
            [ENZYME_SPEED * (1.0 - complex), -ENZYME_SPEED * (substrate + 1.0)],
        ];
        add_rows(rows, add);
    }
}
