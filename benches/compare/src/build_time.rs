//! What it costs to build a program that depends on `stiff`, or on diffsol, from nothing.

use std::fs;
use std::time::Instant;

use anyhow::Result;

use protocol::children_seconds;

use crate::build::{cargo, run, run_own, scratch_crate};
use crate::paths;
use crate::report::{Table, setting};

pub fn compare() -> Result<String> {
    let ours = clean_build("stiff", &format!("stiff = {{ path = {:?} }}", paths::repository()))?;
    let peer = clean_build("diffsol", "diffsol = \"0.20\"")?;
    let ratio = [ours[0] / peer[0], ours[1] / peer[1]];

    let mut table = Table::new(["dependency", "wall seconds", "CPU seconds"]);
    for (name, values, digits) in
        [("stiff", ours, 1), ("diffsol 0.20", peer, 1), ("stiff / diffsol", ratio, 3)]
    {
        table.row([
            name.to_owned(),
            format!("{:.digits$}", values[0]),
            format!("{:.digits$}", values[1]),
        ]);
    }
    eprintln!("building models");
    let models = run_own(&["--package", "model-builds"])?;
    Ok(format!(
        include_str!("report/build-time.md"),
        setting = setting(),
        table = table,
        models = models
    ))
}

/// Wall and CPU seconds.
fn clean_build(name: &str, dependency: &str) -> Result<[f64; 2]> {
    eprintln!("building {name} from nothing");
    let folder = paths::target().join("build-time").join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    scratch_crate(&folder, dependency)?;
    run(cargo(&folder).arg("fetch"))?;

    let mut build = cargo(&folder);
    // A compiler cache would make the build anything but clean.
    build.env("RUSTC_WRAPPER", "").args(["build", "--release", "--target-dir", "target"]);
    let (wall, cpu) = (Instant::now(), children_seconds());
    run(&mut build)?;
    Ok([wall.elapsed().as_secs_f64(), children_seconds() - cpu])
}
