//! Between a reduced system's unknowns and the user's model and state.

use super::super::guide::{Flaw, Guide};
use super::super::manifold::{Manifold, Point, mapped, widened};
use super::super::orders::HIGHEST_ORDER;
use super::super::report::Trouble;
use super::{OWN_TOLERANCE, ReducedSystem};
use crate::base::{Error, Name};
use crate::model::compiled::Compiled;
use crate::model::reduced::hidden::Hidden;
use crate::model::reduced::limit::{Limit, Variables};
use crate::model::reduced::{Reduced, Reduces};
use crate::model::system::{Coordinates, Events};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::storage::Array;

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool> Coordinates
    for ReducedSystem<E, F>
{
    type Model = Reduced<E, F>;

    const UNKNOWNS_ARE_STATE: bool = false;
    const FINDS_SCALES: bool = true;

    #[cfg_attr(optimised, inline(always))]
    fn new(reduced: Reduced<E, F>) -> Self {
        Self {
            full: Compiled::new(L::of(reduced.model.clone()).full().clone()),
            manifold: Manifold::new(reduced.model.clone()),
            guide: Guide::new(),
            tolerances: Array::filled(OWN_TOLERANCE),
            hidden: Hidden::new(E::Real::ZERO),
            boxes: Array::filled(Interval::point(E::Real::ZERO)),
            order: 0,
            is_coarse: false,
            #[cfg(feature = "std")]
            expansion: None,
            is_differentiated: false,
            was_amended: false,
            former: None,
            reduced,
        }
    }

    fn model(&self) -> &Reduced<E, F> {
        &self.reduced
    }

    fn model_mut(&mut self) -> &mut Reduced<E, F> {
        &mut self.reduced
    }

    #[inline]
    fn refresh(&mut self, t: f64) -> Result<(), Error> {
        let (Reduced { model, order, neutral, .. }, highest) =
            (&self.reduced, if cfg!(feature = "std") { HIGHEST_ORDER } else { 0 });
        if *order > highest {
            return Err(Error::invalid(
                "the order of the reduced model is {}; it can be at most {}",
            )
            .with([*order as f64, highest as f64]));
        }
        (*self.manifold.limit.model_mut(), self.manifold.allows_neutral) =
            (L::of(model.clone()), *neutral);
        self.full.model_mut().clone_from(self.manifold.limit.model().full());
        self.full.refresh(t).and_then(|()| self.manifold.limit.refresh(t))?;
        let has_terms = L::LAYOUT
            .vanishing
            .iter()
            .any(|&index| self.full.prepared.parameters[index].get() != 0.0);
        self.order = if has_terms { *order } else { 0 };
        #[cfg(feature = "std")]
        self.expansion.take();
        self.check_coefficients()
    }

    fn name(variable: usize) -> Name {
        Compiled::<E>::name(variable)
    }

    #[inline]
    fn variable_of(&self, unknown: usize) -> usize {
        L::LAYOUT.variables.get(unknown)
    }

    #[inline]
    fn declared_scale(variable: usize) -> Option<f64> {
        Compiled::<E>::declared_scale(variable)
    }

    #[inline]
    fn has_declared_scale(unknown: usize) -> bool {
        Compiled::<L>::has_declared_scale(unknown)
    }

    fn array_of(unknown: usize) -> core::ops::Range<usize> {
        Compiled::<L>::array_of(unknown)
    }

    #[inline]
    fn enter(&mut self, t: f64, state: &[E::Real], unknowns: &mut [E::Real]) -> Result<(), Error> {
        self.former.take_if(|former| former.0 != t);
        self.manifold.limit.release_holds();
        self.project(t, state, unknowns)?;
        if const { Self::HAS_ORDERS && L::LAYOUT.feels_layer } && self.active_order() > 0 {
            self.shift_start(t, state, unknowns)?;
        }
        match if L::LAYOUT.bounded.is_empty() { None } else { self.excess(t, unknowns) } {
            Some(Flaw::Negative(variable)) => {
                Err(Trouble::Negative.error(Self::name(variable), 0.0))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn expand(&mut self, t: f64, unknowns: &[E::Real], state: &mut [E::Real]) {
        match self.former_at(t) {
            Some(mut former) => former.state_of(t, unknowns, state),
            None => self.state_of(t, unknowns, state),
        }
        self.full.nonnegative().for_each(|index| state[index] = E::Real::ZERO.larger(state[index]));
    }

    fn settle_path(reduced: &Reduced<E, F>, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let mut system = Self::at(reduced, t)?;
        let u = system.manifold.unknowns(&widened::<Variables<L>, _>(state));
        if system.manifold.is_well_conditioned(t, &u) {
            Self::settle(reduced, t, state)
        } else {
            Ok(())
        }
    }

    fn settle(reduced: &Reduced<E, F>, t: f64, state: &mut [E::Real]) -> Result<(), Error> {
        let mut system = Self::at(reduced, t)?;
        let unknowns: Point<L, E::Real> = mapped(&system.rejoined(t, state), Real::of);
        // The run has judged the series; here it only matters whether it was set aside.
        system.choose_order(t, &unknowns).ok();
        system.expand(t, &unknowns, state);
        Ok(())
    }
}
