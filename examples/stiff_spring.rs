//! A pendulum on a spring tends to the one on a rod as the spring gets stiff.
//!
//! The rod is a constraint of index 3, written as it stands. The spring's stiffness is `1/eps²`.

use stiff::prelude::*;

sp_system! {
    struct Rod {
        state x = 1, y, vx, vy;
        algebraic tension;
        der(x) = vx;
        der(y) = vy;
        der(vx) = -tension * x;
        der(vy) = -tension * y - 1;
        x^2 + y^2 = 1;
    }
}

sp_system! {
    struct Spring {
        param eps = 0.1;
        state x = 1, y, vx, vy;
        let tension = (1 - 1/sqrt(x^2 + y^2)) / eps^2;
        der(x) = vx;
        der(y) = vy;
        der(vx) = -tension * x;
        der(vy) = -tension * y - 1;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (solver, rod) = (Solver::new().rtol(1e-9).atol(1e-9), Rod::default());
    let times = stiff::grid(0.0..3.7, 0.01)?;
    let path = solver.solve_at(&rod, rod.initial_state(), 0.0..3.7, &times)?;
    let mut plot = stiff::Plot::new("x", "y").curve("rod", path.iter().map(|at| (at.x, at.y)));

    println!("  eps  largest distance  over eps²");
    for eps in [0.3, 0.1, 0.03, 0.01, 0.003] {
        let spring = Spring { eps };
        let swing = solver.solve_at(&spring, spring.initial_state(), 0.0..3.7, &times)?;
        let distances = swing.iter().zip(&path).map(|(a, b)| (a.x - b.x).hypot(a.y - b.y));
        let largest = distances.fold(0.0, f64::max);
        println!("{eps:5}  {largest:16.2e}  {:9.2}", largest / (eps * eps));
        if eps >= 0.1 {
            plot = plot.curve(&format!("eps = {eps}"), swing.iter().map(|at| (at.x, at.y)));
        }
    }
    plot.save("stiff_spring.svg")?;
    println!("wrote stiff_spring.svg");
    Ok(())
}
