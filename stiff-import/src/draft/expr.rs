//! Formulas of the model language.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// Anything that has a name in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub usize);

/// Whether an operand is added or subtracted, or a factor or a divisor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Direct,
    Inverse,
}

/// A number or a condition. Names of functions and operators are static, so no text from a file is ever code.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(f64),
    Name(Symbol),
    Time,
    Derivative(Symbol),
    Sum(Vec<(Way, Expr)>),
    /// Its first factor is direct.
    Product(Vec<(Way, Expr)>),
    Power(Box<[Expr; 2]>),
    Builtin(&'static str, Vec<Expr>),
    Call(Symbol, Vec<Expr>),
    /// Pairs of a condition and a value, and the value if none holds.
    If(Vec<[Expr; 2]>, Box<Expr>),
    Truth(bool),
    Compare(&'static str, Box<[Expr; 2]>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
}

pub const ZERO: Expr = Expr::Number(0.0);
pub const ONE: Expr = Expr::Number(1.0);

pub fn builtin(name: &'static str, argument: impl Into<Expr>) -> Expr {
    Expr::Builtin(name, vec![argument.into()])
}

pub fn exp(argument: impl Into<Expr>) -> Expr {
    match argument.into() {
        ZERO => ONE,
        argument => builtin("exp", argument),
    }
}

pub fn power(base: impl Into<Expr>, exponent: impl Into<Expr>) -> Expr {
    match (base.into(), exponent.into()) {
        (base, ONE) => base,
        (_, ZERO) => ONE,
        (base, exponent) => Expr::Power(Box::new([base, exponent])),
    }
}

pub fn compare(left: impl Into<Expr>, operator: &'static str, right: impl Into<Expr>) -> Expr {
    Expr::Compare(operator, Box::new([left.into(), right.into()]))
}

pub fn choose(condition: Expr, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Expr {
    Expr::If(vec![[condition, then.into()]], Box::new(otherwise.into()))
}

pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
    terms.into_iter().fold(ZERO, Add::add)
}

pub fn product(factors: impl IntoIterator<Item = Expr>) -> Expr {
    factors.into_iter().fold(ONE, Mul::mul)
}

macro_rules! operands {
    ($expr:expr, $iter:ident, $($mutable:tt)?) => {
        match $expr {
            Expr::Number(_) | Expr::Name(_) | Expr::Time | Expr::Derivative(_) | Expr::Truth(_) => Vec::new(),
            Expr::Sum(links) | Expr::Product(links) => links.$iter().map(|link| &$($mutable)? link.1).collect(),
            Expr::Power(pair) | Expr::Compare(_, pair) => pair.$iter().collect(),
            Expr::Builtin(_, list) | Expr::Call(_, list) | Expr::All(list) | Expr::Any(list) => {
                list.$iter().collect()
            }
            Expr::If(pieces, rest) => pieces.$iter().flatten().chain([&$($mutable)? **rest]).collect(),
            Expr::Not(inner) => vec![&$($mutable)? **inner],
        }
    };
}

impl Expr {
    pub fn operands(&self) -> Vec<&Expr> {
        operands!(self, iter,)
    }

    fn operands_mut(&mut self) -> Vec<&mut Expr> {
        operands!(self, iter_mut, mut)
    }

    /// Shows `visitor` every node.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        self.operands().into_iter().for_each(|operand| operand.visit(visitor));
    }

    /// Replaces each outermost node for which `image` gives another.
    pub fn replace(&mut self, image: &mut impl FnMut(&Expr) -> Option<Expr>) {
        match image(self) {
            Some(other) => *self = other,
            None => self.operands_mut().into_iter().for_each(|operand| operand.replace(image)),
        }
    }

    pub fn holds(&self, test: impl Fn(&Expr) -> bool) -> bool {
        let mut is_found = false;
        self.visit(&mut |node| is_found |= test(node));
        is_found
    }

    pub fn size(&self) -> usize {
        let mut size = 0;
        self.visit(&mut |_| size += 1);
        size
    }

    pub fn depth(&self) -> usize {
        1 + self.operands().into_iter().map(Expr::depth).max().unwrap_or(0)
    }

    /// The values and functions that it names, as often as it does.
    pub fn symbols(&self) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        self.visit(&mut |node| {
            if let Expr::Name(symbol) | Expr::Derivative(symbol) | Expr::Call(symbol, _) = node {
                symbols.push(*symbol);
            }
        });
        symbols
    }

    /// Its factors and divisors, through any brackets.
    pub fn factors(self) -> Vec<(Way, Expr)> {
        fn gather(expr: Expr, way: Way, factors: &mut Vec<(Way, Expr)>) {
            match expr {
                Expr::Product(links) => links.into_iter().for_each(|(own, factor)| {
                    gather(factor, if own == way { Way::Direct } else { Way::Inverse }, factors);
                }),
                other => factors.push((way, other)),
            }
        }
        let mut factors = Vec::new();
        gather(self, Way::Direct, &mut factors);
        factors
    }

    pub fn from_factors(factors: impl IntoIterator<Item = (Way, Expr)>) -> Expr {
        factors.into_iter().fold(ONE, |product, (way, factor)| product.times(way, factor))
    }

    /// Only a chain on the left is extended, which keeps the order of rounding.
    fn plus(self, way: Way, term: Expr) -> Expr {
        match (self, way, term) {
            (left, _, ZERO) => left,
            (ZERO, Way::Direct, term) => term,
            (ZERO, Way::Inverse, term) => -term,
            (Expr::Sum(mut terms), way, term) => {
                terms.push((way, term));
                Expr::Sum(terms)
            }
            (left, way, term) => Expr::Sum(vec![(Way::Direct, left), (way, term)]),
        }
    }

    fn times(self, way: Way, factor: Expr) -> Expr {
        match (self, way, factor) {
            (left, _, ONE) => left,
            (ONE, Way::Direct, factor) => factor,
            (Expr::Product(mut factors), way, factor) => {
                factors.push((way, factor));
                Expr::Product(factors)
            }
            (left, way, factor) => Expr::Product(vec![(Way::Direct, left), (way, factor)]),
        }
    }

    /// Adds `amount * value`, written as a person would: without a term for zero, and with a minus in front.
    pub fn plus_multiple(self, amount: f64, value: impl Into<Expr>) -> Expr {
        let way = if amount < 0.0 { Way::Inverse } else { Way::Direct };
        if amount == 0.0 { self } else { self.plus(way, Expr::Number(amount.abs()) * value) }
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Symbol> for Expr {
    fn from(symbol: Symbol) -> Self {
        Self::Name(symbol)
    }
}

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        match self {
            Expr::Number(value) => Expr::Number(0.0 - value),
            other => Expr::Sum(vec![(Way::Inverse, other)]),
        }
    }
}

macro_rules! arithmetic {
    ($($Trait:ident $method:ident $chain:ident $way:ident;)*) => {$(
        impl<Right: Into<Expr>> $Trait<Right> for Expr {
            type Output = Expr;

            fn $method(self, right: Right) -> Expr {
                self.$chain(Way::$way, right.into())
            }
        }

        impl<Right: Into<Expr>> $Trait<Right> for Symbol {
            type Output = Expr;

            fn $method(self, right: Right) -> Expr {
                Expr::Name(self).$chain(Way::$way, right.into())
            }
        }

        impl $Trait<Expr> for f64 {
            type Output = Expr;

            fn $method(self, right: Expr) -> Expr {
                Expr::Number(self).$chain(Way::$way, right)
            }
        }

        impl $Trait<Symbol> for f64 {
            type Output = Expr;

            fn $method(self, right: Symbol) -> Expr {
                Expr::Number(self).$chain(Way::$way, right.into())
            }
        }
    )*};
}

arithmetic! {
    Add add plus Direct;
    Sub sub plus Inverse;
    Mul mul times Direct;
    Div div times Inverse;
}
