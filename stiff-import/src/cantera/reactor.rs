//! The adiabatic reactor. Its variables are the temperature and each species in kmol/kg, in which mass action keeps
//! its form at constant pressure too.

use super::phase::Phase;
use super::start::Start;
use super::thermo::{Polynomials, Properties};
use super::{GAS_CONSTANT, ONE_ATMOSPHERE};
use crate::draft::expr::{Expr, Symbol, sum};
use crate::draft::{Draft, Equation, Role};
use crate::error::Error;
use crate::{Column, Reactor};
use std::collections::HashSet;

/// With the default absolute tolerance this resolves 1e-15 kmol/kg, near the mass fraction of 1e-15 that Cantera
/// does. Ignition starts from radicals that are this scarce.
const SPECIES_SCALE: f64 = 1e-6;

pub struct Gas<'a> {
    pub draft: &'a mut Draft,
    pub species: Vec<Symbol>,
    pub properties: Vec<Properties>,
    pub temperature: Symbol,
    pub pressure: Symbol,
    pub density: Symbol,
    pub moles: Symbol,
    /// The density over the concentration of a gas at one atmosphere.
    pub compression: Symbol,
    reactor: Reactor,
}

impl<'a> Gas<'a> {
    pub fn new(
        phase: &Phase,
        start: &Start,
        reactor: Reactor,
        draft: &'a mut Draft,
    ) -> Result<Self, Error> {
        let constant = if reactor == Reactor::Pressure { "pressure" } else { "volume" };
        draft.doc += &format!(
            "\nAn adiabatic reactor at constant {constant}. Species are in kmol/kg, and all else in SI units."
        );
        let initial_temperature =
            draft.helper("initial_temperature", "In K.", Role::Parameter(start.temperature));
        let initial_pressure =
            draft.helper("initial_pressure", "In Pa.", Role::Parameter(start.pressure));
        let named = |prefix: &str, at: usize| format!("{prefix}_{}", phase.species[at].name);
        let all = 0..phase.species.len();
        let fractions: Vec<Symbol> = all
            .clone()
            .map(|at| draft.helper(&named("X", at), "", Role::Parameter(start.moles[at])))
            .collect();
        draft[fractions[0]].doc =
            "The mole fractions at the start. Their sum need not be one.".to_owned();
        let mass = sum(all.clone().map(|at| phase.species[at].weight * fractions[at]));
        let mass = draft.helper("initial_mass", "", Role::Let(mass));

        let temperature =
            draft.helper("temperature", "In K.", Role::State(initial_temperature.into()));
        let mut species = Vec::new();
        for (own, &fraction) in phase.species.iter().zip(&fractions) {
            let symbol =
                draft.declare(&own.name, Role::State(fraction / mass), &own.entry.node.place);
            let declaration = &mut draft[symbol];
            (declaration.doc, declaration.is_species, declaration.scale) =
                (own.entry.node.prose("note"), true, Some(SPECIES_SCALE));
            species.push(symbol);
        }
        draft[temperature].scale = Some(1.0);
        let moles = draft.helper(
            "moles",
            "Of all species, in kmol/kg.",
            Role::Let(sum(species.iter().map(|&own| own.into()))),
        );
        let (pressure, density) = if reactor == Reactor::Pressure {
            (initial_pressure.into(), initial_pressure / (GAS_CONSTANT * temperature * moles))
        } else {
            let initial_moles = sum(fractions.iter().map(|&own| own.into())) / mass;
            let density = initial_pressure / (GAS_CONSTANT * initial_temperature * initial_moles);
            let density = draft.helper("initial_density", "", Role::Let(density));
            (density * GAS_CONSTANT * temperature * moles, density.into())
        };
        let pressure = draft.helper("pressure", "In Pa.", Role::Output(pressure));
        let density = draft.helper("density", "In kg/m³.", Role::Let(density));
        let doc = "The density over the concentration of a gas at one atmosphere, which turns equilibrium constants to kmol/kg.";
        let compression = match reactor {
            Reactor::Pressure => initial_pressure / ONE_ATMOSPHERE / moles,
            Reactor::Volume => density * GAS_CONSTANT / ONE_ATMOSPHERE * temperature,
        };
        let compression = draft.helper("compression", doc, Role::Let(compression));

        let mut columns =
            vec![("temperature".to_owned(), temperature), ("pressure".to_owned(), pressure)];
        for at in all {
            let own = &phase.species[at];
            columns.push((
                own.name.clone(),
                draft.helper(&named("Y", at), "", Role::Output(own.weight * species[at])),
            ));
        }
        draft[columns[2].1].doc = "The mass fractions.".to_owned();
        draft.shown = columns.iter().map(|own| own.0.clone()).collect();
        let others = [initial_temperature, initial_pressure, density].into_iter().chain(fractions);
        let others: Vec<_> = others.map(|own| (draft[own].name.clone(), own)).collect();
        draft.columns.extend(
            others.into_iter().chain(columns).map(|(name, symbol)| (name, Column::Value(symbol))),
        );

        let polynomials = Polynomials::new(temperature, draft);
        let properties = phase
            .species
            .iter()
            .map(|own| polynomials.properties(own, draft))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            draft,
            species,
            properties,
            temperature,
            pressure,
            density,
            moles,
            compression,
            reactor,
        })
    }

    /// Writes the balance of energy, and holds the species that are in no reaction.
    pub fn finish(self) {
        let Self { draft, species, properties, temperature, reactor, .. } = self;
        let reacting: HashSet<Symbol> = draft
            .reactions
            .iter()
            .flat_map(|own| own.sides.iter().flatten())
            .map(|term| term.1)
            .collect();
        // At constant volume, u / RT = h / RT - 1 and cv / R = cp / R - 1.
        let work = if reactor == Reactor::Volume { 1.0 } else { 0.0 };
        let pairs = || species.iter().copied().zip(&properties);
        let capacity =
            sum(pairs().map(|(own, properties)| (properties.heat_capacity - work) * own));
        let capacity = draft.helper(
            "heat_capacity",
            "Of the mixture, over the gas constant.",
            Role::Let(capacity),
        );
        let uptake = sum(pairs()
            .filter(|own| reacting.contains(&own.0))
            .map(|(own, properties)| (properties.enthalpy - work) * Expr::Derivative(own)));
        let mut equation = |variable, doc: &str, value| {
            draft.equations.push(Equation {
                doc: doc.to_owned(),
                place: draft.place.clone(),
                variable: Some(variable),
                value,
            });
        };
        equation(temperature, "No heat is exchanged.", -(temperature / capacity * uptake));
        species
            .iter()
            .filter(|own| !reacting.contains(own))
            .for_each(|&own| equation(own, "", 0.0.into()));
    }
}
