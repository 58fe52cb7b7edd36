//! A host's reaction-diffusion loop: its own diffusion, and a batch for the chemistry of all cells.
//!
//! The reaction is Fisher and Kolmogorov's growth through a fast intermediate. Its front travels at
//! a speed that tends to `2 √(D k)` from below.

use stiff::prelude::*;

sp_system! {
    pub struct Growth {
        epsilon eps = 1e-5;
        param k = 1;
        #[nonnegative] slow product;
        fast intermediate;

        eps * der(intermediate) = product * (1 - product) - intermediate;
        der(product) = k * intermediate;
    }
}

const CELLS: usize = 600;
const WIDTH: f64 = 0.25;
const STEP: f64 = 0.02;

fn diffuse(cells: &mut [GrowthState], duration: f64) {
    let fluxes: Vec<f64> = cells.windows(2).map(|pair| pair[0].product - pair[1].product).collect();
    for (left, flux) in fluxes.into_iter().enumerate() {
        cells[left].product -= flux * duration / (WIDTH * WIDTH);
        cells[left + 1].product += flux * duration / (WIDTH * WIDTH);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The host keeps plain numbers; the solver views them as states.
    let mut field = vec![0.0; 2 * CELLS];
    let cells = GrowthState::many_from_mut_slice(&mut field).ok_or("two values for each cell")?;
    cells[..10].iter_mut().for_each(|cell| cell.product = 1.0);
    let mut step_sizes = vec![0.0; CELLS];

    // The front is pulled by its thin leading edge, so small values matter.
    let solver = Solver::new().rtol(1e-4).atol(1e-20);
    let mut last_position = None;
    for step in 0..=3000 {
        let t = f64::from(step) * STEP;
        if step % 500 == 0 {
            let position: f64 = cells.iter().map(|cell| cell.product * WIDTH).sum();
            if let Some(last) = last_position.replace(position) {
                println!(
                    "t = {t:2}: front at {position:6.2}, speed {:.3} (limit 2)",
                    (position - last) / 10.0
                );
            }
        }
        // Strang's splitting.
        diffuse(cells, STEP / 2.0);
        solver.advance_batch(&[Growth::default()], cells, &mut step_sizes, t..t + STEP)?;
        diffuse(cells, STEP / 2.0);
    }
    Ok(())
}
