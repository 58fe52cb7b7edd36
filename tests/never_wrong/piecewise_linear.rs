//! Random piecewise-linear models against their closed-form solutions.
//!
//! `x` relaxes towards a target, `y` decays and is fed only while `x` or the time is in a narrow window,
//! and `z` chases `x` with a relay and slides along with it. `STIFF_RANDOM_RUNS` sets how many are drawn.

use stiff::prelude::*;
use stiff::{Error, Rodas3P, Rodas4P, Rodas6P};

sp_system! {
    struct Windows {
        param period = 1, x_unit = 1, y_unit = 1, z_unit = 1;
        param rate = 1, decay = 1, push = 1, first_z = 1, centre = 0.5, half_width = 0.1;
        param flat = 0, tent = 0, timed = 0;
        state x, y, z = first_z*z_unit;
        let offset = x/x_unit - centre, s = t/period;
        let feed = flat*(if offset > -half_width && offset < half_width { 1 } else { 0 })
            + tent*max(0, 1 - abs(offset)/half_width)
            + timed*(if (s - centre)^2 < half_width^2 { 1 } else { 0 });
        period*der(x) = rate*(x_unit - x);
        period*der(y) = y_unit*feed/half_width - decay*y;
        period*der(z) = -push*z_unit*sign(z/z_unit - x/x_unit);
    }
}

fn draw(random: &mut fastrand::Rng) -> Windows {
    let mut decades = |low: f64, high: f64| 10f64.powf(low + (high - low) * random.f64());
    let [period, x_unit, y_unit, z_unit] = [(); 4].map(|()| decades(-15.0, 15.0));
    let (rate, decay, half_width) =
        (decades(-0.3, 0.5), decades(-2.0, 0.3), 0.5 * decades(-6.0, -1.0));
    let (push, first_z) = (rate * decades(0.05, 2.0), decades(-2.0, 0.5));
    let (centre, kind) = (0.06 + 0.27 * random.f64(), random.usize(0..3));
    let [flat, tent, timed] = [0, 1, 2].map(|own| f64::from(own == kind));
    Windows {
        period,
        x_unit,
        y_unit,
        z_unit,
        rate,
        decay,
        push,
        first_z,
        centre,
        half_width,
        flat,
        tent,
        timed,
    }
}

/// The state after one period, in its units.
fn exact(model: &Windows) -> [f64; 3] {
    let Windows { rate, decay, push, first_z, centre, half_width, .. } = *model;
    // Over `-1 < u < 1` the integrand is smooth on each side of zero, so Gauss's rule is exact to rounding.
    let feed = |u: f64| {
        let position = centre + half_width * u;
        let (time, speed) = (-(-position).ln_1p() / rate, rate * (1.0 - position));
        (model.flat + model.tent * (1.0 - u.abs())) * (decay * (time - 1.0)).exp() / speed
            + model.timed * (decay * (position - 1.0)).exp()
    };
    let (parts, node) = (64, 0.6f64.sqrt());
    let part = |k: i32| {
        let at = |offset: f64| feed((f64::from(2 * k + 1) + offset) / f64::from(parts) - 1.0);
        (5.0 * at(-node) + 8.0 * at(0.0) + 5.0 * at(node)) / f64::from(9 * parts)
    };
    // The relay is faster than `x`, so once it has met `x` it stays.
    let x = -(-rate).exp_m1();
    [x, (0..parts).map(part).sum(), (first_z - push).max(x)]
}

fn run(solver: Solver<impl Method>, model: &Windows, call: usize) -> Result<[f64; 3], Error> {
    let (start, span) = (model.initial_state(), 0.0..model.period);
    let end = match call {
        0 => *solver.solve(model, start, span)?.last(),
        1 => solver.solve_end(model, start, span)?,
        2 => solver.solve_batch(std::slice::from_ref(model), &[start], span).remove(0)?,
        _ => {
            let mut stepper = solver.stepper(*model, start, 0.0)?;
            (1..=4).try_for_each(|tick| {
                stepper.advance_to(0.25 * f64::from(tick) * span.end).map(drop)
            })?;
            stepper.state()
        }
    };
    Ok([end.x / model.x_unit, end.y / model.y_unit, end.z / model.z_unit])
}

#[test]
fn each_run_is_within_100_tolerances_or_an_error() {
    let runs = std::env::var("STIFF_RANDOM_RUNS").map_or(700, |runs| runs.parse().unwrap());
    let (mut errors, mut wrong, mut worst) = (0, 0, 0.0_f64);
    for seed in 0..runs {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (model, rtol, call) =
            (draw(random), 10f64.powi(-random.i32(3..=8)), random.usize(0..4));
        let solver = Solver::new().rtol(rtol);
        let outcome = match seed % 7 {
            0 => run(solver, &model, call),
            1 => run(solver.method(Rodas3P), &model, call),
            2 => run(solver.method(Rodas4P), &model, call),
            3 => run(solver.method(Rodas5P), &model, call),
            4 => run(solver.method(Rodas6P), &model, call),
            5 => run(solver.method(Bdf), &model, call),
            _ => run(solver.method(Seulex), &model, call),
        };
        match outcome {
            Ok(end) => {
                let pairs = end.into_iter().zip(exact(&model));
                let error = pairs
                    .map(|(a, b)| (a - b).abs() / (rtol * b.abs()))
                    .max_by(f64::total_cmp)
                    .unwrap();
                worst = worst.max(error);
                if error > 100.0 || error.is_nan() {
                    wrong += 1;
                    println!(
                        "seed {seed}, rtol {rtol:e}: {end:?} is {error:.0} tolerances from {:?}",
                        exact(&model)
                    );
                }
            }
            Err(error) => {
                errors += 1;
                println!("seed {seed}, rtol {rtol:e}: {error}");
            }
        }
    }
    println!("{runs} runs: {wrong} wrong, {errors} errors, at worst {worst:.1} tolerances");
    assert!(wrong == 0 && errors <= runs / 1000);
}
