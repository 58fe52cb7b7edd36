//! Runs through the statements, loops and all, and builds the model's expressions.

use super::events::Action;
use super::names::Names;
use super::{Equation, Event, Fields, Model, attributes};
use crate::diagnostic::{Diagnostics, Site};
use crate::graph::{Graph, INVALID, Id, Op};
use crate::limits;
use crate::syntax::{Expr, Function, Keyword, Name, Range, Source, Statement, StatementKind};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fmt::Display;

/// What a declared name stands for. There is no recursion, so one place for each is enough.
#[derive(Clone)]
pub enum Bound<'a> {
    Invalid,
    Scalar(Id),
    Array { shape: Vec<usize>, entries: Vec<Id> },
    Function(&'a Function),
    External(usize),
    Table(usize),
}

pub struct Unroller<'a> {
    pub model: Model,
    pub names: &'a Names,
    pub errors: &'a mut Diagnostics,
    /// By the serial number of the name in its declaration.
    pub bound: Vec<Bound<'a>>,
    /// The loop variables in force.
    pub loops: Vec<(&'a Name, i64)>,
    /// The event whose action is being read.
    pub action: Option<Action>,
    /// The comparisons in the triggers, and their numbers by their functions.
    pub comparisons: Vec<Event>,
    pub comparison_numbers: FxHashMap<Id, usize>,
    /// The net rate at which reactions make each species.
    pub balances: BTreeMap<usize, Equation>,
    /// Equations whose left side is the derivative of one variable.
    pub explicit: Vec<(usize, usize)>,
    pub rust_constants: FxHashMap<String, usize>,
    /// Whether `%` wraps round.
    pub in_index: bool,
    /// The depth of the expression being read, and how many have been read.
    pub depth: usize,
    pub work: usize,
    /// How many of the model's functions are being inlined.
    pub calls: usize,
    /// Where each operation was written that is not linear in the derivatives.
    pub nonlinear: FxHashMap<Id, Site>,
    pub charge_numbers: FxHashMap<Id, usize>,
    /// The product of the lengths of the loops in force.
    trips: usize,
}

impl<'a> Unroller<'a> {
    pub fn new(source: &'a Source, names: &'a Names, errors: &'a mut Diagnostics) -> Self {
        let model = Model {
            name: source.name.clone(),
            visibility: source.visibility.clone(),
            attributes: attributes::passed(&source.attributes, &["precision"], errors),
            single_precision: attributes::single_precision(&source.attributes, errors),
            graph: Graph::new(),
            parameters: Fields::default(),
            variables: Fields::default(),
            outputs: Fields::default(),
            tables: Vec::new(),
            externals: Vec::new(),
            rust_constants: Vec::new(),
            equations: Vec::new(),
            lost_equations: if names.has_clash { usize::MAX } else { 0 },
            events: Vec::new(),
            reactions: Vec::new(),
            is_standardised: false,
            stops: Vec::new(),
            charges: Vec::new(),
            charged: BTreeMap::new(),
            invariants: Vec::new(),
            definitions: Vec::new(),
            unused: Vec::new(),
        };
        Self {
            model,
            names,
            errors,
            bound: vec![Bound::Invalid; source.token_count],
            loops: Vec::new(),
            action: None,
            comparisons: Vec::new(),
            comparison_numbers: FxHashMap::default(),
            balances: BTreeMap::new(),
            explicit: Vec::new(),
            rust_constants: FxHashMap::default(),
            in_index: false,
            depth: 0,
            work: 0,
            calls: 0,
            nonlinear: FxHashMap::default(),
            charge_numbers: FxHashMap::default(),
            trips: 1,
        }
    }

    pub fn finish(mut self, statements: &'a [Statement]) -> Model {
        for statement in statements {
            self.statement(statement, false);
        }
        self.model.events.append(&mut self.comparisons);
        self.resolve_initial_values();
        self.add_balances();
        self.separate_derivatives();
        self.model
    }

    /// Reports a mistake and gives the value that stands for it.
    pub fn refuse(&mut self, site: Site, message: impl Display, help: impl Display) -> Id {
        self.errors.report(site, message, help);
        INVALID
    }

    pub fn lose_equations(&mut self, count: usize) {
        if self.action.is_none() {
            self.model.lost_equations = self.model.lost_equations.saturating_add(count);
        }
    }

    /// Counts work done, and tells whether to go on.
    pub fn spend(&mut self, work: usize) -> bool {
        self.work += work;
        self.model.graph.exhausted |= self.work > limits::UNROLLED_SIZE;
        !self.model.graph.exhausted
    }

    pub fn block(&mut self, statements: &'a [Statement]) {
        for statement in statements {
            self.statement(statement, true);
        }
    }

    fn statement(&mut self, statement: &'a Statement, is_nested: bool) {
        if !self.is_in_place(statement, is_nested) {
            return self.lose_equations(usize::MAX);
        }
        let site = statement.site;
        match &statement.kind {
            StatementKind::Declaration(keyword, items) => {
                return self.declare(*keyword, items, &statement.attributes, is_nested);
            }
            StatementKind::Table(name, points) => {
                return self.table(name, points.as_deref(), &statement.attributes);
            }
            StatementKind::Function(function) => {
                self.bind(&function.name, Bound::Function(function))
            }
            StatementKind::External(external) => self.external(external),
            StatementKind::Event(event) => return self.event(event, &statement.attributes),
            StatementKind::Equation(target, value) if self.action.is_some() => {
                self.assign(target, value)
            }
            StatementKind::Equation(left, right) => self.equation(left, right, site),
            StatementKind::Reaction(reaction) => self.reaction(reaction),
            StatementKind::For(range, body) => {
                if !self.repeat(range, |this| this.block(body)) {
                    self.lose_equations(usize::MAX);
                }
            }
            StatementKind::If(branches, otherwise) => self.choose(branches, otherwise),
            StatementKind::Stop => self.action.iter_mut().for_each(|action| action.stops = true),
            StatementKind::Record => {}
            StatementKind::Invalid => return self.lose_equations(usize::MAX),
        }
        attributes::ignore(&statement.attributes, self.errors);
    }

    fn is_in_place(&mut self, statement: &Statement, is_nested: bool) -> bool {
        use StatementKind::*;
        let (message, help) = match &statement.kind {
            Stop | Record if self.action.is_none() => {
                ("this belongs in an event's action", "write `event name: x - 1 => { stop; }`")
            }
            Reaction(_) if self.action.is_some() => {
                ("an action cannot hold a reaction", "move it out of the event")
            }
            Declaration(Keyword::Let | Keyword::Const, _) => return true,
            Declaration(..) | Function(_) | External(_) | Table(..) | Event(_) if is_nested => (
                "this cannot be declared inside a block",
                "move it to the top level; an array is declared as `state u[N];`",
            ),
            _ => return true,
        };
        self.errors.report(statement.site, message, help);
        false
    }

    fn choose(&mut self, branches: &'a [(Expr, Vec<Statement>)], otherwise: &'a [Statement]) {
        for (test, body) in branches {
            let condition = self.condition(test);
            match self.model.graph.op(condition) {
                Op::Truth(true) => return self.block(body),
                Op::Truth(false) => continue,
                Op::Invalid => {}
                _ => {
                    let message =
                        "an `if` round statements may test only constants and loop variables";
                    let help = "put the choice in the value: `der(x) = if .. { a } else { b };`";
                    self.errors.report(test.site, message, help);
                }
            }
            return self.lose_equations(usize::MAX);
        }
        self.block(otherwise);
    }

    pub fn bind(&mut self, name: &Name, value: Bound<'a>) {
        self.bound[name.site.start] = value;
    }

    /// Runs `body` with a loop variable set.
    pub fn with_index<T>(
        &mut self,
        name: &'a Name,
        value: i64,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let number = self.model.graph.number(value as f64);
        self.bind(name, Bound::Scalar(number));
        self.loops.push((name, value));
        let result = body(self);
        self.loops.pop();
        result
    }

    /// Runs `body` for each value of the range. Returns false if the range is wrong.
    pub fn repeat(&mut self, range: &'a Range, mut body: impl FnMut(&mut Self)) -> bool {
        let bounds = [&range.from, &range.to].map(|end| self.whole_number(end, "a loop's bound"));
        let [Some(from), Some(to)] = bounds else { return false };
        let to = to + i64::from(range.inclusive);
        let outer = self.trips;
        let trips = outer.saturating_mul(usize::try_from((to - from).max(0)).unwrap_or(usize::MAX));
        if trips > limits::LOOP_TRIPS {
            let message = format!("this loop runs more than {} times", limits::LOOP_TRIPS);
            let help = "the loops round it count too; name a sum that they share with `let`";
            self.errors.report(range.from.site.to(range.to.site), message, help);
            return false;
        }
        self.trips = trips;
        let mut least_work = usize::MAX;
        for value in from..to {
            if !self.spend(1) {
                break;
            }
            let before = self.work;
            self.with_index(&range.index, value, &mut body);
            least_work = least_work.min(self.work - before);
            // A loop that is bound to pass the limit by far need not be run to the end.
            if value == from + 2
                && least_work.saturating_mul(trips / outer) > 4 * limits::UNROLLED_SIZE
            {
                self.model.graph.exhausted = true;
            }
        }
        self.trips = outer;
        true
    }

    /// " when i = 3, j = 0", or nothing outside loops.
    pub fn circumstances(&self) -> String {
        let values: Vec<_> =
            self.loops.iter().map(|(name, at)| format!("{} = {at}", name.text)).collect();
        if values.is_empty() { String::new() } else { format!(" when {}", values.join(", ")) }
    }
}
