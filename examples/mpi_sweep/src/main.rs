//! A sweep spread over MPI ranks, each running batches. Rank 0 prints a line for each system, and
//! the lines do not depend on the number of ranks. docs/batches.md says how to start it.

use mpi::traits::{Communicator, Root};
use stiff::prelude::*;

sp_system! {
    /// Field and Noyes's Oregonator.
    pub struct Oregonator {
        param s = 77.27, q = 8.375e-6, w = 0.161;
        state x = 1, y = 2, z = 3;

        der(x) = s * (y - x*y + x - q*x^2);
        der(y) = (z - y - x*y) / s;
        der(z) = w * (x - z);
    }
}

const SYSTEMS: usize = 10_000;
const VARIABLES: usize = 3;

fn model(index: usize) -> Oregonator {
    Oregonator { w: 0.1 + 0.2 * index as f64 / SYSTEMS as f64, ..Default::default() }
}

fn main() -> Result<(), &'static str> {
    let universe = mpi::initialize().ok_or("MPI was already started")?;
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);

    // Dealt out in turn, since neighbours in a sweep cost about the same.
    let models: Vec<_> = (rank..SYSTEMS).step_by(ranks).map(model).collect();
    let starts: Vec<_> = models.iter().map(Model::initial_state).collect();
    let share = VARIABLES * SYSTEMS.div_ceil(ranks);
    let mut own = vec![f64::NAN; share];
    let ends = Solver::new().solve_batch(&models, &starts, 0.0..360.0);
    for ((end, model), out) in ends.iter().zip(&models).zip(own.chunks_mut(VARIABLES)) {
        match end {
            Ok(state) => out.copy_from_slice(state.as_slice()),
            // Leaving early would keep the other ranks waiting.
            Err(failure) => eprintln!("w = {}: {failure}", model.w),
        }
    }

    let root = world.process_at_rank(0);
    if rank != 0 {
        root.gather_into(&own[..]);
        return Ok(());
    }
    let mut all = vec![0.0; share * ranks];
    root.gather_into_root(&own[..], &mut all[..]);
    println!("w,x,y,z");
    for index in 0..SYSTEMS {
        let end = &all[index % ranks * share + index / ranks * VARIABLES..];
        println!("{},{},{},{}", model(index).w, end[0], end[1], end[2]);
    }
    Ok(())
}
