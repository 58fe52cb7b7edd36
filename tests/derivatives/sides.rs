//! Where a derivative has two sides, it is that from above. So are the differences that it is held against.

use crate::agreement::{agree, solver};
use crate::common::{assert_near, declared};
use stiff::Wrt;
use stiff::prelude::*;

#[test]
fn a_lag_of_zero_however_it_is_written() {
    sp_system! {
        struct Lags {
            param lag = 0, lead = 0;
            state a, b, c, d, e, f, g; algebraic w;
            der(a) = -a + if t > lag { 1 } else { 0 };
            der(b) = -b + if t >= lag { 1 } else { 0 };
            der(c) = -c + max(0, t - lag);
            der(d) = -d + if t + lead > 0 { 1 } else { 0 };
            der(e) = -e; der(f) = -f;
            w = g + if t < lag { 0 } else { 2 };
            der(g) = w - 3 * g;
            event dose: at(lag) => { e = e + 1; }
            event later: t > lag => { f = f + 1; }
        }
    }
    agree!(Lags::default(), [lag, lead], 0.0..1.0, [0.5, 1.0], 1e-6);
}

#[test]
fn a_switch_at_a_time_asked_for_and_at_the_end() {
    sp_system! {
        struct Infusion {
            param stop = 1, early = -1, rate = 2, off = 1;
            state a, b, c;
            der(a) = -a + if t < stop { 1 } else { 0 };
            der(b) = -b + if t < -early { 1 } else { 0 };
            der(c) = rate - c;
            event ends: t >= off => { rate = 0; }
        }
    }
    for end in [1.0, 2.0] {
        agree!(Infusion::default(), [stop, early, rate, off], 0.0..end, [1.0, end], 1e-6);
    }
}

#[test]
fn switches_and_a_dose_at_one_time_are_parted() {
    sp_system! {
        struct Meeting {
            param a = 1, b = 1, when = 1;
            state x = 1; algebraic w;
            w = if t < a { x } else { -x^2 };
            der(x) = w * if t < b { 1 } else { 3 };
            event dose: at(when) => { x = 2 * x + 1; }
        }
    }
    agree!(Meeting::default(), [a, b, when], 0.0..1.5, [1.5], 1e-6);
}

#[test]
fn kinks_in_the_parameters() {
    sp_system! {
        struct Kinks {
            param p = 0, a = 1, b = 1;
            state x = abs(p), y = 1;
            der(x) = max(0, p) - 2 * min(p, 0) - x;
            der(y) = -y * (max(a, b) + 3 * min(a, b));
        }
    }
    agree!(Kinks::default(), [p, a, b], 0.0..1.0, [1.0], 1e-6);
}

#[test]
fn a_jump_at_the_end_counts_as_before_it() {
    sp_system! {
        struct Late { param when = 1; state x; der(x) = -2 * x; event dose: at(when) => { x = x + 1; } }
    }
    let (model, start) = declared::<Late>();
    // x = exp(-2 (t - when)).
    for end in [1.0, 2.0] {
        let run = solver()
            .solve_sensitivities(&model, start, 0.0..end, &[Wrt::Parameter("when")])
            .unwrap();
        assert_near(run.at(1.0).unwrap()[0].x, 2.0, 1e-12);
    }
}
