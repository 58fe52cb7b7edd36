//! Mechanisms for the Kinetic PreProcessor (Damian et al., 2002; Sandu and Sander, 2006).
//!
//! Names ignore case. Concentrations are in KPP's internal units: the initial values times `CFACTOR`.

mod commands;
mod equations;
mod formulas;
mod inline;
mod rate_laws;
mod species;
mod tokens;

use crate::Column;
use crate::draft::{Draft, Role};
use crate::error::Error;
use crate::source::Source;
use formulas::Names;
use inline::Stage;
use std::path::PathBuf;

pub fn translate(source: Source, rates: &[PathBuf], draft: &mut Draft) -> Result<(), Error> {
    let start = source.line(1);
    let mut sections = commands::read(source, draft)?;
    let mut code = inline::chosen(&sections, !rates.is_empty(), draft)?;
    for path in rates {
        let source = draft.files.open(path, &start)?;
        let statements = inline::of_file(&source, draft)?;
        code.rates.extend(statements);
    }

    let mut names = Names::new(draft, &code);
    let declared = species::declare(&sections, &mut names)?;
    let equations = std::mem::take(&mut sections.equations);
    if equations.is_empty() {
        return Err(start.error("the mechanism has no #EQUATIONS"));
    }
    let equations =
        equations.iter().map(|own| equations::read(own, &names)).collect::<Result<Vec<_>, _>>()?;
    species::assign_roles(&declared, &equations, &sections.initial_values, &mut names)?;
    for (stage, statements) in [
        (Stage::Start, &code.start),
        (Stage::Rates, &code.rates),
        (Stage::Rates, &code.inlined_rates),
    ] {
        statements.iter().try_for_each(|statement| inline::assign(statement, stage, &mut names))?;
    }
    equations.into_iter().try_for_each(|own| equations::write(own, &mut names))?;

    let Names { species, variables, .. } = names;
    for (key, symbol) in species.into_iter().chain(variables) {
        draft.columns.insert(key, Column::Value(symbol));
    }
    for symbol in draft.symbols() {
        if draft[symbol].is_species && matches!(draft[symbol].role, Role::State(_)) {
            draft.shown.push(draft[symbol].name.clone());
        }
    }
    draft.ignores_case = true;
    Ok(())
}
