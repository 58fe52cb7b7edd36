//! The flow of no length between two things that happen at one time.
//!
//! Their order may depend on what is varied. Each cause is taken to grow, so that a derivative which has two sides is
//! that from above.

use super::super::tangents::Layout;
use super::super::trace::differences::with_parameter;
use super::super::trace::graph::Input;
use super::super::trace::{Map, Traceable};
use super::Instant;
use super::site::{Site, has_constraints};
use super::tape::{Node, Sheet};
use crate::base::Error;
use crate::model::equations::{Equations, Marks};
use crate::model::system::StateOf;
use crate::step::Workspace;
use crate::step::consistent::make_consistent;
use bytemuck::Zeroable;
use std::{vec, vec::Vec};

/// A switch is at a mark if it is within this many roundings of it.
const SWITCH_ROUNDINGS: f64 = 16.0;
/// Switches are set apart by this fraction of the time or of a parameter: far more than rounding, and far less than any
/// tolerance. At zero the second serves.
const APART: [f64; 2] = [1e-11, 1e-100];

/// The change of a time, as a multiple of each of its causes.
#[derive(Clone, Default)]
pub struct Shift(pub Vec<(Node, f64)>);

impl Shift {
    #[inline]
    pub fn of(cause: Node) -> Self {
        Self(vec![(cause, 1.0)])
    }

    #[inline]
    pub fn by(&self, cause: Node) -> f64 {
        self.0.iter().filter(|own| own.0 == cause).map(|own| own.1).sum()
    }

    /// The causes that move it on in the `direction` of the run.
    #[inline]
    pub fn later(&self, direction: f64) -> impl Iterator<Item = Node> {
        self.0.iter().filter(move |own| direction * own.1 > 0.0).map(|own| own.0)
    }
}

#[inline]
fn causes<'a>(shifts: impl IntoIterator<Item = &'a Shift>) -> Vec<Node> {
    let mut causes: Vec<Node> =
        shifts.into_iter().flat_map(|shift| &shift.0).map(|own| own.0).collect();
    causes.retain(|&cause| cause != Layout::ZERO);
    causes.sort_unstable();
    causes.dedup();
    causes
}

/// Which of the switches in time have been passed.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    None,
    All,
    /// Those that a cause moves by less than this.
    Some(Node, f64),
}

/// The flows at some rates that lie after the instant itself, with their lengths for each cause.
#[derive(Clone)]
pub struct Late {
    rates: Vec<f64>,
    lengths: Vec<(Node, f64)>,
}

/// From one shift to another, for one cause.
type Stretch = (Side, Node, [f64; 2]);

impl<Y: Traceable> Site<'_, Y> {
    /// `u'` once the constraints of another system are solved.
    pub fn rates_after_settling(&mut self, mut work: Workspace<Y>) -> Result<Vec<f64>, Error> {
        if const { Y::IS_GUIDED } {
            let mut state = StateOf::<Y>::zeroed();
            work.system.detach();
            work.system.expand(self.t, &work.state, Y::values_mut(&mut state));
            if has_constraints(&work) {
                work.system.enter(self.t, Y::values(&state), &mut work.state)?;
            }
        } else {
            make_consistent(&mut work, self.t)?;
        }
        self.with(&work).rates()
    }
}

/// Lets a system choose the branches of its switches in the state, but for those along which it slides.
fn release_branches<Y: Traceable>(system: &mut Y) {
    let (held, references) = (system.references().to_vec(), system.references());
    references[Y::WATCHES.switch_range()].fill(f64::NAN);
    for (slide, own) in Y::WATCHES.slides.iter().enumerate() {
        if held[Y::WATCHES.upper_reference(slide) + 1] > 0.0 {
            references[own.switch] = held[own.switch];
        }
    }
}

impl Instant {
    /// Notes the switches in time that fall on the site. Unless the run `starts` here, some may move to before it.
    pub fn meet_switches<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        starts: bool,
    ) -> Result<(), Error> {
        if !Y::HAS_SWITCHES {
            return Ok(());
        }
        for (switch, line) in Y::Own::SWITCHES.iter().zip(site.rows(Map::Lines)?.as_chunks().0) {
            let ([intercept, slope], t) = (line, site.t);
            let value = intercept.value + slope.value * t;
            let distance = match switch.marks {
                Marks::Zero => value,
                Marks::WholeNumbers => value - value.round(),
                Marks::Knots(table) => site
                    .work
                    .system
                    .knots(table)
                    .iter()
                    .fold(f64::INFINITY, |all: f64, knot| all.min((value - knot.0).abs())),
            };
            let rounding =
                SWITCH_ROUNDINGS * f64::EPSILON * (intercept.value.abs() + (slope.value * t).abs());
            if slope.value != 0.0 && distance.abs() <= rounding {
                let slopes = [(intercept, 1.0), (slope, t)]
                    .map(|(row, factor)| self.in_parameters(&row.slopes, -factor / slope.value));
                self.switches.push(Shift(slopes.map(|own| own.0).concat()));
            }
        }
        if starts {
            return Ok(());
        }
        let first = self.outermost_switch(-site.direction, &Shift::default());
        self.run(
            site,
            first.0.iter().map(|&(cause, shift)| (Side::None, cause, [0.0, shift])).collect(),
        )?;
        self.set_clock(first);
        Ok(())
    }

    /// A multiple of the slopes in the parameters.
    #[inline]
    pub(super) fn in_parameters(&self, slopes: &[(Input, f64)], factor: f64) -> Shift {
        let slopes = slopes.iter().filter(|own| matches!(own.0, Input::Parameter(_)));
        Shift(
            slopes
                .map(|&(input, slope)| {
                    (self.sheet.nodes[self.sheet.layout.register(input)], factor * slope)
                })
                .collect(),
        )
    }

    /// For each cause, the shift of the switch that is furthest in this `direction`, if that is beyond `least`.
    #[inline]
    fn outermost_switch(&self, direction: f64, least: &Shift) -> Shift {
        let all = || self.switches.iter().chain([least]);
        let furthest =
            |cause| all().fold(f64::NEG_INFINITY, |all, own| all.max(direction * own.by(cause)));
        Shift(causes(all()).into_iter().map(|cause| (cause, direction * furthest(cause))).collect())
    }

    #[inline]
    pub(super) fn last_switch(&self, direction: f64) -> Shift {
        self.outermost_switch(direction, &self.switches[0])
    }

    #[inline]
    pub(super) fn set_clock(&mut self, clock: Shift) {
        self.sheet.nodes[Layout::TIME] = self.sheet.tape.sum(clock.0.iter().copied());
        self.clock = clock;
    }

    /// The way from the clock to another time, cut at the switches.
    #[inline]
    fn stretches(&self, to: &Shift, direction: f64) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        for cause in causes([&self.clock, to]) {
            let (from, to) = (self.clock.by(cause), to.by(cause));
            let switches = self.switches.iter().map(|own| own.by(cause));
            let mut cuts: Vec<f64> = switches
                .clone()
                .map(|own| own.clamp(from.min(to), from.max(to)))
                .chain([from, to])
                .collect();
            cuts.sort_by(|a, b| (a - from).abs().total_cmp(&(b - from).abs()));
            for ends in cuts.windows(2).filter(|ends| ends[0] != ends[1]) {
                let middle = 0.5 * (ends[0] + ends[1]);
                let side =
                    match switches.clone().filter(|own| direction * (middle - own) > 0.0).count() {
                        passed if passed == self.switches.len() => Side::All,
                        0 => Side::None,
                        _ => Side::Some(cause, middle),
                    };
                stretches.push((side, cause, [ends[0], ends[1]]));
            }
        }
        stretches
    }

    /// Takes the values along the equations from the clock to another time.
    pub(super) fn flow<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        to: Shift,
    ) -> Result<(), Error> {
        self.run(site, self.stretches(&to, site.direction))?;
        self.set_clock(to);
        Ok(())
    }

    /// Passes all switches, and goes back to the time itself under the equations that then hold.
    pub(super) fn return_to_time<Y: Traceable>(&mut self, site: &mut Site<Y>) -> Result<(), Error> {
        self.flow(site, self.outermost_switch(site.direction, &self.clock))?;
        self.run(
            site,
            self.clock.0.iter().map(|&(cause, shift)| (Side::All, cause, [shift, 0.0])).collect(),
        )?;
        self.set_clock(Shift::default());
        Ok(())
    }

    fn run<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        mut stretches: Vec<Stretch>,
    ) -> Result<(), Error> {
        stretches.retain(|&(_, cause, [from, to])| cause != Layout::ZERO && from != to);
        while let Some(&(side, ..)) = stretches.first() {
            let (rates, direction) = (self.rates(site, side)?, site.direction);
            let own: Vec<Stretch> = stretches.extract_if(.., |own| own.0 == side).collect();
            let lapse =
                self.sheet.tape.sum(own.iter().map(|&(_, cause, [from, to])| (cause, to - from)));
            self.sheet.add(&rates, lapse);
            let late = |shift: f64| if direction * shift > 0.0 { shift } else { 0.0 };
            let lengths = own.iter().map(|&(_, cause, [from, to])| (cause, late(to) - late(from)));
            self.late.push(Late { rates, lengths: lengths.filter(|own| own.1 != 0.0).collect() });
            self.is_off_constraints |= !self.switches.is_empty();
        }
        Ok(())
    }

    /// `u'` on one side of the switches in time.
    fn rates<Y: Traceable>(&self, site: &mut Site<Y>, side: Side) -> Result<Vec<f64>, Error> {
        let (t, direction, system) = (site.t, site.direction, &site.work.system);
        let way = if side == Side::None { -direction } else { direction };
        let is_on_side = self.switches.is_empty()
            || !matches!(side, Side::Some(..)) && way * (system.own().side - t) > 0.0;
        if is_on_side && self.asides.is_empty() {
            return site.rates();
        }
        let (mut varied, mut from) = (system.clone(), t);
        if let Side::Some(cause, middle) = side
            && let Some(parameter) = self.sheet.nodes[self.sheet.layout.parameter(0)..]
                .iter()
                .position(|&own| own == cause)
        {
            let gap = self
                .switches
                .iter()
                .fold(f64::INFINITY, |all: f64, own| all.min((own.by(cause) - middle).abs()));
            let step = (APART[0]
                * system.own().prepared.parameters[parameter].abs().max(t.abs() / gap))
            .max(APART[1]);
            (varied, from) = (with_parameter(system, parameter, step)?, t + step * middle);
        }
        if !is_on_side {
            varied.begin_segment(from, way * f64::INFINITY);
            release_branches(&mut varied);
        }
        self.asides.iter().for_each(|own| varied.references()[own.switch] = own.reference);
        site.rates_after_settling(Workspace { system: varied, ..site.work.clone() })
    }

    /// The values as they are at the time itself, where what moves to a later one has not happened yet. But the state
    /// that is reported there is that after a jump, so a jump counts as coming before.
    pub(super) fn without_late_flows<Y: Traceable>(
        &self,
        site: &mut Site<Y>,
    ) -> Result<Option<Sheet>, Error> {
        let counts = |own: &(Node, f64)| !self.postponing.contains(&own.0);
        if !self.late.iter().flat_map(|late| &late.lengths).any(counts) {
            return Ok(None);
        }
        let mut sheet = self.sheet.clone();
        for Late { rates, lengths } in &self.late {
            let lapse = sheet.tape.sum(
                lengths.iter().filter(|own| counts(own)).map(|&(cause, length)| (cause, -length)),
            );
            sheet.add(rates, lapse);
        }
        site.project(&mut sheet, &site.work.state).map(|()| Some(sheet))
    }
}
