//! Fitting 32 constants to noisy data, with sensitivities and `rmpfit`'s Levenberg-Marquardt.
//!
//! The data fix only the ratio of the receptor's two rates, and the fit's standard errors show it.

use rmpfit::{MPError, MPFitter, MPPar, MPResult, MPSide};
use stiff::prelude::*;
use stiff::{Plot, Wrt};

const TIERS: usize = 10;

sp_system! {
    /// A made-up cascade of kinases, behind a receptor whose ligand is washed out at t = 10.
    pub struct Cascade {
        const N = 10;
        param bind = 2e3, release = 1e3;
        param on[N] = [2.0, 1.5, 2.5, 1.2, 3.0, 1.8, 2.2, 1.4, 2.8, 1.6];
        param off[N] = [0.6, 0.4, 0.7, 0.3, 0.8, 0.5, 0.6, 0.35, 0.9, 0.45];
        param half[N] = [0.3, 0.5, 0.4, 0.2, 0.6, 0.3, 0.5, 0.25, 0.7, 0.4];
        state bound, active[N];

        let ligand = if t < 10 { 1 } else { 0 };
        der(bound) = bind*ligand*(1 - bound) - release*bound;
        der(active[0]) = on[0]*bound*(1 - active[0]) - off[0]*active[0]/(half[0] + active[0]);
        for i in 1..N {
            der(active[i]) = on[i]*active[i - 1]*(1 - active[i]) - off[i]*active[i]/(half[i] + active[i]);
        }
    }
}

const UNKNOWNS: usize = 2 + 3 * TIERS;
const OBSERVED: usize = 1 + TIERS;
const END: f64 = 50.0;
const NOISE: f64 = 0.02;
/// The standard deviation of a logarithm about its guess. It holds what the data leave free.
const PRIOR: f64 = 3.0;
/// A constant counts as identified if its logarithm has a smaller standard error.
const IDENTIFIED: f64 = 0.3;
const SOLVER: Solver = Solver::new();
static EXACT_DERIVATIVES: [MPPar; UNKNOWNS] =
    [const { MPPar { side: MPSide::User, ..MPPar::new() } }; UNKNOWNS];

/// The unknowns are the logarithms of the constants, in the order of [`names`].
fn model_from(logarithms: &[f64]) -> Cascade {
    let value = |at: usize| logarithms[at].exp();
    let [on, off, half] = [0, 1, 2].map(|k| std::array::from_fn(|i| value(2 + k * TIERS + i)));
    Cascade { bind: value(0), release: value(1), on, off, half }
}

fn names() -> Vec<String> {
    let tiers = |name| (0..TIERS).map(move |i| format!("{name}[{i}]"));
    let receptor = ["bind", "release"].map(String::from);
    receptor.into_iter().chain(["on", "off", "half"].into_iter().flat_map(tiers)).collect()
}

/// Every variable at each time in turn.
fn measure(model: &Cascade, times: &[f64]) -> Result<Vec<f64>, stiff::Error> {
    let states = SOLVER.solve_at(model, model.initial_state(), 0.0..END, times)?;
    Ok(states.iter().flat_map(State::as_slice).copied().collect())
}

struct Fit {
    times: Vec<f64>,
    data: Vec<f64>,
    guess: Vec<f64>,
    iterations: usize,
}

impl MPFitter for Fit {
    fn number_of_points(&self) -> usize {
        self.data.len() + UNKNOWNS
    }

    fn parameters(&self) -> &[MPPar] {
        &EXACT_DERIVATIVES
    }

    fn eval(&mut self, logarithms: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let computed = measure(&model_from(logarithms), &self.times).map_err(|_| MPError::Eval)?;
        let misfits = computed.iter().zip(&self.data).map(|(a, b)| (a - b) / NOISE);
        let priors = logarithms.iter().zip(&self.guess).map(|(a, b)| (a - b) / PRIOR);
        residuals.iter_mut().zip(misfits.chain(priors)).for_each(|(slot, value)| *slot = value);
        Ok(())
    }

    fn jacobian(
        &mut self,
        logarithms: &[f64],
        residuals: &mut [f64],
        columns: &mut [Option<Vec<f64>>],
    ) -> MPResult<()> {
        let (model, names) = (model_from(logarithms), names());
        let wrt = Vec::from_iter(names.iter().map(|name| Wrt::Parameter(name)));
        let run = SOLVER
            .solve_sensitivities(&model, model.initial_state(), 0.0..END, &wrt)
            .map_err(|_| MPError::Eval)?;
        let slopes: Result<Vec<_>, _> = self.times.iter().map(|&t| run.at(t)).collect();
        let slopes = slopes.map_err(|_| MPError::Eval)?;
        for (k, column) in columns.iter_mut().flatten().enumerate() {
            let misfits = slopes.iter().flat_map(|at_time| at_time[k].as_slice());
            let misfits = misfits.map(|slope| logarithms[k].exp() * slope / NOISE);
            let priors = (0..UNKNOWNS).map(|row| if row == k { 1.0 / PRIOR } else { 0.0 });
            column.iter_mut().zip(misfits.chain(priors)).for_each(|(slot, value)| *slot = value);
        }
        self.eval(logarithms, residuals)?;

        self.iterations += 1;
        let squares: f64 = residuals.iter().map(|own| own * own).sum();
        let mean = squares / self.data.len() as f64;
        println!("iteration {:2}: chi-square per point {mean:.4}", self.iterations);
        Ok(())
    }
}

/// A standard normal number, by the Box-Muller transform.
fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

fn draw(fit: &Fit, model: &Cascade) -> Result<Plot, stiff::Error> {
    let (mut plot, fitted) = (Plot::new("t", "active fraction"), measure(model, &fit.times)?);
    for tier in [0, 4, 9] {
        let [data, fitted] = [&fit.data, &fitted].map(|values| {
            fit.times.iter().copied().zip(values.chunks(OBSERVED).map(move |state| state[1 + tier]))
        });
        plot = plot
            .dots(&format!("tier {tier}, data"), data)
            .curve(&format!("tier {tier}, fit"), fitted);
    }
    Ok(plot)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (truth, mut random) = (Cascade::default(), fastrand::Rng::with_seed(1));
    let values = [&[truth.bind, truth.release][..], &truth.on, &truth.off, &truth.half].concat();
    let times = Vec::from_iter((0..200).map(|k| END * (f64::from(k) + 0.5) / 200.0));
    let mut data = measure(&truth, &times)?;
    data.iter_mut().for_each(|value| *value += NOISE * normal(&mut random));

    // The guess knows the orders of magnitude only, and takes all tiers to be alike.
    let guess = [&[500.0, 500.0][..], &[1.0; TIERS], &[0.3; TIERS], &[0.5; TIERS]].concat();
    let mut logarithms = Vec::from_iter(guess.into_iter().map(f64::ln));
    let mut fit = Fit { times, data, guess: logarithms.clone(), iterations: 0 };
    let status = fit.mpfit(&mut logarithms).map_err(|error| error.to_string())?;

    println!("\nconstant      truth     fitted   standard error");
    for (k, name) in names().iter().enumerate() {
        let (fitted, error) = (logarithms[k].exp(), status.xerror[k]);
        let verdict = if error < IDENTIFIED {
            format!("{:.1}%", 100.0 * error)
        } else {
            "not identified".into()
        };
        println!("{name:8} {:10.3} {fitted:10.3}   {verdict}", values[k]);
    }
    let model = model_from(&logarithms);
    println!(
        "bind / release {:.3} {:10.3}",
        truth.bind / truth.release,
        model.bind / model.release
    );
    draw(&fit, &model)?.save("fit.svg")?;
    println!("wrote fit.svg");
    Ok(())
}
