//! The words that Rust reserves.

use proc_macro2::Ident;

/// Strict and reserved keywords (The Rust Reference, "Keywords") that have a raw form.
#[rustfmt::skip]
const KEYWORDS: [&str; 47] = [
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "if", "impl", "in", "let", "loop",
    "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return", "static",
    "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use", "virtual",
    "where", "while", "yield",
];

/// Those that start a path, and have no raw form.
const PATH_KEYWORDS: [&str; 4] = ["crate", "self", "Self", "super"];

/// Those that only edition 2024 reserves. A macro cannot tell its caller's edition, so it must accept
/// them as names.
const NEW_KEYWORDS: [&str; 1] = ["gen"];

/// Whether it cannot be declared.
pub fn is_keyword(ident: &Ident) -> bool {
    KEYWORDS.iter().chain(&PATH_KEYWORDS).any(|keyword| ident == keyword)
}

/// The same name in a form that every edition reads as a name.
pub fn escaped(ident: &Ident) -> Ident {
    match KEYWORDS.iter().chain(&NEW_KEYWORDS).find(|keyword| ident == keyword) {
        Some(keyword) => Ident::new_raw(keyword, ident.span()),
        None => ident.clone(),
    }
}
