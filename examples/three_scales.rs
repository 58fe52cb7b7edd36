//! Reducing one time scale after another.

use stiff::prelude::*;

sp_system! {
    /// A signal that passes a fast sensor and a much faster, saturating amplifier.
    struct Cascade {
        epsilon sensor = 1e-2, amplifier = 1e-5;
        slow level = 1;
        fast reading = 0, drive = 0;

        der(level) = -drive;
        sensor * der(reading) = level - reading;
        sensor * amplifier * der(drive) = 2 * reading - drive - drive^3;
    }
}

fn main() -> Result<(), stiff::Error> {
    let model = Cascade::default();
    let (start, span) = (model.initial_state(), 0.0..1.0);
    let solver = Solver::new().rtol(1e-9).atol(1e-11);
    let full = solver.solve_end(&model, start, span.clone())?;

    // What is left is only mildly stiff, so the explicit method serves for both.
    let explicit = solver.method(Tsit5);
    let partly = explicit.solve(&model.reduced_fastest(), start, span.clone())?;
    let wholly = explicit.solve(&model.reduced(), start, span)?;
    for (what, level, stats) in [
        ("the amplifier", partly.last().level, partly.stats()),
        ("both", wholly.last().level, wholly.stats()),
    ] {
        let (error, steps) = (level - full.level, stats.accepted_steps);
        println!("With {what} reduced, the level is off by {error:.1e} after {steps} steps.");
    }
    Ok(())
}
