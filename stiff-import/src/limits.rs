//! Bounds on the input, far above real files, which keep time and memory linear in its size.

use crate::error::{Error, Place};

/// Of all files together, counting one as often as it is included.
pub const BYTES: usize = 128 << 20;
pub const FILES: usize = 1000;
/// Of XML elements. Some tools write a long sum as nested pairs.
pub const ELEMENT_DEPTH: usize = 2000;
/// Of one XML element. The parser compares each with all the others.
pub const ATTRIBUTES: usize = 200;
/// Of YAML collections, and of brackets in a formula. The macro takes 200, and the importer adds a few.
pub const DEPTH: usize = 150;
/// Of a formula with its functions expanded. The macro takes 800.
pub const EXPANDED_DEPTH: usize = 600;
/// Of one formula with its functions expanded; the macro's own limit.
pub const FORMULA_OPERATIONS: usize = 1_000_000;
/// Of all formulas so expanded, and of all YAML nodes with their aliases expanded.
pub const OPERATIONS: usize = 20_000_000;
/// Of a name, which is repeated wherever it is used.
pub const NAME_LENGTH: usize = 200;
/// Enough for [`ELEMENT_DEPTH`] in an unoptimised build.
pub const STACK_BYTES: usize = 128 << 20;

pub fn exceeded(place: &Place, what: &str, limit: usize) -> Error {
    place.error(format!("{what} exceeds the limit of {limit}"))
}

/// Bounds the nodes that have been copied because the language has no form with them in one place.
pub fn check_copies(count: usize, place: &Place) -> Result<(), Error> {
    let what = "the number of operations that rewriting adds";
    if count > FORMULA_OPERATIONS { Err(exceeded(place, what, FORMULA_OPERATIONS)) } else { Ok(()) }
}
