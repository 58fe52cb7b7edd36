//! A Rosenbrock method on one system.

use super::Coefficients;
use super::stages::{Linearised, Stages};
use crate::error::Error;
use crate::linear::factors::Factors;
use crate::linear::pivoting::Pivoting;
use crate::method::{Core, Trouble, Work, nodes_of_degree};
use crate::model::first_not_finite;
use crate::model::system::{Evaluator, System, Unknowns, Vector};
use crate::scalar::dispatch::Instructions;
use crate::scalar::{Lanes, One, Real, Scalar};
use crate::time::Step;

#[derive(Clone)]
pub struct RosenbrockCore<Y: System, T, I: Instructions, const S: usize> {
    stages: Stages<Unknowns<Y>, One<Y::Real, I>, T, S>,
    factors: Factors<Y::Pattern, One<Y::Real, I>>,
    evaluator: Evaluator<Y, One<Y::Real, I>>,
    /// Whether the values at the start are those of `work.state`, as after a rejection.
    is_linearised: bool,
}

struct Factored<'a, Y: System, L: Lanes> {
    system: &'a mut Y,
    step: &'a Step,
    evaluator: &'a mut Evaluator<Y, L>,
    factors: &'a Factors<Y::Pattern, L>,
    fallback: &'a mut Pivoting<Y::Pattern, L>,
}

impl<Y: System, L: Lanes<Real = Y::Real>> Linearised<Unknowns<Y>, L> for Factored<'_, Y, L> {
    const AUTONOMOUS: bool = Y::AUTONOMOUS;

    #[inline(always)]
    fn rhs(&mut self, fraction: f64, u: &Vector<Y, L>, out: &mut Vector<Y, L>) {
        self.evaluator.rhs(self.system, 1, u[0].number(self.step.at(fraction)), u, out);
    }

    #[inline(always)]
    fn mass_times<'a>(
        &mut self,
        x: &'a Vector<Y, L>,
        room: &'a mut Vector<Y, L>,
    ) -> &'a Vector<Y, L> {
        self.evaluator.mass_times(self.system, x, room)
    }

    #[inline(always)]
    fn solve(&mut self, b: &Vector<Y, L>, x: &mut Vector<Y, L>) {
        self.factors.solve(self.fallback, b, x);
    }
}

impl<Y: System, T: Coefficients, I: Instructions, const S: usize> RosenbrockCore<Y, T, I, S> {
    #[inline(always)]
    pub fn new(instructions: I) -> Self {
        let zero = instructions.one_zero();
        Self {
            stages: Stages::new(zero),
            factors: Factors::new(zero),
            evaluator: Evaluator::new(zero),
            is_linearised: false,
        }
    }

    #[inline(always)]
    fn linearise(&mut self, work: &mut Work<Y>, step: &Step) {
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

    #[inline(always)]
    fn take_step(&mut self, work: &mut Work<Y>, step: &Step) -> Result<f64, Trouble> {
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
        let fallback = &mut Pivoting::default();
        self.factors.factor(
            shift,
            &mut work.pencil(false),
            fallback,
            [&mut stages.point, &mut stages.value],
        )?;
        work.count_factorisation(self.factors.is_pivoted());

        let probe_share = Y::Real::of(work.probe_share());
        let checks_inside = work.is_dense || Y::JUMPS;
        let count = if checks_inside { S } else { T::TABLEAU.step_stages };
        let (system, evaluator, factors) = (&mut work.system, &mut self.evaluator, &self.factors);
        let mut factored = Factored { system, step, evaluator, factors, fallback };
        stages.compute(count, &mut factored, size);
        stages.finish();
        work.candidate.iter_mut().zip(&*stages.point).for_each(|(out, value)| *out = value.0);
        work.stats.linear_solves += count;
        work.stats.rhs_evaluations += if checks_inside {
            const { Stages::<Unknowns<Y>, Y::Real, T, S>::evaluations(S) }
        } else {
            const { Stages::<Unknowns<Y>, Y::Real, T, S>::evaluations(T::TABLEAU.step_stages) }
        };
        if checks_inside && !work.is_fixed {
            stages.add_interpolation_error(&mut factored, size, size.splat(probe_share));
            work.stats.linear_solves += 2;
            work.stats.rhs_evaluations += 2;
        }
        work.error.iter_mut().zip(&*stages.error).for_each(|(out, value)| *out = value.0);
        let error = work.measure_error();
        if error.is_nan() { Err(self.explain(work, step)) } else { Ok(error) }
    }

    /// Finds the equation that first gave NaN; the solves have since spread it.
    #[cold]
    #[inline(never)]
    fn explain(&mut self, work: &mut Work<Y>, step: &Step) -> Trouble {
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
                return Trouble::NotFinite(equation);
            }
        }
        at_probe
            .filter(|_| first_not_finite(&work.candidate).is_none())
            .map_or(Trouble::NoConvergence(0.25), Trouble::NotFinite)
    }
}

impl<Y: System, T: Coefficients, I: Instructions, const S: usize> Core<Y>
    for RosenbrockCore<Y, T, I, S>
{
    fn restart(&mut self, _: &mut Work<Y>, _: f64) -> Result<(), Error> {
        self.is_linearised = false;
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Work<Y>, step: &Step) -> Result<f64, Trouble> {
        self.stages.start[0].separately(
            #[inline(always)]
            || self.take_step(work, step),
        )
    }

    #[inline]
    fn error_order(&self) -> usize {
        T::TABLEAU.error_order
    }

    #[inline]
    fn accept(&mut self, _: &mut Work<Y>, _: &Step, factor: f64) -> f64 {
        self.is_linearised = false;
        factor
    }

    fn interpolate(&mut self, work: &mut Work<Y>, fraction: f64, out: &mut [Y::Real]) {
        let [shares, _] = Stages::<Unknowns<Y>, f64, T, S>::dense_shares(fraction);
        for (i, out) in out.iter_mut().enumerate() {
            let terms =
                self.stages.increments.iter().zip(shares).map(|(k, share)| k[i].0.get() * share);
            *out = work.previous[i] + Y::Real::of(terms.sum());
        }
    }

    fn interior_nodes(&self) -> &'static [f64] {
        nodes_of_degree(T::TABLEAU.dense.len() + 1)
    }
}
