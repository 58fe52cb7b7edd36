//! Why the program ends early, and its messages.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

pub enum Failure {
    /// A bad file, or a build or a run that failed.
    Run(String),
    Arguments(String),
    /// The reader of the output has seen enough.
    ClosedPipe,
}

/// Unlike `eprintln!`, it does not panic if nobody listens.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

impl Failure {
    pub fn of_output(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Run(format!("cannot write the output: {cause}")),
        }
    }

    pub fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Run(format!("{}: {cause}", path.display()))
    }

    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Run(message) => (1, message),
            Self::Arguments(message) => (2, message),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        say(format_args!("error: {message}"));
        ExitCode::from(status)
    }
}

impl From<stiff_import::Error> for Failure {
    fn from(error: stiff_import::Error) -> Self {
        if error.is_in_options() {
            Self::Arguments(error.to_string())
        } else {
            Self::Run(error.to_string())
        }
    }
}
