//! What went wrong, when, in which variable, and what to try.

use super::Name;
use core::fmt;

/// The class of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option, time, parameter or initial value makes no sense.
    InvalidInput,
    /// The model gave NaN or infinity.
    NotFinite,
    /// The equations do not determine some variable.
    SingularMatrix,
    /// The step size fell below what time can resolve.
    StepSizeUnderflow,
    /// The run used up [`Solver::max_steps`](crate::Solver::max_steps).
    StepLimit,
    /// No state that satisfies the constraints was found.
    Inconsistent,
    /// An iteration did not converge.
    NoConvergence,
    /// Events pile up at one time, or a switch in the equations flips without end.
    Chattering,
    /// A reduced model reached a fold of its slow manifold.
    Fold,
    /// A reduced model's branch of the slow manifold does not attract.
    NotAttracting,
    /// The model lacks the structure that the method or analysis needs.
    Unsuitable,
    /// An observer ended the run.
    Cancelled,
}

/// Why a call failed. Its text says what happened, when, in which variable, and what to try.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    /// May hold `{name}` once, and `{}` for each of `values`.
    message: &'static str,
    time: Option<f64>,
    name: Option<Name>,
    values: [f64; 3],
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: &'static str) -> Self {
        Self { kind, message, time: None, name: None, values: [f64::NAN; 3] }
    }

    #[cold]
    pub(crate) fn invalid(message: &'static str) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// Sets the time, unless it is known already.
    pub(crate) fn at(self, time: f64) -> Self {
        Self { time: self.time.or(Some(time)), ..self }
    }

    /// Replaces the time, for a run whose independent variable is not the model's time.
    #[cfg(feature = "std")]
    pub(crate) fn retimed(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    pub(crate) fn about(self, name: Name) -> Self {
        Self { name: Some(name), ..self }
    }

    pub(crate) fn with<const N: usize>(mut self, values: [f64; N]) -> Self {
        const { assert!(N <= 3) };
        self.values[..N].copy_from_slice(&values);
        self
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The model's time when it happened, if a run had begun.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// The variable, parameter or event concerned, without indices.
    pub fn name(&self) -> Option<&'static str> {
        self.name.map(Name::stem)
    }
}

/// Whole numbers below this are printed without an exponent.
const LARGEST_IN_FULL: f64 = 1e15;

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.time {
            write!(out, "at t = {time:?}: ")?;
        }
        let mut values = self.values.iter();
        let mut rest = self.message;
        while let Some((text, after)) = rest.split_once('{')
            && let Some((hole, after)) = after.split_once('}')
        {
            out.write_str(text)?;
            match (hole, self.name) {
                ("name", Some(name)) => write!(out, "`{name}`")?,
                ("name", None) => out.write_str("a variable")?,
                _ => match values.next() {
                    Some(value)
                        if value.abs() < LARGEST_IN_FULL && *value == *value as i64 as f64 =>
                    {
                        write!(out, "{value}")?
                    }
                    Some(value) => write!(out, "{value:?}")?,
                    None => {}
                },
            }
            rest = after;
        }
        out.write_str(rest)
    }
}

// `unwrap` and `main` print this form, so it is the readable one too.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}: {self}", self.kind)
    }
}

impl core::error::Error for Error {}

/// An [`Error`], with what the run had computed until then.
#[derive(Clone)]
pub struct Failure<T> {
    error: Error,
    partial: T,
}

impl<T> Failure<T> {
    pub(crate) fn new(error: Error, partial: T) -> Self {
        Self { error, partial }
    }

    /// What went wrong.
    pub fn error(&self) -> &Error {
        &self.error
    }

    /// The result up to the last good step.
    pub fn partial(&self) -> &T {
        &self.partial
    }

    /// As [`Failure::partial`], by value.
    pub fn into_partial(self) -> T {
        self.partial
    }
}

impl<T> From<Failure<T>> for Error {
    fn from(failure: Failure<T>) -> Self {
        failure.error
    }
}

impl<T> fmt::Display for Failure<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.error, out)
    }
}

impl<T> fmt::Debug for Failure<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.error, out)
    }
}

impl<T> core::error::Error for Failure<T> {}
