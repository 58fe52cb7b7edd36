//! The stage loop, for one system or for one in each lane.

use super::Coefficients;
use crate::scalar::Lanes;
use crate::storage::{Array, Length};
use core::marker::PhantomData;

/// Up to this many unknowns the stage loop is written out, and its coefficients become constants.
/// Beyond that the loop costs nothing beside the solves.
const LARGEST_UNROLLED: usize = 32;

/// A system whose matrix `W` has been factored.
pub trait Linearised<N: Length, L: Lanes> {
    const AUTONOMOUS: bool;

    fn rhs(&mut self, fraction: f64, u: &Array<N, L>, out: &mut Array<N, L>);
    /// `M x`, which is `x` itself or stands in `buffer`.
    fn mass_times<'a>(
        &mut self,
        x: &'a Array<N, L>,
        buffer: &'a mut Array<N, L>,
    ) -> &'a Array<N, L>;
    fn solve(&mut self, b: &Array<N, L>, x: &mut Array<N, L>);
}

#[derive(Clone)]
pub struct Stages<N: Length, L: Lanes, T, const S: usize> {
    pub start: Array<N, L>,
    /// `phi` and `phi_t` at the start.
    pub start_rhs: Array<N, L>,
    pub time_derivative: Array<N, L>,
    pub increments: [Array<N, L>; S],
    pub point: Array<N, L>,
    pub value: Array<N, L>,
    pub error: Array<N, L>,
    coupled: Array<N, L>,
    buffer: Array<N, L>,
    right_side: Array<N, L>,
    tableau: PhantomData<T>,
}

impl<N: Length, L: Lanes, T: Coefficients, const S: usize> Stages<N, L, T, S> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(zero: L) -> Self {
        let vector = || Array::filled(zero);
        Self {
            start: vector(),
            start_rhs: vector(),
            time_derivative: vector(),
            increments: core::array::from_fn(|_| vector()),
            point: vector(),
            value: vector(),
            error: vector(),
            coupled: vector(),
            buffer: vector(),
            right_side: vector(),
            tableau: PhantomData,
        }
    }

    /// `out += Σ shares_j k_j`. The newest stage comes last, so the rest need not wait for it.
    #[cfg_attr(optimised, inline(always))]
    pub fn add_combination(increments: &[Array<N, L>; S], weights: &[f64], out: &mut Array<N, L>) {
        for (increment, &weight) in increments.iter().zip(weights) {
            if weight != 0.0 {
                for i in 0..N::LEN {
                    out[i] = increment[i].mul_plus(out[i].number(weight), out[i]);
                }
            }
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn set_point(&mut self, stage: usize) {
        self.point.clone_from(&self.start);
        Self::add_combination(&self.increments, T::TABLEAU.a[stage], &mut self.point);
    }

    #[cfg_attr(optimised, inline(always))]
    fn stage<Y: Linearised<N, L>>(
        &mut self,
        stage: usize,
        system: &mut Y,
        size: L,
        inverse_size: L,
    ) {
        let tableau = &T::TABLEAU;
        if tableau.c[stage] == 0.0 {
            self.value.clone_from(&self.start_rhs);
        } else if !repeats_point::<T>(stage) {
            self.set_point(stage);
            system.rhs(tableau.c[stage], &self.point, &mut self.value);
        }
        if stage == 0 {
            self.right_side.clone_from(&self.value);
        } else {
            // Negative zero is what an addition can drop.
            self.coupled.fill(size.number(-0.0));
            Self::add_combination(&self.increments, tableau.coupling[stage], &mut self.coupled);
            let coupled = system.mass_times(&self.coupled, &mut self.buffer);
            for i in 0..N::LEN {
                self.right_side[i] = coupled[i].mul_plus(inverse_size, self.value[i]);
            }
        }
        if !Y::AUTONOMOUS {
            let weight = size * size.number(tableau.d[stage]);
            for i in 0..N::LEN {
                self.right_side[i] = self.time_derivative[i].mul_plus(weight, self.right_side[i]);
            }
        }
        system.solve(&self.right_side, &mut self.increments[stage]);
    }

    /// Computes the first `count` stages, from `start`, `start_rhs` and `time_derivative`.
    #[cfg_attr(optimised, inline(always))]
    pub fn compute(&mut self, count: usize, system: &mut impl Linearised<N, L>, size: L) {
        let inverse_size = size.number(1.0) / size;
        if const { L::TUNED && S <= 8 && N::LEN <= LARGEST_UNROLLED } {
            macro_rules! unrolled {
                ($($stage:literal)*) => {$(
                    if const { $stage < S } {
                        self.stage($stage, system, size, inverse_size);
                    }
                )*};
            }
            unrolled!(0 1 2 3 4 5 6 7);
        } else {
            for stage in 0..count {
                self.stage(stage, system, size, inverse_size);
            }
        }
    }

    /// Leaves the end of the step in `point` and its estimate in `error`.
    #[cfg_attr(optimised, inline(always))]
    pub fn finish(&mut self) {
        self.point.clone_from(&self.start);
        Self::add_combination(&self.increments, T::TABLEAU.b, &mut self.point);
        self.error.fill(self.start[0].number(-0.0));
        Self::add_combination(&self.increments, T::TABLEAU.e, &mut self.error);
    }

    /// The embedded estimate is blind to algebraic and very fast unknowns between the ends. The
    /// interpolant's defect `phi - M p'`, solved with `W`, is their error; it counts with `weight`.
    #[cfg_attr(optimised, inline(always))]
    pub fn add_interpolation_error(
        &mut self,
        system: &mut impl Linearised<N, L>,
        size: L,
        weight: L,
    ) {
        let probes = const {
            &[
                (1.0 / 3.0, Self::dense_weights(1.0 / 3.0)),
                (2.0 / 3.0, Self::dense_weights(2.0 / 3.0)),
            ]
        };
        let (zero, inverse_size) = (size.number(0.0), size.number(1.0) / size);
        for (fraction, [values, slopes]) in probes {
            self.point.clone_from(&self.start);
            self.coupled.fill(zero);
            Self::add_combination(&self.increments, values, &mut self.point);
            Self::add_combination(&self.increments, slopes, &mut self.coupled);
            system.rhs(*fraction, &self.point, &mut self.value);
            let slopes = system.mass_times(&self.coupled, &mut self.buffer);
            for i in 0..N::LEN {
                self.right_side[i] = (-slopes[i]).mul_plus(inverse_size, self.value[i]);
            }
            system.solve(&self.right_side, &mut self.point);
            for (error, &defect) in self.error.iter_mut().zip(&*self.point) {
                *error = error.magnitude().larger(weight * defect.magnitude())
                    + (*error + defect) * zero;
            }
        }
    }

    /// A bound on how far one unknown's interpolant is from its chord.
    #[cfg_attr(optimised, inline(always))]
    pub fn sag(&self, unknown: usize) -> L {
        let zero = self.start[0].number(0.0);
        let mut sum = zero;
        for weights in T::TABLEAU.dense {
            let mut term = zero;
            for stage in 0..S {
                term = self.increments[stage][unknown].mul_plus(zero.number(weights[stage]), term);
            }
            sum = sum + term.magnitude();
        }
        // The largest value of θ (1 - θ).
        sum * zero.number(0.25)
    }

    /// The values of `phi` that `count` stages need, besides that at the start.
    pub const fn evaluations(count: usize) -> usize {
        let (mut stage, mut total) = (1, 0);
        while stage < count {
            total += (T::TABLEAU.c[stage] != 0.0 && !repeats_point::<T>(stage)) as usize;
            stage += 1;
        }
        total
    }

    /// The weights of the stages in the interpolant, less the start, and in its derivative.
    #[cfg_attr(optimised, inline(always))]
    pub const fn dense_weights(fraction: f64) -> [[f64; S]; 2] {
        let (tableau, mut weights, mut stage) = (&T::TABLEAU, [[0.0; S]; 2], 0);
        while stage < S {
            let (mut q, mut slope, mut m) = (0.0, 0.0, tableau.dense.len());
            while m > 0 {
                m -= 1;
                slope = slope * fraction + q;
                q = q * fraction + tableau.dense[m][stage];
            }
            let bubble = fraction * (1.0 - fraction);
            weights[0][stage] = fraction * tableau.b[stage] + bubble * q;
            weights[1][stage] = tableau.b[stage] + (1.0 - 2.0 * fraction) * q + bubble * slope;
            stage += 1;
        }
        weights
    }
}

/// Whether a stage evaluates `phi` where the one before it did.
#[cfg_attr(optimised, inline(always))]
const fn repeats_point<T: Coefficients>(stage: usize) -> bool {
    let tableau = &T::TABLEAU;
    tableau.c[stage] == tableau.c[stage - 1] && tableau.a[stage][stage - 1] == 0.0 && stage > 1 && {
        let mut j = 0;
        while j < stage - 1 && tableau.a[stage][j] == tableau.a[stage - 1][j] {
            j += 1;
        }
        j == stage - 1
    }
}
