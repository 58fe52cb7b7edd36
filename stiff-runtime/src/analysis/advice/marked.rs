//! A model as if some of its variables and reactions were marked, by making them much faster.

use crate::base::Error;
use crate::linear::{entries, row_of};
use crate::model::compiled::Compiled;
use crate::model::prepared::Widened;
use crate::model::system::{Dynamics, Events};
use crate::model::{Equations, State};
use crate::scalar::{Scalar, dual::Dual};
use crate::solve::Solution;
use crate::storage::Length;
use crate::transform::reduction::auxiliary::{Field, Run};
use core::cell::RefCell;
use std::{vec, vec::Vec};

/// What is marked becomes so many times faster, which leaves that fraction of its error out.
pub const SPEED: f64 = 1e4;
/// At this speed nothing else moves in a layer. It has settled once it changes by less than this fraction.
const FROZEN: f64 = 1e12;
const SETTLED: f64 = 1e-3;
/// The run is only to tell errors of about a percent.
const RTOL: f64 = 1e-6;
const MOST_STEPS: usize = 20_000;

/// Something that can be marked.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Variable(usize),
    Reaction(usize),
}

/// For each reaction, its forward and backward rate.
pub fn one_way_rates<E: Equations, S: Scalar>(model: &Compiled<E>, t: S, u: &[S]) -> Vec<S> {
    let (mut rates, mut scratch) =
        (vec![t.number(0.0); 2 * E::REACTIONS.len()], vec![t; E::Scratch::LEN]);
    E::one_way_rates(&Widened(&model.prepared, t), t, u, &mut rates, &mut scratch);
    rates
}

/// The slope of each net rate along a sparse direction.
pub fn net_slopes<E: Equations>(
    model: &Compiled<E>,
    t: f64,
    u: &[f64],
    direction: &[(usize, f64)],
) -> Vec<f64> {
    let mut u: Vec<_> = u.iter().map(|&x| Dual::new(x, 0.0)).collect();
    direction.iter().for_each(|&(variable, slope)| u[variable].slope = slope);
    one_way_rates(model, Dual::new(t, 0.0), &u)
        .chunks(2)
        .map(|own| own[0].slope - own[1].slope)
        .collect()
}

struct Marked<'a, E: Equations> {
    model: Compiled<E>,
    start: f64,
    marks: &'a [Mark],
    speed: f64,
}

impl<E: Equations> Marked<'_, E> {
    /// Shows `each` how much more the marked reactions make of each species at these net rates.
    fn speed_up(&self, net: impl Fn(usize) -> f64, mut each: impl FnMut(usize, f64)) {
        for mark in self.marks {
            if let Mark::Reaction(own) = *mark {
                E::REACTIONS[own].changes.iter().for_each(|&(species, amount)| {
                    each(species, (self.speed - 1.0) * amount * net(own))
                });
            }
        }
    }

    fn has_reactions(&self) -> bool {
        self.marks.iter().any(|mark| matches!(mark, Mark::Reaction(_)))
    }
}

impl<E: Equations<Real = f64>> Field for Marked<'_, E> {
    fn rhs(&mut self, t: f64, x: &[f64], out: &mut [f64]) {
        self.model.rhs(self.start + t, x, out);
        if self.has_reactions() {
            let rates = one_way_rates(&self.model, self.start + t, x);
            self.speed_up(
                |own| rates[2 * own] - rates[2 * own + 1],
                |species, gain| out[species] += gain,
            );
        }
    }

    fn jacobian(&mut self, t: f64, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.model.jacobian(self.start + t, x, out);
        let mut gains = vec![Vec::new(); if self.has_reactions() { x.len() } else { 0 }];
        for (column, gains) in gains.iter_mut().enumerate() {
            let slopes = net_slopes(&self.model, self.start + t, x, &[(column, 1.0)]);
            self.speed_up(
                |own| slopes[own],
                |species, gain| gains.extend((gain != 0.0).then_some((species, gain))),
            );
        }
        for (row, column, slot) in entries::<E::Pattern>().filter(|_| !gains.is_empty()) {
            out[slot] +=
                gains[column].iter().filter(|own| own.0 == row).map(|own| own.1).sum::<f64>();
        }
    }

    fn mass(&mut self, out: &mut [f64]) {
        self.model.mass(self.start, &[], out).ok();
        for mark in self.marks {
            if let Mark::Variable(own) = *mark {
                out[row_of::<E::Pattern>(own).pivot] /= self.speed;
            }
        }
    }
}

/// Whether the marks lead from the start of the `full` run to a steady state, as a reduced run needs. Radicals
/// that nothing removes at first do not.
pub fn settles<E: Equations<Real = f64>>(
    full: &Solution<E>,
    marks: &[Mark],
    sizes: &[f64],
) -> Result<bool, Error> {
    let start = full.times()[0];
    let model = Compiled::at(full.model_when(start)?, start);
    let field = RefCell::new(Marked { model, start, marks, speed: FROZEN });
    let atol = |variable: usize| 1e-3 * RTOL * sizes[variable];
    let run = Run::<E::Pattern>::start(&field, full.states()[0].as_slice(), RTOL, &atol);
    let (Some(mut run), mut steps) = (run, 0..MOST_STEPS) else { return Ok(false) };
    let [half, whole] = [0.5, 1.0].map(|fraction| {
        let end = fraction * (full.end_time() - start) / FROZEN;
        while run.time < end {
            steps.next().and(run.step(end).ok())?;
        }
        Some(run.state().to_vec())
    });
    let is_steady = |(a, b): (Vec<f64>, Vec<f64>)| {
        (0..a.len()).all(|i| (a[i] - b[i]).abs() <= SETTLED * sizes[i])
    };
    Ok(half.zip(whole).is_some_and(is_steady))
}

/// The marked model's states at the `samples` among the points of the `full` run, whose events it takes over.
/// `None` if it cannot be solved.
pub fn solve<E: Equations<Real = f64>>(
    full: &Solution<E>,
    marks: &[Mark],
    samples: &[usize],
    sizes: &[f64],
) -> Result<Option<Vec<Vec<f64>>>, Error> {
    let (times, states) = (full.times(), full.states());
    let (mut now, mut state, mut found) = (times[0], states[0].as_slice().to_vec(), Vec::new());
    let (mut next, mut steps) = (samples.iter().copied().peekable(), 0);
    while next.peek().is_some() {
        let mut model = Compiled::at(full.model_when(now)?, now);
        let end = model.begin_segment(now, full.end_time());
        let (start, field) = (now, RefCell::new(Marked { model, start: now, marks, speed: SPEED }));
        let atol = |variable: usize| 1e-3 * RTOL * sizes[variable];
        let Some(mut run) = Run::<E::Pattern>::start(&field, &state, RTOL, &atol) else {
            return Ok(None);
        };
        while let Some(&point) = next.peek() {
            now = times[point].min(end);
            while run.time < now - start {
                steps += 1;
                if steps > MOST_STEPS || run.step(now - start).is_err() {
                    return Ok(None);
                }
            }
            state.copy_from_slice(run.state());
            if now < times[point] {
                break;
            }
            let has_jumped = point > 0 && times[point - 1] == now;
            for (i, value) in state.iter_mut().enumerate().filter(|_| has_jumped) {
                *value += states[point].as_slice()[i] - states[point - 1].as_slice()[i];
            }
            found.push(state.clone());
            next.next();
            if has_jumped {
                break;
            }
        }
    }
    Ok(Some(found))
}
