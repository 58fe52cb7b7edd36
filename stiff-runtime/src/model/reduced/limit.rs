//! The contract between the macro and the runtime for a reduction.
//!
//! With its epsilons at zero a model is `y' = f(t, y, z)`, `0 = g(t, y, z)`, and its fast flow is
//! `N z' = g`. Each *coordinate* takes the place of a variable: `z` is that variable, and `y` is it plus
//! a combination of `z`. The equations for `z` fall into *blocks*. A *closed* block has a formula, which
//! the macro has put in; an *open* one stays as constraints.
//!
//! The unknowns of the limit are `y`, or one idle unknown if there is none; then the open `z`; then the
//! *depth* of each block with an invariant branch, which is the integral of its rate of decay.

#![allow(missing_docs, reason = "hidden from users")]

use crate::linear::pattern::{Indices, Pattern};
use crate::model::Model;
use crate::model::equations::{Equations, Inputs};
use crate::scalar::Scalar;
use crate::storage::Length;
use core::ops::Range;

pub struct Layout {
    /// The parameters that are set to zero.
    pub vanishing: &'static [usize],
    /// The number of `y`.
    pub slow: usize,
    pub open: Range<usize>,
    /// The variable of each unknown.
    pub variables: Indices,
    /// The open unknowns, counted from the first, block after block.
    pub members: Indices,
    /// See [`Layout::signal`]. So many of them have formulas, and those of large blocks follow.
    pub signals: Indices,
    pub formulas: usize,
    /// See [`Layout::levels`].
    pub levels: Indices,
    /// The `#[nonnegative]` variables that are no unknown that could be held at zero.
    pub bounded: Indices,
    /// See [`Layout::singular`].
    pub singular: Indices,
    /// Whether each open `z` has a continuous equation that holds no other.
    pub is_separate: bool,
    /// Whether the signals are constant.
    pub is_steady: bool,
    /// Whether an open block is nonlinear.
    pub can_fold: bool,
    /// Whether some variable is no unknown.
    pub hides_variables: bool,
    pub has_first_order: bool,
    /// Whether a layer shifts `y`.
    pub feels_layer: bool,
}

/// What it means when a signal passes zero.
#[derive(Clone, Copy, PartialEq)]
pub enum Loss {
    /// The determinant of a nonlinear block, fast or algebraic.
    Fold,
    Impasse,
    /// That of a linear one.
    Stability,
    Regularity,
    /// A pair of eigenvalues crosses the imaginary axis.
    Hopf,
    /// The discriminant of a closed quadratic.
    Roots,
}

/// A value that keeps its sign while a block attracts.
pub struct Signal {
    pub loss: Loss,
    /// The first of its block.
    pub variable: usize,
    /// Its block's part of [`Layout::members`].
    pub members: Range<usize>,
}

/// A value at which the one variable of a block rests in the full model.
pub struct Level {
    pub signal: usize,
    pub unknown: usize,
    /// An unknown, and a constant.
    pub depth: usize,
    pub value: usize,
}

impl Layout {
    #[cfg_attr(optimised, inline(always))]
    pub fn signal(&self, index: usize) -> Signal {
        use Loss::*;
        let [loss, variable, start, end] =
            [0, 1, 2, 3].map(|field| self.signals.get(4 * index + field));
        Signal {
            loss: [Fold, Impasse, Stability, Regularity, Hopf, Roots][loss],
            variable,
            members: start..end,
        }
    }

    /// The unknowns of a signal's block, if it is open.
    #[cfg_attr(optimised, inline(always))]
    pub fn unknowns_of(&self, signal: usize) -> impl Iterator<Item = usize> {
        self.members.range(self.signal(signal).members).map(|member| self.open.start + member)
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn levels(&self) -> impl Iterator<Item = Level> {
        (0..self.levels.len() / 3).map(|index| {
            let [signal, depth, value] = [0, 1, 2].map(|field| self.levels.get(3 * index + field));
            Level { signal, unknown: self.unknowns_of(signal).sum(), depth, value }
        })
    }

    /// The values of one `owner` that divide by an epsilon: the number of each in [`Limit::singular`],
    /// its place, and the power. Owner 0 has the outputs, 1 the triggers, and the actions follow.
    #[cfg_attr(optimised, inline(always))]
    pub fn singular(&self, owner: usize) -> impl Iterator<Item = [usize; 3]> {
        let own = (0..self.singular.len() / 3)
            .filter(move |&index| self.singular.get(3 * index) == owner);
        own.map(|index| [index, self.singular.get(3 * index + 1), self.singular.get(3 * index + 2)])
    }
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        fn $name<S: Scalar>(inputs: &impl Inputs<S>, t: S, from: &[S], out: &mut [S], scratch: &mut [S]);
    )*};
}

/// The reduced equations, as a model of their own with the parameters of the full one.
pub trait Limit: Equations {
    /// The user's model, and the same in standard form.
    type Written: Equations<Real = <Self as Equations>::Real>;
    type Full: Equations<Real = <Self as Equations>::Real, State = <Self::Written as Model>::State>;
    /// The plan for `shift * N - g_z` on the open unknowns.
    type Fast: Pattern;
    /// Dense, for twice the variables.
    type Doubled: Pattern;
    type Signals: Length;
    type Basins: Length;
    type Singular: Length;
    const LAYOUT: &'static Layout;

    fn of(model: Self::Written) -> Self;
    fn full(&self) -> &Self::Full;
    fn written(full: &Self::Full) -> &Self::Written;

    functions! {
        /// From the state. This and the next are linear, and write in the places of the variables.
        coordinates;
        /// From `phi`, `(f, g)`.
        combine;
        /// From the state, a core and a factor for each of [`Layout::singular`]. Reads no constant.
        singular;
        /// From the unknowns, as are all that follow.
        state;
        signals;
        /// For each closed quadratic `a` and `b`: the fast flow finds its root if `a z < b`.
        basins;
        /// `g` of the open blocks.
        fast_rhs;
        /// Its part that is linear in the epsilons.
        fast_excess;
        /// `g_z` and `N`, by slot.
        fast_slopes;
        fast_mass;
        /// What the first order adds to `y'` and to the state.
        first_rates;
        first_state;
        /// From the coordinates and then the way that a layer covers, its shift of `y` if it is linear.
        first_shift;
        /// Where the full model has stops, its limit holds on the sheet where they are zero. From the state and
        /// then its derivative, what `phi` lacks off the sheet. This and the next two read no constant.
        bends;
        /// From the state, `phi` and `M x` of equations that hold everywhere.
        exact_rhs;
        exact_mass_times;
    }
}

/// The number of variables of the full model.
pub type Variables<L> = <<<L as Limit>::Full as Equations>::Pattern as Pattern>::Unknowns;
