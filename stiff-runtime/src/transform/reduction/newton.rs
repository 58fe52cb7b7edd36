//! Solving `g = 0` for `z`: from a guess, and along a branch.

use super::form::{Form, Point};
use crate::scalar::first_not_finite;

/// The most that the second correction may be of the first, and a later one of the last, if the root
/// is to be the one that belongs to the guess. Beyond a fold Newton's method gains a half at best.
const CONTRACTIONS: [f64; 2] = [0.35, 0.5];
/// The relative size of a correction that has stopped shrinking for rounding.
const NOISE: f64 = 1e-9;
const MOST_STRIDES: usize = 16;
const SHORTEST_STRIDE: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub enum Root {
    /// The one in whose region of fast convergence the guess lies.
    Own,
    Any,
}

impl Form {
    /// Newton's correction at an evaluated point.
    #[inline]
    pub fn correction(&self, point: &Point, out: &mut [f64]) {
        out[..self.layout.slow].fill(0.0);
        self.layout.slaved().for_each(|row| out[row] = -point.rates[row]);
        self.solve(point, out);
    }

    /// Moves a point onto `g = 0`, to rounding, and evaluates it. Gives the first contraction, or
    /// fails with a block.
    #[inline]
    pub fn converge(&mut self, point: &mut Point, root: Root) -> Result<f64, usize> {
        let [mut step, mut weights] = core::mem::take(&mut self.room);
        let outcome = self.iterate(point, root, &mut step, &mut weights);
        self.room = [step, weights];
        outcome
    }

    #[inline]
    fn iterate(
        &mut self,
        point: &mut Point,
        root: Root,
        step: &mut [f64],
        weights: &mut [f64],
    ) -> Result<f64, usize> {
        let layout = self.layout;
        let open = || {
            let blocks = (0..layout.block_count).map(|index| (index, layout.block(index)));
            blocks.filter(|(_, block)| !block.is_closed)
        };
        let (mut last, mut first, mut orientation) = (f64::INFINITY, 0.0, f64::NAN);
        for iteration in 0..if root == Root::Own { 14 } else { 80 } {
            self.complete(point);
            self.evaluate(point)?;
            self.correction(point, step);
            if let Some(bad) = first_not_finite(step) {
                return Err(self.block_of(bad));
            }
            // Iterates that swing across a corner are at no root, however close they are.
            let signs: f64 = point.signs.iter().sum();
            let is_steady = core::mem::replace(&mut orientation, signs) == signs;
            let (mut size, mut relative, mut is_noise) = (0.0_f64, 0.0_f64, is_steady);
            for (_, block) in open() {
                for at in block.coordinates {
                    let (change, value) = (step[at].abs(), point.v[at].abs());
                    if iteration == 0 {
                        weights[at] = 1.0 / (value + change + self.measures[at].typical);
                    }
                    size = size.max(change * weights[at]);
                    relative = relative.max(change / (value + self.measures[at].floor));
                    is_noise &= change <= NOISE * value + self.measures[at].floor;
                }
            }
            let contraction = size / core::mem::replace(&mut last, size);
            if iteration == 1 && !is_noise {
                first = contraction;
            }
            let is_slow = contraction > CONTRACTIONS[usize::from(iteration > 1)];
            if is_slow && is_noise {
                return Ok(first);
            } else if is_slow && root == Root::Own {
                break;
            }
            layout.slaved().for_each(|at| point.v[at] += step[at]);
            // What is left after this correction is about its size times the contraction squared.
            let is_last = is_steady && relative * contraction * contraction <= 1e-16;
            if relative <= 1e-14 || (relative <= 1e-8 && is_last) {
                for row in 0..layout.slow {
                    let change = self.row_times(point, row, step);
                    point.rates[row] += if change.is_finite() { change } else { 0.0 };
                }
                return Ok(first);
            }
        }
        // Blocks before the one at fault have converged, whatever it does.
        let lags = |at: usize| step[at].abs() * weights[at] >= 1e-3 * last;
        Err(open().find(|(_, block)| block.coordinates.clone().any(lags)).map_or(0, |own| own.0))
    }

    #[inline]
    pub fn block_of(&self, coordinate: usize) -> usize {
        let holds = |&index: &usize| coordinate < self.layout.block(index).coordinates.end;
        (0..self.layout.block_count).find(holds).unwrap_or(0)
    }

    /// Fails with a nonlinear block whose determinant has changed its sign, as across a fold.
    #[inline]
    pub fn same_sheet(&self, first: &Point, second: &Point) -> Result<(), usize> {
        let has_flipped = |&index: &usize| {
            first.signs[index] != second.signs[index] && !self.layout.block(index).is_linear
        };
        (0..self.layout.block_count).find(has_flipped).map_or(Ok(()), Err)
    }

    /// Continues the branch of `from` along the straight line to `(t, y)`, into `to`.
    #[inline]
    pub fn follow(
        &mut self,
        from: &Point,
        (t, y): (f64, &[f64]),
        [to, spare]: [&mut Point; 2],
    ) -> Result<(), usize> {
        let (mut reached, mut stride, mut fault) = (0.0, 1.0_f64, 0);
        for _ in 0..MOST_STRIDES {
            let (base, goal) = (if reached == 0.0 { from } else { &*spare }, reached + stride);
            let along =
                |start: f64, end: f64| if goal < 1.0 { start + goal * (end - start) } else { end };
            to.t = along(from.t, t);
            (0..y.len()).for_each(|at| to.v[at] = along(from.v[at], y[at]) - base.v[at]);
            self.tangent(base, to.t - base.t, &mut to.v);
            for at in self.layout.slaved() {
                to.v[at] = base.v[at] + if to.v[at].is_finite() { to.v[at] } else { 0.0 };
            }
            (0..y.len()).for_each(|at| to.v[at] = along(from.v[at], y[at]));
            let root = if self.layout.is_linear { Root::Any } else { Root::Own };
            match self.converge(to, root).and_then(|_| self.same_sheet(from, to)) {
                Ok(()) if goal >= 1.0 => return Ok(()),
                Ok(()) => {
                    core::mem::swap(to, spare);
                    (reached, stride) = (goal, (1.5 * stride).min(1.0 - goal + f64::EPSILON));
                }
                Err(block) if stride < 4.0 * SHORTEST_STRIDE => return Err(block),
                Err(block) => (fault, stride) = (block, 0.25 * stride),
            }
        }
        Err(fault)
    }
}
