//! Cantera's YAML format (Goodwin et al., Cantera 3), for an ideal gas in an adiabatic reactor.
//!
//! Everything is converted to kmol, m, s, K and J.

mod elements;
mod equation;
mod phase;
mod rates;
mod reactions;
mod reactor;
mod start;
mod thermo;
mod units;
mod yaml;

use crate::Reactor;
use crate::draft::Draft;
use crate::error::Error;
use crate::source::Source;

/// In J/kmol/K, and in Pa.
const GAS_CONSTANT: f64 = 8314.46261815324;
const ONE_ATMOSPHERE: f64 = 101_325.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub phase: Option<String>,
    pub reactor: Option<Reactor>,
    pub temperature: Option<f64>,
    pub pressure: Option<f64>,
    pub mole_fractions: Option<String>,
}

pub fn translate(source: &Source, options: &Options, draft: &mut Draft) -> Result<(), Error> {
    let root = yaml::parse(source)?;
    let phase = phase::read(&root, options.phase.as_deref(), draft)?;
    let start = start::read(&phase, options)?;
    let mut gas =
        reactor::Gas::new(&phase, &start, options.reactor.unwrap_or(Reactor::Pressure), draft)?;
    reactions::write(&phase, &mut gas)?;
    gas.finish();
    Ok(())
}
