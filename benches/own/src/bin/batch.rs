//! A batch of unlike systems against loops over `solve_end`, at equal error, and on two threads.

use own::least_times;
use std::hint::black_box;
use stiff::prelude::*;
use stiff_problems::{Benchmark, Hires, Orego, Pollu, Rober, Vdpol};

const SYSTEMS: usize = 4096;
/// Tolerances are chosen on every so many of the systems.
const SAMPLE_STRIDE: usize = 32;
const ROUNDS: usize = 7;
/// Both cores must be undisturbed at once, which takes more tries.
const ROUNDS_FOR_THREADS: usize = 100;

struct Sweep<M: Model> {
    models: Vec<M>,
    starts: Vec<M::State>,
    sample: Vec<M>,
    references: Vec<M::State>,
}

impl<M: Model<State: State<Real = f64>> + Benchmark + Default + Sync> Sweep<M> {
    /// `vary` gets two numbers between -1 and 1, spread evenly and in no order.
    fn new(vary: fn(&mut M, f64, f64)) -> Self {
        let model = |index: usize| {
            let (mut model, spread) =
                (M::default(), |step: f64| 2.0 * (index as f64 * step).fract() - 1.0);
            vary(&mut model, spread(0.754_877_666), spread(0.569_840_291));
            model
        };
        let models: Vec<M> = (0..SYSTEMS).map(model).collect();
        let sample: Vec<M> = models.iter().step_by(SAMPLE_STRIDE).cloned().collect();
        let starts = models.iter().map(Model::initial_state).collect();
        let mut sweep = Self { models, starts, sample, references: Vec::new() };
        sweep.references = sweep.run(Radau, 1e-12, false, &sweep.sample);
        sweep
    }

    fn solver<K: Method>(method: K, rtol: f64) -> Solver<K> {
        Solver::new().method(method).rtol(rtol).atol(rtol * M::CASE.atol_over_rtol)
    }

    fn run(&self, method: impl Method, rtol: f64, is_batch: bool, models: &[M]) -> Vec<M::State> {
        let (solver, starts) = (Self::solver(method, rtol), &self.starts[..models.len()]);
        let ends = if is_batch {
            solver.solve_batch(black_box(models), starts, M::CASE.span)
        } else {
            models
                .iter()
                .zip(starts)
                .map(|(model, &start)| solver.solve_end(black_box(model), start, M::CASE.span))
                .collect()
        };
        ends.into_iter().map(|end| end.unwrap_or_else(|failure| failure.into_partial())).collect()
    }

    /// The loosest tolerance at which nine tenths of the systems reach `target`.
    fn tolerance(&self, method: impl Method, is_batch: bool, target: f64) -> f64 {
        let reaches = |&rtol: &f64| {
            let is_good = |(end, reference): &(M::State, &M::State)| {
                let mut pairs = end.as_slice().iter().zip(reference.as_slice());
                pairs.all(|(value, exact)| {
                    (value - exact).abs() <= target * (exact.abs() + M::CASE.atol_over_rtol)
                })
            };
            let ends = self.run(method.clone(), rtol, is_batch, &self.sample);
            10 * ends.into_iter().zip(&self.references).filter(is_good).count()
                >= 9 * self.sample.len()
        };
        (0..40).map(|k| 10f64.powf(-2.0 - f64::from(k) / 4.0)).find(reaches).unwrap_or(1e-12)
    }

    fn task<'a>(
        &'a self,
        method: impl Method + 'a,
        is_batch: bool,
        target: f64,
    ) -> impl FnMut() + 'a {
        let rtol = self.tolerance(method.clone(), is_batch, target);
        move || drop(black_box(self.run(method.clone(), rtol, is_batch, &self.models)))
    }

    /// Prints a row for each target, and gives its ratios.
    fn report(&self) -> [[f64; 6]; 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().expect("two threads");
        [1e-4, 1e-6].map(|target| {
            let solver = Self::solver(Radau, self.tolerance(Radau, true, target));
            let on_two = &mut || pool.install(|| drop(black_box(solver.par_solve_batch(&self.models, &self.starts, M::CASE.span))));
            let times = least_times(ROUNDS, [
                &mut self.task(Radau, false, target),
                &mut self.task(Rodas5P, false, target),
                &mut self.task(Radau, true, target),
                &mut self.task(Rodas5P, true, target),
                ]);
            let half = |first: usize| {
                let part = first..first + SYSTEMS / 2;
                drop(black_box(solver.solve_batch(&self.models[part.clone()], &self.starts[part], M::CASE.span)));
            };
            let in_halves = &mut || pool.install(|| rayon::join(|| half(0), || half(SYSTEMS / 2)).0);
            let [one_thread, two_threads, halves] = least_times(ROUNDS_FOR_THREADS, [&mut self.task(Radau, true, target), on_two, in_halves]);
            let [radau, rodas, radau_batch, rodas_batch] = times.map(|time| 1e6 * time / SYSTEMS as f64);
            let ratios = [rodas / radau_batch, radau.min(rodas) / radau_batch, rodas / rodas_batch, radau.min(rodas) / rodas_batch, one_thread / two_threads, one_thread / halves];
            print!("| {} | {target:.0e} | {radau:.1} | {rodas:.1} | {radau_batch:.1} | {rodas_batch:.1} |", M::CASE.name);
            println!("{}", ratios.map(|ratio| format!(" {ratio:.2} |")).concat());
            ratios
        })
    }
}

fn main() {
    println!(
        "| model | error | Radau loop | Rodas5P loop | Radau batch | Rodas5P batch | Rodas5P loop / Radau batch | best loop / Radau batch | Rodas5P loop / Rodas5P batch | best loop / Rodas5P batch | one thread / two | one thread / halves |"
    );
    println!("{}|", "| --- ".repeat(12));
    let ratios = [
        Sweep::<Vdpol>::new(|model, a, _| model.eps *= 10f64.powf(a)).report(),
        Sweep::<Rober>::new(|model, a, b| {
            (model.k1, model.k3) = (model.k1 * 3f64.powf(a), model.k3 * 3f64.powf(b))
        })
        .report(),
        Sweep::<Orego>::new(|model, a, b| {
            (model.s, model.w) = (model.s * 1.2f64.powf(a), model.w * 1.2f64.powf(b))
        })
        .report(),
        Sweep::<Hires>::new(|model, a, b| {
            (model.k1, model.k_bind) = (model.k1 * 2f64.powf(a), model.k_bind * 2f64.powf(b))
        })
        .report(),
        Sweep::<Pollu>::new(|model, a, b| {
            (model.k0, model.k1) = (model.k0 * 2f64.powf(a), model.k1 * 2f64.powf(b))
        })
        .report(),
    ]
    .concat();
    let mean = |column: usize| {
        (ratios.iter().map(|row| row[column].ln()).sum::<f64>() / ratios.len() as f64).exp()
    };
    println!(
        "| geometric mean | | | | | |{}",
        [0, 1, 2, 3, 4, 5].map(|column| format!(" {:.2} |", mean(column))).concat()
    );
}
