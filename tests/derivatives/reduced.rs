//! Derivatives of reduced models, through their starts, folds and jumps.

use crate::agreement::{agree, solver};
use crate::common::{assert_near, assert_refused};
use stiff::prelude::*;
use stiff::{ErrorKind, Wrt};

sp_system! {
    struct Relaxation {
        epsilon eps = 1e-6;
        param speed = 1, bend = 1, offset = 0, y0 = 2/3;
        slow y = y0;
        fast z = 2;
        der(y) = -speed * z + offset;
        eps * der(z) = y - (bend * z^3/3 - z);
        output power = speed * z^2;
    }
}

#[test]
fn through_folds_and_on_the_way_into_one() {
    agree!(
        Relaxation::default(),
        |own| own.reduced().jumps(true),
        [speed, bend, offset, y0],
        0.0..4.0,
        [0.0, 0.3, 0.75, 1.0, 2.7, 4.0],
        1e-5
    );
}

#[test]
fn the_period_of_a_relaxation_in_closed_form() {
    // The speed only scales the time, so the derivative in it is t u'.
    let model = Relaxation::default();
    let run = solver()
        .solve_sensitivities(
            &model.reduced().jumps(true),
            model.initial_state(),
            0.0..20.0,
            &[Wrt::Parameter("speed")],
        )
        .unwrap();
    let (end, slopes) = (run.solution().last(), run.last()[0]);
    assert_near(slopes.y, -20.0 * end.z, 1e-5);
    assert_near(slopes.z, -20.0 * end.z / (end.z * end.z - 1.0), 1e-4);
}

#[test]
fn a_fold_that_the_time_brings_about() {
    sp_system! {
        struct Hysteresis {
            epsilon eps = 1e-6;
            param amplitude = 1, rate = 2, frequency = 1;
            slow x; fast z = -sqrt(3);
            der(x) = rate * (z - x);
            eps * der(z) = amplitude * sin(frequency * t) - (z^3/3 - z);
        }
    }
    agree!(
        Hysteresis::default(),
        |own| own.reduced().jumps(true),
        [amplitude, rate, frequency],
        0.0..6.0,
        [2.0, 6.0],
        1e-5
    );
}

#[test]
fn a_corner() {
    sp_system! {
        struct Corners {
            epsilon eps = 1e-6;
            param edge = 1, gain = 2;
            slow y = 1; fast z = 3;
            der(y) = -z;
            eps * der(z) = y - z + gain * clamp(z, -edge, edge);
        }
    }
    agree!(
        Corners::default(),
        |own| own.reduced().jumps(true),
        [edge, gain],
        0.0..3.0,
        [0.5, 1.5, 3.0],
        1e-5
    );
}

#[test]
fn a_delayed_jump_from_an_invariant_branch() {
    sp_system! {
        struct Prey {
            epsilon eps = 1e-6;
            param death = 0.4, capacity = 3, half = 1;
            slow y = 0.5; fast x = 2.5;
            der(y) = y * (x / (half + x) - death * 0.5);
            eps * der(x) = x * (1 - x / capacity - y / (half + x));
        }
    }
    agree!(
        Prey::default(),
        |own| own.reduced().jumps(true),
        [death, capacity, half],
        0.0..12.0,
        [1.0, 4.0, 12.0],
        1e-5
    );
}

#[test]
fn folds_at_once_must_stay_together() {
    sp_system! {
        struct Twins {
            epsilon eps = 1e-9;
            param speed = 1, detuning = 0;
            slow y[2] = 2/3; fast z[2] = 2;
            for i in 0..2 {
                der(y[i]) = -speed * z[i] * (1 + detuning * i);
                eps * der(z[i]) = y[i] - z[i]^3/3 + z[i];
            }
        }
    }
    let model = Twins::default();
    agree!(model, |own| own.reduced().jumps(true), [speed], 0.0..1.2, [1.2], 1e-5);
    let outcome = solver().solve_sensitivities(
        &model.reduced().jumps(true),
        model.initial_state(),
        0.0..1.2,
        &[Wrt::Parameter("detuning")],
    );
    assert_refused(outcome, ErrorKind::Unsuitable, "fold at once");
}

#[test]
fn fast_binding_with_doses_and_an_infusion() {
    sp_system! {
        struct Disposition {
            param kd = 0.3, clearance = 0.4, dose = 2, level = 0.4, ends = 0.6;
            state l = dose, r = 1, c;
            fast reaction l + r <-> c, 1e4, 1e4 * kd;
            reaction l -> 0, clearance;
            reaction c -> r, 0.2;
            reaction 0 -> l, if t < ends { 1 } else { 0 };
            event low: l < level => { l = l + dose; }
            output bound = c / (c + r);
        }
    }
    agree!(
        Disposition::default(),
        |own| own.reduced(),
        [kd, clearance, dose, level, ends],
        0.0..8.0,
        [0.0, 1.0, 8.0],
        1e-6
    );
}

#[test]
fn higher_orders_with_their_shift_and_a_rate_as_output() {
    sp_system! {
        struct Enzyme {
            epsilon eps = 0.01;
            param k = 1, share = 0.5;
            slow s = 1; fast c = 0;
            der(s) = -s + (s + share) * c;
            eps * der(c) = s - (s + k) * c;
            output binding = (s - (s + k) * c) / eps;
        }
    }
    for order in [0, 1, 2] {
        agree!(
            Enzyme::default(),
            |own| own.reduced().order(order),
            [eps, k, share],
            0.0..1.0,
            [0.0, 1.0],
            1e-5
        );
    }
}

#[test]
fn fast_reactions_with_an_invariant_that_is_not_linear() {
    sp_system! {
        struct Competing {
            param ratio = 2, a0 = 1;
            state a = a0, b = 2, c = 3, p, q;
            fast reaction a + b -> p, 1e6;
            fast reaction a + c -> q, 1e6 * ratio;
            reaction p -> 0, 1;
        }
    }
    agree!(Competing::default(), |own| own.reduced(), [ratio, a0], 0.0..1.0, [0.0, 1.0], 1e-5);
}
