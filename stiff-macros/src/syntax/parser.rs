//! A cursor over tokens that can skip a mistake and go on.

use super::Name;
use crate::diagnostic::{Diagnostics, Reported, Site};
use crate::limits;
use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};
use rustc_hash::FxHashSet;
use std::fmt::Display;

pub type Parsed<T> = Result<T, Reported>;

pub struct Token {
    pub kind: TokenKind,
    pub tree: TokenTree,
    pub site: Site,
}

pub enum TokenKind {
    Word(String),
    Punct(char, Spacing),
    Literal,
    Group(Delimiter, Vec<Token>),
    /// A group past the limit of nesting.
    TooDeep,
}

impl Token {
    pub fn word(&self) -> Option<&str> {
        if let TokenKind::Word(word) = &self.kind { Some(word) } else { None }
    }

    pub fn is(&self, symbol: char) -> bool {
        matches!(self.kind, TokenKind::Punct(found, _) if found == symbol)
    }

    pub fn group(&self, delimiter: Delimiter) -> Option<&[Token]> {
        match &self.kind {
            TokenKind::Group(found, tokens) if *found == delimiter => Some(tokens),
            _ => None,
        }
    }
}

/// Numbers the tokens in the order written.
pub fn read(stream: TokenStream, depth: usize, serial: &mut usize) -> Vec<Token> {
    let mut tokens = Vec::new();
    for tree in stream {
        *serial += 1;
        let mut site = Site::new(tree.span(), *serial);
        let kind = match &tree {
            TokenTree::Ident(ident) => TokenKind::Word(ident.to_string()),
            TokenTree::Punct(punct) => TokenKind::Punct(punct.as_char(), punct.spacing()),
            TokenTree::Literal(_) => TokenKind::Literal,
            TokenTree::Group(_) if depth > limits::NESTING => TokenKind::TooDeep,
            TokenTree::Group(group) => {
                let inner = read(group.stream(), depth + 1, serial);
                site.end = *serial;
                match group.delimiter() {
                    // A fragment from the user's own macro keeps its precedence if it has any.
                    Delimiter::None if !has_operator(&inner) => {
                        tokens.extend(inner);
                        continue;
                    }
                    Delimiter::None => TokenKind::Group(Delimiter::Parenthesis, inner),
                    delimiter => TokenKind::Group(delimiter, inner),
                }
            }
        };
        tokens.push(Token { kind, tree, site });
    }
    tokens
}

fn has_operator(tokens: &[Token]) -> bool {
    let is_operator = |token: &Token| "+-*/%^<>&|!".chars().any(|symbol| token.is(symbol));
    tokens.iter().any(is_operator) && !tokens[0].is('|')
}

pub struct Parser<'a> {
    pub rest: &'a [Token],
    /// The last token taken, or else the group that is being read.
    pub previous: Site,
    pub errors: &'a mut Diagnostics,
    pub declared: FxHashSet<String>,
    /// Keywords that were declared as names. That has been reported, so their uses are read as names.
    pub misused_keywords: FxHashSet<String>,
    pub skipped_words: FxHashSet<String>,
    pub depth: usize,
    /// The greatest depth within the operand that is being read.
    pub deepest: usize,
}

impl<'a> Parser<'a> {
    pub fn new(rest: &'a [Token], errors: &'a mut Diagnostics) -> Self {
        let (declared, misused_keywords, skipped_words) = Default::default();
        let previous = Site::new(Span::call_site(), 0);
        Self {
            rest,
            previous,
            errors,
            declared,
            misused_keywords,
            skipped_words,
            depth: 0,
            deepest: 0,
        }
    }

    /// The next token, or the last if none is left.
    pub fn here(&self) -> Site {
        self.rest.first().map_or(self.previous, |token| token.site)
    }

    pub fn advance(&mut self, count: usize) {
        self.previous = self.rest[count - 1].site;
        self.rest = &self.rest[count..];
    }

    pub fn word_at(&self, ahead: usize) -> Option<&'a str> {
        self.rest.get(ahead)?.word()
    }

    pub fn group(&self, delimiter: Delimiter) -> Option<&'a [Token]> {
        self.rest.first()?.group(delimiter)
    }

    pub fn at(&self, symbols: &str) -> bool {
        starts_with(self.rest, symbols)
    }

    pub fn eat(&mut self, symbols: &str) -> bool {
        let found = self.at(symbols);
        if found {
            self.advance(symbols.len());
        }
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.word_at(0) == Some(word);
        if found {
            self.advance(1);
        }
        found
    }

    pub fn expected(&mut self, what: impl Display, help: impl Display) -> Reported {
        let message = match self.rest.first() {
            None => format!("expected {what} after this"),
            Some(Token { kind: TokenKind::TooDeep, .. }) => return self.too_deep(),
            Some(Token { kind: TokenKind::Group(..), .. }) => format!("expected {what}"),
            Some(token) => format!("expected {what}, found `{}`", token.tree),
        };
        self.errors.report(self.here(), message, help)
    }

    pub fn expect(&mut self, symbols: &str, help: &str) -> Parsed<()> {
        if self.eat(symbols) { Ok(()) } else { Err(self.expected(format!("`{symbols}`"), help)) }
    }

    pub fn name(&mut self, help: &str) -> Parsed<Name> {
        let Some(Token { tree: TokenTree::Ident(ident), kind: TokenKind::Word(word), site }) =
            self.rest.first()
        else {
            return Err(self.expected("a name", help));
        };
        self.advance(1);
        let text = word.trim_start_matches("r#").to_owned();
        Ok(Name { ident: ident.clone(), text, site: *site })
    }

    /// Reads the whole of the next group with `read`, and steps over it whatever comes of that.
    pub fn inside<T>(
        &mut self,
        delimiter: Delimiter,
        help: &str,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let (open, close) = match delimiter {
            Delimiter::Brace => ("`{`", "`}`"),
            Delimiter::Bracket => ("`[`", "`]`"),
            _ => ("`(`", "`)`"),
        };
        let Some(inner) = self.group(delimiter) else { return Err(self.expected(open, help)) };
        self.advance(1);
        let outer = (std::mem::replace(&mut self.rest, inner), self.previous);
        let mut result = read(self);
        if result.is_ok() && !self.rest.is_empty() {
            result = Err(self.missing_operator().unwrap_or_else(|| self.expected(close, help)));
        }
        (self.rest, self.previous) = outer;
        result
    }

    /// The next group as a list with commas, which may end in one.
    pub fn list<T>(
        &mut self,
        delimiter: Delimiter,
        help: &str,
        mut read: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.inside(delimiter, help, |parser| {
            let mut items = Vec::new();
            while !parser.rest.is_empty() {
                items.push(read(parser)?);
                if !parser.eat(",") {
                    break;
                }
            }
            Ok(items)
        })
    }

    /// Reports an operand that follows another with nothing in between.
    pub fn missing_operator(&mut self) -> Option<Reported> {
        let token = self.rest.first()?;
        let is_operand = matches!(token.kind, TokenKind::Word(_) | TokenKind::Literal)
            || token.group(Delimiter::Parenthesis).is_some();
        let help = "a product needs its `*`, as in `2 * x`, and a list its commas";
        is_operand.then(|| self.errors.report(token.site, "missing operator before this", help))
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > limits::NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    pub fn too_deep(&mut self) -> Reported {
        let message = format!("this is nested more than {} deep", limits::NESTING);
        self.errors.report(self.here(), message, "name the inner parts with `let`")
    }

    /// Skips to the next of `stops`, or to the end of the group.
    pub fn skip_to(&mut self, stops: &str) {
        while self.rest.first().is_some_and(|token| !stops.chars().any(|stop| token.is(stop))) {
            self.advance(1);
        }
    }

    /// Notes the names that the tokens passed since `start` may have been meant to declare.
    pub fn excuse(&mut self, start: &[Token]) {
        let passed = &start[..start.len() - self.rest.len()];
        self.skipped_words.extend(passed.iter().filter_map(Token::word).map(str::to_owned));
    }
}

/// Whether the tokens begin with these symbols, written without spaces.
pub fn starts_with(tokens: &[Token], symbols: &str) -> bool {
    let symbols = symbols.as_bytes();
    for position in 0..symbols.len() {
        let Some(Token { kind: TokenKind::Punct(found, spacing), .. }) = tokens.get(position)
        else {
            return false;
        };
        let is_last = position + 1 == symbols.len();
        if *found != symbols[position] as char || !(is_last || *spacing == Spacing::Joint) {
            return false;
        }
    }
    true
}
