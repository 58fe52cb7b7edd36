//! The extrapolation on one system, and its choice of order.

use super::runs::{Runner, is_rough};
use super::table::{DEGREE, RUNS, SUBSTEPS, Table};
use crate::base::interpolation::nodes_of_degree;
use crate::base::{Error, Step};
use crate::linear::LinearSolver;
use crate::model::system::{Dynamics, Vector};
use crate::scalar::dispatch::Instructions;
use crate::scalar::rough::{exp2, log2};
use crate::scalar::{Lanes, Real, Scalar};
use crate::step::allowance::Allowance;
use crate::step::{Core, Ends, StepFailure, Workspace};
use crate::storage::Array;

/// The lowest order that can be compared with the one below it.
const LOWEST_CHOICE: usize = 3;
/// What a Jacobian and a factorisation cost, in substeps.
const JACOBIAN_COST: usize = 3;
const FACTORISATION_COST: usize = 2;
/// How much the result, and the interpolant, commonly amplify rounding.
const AMPLIFICATIONS: [f64; 2] = [200.0, 2000.0];
/// A relative change in a step that is far below what extrapolation commonly makes.
const TINY_CHANGE: f64 = 0.01;
/// An error above this many tolerances holds the step back, and one above this fraction of the error
/// of the order below has hardly gained from the higher order.
const BINDING_ERROR: f64 = 0.05;
const POOR_GAIN: f64 = 0.05;
/// The order falls or rises if that saves so much work, as logarithms. The gap keeps it steady.
const SAVING_TO_LOWER: f64 = 0.2;
const SAVING_TO_RAISE: f64 = 0.15;
/// A higher order takes a step that is longer by this power of its cost, unless the step is growing by
/// more than this factor anyway.
const GROWTH_WITH_ORDER: f64 = 0.7;
const FAST_GROWTH: f64 = 4.0;
/// Errors are kept within this factor of one, where the cheap logarithm and power hold.
const ERROR_RANGE: f64 = 1e30;
/// Each order amplifies rounding about three times more, which costs this many bits.
const BITS_LOST_PER_ORDER: f64 = 1.6;
/// The first order is this, plus so much for each bit of `rtol`: an order gains about 1.7 digits.
const BASE_ORDER: f64 = 1.5;
const ORDERS_PER_BIT: f64 = 0.18;
/// A step may err by this many tolerances, but extrapolation sees nothing below this many roundings.
const FIRST_ALLOWANCE: f64 = 0.5;
const LEAST_ROUNDINGS: f64 = 1e4;
/// Where the interpolant is checked. It errs most near the start, and the end shows a constraint
/// that the next step could not mend. The start itself is needed only where the equations are not
/// smooth: what happens within the first or last substep of every run is extrapolated away.
const PROBES: [f64; 5] = [0.1, 0.25, 0.75, 1.0, 0.0];

#[derive(Clone)]
pub struct SeulexCore<Y: Dynamics, I: Instructions> {
    fixed_order: Option<usize>,
    runner: Runner<Y, I>,
    table: Table<Y>,
    value: Vector<Y>,
    slope: Vector<Y>,
    /// Of the next attempt.
    order: usize,
    /// The highest order at which rounding stays below the tolerance.
    highest_order: usize,
    allowance: Allowance,
    /// Of the last attempt, and of the order below it.
    errors: [f64; 2],
    has_jacobian: bool,
    was_rejected: bool,
}

/// The logarithm of the work of a step.
fn cost(order: usize) -> f64 {
    let substeps: usize = SUBSTEPS[..order].iter().sum();
    log2((JACOBIAN_COST + order * FACTORISATION_COST + substeps) as f64)
}

impl<Y: Dynamics, I: Instructions> SeulexCore<Y, I> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(fixed_order: Option<usize>, instructions: I) -> Self {
        Self {
            fixed_order,
            runner: Runner::new(instructions),
            table: Table::new(),
            value: Array::filled(Y::Real::ZERO),
            slope: Array::filled(Y::Real::ZERO),
            order: LOWEST_CHOICE,
            highest_order: RUNS,
            allowance: Allowance::WHOLE,
            errors: [0.0; 2],
            has_jacobian: false,
            was_rejected: false,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn take_step(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        if !core::mem::replace(&mut self.has_jacobian, true) {
            work.system.jacobian(step.start.rounded, &work.state, &mut work.jacobian);
            work.stats.jacobian_evaluations += 1;
        }
        let is_dense = work.interpolates() || is_rough::<Y>();
        // The run with four substeps comes last: its matrix turns a defect into an error to scale.
        for turn in 2..self.order + 2 {
            let run = turn % self.order;
            self.runner.run(SUBSTEPS[run], work, step, &mut self.table.runs[run])?;
        }
        let amplification = AMPLIFICATIONS[usize::from(is_dense)];
        if self.allowance.is_near_rounding(work, amplification) {
            self.runner.admit_rounding(work, &self.allowance, amplification);
        }
        // The order in use comes last, and leaves its result and its interpolant.
        let choices = if self.fixed_order.is_some() || work.is_fixed { 1 } else { 2 };
        for below in (0..choices).rev() {
            self.errors[below] = self.extrapolate(self.order - below, is_dense, work, step)?;
        }
        if self.errors[0].is_nan() { Err(StepFailure::BREAKDOWN) } else { Ok(self.errors[0]) }
    }

    /// Writes the candidate of an order and gives its error, that of the interpolant included.
    #[cfg_attr(optimised, inline(always))]
    fn extrapolate(
        &mut self,
        order: usize,
        is_dense: bool,
        work: &mut Workspace<Y>,
        step: &Step,
    ) -> Result<f64, StepFailure> {
        self.table.extrapolate(order, &mut self.value, &mut work.error);
        for i in 0..self.value.len() {
            work.candidate[i] = work.state[i] + self.value[i];
        }
        if is_dense {
            // The first run's one substep to the middle leaves the layer of fast variables. Both
            // orders omit it or neither, or the higher would seem no better.
            self.table.fit(usize::from(self.order > 3), order, &self.value);
        }
        let probes = if is_dense && !work.is_fixed { 4 + usize::from(is_rough::<Y>()) } else { 0 };
        for &fraction in &PROBES[..probes] {
            self.table.evaluate(&work.state, fraction, &mut self.value, &mut self.slope);
            self.runner.defect(work, step, fraction, &self.value, &mut self.slope)?;
            for (error, &defect) in work.error.iter_mut().zip(&*self.slope) {
                *error = error.magnitude().larger(defect.magnitude())
                    + (*error + defect) * Y::Real::ZERO;
            }
        }
        Ok(work.measure_error() / self.allowance.value)
    }

    /// Whether the error holds the step to a tiny change and a higher order hardly lessens it. The
    /// runs then have no expansion in the step size, as where stiff directions turn.
    fn has_no_expansion(&self, work: &Workspace<Y>) -> bool {
        let [error, error_below] = self.errors;
        !Y::JUMPS
            && error > BINDING_ERROR
            && error > POOR_GAIN * error_below
            && work.largest_scaled(|i| work.candidate[i] - work.state[i]) * work.tolerances.tightest
                < TINY_CHANGE
    }

    /// Takes the order with the least work for a unit of time, and gives the factor for the step
    /// size that goes with it. `factor` is that for the order in use.
    fn choose_order(&mut self, factor: f64, may_rise: bool) -> f64 {
        let order = self.order;
        let log_step = |below: usize| {
            -log2(self.errors[below].clamp(1.0 / ERROR_RANGE, ERROR_RANGE)) / (order - below) as f64
        };
        // The logarithm of how much more the order below would cost.
        let advantage = (cost(order - 1) - log_step(1)) - (cost(order) - log_step(0));
        if advantage < -SAVING_TO_LOWER && order > LOWEST_CHOICE {
            self.order -= 1;
            factor * exp2((log_step(1) - log_step(0)).clamp(-1.0, 0.0))
        } else if advantage > SAVING_TO_RAISE && may_rise && order < self.highest_order {
            self.order += 1;
            factor
                * exp2(if factor < FAST_GROWTH {
                    GROWTH_WITH_ORDER * (cost(order + 1) - cost(order))
                } else {
                    0.0
                })
        } else {
            factor
        }
    }
}

impl<Y: Dynamics, I: Instructions> Core<Y> for SeulexCore<Y, I> {
    const WIDEST_GAP: f64 = 0.45;

    fn restart(&mut self, work: &mut Workspace<Y>, _: f64) -> Result<(), Error> {
        if let Some(order) = self.fixed_order.filter(|order| !(2..=RUNS).contains(order)) {
            return Err(Error::invalid("the order of Seulex is {}; it must be from 2 to {}")
                .with([order as f64, RUNS as f64]));
        }
        let rtol = work.tolerances.tightest;
        let by_rounding = (log2(rtol / Y::Real::EPSILON) / BITS_LOST_PER_ORDER) as usize;
        self.highest_order = by_rounding.clamp(LOWEST_CHOICE + 1, RUNS);
        let by_tolerance = (BASE_ORDER - ORDERS_PER_BIT * log2(rtol)) as usize;
        self.order =
            self.fixed_order.unwrap_or(by_tolerance.clamp(LOWEST_CHOICE, self.highest_order));
        self.allowance = Allowance::new(work, FIRST_ALLOWANCE, LEAST_ROUNDINGS);
        (self.has_jacobian, self.was_rejected) = (false, false);
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        let outcome = self.runner.like().separately(
            #[cfg_attr(optimised, inline(always))]
            || self.take_step(work, step),
        );
        self.was_rejected |= outcome.is_err();
        outcome
    }

    #[inline]
    fn error_order(&self) -> usize {
        self.order
    }

    fn accept(&mut self, work: &mut Workspace<Y>, _: &Step, factor: f64) -> f64 {
        self.has_jacobian = false;
        if self.has_no_expansion(work) {
            // The estimate then falls short, and the interpolant's defect makes up for it.
            work.is_dense = true;
            self.allowance.count_biased_step()
        } else {
            self.allowance.count_step()
        }
        let may_rise = !core::mem::take(&mut self.was_rejected);
        if self.fixed_order.is_some() || work.is_fixed {
            return factor;
        }
        self.choose_order(factor, may_rise)
    }

    fn reject(&mut self, factor: f64) -> f64 {
        // If a shorter step has not helped, the cause may be rounding, which high orders amplify.
        if self.was_rejected && self.fixed_order.is_none() && self.order > LOWEST_CHOICE {
            self.order -= 1;
        }
        self.was_rejected = true;
        factor
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        self.table.evaluate(ends.start, fraction, out, &mut self.slope);
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> Option<usize> {
        Some(self.runner.factors.negative_pivots())
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        self.runner.factors.unusual_signs(&work.mass, &work.jacobian)
    }

    fn interior_nodes(&self) -> &'static [f64] {
        nodes_of_degree(DEGREE)
    }
}
