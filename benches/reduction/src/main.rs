//! Times reduced models against the full ones, both under the default method, at an error of 1e-4.
//!
//! The error is the largest at the end of the span, in units of `1 + |value|`, against the full model
//! at a tolerance of 1e-11. So that of the reduction itself counts. Arguments choose models by name.

use std::hint::black_box;
use std::time::Instant;
use stiff::prelude::*;
use stiff::{Reduced, Reducible};
use stiff_problems::slow_fast::*;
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

stiff_problems::buffered_line!(LongLine, 2000);

const TARGET: f64 = 1e-4;
/// The two models take turns so often, and the least time of each counts.
const ROUNDS: usize = 15;

/// The time of a call, in seconds, over about a millisecond.
fn seconds(call: &mut dyn FnMut()) -> f64 {
    let (clock, mut count) = (Instant::now(), 0);
    while clock.elapsed().as_secs_f64() < 1e-3 {
        (0..=count / 8).for_each(|_| call());
        count += 1 + count / 8;
    }
    clock.elapsed().as_secs_f64() / f64::from(count)
}

/// Solves at a tolerance of so many quarter decades, and tells whether the error is within the target.
fn runner<M: Model<State: State<Real = f64>>>(
    model: &M,
    (end, truth): (f64, &[f64]),
) -> impl Fn(usize) -> bool {
    let tolerances: Vec<f64> = (0..60).map(|step| 10f64.powf(-0.25 * f64::from(step))).collect();
    let start = model.initial_state();
    move |step| {
        let solver = Solver::new().rtol(tolerances[step]).atol(tolerances[step]);
        let is_close =
            |(own, truth): (&f64, &f64)| (own - truth).abs() <= TARGET * (1.0 + truth.abs());
        solver
            .solve_end(black_box(model), start, 0.0..end)
            .is_ok_and(|state| state.as_slice().iter().zip(truth).all(is_close))
    }
}

/// For each runner, the least time within two decades of the loosest tolerance that is good, like the next two.
fn cost(runners: [&dyn Fn(usize) -> bool; 2]) -> [f64; 2] {
    let steps = runners.map(|run| {
        let first = (8..44).find(|&step| (step..step + 3).all(run)).unwrap_or(44);
        (first..first + 9).step_by(2).filter(|&step| run(step)).collect::<Vec<_>>()
    });
    let mut least = [f64::NAN; 2];
    for which in (0..ROUNDS).flat_map(|_| 0..2) {
        for &step in &steps[which] {
            least[which] = least[which].min(seconds(&mut || _ = black_box(runners[which](step))));
        }
    }
    least
}

/// A row of the table, and the gain under the default method.
fn compare<M>(label: &str, reduced: &Reduced<M>, end: f64) -> Option<f64>
where
    M: Model<State: State<Real = f64>>,
    Reduced<M>: Model<State = M::State>,
{
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    if !chosen.is_empty() && !chosen.iter().any(|name| label.contains(name)) {
        return None;
    }
    let full: &M = reduced;
    let truth =
        Solver::new().rtol(1e-11).atol(1e-11).solve_end(full, full.initial_state(), 0.0..end);
    let truth = truth.expect("the full model can be solved");
    let goal = (end, truth.as_slice());
    let [base, own] = cost([&runner(full, goal), &runner(reduced, goal)]);
    println!("| {label} | {:.1} | {:.1} | {:.2} |", 1e6 * base, 1e6 * own, base / own);
    Some(base / own)
}

/// The microseconds that a step of the reduced model takes for each of its `cells`.
fn step_cost<M: Reducible + Default>(cells: f64) -> f64 {
    let (model, solver) = (M::default().reduced(), Solver::new().rtol(1e-5).atol(1e-5));
    let mut stepper = solver.stepper(model.clone(), model.initial_state(), 0.0).expect("it starts");
    let mut call = || {
        stepper.reset(model.initial_state(), 0.0);
        stepper.set_step_size(0.0);
        let before = stepper.stats().factorisations;
        stepper.advance_to(1.0).expect("it can be solved");
        (stepper.stats().factorisations - before) as f64
    };
    let steps = call();
    1e6 * (0..30).map(|_| seconds(&mut || _ = call())).fold(f64::INFINITY, f64::min)
        / (steps * cells)
}

fn main() {
    println!("| model | full, µs | reduced, µs | gain |\n| --- | --- | --- | --- |");
    let enzyme = |eps| MichaelisMenten { eps, ..Default::default() }.reduced();
    let cusp = Cusp { eps: 1e-10, ..Default::default() };
    let gains = [
        compare("Davis-Skodje", &DavisSkodje { eps: 1e-8 }.reduced(), 2.0),
        compare("Michaelis-Menten", &enzyme(1e-8), 10.0),
        compare("Two substrates", &Competition::default().reduced(), 10.0),
        compare("Total QSSA", &TotalQssa::default().reduced(), 2.0),
        compare("Hindmarsh-Rose, silent phase", &HindmarshRose { eps: 1e-8 }.reduced(), 0.25),
        compare("Disposition, 4 doses", &Disposition::default().reduced(), 70.0),
        compare("Buffered line, 200 cells", &BufferedLine::default().reduced(), 1.0),
        compare("Van der Pol, 12 jumps", &VanDerPol::default().reduced().jumps(true), 10.0),
        compare("Koper, with jumps", &Koper { lam: 0.0, eps: 1e-12 }.reduced().jumps(true), 2.5),
        compare("Cusp, 32 cells with jumps", &cusp.reduced().jumps(true), 1.1),
    ];
    let logarithms: Vec<f64> = gains.iter().flatten().map(|gain| gain.ln()).collect();
    let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
    println!("| **geometric mean** | | | **{mean:.2}** |");
    compare("Smog, marked by the advice", &stiff_problems::smog::Smog::default().reduced(), 60.0);
    compare("Kaps, no layer", &Kaps { eps: 1e-8 }.reduced(), 1.0);
    compare("Amplifier, no epsilon", &Transamp::default().reduced(), 0.2);
    compare("Davis-Skodje, ε = 0.01, order 1", &DavisSkodje::default().reduced().order(1), 2.0);
    compare("Michaelis-Menten, ε = 0.01, order 1", &enzyme(0.01).order(1), 10.0);
    compare(
        "Two substrates, ε = 0.003, order 1",
        &Competition { eps: 0.003, ..Default::default() }.reduced().order(1),
        10.0,
    );
    if std::env::args().len() == 1 {
        let costs = [step_cost::<BufferedLine>(200.0), step_cost::<LongLine>(2000.0)];
        println!(
            "\nA step of the line takes {:.3} µs a cell with 200 cells, and {:.3} with 2,000.",
            costs[0], costs[1]
        );
    }
}
