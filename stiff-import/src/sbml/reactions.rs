//! Reactions. A kinetic law gives an amount in unit time, while a species may be stored as a concentration.

use super::document;
use super::quantities::{Law, Model};
use crate::draft::expr::{Expr, ONE, Symbol, Way};
use crate::draft::{Rate, Reaction, Role};
use crate::error::Error;
use std::collections::{BTreeMap, HashSet};

type Side = Vec<(Expr, Symbol)>;

impl Model<'_> {
    pub fn write_reactions(&mut self, outputs: &[String]) -> Result<(), Error> {
        let named: HashSet<Symbol> =
            self.document.formulas().flat_map(|formula| formula.symbols()).collect();
        let outputs: HashSet<&String> = outputs.iter().collect();
        for reaction in std::mem::take(&mut self.document.reactions) {
            if reaction.is_fast && named.contains(&reaction.id) {
                return Err(self.draft[reaction.id]
                    .place
                    .unsupported("a formula that reads the rate of a fast reaction"));
            }
            let is_named =
                named.contains(&reaction.id) || outputs.contains(&self.draft[reaction.id].name);
            self.write_reaction(reaction, is_named)?;
        }
        Ok(())
    }

    fn write_reaction(
        &mut self,
        reaction: document::Reaction,
        is_named: bool,
    ) -> Result<(), Error> {
        let document::Reaction { id, is_fast, is_reversible, sides } = reaction;
        let own = &self.draft[id];
        let (doc, place) = (
            format!("{}: {}", own.name, own.doc.trim()).trim_end_matches(": ").to_owned(),
            own.place.clone(),
        );
        let reaction =
            |doc, sides, rate| Reaction { doc, place: place.clone(), is_fast, sides, rate };

        // A boundary species stays in sight if it can, as a parameter.
        let is_kept = |&(_, species): &(Expr, Symbol)| {
            self.laws[&species] == Law::Reactions || !self.varying.contains(&species)
        };
        let mut sides = sides.map(|side| side.into_iter().filter(is_kept).collect::<Side>());
        let factors: HashSet<_> = sides
            .iter()
            .flatten()
            .filter(|term| self.laws[&term.1] == Law::Reactions)
            .map(|term| self.factor(term.1))
            .collect();
        let common = factors.iter().next().copied().filter(|_| factors.len() == 1);
        // An amount may be a parameter that events assign to.
        let is_continuous = |node: &Expr| match *node {
            Expr::Name(own) => {
                self.varying.contains(&own) && !matches!(self.draft[own].role, Role::Parameter(_))
            }
            _ => *node == Expr::Time,
        };
        let mut varying = Vec::new();
        let mut fixed: [Side; 2] = Default::default();
        for (at, side) in sides.iter_mut().enumerate() {
            for (amount, species) in std::mem::take(side) {
                let reacts = self.laws[&species] == Law::Reactions;
                let amount = if reacts && common.is_none() {
                    scaled(amount, self.factor(species))
                } else {
                    amount
                };
                match amount {
                    _ if amount.holds(is_continuous) => {
                        varying.extend(reacts.then_some((at, amount, species)))
                    }
                    Expr::Number(value) if value < 0.0 => {
                        fixed[1 - at].push((-amount, self.store(species)))
                    }
                    _ => fixed[at].push((amount, self.store(species))),
                }
            }
        }
        if is_fast && !varying.is_empty() {
            return Err(place.unsupported("a fast reaction whose stoichiometry varies"));
        }
        let law = match &self.draft[id].role {
            Role::Let(law) if !is_named && varying.is_empty() => law.clone(),
            _ => id.into(),
        };
        let flux = scaled(law, common.unwrap_or_default());
        let rate =
            mass_action(&flux, &fixed).unwrap_or(Rate::Flux { flux: flux.clone(), is_reversible });
        if fixed.iter().any(|side| !side.is_empty()) {
            self.draft.reactions.push(reaction(doc, fixed, rate));
        }
        for (at, amount, species) in varying {
            let mut sides: [Side; 2] = Default::default();
            sides[at].push((ONE, self.store(species)));
            let doc = format!("The part of {} whose stoichiometry varies.", self.draft[id].name);
            self.draft.reactions.push(reaction(
                doc,
                sides,
                Rate::Flux { flux: amount * flux.clone(), is_reversible },
            ));
        }
        Ok(())
    }
}

/// Times a conversion factor and over a compartment, which cancels where the formula has it as a factor.
fn scaled(formula: Expr, (conversion, compartment): (Option<Symbol>, Option<Symbol>)) -> Expr {
    let formula = formula * conversion.map_or(ONE, Expr::Name);
    let Some(compartment) = compartment else { return formula };
    let mut factors = formula.clone().factors();
    match factors.iter().position(|own| *own == (Way::Direct, compartment.into())) {
        Some(at) => {
            factors.remove(at);
            Expr::from_factors(factors)
        }
        None => formula / compartment,
    }
}

/// The coefficients of a flux that is a product of the reactants, or that less a product of the products.
fn mass_action(flux: &Expr, [reactants, products]: &[Side; 2]) -> Option<Rate> {
    let mut factors = flux.clone().factors();
    if let Some(forward) = coefficient(factors.clone(), reactants) {
        // A difference would hide a backward rate in the coefficient.
        return (!forward.holds(|node| matches!(node, Expr::Sum(_))))
            .then_some(Rate::MassAction(forward, None));
    }
    let at = factors.iter().position(|own| matches!(own, (Way::Direct, Expr::Sum(_))))?;
    let (_, Expr::Sum(terms)) = factors.remove(at) else { return None };
    let [(Way::Direct, forward), (Way::Inverse, backward)] = <[_; 2]>::try_from(terms).ok()? else {
        return None;
    };
    let one_way = |term: Expr, side| coefficient([term.factors(), factors.clone()].concat(), side);
    Some(Rate::MassAction(one_way(forward, reactants)?, Some(one_way(backward, products)?)))
}

/// What is left of a product without the species of `side`, if it holds each to the power of its amount and nowhere else.
fn coefficient(factors: Vec<(Way, Expr)>, side: &Side) -> Option<Expr> {
    let mut orders: BTreeMap<Symbol, f64> = BTreeMap::new();
    for (amount, species) in side {
        let Expr::Number(amount) = amount else { return None };
        *orders.entry(*species).or_default() += amount;
    }
    let mut rest = Vec::new();
    for (way, factor) in factors {
        let (base, exponent) = match &factor {
            Expr::Power(pair) => (&pair[0], &pair[1]),
            other => (other, &ONE),
        };
        match (way, base, exponent) {
            (Way::Direct, Expr::Name(species), Expr::Number(exponent))
                if orders.contains_key(species) =>
            {
                orders.entry(*species).and_modify(|order| *order -= exponent);
            }
            _ if factor.symbols().iter().any(|own| orders.contains_key(own)) => return None,
            _ => rest.push((way, factor)),
        }
    }
    orders.values().all(|&order| order == 0.0).then(|| Expr::from_factors(rest))
}
