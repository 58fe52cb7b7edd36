//! The tokens of KPP's statements, and of Fortran's and C's formulas.

use crate::error::{Error, Place, quote};
use crate::limits;

/// One statement, without its comments. It may span lines.
#[derive(Clone)]
pub struct Statement {
    pub text: String,
    pub place: Place,
    /// The comments that follow it on its last line.
    pub doc: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Name(&'a str),
    /// With whether it is an integer, whose quotients Fortran and C truncate.
    Number(f64, bool),
    Mark(&'a str),
    End,
}

#[derive(Clone)]
pub struct Tokens<'a> {
    rest: &'a str,
    place: Place,
}

impl<'a> Tokens<'a> {
    pub fn new(statement: &'a Statement) -> Self {
        let mut tokens = Self { rest: &statement.text, place: statement.place.clone() };
        tokens.advance(0);
        tokens
    }

    pub fn place(&self) -> Place {
        self.place.clone()
    }

    fn advance(&mut self, length: usize) {
        let rest = self.rest[length..].trim_start();
        // At the end, the line stays that of the last token.
        if !rest.is_empty() {
            self.place.line += self.rest[..self.rest.len() - rest.len()].matches('\n').count();
        }
        self.rest = rest;
    }

    fn scan(&self) -> (Token<'a>, usize) {
        let rest = self.rest;
        let word = |from: usize| {
            from + rest[from..]
                .bytes()
                .take_while(|own| own.is_ascii_alphanumeric() || *own == b'_')
                .count()
        };
        match rest.as_bytes() {
            [] => (Token::End, 0),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let length = number_length(rest, true);
                let value = rest[..length].replace(['d', 'D'], "e").parse().unwrap_or(f64::NAN);
                let is_integer = rest[..length].bytes().all(|own| own.is_ascii_digit());
                // Fortran's kinds, as in `1.0_dp`, and C's suffixes.
                let has_suffix = rest[length..].starts_with('_')
                    || ["f", "F", "l", "L"].contains(&&rest[length..word(length)]);
                (Token::Number(value, is_integer), if has_suffix { word(length) } else { length })
            }
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Token::Name(&rest[..word(0)]), word(0)),
            [b'*', b'*', ..] | [b':', b':', ..] => (Token::Mark(&rest[..2]), 2),
            _ => {
                let length = rest.chars().next().map_or(0, char::len_utf8);
                (Token::Mark(&rest[..length]), length)
            }
        }
    }

    pub fn peek(&self) -> Token<'a> {
        self.scan().0
    }

    pub fn next(&mut self) -> Token<'a> {
        let (token, length) = self.scan();
        self.advance(length);
        token
    }

    pub fn eat(&mut self, mark: &str) -> bool {
        let is_there = self.peek() == Token::Mark(mark);
        if is_there {
            self.next();
        }
        is_there
    }

    pub fn expected(&self, what: &str) -> Error {
        match self.scan() {
            (Token::End, _) => {
                self.place.error(format!("expected {what} before the end of the statement"))
            }
            (_, length) => {
                self.place.error(format!("expected {what}, found {}", quote(&self.rest[..length])))
            }
        }
    }

    pub fn expect(&mut self, mark: &str) -> Result<(), Error> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    pub fn expect_end(&self) -> Result<(), Error> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("the end of the statement")) }
    }

    pub fn name(&mut self, what: &str) -> Result<&'a str, Error> {
        let Token::Name(name) = self.peek() else { return Err(self.expected(what)) };
        if name.len() > limits::NAME_LENGTH {
            return Err(limits::exceeded(
                &self.place,
                "the length of this name",
                limits::NAME_LENGTH,
            ));
        }
        self.next();
        Ok(name)
    }

    /// The tag of an equation, such as `<R1>`.
    pub fn tag(&mut self) -> Result<&'a str, Error> {
        let Some(rest) = self.rest.strip_prefix('<') else { return Ok("") };
        let (tag, _) =
            rest.split_once('>').ok_or_else(|| self.place.error("this tag has no `>`"))?;
        self.advance(tag.len() + 2);
        Ok(tag.trim())
    }

    /// The number before a species, which may touch it: `2E1` is two of `E1` if nothing follows.
    pub fn coefficient(&mut self) -> Option<f64> {
        let Token::Number(..) = self.peek() else { return None };
        let long = number_length(self.rest, true);
        let is_followed = self.rest[long..].starts_with(char::is_whitespace)
            || self.rest[..long].contains(['+', '-']);
        let has_species = self.rest[long..]
            .trim_start()
            .starts_with(|own: char| own.is_ascii_alphabetic() || own == '_');
        let length =
            if is_followed && has_species { long } else { number_length(self.rest, false) };
        let value = self.rest[..length].replace(['d', 'D'], "e").parse().ok();
        self.advance(length);
        value
    }
}

fn number_length(text: &str, with_exponent: bool) -> usize {
    let bytes = text.as_bytes();
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|own| own.is_ascii_digit()).count();
    let whole = digits(0);
    let mantissa = if bytes.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    match bytes[mantissa..] {
        _ if !with_exponent => mantissa,
        [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => digits(mantissa + 1),
        [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => digits(mantissa + 2),
        _ => mantissa,
    }
}
