//! Models.

pub mod equations;
mod state;
mod table;

pub use state::State;
pub use table::Table;
