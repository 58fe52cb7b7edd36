//! Radau with derivatives: each step is differentiated as it is tried, and must be accurate in them too.

use super::instant::site::slope_in;
use super::log::{COVERED, Clock, OWN_STAGES, Polynomials, Shape, Stretch, Way};
use super::step::{
    Advance, Engine, Epoch, Nodal, Program, Record, START, Stepper, Work, dot, engine, weights_at,
};
use super::tangents::Tangents;
use super::trace::differences::{self, Place};
use super::trace::graph::BEYOND_FINITE;
use super::trace::{Map, Setting, Terms, Traceable, Tracer, equations_of};
use super::tracker::Jumps;
use crate::base::{Error, ErrorKind, Step, Time};
use crate::linear::pattern::Pattern;
use crate::linear::{row_of, sums, variable_in};
use crate::method::Method;
use crate::method::radau::Radau;
use crate::method::radau::tableau::{slope_weights, tableau};
use crate::model::system::Unknowns;
use crate::scalar::Lanes;
use crate::scalar::interval::Interval;
use crate::step::{Core, Dispatched, Ends, StepFailure, Workspace};
use crate::storage::Length;
use core::array::from_fn;
use core::cell::RefCell;
use std::{boxed::Box, rc::Rc, sync::Arc, vec, vec::Vec};

/// What all copies of a run share.
pub struct Tools {
    pub tracer: Tracer,
    pub engine: Box<dyn Engine>,
    programs: Vec<(Map, Rc<Program>)>,
}

#[derive(Clone)]
pub struct Follower<Y: Traceable> {
    base: <Radau as Method>::Core<Y>,
    pub tools: Rc<RefCell<Tools>>,
    pub tangents: Tangents,
    pub jumps: Jumps<Y>,
    pub log: Vec<(Stretch, Way)>,
    /// Whether the log has the derivatives themselves.
    keeps_tangents: bool,
    stepper: Stepper,
    setting: Setting,
    /// Of the last attempt.
    record: Option<Record>,
    unknowns: Vec<Nodal>,
    stages: usize,
    is_advanced: bool,
    /// The unknown whose derivative has had the last attempt rejected.
    pub hindrance: Option<usize>,
}

impl<Y: Traceable> Follower<Y> {
    pub fn new(
        tracer: Tracer,
        tangents: Tangents,
        jumps: Jumps<Y>,
        [is_portable, keeps_tangents]: [bool; 2],
    ) -> Self {
        Self {
            base: Radau.core(is_portable),
            tools: Rc::new(RefCell::new(Tools {
                tracer,
                engine: engine(is_portable),
                programs: Vec::new(),
            })),
            stepper: Stepper::new(&tangents, Unknowns::<Y>::LEN),
            tangents,
            jumps,
            log: Vec::new(),
            keeps_tangents,
            setting: Setting::default(),
            record: None,
            unknowns: vec![[0.0; 8]; Unknowns::<Y>::LEN],
            stages: 0,
            is_advanced: false,
            hindrance: None,
        }
    }

    /// The parameters that have derivatives.
    pub fn moving(&self) -> Vec<usize> {
        self.tools.borrow().tracer.moving.clone()
    }

    /// The epoch and the pivots of the system as it is now.
    fn epoch(&mut self, system: &Y) -> (Rc<Epoch>, Rc<[[u32; 2]]>) {
        let (Tools { tracer, programs, .. }, map) =
            (&mut *self.tools.borrow_mut(), equations_of(system));
        let known = programs.iter().find(|own| own.0 == map).map(|own| own.1.clone());
        let program = known.unwrap_or_else(|| {
            let roots = tracer.roots::<Y>(map, system.terms());
            programs.push((
                map,
                Rc::new(Program::new(&tracer.graph, &roots, sums::count::<Y::Pattern>() > 0)),
            ));
            programs[programs.len() - 1].1.clone()
        });
        let last = self.record.as_ref().filter(|last| Rc::ptr_eq(&last.epoch.program, &program));
        if let Some(last) = last.filter(|_| self.setting.is_of(system)) {
            return (last.epoch.clone(), last.pivots.clone());
        }
        let pivots = last.map(|last| last.pivots.clone()).unwrap_or_else(|| {
            let rows = (0..program.unknowns)
                .map(Y::Pattern::row)
                .map(|row| [row.equation, variable_in::<Y::Pattern>(row.pivot)]);
            let sums = (program.unknowns..).take(program.long_sums).map(|own| [own; 2]);
            rows.chain(sums).map(|pivot| pivot.map(|own| own as u32)).collect()
        });
        self.setting = Setting::of(system);
        (
            Rc::new(Epoch::new(
                &tracer.graph,
                program,
                &self.setting,
                system.own().prepared.parameters.len(),
            )),
            pivots,
        )
    }

    /// The slopes of a reduced model's series in each lane.
    fn series_slopes(
        &self,
        system: &Y,
        times: &Nodal,
        direction: f64,
    ) -> Result<Vec<Nodal>, Error> {
        let tracer = &self.tools.borrow().tracer;
        let mut given = vec![[0.0; 8]; self.unknowns.len() * tracer.series_inputs().count()];
        for lane in 0..=self.stages {
            let weights = weights_at(self.stages, tableau(self.stages).nodes[lane]);
            let values: Vec<f64> = self.unknowns.iter().map(|own| dot(own, &weights)).collect();
            let place =
                Place { t: times[lane], values: &values, direction, parameters: &tracer.moving };
            let rows = differences::rows(system, &place, &mut |system, t, u| {
                Ok(system.series_terms(t, u))
            })?;
            let slopes = rows
                .iter()
                .flat_map(|row| tracer.series_inputs().map(|input| slope_in(row, input)));
            given.iter_mut().zip(slopes).for_each(|(given, slope)| given[lane] = slope);
        }
        Ok(given)
    }

    /// Takes the derivatives over the step of `self.unknowns`, which has this `size`. Given its own error, gives theirs.
    fn differentiate(
        &mut self,
        work: &Workspace<Y>,
        [times, paces]: [Nodal; 2],
        size: f64,
        error: Option<f64>,
    ) -> Result<f64, StepFailure> {
        let (system, (epoch, pivots), stages) =
            (&work.system, self.epoch(&work.system), self.stages);
        let times = times.map(|t| system.own().inside(t));
        let given = match const { Y::IS_GUIDED } && system.terms() == Terms::Series {
            true => self
                .series_slopes(system, &times, size.signum())
                .map_err(|_| StepFailure::BREAKDOWN)?,
            false => Vec::new(),
        };
        let Stepper { control, measure, advance, .. } = &mut self.stepper;
        let weights = work.weights.direct.iter().zip(&*work.candidate_weights.direct);
        measure.weights.clear();
        measure.weights.extend(weights.map(|(start, &end)| start.larger(end)));
        if measure.relative.is_empty() {
            measure.relative = work.tolerances.relative.to_vec();
        }
        (measure.stages, measure.size, measure.probe_weight) = (stages, size, work.probe_weight());
        measure.has_kinks = Y::WATCHES.is_crowded || system.own().is_holding();
        control.size_up(measure, &self.unknowns);
        advance.has_polynomials =
            self.keeps_tangents || measure.has_kinks || Y::IS_LOOKED_INTO || !Y::EVENTS.is_empty();

        let Tools { tracer, engine, .. } = &mut *self.tools.borrow_mut();
        let record = self.record.insert(Record {
            epoch,
            pivots,
            stages,
            times,
            paces,
            given,
            has_blocks: false,
            iterations: 1,
            refinements: 0,
        });
        let (graph, unknowns, tangents, rtol) =
            (&tracer.graph, &self.unknowns, &self.tangents, work.tolerances.tightest);
        let work = &mut Work { engine: &mut **engine, graph, record, unknowns, tangents, rtol };
        self.stepper.advance(work)?;
        Ok(error.map_or(0.0, |least| self.stepper.error(work, least)))
    }

    fn differentiate_evenly(
        &mut self,
        work: &Workspace<Y>,
        step: &Step,
        error: Option<f64>,
    ) -> Result<f64, StepFailure> {
        let times = from_fn(|lane| step.at(tableau(self.stages).nodes[lane.min(self.stages)]));
        self.differentiate(work, [times, [1.0 / step.size; 8]], step.size, error)
    }

    /// Differentiates a step that a reduced system has taken itself, in that step's own parameter.
    fn follow_own_step(
        &mut self,
        work: &Workspace<Y>,
        step: &Step,
    ) -> (Clock, Result<bool, StepFailure>) {
        let (nodes, mut lapses, mut point) =
            (tableau(OWN_STAGES).nodes, [0.0; 8], work.previous.to_vec());
        for stage in 0..OWN_STAGES {
            lapses[stage] = work.system.along_own_step(COVERED * nodes[stage], &mut point);
            for (i, own) in self.unknowns.iter_mut().enumerate() {
                (own[stage], own[START]) = (point[i] - work.previous[i], work.previous[i]);
            }
        }
        self.stages = OWN_STAGES;
        let times =
            nodes.map(|node| step.start.plus(dot(&lapses, &weights_at(OWN_STAGES, node))).rounded);
        let paces = nodes.map(|node| {
            1.0 / slope_weights(OWN_STAGES, node)
                .iter()
                .zip(lapses)
                .map(|(a, b)| a * b)
                .sum::<f64>()
        });
        let takes_time = paces.iter().all(|pace| pace.is_finite());
        (
            Clock::Own(step.start, lapses),
            if takes_time {
                self.differentiate(work, [times, paces], step.size, None).map(|_| true)
            } else {
                Ok(false)
            },
        )
    }

    /// Keeps the last step, which the run has followed as far as `end`.
    pub fn commit(&mut self, work: &Workspace<Y>, step: &Step, end: Time) -> Result<(), Error> {
        let (is_own, layout, unknowns) =
            (work.system.took_own_step(), self.tangents.layout, self.unknowns.len());
        let (clock, outcome) = match const { Y::IS_GUIDED } && is_own {
            true => self.follow_own_step(work, step),
            false if work.is_bridged => (Clock::Even(*step), Ok(false)),
            false if self.is_advanced => (Clock::Even(*step), Ok(true)),
            false => {
                (Clock::Even(*step), self.differentiate_evenly(work, step, None).map(|_| true))
            }
        };
        let has_moved = outcome.map_err(|_| self.unbounded(work, self.stepper.control.worst))?;
        if !has_moved {
            let constant = |value: &f64| from_fn(|lane| if lane == START { *value } else { 0.0 });
            let starts = (0..self.tangents.count())
                .flat_map(|direction| self.tangents.values(direction, unknowns));
            (self.stepper.advance.polynomials, self.unknowns) =
                (starts.map(constant).collect(), work.state.iter().map(constant).collect());
            self.stages = OWN_STAGES;
        }
        let fraction =
            if is_own && end == step.end { 1.0 / COVERED } else { clock.fraction_at(end) };
        let (weights, system) = (weights_at(self.stages, fraction), work.system.own());
        let Advance { polynomials, ends, .. } = &mut self.stepper.advance;
        if fraction != 1.0 || !has_moved {
            *ends = polynomials.iter().map(|own| dot(own, &weights)).collect();
        }
        layout.write_values(&mut self.tangents.registers, ends, unknowns);
        let nonnegative =
            system.is_holding().then(|| work.system.nonnegative()).into_iter().flatten();
        let held: Vec<usize> =
            nonnegative.filter(|&own| system.holds(row_of::<Y::Pattern>(own).equation)).collect();
        for registers in self.tangents.registers.chunks_mut(layout.len) {
            held.iter().for_each(|&own| registers[layout.values(unknowns)][own] = 0.0);
        }
        self.check_bounds(work)?;
        self.stepper.accept(&work.state);
        if is_own || !has_moved {
            self.stepper.restart();
        }
        let tangents = if self.keeps_tangents {
            Polynomials::of(&self.stepper.advance.polynomials)
        } else {
            Polynomials::default()
        };
        let shape =
            Shape::Step { clock, stages: self.stages, unknowns: self.unknowns.clone(), tangents };
        let (parameters, registers) = self.jumps.last_kept.clone();
        let way =
            Way::Step { record: self.record.clone().filter(|_| has_moved), end: weights, held };
        self.log.push((
            Stretch { span: [step.start.rounded, end.rounded], parameters, registers, shape },
            way,
        ));
        self.is_advanced = false;
        Ok(())
    }

    /// How far the derivatives are from some `earlier` ones in tolerances, and the unknown that is furthest.
    pub fn distance_from(&self, earlier: &Tangents) -> (f64, usize) {
        let (unknowns, mut largest) = (self.unknowns.len(), (0.0, 0));
        for direction in 0..self.tangents.count() {
            let pairs = self
                .tangents
                .values(direction, unknowns)
                .iter()
                .zip(earlier.values(direction, unknowns));
            for (i, (now, then)) in pairs.enumerate() {
                let tolerance = self.stepper.measure.tolerance(
                    i,
                    now.abs(),
                    self.stepper.control.amplitude(direction),
                );
                if (now - then).abs() > largest.0 * tolerance {
                    largest = ((now - then).abs() / tolerance, i);
                }
            }
        }
        largest
    }

    pub fn keep(&self, registers: &[f64]) -> Arc<[f64]> {
        if self.keeps_tangents { registers.into() } else { Arc::default() }
    }

    pub fn check_bounds(&self, work: &Workspace<Y>) -> Result<(), Error> {
        for (direction, size) in self.tangents.sizes.iter().enumerate() {
            let (values, most) = (
                self.tangents.values(direction, self.unknowns.len()),
                BEYOND_FINITE / if *size == 0.0 { 1.0 } else { size.min(1.0) },
            );
            if !values.iter().fold(true, |all, value| all & (value.abs() < most)) {
                return Err(self.unbounded(
                    work,
                    values.iter().take_while(|value| value.abs() < most).count(),
                ));
            }
        }
        Ok(())
    }

    pub fn unbounded(&self, work: &Workspace<Y>, unknown: usize) -> Error {
        let message = "the derivative of {name} grows without bound; look for a root or a power of zero, or for a trigger that only touches zero";
        Error::new(ErrorKind::NotFinite, message).about(work.system.unknown_name(unknown))
    }
}

impl<Y: Traceable> Core<Y> for Follower<Y> {
    const WIDEST_GAP: f64 = <Radau as Method>::Core::<Y>::WIDEST_GAP;

    fn restart(&mut self, work: &mut Workspace<Y>, t: f64) -> Result<(), Error> {
        self.close(work, t)?;
        self.stepper.restart();
        self.base.restart(work, t)
    }

    fn attempt(&mut self, work: &mut Workspace<Y>, step: &Step) -> Result<f64, StepFailure> {
        (self.is_advanced, self.hindrance) = (false, None);
        let pivoted = work.stats.pivoted_factorisations;
        let error = self.base.attempt(work, step)?;
        self.stages = match &self.base {
            Dispatched::Tuned(core) => core.read_increments(&mut self.unknowns),
            Dispatched::Portable(core) => core.read_increments(&mut self.unknowns),
        };
        self.unknowns.iter_mut().zip(&*work.state).for_each(|(own, &start)| own[START] = start);
        if work.stats.pivoted_factorisations > pivoted {
            self.stepper.distrust_pivots();
        }
        if error > 1.0 && !work.is_fixed || error.is_nan() {
            return Ok(error);
        }
        self.hindrance = Some(self.stepper.control.worst);
        let own = self.differentiate_evenly(work, step, Some(error))?;
        (self.is_advanced, self.hindrance) =
            (true, (own > error || own.is_nan()).then_some(self.stepper.control.worst));
        Ok(if self.hindrance.is_some() { own } else { error })
    }

    fn error_order(&self) -> usize {
        self.base.error_order()
    }

    fn longest_last_step(&self, work: &Workspace<Y>) -> f64 {
        self.base.longest_last_step(work)
    }

    fn accept(&mut self, work: &mut Workspace<Y>, step: &Step, factor: f64) -> f64 {
        self.base.accept(work, step, factor)
    }

    fn interpolate(&mut self, ends: Ends<Y>, fraction: f64, out: &mut [f64]) {
        self.base.interpolate(ends, fraction, out);
    }

    #[cfg_attr(optimised, inline(always))]
    fn bound(&self, ends: Ends<Y>, first: usize, out: &mut [Interval<f64>]) -> bool {
        self.base.bound(ends, first, out)
    }

    fn negative_pivots(&self) -> Option<usize> {
        self.base.negative_pivots()
    }

    fn unusual_signs(&self, work: &Workspace<Y>) -> usize {
        self.base.unusual_signs(work)
    }

    fn interior_nodes(&self) -> &'static [f64] {
        self.base.interior_nodes()
    }
}
