//! Random cubic slow-fast models, against the full model at a small epsilon.

use crate::common::largest_difference;
use stiff::prelude::*;

sp_system! {
    struct Cubic {
        epsilon eps = 1e-12;
        param a[4] = 0, b[4] = 0, c[4] = 0, cube = 1, forcing = 0;
        slow y, w;
        fast z;
        eps*der(z) = y + a[0]*w + a[1]*z + a[2]*z^2 + a[3]*w*z - cube*z^3 + forcing*sin(3*t);
        der(y) = b[0] + b[1]*y + b[2]*w - b[3]*z;
        der(w) = c[0] + c[1]*y - c[2]*w + c[3]*z;
    }
}

/// Each run agrees with the full one, or ends at a folded singularity, where the limit does not say how it
/// goes on. `STIFF_RANDOM_RUNS` sets their number.
#[test]
fn reduced_runs_are_the_limits_of_full_ones() {
    let runs = std::env::var("STIFF_RANDOM_RUNS").map_or(60, |runs| runs.parse().unwrap());
    let (mut jumps, mut singular) = (0, 0);
    for seed in 0..runs {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut draw = |low: f64, high: f64| low + (high - low) * random.f64();
        let model = Cubic {
            a: [draw(-1.0, 1.0), draw(-0.5, 2.0), draw(-1.0, 1.0), draw(-0.5, 0.5)],
            b: [draw(-0.5, 0.5), draw(-0.5, 0.2), draw(-0.5, 0.5), draw(0.5, 2.0)],
            c: [draw(-1.0, 1.0), draw(-0.5, 0.5), draw(0.2, 2.0), draw(-1.0, 1.0)],
            cube: draw(0.3, 2.0),
            forcing: draw(-2.0, 2.0).max(0.0),
            eps: 1e-12,
        };
        let (start, reduced) =
            ([(); 3].map(|()| draw(-2.0, 2.0)).into(), model.reduced().jumps(true));
        let solver = Solver::new().rtol(1e-8).atol(1e-8);
        let Ok(slow) = solver.solve(&reduced, start, 0.0..5.0).inspect_err(|failure| {
            assert!(failure.to_string().contains("folded"), "seed {seed}: {failure}");
        }) else {
            singular += 1;
            continue;
        };
        // The full model lingers at a folded node, for a time that no run at this epsilon would see through.
        let is_node = |jump: &stiff::Event<CubicState>| {
            let (x, rates) = (jump.state_before(), model.rhs(jump.time(), jump.state_before()));
            let drive = rates[1]
                + (model.a[0] + model.a[3] * x.z) * rates[2]
                + 3.0 * model.forcing * (3.0 * jump.time()).cos();
            drive.abs() < 1e-2
        };
        if slow.events().iter().any(is_node) {
            singular += 1;
            continue;
        }
        let full = solver.rtol(1e-9).atol(1e-9).solve_end(&model, start, 0.0..5.0).unwrap();
        let error = largest_difference(slow.last().as_slice(), full.as_slice());
        assert!(error < 1e-4, "seed {seed}: {:?} is not {full:?}", slow.last());
        jumps += slow.events().len();
    }
    println!("{runs} runs, {jumps} jumps, {singular} with a folded singularity");
    assert!(jumps as u64 > runs && singular < runs / 5);
}
