//! Times `stiff` against its peers at equal achieved error.

mod build;
mod build_time;
mod cache;
mod measure;
mod options;
mod paths;
mod report;
mod series;
mod worker;
mod workload;

use std::fs;

use anyhow::{Result, ensure};
use clap::Parser;

use build::{Contender, OURS, RELEASE, Release};
use cache::Cache;
use measure::Effort;
use options::{Options, Task};
use worker::Worker;
use workload::Workload;

fn main() -> Result<()> {
    let options = Options::parse();
    let wants = |task| options.task == task || options.task == Some(Task::All);
    let publish = |file: &str, page: String| {
        println!("{page}");
        if options.write { fs::write(paths::docs().join(file), page) } else { Ok(()) }
    };
    if wants(None) {
        publish("benchmarks.md", compare_solvers(&options)?)?;
    }
    if wants(Some(Task::Batches)) {
        publish("batch-speed.md", compare_batches()?)?;
    }
    if wants(Some(Task::BuildTime)) {
        publish("build-time.md", build_time::compare()?)?;
    }
    Ok(())
}

fn compare_batches() -> Result<String> {
    eprintln!("timing batches");
    let table = build::run_own(&["--package", "own", "--bin", "batch"])?;
    Ok(format!(include_str!("report/batches.md"), setting = report::setting(), table = table))
}

fn compare_solvers(options: &Options) -> Result<String> {
    let workloads = Workload::select(&options.problems)?;
    let effort = if options.quick { Effort::QUICK } else { Effort::FULL };
    let release = options.against.as_deref().map(Release::find).transpose()?;
    ensure!(release.is_none() || options.wants_any_of(OURS), "--against needs {OURS} in --solvers");
    let mut cache = Cache::load()?;

    let (mut workers, mut skipped) = (Vec::new(), Vec::new());
    for contender in build::CONTENDERS {
        if options.wants_any_of(contender.name) && (contender.is_ours() || !options.cached) {
            match start(contender) {
                Ok(worker) => workers.push(worker),
                Err(error) => {
                    eprintln!("skipping {}: {error:#}", contender.name);
                    skipped.push(contender.name);
                }
            }
        }
    }

    if let Some(release) = &release {
        eprintln!("building {OURS} {}", release.name);
        workers.push(Worker::start(RELEASE, &release.build()?)?);
    }

    let measured = measure::run(&mut workers, &workloads, options, &effort, &mut cache)?;
    // The release is no peer, so the cache, the plots and the other tables never see it.
    let (released, mut series): (Vec<_>, Vec<_>) =
        measured.into_iter().partition(|series| series.solver == RELEASE);
    workers.retain(|worker| worker.name != RELEASE);
    ensure!(!series.is_empty(), "no solver ran; see the messages above, and check --solvers");
    if options.cached {
        let peers = cache.peers(&workloads, options);
        ensure!(
            !peers.is_empty(),
            "no peer times are cached for these problems; run once without --cached"
        );
        series.extend(peers);
    } else {
        cache.store(&series, options.quick)?;
    }

    if options.write {
        report::plot::write_all(&workloads, &series)?;
    }
    let mut page = report::page(&workloads, &series, &workers, &skipped, options, &effort);
    if let Some(release) = release {
        page += &report::release::section(&release.name, &workloads, &released, &series);
    }
    Ok(page)
}

fn start(contender: &Contender) -> Result<Worker> {
    eprintln!("building {}", contender.name);
    Worker::start(contender.name, &contender.build()?)
}
