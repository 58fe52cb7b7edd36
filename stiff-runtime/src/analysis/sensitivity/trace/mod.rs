//! The derivatives of a system's functions.
//!
//! Generated code is generic over its numbers. Run once on [`Traced`] ones, it leaves a [`Graph`] with the slope of
//! every operation, in just the parameters that were asked for. So the macro emits nothing for derivatives, and a
//! model that wants none pays nothing.

pub mod differences;
pub mod graph;
mod maps;
mod number;
mod reduced;
mod slopes;

pub use maps::{Map, Terms, Traceable, set_parameters};
pub use slopes::{Evaluation, Row};

use crate::base::Error;
use crate::model::equations::Equations;
use crate::model::len_of;
use crate::model::system::{StateOf, Unknowns};
use crate::scalar::Scalar;
use crate::step::Workspace;
use crate::storage::Length;
use differences::Place;
use graph::{Graph, Id, Input, moves};
use maps::Sources;
use number::{Leaves, Traced, tracing};
use std::{rc::Rc, vec::Vec};

/// The inputs of the equations that are fixed between two restarts, or nearly so.
#[derive(Clone, Default)]
pub struct Setting {
    pub side: f64,
    parameters: Vec<f64>,
    references: Vec<f64>,
    holds: Vec<i8>,
    /// The references from here on are those of slides. One that is not set must not spread its NaN.
    first_of_slides: usize,
}

impl Setting {
    pub fn of<Y: Traceable>(system: &Y) -> Self {
        let own = system.own();
        let [parameters, references] =
            [&*own.prepared.parameters, &*own.prepared.references].map(<[f64]>::to_vec);
        Self {
            side: own.side,
            parameters,
            references,
            holds: own.holds.to_vec(),
            first_of_slides: Y::WATCHES.upper_reference(0),
        }
    }

    pub fn is_of<Y: Traceable>(&self, system: &Y) -> bool {
        let (own, bits) = (system.own(), bytemuck::cast_slice::<f64, u64>);
        self.side == own.side
            && bits(&self.parameters) == bits(&own.prepared.parameters)
            && bits(&self.references) == bits(&own.prepared.references)
            && *self.holds == *own.holds
    }

    /// An input's value at a point. Values and rates that it lacks are zero.
    #[inline]
    pub fn value(&self, input: Input, t: f64, [values, rates]: [&[f64]; 2]) -> f64 {
        match input {
            Input::Time => t,
            Input::Side => self.side,
            Input::Value(own) => values.get(own as usize).copied().unwrap_or(0.0),
            Input::Rate(own) => rates.get(own as usize).copied().unwrap_or(0.0),
            Input::Parameter(own) => self.parameters[own as usize],
            Input::Reference(own) if own as usize >= self.first_of_slides => {
                graph::tamed(self.references[own as usize])
            }
            Input::Reference(own) => self.references[own as usize],
            Input::Hold(own) => self.holds[own as usize].into(),
            Input::Given(_) => 0.0,
        }
    }
}

/// The graph of one system, which grows as its maps are asked for.
pub struct Tracer {
    pub graph: Graph,
    /// The parameters that have derivatives, in order.
    pub moving: Vec<usize>,
    t: Traced,
    values: Vec<Traced>,
    rates: Vec<Traced>,
    parameters: Vec<Traced>,
    references: Vec<Traced>,
    /// Those of [`Traceable::Own`], and of [`Traceable::Full`] if that is another.
    constants: Vec<Vec<Traced>>,
    maps: Vec<(Map, Terms, Rc<[Id]>)>,
}

/// The most values that a map of this system reads.
pub const fn width<Y: Traceable>() -> usize {
    let [unknowns, variables] = [Unknowns::<Y>::LEN, len_of::<StateOf<Y>>()];
    if unknowns > variables { unknowns } else { variables }
}

pub fn equations_of<Y: Traceable>(system: &Y) -> Map {
    Map::Equations { is_holding: system.own().is_holding(), terms: system.terms() }
}

impl Tracer {
    pub fn new<Y: Traceable>(system: &Y, moving: Vec<usize>) -> Self {
        let prepared = &system.own().prepared;
        let tables = (0..).map_while(|index| prepared.model.table(index).cloned());
        let mut graph = Graph::new(tables.collect());
        let [t, side] =
            [Input::Time, Input::Side].map(|input| Traced(graph.input(input, moves::TIME)));
        let mut inputs = |count: usize, input: fn(u32) -> Input, moves| -> Vec<Traced> {
            (0..count as u32).map(|index| Traced(graph.input(input(index), moves))).collect()
        };
        let values = inputs(width::<Y>(), Input::Value, moves::STATE);
        let rates = inputs(Unknowns::<Y>::LEN, Input::Rate, moves::STATE);
        let parameters = inputs(prepared.parameters.len(), Input::Parameter, 0);
        let references = inputs(prepared.references.len(), Input::Reference, 0);
        moving
            .iter()
            .for_each(|&own| graph.nodes[parameters[own].0 as usize].moves = moves::PARAMETERS);
        let leaves = Leaves { parameters: &parameters, constants: &[], references: &[] };
        let constants = tracing(&mut graph, || {
            let full = (const { Y::IS_GUIDED }).then(|| maps::constants::<Y::Full>(&leaves, side));
            [maps::constants::<Y::Own>(&leaves, side)].into_iter().chain(full).collect()
        });
        Self {
            graph,
            moving,
            t,
            values,
            rates,
            parameters,
            references,
            constants,
            maps: Vec::new(),
        }
    }

    /// The nodes of a map's results.
    pub fn roots<Y: Traceable>(&mut self, map: Map, terms: Terms) -> Rc<[Id]> {
        if let Some((.., roots)) = self.maps.iter().find(|own| (own.0, own.1) == (map, terms)) {
            return roots.clone();
        }
        let Self { graph, t, values, rates, parameters, references, constants, .. } = &mut *self;
        let own = Leaves { parameters, constants: &constants[0], references };
        let full =
            Leaves { parameters, constants: &constants[constants.len() - 1], references: &[] };
        let sources = Sources { t: *t, values, rates, own, full };
        let mut results = tracing(graph, || maps::trace::<Y>(&sources, map, terms));
        if let Map::Equations { is_holding, terms } = map {
            let mass = self.roots::<Y>(Map::Mass, Terms::None);
            self.complete_equations(&mut results, &mass, is_holding, terms);
        }
        let roots: Rc<[Id]> = results.iter().map(|own| own.0).collect();
        self.maps.push((map, terms, roots.clone()));
        roots
    }

    /// The inputs in which [`Terms::Series`] have slopes. [`Input::Given`] counts through them for each equation.
    #[inline]
    pub fn series_inputs(&self) -> impl Iterator<Item = Input> {
        let values = (0..self.rates.len()).map(|own| Input::Value(own as u32));
        values.chain(self.moving.iter().map(|&own| Input::Parameter(own as u32)))
    }

    #[inline]
    fn complete_equations(
        &mut self,
        phi: &mut [Traced],
        mass: &[Id],
        is_holding: bool,
        terms: Terms,
    ) {
        let series =
            self.series_inputs().filter(|_| terms == Terms::Series).map(|input| match input {
                Input::Value(own) => self.values[own as usize],
                Input::Parameter(own) => self.parameters[own as usize],
                _ => Traced::ZERO,
            });
        let (series, graph): (Vec<Traced>, _) = (series.collect(), &mut self.graph);
        for (equation, (phi, &mass)) in phi.iter_mut().zip(mass).enumerate() {
            for (given, &input) in (equation * series.len()..).zip(&series) {
                let slope = Traced(graph.input(Input::Given(given as u32), 0));
                *phi = tracing(graph, || phi.with_slope(input, slope));
            }
            if is_holding {
                let sign = Traced(graph.input(Input::Hold(equation as u32), 0));
                *phi = tracing(graph, || {
                    Traced::select((*phi * sign).less(Traced::ZERO), Traced::ZERO, *phi)
                });
            }
            *phi = tracing(graph, || *phi - Traced(mass));
        }
    }

    /// A traced map at a point, given as the time, the values and the rates.
    pub fn traced_rows<Y: Traceable>(
        &mut self,
        (system, setting): (&Y, &Setting),
        map: Map,
        t: f64,
        point: [&[f64]; 2],
    ) -> Vec<Row> {
        let (roots, t) = (self.roots::<Y>(map, system.terms()), system.own().inside(t));
        let evaluation =
            Evaluation::new(&self.graph, &[], &roots, &|input| setting.value(input, t, point));
        roots.iter().map(|&root| evaluation.row(root)).collect()
    }

    /// Any map of these `values`, in a run that goes in this `direction`.
    pub fn rows<Y: Traceable>(
        &mut self,
        work: &Workspace<Y>,
        map: Map,
        [t, direction]: [f64; 2],
        values: &[f64],
    ) -> Result<Vec<Row>, Error> {
        if work.system.is_traced(map) {
            return Ok(self.traced_rows(
                (&work.system, &Setting::of(&work.system)),
                map,
                t,
                [values, &[]],
            ));
        }
        let mut system = work.system.clone();
        system.detach();
        let place = Place { t, values, direction, parameters: &self.moving };
        differences::rows(&system, &place, &mut |system, t, from| {
            differences::evaluate((work, direction), map, system, t, from)
        })
    }
}
