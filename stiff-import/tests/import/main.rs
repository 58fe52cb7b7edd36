//! What the importers write and refuse. `stiff-cli` tests that the models give the right numbers.

mod cantera;
mod fuzz;
mod kpp;
mod limits;
mod saved;
mod sbml;

use std::fs;
use std::path::{Path, PathBuf};
use stiff_import::{Error, Imported, Importer};
use tempfile::TempDir;

fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files")
}

fn sample(name: &str) -> String {
    fs::read_to_string(samples().join(name)).unwrap()
}

/// A copy of the samples, in which to change some.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        for entry in fs::read_dir(samples()).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}

fn import(name: &str, bytes: impl AsRef<[u8]>) -> Result<Imported, Error> {
    Importer::new().read(Folder::new().write(name, bytes))
}

/// A sample with the first `old` replaced, and the line of that.
#[track_caller]
fn edited(name: &str, old: &str, new: &str) -> (Result<Imported, Error>, usize) {
    let text = sample(name);
    let line = text[..text.find(old).unwrap()].matches('\n').count() + 1;
    (import(name, text.replacen(old, new, 1)), line)
}

/// Each edit must give an error at its own line, with these words.
#[track_caller]
fn assert_refusals(name: &str, edits: &[(&str, &str, &str)]) {
    for (old, new, words) in edits {
        let (outcome, line) = edited(name, old, new);
        let error = outcome.map(drop).expect_err(new).to_string();
        assert!(
            error.contains(&format!("{name}:{line}: ")) && error.contains(words),
            "{new}: {error}"
        );
    }
}

#[track_caller]
fn assert_holds(imported: &Imported, parts: &[&str]) {
    let text = imported.text().split_whitespace().collect::<Vec<_>>().join(" ");
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {}", imported.text());
    }
}
