//! What an SBML file says, with its ids resolved.

use super::mathml::Reader;
use super::xml::Element;
use crate::draft::expr::{Expr, ONE, Symbol, ZERO};
use crate::draft::{Draft, Role};
use crate::error::{Error, Place, quote};
use crate::limits;
use std::collections::{BTreeMap, HashSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Compartment {
        is_point: bool,
    },
    Species(Species),
    Parameter,
    Stoichiometry,
    /// Its value is its rate.
    Reaction,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Species {
    pub compartment: Symbol,
    /// Whether its id in a formula is its amount, and not its concentration.
    pub means_amount: bool,
    pub is_boundary: bool,
    pub conversion: Option<Symbol>,
}

pub struct Formula {
    pub value: Expr,
    pub place: Place,
    pub doc: String,
}

/// A start as the file gives it.
#[derive(Clone, Copy)]
pub enum Given {
    Value(f64),
    Amount(f64),
    Concentration(f64),
}

/// An id that has a value.
pub struct Quantity {
    pub kind: Kind,
    pub is_constant: bool,
    pub given: Option<Given>,
    pub initial_assignment: Option<Formula>,
    pub assignment_rule: Option<Formula>,
    pub rate_rule: Option<Formula>,
}

pub struct Reaction {
    pub id: Symbol,
    pub is_fast: bool,
    pub is_reversible: bool,
    /// The stoichiometry and the species of each reactant, and of each product.
    pub sides: [Vec<(Expr, Symbol)>; 2],
}

pub struct Event {
    pub name: Symbol,
    pub trigger: Expr,
    pub fires_at_start: bool,
    pub is_persistent: bool,
    pub uses_trigger_values: bool,
    pub assignments: Vec<(Symbol, Expr)>,
}

/// The kinetic law of a reaction is the assignment rule of its id.
#[derive(Default)]
pub struct Document {
    pub quantities: BTreeMap<Symbol, Quantity>,
    pub algebraic_rules: Vec<Formula>,
    pub constraints: Vec<Formula>,
    pub reactions: Vec<Reaction>,
    pub events: Vec<Event>,
}

pub fn read<'a>(root: Element<'a>, draft: &mut Draft) -> Result<Document, Error> {
    let model = super::schema::model(root)?;
    let mut reading = Reading { model, math: Reader::new(draft), document: Document::default() };
    reading.math.draft.doc = doc(model);
    reading.quantities()?;
    super::functions::define(
        &mut reading.math,
        list(model, "listOfFunctionDefinitions").collect(),
    )?;
    reading.rules()?;
    list(model, "listOfReactions").try_for_each(|reaction| reading.reaction(reaction))?;
    list(model, "listOfEvents").enumerate().try_for_each(|(at, event)| reading.event(at, event))?;
    for constraint in list(model, "listOfConstraints") {
        let Some(content) = reading.content(constraint)? else { continue };
        let doc = constraint.child("message").map_or(String::new(), Element::plain_text);
        let value = reading.math.condition(content)?;
        reading.document.constraints.push(Formula { value, place: constraint.place(), doc });
    }
    Ok(reading.document)
}

fn list<'a>(parent: Element<'a>, name: &str) -> impl Iterator<Item = Element<'a>> + use<'a> {
    let is_item = move |item: &Element| {
        item.namespace() == parent.namespace() && !matches!(item.name(), "notes" | "annotation")
    };
    parent.child(name).into_iter().flat_map(Element::children).filter(is_item)
}

/// Its name and its notes.
pub fn doc(element: Element) -> String {
    let name = element.attribute("name").filter(|&name| Some(name) != element.attribute("id"));
    let notes = element.child("notes").map_or(String::new(), Element::plain_text);
    format!("{}\n{notes}", name.unwrap_or_default())
}

pub fn id(element: Element<'_>) -> Result<&str, Error> {
    match element.required("id")? {
        "" => Err(element.error("the id is empty")),
        id if id.chars().count() > limits::NAME_LENGTH => {
            Err(limits::exceeded(&element.place(), "the length of this id", limits::NAME_LENGTH))
        }
        id => Ok(id),
    }
}

pub fn repeated(element: Element, id: &str) -> Error {
    element.error(format!("the id {} is used twice", quote(id)))
}

struct Reading<'a, 'd> {
    model: Element<'a>,
    math: Reader<'a, 'd>,
    document: Document,
}

impl<'a> Reading<'a, '_> {
    fn declare(
        &mut self,
        element: Element<'a>,
        kind: Kind,
        is_constant: bool,
        given: Option<Given>,
    ) -> Result<Symbol, Error> {
        let id = id(element)?;
        let symbol = self.math.draft.declare(id, Role::Name, &element.place());
        self.math.draft[symbol].doc = doc(element);
        if self.math.ids.insert(id, symbol).is_some() {
            return Err(repeated(element, id));
        }
        let is_constant = element.flag("constant", is_constant)?;
        let quantity = Quantity {
            kind,
            is_constant,
            given,
            initial_assignment: None,
            assignment_rule: None,
            rate_rule: None,
        };
        self.document.quantities.insert(symbol, quantity);
        Ok(symbol)
    }

    /// The id in an attribute, which must be of a certain kind.
    fn target(
        &self,
        element: Element,
        attribute: &str,
        (what, fits): (&str, fn(Kind) -> bool),
    ) -> Result<Symbol, Error> {
        let id = element.required(attribute)?;
        let symbol =
            self.math.ids.get(id).filter(|symbol| fits(self.document.quantities[symbol].kind));
        symbol
            .copied()
            .ok_or_else(|| element.error(format!("{} is not the id of any {what}", quote(id))))
    }

    fn assigned(&self, element: Element, attribute: &str) -> Result<Symbol, Error> {
        self.target(
            element,
            attribute,
            ("species, compartment or parameter", |kind| kind != Kind::Reaction),
        )
    }

    fn quantities(&mut self) -> Result<(), Error> {
        let model = self.model;
        let formulas = list(model, "listOfInitialAssignments").chain(list(model, "listOfRules"));
        let computed: HashSet<&str> = formulas
            .filter_map(|own| own.attribute("symbol").or(own.attribute("variable")))
            .collect();
        for element in list(model, "listOfCompartments") {
            // Level 3 lets even a point have a size.
            let has_size = element.attribute("size").is_some() || computed.contains(id(element)?);
            let is_point = element.number("spatialDimensions")? == Some(0.0)
                && !(has_size && self.is_level_3());
            let kind = Kind::Compartment { is_point };
            self.declare(element, kind, true, element.number("size")?.map(Given::Value))?;
        }
        for element in list(model, "listOfParameters") {
            self.declare(
                element,
                Kind::Parameter,
                true,
                element.number("value")?.map(Given::Value),
            )?;
        }
        list(model, "listOfSpecies").try_for_each(|element| self.species(element))?;
        for reaction in list(model, "listOfReactions") {
            self.declare(reaction, Kind::Reaction, false, None)?;
            for element in list(reaction, "listOfReactants").chain(list(reaction, "listOfProducts"))
            {
                if self.has_value(element) {
                    self.declare(
                        element,
                        Kind::Stoichiometry,
                        true,
                        element.number("stoichiometry")?.map(Given::Value),
                    )?;
                }
            }
        }
        Ok(())
    }

    fn is_level_3(&self) -> bool {
        self.model.namespace().contains("level3")
    }

    /// Only in Level 3 is the id of a species reference its stoichiometry.
    fn has_value(&self, reference: Element) -> bool {
        self.is_level_3() && reference.attribute("id").is_some()
    }

    fn species(&mut self, element: Element<'a>) -> Result<(), Error> {
        let compartment = self.target(
            element,
            "compartment",
            ("compartment", |kind| matches!(kind, Kind::Compartment { .. })),
        )?;
        let is_in_point =
            self.document.quantities[&compartment].kind == Kind::Compartment { is_point: true };
        let holder = [element, self.model]
            .into_iter()
            .find(|own| own.attribute("conversionFactor").is_some());
        let conversion = |holder| {
            self.target(holder, "conversionFactor", ("parameter", |kind| kind == Kind::Parameter))
        };
        let species = Species {
            compartment,
            means_amount: element.flag("hasOnlySubstanceUnits", false)? || is_in_point,
            is_boundary: element.flag("boundaryCondition", false)?,
            conversion: holder.map(conversion).transpose()?,
        };
        let given =
            match (element.number("initialAmount")?, element.number("initialConcentration")?) {
                (Some(_), Some(_)) => {
                    return Err(element.error(
                        "a species has an initialAmount or an initialConcentration, not both",
                    ));
                }
                (amount, concentration) => {
                    amount.map(Given::Amount).or(concentration.map(Given::Concentration))
                }
            };
        let symbol = self.declare(element, Kind::Species(species), false, given)?;
        self.math.draft[symbol].is_species = true;
        Ok(())
    }

    /// Level 3 Version 2 allows an element to have no formula, and then it has no effect.
    fn content(&mut self, element: Element<'a>) -> Result<Option<Element<'a>>, Error> {
        let content = Reader::content(element)?;
        if content.is_none() {
            let message = format!("<{}> has no <math>", element.name());
            if !self.is_level_3() || element.namespace().contains("version1") {
                return Err(element.error(message));
            }
            self.math.draft.warn(&element.place(), format!("{message}, and so no effect"));
        }
        Ok(content)
    }

    fn formula(&mut self, element: Element<'a>) -> Result<Option<Formula>, Error> {
        let Some(content) = self.content(element)? else { return Ok(None) };
        Ok(Some(Formula {
            value: self.math.number(content)?,
            place: element.place(),
            doc: doc(element),
        }))
    }

    fn rules(&mut self) -> Result<(), Error> {
        for element in
            list(self.model, "listOfInitialAssignments").chain(list(self.model, "listOfRules"))
        {
            let Some(formula) = self.formula(element)? else { continue };
            if element.name() == "algebraicRule" {
                self.document.algebraic_rules.push(formula);
                continue;
            }
            let symbol = self.assigned(
                element,
                if element.name() == "initialAssignment" { "symbol" } else { "variable" },
            )?;
            let name = quote(&self.math.draft[symbol].name);
            let own = self.document.quantities.get_mut(&symbol).expect("every id is a quantity");
            let is_taken = match element.name() {
                "initialAssignment" => own.initial_assignment.replace(formula).is_some(),
                _ if own.is_constant => {
                    return Err(
                        element.error(format!("{name} is constant, and cannot have a rule"))
                    );
                }
                "rateRule" => own.rate_rule.replace(formula).is_some(),
                _ => own.assignment_rule.replace(formula).is_some(),
            };
            if is_taken
                || own.assignment_rule.is_some()
                    && (own.rate_rule.is_some() || own.initial_assignment.is_some())
            {
                return Err(
                    element.error(format!("{name} already has a rule or an initial assignment"))
                );
            }
        }
        Ok(())
    }

    fn reaction(&mut self, element: Element<'a>) -> Result<(), Error> {
        let name = id(element)?;
        let id = self.math.ids[name];
        let mut side =
            |name| list(element, name).map(|own| self.reference(own)).collect::<Result<_, _>>();
        let sides = [side("listOfReactants")?, side("listOfProducts")?];
        for modifier in list(element, "listOfModifiers") {
            self.species_in(modifier)?;
        }
        let law = element.child("kineticLaw").ok_or_else(|| {
            element.error(format!(
                "the reaction {} has no kineticLaw, so its rate is unknown",
                quote(name)
            ))
        })?;
        for local in list(law, "listOfParameters").chain(list(law, "listOfLocalParameters")) {
            let (own, draft) = (self::id(local)?, &mut *self.math.draft);
            let role = match local.number("value")? {
                Some(value) if !value.is_finite() => Role::Let(value.into()),
                value => Role::Parameter(value.unwrap_or(f64::NAN)),
            };
            let symbol = draft.invent(&format!("{name}.{own}"), role, &local.place());
            draft[symbol].doc = doc(local);
            for key in [format!("{name}.{own}"), format!("{name}_{own}")] {
                draft.columns.insert(key, crate::Column::Value(symbol));
            }
            if self.math.locals.insert(own, symbol).is_some() {
                return Err(repeated(local, own));
            }
        }
        let rate = self.formula(law)?.unwrap_or(Formula {
            value: ZERO,
            place: law.place(),
            doc: String::new(),
        });
        self.math.locals = Default::default();
        self.document.quantities.entry(id).and_modify(|own| own.assignment_rule = Some(rate));
        let (is_fast, is_reversible) =
            (element.flag("fast", false)?, element.flag("reversible", true)?);
        self.document.reactions.push(Reaction { id, is_fast, is_reversible, sides });
        Ok(())
    }

    fn species_in(&self, reference: Element) -> Result<Symbol, Error> {
        self.target(reference, "species", ("species", |kind| matches!(kind, Kind::Species(_))))
    }

    fn reference(&mut self, element: Element<'a>) -> Result<(Expr, Symbol), Error> {
        let stoichiometry = if self.has_value(element) {
            self.math.ids[id(element)?].into()
        } else if let Some(math) = element.child("stoichiometryMath") {
            self.formula(math)?.map_or(ONE, |formula| formula.value)
        } else {
            let given = element.number("stoichiometry")?;
            if given.is_none() && self.is_level_3() {
                self.math
                    .draft
                    .warn(&element.place(), "the stoichiometry is not given, and is taken as 1");
            }
            given.unwrap_or(1.0).into()
        };
        Ok((stoichiometry, self.species_in(element)?))
    }

    fn event(&mut self, at: usize, element: Element<'a>) -> Result<(), Error> {
        for (name, feature) in [("delay", "an event delay"), ("priority", "an event priority")] {
            let Some(child) = element.child(name) else { continue };
            if self.formula(child)?.is_some_and(|own| name == "priority" || own.value != ZERO) {
                return Err(child.place().unsupported(feature));
            }
        }
        let mut assignments = Vec::new();
        for assignment in list(element, "listOfEventAssignments") {
            let target = self.assigned(assignment, "variable")?;
            let own = &self.document.quantities[&target];
            if own.is_constant || own.assignment_rule.is_some() {
                let name = quote(&self.math.draft[target].name);
                return Err(assignment.error(format!(
                    "{name} is constant or has an assignment rule, so no event can assign to it"
                )));
            }
            assignments.extend(self.formula(assignment)?.map(|formula| (target, formula.value)));
        }
        if HashSet::<Symbol>::from_iter(assignments.iter().map(|own| own.0)).len()
            < assignments.len()
        {
            return Err(element.error("this event assigns to one id twice"));
        }
        let trigger = element.child("trigger").unwrap_or(element);
        let Some(content) = self.content(trigger)? else { return Ok(()) };
        let draft = &mut *self.math.draft;
        let name = match element.attribute("id") {
            Some(id) => draft.declare(id, Role::Name, &element.place()),
            None => draft.invent(&format!("event_{}", at + 1), Role::Name, &element.place()),
        };
        draft[name].doc = doc(element);
        self.document.events.push(Event {
            name,
            trigger: self.math.condition(content)?,
            fires_at_start: !trigger.flag("initialValue", true)?,
            is_persistent: trigger.flag("persistent", true)?,
            uses_trigger_values: element.flag("useValuesFromTriggerTime", true)?,
            assignments,
        });
        Ok(())
    }
}
