//! Asking what is fast in a smog mechanism, and reducing it as advised.
//!
//! The model is in stiff-problems/src/smog.rs. Its marks change nothing until `reduced()` is called.

use stiff::prelude::*;
use stiff_problems::smog::Smog;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Smog::default();
    let (solver, start) = (Solver::new(), model.initial_state());
    println!("{}\n", solver.advise(&model, start, 0.0..60.0)?);
    println!("{}", solver.trust(&model.reduced(), start, 0.0..60.0)?);

    let full = solver.solve(&model, start, 0.0..60.0)?;
    let reduced = solver.solve(&model.reduced(), start, 0.0..60.0)?;
    let times = (0..=30).map(|k| 2.0 * f64::from(k));
    let limit: Result<Vec<_>, stiff::Error> = times.map(|t| Ok((t, reduced.at(t)?.oh))).collect();
    full.time_plot(&["oh", "ho2"])?.dots("oh, reduced", limit?).save("smog.svg")?;
    println!("wrote smog.svg");
    Ok(())
}
