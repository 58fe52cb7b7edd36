//! Statements that introduce names. The name survives a mistake in what follows it.

use super::keywords::{escaped, is_keyword};
use super::parser::{Parsed, Parser};
use super::{Expr, ExprKind, External, Function, Item, Keyword, Name, StatementKind, Value};
use crate::diagnostic::{counted, nearest};
use proc_macro2::Delimiter::{Bracket, Parenthesis};
use proc_macro2::Ident;

fn keyword(word: &str) -> Option<Keyword> {
    Keyword::ALL.into_iter().find(|(known, _)| *known == word).map(|(_, keyword)| keyword)
}

impl Parser<'_> {
    pub fn at_declaration(&self) -> bool {
        self.word_at(1).is_some()
            && self.word_at(0).is_some_and(|word| {
                keyword(word).is_some() || matches!(word, "fn" | "extern" | "table")
            })
    }

    /// `None` if the statement ahead is something else.
    pub fn declaration(&mut self) -> Option<Parsed<StatementKind>> {
        if self.word_at(0) == Some("pub") && self.word_at(1).is_some() {
            self.errors.report(self.here(), "`pub` is not needed here", "every field is public");
            self.advance(1);
        }
        let word = self.word_at(0)?;
        self.word_at(1)?;
        let read = match word {
            "fn" => Self::function,
            "extern" => Self::external,
            "table" => Self::table,
            _ => {
                let keyword = keyword(word).or_else(|| self.mistaken_keyword(word))?;
                self.advance(1);
                return Some(Ok(StatementKind::Declaration(keyword, self.items(keyword))));
            }
        };
        self.advance(1);
        Some(read(self))
    }

    fn mistaken_keyword(&mut self, word: &str) -> Option<Keyword> {
        let meant = match word {
            _ if word == "if" || self.declared.contains(word) => return None,
            "parameter" | "parameters" | "input" => "param",
            "var" | "variable" | "species" | "Real" => "state",
            "constant" => "const",
            "eps" => "epsilon",
            _ => nearest(word, Keyword::ALL.iter().map(|(known, _)| *known))?,
        };
        let message = format!("`{word}` does not start a declaration");
        self.errors.report(self.here(), message, format!("did you mean `{meant}`?"));
        keyword(meant)
    }

    /// A name that is being declared.
    pub fn new_name(&mut self, help: &str) -> Parsed<Name> {
        let mut name = self.name(help)?;
        let text = &name.text;
        if is_keyword(&name.ident) {
            let message = format!("`{text}` is a keyword of Rust");
            self.errors.report(
                name.site,
                message,
                format!("choose another name, such as `{text}_`"),
            );
            self.misused_keywords.insert(text.clone());
            // The generated types still need a field, under a name that the user has not taken.
            name.ident = Ident::new(&format!("__{text}"), name.ident.span());
        }
        name.ident = escaped(&name.ident);
        self.declared.insert(name.text.clone());
        Ok(name)
    }

    fn invalid(&self) -> Expr {
        Expr { kind: ExprKind::Invalid, site: self.previous }
    }

    fn items(&mut self, keyword: Keyword) -> Vec<Item> {
        let help = format!("a declaration reads `{} a = 1, b[3] = 0;`", keyword.word());
        let mut items = Vec::new();
        loop {
            let start = self.rest;
            let Ok(name) = self.new_name(&help) else {
                self.skip_to(";");
                self.excuse(start);
                return items;
            };
            let mut item = Item { name, shape: Vec::new(), value: None };
            if self.describe(&mut item, keyword, &help).is_err() {
                self.skip_to(",;");
                self.excuse(start);
                item.value = Some(Value::Single(self.invalid()));
            }
            items.push(item);
            let continues = self.eat(",") || self.missing_comma();
            if !continues || self.at(";") {
                break;
            }
        }
        let start = self.rest;
        if !self.end_statement() {
            self.excuse(start);
        }
        items
    }

    /// Reports a new name that follows an item directly.
    fn missing_comma(&mut self) -> bool {
        let is_new = self.word_at(0).is_some_and(|word| !self.declared.contains(word));
        let is_item = self.rest.get(1).is_some_and(|next| {
            next.is('=') || next.is(',') || next.is(';') || next.group(Bracket).is_some()
        });
        if is_new && is_item {
            let help = "the names of one declaration are separated by commas";
            self.errors.report(self.previous, "missing `,` after this", help);
        }
        is_new && is_item
    }

    fn describe(&mut self, item: &mut Item, keyword: Keyword, help: &str) -> Parsed<()> {
        item.shape = vec![self.invalid()];
        item.shape = self.indices()?;
        if self.at(":") {
            return Err(self.expected("`=`", "every value is a real number and needs no type"));
        }
        let sign = self.here();
        if self.eat("==") {
            let message = "`==` compares; it does not give a value";
            self.errors.report(sign.to(self.previous), message, "write `=`");
        } else if !self.eat("=") {
            return if keyword.is_variable() { Ok(()) } else { Err(self.expected("`=`", help)) };
        }
        item.value = Some(self.value()?);
        Ok(())
    }

    fn value(&mut self) -> Parsed<Value> {
        let start = self.here();
        if self.group(Bracket).is_some() {
            let help = "a list reads `[1, 2, 3]`, and `= 0` fills a whole array";
            let read = |parser: &mut Self| parser.nested(Self::value);
            return Ok(Value::List(start, self.list(Bracket, help, read)?));
        }
        if !self.eat("|") {
            return Ok(Value::Single(self.expression()?));
        }
        let help = "entries are given as `|i| ..` or `|i, j| ..`";
        let mut indices = vec![self.new_name(help)?];
        while self.eat(",") {
            indices.push(self.new_name(help)?);
        }
        self.expect("|", help)?;
        Ok(Value::Indexed(start.to(self.previous), indices, self.expression()?))
    }

    fn function(&mut self) -> Parsed<StatementKind> {
        let help = "a function reads `fn name(a, b) = a * b;`";
        let name = self.new_name(help)?;
        let arguments = self.list(Parenthesis, help, |parser| parser.new_name(help))?;
        if self.expect("=", help).is_err() {
            // A body in braces, as in Rust, has no `;` to stop at.
            while !self.at(";") && !self.rest.is_empty() {
                self.advance(1);
                if self.at_declaration() || self.word_at(0) == Some("der") {
                    break;
                }
            }
            self.skipped_words.insert(name.text);
            return Ok(StatementKind::Invalid);
        }
        let body = self.expression()?;
        self.end_statement();
        Ok(StatementKind::Function(Function { name, arguments, body }))
    }

    fn external(&mut self) -> Parsed<StatementKind> {
        let help = "write `extern fn f(x) = my::f, derivative = my::slope;`";
        if !self.eat_word("fn") {
            return Err(self.expected("`fn`", help));
        }
        let name = self.new_name(help)?;
        let arity = self.list(Parenthesis, help, |parser| parser.name(help))?.len();
        self.expect("=", help)?;
        let path = self.path()?;
        let mut derivatives = Vec::new();
        if self.eat(",") {
            if !self.eat_word("derivative") {
                return Err(self.expected("`derivative`", help));
            }
            self.expect("=", help)?;
            let start = self.here();
            derivatives = match self.group(Parenthesis) {
                Some(_) => self.list(Parenthesis, help, Self::path)?,
                None => vec![self.path()?],
            };
            if derivatives.len() != arity {
                let message = format!(
                    "`{}` has {} but {}",
                    name.text,
                    counted(arity, "argument", "arguments"),
                    counted(derivatives.len(), "derivative", "derivatives"),
                );
                let help = "give one for each argument: `derivative = (d_da, d_db)`";
                return Err(self.errors.report(start.to(self.previous), message, help));
            }
        }
        self.end_statement();
        Ok(StatementKind::External(External { name, arity, path, derivatives }))
    }

    fn table(&mut self) -> Parsed<StatementKind> {
        let help = "a table reads `table inflow = [(0, 1), (2, 3.5)];`";
        let name = self.new_name(help)?;
        let point = |parser: &mut Self| {
            let pair = parser.list(Parenthesis, help, Self::expression)?;
            let message = "a point has two coordinates";
            pair.try_into().map_err(|_| parser.errors.report(parser.previous, message, help))
        };
        let points = self.expect("=", help).and_then(|()| self.list(Bracket, help, point)).ok();
        if points.is_none() {
            self.skip_to(";");
        } else {
            self.end_statement();
        }
        Ok(StatementKind::Table(name, points))
    }
}
