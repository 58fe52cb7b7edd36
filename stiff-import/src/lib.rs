//! Turns SBML, KPP and Cantera files into the text of an `sp_system!` call, for the crate `stiff`.
//!
//! In a build script:
//!
//! ```no_run
//! let imported = stiff_import::Importer::new().name("Smog").read("models/smog.def")?;
//! for file in imported.files() {
//!     println!("cargo::rerun-if-changed={}", file.display());
//! }
//! for warning in imported.warnings() {
//!     println!("cargo::warning={warning}");
//! }
//! let folder = std::env::var("OUT_DIR")?;
//! std::fs::write(format!("{folder}/smog.rs"), imported.text())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The program then holds `include!(concat!(env!("OUT_DIR"), "/smog.rs"));`. The page "Models from files" in the
//! manual of `stiff` says what each format becomes.
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod cantera;
mod draft;
mod error;
mod format;
mod kpp;
mod limits;
mod sbml;
mod source;

pub use error::Error;
#[doc(hidden)]
pub use {
    draft::names::struct_name,
    draft::template::{Column, Reading, Template},
    source::read_text,
};

use draft::Draft;
use format::Format;
use source::Source;
use std::path::{Path, PathBuf};

/// What a Cantera mechanism's adiabatic reactor holds constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reactor {
    /// The pressure. This is the default.
    Pressure,
    /// The volume.
    Volume,
}

/// The options of an import. One that does not apply to the file's format is an error.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Importer {
    name: Option<String>,
    values: Vec<(String, f64)>,
    outputs: Vec<String>,
    rates: Vec<PathBuf>,
    gas: cantera::Options,
}

impl Importer {
    /// No options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The name of the struct. The default comes from the name of the file.
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.to_owned());
        self
    }

    /// Gives a parameter its default, or a variable its start, by the name that the file uses.
    pub fn set(mut self, name: &str, value: f64) -> Self {
        self.values.retain(|own| own.0 != name);
        self.values.push((name.to_owned(), value));
        self
    }

    /// Makes an `output` of a quantity that would not be one, such as the rate of an SBML reaction.
    pub fn output(mut self, name: &str) -> Self {
        self.outputs.push(name.to_owned());
        self
    }

    /// KPP: adds a file of Fortran assignments that define rate coefficients.
    pub fn rates(mut self, path: impl AsRef<Path>) -> Self {
        self.rates.push(path.as_ref().to_owned());
        self
    }

    /// Cantera: the phase, in place of the first.
    pub fn phase(mut self, name: &str) -> Self {
        self.gas.phase = Some(name.to_owned());
        self
    }

    /// Cantera: what the reactor holds constant.
    pub fn reactor(mut self, reactor: Reactor) -> Self {
        self.gas.reactor = Some(reactor);
        self
    }

    /// Cantera: the temperature at the start in K, in place of the phase's.
    pub fn temperature(mut self, kelvin: f64) -> Self {
        self.gas.temperature = Some(kelvin);
        self
    }

    /// Cantera: the pressure at the start in Pa, in place of the phase's.
    pub fn pressure(mut self, pascal: f64) -> Self {
        self.gas.pressure = Some(pascal);
        self
    }

    /// Cantera: the mixture at the start, such as `"H2:2, O2:1"`, in place of the phase's. The sum need not be one.
    pub fn mole_fractions(mut self, mixture: &str) -> Self {
        self.gas.mole_fractions = Some(mixture.to_owned());
        self
    }

    /// Reads a file, and those that it includes.
    ///
    /// # Errors
    /// If a file cannot be read, is malformed, or needs a feature that is not supported.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Imported, Error> {
        let path = path.as_ref();
        // Formulas are walked by recursion, to a depth that the caller's stack may not allow.
        let thread = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
        std::thread::scope(|scope| match thread.spawn_scoped(scope, || self.translate(path)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => Err(Error::in_file(path, format!("cannot start a thread: {cause}"))),
        })
    }

    fn translate(&self, path: &Path) -> Result<Imported, Error> {
        let source = Source::open(path)?;
        let format = Format::of(&source)?;
        let name = struct_name(self.name.as_deref(), path)?;
        self.check_options(format).map_err(|message| Error::in_options(path, message))?;
        let mut draft = Draft::new(&source);
        let mut values = self.values.clone();
        match format {
            Format::Sbml => sbml::translate(&source, &mut values, &self.outputs, &mut draft)?,
            Format::Kpp => kpp::translate(source, &self.rates, &mut draft)?,
            Format::Cantera => cantera::translate(&source, &self.gas, &mut draft)?,
        }
        for (name, value) in values {
            draft.set(&name, value)?;
        }
        draft.finish(&name, &self.outputs)
    }

    fn check_options(&self, format: Format) -> Result<(), String> {
        if let Some((name, value)) = self.values.iter().find(|own| !own.1.is_finite()) {
            Err(format!("the value {value} for {} is not finite", error::quote(name)))
        } else if format != Format::Kpp && !self.rates.is_empty() {
            Err("a file of rates goes only with a KPP mechanism".to_owned())
        } else if format != Format::Cantera && self.gas != cantera::Options::default() {
            Err("a phase, reactor, temperature, pressure or mole fractions go only with a Cantera mechanism".to_owned())
        } else {
            Ok(())
        }
    }
}

/// A model that was read.
#[derive(Clone, Debug)]
pub struct Imported {
    text: String,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
    template: Template,
}

impl Imported {
    /// A Rust source file with one `sp_system!` call.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Every file that was read.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What was assumed or left out, each with its file and line. The model's doc comment has them too.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[doc(hidden)]
    pub fn template(&self) -> &Template {
        &self.template
    }
}
