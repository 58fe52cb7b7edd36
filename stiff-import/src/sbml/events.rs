//! Events and constraints.

use super::quantities::{Law, Model};
use crate::draft::expr::{Expr, Symbol};
use crate::draft::{Event, Role};
use crate::error::{Error, quote};
use crate::limits;
use std::collections::HashMap;

impl Model<'_> {
    pub fn write_events(&mut self) -> Result<(), Error> {
        // The concentrations that rate rules govern, which keep their amounts when an event resizes the compartment.
        let mut diluted: HashMap<Symbol, Vec<Symbol>> = HashMap::new();
        for id in self.ids().into_iter().filter(|id| self.laws[id] == Law::Rate) {
            if let Some(compartment) = self.divisor(id) {
                diluted.entry(compartment).or_default().push(id);
            }
        }
        let has_several = self.document.events.len() > 1;
        let mut added = 0;
        for event in std::mem::take(&mut self.document.events) {
            let place = self.draft[event.name].place.clone();
            let values: HashMap<Symbol, &Expr> =
                event.assignments.iter().map(|own| (own.0, &own.1)).collect();
            let mut assignments = Vec::new();
            for (id, value) in &event.assignments {
                if let Law::Algebraic(_) = self.laws[id] {
                    return Err(place.error(format!(
                        "an algebraic rule determines {}, so no event can assign to it",
                        quote(&self.draft[*id].name)
                    )));
                }
                assignments.push(match self.divisor(*id) {
                    Some(compartment) if self.amounts.contains_key(id) => {
                        (self.store(*id), value.clone() * compartment)
                    }
                    // The value is for the compartment as it was.
                    Some(compartment) if values.contains_key(&compartment) => {
                        added += values[&compartment].size();
                        limits::check_copies(added, &place)?;
                        (*id, value.clone() * compartment / values[&compartment].clone())
                    }
                    _ => (*id, value.clone()),
                });
                for &species in
                    diluted.get(id).into_iter().flatten().filter(|own| !values.contains_key(own))
                {
                    added += value.size();
                    limits::check_copies(added, &place)?;
                    assignments.push((species, species * *id / value.clone()));
                }
            }
            let reads_changes = assignments.iter().any(|own| self.varies(&own.1));
            let attributes = [
                ("at_start", event.fires_at_start),
                ("snapshot", event.uses_trigger_values && has_several && reads_changes),
                ("recheck", !event.is_persistent && has_several),
            ];
            let attributes = attributes.into_iter().filter(|own| own.1).map(|own| own.0).collect();
            self.draft.events.push(Event {
                name: event.name,
                attributes,
                condition: event.trigger,
                assignments,
                alarm: None,
            });
        }
        for (at, constraint) in
            std::mem::take(&mut self.document.constraints).into_iter().enumerate()
        {
            let name =
                self.draft.invent(&format!("constraint_{}", at + 1), Role::Name, &constraint.place);
            self.draft[name].doc = format!("A constraint ceases to hold.\n{}", constraint.doc);
            let message = Some(constraint.doc.trim())
                .filter(|text| !text.is_empty())
                .map_or(String::new(), |text| format!(" ({})", quote(text)));
            let alarm =
                Some(constraint.place.error(format!("this constraint{message} fails")).to_string());
            let condition = Expr::Not(Box::new(constraint.value));
            self.draft.events.push(Event {
                name,
                attributes: vec!["at_start"],
                condition,
                assignments: Vec::new(),
                alarm,
            });
        }
        Ok(())
    }
}
