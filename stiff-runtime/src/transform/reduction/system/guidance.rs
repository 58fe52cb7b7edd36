//! What the driver asks of a reduced system's guide.

use super::super::guide::Guide;
use super::super::landing::typical_size;
use super::super::manifold::Manifold;
use super::ReducedSystem;
use crate::base::{Error, Step};
use crate::model::reduced::Reduces;
use crate::model::reduced::hidden::Tolerance;
use crate::model::reduced::limit::Limit;
use crate::model::system::{Coordinates, Course, Guidance, Proposal, Run, Trajectory};
use crate::scalar::Real;
#[cfg(feature = "std")]
use {
    super::super::manifold::{Point, Values, mapped},
    crate::model::system::Unknowns,
};

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Guidance
    for ReducedSystem<E, F>
{
    const IS_GUIDED: bool = true;

    #[inline]
    fn tolerate(&mut self, variable: usize, tolerance: Tolerance) {
        self.tolerances[variable] = tolerance;
    }

    fn forget(&mut self) {
        self.manifold.sides.fill(0.0);
        self.hidden.forget(true);
        self.guide = Guide::new();
    }

    #[inline]
    fn largest_atol(&self, unknown: usize) -> f64 {
        let Some(open) =
            L::LAYOUT.open.clone().position(|own| own == unknown).filter(|_| L::LAYOUT.can_fold)
        else {
            return f64::INFINITY;
        };
        let (variable, typical) = (self.variable_of(unknown), self.manifold.typical[open]);
        if typical < typical_size::<E>(variable) {
            self.tolerances[variable].relative * typical
        } else {
            f64::INFINITY
        }
    }

    fn differentiate_constraints(&mut self) -> bool {
        Manifold::<L>::OPEN > 0 && !core::mem::replace(&mut self.is_differentiated, true)
    }

    #[cfg_attr(optimised, inline(always))]
    fn magnification(&mut self, t: f64, end_and_error: [&[E::Real]; 2], norm: f64) -> f64 {
        if const { !L::LAYOUT.hides_variables } {
            return 1.0;
        }
        let (limit, tolerances) = (&self.manifold.limit, &self.tolerances);
        let (inputs, t) = (limit.prepared.inputs(E::Real::ZERO), limit.inside(Real::of(t)));
        self.hidden
            .magnification(&inputs, t, end_and_error, Real::of(norm), |variable| {
                tolerances[variable]
            })
            .get()
    }

    #[cfg_attr(optimised, inline(always))]
    fn steer(&mut self, run: Run<Self>, proposal: Proposal) -> Result<Course, Error> {
        self.choose_course(run, proposal)
    }

    #[cfg_attr(optimised, inline(always))]
    fn review(
        &mut self,
        run: Run<Self>,
        step: &Step,
        path: impl Trajectory<E::Real>,
    ) -> Option<f64> {
        self.judge(run, step, path)
    }

    fn recover(&mut self, run: Run<Self>, error: Error) -> Result<(), Error> {
        self.find_way_on(run, error)
    }

    fn follow_switch(&mut self, run: Run<Self>) -> Result<(), Error> {
        self.find_branch_again(run)
    }

    #[cfg_attr(optimised, inline(always))]
    fn took_own_step(&self) -> bool {
        L::LAYOUT.can_fold && self.guide.was_explicit
    }

    fn within_own_step(&mut self, fraction: f64, unknowns: &mut [E::Real]) {
        self.within_explicit_step(fraction, unknowns);
    }

    #[cfg(feature = "std")]
    fn own_path(&mut self) -> Option<crate::base::Path> {
        let explicit = self.took_own_step().then(|| self.guide.explicit.clone())?;
        let (mut point, mut state) =
            (Point::<L>::filled(0.0), Values::<L, _>::filled(E::Real::ZERO));
        let mut path = crate::base::Path::new(state.len(), explicit.time.rounded);
        path.push(&mut |fraction, out| {
            let lapse = explicit.at(fraction * explicit.reach, &mut point);
            self.expand(
                explicit.time.rounded + lapse,
                &mapped::<Unknowns<Self>, _, _>(&point, Real::of),
                &mut state,
            );
            out.iter_mut().zip(&*state).for_each(|(out, value)| *out = value.get());
            lapse.abs()
        });
        Some(path.ending_at(explicit.time.plus(explicit.duration).rounded))
    }

    fn rejoin(&mut self, t: f64, unknowns: &mut [E::Real]) {
        match self.former_at(t) {
            _ if self.took_own_step() => {}
            Some(mut former) => former.manifold.polish(t, unknowns),
            None => self.manifold.polish(t, unknowns),
        }
    }
}
