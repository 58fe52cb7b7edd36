//! A batch called from Fortran, through an exported library, against the same call from Rust.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::build::{cargo, program, run, scratch_crate};
use crate::paths;
use crate::report::{Table, setting};
use crate::subjects::mcm_options;

const ROUNDS: usize = 15;

struct Mechanism {
    name: &'static str,
    file: PathBuf,
    options: Vec<String>,
    atol: f64,
    cells: usize,
}

impl Mechanism {
    /// The commands of the Rust host, and of the Fortran host in each order of storage.
    fn hosts(&self) -> Result<[Command; 3]> {
        let (folder, root) = (paths::target().join("hosts"), paths::repository());
        scratch_crate(&folder, &format!("stiff = {{ path = {root:?} }}"))?;
        let model = run(program("import", &self.file).args(&self.options).arg("--name=Subject"))?;
        let text =
            format!("{model}const ATOL: f64 = {:?};\n{}", self.atol, include_str!("host.rs"));
        fs::write(folder.join("src/main.rs"), text)?;
        run(cargo(&folder).args(["build", "--release", "--target-dir", "target"]))?;

        let mut export = program("export", &self.file);
        export.args(&self.options).args([
            "--name=subject",
            "--rtol=1e-3",
            &format!("--atol={}", self.atol),
        ]);
        run(export.arg("--c").arg(&folder).env("STIFF_CACHE", folder.join("cache")))?;
        fs::write(folder.join("host.f90"), include_str!("host.f90"))?;
        let sources = ["subject.f90", "host.f90", "libsubject.a"];
        run(Command::new("gfortran")
            .args(["-O2", "-o", "host"])
            .args(sources)
            .current_dir(&folder))?;
        Ok([("target/release/scratch", ""), ("host", "by_cell"), ("host", "by_variable")].map(
            |(host, order)| {
                let mut command = Command::new(folder.join(host));
                command.args([&self.cells.to_string(), order]);
                command
            },
        ))
    }

    /// The least seconds of each host.
    fn time(&self) -> Result<[f64; 3]> {
        let (mut hosts, mut least, mut first) = (self.hosts()?, [f64::INFINITY; 3], None);
        for _ in 0..ROUNDS {
            for (host, least) in hosts.iter_mut().zip(&mut least) {
                let numbers: Result<Vec<f64>, _> =
                    run(host)?.split_whitespace().map(str::parse).collect();
                let [seconds, ozone] =
                    numbers?.try_into().ok().context("a host prints two numbers")?;
                ensure!(
                    (ozone / *first.get_or_insert(ozone) - 1.0).abs() < 1e-12,
                    "the hosts disagree"
                );
                *least = seconds.min(*least);
            }
        }
        Ok(least)
    }
}

pub fn compare(files: Option<&Path>) -> Result<String> {
    let file = paths::repository().join("examples/files/smog.def");
    let mut mechanisms = vec![Mechanism {
        name: "Smog, 7 species",
        file,
        options: Vec::new(),
        atol: 1e-9,
        cells: 4096,
    }];
    if let Some(files) = files {
        let folder = files.canonicalize()?.join("kpp");
        let (file, options) = (folder.join("mcm_isoprene.eqn"), mcm_options(&folder));
        mechanisms.push(Mechanism {
            name: "MCM, 610 species",
            file,
            options,
            atol: 0.1,
            cells: 64,
        });
    }
    let mut table = Table::new([
        "mechanism",
        "cells",
        "Rust, ms",
        "Fortran by cell / Rust",
        "Fortran by variable / Rust",
    ]);
    for mechanism in mechanisms {
        eprintln!("timing hosts: {}", mechanism.name);
        let [rust, by_cell, by_variable] = mechanism.time()?;
        table.row([
            mechanism.name.to_owned(),
            mechanism.cells.to_string(),
            format!("{:.1}", 1e3 * rust),
            format!("{:.3}", by_cell / rust),
            format!("{:.3}", by_variable / rust),
        ]);
    }
    Ok(format!(include_str!("../report/hosts.md"), setting = setting(), table = table))
}
