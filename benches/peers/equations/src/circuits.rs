//! Circuits that have index 2 once their mass matrix is constant.

use std::f64::consts::PI;
use std::ops::Range;

use stiff_problems::Case;

use crate::{Equations, fixed};

#[derive(Clone, Copy)]
pub struct CapacitorLoop;

impl Equations for CapacitorLoop {
    const CASE: Case = stiff_problems::capacitor_loop::CASE;
    const STANDARD: Self = Self;
    const MASS: Option<&[(usize, usize, f64)]> = Some(&[(0, 0, 1e-6), (1, 1, 2e-6)]);
    const HIGHER_INDEX: [usize; 2] = [1, 0];
    const HAS_JACOBIAN: bool = false;

    fn start() -> Vec<f64> {
        vec![0.0, 0.0, 500.0 * PI * 2e-6 / 3.0]
    }

    #[inline]
    fn rhs(&self, time: f64, state: &[f64], slope: &mut [f64]) {
        let [upper, lower, current] = fixed(state);
        slope.copy_from_slice(&[
            current,
            current - 1e-4 * lower,
            upper + lower - 5.0 * (100.0 * PI * time).sin(),
        ]);
    }
}

const NODES: usize = 14;
const SUPPLY: f64 = 5.0;
const BULK: f64 = -2.5;

/// The derivatives are unknowns too, after the potentials. It is restarted at each corner of its inputs.
#[derive(Clone, Copy)]
pub struct Nand {
    /// A time within the stretch between two corners.
    middle: f64,
}

impl Nand {
    /// An input and its slope.
    fn pulse(&self, time: f64, period: f64) -> [f64; 2] {
        let (phase, rise) = (self.middle % period, period / 2.0 - 5.0);
        let now = phase + time - self.middle;
        match phase {
            _ if phase < rise => [0.0, 0.0],
            _ if phase < rise + 5.0 => [now - rise, 1.0],
            _ if phase < period - 5.0 => [5.0, 0.0],
            _ => [period - now, -1.0],
        }
    }
}

/// The current through a junction.
fn junction(voltage: f64, rate: f64) -> f64 {
    if voltage <= 0.0 {
        2.4e-5 / (1.0 - voltage / 0.87).sqrt() * rate - 1e-14 * (1.0 - (voltage / 25.85).exp())
    } else {
        2.4e-5 * (1.0 + voltage / 1.74) * rate
    }
}

/// The current through a channel, from the end that acts as its source.
fn channel(is_load: bool, gain: f64, [gate, bulk, across]: [f64; 3]) -> f64 {
    let (threshold, gamma, phi): (f64, f64, f64) =
        if is_load { (-2.43, 0.2, 1.28) } else { (0.2, 0.035, 1.01) };
    let over = (gate - threshold - gamma * ((phi - bulk).sqrt() - phi.sqrt())).max(0.0);
    gain * (1.0 + 0.02 * across)
        * if over <= across { over * over } else { across * (2.0 * over - across) }
}

impl Equations for Nand {
    const CASE: Case = stiff_problems::nand::CASE;
    const STANDARD: Self = Self { middle: 0.0 };
    const SIZE: usize = 2 * NODES;
    const MASS: Option<&[(usize, usize, f64)]> = Some(&crate::mechanisms::unit_diagonal::<NODES>());
    const HIGHER_INDEX: [usize; 2] = [NODES, 0];
    const HAS_JACOBIAN: bool = false;
    const STRETCHES: usize = 16;

    fn start() -> Vec<f64> {
        let middle = 3.62385;
        [
            &[SUPPLY, middle, SUPPLY, middle, 0.0, SUPPLY, SUPPLY, middle][..],
            &[BULK; 6],
            &[0.0; NODES],
        ]
        .concat()
    }

    fn within(self, span: &Range<f64>) -> Self {
        Self { middle: 0.5 * (span.start + span.end) }
    }

    fn rhs(&self, time: f64, state: &[f64], slope: &mut [f64]) {
        let (potentials, rates): ([f64; NODES], [f64; NODES]) =
            (fixed(&state[..NODES]), fixed(&state[NODES..]));
        let node = |index: usize| [potentials[index], rates[index]];
        let terminals = [[node(0), [SUPPLY, 0.0]], [node(1), node(0)], [[0.0; 2], node(1)]];
        let gates = [node(0), self.pulse(time, 20.0), self.pulse(time, 40.0)];
        let (mut balances, mut outward, mut to_gates) = ([0.0; NODES], [[0.0; 2]; 3], [0.0; 3]);
        for k in 0..3 {
            let across = potentials[5 + k] - potentials[2 + k];
            let end = usize::from(across <= 0.0);
            let gain = if k == 0 { 5.35e-4 } else { [1.748e-3, 1.748e-4][end] };
            let drives = [
                gates[k][0] - potentials[2 + 3 * end + k],
                potentials[8 + 3 * end + k] - terminals[k][end][0],
                across.abs(),
            ];
            let current = channel(k == 0, gain, drives) * [1.0, -1.0][end];
            for (end, sign) in [(0, 1.0), (1, -1.0)] {
                let (inner, bulk, terminal) = (2 + 3 * end + k, 8 + 3 * end + k, terminals[k][end]);
                let (ohmic, oxide) =
                    ((potentials[inner] - terminal[0]) / 4.0, 6e-5 * (rates[inner] - gates[k][1]));
                let through = junction(potentials[bulk] - terminal[0], rates[bulk] - terminal[1]);
                balances[inner] = sign * current - ohmic - oxide;
                balances[bulk] = (BULK - potentials[bulk]) / 10.0 - through;
                outward[k][end] = ohmic + through;
                to_gates[k] += oxide;
            }
        }
        balances[0] = outward[0][0] + to_gates[0] + outward[1][1] - 5e-5 * rates[0];
        balances[1] = outward[1][0] + outward[2][1] - 5e-5 * rates[1];
        slope[..NODES].copy_from_slice(&rates);
        slope[NODES..].copy_from_slice(&balances);
    }
}
