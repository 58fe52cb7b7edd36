//! Equations that stand in a model for a while, in the place of its own.

use super::{Equation, Event, Fields, Model};
use crate::graph::Id;
use std::collections::BTreeMap;

/// What sets one model apart from another with the same parameters.
#[derive(Default)]
pub struct Parts {
    pub variables: Fields,
    pub outputs: Fields,
    pub equations: Vec<Equation>,
    pub events: Vec<Event>,
    pub invariants: Vec<Id>,
    pub charged: BTreeMap<usize, Equation>,
}

impl Parts {
    pub fn copied(model: &Model) -> Self {
        let Model { variables, outputs, equations, events, invariants, charged, .. } = model;
        Self {
            variables: variables.clone(),
            outputs: outputs.clone(),
            equations: equations.clone(),
            events: events.clone(),
            invariants: invariants.clone(),
            charged: charged.clone(),
        }
    }

    pub fn swap(&mut self, model: &mut Model) {
        std::mem::swap(&mut self.variables, &mut model.variables);
        std::mem::swap(&mut self.outputs, &mut model.outputs);
        std::mem::swap(&mut self.equations, &mut model.equations);
        std::mem::swap(&mut self.events, &mut model.events);
        std::mem::swap(&mut self.invariants, &mut model.invariants);
        std::mem::swap(&mut self.charged, &mut model.charged);
    }
}
