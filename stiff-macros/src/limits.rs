//! Sizes past which a model is refused, so that the compiler neither hangs nor runs out of stack.

/// Scalar variables; also the entries of any one array.
pub const VARIABLES: usize = 200_000;
/// Passes through the body of a loop or sum, counting those of the loops round it.
pub const LOOP_TRIPS: usize = 2_000_000;
/// Brackets, signs and powers inside each other.
pub const NESTING: usize = 200;
/// As [`NESTING`], in operations, once functions are inlined.
pub const INLINED_DEPTH: usize = 800;
/// The operations of one function, once those it calls are inlined.
pub const INLINED_SIZE: usize = 1_000_000;
/// Operations read while unrolling the whole model, repeats included.
pub const UNROLLED_SIZE: usize = 30_000_000;
/// Distinct operations in the model and its derivatives.
pub const OPERATIONS: usize = 4_000_000;
/// Partial derivatives of intermediate values.
pub const PARTIALS: usize = 12_000_000;
/// Entries of the LU factors.
pub const FACTOR_ENTRIES: usize = 32_000_000;
