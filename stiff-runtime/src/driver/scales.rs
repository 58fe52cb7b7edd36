//! The absolute tolerances, as they follow the run. Single runs and lanes share these rules.
//!
//! - Where the user gave neither `atol` nor `#[scale]`, it is a fixed fraction of the largest size that
//!   the variable has had. So no choice of units changes the accuracy.
//! - A seed keeps a relative error however small it is; see [`Watches::seeds`].
//! - Near a pole in a variable, the error stays below the distance from it.
//!
//! [`Watches::seeds`]: crate::model::watches::Watches::seeds

use crate::base::Tolerances;
use crate::model::system::{System, Unknowns, Vector};
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, Length};

/// The absolute tolerance as a fraction of a variable's size, in double and in single precision.
pub const FRACTIONS: [f64; 2] = [1e-9, 1e-6];
/// A variable that has only just left zero is guessed to become as large as what moves it. The guess
/// may be far too high, so its tolerance is this much tighter.
const GUESS_CAUTION: [f64; 2] = [1e-3, 1.0];
/// No guess is lower, or the far tail of a pulse would be followed up from the smallest float.
const LEAST_GUESSES: [f64; 2] = [1e-50, 1e-25];
/// The tolerance near a pole is at most this fraction of the distance, or `rtol` of it if the scale
/// was found; but no less than this fraction of what it is elsewhere, so that a run can pass a
/// removable one.
const POLE_FRACTION: f64 = 0.01;
const LEAST_NEAR_A_POLE: f64 = 1e-12;

#[derive(Clone)]
pub struct Scales<Y: System, L: Lanes> {
    /// As given or found; zero for a found one whose variable has always been zero.
    pub base: Vector<Y, L>,
    /// Which of them are guesses, until the step that made them stands.
    is_guess: Vector<Y, L::Mask>,
    has_guesses: bool,
    /// What rounding does not allow to be undercut at present.
    pub floor: Vector<Y, L>,
    pub has_floor: bool,
    /// Whether some are to be found.
    pub are_found: bool,
    /// Whether some lane may still have a variable without a size.
    pub has_unsized: bool,
    /// Whether the tolerances in use were written where [`Self::are_plain_at`] held.
    pub were_plain: bool,
}

impl<Y: System, L: Lanes<Real = Y::Real>> Scales<Y, L> {
    const FRACTION: f64 = FRACTIONS[!Y::Real::IS_DOUBLE as usize];
    const GUESS_FRACTION: f64 = Self::FRACTION * GUESS_CAUTION[!Y::Real::IS_DOUBLE as usize];
    const HAS_CAPS: bool = !Y::WATCHES.seeds.is_empty() || !Y::WATCHES.variable_poles.is_empty();

    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        Self {
            base: Array::filled(zero),
            is_guess: Array::filled(zero.less(zero)),
            has_guesses: false,
            floor: Array::filled(zero),
            has_floor: false,
            are_found: false,
            has_unsized: false,
            were_plain: false,
        }
    }

    /// Takes the tolerances as the options set them.
    #[cfg_attr(optimised, inline(always))]
    pub fn configure(&mut self, tolerances: &Tolerances<Unknowns<Y>, Y::Real>, has_atol: bool) {
        self.are_found = !has_atol && Y::FINDS_SCALES;
        for i in 0..Unknowns::<Y>::LEN {
            self.base[i] = self.base[i].splat(tolerances.absolute[i]);
        }
        let like = self.base[0].number(0.0);
        self.forget(like.equal(like));
    }

    /// Whether the tolerances can change at all.
    #[cfg_attr(optimised, inline(always))]
    pub fn can_change(&self) -> bool {
        Self::HAS_CAPS || self.are_found || self.has_floor
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn is_found(&self, unknown: usize) -> bool {
        self.are_found && !Y::has_declared_scale(unknown)
    }

    /// Forgets the sizes of some lanes.
    #[cfg_attr(optimised, inline(always))]
    pub fn forget(&mut self, lanes: L::Mask) {
        (self.has_unsized, self.has_floor) = (self.are_found, false);
        for i in 0..if self.are_found { Unknowns::<Y>::LEN } else { 0 } {
            if self.is_found(i) {
                self.base[i] = L::select(lanes, self.base[i].number(0.0), self.base[i]);
            }
        }
    }

    /// Puts the scales of one system into a lane.
    #[cfg(feature = "std")]
    #[cfg_attr(optimised, inline(always))]
    pub fn load(&mut self, lane: usize, own: &Scales<Y, Y::Real>) {
        if self.are_found {
            self.base
                .iter_mut()
                .zip(&*own.base)
                .for_each(|(base, &own)| base.lanes_mut()[lane] = own);
            self.has_unsized |= own.has_unsized;
        }
    }

    /// Takes in the sizes of a state.
    #[cfg_attr(optimised, inline(always))]
    pub fn include(&mut self, state: &Vector<Y, L>) {
        for i in 0..if self.are_found { Unknowns::<Y>::LEN } else { 0 } {
            if self.is_found(i) {
                self.base[i] =
                    self.base[i].larger(state[i].magnitude() * state[i].number(Self::FRACTION));
            }
        }
    }

    /// Keeps the guesses, or forgets them because the step that made them does not stand.
    #[cfg_attr(optimised, inline(always))]
    pub fn settle_guesses(&mut self, are_kept: bool) {
        if core::mem::take(&mut self.has_guesses) {
            self.has_unsized |= !are_kept;
            for (base, is_guess) in self.base.iter_mut().zip(&mut *self.is_guess) {
                *base =
                    if are_kept { *base } else { L::select(*is_guess, base.number(0.0), *base) };
                *is_guess = *is_guess & !*is_guess;
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn is_guess(&self, unknown: usize) -> L::Mask {
        self.is_guess[unknown]
    }

    /// Gives a size to the variables that have none and that are not zero in `state`, and tells in
    /// which of the `lanes` there are any. The members of an array get that of its largest.
    #[cfg_attr(optimised, inline(always))]
    pub fn size_newcomers(&mut self, state: &Vector<Y, L>, lanes: L::Mask) -> L::Mask {
        let (zero, mut any, mut next) = (state[0].number(0.0), lanes & !lanes, 0);
        if !core::mem::take(&mut self.has_unsized) {
            return any;
        }
        let least = zero.number(LEAST_GUESSES[usize::from(!Y::Real::IS_DOUBLE)]);
        while next < Unknowns::<Y>::LEN {
            let array = Y::array_of(next);
            next = array.end;
            if !self.is_found(array.start) {
                continue;
            }
            let mut guess = zero;
            for i in array.clone() {
                guess = guess.larger(state[i].magnitude() * zero.number(Self::GUESS_FRACTION));
            }
            for i in array {
                let is_new = lanes & self.base[i].equal(zero) & zero.less(guess);
                self.base[i] = L::select(is_new, guess.larger(least), self.base[i]);
                (any, self.is_guess[i]) = (any | is_new, self.is_guess[i] | is_new);
                self.has_unsized |= L::bits(self.base[i].equal(zero)) != 0;
            }
        }
        self.has_guesses |= L::bits(any) != 0;
        any
    }

    /// Whether the absolute tolerances at a state are just the base, as it stands, in every lane.
    #[cfg_attr(optimised, inline(always))]
    pub fn are_plain_at(&self, state: &Vector<Y, L>, relative: &Vector<Y>) -> bool {
        let zero = state[0].number(0.0);
        let mut is_special = zero.less(zero);
        for i in 0..if self.are_found { Unknowns::<Y>::LEN } else { 0 } {
            let size = state[i].magnitude() * zero.number(Self::FRACTION);
            is_special =
                if self.is_found(i) { is_special | self.base[i].less(size) } else { is_special };
        }
        for group in Y::WATCHES.seed_groups() {
            let mut is_small = zero.equal(zero);
            for i in group.map(|position| Y::WATCHES.seeds.get(position)) {
                is_small = is_small
                    & (state[i].magnitude() * zero.splat(relative[i])).less_equal(self.base[i]);
            }
            is_special = is_special | is_small;
        }
        let is_settled = !self.has_guesses && !self.has_unsized && !self.has_floor;
        is_settled && Y::WATCHES.variable_poles.is_empty() && L::bits(is_special) == 0
    }

    /// Writes the absolute tolerances at a state. `constant` reads the model's constants.
    #[cfg_attr(optimised, inline(always))]
    pub fn write(
        &self,
        state: &Vector<Y, L>,
        relative: &Vector<Y>,
        constant: impl Fn(usize) -> L,
        absolute: &mut Vector<Y, L>,
    ) {
        let zero = state[0].number(0.0);
        absolute.clone_from(&self.base);
        if self.has_unsized {
            // Any value will do for a variable that stays zero, and a step that moves it is repeated.
            let largest = self.base.iter().fold(
                zero,
                #[cfg_attr(optimised, inline(always))]
                |all, &one| all.larger(one),
            );
            let provisional = L::select(largest.equal(zero), zero.number(Self::FRACTION), largest);
            for i in 0..Unknowns::<Y>::LEN {
                if self.is_found(i) {
                    absolute[i] = L::select(absolute[i].equal(zero), provisional, absolute[i]);
                }
            }
        }
        for group in Y::WATCHES.seed_groups() {
            let mut size = zero;
            for i in group.clone().map(|position| Y::WATCHES.seeds.get(position)) {
                size = size.larger(state[i].magnitude() / absolute[i]);
            }
            for i in group.map(|position| Y::WATCHES.seeds.get(position)) {
                let factor = (size * zero.splat(relative[i])).smaller(zero.number(1.0));
                absolute[i] = L::select(zero.less(size), absolute[i] * factor, absolute[i]);
            }
        }
        let poles = Y::WATCHES.variable_poles;
        for pair in 0..poles.len() / 2 {
            let i = poles.get(2 * pair);
            let distance = (state[i] - constant(poles.get(2 * pair + 1))).magnitude();
            let fraction =
                if self.is_found(i) { zero.splat(relative[i]) } else { zero.number(POLE_FRACTION) };
            let cap = (fraction * distance).larger(self.base[i] * zero.number(LEAST_NEAR_A_POLE));
            absolute[i] = L::select(zero.less(cap) & cap.less(absolute[i]), cap, absolute[i]);
        }
        for i in 0..if self.has_floor { Unknowns::<Y>::LEN } else { 0 } {
            absolute[i] = absolute[i].larger(self.floor[i]);
        }
    }
}
