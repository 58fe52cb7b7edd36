//! The gradient of a loss, by the adjoint of the steps that were taken.
//!
//! The run forwards carries a mixture of all directions, so that its steps suit the derivatives. Their records are then
//! gone through backwards. Where they would take too much memory, copies of the run are kept instead, from which each
//! part is recorded again.

use super::follower::Tools;
use super::log::{Observer, Shape, Stretch, Way};
use super::step::{Nodal, START};
use super::tangents::Layout;
use super::trace::{Map, Traceable};
use super::tracker::{Run, Tracker};
use super::{Differentiable, Directions, Wrt, begin, explained};
use crate::base::{Error, ErrorKind};
use crate::driver::{Listener, Status};
use crate::method::radau::Radau;
use crate::model::system::{StateOf, Unknowns};
use crate::model::{State, len_of};
use crate::solve::Solver;
use crate::solve::samples::Sampler;
use crate::storage::Length;
use core::ops::Range;
use std::{vec, vec::Vec};

/// Up to this many directions cost less forwards than the way back does.
const MOST_FORWARDS: usize = 3;
/// A part of the run has up to so many steps, if their unknowns take no more than so many bytes.
const MOST_STEPS: usize = 4096;
const MOST_BYTES: usize = 1 << 25;
/// A run of more parts is first cut into this many longer ones.
const MOST_CHECKPOINTS: usize = 32;

/// A loss and its derivatives, from [`Solver::solve_gradient`].
#[derive(Clone, Debug, PartialEq)]
pub struct Gradient {
    loss: f64,
    derivatives: Vec<f64>,
}

impl Gradient {
    /// The sum of the terms.
    pub fn loss(&self) -> f64 {
        self.loss
    }

    /// The derivative of the loss for each [`Wrt`], in the order asked.
    pub fn as_slice(&self) -> &[f64] {
        &self.derivatives
    }
}

/// Takes one step, and ends the log if the run does. Gives how it ended.
fn step<Y: Traceable>(
    run: &mut Run<Y>,
    end: f64,
    listener: &mut impl Listener<Y, super::Follower<Y>>,
) -> Result<Option<Status>, Error> {
    let status = run.step(end, listener).map_err(|error| explained(run, error))?;
    if status == Status::Stepped {
        return Ok(None);
    }
    run.core
        .finish(&run.work, run.time.rounded)
        .map_err(|error| error.at(run.time.rounded))
        .map(|()| Some(status))
}

/// Copies of a run, each with the number of its calls of [`step`]. The last part is in the run's own log.
struct Checkpoints<Y: Traceable> {
    copies: Vec<(Run<Y>, usize)>,
    last_part: usize,
}

/// Runs until the end or for so many `calls`. A listener that is not the tracker sees the run only once.
fn record<Y: Traceable>(
    run: &mut Run<Y>,
    (end, calls): (f64, usize),
    listener: &mut impl Listener<Y, super::Follower<Y>>,
) -> Result<(Checkpoints<Y>, Status), Error> {
    let most = (MOST_BYTES / (size_of::<Nodal>() * Unknowns::<Y>::LEN)).clamp(2, MOST_STEPS);
    let (mut own, mut parts, mut stride) =
        (Checkpoints { copies: vec![(run.clone(), 0)], last_part: 0 }, 0_usize, 1);
    for call in 1..=calls {
        if let Some(status) = step(run, end, listener)? {
            return Ok((own, status));
        } else if run.core.log.len() >= most && call < calls {
            run.core.log.clear();
            (own.last_part, parts) = (call, parts + 1);
            if parts.is_multiple_of(stride) {
                own.copies.push((run.clone(), call));
            }
            if own.copies.len() > MOST_CHECKPOINTS {
                own.copies = own.copies.into_iter().step_by(2).collect();
                stride *= 2;
            }
        }
    }
    Ok((own, Status::Stepped))
}

/// The way back.
struct Adjoint<'a, Y: Traceable> {
    /// The derivative of the loss in each register.
    weights: Vec<f64>,
    /// The times that are still to come, the nearest last, with the slope of each one's term.
    terms: Vec<(f64, StateOf<Y>)>,
    observer: Observer<'a, Y>,
    end: f64,
    /// The weights of a step's increments.
    stages: Vec<Nodal>,
}

impl<Y: Traceable> Adjoint<'_, Y> {
    /// Goes back through a run that has just been recorded.
    fn retrace(
        &mut self,
        mut run: Run<Y>,
        Checkpoints { mut copies, mut last_part }: Checkpoints<Y>,
    ) -> Result<(), Error> {
        while let Some((stretch, way)) = run.core.log.pop() {
            self.pass(&mut run.core.tools.borrow_mut(), &stretch, &way)
                .map_err(|error| error.at(stretch.span[1]))?;
        }
        drop(run);
        while let Some((mut copy, first)) = copies.pop() {
            let calls = core::mem::replace(&mut last_part, first) - first;
            if calls > 0 {
                let mut idle = Sampler::new(&[], &(0.0..0.0))?;
                let (inner, _) =
                    record(&mut copy, (self.end, calls), &mut (&mut idle, &mut Tracker))?;
                self.retrace(copy, inner)?;
            }
        }
        Ok(())
    }

    /// The time of the next term, if the stretch has it, and its weights of the registers there.
    fn next_term(&mut self, stretch: &Stretch) -> Result<Option<(f64, Vec<f64>)>, Error> {
        let Some((t, slope)) = self.terms.pop_if(|term| stretch.covers(term.0)) else {
            return Ok(None);
        };
        let (mut weights, slope) = (vec![0.0; self.weights.len()], Y::values(&slope));
        match stretch.view(&mut self.observer, Map::State, t)? {
            Some(view) => view.add_transposed(slope, &mut weights),
            None => weights[Layout::of::<Y>().values(slope.len())].copy_from_slice(slope),
        }
        Ok(Some((t, weights)))
    }

    fn pass(
        &mut self,
        Tools { tracer, engine, .. }: &mut Tools,
        stretch: &Stretch,
        way: &Way,
    ) -> Result<(), Error> {
        let values = Layout::of::<Y>().values(Unknowns::<Y>::LEN);
        match (way, &stretch.shape) {
            (Way::Step { record, end, held }, Shape::Step { unknowns, .. }) => {
                held.iter().for_each(|&own| self.weights[values.start + own] = 0.0);
                self.stages.clear();
                self.stages.extend(
                    self.weights[values.clone()].iter().map(|weight| end.map(|own| own * weight)),
                );
                while let Some((t, weights)) = self.next_term(stretch)? {
                    let basis = stretch.weights_at(t);
                    for (stages, weight) in self.stages.iter_mut().zip(&weights[values.clone()]) {
                        stages
                            .iter_mut()
                            .zip(basis)
                            .for_each(|(stage, basis)| *stage += basis * weight);
                    }
                    self.weights.iter_mut().zip(weights).for_each(|(all, own)| *all += own);
                }
                self.stages.iter_mut().for_each(|own| own[START] = 0.0);
                if let Some(record) = record
                    .as_ref()
                    .filter(|_| self.stages.as_flattened().iter().any(|&own| own != 0.0))
                {
                    engine.evaluate(&tracer.graph, record, unknowns, true);
                    engine.factor(record);
                    engine.retreat(record, &self.stages, Layout::of::<Y>(), &mut self.weights);
                }
            }
            (Way::Instant(jump), _) => {
                let mut before = vec![0.0; self.weights.len()];
                jump.next.add_transposed(&self.weights, &mut before);
                while let Some((_, weights)) = self.next_term(stretch)? {
                    jump.seen.as_ref().unwrap_or(&jump.next).add_transposed(&weights, &mut before);
                }
                self.weights = before;
            }
            _ => {}
        }
        Ok(())
    }
}

/// Runs to the end, and gives the derivatives of the state at each of the `times`, which are in this `order`.
fn sample_forwards<Y: Traceable>(
    run: &mut Run<Y>,
    (end, times, order): (f64, &[f64], &[usize]),
    observer: &mut Observer<Y>,
    listener: &mut impl Listener<Y, super::Follower<Y>>,
) -> Result<(Vec<Vec<f64>>, Status), Error> {
    let (mut derivatives, mut next) = (vec![Vec::new(); times.len()], 0);
    loop {
        let status = step(run, end, listener)?;
        for (stretch, _) in run.core.log.drain(..) {
            // A time at the end of a stretch stays open, since an event there may yet change the state.
            next += order[next..]
                .iter()
                .take_while(|&&own| times[own] == stretch.span[0] && !stretch.covers(times[own]))
                .count();
            for &index in order[next..].iter().take_while(|&&own| stretch.covers(times[own])) {
                derivatives[index] = stretch.derivatives(observer, Map::State, times[index])?;
                next += usize::from(times[index] != stretch.span[1]);
            }
        }
        if let Some(status) = status {
            return Ok((derivatives, status));
        }
    }
}

/// The loss, and the slope of each term.
fn evaluate<S: State<Real = f64>>(
    states: &[Option<S>],
    mut term: impl FnMut(usize, &S, &mut S) -> f64,
) -> Result<(f64, Vec<S>), Error> {
    let (mut loss, mut slopes) = (0.0, vec![S::zeroed(); states.len()]);
    for (index, (state, slope)) in states.iter().flatten().zip(&mut slopes).enumerate() {
        let value = term(index, state, slope);
        if !slope.as_slice().iter().chain([&value]).all(|own| own.is_finite()) {
            let message = "term {} of the loss, counted from 0, or its slope is NaN or infinite; check its data and its formula";
            return Err(Error::new(ErrorKind::NotFinite, message).with([index as f64]));
        }
        loss += value;
    }
    Ok((loss, slopes))
}

impl<R: AsRef<[f64]>, A: AsRef<[f64]>> Solver<Radau, R, A> {
    /// A loss that is a sum over `times`, with its derivative for each of `wrt`. It costs a few solves, however many
    /// those are, and its memory does not grow with the steps.
    ///
    /// `term` is called once for each time, in the order given. It gets the index of the time and the state there,
    /// writes the derivative of its term in that state into a state of zeros, and returns the term.
    ///
    /// # Errors
    /// As [`Solver::solve_at`] and [`Solver::solve_sensitivities`], and if a term is not finite.
    pub fn solve_gradient<M: Differentiable>(
        &self,
        model: &M,
        start: M::State,
        span: Range<f64>,
        times: &[f64],
        wrt: &[Wrt],
        term: impl FnMut(usize, &M::State, &mut M::State) -> f64,
    ) -> Result<Gradient, Error> {
        let (mut sampler, variables) = (Sampler::new(times, &span)?, len_of::<M::State>());
        let order: Vec<usize> = sampler.waiting().iter().rev().copied().collect();
        let is_forwards = wrt.len() <= MOST_FORWARDS
            && wrt.len() * times.len() * size_of::<M::State>() <= MOST_BYTES;
        let directions = if is_forwards { Directions::Each } else { Directions::Mixed };
        let (mut run, seeds) =
            begin::<M::System>((model, &start), &span, (wrt, directions), self.options())?;
        run.begin_span(span.end)?;
        let moving = run.core.moving();
        let (mut observer, listener) =
            (Observer::new(model, &moving), &mut (&mut sampler, &mut Tracker));
        let (loss, derivatives) = if is_forwards {
            let (samples, status) =
                sample_forwards(&mut run, (span.end, times, &order), &mut observer, listener)?;
            sampler.check(&run, status)?;
            let ((loss, slopes), mut derivatives) =
                (evaluate(&sampler.states, term)?, vec![0.0; wrt.len()]);
            for (sample, slope) in samples.iter().zip(&slopes) {
                for (sum, own) in derivatives.iter_mut().zip(sample.chunks(variables)) {
                    *sum += own.iter().zip(slope.as_slice()).map(|(a, b)| a * b).sum::<f64>();
                }
            }
            (loss, derivatives)
        } else {
            let (checkpoints, status) = record(&mut run, (span.end, usize::MAX), listener)?;
            sampler.check(&run, status)?;
            let (loss, slopes) = evaluate(&sampler.states, term)?;
            let (weights, terms) = (
                vec![0.0; Layout::of::<M::System>().len],
                order.iter().map(|&own| (times[own], slopes[own])).collect(),
            );
            let mut adjoint =
                Adjoint { weights, terms, observer, end: span.end, stages: Vec::new() };
            adjoint.retrace(run, checkpoints)?;
            let along = |registers: &[(usize, f64)]| {
                registers.iter().map(|&(own, value)| value * adjoint.weights[own]).sum()
            };
            (loss, seeds.iter().map(|seed| along(&seed.registers)).collect())
        };
        match derivatives.iter().position(|own: &f64| !own.is_finite()) {
            Some(index) => Err(Error::new(
                ErrorKind::NotFinite,
                "entry {} of the gradient, counted from 0, overflows; scale the loss",
            )
            .with([index as f64])),
            None => Ok(Gradient { loss, derivatives }),
        }
    }
}
