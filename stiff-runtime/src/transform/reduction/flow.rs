//! The fast flow `N z' = g` with `y` and `t` frozen, which decides the branch that a state falls to.

use super::form::{Form, Point};
use super::newton::Root;
use super::report::Trouble;
use crate::base::{Error, ErrorKind};
use crate::model::reduced::auxiliary::{Field, Setup};
use crate::scalar::first_not_finite;
use core::cell::RefCell;
use std::{vec, vec::Vec};

/// The flow only picks the branch; Newton's method gives the digits.
const TOLERANCE: f64 = 1e-6;
/// Enough for an oscillation that loses a thousandth of its amplitude in each radian.
const MOST_STEPS: usize = 30_000;
/// Newton's method takes over within this share of the way, if `g` is as good as linear there.
const NEAR: f64 = 1e-3;
const NEARLY_LINEAR: f64 = 0.05;
/// How often the look beyond a fold is made a hundred times longer.
const MOST_DEPARTURES: usize = 4;

/// Its unknowns are the way from the start, so that a slow escape from a repelling root is followed
/// to the relative tolerance and not damped away.
struct Flow<'a> {
    form: &'a mut Form,
    start: &'a Point,
    point: Point,
}

impl Flow<'_> {
    #[inline]
    fn place(&mut self, x: &[f64]) {
        for (at, way) in self.form.layout.slaved().zip(x) {
            self.point.v[at] = self.start.v[at] + way;
        }
    }
}

impl Field for Flow<'_> {
    #[inline]
    fn rhs(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        self.place(x);
        self.form.evaluate_rates(&mut self.point);
        out.copy_from_slice(&self.point.rates[self.form.layout.slow..]);
    }

    #[inline]
    fn jacobian(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        self.place(x);
        self.form.fast_jacobian(&mut self.point, out);
    }

    #[inline]
    fn mass(&mut self, out: &mut [f64]) {
        let (slow, size) = (self.form.layout.slow, self.form.layout.slaved().len());
        out.fill(0.0);
        for term in &self.form.fast_mass {
            out[(term.row - slow) * size + term.column - slow] = term.value;
        }
    }
}

impl Form {
    /// Moves `z` to the attracting root that the fast flow reaches from it.
    #[inline]
    pub fn relax(&mut self, point: &mut Point) -> Result<(), Error> {
        let Some([launch, _]) = self.launches else {
            let fault = self.converge(point, Root::Any).err();
            let fault = fault.map(|block| (Trouble::Singular, block));
            let fault = fault.or_else(|| Some((Trouble::Repels, self.unstable_block(point)?)));
            return fault
                .map_or(Ok(()), |(trouble, block)| Err(self.report(trouble, point, block)));
        };
        let slaved = self.layout.slaved();
        let mut reach = vec![0.0; slaved.len()];
        if let Some(root) = self.root_at_hand(point, &reach, Trouble::StartsAtFold)? {
            *point = root;
            return Ok(());
        } else if let Some(bad) = first_not_finite(&point.rates[slaved.clone()]) {
            return Err(self.report(Trouble::Singular, point, self.block_of(slaved.start + bad)));
        }
        // The escape from a repelling root must be resolved, however near it the flow starts.
        let share = if self.unstable_block(point).is_some() { 1e-4 } else { 1.0 };
        let noise = |at: usize| share * 1e-10 * point.v[at].abs() + self.measures[at].floor;
        let (atol, mut x): (Vec<f64>, _) = (slaved.clone().map(noise).collect(), reach.clone());
        let algebraic = (0..self.layout.block_count).find(|&block| self.is_algebraic(block));
        let is_moving = self.fast_mass.iter().any(|term| term.value != 0.0);
        let start = point.clone();
        let flow = RefCell::new(Flow { form: self, start: &start, point: start.clone() });
        let setup =
            Setup { t: 0.0, start: &x, rtol: TOLERANCE, atol: &atol, longest_step: f64::MAX };
        let Ok(mut run) = launch(&flow, &setup) else {
            return Err(flow.borrow().form.report(Trouble::NoRoot, point, algebraic.unwrap_or(0)));
        };
        let mut t = 0.0;
        for _ in 0..MOST_STEPS {
            run.state_at(t, &mut x);
            reach.iter_mut().zip(&x).for_each(|(reach, way)| *reach = way.abs().max(*reach));
            {
                let mut flow = flow.borrow_mut();
                flow.place(&x);
                point.v.copy_from_slice(&flow.point.v);
                if let Some(root) = flow.form.root_at_hand(point, &reach, Trouble::Singular)? {
                    *point = root;
                    return Ok(());
                } else if !is_moving {
                    return Err(flow.form.report(Trouble::NoRoot, point, 0));
                }
            }
            let Ok(next) = run.step(f64::INFINITY) else { break };
            t = next;
        }
        let form = &flow.borrow().form;
        let pace =
            |at: usize| reach[at - slaved.start] / (start.v[at].abs() + form.measures[at].typical);
        let liveliest = slaved.clone().max_by(|&a, &b| pace(a).total_cmp(&pace(b)));
        Err(form.report(Trouble::Restless, &start, form.block_of(liveliest.unwrap_or(0))))
    }

    /// The attracting root that a point is about to reach, after a way of `reach`. Fails if the
    /// point rests at any other; `singular` is the trouble if that has a singular `g_z`.
    #[inline]
    fn root_at_hand(
        &mut self,
        point: &mut Point,
        reach: &[f64],
        singular: Trouble,
    ) -> Result<Option<Point>, Error> {
        let mut outcome = self.evaluate(point);
        let mut step = vec![0.0; self.layout.size];
        self.correction(point, &mut step);
        let is_near = |(at, reach): (usize, &f64)| {
            step[at].abs() <= NEAR * point.v[at].abs().max(*reach) + self.measures[at].floor
        };
        let mut trouble = singular;
        if outcome.is_ok() && self.layout.slaved().zip(reach).all(is_near) {
            let mut root = point.clone();
            match self
                .converge(&mut root, Root::Own)
                .map(|first| (first, self.unstable_block(&root)))
            {
                Ok((first, None)) if first <= NEARLY_LINEAR && self.is_beside(point, &root) => {
                    return Ok(Some(root));
                }
                Ok((_, Some(block))) => (trouble, outcome) = (Trouble::Repels, Err(block)),
                other => outcome = other.map(|_| ()),
            }
        }
        let is_rounding = |row: usize| {
            let terms = self.row(point, row).map(|(column, slope)| (slope * point.v[column]).abs());
            point.rates[row].abs()
                <= 16.0 * f64::EPSILON * terms.filter(|x| x.is_finite()).sum::<f64>()
        };
        if self.layout.slaved().all(is_rounding) {
            return Err(self.report(trouble, point, outcome.err().unwrap_or(0)));
        }
        Ok(None)
    }

    /// Whether `g_z` is much the same at a root, which a lucky long step of Newton's method belies.
    #[inline]
    fn is_beside(&self, point: &Point, root: &Point) -> bool {
        (0..self.layout.block_count).all(|block| {
            let is_noise = |at: usize| {
                (root.v[at] - point.v[at]).abs()
                    <= 1e-9 * root.v[at].abs() + self.measures[at].floor
            };
            let own = self.layout.block(block);
            own.is_linear
                || (self.determinant_ratio(point, root, block) - 1.0).abs() <= 5.0 * NEARLY_LINEAR
                || own.coordinates.clone().all(is_noise)
        })
    }

    /// The size of the terms of a constraint, and the rate at which the slow motion changes it.
    #[inline]
    pub fn drive(&self, point: &Point, row: usize) -> (f64, f64) {
        let size = |at: usize| point.v[at].abs() + self.measures[at].typical;
        let terms = self.row(point, row).map(|(column, slope)| slope.abs() * size(column));
        let rate =
            point.forcing[row] + self.row_times(point, row, &point.rates[..self.layout.slow]);
        (terms.filter(|term| term.is_finite()).sum(), rate.abs())
    }

    /// The time in which the slow motion changes one of some constraints by its own size. `scale`
    /// is that of the run, which stands in for the forcing's.
    #[inline]
    pub fn response_time(&self, point: &Point, rows: core::ops::Range<usize>, scale: f64) -> f64 {
        let time = |row: usize| {
            let (size, rate) = self.drive(point, row);
            (size + scale * point.forcing[row].abs()) / rate
        };
        rows.map(time).fold(1e6 * scale, f64::min)
    }

    /// The point after a short `delay` of the slow motion alone, not yet evaluated.
    #[inline]
    pub fn ahead(&self, point: &Point, delay: f64) -> Point {
        let mut ahead = point.clone();
        ahead.t += delay;
        (0..self.layout.slow).for_each(|at| ahead.v[at] += delay * point.rates[at]);
        ahead
    }

    /// Where the fast flow lands from a fold of a block. At the fold itself it rests, so it starts a
    /// little beyond, and the branch that it finds is followed back.
    #[inline]
    pub fn land(&mut self, fold: &Point, block: usize, scale: f64) -> Result<Point, Error> {
        let (mut fold, own) = (fold.clone(), self.layout.block(block).coordinates);
        let is_regular = self.evaluate(&mut fold).is_ok();
        let response = self.response_time(&fold, own.clone(), scale);
        let mut delay = (1e-9 * response).max(16.0 * f64::EPSILON * fold.t.abs());
        if is_regular {
            // Both lie along the null vector, so their ratio is the time that the residual stands for.
            let (mut correction, mut velocity) = (fold.v.clone(), fold.v.clone());
            self.correction(&fold, &mut correction);
            self.velocity(&fold, &mut velocity);
            let length = |x: &[f64]| x[own.clone()].iter().map(|x| x.abs()).sum::<f64>();
            delay =
                delay.max((10.0 * length(&correction) / length(&velocity)).min(1e-3 * response));
        }
        let (mut landing, mut spare) = (fold.clone(), fold.clone());
        for _ in 0..MOST_DEPARTURES {
            let mut ahead = self.ahead(&fold, delay);
            delay *= 100.0;
            match self.relax(&mut ahead) {
                Err(error) if error.kind() == ErrorKind::Fold => continue,
                Err(error) if error.kind() == ErrorKind::NotAttracting => {
                    return Err(self.report(Trouble::RestlessAfterFold, &fold, block));
                }
                outcome => outcome?,
            }
            let place = (fold.t, &fold.v[..self.layout.slow]);
            // On the branch that folds, the determinant would collapse on the way back.
            if self.follow(&ahead, place, [&mut landing, &mut spare]).is_ok()
                && self.log_determinant(&landing, block) > self.log_determinant(&ahead, block) - 0.3
            {
                return Ok(landing);
            }
        }
        Err(self.report(Trouble::NoLanding, &fold, block))
    }
}
