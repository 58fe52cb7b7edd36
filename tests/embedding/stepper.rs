//! Stepping from a host's loop.

use crate::common::{assert_near, assert_says, declared, under_every_method};
use std::ops::ControlFlow;
use stiff::prelude::*;
use stiff::{ErrorKind, Status, Stepper};

under_every_method!(
    free_steps_interpolate,
    a_clone_rolls_back,
    an_error_can_be_mended,
    single_precision
);

sp_system! {
    struct Decay {
        param rate = 1;
        state y = 1;
        der(y) = -rate * y;
        output flux = rate * y;
    }
}

fn free_steps_interpolate(solver: Solver<impl Method>) {
    let (model, start) = declared::<Decay>();
    let mut stepper = solver.stepper(model, start, 0.0).unwrap();
    while stepper.time() < 2.0 {
        let before = stepper.time();
        assert_eq!(stepper.step().unwrap(), Status::Stepped);
        let t = 0.3 * before + 0.7 * stepper.time();
        assert_near(stepper.at(t).unwrap().y, (-t).exp(), 1e-7);
        assert_says(&stepper.at(before - 1e-3).unwrap_err(), "outside");
        assert_says(&stepper.at(stepper.time() + 1e-3).unwrap_err(), "outside");
    }
    assert_eq!(stepper.advance_to(0.7).unwrap(), Status::Reached);
    assert_eq!(stepper.time(), 0.7);
    assert_near(stepper.outputs().flux, (-0.7f64).exp(), 1e-6);

    // At rest, steps grow as fast as they may. A method of order 3 needs over 1000 to come to rest.
    stepper.advance_to(1.0).unwrap();
    (0..3000).for_each(|_| assert_eq!(stepper.step().unwrap(), Status::Stepped));
    assert_near(stepper.state().y, 0.0, 1e-10);
}

fn a_clone_rolls_back(solver: Solver<impl Method>) {
    let (model, start) = declared::<Decay>();
    let mut stepper = solver.stepper(model, start, 0.0).unwrap();
    stepper.advance_to(1.0).unwrap();
    let mut saved = stepper.clone();
    stepper.advance_to(2.0).unwrap();
    saved.advance_to(2.0).unwrap();
    assert_eq!((saved.state(), saved.stats()), (stepper.state(), stepper.stats()));

    let hint = stepper.step_size();
    stepper.set_state(DecayState { y: 3.0 });
    stepper.model_mut().rate = 2.0;
    assert_eq!((stepper.state().y, stepper.step_size()), (3.0, hint));
    stepper.advance_to(3.0).unwrap();
    assert_near(stepper.state().y, 3.0 * (-2f64).exp(), 1e-7);
}

fn an_error_can_be_mended(solver: Solver<impl Method>) {
    let (model, start) = declared::<Decay>();
    let mut stepper = solver.stepper(model, start, 0.0).unwrap();
    stepper.advance_to(1.0).unwrap();
    stepper.model_mut().rate = f64::NAN;
    assert_says(&stepper.advance_to(2.0).unwrap_err(), "`rate`");
    assert_says(&stepper.advance_to(f64::NAN).unwrap_err(), "time");
    stepper.model_mut().rate = 1.0;
    stepper.advance_to(2.0).unwrap();
    assert_near(stepper.state().y, (-2f64).exp(), 1e-7);
}

fn single_precision(solver: Solver<impl Method>) {
    sp_system! {
        #[precision(f32)]
        struct Kaps {
            epsilon eps = 1e-6;
            slow y = 1; fast z = 1;
            der(y) = z - y - y^2;
            eps * der(z) = y^2 - (1 + 2*eps) * z;
            event half: y - 0.5 => { record; }
        }
    }
    let (model, start) = declared::<Kaps>();
    assert_says(&solver.solve(&model, start, 0.0..1.0).unwrap_err(), "rounding");
    let solution = solver.rtol(1e-4).atol(1e-6).solve(&model, start, 0.0..1.0).unwrap();
    let z: f32 = solution.at(0.5).unwrap().z;
    assert_near(z.into(), (-1f64).exp(), 1e-3);
    assert_eq!(solution.events().len(), 1);
    assert_near(solution.events()[0].time(), 2f64.ln(), 1e-3);
}

#[test]
fn an_observer_reports_and_cancels() {
    let (model, start) = declared::<Decay>();
    let mut seen = Vec::new();
    let failure = Solver::new()
        .solve_observed(&model, start, 0.0..50.0, |progress| {
            seen.push(progress.time);
            if progress.state.y < 0.01 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .unwrap_err();
    assert_eq!(failure.error().kind(), ErrorKind::Cancelled);
    assert_eq!(failure.partial().times()[1..], seen);
    assert!(failure.partial().end_time() > 100f64.ln() && failure.partial().end_time() < 50.0);
}

#[test]
fn states_view_a_hosts_memory() {
    sp_system! { struct Pair { state a, b[2]; der(a) = 1; der(b[0]) = 1; der(b[1]) = 1; } }
    let mut memory = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    assert!(PairState::from_slice(&memory).is_none());
    assert_eq!(PairState::from_slice(&memory[3..]).unwrap().b, [5.0, 6.0]);
    let states = PairState::many_from_mut_slice(&mut memory).unwrap();
    states[0].as_mut_vector().scale_mut(2.0);
    states[1].a = 0.0;
    assert_eq!(memory, [2.0, 4.0, 6.0, 0.0, 5.0, 6.0]);
}

#[test]
fn steppers_and_errors_cross_threads() {
    let (model, start) = declared::<Decay>();
    let mut stepper: Stepper<Decay> = Solver::new().stepper(model, start, 0.0).unwrap();
    let run = move || -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        stepper.advance_to(1.0)?;
        Solver::new().max_steps(1).solve(&model, stepper.state(), 1.0..99.0)?;
        Ok(())
    };
    assert_says(&std::thread::spawn(run).join().unwrap().unwrap_err(), "max_steps");
}
