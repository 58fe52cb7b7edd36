//! Reactions: their species, third bodies, orders and reverse rates.

use super::equation::{self, Collider, Equation};
use super::phase::{Entry, Phase};
use super::rates::{Form, Rates};
use super::reactor::Gas;
use super::yaml::Node;
use crate::draft::expr::{Expr, ONE, ZERO, choose, compare, exp, power, product};
use crate::draft::{Rate, Reaction, Role};
use crate::error::{Error, quote};
use std::collections::{BTreeMap, HashMap};

/// What any reaction may have, besides what its form reads.
const COMMON_KEYS: &str =
    "equation type units duplicate note id orders negative-orders nonreactant-orders negative-A";
/// Of an element's atoms on the two sides; Cantera's own.
const BALANCE_TOLERANCE: f64 = 1e-4;

/// The amount of each species, by its number.
type Side = BTreeMap<usize, f64>;

struct Writer<'a, 'g> {
    phase: &'a Phase,
    gas: &'a mut Gas<'g>,
    rates: Rates,
    /// For finding duplicates: the line of each reaction, and whether it is marked as one.
    seen: HashMap<String, (usize, bool)>,
}

pub fn write(phase: &Phase, gas: &mut Gas) -> Result<(), Error> {
    // Under mass action with positive coefficients, whatever uses a species up stops with it.
    let is_plain =
        |own: &(Entry, bool)| own.0.node.get("orders").or(own.0.node.get("negative-A")).is_none();
    gas.draft.keeps_signs = phase.reactions.iter().all(is_plain);
    let mut writer = Writer { phase, rates: Rates::new(gas), gas, seen: HashMap::new() };
    phase
        .reactions
        .iter()
        .enumerate()
        .try_for_each(|(at, (entry, may_skip))| writer.reaction(at + 1, entry, *may_skip))
}

impl Writer<'_, '_> {
    fn species(&self, name: &str, node: &Node) -> Result<usize, Error> {
        self.phase.find(name).ok_or_else(|| {
            node.place.error(format!("the species {} is not in the phase", quote(name)))
        })
    }

    fn reaction(&mut self, number: usize, entry: &Entry, may_skip: bool) -> Result<(), Error> {
        let (node, text) = (&entry.node, entry.node.required("equation")?);
        let equation = equation::parse(text)?;
        let collider = match equation.collider {
            Collider::InBrackets(name) if name != "M" => Some(name),
            _ => None,
        };
        let in_orders = node
            .get("orders")
            .map(Node::entries)
            .transpose()?
            .into_iter()
            .flatten()
            .map(|own| own.0);
        let mut names =
            equation.sides.iter().flatten().map(|term| term.1).chain(collider).chain(in_orders);
        if may_skip && names.any(|name| self.phase.find(name).is_none()) {
            return Ok(());
        }
        let mut sides = [Side::new(), Side::new()];
        for (side, terms) in sides.iter_mut().zip(&equation.sides) {
            for &(amount, name) in terms {
                *side.entry(self.species(name, text)?).or_default() += amount;
            }
        }
        let form = Form::of(node, equation.collider)?;
        for (key, value) in node.entries()? {
            if !COMMON_KEYS.split(' ').chain(form.keys().split(' ')).any(|own| own == key) {
                self.gas.draft.warn(
                    &value.place,
                    format!("{} means nothing in this reaction, and is left out", quote(key)),
                );
            }
        }
        self.check_balance(&sides, text)?;
        self.check_duplicate(&sides, &equation, form, node)?;

        let orders = self.orders(node, &sides[0], equation.is_reversible)?;
        let order: f64 = orders.as_ref().unwrap_or(&sides[0]).values().sum();
        let third_body = self.third_body(node, &equation, &sides, may_skip)?;
        let coefficient = self.rates.coefficient(form, entry, (order, third_body), self.gas)?;
        let forward = coefficient * power(self.gas.density, order - 1.0);
        let species = &self.gas.species;
        let is_whole = |side: &Side| side.values().all(|amount| amount.fract() == 0.0);
        let mass_action = |side: &Side| {
            product(side.iter().map(|(&own, &order)| match power(species[own], order) {
                // As in Cantera, a species that is used up stops the reaction.
                factor if order < 0.0 || order.fract() != 0.0 => {
                    choose(compare(species[own], ">", 0.0), factor, 0.0)
                }
                factor => factor,
            }))
        };
        let rate = if equation.is_reversible {
            let forward =
                self.gas.draft.invent(&format!("k_{number}"), Role::Let(forward), &node.place);
            let mut changes = sides[1].clone();
            sides[0].iter().for_each(|(&own, amount)| *changes.entry(own).or_default() -= amount);
            let (made, used): (Vec<_>, Vec<_>) = changes.iter().partition(|own| *own.1 > 0.0);
            let gibbs = made.into_iter().chain(used).fold(ZERO, |sum, (&own, &change)| {
                sum.plus_multiple(change, self.gas.properties[own].gibbs)
            });
            let backward = match changes.values().sum::<f64>() {
                change if change < 0.0 => {
                    forward * exp(gibbs) / power(self.gas.compression, -change)
                }
                change => forward * exp(gibbs) * power(self.gas.compression, change),
            };
            if sides.iter().all(is_whole) {
                Rate::MassAction(forward.into(), Some(backward))
            } else {
                Rate::Flux {
                    flux: forward * mass_action(&sides[0]) - backward * mass_action(&sides[1]),
                    is_reversible: true,
                }
            }
        } else if orders.is_none() && is_whole(&sides[0]) {
            Rate::MassAction(forward, None)
        } else {
            Rate::Flux {
                flux: forward * mass_action(orders.as_ref().unwrap_or(&sides[0])),
                is_reversible: false,
            }
        };
        let term =
            |&(amount, name): &(f64, &str)| Ok((amount.into(), species[self.species(name, text)?]));
        let [reactants, products] = equation
            .sides
            .each_ref()
            .map(|side| side.iter().map(term).collect::<Result<_, Error>>());
        let doc = format!("{}{}", node.prose("id"), node.prose("note"));
        self.gas.draft.reactions.push(Reaction {
            doc,
            place: node.place.clone(),
            is_fast: false,
            sides: [reactants?, products?],
            rate,
        });
        Ok(())
    }

    fn check_balance(&self, sides: &[Side; 2], text: &Node) -> Result<(), Error> {
        let mut atoms: BTreeMap<&str, [f64; 2]> = BTreeMap::new();
        for (at, side) in sides.iter().enumerate() {
            for (&species, amount) in side {
                for (element, count) in &self.phase.species[species].atoms {
                    atoms.entry(element).or_default()[at] += amount * count;
                }
            }
        }
        match atoms.iter().find(|(_, [left, right])| {
            (left - right).abs() > BALANCE_TOLERANCE * (left.abs() + right.abs()).max(1.0)
        }) {
            Some((element, [left, right])) => Err(text.place.error(format!(
                "the reaction is unbalanced: {left} of {} become {right}",
                quote(element)
            ))),
            None => Ok(()),
        }
    }

    /// A reaction that is written twice by mistake would run at twice its rate.
    fn check_duplicate(
        &mut self,
        sides: &[Side; 2],
        equation: &Equation,
        form: Form,
        node: &Node,
    ) -> Result<(), Error> {
        if node.number_or("default-efficiency", 1.0)? == 0.0 {
            return Ok(());
        }
        let is_marked = node.flag("duplicate")?;
        let collider = if let Collider::InBrackets(name) = equation.collider { name } else { "" };
        let [left, right] = sides;
        let directions = [(left, right), (right, left)]
            .into_iter()
            .take(if equation.is_reversible { 2 } else { 1 });
        for key in directions.map(|sides| format!("{form:?} {collider} {sides:?}")) {
            match self.seen.insert(key, (node.place.line, is_marked)) {
                Some((line, was_marked))
                    if line != node.place.line && !(is_marked && was_marked) =>
                {
                    return Err(node.place.error(format!(
                        "this reaction repeats that of line {line}; mark both `duplicate: true`"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn orders(
        &self,
        node: &Node,
        reactants: &Side,
        is_reversible: bool,
    ) -> Result<Option<Side>, Error> {
        let Some(given) = node.get("orders") else { return Ok(None) };
        if is_reversible {
            return Err(given.place.error("only an irreversible reaction may have `orders`"));
        }
        let mut orders = reactants.clone();
        for (name, order) in given.entries()? {
            let (species, value) = (self.species(name, order)?, order.number()?);
            for (is_odd, flag) in [
                (value < 0.0, "negative-orders"),
                (!reactants.contains_key(&species), "nonreactant-orders"),
            ] {
                if is_odd && !node.flag(flag)? {
                    return Err(order.place.error(format!("this order needs `{flag}: true`")));
                }
            }
            orders.insert(species, value);
        }
        Ok(Some(orders))
    }

    /// The concentration of the third body; or, for one that is written as a reactant, its efficiency.
    fn third_body(
        &self,
        node: &Node,
        equation: &Equation,
        sides: &[Side; 2],
        may_skip: bool,
    ) -> Result<Expr, Error> {
        let may_skip = may_skip || self.phase.entry.node.flag("skip-undeclared-third-bodies")?;
        let mut efficiencies = Side::new();
        for (name, value) in
            node.get("efficiencies").map(Node::entries).transpose()?.into_iter().flatten()
        {
            if !may_skip || self.phase.find(name).is_some() {
                efficiencies.insert(self.species(name, value)?, value.number()?);
            }
        }
        let gas = &*self.gas;
        let only = |fits: &dyn Fn(usize) -> bool| match Vec::from_iter(efficiencies.iter())[..] {
            [] => Ok(ONE),
            [(&species, &efficiency)] if fits(species) => Ok(efficiency.into()),
            _ => Err(node
                .place
                .error("these `efficiencies` need the third body `M` in the equation")),
        };
        match equation.collider {
            Collider::Any | Collider::InBrackets("M") => {
                let default = node.number_or("default-efficiency", 1.0)?;
                let extra = |sum: Expr, (&own, efficiency): (&usize, &f64)| {
                    sum.plus_multiple(rounded(efficiency - default), gas.species[own])
                };
                Ok(gas.density
                    * efficiencies.iter().fold(ZERO.plus_multiple(default, gas.moles), extra))
            }
            Collider::InBrackets(name) => {
                let species = self.species(name, node)?;
                Ok(only(&|own| own == species)? * gas.density * gas.species[species])
            }
            Collider::None => only(&|own| sides.iter().all(|side| side.contains_key(&own))),
        }
    }
}

/// So that 0.83 - 1 reads as -0.17.
fn rounded(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}
