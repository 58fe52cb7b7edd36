//! Values at the start.
//!
//! An initial assignment reads the starts of other ids. Where such an id varies, its start gets a constant of its
//! own, such as `S_start`.

use super::document::{Document, Given, Kind};
use super::quantities::{Law, Model};
use crate::draft::expr::{Expr, Symbol, Way, ZERO, sum};
use crate::draft::{Draft, Equation, Role};
use crate::error::{Error, quote};
use std::collections::HashMap;

/// Replaces the starts that `values` names, and takes them out of it.
pub fn apply_values(
    document: &mut Document,
    values: &mut Vec<(String, f64)>,
    draft: &Draft,
) -> Result<(), Error> {
    let ids: HashMap<&str, Symbol> =
        document.quantities.keys().map(|&id| (draft[id].name.as_str(), id)).collect();
    for (name, value) in std::mem::take(values) {
        let in_brackets = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let own =
            ids.get(in_brackets.unwrap_or(&name)).and_then(|id| document.quantities.get_mut(id));
        match own.map(|own| (matches!(own.kind, Kind::Species(_)), own)) {
            Some((_, own)) if own.assignment_rule.is_some() => {
                return Err(Error::in_options(
                    &draft.place.file,
                    format!(
                        "{} follows from a rule or a kinetic law, and cannot be set",
                        quote(&name)
                    ),
                ));
            }
            Some((is_species, own)) if is_species || in_brackets.is_none() => {
                own.initial_assignment = None;
                own.given = Some(match in_brackets {
                    Some(_) => Given::Concentration(value),
                    None if is_species => Given::Amount(value),
                    None => Given::Value(value),
                });
            }
            _ => values.push((name, value)),
        }
    }
    Ok(())
}

#[derive(Default)]
struct Starts {
    symbols: HashMap<Symbol, Symbol>,
    /// The ids whose starts have a symbol and no formula yet.
    waiting: Vec<Symbol>,
}

impl Model<'_> {
    pub fn write_starts(&mut self) -> Result<(), Error> {
        let mut starts = Starts::default();
        let mut formulas = Vec::new();
        for id in self.stored.clone() {
            // A guess that depends on the other unknowns could depend on itself.
            let formula = match (self.laws[&id], self.document.quantities[&id].given) {
                (
                    Law::Algebraic(_),
                    Some(Given::Value(guess) | Given::Amount(guess) | Given::Concentration(guess)),
                ) => guess.into(),
                (Law::Algebraic(_), None) => 1.0.into(),
                _ => self.given(id, self.amounts.contains_key(&id)),
            };
            formulas.push((id, self.at_start(formula, &mut starts)));
        }
        while let Some(id) = starts.waiting.pop() {
            let formula = match (self.laws[&id], self.rule(id)) {
                (Law::Assigned, Some(rule)) => rule.value.clone(),
                (Law::Algebraic(rule), _) => self.solved(id, rule)?,
                _ => self.given(id, false),
            };
            let formula = self.at_start(formula, &mut starts);
            self.draft[starts.symbols[&id]].role = constant(formula, Role::Let);
        }
        for (id, mut formula) in formulas {
            let (store, law) = (self.store(id), self.laws[&id]);
            if let Some(&start) = starts.symbols.get(&id) {
                formula = match self.divisor(id).filter(|_| store != id) {
                    Some(compartment) => start * self.at_start(compartment.into(), &mut starts),
                    None => start.into(),
                };
            }
            let is_target = self.event_targets.contains(&id);
            self.draft[store].role = match law {
                Law::Algebraic(_) => Role::Algebraic(formula),
                Law::Fixed
                    if !is_target
                        || matches!(formula, Expr::Number(value) if value.is_finite()) =>
                {
                    constant(formula, Role::Output)
                }
                Law::Fixed => {
                    let (doc, place) =
                        ("Only events change it.".to_owned(), self.draft[id].place.clone());
                    self.draft.equations.push(Equation {
                        doc,
                        place,
                        variable: Some(store),
                        value: ZERO,
                    });
                    Role::State(formula)
                }
                _ => Role::State(formula),
            };
        }
        Ok(())
    }

    /// The formula for an id's start, or for that of its amount, from what the file gives.
    fn given(&mut self, id: Symbol, wants_amount: bool) -> Expr {
        let own = &self.document.quantities[&id];
        let species = self.species(id).filter(|own| !self.is_sizeless(own.compartment));
        let has_amount = species.is_some_and(|own| own.means_amount);
        let (value, is_amount) = match (&own.initial_assignment, own.given, own.kind) {
            (Some(formula), ..) => (formula.value.clone(), has_amount),
            (_, Some(Given::Amount(value)), _) => (value.into(), true),
            (_, Some(Given::Value(value) | Given::Concentration(value)), _) => {
                (value.into(), false)
            }
            (_, None, Kind::Parameter) if !self.varying.contains(&id) => return MISSING,
            (_, None, kind) => {
                let value =
                    if matches!(kind, Kind::Species(_) | Kind::Parameter) { 0.0 } else { 1.0 };
                if kind != (Kind::Compartment { is_point: true }) {
                    let message = format!(
                        "{} has no initial value, and is taken as {value}",
                        quote(&self.draft[id].name)
                    );
                    self.draft.warn(&self.draft[id].place.clone(), message);
                }
                self.document
                    .quantities
                    .entry(id)
                    .and_modify(|own| own.given = Some(Given::Value(value)));
                (value.into(), false)
            }
        };
        match species {
            Some(own) if value != ZERO && is_amount != (has_amount || wants_amount) => {
                if is_amount { value / own.compartment } else { value * own.compartment }
            }
            _ => value,
        }
    }

    fn at_start(&mut self, mut formula: Expr, starts: &mut Starts) -> Expr {
        formula.replace(&mut |node| match *node {
            Expr::Time => Some(ZERO),
            Expr::Name(id) if self.varying.contains(&id) => {
                Some(Expr::Name(self.start_of(id, starts)))
            }
            _ => None,
        });
        formula
    }

    fn start_of(&mut self, id: Symbol, starts: &mut Starts) -> Symbol {
        if let Some(&symbol) = starts.symbols.get(&id) {
            return symbol;
        }
        let (name, place) =
            (format!("{}_start", self.draft[id].name), self.draft[id].place.clone());
        let symbol = self.draft.invent(&name, Role::Name, &place);
        starts.symbols.insert(id, symbol);
        starts.waiting.push(id);
        // Its amount will be this start times that of its compartment.
        if let Some(compartment) = self.divisor(id).filter(|_| self.amounts.contains_key(&id)) {
            self.start_of(compartment, starts);
        }
        symbol
    }

    /// An algebraic rule solved for an id that stands in it once, within sums and products.
    fn solved(&self, id: Symbol, rule: usize) -> Result<Expr, Error> {
        let rule = &self.document.algebraic_rules[rule];
        let unsolved = || {
            rule.place.unsupported(format!(
                "a start that depends on {}, for which this algebraic rule has no plain solution",
                quote(&self.draft[id].name)
            ))
        };
        let holds = |formula: &Expr| formula.symbols().contains(&id);
        let (mut side, mut value) = (rule.value.clone(), ZERO);
        while side != Expr::Name(id) {
            let is_sum = matches!(side, Expr::Sum(_));
            let (Expr::Sum(links) | Expr::Product(links)) = side else { return Err(unsolved()) };
            let (with, others): (Vec<_>, Vec<_>) =
                links.into_iter().partition(|link| holds(&link.1));
            let [(way, inner)] = <[_; 1]>::try_from(with).map_err(|_| unsolved())?;
            let signed = |(way, term): (Way, Expr)| if way == Way::Direct { term } else { -term };
            let rest = if is_sum {
                sum(others.into_iter().map(signed))
            } else {
                Expr::from_factors(others)
            };
            value = match (is_sum, way) {
                (true, Way::Direct) => value - rest,
                (true, Way::Inverse) => rest - value,
                (false, Way::Direct) => value / rest,
                (false, Way::Inverse) => rest / value,
            };
            side = inner;
        }
        Ok(value)
    }
}

/// Stands for a value that the user must give. No formula is an empty sum.
const MISSING: Expr = Expr::Sum(Vec::new());

fn constant(formula: Expr, otherwise: fn(Expr) -> Role) -> Role {
    match formula {
        Expr::Number(value) if value.is_finite() => Role::Parameter(value),
        formula if formula == MISSING => Role::Parameter(f64::NAN),
        formula => otherwise(formula),
    }
}
