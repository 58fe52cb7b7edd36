//! Solving with a regular mass matrix, for those who need every derivative.

use super::null_space::{Constraints, constraints};
use super::pattern::Pattern;
use super::pivoting::Pivoting;
use super::{Column, Singular, entries, variable_for, variable_in};
use crate::scalar::Real;
use crate::storage::{Array, Length};

#[derive(Clone)]
pub struct MassSolver<P: Pattern, R: Real> {
    /// Unused if only the planned pivots are not zero.
    factors: Pivoting<P, R>,
    is_diagonal: bool,
}

impl<P: Pattern, R: Real> MassSolver<P, R> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        Self { factors: Pivoting::default(), is_diagonal: true }
    }

    /// Fails with a variable that a constraint fixes.
    pub fn factor(&mut self, mass: &[R]) -> Result<(), Singular> {
        self.is_diagonal = (0..P::Unknowns::LEN).map(P::row).all(|row| {
            (row.start..row.end).all(|slot| (mass[slot].get() != 0.0) == (slot == row.pivot))
        });
        if self.is_diagonal {
            return Ok(());
        }
        let mut terms = Constraints::<P>::default();
        constraints::<P, _>(mass, &mut terms);
        if let Some(term) = terms.first() {
            return Err(Singular(variable_for::<P>(term.equation as usize)));
        }
        self.factors.begin(R::ZERO);
        for (equation, variable, slot) in entries::<P>() {
            self.factors.add(equation, variable, mass[slot]);
        }
        self.factors.factor(&Array::<P::Unknowns, R>::filled(R::ONE))
    }

    /// `x = M⁻¹ b`, with the matrix that was factored.
    #[cfg_attr(optimised, inline(always))]
    pub fn solve(&mut self, mass: &[R], b: &Column<P, R>, x: &mut Column<P, R>) {
        if !self.is_diagonal {
            return self.factors.solve(b, x);
        }
        for row in (0..P::Unknowns::LEN).map(P::row) {
            x[variable_in::<P>(row.pivot)] = b[row.equation] / mass[row.pivot];
        }
    }
}
