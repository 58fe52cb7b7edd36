//! Solving for a block of implicit stages.
//!
//! With `A` the block and `base` what earlier stages give, the equations are
//! `M A⁻¹ (U - base) / h = phi(U)`. They never divide by `M`, so they hold for `ε = 0` too.

use super::blocks::Coupling;
use crate::linear::LinearSolver;
use crate::linear::field::{Complex, Field, Number};
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Real, first_not_finite};
use crate::step::newton::{Jacobian, Newton, StoppingRule};
use crate::step::{Evaluator, LinearSolverOf, Reserve, StepFailure, Workspace};
use crate::storage::Array;
use std::{vec, vec::Vec};

/// The error is a difference of two results, so each must be solved to a small fraction of the
/// tolerance.
const STOPPING_RULE: StoppingRule = StoppingRule { goal: 0.003, limit: 12, least_rate: 0.0 };
/// So many iterations begin with a fresh Jacobian. The first is taken at the guess, the second near
/// the stages themselves.
const FRESH_JACOBIANS: usize = 2;

#[derive(Clone)]
pub struct Stage<Y: Dynamics> {
    pub time: f64,
    /// The start, plus what the stages of earlier blocks add.
    pub base: Vector<Y>,
    pub value: Vector<Y>,
    /// The step size times the slope.
    pub increment: Vector<Y>,
}

/// One of the systems `λ M / h - J`, with its right side and its solution.
#[derive(Clone)]
struct Mode<Y: Dynamics, F: Number> {
    factors: LinearSolverOf<Y, F>,
    reserve: Reserve<Y, F>,
    right_side: Vector<Y, F>,
    solution: Vector<Y, F>,
}

impl<Y: Dynamics, F: Number<Lanes = Y::Real>> Mode<Y, F> {
    fn new() -> Self {
        let zero = F::real(Y::Real::ZERO);
        Self {
            factors: LinearSolver::new(zero),
            reserve: Default::default(),
            right_side: Array::filled(zero),
            solution: Array::filled(zero),
        }
    }

    fn factor(&mut self, shift: F, work: &mut Workspace<Y>) -> Result<(), StepFailure> {
        let scratch = [&mut self.right_side, &mut self.solution];
        self.factors.factor(shift, &mut work.pencil(true), &mut self.reserve, scratch)?;
        work.count_factorisation(self.factors.is_pivoted());
        Ok(())
    }

    fn solve(&mut self, work: &mut Workspace<Y>) {
        self.factors.solve(&mut self.reserve, &self.right_side, &mut self.solution);
        work.stats.linear_solves += 1;
    }
}

#[derive(Clone)]
pub struct Implicit<Y: Dynamics> {
    /// For a block of one stage.
    single: Mode<Y, Y::Real>,
    modes: Vec<Mode<Y, Complex<Y::Real>>>,
    /// For each stage its residual, and after the solve its correction.
    residuals: Vec<Vector<Y>>,
    evaluator: Evaluator<Y, Y::Real>,
    point: Vector<Y>,
    buffer: Vector<Y>,
}

fn entry<R: Real>(value: nalgebra::Complex<f64>) -> Complex<R> {
    Complex { re: R::of(value.re), im: R::of(value.im) }
}

impl<Y: Dynamics> Implicit<Y> {
    pub fn new(largest_block: usize) -> Self {
        let zeros = Array::filled(Y::Real::ZERO);
        Self {
            single: Mode::new(),
            modes: (0..largest_block).filter(|_| largest_block > 1).map(|_| Mode::new()).collect(),
            residuals: vec![zeros.clone(); largest_block],
            evaluator: Evaluator::new(Y::Real::ZERO),
            point: zeros.clone(),
            buffer: zeros,
        }
    }

    /// Iterates from the values in `stages`, and sets their increments.
    pub fn solve(
        &mut self,
        work: &mut Workspace<Y>,
        coupling: &Coupling,
        size: f64,
        stages: &mut [Stage<Y>],
    ) -> Result<(), StepFailure> {
        let mut newton = Newton::new(work, STOPPING_RULE);
        set_increments(coupling, stages);
        loop {
            if newton.iterations < FRESH_JACOBIANS || newton.is_slow() {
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
            if newton.has_converged(norm / stages.len() as f64, 1.0, Jacobian::Renewable, work)? {
                return Ok(());
            }
        }
    }

    /// Factors with the Jacobian at the middle stage.
    fn linearise(
        &mut self,
        work: &mut Workspace<Y>,
        coupling: &Coupling,
        size: f64,
        stages: &[Stage<Y>],
    ) -> Result<(), StepFailure> {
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
        work: &mut Workspace<Y>,
        size: f64,
        stages: &[Stage<Y>],
    ) -> Result<(), StepFailure> {
        for (stage, residual) in stages.iter().zip(&mut self.residuals) {
            work.system.rhs(stage.time, &stage.value, residual);
            work.stats.rhs_evaluations += 1;
            if let Some(equation) = first_not_finite(residual) {
                return Err(StepFailure::NotFinite(equation));
            }
            let mass_product = self.evaluator.mass_times(
                &work.system,
                &work.mass,
                &stage.increment,
                &mut self.buffer,
            );
            add_multiple(residual, -1.0 / size, mass_product);
        }
        Ok(())
    }

    /// Turns the residuals into corrections, by back substitution in the Schur basis.
    fn solve_coupled(&mut self, work: &mut Workspace<Y>, coupling: &Coupling, size: f64) {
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
            // `M` multiplies real vectors, so the real and the imaginary part are taken in turn.
            for unit in [nalgebra::Complex::new(1.0, 0.0), nalgebra::Complex::i()] {
                for (part, value) in self.point.iter_mut().zip(&*rest[0].solution) {
                    *part = if unit.im == 0.0 { value.re } else { value.im };
                }
                for j in 0..count {
                    add_multiple(&mut self.residuals[j], (basis[(j, k)] * unit).re, &self.point);
                }
                let mass_product = self.evaluator.mass_times(
                    &work.system,
                    &work.mass,
                    &self.point,
                    &mut self.buffer,
                );
                for (j, mode) in earlier.iter_mut().enumerate() {
                    subtract_multiple(
                        &mut mode.right_side,
                        triangle[(j, k)] * unit / size,
                        mass_product,
                    );
                }
            }
        }
    }
}

fn set_increments<Y: Dynamics>(coupling: &Coupling, stages: &mut [Stage<Y>]) {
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
