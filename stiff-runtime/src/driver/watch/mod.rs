//! Looking along each accepted step for what error control can miss; see [`Watches`].
//!
//! Through a step every switch is held to one branch, so the method sees smooth equations. Interval
//! bounds over the step's polynomial then prove, most often, that nothing happened.
//!
//! - [`cells`] says where a watched value may be.
//! - [`scan`] samples the values that the bounds left in doubt, and [`window`] reads the samples.
//! - [`crowd`] stands in for both where a grid has a limiter in each cell.
//! - [`probes`] asks the equations whether a pole, an edge or a pulse matters.
//! - [`verdict`] keeps the step, cuts it, or has it taken again.
//! - `lookout` has the bounds alone, for the lanes of a batch; `slaved` those of a reduced model.
//! - `crossings` tells derivatives which switches are being passed.
//! - [`branches`] chooses the branches where a step has ended, and begins and ends slides.

mod branches;
mod cells;
#[cfg(feature = "std")]
mod crossings;
mod crowd;
#[cfg(feature = "std")]
pub mod lookout;
mod probes;
mod scan;
#[cfg(feature = "std")]
pub mod slaved;
mod verdict;
mod window;

#[cfg(feature = "std")]
pub use crossings::Crossing;

use super::{Driver, Listener, Pending, diagnosis};
use crate::base::curve::DEGREE;
use crate::base::{Error, Step};
use crate::model::system::{Dynamics, System, WatchSizes, Watching};
use crate::model::watches::{Kind, Watches};
use crate::scalar::interval::Interval;
use crate::scalar::{Lanes, Real};
use crate::step::{Core, StepFailure};
use crate::storage::{Array, rolled};
use cells::{Cell, Exit, is_featureless};

/// An exponential that is this far below `rtol` times its highest value so far, as a logarithm, adds
/// nothing.
const NEGLIGIBLE_PEAK: f64 = 5.0;

type Values<Y, T> = Array<<<Y as Watching>::Sizes as WatchSizes>::Values, T>;

type Probed<Y> = Array<<<Y as Watching>::Sizes as WatchSizes>::Probed, <Y as Dynamics>::Real>;

/// What is done about switches.
#[derive(Clone, Copy, PartialEq)]
pub enum Policy {
    /// A step is held to one branch, and ends where the solution leaves it.
    Locate,
    /// Error control finds the crossings. A step must only not enter and leave a branch unseen.
    Guard,
    Ignore,
}

/// What is known of one watched value.
#[derive(Clone, Copy)]
struct Watch {
    cell: Cell,
    /// Whether the bounds over the last step left it in doubt.
    is_suspect: bool,
    /// At the ends of that step.
    ends: [f64; 2],
    /// How much rounding, and how much errors within tolerance, can change it.
    noise: f64,
    band: f64,
    /// Of a peak, over the run.
    highest: f64,
    /// When an edge was last passed.
    crossed_at: f64,
}

impl Watch {
    const NEW: Self = Self {
        cell: Cell::EVERYWHERE,
        is_suspect: false,
        ends: [0.0; 2],
        noise: 0.0,
        band: 0.0,
        highest: f64::NEG_INFINITY,
        crossed_at: f64::NAN,
    };
}

/// What becomes of an accepted step.
enum Finding {
    Keep,
    /// It ends at this fraction, where a switch or a slide changes.
    Cut(f64, Exit),
    /// It is taken again with this factor on its size. If it cannot shrink, that is the cause.
    Redo(f64, Option<StepFailure>),
}

#[derive(Clone)]
pub struct Watcher<Y: System> {
    pub policy: Policy,
    /// A reference for every switch. The system has those of the switches that are held.
    references: Array<<Y::Sizes as WatchSizes>::References, Y::Real>,
    watches: Values<Y, Watch>,
    /// At the nodes of a window, and at one other point.
    samples: [Values<Y, Y::Real>; DEGREE + 1],
    values: Values<Y, Y::Real>,
    boxes: Array<<Y::Sizes as WatchSizes>::Boxes, Interval<Y::Real>>,
    bounds: Values<Y, Interval<Y::Real>>,
    scratch: Array<<Y::Sizes as WatchSizes>::Scratch, Interval<Y::Real>>,
    /// For [`probes`]: a direction, and values of `phi`.
    tangent: Probed<Y>,
    probed: [Probed<Y>; probes::POLE_PROBES],
    /// Where the last step was cut, until the branches are chosen anew.
    exit: Option<Exit>,
    /// The equation that has no value beyond that exit, if it is the edge of a root.
    undefined: usize,
    /// Whether the system chooses its branches itself for the moment.
    is_released: bool,
    /// How many cuts in a row have hardly moved time.
    idle_cuts: usize,
    /// The logarithm of the fraction of its highest value below which an exponential is negligible.
    negligible: f64,
}

impl<Y: System> Watcher<Y> {
    const WATCHES: &'static Watches = Y::WATCHES;

    #[cfg_attr(optimised, inline(always))]
    pub fn new() -> Self {
        let (values, nothing) = (|| Array::filled(Y::Real::ZERO), Interval::point(Y::Real::ZERO));
        Self {
            policy: Policy::Locate,
            references: Array::filled(Real::of(f64::NAN)),
            watches: Array::filled(Watch::NEW),
            samples: core::array::from_fn(|_| values()),
            values: values(),
            boxes: Array::filled(nothing),
            bounds: Array::filled(nothing),
            scratch: Array::filled(nothing),
            tangent: Array::filled(Y::Real::ZERO),
            probed: core::array::from_fn(|_| Array::filled(Y::Real::ZERO)),
            exit: None,
            undefined: 0,
            is_released: true,
            idle_cuts: 0,
            negligible: 0.0,
        }
    }

    /// Forgets all, for a new run.
    pub fn forget(&mut self, system: &mut Y) {
        self.references.fill(Real::of(f64::NAN));
        system.references().fill(Real::of(f64::NAN));
        self.watches.fill(Watch::NEW);
        self.idle_cuts = 0;
    }

    fn is_held(&self, switch: usize) -> bool {
        self.policy == Policy::Locate && !Self::WATCHES.switch(switch).is_crowded
    }

    pub fn holds_any(&self) -> bool {
        Self::WATCHES.switch_range().any(|switch| self.is_held(switch))
    }

    fn is_sliding(&self, slide: usize) -> bool {
        self.references[Self::WATCHES.upper_reference(slide) + 1].get() > 0.0
    }

    /// The slides that are under way.
    fn slides(&self) -> impl Iterator<Item = usize> {
        (0..Self::WATCHES.slides.len()).filter(|&slide| self.is_sliding(slide))
    }

    /// Whether the equations hold as they were written.
    #[cfg(feature = "std")]
    pub fn is_plain(&self) -> bool {
        self.slides().next().is_none() && self.idle_cuts == 0
    }

    /// The level below which a peak is negligible.
    fn lowest_peak(&self, index: usize) -> f64 {
        self.watches[index].highest + self.negligible
    }

    /// Marks the values that `self.bounds` leaves in doubt, and tells whether there are any.
    #[cfg_attr(optimised, inline(always))]
    fn mark_suspects(&mut self, widest_gap: f64) -> bool {
        let mut any = false;
        for index in 0..self.watches.len() {
            let (bounds, lowest_peak) = (self.bounds[index], self.lowest_peak(index));
            let ([low, high], watch) =
                ([bounds.low.get(), bounds.high.get()], &mut self.watches[index]);
            let kind = Self::WATCHES.kind(index);
            let is_clear = match kind {
                Kind::Switch if self.policy == Policy::Ignore => true,
                Kind::Switch | Kind::Edge | Kind::Rate => watch.cell.holds(low, high),
                _ => is_featureless(kind, Interval { low, high }, widest_gap, lowest_peak),
            };
            if kind == Kind::Peak {
                watch.highest = watch.highest.larger(low.smaller(high));
            }
            watch.is_suspect = !is_clear;
            any |= !is_clear;
        }
        any
    }
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// Whether steps are looked along. Fixed steps take the equations as they were written.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn is_watching(&self) -> bool {
        Y::IS_WATCHED && !self.work.is_fixed
    }

    /// The next step that misses nothing, and the fraction of it that stands; `None` after a jump.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn watched_step(
        &mut self,
        stop: f64,
        target: f64,
        listener: &mut impl Listener<Y, C>,
    ) -> Result<Option<(Step, f64)>, Error> {
        loop {
            let Some(step) = self.next_step(stop, target, listener)? else { return Ok(None) };
            if !self.is_watching() || self.work.is_bridged {
                return Ok(Some((step, 1.0)));
            }
            let finding = if const { Y::WATCHES.is_plain_crowd } {
                if self.watcher.policy == Policy::Ignore {
                    Finding::Keep
                } else {
                    self.look_at_crowd(&step)
                }
            } else if self.has_suspects(&step) {
                self.scan(&step)
            } else {
                Finding::Keep
            };
            match finding {
                Finding::Keep => {
                    self.follow_branches();
                    return Ok(Some((step, 1.0)));
                }
                Finding::Cut(fraction, exit) => {
                    self.cut(&step, fraction, exit)?;
                    if fraction > 0.0 {
                        return Ok(Some((step, fraction)));
                    }
                }
                Finding::Redo(factor, failure) => self.redo(&step, factor, failure)?,
            }
            self.prepare(target, listener)?;
        }
    }

    /// Bounds the watched values over the step, and tells whether any needs a closer look.
    #[cfg_attr(optimised, inline(always))]
    fn has_suspects(&mut self, step: &Step) -> bool {
        let Self { work, core, watcher, .. } = self;
        let first = if Y::WATCHES.unknowns.is_empty() { 0 } else { Y::WATCHES.unknowns.get(0) };
        if !work.system.took_own_step() && core.bound(work.ends(), first, &mut watcher.boxes) {
            let (low, high) = step.bounds();
            let time = Interval { low: Real::of(low), high: Real::of(high) };
            let Watcher { references, boxes, bounds, scratch, .. } = watcher;
            work.system.bound(references, time, boxes, bounds, scratch);
        } else {
            watcher.bounds.fill(Interval::point(Real::of(f64::NAN)));
        }
        watcher.mark_suspects(C::WIDEST_GAP)
    }

    /// Moves the end of the step back to an exit.
    #[inline(never)]
    fn cut(&mut self, step: &Step, fraction: f64, exit: Exit) -> Result<(), Error> {
        // A step much longer than the way to the next exit gains nothing.
        self.step_size = self.step_size.smaller(step.size.abs());
        if fraction == 0.0 {
            self.take_back(step, self.step_size);
        } else if fraction < 1.0 {
            self.interpolate(fraction);
            self.work.state.clone_from(&self.interpolated);
            self.time = step.start.plus(fraction * step.size);
        }
        (self.watcher.exit, self.pending) = (Some(exit), self.pending.max(Pending::Branches));
        self.count_cut(fraction * step.size.abs())
    }

    #[cold]
    fn redo(
        &mut self,
        step: &Step,
        factor: f64,
        failure: Option<StepFailure>,
    ) -> Result<(), Error> {
        self.take_back(step, factor * step.size.abs());
        // A fresh clock does not get past a pole, and would let the steps creep towards it.
        let is_at_a_pole =
            matches!(failure, Some(StepFailure::NoConvergence(_))) && self.was_rescued_here();
        if self.step_size >= self.shortest_step() && !is_at_a_pole {
            return Ok(());
        }
        (self.step_size, self.pending) = (0.0, Pending::Restart);
        let work = &mut self.work;
        rolled(work.state.len()).for_each(|i| work.error[i] = work.candidate[i] - work.state[i]);
        Err(diagnosis::stuck(work, self.time.rounded, step.size.abs(), failure))
    }
}
