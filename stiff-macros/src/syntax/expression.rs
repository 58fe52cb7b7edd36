//! Expressions, with the precedence of mathematics. Rust's grammar would read `^` as XOR.

use super::keywords::escaped;
use super::parser::{Parsed, Parser, Token, TokenKind};
use super::{Expr, ExprKind, Operator, Range};
use crate::diagnostic::Site;
use crate::limits;
use proc_macro2::Delimiter::{Brace, Bracket, Parenthesis};
use proc_macro2::{Literal, TokenStream, TokenTree};

const COMPARISON: u8 = 3;

/// Longer spellings come before their prefixes.
const OPERATORS: [(&str, Operator, u8); 13] = [
    ("*", Operator::Mul, 5),
    ("+", Operator::Add, 4),
    ("-", Operator::Sub, 4),
    ("/", Operator::Div, 5),
    ("%", Operator::Rem, 5),
    ("<=", Operator::LessEqual, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    (">=", Operator::GreaterEqual, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    ("==", Operator::Equal, COMPARISON),
    ("!=", Operator::NotEqual, COMPARISON),
    ("&&", Operator::And, 2),
    ("||", Operator::Or, 1),
];

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.binding_above(0)
    }

    /// An expression that stops at a comparison.
    pub fn arithmetic(&mut self) -> Parsed<Expr> {
        self.binding_above(COMPARISON)
    }

    fn operator(&self) -> Option<(&'static str, Operator, u8)> {
        let found = OPERATORS.into_iter().find(|(symbols, ..)| self.at(symbols))?;
        let is_other = ["->", "<->", "<=>", "+=", "-=", "*=", "/="].iter().any(|s| self.at(s));
        (!is_other).then_some(found)
    }

    fn binding_above(&mut self, floor: u8) -> Parsed<Expr> {
        let mut left = self.signed()?;
        while let Some((.., level)) = self.operator().filter(|found| found.2 > floor) {
            let mut links = Vec::new();
            while let Some((symbols, operator, _)) = self.operator().filter(|next| next.2 == level)
            {
                if level == COMPARISON && !links.is_empty() {
                    let help = "join two of them: `a < b && b < c`";
                    return Err(self.errors.report(self.here(), "comparisons do not chain", help));
                }
                self.advance(symbols.len());
                links.push((operator, self.binding_above(level)?));
            }
            left = self.ending_here(left.site, ExprKind::Chain(Box::new(left), links));
        }
        Ok(left)
    }

    fn ending_here(&self, start: Site, kind: ExprKind) -> Expr {
        Expr { kind, site: start.to(self.previous) }
    }

    fn signed(&mut self) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.here();
            let kind = if parser.eat("-") {
                ExprKind::Neg(Box::new(parser.signed()?))
            } else if parser.eat("!") {
                ExprKind::Not(Box::new(parser.signed()?))
            } else if parser.eat("+") {
                return parser.signed();
            } else {
                return parser.power();
            };
            Ok(parser.ending_here(start, kind))
        })
    }

    fn power(&mut self) -> Parsed<Expr> {
        let base = self.methods()?;
        let operator = self.here();
        if self.eat("**") {
            let help = "a power is written with `^`, as in `x^2`";
            self.errors.report(operator.to(self.previous), "`**` is not an operator", help);
        } else if !self.eat("^") {
            return Ok(base);
        }
        let exponent = vec![(Operator::Pow, self.signed()?)];
        Ok(self.ending_here(base.site, ExprKind::Chain(Box::new(base), exponent)))
    }

    fn methods(&mut self) -> Parsed<Expr> {
        let beside = std::mem::replace(&mut self.deepest, self.depth);
        let mut receiver = self.operand()?;
        while self.at(".") && !self.at("..") {
            // A method pushes everything before it one level down.
            self.deepest += 1;
            if self.deepest > limits::NESTING {
                return Err(self.too_deep());
            }
            self.advance(1);
            let help = "a function may follow its argument, as in `x.exp()`";
            let name = self.name(help)?;
            let mut arguments = self.list(Parenthesis, help, Self::expression)?;
            let start = receiver.site;
            arguments.insert(0, receiver);
            receiver = self.ending_here(start, ExprKind::Method(name, arguments));
        }
        self.deepest = self.deepest.max(beside);
        Ok(receiver)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let kind = match self.rest.first().map(|token| (&token.kind, &token.tree)) {
            Some((_, TokenTree::Literal(literal))) => {
                self.advance(1);
                self.number(literal)
            }
            Some((TokenKind::Group(Parenthesis, _), _)) => {
                self.inside(Parenthesis, "round brackets hold one value", Self::expression)?.kind
            }
            Some((TokenKind::Word(word), _)) => self.named(word)?,
            _ if self.at("::") => self.constant_path()?,
            _ => return Err(self.expected("a value", "write a number, a name or `( .. )` here")),
        };
        Ok(self.ending_here(start, kind))
    }

    fn number(&mut self, literal: &Literal) -> ExprKind {
        let parsed = syn::Lit::new(literal.clone());
        let (digits, suffix) = match &parsed {
            syn::Lit::Int(int) => (int.base10_digits(), int.suffix()),
            syn::Lit::Float(float) => (float.base10_digits(), float.suffix()),
            _ => ("", ""),
        };
        let is_type = suffix
            .strip_prefix(['f', 'i', 'u'])
            .is_some_and(|width| matches!(width, "8" | "16" | "32" | "64" | "128" | "size"));
        let (message, help) = match digits.parse::<f64>() {
            Ok(_) if !suffix.is_empty() && !is_type => {
                ("a product needs its `*`", format!("write `{digits} * {suffix}`"))
            }
            Ok(value) if value.is_finite() => return ExprKind::Number(value),
            Ok(_) => ("this number is too large", "the largest is about 1.8e308".to_owned()),
            Err(_) => ("this is not a number", "every value in a model is real".to_owned()),
        };
        self.errors.report(self.previous, message, help);
        ExprKind::Invalid
    }

    fn named(&mut self, word: &str) -> Parsed<ExprKind> {
        let is_name = self.misused_keywords.contains(word);
        let has_else = || self.statement_ahead().iter().any(|token| token.word() == Some("else"));
        if word == "if" && (!is_name || has_else()) {
            return self.conditional();
        }
        if super::parser::starts_with(&self.rest[1..], "::") {
            return self.constant_path();
        }
        if !is_name && let Ok(truth) = word.parse() {
            self.advance(1);
            return Ok(ExprKind::Truth(truth));
        }
        let name = self.name("write a name here")?;
        let Some(inner) = self.group(Parenthesis) else {
            return Ok(ExprKind::Name(name, self.indices()?));
        };
        if word == "sum" && inner.get(1).is_some_and(|token| token.word() == Some("in")) {
            let help = "a sum reads `sum(j in 0..N, x[j])`";
            return self.inside(Parenthesis, help, |parser| {
                let range = parser.range(help)?;
                parser.expect(",", help)?;
                let term = parser.expression()?;
                parser.eat(",");
                Ok(ExprKind::Sum(Box::new(range), Box::new(term)))
            });
        }
        let help = "arguments are separated by commas";
        Ok(ExprKind::Call(name, self.list(Parenthesis, help, Self::expression)?))
    }

    pub fn indices(&mut self) -> Parsed<Vec<Expr>> {
        let mut indices = Vec::new();
        while self.group(Bracket).is_some() {
            let help = "each index has its own brackets, as in `u[i][j]`";
            indices.push(self.inside(Bracket, help, Self::expression)?);
        }
        Ok(indices)
    }

    pub fn range(&mut self, help: &str) -> Parsed<Range> {
        let index = self.new_name(help)?;
        if !self.eat_word("in") {
            return Err(self.expected("`in`", help));
        }
        let from = self.arithmetic()?;
        let inclusive = self.eat("..=");
        if !inclusive {
            self.expect("..", help)?;
        }
        Ok(Range { index, from, to: self.arithmetic()?, inclusive })
    }

    /// The test of an `if`, whose keyword has been taken.
    pub fn condition(&mut self) -> Parsed<Expr> {
        let condition = self.expression()?;
        if self.at("=") {
            return Err(self.expected("a comparison", "equality is tested with `==`"));
        }
        Ok(condition)
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let help = "a choice reads `if a < b { x } else { y }`";
        let start = self.here();
        let mut branches = Vec::new();
        while self.eat_word("if") {
            branches.push((self.condition()?, self.inside(Brace, help, Self::expression)?));
            if !self.eat_word("else") {
                let site = start.to(self.previous);
                let help = "give the value for the other case: `else { 0 }`";
                return Err(self.errors.report(site, "this `if` has no `else`", help));
            }
        }
        Ok(ExprKind::If(branches, Box::new(self.inside(Brace, help, Self::expression)?)))
    }

    fn constant_path(&mut self) -> Parsed<ExprKind> {
        let start = self.here();
        let path = self.path()?;
        if self.group(Parenthesis).is_some() {
            let message = "a Rust function cannot be called directly";
            let help = "declare it first: `extern fn f(x) = my::f, derivative = my::slope;`";
            return Err(self.errors.report(start.to(self.previous), message, help));
        }
        Ok(ExprKind::Path(path))
    }

    pub fn path(&mut self) -> Parsed<TokenStream> {
        let start = self.rest;
        self.eat("::");
        loop {
            let help = "a Rust path reads `module::item`";
            if self.word_at(0) == Some("_") {
                return Err(self.expected("a name", help));
            }
            self.name(help)?;
            if !self.eat("::") {
                break;
            }
        }
        // A bare keyword would keep rustc from parsing any of the generated code.
        let escape = |token: &Token| match &token.tree {
            TokenTree::Ident(ident) => escaped(ident).into(),
            other => other.clone(),
        };
        Ok(start[..start.len() - self.rest.len()].iter().map(escape).collect())
    }
}
