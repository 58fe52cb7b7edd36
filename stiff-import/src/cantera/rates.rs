//! Rate coefficients, in the forms that Cantera's science reference defines.

use super::equation::Collider;
use super::phase::Entry;
use super::reactor::Gas;
use super::units::Units;
use super::yaml::Node;
use crate::draft::Role;
use crate::draft::expr::{Expr, ONE, Symbol, ZERO, builtin, compare, exp, power, sum};
use crate::error::{Error, quote};
use std::collections::HashMap;

/// Cantera's floor for the argument of a logarithm.
const TINY: f64 = 1e-300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Elementary,
    ThreeBody,
    Falloff,
    ChemicallyActivated,
    Plog,
    Chebyshev,
}

impl Form {
    pub fn of(node: &Node, collider: Collider) -> Result<Self, Error> {
        let kind = node.get("type").unwrap_or(node);
        let name = node.get("type").map_or(Ok("elementary"), Node::text)?;
        Ok(match (name, collider) {
            (
                "elementary" | "Arrhenius" | "three-body" | "three-body-Arrhenius",
                Collider::None,
            ) => Self::Elementary,
            ("elementary" | "Arrhenius" | "three-body" | "three-body-Arrhenius", Collider::Any) => {
                Self::ThreeBody
            }
            ("falloff" | "Lindemann" | "Troe" | "SRI" | "Tsang", Collider::InBrackets(_)) => {
                Self::Falloff
            }
            ("chemically-activated", Collider::InBrackets(_)) => Self::ChemicallyActivated,
            ("pressure-dependent-Arrhenius", Collider::None) => Self::Plog,
            ("Chebyshev", Collider::None | Collider::InBrackets("M")) => Self::Chebyshev,
            (
                "elementary"
                | "Arrhenius"
                | "three-body"
                | "falloff"
                | "chemically-activated"
                | "pressure-dependent-Arrhenius"
                | "Chebyshev",
                _,
            ) => {
                return Err(kind.place.error(format!(
                    "the third body in the equation does not fit the type `{name}`"
                )));
            }
            _ => return Err(kind.place.unsupported(format!("the rate type {}", quote(name)))),
        })
    }

    pub fn keys(self) -> &'static str {
        match self {
            Self::Elementary | Self::ThreeBody => "rate-constant efficiencies default-efficiency",
            Self::Falloff | Self::ChemicallyActivated => {
                "low-P-rate-constant high-P-rate-constant Troe SRI Tsang efficiencies default-efficiency"
            }
            Self::Plog => "rate-constants",
            Self::Chebyshev => "temperature-range pressure-range data",
        }
    }
}

/// The functions that rates share. Only those in use are written.
pub struct Rates {
    arrhenius: Symbol,
    log_arrhenius: Symbol,
    lindemann: Symbol,
    troe: Symbol,
    sri: Symbol,
    between: Symbol,
    /// The Chebyshev polynomials of each range of temperature or pressure.
    polynomials: HashMap<(Symbol, [u64; 2]), Vec<Expr>>,
}

impl Rates {
    pub fn new(gas: &mut Gas) -> Self {
        let (draft, t, p) = (&mut *gas.draft, gas.temperature, gas.pressure);
        let exponent = |b: Symbol, activation: Symbol| b * builtin("ln", t) - activation / t;
        // The square has no kink for a run to watch, as `abs` would.
        let log10 = |ratio: Symbol| 0.5 * builtin("log10", power(ratio, 2.0) + TINY);
        let shape = draft.function(("troe_shape", ""), ["x", "width"], |[x, width]| {
            power(width - 0.14 * x, 2.0) / (power(width - 0.14 * x, 2.0) + power(x, 2.0))
        });
        let doc = "The activation energy is over the gas constant, in K.";
        Self {
            arrhenius: draft.function(
                ("arrhenius", doc),
                ["a", "b", "activation"],
                |[a, b, own]| a * exp(exponent(b, own)),
            ),
            log_arrhenius: draft.function(
                ("ln_arrhenius", doc),
                ["a", "b", "activation"],
                |[a, b, own]| builtin("ln", a) + exponent(b, own),
            ),
            lindemann: draft.function(
                ("lindemann", "The fraction of the limit at high pressure."),
                ["ratio"],
                |[ratio]| ratio / (1.0 + ratio),
            ),
            troe: draft.function(
                ("troe", "Troe's broadening of the falloff curve."),
                ["ratio", "center"],
                |[ratio, center]| {
                    let center = || builtin("log10", center);
                    power(
                        10.0,
                        center()
                            * Expr::Call(
                                shape,
                                vec![log10(ratio) - 0.4 - 0.67 * center(), 0.75 - 1.27 * center()],
                            ),
                    )
                },
            ),
            sri: draft.function(
                ("sri", "The SRI broadening of the falloff curve."),
                ["ratio", "base"],
                |[ratio, base]| power(base, 1.0 / (1.0 + power(log10(ratio), 2.0))),
            ),
            between: draft.function(
                ("between", "Linear in the logarithm of the pressure."),
                ["p0", "y0", "p1", "y1"],
                |[p0, y0, p1, y1]| {
                    y0 + (y1 - y0) * (builtin("ln", p) - builtin("ln", p0)) / builtin("ln", p1 / p0)
                },
            ),
            polynomials: HashMap::new(),
        }
    }

    /// In concentrations, with the third body's included.
    pub fn coefficient(
        &mut self,
        form: Form,
        entry: &Entry,
        (order, third_body): (f64, Expr),
        gas: &mut Gas,
    ) -> Result<Expr, Error> {
        let (node, units) = (&entry.node, entry.units);
        let arrhenius = |key: &str, order: f64| {
            let given = node.required(key)?;
            let numbers = parameters(given, units, order)?;
            if numbers[0] < 0.0 && !node.flag("negative-A")? {
                return Err(given.place.error("a negative `A` needs `negative-A: true`"));
            }
            Ok((self.arrhenius(numbers), numbers[0]))
        };
        match form {
            Form::Elementary => Ok(arrhenius("rate-constant", order)?.0 * third_body),
            Form::ThreeBody => Ok(arrhenius("rate-constant", order + 1.0)?.0 * third_body),
            Form::Falloff | Form::ChemicallyActivated => {
                let high_order = if form == Form::Falloff { order } else { order - 1.0 };
                let (low, low_factor) = arrhenius("low-P-rate-constant", high_order + 1.0)?;
                let (high, high_factor) = arrhenius("high-P-rate-constant", high_order)?;
                if high_factor == 0.0 || low_factor == 0.0 {
                    return Ok(ZERO);
                } else if (high_factor < 0.0) != (low_factor < 0.0) {
                    return Err(node
                        .place
                        .error("the limits of low and high pressure differ in sign"));
                }
                let name = format!("reduced_pressure_{}", gas.draft.reactions.len() + 1);
                let ratio = gas.draft.invent(
                    &name,
                    Role::Let(low.clone() * third_body / high.clone()),
                    &node.place,
                );
                let curve = if form == Form::Falloff {
                    high * Expr::Call(self.lindemann, vec![ratio.into()])
                } else {
                    low / (1.0 + ratio)
                };
                Ok(curve * self.broadening(node, ratio, gas.temperature)?)
            }
            Form::Plog => self.plog(entry, order, gas),
            Form::Chebyshev => self.chebyshev(entry, order, gas),
        }
    }

    fn arrhenius(&self, numbers: [f64; 3]) -> Expr {
        match numbers {
            [a, 0.0, 0.0] => a.into(),
            _ => Expr::Call(self.arrhenius, numbers.map(Expr::Number).to_vec()),
        }
    }

    fn broadening(&self, node: &Node, ratio: Symbol, t: Symbol) -> Result<Expr, Error> {
        let forms: Vec<_> = ["Troe", "SRI", "Tsang"]
            .into_iter()
            .filter_map(|key| Some((key, node.get(key)?)))
            .collect();
        let (key, given) = match forms[..] {
            [] => return Ok(ONE),
            [only] => only,
            _ => {
                return Err(node
                    .place
                    .error("a reaction has at most one of `Troe`, `SRI` and `Tsang`"));
            }
        };
        let known = if key == "Troe" { "A T3 T1 T2" } else { "A B C D E" };
        if let Some((unknown, _)) =
            given.entries()?.find(|own| !known.split(' ').any(|key| key == own.0))
        {
            return Err(given.place.error(format!("`{key}` has no parameter {}", quote(unknown))));
        }
        let number = |key: &str| given.required(key)?.number();
        // A term whose scale is zero is absent.
        let decay = |sum: Expr, amount: f64, scale: f64| {
            if scale.abs() < TINY { sum } else { sum.plus_multiple(amount, exp(-(t / scale))) }
        };
        let activated = |energy: f64| exp(-(energy / t));
        let floored = |center| Expr::Builtin("max", vec![center, TINY.into()]);
        let a = number("A")?;
        Ok(match key {
            "Troe" => {
                let (t2, t3, t1) = (given.number_or("T2", 0.0)?, number("T3")?, number("T1")?);
                let center = decay(decay(ZERO, 1.0 - a, t3), a, t1)
                    + if t2 == 0.0 { ZERO } else { activated(t2) };
                // Above a few kelvin, a term with such a scale keeps the centre from zero.
                let is_positive =
                    (0.0..=1.0).contains(&a) && (a > 0.0 && t1 > 10.0 || a < 1.0 && t3 > 10.0);
                Expr::Call(
                    self.troe,
                    vec![ratio.into(), if is_positive { center } else { floored(center) }],
                )
            }
            "Tsang" => Expr::Call(
                self.troe,
                vec![
                    ratio.into(),
                    floored(Expr::from(a).plus_multiple(given.number_or("B", 0.0)?, t)),
                ],
            ),
            _ => {
                let base = decay(a * activated(number("B")?), 1.0, number("C")?);
                given.number_or("D", 1.0)?
                    * Expr::Call(self.sri, vec![ratio.into(), base])
                    * power(t, given.number_or("E", 0.0)?)
            }
        })
    }

    /// The logarithm is interpolated in that of the pressure, and is constant outside the table.
    fn plog(&self, entry: &Entry, order: f64, gas: &mut Gas) -> Result<Expr, Error> {
        let list = entry.node.required("rate-constants")?;
        let (units, items) = entry.units.of_list(list)?;
        let row = |item: &Node| {
            Ok((
                units.within(item)?.pressure(item.required("P")?)?,
                parameters(item, units, order)?,
            ))
        };
        let mut rows = items.iter().map(row).collect::<Result<Vec<_>, Error>>()?;
        rows.sort_by(|left, right| left.0.total_cmp(&right.0));
        let mut points = Vec::new();
        for terms in rows.chunk_by(|left, right| left.0 == right.0) {
            let logarithm = match *terms {
                _ if terms.iter().all(|term| term.1[0] <= 0.0) => {
                    return Err(list
                        .place
                        .error(format!("the rate at {} Pa is not positive", terms[0].0)));
                }
                [(_, only)] => Expr::Call(self.log_arrhenius, only.map(Expr::Number).to_vec()),
                _ => builtin("ln", sum(terms.iter().map(|term| self.arrhenius(term.1)))),
            };
            let name = format!("ln_k_{}_{}", gas.draft.reactions.len() + 1, points.len() + 1);
            points.push((terms[0].0, gas.draft.invent(&name, Role::Let(logarithm), &list.place)));
        }
        let (Some(&first), Some(&last)) = (points.first(), points.last()) else {
            return Err(list.place.error("`rate-constants` is empty"));
        };
        let mut pieces = vec![[compare(gas.pressure, "<", first.0), first.1.into()]];
        for pair in points.windows(2) {
            let arguments = pair
                .iter()
                .flat_map(|&(pressure, value)| [pressure.into(), value.into()])
                .collect();
            pieces
                .push([compare(gas.pressure, "<", pair[1].0), Expr::Call(self.between, arguments)]);
        }
        Ok(exp(if points.len() == 1 {
            last.1.into()
        } else {
            Expr::If(pieces, Box::new(last.1.into()))
        }))
    }

    fn chebyshev(&mut self, entry: &Entry, order: f64, gas: &mut Gas) -> Result<Expr, Error> {
        let (node, units) = (&entry.node, entry.units);
        let range = |key: &str, convert: fn(Units, &Node) -> Result<f64, Error>| {
            let given = node.required(key)?;
            match given
                .list()?
                .iter()
                .map(|own| convert(units, own))
                .collect::<Result<Vec<_>, _>>()?[..]
            {
                [low, high] if low < high => Ok([low, high]),
                _ => Err(given.place.error(format!("`{key}` needs two values that rise"))),
            }
        };
        let data = node.required("data")?;
        let rows = data.list()?.iter().map(Node::numbers).collect::<Result<Vec<_>, _>>()?;
        let width = rows.first().map_or(0, Vec::len);
        if width == 0 || rows.iter().any(|row| row.len() != width) {
            return Err(data
                .place
                .error("the rows of `data` must have one length, and not be empty"));
        }
        let of_temperature = self.polynomials(
            gas.temperature,
            range("temperature-range", Units::temperature)?,
            rows.len(),
            gas,
        );
        let of_pressure =
            self.polynomials(gas.pressure, range("pressure-range", Units::pressure)?, width, gas);
        let term = |(row, factor): (&Vec<f64>, Expr)| {
            factor
                * row
                    .iter()
                    .zip(&of_pressure)
                    .fold(ZERO, |sum, (&amount, own)| sum.plus_multiple(amount, own.clone()))
        };
        Ok(units.of_order(order) * power(10.0, sum(rows.iter().zip(of_temperature).map(term))))
    }

    /// The first `count`, in the inverse of the temperature or the logarithm of the pressure.
    fn polynomials(
        &mut self,
        of: Symbol,
        range: [f64; 2],
        count: usize,
        gas: &mut Gas,
    ) -> Vec<Expr> {
        let number = self.polynomials.len() + 1;
        let known = self.polynomials.entry((of, range.map(f64::to_bits))).or_insert(vec![ONE]);
        let is_temperature = of == gas.temperature;
        let axis = |value: Expr| if is_temperature { 1.0 / value } else { builtin("ln", value) };
        let [low, high] = range.map(|own| axis(own.into()));
        while known.len() < count {
            let value = match &known[..] {
                [.., before, last] => 2.0 * known[1].clone() * last.clone() - before.clone(),
                _ => {
                    (2.0 * axis(of.into()) - low.clone() - high.clone())
                        / (high.clone() - low.clone())
                }
            };
            known.push(
                gas.draft
                    .helper(&format!("chebyshev_{number}_{}", known.len()), "", Role::Let(value))
                    .into(),
            );
        }
        known[..count].to_vec()
    }
}

/// `A`, `b` and `Ea / R`, from a mapping or a list.
fn parameters(node: &Node, units: Units, order: f64) -> Result<[f64; 3], Error> {
    let units = units.within(node)?;
    let [a, b, activation] = match node.list() {
        Ok([a, b, activation]) => [a, b, activation],
        _ => [node.required("A")?, node.required("b")?, node.required("Ea")?],
    };
    Ok([units.coefficient(a, order)?, b.number()?, units.activation(activation)?])
}
