//! What the driver and a method share.

use crate::linear::factors::{Pencil, growth_limit};
use crate::model::system::{Slots, System, Vector};
use crate::scalar::{Lanes, Real};
use crate::stats::Stats;
use crate::storage::{Array, rolled};

/// The error tolerated in each unknown at some state.
#[derive(Clone)]
pub struct Weights<Y: System> {
    pub direct: Vector<Y>,
    pub inverse: Vector<Y>,
}

#[derive(Clone)]
pub struct Tolerances<Y: System> {
    pub relative: Vector<Y>,
    pub absolute: Vector<Y>,
    /// The smallest relative tolerance.
    pub tightest: f64,
}

impl<Y: System> Tolerances<Y> {
    #[inline(always)]
    pub fn weigh(&self, state: &Vector<Y>, weights: &mut Weights<Y>) {
        let floor = Y::Real::of(1e6 * Y::Real::SMALLEST);
        for i in 0..state.len() {
            weights.direct[i] =
                (self.absolute[i] + self.relative[i] * state[i].magnitude()).larger(floor);
            weights.inverse[i] = Y::Real::ONE / weights.direct[i];
        }
    }
}

#[derive(Clone)]
pub struct Work<Y: System> {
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
    pub tolerances: Tolerances<Y>,
    /// At `state`.
    pub weights: Weights<Y>,
    /// At `candidate`, once its error is measured.
    pub candidate_weights: Weights<Y>,
    pub stats: Stats,
    /// Whether the step size is given: errors are ignored and iterations run to rounding.
    pub is_fixed: bool,
    /// Whether anyone will look between the steps.
    pub is_dense: bool,
}

impl<Y: System> Work<Y> {
    #[inline(always)]
    pub fn new(system: Y) -> Self {
        let vector = || Array::filled(Y::Real::ZERO);
        Self {
            system,
            state: vector(),
            previous: vector(),
            candidate: vector(),
            error: vector(),
            jacobian: Array::filled(Y::Real::ZERO),
            tolerances: Tolerances { relative: vector(), absolute: vector(), tightest: 0.0 },
            weights: Weights { direct: vector(), inverse: vector() },
            candidate_weights: Weights { direct: vector(), inverse: vector() },
            stats: Stats::default(),
            is_fixed: false,
            is_dense: true,
        }
    }

    #[inline(never)]
    pub fn weigh_state(&mut self) {
        self.tolerances.weigh(&self.state, &mut self.weights);
    }

    /// The largest entry of `error`, in tolerances; NaN if it or the candidate is not finite.
    /// A mean would let a few bad variables hide among many quiet ones.
    #[inline(always)]
    pub fn measure_error(&mut self) -> f64 {
        self.tolerances.weigh(&self.candidate, &mut self.candidate_weights);
        let (mut largest, mut poison) = (Y::Real::ZERO, Y::Real::ZERO);
        for i in 0..self.error.len() {
            let scaled = self.error[i].magnitude()
                * self.weights.inverse[i].smaller(self.candidate_weights.inverse[i]);
            largest = largest.larger(scaled);
            poison = poison + (scaled + self.candidate[i]) * Y::Real::ZERO;
        }
        (largest + poison).get()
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
        (256.0 * Y::Real::EPSILON * largest(&self.state) * largest(&self.weights.inverse)).min(0.5)
    }

    /// The relative noise that rounding can leave in an algebraic unknown once a circuit's gain has
    /// magnified it, in tolerances. No shorter step lessens it.
    #[inline(always)]
    pub fn noise_level(&self) -> f64 {
        (1e5 * Y::Real::EPSILON).min(1e-4) / self.tolerances.tightest
    }

    /// The weight of a defect between the nodes, which cannot be held below the noise.
    #[inline(always)]
    pub fn probe_share(&self) -> f64 {
        (self.tolerances.tightest * (1.0 / (1e5 * Y::Real::EPSILON).min(1e-4))).min(1.0)
    }

    /// `is_iterated` says that Newton's method will correct the errors of the solves.
    #[inline(always)]
    pub fn pencil(&mut self, is_iterated: bool) -> Pencil<'_, Y::Pattern, Y::Real> {
        Pencil {
            mass: self.system.mass(),
            jacobian: &mut self.jacobian,
            weights: &self.weights.direct,
            inverse_weights: &self.weights.inverse,
            growth_limit: growth_limit::<Y::Real>(if is_iterated {
                1.0
            } else {
                self.tolerances.tightest
            }),
        }
    }

    #[inline(always)]
    pub fn count_factorisation(&mut self, is_pivoted: bool) {
        self.stats.factorisations += 1;
        self.stats.pivoted_factorisations += usize::from(is_pivoted);
    }
}
