//! Finds each run's error once, then spends the repeats on the runs that decide a time.

use anyhow::{Context, Result};
use protocol::{Reply, Request, along};

use crate::build::{OURS, RELEASE};
use crate::cache::Cache;
use crate::group::Reference;
use crate::options::Options;
use crate::series::{Run, Series};
use crate::worker::Worker;
use crate::workload::{Group, Workload};

/// Long enough to warm the caches and dwarf the clock, short enough that some batches go undisturbed.
const BATCH_SECONDS: f64 = 2e-3;

/// A sweep of long runs ends at an error of this fraction of its last target.
const WELL_PAST: f64 = 0.3;

pub const REFERENCE_RTOL: f64 = 1e-11;

pub struct Effort {
    pub rounds: u32,
    /// A sweep ends after a run that takes longer than this for each system.
    pub longest_solve: f64,
    /// Slow runs sit out rounds, to take about this long in all.
    seconds_per_run: f64,
}

impl Effort {
    pub const FULL: Self = Self { rounds: 40, longest_solve: 0.25, seconds_per_run: 0.6 };
    pub const QUICK: Self = Self { rounds: 5, longest_solve: 0.05, seconds_per_run: 0.03 };
}

/// A series, and where to ask for more of it.
struct Entry {
    worker: usize,
    offer: usize,
    group: Group,
    series: Series,
}

pub fn run(
    workers: &mut [Worker],
    workloads: &[Workload],
    options: &Options,
    effort: &Effort,
    cache: &mut Cache,
) -> Result<Vec<Series>> {
    let mut entries = Vec::new();
    for workload in workloads {
        eprintln!("sweeping {}", workload.name);
        let shared = match workload.group.reference() {
            Reference::Peer => Some(reference(workers, workload, cache)?),
            _ => None,
        };
        for (index, worker) in workers.iter_mut().enumerate() {
            let mut methods = worker.methods(workload.name);
            methods.retain(|own| own.1 != along::REFERENCE && options.wants(worker.name, &own.1));
            let own = match workload.group.reference() {
                Reference::Own(rtol) => own_reference(worker, &methods, rtol)?,
                _ => None,
            };
            for (offer, method) in methods {
                let reference = shared.or(own.as_deref());
                if reference.is_some() || workload.group.reference() == Reference::Published {
                    let series = sweep(worker, offer, method, workload, reference, effort)?;
                    entries.push(Entry { worker: index, offer, group: workload.group, series });
                }
            }
        }
    }

    eprintln!("timing, {} rounds", effort.rounds);
    // A round visits every solver, so that a slow spell of the machine falls on all alike.
    for round in 0..effort.rounds {
        for entry in &mut entries {
            repeat(&mut workers[entry.worker], entry, round, effort)?;
        }
    }
    Ok(entries.into_iter().map(|entry| entry.series).collect())
}

/// The result of the first of a worker's `methods` that gets through at `rtol`.
fn own_reference(
    worker: &mut Worker,
    methods: &[(usize, String)],
    rtol: f64,
) -> Result<Option<Vec<f64>>> {
    for &(offer, _) in methods {
        if let Reply::Solved { state, .. } =
            worker.ask(&Request { offer, rtol, repeats: 1, with_state: true })?
        {
            return Ok(Some(state));
        }
    }
    Ok(None)
}

/// Nobody has published the cells' end states. A peer computes them; we do only if none can.
fn reference<'a>(
    workers: &mut [Worker],
    workload: &Workload,
    cache: &'a mut Cache,
) -> Result<&'a [f64]> {
    let is_cached = cache.references.contains_key(workload.name);
    let (ours, peers): (Vec<_>, Vec<_>) = workers
        .iter_mut()
        .filter(|worker| worker.name != RELEASE)
        .partition(|worker| worker.name == OURS);
    for worker in peers.into_iter().chain(ours.into_iter().filter(|_| !is_cached)) {
        let Some(&(offer, _)) = worker.methods(workload.name).first() else {
            continue;
        };
        let request = Request { offer, rtol: REFERENCE_RTOL, repeats: 1, with_state: true };
        if let Reply::Solved { state, .. } = worker.ask(&request)? {
            cache.references.insert(workload.name.to_owned(), state);
            break;
        }
    }
    let reference = cache.references.get(workload.name).map(Vec::as_slice);
    reference.with_context(|| format!("no solver gave a reference for {}", workload.name))
}

fn sweep(
    worker: &mut Worker,
    offer: usize,
    method: String,
    workload: &Workload,
    reference: Option<&[f64]>,
    effort: &Effort,
) -> Result<Series> {
    let mut series = Series {
        solver: worker.name.to_owned(),
        method,
        workload: workload.name.to_owned(),
        ..Series::default()
    };
    for rtol in workload.group.tolerances() {
        match worker.ask(&Request { offer, rtol, repeats: 1, with_state: true })? {
            Reply::Solved { seconds, state } => {
                // The cache's JSON has no infinity.
                let error = workload.error(&state, reference).min(f64::MAX);
                series.runs.push(Run { rtol, error, seconds });
                let is_long = seconds > effort.longest_solve * workload.group.systems() as f64;
                // Where every run is long, the sweep goes on until it is well past the last target.
                let are_all_long =
                    workload.group == Group::Adder || workload.group.is_built_apart();
                let is_past =
                    workload.group.targets().iter().all(|target| error < WELL_PAST * target);
                if is_long && (is_past || !are_all_long) {
                    break;
                }
            }
            Reply::Failed(reason) => {
                eprintln!("  {} failed at rtol {rtol:.0e}: {reason}", series.label());
                series.failures.push(rtol);
            }
        }
    }
    Ok(series)
}

fn repeat(worker: &mut Worker, entry: &mut Entry, round: u32, effort: &Effort) -> Result<()> {
    for index in 0..entry.series.runs.len() {
        let Run { rtol, seconds, .. } = entry.series.runs[index];
        let decides =
            entry.group.targets().iter().any(|&target| entry.series.may_decide(index, target));
        // The other runs only draw the plots, for which a few batches will do.
        let share = if decides { 1.0 } else { 0.1 };
        let affordable = (effort.seconds_per_run / seconds).min(f64::from(effort.rounds));
        let batches = ((share * affordable) as u32).max(u32::from(decides));
        if (round * batches) % effort.rounds >= batches {
            continue;
        }
        let repeats = (BATCH_SECONDS / seconds).ceil() as u32;
        let request = Request { offer: entry.offer, rtol, repeats, with_state: false };
        if let Reply::Solved { seconds: again, .. } = worker.ask(&request)? {
            entry.series.runs[index].seconds = seconds.min(again);
        }
    }
    Ok(())
}
