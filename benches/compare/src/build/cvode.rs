//! Builds CVODE from the source that the crate sundials-sys carries. A distribution's copy may be
//! built without optimisation, and the crate's own build script needs libclang.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use super::{NATIVE_FLAGS, cargo, run, scratch_crate};
use crate::paths;

const SETTINGS: &[&str] = &[
    "CMAKE_BUILD_TYPE=Release",
    "CMAKE_INSTALL_LIBDIR=lib",
    "CMAKE_POSITION_INDEPENDENT_CODE=ON",
    "BUILD_SHARED_LIBS=OFF",
    "BUILD_TESTING=OFF",
    "BUILD_ARKODE=OFF",
    "BUILD_CVODES=OFF",
    "BUILD_IDA=OFF",
    "BUILD_IDAS=OFF",
    "BUILD_KINSOL=OFF",
    "EXAMPLES_ENABLE_C=OFF",
    "EXAMPLES_INSTALL=OFF",
    "SUNDIALS_INDEX_SIZE=64",
    // Warnings would go to standard output, which carries the replies.
    "SUNDIALS_LOGGING_LEVEL=0",
];

pub fn library() -> Result<PathBuf> {
    let folder = paths::target().join("cvode");
    let libraries = folder.join("lib");
    if ["libsundials_cvode.a", "libsundials_core.a"]
        .iter()
        .all(|file| libraries.join(file).exists())
    {
        return Ok(libraries);
    }
    scratch_crate(&folder, "sundials-sys = \"=0.6.2\"")?;
    run(cargo(&folder).args(["vendor", "--respect-source-config", "crates"]))?;

    run(Command::new("cmake")
        .current_dir(&folder)
        .args(["-S", "crates/sundials-sys/vendor", "-B", "build"])
        .arg(format!("-DCMAKE_INSTALL_PREFIX={}", folder.display()))
        .arg(format!("-DCMAKE_C_FLAGS={}", NATIVE_FLAGS.join(" ")))
        .args(SETTINGS.iter().map(|setting| format!("-D{setting}"))))?;
    run(Command::new("cmake")
        .current_dir(&folder)
        .args(["--build", "build", "--target", "install"]))?;
    Ok(libraries)
}
