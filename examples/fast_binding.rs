//! An enzyme in mass-action form. Marking its binding as fast gives the slow totals and their equations.

use stiff::prelude::*;

sp_system! {
    /// Concentrations are in µM, and time is in seconds.
    struct Enzyme {
        param k_on = 50, k_off = 25, k_cat = 1;
        state substrate = 2, enzyme = 1, complex, product;

        fast reaction substrate + enzyme <-> complex, k_on, k_off;
        reaction complex -> enzyme + product, k_cat;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Enzyme::default();
    let (solver, start) = (Solver::new(), model.initial_state());
    println!("{}", model.equations_text());
    for order in [0, 1] {
        println!(
            "Order {order}\n{}\n",
            solver.trust(&model.reduced().order(order), start, 0.0..6.0)?
        );
    }

    let full = solver.solve(&model, start, 0.0..6.0)?;
    let reduced = solver.solve(&model.reduced(), start, 0.0..6.0)?;
    let plot = full.time_plot(&["substrate", "complex", "product"])?;
    let times = (0..=30).map(|k| 0.2 * f64::from(k));
    let limit = times.map(|t| Ok((t, reduced.at(t)?.substrate)));
    let limit: Result<Vec<_>, stiff::Error> = limit.collect();
    plot.dots("substrate, reduced", limit?).save("fast_binding.svg")?;
    println!("wrote fast_binding.svg");
    Ok(())
}
