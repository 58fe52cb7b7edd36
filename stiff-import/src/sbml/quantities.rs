//! What each id becomes in the model.
//!
//! An id's symbol always has the value that the id has in SBML's formulas. If that is a concentration in a
//! compartment that varies, it is an output, and the amount is stored under a name of its own.

use super::document::{Document, Formula, Kind, Quantity, Species};
use crate::Column;
use crate::draft::expr::{Expr, ONE, Symbol, ZERO};
use crate::draft::{Draft, Equation, Role, order};
use crate::error::{Error, quote};
use std::collections::{BTreeMap, HashMap, HashSet};

/// What determines an id between events.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Law {
    Fixed,
    Assigned,
    Rate,
    Reactions,
    /// With the number of its rule.
    Algebraic(usize),
}

pub struct Model<'a> {
    pub document: Document,
    pub draft: &'a mut Draft,
    pub laws: HashMap<Symbol, Law>,
    pub event_targets: HashSet<Symbol>,
    /// The ids that may change in a run.
    pub varying: HashSet<Symbol>,
    /// Where a concentration's amount is stored.
    pub amounts: HashMap<Symbol, Symbol>,
    /// Those that became variables, or parameters that events assign to, and still need their starts.
    pub stored: Vec<Symbol>,
}

impl<'a> Model<'a> {
    pub fn new(document: Document, draft: &'a mut Draft) -> Result<Self, Error> {
        let law = |own: &Quantity| match (&own.assignment_rule, &own.rate_rule) {
            (Some(_), _) => Law::Assigned,
            (_, Some(_)) => Law::Rate,
            _ => Law::Fixed,
        };
        let laws = document.quantities.iter().map(|(&symbol, own)| (symbol, law(own))).collect();
        let event_targets =
            document.events.iter().flat_map(|own| &own.assignments).map(|own| own.0).collect();
        let (varying, amounts, stored) = Default::default();
        let mut model = Self { document, draft, laws, event_targets, varying, amounts, stored };
        model.find_reacting()?;
        model.match_algebraic_rules()?;
        model.find_varying()?;
        Ok(model)
    }

    pub fn ids(&self) -> Vec<Symbol> {
        self.document.quantities.keys().copied().collect()
    }

    pub fn species(&self, id: Symbol) -> Option<Species> {
        match self.document.quantities.get(&id)?.kind {
            Kind::Species(species) => Some(species),
            _ => None,
        }
    }

    /// The compartment that divides an id's amount to give its value.
    pub fn divisor(&self, id: Symbol) -> Option<Symbol> {
        self.species(id).filter(|own| !own.means_amount).map(|own| own.compartment)
    }

    pub fn varies(&self, formula: &Expr) -> bool {
        formula.holds(|node| match node {
            Expr::Name(symbol) => self.varying.contains(symbol),
            other => matches!(other, Expr::Time | Expr::Derivative(_)),
        })
    }

    pub fn rule(&self, id: Symbol) -> Option<&Formula> {
        let own = self.document.quantities.get(&id)?;
        own.assignment_rule.as_ref().or(own.rate_rule.as_ref())
    }

    fn find_reacting(&mut self) -> Result<(), Error> {
        for reaction in &self.document.reactions {
            for &(_, id) in reaction.sides.iter().flatten() {
                if self.species(id).is_some_and(|own| own.is_boundary) {
                    continue;
                } else if self.document.quantities[&id].is_constant || self.rule(id).is_some() {
                    let name = quote(&self.draft[id].name);
                    let message = format!(
                        "{name} is constant or has a rule, so it can react only as a boundary condition"
                    );
                    return Err(self.draft[reaction.id].place.error(message));
                }
                self.laws.insert(id, Law::Reactions);
            }
        }
        Ok(())
    }

    /// Gives each algebraic rule an id that nothing else determines, by augmenting paths.
    fn match_algebraic_rules(&mut self) -> Result<(), Error> {
        let rules = &self.document.algebraic_rules;
        let is_free = |id: &Symbol| {
            self.laws.get(id) == Some(&Law::Fixed) && !self.document.quantities[id].is_constant
        };
        let mut budget = crate::limits::OPERATIONS;
        let mut candidates = Vec::new();
        for rule in rules {
            // Those that it reads through assignment rules come last, as do targets of events and boundary species.
            let (mut ids, mut seen, mut at) = (rule.value.symbols(), HashSet::new(), 0);
            while let Some(&id) = ids.get(at) {
                if seen.insert(id) && self.laws.get(&id) == Some(&Law::Assigned) {
                    ids.extend(self.rule(id).iter().flat_map(|own| own.value.symbols()));
                }
                at += 1;
            }
            budget = budget.saturating_sub(ids.len());
            ids.retain(|id| is_free(id) && budget > 0);
            ids.sort_by_key(|&id| {
                (
                    self.event_targets.contains(&id),
                    self.species(id).is_some_and(|own| own.is_boundary),
                )
            });
            candidates.push(ids);
        }
        let mut owners: BTreeMap<Symbol, usize> = BTreeMap::new();
        for (first, rule) in rules.iter().enumerate() {
            // Each rule that was reached, with the step before it and the id that this one would give up.
            let (mut reached, mut seen) = (vec![(first, None::<(usize, Symbol)>)], HashSet::new());
            let mut at = 0;
            let mut link = loop {
                if budget == 0 {
                    return Err(crate::limits::exceeded(
                        &rule.place,
                        "the work of matching algebraic rules",
                        crate::limits::OPERATIONS,
                    ));
                }
                let Some(&(own, _)) = reached.get(at) else {
                    return Err(rule.place.error("this algebraic rule has nothing left to determine: the model is overdetermined"));
                };
                budget = budget.saturating_sub(candidates[own].len());
                if let Some(&id) = candidates[own].iter().find(|id| !owners.contains_key(id)) {
                    break Some((at, id));
                }
                reached.extend(
                    candidates[own]
                        .iter()
                        .filter(|&&id| seen.insert(id))
                        .map(|&id| (owners[&id], Some((at, id)))),
                );
                at += 1;
            };
            while let Some((at, id)) = link {
                owners.insert(id, reached[at].0);
                link = reached[at].1;
            }
        }
        self.laws.extend(owners.into_iter().map(|(id, rule)| (id, Law::Algebraic(rule))));
        Ok(())
    }

    fn find_varying(&mut self) -> Result<(), Error> {
        let reads = |id: Symbol| match (self.laws.get(&id), self.rule(id)) {
            (Some(Law::Assigned), Some(rule)) => {
                let mut names = Vec::new();
                rule.value.visit(&mut |node| {
                    names.extend(if let Expr::Name(own) = node { Some(*own) } else { None })
                });
                names
            }
            (Some(Law::Fixed), _) => Vec::from_iter(self.divisor(id)),
            _ => Vec::new(),
        };
        let order = order::sorted(self.draft.declarations.len(), self.ids(), reads);
        let place = |id| self.rule(id).map_or(&self.draft[id].place, |rule| &rule.place);
        for id in order.map_err(|id| order::circular(&self.draft[id].name, place(id)))? {
            let varies = match self.laws.get(&id) {
                None => false,
                Some(Law::Assigned) => self.rule(id).is_some_and(|rule| self.varies(&rule.value)),
                Some(Law::Fixed) => {
                    self.event_targets.contains(&id)
                        || self.divisor(id).is_some_and(|own| self.varying.contains(&own))
                }
                Some(_) => true,
            };
            if varies {
                self.varying.insert(id);
            }
        }
        for id in self.ids() {
            let keeps_amount = matches!(self.laws[&id], Law::Fixed | Law::Reactions);
            if keeps_amount && self.divisor(id).is_some_and(|own| self.varying.contains(&own)) {
                let own = &self.draft[id];
                let (name, doc) = (
                    format!("{}_amount", own.name),
                    format!("The amount of {}, whose compartment varies.", own.name),
                );
                let amount = self.draft.invent(&name, Role::Name, &own.place.clone());
                (self.draft[amount].doc, self.draft[amount].is_species) = (doc, true);
                self.amounts.insert(id, amount);
            }
        }
        Ok(())
    }

    pub fn store(&self, id: Symbol) -> Symbol {
        self.amounts.get(&id).copied().unwrap_or(id)
    }

    /// Gives each id its role and writes the rules. Starts come later.
    pub fn declare(&mut self) {
        for id in self.ids() {
            if let (Some(&amount), Some(compartment)) = (self.amounts.get(&id), self.divisor(id)) {
                self.draft[id].role = Role::Output(amount / compartment);
            }
            match (self.laws[&id], self.rule(id)) {
                (Law::Assigned, Some(rule)) => {
                    let (value, doc, place) =
                        (rule.value.clone(), rule.doc.clone(), rule.place.clone());
                    let is_reaction = self.document.quantities[&id].kind == Kind::Reaction;
                    let own = &mut self.draft[id];
                    own.role = if is_reaction { Role::Let(value) } else { Role::Output(value) };
                    (own.doc, own.place) = (format!("{}\n{doc}", own.doc), place);
                }
                (Law::Rate, Some(rule)) => {
                    let (doc, place, value) =
                        (rule.doc.clone(), rule.place.clone(), rule.value.clone());
                    self.draft.equations.push(Equation { doc, place, variable: Some(id), value });
                    self.stored.push(id);
                }
                _ => self.stored.push(id),
            }
        }
        for Formula { value, place, doc } in &self.document.algebraic_rules {
            self.draft.equations.push(Equation {
                doc: doc.clone(),
                place: place.clone(),
                variable: None,
                value: value.clone(),
            });
        }
    }

    /// What turns the extent of a reaction into a change of what is stored for a species.
    pub fn factor(&self, id: Symbol) -> (Option<Symbol>, Option<Symbol>) {
        let conversion = self.species(id).and_then(|own| own.conversion);
        (conversion, self.divisor(id).filter(|_| !self.amounts.contains_key(&id)))
    }

    /// Writes each `rateOf` out, since a derivative may not stand in a rate, an action or a start.
    pub fn replace_rates_of(&mut self) -> Result<(), Error> {
        let mut flows: HashMap<Symbol, Vec<Expr>> = HashMap::new();
        let mut waiting = Vec::new();
        let (mut rates, first) = (HashMap::new(), self.draft.declarations.len());
        let mut name_rates = |formula: &mut Expr, waiting: &mut Vec<Symbol>| {
            formula.replace(&mut |node| {
                let &Expr::Derivative(id) = node else { return None };
                let next = Symbol(first + rates.len());
                Some(Expr::Name(*rates.entry(id).or_insert_with(|| {
                    waiting.push(id);
                    next
                })))
            });
        };
        self.document.formulas().for_each(|formula| name_rates(formula, &mut waiting));
        for reaction in self.document.reactions.iter().filter(|_| !waiting.is_empty()) {
            for (side, sign) in reaction.sides.iter().zip([-1.0, 1.0]) {
                for (amount, id) in side {
                    flows
                        .entry(*id)
                        .or_default()
                        .push(ZERO.plus_multiple(sign, amount.clone() * reaction.id));
                }
            }
        }
        let mut at = 0;
        while let Some(&id) = waiting.get(at) {
            let mut value = self.rate_of(id, flows.remove(&id).unwrap_or_default())?;
            name_rates(&mut value, &mut waiting);
            let (name, place) =
                (format!("{}_rate", self.draft[id].name), self.draft[id].place.clone());
            let symbol = self.draft.invent(&name, Role::Name, &place);
            let assignment_rule = Some(Formula { value, place, doc: String::new() });
            let quantity = Quantity {
                kind: Kind::Reaction,
                is_constant: false,
                given: None,
                initial_assignment: None,
                assignment_rule,
                rate_rule: None,
            };
            self.document.quantities.insert(symbol, quantity);
            self.laws.insert(symbol, Law::Assigned);
            self.varying.insert(symbol);
            at += 1;
        }
        Ok(())
    }

    fn rate_of(&self, id: Symbol, flows: Vec<Expr>) -> Result<Expr, Error> {
        let stored = match (self.laws.get(&id), self.rule(id)) {
            _ if !self.varying.contains(&id) => return Ok(ZERO),
            (Some(Law::Rate), Some(rule)) => return Ok(rule.value.clone()),
            (Some(Law::Fixed), _) => ZERO,
            (Some(Law::Reactions), _) => {
                let [conversion, divisor] =
                    <[_; 2]>::from(self.factor(id)).map(|own| own.map_or(ONE, Expr::Name));
                crate::draft::expr::sum(flows) * conversion / divisor
            }
            _ => {
                let feature = format!(
                    "rateOf of {}, which an assignment or algebraic rule determines",
                    quote(&self.draft[id].name)
                );
                return Err(self.draft[id].place.unsupported(feature));
            }
        };
        Ok(match self.divisor(id).filter(|_| self.amounts.contains_key(&id)) {
            Some(compartment) => (stored - id * Expr::Derivative(compartment)) / compartment,
            None => stored,
        })
    }

    /// `S` is a species' amount, and `[S]` its concentration.
    pub fn name_columns(&mut self) {
        let mut others = Vec::new();
        for id in self.ids().into_iter().filter(|&id| self.draft[id].is_given).collect::<Vec<_>>() {
            let name = self.draft[id].name.clone();
            let Some(Species { compartment, means_amount, .. }) = self.species(id) else {
                if self.varying.contains(&id)
                    && self.document.quantities[&id].kind != Kind::Reaction
                {
                    others.push(name.clone());
                }
                self.draft.columns.insert(name, Column::Value(id));
                continue;
            };
            let (amount, concentration) = match self.amounts.get(&id) {
                Some(&amount) => (Column::Value(amount), Column::Value(id)),
                None if self.is_sizeless(compartment) => (Column::Value(id), Column::Value(id)),
                None if means_amount => (Column::Value(id), Column::Quotient(id, compartment)),
                None => (Column::Product(id, compartment), Column::Value(id)),
            };
            let in_brackets = format!("[{name}]");
            self.draft.shown.push(if means_amount { name.clone() } else { in_brackets.clone() });
            self.draft.columns.extend([(name, amount), (in_brackets, concentration)]);
        }
        self.draft.shown.extend(others);
    }

    pub fn is_sizeless(&self, compartment: Symbol) -> bool {
        self.document.quantities[&compartment].kind == Kind::Compartment { is_point: true }
    }
}

impl Document {
    pub fn formulas(&mut self) -> impl Iterator<Item = &mut Expr> {
        let of_quantities = self
            .quantities
            .values_mut()
            .flat_map(|own| {
                [&mut own.initial_assignment, &mut own.assignment_rule, &mut own.rate_rule]
            })
            .flatten();
        let rules = of_quantities
            .chain(&mut self.algebraic_rules)
            .chain(&mut self.constraints)
            .map(|own| &mut own.value);
        let amounts = self
            .reactions
            .iter_mut()
            .flat_map(|own| &mut own.sides)
            .flatten()
            .map(|own| &mut own.0);
        let events = self.events.iter_mut().flat_map(|own| {
            own.assignments.iter_mut().map(|own| &mut own.1).chain([&mut own.trigger])
        });
        rules.chain(amounts).chain(events)
    }
}
