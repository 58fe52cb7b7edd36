//! A singular matrix made regular by another: `A x = a` in the independent rows of `A`, and
//! `yᵀ B x = b` for each `y` with `yᵀ A = 0`.
//!
//! With `A = M` and `B = J` that is Newton's method on the constraints. With `A = J` and `B = M` it
//! is Newton's method for a steady state that keeps the conserved quantities.

use super::null_space::{Constraints, Term};
use super::pattern::Pattern;
use super::pivoting::Pivoting;
use super::{Singular, null_space, row_terms, terms};
use crate::scalar::Real;
use crate::storage::{Array, rolled};

#[derive(Clone)]
pub struct Bordered<P: Pattern, R: Real> {
    terms: Constraints<P>,
    is_replaced: Array<P::Unknowns, bool>,
    matrix: Pivoting<P, R>,
}

impl<P: Pattern, R: Real> Bordered<P, R> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        Self {
            terms: Default::default(),
            is_replaced: Array::filled(false),
            matrix: Pivoting::default(),
        }
    }

    /// Finds the left null space of `A`, given by slot.
    pub fn analyse(&mut self, primary: &[R]) {
        null_space::constraints::<P, _>(primary, &mut self.terms);
        self.is_replaced.fill(false);
        self.terms.iter().for_each(|term| self.is_replaced[term.equation as usize] = true);
    }

    /// The equations in whose place a combination stands.
    pub fn replaced(&self) -> impl Iterator<Item = usize> {
        rolled(self.is_replaced.len()).filter(|&equation| self.is_replaced[equation])
    }

    /// Sets each replaced row of `out` to `map(y)ᵀ values`.
    pub fn combine(&self, values: &[R], map: impl Fn(f64) -> f64, out: &mut [R]) {
        self.replaced().for_each(|equation| out[equation] = R::ZERO);
        for &Term { equation, source, coefficient } in self.terms.iter() {
            let value = values[P::row(source as usize).equation];
            out[equation as usize] = out[equation as usize] + R::of(map(coefficient)) * value;
        }
    }

    pub fn factor(
        &mut self,
        primary: &[R],
        secondary: &[R],
        weights: &[R],
    ) -> Result<(), Singular> {
        self.matrix.begin(R::ZERO);
        for &Term { equation, source, coefficient } in self.terms.iter() {
            let row = P::row(source as usize);
            row_terms::<P, R>(secondary, row, |variable, value| {
                let entry = coefficient * value.get();
                self.matrix.add(
                    equation as usize,
                    variable,
                    R::of(if entry.is_finite() { entry } else { 0.0 }),
                );
            });
        }
        terms::<P, R>(primary, |equation, variable, value| {
            if !self.is_replaced[equation] {
                self.matrix.add(equation, variable, value);
            }
        });
        self.matrix.factor(weights)
    }

    pub fn solve(&mut self, b: &[R], x: &mut [R]) {
        self.matrix.solve(b, x);
    }
}
