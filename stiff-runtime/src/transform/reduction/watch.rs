//! Looking inside each step for what the error control cannot see: a branch that stops attracting,
//! a hop to another, or a fold ahead.
//!
//! The *signals* are each block's margin of stability and, where there may be several branches, each
//! `z`. A step is kept only if four samples resolve them.

use super::expansion::Breakdown;
use crate::base::{Step, Time};
use crate::model::reduced::split::Layout;
use crate::model::system::Verdict;
use crate::storage::{Array, Length};

/// Unevenly spaced, so that no symmetry hides a bend.
const FRACTIONS: [f64; 4] = [0.0, 0.3, 0.72, 1.0];
const MOST_GROWTH: f64 = 8.0;
/// In a step this far below the run's time scale, a margin that is not resolved has a kink or jumps.
const KINK: f64 = 1e-5;
/// A hop shows once it is about half this share of the range that its variable has covered.
const SMALLEST_HOP: f64 = 0.03;
/// So many jumps in a row with no step worth the name between them are chattering.
const MOST_CROWDED_JUMPS: u32 = 200;

/// Why the reduced model stops holding on a branch that goes on.
#[derive(Clone, Copy)]
pub enum Flaw {
    Unstable(usize),
    Series(Breakdown),
    /// A variable that the full model would hold at zero.
    Negative(usize),
}

/// Writes the signals at a fraction of the step, and tells of any other flaw. `None` off the branch.
pub type Sampler<'a> = dyn FnMut(f64, &mut [f64]) -> Option<Option<Flaw>> + 'a;

/// How the run is getting on.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// The longest recent step.
    pub scale: f64,
    /// Whether a step that was kept has borne out the scale.
    pub is_measured: bool,
    /// Attempts that lost the branch, and jumps, since the last step worth the name.
    pub losses: u32,
    jumps: u32,
    /// The time to a fold that the last step foresaw.
    pub fold: Option<f64>,
    /// That at which an approach to it was last given up.
    pub declined: Option<f64>,
}

impl Pace {
    /// A step so short that whatever stops it lies here. It grows if rounding hides the place.
    #[inline]
    pub fn negligible(&self, t: f64) -> f64 {
        let growth = f64::from(1 << (self.losses.saturating_sub(60) / 3).min(23));
        (1e-12 * growth * self.scale).max(16.0 * f64::EPSILON * t.abs())
    }

    /// Counts a jump, and tells whether there have been too many.
    #[inline]
    pub fn is_crowded(&mut self) -> bool {
        self.jumps += 1;
        self.jumps > MOST_CROWDED_JUMPS
    }
}

#[derive(Clone, Copy)]
struct Barrier {
    time: f64,
    direction: f64,
    flaw: Flaw,
}

#[derive(Clone)]
pub struct Watch<L: Length> {
    /// The first is where the next step starts.
    pub samples: [Array<L, f64>; 4],
    /// For a margin, the sign that it must keep. For a `z`, the changes that do not count.
    pub standards: Array<L, f64>,
    /// The range that each `z` has covered.
    lowest: Array<L, f64>,
    highest: Array<L, f64>,
    /// That of the first sample, if it has been taken.
    pub time: Option<Time>,
    pub pace: Pace,
    longest_step: f64,
    barrier: Option<Barrier>,
}

impl<L: Length> Watch<L> {
    #[inline]
    pub fn new() -> Self {
        Self {
            samples: core::array::from_fn(|_| Array::filled(0.0)),
            standards: Array::filled(0.0),
            lowest: Array::filled(f64::INFINITY),
            highest: Array::filled(f64::NEG_INFINITY),
            time: None,
            pace: Pace::default(),
            longest_step: 0.0,
            barrier: None,
        }
    }

    /// The run has left the place of the last step.
    #[inline]
    pub fn forget_place(&mut self) {
        (self.time, self.barrier, self.pace.fold) = (None, None, None);
    }

    /// The flaw that the run has reached; else `stop`, or the time of a flaw before it.
    #[inline]
    pub fn clearance(&mut self, time: Time, stop: f64) -> Result<f64, Flaw> {
        let direction = Time::new(stop).since(time).signum();
        self.barrier = self.barrier.filter(|barrier| barrier.direction == direction);
        match self.barrier {
            Some(own) if direction * Time::new(own.time).since(time) <= 0.0 => Err(own.flaw),
            Some(own) if direction * (stop - own.time) > 0.0 => Ok(own.time),
            _ => Ok(stop),
        }
    }

    /// Judges a step; `None` if it has left the branch. Where it has a flaw, the run is to stop.
    #[inline]
    pub fn review(
        &mut self,
        layout: &Layout,
        step: &Step,
        is_fixed: bool,
        sampler: &mut Sampler,
    ) -> Option<Verdict> {
        let (size, mut flawed) = (step.size.abs(), None);
        let is_expected = self.barrier.is_some_and(|barrier| barrier.time == step.end.rounded);
        for index in 1..FRACTIONS.len() {
            let flaw = self.sample(layout, index, FRACTIONS[index], sampler)?;
            if !(is_expected && FRACTIONS[index] == 1.0) {
                flawed = flawed.or(flaw.map(|flaw| (index, flaw)));
            }
        }
        let negligible = self.pace.negligible(step.end.rounded);
        let hop = (layout.block_count..L::LEN).map(|at| self.hop(at)).fold(0.0, f64::max);
        if hop > 1.0 && (is_fixed || size <= 4.0 * negligible) {
            return None;
        }
        let nears_zero = flawed.is_some() || self.barrier.is_some();
        let bends = (0..layout.block_count)
            .map(|block| self.bend(block, nears_zero || layout.block(block).is_linear));
        let has_kink = is_fixed || size <= negligible.max(KINK * self.pace.scale);
        let roughness = bends.filter(|&bend| !(has_kink && bend > 1.0)).fold(hop, f64::max);
        if roughness > 1.0 {
            self.longest_step = 0.0;
            return Some(Verdict::Redo { factor: (0.7 / roughness.sqrt()).max(0.1) });
        } else if let Some((index, flaw)) = flawed {
            self.set_barrier(layout, step, (index, flaw), sampler);
            return Some(Verdict::Redo { factor: 1.0 });
        }

        let growth = 0.85 / roughness.sqrt();
        // A step that was cut short says nothing against a longer one.
        self.longest_step = if growth < MOST_GROWTH {
            growth * size
        } else {
            self.longest_step.max(MOST_GROWTH * size)
        };
        self.pace.is_measured |= size >= 10.0 * KINK * self.pace.scale;
        self.pace.scale = size.max(0.98 * self.pace.scale);
        if size > 1e3 * negligible {
            (self.pace.losses, self.pace.jumps) = (0, 0);
        }
        let nonlinear = (0..layout.block_count).filter(|&block| !layout.block(block).is_linear);
        self.pace.fold =
            nonlinear.filter_map(|block| self.fold(block)).reduce(f64::min).map(|x| x * size);
        self.pace.declined = self.pace.declined.filter(|_| self.pace.fold.is_some());
        for at in layout.block_count..L::LEN {
            [self.lowest[at], self.highest[at]] = self.range(at);
        }
        self.samples.swap(0, 3);
        self.time = Some(step.end);
        let before_fold = self.pace.fold.map_or(f64::INFINITY, |distance| 0.7 * distance);
        Some(Verdict::Keep { longest_next: self.longest_step.min(before_fold).max(negligible) })
    }

    #[inline]
    fn sample(
        &mut self,
        layout: &Layout,
        index: usize,
        fraction: f64,
        sampler: &mut Sampler,
    ) -> Option<Option<Flaw>> {
        let flaw = sampler(fraction, &mut self.samples[index])?;
        let holds = |block: usize| self.samples[index][block] * self.standards[block] > 0.0;
        Some((0..layout.block_count).find(|&block| !holds(block)).map(Flaw::Unstable).or(flaw))
    }

    #[cold]
    fn set_barrier(
        &mut self,
        layout: &Layout,
        step: &Step,
        first: (usize, Flaw),
        sampler: &mut Sampler,
    ) {
        let (index, mut flaw) = first;
        let (mut sound, mut flawed) = (FRACTIONS[index - 1], FRACTIONS[index]);
        for _ in 0..48 {
            let middle = 0.5 * (sound + flawed);
            match self.sample(layout, 1, middle, sampler) {
                Some(None) => sound = middle,
                found => (flawed, flaw) = (middle, found.flatten().unwrap_or(flaw)),
            }
        }
        self.barrier = Some(Barrier { time: step.at(sound), direction: step.size.signum(), flaw });
    }

    #[inline(always)]
    fn values(&self, at: usize) -> [f64; 4] {
        [self.samples[0][at], self.samples[1][at], self.samples[2][at], self.samples[3][at]]
    }

    /// The second divided differences of a signal, over the ends and each inner sample.
    #[inline(always)]
    fn curvatures(&self, at: usize) -> [f64; 2] {
        let values = self.values(at);
        let of = |index: usize| {
            let fraction = FRACTIONS[index];
            let chord = values[0] + fraction * (values[3] - values[0]);
            (values[index] - chord) * (1.0 / (fraction * (1.0 - fraction)))
        };
        [of(1), of(2)]
    }

    /// Below one if a margin is too straight to reach zero unseen. Unless it `may_vanish`, it must
    /// also keep its order of magnitude, since two branches may meet where it is zero.
    #[inline]
    fn bend(&self, block: usize, may_vanish: bool) -> f64 {
        let values = self.values(block).map(|value| value * self.standards[block]);
        let least = values.into_iter().fold(f64::INFINITY, f64::min);
        let [first, second] = self.curvatures(block);
        let bend =
            first.abs().max(second.abs()) / (2.0 * least).max(0.5 * (values[3] - values[0]).abs());
        if may_vanish { bend } else { bend.max((values[0] / least - 1.0) / 7.0) }
    }

    #[inline]
    fn range(&self, at: usize) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        self.values(at).into_iter().fold([self.lowest[at], self.highest[at]], widen)
    }

    /// Below one if a variable is close to a parabola. A hop anywhere in the step sets the two
    /// curvatures apart by twice its height.
    #[inline]
    fn hop(&self, at: usize) -> f64 {
        let ([first, second], [low, high]) = (self.curvatures(at), self.range(at));
        let noise = self.standards[at] + 1e-6 * low.abs().max(high.abs());
        (first - second).abs() / (SMALLEST_HOP * (high - low) + noise)
    }

    /// The time from the end of the step to a fold, in steps. Near one the square of the margin falls
    /// along a straight line, so the first and the last two samples must point to the same zero.
    #[inline]
    fn fold(&self, block: usize) -> Option<f64> {
        let values = self.values(block);
        let zero = |from: usize| {
            let fall = 1.0 - (values[from + 1] / values[from]).powi(2);
            FRACTIONS[from] + (FRACTIONS[from + 1] - FRACTIONS[from]) / fall
        };
        (zero(2) > 1.0 && (zero(2) - zero(0)).abs() < 0.14).then(|| zero(2) - 1.0)
    }
}
