//! A Rosenbrock method on one system.

use super::stages::{Linearised, Stages};
use super::{Coefficients, LEAST_ROUNDINGS};
use crate::base::interpolation::nodes_of_degree;
use crate::base::{Error, Step};
use crate::linear::LinearSolver;
use crate::model::system::{Dynamics, Mass, Unknowns, Vector};
use crate::scalar::dispatch::Instructions;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, One, Real, Scalar, first_not_finite};
use crate::step::allowance::Allowance;
use crate::step::{Core, Ends, Evaluator, LinearSolverOf, Reserve, StepFailure, Workspace};

#[derive(Clone)]
pub struct RosenbrockCore<Y: Dynamics, T, I: Instructions, const S: usize> {
    stages: Stages<Unknowns<Y>, One<Y::Real, I>, T, S>,
    factors: LinearSolverOf<Y, One<Y::Real, I>>,
    evaluator: Evaluator<Y, One<Y::Real, I>>,
    /// Whether the values at the start are those of `work.state`, as after a rejection.
    is_linearised: bool,
    allowance: Allowance,
}

struct Factored<'a, Y: Dynamics, L: Lanes> {
    system: &'a mut Y,
    mass: &'a Mass<Y>,
    step: &'a Step,
    evaluator: &'a mut Evaluator<Y, L>,
    factors: &'a mut LinearSolverOf<Y, L>,
    reserve: &'a mut Reserve<Y, L>,
}

impl<Y: Dynamics, L: Lanes<Real = Y::Real>> Linearised<Unknowns<Y>, L> for Factored<'_, Y, L> {
    const AUTONOMOUS: bool = Y::AUTONOMOUS;

    #[cfg_attr(optimised, inline(always))]
    fn rhs(&mut self, fraction: f64, u: &Vector<Y, L>, out: &mut Vector<Y, L>) {
        self.evaluator.rhs(self.system, 1, u[0].number(self.step.at(fraction)), u, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn mass_times<'a>(
        &mut self,
        x: &'a Vector<Y, L>,
        buffer: &'a mut Vector<Y, L>,
    ) -> &'a Vector<Y, L> {
        self.evaluator.mass_times(self.system, self.mass, x, buffer)
    }

    #[cfg_attr(optimised, inline(always))]
    fn solve(&mut self, b: &Vector<Y, L>, x: &mut Vector<Y, L>) {
        self.factors.solve(self.reserve, b, x);
    }
}

impl<Y: Dynamics, T: Coefficients, I: Instructions, const S: usize> RosenbrockCore<Y, T, I, S> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(instructions: I) -> Self {
        let zero = instructions.one_zero();
        Self {
            stages: Stages::new(zero),
            factors: LinearSolver::new(zero),
            evaluator: Evaluator::new(zero),
            is_linearised: false,
            allowance: Allowance::WHOLE,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn linearise(&mut self, work: &mut Workspace<Y>, step: &Step) {
        let (stages, t) = (&mut self.stages, step.start.rounded);
        stages.start.iter_mut().zip(&*work.state).for_each(|(start, &value)| start.0 = value);
        self.evaluator.rhs(
            &mut work.system,
            1,
            stages.start[0].number(t),
            &stages.start,
            &mut stages.start_rhs,
        );
        work.system.jacobian(t, &work.state, &mut work.jacobian);
        work.stats.rhs_evaluations += 1;
        work.stats.jacobian_evaluations += 1;
        self.is_linearised = true;
    }

    #[cfg_attr(optimised, inline(always))]
    fn take_step(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        if !self.is_linearised {
            self.linearise(work, step);
        }
        let stages = &mut self.stages;
        if !Y::AUTONOMOUS {
            work.error.fill(Y::Real::ZERO);
            work.system.time_derivative(
                step.start.rounded,
                step.size,
                &work.state,
                &mut work.error,
            );
            // As with the Jacobian, an infinite slope is left to error control.
            for (out, &slope) in stages.time_derivative.iter_mut().zip(&*work.error) {
                out.0 = if slope.get().is_finite() { slope } else { Y::Real::ZERO };
            }
        }
        let size = stages.start[0].number(step.size);
        let shift = size.number(1.0 / T::TABLEAU.gamma) / size;
        let reserve = &mut Default::default();
        self.factors.factor(
            shift,
            &mut work.pencil(false),
            reserve,
            [&mut stages.point, &mut stages.value],
        )?;
        work.count_factorisation(self.factors.is_pivoted());

        let probe_weight = Y::Real::of(work.probe_weight());
        let checks_inside = work.is_dense || Y::JUMPS || !T::TABLEAU.estimate_suffices;
        let has_all_stages = checks_inside || Y::IS_WATCHED;
        let count = if has_all_stages { S } else { T::TABLEAU.step_stages };
        let (system, evaluator, factors) =
            (&mut work.system, &mut self.evaluator, &mut self.factors);
        let mut factored = Factored { system, mass: &work.mass, step, evaluator, factors, reserve };
        stages.compute(count, &mut factored, size);
        stages.finish();
        work.candidate.iter_mut().zip(&*stages.point).for_each(|(out, value)| *out = value.0);
        work.stats.linear_solves += count;
        work.stats.rhs_evaluations += if has_all_stages {
            const { Stages::<Unknowns<Y>, Y::Real, T, S>::evaluations(S) }
        } else {
            const { Stages::<Unknowns<Y>, Y::Real, T, S>::evaluations(T::TABLEAU.step_stages) }
        };
        if checks_inside && !work.is_fixed {
            stages.add_interpolation_error(&mut factored, size, size.splat(probe_weight));
            work.stats.linear_solves += 2;
            work.stats.rhs_evaluations += 2;
        }
        work.error.iter_mut().zip(&*stages.error).for_each(|(out, value)| *out = value.0);
        let mut error = work.measure_error();
        if !T::TABLEAU.estimate_suffices {
            error /= self.allowance.value;
        }
        if error.is_nan() { Err(self.explain(work, step)) } else { Ok(error) }
    }

    /// Finds the equation that first gave NaN; the solves have since spread it.
    #[cold]
    #[inline(never)]
    fn explain(&mut self, work: &mut Workspace<Y>, step: &Step) -> StepFailure {
        let stages = &mut self.stages;
        let mut values = stages.value.iter().map(|value| value.0.get());
        let at_probe = values.position(|value| !value.is_finite());
        for stage in 0..T::TABLEAU.step_stages {
            stages.set_point(stage);
            work.candidate.iter_mut().zip(&*stages.point).for_each(|(out, value)| *out = value.0);
            if first_not_finite(&work.candidate).is_some() {
                break;
            }
            work.system.rhs(step.at(T::TABLEAU.c[stage]), &work.candidate, &mut work.error);
            if let Some(equation) = first_not_finite(&work.error) {
                return StepFailure::NotFinite(equation);
            }
        }
        at_probe
            .filter(|_| first_not_finite(&work.candidate).is_none())
            .map_or(StepFailure::BREAKDOWN, StepFailure::NotFinite)
    }
}

impl<Y: Dynamics, T: Coefficients, I: Instructions, const S: usize> Core<Y>
    for RosenbrockCore<Y, T, I, S>
{
    const WIDEST_GAP: f64 = 0.45;

    fn restart(&mut self, work: &mut Workspace<Y>, _: f64) -> Result<(), Error> {
        if !T::TABLEAU.estimate_suffices {
            self.allowance = Allowance::new(work, 1.0, LEAST_ROUNDINGS);
        }
        self.is_linearised = false;
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        self.stages.start[0].separately(
            #[cfg_attr(optimised, inline(always))]
            || self.take_step(work, step),
        )
    }

    #[inline]
    fn error_order(&self) -> usize {
        T::TABLEAU.error_order
    }

    #[inline]
    fn accept(&mut self, _: &mut Workspace<Y>, _: &Step, factor: f64) -> f64 {
        if !T::TABLEAU.estimate_suffices {
            self.allowance.count_step();
        }
        self.is_linearised = false;
        factor
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        let [weights, _] = Stages::<Unknowns<Y>, f64, T, S>::dense_weights(fraction);
        for (i, out) in out.iter_mut().enumerate() {
            let terms =
                self.stages.increments.iter().zip(weights).map(|(k, weight)| k[i].0.get() * weight);
            *out = ends.start[i] + Y::Real::of(terms.sum());
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(&self, ends: Ends<Y>, first: usize, out: &mut [Interval<Y::Real>]) -> bool {
        self.stages.start[0].separately(
            #[cfg_attr(optimised, inline(always))]
            || {
                for i in first..out.len() {
                    out[i] =
                        Interval::between(ends.start[i], ends.end[i]).widened(self.stages.sag(i).0);
                }
            },
        );
        true
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> Option<usize> {
        Some(self.factors.negative_pivots())
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        self.factors.unusual_signs(&work.mass, &work.jacobian)
    }

    fn interior_nodes(&self) -> &'static [f64] {
        nodes_of_degree(T::TABLEAU.dense.len() + 1)
    }
}
