//! What the runs through a step leave, and its extrapolation to substeps of length zero.
//!
//! Every run passes the middle of the step. The value there, and the first two differences there
//! and at the end, are extrapolated like the result, after Hairer and Ostermann's idea for dense
//! output. Higher differences would drown in rounding, and those at the start in the layer of the
//! fast variables. With the start, these data determine a polynomial of degree six.

use crate::model::system::{Dynamics, Vector};
use crate::scalar::Real;
use crate::storage::Array;

/// The most runs, and so the highest order.
pub const RUNS: usize = 8;
/// Bulirsch's sequence, whose extrapolation amplifies rounding less than 200 times.
pub const SUBSTEPS: [usize; RUNS] = [2, 4, 6, 8, 12, 16, 24, 32];
pub const DEGREE: usize = 6;
/// The nodes of the interpolant in Newton's form, from the start, near which it is then exact.
const NODES: [f64; DEGREE + 1] = [0.0, 0.5, 0.5, 0.5, 1.0, 1.0, 1.0];

/// `WEIGHTS[first][last][run]`: Lagrange's weights at zero for the runs `first..=last`.
static WEIGHTS: [[[f64; RUNS]; RUNS]; 3] = {
    let mut weights = [[[0.0; RUNS]; RUNS]; 3];
    let mut index = 0;
    while index < 3 * RUNS * RUNS {
        let (first, last, run) = (index / (RUNS * RUNS), index / RUNS % RUNS, index % RUNS);
        if first <= run && run <= last {
            let (mut weight, mut other, own) = (1.0, first, SUBSTEPS[run] as f64);
            while other <= last {
                if other != run {
                    weight *= own / (own - SUBSTEPS[other] as f64);
                }
                other += 1;
            }
            weights[first][last][run] = weight;
        }
        index += 1;
    }
    weights
};

/// What one run leaves.
#[derive(Clone)]
pub struct Run<Y: Dynamics> {
    /// From the start to the end of the step, or as far as the run has come.
    pub change: Vector<Y>,
    change_to_middle: Vector<Y>,
    /// The first two increments after the middle, and the last two of all.
    increments: [Vector<Y>; 4],
}

impl<Y: Dynamics> Run<Y> {
    /// Keeps what the interpolant needs of a substep, counted from one, that has just been added.
    #[cfg_attr(optimised, inline(always))]
    pub fn note(&mut self, substep: usize, substeps: usize, increment: impl Fn(usize) -> Y::Real) {
        let middle = substeps / 2;
        if substep == middle {
            self.change_to_middle.clone_from(&self.change);
        }
        let wanted = [middle + 1, middle + 2, substeps - 1, substeps];
        for (kept, wanted) in self.increments.iter_mut().zip(wanted) {
            if substep == wanted {
                kept.iter_mut().enumerate().for_each(|(i, kept)| *kept = increment(i));
            }
        }
    }
}

#[derive(Clone)]
pub struct Table<Y: Dynamics> {
    pub runs: [Run<Y>; RUNS],
    /// The divided differences of the change from the start, on [`NODES`].
    coefficients: [Vector<Y>; DEGREE + 1],
}

impl<Y: Dynamics> Table<Y> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        let vector = |_| Array::filled(Y::Real::ZERO);
        let run = |_| Run {
            change: vector(0),
            change_to_middle: vector(0),
            increments: core::array::from_fn(vector),
        };
        Self { runs: core::array::from_fn(run), coefficients: core::array::from_fn(vector) }
    }

    /// Extrapolates `value(run)` from the runs `first..order`. Its differences from the finest run
    /// are small, so the rounding of the weights does no harm.
    #[cfg_attr(optimised, inline(always))]
    fn limit(first: usize, order: usize, value: impl Fn(usize) -> Y::Real) -> Y::Real {
        let (weights, finest) = (&WEIGHTS[first][order - 1], value(order - 1));
        let term = |run: usize| Y::Real::of(weights[run]) * (value(run) - finest);
        finest + (first..order - 1).fold(Y::Real::ZERO, |sum, run| sum + term(run))
    }

    /// The change over the step by the first `order` runs, and how much the first of them adds.
    #[cfg_attr(optimised, inline(always))]
    pub fn extrapolate(&self, order: usize, change: &mut Vector<Y>, error: &mut Vector<Y>) {
        for i in 0..change.len() {
            change[i] = Self::limit(0, order, |run| self.runs[run].change[i]);
            error[i] = change[i] - Self::limit(1, order, |run| self.runs[run].change[i]);
        }
    }

    /// Makes the interpolant from the runs `first..order`, for a step that makes this `change`.
    #[inline(never)]
    pub fn fit(&mut self, first: usize, order: usize, change: &Vector<Y>) {
        let count = |run: usize| Y::Real::of(SUBSTEPS[run] as f64);
        for i in 0..change.len() {
            let increment = |run: usize, which: usize| self.runs[run].increments[which][i];
            let slope = |which| Self::limit(first, order, |run| count(run) * increment(run, which));
            let bend = |which| {
                let second = |run| increment(run, which + 1) - increment(run, which);
                Y::Real::of(0.5)
                    * Self::limit(first + 1, order, |run| count(run) * count(run) * second(run))
            };
            let middle = Self::limit(first, order, |run| self.runs[run].change_to_middle[i]);
            let taylor = [[middle, slope(0), bend(0)], [change[i], slope(3), bend(2)]];
            let mut column = [0, 0, 0, 0, 1, 1, 1].map(|node| taylor[node][0]);
            column[0] = Y::Real::ZERO;
            for level in 1..=DEGREE {
                for k in (level..=DEGREE).rev() {
                    column[k] = if NODES[k] == NODES[k - level] {
                        taylor[k / 4][level]
                    } else {
                        (column[k] - column[k - 1])
                            * Y::Real::of(1.0 / (NODES[k] - NODES[k - level]))
                    };
                }
            }
            self.coefficients.iter_mut().zip(column).for_each(|(all, value)| all[i] = value);
        }
    }

    /// The interpolant, and its slope in the fraction of the step.
    #[cfg_attr(optimised, inline(always))]
    pub fn evaluate(
        &self,
        start: &Vector<Y>,
        fraction: f64,
        value: &mut [Y::Real],
        slope: &mut Vector<Y>,
    ) {
        for i in 0..start.len() {
            let (mut sum, mut rate) = (self.coefficients[DEGREE][i], Y::Real::ZERO);
            for k in (0..DEGREE).rev() {
                let x = Y::Real::of(fraction - NODES[k]);
                (sum, rate) = (self.coefficients[k][i] + x * sum, sum + x * rate);
            }
            (value[i], slope[i]) = (start[i] + sum, rate);
        }
    }
}
