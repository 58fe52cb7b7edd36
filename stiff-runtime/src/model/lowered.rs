//! The contract between the macro and the runtime for a model that it has lowered to index 1 and a constant
//! mass matrix.
//!
//! Its unknowns are the declared variables and then *hidden* ones: derivatives and charges. A constraint that
//! was differentiated remains as an *invariant*, which the differential unknowns must keep at zero.

#![allow(missing_docs, reason = "hidden from users")]

use super::equations::{Equations, Inputs};
use crate::base::{Error, ErrorKind};
use crate::linear::dense_pattern::Dense;
use crate::linear::pattern::{Indices, Pattern};
use crate::scalar::Scalar;
use crate::storage::{Inline, Length};
use core::ops::Range;

pub struct Invariant {
    /// The written constraint that it comes from.
    pub text: &'static str,
    /// The equation in whose place it stood, and how often that had been differentiated.
    pub equation: usize,
    pub depth: usize,
    /// Whether its derivative is what stands there now.
    pub is_last: bool,
    /// Its part of [`Hidden::columns`].
    pub slopes: Range<usize>,
}

pub struct Hidden {
    /// For each hidden unknown, the variable whose name it takes.
    pub parents: Indices,
    pub invariants: &'static [Invariant],
    /// The unknowns on which they depend, one invariant after the other.
    pub columns: Indices,
    /// Whether an output holds a hidden unknown.
    pub in_outputs: bool,
}

impl Hidden {
    /// Refuses a lowered model, for work that needs its variables to be the unknowns.
    #[cfg_attr(optimised, inline(always))]
    pub fn require_none(&self) -> Result<(), Error> {
        if !self.is_any() {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Unsuitable,
            "this call needs a model of index 1 at most, in which only variables have derivatives and their \
             coefficients are constant; give each other derivative an algebraic variable, and differentiate \
             the constraints",
        ))
    }

    /// Whether the model is lowered at all.
    pub const fn is_any(&self) -> bool {
        !self.parents.is_empty() || !self.invariants.is_empty()
    }
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[cfg_attr(optimised, inline(always))]
        fn $name<S: Scalar>(_: &impl Inputs<S>, _t: S, _from: &[S], _out: &mut [S], _scratch: &mut [S]) {}
    )*};
}

pub trait Lowered: Clone {
    /// The plan for `H Hᵀ`, where `H` has the slopes of the invariants.
    type Normal: Pattern;
    /// Twice the unknowns and one; and the invariants with their slopes.
    type Doubled: Length;
    type Values: Length;
    const HIDDEN: &'static Hidden;

    /// Solves for the unknowns at a state. They are NaN if that fails.
    fn complete<E: Equations>(_: &E, _t: f64, _state: &[E::Real], _unknowns: &mut [E::Real]) {}

    functions! {
        /// From the state, the charges, and zero for the derivatives.
        hidden_starts;
        /// From the unknowns, the tolerances of the variables, and the reciprocal of the step size.
        hidden_tolerances;
        /// From the unknowns, the invariants and then their slopes.
        invariants;
        /// From the state, `phi` as it was written. This and the next read no constant.
        written_rhs;
        /// From the state and then `x`, `M x`.
        written_mass_times;
    }
}

/// What any other model has.
#[derive(Clone)]
pub struct Lowering;

impl Lowered for Lowering {
    type Normal = Dense<Inline<1>, Inline<1>>;
    type Doubled = Inline<0>;
    type Values = Inline<0>;
    const HIDDEN: &'static Hidden = &Hidden {
        parents: Indices::new(&[]),
        invariants: &[],
        columns: Indices::new(&[]),
        in_outputs: false,
    };
}
