//! Writes and builds a subject's program as a user would, and starts the peers that are Python packages.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::{MCM_CELLS, Source, Subject};
use crate::build::{cargo, program, run, scratch_crate};
use crate::group::Group;
use crate::paths;

const AIR: f64 = 2.5e19;
/// The number of times in a loss.
const TIMES: usize = 20;

#[derive(Serialize, Deserialize)]
pub struct Built {
    pub program: PathBuf,
    pub seconds: f64,
    /// The compiler's peak memory.
    pub megabytes: f64,
}

/// An environment with Cantera, libroadrunner and AMICI.
pub struct Python(PathBuf);

impl Python {
    pub fn install() -> Result<Self> {
        let folder = paths::target().join("python");
        if !folder.exists() {
            run(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        }
        let requirements = paths::benches().join("python/requirements.txt");
        run(Command::new(folder.join("bin/pip")).args(["install", "-r"]).arg(requirements))?;
        Ok(Self(folder.join("bin/python")))
    }

    fn cantera_file(&self, name: &str) -> Result<PathBuf> {
        let package =
            run(Command::new(&self.0).args(["-c", "import cantera; print(cantera.__path__[0])"]))?;
        Ok(Path::new(package.trim()).join("data").join(name))
    }

    fn worker(&self, script: &str, subject: &Subject) -> Command {
        let mut command = Command::new(&self.0);
        // Work on other threads would escape the clock.
        command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1");
        command.arg(paths::benches().join("python").join(script));
        command.args([
            subject.name.to_owned(),
            subject.end.to_string(),
            subject.floor().to_string(),
        ]);
        command
    }

    pub fn amici(&self, subject: &Subject) -> Command {
        let mut command = self.worker("gradient.py", subject);
        if let Source::Gradient(file) = &subject.source {
            command
                .arg(TIMES.to_string())
                .arg(file)
                .arg(paths::target().join("amici").join(subject.name));
        }
        command
    }

    /// The name of the subject's peer, and the command of its worker.
    pub fn peer(&self, subject: &Subject) -> Option<(&'static str, Command)> {
        let mut command = self.worker("worker.py", subject);
        let name = match &subject.source {
            Source::Gas(file, temperature, mixture) => {
                command.args([file, temperature.to_string().as_str(), mixture]);
                "Cantera"
            }
            Source::Sbml(file) => {
                command.arg(file);
                "libroadrunner"
            }
            _ => return None,
        };
        Some((name, command))
    }
}

fn import(file: &Path, options: &[&str]) -> Result<String> {
    run(program("import", file).arg("--name=Subject").args(options))
}

/// What the MCM's files leave open.
pub fn mcm_options(folder: &Path) -> Vec<String> {
    let fractions = [
        ("M", 1.0),
        ("O2", 0.21),
        ("N2", 0.78),
        ("H2O", 0.01),
        ("O3", 3e-8),
        ("NO2", 1e-10),
        ("CH4", 1.8e-6),
        ("C5H8", 1e-9),
    ];
    let mut options = vec![
        format!("--rates={}", folder.join("mcm_rates.txt").display()),
        "--set=TEMP=298".into(),
        "--set=zenith=1".into(),
    ];
    options.extend(fractions.map(|(name, fraction)| format!("--set={name}={:e}", fraction * AIR)));
    options
}

/// The MCM with `RO2` as a parameter, as KPP holds it through an interval, and in the language of release 0.1.
fn mcm(folder: &Path) -> Result<String> {
    let text = import(
        &folder.join("mcm_isoprene.eqn"),
        &mcm_options(folder).iter().map(String::as_str).collect::<Vec<_>>(),
    )?;
    let (before, rest) = text.split_once("let RO2 =").context("the mechanism has no RO2")?;
    let (terms, after) = rest.split_once(';').context("RO2 has no end")?;
    let is_kept =
        |line: &&str| !line.trim_start().starts_with("///") && !line.contains("#[allow(unused)]");
    let model = format!("{before}param RO2 = 0;{after}")
        .lines()
        .filter(is_kept)
        .collect::<Vec<_>>()
        .join("\n");
    let terms: Vec<String> =
        terms.split('+').map(|name| format!("state.{}", name.trim())).collect();
    Ok(format!(
        "{model}\nfn peroxy_radicals(state: &SubjectState) -> f64 {{ {} }}\n",
        terms.join(" + ")
    ))
}

impl Subject {
    fn source_text(&self, python: Option<&Python>) -> Result<String> {
        let [end, day] = [include_str!("programs/end.rs"), include_str!("programs/day.rs")];
        let body = match &self.source {
            Source::Plane => [include_str!("programs/plane.rs"), end].concat(),
            Source::Mcm(folder) if self.group == Group::Cells => {
                mcm(folder)? + day + include_str!("programs/batch.rs")
            }
            Source::Mcm(folder) => mcm(folder)? + day + include_str!("programs/stepper.rs"),
            Source::Gas(file, temperature, mixture) => {
                let file =
                    python.context("Cantera's files are in its package")?.cantera_file(file)?;
                let options = [
                    "--temperature",
                    &temperature.to_string(),
                    "--pressure",
                    "101325",
                    "--mole-fractions",
                    mixture,
                ];
                import(&file, &options)? + include_str!("programs/ignition.rs")
            }
            Source::Sbml(file) => import(file, &[])? + end,
            Source::Gradient(file) => import(file, &[])? + include_str!("programs/gradient.rs"),
        };
        Ok(format!(
            "#![allow(warnings)]
            use stiff::{{prelude::*, Model, State}};
            const NAME: &str = {:?};
            const END: f64 = {:?};
            const FLOOR: f64 = {:?};
            const TIMES: usize = {TIMES};
            const CELLS: usize = {MCM_CELLS};
            fn main() -> std::io::Result<()> {{ protocol::serve(\"\", offers()) }}
            {body}",
            self.name,
            self.end,
            self.floor()
        ))
    }

    /// Builds it against the `stiff` in the folder `root`, in a scratch crate called `label`. The time leaves out the
    /// dependencies.
    pub fn build(&self, (root, label): (&Path, &str), python: Option<&Python>) -> Result<Built> {
        let folder = paths::target().join("subjects").join(label);
        let protocol = root.join("benches/protocol");
        scratch_crate(
            &folder,
            &format!("stiff = {{ path = {root:?} }}\nprotocol = {{ path = {protocol:?} }}"),
        )?;
        let mut command = cargo(&folder);
        run(command.args(["build", "--quiet", "--release", "--target-dir", "target"]))?;
        let (text, program) = (self.source_text(python)?, folder.join(self.name));
        // A program is built again only if its text or the library has changed.
        let (key, record) =
            ((text, last_change(&folder)?), folder.join(format!("{}.json", self.name)));
        let earlier: Option<((String, SystemTime), Built)> =
            fs::read(&record).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        if let Some((_, built)) = earlier.filter(|earlier| earlier.0 == key) {
            return Ok(built);
        }
        fs::write(folder.join("src/main.rs"), &key.0)?;
        let clock = Instant::now();
        let megabytes = peak_megabytes(&mut command)?;
        let built = Built { seconds: clock.elapsed().as_secs_f64(), program, megabytes };
        fs::copy(folder.join("target/release/scratch"), &built.program)?;
        fs::write(record, serde_json::to_vec(&(key, &built))?)?;
        Ok(built)
    }
}

/// When the library was last compiled in a scratch crate.
fn last_change(folder: &Path) -> Result<SystemTime> {
    let files = fs::read_dir(folder.join("target/release/deps"))?.flatten();
    let ours = files.filter(|file| file.file_name().to_string_lossy().starts_with("libstiff"));
    ours.filter_map(|file| file.metadata().ok()?.modified().ok())
        .max()
        .context("the library was not built")
}

/// Runs a command, and gives the peak memory of the largest process that it started.
fn peak_megabytes(command: &mut Command) -> Result<f64> {
    let (child, mut status) = (command.spawn()?.id() as libc::pid_t, 0);
    // SAFETY: `rusage` is plain numbers, and both are valid places for the results.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child, &mut status, 0, &mut usage);
        usage
    };
    ensure!(status == 0, "the build failed");
    Ok(usage.ru_maxrss as f64 / 1024.0)
}
