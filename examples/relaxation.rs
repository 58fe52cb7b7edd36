//! A relaxation oscillation without its epsilon: the reduced model runs to a fold, and then jumps.

use stiff::prelude::*;

sp_system! {
    /// Van der Pol's oscillator in Liénard's coordinates.
    struct VanDerPol {
        epsilon eps = 1e-6;
        slow y = 2/3;
        fast z = 2;

        der(y) = -z;
        eps * der(z) = y - (z^3/3 - z);
    }
}

fn main() -> Result<(), stiff::Error> {
    let model = VanDerPol::default();
    let start = model.initial_state();
    // The reduced model is not stiff, so an explicit method will do.
    let solver = Solver::new().method(Tsit5).rtol(1e-9).atol(1e-9);

    if let Err(failure) = solver.solve(&model.reduced(), start, 0.0..3.0) {
        println!("{failure}\nIt got as far as {:.6?}.\n", failure.partial().last());
    }

    let cycle = solver.solve(&model.reduced().jumps(true), start, 0.0..3.0)?;
    for jump in cycle.events() {
        let (from, to) = (jump.state_before().z, jump.state().z);
        println!("t = {:.9}: z jumps from {from:+.9} to {to:+.9}", jump.time());
    }
    let period = cycle.events()[2].time() - cycle.events()[0].time();
    println!("The period is {period:.9}; 3 - 2 ln 2 is {:.9}.\n", 3.0 - 2.0 * 2.0_f64.ln());

    // Between the folds there are three roots. A guess picks one; `project` follows the fast flow.
    for z in [-1.5, 0.1, 1.5] {
        let guess = VanDerPolState { y: 0.2, z };
        let nearest = model.reduced().critical_point(0.0, &guess)?;
        println!(
            "From z = {z:+.1} the nearest root is {:+.4}, which {}; the flow goes to {:+.4}.",
            nearest.state().z,
            if nearest.is_attracting() { "attracts" } else { "repels" },
            model.reduced().project(0.0, &guess)?.z,
        );
    }
    Ok(())
}
