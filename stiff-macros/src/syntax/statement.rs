//! The struct, and the statements that are not declarations.

use super::parser::{Parsed, Parser, Token, TokenKind, starts_with};
use super::{Attribute, Event, Expr, ExprKind, Reaction, Source, Statement, StatementKind};
use proc_macro2::Delimiter::{Brace, Bracket, Parenthesis};

impl<'a> Parser<'a> {
    pub fn source(mut self, token_count: usize) -> Parsed<Source> {
        let help = "a model reads `pub struct Name { .. }`";
        let attributes = self.attributes();
        let start = self.rest;
        if self.eat_word("pub") && self.group(Parenthesis).is_some() {
            self.advance(1);
        }
        let visibility = &start[..start.len() - self.rest.len()];
        let visibility = visibility.iter().map(|token| token.tree.clone()).collect();
        if !self.eat_word("struct") {
            return Err(self.expected("`struct`", help));
        }
        let name = self.new_name(help)?;
        if name.text == "_" {
            return Err(self.errors.report(name.site, "the model needs a name", help));
        }
        self.declared.clear();
        let statements = self.block(help).unwrap_or_else(|_| {
            self.rest = &[];
            vec![Statement { attributes: vec![], kind: StatementKind::Invalid, site: name.site }]
        });
        self.eat(";");
        if !self.rest.is_empty() {
            self.expected("the end of the model", "each model has a `sp_system!` of its own");
        }
        let skipped_words = self.skipped_words;
        Ok(Source { attributes, visibility, name, statements, token_count, skipped_words })
    }

    fn attributes(&mut self) -> Vec<Attribute> {
        let mut attributes = Vec::new();
        while let [hash, body, ..] = self.rest
            && hash.is('#')
            && let Some(inner) = body.group(Bracket)
        {
            self.advance(1);
            let name = inner.first().and_then(Token::word).unwrap_or_default().to_owned();
            let site = hash.site.to(body.site);
            let argument = if name == "scale" || name == "precision" {
                let help = "write `#[scale(1e-9)]` on a variable or `#[precision(f32)]` on a model";
                let argument = self.inside(Bracket, help, |parser| {
                    parser.advance(1);
                    parser.inside(Parenthesis, help, Self::expression)
                });
                Some(argument.unwrap_or(Expr { kind: ExprKind::Invalid, site }))
            } else {
                self.advance(1);
                None
            };
            let tokens = inner.iter().map(|token| token.tree.clone()).collect();
            attributes.push(Attribute { name, tokens, argument, site });
        }
        attributes
    }

    fn block(&mut self, help: &str) -> Parsed<Vec<Statement>> {
        self.inside(Brace, help, |parser| {
            let mut statements = Vec::new();
            while !parser.rest.is_empty() {
                if !parser.eat(";") {
                    statements.push(parser.statement());
                }
            }
            Ok(statements)
        })
    }

    fn statement(&mut self) -> Statement {
        let attributes = self.attributes();
        let (start, first) = (self.rest, self.here());
        let before_name = self.word_at(1).is_some();
        let (kind, ends_in_block) = match self.word_at(0) {
            Some("for") if before_name || !self.misused_keywords.contains("for") => {
                (self.nested(Self::repetition), true)
            }
            Some("if") if self.opens_block() => (self.nested(Self::choice), true),
            Some("event") if before_name => (self.nested(Self::event), true),
            Some("reaction") if self.is_reaction() => (self.reaction(), false),
            Some("fast") if self.word_at(1) == Some("reaction") && self.has_arrow() => {
                (self.reaction(), false)
            }
            Some(word @ ("stop" | "record")) if self.rest.get(1).is_none_or(|t| t.is(';')) => {
                self.advance(1);
                self.end_statement();
                (
                    Ok(if word == "stop" { StatementKind::Stop } else { StatementKind::Record }),
                    false,
                )
            }
            _ => (self.declaration().unwrap_or_else(|| self.equation()), false),
        };
        let kind = kind.unwrap_or_else(|_| {
            if ends_in_block {
                self.skip_block()
            } else {
                self.skip_to(";")
            }
            self.excuse(start);
            StatementKind::Invalid
        });
        Statement { attributes, kind, site: first.to(self.previous) }
    }

    fn skip_block(&mut self) {
        while !self.rest.is_empty() && !self.at(";") {
            let was_block = self.group(Brace).is_some();
            self.advance(1);
            if was_block && !self.at("=>") && self.word_at(0) != Some("else") {
                return;
            }
        }
    }

    /// The tokens before the next `;`.
    pub fn statement_ahead(&self) -> &'a [Token] {
        let length = self.rest.iter().position(|token| token.is(';'));
        &self.rest[..length.unwrap_or(self.rest.len())]
    }

    fn is_reaction(&self) -> bool {
        let ahead = self.statement_ahead();
        matches!(ahead.get(1).map(|t| &t.kind), Some(TokenKind::Word(_) | TokenKind::Literal))
            || self.has_arrow()
    }

    fn has_arrow(&self) -> bool {
        let ahead = self.statement_ahead();
        (0..ahead.len()).any(|position| starts_with(&ahead[position..], "->"))
    }

    /// Whether the `if` ahead holds statements and not a value.
    fn opens_block(&self) -> bool {
        let body = self.rest.iter().find_map(|token| token.group(Brace));
        body.is_some_and(|body| {
            body.first().is_none_or(|first| first.word() == Some("for"))
                || body.iter().any(|token| token.is(';'))
        })
    }

    /// Whether a new statement seems to begin here.
    pub fn at_statement(&self) -> bool {
        let ahead = self.statement_ahead();
        let is_operand = |token: &Token| !matches!(token.kind, TokenKind::Punct(..));
        self.rest.is_empty()
            || self.at("#")
            || self.at_declaration()
            || matches!(self.word_at(0), Some("for" | "event" | "reaction" | "stop" | "record"))
            || (ahead.first().is_some_and(is_operand) && ahead.iter().any(|token| token.is('=')))
    }

    /// Takes the `;`. Returns false if text had to be skipped to reach it.
    pub fn end_statement(&mut self) -> bool {
        if self.eat(";") {
            return true;
        }
        if self.at_statement() {
            self.errors.report(
                self.previous,
                "missing `;` after this",
                "end the statement with `;`",
            );
            return true;
        }
        if self.missing_operator().is_none() {
            self.expected("`;`", "each statement ends in `;`, and an equation has one `=`");
        }
        self.skip_to(";");
        false
    }

    fn equation(&mut self) -> Parsed<StatementKind> {
        let left = self.arithmetic()?;
        let sign = self.here();
        if self.eat("==") {
            let site = sign.to(self.previous);
            self.errors.report(site, "`==` compares; it does not make an equation", "write `=`");
        } else if self.at("->") || self.at("<->") {
            return Err(self.expected("`=`", "a reaction reads `reaction a -> b, k;`"));
        } else if ["+=", "-=", "*=", "/="].iter().any(|symbols| self.at(symbols)) {
            return Err(self.expected("`=`", "write the whole value: `x = x + 1;`"));
        } else if !self.eat("=") {
            let help = "an equation reads `left = right;`";
            return Err(self.missing_operator().unwrap_or_else(|| self.expected("`=`", help)));
        }
        let right = self.expression()?;
        let is_whole = self.end_statement();
        Ok(if is_whole { StatementKind::Equation(left, right) } else { StatementKind::Invalid })
    }

    fn repetition(&mut self) -> Parsed<StatementKind> {
        let help = "a loop reads `for i in 0..N { .. }`";
        self.advance(1);
        Ok(StatementKind::For(self.range(help)?, self.block(help)?))
    }

    fn choice(&mut self) -> Parsed<StatementKind> {
        let help = "a choice of equations reads `if i == 0 { .. } else { .. }`";
        let mut branches = Vec::new();
        while self.eat_word("if") {
            branches.push((self.condition()?, self.block(help)?));
            if !self.eat_word("else") {
                return Ok(StatementKind::If(branches, Vec::new()));
            }
        }
        Ok(StatementKind::If(branches, self.block(help)?))
    }

    fn event(&mut self) -> Parsed<StatementKind> {
        let help = "an event reads `event name: x - 1 falling => { stop; }`";
        self.advance(1);
        let name = self.name(help)?;
        self.expect(":", help)?;
        let trigger = self.expression()?;
        let direction = match self.word_at(0) {
            Some("rising" | "falling") => Some(self.name(help)?),
            _ => None,
        };
        self.expect("=>", help)?;
        Ok(StatementKind::Event(Event { name, trigger, direction, action: self.block(help)? }))
    }

    fn reaction(&mut self) -> Parsed<StatementKind> {
        let help = "write `reaction a + 2*b -> c, k;` or `reaction a <-> b, k_on, k_off;`";
        let is_fast = self.eat_word("fast");
        self.advance(1);
        let reactants = self.arithmetic()?;
        // The body of a `macro_rules!` parts the arrow into two of Rust's own tokens.
        let is_parted = self.at("<-") && self.rest.get(2).is_some_and(|third| third.is('>'));
        let is_reversible = self.eat("<->") || (is_parted && self.eat("<-") && self.eat(">"));
        if !is_reversible && !self.eat("->") {
            return Err(self.missing_operator().unwrap_or_else(|| self.expected("`->`", help)));
        }
        let products = self.arithmetic()?;
        let is_flux = matches!(self.rest, [comma, word, rest @ ..] if comma.is(',')
            && word.word() == Some("flux")
            && starts_with(rest, "=")
            && !starts_with(rest, "=="));
        let mut rate = || {
            if !self.eat(",") {
                return Err(self.expected("`,` and a rate constant", help));
            }
            if is_flux {
                self.advance(2);
            }
            self.expression()
        };
        let forward = rate()?;
        let backward = (is_reversible && !is_flux).then(rate).transpose()?;
        if self.at(",") {
            return Err(self.expected("`;`", help));
        }
        let reaction =
            Reaction { is_fast, is_reversible, is_flux, reactants, products, forward, backward };
        let is_whole = self.end_statement();
        Ok(if is_whole { StatementKind::Reaction(reaction) } else { StatementKind::Invalid })
    }
}
