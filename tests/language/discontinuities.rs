use crate::support::{assert_close, solved};
use stiff::__private::Equations;
use stiff::prelude::*;

/// Integrates each formula from 0 to the given time. All of its kinks and jumps must be known.
macro_rules! assert_integrals {
    ($p:ident; $([$($formula:tt)*] to $end:literal => $expected:expr,)*) => {$({
        sp_system! {
            struct Integral {
                #[allow(unused)]
                param $p = 0.5;
                state y;
                der(y) = $($formula)*;
            }
        }
        const { assert!(!Integral::JUMPS && !Integral::SWITCHES.is_empty()) };
        assert_close(&[solved(&Integral::default(), $end).y], &[$expected], 1e-9);
    })*};
}

#[test]
fn lines_in_time_are_decided_between_steps() {
    assert_integrals! { p;
        [if t > 50 && t < 50.001 { 1000 } else { 0 }] to 100.0 => 1.0,
        [if (t - p) % 10 < 0.001 && t > p { 1000 } else { 0 }] to 100.0 => 10.0,
        [floor(t/p) + ceil(-t)] to 2.0 => 3.0 - 1.0,
        [(t % 2) % 0.75] to 4.0 => 2.0 * (0.75 * 0.75 + 0.125),
        [max(0, 1 - 1000 * abs(t - 70))] to 100.0 => 0.001,
        [clamp(t - 1, 0, p) * sign(3 - t)] to 4.0 => 0.125 + 0.75 - 0.5,
        [if t - floor(t) < p^10 { floor(t) } else { 0 }] to 5.0 => 10.0 / 1024.0,
    }
}

#[test]
fn other_comparisons_are_made_at_each_evaluation() {
    sp_system! {
        struct Rectified {
            state y;
            der(y) = if sin(t) > 0 { sin(t) } else { 0 };
        }
    }
    sp_system! {
        struct Kinked {
            state y;
            der(y) = 1 + min(y, 1) + if t < 1 { 1 } else { 0 };
        }
    }
    const { assert!(Rectified::JUMPS && Rectified::SWITCHES.is_empty() && !Rectified::AUTONOMOUS) };
    const { assert!(!Kinked::JUMPS && Kinked::SWITCHES.len() == 1 && Kinked::AUTONOMOUS) };
    assert_close(&[solved(&Rectified {}, 7.0).y], &[3.0 - 7f64.cos()], 1e-8);
}
