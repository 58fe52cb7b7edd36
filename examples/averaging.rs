//! A thousand periods of van der Pol's oscillator, in a few steps of its averaged model.

use std::f64::consts::PI;
use stiff::averaging::Averaged;
use stiff::prelude::*;

sp_system! {
    /// Its period is 2π eps.
    struct Oscillator {
        epsilon eps = 1e-3;
        fast q = 0.5, p = 0;
        der(q) = p/eps;
        der(p) = -q/eps + (1 - q^2)*p;
    }
}

fn main() -> Result<(), stiff::Error> {
    let solver = Solver::new().rtol(1e-10).atol(1e-12);
    // t = 2 is K periods, where the averaged state is the true one.
    let model = Oscillator { eps: 1.0 / (PI * 1000.0) };
    // More inner steps than by default, for the digits of the small p.
    let smooth = Averaged::new(&model)?.inner_steps(512);
    let averaged = solver.solve(&smooth, model.initial_state(), 0.0..2.0)?;
    let direct = solver.solve(&model, model.initial_state(), 0.0..2.0)?;
    println!("{:<10} {:>14} {:>14} {:>14}", "K = 1000", "averaged", "direct", "expected");
    let (end, true_end) = (averaged.last(), direct.last());
    println!("{:<10} {:>14.9} {:>14.9} {:>14.9}", "q(2)", end.q, true_end.q, 1.148964425);
    println!("{:<10} {:>14.6e} {:>14.6e} {:>14.4e}", "p(2)", end.p, true_end.p, -4.4667e-5);
    let steps = [averaged.stats(), direct.stats()].map(|stats| stats.accepted_steps);
    println!("{:<10} {:>14} {:>14}", "steps", steps[0], steps[1]);

    let model = Oscillator { eps: 1.0 / (PI * 1e9) };
    let run = solver.solve(&Averaged::new(&model)?, model.initial_state(), 0.0..2.0)?;
    println!(
        "\nK = 1e9: amplitude {:.9} in {} steps; its limit is {:.9}",
        run.last().q.hypot(run.last().p),
        run.stats().accepted_steps,
        2.0 / (1.0 + 15.0 * (-2.0_f64).exp()).sqrt(),
    );
    Ok(())
}
