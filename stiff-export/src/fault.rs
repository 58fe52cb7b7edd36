//! Why a call did nothing.

use std::any::Any;
use stiff::ErrorKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// An argument makes no sense, or the call came at the wrong time.
    BadCall,
    FailedRun,
    Panic,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub cause: Cause,
    pub message: String,
}

pub type Outcome<T = ()> = Result<T, Fault>;

pub fn refuse<T>(message: impl Into<String>) -> Outcome<T> {
    Err(Fault { cause: Cause::BadCall, message: message.into() })
}

impl Fault {
    pub fn of_panic(payload: &(dyn Any + Send)) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text =
            text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no reason was given");
        Self { cause: Cause::Panic, message: format!("Rust code panicked: {text}") }
    }
}

impl From<stiff::Error> for Fault {
    fn from(error: stiff::Error) -> Self {
        let is_input = error.kind() == ErrorKind::InvalidInput;
        let cause = if is_input { Cause::BadCall } else { Cause::FailedRun };
        Self { cause, message: error.to_string() }
    }
}
