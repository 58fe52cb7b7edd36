//! The quasi-steady state of an enzyme: its corrections in epsilon, and its initial layer.

use stiff::prelude::*;

sp_system! {
    /// Michaelis-Menten kinetics without dimensions; `eps` is the ratio of enzyme to substrate.
    struct Enzyme {
        epsilon eps = 0.01;
        param kappa = 1, lambda = 0.5;
        slow substrate = 1;
        fast complex = 0;

        der(substrate) = -substrate + (substrate + kappa - lambda) * complex;
        eps * der(complex) = substrate - (substrate + kappa) * complex;
    }
}

fn main() -> Result<(), stiff::Error> {
    let model = Enzyme::default();
    let start = model.initial_state();
    let solver = Solver::new().rtol(1e-12).atol(1e-14);
    println!("{}", model.equations_text());

    // Once the layer has passed, the full solution lies on the slow manifold.
    let full = solver.solve(&model, start, 0.0..5.0)?;
    let settled = full.at(0.5)?;
    println!("order  off the manifold  its estimate  substrate's error at t = 5");
    for order in 0..=3 {
        let reduced = model.reduced().order(order);
        let off = settled.complex - reduced.project(0.5, &settled)?.complex;
        let estimate = reduced.error_estimate(0.5, &settled)?.complex;
        let end = solver.method(Tsit5).solve_end(&reduced, settled, 0.5..5.0)?;
        let error = end.substrate - full.last().substrate;
        println!("{order:5}  {off:16.3e}  {estimate:12.3e}  {error:.3e}");
    }

    // From the true start, the layer binds some substrate. The composite expansion has it.
    let composite = solver.solve_composite(&model, start, 0.0..5.0)?;
    println!("\n    t  substrate: full  composite    reduced");
    for t in [0.0, 0.005, 0.02, 1.0] {
        let states = [full.at(t)?, composite.at(t)?, composite.outer().at(t)?];
        let [full, composite, reduced] = states.map(|state| state.substrate);
        println!("{t:5}  {full:15.6}  {composite:9.6}  {reduced:9.6}");
    }
    Ok(())
}
