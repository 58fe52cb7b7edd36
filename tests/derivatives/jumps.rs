//! Derivatives through switches, slides, bounds and events.

use crate::agreement::{agree, solver};
use crate::common::{assert_near, assert_refused, declared};
use stiff::prelude::*;
use stiff::{ErrorKind, Wrt};

#[test]
fn a_jump_in_the_equations() {
    sp_system! { struct Gear { param level = 1; state y; der(y) = if y < level { 1 } else { 3 }; } }
    let ((model, start), wrt) = (declared::<Gear>(), [Wrt::Parameter("level"), Wrt::Start("y")]);
    // y = level + 3 (t - level + y(0)).
    for solver in [solver(), solver().locate_switches(false)] {
        let last = solver.solve_sensitivities(&model, start, 0.0..2.0, &wrt).unwrap().last();
        assert_near(last[0].y, -2.0, 1e-12);
        assert_near(last[1].y, 3.0, 1e-12);
    }
    let outcome = solver().fixed_step_size(0.3).solve_sensitivities(&model, start, 0.0..2.0, &wrt);
    assert_refused(outcome, ErrorKind::Unsuitable, "fixed steps");
}

#[test]
fn kinks_roundings_and_a_switch_in_a_constraint() {
    sp_system! {
        struct Overflow {
            param b = 0.6, k = 2, width = 0.4, limit = 0.9;
            state x, spilt, count; algebraic flow;
            der(x) = 1 + sin(t) - flow - if x > b { k * (x - b) } else { 0 };
            flow = if x > limit { 0.3 } else { 0.1 * min(x, b) };
            der(spilt) = abs(x - limit) + max(flow, 0.05);
            der(count) = floor(x / width) + spilt % width;
        }
    }
    agree!(Overflow::default(), [b, k, width, limit], 0.0..5.0, [0.3, 1.0, 2.5, 5.0], 1e-6);
}

sp_system! {
    struct Block {
        param friction = 0.5, pull = 0.2, x0 = 3.4, v0 = 0;
        state x = x0, v = v0;
        der(x) = v;
        der(v) = pull * t - x - friction * sign(v);
    }
}

#[test]
fn sticking_and_slipping() {
    agree!(Block::default(), [friction, pull, x0], 0.0..20.0, [1.0, 7.0, 12.0, 20.0], 1e-6);
}

#[test]
fn a_start_that_sticks_forgets_its_speed() {
    agree!(
        Block { x0: 0.1, ..Block::default() },
        [friction, pull, x0, v0],
        0.0..6.0,
        [1.0, 6.0],
        1e-6
    );
}

#[test]
fn a_slide_on_a_moving_surface() {
    sp_system! {
        struct Relay {
            param gain = 2, level = 0.5, slope = 0.3;
            state x, y = 1; algebraic u;
            u = -gain * sign(x + slope * y - level * cos(t));
            der(x) = u + y;
            der(y) = -x - y + 0.5 * u;
        }
    }
    agree!(Relay::default(), [gain, level, slope], 0.0..4.0, [0.02, 1.0, 4.0], 1e-6);
}

#[test]
fn a_variable_that_is_held_at_zero() {
    sp_system! {
        struct Tank {
            param drain = 1, rain = 0.6, level = 0.2;
            #[nonnegative] state h = level;
            state total;
            der(h) = rain * t - drain;
            der(total) = h;
        }
    }
    agree!(Tank::default(), [drain, rain, level], 0.0..3.0, [0.1, 1.0, 3.0], 1e-6);
    agree!(
        Tank { level: 0.0, ..Tank::default() },
        [drain, rain, level],
        0.0..3.0,
        [1.0, 3.0],
        1e-6
    );
}

#[test]
fn very_many_kinks() {
    sp_system! {
        struct Limited {
            const N = 70;
            param cap = 0.4, speed = 3;
            state u[N] = |i| i / N;
            for i in 0..N { der(u[i]) = speed * (min(u[(i + 1) % N], cap) - u[i]); }
        }
    }
    agree!(Limited { cap: 0.407, speed: 0.3 }, [cap, speed], 0.0..0.5, [0.5], 1e-5);
}

#[test]
fn events_that_set_each_other_off_and_change_parameters() {
    sp_system! {
        struct Controller {
            param high = 1.2, power = 2, wait = 0.35, last = -9, period = 0.8, first = 0.25;
            state x, y = 1, z;
            der(x) = power - x + if t - last < wait { -3 } else { 0 };
            der(y) = -y * x;
            der(z) = y;
            event hot: x > high => { last = t; y = y + x; power = 1.1 * power; }
            event follows: y > 1.3 && x > 1 => { z = z * y + t; }
            event tick: every(period, first) => { z = z / 2 + x; }
            event faster: every(period) => { y = 0.9 * y; period = 0.9 * period; }
            output spent = power * t;
        }
    }
    agree!(
        Controller::default(),
        [high, power, wait, period, first],
        0.0..3.0,
        [0.5, 1.0, 2.0, 3.0],
        1e-6
    );
}

#[test]
fn a_dose_and_the_end_of_an_infusion_with_one_period() {
    sp_system! {
        struct Cycles {
            param period = 0.75, share = 0.4;
            state x = 1;
            der(x) = if t % period < share * period { -x^2 } else { 1 - 3 * x };
            event dose: every(period) => { x = 2 * x + 1; }
        }
    }
    agree!(Cycles::default(), [period, share], 0.0..2.5, [1.0, 2.5], 1e-6);
}

#[test]
fn two_crossings_at_once_have_their_own_times() {
    sp_system! {
        struct Twins {
            param a = 1, b = 1, c = 1, when = 1;
            state x, y, p, q, r;
            der(x) = 1; der(y) = 1; der(p) = -p; der(q) = -2 * q;
            der(r) = if x > c { 2 - r } else { 0 };
            event one: x > a => { p = 1; }
            event two: y > b => { q = q + 1; }
            event three: at(when) => { q = q + 3; }
        }
    }
    agree!(Twins::default(), [a, b, c, when], 0.0..2.0, [2.0], 1e-6);
}

#[test]
fn a_stop_moves_the_outputs_too() {
    sp_system! {
        struct Fall {
            param gravity = 2, height = 4;
            state h = height, v;
            der(h) = v; der(v) = -gravity;
            event lands: h falling => { stop; }
            output time = t;
        }
    }
    let (model, start) = declared::<Fall>();
    let run = solver()
        .solve_sensitivities(&model, start, 0.0..9.0, &[Wrt::Parameter("gravity")])
        .unwrap();
    // t = √(2 height / gravity), and v = -√(2 height gravity).
    assert_near(run.outputs_at(run.solution().end_time()).unwrap()[0].time, -0.5, 1e-9);
    assert_near(run.last()[0].v, -1.0, 1e-9);
    assert_near(run.at(1.0).unwrap()[0].v, -1.0, 1e-9);
}

#[test]
fn a_trigger_that_jumps_by_itself_is_refused() {
    sp_system! {
        struct Stepped {
            param level = 1;
            state x, y;
            der(x) = 1; der(y) = -y;
            event passes: sign(x - level) => { y = 1; }
        }
    }
    let (model, start) = declared::<Stepped>();
    let outcome = solver().solve_sensitivities(&model, start, 0.0..2.0, &[Wrt::Parameter("level")]);
    assert_refused(outcome, ErrorKind::Unsuitable, "`passes`");
}
