//! Times reduced models against the full ones under the default method, at equal error.
//!
//! The error is the largest at the end of the span, in units of `1 + |value|`, against the full model
//! at a tolerance of 1e-12. So that of the reduction itself counts. Arguments choose models by name.

use std::hint::black_box;
use std::time::Instant;
use stiff::Reduced;
use stiff::prelude::*;
use stiff_problems::{
    cusp::Cusp, kaps::Kaps, michaelis_menten::MichaelisMenten, transamp::Transamp,
};

sp_system! {
    /// Two substrates that compete for one enzyme.
    struct Competition {
        epsilon eps = 1e-8;
        param k[2] = [1, 0.2], rate[2] = [0.5, 0.1];
        slow s[2] = [1, 2];
        fast c[2];
        let free = 1 - c[0] - c[1];
        for i in 0..2 {
            der(s[i]) = -s[i] * free + (k[i] - rate[i]) * c[i];
            eps * der(c[i]) = s[i] * free - k[i] * c[i];
        }
    }
}

sp_system! {
    struct VanDerPol {
        epsilon eps = 1e-12;
        slow y = 2/3;
        fast z = 2;
        der(y) = -z;
        eps * der(z) = y - (z^3/3 - z);
    }
}

/// The least time of a call, in seconds, over batches of about a millisecond.
fn seconds(mut call: impl FnMut()) -> f64 {
    let mut batch = |count: u32| {
        let clock = Instant::now();
        (0..count).for_each(|_| call());
        clock.elapsed().as_secs_f64() / f64::from(count)
    };
    let once = batch(1).min(batch(1));
    let (count, batches) = ((1e-3 / once).ceil() as u32, (0.1 / once).clamp(3.0, 40.0) as u32);
    (0..batches).map(|_| batch(count)).fold(once, f64::min)
}

/// The least time within two decades of the loosest tolerance that, like the next two, keeps the
/// error below `target`.
fn cost<M: Model<State: State<Real = f64>>, K: Method>(
    method: K,
    model: &M,
    (end, truth): (f64, &[f64]),
    target: f64,
) -> Option<f64> {
    let solve = |step: i32| {
        let tolerance = 10.0_f64.powf(-0.25 * f64::from(step));
        let solver = Solver::new().method(method.clone()).rtol(tolerance).atol(tolerance);
        solver.solve_end(black_box(model), model.initial_state(), 0.0..end).ok()
    };
    let is_good = |step: i32| {
        let is_close =
            |(own, truth): (&f64, &f64)| (own - truth).abs() <= target * (1.0 + truth.abs());
        solve(step).is_some_and(|state| state.as_slice().iter().zip(truth).all(is_close))
    };
    let step = (8..44).find(|&step| (step..step + 3).all(is_good))?;
    let steps = (step..step + 9).step_by(2).filter(|&step| is_good(step));
    steps.map(|step| seconds(|| _ = black_box(solve(step)))).reduce(f64::min)
}

fn compare<M>(label: &str, reduced: &Reduced<M>, end: f64, targets: &[f64])
where
    M: Model<State: State<Real = f64>>,
    Reduced<M>: Model<State = M::State>,
{
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    if !chosen.is_empty() && !chosen.iter().any(|name| label.contains(name)) {
        return;
    }
    let full: &M = reduced;
    let truth =
        Solver::new().rtol(1e-12).atol(1e-12).solve_end(full, full.initial_state(), 0.0..end);
    let truth = truth.expect("the full model can be solved");
    let goal = (end, truth.as_slice());
    for &target in targets {
        let base = cost(Radau, full, goal, target).unwrap_or(f64::NAN);
        let cell = |time: Option<f64>| {
            time.map_or("not reached".into(), |time| {
                format!("{:.1} ({:.2}×)", 1e6 * time, base / time)
            })
        };
        let (implicit, explicit) =
            (cost(Radau, reduced, goal, target), cost(Tsit5, reduced, goal, target));
        println!(
            "| {label} | {target:.0e} | {:.1} | {} | {} |",
            1e6 * base,
            cell(implicit),
            cell(explicit)
        );
    }
}

fn main() {
    println!("| model | error | full, `Radau` | reduced, `Radau` | reduced, `Tsit5` |");
    println!("| --- | --- | --- | --- | --- |");
    let enzyme = |eps| MichaelisMenten { eps, ..Default::default() }.reduced();
    compare("Michaelis-Menten, closed form", &enzyme(1e-8), 10.0, &[1e-4, 1e-7]);
    compare("Two substrates, closed form", &Competition::default().reduced(), 10.0, &[1e-4, 1e-7]);
    compare("Kaps, closed form, no layer", &Kaps { eps: 1e-8 }.reduced(), 1.0, &[1e-4, 1e-7]);
    compare(
        "Van der Pol, 12 jumps",
        &VanDerPol::default().reduced().jumps(true),
        10.0,
        &[1e-4, 1e-6],
    );
    let cusp = Cusp { eps: 1e-10, ..Default::default() };
    compare("Cusp, 32 fast variables, with jumps", &cusp.reduced().jumps(true), 1.1, &[1e-4]);
    compare("Two-stage amplifier, no epsilon", &Transamp::default().reduced(), 0.2, &[1e-4]);
}
