//! What only generated code may name. Nothing here is stable.

pub use crate::linear::pattern::{Elimination, Indices, Pattern, Row, Substitution};
pub use crate::model::equations::*;
pub use crate::model::{State, Table};
pub use crate::scalar::{Scalar, functions};
#[cfg(feature = "std")]
pub use crate::storage::Heap;
pub use crate::storage::{Inline, Length, fixed, fixed_mut};
pub use bytemuck;
