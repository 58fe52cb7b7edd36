//! Errors, and the places that they point to.

use std::fmt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Why a file could not be imported. It prints as `file:line: cause`.
#[derive(Clone)]
pub struct Error {
    file: PathBuf,
    line: Option<usize>,
    message: String,
    is_in_options: bool,
}

impl Error {
    pub(crate) fn in_file(file: &Path, message: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: None, message: message.into(), is_in_options: false }
    }

    pub(crate) fn in_options(file: &Path, message: impl Into<String>) -> Self {
        Self { is_in_options: true, ..Self::in_file(file, message) }
    }

    #[doc(hidden)]
    pub fn is_in_options(&self) -> bool {
        self.is_in_options
    }

    /// The file at fault, which may be an included one.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The line at fault, counted from 1, unless the fault is in the options or the whole file.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(out, ":{line}")?;
        }
        write!(out, ": {}", self.message)
    }
}

// A build script shows its error through `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}

#[derive(Clone, Debug)]
pub struct Place {
    pub file: Rc<Path>,
    pub line: usize,
}

impl Place {
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error { line: Some(self.line), ..Error::in_file(&self.file, message) }
    }

    pub fn unsupported(&self, feature: impl fmt::Display) -> Error {
        self.error(format!("not supported: {feature}"))
    }
}

/// Text from a file, made safe for a terminal and short enough for a message.
pub fn quote(text: &str) -> String {
    const MOST_CHARACTERS: usize = 80;
    let visible = |letter: char| match letter {
        '\n' | '\t' => ' '.to_string(),
        _ if letter.is_control() => letter.escape_default().to_string(),
        _ => letter.to_string(),
    };
    let shown: String = text.chars().take(MOST_CHARACTERS).map(visible).collect();
    let rest = if text.chars().nth(MOST_CHARACTERS).is_some() { ".." } else { "" };
    format!("`{shown}{rest}`")
}
