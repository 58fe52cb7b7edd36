//! The derivative of all that happens at one time: a start, events, switches, and a reduced model's jump.
//!
//! If the time of a jump moves by `τ`, the state at the jump moves by `s + u' τ`. That total goes through the action and
//! the constraints, and the new `u' τ` is taken off when the run goes on (Galán, Feehery and Barton, *Parametric
//! sensitivity functions for hybrid discrete/continuous systems*). Each of several jumps has its own `τ`, with a flow of
//! no length between them. All of it is written on a [`tape`], so that one account serves derivatives and adjoints.

mod causes;
mod flow;
pub mod site;
pub mod tape;

pub use causes::{Causes, Origin};

use super::tangents::Layout;
use super::trace::{Map, Traceable};
use crate::base::{Error, ErrorKind};
use crate::linear::row_of;
use crate::model::equations::Target;
use crate::model::len_of;
use crate::model::system::StateOf;
use crate::step::Workspace;
use flow::{Late, Shift};
use site::{Site, along};
use std::vec::Vec;
use tape::{LinearMap, Node, Sheet};

/// What the registers become.
#[derive(Clone)]
pub struct Jump {
    /// For the next step.
    pub next: LinearMap,
    /// For the state at this very time, if that differs.
    pub seen: Option<LinearMap>,
    /// The times of folds that the run has met together. They must move together too.
    pub together: Option<LinearMap>,
}

#[derive(Clone)]
pub struct Instant {
    /// Its values are those at the time of the `clock`.
    sheet: Sheet,
    clock: Shift,
    /// The switches in time that fall here.
    switches: Vec<Shift>,
    /// The times of the crossings that have ended the last step, by event. They are found before any action.
    crossings: Option<Vec<(usize, Shift)>>,
    /// What the events that have taken a snapshot will assign.
    snapshots: Vec<(usize, Vec<Node>)>,
    /// The state between an action and the run's taking it in.
    acted: Vec<f64>,
    late: Vec<Late>,
    /// The causes that move a jump in the state to a later time.
    postponing: Vec<Node>,
    asides: Vec<causes::Aside>,
    stop: Option<Shift>,
    folds: Vec<Node>,
    /// Whether the values may be off the constraints, and off the switches along which the run slides.
    is_off_constraints: bool,
    is_off_slides: bool,
    /// Whether the last step began at a jump, and was so short that it belongs to it.
    follows_jump: bool,
}

impl Instant {
    #[inline]
    pub fn new(layout: Layout, follows_jump: bool) -> Self {
        Self {
            sheet: Sheet::new(layout),
            clock: Shift::default(),
            switches: Vec::new(),
            crossings: None,
            snapshots: Vec::new(),
            acted: Vec::new(),
            late: Vec::new(),
            postponing: Vec::new(),
            asides: Vec::new(),
            stop: None,
            folds: Vec::new(),
            is_off_constraints: true,
            is_off_slides: false,
            follows_jump,
        }
    }

    /// The values are those of a `state`, of which the run has made the unknowns of the site.
    pub fn enter<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        state: &[f64],
        memory: &[Node],
    ) -> Result<(), Error> {
        let rows = site.rows_at(Map::Enter, state)?;
        let mut nodes = self.sheet.changes(&rows);
        nodes[Y::FIRST_MEMORY.min(rows.len())..]
            .iter_mut()
            .zip(memory)
            .for_each(|(node, &old)| *node = old);
        self.sheet.values(nodes.len()).copy_from_slice(&nodes);
        self.is_off_slides = true;
        let given: Vec<f64> = rows.iter().map(|row| row.value).collect();
        self.settle(site, &given, site.work.system.is_traced(Map::Enter))
    }

    /// The run has made the unknowns of the site from those `given`. Where that `may_move` it onto invariants, the
    /// derivative is that of the whole iteration.
    pub fn settle<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        given: &[f64],
        may_move: bool,
    ) -> Result<(), Error> {
        self.is_off_constraints = false;
        if !may_move || site.work.system.is_traced(Map::Settle) {
            return site.project(&mut self.sheet, given);
        }
        let nodes = self.sheet.changes(&site.rows_at(Map::Settle, given)?);
        self.sheet.values(nodes.len()).copy_from_slice(&nodes);
        site.project(&mut self.sheet, &site.work.state)
    }

    fn project<Y: Traceable>(&mut self, site: &mut Site<Y>) -> Result<(), Error> {
        if self.is_off_constraints { self.settle(site, &site.work.state, false) } else { Ok(()) }
    }

    /// Forgets what the unknowns remembered, where the run has started them anew since they were `before`.
    pub fn forget<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        before: &[f64],
    ) -> Result<(), Error> {
        let now = &site.work.state;
        for unknown in
            (Y::FIRST_MEMORY..now.len()).filter(|&own| before[own] != now[own] || now[own] == 0.0)
        {
            self.sheet.values(now.len())[unknown] = Layout::ZERO;
        }
        self.is_off_constraints = true;
        Ok(())
    }

    /// Takes the values from the unknowns of the site to its state. Gives that state, and what the unknowns remembered.
    fn leave<Y: Traceable>(&mut self, site: &mut Site<Y>) -> Result<(Vec<f64>, Vec<Node>), Error> {
        self.project(site)?;
        let memory =
            self.sheet.values(Site::<Y>::UNKNOWNS).iter().copied().skip(Y::FIRST_MEMORY).collect();
        let rows = site.rows(Map::State)?;
        let nodes = self.sheet.changes(&rows);
        self.sheet.values(len_of::<StateOf<Y>>()).copy_from_slice(&nodes);
        Ok((rows.iter().map(|row| row.value).collect(), memory))
    }

    pub fn take_snapshot<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        event: usize,
        causes: &Causes,
    ) -> Result<(), Error> {
        let time = self.time_of_event(site, event, causes)?;
        self.flow(site, time)?;
        self.project(site)?;
        let nodes = self.sheet.changes(&site.rows(Map::Action(event))?);
        self.snapshots.retain(|own| own.0 != event);
        self.snapshots.push((event, nodes));
        Ok(())
    }

    /// An event is about to act. Gives what [`Self::finish_action`] needs.
    pub fn act<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        event: usize,
        causes: &Causes,
    ) -> Result<Vec<Node>, Error> {
        let (rule, time) = (&Y::EVENTS[event], self.time_of_event(site, event, causes)?);
        self.flow(site, time)?;
        if rule.stops {
            self.stop = Some(self.clock.clone());
        }
        if rule.targets.is_empty() {
            return Ok(Vec::new());
        }
        self.project(site)?;
        let rows = site.rows(Map::Action(event))?;
        let mut values: Vec<f64> = rows.iter().map(|row| row.value).collect();
        let nodes = match self.snapshots.iter().find(|own| own.0 == event) {
            Some((_, nodes)) => {
                values =
                    site.work.system.full().held_values(event).map_or(values, |own| own.to_vec());
                nodes.clone()
            }
            None => self.sheet.changes(&rows),
        };
        let memory;
        (self.acted, memory) = self.leave(site)?;
        for ((target, node), value) in rule.targets.iter().zip(nodes).zip(values) {
            match *target {
                Target::Variable(index) => {
                    if core::mem::replace(&mut self.acted[index], value) != value {
                        self.postponing.extend(self.clock.later(site.direction));
                    }
                    self.sheet.values(index + 1)[index] = node;
                }
                Target::Parameter(index) => {
                    self.sheet.nodes[self.sheet.layout.parameter(index)] = node
                }
            }
        }
        Ok(memory)
    }

    pub fn finish_action<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        memory: &[Node],
    ) -> Result<(), Error> {
        let state = core::mem::take(&mut self.acted);
        self.enter(site, &state, memory)
    }

    /// The run has taken the equations beyond the switches in time, at the unknowns that it had `before`.
    pub fn pass_switches<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        before: &Workspace<Y>,
    ) -> Result<(), Error> {
        if self.switches.is_empty() {
            return Ok(());
        }
        let last = self.last_switch(site.direction);
        self.flow(&mut site.with(before), last)?;
        if Y::IS_GUIDED && !site.work.system.is_traced(Map::Enter) {
            let (state, memory) = self.leave(&mut site.with(before))?;
            return self.enter(site, &state, &memory);
        }
        self.settle(site, &before.state, true)
    }

    /// A reduced model has jumped from the site, where its branch ends. `lapse` is a short time.
    pub fn leave_branch<Y: Traceable>(
        &mut self,
        site: &mut Site<Y>,
        lapse: f64,
    ) -> Result<(), Error> {
        let marks = site.work.system.marks_of_jump(&site.work.weights.direct);
        let values = self.sheet.values(Site::<Y>::UNKNOWNS).to_vec();
        let Some(&first) = marks.first() else {
            let message = "the reduced model jumps at a folded node, through which derivatives are not followed; take those of the full model";
            return Err(Error::new(ErrorKind::Unsuitable, message));
        };
        for &mark in marks[1..].iter().chain([&first]) {
            self.sheet.values(values.len()).copy_from_slice(&values);
            self.folds.push(site.reach_jump(&mut self.sheet, mark, lapse)?);
        }
        self.set_clock(Shift::of(self.folds[self.folds.len() - 1]));
        self.postponing.extend(self.clock.later(1.0));
        Ok(())
    }

    pub fn remove_drift<Y: Traceable>(&mut self, site: &mut Site<Y>) -> Result<(), Error> {
        site.remove_drift(&mut self.sheet)
    }

    /// What has happened so far, if the run goes on from the site.
    pub fn close<Y: Traceable>(&self, site: &mut Site<Y>) -> Result<Jump, Error> {
        let mut own = self.clone();
        let stopped = self.stop.clone().map(|time| {
            let mut stopped = self.clone();
            stopped.flow(site, time).and_then(|()| stopped.project(site)).map(|()| stopped.sheet)
        });
        let (stopped, clock) = (stopped.transpose()?, own.sheet.nodes[Layout::TIME]);
        own.return_to_time(site)?;
        own.project(site)?;
        own.keep_bounds(site)?;
        own.sheet.nodes[Layout::CLOCK] = clock;
        let seen = stopped.map_or_else(|| own.without_late_flows(site), |sheet| Ok(Some(sheet)))?;
        Ok(Jump {
            seen: seen.map(Sheet::into_map),
            together: (own.folds.len() > 1)
                .then(|| LinearMap { tape: own.sheet.tape.clone(), results: own.folds.clone() }),
            next: own.sheet.into_map(),
        })
    }

    /// A change that leaves a bound or a slide is undone at once, by what holds the solution there.
    fn keep_bounds<Y: Traceable>(&mut self, site: &mut Site<Y>) -> Result<(), Error> {
        let system = site.work.system.own();
        for held in site
            .work
            .system
            .nonnegative()
            .filter(|&own| system.holds(row_of::<Y::Pattern>(own).equation))
        {
            self.sheet.values(held + 1)[held] = Layout::ZERO;
        }
        for (slide, switch) in Y::WATCHES
            .slides
            .iter()
            .map(|own| own.switch)
            .enumerate()
            .filter(|_| self.is_off_slides)
        {
            let (upper, references) =
                (Y::WATCHES.upper_reference(slide), &system.prepared.references);
            if references[upper + 1] > 0.0 {
                let [below, above] = [switch, upper].map(|side| {
                    let mut work = site.work.clone();
                    let own = work.system.references();
                    (own[switch], own[upper + 1]) = (references[side], 0.0);
                    site.rates_after_settling(work)
                });
                let jump: Vec<f64> =
                    above?.iter().zip(below?).map(|(above, below)| above - below).collect();
                let surface = site.rows(Map::Watch)?.swap_remove(switch);
                let (distance, speed) =
                    (self.sheet.change(&surface.slopes), along(&surface, &jump));
                let lapse = self.sheet.tape.sum([(distance, -1.0 / speed)]);
                self.sheet.add(&jump, lapse);
                site.project(&mut self.sheet, &site.work.state)?;
            }
        }
        Ok(())
    }
}
