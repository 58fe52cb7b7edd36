//! The syntax that this release added.

use super::{Outcome, near};
use stiff::prelude::*;
use stiff::{Equations, Float};

sp_system! {
    struct Additions {
        param alarms = 0, seen = 0;
        state s = 1, p, lost, v = 1, x = 1;
        reaction s -> p + (-0.5)*lost, flux = s;
        der(v^2) = 3;
        der(x) = 1/2 - sign(x);
        output power = v * der(v);
        #[at_start] event early: s > 0.9 && !(t > 5) => { alarms = alarms + 1; }
        #[snapshot] #[recheck] event late: t >= 1 => { seen = s; }
    }
}

fn last<M: Equations>(model: &M, end: f64) -> Result<f64, stiff::Error> {
    let state =
        Solver::new().locate_switches(true).solve_end(model, model.initial_state(), 0.0..end)?;
    Ok((state.as_slice()[0] + Float::from_f64(0.0)).to_f64())
}

#[test]
fn conditions_fluxes_charges_and_sliding() -> Outcome {
    let model = Additions::default();
    let solution = Solver::new().solve(&model, model.initial_state(), 0.0..5.0)?;
    near(solution.last().lost, 0.5 * ((-5f64).exp() - 1.0));
    near(solution.last().v, 4.0);
    near(solution.last().x, 0.0);
    near(solution.outputs_at(2.0)?.power, 1.5);
    near(solution.model().seen, (-1f64).exp());
    assert_eq!(solution.model().alarms, 1.0);
    near(last(&model, 2.0)?, (-2f64).exp());
    Ok(())
}
