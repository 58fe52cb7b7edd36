//! A reduced model as the driver sees it: the compiled [`Limit`], with a guide that keeps it on its branch.

mod coordinates;
mod dynamics;
mod events;
mod guidance;

use super::guide::Guide;
use super::landing::typical_size;
use super::manifold::{Manifold, Point, Values, call, mapped, widened};
use super::singular::{self};
use crate::base::{Error, ErrorKind};
use crate::linear::entries;
use crate::model::compiled::Compiled;
use crate::model::reduced::hidden::{Hidden, Tolerance};
use crate::model::reduced::limit::{Limit, Variables};
use crate::model::reduced::{Reduced, Reduces};
use crate::model::system::{Coordinates, Dynamics, Unknowns};
use crate::scalar::interval::Interval;
use crate::scalar::{Real, first_not_finite};

/// Where no solver gives any.
const OWN_TOLERANCE: Tolerance = Tolerance { relative: 1e-9, absolute: 1e-12, of_peak: 0.0 };
/// Up to this many unknowns, what is added to the rates enters the Jacobian, by differences. It is small.
const MOST_DIFFERENCED: usize = 64;

#[derive(Clone)]
pub struct ReducedSystem<E: Reduces<F>, const F: bool> {
    pub reduced: Reduced<E, F>,
    /// For events, which see the epsilons as they are.
    pub full: Compiled<<E::Limit as Limit>::Full>,
    pub manifold: Manifold<E::Limit>,
    pub guide: Guide<E::Limit>,
    pub tolerances: Values<E::Limit, Tolerance>,
    hidden: Hidden<E::Limit, E::Real>,
    pub boxes: Point<E::Limit, Interval<E::Real>>,
    /// That asked for; zero if every epsilon is, since all further terms then vanish.
    pub order: usize,
    /// Whether the series is set aside on the way to a fold.
    pub is_coarse: bool,
    #[cfg(feature = "std")]
    pub expansion: Option<std::boxed::Box<super::expansion::Expansion<E::Limit>>>,
    /// Whether the open unknowns have rates, and not constraints.
    pub is_differentiated: bool,
    /// Whether the Jacobian has had entries where the limit writes none.
    was_amended: bool,
    /// The time of an event that has just changed a parameter, and the side and model of the step before it.
    pub former: Option<(f64, f64, Reduced<E, F>)>,
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// The system at a time, with its parameters checked.
    pub fn at(reduced: &Reduced<E, F>, t: f64) -> Result<Self, Error> {
        let mut system = Self::new(reduced.clone());
        system.refresh(t).map(|()| system)
    }

    /// The system of the last step, if `t` lies within it and an event has changed a parameter since.
    #[cfg_attr(optimised, inline(always))]
    fn former_at(&self, t: f64) -> Option<Self> {
        let (_, side, reduced) =
            self.former.as_ref().filter(|former| !E::EVENTS.is_empty() && former.0 != t)?;
        Self::at(reduced, *side).ok()
    }

    /// `y'`; the other entries are not rates.
    #[inline]
    pub fn slow_rates(&mut self, t: f64, u: &[f64]) -> Point<L> {
        let (point, mut rates): (Point<L, E::Real>, _) =
            (mapped(u, Real::of), Point::<L, _>::filled(E::Real::ZERO));
        let limit = &mut self.manifold.limit;
        limit.rhs(t, &point, &mut rates);
        let mut rates: Point<L> = widened(&rates);
        if self.active_order() > 0 {
            let terms = self.rate_terms(t, u);
            (0..L::LAYOUT.slow)
                .filter(|&i| !self.manifold.limit.holds(i))
                .for_each(|i| rates[i] += terms[i]);
        }
        rates
    }

    /// Whether the rates are other than those of the limit.
    #[cfg_attr(optimised, inline(always))]
    fn is_amended(&self) -> bool {
        self.active_order() > 0 || Manifold::<L>::OPEN > 0 && self.is_differentiated
    }

    /// What the limit's Jacobian does not cover: the terms of the slow rates, and differentiated constraints.
    fn amendments(&mut self, t: f64, u: &[f64]) -> Point<L> {
        let mut terms = self.rate_terms(t, u);
        if self.is_differentiated {
            terms[L::LAYOUT.open.clone()]
                .copy_from_slice(&self.velocity(t, u)[L::LAYOUT.open.clone()]);
        }
        terms
    }

    #[inline(never)]
    fn amend_jacobian(&mut self, t: f64, mut u: Point<L>, out: &mut [E::Real]) {
        let (here, is_differentiated) = (self.amendments(t, &u), self.is_differentiated);
        for (_, _, slot) in entries::<L::Pattern>()
            .filter(|own| is_differentiated && L::LAYOUT.open.contains(&own.0))
        {
            out[slot] = E::Real::ZERO;
        }
        for column in (0..u.len()).filter(|_| here.len() <= MOST_DIFFERENCED) {
            let value = u[column];
            u[column] += libm::sqrt(E::Real::EPSILON)
                * (value.abs() + typical_size::<E>(self.variable_of(column)));
            let (there, width) =
                (self.amendments(t, &u), core::mem::replace(&mut u[column], value) - value);
            for (row, _, slot) in entries::<L::Pattern>().filter(|own| own.1 == column) {
                out[slot] = out[slot] + Real::of((there[row] - here[row]) / width);
            }
        }
    }

    /// The state, with no regard for `#[nonnegative]`.
    #[inline]
    pub fn state_of(&mut self, t: f64, unknowns: &[E::Real], state: &mut [E::Real]) {
        let limit = &mut self.manifold.limit;
        L::state(
            &limit.prepared.inputs(E::Real::ZERO),
            limit.inside(Real::of(t)),
            unknowns,
            state,
            &mut limit.scratch,
        );
        if self.active_order() > 0 {
            let terms = self.state_terms(t, &widened::<Unknowns<Self>, _>(unknowns));
            state
                .iter_mut()
                .zip(&*terms)
                .for_each(|(value, &term)| *value = *value + Real::of(term));
        }
    }

    /// The unknowns of a state that lies near a branch.
    pub fn rejoined(&mut self, t: f64, state: &[E::Real]) -> Point<L> {
        let mut u = self.manifold.unknowns(&widened::<Variables<L>, _>(state));
        self.manifold.polish(t, &mut u);
        u
    }

    /// See [`singular::limits`].
    pub fn limits(
        &mut self,
        t: f64,
        u: &[f64],
        owner: usize,
        each: &mut dyn FnMut(usize, f64, bool),
    ) {
        singular::limits::<L>(
            &self.full,
            (t, &self.manifold.state(t, u)),
            self.active_order(),
            owner,
            each,
        );
    }

    /// Refuses parameters for which the rows of `M` cannot be combined as the macro planned.
    #[inline]
    fn check_coefficients(&self) -> Result<(), Error> {
        let (ones, mut rows) = (Values::<L>::filled(1.0), Values::<L>::filled(0.0));
        call!(self.manifold, combine, 0.0, &ones, &mut rows);
        let Some(variable) =
            first_not_finite(&rows).or(first_not_finite(&self.manifold.coordinates(&ones)))
        else {
            return Ok(());
        };
        Err(Error::new(
            ErrorKind::SingularMatrix,
            "the reduced model cannot be solved for the derivative of {name}, whose coefficient is zero for \
             these parameters; declare it algebraic, or solve the full model",
        )
        .about(Self::name(variable)))
    }
}
