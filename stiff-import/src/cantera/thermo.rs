//! NASA's polynomials of seven and nine coefficients (McBride et al., 2002).

use super::ONE_ATMOSPHERE;
use super::phase::Species;
use crate::draft::expr::{Expr, Symbol, builtin, compare, power};
use crate::draft::{Draft, Role};
use crate::error::{Error, quote};

/// A species' `cp / R`, `h / RT` and `g / RT`, the last at one atmosphere.
#[derive(Clone, Copy)]
pub struct Properties {
    pub heat_capacity: Symbol,
    pub enthalpy: Symbol,
    pub gibbs: Symbol,
}

/// For each form, the functions that give the three properties.
pub struct Polynomials {
    temperature: Symbol,
    seven: [Symbol; 3],
    nine: [Symbol; 3],
}

impl Polynomials {
    pub fn new(temperature: Symbol, draft: &mut Draft) -> Self {
        let t = temperature;
        let log = || builtin("ln", t);
        let horner = |a: &[Symbol], divisors: &[f64]| {
            let terms = a.iter().zip(divisors).map(|(&own, &divisor)| own / divisor);
            terms.rev().reduce(|rest, term| term + t * rest).unwrap_or(0.0.into())
        };
        let heat_capacity = |a: &[Symbol]| horner(a, &[1.0; 5]);
        let enthalpy = |a: &[Symbol]| horner(a, &[1.0, 2.0, 3.0, 4.0, 5.0]) + a[5] / t;
        let gibbs = |a: &[Symbol]| {
            a[0] * (1.0 - log()) - t * horner(&a[1..], &[2.0, 6.0, 12.0, 20.0]) + a[5] / t - a[6]
        };
        let seven = [
            draft.function(("nasa7_cp", "cp / R."), ["a1", "a2", "a3", "a4", "a5"], |a| {
                heat_capacity(&a)
            }),
            draft.function(("nasa7_h", "h / RT."), ["a1", "a2", "a3", "a4", "a5", "a6"], |a| {
                enthalpy(&a)
            }),
            draft.function(
                ("nasa7_g", "g / RT."),
                ["a1", "a2", "a3", "a4", "a5", "a6", "a7"],
                |a| gibbs(&a),
            ),
        ];
        let nine = [
            draft.function(
                ("nasa9_cp", "cp / R."),
                ["a1", "a2", "a3", "a4", "a5", "a6", "a7"],
                |a| a[0] / power(t, 2.0) + a[1] / t + heat_capacity(&a[2..]),
            ),
            draft.function(
                ("nasa9_h", "h / RT."),
                ["a1", "a2", "a3", "a4", "a5", "a6", "a7", "b1"],
                |a| a[1] * log() / t - a[0] / power(t, 2.0) + enthalpy(&a[2..]),
            ),
            draft.function(
                ("nasa9_g", "g / RT."),
                ["a1", "a2", "a3", "a4", "a5", "a6", "a7", "b1", "b2"],
                |a| a[1] * (1.0 + log()) / t - a[0] / 2.0 / power(t, 2.0) + gibbs(&a[2..]),
            ),
        ];
        Self { temperature, seven, nine }
    }

    pub fn properties(&self, species: &Species, draft: &mut Draft) -> Result<Properties, Error> {
        let thermo = species.entry.node.required("thermo")?;
        let units = species.entry.units.within(thermo)?;
        let model = thermo.required("model")?;
        // They differ in the range that a common end belongs to.
        let (functions, count, below) = match model.text()? {
            "NASA7" => (self.seven, 7, "<="),
            "NASA9" => (self.nine, 9, "<"),
            other => {
                return Err(model.place.unsupported(format!("the thermo model {}", quote(other))));
            }
        };
        let (ranges, data) = (thermo.required("temperature-ranges")?, thermo.required("data")?);
        let ends = ranges
            .list()?
            .iter()
            .map(|own| units.temperature(own))
            .collect::<Result<Vec<_>, _>>()?;
        let rows = data.list()?.iter().map(|row| row.numbers()).collect::<Result<Vec<_>, _>>()?;
        let Some((last, earlier)) =
            rows.split_last().filter(|_| rows.iter().all(|row| row.len() == count))
        else {
            return Err(data.place.error(format!("each row of `data` needs {count} coefficients")));
        };
        if ends.len() != rows.len() + 1 || !ends.is_sorted() {
            return Err(ranges.place.error(
                "`temperature-ranges` must rise, and have one entry more than `data` has rows",
            ));
        }
        let reference = thermo
            .get("reference-pressure")
            .map_or(Ok(ONE_ATMOSPHERE), |own| units.pressure(own))?;
        let [heat_capacity, enthalpy, gibbs] =
            [(0, "cp"), (1, "h"), (2, "g")].map(|(at, prefix)| {
                let call = |row: &Vec<f64>| {
                    Expr::Call(
                        functions[at],
                        row[..count - 2 + at].iter().map(|&own| own.into()).collect(),
                    )
                };
                let pieces: Vec<_> = earlier
                    .iter()
                    .zip(&ends[1..])
                    .map(|(row, &end)| [compare(self.temperature, below, end), call(row)])
                    .collect();
                let mut value = if pieces.is_empty() {
                    call(last)
                } else {
                    Expr::If(pieces, Box::new(call(last)))
                };
                if prefix == "g" && reference != ONE_ATMOSPHERE {
                    value = value + builtin("ln", Expr::from(ONE_ATMOSPHERE) / reference);
                }
                draft.invent(&format!("{prefix}_{}", species.name), Role::Let(value), &thermo.place)
            });
        Ok(Properties { heat_capacity, enthalpy, gibbs })
    }
}
