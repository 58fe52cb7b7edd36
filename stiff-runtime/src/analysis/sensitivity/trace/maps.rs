//! The functions of a system that derivatives pass through, and how each kind of system has them traced.

use super::number::{Leaves, Traced};
use crate::linear::pattern::Pattern;
use crate::model::compiled::Compiled;
use crate::model::equations::{Equations, Trigger};
use crate::model::lowered::Lowered;
use crate::model::system::{System, WatchSizes};
use crate::model::{Model, len_of};
use crate::storage::Length;
use std::{vec, vec::Vec};

/// What a reduced model's order adds to its rates.
#[derive(Clone, Copy, PartialEq)]
pub enum Terms {
    None,
    Formulas,
    /// They come from power series, and have their slopes from differences.
    Series,
}

/// A function of the time, the parameters and, unless stated, the unknowns.
#[derive(Clone, Copy, PartialEq)]
pub enum Map {
    /// `phi - M u'`, of the rates too.
    Equations {
        is_holding: bool,
        terms: Terms,
    },
    /// `M u'`, of the rates alone.
    Mass,
    /// The declared start.
    Initial,
    /// The unknowns of a state, before the constraints are solved.
    Enter,
    /// The unknowns once the invariants hold.
    Settle,
    Invariants,
    State,
    Outputs,
    Crossings,
    /// The new values of an event's targets.
    Action(usize),
    /// The time of an event; or its period and its first time.
    Schedule(usize),
    /// The intercept and the slope of each switch in time.
    Lines,
    Watch,
}

/// The inputs of a trace.
pub struct Sources<'a> {
    pub t: Traced,
    pub values: &'a [Traced],
    pub rates: &'a [Traced],
    /// For [`Traceable::Own`] and [`Traceable::Full`].
    pub own: Leaves<'a>,
    pub full: Leaves<'a>,
}

/// Calls a generated function that has so many results.
macro_rules! traced {
    ($equations:ty, $function:expr, $length:expr; $($argument:expr),*) => {{
        let mut out = std::vec![Traced::ZERO; $length];
        let scratch = &mut std::vec![Traced::ZERO; <$equations as Equations>::Scratch::LEN];
        $function($($argument,)* &mut out, scratch);
        out
    }};
}
pub(super) use traced;

/// A system whose equations the macro has written.
pub trait Traceable: System<Real = f64> {
    /// The equations that are integrated, and those of the events. They have the same parameters.
    type Own: Equations<Real = f64>;
    type Full: Equations<Real = f64>;
    /// The model as it was declared.
    type Written: Equations<Real = f64>;

    /// The first of the unknowns that only remember the way so far.
    const FIRST_MEMORY: usize = usize::MAX;

    fn own(&self) -> &Compiled<Self::Own>;
    fn full(&self) -> &Compiled<Self::Full>;
    fn written(model: &mut Self::Model) -> &mut Self::Written;

    /// If not, its slopes come from differences.
    fn is_traced(&self, map: Map) -> bool;
    fn terms(&self) -> Terms {
        Terms::None
    }

    fn trace_state(sources: &Sources, terms: Terms) -> Vec<Traced>;
    fn trace_entry(sources: &Sources) -> Vec<Traced>;
    /// Adds [`Terms::Formulas`].
    fn trace_terms(_sources: &Sources, _phi: &mut [Traced]) {}

    /// [`Terms::Series`] at a point.
    fn series_terms(&mut self, _t: f64, _u: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// Forgets the last step, so that it can be evaluated at other times.
    fn detach(&mut self) {}
    /// Puts interpolated unknowns on their branch, in a system that has not run there.
    fn take_up(&mut self, _t: f64, _u: &mut [f64]) {}

    /// The unknowns at a fraction of its own last step, in that step's parameter, and the time since its start.
    fn along_own_step(&self, _fraction: f64, _u: &mut [f64]) -> f64 {
        0.0
    }

    /// After a jump: for each block that has set it off, an unknown that marks its moment by a regular crossing. None
    /// if there is no such unknown.
    fn marks_of_jump(&self, _weights: &[f64]) -> Vec<usize> {
        Vec::new()
    }
}

/// The last of a reduced system's parameters may be a hidden epsilon.
pub fn set_parameters<Y: Traceable>(model: &mut Y::Model, values: &[f64]) {
    Y::written(model).write_parameters(&values[..<Y::Written as Equations>::Parameters::LEN]);
}

pub fn constants<E: Equations>(leaves: &Leaves, side: Traced) -> Vec<Traced> {
    traced!(E, E::constants, E::Constants::LEN; leaves, side)
}

/// The results of a map. Of the equations only `phi`, without holds and series.
pub fn trace<Y: Traceable>(sources: &Sources, map: Map, terms: Terms) -> Vec<Traced> {
    trace_with::<Y, Y::Own, Y::Full>(sources, map, terms)
}

fn trace_with<Y: Traceable, O: Equations, F: Equations>(
    sources: &Sources,
    map: Map,
    terms: Terms,
) -> Vec<Traced> {
    let (&Sources { t, values, rates, ref own, ref full }, unknowns) =
        (sources, <O::Pattern as Pattern>::Unknowns::LEN);
    let state = || Y::trace_state(sources, terms);
    match map {
        Map::Equations { terms, .. } => {
            let mut phi = traced!(O, O::write_rhs, unknowns; own, t, values);
            if terms == Terms::Formulas {
                Y::trace_terms(sources, &mut phi);
            }
            phi
        }
        Map::Mass => traced!(O, O::mass_times, unknowns; own, rates),
        Map::Initial => traced!(Y::Written, Y::Written::initial, len_of::<F::State>(); full),
        Map::Enter => Y::trace_entry(sources),
        Map::Settle => values[..unknowns].to_vec(),
        Map::Invariants => {
            let mut all = traced!(O, O::Lowered::invariants, <O::Lowered as Lowered>::Values::LEN; own, t, values);
            all.truncate(O::Lowered::HIDDEN.invariants.len());
            all
        }
        Map::State => state()[..len_of::<F::State>()].to_vec(),
        Map::Outputs => {
            traced!(F, F::write_outputs, len_of::<<F as Model>::Outputs>(); full, t, &state())
        }
        Map::Crossings => traced!(F, F::crossings, F::Events::LEN; full, t, &state()),
        Map::Action(event) => {
            let mut all = traced!(F, F::act, F::Targets::LEN; event, full, t, &state());
            all.truncate(F::EVENTS[event].targets.len());
            all
        }
        Map::Schedule(event) => match F::EVENTS[event].trigger {
            Trigger::At { time } => vec![full.constants[time]],
            Trigger::Every { period, first } => {
                [period].into_iter().chain(first).map(|own| full.constants[own]).collect()
            }
            _ => Vec::new(),
        },
        Map::Lines => O::SWITCHES
            .iter()
            .flat_map(|line| [line.intercept, line.slope].map(|at| own.constants[at]))
            .collect(),
        Map::Watch if const { !O::WATCHES.switches.is_empty() } => {
            traced!(O, O::watch, <O::WatchSizes as WatchSizes>::Values::LEN; own, t, values)
        }
        Map::Watch => Vec::new(),
    }
}

impl<E: Equations<Real = f64>> Traceable for Compiled<E> {
    type Own = E;
    type Full = E;
    type Written = E;

    fn own(&self) -> &Self {
        self
    }

    fn full(&self) -> &Self {
        self
    }

    fn written(model: &mut E) -> &mut E {
        model
    }

    fn is_traced(&self, map: Map) -> bool {
        match map {
            Map::Enter => E::STOPS.is_empty() || self.zero_epsilons().next().is_none(),
            Map::Settle => E::Lowered::HIDDEN.invariants.is_empty(),
            _ => true,
        }
    }

    /// With the hidden unknowns, which outputs and triggers may hold.
    fn trace_state(sources: &Sources, _: Terms) -> Vec<Traced> {
        sources.values.to_vec()
    }

    fn trace_entry(sources: &Sources) -> Vec<Traced> {
        let (state, hidden) = (&sources.values[..Self::DECLARED], E::Lowered::HIDDEN.parents.len());
        [state, &traced!(E, E::Lowered::hidden_starts, hidden; &sources.own, sources.t, state)]
            .concat()
    }
}
