//! The geometry of a bursting neuron: the z-curve of Hindmarsh and Rose, with a run on top.

use stiff::prelude::*;
use stiff_problems::slow_fast::HindmarshRose;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = HindmarshRose::default();
    let start = model.initial_state();
    let branch = model.reduced().branch(0.0, &start, "z", 1.0..3.5)?;
    for (kind, points) in [("fold", branch.folds()), ("Hopf point", branch.hopf_points())] {
        points
            .iter()
            .for_each(|own| println!("{kind} at z = {:.6}, x = {:.6}", own.value, own.state.x));
    }

    let run = Solver::new().solve(&model, start, 0.0..1.0)?;
    let times = (0..=20_000).map(|k| f64::from(k) / 20_000.0);
    let path: Result<Vec<_>, _> =
        times.map(|t| run.at(t).map(|state| (state.z, state.x))).collect();
    branch.plot("z", "x")?.curve("solution", path?).save("bursting.svg")?;
    println!("wrote bursting.svg");
    Ok(())
}
