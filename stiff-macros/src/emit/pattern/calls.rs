//! The calls to the runtime's `Elimination` and `Substitution` that each row of the plan makes.

use crate::graph::Gradient;
use crate::model::Equation;
use crate::structure::{Plan, Row};

/// A method and its indices.
pub struct Call {
    pub method: &'static str,
    pub indices: Vec<usize>,
}

fn call<const N: usize>(method: &'static str, indices: [usize; N]) -> Call {
    Call { method, indices: indices.into() }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Elimination,
    Forwards,
    Backwards,
}

/// One walk over all rows.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub phase: Phase,
    pub plan: &'a Plan,
    pub equations: &'a [Equation],
    pub jacobian: &'a [Gradient],
}

impl Pass<'_> {
    pub fn row(&self, position: usize) -> Row {
        let rows = &self.plan.rows;
        rows[if self.phase == Phase::Backwards { rows.len() - 1 - position } else { position }]
    }

    /// About the number of [`Self::calls`], without making them.
    pub fn cost(&self, position: usize) -> usize {
        let row = self.row(position);
        match self.phase {
            Phase::Elimination => 2 * (row.end - row.start) + self.plan.updates_of(row),
            Phase::Forwards => 2 + row.pivot - row.start,
            Phase::Backwards => 1 + row.end - row.pivot,
        }
    }

    pub fn calls(&self, position: usize) -> Vec<Call> {
        let row = self.row(position);
        let subtract =
            |method, slot| call(method, [self.plan.place(row, slot), self.plan.variable(slot)]);
        let mut calls = Vec::new();
        match self.phase {
            Phase::Elimination => self.eliminate(row, &mut calls),
            Phase::Forwards => {
                calls.push(call("begin", [row.equation]));
                for (slot, is_real) in (row.start..).zip(self.real_lower_entries(row)) {
                    calls.push(subtract(if is_real { "subtract_real" } else { "subtract" }, slot));
                }
                calls.push(call("divide", [self.plan.place(row, row.pivot), row.variable]));
            }
            Phase::Backwards if row.pivot + 1 == row.end => {}
            Phase::Backwards => {
                calls.push(call("resume", [row.variable]));
                calls.extend((row.pivot + 1..row.end).rev().map(|slot| subtract("subtract", slot)));
                calls.push(call("store", [row.variable]));
            }
        }
        calls
    }

    fn eliminate(&self, row: Row, calls: &mut Vec<Call>) {
        let (mass, jacobian) = (&self.equations[row.equation].mass, &self.jacobian[row.equation]);
        let place = |slot| self.plan.place(row, slot);
        for slot in row.start..row.end {
            let method = match (self.has(mass, slot), self.has(jacobian, slot)) {
                (true, true) => "load::<true, true>",
                (true, false) => "load::<true, false>",
                (false, true) => "load::<false, true>",
                (false, false) => "load::<false, false>",
            };
            calls.push(call(method, [place(slot), slot]));
        }
        for (lower, is_real) in (row.start..).zip(self.real_lower_entries(row)) {
            let method = if is_real { "update_by_real" } else { "update" };
            calls.extend(
                self.updates(row, lower)
                    .map(|(target, upper)| call(method, [place(target), place(lower), upper])),
            );
        }
        calls.push(call("invert", [place(row.pivot), row.variable]));
        for slot in row.pivot + 1..row.end {
            calls
                .push(call("normalise", [place(slot), place(row.pivot), self.plan.variable(slot)]));
        }
    }

    fn has(&self, entries: &Gradient, slot: usize) -> bool {
        entries.iter().any(|entry| entry.0 == self.plan.variable(slot))
    }

    /// The slots that an entry of L changes in its row, each with the place of the entry of U that
    /// it multiplies.
    fn updates(&self, row: Row, lower: usize) -> impl Iterator<Item = (usize, usize)> {
        let (plan, above) = (self.plan, self.plan.pivot_row(lower));
        (above.pivot + 1..above.end).map(move |upper| {
            (plan.slot(row.equation, plan.variable(upper)), plan.place(above, upper))
        })
    }

    /// For each entry of L, whether it is the Jacobian's alone, and so real whatever the shift.
    fn real_lower_entries(&self, row: Row) -> Vec<bool> {
        let (lower, mass) = (row.start..row.pivot, &self.equations[row.equation].mass);
        let mut are_real: Vec<bool> = lower.clone().map(|slot| !self.has(mass, slot)).collect();
        for (target, _) in lower.flat_map(|lower| self.updates(row, lower)) {
            if target < row.pivot {
                are_real[target - row.start] = false;
            }
        }
        are_real
    }
}
