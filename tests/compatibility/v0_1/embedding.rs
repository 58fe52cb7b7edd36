//! Steppers, batches, sensitivities and models by hand.

use super::solving::{END, Kaps, KapsState};
use super::{Outcome, near};
use std::ops::ControlFlow;
use stiff::prelude::*;
use stiff::{BatchError, ByHand, Handwritten, Sensitivities, Status, Stepper, Wrt};

#[test]
fn a_stepper() -> Outcome {
    let model = Kaps::default();
    let start = model.initial_state();
    let mut stepper: Stepper<Kaps> = Solver::new().stepper(model, start, 0.0)?;
    assert_eq!(stepper.step()?, Status::Stepped);
    stepper.step_towards(0.5)?;
    near(stepper.at(stepper.time())?.y, stepper.state().y);
    stepper.model_mut().eps = 1e-5;
    stepper.set_state(stepper.state());
    stepper.set_step_size(stepper.step_size());
    assert_eq!(stepper.advance_to(1.0)?, Status::Reached);
    near(stepper.outputs().ratio, END);

    let mut other = stepper.clone();
    other.reset(start, 0.0);
    other.advance_observed(1.0, |_| ControlFlow::Continue(()))?;
    near(other.state().y, END);
    assert_eq!((other.fired().count(), other.model().eps, other.stats().events), (0, 1e-5, 0));
    Ok(())
}

#[test]
fn batches() -> Outcome {
    let (solver, models) = (Solver::new(), [Kaps { eps: 1e-3 }, Kaps { eps: 0.0 }]);
    let starts = models.map(|model| model.initial_state());
    for end in [
        solver.solve_batch(&models, &starts, 0.0..1.0),
        solver.par_solve_batch(&models, &starts, 0.0..1.0),
    ]
    .concat()
    {
        near(end?.y, END);
    }
    let (mut memory, mut step_sizes) = ([1.0; 4], [0.0; 2]);
    let states = KapsState::many_from_mut_slice(&mut memory).ok_or("odd length")?;
    solver.advance_batch(&models, states, &mut step_sizes, 0.0..0.5)?;
    solver.par_advance_batch(&models[..1], states, &mut step_sizes, 0.5..1.0)?;
    let error: BatchError = solver.advance_batch(&models, states, &mut [], 0.0..1.0).unwrap_err();
    assert_eq!(error.failures()[0].0, 0);
    KapsState::from_mut_slice(&mut memory[2..]).ok_or("odd length")?.as_mut_vector().scale_mut(2.0);
    near(KapsState::from_slice(&memory[2..]).ok_or("odd length")?.y, 2.0 * END);
    Ok(())
}

#[test]
fn sensitivities() -> Outcome {
    sp_system! { struct Decay { param k = 1; state y = k; der(y) = -k*y; } }
    let wrt = [Wrt::Parameter("k"), Wrt::ParameterAndStart("k"), Wrt::Start("y")];
    let run: Sensitivities<Decay> = Solver::new().solve_sensitivities(
        &Decay::default(),
        DecayState { y: 1.0 },
        0.0..1.0,
        &wrt,
    )?;
    near(run.solution().last().y, END);
    near(run.at(1.0)?[0].y, -END);
    near(run.last()[1].y, 0.0);
    near(run.last()[2].y, END);
    Ok(())
}

#[test]
fn by_hand() -> Outcome {
    #[derive(Clone)]
    struct Decay;
    impl Handwritten<1> for Decay {
        const AUTONOMOUS: bool = true;
        fn rhs(&self, _: f64, u: &[f64; 1]) -> [f64; 1] {
            [-2.0 * u[0]]
        }
        fn jacobian(&self, _: f64, _: &[f64; 1], out: &mut [[f64; 1]; 1]) {
            out[0][0] = -2.0;
        }
        fn mass_matrix(&self, out: &mut [[f64; 1]; 1]) {
            out[0][0] = 2.0;
        }
        fn initial_state(&self) -> [f64; 1] {
            [1.0]
        }
    }
    let model = ByHand(Decay);
    near(Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0)?[0], END);
    Ok(())
}
