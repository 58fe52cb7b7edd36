//! The state that the reactor starts from: the options, or else the phase's `state`.

use super::phase::Phase;
use super::yaml::{self, Node};
use super::{GAS_CONSTANT, ONE_ATMOSPHERE, Options};
use crate::error::{Error, quote};

/// Cantera's, where a phase gives none.
const DEFAULT_TEMPERATURE: f64 = 298.15;

pub struct Start {
    pub temperature: f64,
    pub pressure: f64,
    /// By species, in any units.
    pub moles: Vec<f64>,
}

pub fn read(phase: &Phase, options: &Options) -> Result<Start, Error> {
    let mut start = Start {
        temperature: DEFAULT_TEMPERATURE,
        pressure: ONE_ATMOSPHERE,
        moles: vec![0.0; phase.species.len()],
    };
    start.moles[0] = 1.0;
    let is_given = options.temperature.is_some()
        && options.pressure.is_some()
        && options.mole_fractions.is_some();
    if let Some(state) = phase.entry.node.get("state").filter(|_| !is_given) {
        read_state(state, phase, &mut start)?;
    }
    let refuse = |message: String| Error::in_options(&phase.entry.node.place.file, message);
    for (what, given, value) in [
        ("temperature", options.temperature, &mut start.temperature),
        ("pressure", options.pressure, &mut start.pressure),
    ] {
        *value = given.unwrap_or(*value);
        if !(*value > 0.0 && value.is_finite()) {
            return Err(refuse(format!("the {what} must be positive and finite, not {value}")));
        }
    }
    if let Some(text) = &options.mole_fractions {
        start.moles = pairs(text)
            .and_then(|pairs| mixture(pairs, phase))
            .map_err(|cause| refuse(format!("in the mole fractions, {cause}")))?;
    }
    Ok(start)
}

fn read_state(state: &Node, phase: &Phase, start: &mut Start) -> Result<(), Error> {
    let (units, mut density) = (phase.entry.units.within(state)?, None);
    for (key, node) in state.entries()? {
        match key {
            "T" | "temperature" => start.temperature = units.temperature(node)?,
            "P" | "pressure" => start.pressure = units.pressure(node)?,
            "D" | "density" => density = Some(units.density(node)?),
            "X" | "mole-fractions" | "Y" | "mass-fractions" => {
                let pairs = match node.text() {
                    Ok(text) => pairs(text),
                    Err(_) => Ok(node
                        .entries()?
                        .map(|(name, own)| Ok((name, own.number()?)))
                        .collect::<Result<_, Error>>()?),
                };
                start.moles = pairs
                    .and_then(|pairs| mixture(pairs, phase))
                    .map_err(|cause| node.place.error(cause))?;
                if matches!(key, "Y" | "mass-fractions") {
                    start
                        .moles
                        .iter_mut()
                        .zip(&phase.species)
                        .for_each(|(own, species)| *own /= species.weight);
                }
            }
            "units" => {}
            _ => {
                return Err(node.place.unsupported(format!(
                    "a state given by {}; give its temperature, pressure and mole fractions",
                    quote(key)
                )));
            }
        }
    }
    if let Some(density) = density {
        if state.get("T").or(state.get("temperature")).is_none() {
            return Err(state.place.unsupported("a state given by its density and no temperature"));
        }
        let mass: f64 =
            start.moles.iter().zip(&phase.species).map(|(own, species)| own * species.weight).sum();
        start.pressure =
            density * GAS_CONSTANT * start.temperature * start.moles.iter().sum::<f64>() / mass;
    }
    Ok(())
}

/// Such as `H2:2, O2:1`. A name may hold commas, as in `C4H71,2-3`.
fn pairs(text: &str) -> Result<Vec<(&str, f64)>, String> {
    let is_separator = |letter: char| letter == ',' || letter == ';' || letter.is_whitespace();
    let (mut pairs, mut rest) = (Vec::new(), text.trim_start_matches(is_separator));
    while !rest.is_empty() {
        let malformed = || format!("expected NAME:VALUE, found {}", quote(rest));
        let (name, after) = rest.split_once(':').ok_or_else(malformed)?;
        let (value, after) = after.trim_start().split_once(is_separator).unwrap_or((after, ""));
        pairs.push((name.trim(), yaml::number(value).ok_or_else(malformed)?));
        rest = after.trim_start_matches(is_separator);
    }
    Ok(pairs)
}

fn mixture(pairs: Vec<(&str, f64)>, phase: &Phase) -> Result<Vec<f64>, String> {
    let mut amounts = vec![None; phase.species.len()];
    for (name, amount) in pairs {
        let species = phase
            .find(name)
            .ok_or_else(|| format!("the species {} is not in the phase", quote(name)))?;
        if amount < 0.0 || amounts[species].replace(amount).is_some() {
            return Err(format!("{} is negative or is given twice", quote(name)));
        }
    }
    let amounts: Vec<f64> = amounts.into_iter().map(Option::unwrap_or_default).collect();
    if amounts.iter().any(|&own| own > 0.0) {
        Ok(amounts)
    } else {
        Err("the mixture is empty".to_owned())
    }
}
