//! A cheap look at a crowd of kinks whose arguments are polynomials of the state, as in a limiter.
//!
//! Their arguments are differences of neighbours, which intervals bound badly. But along a step they are
//! as smooth as the solution, so a cubic through four samples shows where a branch is entered and left.

use super::scan::SHALLOW_FRACTION;
use super::{Finding, Watcher};
use crate::base::Step;
use crate::driver::Driver;
use crate::model::system::System;
use crate::scalar::{Lanes, Real};
use crate::step::Core;
use crate::storage::rolled;
use num_traits::Float;

/// The cubic stays within this fraction of its larger second difference of the chords between samples.
const SAG: f64 = 0.25;
/// The deepest excursion in each of so many parts of a step is probed. One probe sees all equations.
const PARTS: usize = 3;
/// The bands change slowly, and are measured after this many steps.
const STEPS_PER_BAND: usize = 16;

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    #[inline(never)]
    pub(super) fn look_at_crowd(&mut self, step: &Step) -> Finding {
        let steps = self.work.stats.accepted_steps;
        if steps.is_multiple_of(STEPS_PER_BAND) || self.watcher.watches[0].band == 0.0 {
            let Self { work, watcher, .. } = self;
            watcher.read_cells(&mut work.system, step.end.rounded, &work.state, |_, _| true);
            self.interpolate(1.0);
            self.measure_noise(step.end.rounded, 0.0);
        }
        for k in rolled(4) {
            self.interpolate(k as f64 / 3.0);
            self.work.system.watch_as_written(
                step.start.rounded,
                &self.interpolated,
                &mut self.watcher.samples[k],
            );
        }
        let deepest =
            self.watcher.deepest_excursions().into_iter().filter(|&(_, depth)| depth > 1.0);
        let missed = deepest
            .map(|(fraction, _)| fraction)
            .find(|&fraction| self.has_large_defect(step, fraction));
        missed.map_or(Finding::Keep, |fraction| Finding::Redo(fraction, None))
    }
}

impl<Y: System> Watcher<Y> {
    /// For each part of the step, the fraction at which an excursion is deepest, and its depth in
    /// units of what is left to error control.
    fn deepest_excursions(&self) -> [(f64, f64); PARTS] {
        let (mut deepest, [first, second, third, last, ..]) = ([(0.0, 0.0); PARTS], &self.samples);
        for index in 0..self.watches.len() {
            let sign = 1.0_f64.copysign(first[index].get());
            let [a, b, c, d] =
                [first, second, third, last].map(|values| sign * values[index].get());
            let bends = [a - 2.0 * b + c, b - 2.0 * c + d];
            let lowest =
                a.smaller(b).smaller(c.smaller(d)) - SAG * bends[0].abs().larger(bends[1].abs());
            // Error control sees a crossing that the ends show.
            if (lowest >= 0.0) | (d < 0.0) {
                continue;
            }
            let shallow = SHALLOW_FRACTION * self.watches[index].band;
            let (fraction, value) = lowest_point(a, b - a, bends);
            let part = &mut deepest[((fraction * PARTS as f64) as usize).min(PARTS - 1)];
            if -value > part.1 * shallow {
                *part = (fraction, -value / shallow);
            }
        }
        deepest
    }
}

/// The fraction at which the cubic with these forward differences has its local minimum, and its value.
fn lowest_point(start: f64, rise: f64, [bend, next_bend]: [f64; 2]) -> (f64, f64) {
    // In powers of `x`, which goes from 0 to 3.
    let cube = (next_bend - bend) / 6.0;
    let (linear, square) = (rise - 0.5 * bend + 2.0 * cube, 0.5 * bend - 3.0 * cube);
    let root = Float::sqrt(square * square - 3.0 * cube * linear);
    let x = if square > 0.0 { -linear / (square + root) } else { (root - square) / (3.0 * cube) };
    let x = if x.is_nan() { 0.0 } else { x.clamp(0.0, 3.0) };
    (x / 3.0, start + x * (linear + x * (square + x * cube)))
}
