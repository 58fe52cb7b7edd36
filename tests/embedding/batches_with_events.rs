//! Batches whose systems meet events and switches, each at its own times.

use crate::common::{assert_near, assert_says, under_every_method};
use stiff::prelude::*;

under_every_method!(doses_and_a_threshold, conditions_and_stops, switches_in_time_and_state);

const SYSTEMS: usize = 21;

/// Also checks that no result depends on the other systems.
fn batch<M: Model>(solver: &Solver<impl Method>, models: &[M], end: f64) -> Vec<M::State> {
    let run = |models: &[M]| {
        let starts: Vec<_> = models.iter().map(Model::initial_state).collect();
        solver
            .solve_batch(models, &starts, 0.0..end)
            .into_iter()
            .map(Result::unwrap)
            .collect::<Vec<_>>()
    };
    let (all, alone) = (run(models), run(&models[SYSTEMS - 1..]));
    assert!(all[SYSTEMS - 1].as_slice() == alone[0].as_slice());
    all
}

sp_system! {
    struct Dosed {
        param period = 1, rate = 1;
        state drug = 1, tank = 1, refills;
        der(drug) = -drug;
        der(tank) = -rate * tank;
        der(refills) = 0;
        event dose: every(period) => { drug = drug + 1; }
        event refill: tank - 0.25 falling => { tank = 1; refills = refills + 1; rate = 1.1 * rate; }
    }
}

fn doses_and_a_threshold(solver: Solver<impl Method>) {
    let model =
        |index: usize| Dosed { period: 0.5 + 0.25 * index as f64, rate: 0.3 + 0.07 * index as f64 };
    let models: Vec<_> = (0..SYSTEMS).map(model).collect();
    for (model, end) in models.iter().zip(batch(&solver, &models, 5.0)) {
        // A dose at the very end is given.
        let doses = (0..=(5.0 / model.period) as usize)
            .map(|dose| (dose as f64 * model.period - 5.0).exp());
        assert_near(end.drug, doses.sum(), 1e-6);
        let (mut left, mut rate, mut refills) = (5.0, model.rate, 0.0);
        while left > 4f64.ln() / rate {
            (left, rate, refills) = (left - 4f64.ln() / rate, 1.1 * rate, refills + 1.0);
        }
        assert_near(end.tank, (-rate * left).exp(), 1e-6);
        assert_eq!(end.refills, refills);
    }
}

sp_system! {
    struct Alarm {
        param speed = 1;
        state level = 1, alarm, clock;
        der(level) = speed * level;
        der(alarm) = 0;
        der(clock) = 1;
        event late: level > 2 && t >= 1 => { alarm = t; }
        event full: level - 20 rising => { stop; }
    }
}

fn conditions_and_stops(solver: Solver<impl Method>) {
    let models: Vec<_> =
        (0..SYSTEMS).map(|index| Alarm { speed: 0.1 + 0.08 * index as f64 }).collect();
    for (Alarm { speed }, end) in models.iter().zip(batch(&solver, &models, 3.0)) {
        let alarm = (2f64.ln() / speed).max(1.0);
        assert_near(end.alarm, if alarm < 3.0 { alarm } else { 0.0 }, 1e-6);
        assert_near(end.clock, (20f64.ln() / speed).min(3.0), 1e-6);
    }
}

sp_system! {
    /// `held` slides along one once it gets there.
    struct Switched {
        param onset = 1;
        state timed, capped = 1, held;
        der(timed) = (if t < onset { 0 } else { 1 }) - timed;
        der(capped) = min(capped, 1 + onset);
        der(held) = if held < 1 { 1 / onset } else { -1 };
    }
}

fn switches_in_time_and_state(solver: Solver<impl Method>) {
    let models: Vec<_> =
        (0..SYSTEMS).map(|index| Switched { onset: 0.2 + 0.19 * index as f64 }).collect();
    for (Switched { onset }, end) in models.iter().zip(batch(&solver, &models, 3.0)) {
        assert_near(end.timed, 1.0 - (onset - 3.0).min(0.0).exp(), 1e-6);
        assert_near(end.capped, (1.0 + onset) * (4.0 - onset.ln_1p()), 1e-5);
        assert_near(end.held, (3.0 / onset).min(1.0), 1e-6);
    }
}

sp_system! {
    struct Ball {
        param bounce = 0.9;
        state height = 1, speed;
        der(height) = speed;
        der(speed) = -2;
        event ground: height falling => { speed = -bounce * speed; }
    }
}

#[test]
fn firings_that_accumulate_fail_only_their_system() {
    let models = [0.9, 0.1, 0.8].map(|bounce| Ball { bounce });
    let ends = Solver::new().solve_batch(&models, &[models[0].initial_state(); 3], 0.0..2.0);
    assert_says(ends[1].as_ref().unwrap_err(), "accumulate");
    [0, 2].into_iter().for_each(|at| {
        assert_near(ends[at].as_ref().unwrap().height, 2.0 * models[at].bounce - 1.0, 1e-6)
    });
}

sp_system! {
    #[precision(f32)]
    struct Single {
        param rate = 1;
        state y = 1, z = 1;
        der(y) = -rate * y;
        der(z) = 1e4 * (exp(y - 1) - z);
    }
}

/// A float could not hold the time of these steps.
#[test]
fn single_precision_late_in_time() {
    let models: Vec<_> = (0..37).map(|index| Single { rate: 0.1 * index as f32 }).collect();
    let ends =
        Solver::new().solve_batch(&models, &vec![models[0].initial_state(); 37], 1e8..1e8 + 1.0);
    for (model, end) in models.iter().zip(ends.into_iter().map(Result::unwrap)) {
        let y = f64::from(-model.rate).exp();
        assert_near(end.y.into(), y, 1e-4);
        assert_near(end.z.into(), (y - 1.0).exp(), 2e-4);
    }
}
