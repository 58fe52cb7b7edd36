//! The program `stiff`.

mod arguments;
mod cache;
mod export;
mod failure;
mod model;
mod progress;
mod run;
mod rust_file;
mod table;

// It is compiled with each model. Here it is only checked.
#[cfg(test)]
#[expect(dead_code)]
mod runner;

use arguments::{Arguments, Command};
use clap::Parser;
use failure::Failure;
use std::io::Write;
use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Import { source, name } => {
            model::text(&source, name.as_deref()).and_then(|text| {
                std::io::stdout().write_all(text.as_bytes()).map_err(Failure::of_output)
            })
        }
        Command::Run(options) => run::run(&options),
        Command::Export(options) => export::export(&options),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
