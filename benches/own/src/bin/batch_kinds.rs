//! What lanes gain where systems meet events or switches, and in single precision.

use own::least_times;
use std::hint::black_box;
use stiff::prelude::*;

const SYSTEMS: usize = 4096;
const ROUNDS: usize = 7;
const RTOL: f64 = 1e-4;

/// A drug that binds fast to its target and is cleared slowly.
macro_rules! drug {
    ($(#[$precision:meta])? $name:ident, $($rest:tt)*) => {
        sp_system! {
            $(#[$precision])?
            struct $name {
                param clearance = 1;
                state gut = 10, free, target = 1, bound;
                reaction gut -> free, 2;
                reaction free + target <-> bound, 1e3, 10;
                reaction 0 <-> target, 0.5, 0.5;
                reaction bound -> 0, 0.2;
                $($rest)*
            }
        }
    };
}

drug!(Smooth, reaction free -> 0, clearance;);
drug!(#[precision(f32)] Single, reaction free -> 0, clearance;);
drug!(Dosed, reaction free -> 0, clearance; event dose: every(7) => { gut = gut + 10; });
drug!(Guided, reaction free -> 0, clearance; event dose: free - 0.01 falling => { gut = gut + 10; });
drug!(Capped, reaction free -> 0, flux = clearance * min(free, 2););

fn report<M: Model>(kind: &str, model: fn(f64) -> M) {
    let models: Vec<M> =
        (0..SYSTEMS).map(|index| model(0.5 + (index as f64 * 0.754_877_666).fract())).collect();
    let starts: Vec<_> = models.iter().map(Model::initial_state).collect();
    let solver = Solver::new().rtol(RTOL).atol(0.01 * RTOL);
    let one =
        |(model, &start)| black_box(solver.solve_end(black_box(model), start, 0.0..20.0)).is_ok();
    let times = least_times(
        ROUNDS,
        [&mut || assert!(models.iter().zip(&starts).all(one)), &mut || {
            assert!(
                solver
                    .solve_batch(black_box(&models), &starts, 0.0..20.0)
                    .iter()
                    .all(Result::is_ok)
            )
        }],
    );
    let [alone, together] = times.map(|time| 1e6 * time / SYSTEMS as f64);
    println!("| {kind} | {alone:.1} | {together:.1} | {:.2} |", alone / together);
}

fn main() {
    println!("| kind | loop | batch | loop / batch |\n| --- | --- | --- | --- |");
    report("smooth", |clearance| Smooth { clearance });
    report("the same in `f32`", |clearance| Single { clearance: clearance as f32 });
    report("a dose every week", |clearance| Dosed { clearance });
    report("a dose when the level falls", |clearance| Guided { clearance });
    report("a `min` that is crossed twice", |clearance| Capped { clearance });
}
