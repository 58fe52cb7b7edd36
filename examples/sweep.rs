//! A long parameter sweep on all cores, with a progress bar: where does the Brusselator oscillate?

use indicatif::ProgressBar;
use stiff::prelude::*;

sp_system! {
    pub struct Brusselator {
        param a = 1, b = 3;
        state x = a + 0.1, y = b/a;

        der(x) = a + x^2*y - (b + 1)*x;
        der(y) = b*x - x^2*y;
    }
}

const ROWS: u32 = 200;
const COLUMNS: u32 = 1000;

fn main() -> Result<(), stiff::Error> {
    let solver = Solver::new().rtol(1e-5);
    let bar = ProgressBar::new(ROWS.into());
    let mut thresholds = Vec::new();

    for a in (1..=ROWS).map(|row| 0.5 + 1.5 * f64::from(row) / f64::from(ROWS)) {
        let models: Vec<_> = (0..COLUMNS)
            .map(|column| Brusselator { a, b: 1.0 + 5.0 * f64::from(column) / f64::from(COLUMNS) })
            .collect();
        let starts: Vec<_> = models.iter().map(Model::initial_state).collect();
        let ends = solver.par_solve_batch(&models, &starts, 0.0..500.0);
        for (model, end) in models.iter().zip(ends) {
            let end = end?;
            if (end.x - a).hypot(end.y - model.b / a) > 0.03 {
                thresholds.push((a, model.b));
                break;
            }
        }
        bar.inc(1);
    }
    bar.finish_and_clear();

    println!("   a   still moving from b   Hopf point 1 + a²");
    for (a, b) in thresholds.into_iter().step_by(25) {
        println!("{a:.3}   {b:18.3}   {:17.3}", 1.0 + a * a);
    }
    Ok(())
}
