//! The vectors and matrices that the driver and a method share.

use super::spare::Kept;
use super::steepness::{AtTime, SteepnessTest, Trial};
use super::{Ends, acceptance};
use crate::base::{Error, ErrorKind, Stats, Step, Tolerances, Weights};
use crate::linear::pattern::Pattern;
use crate::linear::{LinearSolver, Pencil, variable_for};
use crate::model::system::{Dynamics, Mass, Slots, Unknowns, Vector};
use crate::scalar::{Lanes, Real};
use crate::storage::{Array, rolled};

/// What solves with a system's matrices, whose entries are of the type `F`.
pub type LinearSolverOf<Y, F> = <<Y as Dynamics>::Pattern as Pattern>::Solver<F>;
pub type Reserve<Y, F> =
    <LinearSolverOf<Y, F> as LinearSolver<<Y as Dynamics>::Pattern, F>>::Reserve;

/// A correction passes through the right-hand side and a solve, and may gather this many roundings.
const ROUNDINGS_IN_A_CORRECTION: f64 = 256.0;
/// No correction above this many tolerances is ever put down to rounding.
const MOST_ROUNDING_LEVEL: f64 = 0.5;
/// By how much the equations themselves may amplify rounding, as a few stages of an amplifier do.
pub(super) const LIKELY_GAIN: f64 = 1e5;
/// In single precision that gain would excuse two digits; this relative noise is the most allowed.
const MOST_NOISE: f64 = 1e-4;

#[derive(Clone)]
pub struct Workspace<Y: Dynamics> {
    pub system: Y,
    /// Where the next step starts.
    pub state: Vector<Y>,
    /// Where the last accepted step started.
    pub previous: Vector<Y>,
    /// Where the last attempt ended.
    pub candidate: Vector<Y>,
    /// The last attempt's estimate of its error.
    pub error: Vector<Y>,
    pub jacobian: Array<Slots<Y>, Y::Real>,
    /// As read when the state or the model last changed. No system changes it in between.
    pub mass: Mass<Y>,
    pub tolerances: Tolerances<Unknowns<Y>, Y::Real>,
    /// At `state`.
    pub weights: Weights<Unknowns<Y>, Y::Real>,
    /// At `candidate`, once its error is measured.
    pub candidate_weights: Weights<Unknowns<Y>, Y::Real>,
    /// What pivots are judged by in the place of `weights`, while some variables have no size.
    pub pivot_weights: Weights<Unknowns<Y>, Y::Real>,
    pub has_unsized: bool,
    pub stats: Stats,
    pub spare: Kept<Y>,
    /// Whether the step size is given: errors are ignored and iterations run to rounding.
    pub is_fixed: bool,
    /// Whether anyone will look between the steps.
    pub is_dense: bool,
    /// The first time at which anyone will look, if a step before that may skip a layer; else NaN.
    pub first_look: f64,
    /// Whether the last attempt has, so that it is accurate only from that time on.
    pub has_skipped: bool,
    /// Whether the driver took the last step itself, as a straight line.
    pub is_bridged: bool,
    /// The time and the reciprocal of the step size for which hidden unknowns are weighed.
    pub clock: [f64; 2],
}

impl<Y: Dynamics> Workspace<Y> {
    const NOISE: f64 = (LIKELY_GAIN * Y::Real::EPSILON).min(MOST_NOISE);

    #[cfg_attr(optimised, inline(always))]
    pub fn new(system: Y) -> Self {
        let vector = || Array::filled(Y::Real::ZERO);
        Self {
            system,
            state: vector(),
            previous: vector(),
            candidate: vector(),
            error: vector(),
            jacobian: Array::filled(Y::Real::ZERO),
            tolerances: Tolerances::zeros(),
            mass: Mass::<Y>::zeros(),
            weights: Weights::filled(Y::Real::ZERO),
            candidate_weights: Weights::filled(Y::Real::ZERO),
            pivot_weights: Weights::filled(Y::Real::ZERO),
            has_unsized: false,
            stats: Stats::default(),
            spare: Kept::NONE,
            is_fixed: false,
            is_dense: true,
            first_look: f64::NAN,
            has_skipped: false,
            is_bridged: false,
            clock: [0.0, 1.0],
        }
    }

    #[inline(never)]
    pub fn weigh_state(&mut self) {
        self.tolerances.weigh(&self.state, &mut self.weights);
        if const { !Y::HIDDEN.parents.is_empty() } {
            self.system.weigh_hidden(
                self.clock,
                [&self.state, &self.weights.direct],
                &mut self.tolerances.absolute,
            );
            self.tolerances.weigh(&self.state, &mut self.weights);
        }
    }

    /// Whether a step must leave an interpolant, though perhaps only for the driver to look along.
    #[cfg_attr(optimised, inline(always))]
    pub fn interpolates(&self) -> bool {
        self.is_dense || Y::IS_LOOKED_INTO
    }

    /// Of the last accepted step.
    #[cfg_attr(optimised, inline(always))]
    pub fn ends(&self) -> Ends<'_, Y> {
        Ends { start: &self.previous, end: &self.candidate }
    }

    /// Weighs the candidate, and gives [`acceptance::error_norm`] of `error`.
    #[cfg_attr(optimised, inline(always))]
    pub fn measure_error(&mut self) -> f64 {
        self.tolerances.weigh(&self.candidate, &mut self.candidate_weights);
        let weights = [&self.weights, &self.candidate_weights];
        acceptance::error_norm(&self.error, &self.candidate, weights).get()
    }

    /// Whether the last attempt, over `step`, fails the `test`.
    #[cfg_attr(optimised, inline(always))]
    pub fn was_pinned(
        &mut self,
        test: &mut SteepnessTest<Y::Pattern, Y::Real>,
        step: &Step,
    ) -> bool {
        let trial = Trial {
            start: &self.state,
            end: &self.candidate,
            error: &self.error,
            weights: &self.weights.direct,
            jacobian: &self.jacobian,
            mass: &self.mass,
            size: Real::of(step.size),
        };
        test.was_pinned(trial, true, SystemAt(&mut self.system, step.end.rounded))
    }

    /// As [`Self::norm`] of the values `entry(i)`, unrolled for a method's inner loop.
    #[cfg_attr(optimised, inline(always))]
    pub fn largest_scaled(&self, entry: impl Fn(usize) -> Y::Real) -> f64 {
        // Four running maxima do not wait for one another. The sums keep a NaN.
        let (mut largest, mut sums) = ([Y::Real::ZERO; 4], [Y::Real::ZERO; 4]);
        let mut include = |lane: usize, i: usize| {
            let scaled = entry(i).magnitude() * self.weights.inverse[i];
            largest[lane] = largest[lane].larger(scaled);
            sums[lane] = sums[lane] + scaled;
        };
        let whole = self.state.len() / 4;
        for chunk in 0..whole {
            for lane in 0..4 {
                include(lane, 4 * chunk + lane);
            }
        }
        for lane in 0..self.state.len() % 4 {
            include(lane, 4 * whole + lane);
        }
        let zero_or_nan = ((sums[0] + sums[1]) + (sums[2] + sums[3])) * Y::Real::ZERO;
        (largest[0].larger(largest[1]).larger(largest[2].larger(largest[3])) + zero_or_nan).get()
    }

    /// The largest entry of `values`, in the tolerances at `state`; NaN if any is.
    #[inline(never)]
    pub fn norm(&self, values: &[Y::Real]) -> f64 {
        let scaled =
            rolled(values.len()).map(|i| (values[i] * self.weights.inverse[i]).get().abs());
        scaled.fold(
            0.0,
            |largest, value| if value > largest || value.is_nan() { value } else { largest },
        )
    }

    /// The unknown whose entry of `values` is largest in tolerances, or is not finite.
    #[inline(never)]
    pub fn worst(&self, values: &[Y::Real]) -> usize {
        let size = |i: usize| (values[i] * self.weights.inverse[i]).get().abs();
        rolled(values.len()).rev().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0)
    }

    /// How large rounding alone can make a correction, in tolerances. A constraint passes the
    /// rounding of its largest term on to its smallest variable.
    #[cold]
    #[inline(never)]
    pub fn rounding_level(&self) -> f64 {
        let largest = |values: &[Y::Real]| {
            rolled(values.len()).fold(0.0, |largest: f64, i| largest.max(values[i].get().abs()))
        };
        let rounding = ROUNDINGS_IN_A_CORRECTION * Y::Real::EPSILON * largest(&self.state);
        (rounding * largest(&self.weights.inverse)).min(MOST_ROUNDING_LEVEL)
    }

    /// The relative noise that rounding can leave in an algebraic unknown once a circuit's gain has
    /// magnified it, in tolerances. No shorter step lessens it.
    #[cfg_attr(optimised, inline(always))]
    pub fn noise_level(&self) -> f64 {
        Self::NOISE / self.tolerances.tightest
    }

    /// The weight of a defect between the nodes, which cannot be held below the noise.
    #[cfg_attr(optimised, inline(always))]
    pub fn probe_weight(&self) -> f64 {
        let weight = self.tolerances.tightest * (1.0 / Self::NOISE);
        if Y::IDENTITY_MASS || !self.mass.is_badly_scaled() {
            return weight.min(1.0);
        }
        let noise = ROUNDINGS_IN_A_CORRECTION * Y::Real::EPSILON * self.mass.spread();
        weight.min(self.tolerances.tightest / noise).min(1.0)
    }

    /// `is_iterated` says that Newton's method will correct the errors of the solves.
    #[cfg_attr(optimised, inline(always))]
    pub fn pencil(&mut self, is_iterated: bool) -> Pencil<'_, Y::Pattern, Y::Real> {
        Pencil {
            mass: &self.mass,
            jacobian: &mut self.jacobian,
            weights: if self.has_unsized { &self.pivot_weights } else { &self.weights },
            accuracy: if is_iterated { 1.0 } else { self.tolerances.tightest },
        }
    }

    /// The error for an equation that gave NaN or infinity.
    #[cold]
    pub fn not_finite(&self, equation: usize) -> Error {
        Error::new(
        ErrorKind::NotFinite,
        "the equation for {name} (number {} as written) gives NaN or infinity; keep the arguments of \
         ln, sqrt, powers and divisions in their domains, for example with #[nonnegative] or max",
    )
    .about(self.system.unknown_name(variable_for::<Y::Pattern>(equation)))
    .with([equation as f64 + 1.0])
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn count_factorisation(&mut self, is_pivoted: bool) {
        self.stats.factorisations += 1;
        self.stats.pivoted_factorisations += usize::from(is_pivoted);
    }
}

struct SystemAt<'a, Y>(&'a mut Y, f64);

impl<Y: Dynamics> AtTime<Y::Pattern, Y::Real> for SystemAt<'_, Y> {
    fn rhs(&mut self, u: &Vector<Y>, out: &mut Vector<Y>) {
        self.0.rhs(self.1, u, out);
    }

    fn jacobian(&mut self, u: &Vector<Y>, out: &mut Array<Slots<Y>, Y::Real>) {
        self.0.jacobian(self.1, u, out);
    }
}
