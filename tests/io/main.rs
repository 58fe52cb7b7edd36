//! Getting results out: tables, pictures and serialisation.

#[path = "../common/mod.rs"]
mod common;

mod csv;
mod plots;
mod stored;
