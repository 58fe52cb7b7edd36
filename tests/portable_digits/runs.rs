//! The runs whose digits are compared: one for each family of methods and each kind of model.

use stiff::averaging::Averaged;
use stiff::exponential::{Adams, Exprb43, Fitted};
use stiff::prelude::*;
use stiff::{ArcLength, RungeKutta, Tableau, Wrt};

sp_system! {
    /// Elementary functions of the state, of time, of parameters alone and in initial values.
    struct Forced {
        epsilon eps = 0.05;
        param a = 0.7;
        slow y = sin(a) + exp(-a) * a^1.3;
        fast z = tanh(a) + ln(1 + a);
        der(y) = sin(a) * sin(3*t) - exp(-a) * tanh(z) + ln(1 + y^2) * ln(1 + a) - a^0.3 * y;
        eps * der(z) = tanh(a) * (1 + y^2)^0.7 - z - exp(z/4);
    }
}

sp_system! {
    /// Three coupled oscillators. Matrix products have tuned kernels from six rows on.
    struct Ring {
        epsilon eps = 0.01;
        param a = 0.7;
        fast q1 = sin(a), p1 = 0.2, q2 = exp(-a), p2 = 0.1, q3 = ln(1 + a), p3 = 0.3;
        der(q1) = p1/eps + tanh(a) * q2;
        der(p1) = -q1/eps - sin(p3);
        der(q2) = p2/eps + a^1.3 * q3;
        der(p2) = -q2/eps - tanh(p1);
        der(q3) = p3/eps - exp(-a) * q1;
        der(p3) = -q3/eps - ln(1 + p2^2);
    }
}

/// A platform's function differs between processors for only a few arguments in a thousand. What is
/// evaluated once in a run is therefore tried for this many values of the parameter.
const PARAMETER_VALUES: u32 = 4000;

/// The name, the bits of the last value, and a checksum that changes with any one of the values.
fn line<'a, S: State<Real = f64> + 'a>(
    name: &str,
    states: impl IntoIterator<Item = &'a S>,
) -> String {
    let values: Vec<f64> = states.into_iter().flat_map(|state| state.as_slice()).copied().collect();
    assert!(values.iter().all(|value| value.is_finite()), "{name}: {values:?}");
    let mix =
        |sum: u64, value: &f64| sum.rotate_left(7).wrapping_mul(31).wrapping_add(value.to_bits());
    let (last, checksum) = (values.last().unwrap().to_bits(), values.iter().fold(0, mix));
    format!("{name}: last {last:016x}, checksum {checksum:016x}")
}

fn solve<M: Model<State: State<Real = f64>>>(
    name: &str,
    solver: Solver<impl Method>,
    model: &M,
) -> String {
    let solution = solver.solve(model, model.initial_state(), 0.0..1.0);
    let solution = solution.unwrap_or_else(|failure| panic!("{name}: {failure}"));
    line(name, solution.states().iter().chain([&solution.at(0.37).unwrap()]))
}

/// One line for each run.
pub fn digits(portable: bool) -> Vec<String> {
    let solver = Solver::new().portable(portable);
    let (forced, ring) = (Forced::default(), Ring::default());
    let start = forced.initial_state();
    let implicit = |tableau| solver.method(RungeKutta::new(tableau));

    let models: Vec<Forced> = (1..=PARAMETER_VALUES)
        .map(|k| Forced { a: 2.0 * f64::from(k) / f64::from(PARAMETER_VALUES), ..forced })
        .collect();
    let starts: Vec<_> = models.iter().map(Model::initial_state).collect();
    let one_step = solver.method(Tsit5).fixed_step_size(0.05);
    let stepped: Vec<_> = (models.iter().zip(&starts))
        .map(|(model, &start)| one_step.solve_end(model, start, 0.0..0.05).unwrap())
        .collect();

    let batch = solver.solve_batch(&models[..9], &starts[..9], 0.0..1.0);
    let batch: Vec<_> = batch.into_iter().map(Result::unwrap).collect();
    let wrt = [Wrt::ParameterAndStart("a"), Wrt::Parameter("eps")];
    let sensitivities = solver.solve_sensitivities(&forced, start, 0.0..1.0, &wrt).unwrap();
    let curve = solver.method(Tsit5).trace(&ArcLength::new(&forced), start, 0.0..1.0).unwrap();
    let averaged = Averaged::new(&ring).unwrap().order(2).inner_steps(8);

    vec![
        line("initial values", &starts),
        line("expressions in parameters", &stepped),
        solve("Radau", solver, &forced),
        solve("Rodas5P", solver.method(Rodas5P), &forced),
        solve("Bdf", solver.method(Bdf), &forced),
        solve("Seulex", solver.method(Seulex), &forced),
        solve("Tsit5", solver.method(Tsit5), &forced),
        solve("RungeKutta, Gauss", implicit(Tableau::gauss(3).unwrap()), &forced),
        solve("RungeKutta, Radau IIA", implicit(Tableau::radau_iia(7).unwrap()), &forced),
        solve("Fitted", solver.method(Fitted::new()), &forced),
        solve("Adams", solver.method(Adams::implicit(3)).rtol(1e-3).atol(1e-3), &ring),
        solve("Exprb43", solver.method(Exprb43).rtol(1e-3).atol(1e-3), &ring),
        line("batch", &batch),
        line("sensitivities", &sensitivities.last()),
        solve("reduced", solver.method(Tsit5), &forced.reduced().order(1)),
        solve("averaged", solver.method(Tsit5), &averaged),
        line("arc length", curve.states()),
    ]
}
