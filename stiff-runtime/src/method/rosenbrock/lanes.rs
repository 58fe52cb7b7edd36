//! Rosenbrock steps with one system in each lane.

use super::stages::{Linearised, Stages};
use super::{Coefficients, LEAST_ROUNDINGS};
use crate::linear::pattern::Pattern;
use crate::linear::unguarded::Unguarded;
use crate::model::Equations;
use crate::scalar::Lanes;
use crate::scalar::interval::Interval;
use crate::step::allowance::LaneAllowance;
use crate::step::lanes::{Attempt, Column, LaneCore, LaneFamily, LaneWorkspace, is_strict};
use core::marker::PhantomData;

type Unknowns<E> = <<E as Equations>::Pattern as Pattern>::Unknowns;

pub struct RosenbrockLanes<T, const S: usize>(PhantomData<T>);

impl<T: Coefficients, const S: usize> LaneFamily for RosenbrockLanes<T, S> {
    type Core<E: Equations, L: Lanes<Real = E::Real>> = Steps<E, L, T, S>;
}

pub struct Steps<E: Equations, L: Lanes, T, const S: usize> {
    stages: Stages<Unknowns<E>, L, T, S>,
    factors: Unguarded<E::Pattern, L>,
    rtol: f64,
    /// Whether `stages` holds the state and `phi` there.
    is_evaluated: bool,
    allowance: LaneAllowance<L>,
}

struct Factored<'a, 'b, E: Equations, L: Lanes> {
    work: &'a mut LaneWorkspace<'b, E, L>,
    factors: &'a Unguarded<E::Pattern, L>,
    size: L,
}

impl<E: Equations, L: Lanes<Real = E::Real>> Linearised<Unknowns<E>, L> for Factored<'_, '_, E, L> {
    const AUTONOMOUS: bool = E::AUTONOMOUS;

    #[cfg_attr(optimised, inline(always))]
    fn rhs(&mut self, fraction: f64, u: &Column<E, L>, out: &mut Column<E, L>) {
        self.work.rhs(self.work.time_at(fraction, self.size), u, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn mass_times<'a>(
        &mut self,
        x: &'a Column<E, L>,
        buffer: &'a mut Column<E, L>,
    ) -> &'a Column<E, L> {
        self.work.mass_times(x, buffer)
    }

    #[cfg_attr(optimised, inline(always))]
    fn solve(&mut self, b: &Column<E, L>, x: &mut Column<E, L>) {
        self.work.solve(self.factors, b, x);
    }
}

impl<E: Equations, L: Lanes<Real = E::Real>, T: Coefficients, const S: usize> Steps<E, L, T, S> {
    #[cfg_attr(optimised, inline(always))]
    fn evaluate(&mut self, work: &mut LaneWorkspace<E, L>) {
        self.stages.start.clone_from(&work.state);
        work.rhs(
            work.time_at(0.0, work.time.number(0.0)),
            &self.stages.start,
            &mut self.stages.start_rhs,
        );
    }
}

impl<E: Equations, L: Lanes<Real = E::Real>, T: Coefficients, const S: usize> LaneCore<E, L>
    for Steps<E, L, T, S>
{
    const WIDEST_GAP: f64 = 0.45;

    #[cfg_attr(optimised, inline(always))]
    fn new(zero: L, rtol: f64) -> Self {
        Self {
            stages: Stages::new(zero),
            factors: Unguarded::new(zero),
            rtol,
            is_evaluated: false,
            allowance: LaneAllowance::new(zero, rtol, LEAST_ROUNDINGS),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn error_order(&self) -> usize {
        T::TABLEAU.error_order
    }

    #[cfg_attr(optimised, inline(always))]
    fn restart(&mut self, work: &mut LaneWorkspace<E, L>, lanes: L::Mask) {
        self.allowance.restart(lanes);
        self.evaluate(work);
        self.is_evaluated = true;
        work.error.clone_from(&self.stages.start_rhs);
    }

    #[cfg_attr(optimised, inline(always))]
    fn attempt(&mut self, work: &mut LaneWorkspace<E, L>, size: L, active: L::Mask) -> Attempt<L> {
        if !core::mem::take(&mut self.is_evaluated) {
            self.evaluate(work);
        }
        let (stages, t, one) = (&mut self.stages, work.time_at(0.0, size), size.number(1.0));
        work.linearise(t, &stages.start);
        if !E::AUTONOMOUS {
            work.time_derivative(t, &stages.start, &mut stages.time_derivative);
        }
        let shift = size.number(1.0 / T::TABLEAU.gamma) * (one / size);
        let is_unsafe = work.factor(
            (&mut self.factors, shift),
            (active, self.rtol),
            [&mut stages.point, &mut stages.error],
        );
        let factored = &mut Factored { work, factors: &self.factors, size };
        let checks_inside = is_strict::<E>() || !T::TABLEAU.estimate_suffices;
        stages.compute(
            if checks_inside || E::WATCHES.any() { S } else { T::TABLEAU.step_stages },
            factored,
            size,
        );
        stages.finish();
        factored.work.candidate.clone_from(&stages.point);
        if checks_inside {
            stages.add_interpolation_error(factored, size, one);
        }
        factored.work.error.clone_from(&stages.error);
        Attempt {
            error_scale: if T::TABLEAU.estimate_suffices { one } else { self.allowance.inverse() },
            is_unsafe,
            may_damp_growth: factored.work.has_unusual_signs(&self.factors, shift),
            is_pending: one.less(one),
            has_failed: one.less(one),
            most_factor: size.number(f64::INFINITY),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn bounds(&self, start: L, unknown: usize) -> Interval<L> {
        let mut end = start;
        for stage in 0..T::TABLEAU.b.len() {
            end = self.stages.increments[stage][unknown]
                .mul_plus(start.number(T::TABLEAU.b[stage]), end);
        }
        Interval::between(start, end).widened(self.stages.sag(unknown))
    }

    #[cfg_attr(optimised, inline(always))]
    fn accept(&mut self, _: L, lanes: L::Mask) {
        if !T::TABLEAU.estimate_suffices {
            self.allowance.count_step(lanes);
        }
    }
}
