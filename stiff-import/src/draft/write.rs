//! A draft as the text of an `sp_system!` call.

use super::expr::{Expr, ONE, Symbol, ZERO};
use super::order::Plan;
use super::spelling::{Level, Speller, number};
use super::template::STRUCT_NAME;
use super::{Draft, Event, Rate, Reaction, Role, comments};

const WIDTH: usize = 110;
const INDENT: &str = "        ";

pub struct Writer {
    pub draft: Draft,
    pub plan: Plan,
    /// By symbol.
    pub names: Vec<String>,
    pub nonnegative: Vec<bool>,
}

/// Statements in sections, with an empty line between those of different kinds.
#[derive(Default)]
struct Body {
    text: String,
    section: &'static str,
    has_docs: bool,
}

impl Body {
    fn add(&mut self, section: &'static str, doc: &str, statement: &str) {
        if std::mem::replace(&mut self.section, section) != section && !self.text.is_empty() {
            self.text += "\n";
        }
        if self.has_docs {
            comments::write(&mut self.text, INDENT, doc);
        }
        let mut line = INDENT.to_owned();
        for (at, word) in statement.split(' ').enumerate() {
            let may_break =
                matches!(word, "+" | "-" | "else" | "&&" | "||") && line.len() > WIDTH - 20;
            if at > 0 && (may_break || line.len() + word.len() > WIDTH) {
                self.text += &line;
                line = format!("\n{INDENT}    ");
            } else if at > 0 {
                line += " ";
            }
            line += word;
        }
        self.text += &line;
        self.text += "\n";
    }
}

impl Writer {
    fn spell(&self, formula: &Expr, least: Level) -> String {
        let mut speller = Speller { names: &self.names, out: String::new() };
        speller.write(formula, least);
        speller.out
    }

    fn formula(&self, formula: &Expr) -> String {
        self.spell(formula, Level::Any)
    }

    /// Without a name, the [template](super::template).
    pub fn text(&self, name: Option<&str>) -> String {
        let draft = &self.draft;
        let mut body = Body { has_docs: name.is_some(), ..Body::default() };
        for &symbol in &self.plan.order {
            let (section, statement) = self.declaration(symbol, name.is_none());
            body.add(section, &self.doc(symbol), &statement);
        }
        for reaction in &draft.reactions {
            body.add("reaction", &reaction.doc, &self.reaction(reaction));
        }
        for equation in &draft.equations {
            let left = self.formula(&equation.variable.map_or(ZERO, Expr::Derivative));
            body.add(
                "equation",
                &equation.doc,
                &format!("{left} = {};", self.formula(&equation.value)),
            );
        }
        for event in &draft.events {
            body.add("event", &self.doc(event.name), &self.event(event));
        }

        let mut text = "stiff::sp_system! {\n".to_owned();
        if body.has_docs {
            comments::write(&mut text, "    ", &self.struct_doc());
        }
        format!(
            "{text}    pub struct {} {{\n{}    }}\n}}\n",
            name.unwrap_or(STRUCT_NAME),
            body.text
        )
    }

    fn struct_doc(&self) -> String {
        let base = |path: &std::path::Path| {
            path.file_name().unwrap_or_default().to_string_lossy().into_owned()
        };
        let mut doc =
            format!("{}\nImported from {}.", self.draft.doc, base(&self.draft.place.file));
        for (place, message) in &self.draft.warnings {
            doc += &format!("\nLine {} of {}: {message}.", place.line, base(&place.file));
        }
        doc
    }

    fn doc(&self, symbol: Symbol) -> String {
        let own = &self.draft[symbol];
        let mut doc = own.doc.clone();
        if own.is_given && own.name != self.names[symbol.0] {
            doc += &format!("\nThe file calls it {}.", own.name);
        }
        if matches!(own.role, Role::Parameter(value) if value.is_nan()) {
            doc += "\nThe file gives no value, so you must.";
        }
        doc
    }

    fn declaration(&self, symbol: Symbol, is_template: bool) -> (&'static str, String) {
        let (own, name) = (&self.draft[symbol], &self.names[symbol.0]);
        let variable = |keyword: &str, start: &Expr| {
            let mark = if self.nonnegative[symbol.0] { "#[nonnegative] " } else { "" };
            if is_template {
                return ("variable", format!("{mark}{keyword} {name};"));
            }
            let scale =
                own.scale.map_or(String::new(), |scale| format!("#[scale({})] ", number(scale)));
            ("variable", format!("{scale}{mark}{keyword} {name} = {};", self.formula(start)))
        };
        match &own.role {
            Role::Name => ("", String::new()),
            Role::Parameter(value) => {
                let allow = if self.plan.is_used[symbol.0] { "" } else { "#[allow(unused)] " };
                // The macro reads no more of a default than its sign.
                let value = if !is_template {
                    *value
                } else if *value < 0.0 {
                    -1.0
                } else {
                    1.0
                };
                ("param", format!("{allow}param {name} = {};", number(value)))
            }
            Role::State(start) => variable("state", start),
            Role::Algebraic(start) => variable("algebraic", start),
            Role::Let(formula) => ("let", format!("let {name} = {};", self.formula(formula))),
            Role::Output(formula) => ("let", format!("output {name} = {};", self.formula(formula))),
            Role::Function(arguments, body) => {
                let head = Expr::Call(symbol, arguments.iter().copied().map(Expr::Name).collect());
                ("fn", format!("fn {} = {};", self.formula(&head), self.formula(body)))
            }
        }
    }

    fn reaction(&self, reaction: &Reaction) -> String {
        let term = |(amount, species): &(Expr, Symbol)| match amount {
            &ONE => self.names[species.0].clone(),
            _ => format!("{}*{}", self.spell(amount, Level::Atom), self.names[species.0]),
        };
        let [left, right] = reaction.sides.each_ref().map(|side| match &side[..] {
            [] => "0".to_owned(),
            _ => side.iter().map(term).collect::<Vec<_>>().join(" + "),
        });
        let (is_reversible, rate) = match &reaction.rate {
            Rate::MassAction(forward, None) => (false, self.formula(forward)),
            Rate::MassAction(forward, Some(backward)) => {
                (true, format!("{}, {}", self.formula(forward), self.formula(backward)))
            }
            Rate::Flux { flux, is_reversible } => {
                (*is_reversible, format!("flux = {}", self.formula(flux)))
            }
        };
        let fast = if reaction.is_fast { "fast " } else { "" };
        format!(
            "{fast}reaction {left} {} {right}, {rate};",
            if is_reversible { "<->" } else { "->" }
        )
    }

    fn event(&self, event: &Event) -> String {
        let attributes: String =
            event.attributes.iter().map(|name| format!("#[{name}] ")).collect();
        let assignment = |(target, value): &(Symbol, Expr)| {
            format!("{} = {}; ", self.names[target.0], self.formula(value))
        };
        let mut action: String = event.assignments.iter().map(assignment).collect();
        if action.is_empty() {
            action += "record; ";
        }
        let (name, condition) = (&self.names[event.name.0], self.formula(&event.condition));
        format!("{attributes}event {name}: {condition} => {{ {action}}}")
    }
}
