//! The contract between the macro and the runtime for a reduction.
//!
//! With its epsilons at zero a model is `y' = f(t, y, z)`, `0 = g(t, y, z)`, and its fast flow is
//! `N z' = g`. The *coordinates* `v` are `y` and then `z`, block after block. Each takes the place
//! of a variable: `z` is that variable, and `y` is it plus a *shift* by a combination of `z`.

#![allow(missing_docs, reason = "hidden from users")]

use super::auxiliary::Launchers;
use crate::linear::pattern::{Indices, Pattern};
use crate::model::equations::Inputs;
use crate::scalar::Scalar;
use crate::storage::Length;
use core::ops::Range;

pub struct Layout {
    /// The parameters that are set to zero.
    pub vanishing: &'static [usize],
    pub size: usize,
    pub slow: usize,
    /// The variable of each coordinate.
    pub variables: Indices,
    /// For each block its end, and 0 if it is closed, 1 if only linear, else 2.
    pub blocks: Indices,
    pub block_count: usize,
    /// The row and column of each of [`Split::coefficients`].
    pub terms: Indices,
    /// How many of them combine `phi` to `(f, g)`, are shifts, and are entries of `N`.
    pub term_counts: [usize; 3],
    /// Whether every block is linear in its own variables, so that there is one branch.
    pub is_linear: bool,
    /// Whether the functions of `y` alone exist.
    pub is_closed: bool,
    /// Whether, moreover, the blocks of `g_z` are constant.
    pub is_steady: bool,
}

/// Constraints that are solved together. They depend on no later block.
#[derive(Clone)]
pub struct Block {
    pub coordinates: Range<usize>,
    /// Whether [`Split::complete`] solves it.
    pub is_closed: bool,
    pub is_linear: bool,
}

impl Layout {
    #[inline(always)]
    pub fn block(&self, index: usize) -> Block {
        let start = if index == 0 { self.slow } else { self.blocks.get(2 * index - 2) };
        let (end, form) = (self.blocks.get(2 * index), self.blocks.get(2 * index + 1));
        Block { coordinates: start..end, is_closed: form == 0, is_linear: form < 2 }
    }

    #[inline(always)]
    pub fn slaved(&self) -> Range<usize> {
        self.slow..self.size
    }

    /// Whether a coordinate is more than its variable.
    #[inline]
    pub fn is_shifted(&self, coordinate: usize) -> bool {
        let [sources, shifts, _] = self.term_counts;
        (sources..sources + shifts).any(|term| self.terms.get(2 * term) == coordinate)
    }
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        fn $name<S: Scalar>(_: &impl Inputs<S>, _t: S, _: &[S], _out: &mut [S], _scratch: &mut [S]) {}
    )*};
}

/// What the macro writes for one reduction. The vanishing epsilons are read only for `N`.
pub trait Split: Clone + 'static {
    /// Dense, on `y`; with one idle unknown if there is no `y`.
    type Pattern: Pattern;
    /// One for each block and, unless all are linear, one for each `z`.
    type Signals: Length;
    type Pencils: Length;
    type Constants: Length;
    type Scratch: Length;
    type Sizes: Launchers;
    const LAYOUT: &'static Layout;

    functions! {
        /// Takes the side for the time.
        constants;
        /// The values of [`Layout::terms`].
        coefficients;
        /// From `v`, the coordinates of the closed blocks, each at its place.
        complete;
        /// From the state, `y`. This and the rest exist only if [`Layout::is_closed`].
        unknowns;
        /// From `y`, the reduced right-hand side.
        rates;
        /// From `y`, the entries of the reduced Jacobian that are not always zero.
        slopes;
        /// Likewise for the derivative in time.
        forcing;
        /// From `y`, the state.
        state;
        /// From `y`, each block's part of `g_z` and then of `N`, row by row.
        pencils;
    }
}
