//! Conditions as triggers: logic on the signs of their comparisons, which the runtime follows one by one.

use super::unroll::Unroller;
use super::{Event, Trigger};
use crate::graph::{Id, Op};

/// The attributes of an event whose trigger is a condition.
pub const OPTIONS: [&str; 3] = ["at_start", "snapshot", "recheck"];

#[derive(Clone)]
pub struct Condition {
    /// Each term uses earlier ones, and the last is the condition.
    pub terms: Vec<Logic>,
    pub at_start: bool,
    pub snapshot: bool,
    pub recheck: bool,
}

#[derive(Clone, Copy)]
pub enum Logic {
    Truth(bool),
    /// A test against zero of the comparison with this number.
    Compare(Op, usize),
    Not(usize),
    And(usize, usize),
    Or(usize, usize),
}

impl Unroller<'_> {
    pub fn logic(&mut self, condition: Id, event: &str) -> Vec<Logic> {
        let graph = &self.model.graph;
        let walk = graph.walk(&[condition], |id| graph.op(id).is_condition());
        let mut terms = Vec::new();
        for &id in &walk.order {
            let operands = self.model.graph.operands(id).to_vec();
            let term = |which: usize| walk.position(operands[which]).unwrap_or_default();
            terms.push(match self.model.graph.op(id) {
                Op::Truth(holds) => Logic::Truth(holds),
                Op::Not => Logic::Not(term(0)),
                Op::And => Logic::And(term(0), term(1)),
                Op::Or => Logic::Or(term(0), term(1)),
                op => Logic::Compare(op, self.comparison(operands[0], operands[1], event)),
            });
        }
        terms
    }

    fn comparison(&mut self, left: Id, right: Id, event: &str) -> usize {
        let difference = self.model.graph.sub(left, right);
        *self.comparison_numbers.entry(difference).or_insert_with(|| {
            let (name, trigger) = (event.to_owned(), Trigger::Comparison(difference));
            self.comparisons.push(Event { name, trigger, assignments: Vec::new(), stops: false });
            self.comparisons.len() - 1
        })
    }
}
