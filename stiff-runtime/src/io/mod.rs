//! Getting results out: tables, serde and pictures.

mod export;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "serde")]
#[allow(missing_docs, reason = "only generated code names it")]
pub mod stored;
