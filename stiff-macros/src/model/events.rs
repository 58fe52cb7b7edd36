//! Events: when they fire and what they assign.

use super::conditions::OPTIONS;
use super::names::Meaning;
use super::unroll::Unroller;
use super::{Condition, Event, Target, Trigger, attributes};
use crate::graph::{INVALID, Id, Op, uses};
use crate::syntax::{self, Attribute, Expr, ExprKind};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Action {
    assignments: Vec<(Target, Id)>,
    targets: FxHashSet<Target>,
    pub stops: bool,
}

impl<'a> Unroller<'a> {
    pub fn event(&mut self, event: &'a syntax::Event, list: &[Attribute]) {
        let trigger = self.schedule(event).unwrap_or_else(|| self.followed(event, list));
        for attribute in list {
            let Attribute { name, site, tokens, .. } = attribute;
            if !OPTIONS.contains(&name.as_str()) {
                attributes::ignore(std::slice::from_ref(attribute), self.errors);
            } else if tokens.clone().into_iter().count() > 1 {
                self.errors.report(
                    *site,
                    format!("`{name}` takes no argument"),
                    format!("write `#[{name}]`"),
                );
            } else if !matches!(
                trigger,
                Trigger::Condition(_) | Trigger::Crossing { function: INVALID, .. }
            ) {
                let help = "it belongs on an event whose trigger is a condition, such as `x > 1`";
                self.errors.report(*site, format!("`{name}` has no meaning here"), help);
            }
        }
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

    /// A trigger whose value is followed through the run.
    fn followed(&mut self, event: &'a syntax::Event, list: &[Attribute]) -> Trigger {
        let function = self.evaluate(&event.trigger);
        if self.model.graph.op(function).is_condition() {
            if let Some(direction) = &event.direction {
                let help = format!("it fires when it turns true; remove `{}`", direction.text);
                self.errors.report(direction.site, "a condition has no direction", help);
            }
            let [at_start, snapshot, recheck] =
                OPTIONS.map(|name| attributes::find(list, name).is_some());
            let terms = self.logic(function, &event.name.text);
            return Trigger::Condition(Condition { terms, at_start, snapshot, recheck });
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
