//! Orders above 0. The unknowns stay on the critical manifold, and the further terms are added to `y'`
//! and to the state. The macro writes those of first order where it can; the rest are series.

use super::expansion::Expansion;
use super::manifold::{Manifold, Point, Values, call, widened};
use super::signals::Signals;
use super::system::ReducedSystem;
use crate::base::{Error, ErrorKind};
use crate::model::compiled::Compiled;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::Limit;
use crate::model::system::Coordinates;
use crate::scalar::first_not_finite;
use crate::scalar::series::HIGHEST_DEGREE;

/// One more term is needed to judge the last.
pub const HIGHEST_ORDER: usize = HIGHEST_DEGREE - 1;
/// The expansion is in the change that its terms make to `g_z`. At this change it is no better than
/// its first term. High terms grow when it is a fifth of that.
const LARGEST_CHANGE: [f64; 2] = [1.0 / 3.0, 1.0 / 15.0];
/// A term that has outgrown those before it counts once it is this fraction of its variable. None is looked
/// for while the first is below half of that.
const LARGEST_GROWTH: f64 = 0.02;
/// A series that was set aside is taken up again at this fraction of its limits.
const RECOVERED: f64 = 0.25;

/// Why the series cannot be used, with the variable at fault.
#[derive(Clone, Copy, PartialEq)]
pub enum Breakdown {
    NearsFold(usize),
    Diverges(usize),
    NotSmooth(usize),
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// Whether any order but 0 can differ from it. If not, none of their code is compiled.
    pub const HAS_ORDERS: bool = cfg!(feature = "std") && !L::LAYOUT.vanishing.is_empty();

    #[cfg_attr(optimised, inline(always))]
    pub fn active_order(&self) -> usize {
        if Self::HAS_ORDERS && !self.is_coarse { self.order } else { 0 }
    }

    /// Runs `task` on the expansion round a point.
    #[inline(never)]
    pub fn expanded<T>(
        &mut self,
        t: f64,
        u: &[f64],
        degree: usize,
        task: impl FnOnce(&Expansion<L>) -> T,
    ) -> T {
        let (state, new) = (self.manifold.state(t, u), || {
            Expansion::new(self.full.model(), self.manifold.limit.side)
        });
        #[cfg(feature = "std")]
        let expansion = &mut **self.expansion.get_or_insert_with(|| std::boxed::Box::new(new()));
        #[cfg(not(feature = "std"))]
        let expansion = &mut new();
        expansion.expand(t, &state, degree);
        task(expansion)
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn has_formulas(&self) -> bool {
        L::LAYOUT.has_first_order && self.order == 1
    }

    /// What the active order adds to each rate.
    #[inline]
    pub fn rate_terms(&mut self, t: f64, u: &[f64]) -> Point<L> {
        let (mut terms, order) = (Point::<L>::filled(0.0), self.active_order());
        if const { !Self::HAS_ORDERS } || order == 0 {
        } else if self.has_formulas() {
            call!(self.manifold, first_rates, t, u, &mut terms);
        } else {
            let rates = self.expanded(t, u, order + 1, |own| own.sum(1, 1..=order));
            terms[..L::LAYOUT.slow]
                .copy_from_slice(&self.manifold.unknowns(&rates)[..L::LAYOUT.slow]);
        }
        terms
    }

    /// What it adds to each variable.
    #[inline]
    pub fn state_terms(&mut self, t: f64, u: &[f64]) -> Values<L> {
        let (mut terms, order) = (Values::<L>::filled(0.0), self.active_order());
        if const { !Self::HAS_ORDERS } || order == 0 {
        } else if self.has_formulas() {
            call!(self.manifold, first_state, t, u, &mut terms);
        } else {
            terms = self.expanded(t, u, order, |own| own.sum(0, 1..=order));
        }
        terms
    }

    /// Whether the series is of no use at a point, with its limits multiplied by `fraction`.
    #[inline]
    pub fn breakdown(&mut self, t: f64, unknowns: &[E::Real], fraction: f64) -> Option<Breakdown> {
        if const { !Self::HAS_ORDERS } || self.order == 0 {
            None
        } else {
            self.judge_series(t, widened(unknowns), fraction)
        }
    }

    #[inline(never)]
    fn judge_series(&mut self, t: f64, mut u: Point<L>, fraction: f64) -> Option<Breakdown> {
        let (state, order, mut largest) =
            (self.manifold.state(t, &u), self.order, Values::<L>::filled(0.0));
        let least = |own: usize| {
            LARGEST_GROWTH
                * (state[own].abs() + 0.5 * Compiled::<E>::declared_scale(own).unwrap_or(1.0))
        };
        let mut growing = None;
        if self.has_formulas() {
            call!(self.manifold, first_state, t, &u, &mut largest);
        }
        if !self.has_formulas()
            || (0..state.len()).any(|own| largest[own].abs() > 0.5 * fraction * least(own))
        {
            self.expanded(t, &u, order + 1, |own| {
                for (largest, series) in largest.iter_mut().zip(&*own.u) {
                    let terms = (1..=order).map(|power| series[(0, power)]);
                    *largest = terms.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
                }
                growing = (0..state.len()).find(|&i| {
                    own.u[i][(0, order + 1)].abs() > fraction * largest[i].abs().max(least(i))
                });
            });
        }
        if let Some(variable) = first_not_finite(&largest) {
            return Some(Breakdown::NotSmooth(variable));
        } else if const { L::LAYOUT.can_fold } {
            let (mut here, mut there) = (Signals::<L>::filled(0.0), Signals::<L>::filled(0.0));
            self.manifold.determinants(t, &u, &mut here);
            L::LAYOUT
                .open
                .clone()
                .for_each(|unknown| u[unknown] += largest[L::LAYOUT.variables.get(unknown)]);
            self.manifold.determinants(t, &u, &mut there);
            let limit = fraction * LARGEST_CHANGE[usize::from(growing.is_some())];
            let changes = |&own: &usize| {
                self.manifold.can_fold(own) && (there[own] / here[own] - 1.0).abs() > limit
            };
            if let Some(signal) = (0..here.len()).find(changes) {
                return Some(Breakdown::NearsFold(Manifold::<L>::LAYOUT.signal(signal).variable));
            }
        }
        growing.map(Breakdown::Diverges)
    }

    /// Takes up the series at the start of a branch, or sets it aside.
    #[inline]
    pub fn choose_order(&mut self, t: f64, unknowns: &[E::Real]) -> Result<(), Error> {
        self.is_coarse = false;
        self.breakdown(t, unknowns, 1.0)
            .map_or(Ok(()), |breakdown| self.give_way(breakdown, t, unknowns))
    }

    pub fn takes_up_series(&mut self, t: f64, unknowns: &[E::Real]) -> bool {
        self.is_coarse = self.breakdown(t, unknowns, RECOVERED).is_some();
        !self.is_coarse
    }

    /// Near a fold no order is better than 0, so a run that may jump goes on with that.
    #[cold]
    pub fn give_way(
        &mut self,
        breakdown: Breakdown,
        t: f64,
        unknowns: &[E::Real],
    ) -> Result<(), Error> {
        if self.reduced.jumps && matches!(breakdown, Breakdown::NearsFold(_)) {
            self.is_coarse = true;
            return Ok(());
        }
        let u: Point<L> = widened(unknowns);
        Err(breakdown.error::<E>(&self.manifold.state(t, &u), self.order))
    }
}

impl Breakdown {
    #[cold]
    pub fn error<E: crate::model::Equations>(self, state: &[f64], order: usize) -> Error {
        let (kind, at, message) = match self {
            Self::NearsFold(at) => (
                ErrorKind::Fold,
                at,
                "the expansion of order {} fails at {name} = {}, as a fold is near for this epsilon; \
                 use order 0, add .jumps(true), or solve the full model",
            ),
            Self::Diverges(at) => (
                ErrorKind::NoConvergence,
                at,
                "the terms of the expansion of order {} grow at {name} = {}, so the time scales are \
                 not apart here; solve the full model",
            ),
            Self::NotSmooth(at) => (
                ErrorKind::NotFinite,
                at,
                "the expansion of order {} is NaN or infinite at {name} = {}; the model must be \
                 smooth in its variables and epsilons, so use order 0 if it is not",
            ),
        };
        Error::new(kind, message).about(Compiled::<E>::name(at)).with([order as f64, state[at]])
    }
}
