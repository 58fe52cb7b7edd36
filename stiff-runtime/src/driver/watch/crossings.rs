//! Which switches a run is passing, for the derivatives that jump there.

use super::cells::Cell;
use crate::driver::Driver;
use crate::model::system::System;
use crate::model::watches::Kind;
use crate::scalar::Real;
use crate::step::Core;
use std::vec::Vec;

/// A value has reached its mark if it is within this fraction of what errors within tolerance can change it by.
const REACHED: f64 = 1e-3;

/// A switch in the state that the run is about to pass.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub switch: usize,
    /// Whether its argument has stood exactly on the mark so far.
    pub leaves_mark: bool,
}

impl<Y: System, C: Core<Y>> Driver<Y, C> {
    /// The switch at which the last step was cut, until the branches are chosen anew.
    pub fn crossing(&self) -> Option<Crossing> {
        let switch = self
            .watcher
            .exit
            .map(|exit| exit.index)
            .filter(|&own| Y::WATCHES.kind(own) == Kind::Switch)?;
        let cell = self.watcher.watches[switch].cell;
        Some(Crossing { switch, leaves_mark: cell.low == cell.high })
    }

    /// The jumps that the state has reached, though the step may not have been cut there, each with the reference
    /// beyond it.
    pub fn reached_jumps(&mut self) -> Vec<(usize, f64)> {
        let jumps = Y::WATCHES.switch_range().filter(|&own| !Y::WATCHES.switch(own).is_kink);
        if jumps.clone().next().is_none() || !self.is_watching() || self.watcher.is_released {
            return Vec::new();
        }
        self.watch_state();
        let beyond = |switch: usize| {
            let (watch, value) = (&self.watcher.watches[switch], self.watcher.values[switch].get());
            let (cell, side) = (watch.cell, watch.cell.nearer_side(value));
            let is_reached =
                cell.low < cell.high && cell.depth(value) <= watch.noise + REACHED * watch.band;
            is_reached.then(|| {
                (switch, Cell::of_switch(&self.work.system, switch, cell.edge(side), side).1)
            })
        };
        jumps.filter_map(beyond).collect()
    }
}
