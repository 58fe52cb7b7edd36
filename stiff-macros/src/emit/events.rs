//! The rules of the events.

use super::equations::list;
use super::module::Module;
use crate::graph::{Id, Op};
use crate::model::{Condition, Event, Logic, Model, Target, Trigger};
use crate::system::System;

pub fn write(module: &mut Module, model: &Model, system: &System) {
    let is_declared = |event: &Event| !matches!(event.trigger, Trigger::Comparison(_));
    let first_comparison = model.events.partition_point(is_declared);
    let (mut rules, mut held) = (Vec::new(), 0);
    for (index, event) in model.events.iter().enumerate() {
        let trigger = match event.trigger {
            Trigger::Crossing { rising, falling, .. } => {
                format!("Crossing {{ rising: {rising}, falling: {falling} }}")
            }
            Trigger::At(time) => format!("At {{ time: {} }}", module.constant(time)),
            Trigger::Every { period, first } => {
                let (period, first) =
                    (module.constant(period), first.map(|id| module.constant(id)));
                format!("Every {{ period: {period}, first: {first:?} }}")
            }
            Trigger::Condition(Condition { ref terms, at_start, snapshot, recheck }) => {
                module.item(&format!(
                    "fn condition_{index}(signs: &[i8]) -> bool {{ {} }}",
                    logic(terms, first_comparison)
                ));
                let snapshot = snapshot.then_some(held);
                held += snapshot.map_or(0, |_| event.assignments.len());
                format!(
                    "Condition {{ holds: condition_{index}, at_start: {at_start}, snapshot: {snapshot:?}, recheck: {recheck} }}"
                )
            }
            Trigger::Comparison(_) => {
                let place = system.crossings.binary_search_by_key(&index, |own| own.0);
                let is_timed =
                    place.is_ok_and(|place| !model.graph.varies(system.crossings[place].1));
                format!("Comparison {{ is_timed: {is_timed} }}")
            }
        };
        let target = |(target, _): &(Target, Id)| format!("Target::{target:?},");
        let targets: String = event.assignments.iter().map(target).collect();
        let (name, stops) = (&event.name, event.stops);
        rules.push(format!("EventRule {{ name: {name:?}, trigger: Trigger::{trigger}, targets: &[{targets}], stops: {stops} }}"));
    }
    list(module, "EVENTS", "EventRule", rules);
    module.length("Events", model.events.len());
    module.length(
        "Targets",
        model.events.iter().map(|event| event.assignments.len()).max().unwrap_or(0),
    );
    module.length("Held", held);
}

fn logic(terms: &[Logic], first_comparison: usize) -> String {
    let term = |(index, term): (usize, &Logic)| {
        let value = match *term {
            Logic::Truth(holds) => holds.to_string(),
            Logic::Compare(op, comparison) => {
                let symbol = match op {
                    Op::Less => "<",
                    Op::LessEqual => "<=",
                    _ => "==",
                };
                format!("signs[{}] {symbol} 0", first_comparison + comparison)
            }
            Logic::Not(a) => format!("!c{a}"),
            Logic::And(a, b) => format!("c{a} & c{b}"),
            Logic::Or(a, b) => format!("c{a} | c{b}"),
        };
        format!("let c{index} = {value};")
    };
    let lets: String = terms.iter().enumerate().map(term).collect();
    format!("let _ = signs; {lets} c{}", terms.len() - 1)
}
