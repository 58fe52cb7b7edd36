//! Chemical equations.

use super::formulas::Names;
use super::species::is_dummy;
use super::tokens::{Statement, Tokens};
use crate::draft::expr::Symbol;
use crate::draft::{Rate, Reaction};
use crate::error::{Error, Place};

pub struct Equation<'a> {
    pub sides: [Vec<(f64, Symbol)>; 2],
    doc: String,
    place: Place,
    rate: Tokens<'a>,
}

pub fn read<'a>(statement: &'a Statement, names: &Names) -> Result<Equation<'a>, Error> {
    let mut tokens = Tokens::new(statement);
    let doc = format!("{} {}", tokens.tag()?, statement.doc);
    let reactants = side(&mut tokens, names)?;
    if reactants.iter().any(|term| term.0.fract() != 0.0 || term.0 < 0.0) {
        return Err(statement.place.unsupported("a fractional or negative amount of a reactant"));
    }
    tokens.expect("=")?;
    let products = side(&mut tokens, names)?;
    tokens.expect(":")?;
    Ok(Equation { sides: [reactants, products], doc, place: statement.place.clone(), rate: tokens })
}

fn side(tokens: &mut Tokens, names: &Names) -> Result<Vec<(f64, Symbol)>, Error> {
    let mut terms = Vec::new();
    for at in 0.. {
        let has_plus = tokens.eat("+");
        let sign = if tokens.eat("-") { -1.0 } else { 1.0 };
        if at > 0 && !has_plus && sign > 0.0 {
            break;
        }
        let amount = sign * tokens.coefficient().unwrap_or(1.0);
        let (place, name) = (tokens.place(), tokens.name("a species")?);
        if !amount.is_finite() {
            return Err(place.error("this number is too large"));
        } else if !is_dummy(name) {
            terms.push((amount, names.species(name, &place)?));
        }
    }
    Ok(terms)
}

pub fn write(mut equation: Equation, names: &mut Names) -> Result<(), Error> {
    let coefficient = names.formula(&mut equation.rate)?;
    equation.rate.expect_end()?;
    let Equation { sides, doc, place, .. } = equation;
    let sides = sides
        .map(|side| side.into_iter().map(|(amount, species)| (amount.into(), species)).collect());
    let rate = Rate::MassAction(coefficient, None);
    names.draft.reactions.push(Reaction { doc, place, is_fast: false, sides, rate });
    Ok(())
}
