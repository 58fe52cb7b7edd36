//! The values of a draft at its start, and the scales that follow from them.

use super::expr::{Expr, Symbol, Way};
use super::{Draft, Role};
use crate::error::{Error, quote};

/// Species are given scales if none starts above this, as in molar units. The default absolute tolerance of 1e-9
/// would leave them fewer than six digits.
const SMALL_START: f64 = 1e-3;

/// By symbol. NaN for what depends on a parameter that has no value yet.
pub fn starts(draft: &Draft, order: &[Symbol]) -> Result<Vec<f64>, Error> {
    let mut values = Values { draft, known: vec![f64::NAN; draft.declarations.len()] };
    let mut is_complete = true;
    for &symbol in order {
        let own = &draft[symbol];
        values.known[symbol.0] = match &own.role {
            Role::Parameter(value) => {
                is_complete &= !value.is_nan();
                *value
            }
            Role::Function(..) => continue,
            role => role.formula().map_or(f64::NAN, |formula| values.of(formula)),
        };
        let value = values.known[symbol.0];
        if is_complete && own.role.is_variable() && !value.is_finite() {
            return Err(own.place.error(format!("{} starts at {value}", quote(&own.name))));
        }
    }
    Ok(values.known)
}

pub fn find_scales(draft: &mut Draft, values: &[f64]) {
    let is_species =
        |symbol: &Symbol| draft[*symbol].is_species && draft[*symbol].role.is_variable();
    let species: Vec<Symbol> = draft.symbols().filter(is_species).collect();
    let starts = || species.iter().map(|own| values[own.0].abs()).filter(|&start| start > 0.0);
    let Some(least) = starts().reduce(f64::min) else { return };
    if draft.wants_scales && starts().all(|start| start < SMALL_START) {
        for &symbol in &species {
            let size = values[symbol.0].abs().max(least);
            draft[symbol].scale = format!("1e{}", size.log10().round().max(-250.0)).parse().ok();
        }
    }
}

struct Values<'a> {
    draft: &'a Draft,
    known: Vec<f64>,
}

impl Values<'_> {
    fn holds(&mut self, condition: &Expr) -> bool {
        self.of(condition) != 0.0
    }

    /// A condition is one or zero.
    fn of(&mut self, formula: &Expr) -> f64 {
        match formula {
            Expr::Number(value) => *value,
            Expr::Name(symbol) => self.known[symbol.0],
            Expr::Time => 0.0,
            Expr::Derivative(_) => f64::NAN,
            Expr::Sum(terms) => terms.iter().fold(0.0, |sum, (way, term)| match way {
                Way::Direct => sum + self.of(term),
                Way::Inverse => sum - self.of(term),
            }),
            Expr::Product(factors) => {
                factors.iter().fold(1.0, |product, (way, factor)| match way {
                    Way::Direct => product * self.of(factor),
                    Way::Inverse => product / self.of(factor),
                })
            }
            Expr::Power(pair) => self.of(&pair[0]).powf(self.of(&pair[1])),
            Expr::Builtin(name, arguments) => {
                builtin(name, &Vec::from_iter(arguments.iter().map(|own| self.of(own))))
            }
            Expr::Call(function, arguments) => {
                let Role::Function(names, body) = &self.draft[*function].role else {
                    return f64::NAN;
                };
                // No function calls itself, so its arguments need no frames.
                let arguments = Vec::from_iter(arguments.iter().map(|own| self.of(own)));
                names.iter().zip(arguments).for_each(|(name, value)| self.known[name.0] = value);
                self.of(body)
            }
            Expr::If(pieces, rest) => {
                let taken = pieces.iter().find(|piece| self.holds(&piece[0]));
                self.of(taken.map_or(rest, |piece| &piece[1]))
            }
            Expr::Truth(truth) => f64::from(*truth),
            Expr::Compare(operator, pair) => {
                let (left, right) = (self.of(&pair[0]), self.of(&pair[1]));
                f64::from(match *operator {
                    "<" => left < right,
                    "<=" => left <= right,
                    ">" => left > right,
                    ">=" => left >= right,
                    "==" => left == right,
                    _ => left != right,
                })
            }
            Expr::Not(inner) => f64::from(!self.holds(inner)),
            Expr::All(list) => f64::from(list.iter().all(|own| self.holds(own))),
            Expr::Any(list) => f64::from(list.iter().any(|own| self.holds(own))),
        }
    }
}

type Unary = fn(f64) -> f64;

/// The language's functions of one argument that an importer may write.
#[rustfmt::skip]
pub const UNARY: [(&str, Unary); 22] = [
    ("abs", f64::abs), ("floor", f64::floor), ("ceil", f64::ceil), ("trunc", f64::trunc),
    ("exp", f64::exp), ("ln", f64::ln), ("log10", f64::log10), ("log2", f64::log2),
    ("sqrt", f64::sqrt), ("cbrt", f64::cbrt),
    ("sin", f64::sin), ("cos", f64::cos), ("tan", f64::tan),
    ("asin", f64::asin), ("acos", f64::acos), ("atan", f64::atan),
    ("sinh", f64::sinh), ("cosh", f64::cosh), ("tanh", f64::tanh),
    ("asinh", f64::asinh), ("acosh", f64::acosh), ("atanh", f64::atanh),
];

/// The others.
pub const OF_SEVERAL: [&str; 4] = ["min", "max", "rem", "atan2"];

fn builtin(name: &str, arguments: &[f64]) -> f64 {
    match (name, arguments) {
        ("min", _) => arguments.iter().copied().fold(f64::INFINITY, f64::min),
        ("max", _) => arguments.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        ("rem", &[left, right]) => left % right,
        ("atan2", &[y, x]) => y.atan2(x),
        _ => UNARY.iter().find(|row| row.0 == name).map_or(f64::NAN, |row| row.1(arguments[0])),
    }
}
