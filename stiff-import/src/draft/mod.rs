//! A model before it is text. Each format fills in a draft, in any order and with its own names.

mod comments;
mod evaluate;
pub mod expr;
pub mod names;
pub mod order;
mod signs;
mod spelling;
pub mod template;
mod write;

use crate::Imported;
use crate::error::{Error, Place, quote};
use crate::source::{Files, Source};
use expr::{Expr, Symbol};
use std::collections::HashMap;
use std::ops::{Index, IndexMut};
use template::Column;

#[derive(Clone, Debug)]
pub enum Role {
    /// It declares nothing: an argument, an event, or a name that is yet to be defined.
    Name,
    /// NaN if the user must give the value.
    Parameter(f64),
    /// With its start, which reads only what is constant.
    State(Expr),
    Algebraic(Expr),
    Let(Expr),
    Output(Expr),
    Function(Vec<Symbol>, Expr),
}

impl Role {
    pub fn formula(&self) -> Option<&Expr> {
        match self {
            Role::Name | Role::Parameter(_) => None,
            Role::State(formula)
            | Role::Algebraic(formula)
            | Role::Let(formula)
            | Role::Output(formula)
            | Role::Function(_, formula) => Some(formula),
        }
    }

    pub fn is_variable(&self) -> bool {
        matches!(self, Role::State(_) | Role::Algebraic(_))
    }
}

pub struct Declaration {
    /// As the file has it, or as the importer would like it.
    pub name: String,
    /// Whether the file gave the name, which then goes first when two collide.
    pub is_given: bool,
    pub role: Role,
    pub doc: String,
    pub place: Place,
    /// Whether it is a quantity of matter, and so `#[nonnegative]` if the equations keep it so.
    pub is_species: bool,
    pub scale: Option<f64>,
}

pub enum Rate {
    /// The coefficients of mass action, forwards and backwards.
    MassAction(Expr, Option<Expr>),
    Flux {
        flux: Expr,
        is_reversible: bool,
    },
}

pub struct Reaction {
    pub doc: String,
    pub place: Place,
    pub is_fast: bool,
    /// The amount of each reactant, and of each product.
    pub sides: [Vec<(Expr, Symbol)>; 2],
    pub rate: Rate,
}

/// `der(variable) = value`, or `0 = value`.
pub struct Equation {
    pub doc: String,
    pub place: Place,
    pub variable: Option<Symbol>,
    pub value: Expr,
}

pub struct Event {
    pub name: Symbol,
    pub attributes: Vec<&'static str>,
    pub condition: Expr,
    /// With none, the event is only recorded.
    pub assignments: Vec<(Symbol, Expr)>,
    /// What to tell the user if it fires.
    pub alarm: Option<String>,
}

pub struct Draft {
    pub files: Files,
    /// The start of the first file.
    pub place: Place,
    /// Paragraphs of plain text.
    pub doc: String,
    pub declarations: Vec<Declaration>,
    pub reactions: Vec<Reaction>,
    pub equations: Vec<Equation>,
    pub events: Vec<Event>,
    /// What the format's users call each quantity, and those that a table shows by default.
    pub columns: HashMap<String, Column<Symbol>>,
    pub shown: Vec<String>,
    /// If so, the keys of `columns` are in upper case.
    pub ignores_case: bool,
    /// Whether to find a scale for species that are far below the default absolute tolerance.
    pub wants_scales: bool,
    /// Whether the format knows that no species can fall below zero, where the formulas do not show it.
    pub keeps_signs: bool,
    warnings: Vec<(Place, String)>,
}

impl Index<Symbol> for Draft {
    type Output = Declaration;

    fn index(&self, symbol: Symbol) -> &Declaration {
        &self.declarations[symbol.0]
    }
}

impl IndexMut<Symbol> for Draft {
    fn index_mut(&mut self, symbol: Symbol) -> &mut Declaration {
        &mut self.declarations[symbol.0]
    }
}

impl Draft {
    pub fn new(source: &Source) -> Self {
        Self {
            files: Files::new(source),
            place: source.line(1),
            doc: String::new(),
            declarations: Vec::new(),
            reactions: Vec::new(),
            equations: Vec::new(),
            events: Vec::new(),
            columns: HashMap::new(),
            shown: Vec::new(),
            ignores_case: false,
            wants_scales: false,
            keeps_signs: false,
            warnings: Vec::new(),
        }
    }

    /// Something that the file names.
    pub fn declare(&mut self, name: &str, role: Role, place: &Place) -> Symbol {
        let symbol = self.invent(name, role, place);
        self[symbol].is_given = true;
        symbol
    }

    /// Something that the importer adds.
    pub fn invent(&mut self, name: &str, role: Role, place: &Place) -> Symbol {
        self.declarations.push(Declaration {
            name: name.chars().take(crate::limits::NAME_LENGTH).collect(),
            is_given: false,
            role,
            doc: String::new(),
            place: place.clone(),
            is_species: false,
            scale: None,
        });
        Symbol(self.declarations.len() - 1)
    }

    /// As [`Draft::invent`], for the whole model and with a doc comment.
    pub fn helper(&mut self, name: &str, doc: &str, role: Role) -> Symbol {
        let symbol = self.invent(name, role, &self.place.clone());
        self[symbol].doc = doc.to_owned();
        symbol
    }

    pub fn function<const N: usize>(
        &mut self,
        (name, doc): (&str, &str),
        arguments: [&str; N],
        body: impl FnOnce([Symbol; N]) -> Expr,
    ) -> Symbol {
        let arguments = arguments.map(|name| self.helper(name, "", Role::Name));
        self.helper(name, doc, Role::Function(arguments.to_vec(), body(arguments)))
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + Clone + use<> {
        (0..self.declarations.len()).map(Symbol)
    }

    pub fn warn(&mut self, place: &Place, message: impl Into<String>) {
        self.warnings.push((place.clone(), message.into()));
    }

    fn column(&self, name: &str) -> Option<Column<Symbol>> {
        let key = if self.ignores_case { name.to_uppercase() } else { name.to_owned() };
        self.columns.get(&key).copied()
    }

    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let Some(Column::Value(symbol)) = self.column(name) else {
            return Err(self.unknown(name));
        };
        match &mut self[symbol].role {
            Role::State(start) | Role::Algebraic(start) => *start = value.into(),
            role @ (Role::Parameter(_) | Role::Let(_)) => *role = Role::Parameter(value),
            _ => {
                let message =
                    format!("{} follows from other values, and cannot be set", quote(name));
                return Err(Error::in_options(&self.place.file, message));
            }
        }
        Ok(())
    }

    fn unknown(&self, name: &str) -> Error {
        let alike = self.columns.keys().filter(|known| known.eq_ignore_ascii_case(name)).min();
        let hint = alike.map_or(String::new(), |known| format!("; there is {}", quote(known)));
        Error::in_options(
            &self.place.file,
            format!("the model has no quantity {}{hint}", quote(name)),
        )
    }

    /// Every formula that is no declaration's, with its place.
    fn statements(&self) -> Vec<(&Expr, &Place)> {
        let mut formulas = Vec::new();
        for Reaction { sides, rate, place, .. } in &self.reactions {
            let (first, second) = match rate {
                Rate::MassAction(forward, backward) => (forward, backward.as_ref()),
                Rate::Flux { flux, .. } => (flux, None),
            };
            let amounts = sides.iter().flatten().map(|term| &term.0);
            formulas.extend(amounts.chain([first]).chain(second).map(|formula| (formula, place)));
        }
        formulas.extend(self.equations.iter().map(|own| (&own.value, &own.place)));
        for event in &self.events {
            let values = event.assignments.iter().map(|own| &own.1).chain([&event.condition]);
            formulas.extend(values.map(|formula| (formula, &self[event.name].place)));
        }
        formulas
    }

    pub fn finish(mut self, name: &str, outputs: &[String]) -> Result<Imported, Error> {
        let (mut columns, mut wanted) = (Vec::new(), Vec::new());
        for label in if outputs.is_empty() { self.shown.clone() } else { outputs.to_vec() } {
            let column = self.column(&label).ok_or_else(|| self.unknown(&label))?;
            column.map(|symbol| {
                wanted.push(symbol);
                if let Role::Let(formula) = &self[symbol].role {
                    self[symbol].role = Role::Output(formula.clone());
                }
            });
            columns.push((label, column));
        }
        if !self.declarations.iter().any(|own| own.role.is_variable()) {
            let doc = "The file has no variable, and a model needs one.";
            let variable = Some(self.helper("placeholder", doc, Role::State(expr::ZERO)));
            let place = self.place.clone();
            self.equations.push(Equation {
                doc: String::new(),
                place,
                variable,
                value: expr::ZERO,
            });
        }
        let is_field = |role: &Role| match role {
            Role::Parameter(value) => !value.is_nan(),
            _ => role.is_variable() || matches!(role, Role::Output(_)),
        };
        let plan = order::Plan::of(&self, is_field, &wanted)?;
        let values = evaluate::starts(&self, &plan.order)?;
        evaluate::find_scales(&mut self, &values);
        let warning = |(place, message): &(Place, String)| place.error(message).to_string();
        let (warnings, files) =
            (self.warnings.iter().map(warning).collect(), self.files.paths.clone());
        let writer = write::Writer {
            names: names::assign(&self, &plan.order),
            nonnegative: signs::nonnegative(&self, &plan, &values),
            plan,
            draft: self,
        };
        Ok(Imported {
            text: writer.text(Some(name)),
            template: template::Template::new(writer, &values, columns)?,
            warnings,
            files,
        })
    }
}
