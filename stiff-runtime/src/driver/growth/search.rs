//! Finding a growing mode at the end of an attempt, by inverse iteration and Arnoldi's process.
//!
//! The operator `shift (shift M - J)⁻¹ M` turns an eigenvalue `λ` into `shift / (shift - λ)`. It
//! lengthens only modes that grow, and most those whose rate is near the shift.

use crate::base::Step;
use crate::linear::field::Complex;
use crate::linear::pattern::{Pattern, Row};
use crate::linear::small::{self, SIZE, SmallMatrix};
use crate::linear::{LinearSolver, products, row_of, uneven, variable_in};
use crate::model::system::{Dynamics, Vector};
use crate::scalar::{Lanes, Real};
use crate::step::spare::{self, Spare};
use crate::step::{LinearSolverOf, Reserve, Workspace};
use crate::storage::rolled;
use num_traits::Float;

/// The fastest mode that is looked for, in doublings of the slowest, for double and single precision.
const MOST_BITS: [f64; 2] = [128.0, 32.0];
/// The shift is brought this near to an eigenvalue, and then put this far above, as logarithms.
const BRACKET_BITS: f64 = 0.3;
const MARGIN_BITS: f64 = 0.1;
/// With such a shift these iterations lift a mode from far below rounding. They stop when the vector
/// has shrunk or grown by these factors.
const MOST_ITERATIONS: usize = 40;
/// With no sign to aim at there is no such gain to be had, and these do.
const MOST_BLIND_ITERATIONS: usize = 12;
const VANISHED: f64 = 1e-30;
const DOMINANT: f64 = 1e4;
/// A mode that this many roundings of the state could have set off is left alone.
const ROUNDINGS: f64 = 64.0;
/// On a smooth branch the bend at the start of a step is within this factor of its mean over the step.
const MOST_BEND: f64 = 3.0;
/// Arnoldi's process ends when this fraction of a vector is new, and a Ritz value counts when one more
/// vector moves it by less than this fraction.
const BREAKDOWN: f64 = 1e-7;
const CONVERGED: f64 = 0.02;
/// Smaller Ritz values belong to constraints and very stiff modes, and have no accurate angle.
const LEAST_LENGTH: f64 = 1e-3;
/// A mode counts as growing if its real part is this fraction of its eigenvalue and of the shift.
const LEAST_REAL_PART: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Mode {
    /// The size of its eigenvalue.
    pub rate: f64,
    /// Roughly, in tolerances.
    pub size: f64,
    /// Whether all that shows of it may be the bend of a smooth branch, if that was asked.
    pub may_be_bend: bool,
}

/// The fastest growing mode that the solution has a part in, down to rates near `slowest`. Brings
/// `usual_signs` up to date. A mode that `is_expected` lies just below `slowest`, and gets the full search.
/// It `minds_bends` only for a step from a state that was given.
#[inline(never)]
pub fn fastest_mode<Y: Dynamics>(
    work: &mut Workspace<Y>,
    step: &Step,
    (slowest, is_expected): (f64, bool),
    usual_signs: &mut usize,
    minds_bends: bool,
) -> Option<Mode> {
    spare::lend(
        work,
        |work| work,
        |work, spare| {
            let Spare {
                vectors,
                jacobians: [own_jacobian, at_start],
                factors,
                reserve,
                model_scratch,
                ..
            } = spare;
            // The method may use its Jacobian again.
            own_jacobian.clone_from(&work.jacobian);
            work.system.jacobian(step.end.rounded, &work.candidate, &mut work.jacobian);
            work.stats.jacobian_evaluations += 1;
            let [right_side, scratch, basis @ ..] = vectors;
            let mut search = Search {
                work,
                step,
                factors,
                reserve,
                right_side,
                scratch,
                model_scratch,
                shift: 0.0,
            };
            let mode = search
                .aim(slowest, usual_signs)
                .map(|most| if is_expected { MOST_ITERATIONS } else { most })
                .and_then(|most| search.run(basis, most, minds_bends.then_some(&mut **at_start)));
            work.jacobian.clone_from(own_jacobian);
            mode
        },
    )
}

/// The unknowns whose own slope amplifies them by more than `least` over the step, and their changes in
/// tolerances.
#[cfg_attr(optimised, inline(always))]
pub fn self_amplifying<Y: Dynamics>(
    work: &Workspace<Y>,
    step: &Step,
    least: f64,
) -> impl Iterator<Item = (usize, f64)> {
    let amplifies = move |row: &Row| {
        let mass = work.mass[row.pivot].get();
        work.jacobian[row.pivot].get() * step.size * mass > least * mass * mass
    };
    rolled(work.state.len()).map(Y::Pattern::row).filter(amplifies).map(|row| {
        let i = variable_in::<Y::Pattern>(row.pivot);
        (i, ((work.candidate[i] - work.state[i]) * work.weights.inverse[i]).get().abs())
    })
}

struct Search<'a, Y: Dynamics> {
    work: &'a mut Workspace<Y>,
    step: &'a Step,
    factors: &'a mut LinearSolverOf<Y, Y::Real>,
    reserve: &'a mut Reserve<Y, Y::Real>,
    right_side: &'a mut Vector<Y>,
    scratch: &'a mut Vector<Y>,
    model_scratch: &'a mut [Y::Real],
    /// That of the factors; negative when time runs backwards.
    shift: f64,
}

impl<Y: Dynamics> Search<'_, Y> {
    /// Factors for a rate, and gives the number of unusual signs.
    #[inline(never)]
    fn factor(&mut self, rate: f64) -> Option<usize> {
        self.shift = rate.copysign(self.step.size);
        let (pencil, scratch) =
            (&mut self.work.pencil(true), [&mut *self.right_side, &mut *self.scratch]);
        self.factors.factor(Real::of(self.shift), pencil, self.reserve, scratch).ok()?;
        Some(self.factors.unusual_signs(&self.work.mass, &self.work.jacobian))
    }

    /// Factors just above the highest rate at which a sign changes, or else at `slowest`. Gives the
    /// number of iterations that are worth their cost.
    fn aim(&mut self, slowest: f64, usual_signs: &mut usize) -> Option<usize> {
        let at = |bits: f64| slowest * libm::exp2(bits);
        let most_bits = MOST_BITS[usize::from(!Y::Real::IS_DOUBLE)];
        // With coupled masses the sum `shift M - J` keeps `J` only over some of that range.
        if !Y::IDENTITY_MASS {
            *usual_signs = self.factor(at(most_bits / 4.0)).unwrap_or(*usual_signs);
        }
        let mut is_below =
            |bits: f64| self.factor(at(bits)).is_none_or(|signs| signs > *usual_signs);
        if !is_below(0.0) {
            return Some(MOST_BLIND_ITERATIONS);
        }
        let (mut low, mut high) = (0.0, 4.0);
        while is_below(high) {
            (low, high) = (high, 2.0 * high);
            (high <= most_bits).then_some(())?;
        }
        while high - low > BRACKET_BITS {
            let middle = 0.5 * (low + high);
            *(if is_below(middle) { &mut low } else { &mut high }) = middle;
        }
        self.factor(at(high + MARGIN_BITS)).map(|_| MOST_ITERATIONS)
    }

    /// `x` from `right_side`. Unknowns that rest at zero stay there despite row exchanges.
    #[inline(never)]
    fn solve(&mut self, x: &mut Vector<Y>) {
        self.factors.solve(self.reserve, self.right_side, x);
        self.work.stats.linear_solves += 1;
        let is_at_rest =
            |i: &usize| [self.work.state[*i], self.work.candidate[*i]] == [Y::Real::ZERO; 2];
        rolled(x.len()).filter(is_at_rest).for_each(|i| x[i] = Y::Real::ZERO);
    }

    #[inline(never)]
    fn apply(&mut self, x: &mut Vector<Y>) {
        let Workspace { system, mass, .. } = &*self.work;
        system.mass_times(mass, x, self.right_side, self.model_scratch);
        self.right_side.iter_mut().for_each(|value| *value = Y::Real::of(self.shift) * *value);
        self.solve(x);
    }

    /// In tolerances.
    #[inline(never)]
    fn dot(&self, a: &[Y::Real], b: &[Y::Real]) -> f64 {
        let scaled = |x: &[Y::Real], i: usize| x[i].get() * self.work.weights.inverse[i].get();
        rolled(a.len()).map(|i| scaled(a, i) * scaled(b, i)).sum()
    }

    /// Scales `x` to length one, and gives its length before.
    #[inline(never)]
    fn normalise(&self, x: &mut [Y::Real]) -> f64 {
        let largest = self.work.norm(x);
        if largest == 0.0 {
            return 0.0;
        }
        x.iter_mut().for_each(|x| *x = Real::of(x.get() / largest));
        let length = Float::sqrt(self.dot(x, x));
        x.iter_mut().for_each(|x| *x = Real::of(x.get() / length));
        largest * length
    }

    /// The length that `iterations` of the operator give to `x`.
    fn amplified(&mut self, x: &mut Vector<Y>, iterations: usize) -> f64 {
        (0..iterations).fold(self.normalise(x), |length, _| {
            self.apply(x);
            length * self.normalise(x)
        })
    }

    /// What the change of the rates over the step would be if they kept their slope at its start, as
    /// `x`. An offset from a branch makes it far larger than the true change. Needs a diagonal `M`.
    fn foreseen_motion(&mut self, jacobian: &mut [Y::Real], x: &mut Vector<Y>) -> Option<()> {
        let (Workspace { system, state, mass, .. }, t) = (&mut *self.work, self.step.start.rounded);
        system.rhs(t, state, self.scratch);
        for variable in rolled(x.len()) {
            x[variable] = self.scratch[mass.own_equation(variable)?.0]
                / mass[row_of::<Y::Pattern>(variable).pivot];
        }
        self.right_side.fill(Y::Real::ZERO);
        system.time_derivative(t, self.step.size, state, self.right_side);
        system.jacobian(t, state, jacobian);
        let sums = &mut *self.right_side;
        products::<Y::Pattern, _>(
            jacobian,
            |i| x[i],
            |term| term,
            |row, term| sums[row] = sums[row] + term,
        );
        self.right_side.iter_mut().for_each(|value| *value = *value * Real::of(self.step.size));
        self.solve(x);
        Some(())
    }

    /// `jacobian` is scratch for the test of a bend.
    fn run(
        &mut self,
        basis: &mut [Vector<Y>; SIZE + 1],
        most_iterations: usize,
        jacobian: Option<&mut [Y::Real]>,
    ) -> Option<Mode> {
        // The change of the rates over the step holds each mode that is not at rest.
        let (work, [motion, rounding, first_motion, ..]) = (&mut *self.work, &mut *basis);
        work.system.rhs(self.step.end.rounded, &work.candidate, self.right_side);
        work.system.rhs(self.step.start.rounded, &work.state, self.scratch);
        work.stats.rhs_evaluations += 2;
        for i in rolled(motion.len()) {
            self.right_side[i] = self.right_side[i] - self.scratch[i];
            let factor = ROUNDINGS * Y::Real::EPSILON * uneven(i);
            rounding[i] = work.state[i].magnitude().larger(work.candidate[i].magnitude())
                * Real::of(if i % 3 == 1 { -factor } else { factor });
        }
        self.solve(motion);

        let first = self.normalise(motion);
        first_motion.clone_from(motion);
        let (mut growth, mut last_gain, mut iterations) = (1.0, 1.0, 0);
        while iterations < most_iterations && (VANISHED..DOMINANT).contains(&growth) {
            self.apply(motion);
            last_gain = self.normalise(motion);
            (growth, iterations) = (growth * last_gain, iterations + 1);
        }
        if growth >= DOMINANT {
            let noise = self.amplified(rounding, iterations);
            let may_be_bend =
                jacobian.and_then(|jacobian| self.foreseen_motion(jacobian, rounding)).is_some()
                    && self.amplified(rounding, iterations) < MOST_BEND * first * growth;
            let size = first * growth / libm::pow(last_gain, iterations as f64);
            return (first * growth > noise)
                .then(|| self.ritz_rate(basis, 1.0))?
                .map(|rate| Mode { rate, size, may_be_bend });
        }
        // An oscillation that grows slowly is not lengthened. It shows in the unknowns that amplify
        // themselves.
        motion.fill(Y::Real::ZERO);
        let (mut size, mut is_real) = (0.0, false);
        for (i, change) in self_amplifying(self.work, self.step, 0.0) {
            let rounding = ROUNDINGS * Y::Real::EPSILON * self.work.candidate[i].get().abs();
            (motion[i], size) = (first_motion[i], change.larger(size));
            is_real |= first * first_motion[i].get().abs() > rounding;
        }
        self.normalise(motion);
        is_real.then(|| self.ritz_rate(basis, LEAST_LENGTH))?.map(|rate| Mode {
            rate,
            size,
            may_be_bend: false,
        })
    }

    /// The fastest growth that Arnoldi's process finds from the first vector, of length one.
    fn ritz_rate(&mut self, basis: &mut [Vector<Y>; SIZE + 1], least_length: f64) -> Option<f64> {
        let (mut matrix, mut size, mut is_exact): (SmallMatrix, _, _) =
            ([[0.0; SIZE]; SIZE], 0, false);
        while size < SIZE && !is_exact {
            let (known, [next, ..]) = basis.split_at_mut(size + 1) else { break };
            next.clone_from(&known[size]);
            self.apply(next);
            // Twice is enough to make it orthogonal.
            for row in (0..=size).chain(0..=size) {
                let part = self.dot(&known[row], next);
                matrix[row][size] += part;
                rolled(next.len())
                    .for_each(|i| next[i] = next[i] - Y::Real::of(part) * known[row][i]);
            }
            let rest = self.normalise(next);
            size += 1;
            is_exact = rest <= BREAKDOWN.larger(ROUNDINGS * Y::Real::EPSILON) || size == next.len();
            if size < SIZE {
                matrix[size][size - 1] = rest;
            }
        }
        fastest_ritz_value(&matrix, size, is_exact, least_length)
            .map(|rate| rate * self.shift.abs())
    }
}

/// The largest growing eigenvalue that Arnoldi's `matrix` shows, in units of the shift, among the Ritz
/// values above `least_length`.
fn fastest_ritz_value(
    matrix: &SmallMatrix,
    size: usize,
    is_exact: bool,
    least_length: f64,
) -> Option<f64> {
    let (values, earlier) =
        (small::eigenvalues(matrix, size), small::eigenvalues(matrix, size - 1));
    let rates = values[..size].iter().filter_map(|value| {
        let length = small::modulus(*value);
        let is_near = |other: &Complex<f64>| {
            libm::hypot(other.re - value.re, other.im - value.im) < CONVERGED * length
        };
        let (re, im) = (1.0 - value.re / (length * length), value.im / (length * length));
        let rate = libm::hypot(re, im);
        let grows = length > least_length && re > LEAST_REAL_PART * rate.larger(1.0);
        (grows && (is_exact || earlier.iter().any(is_near))).then_some(rate)
    });
    rates.reduce(f64::max)
}
