//! The command line.

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Imports, runs and exports stiff models: SBML, KPP, Cantera, or a Rust file with one sp_system! call.
#[derive(Parser)]
#[command(name = "stiff", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Prints the model as a Rust source file.
    Import {
        #[command(flatten)]
        source: Source,
        /// The name of the struct [default: from the name of the file]
        #[arg(long)]
        name: Option<String>,
    },
    /// Solves the model and prints CSV. The build is kept for the next run.
    Run(Run),
    /// Builds the model with its solver as a library for C and Fortran, or as an FMU.
    Export(Export),
}

#[derive(Args)]
pub struct Source {
    /// SBML (.xml), KPP (.kpp, .def, .eqn), Cantera (.yaml) or Rust (.rs)
    pub file: PathBuf,
    /// Gives a parameter its value, or a variable its start
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, f64)>,
    /// A file of Fortran assignments that define rate coefficients
    #[arg(long, value_name = "FILE", help_heading = "KPP")]
    pub rates: Vec<PathBuf>,
    /// The phase [default: the first]
    #[arg(long, value_name = "NAME", help_heading = "Cantera")]
    pub phase: Option<String>,
    /// What the adiabatic reactor holds constant [default: pressure]
    #[arg(long, help_heading = "Cantera")]
    pub reactor: Option<Reactor>,
    /// The temperature at the start
    #[arg(long, value_name = "K", value_parser = positive, allow_hyphen_values = true, help_heading = "Cantera")]
    pub temperature: Option<f64>,
    /// The pressure at the start
    #[arg(long, value_name = "PA", value_parser = positive, allow_hyphen_values = true, help_heading = "Cantera")]
    pub pressure: Option<f64>,
    /// The mixture at the start
    #[arg(long, value_name = "A:1,B:2", help_heading = "Cantera")]
    pub mole_fractions: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Reactor {
    Pressure,
    Volume,
}

#[derive(Args)]
pub struct Run {
    /// The time at the end
    #[arg(long, value_name = "T", value_parser = finite, allow_hyphen_values = true)]
    pub to: f64,
    /// The time at the start
    #[arg(long, value_name = "T", value_parser = finite, allow_hyphen_values = true, default_value_t = 0.0)]
    pub from: f64,
    /// The number of evenly spaced rows, with both ends [default: 101, or 1001 with a plot]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    pub points: Option<u32>,
    #[command(flatten)]
    pub solving: Solving,
    /// What to print. In SBML, S is a species' amount and [S] its concentration
    #[arg(long, value_name = "A,B,..")]
    pub columns: Vec<String>,
    /// Draws the columns. The table is then not printed to a terminal
    #[arg(long, value_name = "FILE.svg", value_parser = |text: &str| file_of("svg", text))]
    pub plot: Option<PathBuf>,
    /// Builds without optimisation, which is quicker for one short run of a small model
    #[arg(long)]
    pub debug: bool,
    #[command(flatten)]
    pub source: Source,
}

#[derive(Args)]
pub struct Solving {
    /// The relative tolerance [default: 1e-6]
    #[arg(long, value_name = "R", value_parser = not_negative, allow_hyphen_values = true)]
    pub rtol: Option<f64>,
    /// The absolute tolerance [default: 1e-9 of each variable's size]
    #[arg(long, value_name = "A", value_parser = not_negative, allow_hyphen_values = true)]
    pub atol: Option<f64>,
    /// The method
    #[arg(long, value_name = "NAME", ignore_case = true, default_value = "radau")]
    pub method: Method,
    /// Takes the limit in which what is marked as fast is infinitely fast
    #[arg(long)]
    pub reduced: bool,
}

#[derive(Args)]
#[command(group(ArgGroup::new("product").required(true).args(["c", "fmu"])))]
pub struct Export {
    /// Writes a static and a shared library, a C header and a Fortran module
    #[arg(long, value_name = "FOLDER")]
    pub c: Option<PathBuf>,
    /// Writes an FMU for co-simulation, by FMI 3.0
    #[arg(long, value_name = "FILE.fmu", value_parser = |text: &str| file_of("fmu", text))]
    pub fmu: Option<PathBuf>,
    /// The name of the library, which begins each of its symbols [default: from the name of the file]
    #[arg(long)]
    pub name: Option<String>,
    /// The parameters that are inputs of the FMU
    #[arg(long, value_name = "A,B,..", value_delimiter = ',', conflicts_with = "c")]
    pub input: Vec<String>,
    #[command(flatten)]
    pub solving: Solving,
    /// Builds without optimisation, which is quicker and runs far slower
    #[arg(long)]
    pub debug: bool,
    #[command(flatten)]
    pub source: Source,
}

/// The variants are named as the library's types.
#[derive(Clone, Copy, Debug, ValueEnum)]
#[value(rename_all = "lower")]
pub enum Method {
    Radau,
    Radau5,
    Radau9,
    Radau13,
    Rodas3P,
    Rodas4P,
    Rodas5P,
    Rodas6P,
    Bdf,
    Seulex,
    Tsit5,
}

fn number(text: &str, what: &str, fits: fn(f64) -> bool) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && fits(*value))
        .ok_or(format!("expected {what}"))
}

fn finite(text: &str) -> Result<f64, String> {
    number(text, "a finite number", |_| true)
}

fn positive(text: &str) -> Result<f64, String> {
    number(text, "a positive number", |value| value > 0.0)
}

fn not_negative(text: &str) -> Result<f64, String> {
    number(text, "a number that is not negative", |value| value >= 0.0)
}

fn setting(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text
        .rsplit_once('=')
        .filter(|own| !own.0.trim().is_empty())
        .ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), finite(value)?))
}

fn file_of(kind: &str, text: &str) -> Result<PathBuf, String> {
    let fits = |path: &PathBuf| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(kind));
    Some(PathBuf::from(text)).filter(fits).ok_or_else(|| {
        format!("the file is written as {}, so the name must end in .{kind}", kind.to_uppercase())
    })
}
