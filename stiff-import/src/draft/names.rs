//! Rust names for the names in a file.

use super::expr::Symbol;
use super::{Draft, Role, evaluate};
use crate::error::{Error, quote};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Rust's keywords, and the words that mean something in a formula, a trigger or an action.
const RESERVED: &str = "abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self Self \
    static struct super trait true try type typeof unsafe unsized use virtual where while yield _ \
    t der pi f64 at every rising falling stop record flux";

/// What a struct must not hide from the code that uses it.
const IN_PRELUDES: &str = "Model State Solver Method Table Error Bdf Radau Seulex Result Option String Vec Box \
    Default Clone Copy Debug Some None Ok Err From Into";

fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

/// The name that is given, or one from the name of the file.
///
/// # Errors
/// If Rust does not allow it.
pub fn struct_name(given: Option<&str>, path: &Path) -> Result<String, Error> {
    let is_among = |list: &str, name: &str| list.split(' ').any(|word| word == name);
    if let Some(name) = given {
        let message = format!("{} cannot be the name of a Rust struct", quote(name));
        let is_valid = is_identifier(name) && !is_among(RESERVED, name);
        return if is_valid { Ok(name.to_owned()) } else { Err(Error::in_options(path, message)) };
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let words =
        stem.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name: String =
        words.map(|word| word[..1].to_uppercase() + &word[1..].to_lowercase()).collect();
    let is_fit =
        is_identifier(&name) && !is_among(RESERVED, &name) && !is_among(IN_PRELUDES, &name);
    Ok(if is_fit { name } else { format!("Imported{name}") })
}

/// Such as `CH2_S` for `CH2(S)`, and `H3O_plus` for `H3O+`.
fn spelled(name: &str) -> String {
    let stem = name.trim_end_matches(['+', '-', '*']);
    let marks = name[stem.len()..].chars().map(|mark| match mark {
        '+' => "plus",
        '-' => "minus",
        _ => "star",
    });
    let words = stem.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let name = words.filter(|word| !word.is_empty()).chain(marks).collect::<Vec<_>>().join("_");
    if is_identifier(&name) { name } else { format!("x{name}") }
}

#[derive(Default)]
struct Scope {
    taken: HashSet<String>,
    /// The last number tried after each stem.
    suffixes: HashMap<String, usize>,
}

impl Scope {
    fn claim(&mut self, name: &str, is_reserved: impl Fn(&str) -> bool) -> String {
        let stem = spelled(name);
        let suffix = self.suffixes.entry(stem.clone()).or_default();
        loop {
            let name = match *suffix {
                0 => stem.clone(),
                1 => format!("{stem}_"),
                number => format!("{stem}_{number}"),
            };
            *suffix += 1;
            if !is_reserved(&name) && self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}

/// By symbol. A name that is fit for Rust is kept.
pub fn assign(draft: &Draft, order: &[Symbol]) -> Vec<String> {
    let builtins = evaluate::UNARY.iter().map(|row| row.0).chain(evaluate::OF_SEVERAL);
    let reserved: HashSet<&str> = RESERVED.split(' ').chain(builtins).collect();
    let is_reserved = |name: &str| reserved.contains(name);
    let mut names = vec![String::new(); draft.declarations.len()];
    let events = draft.events.iter().map(|own| own.name).collect();
    for mut symbols in [order.to_vec(), events] {
        let is_kept = |name: &str| is_identifier(name) && !is_reserved(name);
        symbols.sort_by_key(|&own| (!draft[own].is_given, !is_kept(&draft[own].name), own));
        let mut scope = Scope::default();
        for symbol in symbols {
            names[symbol.0] = scope.claim(&draft[symbol].name, is_reserved);
        }
    }
    for &symbol in order {
        let Role::Function(arguments, body) = &draft[symbol].role else { continue };
        // An argument hides only what the body does not name.
        let taken = body.symbols().into_iter().map(|own| names[own.0].clone()).collect();
        let mut scope = Scope { taken, ..Scope::default() };
        for argument in arguments {
            names[argument.0] = scope.claim(&draft[*argument].name, is_reserved);
        }
    }
    names
}
