//! How a reduced system is traced.

use super::maps::{Map, Sources, Terms, Traceable, traced};
use super::number::Traced;
use crate::model::compiled::Compiled;
use crate::model::equations::Equations;
use crate::model::reduced::limit::{Limit, Variables};
use crate::model::reduced::{Reduced, Reduces};
use crate::storage::Length;
use crate::transform::reduction::{FIRST_ACTION, OUTPUTS, ReducedSystem, TRIGGERS};
use std::vec::Vec;

impl<E, L, const F: bool> Traceable for ReducedSystem<E, F>
where
    E: Reduces<F, Limit = L> + Equations<Real = f64>,
    L: Limit<Written = E, Real = f64>,
{
    type Own = L;
    type Full = L::Full;
    type Written = E;

    const FIRST_MEMORY: usize = L::LAYOUT.open.end;

    fn own(&self) -> &Compiled<L> {
        &self.manifold.limit
    }

    fn full(&self) -> &Compiled<L::Full> {
        &self.full
    }

    fn written(reduced: &mut Reduced<E, F>) -> &mut E {
        reduced
    }

    fn is_traced(&self, map: Map) -> bool {
        let has_state = self.terms() != Terms::Series;
        let is_regular = |owner: usize| has_state && L::LAYOUT.singular(owner).next().is_none();
        match map {
            Map::Enter => L::Full::STOPS.is_empty() && !(L::LAYOUT.feels_layer && self.order > 0),
            Map::State => has_state,
            Map::Outputs => is_regular(OUTPUTS),
            Map::Crossings => is_regular(TRIGGERS),
            Map::Action(event) => is_regular(FIRST_ACTION + event),
            _ => true,
        }
    }

    fn terms(&self) -> Terms {
        match self.active_order() {
            0 => Terms::None,
            _ if self.has_formulas() => Terms::Formulas,
            _ => Terms::Series,
        }
    }

    fn trace_state(&Sources { t, values, ref own, .. }: &Sources, terms: Terms) -> Vec<Traced> {
        let mut state = traced!(L, L::state, Variables::<L>::LEN; own, t, values);
        if terms == Terms::Formulas {
            let terms = traced!(L, L::first_state, state.len(); own, t, values);
            state.iter_mut().zip(terms).for_each(|(value, term)| *value = *value + term);
        }
        state
    }

    /// The layer keeps the slow coordinates, and the constraints give the rest.
    fn trace_entry(&Sources { t, values, ref own, .. }: &Sources) -> Vec<Traced> {
        let coordinates = traced!(L, L::coordinates, Variables::<L>::LEN; own, t, values);
        let variables = L::LAYOUT.variables.range(0..L::LAYOUT.variables.len()).enumerate();
        variables
            .map(
                |(unknown, own)| {
                    if unknown < L::LAYOUT.slow { coordinates[own] } else { Traced::ZERO }
                },
            )
            .collect()
    }

    fn trace_terms(&Sources { t, values, ref own, .. }: &Sources, phi: &mut [Traced]) {
        let terms = traced!(L, L::first_rates, phi.len(); own, t, values);
        phi[..L::LAYOUT.slow].iter_mut().zip(terms).for_each(|(rate, term)| *rate = *rate + term);
    }

    fn series_terms(&mut self, t: f64, u: &[f64]) -> Vec<f64> {
        self.rate_terms(t, u).to_vec()
    }

    fn detach(&mut self) {
        self.former = None;
    }

    fn take_up(&mut self, t: f64, u: &mut [f64]) {
        if self.manifold.is_well_conditioned(t, u) {
            self.manifold.polish(t, u);
        }
        // The run has judged the series; here it only matters whether it was set aside.
        self.choose_order(t, u).ok();
    }

    fn along_own_step(&self, fraction: f64, u: &mut [f64]) -> f64 {
        self.guide.explicit.at(fraction * self.guide.explicit.reach, u)
    }

    fn marks_of_jump(&self, weights: &[f64]) -> Vec<usize> {
        let Some(departure) = &self.guide.departure else { return Vec::new() };
        let level = L::LAYOUT.levels().find(|level| Some(level.signal) == departure.delayed);
        let speed = |unknown: usize| {
            departure.motion[unknown - L::LAYOUT.open.start].abs() / weights[unknown]
        };
        let fastest =
            |signal| L::LAYOUT.unknowns_of(signal).max_by(|&a, &b| speed(a).total_cmp(&speed(b)));
        let mut marks: Vec<usize> = match level {
            Some(level) => [level.depth].into(),
            None => {
                (0..L::Signals::LEN).filter_map(fastest).filter(|&own| speed(own) > 0.0).collect()
            }
        };
        marks.dedup();
        marks
    }
}
