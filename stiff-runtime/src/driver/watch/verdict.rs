//! Deciding what becomes of a step once it has been scanned.

use super::cells::{CLEAR_SLACKS, Exit};
use super::{Finding, Watch};
use crate::base::Step;
use crate::driver::Driver;
use crate::model::system::System;
use crate::model::watches::Kind;
use crate::scalar::{Lanes, Real};
use crate::step::{Core, StepFailure};
use crate::storage::rolled;

/// An exit within this many roundings of the start of the step is at the start.
const ROUNDINGS_AT_THE_START: f64 = 512.0;
/// A crossing must be located to this fraction of `rtol` times its distance from the start of the
/// step. In a step that is far too long, rounding does not allow that.
const LOCATION_FRACTION: f64 = 1e-3;
const LATEST_EARLY_EXIT: f64 = 0.01;
/// A step whose cut is not accurate is taken again, to this multiple of the way to the exit; but not
/// if the exit is this near its end, or within this many of the shortest steps.
const OVERSHOOT: f64 = 1.2;
const LATEST_REDONE: f64 = 0.98;
const SHORTEST_REDONE: f64 = 100.0;
/// A switch in a constraint is passed by this fraction of `rtol` times the step, and by so many roundings of
/// the time at least.
const PASSING_FRACTION: f64 = 0.01;
const PASSING_ROUNDINGS: f64 = 1e3;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Ends the run where the solution has really passed the edge of a root.
    #[cold]
    fn judge_edge(&mut self, step: &Step, fraction: f64, exit: Exit) -> Finding {
        let had_floor = self.scales.has_floor;
        self.review_rounding(step.size.abs(), had_floor);
        if (self.scales.has_floor && !had_floor) || !self.is_driven_down(step, exit.index, fraction)
        {
            return Finding::Redo(
                0.5 * fraction,
                Some(StepFailure::NotFinite(self.watcher.undefined)),
            );
        }
        self.watch_at(step, fraction);
        let values =
            [self.watcher.watches[exit.index].ends[0], self.watcher.values[exit.index].get()];
        let zero = if values[0] > 0.0 {
            self.root(step, exit.index, [1.0, 0.0], [0.0, fraction], values)
        } else {
            0.0
        };
        if values[0] >= 0.0 {
            self.watcher.watches[exit.index].crossed_at = step.at(zero);
        }
        Finding::Cut(zero, exit)
    }

    /// Whether a differentiated constraint holds the switch. Its unknowns then turn abruptly, often at several
    /// switches at once, whose order no interpolant can tell. So the step is cut just past the exit, and the
    /// constraints as they were written choose the branches.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn is_in_constraint(Exit { index, .. }: Exit) -> bool {
        (const { !Y::HIDDEN.invariants.is_empty() })
            && Y::WATCHES.kind(index) == Kind::Switch
            && Y::WATCHES.switch(index).is_in_constraint
    }

    /// Cuts the step at an exit, unless the cut would not be accurate.
    pub(super) fn judge_exit(&mut self, step: &Step, fraction: f64, exit: Exit) -> Finding {
        if Y::WATCHES.kind(exit.index) == Kind::Edge {
            return self.judge_edge(step, fraction, exit);
        }
        let early =
            (self.work.tolerances.rounding() / LOCATION_FRACTION).smaller(LATEST_EARLY_EXIT);
        if fraction < early {
            self.watch_at(step, 0.0);
            self.measure_noise(step.start.rounded, 0.0);
            let watch = self.watcher.watches[exit.index];
            let distance = exit.side * (watch.cell.edge(exit.side) - watch.ends[0]);
            if distance > watch.band && early * step.size.abs() > self.shortest_step() {
                return Finding::Redo((2.0 * fraction).larger(early * early), None);
            } else if fraction <= ROUNDINGS_AT_THE_START * Y::Real::EPSILON
                && distance <= watch.noise
            {
                return Finding::Cut(0.0, exit);
            }
        }
        let watch = self.watcher.watches[exit.index];
        let is_kink =
            Y::WATCHES.kind(exit.index) == Kind::Switch && Y::WATCHES.switch(exit.index).is_kink;
        if fraction < LATEST_REDONE
            && fraction * step.size.abs() > SHORTEST_REDONE * self.shortest_step()
        {
            if self.has_outgrown(fraction) {
                return Finding::Redo(fraction * OVERSHOOT.smaller(0.5 + 0.5 / fraction), None);
            } else if is_kink
                && !Self::is_in_constraint(exit)
                && watch.cell.depth(watch.ends[0]) > CLEAR_SLACKS * watch.noise
                && self.is_off_the_kink(step, fraction)
            {
                return Finding::Redo(fraction, None);
            }
        }
        if Self::is_in_constraint(exit) {
            let least =
                PASSING_ROUNDINGS * Y::Real::EPSILON * step.end.rounded.abs() / step.size.abs();
            let delay = least.larger(PASSING_FRACTION * self.work.tolerances.tightest);
            return Finding::Cut((fraction + delay).smaller(1.0), exit);
        } else if watch.cell.slack > 0.0 {
            self.watch_at(step, 0.5 * fraction);
            let (cell, value) =
                (&mut self.watcher.watches[exit.index].cell, self.watcher.values[exit.index]);
            cell.note_depth(cell.depth(value.get()));
        }
        Finding::Cut(fraction, exit)
    }

    /// Notes where edges were passed. A kink may rest outside its cell, within its slack, only while
    /// that changes nothing.
    pub(super) fn judge_ends(&mut self, step: &Step) -> Finding {
        for index in Y::WATCHES.edge_range() {
            let Watch { is_suspect, ends, .. } = self.watcher.watches[index];
            if is_suspect && ends[0] >= 0.0 && ends[1] < 0.0 {
                let fraction = self.root(step, index, [1.0, 0.0], [0.0, 1.0], ends);
                self.watcher.watches[index].crossed_at = step.at(fraction);
            }
        }
        for index in rolled(Y::WATCHES.switches.len()) {
            let watch = &mut self.watcher.watches[index];
            let ([start, end], noise) =
                (watch.ends.map(|value| watch.cell.depth(value)), watch.noise);
            if !watch.is_suspect {
                continue;
            }
            watch.cell.note_depth(end);
            let exit = Exit { index, side: watch.cell.nearer_side(watch.ends[1]) };
            let is_kink = Y::WATCHES.switch(index).is_kink && self.watcher.is_held(index);
            if is_kink && end < -noise && self.branches_matter(step) {
                self.watcher.watches[index].cell.slack *= f64::from(start >= -noise);
                return if start < -noise {
                    Finding::Cut(0.0, exit)
                } else {
                    Finding::Redo(0.5, None)
                };
            }
        }
        Finding::Keep
    }
}
