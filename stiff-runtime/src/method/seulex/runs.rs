//! Runs of the linearly implicit Euler method through one step.

use super::table::Run;
use crate::base::Step;
use crate::linear::{LinearSolver, products};
use crate::model::system::{Dynamics, Vector};
use crate::scalar::dispatch::Instructions;
use crate::scalar::{One, Real, Scalar};
use crate::step::allowance::Allowance;
use crate::step::{Evaluator, LinearSolverOf, Reserve, StepFailure, Workspace};
use crate::storage::Array;

type Column<Y, I> = Vector<Y, One<<Y as Dynamics>::Real, I>>;

/// Whether the right-hand side may have a jump or, where it holds a variable at zero, a kink.
pub const fn is_rough<Y: Dynamics>() -> bool {
    Y::JUMPS || Y::HAS_NONNEGATIVE
}

#[derive(Clone)]
pub struct Runner<Y: Dynamics, I: Instructions> {
    argument: Column<Y, I>,
    rhs: Column<Y, I>,
    increment: Column<Y, I>,
    evaluator: Evaluator<Y, One<Y::Real, I>>,
    pub factors: LinearSolverOf<Y, One<Y::Real, I>>,
    reserve: Reserve<Y, One<Y::Real, I>>,
}

impl<Y: Dynamics, I: Instructions> Runner<Y, I> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(instructions: I) -> Self {
        let zero = instructions.one_zero();
        Self {
            argument: Array::filled(zero),
            rhs: Array::filled(zero),
            increment: Array::filled(zero),
            evaluator: Evaluator::new(zero),
            factors: LinearSolver::new(zero),
            reserve: Default::default(),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn like(&self) -> One<Y::Real, I> {
        self.increment[0]
    }

    /// Each substep solves `(M/h - J) Δ = phi(t + h, u)`. Taking the time at its end stands in for
    /// the derivative in time.
    #[cfg_attr(optimised, inline(always))]
    pub fn run(
        &mut self,
        substeps: usize,
        work: &mut Workspace<Y>,
        step: &Step,
        run: &mut Run<Y>,
    ) -> Result<(), StepFailure> {
        let shift = self.like().number(substeps as f64 / step.size);
        let scratch = [&mut self.rhs, &mut self.increment];
        self.factors.factor(shift, &mut work.pencil(false), &mut self.reserve, scratch)?;
        work.count_factorisation(self.factors.is_pivoted());
        run.change.fill(Y::Real::ZERO);
        for substep in 1..=substeps {
            let change = &mut run.change;
            for i in 0..change.len() {
                self.argument[i].0 = work.state[i] + change[i];
            }
            self.evaluate(work, step.at(substep as f64 / substeps as f64))?;
            self.factors.solve(&mut self.reserve, &self.rhs, &mut self.increment);
            if work.mass.is_badly_scaled() {
                shift.separately(
                    #[cfg_attr(optimised, inline(always))]
                    || self.refine(work, shift),
                );
            }
            for i in 0..change.len() {
                change[i] = change[i] + self.increment[i].0;
            }
            if work.interpolates() || is_rough::<Y>() {
                run.note(substep, substeps, |i| self.increment[i].0);
            }
        }
        work.stats.linear_solves += substeps;
        Ok(())
    }

    /// One pass of iterative refinement on the increment. Each run's matrix rounds a small mass beside
    /// a large one in its own way, and extrapolation would magnify the differences.
    #[cfg_attr(optimised, inline(always))]
    fn refine(&mut self, work: &mut Workspace<Y>, shift: One<Y::Real, I>) {
        let inertia = self.evaluator.mass_times(
            &work.system,
            &work.mass,
            &self.increment,
            &mut self.argument,
        );
        self.rhs
            .iter_mut()
            .zip(&**inertia)
            .for_each(|(rest, &inertia)| *rest = *rest - shift * inertia);
        let (x, sums) = (&self.increment, &mut self.rhs);
        products::<Y::Pattern, _>(
            &work.jacobian,
            |i| x[i].0,
            |term| term,
            |row, term| sums[row].0 = sums[row].0 + term,
        );
        self.factors.solve(&mut self.reserve, &self.rhs, &mut self.argument);
        self.increment
            .iter_mut()
            .zip(&*self.argument)
            .for_each(|(sum, &change)| *sum = *sum + change);
        work.stats.linear_solves += 1;
    }

    #[cfg_attr(optimised, inline(always))]
    fn evaluate(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), StepFailure> {
        let t = self.like().number(t);
        self.evaluator.rhs(&mut work.system, 1, t, &self.argument, &mut self.rhs);
        work.stats.rhs_evaluations += 1;
        let is_finite = self.rhs.iter().fold(true, |all, value| all & value.0.get().is_finite());
        if is_finite { Ok(()) } else { Err(self.explain()) }
    }

    /// Widens the weights of this step to the rounding that the last matrix shows.
    #[cold]
    pub fn admit_rounding(
        &mut self,
        work: &mut Workspace<Y>,
        allowance: &Allowance,
        amplification: f64,
    ) {
        Allowance::rounding_of_equations(work, &mut self.rhs);
        self.factors.solve(&mut self.reserve, &self.rhs, &mut self.increment);
        allowance.admit(work, &self.increment, amplification);
    }

    #[cold]
    fn explain(&self) -> StepFailure {
        StepFailure::NotFinite(
            self.rhs.iter().position(|value| !value.0.get().is_finite()).unwrap_or(0),
        )
    }

    /// Turns the defect `phi - M p'` of an interpolant into its error, by a solve with the last
    /// run's matrix, and writes that over `slope`, which is the slope in the fraction of the step.
    #[cfg_attr(optimised, inline(always))]
    pub fn defect(
        &mut self,
        work: &mut Workspace<Y>,
        step: &Step,
        fraction: f64,
        value: &Vector<Y>,
        slope: &mut Vector<Y>,
    ) -> Result<(), StepFailure> {
        self.argument.iter_mut().zip(&**value).for_each(|(out, &value)| out.0 = value);
        self.evaluate(work, step.at(fraction))?;
        let rate = Y::Real::of(1.0 / step.size);
        self.argument.iter_mut().zip(&**slope).for_each(|(out, &slope)| out.0 = rate * slope);
        let inertia = self.evaluator.mass_times(
            &work.system,
            &work.mass,
            &self.argument,
            &mut self.increment,
        );
        for i in 0..inertia.len() {
            self.rhs[i] = self.rhs[i] - inertia[i];
        }
        self.factors.solve(&mut self.reserve, &self.rhs, &mut self.increment);
        work.stats.linear_solves += 1;
        slope.iter_mut().zip(&*self.increment).for_each(|(out, error)| *out = error.0);
        Ok(())
    }
}
