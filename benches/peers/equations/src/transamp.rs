//! The two-stage transistor amplifier.

use std::f64::consts::PI;

use stiff_problems::Case;

use crate::{Band, Equations, fixed};

const UB: f64 = 6.0;
const UF_INVERSE: f64 = 1.0 / 0.026;
const ALPHA: f64 = 0.99;
const BETA: f64 = 1e-6;
/// The conductance at the input.
const G0: f64 = 1.0 / 1000.0;
/// The conductance of every other resistor.
const G: f64 = 1.0 / 9000.0;
const C1: f64 = 1e-6;
const C2: f64 = 2e-6;
const C3: f64 = 3e-6;
const C4: f64 = 4e-6;
const C5: f64 = 5e-6;

#[derive(Clone, Copy)]
pub struct Transamp;

impl Equations for Transamp {
    const CASE: Case = stiff_problems::transamp::CASE;
    const STANDARD: Self = Self;
    const BAND: Option<Band> = Some(Band { lower: 2, upper: 1 });
    #[rustfmt::skip]
    const MASS: Option<&[(usize, usize, f64)]> = Some(&[
        (0, 0, C1), (0, 1, -C1), (1, 0, -C1), (1, 1, C1), (2, 2, C2),
        (3, 3, C3), (3, 4, -C3), (4, 3, -C3), (4, 4, C3), (5, 5, C4),
        (6, 6, C5), (6, 7, -C5), (7, 6, -C5), (7, 7, C5),
    ]);

    fn start() -> Vec<f64> {
        vec![0.0, UB / 2.0, UB / 2.0, UB, UB / 2.0, UB / 2.0, UB, 0.0]
    }

    #[inline]
    fn rhs(&self, time: f64, state: &[f64], slope: &mut [f64]) {
        let [u1, u2, u3, u4, u5, u6, u7, u8] = fixed(state);
        let junction = |voltage: f64| BETA * ((voltage * UF_INVERSE).exp() - 1.0);
        let (first, second) = (junction(u2 - u3), junction(u5 - u6));
        slope.copy_from_slice(&[
            G0 * (0.1 * (200.0 * PI * time).sin() - u1),
            G * (UB - 2.0 * u2) - (1.0 - ALPHA) * first,
            first - G * u3,
            G * (UB - u4) - ALPHA * first,
            G * (UB - 2.0 * u5) - (1.0 - ALPHA) * second,
            second - G * u6,
            G * (UB - u7) - ALPHA * second,
            -G * u8,
        ]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        add(0, 0, -G0);
        for base in [1, 4] {
            let (emitter, collector) = (base + 1, base + 2);
            let gain = BETA * UF_INVERSE * ((state[base] - state[emitter]) * UF_INVERSE).exp();
            add(base, base, -2.0 * G - (1.0 - ALPHA) * gain);
            add(base, emitter, (1.0 - ALPHA) * gain);
            add(emitter, base, gain);
            add(emitter, emitter, -gain - G);
            add(collector, base, -ALPHA * gain);
            add(collector, emitter, ALPHA * gain);
            add(collector, collector, -G);
        }
        add(7, 7, -G);
    }
}
