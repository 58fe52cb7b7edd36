//! What only generated code and this project's other crates may name. Nothing here is stable.

pub use crate::base::Field;
pub use crate::linear::pattern::{Elimination, Fronts, Indices, Part, Pattern, Row, Substitution};
pub use crate::linear::{field::Number, guarded::GuardedLu, sums::WithSums};
pub use crate::model::compiled::{Compiled, evaluation};
pub use crate::model::equations::*;
pub use crate::model::lowered::{Hidden, Invariant, Lowered, Lowering};
pub use crate::model::system::WatchSizes;
pub use crate::model::watches::{Slide, Watches};
#[cfg(feature = "std")]
pub use crate::model::written::{Adjusted, Names, Written};
pub use crate::model::{Model, State, Table, Visitor};
pub use crate::scalar::{Scalar, dual::Dual, functions};
pub use crate::storage::{Inline, Length, fixed, fixed_mut};
pub use crate::{__forward_lowering as forward_lowering, driver::entry::complete};
#[cfg(feature = "std")]
pub use crate::{linear::iterated::Iterated, storage::Heap};
pub use bytemuck;
#[cfg(feature = "std")]
pub use nalgebra::DMatrix;
#[cfg(feature = "serde")]
pub use serde;
#[cfg(feature = "serde")]
pub mod stored {
    pub use crate::io::stored::*;
}
pub use stiff_macros::{compile_system, manual_page};

pub use crate::model::table::default_table;
pub use crate::{__forward_equations as forward_equations, __forward_model as forward_model};
pub use crate::{__forward_landing as forward_landing, transform::reduction::land_at_zero};
pub use crate::{
    __forward_limit as forward_limit, __forward_reactions as forward_reactions,
    __forward_standard as forward_standard,
    linear::dense_pattern::Dense,
    model::reduced::Reduces,
    model::reduced::limit::{Layout, Limit},
};
// Stands in for the heap, so that `__require_heap!` gives the only error.
#[cfg(not(feature = "std"))]
pub use crate::{linear::guarded::GuardedLu as Iterated, storage::Inline as Heap};

/// A model that is in standard form as written. The module of any other has its own three items.
pub type Standard<M> = M;

#[cfg_attr(optimised, inline(always))]
pub fn standardised<M>(model: M) -> M {
    model
}

#[cfg_attr(optimised, inline(always))]
pub fn as_written<M>(model: &M) -> &M {
    model
}

/// A table of numbers, as little-endian `f64`: a byte string compiles far faster than an array.
#[derive(Clone, Copy)]
pub struct Numbers(&'static [[u8; 8]]);

impl Numbers {
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self(bytes.as_chunks().0)
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn get(self, position: usize) -> f64 {
        f64::from_le_bytes(self.0[position])
    }
}

/// Writes sums of values in `scratch` to `out`, or else to `scratch`. Each of the `rows` has its number of terms and
/// its place. Each of the `terms` has a coefficient as `f64` and a place as `u32`, little-endian.
#[cfg_attr(optimised, inline(always))]
pub fn add_up<S: Scalar>(
    rows: Indices,
    terms: &[u8],
    scratch: &mut [S],
    mut out: Option<&mut [S]>,
) {
    let (like, mut terms) = (scratch[0], terms.as_chunks::<12>().0);
    like.separately(
        #[cfg_attr(optimised, inline(always))]
        move || {
            for row in 0..rows.len() / 2 {
                let [length, place] = rows.record(row);
                let own;
                (own, terms) = terms.split_at(length);
                let mut sum = term(&own[0], scratch);
                for own in &own[1..] {
                    sum = sum + term(own, scratch);
                }
                out.as_deref_mut().unwrap_or(scratch)[place] = sum;
            }
        },
    );
}

#[cfg_attr(optimised, inline(always))]
fn term<S: Scalar>(&[ref coefficient @ .., a, b, c, d]: &[u8; 12], scratch: &[S]) -> S {
    let value = scratch[u32::from_le_bytes([a, b, c, d]) as usize];
    value.number(f64::from_le_bytes(*coefficient)) * value
}

/// Zero at zero, and NaN at NaN.
#[cfg_attr(optimised, inline(always))]
pub fn sign<S: Scalar>(x: S) -> S {
    let (zero, one) = (x.number(0.0), x.number(1.0));
    S::select(zero.less(x), one, S::select(x.less(zero), -one, x * zero))
}

#[cfg_attr(optimised, inline(always))]
pub fn min<S: Scalar>(a: S, b: S) -> S {
    S::select(b.less(a), b, a)
}

#[cfg_attr(optimised, inline(always))]
pub fn max<S: Scalar>(a: S, b: S) -> S {
    S::select(a.less(b), b, a)
}

/// A condition as a number that can be stored. `like` is any value of the type.
#[cfg_attr(optimised, inline(always))]
pub fn flag<S: Scalar>(like: S, holds: S::Mask) -> S {
    S::select(holds, like.number(1.0), like.number(0.0))
}

/// The condition behind a [`flag`].
#[cfg_attr(optimised, inline(always))]
pub fn is_set<S: Scalar>(flag: S) -> S::Mask {
    flag.number(0.0).less(flag)
}

/// A gradient by central differences, for the derivatives that an `extern fn` does not declare.
/// Jacobians never need it.
pub fn differences<const K: usize>(function: impl Fn([f64; K]) -> f64, x: [f64; K]) -> [f64; K] {
    // Near the cube root of the rounding error, which balances it against the truncation error.
    const RELATIVE_STEP: f64 = 6e-6;
    core::array::from_fn(|which| {
        let step = RELATIVE_STEP * if x[which] == 0.0 { 1.0 } else { x[which].abs() };
        let (mut above, mut below) = (x, x);
        above[which] += step;
        below[which] -= step;
        (function(above) - function(below)) / (above[which] - below[which])
    })
}
