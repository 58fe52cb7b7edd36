//! Fitting rate constants to data, with exact sensitivities and `rmpfit`'s Levenberg-Marquardt.

use rmpfit::{MPError, MPFitter, MPPar, MPResult, MPSide};
use stiff::Wrt;
use stiff::prelude::*;

sp_system! {
    /// Robertson's reaction.
    pub struct Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b, c;

        reaction a -> b, k1;
        reaction 2*b -> b + c, k2;
        reaction b + c -> a + c, k3;
    }
}

const TIMES: [f64; 8] = [1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0, 1e3, 1e4];
const SOLVER: Solver = Solver::new();
static EXACT_DERIVATIVES: [MPPar; 3] = [const { MPPar { side: MPSide::User, ..MPPar::new() } }; 3];

/// Measurements of `a` and `b` at each time. The unknowns are the logarithms of the rates.
struct Fit(Vec<[f64; 2]>);

fn model_from(logarithms: &[f64]) -> Robertson {
    Robertson { k1: logarithms[0].exp(), k2: logarithms[1].exp(), k3: logarithms[2].exp() }
}

fn measure(model: &Robertson) -> Result<Vec<[f64; 2]>, stiff::Error> {
    let states = SOLVER.solve_at(model, model.initial_state(), 0.0..1e4, &TIMES)?;
    Ok(states.iter().map(|state| [state.a, state.b]).collect())
}

impl MPFitter for Fit {
    fn number_of_points(&self) -> usize {
        2 * TIMES.len()
    }

    fn parameters(&self) -> &[MPPar] {
        &EXACT_DERIVATIVES
    }

    fn eval(&mut self, logarithms: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let computed = measure(&model_from(logarithms)).map_err(|_| MPError::Eval)?;
        for (k, residual) in residuals.iter_mut().enumerate() {
            *residual = computed[k / 2][k % 2] / self.0[k / 2][k % 2] - 1.0;
        }
        Ok(())
    }

    fn jacobian(
        &mut self,
        logarithms: &[f64],
        residuals: &mut [f64],
        columns: &mut [Option<Vec<f64>>],
    ) -> MPResult<()> {
        let model = model_from(logarithms);
        let wrt = ["k1", "k2", "k3"].map(Wrt::Parameter);
        let run = SOLVER
            .solve_sensitivities(&model, model.initial_state(), 0.0..1e4, &wrt)
            .map_err(|_| MPError::Eval)?;
        for (row, (&t, measured)) in TIMES.iter().zip(&self.0).enumerate() {
            let derivatives = run.at(t).map_err(|_| MPError::Eval)?;
            for ((column, derivative), logarithm) in
                columns.iter_mut().flatten().zip(derivatives).zip(logarithms)
            {
                column[2 * row] = logarithm.exp() * derivative.a / measured[0];
                column[2 * row + 1] = logarithm.exp() * derivative.b / measured[1];
            }
        }
        self.eval(logarithms, residuals)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Synthetic data: the true model, with a made-up error of up to 1%.
    let truth = Robertson::default();
    let mut data = measure(&truth)?;
    (0..)
        .zip(data.as_flattened_mut())
        .for_each(|(k, value)| *value *= 1.0 + 0.01 * f64::from(k * k).sin());

    let mut logarithms = [0.2f64, 5e6, 5e4].map(f64::ln);
    println!("guess  {:.4?}", model_from(&logarithms));
    let status = Fit(data).mpfit(&mut logarithms).map_err(|error| error.to_string())?;
    println!("fit    {:.4?}, after {} iterations", model_from(&logarithms), status.n_iter);
    println!("truth  {truth:.4?}");
    Ok(())
}
