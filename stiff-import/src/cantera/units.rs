//! Units, as defaults for a part of a file or after a number.

use super::yaml::{self, Node};
use super::{GAS_CONSTANT, ONE_ATMOSPHERE};
use crate::error::{Error, quote};

const AVOGADRO: f64 = 6.02214076e26;
const ELECTRON_VOLT: f64 = 1.602176634e-19;

/// The exponents of mass, length, time, temperature and quantity.
type Dimension = [f64; 5];
const MASS: Dimension = [1.0, 0.0, 0.0, 0.0, 0.0];
const LENGTH: Dimension = [0.0, 1.0, 0.0, 0.0, 0.0];
const TIME: Dimension = [0.0, 0.0, 1.0, 0.0, 0.0];
const TEMPERATURE: Dimension = [0.0, 0.0, 0.0, 1.0, 0.0];
const QUANTITY: Dimension = [0.0, 0.0, 0.0, 0.0, 1.0];
const VOLUME: Dimension = [0.0, 3.0, 0.0, 0.0, 0.0];
const FORCE: Dimension = [1.0, 1.0, -2.0, 0.0, 0.0];
const ENERGY: Dimension = [1.0, 2.0, -2.0, 0.0, 0.0];
const MOLAR_ENERGY: Dimension = [1.0, 2.0, -2.0, 0.0, -1.0];
const PRESSURE: Dimension = [1.0, -1.0, -2.0, 0.0, 0.0];
const DENSITY: Dimension = [1.0, -3.0, 0.0, 0.0, 0.0];

#[rustfmt::skip]
const UNITS: [(&str, f64, Dimension); 26] = [
    ("1", 1.0, [0.0; 5]), ("kg", 1.0, MASS), ("g", 1e-3, MASS),
    ("m", 1.0, LENGTH), ("micron", 1e-6, LENGTH), ("angstrom", 1e-10, LENGTH),
    ("s", 1.0, TIME), ("min", 60.0, TIME), ("hr", 3600.0, TIME), ("K", 1.0, TEMPERATURE),
    ("mol", 1e-3, QUANTITY), ("gmol", 1e-3, QUANTITY), ("mole", 1e-3, QUANTITY), ("molec", 1.0 / AVOGADRO, QUANTITY),
    ("J", 1.0, ENERGY), ("cal", 4.184, ENERGY), ("erg", 1e-7, ENERGY), ("eV", ELECTRON_VOLT, ENERGY),
    ("N", 1.0, FORCE), ("dyn", 1e-5, FORCE),
    ("Pa", 1.0, PRESSURE), ("atm", ONE_ATMOSPHERE, PRESSURE), ("bar", 1e5, PRESSURE),
    ("liter", 1e-3, VOLUME), ("L", 1e-3, VOLUME), ("cc", 1e-6, VOLUME),
];
#[rustfmt::skip]
const PREFIXES: [(&str, f64); 13] = [
    ("", 1.0), ("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3), ("h", 1e2), ("d", 1e-1), ("c", 1e-2), ("m", 1e-3),
    ("u", 1e-6), ("n", 1e-9), ("p", 1e-12), ("f", 1e-15),
];

#[derive(Clone, Copy)]
struct Unit {
    factor: f64,
    dimension: Dimension,
}

impl Unit {
    /// Such as `cm^3/mol/s`.
    fn parse(text: &str, node: &Node) -> Result<Self, Error> {
        let unknown = || node.place.error(format!("unknown units {}", quote(text)));
        let mut unit = Unit { factor: 1.0, dimension: [0.0; 5] };
        let signs = [1.0]
            .into_iter()
            .chain(text.matches(['*', '/']).map(|own| if own == "*" { 1.0 } else { -1.0 }));
        for (term, sign) in text.split(['*', '/']).zip(signs) {
            let (name, exponent) = term.split_once('^').unwrap_or((term, "1"));
            let exponent = sign * yaml::number(exponent).ok_or_else(unknown)?;
            let with = |&(prefix, size): &(&str, f64)| {
                UNITS
                    .iter()
                    .find(|row| Some(row.0) == name.trim().strip_prefix(prefix))
                    .map(|row| (size * row.1, row.2))
            };
            let (factor, dimension) = PREFIXES.iter().find_map(with).ok_or_else(unknown)?;
            unit.factor *= factor.powf(exponent);
            unit.dimension =
                std::array::from_fn(|at| unit.dimension[at] + exponent * dimension[at]);
        }
        Ok(unit)
    }

    fn has(self, dimension: Dimension) -> bool {
        // Orders of reaction are fractions with a few digits.
        (0..5).all(|at| (self.dimension[at] - dimension[at]).abs() < 1e-9)
    }

    fn factor(self, dimension: Dimension, node: &Node) -> Result<f64, Error> {
        if self.has(dimension) {
            Ok(self.factor)
        } else {
            Err(node.place.error(format!("{} has the wrong dimension here", quote(node.text()?))))
        }
    }

    /// What gives an activation energy as a temperature.
    fn to_kelvin(self, node: &Node) -> Result<f64, Error> {
        if self.has(TEMPERATURE) {
            Ok(self.factor)
        } else if self.has(ENERGY) {
            Ok(self.factor * AVOGADRO / GAS_CONSTANT)
        } else {
            Ok(self.factor(MOLAR_ENERGY, node)? / GAS_CONSTANT)
        }
    }
}

/// The units of plain numbers.
#[derive(Clone, Copy)]
pub struct Units {
    mass: f64,
    length: f64,
    time: f64,
    quantity: f64,
    pressure: f64,
    energy: f64,
    /// In K. By default it follows from energy and quantity.
    activation: Option<f64>,
}

impl Units {
    pub const SI: Self = Self {
        mass: 1.0,
        length: 1.0,
        time: 1.0,
        quantity: 1.0,
        pressure: 1.0,
        energy: 1.0,
        activation: None,
    };

    /// Those in a mapping, which may declare its own.
    pub fn within(mut self, node: &Node) -> Result<Self, Error> {
        let Some(units) = node.get("units") else { return Ok(self) };
        for (key, value) in units.entries()? {
            if key == "current" {
                continue;
            }
            let unit = Unit::parse(value.text()?, value)?;
            match key {
                "mass" => self.mass = unit.factor(MASS, value)?,
                "length" => self.length = unit.factor(LENGTH, value)?,
                "time" => self.time = unit.factor(TIME, value)?,
                "quantity" => self.quantity = unit.factor(QUANTITY, value)?,
                "pressure" => self.pressure = unit.factor(PRESSURE, value)?,
                "energy" => self.energy = unit.factor(ENERGY, value)?,
                "activation-energy" => self.activation = Some(unit.to_kelvin(value)?),
                "temperature" if unit.factor(TEMPERATURE, value)? == 1.0 => {}
                _ => {
                    return Err(value.place.unsupported(format!("these units for {}", quote(key))));
                }
            }
        }
        Ok(self)
    }

    /// The items of a list, of which the first may only declare units.
    pub fn of_list(self, node: &Node) -> Result<(Self, &[Node]), Error> {
        match node.list()? {
            [first, rest @ ..] if first.get("units").is_some() && first.entries()?.len() == 1 => {
                Ok((self.within(first)?, rest))
            }
            all => Ok((self, all)),
        }
    }

    pub fn temperature(self, node: &Node) -> Result<f64, Error> {
        positive(convert(node, 1.0, |unit| unit.factor(TEMPERATURE, node))?, node)
    }

    pub fn pressure(self, node: &Node) -> Result<f64, Error> {
        positive(convert(node, self.pressure, |unit| unit.factor(PRESSURE, node))?, node)
    }

    pub fn density(self, node: &Node) -> Result<f64, Error> {
        positive(
            convert(node, self.mass / self.length.powi(3), |unit| unit.factor(DENSITY, node))?,
            node,
        )
    }

    /// Over the gas constant.
    pub fn activation(self, node: &Node) -> Result<f64, Error> {
        let default = self.activation.unwrap_or(self.energy / self.quantity / GAS_CONSTANT);
        convert(node, default, |unit| unit.to_kelvin(node))
    }

    /// The unit of a rate coefficient.
    pub fn of_order(self, order: f64) -> f64 {
        (self.length.powi(3) / self.quantity).powf(order - 1.0) / self.time
    }

    pub fn coefficient(self, node: &Node, order: f64) -> Result<f64, Error> {
        convert(node, self.of_order(order), |unit| {
            unit.factor([0.0, 3.0 * (order - 1.0), -1.0, 0.0, 1.0 - order], node)
        })
    }
}

fn positive(value: f64, node: &Node) -> Result<f64, Error> {
    if value > 0.0 { Ok(value) } else { Err(node.place.error("this value must be positive")) }
}

/// Rounds a converted value to 15 digits, which hides the conversion's own rounding from the reader.
fn convert(
    node: &Node,
    default: f64,
    factor: impl Fn(Unit) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let text = node.text()?.trim();
    let value = match text
        .split_once(char::is_whitespace)
        .and_then(|(value, unit)| Some((yaml::number(value)?, unit)))
    {
        Some((value, unit)) => value * factor(Unit::parse(unit.trim(), node)?)?,
        None => node.number()? * default,
    };
    yaml::number(&format!("{value:.14e}"))
        .ok_or_else(|| node.place.error("this value is too large in SI units"))
}
