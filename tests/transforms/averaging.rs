//! Averaging over fast oscillations.
//!
//! Reference values are from tools/references/averaging.py.

use crate::common::{assert_matches, assert_near, assert_refused, largest_difference};
use std::f64::consts::{PI, TAU};
use stiff::averaging::Averaged;
use stiff::exponential::Exprb43;
use stiff::prelude::*;
use stiff::{ByHand, ErrorKind, Handwritten, RungeKutta, Tableau};

sp_system! {
    struct Oscillator {
        epsilon eps = 1e-3;
        fast q = 0.5, p = 0;
        der(q) = p/eps;
        der(p) = -q/eps + (1 - q^2)*p;
    }
}

sp_system! {
    struct Rotating {
        param omega = 1;
        state x = 1, y = 0;
        der(x) = sin(omega*t)*x + cos(omega*t)*y;
        der(y) = cos(omega*t)*x - sin(omega*t)*y;
    }
}

/// The states at t = 2, which is this many periods.
const ENDS: [(f64, [f64; 2]); 2] =
    [(100.0, [1.148963568, -0.000446668]), (1000.0, [1.148964425, -0.000044667])];

fn with_periods(periods: f64) -> Oscillator {
    Oscillator { eps: 1.0 / (PI * periods) }
}

fn solver() -> Solver<Exprb43> {
    Solver::new().method(Exprb43).rtol(1e-8).atol(1e-8)
}

fn tight() -> Solver {
    Solver::new().rtol(1e-11).atol(1e-11)
}

#[test]
fn averaging_meets_the_oscillating_solution() {
    for (periods, expected) in ENDS {
        let model = with_periods(periods);
        let averaged = Averaged::new(&model).unwrap();
        assert_near(averaged.period(), 2.0 / periods, 1e-16);
        let end = tight().solve_end(&averaged, model.initial_state(), 0.0..2.0).unwrap();
        assert!(largest_difference(end.as_slice(), &expected) < 1e-8, "{end:?}");
    }
}

fn rk4(step_size: f64) -> Solver<RungeKutta> {
    Solver::new().method(RungeKutta::new(Tableau::rk4())).fixed_step_size(step_size)
}

#[test]
fn sixteen_outer_steps_have_their_errors() {
    // The errors of the same scheme, written out separately in the rotating frame.
    for ((periods, expected), error) in ENDS.into_iter().zip([6.507e-6, 1.238e-7]) {
        let model = with_periods(periods);
        let averaged = Averaged::new(&model).unwrap().order(2).inner_steps(32);
        let end = rk4(0.125).solve_end(&averaged, model.initial_state(), 0.0..2.0).unwrap();
        assert_matches(largest_difference(end.as_slice(), &expected), error);
    }
}

#[test]
fn inner_steps_that_do_not_turn_with_the_oscillation_fail() {
    #[derive(Clone)]
    struct Naive(Oscillator);
    impl Handwritten<2> for Naive {
        fn rhs(&self, _: f64, &[q, p]: &[f64; 2]) -> [f64; 2] {
            let period = TAU * self.0.eps;
            let [ahead, behind] = [period, -period].map(|end| {
                rk4(period / 32.0).solve_end(&self.0, OscillatorState { q, p }, 0.0..end).unwrap()
            });
            [ahead.q - behind.q, ahead.p - behind.p].map(|change| change / (2.0 * period))
        }
    }
    for ((periods, expected), error) in ENDS.into_iter().zip([8.8e-3, 8.8e-2]) {
        let end = rk4(0.125).solve_end(&ByHand(Naive(with_periods(periods))), [0.5, 0.0], 0.0..2.0);
        assert_matches(largest_difference(&end.unwrap(), &expected), error);
    }
}

#[test]
fn the_cost_does_not_grow_as_epsilon_falls() {
    let amplitude = 2.0 / (1.0 + 15.0 * (-2.0_f64).exp()).sqrt();
    assert_near(amplitude, 1.148964434, 1e-9);
    sp_system! {
        struct Counted {
            epsilon eps = 1e-3;
            extern fn counted(x) = crate::common::counted, derivative = crate::common::one;
            fast q = 0.5, p = 0;
            der(q) = p/eps;
            der(p) = -q/eps + (1 - q^2)*counted(p);
        }
    }
    fn work(solver: &Solver<impl Method>, amplitude: f64) -> [usize; 3] {
        [1e4, 1e8, 1e12].map(|periods| {
            let (model, before) =
                (Counted { eps: 1.0 / (PI * periods) }, crate::common::CALLS.get());
            let end =
                solver.solve_end(&Averaged::new(&model).unwrap(), model.initial_state(), 0.0..2.0);
            assert_near(end.unwrap().q, amplitude, 1e-9);
            crate::common::CALLS.get() - before
        })
    }
    let fixed = work(&rk4(1.0 / 64.0), amplitude);
    assert!(fixed[1] <= fixed[0] && fixed[2] <= fixed[0], "{fixed:?}");
    // An adaptive outer method may differ by one Newton iteration, which is 7% of the work.
    let work = work(&Solver::new().rtol(1e-9), amplitude);
    println!("values of the model: {work:?}");
    assert!(work[1] <= work[0] + work[0] / 10 && work[2] <= work[1], "{work:?}");
}

#[test]
fn the_state_between_periods_is_restored() {
    sp_system! {
        /// Its damping is in the linear part, and a slow variable and a slow forcing drive it.
        struct Driven {
            epsilon eps = 2e-3;
            fast q = 0.5, p = 0;
            slow heat = 0;
            der(q) = p/eps;
            der(p) = (heat - q)/eps + p - q^2*p + sin(t)*q;
            der(heat) = p^2 - heat;
        }
    }
    let (model, span) = (Driven::default(), 0.3..0.8);
    let averaged = Averaged::new(&model).unwrap().inner_steps(64);
    let run = Solver::new().solve(&averaged, model.initial_state(), span.clone()).unwrap();
    let direct = tight().solve(&model, model.initial_state(), span).unwrap();
    for t in [0.3, 0.4321, 0.8] {
        let restored = averaged.restore(0.3, t, &run.at(t).unwrap()).unwrap();
        assert!(largest_difference(restored.as_slice(), direct.at(t).unwrap().as_slice()) < 1e-6);
    }
}

#[test]
fn resonant_modes_share_a_period() {
    sp_system! {
        struct Pair {
            epsilon eps = 1e-6;
            param ratio = 1.5;
            fast a = 1, b, c = 1, d;
            der(a) = b/eps;
            der(b) = -a/eps;
            der(c) = ratio*d/eps;
            der(d) = -ratio*c/eps;
        }
    }
    assert_near(Averaged::new(&Pair::default()).unwrap().period(), 2e-6 * TAU, 1e-18);
    let unrelated = Pair { ratio: 2.0_f64.sqrt(), ..Pair::default() };
    assert_refused(Averaged::new(&unrelated), ErrorKind::Unsuitable, "no common period");
}

#[test]
fn a_period_that_is_a_little_off_keeps_the_phase() {
    sp_system! {
        struct Harmonic {
            state q = 1, p;
            der(q) = 1e3*p;
            der(p) = -1e3*q;
        }
    }
    let model = Harmonic::default();
    let averaged = Averaged::with_period(&model, 1.03e-3 * TAU).unwrap();
    let end = solver().solve_end(&averaged, model.initial_state(), 0.0..0.5).unwrap();
    assert_near(averaged.restore(0.0, 0.5, &end).unwrap().q, 500.0_f64.cos(), 1e-7);
}

#[test]
fn events_see_the_envelope() {
    sp_system! {
        struct Fading {
            epsilon eps = 1e-8;
            fast q = 1, p;
            der(q) = p/eps;
            der(p) = -q/eps - (q^2 + p^2)*p;
            event half: q^2 + p^2 - 0.5 => { stop; }
        }
    }
    let model = Fading::default();
    let run = solver().solve(&Averaged::new(&model).unwrap(), model.initial_state(), 0.0..5.0);
    assert_near(run.unwrap().end_time(), 1.0, 1e-6);
}

/// Miranker's rotating matrix: the fundamental matrix at `t`, by rows.
fn fundamental(omega: f64, t: f64) -> [f64; 4] {
    let (upper, lower) = (1.0 - omega / 2.0, 1.0 + omega / 2.0);
    let rate = (upper * lower).abs().sqrt();
    let (even, odd) = match upper > 0.0 {
        true => ((rate * t).cosh(), (rate * t).sinh() / rate),
        false => ((rate * t).cos(), (rate * t).sin() / rate),
    };
    let (sin, cos) = (omega * t / 2.0).sin_cos();
    let (upper, lower) = (upper * odd, lower * odd);
    [
        cos * even + sin * lower,
        cos * upper + sin * even,
        cos * lower - sin * even,
        cos * even - sin * upper,
    ]
}

#[test]
fn the_rotating_matrix_has_its_corrected_solution() {
    for (omega, expected, misprinted) in [
        (1.0, [2.0402279011, 1.1664654984, 0.8164710600, 0.9569447221], 2.02946),
        (10.0, [1.2066742932, 0.0496993125, -0.1634938294, 0.8219902211], 3.79590),
        (1000.0, [1.0004367315, 0.0018244939, -0.0001738571, 0.9995631421], 1.47099),
    ] {
        assert!(largest_difference(&fundamental(omega, 1.0), &expected) < 1e-10);
        let [first, second] = [(1.0, 0.0), (0.0, 1.0)].map(|(x, y)| {
            tight().solve_end(&Rotating { omega }, RotatingState { x, y }, 0.0..1.0).unwrap()
        });
        assert!(largest_difference(&[first.x, second.x, first.y, second.y], &expected) < 1e-9);

        // The formula as the book prints it.
        let sigma = (2.0 - 2.0 * f64::cos(omega)).sqrt();
        let printed = sigma.cosh() + (1.0 - omega.cos()) / omega * sigma.sinh() / sigma;
        assert_near(printed, misprinted, 1e-5);
        assert!((printed - first.x).abs() > 0.01);
    }
}

#[test]
fn a_fast_forcing_is_averaged() {
    let model = Rotating { omega: 1000.0 };
    let averaged = Averaged::with_period(&model, TAU / model.omega).unwrap();
    let end = Solver::new().solve_end(&averaged, model.initial_state(), 0.0..1.0).unwrap();
    let end = averaged.restore(0.0, 1.0, &end).unwrap();
    assert!(largest_difference(end.as_slice(), &[1.0004367315, -0.0001738571]) < 1e-9, "{end:?}");
}

#[test]
fn bad_input_is_refused() {
    sp_system! {
        struct Decay {
            state y = 1;
            der(y) = -y;
        }
    }
    let (unsuitable, invalid) = (ErrorKind::Unsuitable, ErrorKind::InvalidInput);
    assert_refused(Averaged::new(&Decay::default()), unsuitable, "no oscillation");
    assert_refused(Averaged::with_period(&Decay::default(), 1e-3), unsuitable, "no oscillation");
    assert_refused(Averaged::new(&Oscillator { eps: 0.0 }), unsuitable, "epsilon is 0");
    let off = Averaged::with_period(&Rotating { omega: 1000.0 }, 5e-3).unwrap();
    let outcome = solver().solve_end(&off, off.initial_state(), 0.0..1.0);
    assert_refused(outcome, unsuitable, "does not have the period");
    let model = Oscillator::default();
    assert_refused(Averaged::with_period(&model, 4e-3), unsuitable, "does not come back");
    assert_refused(Averaged::with_period(&model, f64::NAN), invalid, "period");
    let run = |averaged| solver().solve_end(&averaged, model.initial_state(), 0.0..1.0);
    assert_refused(run(Averaged::new(&model).unwrap().order(3)), invalid, "2 or 4");
    assert_refused(run(Averaged::new(&model).unwrap().inner_steps(0)), invalid, "inner_steps");
    assert_refused(run(Averaged::new(&Oscillator { eps: 0.3 }).unwrap()), unsuitable, "not fast");
}
