//! The stored form of a solution. It is apart from the form in memory, which is free to change.

use super::AnyState;
use crate::base::{Path, Stats, Step, Time};
use crate::model::{Model, State, len_of};
use crate::solve::Solution;
use crate::solve::solution::{Event, Piece};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{format, string::String, vec::Vec};

/// A change of the types below takes a new number, and a way to read each older one.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<M, S> {
    format: Format,
    times: Vec<f64>,
    states: Vec<S>,
    steps: Vec<StoredStep<S>>,
    /// The steps of a reduced model that approach a fold, by the index in `times` of their start.
    leaps: Vec<(usize, Path)>,
    events: Vec<StoredEvent<S>>,
    /// The model from each index of `times` on.
    models: Vec<(usize, M)>,
    /// By name, so that counters can be added.
    stats: Vec<(String, usize)>,
}

/// Read first, so that a newer format is reported as such.
///
/// It is written and read as a newtype, which RON, for one, tells from a bare number.
#[derive(Serialize, Deserialize)]
struct Format(#[serde(deserialize_with = "known_format")] u32);

fn known_format<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match u32::deserialize(input)? {
        FORMAT => Ok(FORMAT),
        format => Err(de::Error::custom(format!(
            "the solution has format {format}, and this release of stiff reads format {FORMAT}"
        ))),
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Step")]
struct StoredStep<S> {
    /// The index in `times` of its start.
    point: usize,
    /// What rounding took off the time of its start.
    start_rest: f64,
    size: f64,
    /// The states at these fractions of the step, and then at its end.
    nodes: Vec<f64>,
    values: Vec<S>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Event")]
struct StoredEvent<S> {
    name: String,
    time: f64,
    before: S,
    after: S,
}

fn counters(stats: &mut Stats) -> [(&'static str, &mut usize); 8] {
    [
        ("accepted_steps", &mut stats.accepted_steps),
        ("rejected_steps", &mut stats.rejected_steps),
        ("rhs_evaluations", &mut stats.rhs_evaluations),
        ("jacobian_evaluations", &mut stats.jacobian_evaluations),
        ("factorisations", &mut stats.factorisations),
        ("pivoted_factorisations", &mut stats.pivoted_factorisations),
        ("linear_solves", &mut stats.linear_solves),
        ("events", &mut stats.events),
    ]
}

fn wrapped<S: State>(states: &[S]) -> Vec<AnyState<S>> {
    states.iter().copied().map(AnyState).collect()
}

impl<M: Model + Serialize> Serialize for Solution<M> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let step = |piece: &Piece| StoredStep {
            point: piece.point,
            start_rest: piece.step.start.rest,
            size: piece.step.size,
            nodes: self.nodes[piece.first_node..][..piece.interior].to_vec(),
            values: wrapped(&self.inner[piece.first_value..][..=piece.interior]),
        };
        let event = |event: &Event<M::State>| StoredEvent {
            name: event.name().into(),
            time: event.time,
            before: AnyState(event.before),
            after: AnyState(event.after),
        };
        Stored {
            format: Format(FORMAT),
            times: self.times.clone(),
            states: wrapped(&self.states),
            steps: self.pieces.iter().map(step).collect(),
            leaps: self.paths.clone(),
            events: self.events.iter().map(event).collect(),
            models: self.models.clone(),
            stats: counters(&mut self.stats()).map(|(name, count)| (name.into(), *count)).into(),
        }
        .serialize(out)
    }
}

impl<M, S: State> Stored<M, AnyState<S>> {
    /// What is wrong with it, if evaluating it could fail or mislead.
    fn flaw(&self) -> Option<&'static str> {
        let times = &self.times;
        let is_sound = |step: &StoredStep<_>| {
            let nodes = || [0.0].iter().chain(&step.nodes).chain(&[1.0]);
            step.point < times.len() - 1
                && step.values.len() == step.nodes.len() + 1
                && nodes().is_sorted_by(|a, b| a < b)
                && step.size * (times[step.point + 1] - times[step.point]).signum() != 0.0
                && (step.size + step.start_rest).is_finite()
        };
        let has_step = |point: usize| {
            self.steps.binary_search_by_key(&point, |step| step.point).is_ok()
                || self.leaps.binary_search_by_key(&point, |leap| leap.0).is_ok()
        };
        if times.is_empty() || times.len() != self.states.len() {
            Some("it needs one state for each time, and at least one")
        } else if !(times.is_sorted() || times.iter().rev().is_sorted()) {
            Some("its times are not in order")
        } else if !(self.steps.iter().all(is_sound)
            && self.steps.is_sorted_by(|a, b| a.point < b.point)
            && self.leaps.iter().all(|leap| leap.1.is_sound(len_of::<S>())))
            || (1..times.len())
                .any(|point| times[point] != times[point - 1] && !has_step(point - 1))
        {
            Some("its steps do not fit its times")
        } else if self.models.first().is_none_or(|first| first.0 != 0)
            || !self.models.is_sorted_by_key(|model| model.0)
        {
            Some("its models do not fit its times")
        } else {
            None
        }
    }
}

impl<'de, M: Model + Deserialize<'de>> Deserialize<'de> for Solution<M> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let stored = Stored::<M, AnyState<M::State>>::deserialize(input)?;
        if let Some(flaw) = stored.flaw() {
            return Err(de::Error::custom(format!("the stored solution is damaged: {flaw}")));
        }
        let (mut pieces, mut nodes, mut inner) = (Vec::new(), Vec::new(), Vec::new());
        for step in stored.steps {
            let start = Time { rounded: stored.times[step.point], rest: step.start_rest };
            pieces.push(Piece {
                step: Step { start, end: start.plus(step.size), size: step.size },
                point: step.point,
                first_node: nodes.len(),
                interior: step.nodes.len(),
                first_value: inner.len(),
            });
            nodes.extend(step.nodes);
            inner.extend(step.values.iter().map(|value| value.0));
        }
        let event = |event: StoredEvent<AnyState<M::State>>| Event {
            name: event.name.into(),
            time: event.time,
            before: event.before.0,
            after: event.after.0,
        };
        let mut stats = Stats::default();
        for (name, count) in counters(&mut stats) {
            *count =
                stored.stats.iter().find(|stored| stored.0 == name).map_or(0, |stored| stored.1);
        }
        let events = stored.events.into_iter().map(event).collect();
        Ok(Self {
            times: stored.times,
            states: stored.states.iter().map(|state| state.0).collect(),
            pieces,
            nodes,
            inner,
            paths: stored.leaps,
            events,
            models: stored.models,
            stats,
        })
    }
}
