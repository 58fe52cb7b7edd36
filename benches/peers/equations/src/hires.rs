//! Schäfer's model of phytochrome.

use protocol::restart::{self, Restart};
use stiff_problems::Case;

use crate::{Equations, fixed};

const K2: f64 = 0.43;
const K3: f64 = 8.32;
const K4: f64 = 0.69;
const K5: f64 = 0.035;
const K6: f64 = 8.32;
const BIND: f64 = 280.0;
const UNBIND: f64 = 0.69;
const ACTIVATE: f64 = 0.69;
const RELEASE: f64 = K2 + UNBIND + ACTIVATE;
const SYNTHESIS: f64 = 0.0007;

#[derive(Clone, Copy)]
pub struct Hires {
    k1: f64,
}

impl Equations for Hires {
    const CASE: Case = stiff_problems::hires::CASE;
    const STANDARD: Self = Self { k1: 1.71 };
    const RESTART: Option<Restart> = Some(restart::HIRES);

    fn start() -> Vec<f64> {
        vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057]
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [pr, pfr, prx, pfrx, prx2, pfrx2, pfrx2e, enzyme] = fixed(state);
        let light = |red: f64, far_red: f64| self.k1 * red - K2 * far_red;
        let (binding, release) = (BIND * pfrx2 * enzyme, RELEASE * pfrx2e);
        slope.copy_from_slice(&[
            SYNTHESIS - light(pr, pfr) + K6 * prx,
            light(pr, pfr) - K3 * pfr,
            -light(prx, pfrx) - K6 * prx + K5 * prx2,
            light(prx, pfrx) + K3 * pfr - K4 * pfrx,
            -light(prx2, pfrx2) - K5 * prx2 + K2 * pfrx2e,
            light(prx2, pfrx2) + K4 * pfrx - binding + UNBIND * pfrx2e,
            binding - release,
            release - binding,
        ]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let [.., pfrx2, _, enzyme] = fixed::<8>(state);
        let (k1, by_pfrx2, by_enzyme) = (self.k1, BIND * enzyme, BIND * pfrx2);
        add(0, 0, -k1);
        add(0, 1, K2);
        add(0, 2, K6);
        add(1, 0, k1);
        add(1, 1, -K2 - K3);
        add(2, 2, -k1 - K6);
        add(2, 3, K2);
        add(2, 4, K5);
        add(3, 1, K3);
        add(3, 2, k1);
        add(3, 3, -K2 - K4);
        add(4, 4, -k1 - K5);
        add(4, 5, K2);
        add(4, 6, K2);
        add(5, 3, K4);
        add(5, 4, k1);
        add(5, 5, -K2 - by_pfrx2);
        add(5, 6, UNBIND);
        add(5, 7, -by_enzyme);
        add(6, 5, by_pfrx2);
        add(6, 6, -RELEASE);
        add(6, 7, by_enzyme);
        add(7, 5, -by_pfrx2);
        add(7, 6, RELEASE);
        add(7, 7, -by_enzyme);
    }

    fn with_rate_factor(self, factor: f64) -> Self {
        Self { k1: self.k1 * factor }
    }
}
