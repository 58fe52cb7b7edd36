//! A branch of the slow manifold that a run follows by Newton's method.

use super::dip::Chord;
use super::endings::Leap;
use super::expansion::{Breakdown, Expansion};
use super::form::{Form, Point};
use super::newton::Root;
use super::report::Trouble;
use crate::base::{Error, ErrorKind};
use crate::scalar::first_not_finite;
use std::{vec, vec::Vec};

/// How often the fast flow is followed again with finer measures.
const MOST_FALLS: usize = 3;

#[derive(Clone)]
pub struct Branch {
    pub form: Form,
    pub jumps: bool,
    /// The order asked for, with the means to compute it, unless it is zero.
    series: Option<(usize, Expansion)>,
    /// Whether the series is set aside on the way to a fold.
    pub is_coarse: bool,
    /// The end and the start of the last step. Every point of a step is continued from its start,
    /// so it does not depend on what was evaluated before it.
    pub anchor: Point,
    behind: Point,
    /// The last point found, if `is_found`.
    found: Point,
    is_found: bool,
    spare: Point,
    /// The last sample of a step, and its margins.
    trail: (Point, Vec<f64>),
    pub leap: Option<Leap>,
}

impl Branch {
    /// The branch that the fast flow reaches from a state.
    #[inline]
    pub fn enter(
        mut form: Form,
        order: usize,
        jumps: bool,
        t: f64,
        state: &[f64],
    ) -> Result<Self, Error> {
        let start = form.point(t, state);
        form.refine_measures(&start);
        let mut point = Self::fall(&mut form, jumps, start.clone())?;
        // A distant start does not show how close together the roots lie.
        for _ in 0..MOST_FALLS {
            if !form.refine_measures(&point) {
                break;
            }
            point = Self::fall(&mut form, jumps, start.clone())?;
        }
        Self::at(form, order, jumps, point)
    }

    #[inline]
    fn fall(form: &mut Form, jumps: bool, mut point: Point) -> Result<Point, Error> {
        Expansion::nudge_off(form, &mut point);
        match form.relax(&mut point) {
            Err(error) if jumps && error.kind() == ErrorKind::Fold => {
                let margin = |&block: &usize| form.margin(&point, block).abs();
                let blocks =
                    (0..form.layout.block_count).filter(|&block| !form.is_algebraic(block));
                let block = blocks.min_by(|a, b| margin(a).total_cmp(&margin(b))).ok_or(error)?;
                point = form.land(&point, block, 1.0)?;
            }
            // A symmetry may lead the flow into a saddle.
            Err(error) if error.kind() == ErrorKind::NotAttracting => {
                if !Expansion::nudge_off(form, &mut point) {
                    return Err(error);
                }
                form.relax(&mut point)?;
            }
            outcome => outcome?,
        }
        Ok(point)
    }

    /// The branch through an interpolated state.
    #[inline]
    pub fn rejoin(
        mut form: Form,
        order: usize,
        jumps: bool,
        t: f64,
        state: &[f64],
    ) -> Result<Self, Error> {
        let mut point = form.point(t, state);
        form.refine_measures(&point);
        if let Err(block) = form.converge(&mut point, Root::Any) {
            return Err(form.report(Trouble::NoRoot, &form.point(t, state), block));
        }
        Self::at(form, order, jumps, point)
    }

    #[inline]
    fn at(mut form: Form, order: usize, jumps: bool, mut point: Point) -> Result<Self, Error> {
        // Newton's method leaves the slopes of its last iterate but one.
        form.evaluate(&mut point).ok();
        let mut branch = Self {
            series: (order > 0).then(|| (order, Expansion::new(&mut form))),
            behind: point.clone(),
            found: point.clone(),
            spare: point.clone(),
            trail: (point.clone(), vec![0.0; form.layout.block_count]),
            anchor: point,
            is_found: true,
            is_coarse: false,
            leap: None,
            form,
            jumps,
        };
        branch.choose_order()?;
        Ok(branch)
    }

    /// Goes on from a point of any branch.
    #[inline]
    pub fn restart_at(&mut self, point: Point) {
        (self.behind, self.found) = (point.clone(), point.clone());
        (self.anchor, self.is_found, self.leap) = (point, true, None);
    }

    /// Takes up the series at the point last found, or sets it aside.
    #[inline]
    pub fn choose_order(&mut self) -> Result<(), Error> {
        self.is_coarse = false;
        self.breakdown(1.0).map_or(Ok(()), |breakdown| self.give_way(breakdown))
    }

    /// Near a fold no order is better than the first, so a run that may jump goes on with that.
    #[inline]
    pub fn give_way(&mut self, breakdown: Breakdown) -> Result<(), Error> {
        if self.jumps && matches!(breakdown, Breakdown::NearsFold(_)) {
            self.is_coarse = true;
            return Ok(());
        }
        Err(breakdown.error(&self.form, &self.anchor, self.order()))
    }

    /// At the point last found; see [`Expansion::breakdown`].
    #[inline]
    pub fn breakdown(&mut self, share: f64) -> Option<Breakdown> {
        let (order, expansion) = self.series.as_mut()?;
        expansion.breakdown(&mut self.form, &self.found, *order, share)
    }

    /// The order in use.
    #[inline]
    pub fn order(&self) -> usize {
        self.series.as_ref().filter(|_| !self.is_coarse).map_or(0, |series| series.0)
    }

    /// Finds the point of the branch at `(t, y)`.
    #[inline]
    pub fn find(&mut self, t: f64, y: &[f64]) -> bool {
        let is_here = |point: &Point| point.t == t && point.v[..y.len()] == *y;
        if self.is_found && is_here(&self.found) {
            return true;
        }
        let is_past = t != self.anchor.t && (t - self.behind.t) * (self.anchor.t - t) >= 0.0;
        let from =
            if is_past && self.behind.t != self.anchor.t { &self.behind } else { &self.anchor };
        if is_here(from) {
            self.found.copy_from(from);
            self.is_found = true;
            return true;
        }
        self.is_found = first_not_finite(y).is_none()
            && self.form.follow(from, (t, y), [&mut self.found, &mut self.spare]).is_ok();
        self.is_found
    }

    /// Makes the point last found the start of the next step; `has_stepped` if it ends one.
    #[inline]
    pub fn anchor_here(&mut self, has_stepped: bool) {
        if has_stepped {
            core::mem::swap(&mut self.behind, &mut self.anchor);
        }
        self.anchor.copy_from(&self.found);
    }

    /// The margins at the point last found, and then each `z` that Newton's method gives.
    #[inline]
    pub fn signals(&self, out: &mut [f64]) {
        let layout = self.form.layout;
        let (margins, values) = out.split_at_mut(layout.block_count);
        for (index, margin) in margins.iter_mut().enumerate() {
            *margin = self.form.margin(&self.found, index);
            let block = layout.block(index);
            for at in block.coordinates.filter(|_| !block.is_linear) {
                values[at - layout.slow] = self.found.v[at];
            }
        }
    }

    /// Begins the samples of a step, at the anchor with its signals.
    #[inline]
    pub fn begin_trail(&mut self, signals: &[f64]) {
        self.trail.0.copy_from(&self.anchor);
        self.trail.1.copy_from_slice(&signals[..self.form.layout.block_count]);
    }

    /// Adds the point last found, with its signals. False if a margin changes sign and back on the
    /// chord from the sample before.
    #[inline]
    pub fn extend_trail(&mut self, signals: &[f64]) -> bool {
        let (last, margins) = &mut self.trail;
        if self.form.hops(Chord(last, &self.found), [margins, signals], &mut self.spare) {
            return false;
        }
        last.copy_from(&self.found);
        margins.copy_from_slice(&signals[..self.form.layout.block_count]);
        true
    }

    /// The state at the point last found.
    #[inline]
    pub fn found_state(&mut self, state: &mut [f64]) {
        let Some((order, expansion)) = self.series.as_mut().filter(|_| !self.is_coarse) else {
            return self.form.to_state(&self.found.v, state);
        };
        expansion.expand(&mut self.form, &self.found, *order);
        let value = |own: &_| Expansion::correction(own, *order) + own[(0, 0)];
        self.form.to_state(&expansion.v.iter().map(value).collect::<Vec<_>>(), state);
    }

    #[inline]
    pub fn state(&mut self, t: f64, y: &[f64], state: &mut [f64]) {
        if let Some(leap) = &self.leap {
            leap.path.at(t, state);
        } else if self.find(t, y) {
            self.found_state(state);
        } else {
            state.fill(f64::NAN);
        }
    }

    /// `y'`; false if the branch does not reach here.
    #[inline]
    pub fn rates(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> bool {
        if let Some(leap) = &self.leap {
            let mut state = vec![0.0; self.form.layout.size];
            leap.path.at(t, &mut state);
            self.spare.t = t;
            self.form.to_coordinates(&state, &mut self.spare.v);
            self.form.evaluate_rates(&mut self.spare);
            out.copy_from_slice(&self.spare.rates[..y.len()]);
            return true;
        } else if !self.find(t, y) {
            return false;
        }
        out.copy_from_slice(&self.found.rates[..y.len()]);
        self.add_correction(1.0, &mut out.iter_mut());
        true
    }

    /// Adds a multiple of what the series adds to `y'` at the point last found.
    #[inline]
    fn add_correction(&mut self, factor: f64, out: &mut dyn Iterator<Item = &mut f64>) {
        if let Some((order, expansion)) = self.series.as_mut().filter(|_| !self.is_coarse) {
            expansion.expand(&mut self.form, &self.found, *order);
            for (out, rate) in out.zip(&expansion.rates) {
                *out += factor * Expansion::correction(rate, *order);
            }
        }
    }

    /// The reduced Jacobian, row by row. The correction is small, so a difference gives its share to
    /// more digits than the sum can hold.
    #[inline]
    pub fn jacobian(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        let is_found = self.leap.is_none() && self.find(t, y);
        self.form.reduced_jacobian(if is_found { &self.found } else { &self.anchor }, out);
        if !is_found || self.order() == 0 {
            return;
        }
        let (mut here, mut nearby, size) = (vec![0.0; y.len()], y.to_vec(), y.len());
        self.add_correction(1.0, &mut here.iter_mut());
        for column in 0..size {
            nearby[column] += 1e-7 * (y[column].abs() + self.form.measures[column].typical);
            let factor = 1.0 / (nearby[column] - y[column]);
            if self.find(t, &nearby) {
                (0..size).for_each(|row| out[row * size + column] -= factor * here[row]);
                self.add_correction(factor, &mut out.iter_mut().skip(column).step_by(size));
            }
            nearby[column] = y[column];
        }
    }

    /// The derivative of `y'` in time, likewise; a difference stays within `step` of `t`.
    #[inline]
    pub fn time_derivative(&mut self, t: f64, step: f64, y: &[f64], out: &mut [f64]) {
        let is_found = self.leap.is_none() && self.find(t, y);
        let (point, mut x) =
            (if is_found { &self.found } else { &self.anchor }, vec![0.0; self.anchor.v.len()]);
        self.form.tangent(point, 1.0, &mut x);
        for (row, out) in out.iter_mut().enumerate() {
            *out = point.forcing[row] + self.form.row_times(point, row, &x);
        }
        let later = t + 1e-6 * step;
        if is_found && self.order() > 0 && later != t {
            let mut change = vec![0.0; y.len()];
            self.add_correction(-1.0, &mut change.iter_mut());
            if self.find(later, y) {
                self.add_correction(1.0, &mut change.iter_mut());
                out.iter_mut().zip(change).for_each(|(out, change)| *out += change / (later - t));
            }
        }
    }
}
