//! Van der Pol's relaxation oscillation: its period, and its cycle on the slow manifold.

use stiff::prelude::*;

sp_system! {
    /// Van der Pol's oscillator in Liénard's coordinates.
    pub struct VanDerPol {
        epsilon eps = 1e-6;
        slow y = 2/3;
        fast z = 2;

        der(y) = -z;
        eps * der(z) = y - (z^3/3 - z);

        event lap: y falling => { record; }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solver = Solver::new().rtol(1e-10).atol(1e-10);
    let limit = 3.0 - 2.0 * std::f64::consts::LN_2;

    println!("    eps   period         3 - 2 ln 2");
    for eps in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12] {
        let model = VanDerPol { eps };
        let solution = solver.solve(&model, model.initial_state(), 0.0..6.0)?;
        let laps = solution.events();
        println!("{eps:7.0e}   {:.10}   {limit:.10}", laps[2].time() - laps[1].time());
    }

    let model = VanDerPol { eps: 1e-2 };
    let solution = solver.solve(&model, VanDerPolState { y: 0.0, z: 0.5 }, 0.0..4.0)?;
    solution.phase_portrait("z", "y")?.save("van_der_pol.svg")?;
    println!("wrote van_der_pol.svg");
    Ok(())
}
