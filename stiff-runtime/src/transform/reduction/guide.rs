//! What a reduced system does before and after each step of the driver.

use super::endings::Way;
use super::report::Trouble;
use super::system::{Bound, ReducedSystem};
use super::watch::Flaw;
use crate::base::{Error, ErrorKind, Step, Time};
use crate::model::State;
use crate::model::reduced::Reducible;
use crate::model::system::{Coordinates, Course, Dynamics, Events, Proposal, Run, Verdict};
use crate::scalar::Lanes;
use bytemuck::Zeroable;
use std::vec;

/// A variable is negative once it is this many absolute tolerances below zero.
const NEGATIVE: f64 = 100.0;
/// The slow tolerances are never tightened by more than this, nor below this.
const MOST_TIGHTENING: f64 = 1e-4;
const TIGHTEST: f64 = 1e-13;
/// A series that was set aside is taken up again at this share of its limits.
const RECOVERED: f64 = 0.25;
/// Until steps show the time scale of a run, it is at most so many times that of its constraints.
const LONGEST_GUESS: f64 = 1e3;

#[inline]
pub fn steer<E: Reducible<F>, const F: bool>(
    system: &mut ReducedSystem<E, F>,
    run: &mut Run<ReducedSystem<E, F>>,
    Proposal { time, size, longest_size: longest, stop }: Proposal,
) -> Result<Course, Error> {
    system.former = None;
    if system.watch.pace.scale == 0.0 {
        system.watch.pace.scale = size.min((stop - time.rounded).abs());
    }
    if let Some(branch) = system.branch.as_ref().filter(|_| !system.watch.pace.is_measured) {
        // A first step may be sized by the span alone, which says nothing of the model's own time.
        for row in branch.form.layout.slaved() {
            let (terms, rate) = branch.form.drive(&branch.anchor, row);
            if terms > 0.0 {
                system.watch.pace.scale = system.watch.pace.scale.min(LONGEST_GUESS * terms / rate);
            }
        }
    }
    let is_leaping = system.branch.as_ref().is_some_and(|branch| branch.leap.is_some());
    if !is_leaping && system.watch.time != Some(time) {
        system.observe(time, run.state);
        tighten(system, run, time.rounded);
    }
    let is_fixed = run.is_fixed;
    let stop = match system.watch.clearance(time, stop) {
        Ok(stop) => stop,
        Err(flaw) => return system.give_way(flaw, time.rounded, run.state),
    };
    let Some(branch) = system.branch.as_deref_mut() else { return Ok(Course::Step { stop }) };
    let (full, tolerances) = (&system.full, &system.tolerances);
    let is_barred = &|state: &[f64]| full.nonnegative().any(|own| state[own] < -tolerances[own][1]);
    let way = Way { time, stop, size, longest, is_fixed, is_barred };
    let (y, pace) = (&run.state[..ReducedSystem::<E, F>::SLOW], &mut system.watch.pace);
    let is_lost = core::mem::take(&mut system.is_lost);
    let course = if let Some(leap) = branch.leap.clone() {
        branch.after_leap(&leap, &way, y, pace)?
    } else if branch.is_coarse
        && branch.find(time.rounded, y)
        && branch.breakdown(RECOVERED).is_none()
    {
        branch.is_coarse = false;
        Course::Restart { has_shifted: true }
    } else if let Some(course) = branch.steer(&way, is_lost, pace)? {
        course
    } else {
        return Ok(Course::Step { stop });
    };
    system.watch.forget_place();
    Ok(course)
}

#[inline]
pub fn review<E: Reducible<F>, const F: bool>(
    system: &mut ReducedSystem<E, F>,
    run: &mut Run<ReducedSystem<E, F>>,
    step: &Step,
    mut interpolate: impl FnMut(f64, &mut [f64]),
) -> Verdict {
    let layout = ReducedSystem::<E, F>::LAYOUT;
    let has_bounds = ReducedSystem::<E, F>::HAS_NONNEGATIVE;
    system.is_lost = false;
    let verdict = if layout.is_steady && !has_bounds && system.branch.is_none() {
        system.watch.time = Some(step.end);
        Some(Verdict::Keep { longest_next: f64::INFINITY })
    } else {
        let (mut watch, mut y) = (system.watch.clone(), run.state.clone());
        if let Some(branch) = &mut system.branch {
            branch.begin_trail(&watch.samples[0]);
        }
        let mut reached = 0.0;
        let verdict = watch.review(layout, step, run.is_fixed, &mut |fraction, signals| {
            if fraction == 1.0 {
                y.clone_from(run.state);
            } else {
                interpolate(fraction, &mut y);
            }
            let t = if fraction == 1.0 { step.end.rounded } else { step.at(fraction) };
            let flaw = system.sample(t, &mut y, signals)?;
            // Samples that go back only locate a flaw.
            if let Some(branch) = system.branch.as_mut().filter(|_| fraction > reached) {
                reached = fraction;
                branch.extend_trail(signals).then_some(())?;
            }
            Some(flaw)
        });
        system.watch = watch;
        verdict
    };
    system.is_lost = verdict.is_none();
    if let Some(Verdict::Keep { .. }) = verdict {
        if let Some(branch) = &mut system.branch {
            branch.anchor_here(true);
        }
        tighten(system, run, step.end.rounded);
    }
    verdict.unwrap_or(Verdict::Redo { factor: 0.25 })
}

/// Lowers the tolerances of `y` as far as the manifold magnifies its errors in the other variables.
#[inline]
fn tighten<E: Reducible<F>, const F: bool>(
    system: &mut ReducedSystem<E, F>,
    run: &mut Run<ReducedSystem<E, F>>,
    t: f64,
) {
    // Unequal, so that no conservation law makes them cancel.
    const DIRECTION: [f64; 5] = [1.0, -0.8, 0.9, 0.65, -1.0];
    let slow = ReducedSystem::<E, F>::SLOW;
    let (mut state, mut moved) = (E::State::zeroed(), E::State::zeroed());
    let nudged = &mut run.state.clone();
    for unknown in 0..slow {
        let [relative, absolute] = system.tolerances[system.variable_of(unknown)];
        nudged[unknown] = DIRECTION[unknown % 5] * (absolute + relative * run.state[unknown].abs());
    }
    if let Some(branch) = &system.branch {
        let (mut x, point) = (vec![0.0; state.as_slice().len()], &branch.anchor);
        x[..slow].copy_from_slice(&nudged[..slow]);
        branch.form.tangent(point, 0.0, &mut x);
        x.iter_mut().zip(&point.v).for_each(|(x, v)| *x += v);
        branch.form.to_state(&point.v, state.as_mut_slice());
        branch.form.to_state(&x, moved.as_mut_slice());
    } else {
        (0..slow).for_each(|unknown| nudged[unknown] += run.state[unknown]);
        system.closed.state(&system.reduced.model, t, run.state, state.as_mut_slice());
        system.closed.state(&system.reduced.model, t, nudged, moved.as_mut_slice());
    }
    let mut gain = 1.0_f64;
    for (variable, &[relative, absolute]) in system.tolerances.iter().enumerate() {
        let value = state.as_slice()[variable];
        let size = value.abs().larger(system.earlier.as_slice()[variable].abs());
        gain = gain.max((moved.as_slice()[variable] - value).abs() / (absolute + relative * size));
    }
    system.earlier = state;
    let share = (1.0 / gain).max(MOST_TIGHTENING).max(TIGHTEST / run.tolerances.tightest).min(1.0);
    for unknown in 0..slow {
        let [relative, absolute] = system.tolerances[system.variable_of(unknown)];
        run.tolerances.relative[unknown] = share * relative;
        run.tolerances.absolute[unknown] = share * absolute;
    }
    run.tolerances.weigh(run.state, run.weights);
}

impl<E: Reducible<F>, const F: bool> ReducedSystem<E, F> {
    /// Takes the signals where the next step starts, after anything but a step has led there.
    fn observe(&mut self, time: Time, unknowns: &[f64]) {
        let (watch, t) = (&mut self.watch, time.rounded);
        watch.time = Some(time);
        let (signals, standards) = (&mut watch.samples[0], &mut watch.standards);
        let sign = |margin: f64, is_algebraic| if is_algebraic { margin.signum() } else { 1.0 };
        let Some(branch) = &mut self.branch else {
            return self.closed.margins(
                &self.reduced.model,
                t,
                unknowns,
                |block, margin, is_algebraic| {
                    (signals[block], standards[block]) = (margin, sign(margin, is_algebraic));
                },
            );
        };
        if branch.find(t, &unknowns[..Self::SLOW]) {
            branch.anchor_here(false);
            branch.signals(signals);
        }
        let (margins, noises) = standards.split_at_mut(Self::LAYOUT.block_count);
        for (block, standard) in margins.iter_mut().enumerate() {
            *standard = sign(signals[block], branch.form.is_algebraic(block));
        }
        for (noise, measure) in noises.iter_mut().zip(&branch.form.measures[Self::SLOW..]) {
            *noise = (1e-6 * measure.typical).max(100.0 * measure.floor);
        }
    }

    /// A [`super::watch::Sampler`] at a point.
    #[inline]
    fn sample(
        &mut self,
        t: f64,
        unknowns: &mut [f64],
        signals: &mut [f64],
    ) -> Option<Option<Flaw>> {
        self.nonnegative().for_each(|unknown| unknowns[unknown] = unknowns[unknown].larger(0.0));
        let mut flaw = None;
        if let Some(branch) = &mut self.branch {
            branch.find(t, &unknowns[..Self::SLOW]).then_some(())?;
            branch.signals(signals);
            flaw = if branch.is_coarse { None } else { branch.breakdown(1.0).map(Flaw::Series) };
        } else {
            self.closed
                .margins(&self.reduced.model, t, unknowns, |at, margin, _| signals[at] = margin);
        }
        if Self::HAS_NONNEGATIVE {
            let mut state = E::State::zeroed();
            self.state_of(t, unknowns, state.as_mut_slice());
            flaw = flaw.or(self.negative_variable(state.as_slice()).map(Flaw::Negative));
        }
        Some(flaw)
    }

    /// A variable that is declared `#[nonnegative]`, is not, and is no unknown that could be held.
    pub fn negative_variable(&self, state: &[f64]) -> Option<usize> {
        let is_bounded = |variable: usize| {
            (0..Self::SLOW)
                .any(|own| self.bounds[own] != Bound::Free && self.variable_of(own) == variable)
        };
        let is_low = |&own: &usize| state[own] < -NEGATIVE * self.tolerances[own][1];
        self.full.nonnegative().filter(is_low).find(|&variable| !is_bounded(variable))
    }

    #[cold]
    pub fn too_low(variable: usize) -> Error {
        Error::new(
            ErrorKind::Unsuitable,
            "{name} is declared #[nonnegative], but the slow manifold takes it below zero; solve the \
             full model, which holds it there",
        )
        .about(Self::name(variable))
    }

    /// The run has reached a flaw.
    #[cold]
    fn give_way(&mut self, flaw: Flaw, t: f64, unknowns: &[f64]) -> Result<Course, Error> {
        match (flaw, &mut self.branch) {
            (Flaw::Negative(variable), _) => Err(Self::too_low(variable)),
            (Flaw::Series(breakdown), Some(branch)) => {
                branch.give_way(breakdown)?;
                self.watch.forget_place();
                Ok(Course::Restart { has_shifted: true })
            }
            (flaw, _) => {
                let block = if let Flaw::Unstable(block) = flaw { block } else { 0 };
                let (mut form, mut state) = (self.reduced.form(self.full.side, &[])?, self.earlier);
                self.state_of(t, unknowns, state.as_mut_slice());
                let mut point = form.point(t, state.as_slice());
                form.evaluate(&mut point).ok();
                Err(form.report(Trouble::LosesStability, &point, block))
            }
        }
    }
}
