//! Choosing how a step's derivative is solved for, and judging the result.

use super::super::tangents::Tangents;
use super::super::trace::graph::Graph;
use super::control::{Control, Measure};
use super::engine::{Advance, Engine};
use super::{Nodal, Record};
use crate::step::StepFailure;
use std::vec::Vec;

/// Rounding may use up this fraction of the tolerance. Past that, solves are corrected by their residuals.
const ROUNDING_SHARE: f64 = 0.01;
/// A solve with more relative error than the first has its pivots planned anew. With more than the second it fails.
const POOR_SOLVES: [f64; 2] = [1e-4, 0.03];
/// Rounding is measured again after so many attempts, or once the step may have grown enough to raise it to this fraction of
/// its limit.
const ATTEMPTS_PER_TEST: usize = 8;
const TEST_MARGIN: f64 = 0.01;
/// An error of so many tolerances begins to hold the steps back. The gains are then measured, at most once in so many
/// attempts unless one fails.
const HOLDS_BACK: f64 = 0.1;
const ATTEMPTS_PER_GAIN: usize = 8;

#[derive(Clone)]
pub struct Stepper {
    pub control: Control,
    /// Of the last attempt.
    pub measure: Measure,
    pub advance: Advance,
    /// What rounding was at the last test, for a step of unit size, and the attempts since.
    rounding: f64,
    attempts_since_test: usize,
    attempts_since_gains: usize,
    longest_step: f64,
}

/// The tools, and the step that they work on.
pub struct Work<'a> {
    pub engine: &'a mut dyn Engine,
    pub graph: &'a Graph,
    pub record: &'a mut Record,
    pub unknowns: &'a [Nodal],
    pub tangents: &'a Tangents,
    pub rtol: f64,
}

impl Stepper {
    #[inline]
    pub fn new(tangents: &Tangents, unknowns: usize) -> Self {
        Self {
            control: Control::new(tangents, unknowns),
            measure: Measure::default(),
            advance: Advance::default(),
            rounding: f64::INFINITY,
            attempts_since_test: 0,
            attempts_since_gains: ATTEMPTS_PER_GAIN,
            longest_step: 0.0,
        }
    }

    /// The equations may have changed.
    #[inline]
    pub fn restart(&mut self) {
        self.control.restart();
        self.distrust_pivots();
    }

    #[inline]
    pub fn distrust_pivots(&mut self) {
        self.rounding = f64::INFINITY;
    }

    /// Factors, and sets the number of refinements.
    #[inline]
    fn factor(&mut self, work: &mut Work) -> Result<(), StepFailure> {
        let (allowed, size) = (ROUNDING_SHARE * work.rtol, self.measure.size.abs());
        let Work { engine, record, graph, unknowns, .. } = work;
        engine.factor(record);
        self.attempts_since_test += 1;
        if self.rounding * size <= TEST_MARGIN * allowed
            && self.attempts_since_test < ATTEMPTS_PER_TEST
        {
            return Ok(());
        }
        let mut rounding = engine.rounding(record, &self.measure.inverse_sizes);
        if (rounding > POOR_SOLVES[0] || rounding.is_nan())
            && let Some(pivots) = engine.replan(record, &self.measure.weights)
        {
            record.pivots = pivots.into();
            engine.evaluate(graph, record, unknowns, false);
            engine.factor(record);
            rounding = engine.rounding(record, &self.measure.inverse_sizes);
        }
        // Below some roundings it does not grow with the step.
        (self.rounding, self.attempts_since_test) =
            ((rounding - TEST_MARGIN * TEST_MARGIN * allowed).max(f64::EPSILON) / size, 0);
        if rounding > POOR_SOLVES[1] || rounding.is_nan() {
            self.distrust_pivots();
            return Err(StepFailure::BREAKDOWN);
        }
        record.refinements = core::iter::successors(Some(rounding), |left| Some(left * rounding))
            .take_while(|&left| left > allowed)
            .count();
        Ok(())
    }

    /// Takes the derivatives over a step.
    #[inline]
    pub fn advance(&mut self, work: &mut Work) -> Result<(), StepFailure> {
        work.engine.evaluate(work.graph, work.record, work.unknowns, false);
        let do_blocks_pay = work.engine.do_blocks_pay(work.record, work.tangents.count());
        // Modes need time to pass evenly.
        work.record.has_blocks = do_blocks_pay == Some(true)
            || work.record.paces.iter().any(|&pace| pace != work.record.paces[0]);
        loop {
            self.factor(work)?;
            match work.engine.advance(
                work.record,
                work.tangents,
                (&self.control, &self.measure),
                &mut self.advance,
            ) {
                Some(iterations) => {
                    work.record.iterations = iterations;
                    return Ok(());
                }
                None if do_blocks_pay.is_some() && !work.record.has_blocks => {
                    work.record.has_blocks = true
                }
                None => return Err(StepFailure::BREAKDOWN),
            }
        }
    }

    /// The error of the derivatives in the last attempt, whose own was `least`.
    #[inline]
    pub fn error(&mut self, work: &mut Work, least: f64) -> f64 {
        let (control, measure) = (&mut self.control, &self.measure);
        let error = control.error(work.tangents, &self.advance, measure);
        // No step is short enough for a derivative that sets off from zero at a kink, but one this short hides nothing.
        if measure.has_kinks && measure.size.abs() <= work.rtol * self.longest_step {
            return error.min(least);
        }
        self.attempts_since_gains += 1;
        if error <= least.max(HOLDS_BACK)
            || error <= 1.0 && self.attempts_since_gains <= ATTEMPTS_PER_GAIN
        {
            return error;
        }
        let is_strict =
            |&own: &usize| control.errors[own] > least.max(HOLDS_BACK) && control.could_loosen(own);
        let strict: Vec<usize> = (0..work.tangents.count()).filter(is_strict).collect();
        if strict.is_empty() {
            return error;
        }
        let moved: Vec<_> = strict.iter().map(|&own| &work.tangents.moved[own][..]).collect();
        let gains =
            work.engine.gains(work.graph, (work.record, work.unknowns), &moved, &measure.weights);
        strict.iter().zip(gains).for_each(|(&direction, gain)| control.note_gain(direction, gain));
        self.attempts_since_gains = 0;
        control.error(work.tangents, &self.advance, measure)
    }

    /// Keeps the last attempt, which has ended at `state`.
    #[inline]
    pub fn accept(&mut self, state: &[f64]) {
        self.control.accept(&self.advance, &self.measure, state);
        self.longest_step = self.longest_step.max(self.measure.size.abs());
    }
}
