//! The last stretch to a fold, in a parameter that stays regular.
//!
//! In time `z'` grows as `1 / det g_z`. Multiplying all rates, that of time too, by the determinant
//! gives the desingularised flow, which passes through the fold smoothly.

use super::form::{Form, Point};
use super::report::Trouble;
use crate::base::Path;
use crate::model::reduced::auxiliary::{Field, Setup};
use core::cell::RefCell;
use std::{vec, vec::Vec};

/// The method is explicit. Where stiff slow variables hold it back, the run tries again from nearer.
const MOST_STEPS: usize = 200;

/// Why a path ends, and in which block; `None` if its time is up.
pub type Ending = Option<(Trouble, usize)>;

/// Its unknowns are the coordinates and the time since the start.
struct Desingularised<'a> {
    form: &'a mut Form,
    start: &'a Point,
    point: Point,
    /// The time that may be covered, with its sign.
    horizon: f64,
    /// The nonlinear blocks, with the logarithms of their determinants at the start.
    blocks: Vec<(usize, f64)>,
}

impl Desingularised<'_> {
    #[inline]
    fn place(&mut self, x: &[f64]) {
        self.form.place(x, [self.start.t, self.horizon], &mut self.point);
    }

    /// Where a step from a point with these `margins` passes a fold and the next; they become those
    /// at its end.
    #[inline]
    fn dip(
        &mut self,
        margins: &mut Vec<f64>,
        x_at: &mut dyn FnMut(f64, &mut [f64]),
    ) -> Option<f64> {
        let (mut x, span) = (vec![0.0; self.point.v.len() + 1], [self.start.t, self.horizon]);
        x_at(1.0, &mut x);
        self.place(&x);
        self.form.evaluate(&mut self.point).ok();
        let before = core::mem::replace(margins, self.form.margins(&self.point));
        self.form.dip([&before, margins], &mut self.point, &mut |form, share, point| {
            x_at(share, &mut x);
            form.place(&x, span, point);
        })
    }

    #[inline]
    fn ratio(&self, (block, first): (usize, f64)) -> f64 {
        libm::exp(self.form.log_determinant(&self.point, block) - first)
    }

    /// `None` while the branch goes on.
    #[inline]
    fn ending(&mut self, x: &[f64]) -> Option<Ending> {
        self.place(x);
        let outcome = self.form.evaluate(&mut self.point);
        if let Err(block) = outcome.and_then(|()| self.form.same_sheet(self.start, &self.point)) {
            return Some(Some((Trouble::Fold, block)));
        } else if x[x.len() - 1] > self.horizon.abs() {
            return Some(None);
        }
        // At a fold an eigenvalue changes sign with the determinant; rounding decides which is first.
        let block = self.form.unstable_block(&self.point)?;
        let folds = self.blocks.iter().any(|&own| own.0 == block && self.ratio(own) < 1e-6);
        Some(Some((if folds { Trouble::Fold } else { Trouble::LosesStability }, block)))
    }
}

impl Field for Desingularised<'_> {
    #[inline]
    fn rhs(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        self.place(x);
        if self.form.evaluate(&mut self.point).is_err() {
            return out.fill(f64::NAN);
        }
        // A smooth minimum of the determinants, since any block may be the first to fold.
        let squares: f64 = self.blocks.iter().map(|&own| self.ratio(own).powi(-2)).sum();
        let is_before = self.form.same_sheet(self.start, &self.point).is_ok();
        let pace = (self.blocks.len() as f64 / squares).sqrt() * if is_before { 1.0 } else { -1.0 };
        let (rates, clock) = out.split_at_mut(x.len() - 1);
        self.form.velocity(&self.point, rates);
        rates.iter_mut().for_each(|rate| *rate *= pace * self.horizon.signum());
        clock[0] = pace;
    }
}

impl Form {
    /// The point for the unknowns of an approach that began at `t`.
    #[inline]
    fn place(&mut self, x: &[f64], [t, horizon]: [f64; 2], point: &mut Point) {
        let (elapsed, size) = (x[x.len() - 1].clamp(0.0, horizon.abs()), x.len() - 1);
        point.t = t + elapsed.copysign(horizon);
        point.v.copy_from_slice(&x[..size]);
        self.complete(point);
    }

    /// Follows the branch from `start` until it ends or `horizon` has passed. `distance` is the time
    /// in which a fold is expected. `None` if that takes too many steps.
    #[inline]
    pub fn approach(
        &mut self,
        start: &Point,
        distance: f64,
        horizon: f64,
    ) -> Option<(Path, Ending)> {
        let (launch, size) = (self.launches?[1], self.layout.size);
        let rtol = self.measures.iter().fold(1e-6, |least: f64, own| least.min(own.relative));
        let atol = self.measures.iter().map(|own| (rtol * own.typical).max(1e-3 * own.floor));
        let atol: Vec<f64> = atol.chain([rtol * distance]).collect();
        let blocks =
            (0..self.layout.block_count).filter(|&block| !self.layout.block(block).is_linear);
        let blocks = blocks.map(|block| (block, self.log_determinant(start, block))).collect();
        let mut x = vec![0.0; size + 1];
        x[..size].copy_from_slice(&start.v);
        let mut margins = self.margins(start);
        let flow = RefCell::new(Desingularised {
            form: self,
            start,
            point: start.clone(),
            horizon,
            blocks,
        });
        let setup = Setup { t: 0.0, start: &x, rtol, atol: &atol, longest_step: 0.7 * distance };
        let mut run = launch(&flow, &setup).ok()?;

        let (mut path, mut from) = (Path::new(size, start.t), 0.0);
        for _ in 0..MOST_STEPS {
            let mut to = run.step(f64::INFINITY).ok()?;
            let x_at = &mut |share: f64, x: &mut [f64]| run.state_at(from + share * (to - from), x);
            let dip = flow.borrow_mut().dip(&mut margins, x_at);
            to = dip.map_or(to, |share| from + share * (to - from));
            run.state_at(to, &mut x);
            let mut ending = flow.borrow_mut().ending(&x);
            if ending.is_some() {
                let mut beyond = core::mem::replace(&mut to, from);
                for _ in 0..48 {
                    let middle = 0.5 * (to + beyond);
                    run.state_at(middle, &mut x);
                    match flow.borrow_mut().ending(&x) {
                        None => to = middle,
                        earlier => (beyond, ending) = (middle, earlier),
                    }
                }
            }
            path.push(&mut |fraction, state| {
                run.state_at(from + fraction * (to - from), &mut x);
                let mut flow = flow.borrow_mut();
                flow.place(&x);
                flow.form.to_state(&flow.point.v, state);
                x[size]
            });
            if dip.is_some() && ending.is_none() {
                return None;
            } else if let Some(ending) = ending {
                return (path.duration() > 0.0).then_some((path, ending));
            }
            from = to;
        }
        None
    }
}
