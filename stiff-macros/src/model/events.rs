//! Events: when they fire and what they assign.

use super::names::Meaning;
use super::unroll::Unroller;
use super::{Event, Target, Trigger};
use crate::graph::{Id, Op, uses};
use crate::syntax::{self, Expr, ExprKind};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Action {
    assignments: Vec<(Target, Id)>,
    targets: FxHashSet<Target>,
    pub stops: bool,
}

impl<'a> Unroller<'a> {
    pub fn event(&mut self, event: &'a syntax::Event) {
        let trigger = self.schedule(event).unwrap_or_else(|| self.crossing(event));
        self.action = Some(Action::default());
        self.block(&event.action);
        let Action { assignments, stops, .. } = self.action.take().unwrap_or_default();
        self.model.events.push(Event {
            name: event.name.text.clone(),
            trigger,
            assignments,
            stops,
        });
    }

    fn schedule(&mut self, event: &'a syntax::Event) -> Option<Trigger> {
        let ExprKind::Call(name, arguments) = &event.trigger.kind else { return None };
        let meaning =
            Some(self.names.meaning(name)).filter(|m| matches!(m, Meaning::At | Meaning::Every))?;
        if let Some(direction) = &event.direction {
            let help = format!("remove `{}`", direction.text);
            self.errors.report(direction.site, "a timed event has no direction", help);
        }
        let mut times = arguments.iter().map(|time| {
            let id = self.number(time);
            self.restricted(id, time.site, uses::VARYING, "the time of an event")
        });
        let (time, first) = (times.next()?, times.next());
        if meaning == Meaning::At {
            return Some(Trigger::At(time));
        }
        if self.model.graph.value(time).is_some_and(|period| period <= 0.0 || period.is_nan()) {
            let help = "for an event that fires once write `at(..)`";
            self.errors.report(arguments[0].site, "a period must be positive", help);
        }
        Some(Trigger::Every { period: time, first })
    }

    fn crossing(&mut self, event: &'a syntax::Event) -> Trigger {
        let site = event.trigger.site;
        let mut function = self.evaluate(&event.trigger);
        if self.model.graph.op(function).is_condition() {
            let message = "an event fires where a number crosses zero; this is a condition";
            function = self.refuse(site, message, "for `a > b` write `a - b rising`");
        }

        let direction = event.direction.as_ref().map(|direction| direction.text.as_str());
        Trigger::Crossing {
            function,
            rising: direction != Some("falling"),
            falling: direction != Some("rising"),
        }
    }

    pub fn assign(&mut self, left: &'a Expr, right: &'a Expr) {
        let (place, value) = (self.number(left), self.number(right));
        let value = self.restricted(value, right.site, uses::DERIVATIVE, "an assigned value");
        let (target, label) = match self.model.graph.op(place) {
            Op::Variable(index) => (Target::Variable(index), self.model.variables.label(index)),
            Op::Parameter(index) => (Target::Parameter(index), self.model.parameters.label(index)),
            Op::Invalid => return,
            _ => return self.refuse_target(left),
        };
        // `let k2 = k;` has the node of `k`, but is not a place.
        let declaration = match target {
            Target::Variable(index) => self.model.variables.owner(index),
            Target::Parameter(index) => self.model.parameters.owner(index),
        };
        let declared = Meaning::Declared(declaration.name.site.start);
        if !matches!(&left.kind, ExprKind::Name(name, _) if self.names.meaning(name) == declared) {
            return self.refuse_target(left);
        }
        let Some(action) = &mut self.action else { return };
        if action.targets.insert(target) {
            action.assignments.push((target, value));
        } else {
            let help = "an action's assignments are simultaneous; keep one";
            self.errors.report(left.site, format!("`{label}` is assigned twice"), help);
        }
    }

    fn refuse_target(&mut self, left: &Expr) {
        let message = "only a variable or a parameter can be assigned to";
        self.errors.report(left.site, message, "an action reads `{ v = -0.8 * v; }`");
    }
}
