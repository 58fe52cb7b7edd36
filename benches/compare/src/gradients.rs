//! What sensitivities and gradients cost, in plain solves and against AMICI.

use std::process::Command;

use anyhow::{Context, Result, bail};
use protocol::{Reply, Request};

use crate::build::OURS;
use crate::paths;
use crate::report::{Table, setting};
use crate::subjects::{Python, Subject};
use crate::worker::Worker;

const MODELS: [&str; 4] = ["Boehm", "Bachmann", "Smith", "Lang"];
/// The offers of our program, in its order.
const SOLVE: usize = 0;
const SENSITIVITIES: usize = 1;
const SOLVE_AT: usize = 2;
const GRADIENT: usize = 3;
const RTOL: f64 = 1e-6;
const TARGETS: [f64; 2] = [1e-3, 1e-6];
/// A sweep goes down by half a decade to this tolerance, which gives the reference.
const TIGHTEST: f64 = 1e-11;
/// Each run is timed in so many rounds of about this length, or in fewer if it takes longer than all of them.
const ROUNDS: usize = 40;
const BATCH_SECONDS: f64 = 0.01;
const MOST_SECONDS: f64 = 4.0;

/// One call at one tolerance, and the least time that it has taken.
#[derive(Clone, Copy)]
struct Run {
    worker: usize,
    offer: usize,
    rtol: f64,
    seconds: f64,
}

impl Run {
    fn first(
        workers: &mut [Worker],
        worker: usize,
        offer: usize,
        rtol: f64,
    ) -> Result<Option<(Self, Vec<f64>)>> {
        let request = Request { offer, rtol, repeats: 1, with_state: true };
        // A worker may spend its first call on finding its settings.
        if let Reply::Failed(_) = workers[worker].ask(&request)? {
            return Ok(None);
        }
        Ok(match workers[worker].ask(&request)? {
            Reply::Solved { seconds, state } => {
                Some((Self { worker, offer, rtol, seconds }, state))
            }
            Reply::Failed(_) => None,
        })
    }
}

/// The runs of one offer that succeed, from the loosest on, with their gradients.
fn sweep(workers: &mut [Worker], worker: usize, offer: usize) -> Result<Vec<(Run, Vec<f64>)>> {
    let tolerances =
        (4..).map(|k| 10_f64.powf(-0.5 * f64::from(k))).take_while(|&rtol| rtol > 0.9 * TIGHTEST);
    tolerances.filter_map(|rtol| Run::first(workers, worker, offer, rtol).transpose()).collect()
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |all, one| if one.is_nan() { f64::INFINITY } else { all.max(one.abs()) })
}

/// The fastest run of any sweep that reaches the `target`, as all tighter ones do.
fn fastest(sweeps: &[Vec<(Run, Vec<f64>)>], reference: &[f64], target: f64) -> Option<Run> {
    let allowed = target * largest(reference.iter().copied());
    let reaches = |own: &&(Run, Vec<f64>)| {
        largest(own.1.iter().zip(reference).map(|(a, b)| a - b)) <= allowed
    };
    // The last run of a sweep may be the reference itself.
    let runs = sweeps.iter().flat_map(|sweep| sweep.iter().rev().take_while(reaches).skip(1));
    runs.map(|own| own.0).min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

/// Times the runs in turns.
fn time(workers: &mut [Worker], runs: &mut [Option<Run>]) -> Result<()> {
    for round in 0..ROUNDS {
        for run in runs.iter_mut().flatten().filter(|run| round as f64 * run.seconds < MOST_SECONDS)
        {
            let repeats = (BATCH_SECONDS / run.seconds).ceil() as u32;
            match workers[run.worker].ask(&Request {
                offer: run.offer,
                rtol: run.rtol,
                repeats,
                with_state: false,
            })? {
                Reply::Solved { seconds, .. } => run.seconds = run.seconds.min(seconds),
                Reply::Failed(reason) => bail!("a run failed the second time: {reason}"),
            }
        }
    }
    Ok(())
}

pub fn compare(folder: Option<&std::path::Path>) -> Result<String> {
    let subjects = Subject::all(Some(folder.context("gradients need --files")?))?;
    let python = Python::install()?;
    let mut own = Table::new([
        "model",
        "parameters",
        "`solve`, ms",
        "sensitivities / `solve`",
        "`solve_at`, ms",
        "gradient / `solve_at`",
        "build, s",
    ]);
    let mut peer = Table::new(["model", "stiff", "AMICI", "its method", "AMICI / stiff"]);
    for subject in
        subjects.into_iter().filter(|own| MODELS.contains(&own.name)).map(Subject::with_gradient)
    {
        eprintln!("building {} with derivatives", subject.name);
        let built = subject.build((paths::repository(), "gradients"), None)?;
        let workers = &mut [
            Worker::start(OURS, &mut Command::new(built.program))?,
            Worker::start("AMICI", &mut python.amici(&subject))?,
        ];
        eprintln!("timing {}", subject.name);
        let mut runs = Vec::new();
        for offer in [SOLVE, SENSITIVITIES, SOLVE_AT, GRADIENT] {
            runs.push(Some(Run::first(workers, 0, offer, RTOL)?.context("our run failed")?.0));
        }
        let (methods, mut parameters) = (workers[1].methods(subject.name), 0);
        for (worker, offers) in
            [(0, vec![GRADIENT]), (1, methods.iter().map(|own| own.0).collect())]
        {
            let sweeps = offers
                .into_iter()
                .map(|offer| sweep(workers, worker, offer))
                .collect::<Result<Vec<_>>>()?;
            let ends = sweeps.iter().rev().filter_map(|sweep| sweep.last());
            let tightest = ends.min_by(|a, b| a.0.rtol.total_cmp(&b.0.rtol));
            let reference = tightest.map_or(&[][..], |own| &own.1);
            eprintln!(
                "  {}: the largest entry is {:.9e}",
                workers[worker].name,
                largest(reference.iter().copied())
            );
            parameters = if worker == 0 { reference.len() } else { parameters };
            runs.extend(TARGETS.map(|target| fastest(&sweeps, reference, target)));
        }
        time(workers, &mut runs)?;

        let milliseconds = |at: usize| runs[at].map(|run| 1e3 * run.seconds);
        let time = |at| {
            milliseconds(at).map_or("-".to_owned(), |own| {
                format!("{own:.*}", (2.0 - own.log10().floor()).max(0.0) as usize)
            })
        };
        let ratio = |a, b| {
            milliseconds(a)
                .zip(milliseconds(b))
                .map_or("-".to_owned(), |(a, b)| format!("{:.1}", a / b))
        };
        let name = || subject.name.to_owned();
        own.row([
            name(),
            parameters.to_string(),
            time(SOLVE),
            ratio(SENSITIVITIES, SOLVE),
            time(SOLVE_AT),
            ratio(GRADIENT, SOLVE_AT),
            format!("{:.0}", built.seconds),
        ]);
        let each = |cell: &dyn Fn(usize, usize) -> String| {
            Vec::from_iter((4..4 + TARGETS.len()).map(|at| cell(at, at + TARGETS.len())))
                .join(" / ")
        };
        let method =
            |at: usize| runs[at].map_or("-".to_owned(), |run| methods[run.offer].1.clone());
        peer.row([
            name(),
            each(&|ours, _| time(ours)),
            each(&|_, theirs| time(theirs)),
            each(&|_, theirs| method(theirs)),
            each(&|ours, theirs| ratio(theirs, ours)),
        ]);
    }
    Ok(format!(include_str!("report/gradients.md"), setting = setting(), own = own, peer = peer))
}
