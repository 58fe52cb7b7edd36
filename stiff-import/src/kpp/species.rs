//! Species and their initial values.

use super::commands::{Section, Sections};
use super::equations::Equation;
use super::formulas::Names;
use super::tokens::{Statement, Token, Tokens};
use crate::draft::Role;
use crate::draft::expr::{Expr, Symbol};
use crate::error::{Error, quote};
use std::collections::{BTreeMap, HashMap, HashSet};

/// Light, and products that are not followed.
pub fn is_dummy(name: &str) -> bool {
    name.eq_ignore_ascii_case("hv") || name.eq_ignore_ascii_case("PROD")
}

/// Each species, and whether it is fixed.
pub fn declare(sections: &Sections, names: &mut Names) -> Result<BTreeMap<Symbol, bool>, Error> {
    let mut declared = BTreeMap::new();
    for (section, statement) in &sections.species {
        let mut tokens = Tokens::new(statement);
        let name = tokens.name("a species")?;
        match *section {
            Section::Declare { .. } if is_dummy(name) => {}
            Section::Declare { is_fixed } => {
                composition(&mut tokens)?;
                let symbol = names.draft.declare(name, Role::Name, &statement.place);
                (names.draft[symbol].doc, names.draft[symbol].is_species) =
                    (statement.doc.clone(), true);
                if names.species.insert(name.to_uppercase(), symbol).is_some() {
                    return Err(statement
                        .place
                        .error(format!("the species {} is declared twice", quote(name))));
                }
                declared.insert(symbol, is_fixed);
            }
            _ => {
                declared.insert(
                    names.species(name, &statement.place)?,
                    *section == Section::Change { is_fixed: true },
                );
                tokens.expect_end()?;
            }
        }
    }
    Ok(declared)
}

/// Checks the atoms after a species, so that a missing `;` cannot hide the next one.
fn composition(tokens: &mut Tokens) -> Result<(), Error> {
    let mut goes_on = tokens.eat("=");
    while goes_on {
        tokens.coefficient();
        tokens.name("an atom or IGNORE")?;
        goes_on = tokens.eat("+") || tokens.eat("-");
    }
    tokens.expect_end()
}

pub fn assign_roles(
    declared: &BTreeMap<Symbol, bool>,
    equations: &[Equation],
    initial_values: &[Statement],
    names: &mut Names,
) -> Result<(), Error> {
    let (mut values, mut factor) = (HashMap::new(), (1.0, names.draft.place.clone()));
    // For variable and for fixed species.
    let mut defaults = [0.0; 2];
    for statement in initial_values {
        let mut tokens = Tokens::new(statement);
        let name = tokens.name("a species")?;
        tokens.expect("=")?;
        let start = tokens.clone();
        let (true, Expr::Number(value)) =
            (!matches!(tokens.peek(), Token::Name(_)), names.formula(&mut tokens)?)
        else {
            return Err(start.place().error("an initial value must be a number"));
        };
        tokens.expect_end()?;
        match name.to_uppercase().as_str() {
            "CFACTOR" => factor = (value, statement.place.clone()),
            "ALL_SPEC" => defaults = [value; 2],
            "VAR_SPEC" => defaults[0] = value,
            "FIX_SPEC" => defaults[1] = value,
            _ => drop(values.insert(names.species(name, &statement.place)?, value)),
        }
    }
    let symbol = names.version("CFACTOR".to_owned(), "CFACTOR", &factor.1);
    names.draft[symbol].role = Role::Parameter(factor.0);
    names.draft[symbol].doc =
        "Turns the units of the initial values into those of the concentrations.".to_owned();

    let reacting: HashSet<Symbol> =
        equations.iter().flat_map(|own| own.sides.iter().flatten()).map(|term| term.1).collect();
    for (&species, &is_fixed) in declared {
        let value = values.get(&species).copied().unwrap_or(defaults[usize::from(is_fixed)]);
        let start = if value == 0.0 || factor.0 == 1.0 { value.into() } else { value * symbol };
        names.draft[species].role = match start {
            _ if !is_fixed && reacting.contains(&species) => Role::State(start),
            Expr::Number(value) => Role::Parameter(value),
            formula => Role::Let(formula),
        };
        if value == 0.0 && !values.contains_key(&species) {
            names.unset.insert(species);
        }
    }
    Ok(())
}
