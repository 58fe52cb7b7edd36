//! Choosing the branch of each switch where a step has ended, and sliding where neither will do.

use super::cells::{Cell, Exit};
use super::{NEGLIGIBLE_PEAK, Policy, Watcher};
use crate::base::{Error, ErrorKind};
use crate::driver::{Driver, Pending, diagnosis, guided};
use crate::linear::variable_for;
use crate::model::system::System;
use crate::model::watches::Kind;
use crate::scalar::{Lanes, Real};
use crate::step::consistent::make_consistent;
use crate::step::{Core, StepFailure};
use crate::storage::rolled;

/// A change of branch may force others, through nesting or constraints; this many rounds settle any
/// chain that does not go round in a circle.
const MOST_ROUNDS: usize = 64;
/// A value that turns straight back may have been fooled by the error of a step. Its slack grows by
/// this factor each time, up to its band.
const SLACK_GROWTH: f64 = 100.0;
/// A slide ends if errors have carried the solution this many bands off the surface.
const MOST_DRIFT: f64 = 10.0;
/// A cut is idle if it moves time by fewer than this many roundings of the time elapsed. So many in a
/// row, and two for each switch, are an accumulation.
const IDLE_ROUNDINGS: f64 = 1e3;
const MOST_IDLE_CUTS: usize = 2000;

impl<Y: System> Watcher<Y> {
    /// Hands the references to the system. Unless it `holds`, only those of slides and roots.
    pub fn write(&self, system: &mut Y, holds: bool) {
        let references = system.references();
        references.copy_from_slice(&self.references);
        if !holds || self.policy != Policy::Locate {
            references[Self::WATCHES.switch_range()].fill(Real::of(f64::NAN));
        }
        for switch in self.slides().map(|slide| Self::WATCHES.slides[slide].switch) {
            references[switch] = self.references[switch];
        }
    }

    /// Lets the system choose its branches, until they are chosen anew.
    #[cfg_attr(optimised, inline(always))]
    pub fn release(&mut self, system: &mut Y) {
        if Y::IS_WATCHED {
            (self.is_released, self.exit) = (true, None);
            self.write(system, false);
        }
    }

    /// The step ends before the switch at which it was cut.
    pub fn forget_exit(&mut self) {
        self.exit = None;
    }

    fn slide_along(switch: usize) -> Option<usize> {
        Self::WATCHES.slides.binary_search_by_key(&switch, |slide| slide.switch).ok()
    }

    fn set_cell(&mut self, system: &Y, switch: usize, value: f64, side: f64) {
        let (cell, reference) = Cell::of_switch(system, switch, value, side);
        (self.watches[switch].cell, self.references[switch]) = (cell, Real::of(reference));
    }

    /// Takes the cells of the chosen switches from the equations as written.
    pub(super) fn read_cells(
        &mut self,
        system: &mut Y,
        t: f64,
        u: &[Y::Real],
        is_chosen: impl Fn(&Self, usize) -> bool,
    ) {
        system.watch_as_written(t, u, &mut self.values);
        for switch in rolled(Self::WATCHES.switches.len()) {
            let value = self.values[switch].get();
            let is_inside = self.watches[switch].cell.depth(value) > 0.0
                && !self.watches[switch].cell.is_everywhere();
            if is_chosen(self, switch) && (self.is_released || !is_inside) {
                self.set_cell(system, switch, value, 0.0);
            }
        }
    }

    /// Ends a slide into the cell on one side, which the value may still be outside of.
    fn end_slide(&mut self, system: &Y, slide: usize, side: f64) {
        let (switch, rates) = (Self::WATCHES.slides[slide].switch, Self::WATCHES.rates_of(slide));
        let mark = self.mark_of(system, slide);
        self.set_cell(system, switch, mark, side);
        let watch = &mut self.watches[switch];
        let outside = -watch.cell.depth(self.values[switch].get());
        watch.cell.slack = watch.noise + 2.0 * outside.larger(0.0);
        self.references[Self::WATCHES.upper_reference(slide) + 1] = Y::Real::ZERO;
        self.watches[rates..rates + 2].iter_mut().for_each(|rate| rate.cell = Cell::EVERYWHERE);
    }

    /// The mark along which a slide goes: the upper edge of the cell of the switch's own reference.
    fn mark_of(&self, system: &Y, slide: usize) -> f64 {
        let switch = Self::WATCHES.slides[slide].switch;
        Cell::of_switch(system, switch, self.references[switch].get(), 0.0).0.high
    }

    /// The side to which a slide must end, if it must, given `self.values`.
    fn end_of_slide(&self, system: &Y, slide: usize, direction: f64) -> Option<f64> {
        let (switch, rates) = (Self::WATCHES.slides[slide].switch, Self::WATCHES.rates_of(slide));
        let drift = self.values[switch].get() - self.mark_of(system, slide);
        let [below, above] = [rates, rates + 1].map(|index| direction * self.values[index].get());
        if drift.abs() > MOST_DRIFT * self.watches[switch].band {
            Some(drift.signum())
        } else if below > 0.0 && above < 0.0 {
            None
        } else {
            Some(if below > 0.0 { 1.0 } else { -1.0 })
        }
    }
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Evaluates the watched values at the state, with their noise.
    pub(super) fn watch_state(&mut self) {
        let Watcher { references, values, .. } = &mut self.watcher;
        self.work.system.watch(references, self.time.rounded, &self.work.state, values);
        self.interpolated.clone_from(&self.work.state);
        self.measure_noise(self.time.rounded, 0.0);
    }

    /// After a step that was kept whole: brings up to date the references that it did not hold.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn follow_branches(&mut self) {
        if const { Y::WATCHES.switches.is_empty() || Y::WATCHES.is_plain_crowd } {
            return;
        }
        let Self { work, watcher, .. } = self;
        watcher.idle_cuts = 0;
        if core::mem::take(&mut watcher.is_released) {
            watcher.write(&mut work.system, true);
        }
        if watcher.policy != Policy::Locate || Y::WATCHES.is_crowded {
            let is_free = |watcher: &Watcher<Y>, switch| !watcher.is_held(switch);
            watcher.read_cells(&mut work.system, self.time.rounded, &work.state, is_free);
        }
        let is_unset = |switch: usize| {
            watcher.references[switch].get().is_nan()
                && watcher.bounds[switch].low.get().is_finite()
        };
        if Y::WATCHES.switch_range().any(is_unset) || watcher.slides().next().is_some() {
            self.watch_state();
            let (watcher, system) = (&self.watcher, &self.work.system);
            let can_be_set = |switch: usize| {
                let (_, reference) =
                    Cell::of_switch(system, switch, watcher.values[switch].get(), 0.0);
                watcher.references[switch].get().is_nan() && !reference.is_nan()
            };
            let must_end = |slide| watcher.end_of_slide(system, slide, self.direction).is_some();
            if Y::WATCHES.switch_range().any(can_be_set) || watcher.slides().any(must_end) {
                self.pending = self.pending.max(Pending::Branches);
            }
        }
    }

    /// Chooses every branch for the steps from here, and makes the state consistent with them.
    #[inline(never)]
    pub(in crate::driver) fn choose_branches(&mut self) -> Result<(), Error> {
        let (t, Self { work, watcher, .. }) = (self.time.rounded, &mut *self);
        if watcher.exit.is_some_and(Self::is_in_constraint) {
            watcher.release(&mut work.system);
            work.weigh_state();
            make_consistent(work, t)?;
        }
        watcher.negligible = libm::log(work.tolerances.tightest) - NEGLIGIBLE_PEAK;
        if watcher.is_released && watcher.exit.is_none() {
            let is_free = |watcher: &Watcher<Y>, switch| {
                Watcher::<Y>::slide_along(switch).is_none_or(|slide| !watcher.is_sliding(slide))
            };
            watcher.read_cells(&mut work.system, t, &work.state, is_free);
        }
        watcher.is_released = false;
        if Y::WATCHES.has_roots && watcher.policy != Policy::Guard {
            watcher.references[Y::WATCHES.edge_reference()] = Y::Real::ZERO;
        }
        let mut has_changed = false;
        if let Some(exit) = watcher.exit.take() {
            self.watch_state();
            self.pass(exit)?;
            has_changed = true;
        }
        for _ in 0..MOST_ROUNDS {
            self.watcher.write(&mut self.work.system, true);
            if has_changed {
                self.settle_constraints()?;
            }
            if const { Y::WATCHES.switches.is_empty() && Y::WATCHES.edges == 0 } {
                return Ok(());
            }
            self.watch_state();
            has_changed = self.mend_cells();
            if !has_changed {
                return self.check_edges();
            }
        }
        Err(diagnosis::chattering(&mut self.work, t, Some(StepFailure::BREAKDOWN)))
    }

    /// A held branch may have no solution beyond its switch, where the written equations have one.
    fn settle_constraints(&mut self) -> Result<(), Error> {
        let (t, Self { work, watcher, time, direction, .. }) = (self.time.rounded, self);
        work.weigh_state();
        if const { Y::IS_GUIDED } {
            watcher.write(&mut work.system, false);
            let (system, run, _) = guided::parts(work, *time, *direction);
            let outcome = system.follow_switch(run);
            watcher.write(&mut work.system, true);
            return outcome;
        }
        make_consistent(work, t).or_else(|_| {
            watcher.write(&mut work.system, false);
            let outcome = make_consistent(work, t);
            watcher.write(&mut work.system, true);
            outcome
        })
    }

    /// Moves each switch whose value is outside its cell, and tells whether there was one.
    fn mend_cells(&mut self) -> bool {
        let (watcher, system) = (&mut self.watcher, &self.work.system);
        let mut has_changed = false;
        for slide in 0..Y::WATCHES.slides.len() {
            if watcher.is_sliding(slide)
                && let Some(side) = watcher.end_of_slide(system, slide, self.direction)
            {
                watcher.end_slide(system, slide, side);
                has_changed = true;
            }
        }
        for switch in rolled(Y::WATCHES.switches.len()) {
            let (value, watch) = (watcher.values[switch].get(), &mut watcher.watches[switch]);
            let outside = -watch.cell.depth(value);
            if watcher.references[switch].get().is_nan() {
                watcher.set_cell(system, switch, value, 0.0);
                has_changed |= !watcher.references[switch].get().is_nan();
            } else if outside > watch.cell.slack.larger(watch.noise) {
                // Solving the constraints moves a value that has just crossed by up to its band.
                if watch.cell.slack > 0.0 && outside <= watch.band {
                    watch.cell.slack = 2.0 * outside;
                } else {
                    watcher.set_cell(system, switch, value, 0.0);
                    has_changed = true;
                }
            }
        }
        has_changed
    }

    /// Refuses a state that is beyond the edge of a root by more than its tolerance.
    fn check_edges(&mut self) -> Result<(), Error> {
        for index in Y::WATCHES.edge_range() {
            let watch = &mut self.watcher.watches[index];
            watch.cell =
                Cell { slack: watch.cell.slack.larger(watch.band), ..Cell::with_sign(1.0) };
            if self.watcher.values[index].get() < -watch.cell.slack
                && let Some(equation) = self.undefined_beyond_edge(self.time.rounded)
            {
                return Err(self.work.not_finite(equation));
            }
        }
        Ok(())
    }

    /// Goes over to the cell beyond an exit, or begins or ends a slide there.
    fn pass(&mut self, Exit { index, side }: Exit) -> Result<(), Error> {
        let (watcher, system) = (&mut self.watcher, &self.work.system);
        if Y::WATCHES.kind(index) == Kind::Edge {
            let (error, t) =
                (self.work.not_finite(watcher.undefined), watcher.watches[index].crossed_at);
            return Err(if t.is_nan() { error } else { error.at(t) });
        } else if Y::WATCHES.kind(index) == Kind::Rate {
            let position = index - Y::WATCHES.rates_of(0);
            watcher.end_slide(
                system,
                position / 2,
                if position.is_multiple_of(2) { -1.0 } else { 1.0 },
            );
            return Ok(());
        }
        let (old, mark) = (watcher.watches[index], watcher.watches[index].cell.edge(side));
        if const { !Y::WATCHES.slides.is_empty() } && self.begin_slide(index, mark) {
            return Ok(());
        }
        let turns_back = old.cell.slack > 0.0;
        if turns_back && old.cell.slack >= old.band && !Y::WATCHES.switch(index).is_kink {
            return Err(self.ambiguous_slide(index));
        }
        let watcher = &mut self.watcher;
        watcher.set_cell(&self.work.system, index, mark, side);
        let cell = &mut watcher.watches[index].cell;
        let slack =
            if turns_back { (SLACK_GROWTH * old.cell.slack).smaller(old.band) } else { 0.0 };
        cell.slack = slack.larger(old.noise).larger(-2.0 * cell.depth(watcher.values[index].get()));
        Ok(())
    }

    /// Begins to slide along a switch's `mark` if both sides push onto it, and tells whether they do.
    fn begin_slide(&mut self, switch: usize, mark: f64) -> bool {
        let Self { work, watcher, .. } = self;
        let Some(slide) = Watcher::<Y>::slide_along(switch) else { return false };
        let slides = Y::WATCHES.slides;
        if watcher.slides().any(|other| slides[other].interferes_with(&slides[slide])) {
            return false;
        }
        let (upper, rates) = (Y::WATCHES.upper_reference(slide), Y::WATCHES.rates_of(slide));
        for (position, side) in [(switch, -1.0), (upper, 1.0)] {
            watcher.references[position] =
                Real::of(Cell::of_switch(&work.system, switch, mark, side).1);
        }
        work.system.watch(&watcher.references, self.time.rounded, &work.state, &mut watcher.values);
        let [below, above] =
            [rates, rates + 1].map(|index| self.direction * watcher.values[index].get());
        let slides = below > 0.0 && above < 0.0;
        if slides {
            watcher.references[upper + 1] = Y::Real::ONE;
            watcher.watches[switch].cell = Cell::EVERYWHERE;
            watcher.watches[rates].cell = Cell::with_sign(self.direction);
            watcher.watches[rates + 1].cell = Cell::with_sign(-self.direction);
        }
        slides
    }

    #[cold]
    fn ambiguous_slide(&mut self, switch: usize) -> Error {
        let Some(slide) =
            Watcher::<Y>::slide_along(switch).filter(|_| self.watcher.slides().next().is_some())
        else {
            return diagnosis::chattering(
                &mut self.work,
                self.time.rounded,
                Some(StepFailure::BREAKDOWN),
            );
        };
        let equation = Y::WATCHES.slides[slide].affected.first().copied().unwrap_or(0);
        Error::new(
            ErrorKind::Chattering,
            "the equation for {name} is pushed onto a switch while the solution slides along another, and \
             the motion on two surfaces at once is not unique; smooth one switch, for example with tanh",
        )
        .about(self.work.system.unknown_name(variable_for::<Y::Pattern>(equation)))
    }

    /// Notes a cut that has moved time by `length`, and ends a run whose switchings accumulate.
    pub(super) fn count_cut(&mut self, length: f64) -> Result<(), Error> {
        let elapsed = (self.time.rounded - self.run_start).abs();
        let is_idle = length <= IDLE_ROUNDINGS * f64::EPSILON * elapsed;
        self.watcher.idle_cuts = if is_idle { self.watcher.idle_cuts + 1 } else { 0 };
        if self.watcher.idle_cuts <= MOST_IDLE_CUTS + 2 * Y::WATCHES.switches.len() {
            return Ok(());
        }
        self.watcher.idle_cuts = 0;
        Err(diagnosis::chattering(&mut self.work, self.time.rounded, Some(StepFailure::BREAKDOWN)))
    }
}
