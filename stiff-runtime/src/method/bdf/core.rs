//! The formulas on one system.

use super::corrector::Corrector;
use super::history::{Formula, History};
use super::selection::Selection;
use super::{Bdf, HIGHEST_ORDER, is_lu_costly, selection, start};
use crate::base::interpolation::nodes_of_degree;
use crate::base::{Error, Step};
use crate::linear::LinearSolver;
use crate::model::system::Dynamics;
use crate::scalar::dispatch::Instructions;
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real, Scalar};
use crate::step::allowance::Allowance;
use crate::step::{Core, Ends, StepFailure, Workspace};

/// The error estimate is a difference of high order, and sees nothing below this many roundings.
const LEAST_ROUNDINGS: f64 = 100.0;
/// The first step leaves points half a step apart, so the second must not be much longer.
const MOST_FIRST_GROWTH: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The first step with error control.
    First,
    /// With a fixed step size: this many points are known, too few for the formula.
    Starting(usize),
    /// Enough points are known, and stand in `BdfCore::starting_values`.
    Started,
    Running,
}

#[derive(Clone)]
pub struct BdfCore<Y: Dynamics, I: Instructions> {
    options: Bdf,
    phase: Phase,
    history: History<Y>,
    /// The ends of the starting steps, while `history` holds the inside of the last one.
    starting_values: Option<History<Y>>,
    corrector: Corrector<Y, I>,
    selection: Selection,
    formula: Formula,
    allowance: Allowance,
    /// Of the last attempt.
    error: f64,
    /// Of the last accepted step.
    degree: usize,
    is_one_interval: bool,
    step_size: f64,
}

impl<Y: Dynamics, I: Instructions> BdfCore<Y, I> {
    #[cfg_attr(optimised, inline(always))]
    pub fn new(options: Bdf, instructions: I) -> Self {
        Self {
            options,
            phase: Phase::First,
            history: History::new(),
            starting_values: None,
            corrector: Corrector::new(options.is_full_newton, instructions),
            selection: Selection::new(1),
            formula: Formula::default(),
            allowance: Allowance::WHOLE,
            error: 0.0,
            degree: 1,
            is_one_interval: false,
            step_size: 0.0,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn take_step(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        let constant = if self.phase == Phase::Running || self.begin(work, step)? {
            if Y::HAS_NONNEGATIVE {
                self.history.differences[0].clone_from(&work.state);
            }
            let corrector = &mut self.corrector;
            self.formula = self.history.formula(self.selection.order, step.size);
            self.history.predict(&self.formula, &mut corrector.value, &mut corrector.slope);
            let is_even = is_lu_costly::<Y>() && !work.is_fixed;
            let shift = if is_even { self.formula.even_shift() } else { self.formula.shift() };
            corrector.solve(work, step.end.rounded, shift, &self.allowance)?;
            selection::error_constant(&self.formula)
        } else {
            1.0
        };
        let constant = Y::Real::of(constant / self.allowance.value);
        for i in 0..work.state.len() {
            work.candidate[i] = self.corrector.value[i];
            work.error[i] = constant * self.corrector.correction[i];
        }
        self.error = work.measure_error();
        Ok(self.error)
    }

    /// Takes a step that no formula can, or else readies the history and says so.
    #[cold]
    #[inline(never)]
    fn begin(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<bool, StepFailure> {
        let (history, corrector) = (&mut self.history, &mut self.corrector);
        if self.phase == Phase::First {
            return start::two_halves(history, corrector, work, step, &self.allowance)
                .map(|()| false);
        }
        let starting_values = self.starting_values.get_or_insert_with(History::new);
        if self.phase == Phase::Starting(1) {
            starting_values.reset(&work.state, step.size);
        }
        let order = self.selection.order;
        if self.phase != Phase::Started && order > 1 {
            return start::extrapolated(history, corrector, work, step, order).map(|()| false);
        }
        core::mem::swap(history, starting_values);
        self.phase = Phase::Running;
        Ok(true)
    }

    #[cold]
    #[inline(never)]
    fn accept_beginning(&mut self, work: &Workspace<Y>, factor: f64) -> f64 {
        if let (Phase::Starting(known), Some(values)) = (self.phase, &mut self.starting_values) {
            let scratch = [&mut self.corrector.correction, &mut self.corrector.slope];
            values.append(known, self.step_size, &work.candidate, scratch);
            self.degree = self.selection.order;
            self.phase =
                if known + 1 < self.degree { Phase::Starting(known + 1) } else { Phase::Started };
            return factor;
        }
        // Three points are known, enough for order 2.
        self.selection = Selection::new(self.options.highest_order.min(2));
        (self.phase, self.degree) = (Phase::Running, 2);
        factor.min(MOST_FIRST_GROWTH)
    }

    #[cfg_attr(optimised, inline(always))]
    fn accept_formula(&mut self, work: &Workspace<Y>) -> f64 {
        let (formula, corrector) = (&self.formula, &self.corrector);
        let order = formula.order.min(HIGHEST_ORDER);
        let mut beyond = f64::INFINITY;
        if self.selection.may_change() && order < self.options.highest_order {
            let last = &self.history.differences[order + 1];
            let scale = Y::Real::of(formula.scales[order + 1]);
            beyond = work.largest_scaled(|i| corrector.correction[i] - scale * last[i]);
        }
        self.history.push(formula, &corrector.value, &corrector.correction);
        self.degree = order;
        let own = self.error / selection::error_constant(formula);
        self.selection.accept(
            &self.options,
            is_lu_costly::<Y>(),
            formula,
            #[cfg_attr(optimised, inline(always))]
            |j| match j - order {
                0 => work.largest_scaled(|i| self.history.differences[j][i]) / self.allowance.value,
                1 => own,
                _ => beyond / self.allowance.value,
            },
        )
    }
}

impl<Y: Dynamics, I: Instructions> Core<Y> for BdfCore<Y, I> {
    fn restart(&mut self, work: &mut Workspace<Y>, _: f64) -> Result<(), Error> {
        let highest = self.options.highest_order;
        if !(1..=HIGHEST_ORDER).contains(&highest) {
            return Err(Error::invalid("the order of Bdf is {}; it must be from 1 to {}")
                .with([highest as f64, HIGHEST_ORDER as f64]));
        }
        (self.phase, self.selection) = if work.is_fixed {
            (Phase::Starting(1), Selection::new(highest))
        } else {
            (Phase::First, Selection::new(1))
        };
        let first = selection::first_allowance(work.tolerances.tightest);
        self.allowance = Allowance::new(work, first, LEAST_ROUNDINGS);
        self.corrector.forget();
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        self.corrector.like().separately(
            #[cfg_attr(optimised, inline(always))]
            || self.take_step(work, step),
        )
    }

    #[inline]
    fn error_order(&self) -> usize {
        self.selection.order + 1
    }

    #[inline]
    fn accept(&mut self, work: &mut Workspace<Y>, step: &Step, factor: f64) -> f64 {
        self.step_size = step.size;
        self.allowance.count_step();
        self.is_one_interval = self.phase == Phase::Running;
        if self.phase != Phase::Running {
            return self.accept_beginning(work, factor);
        }
        self.corrector.like().separately(
            #[cfg_attr(optimised, inline(always))]
            || self.accept_formula(work),
        )
    }

    fn reject(&mut self, factor: f64) -> f64 {
        self.corrector.forget();
        if self.phase == Phase::Running { self.selection.reject(self.error) } else { factor }
    }

    fn displace(&mut self, change: &[Y::Real]) {
        self.history.differences[0]
            .iter_mut()
            .zip(change)
            .for_each(|(value, &change)| *value = *value + change);
    }

    fn interpolate(&mut self, _: Ends<Y>, fraction: f64, out: &mut [Y::Real]) {
        self.history.interpolate(self.degree, (fraction - 1.0) * self.step_size, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(&self, ends: Ends<Y>, first: usize, out: &mut [Interval<Y::Real>]) -> bool {
        // Between the last two points no factor of Newton's form exceeds one, and their product a quarter.
        for i in first..out.len() {
            let bends = self.history.differences[2..=self.degree.max(1)].iter();
            let sag =
                bends.fold(Y::Real::ZERO, |sum, bend| sum + bend[i].magnitude()) * Real::of(0.25);
            out[i] = Interval::between(ends.start[i], ends.end[i]).widened(sag);
        }
        // The first step leaves points half a step apart.
        self.is_one_interval
    }

    #[cfg_attr(optimised, inline(always))]
    fn negative_pivots(&self) -> Option<usize> {
        Some(self.corrector.factors.negative_pivots())
    }

    #[cfg_attr(optimised, inline(always))]
    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        self.corrector.factors.unusual_signs(&work.mass, &work.jacobian)
    }

    fn interior_nodes(&self) -> &'static [f64] {
        nodes_of_degree(self.degree)
    }
}
