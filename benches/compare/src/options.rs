//! The command line.

use clap::{Parser, Subcommand};

use crate::build::{OURS, RELEASE};

/// Times stiff against its peers at equal achieved error.
#[derive(Parser)]
pub struct Options {
    #[command(subcommand)]
    pub task: Option<Task>,

    /// Write the pages and their plots into docs/speed as well as printing them
    #[arg(long, global = true)]
    pub write: bool,

    /// Problems or groups, separated by commas [default: all]
    #[arg(long, value_delimiter = ',')]
    pub problems: Vec<String>,

    /// Solvers (stiff, RADAU, numeris, diffsol, CVODE, Cantera, libroadrunner) or methods (stiff/Radau), separated by
    /// commas [default: all]
    #[arg(long, value_delimiter = ',')]
    pub solvers: Vec<String>,

    /// Also time this release (0.1) or git revision of stiff, and compare the working tree with it
    #[arg(long, global = true, value_name = "RELEASE")]
    pub against: Option<String>,

    /// A folder with the folders kpp, petab and biomodels, for the workloads from files
    #[arg(long, global = true, value_name = "FOLDER")]
    pub files: Option<std::path::PathBuf>,

    /// Fewer repeats, and slow sweeps end sooner
    #[arg(long)]
    pub quick: bool,

    /// For tuning: time only stiff, against the peers' times from earlier runs
    #[arg(long, conflicts_with = "write")]
    pub cached: bool,
}

#[derive(Clone, Copy, PartialEq, Subcommand)]
pub enum Task {
    /// Compare batches with loops, and two threads with one
    Batches,
    /// Time sensitivities and gradients, in plain solves and against AMICI; needs --files
    Gradients,
    /// Compare a batch called from Fortran with the same call from Rust; needs gfortran
    Hosts,
    /// Compare clean release builds of stiff and diffsol, and time the builds of models
    BuildTime,
    /// All of these and the solvers, in turn
    All,
}

impl Options {
    pub fn wants_any_of(&self, solver: &str) -> bool {
        self.solvers.is_empty() || self.choices().any(|(name, _)| name.eq_ignore_ascii_case(solver))
    }

    /// A release runs the methods that are chosen for `stiff`.
    pub fn wants(&self, solver: &str, method: &str) -> bool {
        let solver = if solver == RELEASE { OURS } else { solver };
        self.solvers.is_empty()
            || self.choices().any(|(name, only)| {
                name.eq_ignore_ascii_case(solver)
                    && only.is_none_or(|only| only.eq_ignore_ascii_case(method))
            })
    }

    fn choices(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.solvers.iter().map(|choice| match choice.split_once('/') {
            Some((solver, method)) => (solver, Some(method)),
            None => (choice.as_str(), None),
        })
    }
}
