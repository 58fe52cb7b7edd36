//! Builds that are kept.
//!
//! The cache has a folder for each version of the library, which holds its source, one target folder, and a
//! package for each model. Folders are named by hashes of their contents.

use crate::failure::Failure;
use crate::progress::bar;
use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

/// The name and the text of each file.
const LIBRARY: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));
/// In the compiler's messages, this is replaced with the user's name for it.
pub const MODEL_FILE: &str = "the_model.rs";
/// From the library's message for a call of `reduced` that does not compile.
const NOTHING_TO_REDUCE: &str = "has no such reduced model";

pub struct Package {
    files: Vec<(&'static str, String)>,
    /// The name of its library, if it is one for other languages.
    library: Option<String>,
    is_optimised: bool,
    shared: PathBuf,
    name: String,
}

pub fn hash<'a>(texts: impl Iterator<Item = &'a str>) -> String {
    const BYTES: usize = 12;
    let digest = texts
        .fold(Sha256::new(), |hasher, text| hasher.chain_update(text).chain_update([0]))
        .finalize();
    digest[..BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn write(path: &Path, text: &str) -> Result<(), Failure> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, text))
        .map_err(Failure::at(path))
}

impl Package {
    pub fn new(
        files: Vec<(&'static str, String)>,
        library: Option<&str>,
        is_optimised: bool,
    ) -> Result<Self, Failure> {
        let chosen =
            std::env::var_os("STIFF_CACHE").filter(|own| !own.is_empty()).map(PathBuf::from);
        let root = chosen.or_else(|| Some(dirs::cache_dir()?.join("stiff")));
        let root = root.ok_or_else(|| {
            Failure::Run("there is no folder for caches; name one in STIFF_CACHE".to_owned())
        })?;
        let root = std::path::absolute(&root).map_err(Failure::at(&root))?;
        let shared = root.join(hash(LIBRARY.iter().flat_map(|&(name, text)| [name, text])));
        let profile = if is_optimised { "release" } else { "debug" };
        let name =
            format!("model-{}", hash(files.iter().map(|own| own.1.as_str()).chain([profile])));
        Ok(Self { files, library: library.map(str::to_owned), is_optimised, shared, name })
    }

    fn folder(&self) -> PathBuf {
        self.shared.join("models").join(&self.name)
    }

    /// It exists once it is whole.
    pub fn program(&self) -> PathBuf {
        self.folder().join("model").with_extension(std::env::consts::EXE_EXTENSION)
    }

    /// The folder with the static and the shared library.
    pub fn libraries(&self) -> PathBuf {
        self.folder().join("libraries")
    }

    /// Does nothing if an earlier call has built it.
    pub fn build(&self, file: &str) -> Result<(), Failure> {
        if self.program().is_file() {
            return Ok(());
        }
        let spinner = bar("{spinner} building {msg} for this and later calls: {elapsed}")
            .with_message(file.to_owned());
        spinner.enable_steady_tick(Duration::from_millis(100));
        let lock = self.shared.join("lock");
        let lock = fs::create_dir_all(&self.shared)
            .and_then(|()| File::create(&lock))
            .map_err(Failure::at(&lock))?;
        lock.lock().map_err(Failure::at(&self.shared))?;
        if self.program().is_file() {
            return Ok(());
        }
        self.write_sources()?;
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo
            .args(["build", "--quiet", "--message-format=json-render-diagnostics"])
            .args(self.is_optimised.then_some("--release"));
        cargo
            .arg("--target-dir")
            .arg(self.shared.join("target"))
            .current_dir(self.folder())
            .stdin(Stdio::null());
        let output = cargo.output().map_err(|cause| {
            Failure::Run(format!("cannot start cargo, which builds the model: {cause}"))
        })?;
        let reports = String::from_utf8_lossy(&output.stdout);
        let reports =
            Vec::<serde_json::Value>::from_iter(reports.lines().flat_map(serde_json::from_str));
        let built =
            reports.iter().find_map(|report| report["executable"].as_str().map(PathBuf::from));
        let Some(built) = built.filter(|_| output.status.success()) else {
            let messages = String::from_utf8_lossy(&output.stderr).replace(MODEL_FILE, file);
            if messages.contains(NOTHING_TO_REDUCE) {
                return Err(Failure::Run(format!(
                    "{file}: the model has no reduced form; that takes a fast variable, a \
                     `fast reaction` or a `#[quasi_steady]` species"
                )));
            }
            return Err(Failure::Run(format!(
                "the model in {file} does not build\n{}",
                messages.trim_end()
            )));
        };
        self.keep_libraries(&reports)?;
        fs::rename(&built, self.program()).map_err(Failure::at(&built))?;
        self.remove_leftovers(&built);
        Ok(())
    }

    fn keep_libraries(&self, reports: &[serde_json::Value]) -> Result<(), Failure> {
        let is_exported = |report: &&serde_json::Value| {
            report["target"]["kind"]
                .as_array()
                .is_some_and(|kinds| kinds.contains(&"cdylib".into()))
        };
        let files =
            reports.iter().filter(is_exported).filter_map(|report| report["filenames"].as_array());
        for path in files.flatten().filter_map(|own| own.as_str().map(Path::new)) {
            let name = path.file_name().unwrap_or_default();
            if path.extension().is_some_and(|own| own != "rlib") {
                let moved = fs::create_dir_all(self.libraries())
                    .and_then(|()| fs::rename(path, self.libraries().join(name)));
                moved.map_err(Failure::at(path))?;
            }
            // Cargo's own copy.
            let _ = fs::remove_file(path.with_file_name("deps").join(name));
        }
        Ok(())
    }

    fn write_sources(&self) -> Result<(), Failure> {
        // A file that is rewritten would be compiled again.
        for (name, text) in LIBRARY {
            let path = self.shared.join("library").join(name);
            if fs::read_to_string(&path).ok().as_deref() != Some(text) {
                write(&path, text)?;
            }
        }
        let mut manifest = format!(include_str!("manifest.toml"), name = self.name);
        manifest.extend(
            self.library.as_ref().map(|name| format!(include_str!("library.toml"), name = name)),
        );
        let versions = LIBRARY.iter().filter(|own| own.0 == "Cargo.lock").copied();
        let own = self.files.iter().map(|(name, text)| (*name, text.as_str()));
        own.chain([("Cargo.toml", manifest.as_str())])
            .chain(versions)
            .try_for_each(|(name, text)| write(&self.folder().join(name), text))
    }

    /// Cargo's own copies of the program would double the size of the cache.
    fn remove_leftovers(&self, built: &Path) {
        let stem = self.name.replace('-', "_");
        for entry in fs::read_dir(built.with_file_name("deps")).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(&stem) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}
