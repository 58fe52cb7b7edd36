//! The page of results.

pub mod plot;
mod ratios;
pub mod release;
mod table;

use std::process::Command;
use std::{env, fs, thread};

use protocol::restart::{CELLS, RATE_SPREAD, START_SPREAD};

use crate::build::{NATIVE_FLAGS, run};
use crate::measure::{Effort, REFERENCE_RTOL};
use crate::options::Options;
use crate::series::Series;
use crate::worker::Worker;
use crate::workload::{Group, Workload};
use ratios::Comparison;
pub use table::Table;

pub fn page(
    workloads: &[Workload],
    series: &[Series],
    workers: &[Worker],
    skipped: &[&str],
    options: &Options,
    effort: &Effort,
) -> String {
    let mut parts = vec!["# Benchmarks\n".to_owned(), setting()];
    if options.cached {
        parts.push(
            "The peers' times are from earlier runs, so the ratios are only a guide.\n".into(),
        );
    }
    if !skipped.is_empty() {
        parts.push(format!("Not built, and so left out: {}.\n", skipped.join(", ")));
    }
    for group in Group::ALL {
        let workloads: Vec<_> =
            workloads.iter().filter(|workload| workload.group == group).collect();
        if !workloads.is_empty() {
            parts.extend(section(&Comparison { group, workloads, series }, options.write));
        }
    }
    parts.extend(failures(series));
    if options.write {
        parts.push(method(workers, effort));
    }
    parts.join("\n")
}

/// The command and the machine.
pub fn setting() -> String {
    let arguments: String =
        env::args()
            .skip(1)
            .map(|argument| {
                if argument.contains(' ') {
                    format!(" '{argument}'")
                } else {
                    format!(" {argument}")
                }
            })
            .collect();
    let separator = if arguments.is_empty() { "" } else { " --" };
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let line = info
            .lines()
            .filter_map(|line| line.split_once(':'))
            .find(|(key, _)| key.trim() == name);
        line.map(|(_, value)| value.trim())
    };
    let processor = match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => env::consts::ARCH.to_owned(),
    };
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let compiler = run(Command::new("rustc").arg("--version")).unwrap_or_default();
    format!(
        "```sh\ncargo run --release --manifest-path benches/Cargo.toml{separator}{arguments}\n```\n\n\
         Measured on {processor} with {threads} hardware threads, {}, {}.\n",
        env::consts::OS,
        compiler.trim()
    )
}

fn section(comparison: &Comparison, with_plots: bool) -> Vec<String> {
    let title = match comparison.group {
        Group::Small => "Small systems",
        Group::Large => "Banded systems",
        Group::Restart => "Restarts",
        Group::Implicit => "Constrained and implicit systems",
        Group::Switched => "Many switches",
        Group::Adder => "A circuit whose planned pivots fail",
    };
    let mut parts = vec![format!("## {title}\n")];
    if comparison.group == Group::Restart {
        parts.push(format!(
            "As in operator splitting, {CELLS} cells each advance over a short interval from a fresh start. A cell\n\
             starts within {:.0}% of the problem's reference state and has one rate within {:.0}% of its default.\n\
             The error is the worst cell's, against a run at `rtol = {REFERENCE_RTOL:e}`. Peers loop over the cells.\n",
            100.0 * START_SPREAD,
            100.0 * RATE_SPREAD
        ));
    }
    let targets: Vec<_> =
        comparison.group.targets().iter().map(|target| format!("{target:e}")).collect();
    parts.push(format!("Microseconds per system to reach an error of {}.\n", targets.join(" / ")));
    parts.push(comparison.headline().to_string());
    parts.push(comparison.every_time().to_string());
    parts.extend(comparison.means().map(|table| table.to_string()));
    if with_plots {
        let link = |workload: &&Workload| {
            format!("![Work and precision on {}]({})\n", workload.name, plot::file(workload))
        };
        parts.push(comparison.workloads.iter().map(link).collect());
    }
    parts
}

fn failures(series: &[Series]) -> Option<String> {
    let failed: Vec<_> = series.iter().filter(|series| !series.failures.is_empty()).collect();
    let mut table = Table::new(["solver", "problem", "rtol"]);
    for series in &failed {
        let tolerances: Vec<_> = series.failures.iter().map(|rtol| format!("{rtol:.0e}")).collect();
        table.row([series.label(), series.workload.clone(), tolerances.join(", ")]);
    }
    (!failed.is_empty()).then(|| format!("## Runs that gave up\n\n{table}"))
}

fn method(workers: &[Worker], effort: &Effort) -> String {
    let solvers: String = workers
        .iter()
        .map(|worker| format!("- **{}**: {}.\n", worker.name, worker.description))
        .collect();
    let tightest = |group: Group| group.tolerances().fold(1.0, f64::min);
    format!(
        include_str!("method.md"),
        tightest = tightest(Group::Small),
        tightest_restart = tightest(Group::Restart),
        longest = effort.longest_solve,
        rounds = effort.rounds,
        flags = NATIVE_FLAGS.join(" "),
        solvers = solvers.trim_end(),
    )
}
