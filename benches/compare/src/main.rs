//! Times `stiff` against its peers at equal achieved error.

mod build;
mod build_time;
mod cache;
mod gradients;
mod group;
mod hosts;
mod measure;
mod options;
mod paths;
mod report;
mod series;
mod subjects;
mod worker;
mod workload;

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;

use build::{Contender, OURS, RELEASE, Release};
use cache::Cache;
use measure::Effort;
use options::{Options, Task};
use subjects::{Built, Python, Subject};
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
    if wants(Some(Task::Gradients)) && (options.files.is_some() || options.task != Some(Task::All))
    {
        publish("derivative-speed.md", gradients::compare(options.files.as_deref())?)?;
    }
    if wants(Some(Task::Hosts)) {
        publish("host-speed.md", hosts::compare(options.files.as_deref())?)?;
    }
    if wants(Some(Task::BuildTime)) {
        publish("build-time.md", build_time::compare()?)?;
    }
    Ok(())
}

fn compare_batches() -> Result<String> {
    eprintln!("timing batches");
    let table = build::run_own(&["--package", "own", "--bin", "batch"])?;
    let kinds = build::run_own(&["--package", "own", "--bin", "batch_kinds"])?;
    Ok(format!(
        include_str!("report/batches.md"),
        setting = report::setting(),
        table = table,
        kinds = kinds
    ))
}

fn compare_solvers(options: &Options) -> Result<String> {
    let mut subjects = Subject::all(options.files.as_deref())?;
    let workloads = Workload::select(&options.problems, &subjects)?;
    subjects.retain(|subject| workloads.iter().any(|workload| workload.name == subject.name));
    let effort = if options.quick { Effort::QUICK } else { Effort::FULL };
    let release = options.against.as_deref().map(Release::find).transpose()?;
    ensure!(release.is_none() || options.wants_any_of(OURS), "--against needs {OURS} in --solvers");
    let mut cache = Cache::load()?;

    let (mut workers, mut skipped) = (Vec::new(), Vec::new());
    let has_shared = workloads.len() > subjects.len();
    for contender in build::CONTENDERS.iter().filter(|_| has_shared) {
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
        workers.push(Worker::start(RELEASE, &mut Command::new(release.build()?))?);
    }
    let builds = start_subjects(&subjects, release.as_ref(), options, &mut workers)?;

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
        page += &report::kpp::section(&release.name, &workloads, &released, &series);
    }
    page += &report::builds(&builds);
    Ok(page)
}

fn start(contender: &Contender) -> Result<Worker> {
    eprintln!("building {}", contender.name);
    Worker::start(contender.name, &mut Command::new(contender.build()?))
}

/// Adds the workers of the `subjects`, and gives what our builds took.
fn start_subjects(
    subjects: &[Subject],
    release: Option<&Release>,
    options: &Options,
    workers: &mut Vec<Worker>,
) -> Result<Vec<(&'static str, Built)>> {
    let python = options.files.as_ref().map(|_| Python::install()).transpose()?;
    let mut builds = Vec::new();
    for subject in subjects {
        eprintln!("building {}", subject.name);
        let built = subject.build((paths::repository(), OURS), python.as_ref())?;
        workers.push(Worker::start(OURS, &mut Command::new(&built.program))?);
        builds.push((subject.name, built));
        if let Some(release) = release.filter(|_| subject.needs_release()) {
            let built = subject.build((&release.source(), RELEASE), python.as_ref())?;
            workers.push(Worker::start(RELEASE, &mut Command::new(built.program))?);
        }
        let peer = python.as_ref().and_then(|python| python.peer(subject));
        if let Some((name, mut command)) =
            peer.filter(|peer| options.wants_any_of(peer.0) && !options.cached)
        {
            workers.push(Worker::start(name, &mut command)?);
        }
    }
    Ok(builds)
}
