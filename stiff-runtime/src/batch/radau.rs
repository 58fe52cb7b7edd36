//! Radau IIA with one system in each lane. All lanes have the order that suits the tolerance.

use super::engine::{Attempt, LaneFamily, LaneMethod};
use super::lane_system::{Column, LaneSystem};
use crate::linear::factors::growth_limit;
use crate::linear::field::{Complex, Field};
use crate::linear::planned::Planned;
use crate::method::radau::tableau::tableau;
use crate::method::radau::tuning;
use crate::model::equations::Equations;
use crate::scalar::{Lanes, Real};
use crate::storage::Array;

pub struct RadauLanes<const FEWEST: usize, const MOST: usize>;

impl<const FEWEST: usize, const MOST: usize> LaneFamily for RadauLanes<FEWEST, MOST> {
    type Method<E: Equations, L: Lanes<Real = E::Real>> = Steps<E, L, FEWEST, MOST>;
}

pub struct Steps<E: Equations, L: Lanes, const FEWEST: usize, const MOST: usize> {
    stages: usize,
    goal: f64,
    leniency: f64,
    increments: [Column<E, L>; MOST],
    /// Those of the last accepted step, whose length is `last_size`; zero if there is none.
    accepted: [Column<E, L>; MOST],
    last_size: L,
    /// `M` times the modes of the increments: mode 0, then real and imaginary parts.
    mass_modes: [Column<E, L>; MOST],
    /// `phi` at the stages, then the corrections to the modes.
    values: [Column<E, L>; MOST],
    start_rhs: Column<E, L>,
    end_rhs: Column<E, L>,
    real_factors: Planned<E::Pattern, L>,
    complex_factors: [Planned<E::Pattern, Complex<L>>; 3],
    point: Column<E, L>,
    room: Column<E, L>,
    residuals: [Column<E, Complex<L>>; 3],
    correction: Column<E, Complex<L>>,
}

/// `Σ share(j) * columns[j][i]` over the first `s` columns.
#[inline(always)]
fn combine<E: Equations, L: Lanes>(
    s: usize,
    columns: &[Column<E, L>],
    i: usize,
    share: impl Fn(usize) -> L,
) -> L {
    let mut sum = columns[0][i] * share(0);
    for j in 1..s {
        sum = columns[j][i].mul_plus(share(j), sum);
    }
    sum
}

impl<E: Equations, L: Lanes<Real = E::Real>, const FEWEST: usize, const MOST: usize>
    Steps<E, L, FEWEST, MOST>
{
    /// One of the real numbers that make up the modes of an unknown's stage values.
    #[inline(always)]
    fn mode(s: usize, stages: &[Column<E, L>], i: usize, number: usize) -> L {
        let (like, part) = (stages[0][i], usize::from(number > 0 && number.is_multiple_of(2)));
        combine::<E, L>(
            s,
            stages,
            i,
            #[inline(always)]
            |stage| like.number(tableau(s).to_modes[stage][part][number.div_ceil(2)]),
        )
    }

    /// Continues the polynomial of each lane's last step.
    #[inline(always)]
    fn predict(&mut self, s: usize, size: L) {
        let (table, zero, one) = (tableau(s), size.number(0.0), size.number(1.0));
        let ratio = size.magnitude() / self.last_size;
        let ratio = L::select(ratio.less(size.number(tuning::LONGEST_EXTRAPOLATION)), ratio, zero);
        for stage in 0..s {
            let basis =
                table.extrapolation_basis(s, ratio.mul_plus(size.number(table.nodes[stage]), one));
            for i in 0..self.point.len() {
                let value = combine::<E, L>(
                    s,
                    &self.accepted,
                    i,
                    #[inline(always)]
                    |j| basis[j],
                );
                self.increments[stage][i] = L::select(ratio.equal(zero), zero, value);
            }
        }
    }

    /// Adds `M` times `values` to `mass_modes`.
    #[inline(always)]
    fn add_to_mass_modes(&mut self, s: usize, system: &mut LaneSystem<E, L>) {
        for number in 0..s {
            let product = system.mass_times(&self.values[number], &mut self.room);
            for i in 0..product.len() {
                self.mass_modes[number][i] = self.mass_modes[number][i] + product[i];
            }
        }
    }

    /// One simplified Newton iteration for the lanes in `open`. Gives the size of the correction.
    #[inline(always)]
    fn iterate(
        &mut self,
        s: usize,
        system: &mut LaneSystem<E, L>,
        size: L,
        inverse_size: L,
        open: L::Mask,
    ) -> L {
        let (table, zero, unknowns) = (tableau(s), size.number(0.0), self.point.len());
        for stage in 0..s {
            for i in 0..unknowns {
                self.point[i] = system.state[i] + self.increments[stage][i];
            }
            system.rhs(
                system.time_at(table.nodes[stage], size),
                &self.point,
                &mut self.values[stage],
            );
        }
        for i in 0..unknowns {
            self.point[i] = Self::mode(s, &self.values, i, 0)
                .minus_product(shift(s, 0, inverse_size).re, self.mass_modes[0][i]);
            for pair in 1..=s / 2 {
                let modes = Complex {
                    re: self.mass_modes[2 * pair - 1][i],
                    im: self.mass_modes[2 * pair][i],
                };
                self.residuals[pair - 1][i] = Complex {
                    re: Self::mode(s, &self.values, i, 2 * pair - 1),
                    im: Self::mode(s, &self.values, i, 2 * pair),
                }
                .minus_product(shift(s, pair, inverse_size), modes);
            }
        }
        system.solve(&self.real_factors, &self.point, &mut self.values[0]);
        for pair in 1..=s / 2 {
            system.solve(
                &self.complex_factors[pair - 1],
                &self.residuals[pair - 1],
                &mut self.correction,
            );
            for i in 0..unknowns {
                (self.values[2 * pair - 1][i], self.values[2 * pair][i]) =
                    (self.correction[i].re, self.correction[i].im);
            }
        }
        self.add_to_mass_modes(s, system);

        let (mut norm, mut poison) = (zero, zero);
        for i in 0..unknowns {
            let mut total = zero;
            for stage in 0..s {
                let change = combine::<E, L>(
                    s,
                    &self.values,
                    i,
                    #[inline(always)]
                    |number| zero.number(table.from_modes[number][stage]),
                );
                // A lane that has converged stays put, so that its result owes nothing to the others.
                self.increments[stage][i] =
                    L::select(open, self.increments[stage][i] + change, self.increments[stage][i]);
                total = total + change.magnitude();
            }
            norm = norm.larger(total * system.inverse_weights[i]);
            poison = total.mul_plus(zero, poison);
        }
        norm * zero.number(1.0 / s as f64) + poison
    }

    #[inline(always)]
    fn attempt_with(
        &mut self,
        s: usize,
        system: &mut LaneSystem<E, L>,
        size: L,
        active: L::Mask,
    ) -> Attempt<L> {
        let (table, unknowns) = (tableau(s), self.point.len());
        let (zero, one, inverse_size) =
            (size.number(0.0), size.number(1.0), size.number(1.0) / size);
        self.predict(s, size);
        for i in 0..unknowns {
            self.point[i] = system.state[i] + self.increments[s / 2][i];
            for number in 0..s {
                self.values[number][i] = Self::mode(s, &self.increments, i, number);
                self.mass_modes[number][i] = zero.number(-0.0);
            }
        }
        self.add_to_mass_modes(s, system);
        system.linearise(system.time_at(table.nodes[s / 2], size), &self.point);
        let mut growth =
            system.factor(&mut self.real_factors, shift(s, 0, inverse_size).re, &mut self.room);
        for pair in 1..=s / 2 {
            let room = &mut self.correction;
            growth = growth
                + system.factor(
                    &mut self.complex_factors[pair - 1],
                    shift(s, pair, inverse_size),
                    room,
                );
        }
        // Large growth mostly comes from a wild prediction, and a shorter step mends it. If it stays,
        // the rejections send the system to the ordinary driver.
        let is_sound = growth.less(zero.number(growth_limit::<E::Real>(1.0)));

        let (mut open, mut converged) = (active & is_sound, one.less(one));
        let (mut last_norm, mut final_rate) = (zero, zero);
        for iteration in 0..tuning::most_iterations(s) {
            let norm = self.iterate(s, system, size, inverse_size, open);
            let rate =
                if iteration == 0 { zero.number(tuning::FIRST_RATE) } else { norm / last_norm };
            let assumed = rate.larger(zero.number(tuning::LOWEST_RATE));
            let is_good = (norm * assumed).less_equal(zero.number(self.goal) * (one - assumed))
                | norm.less(zero.number(1e-3 * self.goal));
            converged = converged | (open & is_good);
            final_rate = L::select(open, if iteration == 0 { zero } else { rate }, final_rate);
            open = open & !is_good & rate.less(zero.number(if iteration < 2 { 1.0 } else { 0.5 }));
            if L::bits(open) == 0 {
                break;
            }
            last_norm = norm;
        }

        // Only the ends of the steps are kept, so the defect at the start is estimate enough.

        for i in 0..unknowns {
            system.candidate[i] = system.state[i] + self.increments[s - 1][i];
            for (column, at) in [(0, 0), (1, 2)] {
                self.values[column][i] = combine::<E, L>(
                    s,
                    &self.increments,
                    i,
                    #[inline(always)]
                    |stage| zero.number(table.slopes[stage][at]),
                ) * inverse_size;
            }
        }
        self.end_rhs.clone_from(system.mass_times(&self.values[1], &mut self.room));
        let slopes = system.mass_times(&self.values[0], &mut self.room);
        for i in 0..unknowns {
            self.point[i] = self.start_rhs[i] - slopes[i];
        }
        system.solve(&self.real_factors, &self.point, &mut self.room);
        system.error.clone_from(&self.room);
        Attempt {
            leniency: zero.number(self.leniency),
            is_unsafe: one.less(one),
            has_failed: !converged,
            most_factor: (zero.number(tuning::HIGHEST_RATE) / final_rate)
                .larger(zero.number(tuning::LEAST_FACTOR_FOR_RATE)),
        }
    }
}

/// An eigenvalue of `A⁻¹` over the step size.
#[inline(always)]
fn shift<L: Lanes>(s: usize, mode: usize, inverse_size: L) -> Complex<L> {
    let [re, im] = &tableau(s).eigenvalues;
    Complex { re: inverse_size.number(re[mode]), im: inverse_size.number(im[mode]) }
        .scaled(inverse_size)
}

impl<E: Equations, L: Lanes<Real = E::Real>, const FEWEST: usize, const MOST: usize>
    LaneMethod<E, L> for Steps<E, L, FEWEST, MOST>
{
    #[inline(always)]
    fn new(zero: L, rtol: f64) -> Self {
        let stages = tuning::stages_in_lanes(rtol).clamp(FEWEST, MOST);
        let (column, complex) = (|| Array::filled(zero), Complex { re: zero, im: zero });
        Self {
            stages,
            // Every lane waits for the slowest iteration, so a little more is left to them.
            goal: (2.0 * tuning::newton_goal(stages)).max(E::Real::EPSILON / rtol),
            leniency: tuning::start_defect_share(E::JUMPS) * tuning::leniency(rtol, E::JUMPS),
            increments: core::array::from_fn(|_| column()),
            accepted: core::array::from_fn(|_| column()),
            last_size: zero,
            mass_modes: core::array::from_fn(|_| column()),
            values: core::array::from_fn(|_| column()),
            start_rhs: column(),
            end_rhs: column(),
            real_factors: Planned::new(zero),
            complex_factors: core::array::from_fn(|_| Planned::new(complex)),
            point: column(),
            room: column(),
            residuals: core::array::from_fn(|_| Array::filled(complex)),
            correction: Array::filled(complex),
        }
    }

    #[inline(always)]
    fn error_order(&self) -> usize {
        self.stages + 1
    }

    #[inline(always)]
    fn restart(&mut self, system: &mut LaneSystem<E, L>, fresh: L::Mask) {
        let zero = self.last_size.number(0.0);
        self.last_size = L::select(fresh, zero, self.last_size);
        self.point.clone_from(&system.state);
        system.rhs(system.time_at(0.0, zero), &self.point, &mut self.room);
        for i in 0..self.room.len() {
            self.start_rhs[i] = L::select(fresh, self.room[i], self.start_rhs[i]);
        }
        system.error.clone_from(&self.start_rhs);
    }

    #[inline(always)]
    fn attempt(&mut self, system: &mut LaneSystem<E, L>, size: L, active: L::Mask) -> Attempt<L> {
        if const { !L::TUNED } {
            self.attempt_with(self.stages, system, size, active)
        } else if const { FEWEST == 3 } && self.stages == 3 {
            size.separately(
                #[inline(always)]
                || self.attempt_with(3, system, size, active),
            )
        } else if const { FEWEST <= 5 && MOST >= 5 } && self.stages == 5 {
            size.separately(
                #[inline(always)]
                || self.attempt_with(5, system, size, active),
            )
        } else {
            size.separately(
                #[inline(always)]
                || self.attempt_with(MOST, system, size, active),
            )
        }
    }

    #[inline(always)]
    fn accept(&mut self, size: L, accepted: L::Mask) {
        self.last_size = L::select(accepted, size, self.last_size);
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
