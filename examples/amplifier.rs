//! A transistor amplifier, written as Kirchhoff's current law gives it (Hairer and Wanner, *Solving
//! Ordinary Differential Equations II*, section VI.1). Its mass matrix is singular and not diagonal.

use stiff::prelude::*;

sp_system! {
    pub struct Amplifier {
        param supply = 6, r0 = 1000, r = 9000, c1 = 1e-6, c2 = 2e-6, c3 = 3e-6;
        state u1 = 0, u2 = supply/2, u3 = supply/2, u4 = supply, u5 = 0;

        output input = 0.4 * sin(200*pi*t);
        let emitter = 1e-6 * (exp((u2 - u3)/0.026) - 1);

        (input - u1)/r0 + c1 * der(u2 - u1) = 0;
        (supply - 2*u2)/r + c1 * der(u1 - u2) - 0.01 * emitter = 0;
        emitter - u3/r - c2 * der(u3) = 0;
        (supply - u4)/r + c3 * der(u5 - u4) - 0.99 * emitter = 0;
        -u5/r + c3 * der(u4 - u5) = 0;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Amplifier::default();
    let solution = Solver::new().rtol(1e-8).solve(&model, model.initial_state(), 0.0..0.2)?;
    println!("u5(0.2) = {:.8} V, expected -1.73505664 V", solution.last().u5);

    // The state space form integrates only the capacitors' voltages, so it may be explicit.
    let explicit = Solver::new().method(Tsit5).rtol(1e-8);
    let end = explicit.solve_end(&model.reduced(), model.initial_state(), 0.0..0.2)?;
    println!("u5(0.2) = {:.8} V from the state space form", end.u5);

    solution.time_plot(&["input", "u5"])?.save("amplifier.svg")?;
    solution.write_csv(std::fs::File::create("amplifier.csv")?)?;
    println!("wrote amplifier.svg and amplifier.csv");
    Ok(())
}
