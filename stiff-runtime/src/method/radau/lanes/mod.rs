//! Radau IIA with one system in each lane. All lanes have the order that suits the tolerance.

mod layer;

use super::prediction;
use super::tableau::{LARGEST_BASIS, tableau};
use super::tuning::{self, in_lanes};
use crate::linear::field::{Complex, Field};
use crate::linear::unguarded::Unguarded;
use crate::model::Equations;
use crate::model::compiled::Compiled;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::step::can_skip_layers;
use crate::step::lanes::{
    Attempt, Column, LaneCore, LaneFamily, LaneWorkspace, is_small, is_strict,
};
use crate::step::newton::LaneNewton;
use crate::storage::{Array, Length};

pub struct RadauLanes<const FEWEST: usize, const MOST: usize>;

impl<const FEWEST: usize, const MOST: usize> LaneFamily for RadauLanes<FEWEST, MOST> {
    type Core<E: Equations, L: Lanes<Real = E::Real>> = Steps<E, L, FEWEST, MOST>;
}

pub struct Steps<E: Equations, L: Lanes, const FEWEST: usize, const MOST: usize> {
    stages: usize,
    error_scale: f64,
    newton: LaneNewton<L>,
    increments: [Column<E, L>; MOST],
    /// Those of the last accepted step, whose length is `last_size`; zero if there is none.
    accepted: [Column<E, L>; MOST],
    last_size: L,
    /// The lanes whose last attempt has skipped a layer.
    has_skipped: L::Mask,
    /// The increments in the basis of the modes: mode 0, then real and imaginary parts.
    modes: [Column<E, L>; MOST],
    /// `phi` at the stages.
    values: [Column<E, L>; MOST],
    start_rhs: Column<E, L>,
    end_rhs: Column<E, L>,
    real_factors: Unguarded<E::Pattern, L>,
    /// Those that the stages need; a large model has no memory to spare.
    complex_factors: [Option<Unguarded<E::Pattern, Complex<L>>>; 3],
    point: Column<E, L>,
    buffers: [Column<E, L>; 2],
    residual: Column<E, Complex<L>>,
    real_correction: Column<E, L>,
    corrections: [Column<E, Complex<L>>; 3],
}

/// `Σ value * weight` over `s` terms.
macro_rules! combine {
    ($s:expr, $j:ident => $value:expr, $weight:expr) => {{
        let $j = 0;
        let mut sum = $value * $weight;
        for $j in 1..$s {
            sum = $value.mul_plus($weight, sum);
        }
        sum
    }};
}

/// One of the real numbers that make up the modes of an unknown's stage values.
#[cfg_attr(optimised, inline(always))]
fn mode<N: Length, L: Lanes>(s: usize, stages: &[Array<N, L>], i: usize, number: usize) -> L {
    combine!(s, stage => stages[stage][i], to_mode(stages[0][i], s, stage, number))
}

/// The weight of a stage in one of the real numbers that make up the modes.
#[cfg_attr(optimised, inline(always))]
fn to_mode<L: Lanes>(like: L, s: usize, stage: usize, number: usize) -> L {
    let part = usize::from(number > 0 && number.is_multiple_of(2));
    like.number(tableau(s).to_modes[stage][part][number.div_ceil(2)])
}

impl<E: Equations, L: Lanes<Real = E::Real>, const FEWEST: usize, const MOST: usize>
    Steps<E, L, FEWEST, MOST>
{
    /// Continues the polynomial of each lane's last step, unless its iteration is still open. Leaves
    /// the middle stage in `point`.
    #[cfg_attr(optimised, inline(always))]
    fn predict(&mut self, s: usize, work: &LaneWorkspace<E, L>, size: L) {
        let (table, zero) = (tableau(s), size.number(0.0));
        let ratio = size.magnitude() / self.last_size;
        let has_history = ratio.less(size.number(tuning::LONGEST_EXTRAPOLATION));
        let kept = prediction::kept_fractions(s, ratio);
        let mut bases = [[zero; 7]; MOST];
        for stage in 0..s {
            bases[stage] = prediction::basis(s, ratio * size.number(table.nodes[stage]), &kept);
        }
        for i in 0..self.point.len() {
            let mut increments = [zero; MOST];
            for stage in 0..s {
                increments[stage] = combine!(s, j => self.accepted[j][i], bases[stage][j]);
            }
            let is_kept = has_history
                & !prediction::is_noise(increments[s - 1], work.state[i], work.weights.direct[i]);
            for stage in 0..s {
                let value = L::select(is_kept, increments[stage], zero);
                increments[stage] =
                    L::select(self.newton.is_open, self.increments[stage][i], value);
            }
            for j in 0..s {
                self.increments[j][i] = increments[j];
                self.modes[j][i] =
                    combine!(s, stage => increments[stage], to_mode(zero, s, stage, j));
            }
            self.point[i] = work.state[i] + increments[s / 2];
        }
    }

    /// One simplified Newton iteration for the lanes in `open`. Gives the size of the correction.
    #[cfg_attr(optimised, inline(always))]
    fn iterate(
        &mut self,
        s: usize,
        work: &mut LaneWorkspace<E, L>,
        size: L,
        inverse_size: L,
        open: L::Mask,
    ) -> L {
        let (table, zero, unknowns) = (tableau(s), size.number(0.0), self.point.len());
        // On the stack a small model's columns stay in registers.
        let mut locals;
        let (point, residual) = if const { is_small::<E, L>() } {
            locals = (Array::filled(zero), Array::filled(Complex::real(zero)));
            (&mut locals.0, &mut locals.1)
        } else {
            (&mut self.point, &mut self.residual)
        };
        for stage in 0..s {
            for i in 0..unknowns {
                point[i] = work.state[i] + self.increments[stage][i];
            }
            work.rhs(work.time_at(table.nodes[stage], size), point, &mut self.values[stage]);
        }
        let [real_buffer, imaginary_buffer] = &mut self.buffers;
        let modes = work.mass_times(&self.modes[0], real_buffer);
        for i in 0..unknowns {
            point[i] =
                mode(s, &self.values, i, 0).minus_product(shift(s, 0, inverse_size).re, modes[i]);
        }
        work.solve(&self.real_factors, point, &mut self.real_correction);
        for pair in 1..=s / 2 {
            let re = work.mass_times(&self.modes[2 * pair - 1], real_buffer);
            let im = work.mass_times(&self.modes[2 * pair], imaginary_buffer);
            for i in 0..unknowns {
                residual[i] = Complex {
                    re: mode(s, &self.values, i, 2 * pair - 1),
                    im: mode(s, &self.values, i, 2 * pair),
                }
                .minus_product(shift(s, pair, inverse_size), Complex { re: re[i], im: im[i] });
            }
            if let Some(factors) = &self.complex_factors[pair - 1] {
                work.solve(factors, residual, &mut self.corrections[pair - 1]);
            }
        }

        let (mut norm, mut zero_or_nan) = (zero, zero);
        for i in 0..unknowns {
            let mut corrections = [self.real_correction[i]; MOST];
            for pair in 1..=s / 2 {
                let Complex { re, im } = self.corrections[pair - 1][i];
                (corrections[2 * pair - 1], corrections[2 * pair]) = (re, im);
            }
            let mut total = zero;
            for stage in 0..s {
                let change =
                    combine!(s, j => corrections[j], zero.number(table.from_modes[j][stage]));
                // A lane that has converged stays put, so that its result owes nothing to the others.
                self.increments[stage][i] =
                    L::select(open, self.increments[stage][i] + change, self.increments[stage][i]);
                self.modes[stage][i] = self.modes[stage][i] + corrections[stage];
                total = if stage == 0 { change.magnitude() } else { total + change.magnitude() };
            }
            norm = norm.larger(total * work.weights.inverse[i]);
            zero_or_nan = zero_or_nan + total;
        }
        zero_or_nan.mul_plus(zero, norm * zero.number(1.0 / s as f64))
    }

    #[cfg_attr(optimised, inline(always))]
    fn attempt_with(
        &mut self,
        s: usize,
        work: &mut LaneWorkspace<E, L>,
        size: L,
        active: L::Mask,
    ) -> Attempt<L> {
        let (table, unknowns) = (tableau(s), self.point.len());
        let (zero, one, inverse_size) =
            (size.number(0.0), size.number(1.0), size.number(1.0) / size);
        self.predict(s, work, size);
        work.linearise(work.time_at(table.nodes[s / 2], size), &self.point);
        let real = (&mut self.real_factors, shift(s, 0, inverse_size).re);
        let mut is_unsafe =
            work.factor(real, (active, 1.0), [&mut self.point, &mut self.real_correction]);
        for pair in 1..=s / 2 {
            let Some(factors) = &mut self.complex_factors[pair - 1] else { continue };
            let complex = (factors, shift(s, pair, inverse_size));
            is_unsafe = is_unsafe
                | work.factor(
                    complex,
                    (active, 1.0),
                    [&mut self.residual, &mut self.corrections[0]],
                );
        }
        // Large growth mostly comes from a wild prediction, and a shorter step mends it. If it stays,
        // the rejections send the system to the ordinary driver.
        self.newton.begin(active & !is_unsafe);
        for _ in 0..in_lanes::ITERATIONS_PER_ATTEMPT {
            let norm = self.iterate(s, work, size, inverse_size, self.newton.is_open);
            self.newton.judge(norm);
            if L::bits(self.newton.is_open) == 0 {
                break;
            }
        }

        // Only the ends of the steps are kept, so the defect at the start is estimate enough.
        let [at_start, at_end] = &mut self.buffers;
        for i in 0..unknowns {
            work.candidate[i] = work.state[i] + self.increments[s - 1][i];
            let start = combine!(s, j => self.increments[j][i], zero.number(table.slopes[j][0]));
            let end = combine!(s, j => self.increments[j][i], zero.number(table.slopes[j][2]));
            if const { E::IDENTITY_MASS } {
                self.point[i] = self.start_rhs[i].minus_product(start, inverse_size);
                self.end_rhs[i] = end * inverse_size;
            } else {
                (at_start[i], at_end[i]) = (start * inverse_size, end * inverse_size);
            }
        }
        if const { !E::IDENTITY_MASS } {
            work.mass_times(at_end, &mut self.end_rhs);
            work.mass_times(at_start, &mut self.point);
            for i in 0..unknowns {
                self.point[i] = self.start_rhs[i] - self.point[i];
            }
        }
        work.solve_for_error(&self.real_factors, &self.point);
        if const { can_skip_layers::<Compiled<E>>() } {
            self.has_skipped =
                self.newton.has_converged & self.last_size.equal(zero) & zero.less(work.unseen);
            if L::bits(self.has_skipped) != 0 {
                self.skip_layers(work, size);
            }
        }
        Attempt {
            error_scale: zero.number(self.error_scale),
            is_unsafe: one.less(one),
            may_damp_growth: work
                .has_unusual_signs(&self.real_factors, shift(s, 0, inverse_size).re),
            is_pending: self.newton.is_open,
            has_failed: !self.newton.has_converged,
            most_factor: tuning::factor_for_rate(
                zero.number(in_lanes::HIGHEST_RATE) / self.newton.rate,
            ),
        }
    }
}

/// An eigenvalue of `A⁻¹` over the step size.
#[cfg_attr(optimised, inline(always))]
fn shift<L: Lanes>(s: usize, mode: usize, inverse_size: L) -> Complex<L> {
    let [re, im] = &tableau(s).eigenvalues;
    Complex { re: inverse_size.number(re[mode]), im: inverse_size.number(im[mode]) }
        .scaled(inverse_size)
}

impl<E: Equations, L: Lanes<Real = E::Real>, const FEWEST: usize, const MOST: usize> LaneCore<E, L>
    for Steps<E, L, FEWEST, MOST>
{
    const FIRST_STEP: f64 = in_lanes::FIRST_STEP;
    const WIDEST_GAP: f64 = 0.5;

    #[cfg_attr(optimised, inline(always))]
    fn new(zero: L, rtol: f64) -> Self {
        let stages = in_lanes::stages_for(rtol).clamp(FEWEST, MOST);
        let rule = in_lanes::stopping_rule(stages).attainable(E::Real::EPSILON / rtol, false);
        let (column, complex) = (|| Array::filled(zero), Complex { re: zero, im: zero });
        Self {
            stages,
            error_scale: in_lanes::CAUTION
                * tuning::start_defect_weight(E::JUMPS)
                * tuning::error_scale(rtol, is_strict::<E>()),
            newton: LaneNewton::new(zero, rule),
            increments: core::array::from_fn(|_| column()),
            accepted: core::array::from_fn(|_| column()),
            last_size: zero,
            has_skipped: zero.less(zero),
            modes: core::array::from_fn(|_| column()),
            values: core::array::from_fn(|_| column()),
            start_rhs: column(),
            end_rhs: column(),
            real_factors: Unguarded::new(zero),
            complex_factors: core::array::from_fn(|pair| {
                (pair < stages / 2).then(|| Unguarded::new(complex))
            }),
            point: column(),
            buffers: [column(), column()],
            residual: Array::filled(complex),
            real_correction: column(),
            corrections: core::array::from_fn(|_| Array::filled(complex)),
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn error_order(&self) -> usize {
        self.stages + 1
    }

    #[cfg_attr(optimised, inline(always))]
    fn longest_last_step(&self, steps: L) -> L {
        tuning::longest_last_step(is_strict::<E>(), steps)
    }

    #[cfg_attr(optimised, inline(always))]
    fn restart(&mut self, work: &mut LaneWorkspace<E, L>, fresh: L::Mask) {
        let zero = self.last_size.number(0.0);
        self.last_size = L::select(fresh, zero, self.last_size);
        self.newton.is_open = self.newton.is_open & !fresh;
        self.point.clone_from(&work.state);
        work.rhs(work.time_at(0.0, zero), &self.point, &mut self.end_rhs);
        for i in 0..self.point.len() {
            self.start_rhs[i] = L::select(fresh, self.end_rhs[i], self.start_rhs[i]);
        }
        work.error.clone_from(&self.start_rhs);
    }

    #[cfg_attr(optimised, inline(always))]
    fn attempt(&mut self, work: &mut LaneWorkspace<E, L>, size: L, active: L::Mask) -> Attempt<L> {
        if const { !L::TUNED } {
            self.attempt_with(self.stages, work, size, active)
        } else if const { FEWEST == 3 } && self.stages == 3 {
            size.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(3, work, size, active),
            )
        } else if const { FEWEST <= 5 && MOST >= 5 } && self.stages == 5 {
            size.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(5, work, size, active),
            )
        } else {
            size.separately(
                #[cfg_attr(optimised, inline(always))]
                || self.attempt_with(MOST, work, size, active),
            )
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn bounds(&self, start: L, unknown: usize) -> Interval<L> {
        let (s, end, mut sum) =
            (self.stages, self.increments[self.stages - 1][unknown], start.number(0.0));
        for stage in 0..s - 1 {
            sum = sum
                + (self.increments[stage][unknown] - end * end.number(tableau(s).nodes[stage]))
                    .magnitude();
        }
        Interval::between(start, start + end).widened(sum * sum.number(LARGEST_BASIS))
    }

    #[cfg_attr(optimised, inline(always))]
    fn accept(&mut self, size: L, accepted: L::Mask) {
        self.last_size = L::select(
            accepted,
            L::select(self.has_skipped, size.number(0.0), size),
            self.last_size,
        );
        for i in 0..self.point.len() {
            self.start_rhs[i] = L::select(accepted, self.end_rhs[i], self.start_rhs[i]);
        }
        for (old, new) in self.accepted.iter_mut().zip(&self.increments).take(self.stages) {
            for i in 0..old.len() {
                old[i] = L::select(accepted, new[i], old[i]);
            }
        }
    }
}
