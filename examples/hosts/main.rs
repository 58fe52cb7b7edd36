//! A plume of smog in a line of cells. The host moves the air, and a batch does the chemistry.
//!
//! `transport.c` and `transport.f90` are the same loop, around the library that `stiff export` makes.

// As `stiff import examples/files/smog.def` prints it.
mod smog;

use smog::Smog;
use stiff::prelude::*;

const CELLS: usize = 24;
const STEP: f64 = 600.0;
/// The fraction of a cell's air that the wind moves on in a step.
const COURANT: f64 = 0.5;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let models = Vec::from_iter(
        (0..CELLS).map(|cell| Smog { TEMP: 300.0 - 0.5 * cell as f64, ..Smog::default() }),
    );
    let city = Smog::default().initial_state();
    let mut cells = [city; CELLS];
    cells.iter_mut().flat_map(State::as_mut_slice).for_each(|value| *value *= 0.1);
    let mut step_sizes = [0.0; CELLS];
    let solver = Solver::new().rtol(1e-5).atol(1e-12);

    for step in 0..24 {
        for cell in (0..CELLS).rev() {
            let upwind = if cell == 0 { city } else { cells[cell - 1] };
            for (own, upwind) in cells[cell].as_mut_slice().iter_mut().zip(upwind.as_slice()) {
                *own += COURANT * (upwind - *own);
            }
        }
        let t = 8.0 * 3600.0 + f64::from(step) * STEP;
        solver.advance_batch(&models, &mut cells, &mut step_sizes, t..t + STEP)?;
    }
    cells.iter().for_each(|cell| println!("{:.15e} {:.15e} {:.15e}", cell.O3, cell.NO2, cell.OH));
    Ok(())
}
