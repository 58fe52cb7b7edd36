//! Inlined code and files of rates, of which only plain assignments are read.

use super::commands::{Inline, Sections};
use super::formulas::{Names, Reference};
use super::tokens::{Statement, Token, Tokens};
use crate::draft::expr::{Expr, ZERO};
use crate::draft::{Draft, Role};
use crate::error::{Error, Place, quote};
use crate::source::Source;

/// In the order in which they are taken if #LANGUAGE names none that has code.
const LANGUAGES: [(&str, &str); 4] =
    [("F90", "FORTRAN90"), ("F77", "FORTRAN77"), ("C", "C"), ("MATLAB", "MATLAB")];
/// The first words of statements that compute nothing.
const INERT: &str = "USE IMPLICIT MODULE CONTAINS SUBROUTINE ENDSUBROUTINE ENDMODULE PUBLIC PRIVATE SAVE RETURN GLOBAL \
    COMMON INTRINSIC EXTERNAL EXTERN PRINT WRITE PRINTF";
const TYPES: &str = "INTEGER REAL DOUBLE PRECISION LOGICAL CHARACTER INT FLOAT CONST STATIC";
/// What only sets up KPP's own integrator.
const SETTINGS: &str = "RTOL ATOL STEPMIN STEPMAX ICNTRL RCNTRL";

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// Once, before the run.
    Start,
    Rates,
}

pub struct Assignment {
    pub statement: Statement,
    pub is_integer: bool,
}

#[derive(Default)]
pub struct Code {
    pub start: Vec<Assignment>,
    pub rates: Vec<Assignment>,
    pub inlined_rates: Vec<Assignment>,
    /// The functions that the mechanism defines for itself, in upper case.
    pub functions: Vec<String>,
}

/// The code in one language.
pub fn chosen(sections: &Sections, has_rates: bool, draft: &mut Draft) -> Result<Code, Error> {
    let mut languages = LANGUAGES;
    languages.sort_by_key(|own| own.1 != sections.language);
    let blocks = |purpose: &str| {
        let of = |prefix: &str| {
            Vec::from_iter(
                sections.inlines.iter().filter(|own| own.kind == format!("{prefix}_{purpose}")),
            )
        };
        languages.iter().map(|own| of(own.0)).find(|blocks| !blocks.is_empty()).unwrap_or_default()
    };
    let is_known = |own: &&Inline| {
        let (language, purpose) = own.kind.split_once('_').unwrap_or_default();
        LANGUAGES.iter().any(|row| row.0 == language)
            && is_among("DATA GLOBAL INIT RATES RCONST RCONST_USE UTIL", purpose)
    };
    if let Some(unknown) = sections.inlines.iter().find(|own| !is_known(own)) {
        return Err(unknown.place.unsupported(format!("#INLINE {}", quote(&unknown.kind))));
    }
    let mut code = Code::default();
    for (purposes, assignments) in [
        (&["GLOBAL", "INIT"][..], &mut code.start),
        (&["RCONST_USE", "RCONST"], &mut code.inlined_rates),
    ] {
        for block in purposes.iter().flat_map(|purpose| blocks(purpose)) {
            let language = block.kind.split('_').next().unwrap_or_default();
            assignments.extend(read(
                &statements(&block.text, &block.place, language),
                has_rates,
                draft,
            )?);
        }
    }
    for block in blocks("RATES") {
        for statement in
            statements(&block.text, &block.place, block.kind.split('_').next().unwrap_or_default())
        {
            let words: Vec<_> = statement
                .text
                .split(|own: char| !own.is_ascii_alphanumeric() && own != '_')
                .filter(|own| !own.is_empty())
                .collect();
            let heads = words
                .windows(2)
                .filter(|pair| is_among("FUNCTION DOUBLE FLOAT", &pair[0].to_uppercase()));
            code.functions.extend(heads.map(|pair| pair[1].to_uppercase()));
        }
    }
    Ok(code)
}

pub fn of_file(source: &Source, draft: &mut Draft) -> Result<Vec<Assignment>, Error> {
    read(&statements(&source.text, &source.line(1), "F90"), false, draft)
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

/// Splits code into statements, without comments and marks of continuation.
fn statements(text: &str, start: &Place, language: &str) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    let (mut goes_on, mut is_in_comment) = (false, false);
    for (at, line) in text.lines().enumerate() {
        let (mut code, doc) = match language {
            "C" => (without_c_comments(line, &mut is_in_comment), ""),
            "F77" if line.starts_with(['c', 'C', '*']) && !line.contains('=') => {
                (String::new(), "")
            }
            _ => {
                let (code, doc) = line
                    .split_once(if language == "MATLAB" { '%' } else { '!' })
                    .unwrap_or((line, ""));
                (code.to_owned(), doc)
            }
        };
        if language == "F77"
            && code.starts_with("     ")
            && code[5..].starts_with(['&', '+', '*', '$', '1'])
        {
            (goes_on, code) = (true, code[6..].to_owned());
        }
        let code = code.trim();
        let (code, is_continued) = match code.strip_suffix('&').or(code.strip_suffix("...")) {
            Some(code) => (code, true),
            None if code.is_empty() => (code, goes_on),
            None => (
                code,
                language == "C" && !code.ends_with([';', '{', '}']) && !code.starts_with('#'),
            ),
        };
        for (part, text) in code.trim_start_matches('&').split(';').enumerate() {
            match statements.last_mut().filter(|_| goes_on && part == 0) {
                Some(last) => last.text += &format!("\n{text}"),
                None if text.trim().is_empty() => {}
                None => {
                    let place = Place { line: start.line + at, ..start.clone() };
                    statements.push(Statement {
                        text: text.to_owned(),
                        place,
                        doc: if part == 0 { doc } else { "" }.to_owned(),
                    });
                }
            }
        }
        goes_on = is_continued;
    }
    statements
}

fn without_c_comments(mut line: &str, is_in_comment: &mut bool) -> String {
    let mut code = String::new();
    while let Some(letter) = line.chars().next() {
        if let Some(rest) = line.strip_prefix(if *is_in_comment { "*/" } else { "/*" }) {
            (line, *is_in_comment) = (rest, !*is_in_comment);
            code.push(' ');
        } else if line.starts_with("//") && !*is_in_comment {
            break;
        } else {
            code.extend(Some(letter).filter(|_| !*is_in_comment));
            line = &line[letter.len_utf8()..];
        }
    }
    code
}

/// The parts of a text between the separators that no bracket encloses.
fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0_usize;
    let is_separator = |letter| {
        depth = match letter {
            '(' | '[' => depth + 1,
            ')' | ']' => depth.saturating_sub(1),
            _ => depth,
        };
        letter == separator && depth == 0
    };
    text.split(is_separator).collect()
}

fn read(
    statements: &[Statement],
    has_rates: bool,
    draft: &mut Draft,
) -> Result<Vec<Assignment>, Error> {
    let mut assignments = Vec::new();
    let mut is_in_loop = false;
    for statement in statements {
        let mut tokens = Tokens::new(statement);
        let mut word = || {
            if let Token::Name(word) = tokens.next() { word.to_uppercase() } else { String::new() }
        };
        let (first, second) = (word(), word());
        let sides = split_outside_brackets(&statement.text, '=');
        // One name, or one with an index.
        let target = sides[0].trim();
        let name = target.split(['(', '[']).next().unwrap_or_default().trim();
        let is_assignment = sides.len() == 2
            && name.eq_ignore_ascii_case(&first)
            && !is_among(TYPES, &first)
            && !is_among("IF FOR WHERE", &first);
        let assignment = |text: &str, is_integer| Assignment {
            statement: Statement {
                text: text.to_owned(),
                doc: statement.doc.clone(),
                place: statement.place.clone(),
            },
            is_integer,
        };
        match first.as_str() {
            _ if is_assignment && is_among(SETTINGS, &first) => {}
            _ if is_assignment && !is_in_loop => {
                assignments.push(assignment(&statement.text, false))
            }
            // A loop passes only if it does no more than set the tolerances.
            "DO" if !is_in_loop => is_in_loop = true,
            "ENDDO" | "END" if is_in_loop => is_in_loop = false,
            "END" if is_among(" SUBROUTINE MODULE", &second) => {}
            _ if is_among(INERT, &first) && !is_in_loop => {}
            _ if is_among(TYPES, &first) && !is_in_loop && second != "FUNCTION" => {
                let list = statement.text.split_once("::").map_or(&*statement.text, |own| own.1);
                for item in split_outside_brackets(list, ',') {
                    if let [head, value] = split_outside_brackets(item, '=')[..] {
                        let name = head.split_whitespace().last().unwrap_or_default();
                        assignments.push(assignment(
                            &format!("{name} = {value}"),
                            first == "INTEGER" || first == "INT",
                        ));
                    }
                }
            }
            "CALL" if has_rates && !is_in_loop => {}
            "CALL" if !is_in_loop => {
                draft.warn(
                    &statement.place,
                    format!(
                        "the call of {} is left out; give its assignments as a file of rates",
                        quote(&second)
                    ),
                );
            }
            _ => {
                let what = if is_in_loop {
                    "a loop in code, with"
                } else {
                    "code other than plain assignments, such as"
                };
                return Err(statement
                    .place
                    .unsupported(format!("{what} {}", quote(statement.text.trim()))));
            }
        }
    }
    Ok(assignments)
}

pub fn assign(assignment: &Assignment, stage: Stage, names: &mut Names) -> Result<(), Error> {
    let statement = &assignment.statement;
    let mut tokens = Tokens::new(statement);
    let target = names.reference(&mut tokens)?;
    tokens.expect("=")?;
    let mut value = names.formula(&mut tokens)?;
    tokens.expect_end()?;
    if stage == Stage::Start {
        value.replace(&mut |node| match *node {
            Expr::Time => Some(ZERO),
            Expr::Name(symbol) if names.draft[symbol].is_species => {
                Some(names.start_of(symbol).into())
            }
            _ => None,
        });
    }
    let role = |value| match value {
        Expr::Number(value) if value.is_finite() => Role::Parameter(value),
        formula => Role::Let(formula),
    };
    match target {
        Reference::Variable { key, .. } if assignment.is_integer => {
            let Expr::Number(value) = value else {
                return Err(statement.place.unsupported("an integer that a formula gives"));
            };
            names.integers.insert(key, value.trunc());
        }
        Reference::Variable { key, name } => {
            let symbol = names.version(key, &name, &statement.place);
            (names.draft[symbol].role, names.draft[symbol].doc) =
                (role(value), statement.doc.clone());
        }
        Reference::Species(symbol) if stage == Stage::Start => {
            names.starts.remove(&symbol);
            let own = &mut names.draft[symbol].role;
            *own = if own.is_variable() { Role::State(value) } else { role(value) };
        }
        Reference::Species(symbol) if !names.draft[symbol].role.is_variable() => {
            if value.symbols().contains(&symbol) {
                return Err(statement
                    .place
                    .unsupported("a fixed species that is computed from itself"));
            }
            names.draft[symbol].role = role(value);
        }
        Reference::Species(_) => {
            return Err(statement
                .place
                .unsupported("an assignment to a variable species among the rates"));
        }
    }
    Ok(())
}
