//! How the time of an event or of a switch in the state moves.

use super::super::tangents::Layout;
use super::super::trace::graph::Input;
use super::super::trace::{Map, Row, Setting, Traceable};
use super::Instant;
use super::flow::Shift;
use super::site::{Site, along, slope_in};
use super::tape::Node;
use crate::base::{Error, ErrorKind, Name};
use crate::driver::watch::Crossing;
use crate::model::equations::Trigger;
use std::vec::Vec;

/// A function has passed through zero, and not jumped over it, if it is within so many tolerances of it, or would get
/// there in this fraction of the last step.
const TOLERANCES_AT_ZERO: f64 = 100.0;
const SHARE_AT_ZERO: f64 = 1e-4;
/// A comparison of the time is read this fraction of the time after the instant, beyond the rounding that makes it zero.
const JUST_AFTER: f64 = 1e-13;

/// What the run knows of why its events fire.
pub struct Causes<'a> {
    /// The crossings and comparisons that have ended the last step.
    pub crossed: Vec<usize>,
    /// Those of the comparisons.
    pub signs: &'a [i8],
    pub origins: &'a [Origin],
    pub last_step: f64,
}

/// The time from which an event's period counts, if it has no first time.
#[derive(Clone, Copy)]
pub enum Origin {
    Start(f64),
    /// Once the period has changed.
    LastFiring(f64),
}

/// A switch in the state that chance has put at the time of something else.
#[derive(Clone)]
pub struct Aside {
    pub switch: usize,
    /// That before it. It holds until the run restarts.
    pub reference: f64,
    time: Node,
    /// `u'` before it, less that after it.
    difference: Vec<f64>,
}

impl Instant {
    /// When a function reaches zero, or `None` if it only touches it.
    fn time_of_zero<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        row: &Row,
    ) -> Result<(Option<Shift>, f64), Error> {
        self.project(site)?;
        let speed = slope_in(row, Input::Time) + along(row, &site.rates()?);
        if speed == 0.0 || !speed.is_finite() {
            return Ok((None, 0.0));
        }
        let change = self.sheet.change(&row.slopes);
        let cause =
            self.sheet.tape.sum([(self.sheet.nodes[Layout::TIME], 1.0), (change, -1.0 / speed)]);
        // Its sign is not known, and a crossing at the very time asked for is chance.
        self.postponing.push(cause);
        Ok((Some(Shift::of(cause)), speed))
    }

    /// The time of whatever has happened last.
    #[inline]
    fn time_of_last_jump(&self) -> Shift {
        if self.follows_jump && self.clock.0.is_empty() {
            Shift::of(Layout::CLOCK)
        } else {
            self.clock.clone()
        }
    }

    /// Takes the values to the time of a switch that the run is about to pass.
    pub fn reach_switch<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        crossing: Crossing,
    ) -> Result<(), Error> {
        if self.asides.iter().any(|own| own.switch == crossing.switch) {
            return Ok(());
        }
        let time = match crossing.leaves_mark {
            true => self.time_of_last_jump(),
            false => {
                let row = site.rows(Map::Watch)?.swap_remove(crossing.switch);
                self.time_of_zero(site, &row)?.0.ok_or_else(|| {
                    let message = "the solution only touches a switch at which the equations jump, so it has no derivative here; smooth the switch, for example with tanh";
                    Error::new(ErrorKind::NotFinite, message)
                })?
            }
        };
        self.flow(site, time)
    }

    /// Notes a switch that the solution has reached, and the reference `beyond` it.
    pub fn note_aside<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        switch: usize,
        beyond: f64,
    ) -> Result<(), Error> {
        let row = site.rows(Map::Watch)?.swap_remove(switch);
        let (Some(time), mut work) = (self.time_of_zero(site, &row)?.0, site.work.clone()) else {
            return Ok(());
        };
        let reference = core::mem::replace(&mut work.system.references()[switch], beyond);
        let difference = site
            .rates()?
            .iter()
            .zip(site.rates_after_settling(work)?)
            .map(|(before, after)| before - after)
            .collect();
        self.asides.push(Aside {
            switch,
            reference,
            time: self.sheet.tape.sum(time.0),
            difference,
        });
        Ok(())
    }

    /// Gives a time of its own to each of those switches that the restart has passed.
    pub fn pass_asides(&mut self, references: &[f64]) {
        for Aside { time, difference, .. } in
            self.asides.drain(..).filter(|own| own.reference != references[own.switch])
        {
            let lapse = self.sheet.tape.sum([(time, 1.0), (self.sheet.nodes[Layout::TIME], -1.0)]);
            self.sheet.add(&difference, lapse);
            self.is_off_constraints = true;
        }
    }

    fn find_crossings<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        causes: &Causes,
    ) -> Result<Vec<(usize, Shift)>, Error> {
        let (mut crossings, rows) = (
            Vec::new(),
            if causes.crossed.is_empty() { Vec::new() } else { site.rows(Map::Crossings)? },
        );
        for &event in &causes.crossed {
            let (row, name) = (&rows[event], Y::EVENTS[event].name);
            let (time, speed) = self.time_of_zero(site, row)?;
            let sizes = Row {
                value: 0.0,
                slopes: row.slopes.iter().map(|own| (own.0, own.1.abs())).collect(),
            };
            let band = TOLERANCES_AT_ZERO * along(&sizes, &site.work.weights.direct)
                + SHARE_AT_ZERO * (speed * causes.last_step).abs();
            crossings.push((event, match time.filter(|_| row.value.abs() <= band) {
                Some(time) => time,
                None if self.follows_jump || row.value == 0.0 => self.time_of_last_jump(),
                None => {
                    let message = "the trigger of the event {name} jumps across zero or only touches it, so its time has no derivative; write it as a comparison of smooth values";
                    return Err(Error::new(ErrorKind::Unsuitable, message).about(Name::plain(name)));
                }
            }));
        }
        Ok(crossings)
    }

    pub(super) fn time_of_event<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        event: usize,
        causes: &Causes,
    ) -> Result<Shift, Error> {
        if self.crossings.is_none() {
            self.crossings = Some(self.find_crossings(site, causes)?);
        }
        let crossing = |is_cause: &dyn Fn(usize) -> bool| {
            self.crossings.iter().flatten().find(|own| is_cause(own.0)).map(|own| own.1.clone())
        };
        let time = match Y::EVENTS[event].trigger {
            Trigger::Crossing { .. } | Trigger::Comparison { .. } => crossing(&|own| own == event),
            Trigger::Condition { holds, .. } => {
                let decides = |comparison: usize| {
                    let with_sign = |sign| {
                        let mut signs = causes.signs.to_vec();
                        signs[comparison] = sign;
                        holds(&signs)
                    };
                    with_sign(-1) != with_sign(0) || with_sign(0) != with_sign(1)
                };
                crossing(&decides).or_else(|| self.time_of_comparison(site, &decides))
            }
            Trigger::At { .. } => {
                Some(self.in_parameters(&site.rows(Map::Schedule(event))?[0].slopes, 1.0))
            }
            Trigger::Every { .. } => {
                let (rows, register) = (site.rows(Map::Schedule(event))?, Layout::origin(event));
                let (mut time, origin) = match (rows.get(1), causes.origins[event]) {
                    (Some(first), _) => (self.in_parameters(&first.slopes, 1.0), first.value),
                    (None, Origin::Start(start)) => (Shift::default(), start),
                    (None, Origin::LastFiring(last)) => {
                        (Shift::of(self.sheet.nodes[register]), last)
                    }
                };
                let periods = ((site.t - origin) / rows[0].value).round();
                time.0.extend(self.in_parameters(&rows[0].slopes, periods).0);
                self.sheet.nodes[register] = self.sheet.tape.sum(time.0.iter().copied());
                Some(time)
            }
        };
        Ok(time.unwrap_or_else(|| self.time_of_last_jump()))
    }

    /// That of a comparison of the time which `decides` a condition, and changes now.
    fn time_of_comparison<Y: Traceable>(
        &self,
        site: &mut Site<Y>,
        decides: &dyn Fn(usize) -> bool,
    ) -> Option<Shift> {
        let (system, offset) = (&site.work.system, JUST_AFTER * site.t.abs());
        let mut setting = Setting::of(system);
        setting.side = site.t + offset;
        let rows = site.tracer.traced_rows(
            (system, &setting),
            Map::Crossings,
            site.t,
            [&site.work.state, &[]],
        );
        let is_timed =
            |own: &usize| matches!(Y::EVENTS[*own].trigger, Trigger::Comparison { is_timed: true });
        (0..rows.len()).filter(is_timed).find_map(|comparison| {
            let (row, speed) = (&rows[comparison], slope_in(&rows[comparison], Input::Time));
            let changes = speed != 0.0 && (row.value / speed).abs() <= 2.0 * offset;
            (changes && decides(comparison)).then(|| self.in_parameters(&row.slopes, -1.0 / speed))
        })
    }
}
