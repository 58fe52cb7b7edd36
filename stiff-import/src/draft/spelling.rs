//! Formulas as text, with no more brackets than they need.

use super::expr::{Expr, Way};

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Level {
    Any,
    All,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

/// The shortest text that reads back as the same number.
pub fn number(value: f64) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    match value.abs() {
        size if size.is_nan() => "f64::NAN".to_owned(),
        f64::INFINITY => format!("{sign}f64::INFINITY"),
        std::f64::consts::PI => format!("{sign}pi"),
        size if size == 0.0 || (1e-3..1e6).contains(&size) => format!("{sign}{size}"),
        size => format!("{sign}{size:e}"),
    }
}

pub struct Speller<'a> {
    pub names: &'a [String],
    pub out: String,
}

impl Speller<'_> {
    fn level(formula: &Expr) -> Level {
        match formula {
            Expr::Number(value) if *value < 0.0 => Level::Sum,
            Expr::Sum(_) => Level::Sum,
            Expr::Product(_) => Level::Product,
            Expr::Power(_) | Expr::Not(_) => Level::Power,
            Expr::Compare(..) => Level::Comparison,
            Expr::All(_) => Level::All,
            Expr::Any(_) | Expr::If(..) => Level::Any,
            _ => Level::Atom,
        }
    }

    fn list(&mut self, list: &[Expr], separator: &str, least: Level) {
        for (at, own) in list.iter().enumerate() {
            self.out += if at == 0 { "" } else { separator };
            self.write(own, least);
        }
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) {
        self.out += name;
        self.out += "(";
        self.list(arguments, ", ", Level::Any);
        self.out += ")";
    }

    /// In brackets if it binds less tightly than `least`.
    pub fn write(&mut self, formula: &Expr, least: Level) {
        let names = self.names;
        if Self::level(formula) < least {
            return self.call("", std::slice::from_ref(formula));
        }
        match formula {
            Expr::Number(value) => self.out += &number(*value),
            Expr::Name(symbol) => self.out += &names[symbol.0],
            Expr::Time => self.out += "t",
            Expr::Derivative(symbol) => self.call("der", &[Expr::Name(*symbol)]),
            Expr::Sum(terms) => {
                for (at, (way, term)) in terms.iter().enumerate() {
                    let (sign, least) = match (at, way) {
                        (0, Way::Direct) => ("", Level::Sum),
                        (0, Way::Inverse) => ("-", Level::Product),
                        (_, Way::Direct) => (" + ", Level::Product),
                        (_, Way::Inverse) => (" - ", Level::Product),
                    };
                    self.out += sign;
                    self.write(term, least);
                }
            }
            Expr::Product(factors) => {
                for (at, (way, factor)) in factors.iter().enumerate() {
                    if at > 0 {
                        self.out += if *way == Way::Direct { " * " } else { " / " };
                    }
                    let is_leading_number = at == 0 && matches!(factor, Expr::Number(_));
                    self.write(factor, if is_leading_number { Level::Sum } else { Level::Power });
                }
            }
            Expr::Power(pair) => self.list(&pair[..], "^", Level::Atom),
            Expr::Builtin(name, arguments) => self.call(name, arguments),
            Expr::Call(function, arguments) => self.call(&names[function.0], arguments),
            Expr::If(pieces, rest) => {
                for [condition, value] in pieces {
                    self.out += "if ";
                    self.write(condition, Level::Any);
                    self.out += " { ";
                    self.write(value, Level::Any);
                    self.out += " } else ";
                }
                self.out += "{ ";
                self.write(rest, Level::Any);
                self.out += " }";
            }
            Expr::Truth(truth) => self.out += if *truth { "true" } else { "false" },
            Expr::Compare(operator, pair) => {
                self.list(&pair[..], &format!(" {operator} "), Level::Sum)
            }
            Expr::Not(inner) => {
                self.out += "!";
                self.write(inner, Level::Atom);
            }
            Expr::All(list) => self.list(list, " && ", Level::Comparison),
            Expr::Any(list) => self.list(list, " || ", Level::All),
        }
    }
}
