//! Gradients, and the sensitivities of outputs and of a steady state.

use super::{Outcome, near};
use stiff::prelude::*;
use stiff::{Differentiable, Gradient, Wrt};

sp_system! {
    struct Feed {
        param k = 2, feed = 1;
        state y = 0;
        der(y) = feed - k * y;
        output outflow = k * y;
    }
}

fn gradient_of_end<M: Differentiable>(model: &M, wrt: &[Wrt]) -> Result<Gradient, stiff::Error> {
    Solver::new().solve_gradient(
        model,
        model.initial_state(),
        0.0..1.0,
        &[1.0],
        wrt,
        |_, state, slope| {
            slope.as_mut_slice()[0] = 1.0;
            state.as_slice()[0]
        },
    )
}

#[test]
fn gradients_outputs_and_rest() -> Outcome {
    let (model, wrt) = (Feed::default(), [Wrt::Parameter("feed"), Wrt::Start("y")]);
    let (gradient, left) = (gradient_of_end(&model, &wrt)?, (-2f64).exp());
    near(gradient.loss(), 0.5 * (1.0 - left));
    near(gradient.as_slice()[1], left);
    let rest = Solver::new().steady_state_sensitivities(&model, model.initial_state(), &wrt)?;
    near(rest.last()[0].y, 0.5);
    near(rest.outputs_at(0.0)?[0].outflow, 1.0);
    Ok(())
}
