//! Finding the attracting branch: from a given state, and from the end of another.

use super::manifold::{
    CONTRACTIONS, Manifold, Open, Point, TYPICAL_FRACTION, Values, call, store, widened,
};
use super::report::Trouble;
use super::signals::Signals;
use super::system::ReducedSystem;
use super::{fibres, with_epsilons};
use crate::base::Error;
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::{Limit, Loss};
use crate::model::system::{Coordinates, Watching};
use crate::scalar::{Real, first_not_finite};
use crate::storage::{Array, Length};

/// A point this near a root, beside its typical size, is on it.
const ON_A_ROOT: f64 = 1e-9;
/// A push is this many times the rounding of `g`, or moves `z` by this fraction of its typical size.
const PUSH_ROUNDINGS: f64 = 1e3;
const PUSH_FRACTION: f64 = 1e-4;
/// How often a typical size is made ten times smaller, and a displacement four times larger or smaller.
const MOST_REFINEMENTS: usize = 30;

impl<L: Limit> Manifold<L> {
    /// Shrinks the typical size of tiny variables until `g_z` is nearly constant over it, since it could
    /// otherwise hold several roots.
    fn refine_sizes(&mut self, t: f64, u: &Point<L>) {
        let is_tiny = |typical: &[f64], unknown: usize| {
            u[unknown].abs() < 0.1 * typical[unknown - Self::FIRST]
        };
        if !L::LAYOUT.open.clone().any(|unknown| is_tiny(&self.typical, unknown)) {
            return;
        }
        let (mut here, mut there) = (Signals::<L>::filled(0.0), Signals::<L>::filled(0.0));
        self.determinants(t, u, &mut here);
        for _ in 0..MOST_REFINEMENTS {
            let (mut moved, typical) = (u.clone(), self.typical.clone());
            for unknown in L::LAYOUT.open.clone().filter(|&unknown| is_tiny(&typical, unknown)) {
                moved[unknown] += typical[unknown - Self::FIRST];
            }
            self.determinants(t, &moved, &mut there);
            for signal in 0..here.len() {
                let is_rough =
                    here[signal] != 0.0 && (there[signal] / here[signal] - 1.0).abs() > 0.5;
                for unknown in
                    L::LAYOUT.unknowns_of(signal).filter(|&own| is_rough && is_tiny(&typical, own))
                {
                    if matches!(L::LAYOUT.signal(signal).loss, Loss::Fold | Loss::Impasse) {
                        self.typical[unknown - Self::FIRST] *= 0.1;
                    }
                }
            }
            if *typical == *self.typical {
                break;
            }
        }
    }

    /// Notes the blocks that have landed on an invariant branch, coming from `start`.
    fn note_levels(&mut self, start: &Point<L>, u: &mut Point<L>) {
        for level in L::LAYOUT.levels() {
            let (value, z) = (self.limit.constant(level.value), &mut u[level.unknown]);
            let way = start[level.unknown] - value;
            if (*z - value).abs() <= ON_A_ROOT * way.abs() {
                *z = value;
                if way != 0.0 {
                    (self.sides[level.signal], u[level.depth]) = (way.signum(), 0.0);
                } else if self.sides[level.signal] == 0.0 {
                    self.sides[level.signal] = f64::INFINITY;
                }
            }
        }
    }

    /// Forgets the invariant branches that `u` is not on.
    fn leave_levels(&mut self, u: &Point<L>) {
        let sides = core::mem::replace(&mut self.sides, Array::filled(0.0));
        for level in
            L::LAYOUT.levels().filter(|own| u[own.unknown] == self.limit.constant(own.value))
        {
            self.sides[level.signal] = sides[level.signal];
        }
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// Moves `u` to the attracting branch that the fast flow reaches from it.
    #[inline]
    pub fn land(&mut self, t: f64, u: &mut Point<L>) -> Result<(), Error> {
        if const { Manifold::<L>::OPEN > 0 } {
            self.land_open_blocks(t, u)?;
        }
        self.take_branch(t, u)
    }

    /// Begins to follow the branch through `u`, if it attracts.
    #[inline]
    pub fn take_branch(&mut self, t: f64, u: &Point<L>) -> Result<(), Error> {
        self.guide.forget_place();
        if const { !L::Full::STOPS.is_empty() } {
            fibres::check_sheet::<L::Full>(&self.manifold.state(t, u))?;
        }
        match self.manifold.check_branch(t, u, &mut self.guide.peaks) {
            Some((trouble, signal)) => Err(self.report_signal(trouble, signal, t, u)),
            None => {
                self.guide.is_safe =
                    L::WATCHES.switches.is_empty() && self.manifold.holds_everywhere();
                Ok(())
            }
        }
    }

    fn land_open_blocks(&mut self, t: f64, u: &mut Point<L>) -> Result<(), Error> {
        let (manifold, mut signals) = (&mut self.manifold, Signals::<L>::filled(0.0));
        call!(manifold, fast_mass, t, &[], &mut manifold.mass);
        for (open, typical) in manifold.typical.iter_mut().enumerate() {
            let variable = L::LAYOUT.variables.get(Manifold::<L>::FIRST + open);
            *typical = typical_size::<E>(variable);
        }
        manifold.leave_levels(u);
        if const { L::LAYOUT.can_fold } {
            manifold.refine_sizes(t, u);
        }
        let start = u.clone();
        if self.reduced.neutral && self.finds_neutral_root(t, u) {
            return Ok(());
        }
        // A point that is balanced where nothing attracts leaves as the slow motion pushes it. A symmetry
        // may also lead the flow to such a point.
        for is_last in [false, true] {
            if self.reduced.jumps {
                self.manifold.note_levels(&start, u);
            }
            let fault = if L::LAYOUT.can_fold {
                self.manifold.check_branch(t, u, &mut signals)
            } else {
                None
            };
            if let Some((trouble, signal)) = fault.filter(|_| self.push(t, u, &signals)) {
                if trouble == Trouble::StartsAtFold
                    && !(self.reduced.jumps && L::LAYOUT.signal(signal).loss == Loss::Fold)
                {
                    self.manifold.offset.fill(0.0);
                    return Err(self.report_signal(trouble, signal, t, u));
                }
            } else if is_last {
                break;
            }
            self.fall(t, u, &start)?;
        }
        if const { L::LAYOUT.can_fold } {
            self.manifold.refine_sizes(t, u);
        }
        Ok(())
    }

    /// Follows the flow with the offset, and then solves for the root without it. `start` is for messages.
    fn fall(&mut self, t: f64, u: &mut Point<L>, start: &Point<L>) -> Result<(), Error> {
        let outcome = self.manifold.fall(t, u);
        let had_offset = self.manifold.offset.iter().any(|&offset| offset != 0.0);
        self.manifold.offset.fill(0.0);
        outcome.map_err(|(trouble, open)| {
            self.report(trouble, L::LAYOUT.variables.get(Manifold::<L>::FIRST + open), t, start)
        })?;
        if had_offset {
            self.manifold.converge(t, u, CONTRACTIONS[0]);
        }
        Ok(())
    }

    /// The flow never settles on a neutral root, so Newton's method must find it.
    #[cold]
    fn finds_neutral_root(&mut self, t: f64, u: &mut Point<L>) -> bool {
        let (manifold, mut root, mut signals) =
            (&mut self.manifold, u.clone(), Signals::<L>::filled(0.0));
        manifold.allows_neutral = false;
        let is_neutral = manifold.follow_flow(t, &mut root, true).is_ok()
            && matches!(manifold.check_branch(t, &root, &mut signals), Some((Trouble::Neutral, _)));
        manifold.allows_neutral = true;
        if is_neutral {
            u.clone_from(&root);
        }
        is_neutral
    }

    /// Sets the offset that pushes each block whose signal fails off its root, if it is on one, and tells
    /// whether any is.
    #[cold]
    fn push(&mut self, t: f64, u: &Point<L>, signals: &Signals<L>) -> bool {
        let mut rates = self.slow_rates(t, u);
        let (manifold, first) = (&mut self.manifold, Manifold::<L>::FIRST);
        let (residual, noise, drift) =
            (manifold.residual(t, u), manifold.noise(t, u), manifold.drift(t, u, &rates));
        // The true solution has `g = N z'`, and its manifold lies to one side of the root.
        manifold.complete_rates(t, u, &mut rates);
        let (inertia, mut excess) = (manifold.inertia(&rates[first..]), Open::<L>::filled(0.0));
        call!(manifold, fast_excess, t, u, &mut excess);
        let mut is_any = false;
        for signal in (0..signals.len()).filter(|&own| L::LAYOUT.signal(own).loss != Loss::Hopf) {
            let members = || L::LAYOUT.unknowns_of(signal).map(|unknown| unknown - first);
            let reach =
                |i: usize| manifold.slopes[Manifold::<L>::diagonal(i)].abs() * manifold.typical[i];
            let is_regular = signals[signal] < 0.0 && members().all(|i| inertia[i].is_finite());
            let is_balanced =
                members().all(|i| residual[i].abs() <= noise[i] + ON_A_ROOT * reach(i));
            let is_plain = signals[signal] > 0.0 && manifold.is_clear_of_zero(t, u, signal);
            if is_plain || !is_balanced || members().next().is_none() {
                continue;
            }
            let push = |i: usize| if is_regular { excess[i] - inertia[i] } else { drift[i] };
            let strength = |i: usize| {
                push(i).abs()
                    / (PUSH_ROUNDINGS * noise[i] + PUSH_FRACTION * reach(i) + f64::MIN_POSITIVE)
            };
            let strength = members().map(strength).fold(0.0, f64::max);
            is_any = true;
            let mut offsets = manifold.offset.clone();
            members().filter(|_| strength > 0.0).for_each(|i| offsets[i] = -push(i) / strength);
            manifold.offset = offsets;
        }
        is_any
    }

    /// Lands from the end of a branch. `motion` is how the blocks that leave it have come there.
    pub fn depart(&mut self, t: f64, u: &mut Point<L>, motion: &Open<L>) -> Result<(), Error> {
        let (manifold, start, first) = (&mut self.manifold, u.clone(), Manifold::<L>::FIRST);
        // The steps have left a small residual, which must neither hold the point nor drop another block.
        manifold.offset = manifold.residual(t, u);
        let (noise, mut signals, mut factor) =
            (manifold.noise(t, u), Signals::<L>::filled(0.0), 1.0);
        manifold.sides.iter_mut().enumerate().for_each(|(own, side)| {
            *side *=
                f64::from(L::LAYOUT.unknowns_of(own).all(|unknown| motion[unknown - first] == 0.0));
            *side = if side.is_nan() { 0.0 } else { *side };
        });
        // The point goes on to where the branch repels: far enough for `g` to show, but no further.
        for _ in 0..MOST_REFINEMENTS {
            (0..motion.len()).for_each(|i| u[first + i] = start[first + i] + factor * motion[i]);
            manifold.determinants(t, u, &mut signals);
            let residual = manifold.residual(t, u);
            let moves = |own: &usize| {
                L::LAYOUT.signal(*own).loss == Loss::Fold
                    && L::LAYOUT.unknowns_of(*own).any(|i| motion[i - first] != 0.0)
            };
            if (0..motion.len())
                .all(|i| motion[i] == 0.0 || residual[i].abs() <= PUSH_ROUNDINGS * noise[i])
            {
                factor *= 4.0;
            } else if (0..signals.len()).filter(moves).any(|own| signals[own] > 0.0) {
                // Noise may have pointed the last motion backwards.
                factor *= if factor > 0.0 { -1.0 } else { -0.3 };
            } else {
                break;
            }
        }
        let displaced = u.clone();
        self.fall(t, u, &start).map_err(|_| {
            let open = motion.iter().position(|&way| way != 0.0).unwrap_or(0);
            self.report(
                Trouble::RestlessAfterFold,
                L::LAYOUT.variables.get(first + open),
                t,
                &start,
            )
        })?;
        self.manifold.note_levels(&displaced, u);
        self.take_branch(t, u)
    }

    /// Refuses a `state` from which the fast variable of a closed quadratic runs away.
    #[inline]
    pub fn check_basins(&self, t: f64, u: &Point<L>, state: &[f64]) -> Result<(), Error> {
        let mut basins = Array::<L::Basins, f64>::filled(0.0);
        call!(self.manifold, basins, t, u, &mut basins);
        let signals = (0..L::Signals::LEN)
            .map(|own| L::LAYOUT.signal(own))
            .filter(|own| own.loss == Loss::Roots);
        match basins
            .chunks(2)
            .zip(signals)
            .find(|(basin, own)| basin[0] * state[own.variable] >= basin[1])
        {
            Some((_, own)) => {
                Err(Trouble::Restless.error(Compiled::<E>::name(own.variable), state[own.variable]))
            }
            None => Ok(()),
        }
    }

    /// Takes the unknowns of a state, and lands. The depths stay as they are in `unknowns`.
    #[inline]
    pub fn project(
        &mut self,
        t: f64,
        state: &[E::Real],
        unknowns: &mut [E::Real],
    ) -> Result<(), Error> {
        let mut state: Values<L> = widened(state);
        if const { !L::Full::STOPS.is_empty() } {
            let tiny = |epsilon: f64| {
                fibres::tiny::<E::Real>() * if epsilon == 0.0 { 1.0 } else { epsilon }
            };
            fibres::follow(
                &with_epsilons::<L>(self.full.model(), tiny),
                [t, self.manifold.limit.side],
                &mut state,
            )?;
        }
        let mut u = self.manifold.unknowns(&state);
        (L::LAYOUT.open.end..u.len()).for_each(|depth| u[depth] = unknowns[depth].get());
        self.land(t, &mut u)?;
        self.check_basins(t, &u, &state)?;
        if let Some(variable) = first_not_finite(&self.manifold.state(t, &u)) {
            return Err(Trouble::NotFinite.error(Compiled::<E>::name(variable), state[variable]));
        }
        store(&u, unknowns);
        self.choose_order(t, unknowns)
    }
}

/// The size against which a variable is judged where it is zero, unless it proves smaller.
pub fn typical_size<E: Equations>(variable: usize) -> f64 {
    TYPICAL_FRACTION * Compiled::<E>::declared_scale(variable).unwrap_or(1.0)
}
