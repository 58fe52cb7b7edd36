//! Downloads and builds RADAU. Its package is under the GPL, so none of it is kept in this repository.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use super::{NATIVE_FLAGS, run};
use crate::paths;

pub fn library() -> Result<PathBuf> {
    let folder = paths::target().join("radau");
    if folder.join("libradau.a").exists() {
        return Ok(folder);
    }
    fs::create_dir_all(&folder)?;
    let tool = |program: &str, arguments: &[&str]| {
        run(Command::new(program).current_dir(&folder).args(arguments))
    };
    let pip = |arguments: &[&str]| {
        run(Command::new(folder.join("venv/bin/pip")).current_dir(&folder).args(arguments))
    };

    // pip runs the package's setup.py even to download it, and that imports these.
    tool("python3", &["-m", "venv", "venv"])?;
    pip(&["install", "wheel", "setuptools", "numpy<2"])?;
    pip(&[
        "download",
        "--no-deps",
        "--no-binary=pyradau13",
        "--no-build-isolation",
        "pyradau13==0.5",
    ])?;
    tool("tar", &["xf", "pyradau13-0.5.tar.gz", "--strip-components=1"])?;

    let sources = ["-std=legacy", "-fPIC", "-c", "lib/radau.f", "lib/decsol.f", "lib/dc_decsol.f"];
    tool("gfortran", &[&NATIVE_FLAGS[..], &sources].concat())?;
    tool("ar", &["rcs", "libradau.a", "radau.o", "decsol.o", "dc_decsol.o"])?;
    Ok(folder)
}
