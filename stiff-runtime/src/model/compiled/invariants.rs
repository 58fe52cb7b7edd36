//! The hidden unknowns and the invariants of a lowered model.

use super::Compiled;
use crate::base::{Error, ErrorKind, Name, Weights};
use crate::linear::guarded::GuardedLu;
use crate::linear::pattern::Pattern;
use crate::linear::{Column, LinearSolver, Pencil, entries};
use crate::model::equations::Kind;
use crate::model::lowered::{Invariant, Lowered};
use crate::model::system::{Coordinates, Dynamics, Metric};
use crate::model::{Equations, len_of};
use crate::scalar::Real;
use crate::storage::Array;

/// This many roundings are added to the unit diagonal of `H Hᵀ`, so that a constraint that has lost its
/// rank moves nothing far.
const REGULARISATION: f64 = 4.0;
/// A start is far from a constraint if each variable in it must move by this fraction of its size.
const FAR: f64 = 0.1;

type Normal<E> = <<E as Equations>::Lowered as Lowered>::Normal;
type Values<E> = Array<<<E as Equations>::Lowered as Lowered>::Values, <E as Equations>::Real>;

impl<E: Equations> Compiled<E> {
    pub const DECLARED: usize = len_of::<E::State>();

    pub(super) fn start_hidden(&mut self, t: f64, unknowns: &mut [E::Real]) {
        let ((state, hidden), inputs) =
            (unknowns.split_at_mut(Self::DECLARED), self.prepared.inputs(E::Real::ZERO));
        E::Lowered::hidden_starts(&inputs, Real::of(t), state, hidden, &mut self.scratch);
    }

    #[inline]
    pub(super) fn write_hidden_tolerances(
        &mut self,
        [t, pace]: [f64; 2],
        [u, weights]: [&[E::Real]; 2],
        absolute: &mut [E::Real],
    ) {
        let (t, inputs) = (self.inside(Real::of(t)), self.prepared.inputs(E::Real::ZERO));
        let (from, hidden) = (&mut self.arguments, &mut absolute[Self::DECLARED..]);
        from[..u.len()].copy_from_slice(u);
        from[u.len()..][..Self::DECLARED].copy_from_slice(&weights[..Self::DECLARED]);
        from[u.len() + Self::DECLARED] = Real::of(pace);
        E::Lowered::hidden_tolerances(&inputs, t, from, hidden, &mut self.scratch);
        for (at, own) in hidden.iter_mut().enumerate().filter(|own| !own.1.get().is_normal()) {
            *own = weights[Self::HIDDEN.parents.get(at)];
        }
    }

    #[inline]
    fn invariant_values(&mut self, t: f64, u: &[E::Real]) -> Values<E> {
        let (mut values, t) = (Array::filled(E::Real::ZERO), self.inside(Real::of(t)));
        E::Lowered::invariants(
            &self.prepared.inputs(E::Real::ZERO),
            t,
            u,
            &mut values,
            &mut self.scratch,
        );
        values
    }

    /// The unknowns of an invariant, each with the place of its slope among the values.
    #[cfg_attr(optimised, inline(always))]
    fn slopes_of(invariant: &Invariant) -> impl Iterator<Item = (usize, usize)> {
        let first = Self::HIDDEN.invariants.len() + invariant.slopes.start;
        Self::HIDDEN.columns.range(invariant.slopes.clone()).zip(first..)
    }

    pub(super) fn write_last_invariants(&mut self, t: f64, u: &[E::Real], out: &mut [E::Real]) {
        out.fill(E::Real::ZERO);
        for (own, &value) in Self::HIDDEN.invariants.iter().zip(&*self.invariant_values(t, u)) {
            out[own.equation] = if own.is_last { value } else { out[own.equation] };
        }
    }

    /// A step of Gauss and Newton's method, by the normal equations with each row scaled to length one.
    #[inline]
    pub(super) fn write_least_change(
        &mut self,
        t: f64,
        u: &[E::Real],
        metric: Metric<E::Real>,
        change: &mut [E::Real],
    ) {
        let (zero, invariants) = (E::Real::ZERO, Self::HIDDEN.invariants);
        let (mut values, [mut right, mut multipliers]) =
            (self.invariant_values(t, u), [(); 2].map(|()| Column::<Normal<E>, _>::filled(zero)));
        let size = |unknown: usize| match metric.weights {
            Some(weights) => weights[unknown],
            None => Real::of(Self::declared_scale(unknown).unwrap_or(1.0)),
        };
        for (at, own) in invariants.iter().enumerate() {
            Self::slopes_of(own)
                .for_each(|(unknown, place)| values[place] = values[place] * size(unknown));
            let length: f64 = Self::slopes_of(own)
                .map(|(_, place)| values[place].get() * values[place].get())
                .sum();
            let counts = length > 0.0 && (metric.takes_last || !own.is_last);
            let factor = if counts { Real::of(1.0 / libm::sqrt(length)) } else { zero };
            Self::slopes_of(own).for_each(|(_, place)| {
                values[place] = if counts { values[place] * factor } else { zero }
            });
            right[at] = values[at] * factor;
        }
        // The solver takes `shift * M - J`, so it gives the multipliers with the sign that they need.
        let mut products = Array::<<Normal<E> as Pattern>::Slots, _>::filled(zero);
        change.fill(zero);
        let mut scattered = usize::MAX;
        for (row, column, slot) in entries::<Normal<E>>() {
            if scattered != row {
                invariants
                    .get(scattered)
                    .into_iter()
                    .flat_map(Self::slopes_of)
                    .for_each(|own| change[own.0] = zero);
                Self::slopes_of(&invariants[row])
                    .for_each(|(unknown, place)| change[unknown] = values[place]);
                scattered = row;
            }
            products[slot] = if row == column {
                Real::of(1.0 + REGULARISATION * E::Real::EPSILON)
            } else {
                Self::slopes_of(&invariants[column])
                    .fold(zero, |sum, (unknown, place)| sum + change[unknown] * values[place])
            };
        }
        let (mass, weights) = (
            &Array::<<Normal<E> as Pattern>::Slots, _>::filled(zero),
            &Weights::filled(E::Real::ONE),
        );
        let (mut factors, mut reserve) =
            (GuardedLu::<Normal<E>, E::Real>::new(zero), Default::default());
        let pencil = &mut Pencil { mass, jacobian: &mut products, weights, accuracy: 1.0 };
        if factors
            .factor(zero, pencil, &mut reserve, [&mut multipliers, &mut right.clone()])
            .is_err()
        {
            return change.fill(Real::of(f64::NAN));
        }
        factors.solve(&mut reserve, &right, &mut multipliers);
        change.fill(zero);
        for (own, &multiplier) in invariants.iter().zip(&*multipliers) {
            for (unknown, place) in Self::slopes_of(own) {
                change[unknown] = change[unknown] + multiplier * values[place] * size(unknown);
            }
        }
    }

    /// The invariant that `u` is furthest from, and that distance beside the sizes of its unknowns.
    #[cold]
    fn furthest(&mut self, t: f64, u: &[E::Real]) -> (&'static Invariant, f64) {
        let values = self.invariant_values(t, u);
        let distances = Self::HIDDEN.invariants.iter().zip(&*values).map(|(own, value)| {
            let largest =
                Self::slopes_of(own).fold(0.0, |all: f64, own| all.max(u[own.0].get().abs()));
            // Speeds often start at zero, and then have no size of their own.
            let unit = if own.depth > 0 || largest == 0.0 { 1.0 } else { 0.0 };
            let size = |unknown: usize| largest.max(Self::declared_scale(unknown).unwrap_or(unit));
            let reach: f64 = Self::slopes_of(own)
                .map(|(unknown, place)| values[place].get().abs() * size(unknown))
                .sum();
            (own, if value.get() == 0.0 { 0.0 } else { (value.get() / reach).abs() })
        });
        // A hidden constraint means little while the one that it comes from fails.
        let all = distances.clone().max_by(|a, b| a.1.total_cmp(&b.1));
        distances
            .clone()
            .find(|own| own.1 > FAR)
            .or(all)
            .unwrap_or((&Self::HIDDEN.invariants[0], 0.0))
    }

    /// The error for unknowns that could not be moved onto the invariants.
    #[cold]
    pub(super) fn unreachable(&mut self, t: f64, u: &[E::Real]) -> Error {
        let (invariant, _) = self.furthest(t, u);
        let message = if invariant.depth == 0 {
            "no state near the given one satisfies the constraint {name}; start nearer to it, and check that it has a solution"
        } else {
            "no state near the given one satisfies the derivative of the constraint {name}; start nearer to it"
        };
        Error::new(ErrorKind::Inconsistent, message).about(Name::plain(invariant.text))
    }

    /// Refuses a start that was `given` far from a constraint. Algebraic variables were only guesses, and count
    /// as they are in `u`.
    #[cold]
    pub(super) fn check_distance(
        &mut self,
        t: f64,
        given: &[E::Real],
        u: &[E::Real],
    ) -> Result<(), Error> {
        let mut start = Column::<E::Pattern, _>::filled(E::Real::ZERO);
        start.copy_from_slice(u);
        for variable in
            (0..given.len()).filter(|&own| super::declaration_of::<E>(own).kind != Kind::Algebraic)
        {
            start[variable] = given[variable];
        }
        let (invariant, distance) = self.furthest(t, &start);
        let message = match invariant.depth {
            _ if distance <= FAR => return Ok(()),
            0 => "the start is far from the constraint {name}; give values that satisfy it",
            _ => {
                "the start is far from the derivative of the constraint {name}, which must hold too; give speeds that keep the constraint"
            }
        };
        Err(Error::new(ErrorKind::Inconsistent, message).about(Name::plain(invariant.text)))
    }
}
