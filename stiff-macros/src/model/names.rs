//! What each name refers to. This looks at the text once, dead branches and unused functions too.

use super::builtins::{self, Builtin};
use crate::diagnostic::{Diagnostics, Site, counted, nearest};
use crate::limits;
use crate::syntax::{
    Expr, ExprKind, Item, Keyword, Name, Operator, Range, Source, Statement, StatementKind, Value,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// The use is wrong, and that has been reported.
    Invalid,
    /// The serial number of the name in its declaration.
    Declared(usize),
    Time,
    Pi,
    Derivative,
    Builtin(Builtin),
    At,
    Every,
}

pub struct Names {
    /// By the serial number of the token.
    meanings: Vec<Meaning>,
    used: Vec<bool>,
    /// Whether a declaration was refused, so that variables and equations may not add up.
    pub has_clash: bool,
}

impl Names {
    pub fn meaning(&self, name: &Name) -> Meaning {
        self.meanings[name.site.start]
    }

    pub fn is_used(&self, declaration: &Name) -> bool {
        self.used[declaration.site.start]
    }
}

#[derive(Clone, Copy)]
enum Role {
    Value {
        rank: usize,
    },
    Function {
        arity: usize,
        size: usize,
    },
    /// Its declaration is wrong, so no use of it is judged.
    Refused,
}

#[derive(Clone, Copy)]
struct Binding {
    serial: usize,
    role: Role,
}

struct Resolver<'a> {
    source: &'a Source,
    errors: &'a mut Diagnostics,
    names: Names,
    globals: FxHashMap<&'a str, Binding>,
    locals: Vec<(&'a str, Binding)>,
    events: FxHashSet<&'a str>,
    /// A missing declaration is one mistake, however often the name is used.
    unknown: FxHashSet<&'a str>,
    /// Operations seen so far, counting calls as inlined.
    size: usize,
}

pub fn resolve(source: &Source, errors: &mut Diagnostics) -> Names {
    let meanings = vec![Meaning::Invalid; source.token_count];
    let names = Names { meanings, used: vec![false; source.token_count], has_clash: false };
    let (globals, locals, events, unknown) = Default::default();
    let mut resolver =
        Resolver { source, errors, names, globals, locals, events, unknown, size: 0 };
    for statement in &source.statements {
        resolver.statement(statement, false);
    }
    resolver.names
}

impl<'a> Resolver<'a> {
    fn declare(&mut self, name: &'a Name, mut role: Role, is_local: bool) {
        let text = name.text.as_str();
        let clash = match text {
            "t" => Some(("is reserved for time", "choose another name")),
            "der" => Some(("is reserved for derivatives", "choose another name")),
            "_" if !is_local => Some(("is not a name", "choose a name")),
            _ if !is_local && self.globals.contains_key(text) => {
                Some(("is declared twice", "rename or remove one of the declarations"))
            }
            _ => None,
        };
        if let Some((problem, help)) = clash {
            self.errors.report(name.site, format!("`{text}` {problem}"), help);
            self.names.has_clash = true;
            role = Role::Refused;
        }
        let binding = Binding { serial: name.site.start, role };
        if is_local {
            self.locals.push((text, binding));
        } else {
            self.globals.insert(text, binding);
        }
    }

    fn find(&self, text: &str) -> Option<Binding> {
        let local = self.locals.iter().rev().find(|(name, _)| *name == text);
        local.map(|(_, binding)| binding).or_else(|| self.globals.get(text)).copied()
    }

    /// Runs `visit` with `names` as local numbers.
    fn scoped(&mut self, names: &'a [Name], visit: impl FnOnce(&mut Self)) {
        let outer = self.locals.len();
        for (position, name) in names.iter().enumerate() {
            if name.text != "_" && names[..position].iter().any(|other| other.text == name.text) {
                let message = format!("`{}` is declared twice", name.text);
                self.errors.report(name.site, message, "give each its own name");
            }
            self.declare(name, Role::Value { rank: 0 }, true);
        }
        visit(self);
        self.locals.truncate(outer);
    }

    fn block(&mut self, statements: &'a [Statement]) {
        self.scoped(&[], |this| statements.iter().for_each(|inner| this.statement(inner, true)));
    }

    fn ranged(&mut self, range: &'a Range, visit: impl FnOnce(&mut Self)) {
        self.expressions([&range.from, &range.to]);
        self.scoped(std::slice::from_ref(&range.index), visit);
    }

    fn statement(&mut self, statement: &'a Statement, is_local: bool) {
        match &statement.kind {
            StatementKind::Declaration(keyword, items) => {
                // A misplaced declaration is reported as that, and not again at each use.
                let is_local = is_local && matches!(keyword, Keyword::Let | Keyword::Const);
                items.iter().for_each(|item| self.item(item, is_local));
            }
            StatementKind::Function(function) => {
                self.size = 0;
                self.scoped(&function.arguments, |this| this.expression(&function.body));
                let mut role = Role::Function { arity: function.arguments.len(), size: self.size };
                if self.size > limits::INLINED_SIZE {
                    let message = format!(
                        "`{}` has more than {} operations once its calls are inlined",
                        function.name.text,
                        limits::INLINED_SIZE
                    );
                    let help = "write it in Rust and declare it with `extern fn`";
                    self.errors.report(function.name.site, message, help);
                    role = Role::Refused;
                }
                self.declare(&function.name, role, false);
            }
            StatementKind::External(external) => {
                self.declare(
                    &external.name,
                    Role::Function { arity: external.arity, size: 1 },
                    false,
                );
            }
            StatementKind::Table(name, points) => {
                self.expressions(points.iter().flatten().flatten());
                self.declare(name, Role::Function { arity: 1, size: 1 }, false);
            }
            StatementKind::Event(event) => {
                if !self.events.insert(&event.name.text) {
                    let message = format!("the event `{}` is declared twice", event.name.text);
                    self.errors.report(event.name.site, message, "give each event its own name");
                }
                self.trigger(&event.trigger);
                self.block(&event.action);
            }
            StatementKind::Equation(left, right) => self.expressions([left, right]),
            StatementKind::Reaction(reaction) => {
                self.expressions([&reaction.reactants, &reaction.products, &reaction.forward]);
                self.expressions(&reaction.backward);
            }
            StatementKind::For(range, body) => self.ranged(range, |this| this.block(body)),
            StatementKind::If(branches, otherwise) => {
                for (condition, body) in branches {
                    self.expression(condition);
                    self.block(body);
                }
                self.block(otherwise);
            }
            StatementKind::Stop | StatementKind::Record | StatementKind::Invalid => {}
        }
        self.expressions(statement.attributes.iter().filter_map(|a| a.argument.as_ref()));
    }

    fn item(&mut self, item: &'a Item, is_local: bool) {
        self.expressions(&item.shape);
        item.value.iter().for_each(|value| self.value(value));
        let is_array = matches!(item.value, Some(Value::List(..) | Value::Indexed(..)));
        let is_sound = item.shape.len() <= 2
            && !(is_array && item.shape.is_empty())
            && !item.shape.iter().any(|length| matches!(length.kind, ExprKind::Invalid));
        let role = if is_sound { Role::Value { rank: item.shape.len() } } else { Role::Refused };
        self.declare(&item.name, role, is_local);
    }

    fn value(&mut self, value: &'a Value) {
        match value {
            Value::Single(expr) => self.expression(expr),
            Value::List(_, values) => values.iter().for_each(|value| self.value(value)),
            Value::Indexed(_, indices, expr) => self.scoped(indices, |this| this.expression(expr)),
        }
    }

    fn trigger(&mut self, trigger: &'a Expr) {
        let ExprKind::Call(name, arguments) = &trigger.kind else {
            return self.expression(trigger);
        };
        let is_function =
            matches!(self.find(&name.text).map(|b| b.role), Some(Role::Function { .. }));
        let (meaning, arity) = match name.text.as_str() {
            "at" if !is_function => (Meaning::At, 1..=1),
            "every" if !is_function => (Meaning::Every, 1..=2),
            _ => return self.expression(trigger),
        };
        self.expressions(arguments);
        self.bind_call(name, meaning, arity, arguments.len(), trigger.site);
    }

    fn expressions(&mut self, list: impl IntoIterator<Item = &'a Expr>) {
        for expr in list {
            self.expression(expr);
        }
    }

    fn expression(&mut self, expr: &'a Expr) {
        self.size = self.size.saturating_add(1);
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Truth(_) | ExprKind::Path(_) | ExprKind::Invalid => {}
            ExprKind::Name(name, indices) => {
                self.expressions(indices);
                self.number(name, indices.len(), expr.site);
            }
            ExprKind::Call(name, arguments) | ExprKind::Method(name, arguments) => {
                self.expressions(arguments);
                self.call(name, arguments.len(), expr);
            }
            ExprKind::Neg(inner) | ExprKind::Not(inner) => self.expression(inner),
            ExprKind::Chain(first, links) => {
                if !self.is_leibniz(first, links) {
                    self.expression(first);
                    self.expressions(links.iter().map(|(_, operand)| operand));
                }
            }
            ExprKind::If(branches, otherwise) => {
                self.expressions(branches.iter().flat_map(|(test, value)| [test, value]));
                self.expression(otherwise);
            }
            ExprKind::Sum(range, term) => self.ranged(range, |this| this.expression(term)),
        }
    }

    /// Reports `dy/dt` and `d(y)/dt`.
    fn is_leibniz(&mut self, first: &Expr, links: &[(Operator, Expr)]) -> bool {
        let mut above = first;
        for (operator, below) in links {
            let numerator = if let ExprKind::Neg(inner) = &above.kind { inner } else { above };
            if let (Operator::Div, ExprKind::Name(time, _)) = (operator, &below.kind)
                && let ExprKind::Name(name, _) | ExprKind::Call(name, _) = &numerator.kind
                && time.text == "dt"
                && let Some(variable) = name.text.strip_prefix('d')
                && self.find(&name.text).is_none()
                && name.text != "der"
            {
                let variable = if variable.is_empty() { ".." } else { variable };
                let message = "a time derivative is not written as a quotient";
                let help = format!("write `der({variable})`");
                self.errors.report(numerator.site.to(below.site), message, help);
                return true;
            }
            above = below;
        }
        false
    }

    fn bind(&mut self, name: &Name, meaning: Meaning) {
        self.names.meanings[name.site.start] = meaning;
        if let Meaning::Declared(serial) = meaning {
            self.names.used[serial] = true;
        }
    }

    fn number(&mut self, name: &'a Name, indices: usize, site: Site) {
        let text = &name.text;
        let (meaning, rank) = match self.find(text) {
            Some(Binding { role: Role::Refused, .. }) => return,
            Some(Binding { role: Role::Value { rank }, serial }) => {
                (Meaning::Declared(serial), rank)
            }
            None if text == "t" => (Meaning::Time, 0),
            None if text == "pi" => (Meaning::Pi, 0),
            None if text != "der" && Builtin::named(text).is_none() => return self.unknown(name),
            _ => {
                let message = format!("`{text}` is a function, not a number");
                self.errors.report(site, message, format!("call it: `{text}(..)`"));
                return;
            }
        };
        if indices == rank {
            return self.bind(name, meaning);
        }
        let message =
            format!("`{text}` takes {}, not {indices}", counted(rank, "index", "indices"));
        self.errors.report(site, message, format!("write `{text}{}`", ["", "[i]", "[i][j]"][rank]));
    }

    fn call(&mut self, name: &'a Name, count: usize, call: &Expr) {
        let text = &name.text;
        let is_method = matches!(call.kind, ExprKind::Method(..));
        let (meaning, arity) = match (self.find(text), Builtin::named(text)) {
            (Some(Binding { role: Role::Refused, .. }), _) => return,
            (Some(Binding { role: Role::Function { arity, size }, serial }), _) => {
                self.size = self.size.saturating_add(size);
                (Meaning::Declared(serial), arity..=arity)
            }
            (binding, Some(builtin)) if binding.is_none() || is_method => {
                (Meaning::Builtin(builtin), builtin.arity())
            }
            (Some(Binding { role: Role::Value { rank }, .. }), builtin) => {
                let help = match builtin {
                    Some(_) => format!("its declaration hides the built-in; write `x.{text}(..)`"),
                    None if rank > 0 => format!("an index has square brackets: `{text}[i]`"),
                    None if reads_time(call) => {
                        self.errors.report(
                            name.site,
                            format!("`{text}` cannot be read at another time: delays are not supported"),
                            format!(
                                "write `{text}` for its present value, or `{text} * (..)` for a product; \
                                 a chain of first-order lags approximates a delay"
                            ),
                        );
                        return;
                    }
                    None => format!("a product needs its `*`: `{text} * (..)`"),
                };
                self.errors.report(name.site, format!("`{text}` is not a function"), help);
                return;
            }
            _ if text == "der" => (Meaning::Derivative, 1..=1),
            _ => return self.unknown(name),
        };
        self.bind_call(name, meaning, arity, count, call.site);
    }

    fn bind_call(
        &mut self,
        name: &Name,
        meaning: Meaning,
        arity: RangeInclusive<usize>,
        count: usize,
        site: Site,
    ) {
        if arity.contains(&count) {
            return self.bind(name, meaning);
        }
        let nearest = count.clamp(*arity.start(), *arity.end());
        let message = format!(
            "`{}` takes {}, not {count}",
            name.text,
            counted(nearest, "argument", "arguments")
        );
        let help = format!("write `{}({})`", name.text, vec![".."; nearest].join(", "));
        self.errors.report(site, message, help);
    }

    fn unknown(&mut self, name: &'a Name) {
        /// Each suggestion searches every name, and nobody reads this many errors.
        const SUGGESTIONS: usize = 50;
        let text = name.text.as_str();
        if self.source.skipped_words.contains(text) || !self.unknown.insert(text) {
            return;
        }
        let wants_advice = self.unknown.len() <= SUGGESTIONS;
        if wants_advice && self.source.statements.iter().any(|statement| declares(statement, text))
        {
            let message = format!("`{text}` is used before it is declared");
            let help = "move its declaration up; a declaration cannot refer to itself";
            self.errors.report(name.site, message, help);
            return;
        }
        let suggestion = || {
            let mut globals: Vec<_> = self.globals.iter().collect();
            globals.sort_by_key(|(_, binding)| binding.serial);
            let declared =
                self.locals.iter().map(|local| local.0).chain(globals.iter().map(|g| *g.0));
            let built_in = Builtin::all().map(|(name, _)| name).chain(["der"]);
            nearest(text, declared.chain(built_in)).map(|meant| format!("did you mean `{meant}`?"))
        };
        let help = (builtins::foreign(text).map(str::to_owned))
            .or_else(|| wants_advice.then(suggestion)?)
            .unwrap_or_else(|| format!("declare it first; a Rust constant is `self::{text}`"));
        self.errors.report(name.site, format!("unknown name `{text}`"), help);
    }
}

fn declares(statement: &Statement, text: &str) -> bool {
    match &statement.kind {
        StatementKind::Declaration(_, items) => items.iter().any(|item| item.name.text == text),
        StatementKind::Function(function) => function.name.text == text,
        StatementKind::External(external) => external.name.text == text,
        StatementKind::Table(name, _) => name.text == text,
        _ => false,
    }
}

/// Whether the argument of a call is `t`, or a sum that starts with it, as in `x(t - 1)`.
fn reads_time(call: &Expr) -> bool {
    let ExprKind::Call(_, arguments) = &call.kind else { return false };
    let Some(mut first) = arguments.first() else { return false };
    while let ExprKind::Chain(head, _) = &first.kind {
        first = head;
    }
    matches!(&first.kind, ExprKind::Name(name, _) if name.text == "t")
}
