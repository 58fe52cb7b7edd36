//! The subset of MathML that SBML uses. There, conditions and numbers may stand for each other.

use super::xml::Element;
use crate::draft::expr::{
    Expr, ONE, Symbol, ZERO, builtin, choose, compare, exp, power, product, sum,
};
use crate::draft::{Draft, Role};
use crate::error::{Error, quote};
use crate::limits;
use std::collections::HashMap;

/// The value that SBML Level 3 fixes.
const AVOGADRO: f64 = 6.02214179e23;
const SYMBOLS: &str = "http://www.sbml.org/sbml/symbols/";

pub type Scope<'a> = HashMap<&'a str, Symbol>;

#[derive(Clone, Copy)]
pub struct Function {
    pub symbol: Symbol,
    pub gives_condition: bool,
    /// Whether its body reads more than its arguments. It is then written out at each call, where those other
    /// names may stand for their starts.
    pub is_open: bool,
}

pub struct Reader<'a, 'd> {
    pub draft: &'d mut Draft,
    pub ids: Scope<'a>,
    /// Local parameters or arguments, which hide ids.
    pub locals: Scope<'a>,
    pub functions: HashMap<&'a str, Function>,
    factorial: Option<Symbol>,
    /// The nodes that rewriting has copied.
    copied: usize,
}

impl<'a, 'd> Reader<'a, 'd> {
    pub fn new(draft: &'d mut Draft) -> Self {
        let (ids, locals, functions) = Default::default();
        Self { draft, ids, locals, functions, factorial: None, copied: 0 }
    }

    /// What the `<math>` of `parent` holds, if anything.
    pub fn content(parent: Element<'a>) -> Result<Option<Element<'a>>, Error> {
        let Some(math) = parent.children().find(|child| child.name() == "math") else {
            return Ok(None);
        };
        match Self::children(math)?[..] {
            [] => Ok(None),
            [only] => Self::without_semantics(only).map(Some),
            _ => Err(math.error("<math> must hold one expression")),
        }
    }

    fn children(element: Element<'a>) -> Result<Vec<Element<'a>>, Error> {
        match element.texts().iter().find(|text| !text.trim().is_empty()) {
            Some(text) => {
                Err(element.error(format!("unexpected text {} in MathML", quote(text.trim()))))
            }
            None => Ok(element.children().collect()),
        }
    }

    fn without_semantics(mut element: Element<'a>) -> Result<Element<'a>, Error> {
        while element.name() == "semantics" {
            element =
                element.children().next().ok_or_else(|| element.error("<semantics> is empty"))?;
        }
        Ok(element)
    }

    fn exactly<const N: usize>(
        element: Element<'a>,
        list: &[Element<'a>],
    ) -> Result<[Element<'a>; N], Error> {
        let message = || format!("<{}> takes {N} operands, not {}", element.name(), list.len());
        list.try_into().map_err(|_| element.error(message()))
    }

    pub fn is_condition(&self, formula: &Expr) -> bool {
        match formula {
            Expr::Truth(_) | Expr::Compare(..) | Expr::Not(_) | Expr::All(_) | Expr::Any(_) => true,
            Expr::Call(function, _) => self
                .functions
                .get(self.draft[*function].name.as_str())
                .is_some_and(|own| own.symbol == *function && own.gives_condition),
            _ => false,
        }
    }

    pub fn number(&mut self, element: Element<'a>) -> Result<Expr, Error> {
        let formula = self.read(element)?;
        Ok(self.as_number(formula))
    }

    fn as_number(&self, formula: Expr) -> Expr {
        if self.is_condition(&formula) { choose(formula, 1.0, 0.0) } else { formula }
    }

    pub fn condition(&mut self, element: Element<'a>) -> Result<Expr, Error> {
        let formula = self.read(element)?;
        Ok(if self.is_condition(&formula) { formula } else { compare(formula, "!=", 0.0) })
    }

    fn numbers(&mut self, list: &[Element<'a>]) -> Result<Vec<Expr>, Error> {
        list.iter().map(|&own| self.number(own)).collect()
    }

    fn copy(&mut self, formula: &Expr, element: Element) -> Result<Expr, Error> {
        self.copied += formula.size();
        limits::check_copies(self.copied, &element.place())?;
        Ok(formula.clone())
    }

    pub fn read(&mut self, element: Element<'a>) -> Result<Expr, Error> {
        let element = Self::without_semantics(element)?;
        Ok(match element.name() {
            "cn" => Self::literal(element)?.into(),
            "ci" => self.id(element)?.into(),
            "csymbol" => match Self::symbol_name(element)? {
                "time" => Expr::Time,
                "avogadro" => AVOGADRO.into(),
                other => {
                    return Err(element
                        .place()
                        .unsupported(format!("the csymbol {}", quote(other))));
                }
            },
            "true" => Expr::Truth(true),
            "false" => Expr::Truth(false),
            "pi" => std::f64::consts::PI.into(),
            "exponentiale" => std::f64::consts::E.into(),
            "infinity" => f64::INFINITY.into(),
            "notanumber" => f64::NAN.into(),
            "piecewise" => self.piecewise(element)?,
            "apply" => match Self::children(element)?.split_first() {
                Some((&operator, operands)) => self.apply(operator, operands)?,
                None => return Err(element.error("<apply> is empty")),
            },
            other => {
                return Err(element
                    .place()
                    .unsupported(format!("the MathML element {} here", quote(other))));
            }
        })
    }

    fn symbol_name(element: Element<'a>) -> Result<&'a str, Error> {
        let address = element.required("definitionURL")?;
        Ok(address.strip_prefix(SYMBOLS).unwrap_or(address))
    }

    fn id(&self, element: Element<'a>) -> Result<Symbol, Error> {
        let name = element.texts().concat();
        let symbol = self.locals.get(name.trim()).or_else(|| self.ids.get(name.trim()));
        symbol.copied().ok_or_else(|| {
            element.error(format!("{} is not the id of any value", quote(name.trim())))
        })
    }

    fn literal(element: Element) -> Result<f64, Error> {
        let texts = element.texts();
        let texts: Vec<&str> = texts.iter().map(|text| text.trim()).collect();
        if element.attribute("base").is_some_and(|base| base != "10") {
            return Err(element.place().unsupported("numbers with a base other than 10"));
        }
        match (element.attribute("type").unwrap_or("real"), &texts[..]) {
            ("real" | "integer" | "double", [text]) => element.parse_number(text),
            ("rational", [above, below]) => {
                Ok(element.parse_number(above)? / element.parse_number(below)?)
            }
            // Parsed as one text, it is rounded once.
            ("e-notation", [mantissa, exponent]) => {
                format!("{mantissa}e{exponent}").parse().or_else(|_| {
                    Ok(element.parse_number(mantissa)?
                        * 10_f64.powf(element.parse_number(exponent)?))
                })
            }
            (kind, _) => {
                Err(element.error(format!("this is no number of the type {}", quote(kind))))
            }
        }
    }

    fn piecewise(&mut self, element: Element<'a>) -> Result<Expr, Error> {
        let (mut pieces, mut otherwise) = (Vec::new(), None);
        for child in Self::children(element)? {
            match child.name() {
                "piece" => {
                    let [value, condition] = Self::exactly(child, &Self::children(child)?)?;
                    pieces.push([self.condition(condition)?, self.read(value)?]);
                }
                "otherwise" if otherwise.is_none() => {
                    let [value] = Self::exactly(child, &Self::children(child)?)?;
                    otherwise = Some(self.read(value)?);
                }
                _ => {
                    return Err(child.error("<piecewise> holds pieces and at most one <otherwise>"));
                }
            }
        }
        let rest = otherwise.unwrap_or(f64::NAN.into());
        if self.is_condition(&rest)
            && pieces.iter().all(|piece| self.is_condition(&piece[1]))
            && pieces.len() < limits::DEPTH
        {
            // Kept as logic, a trigger's comparisons stay visible.
            return pieces.into_iter().rev().try_fold(rest, |rest, [condition, value]| {
                let fails = Expr::Not(Box::new(self.copy(&condition, element)?));
                Ok(Expr::Any(vec![Expr::All(vec![condition, value]), Expr::All(vec![fails, rest])]))
            });
        }
        let mut pieces: Vec<_> = pieces
            .into_iter()
            .map(|[condition, value]| [condition, self.as_number(value)])
            .collect();
        Ok(match self.as_number(rest) {
            rest if pieces.is_empty() => rest,
            Expr::If(later, rest) => {
                pieces.extend(later);
                Expr::If(pieces, rest)
            }
            rest => Expr::If(pieces, Box::new(rest)),
        })
    }

    fn apply(&mut self, operator: Element<'a>, operands: &[Element<'a>]) -> Result<Expr, Error> {
        let name = if operator.name() == "csymbol" {
            Self::symbol_name(operator)?
        } else {
            operator.name()
        };
        let pair = |reader: &mut Self| {
            let [left, right] = Self::exactly(operator, operands)?;
            Ok::<_, Error>((reader.number(left)?, reader.number(right)?))
        };
        Ok(match name {
            "ci" => self.call(operator, operands)?,
            "plus" => sum(self.numbers(operands)?),
            "times" => product(self.numbers(operands)?),
            "minus" if operands.len() == 1 => -self.number(operands[0])?,
            "minus" => pair(self).map(|(left, right)| left - right)?,
            "divide" => pair(self).map(|(left, right)| left / right)?,
            "power" => match pair(self)? {
                (Expr::Number(std::f64::consts::E), exponent) => exp(exponent),
                (base, exponent) => power(base, exponent),
            },
            "quotient" => pair(self).map(|(left, right)| builtin("trunc", left / right))?,
            "rem" => pair(self).map(|(left, right)| Expr::Builtin("rem", vec![left, right]))?,
            "min" | "max" => match self.numbers(operands)? {
                list if list.is_empty() => {
                    return Err(operator.error(format!("<{name}> needs an operand")));
                }
                list if list.len() == 1 => sum(list),
                list => Expr::Builtin(if name == "min" { "min" } else { "max" }, list),
            },
            "root" | "log" => self.qualified(operator, operands)?,
            "eq" | "neq" | "lt" | "leq" | "gt" | "geq" => self.relation(operator, operands)?,
            "and" | "or" | "xor" | "not" | "implies" => self.logic(operator, operands)?,
            "rateOf" => match Self::exactly(operator, operands)? {
                [only] if only.name() == "ci" => Expr::Derivative(self.id(only)?),
                _ => return Err(operator.error("rateOf takes an id")),
            },
            "delay" => match pair(self)? {
                (value, ZERO) => value,
                _ => return Err(operator.place().unsupported("the function delay()")),
            },
            _ => self.unary(operator, name, operands)?,
        })
    }

    fn call(&mut self, operator: Element<'a>, operands: &[Element<'a>]) -> Result<Expr, Error> {
        let name = operator.texts().concat();
        let Some(&function) = self.functions.get(name.trim()) else {
            return Err(operator.error(format!(
                "{} is not the id of any function with a body",
                quote(name.trim())
            )));
        };
        let arguments = self.numbers(operands)?;
        let Role::Function(names, body) = &self.draft[function.symbol].role else {
            unreachable!("it was defined as one")
        };
        if names.len() != arguments.len() {
            let message = format!(
                "{} takes {} arguments, not {}",
                quote(name.trim()),
                names.len(),
                arguments.len()
            );
            return Err(operator.error(message));
        } else if !function.is_open {
            return Ok(Expr::Call(function.symbol, arguments));
        }
        let values: HashMap<Symbol, Expr> = names.iter().copied().zip(arguments).collect();
        let mut body = self.copy(&body.clone(), operator)?;
        let mut outcome = Ok(());
        body.replace(&mut |node| {
            let (Expr::Name(symbol) | Expr::Derivative(symbol)) = node else { return None };
            let image = match (node, values.get(symbol).filter(|_| outcome.is_ok())?) {
                (Expr::Name(_), value) => self.copy(value, operator),
                (_, Expr::Name(id)) => Ok(Expr::Derivative(*id)),
                _ => Err(operator.error("rateOf takes an id")),
            };
            image.map_err(|error| outcome = Err(error)).ok()
        });
        // Calls within calls add their depths, which the limit on elements does not bound.
        if body.depth() > limits::DEPTH {
            return Err(limits::exceeded(
                &operator.place(),
                "the nesting of this formula",
                limits::DEPTH,
            ));
        }
        outcome.map(|()| body)
    }

    /// A root with its degree, or a logarithm with its base.
    fn qualified(
        &mut self,
        operator: Element<'a>,
        operands: &[Element<'a>],
    ) -> Result<Expr, Error> {
        let is_root = operator.name() == "root";
        let (qualifier, operands) = match operands {
            [first, rest @ ..] if first.name() == if is_root { "degree" } else { "logbase" } => {
                let [value] = Self::exactly(*first, &Self::children(*first)?)?;
                (Some(self.number(value)?), rest)
            }
            _ => (None, operands),
        };
        let [value] = Self::exactly(operator, operands)?;
        let value = self.number(value)?;
        Ok(match (is_root, qualifier) {
            (true, None | Some(Expr::Number(2.0))) => builtin("sqrt", value),
            (true, Some(Expr::Number(3.0))) => builtin("cbrt", value),
            (true, Some(degree)) => power(value, ONE / degree),
            (false, None | Some(Expr::Number(10.0))) => builtin("log10", value),
            (false, Some(Expr::Number(2.0))) => builtin("log2", value),
            (false, Some(base)) => builtin("ln", value) / builtin("ln", base),
        })
    }

    fn relation(&mut self, operator: Element<'a>, operands: &[Element<'a>]) -> Result<Expr, Error> {
        let signs = [("eq", "=="), ("neq", "!="), ("lt", "<"), ("leq", "<="), ("gt", ">")];
        let sign = signs.iter().find(|row| row.0 == operator.name()).map_or(">=", |row| row.1);
        if operands.is_empty() || sign == "!=" {
            Self::exactly::<2>(operator, operands)?;
        }
        let mut values = self.numbers(operands)?.into_iter().peekable();
        let mut links = Vec::new();
        while let Some(left) = values.next() {
            let right = if values.len() == 1 {
                values.next()
            } else {
                values.peek().map(|own| self.copy(own, operator)).transpose()?
            };
            links.extend(right.map(|right| compare(left, sign, right)));
        }
        Ok(joined(links, Expr::All, true))
    }

    fn logic(&mut self, operator: Element<'a>, operands: &[Element<'a>]) -> Result<Expr, Error> {
        let not = |condition| Expr::Not(Box::new(condition));
        let mut list =
            operands.iter().map(|&own| self.condition(own)).collect::<Result<Vec<_>, _>>()?;
        Ok(match operator.name() {
            "and" => joined(list, Expr::All, true),
            "or" => joined(list, Expr::Any, false),
            "not" => Self::exactly::<1>(operator, operands).map(|_| not(list.remove(0)))?,
            "implies" => Self::exactly::<2>(operator, operands)
                .map(|_| Expr::Any(vec![not(list.remove(0)), list.remove(0)]))?,
            _ => {
                // Pairs of pairs keep the copies to the square of the operands.
                while list.len() > 1 {
                    let mut rest = std::mem::take(&mut list).into_iter();
                    while let Some(left) = rest.next() {
                        let Some(right) = rest.next() else {
                            list.push(left);
                            break;
                        };
                        let both = Expr::All(vec![left.clone(), right.clone()]);
                        list.push(Expr::All(vec![
                            Expr::Any(vec![left, right]),
                            not(self.copy(&both, operator)?),
                        ]));
                    }
                }
                joined(list, Expr::Any, false)
            }
        })
    }

    fn unary(
        &mut self,
        operator: Element<'a>,
        name: &str,
        operands: &[Element<'a>],
    ) -> Result<Expr, Error> {
        const RECIPROCALS: [(&str, &str); 6] = [
            ("sec", "cos"),
            ("csc", "sin"),
            ("cot", "tan"),
            ("sech", "cosh"),
            ("csch", "sinh"),
            ("coth", "tanh"),
        ];
        const PLAIN: &str = "abs exp ln floor sin cos tan sinh cosh tanh";
        const INVERSES: &str = "asin acos atan asinh acosh atanh";
        let find = |list: &'static str, name: &str| list.split(' ').find(|own| *own == name);
        let reciprocal = |name: &str| RECIPROCALS.iter().find(|row| row.0 == name).map(|row| row.1);
        let inverse = |name: &str| find(INVERSES, &format!("a{name}"));
        let mut value = || self.number(Self::exactly::<1>(operator, operands)?[0]);
        let inverted = name.strip_prefix("arc").unwrap_or_default();
        if let Some(function) =
            find(PLAIN, name).or(inverse(inverted)).or((name == "ceiling").then_some("ceil"))
        {
            Ok(builtin(function, value()?))
        } else if let Some(function) = reciprocal(name) {
            Ok(ONE / builtin(function, value()?))
        } else if let Some(function) = reciprocal(inverted).and_then(inverse) {
            Ok(builtin(function, ONE / value()?))
        } else if name == "factorial" {
            let value = value()?;
            Ok(Expr::Call(
                *self.factorial.get_or_insert_with(|| factorial(self.draft)),
                vec![value],
            ))
        } else {
            Err(operator.place().unsupported(format!("the MathML function {}", quote(name))))
        }
    }
}

fn joined(mut list: Vec<Expr>, join: fn(Vec<Expr>) -> Expr, if_empty: bool) -> Expr {
    if list.len() > 1 { join(list) } else { list.pop().unwrap_or(Expr::Truth(if_empty)) }
}

fn factorial(draft: &mut Draft) -> Symbol {
    /// Beyond this argument five terms of Stirling's series are exact to rounding.
    const SHIFT: u8 = 14;
    const SERIES: [f64; 5] = [12.0, -360.0, 1260.0, -1680.0, 1188.0];
    let shifted = draft.function(
        ("stirling", "Stirling's series for the factorial of a large number."),
        ["n"],
        |[n]| {
            let series =
                sum((0..).zip(SERIES).map(|(k, own)| 1.0 / (own * power(n, f64::from(2 * k + 1)))));
            builtin("sqrt", 2.0 * Expr::from(std::f64::consts::PI) * n)
                * exp(n * builtin("ln", n) - n + series)
        },
    );
    let real = draft.function(("real_factorial", "Gamma(n + 1)."), ["n"], |[n]| {
        Expr::Call(shifted, vec![n + f64::from(SHIFT)])
            / product((1..=SHIFT).map(|k| n + f64::from(k)))
    });
    draft.function(("factorial", "Rounded to a whole number if n is one."), ["n"], |[n]| {
        let whole = builtin("floor", Expr::Call(real, vec![builtin("floor", n)]) + 0.5);
        choose(compare(n, "==", builtin("floor", n)), whole, Expr::Call(real, vec![n.into()]))
    })
}
