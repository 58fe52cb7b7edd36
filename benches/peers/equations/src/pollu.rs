//! Verwer's smog chemistry; `stiff_problems::pollu` lists the reactions.

use protocol::restart::{self, Restart};
use stiff_problems::Case;

use crate::{Equations, fixed};

const K1: f64 = 26.6;
const K2: f64 = 1.23e4;
const K3: f64 = 8.6e-4;
const K4: f64 = 8.2e-4;
const K5: f64 = 1.5e4;
const K6: f64 = 1.3e-4;
const K7: f64 = 2.4e4;
const K8: f64 = 1.65e4;
const K9: f64 = 9e3;
const K10: f64 = 0.022;
const K11: f64 = 1.2e4;
const K12: f64 = 1.88;
const K13: f64 = 1.63e4;
const K14: f64 = 4.8e6;
const K15: f64 = 3.5e-4;
const K16: f64 = 0.0175;
const K17: f64 = 1e8;
const K18: f64 = 4.44e11;
const K19: f64 = 1.24e3;
const K20: f64 = 2.1;
const K21: f64 = 5.78;
const K22: f64 = 0.0474;
const K23: f64 = 1.78e3;
const K24: f64 = 3.12;

#[derive(Clone, Copy)]
pub struct Pollu {
    k0: f64,
}

impl Equations for Pollu {
    const CASE: Case = stiff_problems::pollu::CASE;
    const STANDARD: Self = Self { k0: 0.35 };
    const RESTART: Option<Restart> = Some(restart::POLLU);

    fn start() -> Vec<f64> {
        let mut start = vec![0.0; Self::SIZE];
        for (index, value) in [(1, 0.2), (3, 0.04), (6, 0.1), (7, 0.3), (8, 0.01), (16, 0.007)] {
            start[index] = value;
        }
        start
    }

    #[inline]
    fn rhs(&self, _time: f64, state: &[f64], slope: &mut [f64]) {
        let [
            no2,
            no,
            o3p,
            o3,
            ho2,
            oh,
            hcho,
            _,
            ald,
            meo2,
            c2o3,
            _,
            pan,
            ch3o,
            _,
            o1d,
            so2,
            _,
            no3,
            n2o5,
        ] = fixed(state);
        let r0 = self.k0 * no2;
        let r1 = K1 * no * o3;
        let r2 = K2 * ho2 * no;
        let r3 = K3 * hcho;
        let r4 = K4 * hcho;
        let r5 = K5 * hcho * oh;
        let r6 = K6 * ald;
        let r7 = K7 * ald * oh;
        let r8 = K8 * c2o3 * no;
        let r9 = K9 * c2o3 * no2;
        let r10 = K10 * pan;
        let r11 = K11 * meo2 * no;
        let r12 = K12 * ch3o;
        let r13 = K13 * no2 * oh;
        let r14 = K14 * o3p;
        let r15 = K15 * o3;
        let r16 = K16 * o3;
        let r17 = K17 * o1d;
        let r18 = K18 * o1d;
        let r19 = K19 * so2 * oh;
        let r20 = K20 * no3;
        let r21 = K21 * no3;
        let r22 = K22 * no2 * o3;
        let r23 = K23 * no3 * no2;
        let r24 = K24 * n2o5;
        slope.copy_from_slice(&[
            r1 + r2 + r8 + r10 + r11 + r21 + r24 - r0 - r9 - r13 - r22 - r23,
            r0 + r20 - r1 - r2 - r8 - r11,
            r0 + r16 + r18 + r21 - r14,
            r14 - r1 - r15 - r16 - r22,
            2.0 * r3 + r5 + r6 + r12 + r19 - r2,
            r2 + 2.0 * r17 - r5 - r7 - r13 - r19,
            r12 - r3 - r4 - r5,
            r3 + r4 + r5 + r6,
            -r6 - r7,
            r6 + r8 - r11,
            r7 + r10 - r8 - r9,
            r8,
            r9 - r10,
            r11 - r12,
            r13,
            r15 - r17 - r18,
            -r19,
            r19,
            r22 + r24 - r20 - r21 - r23,
            r23 - r24,
        ]);
    }

    #[inline]
    fn jacobian(&self, state: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let [no2, no, _, o3, ho2, oh, hcho, _, ald, meo2, c2o3, _, _, _, _, _, so2, _, no3, _] =
            fixed(state);
        // no2
        add(0, 0, -self.k0 - K9 * c2o3 - K13 * oh - K22 * o3 - K23 * no3);
        add(0, 1, K1 * o3 + K2 * ho2 + K8 * c2o3 + K11 * meo2);
        add(0, 3, K1 * no - K22 * no2);
        add(0, 4, K2 * no);
        add(0, 5, -K13 * no2);
        add(0, 9, K11 * no);
        add(0, 10, K8 * no - K9 * no2);
        add(0, 12, K10);
        add(0, 18, K21 - K23 * no2);
        add(0, 19, K24);
        // no
        add(1, 0, self.k0);
        add(1, 1, -K1 * o3 - K2 * ho2 - K8 * c2o3 - K11 * meo2);
        add(1, 3, -K1 * no);
        add(1, 4, -K2 * no);
        add(1, 9, -K11 * no);
        add(1, 10, -K8 * no);
        add(1, 18, K20);
        // o3p
        add(2, 0, self.k0);
        add(2, 2, -K14);
        add(2, 3, K16);
        add(2, 15, K18);
        add(2, 18, K21);
        // o3
        add(3, 0, -K22 * o3);
        add(3, 1, -K1 * o3);
        add(3, 2, K14);
        add(3, 3, -K1 * no - K15 - K16 - K22 * no2);
        // ho2
        add(4, 1, -K2 * ho2);
        add(4, 4, -K2 * no);
        add(4, 5, K5 * hcho + K19 * so2);
        add(4, 6, 2.0 * K3 + K5 * oh);
        add(4, 8, K6);
        add(4, 13, K12);
        add(4, 16, K19 * oh);
        // oh
        add(5, 0, -K13 * oh);
        add(5, 1, K2 * ho2);
        add(5, 4, K2 * no);
        add(5, 5, -K5 * hcho - K7 * ald - K13 * no2 - K19 * so2);
        add(5, 6, -K5 * oh);
        add(5, 8, -K7 * oh);
        add(5, 15, 2.0 * K17);
        add(5, 16, -K19 * oh);
        // hcho
        add(6, 5, -K5 * hcho);
        add(6, 6, -K3 - K4 - K5 * oh);
        add(6, 13, K12);
        // co
        add(7, 5, K5 * hcho);
        add(7, 6, K3 + K4 + K5 * oh);
        add(7, 8, K6);
        // ald
        add(8, 5, -K7 * ald);
        add(8, 8, -K6 - K7 * oh);
        // meo2
        add(9, 1, K8 * c2o3 - K11 * meo2);
        add(9, 8, K6);
        add(9, 9, -K11 * no);
        add(9, 10, K8 * no);
        // c2o3
        add(10, 0, -K9 * c2o3);
        add(10, 1, -K8 * c2o3);
        add(10, 5, K7 * ald);
        add(10, 8, K7 * oh);
        add(10, 10, -K8 * no - K9 * no2);
        add(10, 12, K10);
        // co2
        add(11, 1, K8 * c2o3);
        add(11, 10, K8 * no);
        // pan
        add(12, 0, K9 * c2o3);
        add(12, 10, K9 * no2);
        add(12, 12, -K10);
        // ch3o
        add(13, 1, K11 * meo2);
        add(13, 9, K11 * no);
        add(13, 13, -K12);
        // hno3
        add(14, 0, K13 * oh);
        add(14, 5, K13 * no2);
        // o1d
        add(15, 3, K15);
        add(15, 15, -K17 - K18);
        // so2
        add(16, 5, -K19 * so2);
        add(16, 16, -K19 * oh);
        // so4
        add(17, 5, K19 * so2);
        add(17, 16, K19 * oh);
        // no3
        add(18, 0, K22 * o3 - K23 * no3);
        add(18, 3, K22 * no2);
        add(18, 18, -K20 - K21 - K23 * no2);
        add(18, 19, K24);
        // n2o5
        add(19, 0, K23 * no3);
        add(19, 18, K23 * no2);
        add(19, 19, -K24);
    }

    fn with_rate_factor(self, factor: f64) -> Self {
        Self { k0: self.k0 * factor }
    }
}
