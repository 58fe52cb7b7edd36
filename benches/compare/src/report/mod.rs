//! The page of results.

pub mod kpp;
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
use crate::subjects::Built;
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
    let mut parts = vec![format!("## {}\n", comparison.group.names()[1])];
    parts.extend(introduction(comparison.group).map(str::to_owned));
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
    parts.push(format!(
        "{} per system to reach an error of {}.\n",
        comparison.group.unit().0,
        targets.join(" / ")
    ));
    let means = comparison.means();
    if means.is_some() {
        parts.push(comparison.headline().to_string());
    }
    if means.is_none() || !comparison.group.is_built_apart() {
        parts.push(comparison.every_time().to_string());
        parts.extend(means.map(|table| table.to_string()));
    }
    if with_plots && plot::is_drawn(comparison.group) {
        let link = |workload: &&Workload| {
            format!("![Work and precision on {}]({})\n", workload.name, plot::file(workload))
        };
        parts.push(comparison.workloads.iter().map(link).collect());
    }
    parts
}

fn introduction(group: Group) -> Option<&'static str> {
    Some(match group {
        Group::Along => {
            "The error is the largest at 20 times along the run, and the time includes reading them.\n"
        }
        Group::Plane => "The Brusselator on 70 × 70 points, which has 9,800 unknowns.\n",
        Group::Atmosphere => {
            "The isoprene subset of the Master Chemical Mechanism, with 610 species. A stepper runs through a day in 72\n\
             intervals, and before each the sun and `RO2` are set. The error is the largest in six species.\n"
        }
        Group::Cells => {
            "The same day by `advance_batch`, in 256 cells of unlike temperature, isoprene, NO2 and longitude.\n"
        }
        Group::Ignition => {
            "Stoichiometric fuel in air at one atmosphere, as imported, until just after it has ignited. The error is in\n\
             the temperature and in every mass fraction, down to 1e-6.\n"
        }
        Group::Biology => {
            "Five models of the PEtab collection. The error is in every variable, down to 1e-6 of the largest.\n"
        }
        Group::UntunedFiles => {
            "Two more fuels, and every fiftieth of the BioModels given, run to the time 100.\n"
        }
        _ => return None,
    })
}

/// What the release build of each program took, without its dependencies.
pub fn builds(builds: &[(&str, Built)]) -> String {
    let mut table = Table::new(["program", "seconds", "peak MB"]);
    for (name, built) in builds {
        table.row([
            name.to_string(),
            format!("{:.1}", built.seconds),
            format!("{:.0}", built.megabytes),
        ]);
    }
    if builds.is_empty() { String::new() } else { format!("\n## Release builds\n\n{table}") }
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
    let described = workers.iter().filter(|worker| !worker.description.is_empty());
    let solvers = ratios::distinct(
        described.map(|worker| format!("- **{}**: {}.\n", worker.name, worker.description)),
    )
    .concat();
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
