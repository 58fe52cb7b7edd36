//! A reduced model goes wherever a model goes.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::*;
use stiff::prelude::*;

#[test]
fn a_stepper_takes_changes_and_shows_jumps() {
    let (model, start) = declared::<MichaelisMenten>();
    let mut stepper = implicit().stepper(model.reduced(), start, 0.0).unwrap();
    assert_eq!(stepper.state().z, 0.5);
    stepper.advance_to(1.0).unwrap();
    // From tools/references/slow_manifolds.py.
    assert_near(stepper.state().y, 0.7662486082, 1e-10);
    stepper.model_mut().kappa = 3.0;
    assert_near(stepper.state().z, 0.7662486082 / 3.7662486082, 1e-10);
    stepper.model_mut().kappa = 1.0;
    stepper.advance_to(0.0).unwrap();
    assert_near(stepper.state().y, 1.0, 1e-10);

    let (model, start) = declared::<VanDerPol>();
    let mut stepper = explicit().stepper(model.reduced().jumps(true), start, 0.0).unwrap();
    let mut copy = stepper.clone();
    while stepper.fired().next() != Some("jump") {
        let from = stepper.time();
        stepper.step().unwrap();
        let middle = 0.5 * (from + stepper.time());
        if middle > from {
            assert_near(stepper.at(middle).unwrap().z, upper_branch(FOLD - middle), 1e-9);
        }
    }
    assert_near(stepper.time(), FOLD, 1e-10);
    assert_near(stepper.state().z, -2.0, 1e-10);
    let host = std::thread::spawn(move || {
        (1..=1000).for_each(|k| _ = copy.advance_to(0.002 * k as f64).unwrap());
        (copy.state().z, copy.stats().events)
    });
    let (z, jumps) = host.join().unwrap();
    assert_near(z, upper_branch(3.0 * FOLD - 2.0), 1e-9);
    assert_eq!(jumps, 2);
}

#[test]
fn a_closed_form_needs_no_heap() {
    let (model, start) = declared::<MichaelisMenten>();
    let counts = allocation_counter::measure(|| {
        let end = implicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap();
        // From tools/references/slow_manifolds.py.
        assert_near(end.z, 0.4338282870, 1e-10);
    });
    assert_eq!(counts.count_total, 0);
}

#[test]
fn batches_samples_and_storage_work() {
    let (model, start) = declared::<VanDerPol>();
    let models = [model.reduced(), model.reduced().jumps(true)];
    let ends = implicit().solve_batch(&models, &[start; 2], 0.0..1.0);
    assert_says(ends[0].as_ref().unwrap_err(), "a fold");
    assert_near(ends[1].as_ref().unwrap().z, -upper_branch(2.0 * FOLD - 1.0), 1e-9);
    let states = implicit().solve_at(&models[1], start, 0.0..1.0, &[0.5, 0.8]).unwrap();
    // From tools/references/slow_manifolds.py.
    assert!(largest_difference(states[0].as_slice(), &[-0.239691273324, 1.596768394457]) < 1e-10);
    assert_near(states[1].z, upper_branch(FOLD - 0.8), 1e-9);
    let back = implicit().solve_end(&models[0], states[1], 0.8..0.0).unwrap();
    assert_near(back.z, 2.0, 1e-9);

    let run = implicit().solve(&models[1], start, 0.0..1.0).unwrap();
    let read: stiff::Solution<stiff::Reduced<VanDerPol>> =
        serde_json::from_str(&serde_json::to_string(&run).unwrap()).unwrap();
    assert_eq!(read.at(0.8).unwrap(), run.at(0.8).unwrap());
    // Far from zero, time is rounded to 2e-7.
    let late = implicit().solve(&models[1], start, 1.7e9..1.7e9 + 1.0).unwrap();
    assert_near(late.events()[0].time() - 1.7e9, FOLD, 1e-6);
    assert_near(late.last().z, run.last().z, 1e-8);
}

sp_system! {
    struct Watched {
        epsilon eps = 1e-6;
        param speed = 1;
        slow y = 2/3;
        fast z = 2;
        der(y) = -speed * z;
        eps * der(z) = y - (z^3/3 - z);
        output square = z^2;

        event close: z - 1.001 falling => { record; }
        event spike: z falling => { speed = 2; }
        event kick: at(1) => { z = 3; }
        event end: z - 1.01 - 5 * (2 - speed) falling => { stop; }
    }
}

#[test]
fn events_see_the_fast_variables_and_the_jumps() {
    let (model, start) = declared::<Watched>();
    let before_fold = |z: f64| 0.5 * (z * z - 1.0) - z.ln();
    // On the lower branch at twice the speed until the kick, which the upper branch catches.
    let z = -upper_branch(FOLD - 2.0 * (1.0 - FOLD));
    let caught = 0.5 * (-z + (12.0 - 3.0 * z * z).sqrt());
    let expected = [
        ("close", FOLD - before_fold(1.001)),
        ("jump", FOLD),
        ("spike", FOLD),
        ("kick", 1.0),
        ("end", 1.0 + 0.5 * (before_fold(caught) - before_fold(1.01))),
    ];
    let run = implicit().solve(&model.reduced().jumps(true), start, 0.0..5.0).unwrap();
    assert_eq!(run.events().len(), expected.len(), "{:?}", run.events());
    for (event, (name, time)) in run.events().iter().zip(expected) {
        assert_eq!(event.name(), name);
        assert_near(event.time(), time, 1e-9);
    }
    assert_near(run.events()[3].state().z, caught, 1e-9);
    assert_near(run.outputs_at(run.end_time()).unwrap().square, 1.01 * 1.01, 1e-9);
    assert_eq!(run.model().speed, 2.0);

    // The step that ends in the kick is still that of the lower branch.
    let mut stepper = implicit().stepper(model.reduced().jumps(true), start, 0.0).unwrap();
    stepper.advance_to(1.0).unwrap();
    assert_near(stepper.at(1.0 - 1e-9).unwrap().z, z, 1e-8);
}

sp_system! {
    /// `z³ + z` is 2, then 10 from `t = 1`, and 30 once `y` has passed 5.
    struct Switched {
        epsilon eps = 1e-6;
        slow y;
        #[nonnegative]
        slow store = 0.5;
        #[nonnegative]
        fast z;
        der(y) = z;
        der(store) = z - 2.5;
        eps * der(z) = if t > 9 { 39 - t^1.6 } else if y > 5 { 30 } else if t > 1 { 10 } else { 2 } - z^3 - z;
    }
}

#[test]
fn switches_move_the_fast_variables_at_once() {
    let (model, start) = declared::<Switched>();
    let run = implicit().solve(&model.reduced(), start, 0.0..4.0).unwrap();
    for (t, expected) in [(0.9, [0.9, 0.0, 1.0]), (2.0, [3.0, 0.0, 2.0]), (4.0, [8.0, 0.5, 3.0])] {
        assert!(
            largest_difference(run.at(t).unwrap().as_slice(), &expected) < 1e-9,
            "{:?}",
            run.at(t)
        );
    }
    let failure = implicit().solve(&model.reduced(), start, 0.0..11.0).unwrap_err();
    assert_says(&failure, "below zero");
    assert_near(failure.error().time().unwrap(), 39.0_f64.powf(1.0 / 1.6), 1e-8);
}
