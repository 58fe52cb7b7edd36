//! Today's worker, built against the `stiff` of an earlier commit.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::{cargo, run};
use crate::paths;

/// The name of its worker and of its series.
pub const RELEASE: &str = "release";

/// The commit of each release.
const RELEASES: &[(&str, &str)] = &[("0.1", "d7c4d53a057d6adb5b410b5d984f8ada0ba29272")];

pub struct Release {
    pub name: String,
    commit: String,
}

impl Release {
    /// Takes the name of a release, or any git revision.
    pub fn find(name: &str) -> Result<Self> {
        ensure!(
            paths::repository().join(".git").exists(),
            "--against needs the history, but {} is not a git checkout",
            paths::repository().display()
        );
        let revision = RELEASES.iter().find(|known| known.0 == name).map_or(name, |known| known.1);
        let query =
            ["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")];
        let commit = run(git().args(query)).with_context(|| {
            let names: Vec<_> = RELEASES.iter().map(|known| known.0).collect();
            format!(
                "this checkout has no commit for {name}; give a release ({}) or a git revision",
                names.join(", ")
            )
        })?;
        Ok(Self { name: name.to_owned(), commit: commit.trim().to_owned() })
    }

    fn folder(&self) -> PathBuf {
        paths::target().join("releases").join(&self.commit)
    }

    /// Where [`Self::build`] has put its source.
    pub fn source(&self) -> PathBuf {
        self.folder().join("source")
    }

    /// Returns the worker's executable.
    pub fn build(&self) -> Result<PathBuf> {
        let folder = self.folder();
        let (source, target) = (self.source(), folder.join("target"));
        if !source.exists() {
            self.export(&folder, &source)?;
        }
        link_todays_benchmark(&source)?;
        let mut command = cargo(&source.join("benches"));
        let arguments = ["build", "--release", "-p", "ours", "--no-default-features"];
        run(command.env("CARGO_TARGET_DIR", &target).args(arguments))?;
        Ok(target.join("release/ours"))
    }

    /// Renames last, so that an interrupted export is not taken for a whole one.
    fn export(&self, folder: &Path, source: &Path) -> Result<()> {
        let (archive, partial) = (folder.join("source.tar"), folder.join("partial"));
        fs::create_dir_all(&partial)?;
        run(git().args(["archive", "--output"]).arg(&archive).arg(&self.commit))?;
        run(Command::new("tar").arg("-xf").arg(&archive).arg("-C").arg(&partial))?;
        fs::remove_file(archive)?;
        Ok(fs::rename(partial, source)?)
    }
}

fn git() -> Command {
    let mut command = Command::new("git");
    command.current_dir(paths::repository());
    command
}

/// Cargo resolves `..` without following links, so the linked packages find the exported `stiff`.
fn link_todays_benchmark(source: &Path) -> Result<()> {
    let (problems, benches) = (source.join("stiff-problems"), source.join("benches"));
    for old in [&problems, &benches] {
        if old.symlink_metadata().is_ok() {
            fs::remove_dir_all(old)?;
        }
    }
    symlink(paths::repository().join("stiff-problems"), problems)?;
    fs::create_dir(&benches)?;
    for entry in fs::read_dir(paths::benches())? {
        let entry = entry?;
        let (today, link) = (entry.path(), benches.join(entry.file_name()));
        if today.is_file() {
            // A copy, since cargo fits the lock file to the release.
            fs::copy(today, link)?;
        } else if today != paths::target() {
            symlink(today, link)?;
        }
    }
    Ok(())
}
