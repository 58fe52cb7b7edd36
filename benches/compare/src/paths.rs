//! Where things are, whatever the working directory.

use std::path::{Path, PathBuf};

pub fn benches() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("a member of the workspace")
}

pub fn repository() -> &'static Path {
    benches().parent().expect("a folder of the repository")
}

/// The pages that the benchmark writes.
pub fn docs() -> PathBuf {
    repository().join("docs/speed")
}

/// Everything downloaded, built or cached.
pub fn target() -> PathBuf {
    benches().join("target")
}
