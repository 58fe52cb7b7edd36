//! The fast flow `N z' = g` with `y` and `t` frozen, which decides the root that a point falls to.

use super::auxiliary::{Field, Run};
use super::manifold::{CONTRACTIONS, Manifold, Open, Point};
use super::report::Trouble;
use super::signals::Signals;
use crate::model::reduced::limit::Limit;
use crate::scalar::first_not_finite;
use core::cell::RefCell;

/// With a contraction below this, `g` is as good as linear as far as Newton's method goes.
const NEARLY_LINEAR: f64 = 0.05;
/// A loose step may be off by this fraction of the way so far. So many are tried.
const LOOSE_ERROR: f64 = 0.15;
const MOST_LOOSE_STEPS: usize = 60;
/// The accurate flow only picks the root; Newton's method gives the digits.
const TOLERANCE: f64 = 1e-6;
/// Enough for an oscillation that loses a thousandth of its amplitude in each radian.
const MOST_STEPS: usize = 30_000;
/// Newton's method takes over within the first fraction of the way. Within the second the flow has come
/// to rest, even where nothing attracts.
const NEAR: [f64; 2] = [1e-3, 1e-11];

/// Its unknowns are the way from the start, so that a slow escape from a repelling root is followed
/// to the relative tolerance and not damped away.
struct Flow<'a, L: Limit> {
    manifold: &'a mut Manifold<L>,
    t: f64,
    start: &'a Point<L>,
    is_frozen: bool,
}

impl<L: Limit> Flow<'_, L> {
    fn point(&self, x: &[f64]) -> Point<L> {
        let mut point = self.start.clone();
        point[Manifold::<L>::FIRST..].iter_mut().zip(x).for_each(|(z, way)| *z += way);
        point
    }
}

impl<L: Limit> Field for Flow<'_, L> {
    fn rhs(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.manifold.residual(self.t, &self.point(x)));
    }

    fn jacobian(&mut self, _: f64, x: &[f64], out: &mut [f64]) {
        self.manifold.linearise(self.t, &self.point(x));
        out.copy_from_slice(&self.manifold.slopes);
    }

    fn mass(&mut self, out: &mut [f64]) {
        out.iter_mut()
            .zip(&*self.manifold.mass)
            .for_each(|(out, &mass)| *out = if self.is_frozen { 0.0 } else { mass });
    }
}

impl<L: Limit> Manifold<L> {
    /// Moves `z` to the root at which the fast flow ends. Fails with an open unknown.
    pub fn fall(&mut self, t: f64, u: &mut Point<L>) -> Result<(), (Trouble, usize)> {
        if let Some(open) = first_not_finite(&self.residual(t, u)) {
            return Err((Trouble::NotFinite, open));
        } else if const { !L::LAYOUT.can_fold } {
            // A singular block shows in its signal.
            let step = self.correction(t, u);
            if first_not_finite(&step).is_none() {
                (0..Self::OPEN).for_each(|i| u[Self::FIRST + i] += step[i]);
                self.converge(t, u, CONTRACTIONS[0]);
            }
            return Ok(());
        }
        let is_easy = if const { L::LAYOUT.is_separate } {
            self.march(t, u)
        } else {
            self.fall_loosely(t, u)
        };
        if is_easy { Ok(()) } else { self.follow_flow(t, u, false) }
    }

    fn attracts(&mut self, t: f64, u: &[f64]) -> bool {
        self.check_branch(t, u, &mut Signals::<L>::filled(0.0)).is_none()
    }

    /// A few long steps of the linearly implicit Euler method. They could cross the border of a basin only
    /// near a point that repels, so they count only if every point on the way attracts.
    fn fall_loosely(&mut self, t: f64, u: &mut Point<L>) -> bool {
        if !self.attracts(t, u) {
            return false;
        }
        let (mut point, mut way, mut values) =
            (u.clone(), Open::<L>::filled(0.0), self.residual(t, u));
        let (mut signals, mut shift, mut is_near) = (Signals::<L>::filled(0.0), 0.0, true);
        for _ in 0..MOST_LOOSE_STEPS {
            let mut root = point.clone();
            if is_near && self.converge(t, &mut root, NEARLY_LINEAR) {
                // A product of two variables can look linear to Newton's method, which then passes a border.
                let attracts = [0.5, 1.0].into_iter().all(|portion| {
                    let mut between = root.clone();
                    (0..root.len())
                        .for_each(|i| between[i] += (1.0 - portion) * (point[i] - root[i]));
                    self.signals(t, &between, &mut signals);
                    signals.iter().all(|&signal| signal > 0.0)
                });
                if attracts {
                    u.clone_from(&root);
                }
                return attracts;
            }
            self.linearise(t, &point);
            if shift == 0.0 {
                let rates = (0..Self::OPEN)
                    .map(|i| (self.slopes[Self::diagonal(i)] / self.mass[Self::diagonal(i)]).abs());
                shift = rates.filter(|rate| rate.is_normal()).fold(0.0, f64::max);
            }
            self.factor(shift);
            let (step, mut next, mut further) = (self.solve(&values), point.clone(), way.clone());
            for i in 0..Self::OPEN {
                next[Self::FIRST + i] += step[i];
                further[i] += step[i].abs();
            }
            let (next_values, mut change) = (self.residual(t, &next), values.clone());
            (0..Self::OPEN).for_each(|i| change[i] = 0.5 * (next_values[i] - values[i]));
            let (error, length) = (self.solve(&change), self.norm(&further, u, &further));
            let error = self.norm(&error, u, &further) / (LOOSE_ERROR * length);
            is_near = error <= 1.0 && self.norm(&step, u, &further) < LOOSE_ERROR * length;
            if error <= 1.0 {
                (point, way, values) = (next, further, next_values);
                self.signals(t, &point, &mut signals);
                if !signals.iter().all(|&signal| signal > 0.0) {
                    break;
                }
            } else if error.is_nan() || shift == 0.0 {
                break;
            }
            shift *= (1.2 * libm::sqrt(error)).clamp(0.1, 4.0);
        }
        false
    }

    /// Integrates the flow; or, if it `is_frozen`, finds any root by the damped Newton method.
    #[cold]
    pub fn follow_flow(
        &mut self,
        t: f64,
        u: &mut Point<L>,
        is_frozen: bool,
    ) -> Result<(), (Trouble, usize)> {
        let (start, mut reach) = (u.clone(), Open::<L>::filled(0.0));
        let (typical, first) = (self.typical.clone(), Self::FIRST);
        let is_moving = !is_frozen && self.mass.iter().any(|&mass| mass != 0.0);
        let constraint =
            (0..Self::OPEN).find(|&i| self.mass[Self::diagonal(i)] == 0.0).unwrap_or(0);
        let flow = RefCell::new(Flow { manifold: self, t, start: &start, is_frozen });
        let atol = |i: usize| 1e-13 * start[first + i].abs() + 1e-9 * typical[i];
        let mut run = Run::<L::Fast>::start(&flow, &reach, TOLERANCE, &atol)
            .ok_or((Trouble::NoRoot, constraint))?;
        for _ in 0..MOST_STEPS {
            let mut own = flow.borrow_mut();
            let (mut point, manifold) = (own.point(run.state()), &mut own.manifold);
            reach
                .iter_mut()
                .zip(run.state())
                .for_each(|(reach, way)| *reach = way.abs().max(*reach));
            let step = manifold.correction(t, &point);
            let is_within = |fraction: f64| {
                (0..Self::OPEN).all(|i| step[i].abs() <= fraction * reach[i] + atol(i))
            };
            let rests = !is_moving
                || is_within(NEAR[1])
                || manifold.residual(t, &point).iter().all(|&g| g == 0.0);
            let is_near = rests || is_within(NEAR[0]) && manifold.attracts(t, &point);
            let has_converged = is_near && manifold.converge(t, &mut point, NEARLY_LINEAR);
            if has_converged || rests {
                u.clone_from(&point);
                return Ok(());
            }
            drop(own);
            if run.step(f64::INFINITY).is_err() {
                break;
            }
        }
        let pace = |i: &usize| reach[*i] / (start[first + *i].abs() + typical[*i]);
        Err((
            Trouble::Restless,
            (0..Self::OPEN).max_by(|a, b| pace(a).total_cmp(&pace(b))).unwrap_or(0),
        ))
    }
}
