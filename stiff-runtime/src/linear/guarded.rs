//! The planned LU while its pivots are accurate, and row exchanges when they are not.

use super::field::Number;
use super::pattern::Pattern;
use super::pivoting::Pivoting;
use super::planned::{Planned, has_unusual_sign, may_ring};
#[cfg(feature = "std")]
use super::replanned::Replanned;
use super::solver::RealOf;
use super::{Column, LinearSolver, Pencil, Singular, entries, is_tiny, trial};
use crate::scalar::{Lanes, Real, Scalar};
use crate::storage::{Length, rolled};

/// A matrix with no more entries than this is factored as fast as it is solved with a few times.
const MOST_CHEAP_SLOTS: usize = 1000;

/// A plan from the values needs the heap, which a model of up to so many unknowns does without.
#[cfg(feature = "std")]
const MOST_NEVER_REPLANNED: usize = 32;
/// It is made after so many failures in a row. The macro's plan is the faster, and is tried again after a rest
/// that doubles with each further failure, up to this many.
#[cfg(feature = "std")]
const FAILURES: core::ops::Range<u8> = 3..9;

/// The factors of `shift * M - J`.
#[derive(Clone)]
pub struct GuardedLu<P: Pattern, F: Number> {
    planned: Planned<P, F>,
    is_pivoted: bool,
    shift: F,
    #[cfg(feature = "std")]
    relief: Relief<F>,
}

/// What takes the place of the planned pivots while they keep failing.
#[cfg(feature = "std")]
#[derive(Clone)]
struct Relief<F> {
    factors: Option<std::boxed::Box<Replanned<F>>>,
    is_in_use: bool,
    /// How often in a row the planned pivots have failed, and for how long they are left untried.
    failures: u8,
    rest: u8,
}

impl<P: Pattern, F: Number> LinearSolver<P, F> for GuardedLu<P, F> {
    type Reserve = Pivoting<P, F>;

    #[cfg_attr(optimised, inline(always))]
    fn new(zero: F) -> Self {
        Self {
            planned: Planned::new(zero),
            is_pivoted: false,
            shift: zero,
            #[cfg(feature = "std")]
            relief: Relief { factors: None, is_in_use: false, failures: 0, rest: 0 },
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn factor(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        fallback: &mut Pivoting<P, F>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular> {
        (self.is_pivoted, self.shift) = (false, shift);
        #[cfg(feature = "std")]
        if const { Self::CAN_REPLAN } {
            self.relief.is_in_use = false;
            if self.relief.rest > 0 {
                self.relief.rest -= 1;
                if self.relieve(shift, pencil, [first, second]) {
                    return Ok(());
                }
            }
        }
        let limit = trial::alarm_limit::<P, RealOf<F>>(pencil.accuracy);
        let growth = if const { is_tiny::<P>() } {
            Self::factor_planned(&mut self.planned, shift, pencil, [first, second])
        } else {
            self.factor_shared(shift, pencil, [first, second])
        };
        if F::Lanes::bits(!growth.less(growth.number(limit))) == 0 {
            self.note_success();
            return Ok(());
        }
        self.recover(shift, pencil, fallback, [first, second])
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_pivoted(&self) -> bool {
        self.is_pivoted
    }

    #[cfg_attr(optimised, inline(always))]
    fn is_worth_keeping(&self) -> bool {
        (const { P::Slots::LEN > MOST_CHEAP_SLOTS }) && !self.is_pivoted
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> usize {
        #[cfg(feature = "std")]
        if let Some(factors) = self.replanned() {
            return factors.changed_signs();
        }
        self.planned.negatives.lanes()[0].get() as usize
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> usize {
        let first_lane = |mut value: F| value.real_part().lanes()[0];
        let (shift, mut count) = (first_lane(self.shift), 0);
        #[cfg(feature = "std")]
        if let Some(factors) = self.replanned() {
            let amplifies =
                |step: &usize| has_unusual_sign::<P, _>(*step, shift, mass, jacobian, Real::ZERO);
            return factors.changed_signs() + rolled(P::Unknowns::LEN).filter(amplifies).count();
        }
        for step in 0..P::Unknowns::LEN {
            let inverse_pivot = first_lane(self.planned.inverse_pivot(step));
            count +=
                usize::from(has_unusual_sign::<P, _>(step, shift, mass, jacobian, inverse_pivot));
        }
        count
    }

    fn cannot_ring(&self, mass: &[RealOf<F>], jacobian: &[RealOf<F>]) -> bool {
        #[cfg(feature = "std")]
        if self.replanned().is_some() {
            return false;
        }
        let first_lane = |mut value: F| value.real_part().lanes()[0];
        let may_ring = |step| {
            may_ring::<P, _>(
                step,
                first_lane(self.shift),
                mass,
                jacobian,
                first_lane(self.planned.inverse_pivot(step)),
            )
        };
        !self.is_pivoted && !rolled(P::Unknowns::LEN).any(may_ring)
    }

    #[cfg_attr(optimised, inline(always))]
    fn solve(&mut self, fallback: &mut Pivoting<P, F>, b: &Column<P, F>, x: &mut Column<P, F>) {
        if self.is_pivoted {
            b[0].size().separately(
                #[cfg_attr(optimised, inline(always))]
                move || fallback.solve(b, x),
            );
        } else if const { is_tiny::<P>() } {
            self.planned.solve(b, x);
        } else {
            self.solve_shared(b, x);
        }
    }
}

/// The functions called `shared` exist once, whoever calls them; a tiny model inlines the others.
impl<P: Pattern, F: Number> GuardedLu<P, F> {
    /// Has the next factorisation try the planned pivots, however they have fared.
    pub fn return_to_plan(&mut self) {
        #[cfg(feature = "std")]
        {
            self.relief.rest = 0;
        }
    }

    /// See [`Planned::inverse_pivot`]. It holds if they were tried.
    pub fn inverse_pivot(&self, step: usize) -> F {
        self.planned.inverse_pivot(step)
    }

    #[cfg_attr(optimised, inline(always))]
    fn factor_planned(
        planned: &mut Planned<P, F>,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> F::Lanes {
        planned.factor(shift, pencil.in_lanes(shift.size()), [first, second])
    }

    #[cfg_attr(optimised, inline(always))]
    fn factor_shared(
        &mut self,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        scratch: [&mut Column<P, F>; 2],
    ) -> F::Lanes {
        let planned = &mut self.planned;
        shift.size().separately(
            #[cfg_attr(optimised, inline(always))]
            move || Self::factor_planned(planned, shift, pencil, scratch),
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn note_success(&mut self) {
        #[cfg(feature = "std")]
        if const { Self::CAN_REPLAN } {
            self.relief.failures = 0;
        }
    }

    /// Decides what large growth means: a Jacobian that is not finite, a false alarm, or bad pivots.
    #[cold]
    #[inline(never)]
    fn recover(
        &mut self,
        shift: F,
        pencil: &mut Pencil<P, RealOf<F>>,
        fallback: &mut Pivoting<P, F>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> Result<(), Singular> {
        if pencil.drop_infinite_slopes(0) {
            self.factor_shared(shift, pencil, [first, second]);
        }
        let like = shift.size();
        let pencil = &*pencil;
        like.separately(
            #[cfg_attr(optimised, inline(always))]
            move || {
                if self.passes_test_solve(shift, pencil, [first, second]) {
                    self.note_success();
                    return Ok(());
                }
                #[cfg(feature = "std")]
                if const { Self::CAN_REPLAN } {
                    self.relief.failures = (self.relief.failures + 1).min(FAILURES.end);
                    if let Some(doublings) = self.relief.failures.checked_sub(FAILURES.start)
                        && self.relieve(shift, pencil, [first, second])
                    {
                        self.relief.rest = 1 << doublings;
                        return Ok(());
                    }
                }
                self.is_pivoted = true;
                fallback.begin(F::real(like.number(0.0)));
                for (equation, variable, slot) in entries::<P>() {
                    fallback.add(equation, variable, Self::entry(shift, pencil, slot));
                }
                fallback.factor(&pencil.weights.direct)
            },
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn entry(shift: F, pencil: &Pencil<P, RealOf<F>>, slot: usize) -> F {
        let like = shift.size();
        shift.scaled_minus(like.splat(pencil.mass[slot]), like.splat(pencil.jacobian[slot]))
    }

    #[cfg_attr(optimised, inline(always))]
    fn passes_test_solve(
        &self,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        scratch: [&mut Column<P, F>; 2],
    ) -> bool {
        let matrices = pencil.in_lanes(shift.size());
        F::Lanes::bits(trial::fails::<P, F>(
            (shift, matrices),
            pencil.accuracy,
            #[cfg_attr(optimised, inline(always))]
            |b, x| self.solve_shared(b, x),
            scratch,
        )) == 0
    }

    #[cfg_attr(optimised, inline(always))]
    fn solve_shared(&self, b: &Column<P, F>, x: &mut Column<P, F>) {
        #[cfg(feature = "std")]
        if let Some(factors) = self.replanned() {
            return b[0].size().separately(
                #[cfg_attr(optimised, inline(always))]
                move || factors.solve(b, x),
            );
        }
        let planned = &self.planned;
        b[0].size().separately(
            #[cfg_attr(optimised, inline(always))]
            move || planned.solve(b, x),
        );
    }
}

#[cfg(feature = "std")]
impl<P: Pattern, F: Number> GuardedLu<P, F> {
    const CAN_REPLAN: bool = P::Unknowns::LEN > MOST_NEVER_REPLANNED;

    #[cfg_attr(optimised, inline(always))]
    fn replanned(&self) -> Option<&Replanned<F>> {
        if const { Self::CAN_REPLAN } && self.relief.is_in_use {
            self.relief.factors.as_deref()
        } else {
            None
        }
    }

    /// Factors by the plan that was kept, or else by a new one, and tells whether either is accurate.
    #[inline(never)]
    fn relieve(
        &mut self,
        shift: F,
        pencil: &Pencil<P, RealOf<F>>,
        [first, second]: [&mut Column<P, F>; 2],
    ) -> bool {
        for is_new in [false, true] {
            if is_new {
                self.replan(shift, pencil);
            }
            let (first, second) = (&mut *first, &mut *second);
            let is_accurate = shift.size().separately(
                #[cfg_attr(optimised, inline(always))]
                || {
                    let Some(factors) = &mut self.relief.factors else { return false };
                    factors.factor(
                        #[cfg_attr(optimised, inline(always))]
                        |slot| Self::entry(shift, pencil, slot),
                        first,
                    );
                    self.relief.is_in_use = true;
                    self.passes_test_solve(shift, pencil, [first, second])
                },
            );
            self.relief.is_in_use = is_accurate;
            if is_accurate {
                return true;
            }
        }
        false
    }

    /// The new plan has every entry that is not zero now, or was not for an earlier one.
    #[cold]
    fn replan(&mut self, shift: F, pencil: &Pencil<P, RealOf<F>>) {
        let mut was_used = std::vec![false; P::Slots::LEN];
        self.relief
            .factors
            .iter()
            .flat_map(|own| own.slots())
            .for_each(|slot| was_used[slot] = true);
        let size: f64 = shift.parts(0).iter().sum();
        let matrix = entries::<P>().filter_map(|(equation, variable, slot)| {
            let [mass, slope] = [pencil.mass[slot].get(), pencil.jacobian[slot].get()];
            let value = (size * mass - slope) * pencil.weights.direct[variable].get();
            (was_used[slot] || mass != 0.0 || slope != 0.0)
                .then_some((equation, variable, slot, value))
        });
        let matrix: std::vec::Vec<_> = matrix.collect();
        if matrix.iter().all(|entry| entry.3.is_finite()) {
            self.relief.factors =
                Replanned::new(P::Unknowns::LEN, &matrix, shift).map(std::boxed::Box::new);
        }
    }
}
