//! What a run leaves of its derivatives: steps, and the instants between them.

use super::instant::Jump;
use super::instant::site::Site;
use super::instant::tape::{LinearMap, Sheet};
use super::step::{Nodal, Record, dot, weights_at};
use super::tangents::Layout;
use super::trace::{Map, Traceable, Tracer, set_parameters};
use crate::base::{Error, Step, Time};
use crate::driver::settings::{Options, Settings};
use crate::model::len_of;
use crate::model::system::StateOf;
use crate::step::Workspace;
use bytemuck::Zeroable;
use std::{sync::Arc, vec::Vec};

/// A reduced model's own step may end on a fold, where no derivative at a fixed time exists. So the nodes cover only
/// this fraction of it.
pub const COVERED: f64 = 0.96;
pub const OWN_STAGES: usize = 7;

/// How the fraction of a step follows from the time.
#[derive(Clone)]
pub enum Clock {
    Even(Step),
    /// The time since the start is a polynomial too.
    Own(Time, Nodal),
}

impl Clock {
    #[inline]
    pub fn fraction_at(&self, time: Time) -> f64 {
        let (start, lapses) = match self {
            Self::Even(step) => {
                return if time == step.end { 1.0 } else { time.since(step.start) / step.size };
            }
            Self::Own(start, lapses) => (*start, lapses),
        };
        let (mut fraction, mut half) = (0.0, 0.5 / COVERED);
        for _ in 0..f64::MANTISSA_DIGITS {
            if dot(lapses, &weights_at(OWN_STAGES, fraction + half)).abs() < time.since(start).abs()
            {
                fraction += half;
            }
            half *= 0.5;
        }
        fraction
    }
}

/// Polynomials, of which those that are zero take no room. In a network most parameters reach few species.
#[derive(Clone, Default)]
pub struct Polynomials {
    is_kept: Vec<bool>,
    kept: Vec<Nodal>,
}

impl Polynomials {
    #[inline]
    pub fn of(all: &[Nodal]) -> Self {
        let is_kept: Vec<bool> = all
            .iter()
            .map(|own| own.iter().fold(0, |bits, one| bits | one.to_bits()) << 1 != 0)
            .collect();
        let mut kept = Vec::with_capacity(is_kept.iter().filter(|&&own| own).count());
        kept.extend(all.iter().zip(&is_kept).filter(|own| *own.1).map(|own| own.0));
        Self { is_kept, kept }
    }

    /// The values of all, for these weights.
    #[inline]
    fn at(&self, weights: &Nodal) -> Vec<f64> {
        let mut kept = self.kept.iter();
        self.is_kept
            .iter()
            .map(|&own| own.then(|| kept.next()).flatten().map_or(0.0, |own| dot(own, weights)))
            .collect()
    }
}

#[derive(Clone)]
pub enum Shape {
    Instant {
        unknowns: Vec<f64>,
    },
    /// With the polynomials of the unknowns, and of their derivatives in one direction after the other.
    Step {
        clock: Clock,
        stages: usize,
        unknowns: Vec<Nodal>,
        tangents: Polynomials,
    },
}

/// A stretch of the run, with its derivatives.
#[derive(Clone)]
pub struct Stretch {
    pub span: [f64; 2],
    pub parameters: Arc<[f64]>,
    /// Of all directions. In a step, those of the unknowns are out of date.
    pub registers: Arc<[f64]>,
    pub shape: Shape,
}

/// How the derivatives came through a stretch, for the way back.
#[derive(Clone)]
pub enum Way {
    Instant(Jump),
    /// Without a record it changes nothing. It ends at a fraction, with some unknowns held at their bounds.
    Step {
        record: Option<Record>,
        end: Nodal,
        held: Vec<usize>,
    },
}

impl Stretch {
    /// Whether the state at `t` is its own, unless a later stretch says so too.
    #[inline]
    pub fn covers(&self, t: f64) -> bool {
        let [start, end] = self.span;
        t == end || (start < t && t < end) || (end < t && t < start)
    }

    /// Those of a step's polynomials at `t`.
    #[inline]
    pub fn weights_at(&self, t: f64) -> Nodal {
        match &self.shape {
            Shape::Step { clock, stages, .. } => {
                weights_at(*stages, clock.fraction_at(Time::new(t)))
            }
            Shape::Instant { .. } => [0.0; 8],
        }
    }

    /// The map from the registers at `t` to the state or the outputs. There is none if that only copies.
    pub fn view<Y: Traceable>(
        &self,
        observer: &mut Observer<Y>,
        map: Map,
        t: f64,
    ) -> Result<Option<LinearMap>, Error> {
        if map == Map::State && !Y::IS_GUIDED {
            return Ok(None);
        }
        let (mut model, weights) = (observer.model.clone(), self.weights_at(t));
        set_parameters::<Y>(&mut model, &self.parameters);
        let mut work = Workspace::new(Y::new(model));
        Options { settings: &Settings::DEFAULT, rtol_each: None, atol_each: None }
            .apply(&mut work, Y::values(&Zeroable::zeroed()))?;
        match &self.shape {
            Shape::Instant { unknowns } => work.state.copy_from_slice(unknowns),
            Shape::Step { unknowns, .. } => work
                .state
                .iter_mut()
                .zip(unknowns)
                .for_each(|(value, own)| *value = dot(own, &weights)),
        }
        work.system.refresh(t)?;
        work.system.take_up(t, &mut work.state);
        work.system.read_mass(t, &work.state, &mut work.mass)?;
        work.weigh_state();
        let tracer = observer
            .tracer
            .get_or_insert_with(|| Tracer::new(&work.system, observer.moving.to_vec()));
        let (site, mut sheet) =
            (&mut Site { tracer, work: &work, t, direction: 1.0 }, Sheet::new(Layout::of::<Y>()));
        if let Shape::Step { clock: Clock::Own(..), .. } = self.shape {
            site.project(&mut sheet, &work.state)?;
        }
        let results = sheet.changes(&site.rows(map)?);
        Ok(Some(LinearMap { tape: sheet.tape, results }))
    }

    /// The derivatives of the state or the outputs at `t`, for one direction after the other.
    pub fn derivatives<Y: Traceable>(
        &self,
        observer: &mut Observer<Y>,
        map: Map,
        t: f64,
    ) -> Result<Vec<f64>, Error> {
        let (view, layout, weights) =
            (self.view(observer, map, t)?, Layout::of::<Y>(), self.weights_at(t));
        let variables = len_of::<StateOf<Y>>();
        Ok(match (&self.shape, view) {
            (Shape::Instant { .. }, Some(view)) => view.apply(&self.registers),
            (Shape::Instant { .. }, None) => self
                .registers
                .chunks(layout.len)
                .map(|own| &own[layout.values(variables)])
                .collect::<Vec<_>>()
                .concat(),
            (Shape::Step { unknowns, tangents, .. }, None) if unknowns.len() == variables => {
                tangents.at(&weights)
            }
            (Shape::Step { unknowns, tangents, .. }, None) => tangents
                .at(&weights)
                .chunks(unknowns.len())
                .map(|own| &own[..variables])
                .collect::<Vec<_>>()
                .concat(),
            (Shape::Step { unknowns, tangents, .. }, Some(view)) => {
                let mut registers = self.registers.to_vec();
                layout.write_values(&mut registers, &tangents.at(&weights), unknowns.len());
                view.apply(&registers)
            }
        })
    }
}

/// What it takes to get from the unknowns to the state or the outputs.
pub struct Observer<'a, Y: Traceable> {
    model: &'a Y::Model,
    moving: &'a [usize],
    tracer: Option<Tracer>,
}

impl<'a, Y: Traceable> Observer<'a, Y> {
    pub fn new(model: &'a Y::Model, moving: &'a [usize]) -> Self {
        Self { model, moving, tracer: None }
    }
}
