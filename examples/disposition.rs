//! Target-mediated drug disposition (Mager and Jusko, 2001), with a dose every twenty days.
//!
//! With the binding marked as fast, each dose is shared out at once between free and bound drug.

use stiff::prelude::*;

sp_system! {
    /// Concentrations are in nM, and time is in days.
    struct Disposition {
        param k_on = 1e3, kd = 0.011, clearance = 0.15, internalisation = 0.3;
        param synthesis = 1.1, degradation = 0.9, dose = 10;
        state drug = dose, target = synthesis/degradation, complex;

        fast reaction drug + target <-> complex, k_on, k_on * kd;
        reaction drug -> 0, clearance;
        reaction 0 <-> target, synthesis, degradation;
        reaction complex -> 0, internalisation;

        event dosing: every(20) => { drug = drug + dose; }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Disposition::default();
    let (solver, start) = (Solver::new(), model.initial_state());
    println!("{}", solver.trust(&model.reduced(), start, 0.0..70.0)?);

    let run = solver.solve(&model.reduced(), start, 0.0..70.0)?;
    for dose in run.events() {
        let (before, after) = (dose.state_before().drug, dose.state().drug);
        println!("day {}: the free drug goes from {before:.2e} to {after:.2} nM", dose.time());
    }
    run.time_plot(&[])?.save("disposition.svg")?;
    println!("wrote disposition.svg");
    Ok(())
}
