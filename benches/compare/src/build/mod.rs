//! Builds each worker with its own flags.

mod cvode;
mod radau;
mod release;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::paths;
pub use release::{RELEASE, Release};

pub const OURS: &str = "stiff";

/// For C and Fortran.
pub const NATIVE_FLAGS: [&str; 2] = ["-O3", "-march=native"];

pub struct Contender {
    pub name: &'static str,
    package: &'static str,
    /// Builds a library that is not Rust, and returns its folder.
    library: Option<fn() -> Result<PathBuf>>,
}

pub const CONTENDERS: &[Contender] = &[
    Contender { name: OURS, package: "ours", library: None },
    Contender { name: "RADAU", package: "peer-radau", library: Some(radau::library) },
    Contender { name: "numeris", package: "peer-numeris", library: None },
    Contender { name: "diffsol", package: "peer-diffsol", library: None },
    Contender { name: "CVODE", package: "peer-cvode", library: Some(cvode::library) },
];

impl Contender {
    pub fn is_ours(&self) -> bool {
        self.name == OURS
    }

    /// Returns the worker's executable.
    pub fn build(&self) -> Result<PathBuf> {
        let (profile, flags, target) = if self.is_ours() {
            ("release", "", paths::target())
        } else {
            ("peer", "-Ctarget-cpu=native", paths::target().join("peers"))
        };
        let mut command = cargo(paths::benches());
        command.env("CARGO_ENCODED_RUSTFLAGS", flags).env("CARGO_TARGET_DIR", &target);
        command.args(["rustc", "--package", self.package, "--profile", profile]);
        if let Some(library) = self.library {
            command.args(["--", "-L"]).arg(library()?);
        }
        run(&mut command)?;
        Ok(target.join(profile).join(self.package))
    }
}

/// Cargo without any compiler flags from the environment or the user's configuration.
pub fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(folder).env("CARGO_ENCODED_RUSTFLAGS", "");
    command
}

/// A command of the working tree's program `stiff`.
pub fn program(verb: &str, file: &Path) -> Command {
    let mut command = cargo(paths::repository());
    command.args(["run", "--release", "--package", "stiff-cli", "--", verb]).arg(file);
    command
}

/// Builds and runs another program of this workspace, and returns what it prints.
pub fn run_own(choice: &[&str]) -> Result<String> {
    run(cargo(paths::benches()).args(["run", "--release"]).args(choice))
}

/// Returns what the command prints; its complaints are shown only if it fails.
pub fn run(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output =
        command.output().with_context(|| format!("cannot run {program}; is it installed?"))?;
    ensure!(
        output.status.success(),
        "{program} failed:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Makes an empty program with one dependency, given as its line in Cargo.toml.
pub fn scratch_crate(folder: &Path, dependency: &str) -> Result<()> {
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("src/main.rs"), "fn main() {}\n")?;
    let package = "[workspace]\n[package]\nname = \"scratch\"\nedition = \"2024\"";
    fs::write(folder.join("Cargo.toml"), format!("{package}\n[dependencies]\n{dependency}\n"))?;
    Ok(())
}
