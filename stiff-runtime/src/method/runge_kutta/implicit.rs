//! Solving for a block of implicit stages.
//!
//! With `A` the block and `base` what earlier stages give, the equations are
//! `M A⁻¹ (U - base) / h = phi(U)`. They never divide by `M`, so they hold for `ε = 0` too.

use super::blocks::Coupling;
use crate::linear::factors::Factors;
use crate::linear::field::{Complex, Field, Number};
use crate::linear::pivoting::Pivoting;
use crate::method::newton::Newton;
use crate::method::{Trouble, Work};
use crate::model::first_not_finite;
use crate::model::system::{Evaluator, System, Vector};
use crate::scalar::Real;
use crate::storage::Array;
use std::{vec, vec::Vec};

/// The share of the tolerance that the iteration may leave.
const GOAL: f64 = 0.003;
const MOST_ITERATIONS: usize = 12;

#[derive(Clone)]
pub struct Stage<Y: System> {
    pub time: f64,
    /// The start, plus what the stages of earlier blocks add.
    pub base: Vector<Y>,
    pub value: Vector<Y>,
    /// The step size times the slope.
    pub increment: Vector<Y>,
}

/// One of the systems `λ M / h - J`, with its right side and its solution.
#[derive(Clone)]
struct Mode<Y: System, F: Number> {
    factors: Factors<Y::Pattern, F>,
    fallback: Pivoting<Y::Pattern, F>,
    right_side: Vector<Y, F>,
    solution: Vector<Y, F>,
}

impl<Y: System, F: Number<Lanes = Y::Real>> Mode<Y, F> {
    fn new() -> Self {
        let zero = F::real(Y::Real::ZERO);
        Self {
            factors: Factors::new(zero),
            fallback: Pivoting::default(),
            right_side: Array::filled(zero),
            solution: Array::filled(zero),
        }
    }

    fn factor(&mut self, shift: F, work: &mut Work<Y>) -> Result<(), Trouble> {
        let room = [&mut self.right_side, &mut self.solution];
        self.factors.factor(shift, &mut work.pencil(true), &mut self.fallback, room)?;
        work.count_factorisation(self.factors.is_pivoted());
        Ok(())
    }

    fn solve(&mut self, work: &mut Work<Y>) {
        self.factors.solve(&mut self.fallback, &self.right_side, &mut self.solution);
        work.stats.linear_solves += 1;
    }
}

#[derive(Clone)]
pub struct Implicit<Y: System> {
    /// For a block of one stage.
    single: Mode<Y, Y::Real>,
    modes: Vec<Mode<Y, Complex<Y::Real>>>,
    /// For each stage its residual, and after the solve its correction.
    residuals: Vec<Vector<Y>>,
    evaluator: Evaluator<Y, Y::Real>,
    point: Vector<Y>,
    room: Vector<Y>,
}

fn entry<R: Real>(value: nalgebra::Complex<f64>) -> Complex<R> {
    Complex { re: R::of(value.re), im: R::of(value.im) }
}

impl<Y: System> Implicit<Y> {
    pub fn new(largest_block: usize) -> Self {
        let zeros = Array::filled(Y::Real::ZERO);
        Self {
            single: Mode::new(),
            modes: (0..largest_block).filter(|_| largest_block > 1).map(|_| Mode::new()).collect(),
            residuals: vec![zeros.clone(); largest_block],
            evaluator: Evaluator::new(Y::Real::ZERO),
            point: zeros.clone(),
            room: zeros,
        }
    }

    /// Iterates from the values in `stages`, and sets their increments.
    pub fn solve(
        &mut self,
        work: &mut Work<Y>,
        coupling: &Coupling,
        size: f64,
        stages: &mut [Stage<Y>],
    ) -> Result<(), Trouble> {
        let mut newton = Newton::new(work, GOAL, MOST_ITERATIONS);
        set_increments(coupling, stages);
        loop {
            // The first Jacobian is taken at the guess, the second near the stages themselves.
            if newton.iterations < 2 || newton.is_slow() {
                self.linearise(work, coupling, size, stages)?;
            }
            self.set_residuals(work, size, stages)?;
            if stages.len() == 1 {
                self.single.right_side.clone_from(&self.residuals[0]);
                self.single.solve(work);
                self.residuals[0].clone_from(&self.single.solution);
            } else {
                self.solve_coupled(work, coupling, size);
            }
            let mut norm = 0.0;
            for (stage, correction) in stages.iter_mut().zip(&self.residuals) {
                add_multiple(&mut stage.value, 1.0, correction);
                norm += work.norm(correction);
            }
            set_increments(coupling, stages);
            if newton.has_converged(norm / stages.len() as f64, 1.0, work)? {
                return Ok(());
            }
        }
    }

    /// Factors with the Jacobian at the middle stage.
    fn linearise(
        &mut self,
        work: &mut Work<Y>,
        coupling: &Coupling,
        size: f64,
        stages: &[Stage<Y>],
    ) -> Result<(), Trouble> {
        let middle = [&stages[(stages.len() - 1) / 2], &stages[stages.len() / 2]];
        self.point.fill(Y::Real::ZERO);
        middle.iter().for_each(|stage| add_multiple(&mut self.point, 0.5, &stage.value));
        work.system.jacobian(
            middle[0].time.midpoint(middle[1].time),
            &self.point,
            &mut work.jacobian,
        );
        work.stats.jacobian_evaluations += 1;
        if stages.len() == 1 {
            return self.single.factor(Real::of(coupling.inverse[0] / size), work);
        }
        let mut modes = self.modes[..stages.len()].iter_mut().enumerate();
        modes.try_for_each(|(k, mode)| mode.factor(entry(coupling.triangle[(k, k)] / size), work))
    }

    fn set_residuals(
        &mut self,
        work: &mut Work<Y>,
        size: f64,
        stages: &[Stage<Y>],
    ) -> Result<(), Trouble> {
        for (stage, residual) in stages.iter().zip(&mut self.residuals) {
            work.system.rhs(stage.time, &stage.value, residual);
            work.stats.rhs_evaluations += 1;
            if let Some(equation) = first_not_finite(residual) {
                return Err(Trouble::NotFinite(equation));
            }
            let inertia = self.evaluator.mass_times(&work.system, &stage.increment, &mut self.room);
            add_multiple(residual, -1.0 / size, inertia);
        }
        Ok(())
    }

    /// Back substitution in the Schur basis.
    fn solve_coupled(&mut self, work: &mut Work<Y>, coupling: &Coupling, size: f64) {
        let Coupling { basis, triangle, .. } = coupling;
        let count = basis.nrows();
        for (k, mode) in self.modes[..count].iter_mut().enumerate() {
            mode.right_side.fill(Field::real(Y::Real::ZERO));
            for j in 0..count {
                subtract_multiple(&mut mode.right_side, -basis[(j, k)].conj(), &self.residuals[j]);
            }
        }
        self.residuals.iter_mut().for_each(|residual| residual.fill(Y::Real::ZERO));
        for k in (0..count).rev() {
            let (earlier, rest) = self.modes.split_at_mut(k);
            rest[0].solve(work);
            for unit in [nalgebra::Complex::new(1.0, 0.0), nalgebra::Complex::i()] {
                for (part, value) in self.point.iter_mut().zip(&*rest[0].solution) {
                    *part = if unit.im == 0.0 { value.re } else { value.im };
                }
                for j in 0..count {
                    add_multiple(&mut self.residuals[j], (basis[(j, k)] * unit).re, &self.point);
                }
                let inertia = self.evaluator.mass_times(&work.system, &self.point, &mut self.room);
                for (j, mode) in earlier.iter_mut().enumerate() {
                    subtract_multiple(
                        &mut mode.right_side,
                        triangle[(j, k)] * unit / size,
                        inertia,
                    );
                }
            }
        }
    }
}

fn set_increments<Y: System>(coupling: &Coupling, stages: &mut [Stage<Y>]) {
    for k in 0..stages.len() {
        for i in 0..stages[k].value.len() {
            let term = |j: usize| {
                coupling.inverse[(k, j)] * (stages[j].value[i] - stages[j].base[i]).get()
            };
            stages[k].increment[i] = Real::of((0..stages.len()).map(term).sum());
        }
    }
}

pub fn add_multiple<R: Real>(sum: &mut [R], factor: f64, terms: &[R]) {
    sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = R::of(factor).mul_plus(term, *sum));
}

fn subtract_multiple<R: Real>(sum: &mut [Complex<R>], factor: nalgebra::Complex<f64>, terms: &[R]) {
    for (sum, &term) in sum.iter_mut().zip(terms) {
        *sum = sum.minus_product(entry(factor), Complex::real(term));
    }
}
