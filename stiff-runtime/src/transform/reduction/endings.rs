//! What a run does where its branch ends.

use super::guide::{Departure, Flaw};
use super::manifold::{Manifold, Open, Point, mapped, store, widened};
use super::report::Trouble;
use super::scan::COINCIDENT;
use super::signals::Signals;
use super::system::ReducedSystem;
use crate::base::{Error, ErrorKind};
use crate::linear::uneven;
use crate::model::compiled::Compiled;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::{Level, Limit, Loss};
use crate::model::system::{Coordinates, Course, Run, Watching};
use crate::scalar::Real;

/// So many jumps in a row with no step worth the name between them are chattering.
const MOST_CROWDED_JUMPS: usize = 200;
/// A jump sets off as the branch has moved over this last part of the explicit step.
const LAST_MOTION: f64 = 0.1;
/// After a switch, a point within this many tolerances of a root is still on its branch.
const STILL_ON_BRANCH: f64 = 10.0;
/// A signal below this fraction of its peak explains why the method is stuck.
const VANISHED: f64 = 1e-5;
/// A singularity is linearised this far before it, in parts of the last explicit step, by differences of this
/// relative size.
const BESIDE: f64 = 1e-3;
const DIFFERENCE: f64 = 1e-6;
/// Eigenvalues whose ratio is this near -1 belong to branches that cross; this near 0, to a canard point.
const OPPOSITE: f64 = 0.02;
const DEGENERATE: f64 = 1e-4;

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    /// The run has reached a flaw.
    #[inline(never)]
    pub fn meet(&mut self, flaw: Flaw, run: &mut Run<Self>) -> Result<Course, Error> {
        let (t, u): (_, Point<L>) = (run.time.rounded, widened(run.state));
        let signal = match flaw {
            Flaw::Negative(variable) => {
                return Err(self.report(Trouble::Negative, variable, t, &u));
            }
            Flaw::Series(breakdown) => {
                self.give_way(breakdown, t, run.state)?;
                self.guide.barrier = None;
                return Ok(Course::Restart);
            }
            Flaw::Singular => return self.meet_singularity(run),
            Flaw::Signal(signal) => signal,
        };
        let mut motion = Open::<L>::filled(0.0);
        if self.manifold.is_delayed(signal) {
            let open = L::LAYOUT.unknowns_of(signal).sum::<usize>() - Manifold::<L>::FIRST;
            motion[open] = self.manifold.sides[signal] * self.manifold.typical[open] * BESIDE;
        } else if const { L::LAYOUT.can_fold } && L::LAYOUT.signal(signal).loss == Loss::Fold {
            motion = self.last_motion(t, &u, signal);
        } else {
            return Err(self.report_signal(
                Trouble::of(L::LAYOUT.signal(signal).loss, self.reduced.jumps),
                signal,
                t,
                &u,
            ));
        }
        let delayed = self.manifold.is_delayed(signal).then_some(signal);
        self.guide.departure = Some(Departure { motion: motion.clone(), delayed });
        self.jump(run, signal, &motion)
    }

    /// How a block and those that fold with it have last moved.
    fn last_motion(&mut self, t: f64, u: &Point<L>, signal: usize) -> Open<L> {
        let (guide, mut signals) = (&mut self.guide, Signals::<L>::filled(0.0));
        // Without an explicit step, the corner of a switch has left its last point with the scanner.
        if guide.was_explicit {
            guide.explicit.at((1.0 - LAST_MOTION) * guide.explicit.reach, &mut guide.scanner.point);
        }
        self.manifold.determinants(t, u, &mut signals);
        let folds = |&own: &usize| {
            own == signal
                || self.manifold.can_fold(own) && signals[own] <= COINCIDENT * guide.signals[own]
        };
        let mut motion = Open::<L>::filled(0.0);
        for unknown in (0..signals.len()).filter(folds).flat_map(|own| L::LAYOUT.unknowns_of(own)) {
            let (open, way) =
                (unknown - Manifold::<L>::FIRST, u[unknown] - guide.scanner.point[unknown]);
            motion[open] =
                if way == 0.0 { f64::EPSILON * self.manifold.typical[open] } else { way };
        }
        motion
    }

    fn jump(
        &mut self,
        run: &mut Run<Self>,
        signal: usize,
        motion: &Open<L>,
    ) -> Result<Course, Error> {
        let (t, mut u): (_, Point<L>) = (run.time.rounded, widened(run.state));
        self.guide.jumps += 1;
        let refusal = if run.direction < 0.0 {
            Trouble::FoldBackwards
        } else if !self.reduced.jumps {
            Trouble::Fold
        } else if self.guide.jumps > MOST_CROWDED_JUMPS {
            Trouble::Chatters
        } else if const { Manifold::<L>::OPEN > 0 } {
            // The fast flow may pass any switch.
            let references = self.manifold.limit.prepared.references.clone();
            self.references().fill(Real::of(f64::NAN));
            let (barrier, sides) = (self.guide.barrier, self.manifold.sides.clone());
            let outcome = self.depart(t, &mut u, motion);
            self.manifold.limit.prepared.references = references;
            outcome
                .inspect_err(|_| (self.guide.barrier, self.manifold.sides) = (barrier, sides))?;
            store(&u, run.state);
            return self.choose_order(t, run.state).map(|()| Course::Jump);
        } else {
            Trouble::Fold
        };
        Err(self.report_signal(refusal, signal, t, &u))
    }

    /// The sum and the product of the two eigenvalues of the desingularised flow at the end of the explicit step.
    /// Its Jacobian has rank two there, so three products with it tell them.
    fn invariants(&mut self, run: &Run<Self>) -> [f64; 2] {
        let (explicit, mut centre) = (&self.guide.explicit, Point::<L>::filled(0.0));
        let t = explicit.time.rounded + explicit.at(1.0 - BESIDE, &mut centre);
        let sizes: Point<L> = mapped(run.weights, |weight| weight.get() / run.rtol);
        let (unit, span) = (
            self.guide.signals[self.guide.leader],
            self.guide.longest_step.max(explicit.duration.abs()),
        );
        let mut vector = (Point::<L>::filled(0.0), 0.7);
        vector.0.iter_mut().enumerate().for_each(|(i, x)| *x = uneven(i));
        // Vectors are in the sizes of the unknowns, and have time as their last entry.
        let [first, second, third] = [(); 3].map(|()| {
            let length = vector.0.iter().fold(f64::abs(vector.1), |all, x| all.max(x.abs()));
            let [above, below] = [DIFFERENCE / length, -DIFFERENCE / length].map(|way| {
                let (mut point, mut rates) = (centre.clone(), centre.clone());
                (0..point.len()).for_each(|i| point[i] += way * vector.0[i] * sizes[i]);
                let pace = self.desingularised(t + way * vector.1 * span, &point, unit, &mut rates);
                (rates, pace)
            });
            let factor = 0.5 * length / DIFFERENCE;
            (0..centre.len())
                .for_each(|i| vector.0[i] = factor * (above.0[i] - below.0[i]) / sizes[i]);
            vector.1 = factor * (above.1 - below.1) / span;
            vector.clone()
        });
        let dot = |a: &(Point<L>, f64), b: &(Point<L>, f64)| {
            a.1 * b.1 + a.0.iter().zip(&*b.0).map(|(a, b)| a * b).sum::<f64>()
        };
        // `third = sum * second - product * first`, by least squares.
        let [aa, ab, bb, ac, bc] = [
            dot(&first, &first),
            dot(&first, &second),
            dot(&second, &second),
            dot(&first, &third),
            dot(&second, &third),
        ];
        let gram = aa * bb - ab * ab;
        if gram <= 1e-14 * aa * bb {
            [ab / aa, 0.0]
        } else {
            [(aa * bc - ab * ac) / gram, (ab * bc - bb * ac) / gram]
        }
    }

    /// Names the point at which a branch has ended at a finite speed, and goes on if the limit says how.
    #[cold]
    fn meet_singularity(&mut self, run: &mut Run<Self>) -> Result<Course, Error> {
        let (t, mut u, signal): (_, Point<L>, _) =
            (run.time.rounded, widened(run.state), self.guide.leader);
        let [sum, product] = self.invariants(run);
        let gap = libm::sqrt(sum * sum - 4.0 * product);
        let strong = 0.5 * (sum + gap.copysign(sum));
        let ratio = if gap.is_nan() {
            (sum / libm::sqrt(4.0 * product - sum * sum)).abs()
        } else {
            product / (strong * strong)
        };
        let (variable, is_fast) =
            (L::LAYOUT.signal(signal).variable, L::LAYOUT.signal(signal).loss == Loss::Fold);
        let may_jump = self.reduced.jumps && is_fast && run.direction > 0.0;
        let trouble = if gap.is_nan() {
            Trouble::FoldedFocus
        } else if (ratio + 1.0).abs() < OPPOSITE || ratio.is_nan() {
            let motion = self.last_motion(t, &u, signal);
            let is_met = |own: &Level| {
                let (distance, way) = (
                    u[own.unknown] - self.constant(own.value),
                    motion[own.unknown - Manifold::<L>::FIRST],
                );
                own.signal == signal && distance.abs() < way.abs()
            };
            let Some(level) = L::LAYOUT.levels().find(is_met).filter(|_| may_jump) else {
                return Err(self.report(
                    if is_fast { Trouble::BranchPoint } else { Trouble::Singular },
                    variable,
                    t,
                    &u,
                ));
            };
            // The branch runs into an invariant one, which the solution cannot cross, and so follows.
            self.manifold.sides[signal] = -motion[level.unknown - Manifold::<L>::FIRST].signum();
            (u[level.unknown], u[level.depth]) =
                (self.constant(level.value), run.weights[level.depth].get());
            store(&u, run.state);
            self.guide.forget_place();
            return Ok(Course::Restart);
        } else if ratio.abs() < DEGENERATE {
            Trouble::CanardPoint
        } else if ratio < 0.0 {
            Trouble::FoldedSaddle
        } else if may_jump {
            let motion = self.last_motion(t, &u, signal);
            self.guide.departure = None;
            return self.jump(run, signal, &motion);
        } else if is_fast && run.direction > 0.0 {
            Trouble::FoldedNode
        } else {
            Trouble::FinalFoldedNode
        };
        let value = self.manifold.state(t, &u)[variable];
        Err(trouble
            .error(Compiled::<E>::name(variable), value)
            .with([value, libm::round(ratio * 1e4) / 1e4]))
    }

    /// The method is stuck with `error`. A fold may be too near for it, or a closed form have ended.
    #[cold]
    pub fn find_way_on(&mut self, run: Run<Self>, error: Error) -> Result<(), Error> {
        let (t, u): (_, Point<L>) = (run.time.rounded, widened(run.state));
        if self.is_safe() {
            return Err(error);
        }
        self.observe(&run);
        let guide = &mut self.guide;
        let fraction = |own: &usize| guide.signals[*own] / guide.peaks[*own];
        let weakest = (0..guide.signals.len())
            .min_by(|a, b| fraction(a).total_cmp(&fraction(b)))
            .unwrap_or(0);
        let (has_vanished, loss) = (fraction(&weakest) < VANISHED, L::LAYOUT.signal(weakest).loss);
        if L::LAYOUT.can_fold
            && (guide.distance.is_finite() || run.is_fixed)
            && guide.forced.replace(run.time) != Some(run.time)
            && error.kind() != ErrorKind::Chattering
            && (run.is_fixed || error.kind() != ErrorKind::NotFinite)
        {
            return Ok(());
        } else if has_vanished && !self.manifold.is_delayed(weakest) {
            return Err(self.report_signal(Trouble::of(loss, self.reduced.jumps), weakest, t, &u));
        }
        Err(error)
    }

    /// An open unknown that is further from a root than so many tolerances.
    fn stray(&mut self, run: &Run<Self>, tolerances: f64) -> Option<usize> {
        let u: Point<L> = widened(run.state);
        let step = self.manifold.correction(run.time.rounded, &u);
        let is_near = |(unknown, step): &(usize, &f64)| {
            step.abs() <= tolerances * run.weights[*unknown].get()
        };
        L::LAYOUT.open.clone().zip(&*step).find(|own| !is_near(own)).map(|own| own.0)
    }

    /// The flow may have come to rest on the switch itself, pushed back from the side that is now held.
    #[cold]
    pub fn check_held_branch(&mut self, run: &Run<Self>) -> Result<(), Error> {
        let Some(unknown) = self.stray(run, STILL_ON_BRANCH * STILL_ON_BRANCH) else {
            return Ok(());
        };
        self.guide.has_switched = true;
        Err(self.report(
            Trouble::Restless,
            self.variable_of(unknown),
            run.time.rounded,
            &widened(run.state),
        ))
    }

    /// The equations have switched. The branch may go on, end in a corner, or have moved away.
    #[inline(never)]
    pub fn find_branch_again(&mut self, run: Run<Self>) -> Result<(), Error> {
        let (t, mut u): (_, Point<L>) = (run.time.rounded, widened(run.state));
        self.guide.has_switched = true;
        if const { Manifold::<L>::OPEN > 0 } && self.stray(&run, STILL_ON_BRANCH).is_some() {
            self.land(t, &mut u)?;
            store(&u, run.state);
            return self.choose_order(t, run.state);
        }
        let mut signals = Signals::<L>::filled(0.0);
        let fault = self.manifold.check_branch(t, &u, &mut signals);
        self.guide.forget_place();
        if let Some((_, signal)) = fault {
            // It goes on into the corner in the direction from which it came.
            for unknown in L::LAYOUT.open.clone() {
                let way = u[unknown] - run.previous[unknown].get();
                self.guide.scanner.point[unknown] = u[unknown]
                    - STILL_ON_BRANCH * STILL_ON_BRANCH * run.weights[unknown].get() * way.signum();
            }
            (self.guide.barrier, self.guide.was_explicit) =
                (Some((run.time, Flaw::Signal(signal))), false);
        }
        Ok(())
    }
}
