//! A host that disturbs a run before each call, as a transport model does its chemistry.

use crate::common::{CALLS, assert_near, counted, declared, one};
use stiff::prelude::*;

sp_system! {
    /// Radicals with lifetimes from 100 down to 1e-8, which the sun makes and which leave a product.
    struct Radicals {
        const N = 11;
        extern fn counted(x) = counted, derivative = one;
        param sun = 1;
        state r[N] = 1, product;
        for i in 0..N { der(r[i]) = 10^(i - 2) * (sun - r[i]); }
        der(product) = counted(sum(i in 0..N, r[i])) - product / 1e4;
    }
}

const INTERVAL: f64 = 1000.0;

fn sun(interval: usize) -> f64 {
    1.0 + 0.2 * (0.7 * interval as f64).sin()
}

fn exact(start: &RadicalsState, sun: f64, t: f64) -> RadicalsState {
    let (mut end, kept) = (*start, (-t / 1e4).exp());
    end.product = start.product * kept + 11.0 * sun * 1e4 * (1.0 - kept);
    for (i, radical) in end.r.iter_mut().enumerate() {
        let (rate, excess) = (10f64.powi(i as i32 - 2), *radical - sun);
        *radical = sun + excess * (-rate * t).exp();
        end.product += excess * (kept - (-rate * t).exp()) / (rate - 1e-4);
    }
    end
}

#[track_caller]
fn assert_within(actual: &RadicalsState, expected: &RadicalsState, rtol: f64) {
    for (actual, expected) in actual.as_slice().iter().zip(expected.as_slice()) {
        assert_near(*actual, *expected, rtol * expected.abs());
    }
}

/// To follow each layer takes over twelve attempts an interval at either tolerance.
#[test]
fn a_stepper_takes_few_steps_and_is_right_at_each_end() {
    for (rtol, most_attempts) in [(1e-2, 2), (1e-4, 6)] {
        let (model, mut state) = declared::<Radicals>();
        let mut stepper = Solver::new().rtol(rtol).atol(rtol).stepper(model, state, 0.0).unwrap();
        for interval in 0..40 {
            stepper.model_mut().sun = sun(interval);
            stepper.advance_to((interval + 1) as f64 * INTERVAL).unwrap();
            state = exact(&state, sun(interval), INTERVAL);
            assert_within(&stepper.state(), &state, 2.0 * rtol);
        }
        let stats = stepper.stats();
        assert!(stats.accepted_steps + stats.rejected_steps <= 40 * most_attempts, "{stats:?}");
    }
}

#[test]
fn a_layer_that_was_skipped_can_still_be_looked_into() {
    let (model, start) = declared::<Radicals>();
    let mut stepper = Solver::new().rtol(1e-2).atol(1e-2).stepper(model, start, 0.0).unwrap();
    stepper.advance_to(INTERVAL).unwrap();
    let (mut before, steps) = (stepper.state(), stepper.stats().accepted_steps);
    before.r[3..].fill(5.0);
    stepper.set_state(before);
    stepper.set_step_size(INTERVAL);
    stepper.advance_to(2.0 * INTERVAL).unwrap();
    assert_eq!(stepper.stats().accepted_steps, steps + 1);
    let mut twin = stepper.clone();
    for t in [1e-3, 10.0, 500.0] {
        assert_within(&stepper.at(INTERVAL + t).unwrap(), &exact(&before, 1.0, t), 2e-2);
    }
    for own in [&mut stepper, &mut twin] {
        own.advance_to(3.0 * INTERVAL).unwrap();
    }
    assert_eq!(stepper.state(), twin.state());
}

#[test]
fn a_batch_takes_few_steps_and_is_right_at_each_end() {
    const CELLS: usize = 32;
    let (model, start) = declared::<Radicals>();
    let (mut models, mut states, mut step_sizes) = ([model; CELLS], [start; CELLS], [0.0; CELLS]);
    let (solver, mut expected) = (Solver::new().rtol(1e-2).atol(1e-2), states);
    CALLS.set(0);
    for interval in 0..20 {
        (0..CELLS).for_each(|cell| models[cell].sun = sun(interval + cell));
        solver.advance_batch(&models, &mut states, &mut step_sizes, 0.0..INTERVAL).unwrap();
        for cell in 0..CELLS {
            expected[cell] = exact(&expected[cell], models[cell].sun, INTERVAL);
            assert_within(&states[cell], &expected[cell], 2e-2);
        }
    }
    // An attempt takes some eight evaluations.
    assert!(CALLS.get() <= 20 * CELLS * 24, "{}", CALLS.get());
}

sp_system! {
    /// Predators and their prey, who cycle for ever at the frequency 1000.
    struct Cycle {
        state prey = 1, predators = 1;
        reaction prey -> 2*prey, 1e3;
        reaction prey + predators -> 2*predators, 1e3;
        reaction predators -> 0, 1e3;
    }
}

/// A long step would damp it just as it does a layer.
#[test]
fn a_fast_oscillation_is_no_layer() {
    let (solver, start) =
        (Solver::new().rtol(1e-5).atol(1e-5), CycleState { prey: 1.001, predators: 1.0 });
    let mut stepper = solver.stepper(Cycle {}, start, 0.0).unwrap();
    stepper.set_step_size(0.2);
    stepper.advance_to(0.2).unwrap();
    let mut step_sizes = [0.2];
    solver.advance_batch(&[Cycle {}], &mut [start], &mut step_sizes, 0.0..0.2).unwrap();
    assert_near((stepper.state().prey - 1.0).hypot(stepper.state().predators - 1.0), 1e-3, 2e-4);
    assert!(step_sizes[0] < 0.01, "the steps in lanes do not follow it: {step_sizes:?}");
}
