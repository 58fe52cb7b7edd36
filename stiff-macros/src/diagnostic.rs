//! Errors, collected so that one build reports them all.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use std::collections::BTreeMap;
use std::fmt::Display;

/// A stretch of the user's tokens.
#[derive(Clone, Copy)]
pub struct Site {
    pub first: Span,
    pub last: Span,
    /// The serial numbers of the first and last token, since spans cannot be compared.
    pub start: usize,
    pub end: usize,
}

impl Site {
    pub fn new(span: Span, serial: usize) -> Self {
        Self { first: span, last: span, start: serial, end: serial }
    }

    pub fn to(self, other: Self) -> Self {
        Self { last: other.last, end: other.end, ..self }
    }
}

/// Proof that an error has been recorded.
pub struct Reported;

/// At most one error for each site, however often a loop passes over it.
#[derive(Default)]
pub struct Diagnostics {
    certain: BTreeMap<(usize, usize), (Site, String)>,
    /// Those that hold only under a `cfg` predicate, which a macro cannot evaluate.
    conditional: BTreeMap<(usize, usize), (TokenStream, (Site, String))>,
}

impl Diagnostics {
    pub fn report(&mut self, site: Site, message: impl Display, help: impl Display) -> Reported {
        let entry = self.certain.entry((site.start, site.end));
        entry.or_insert_with(|| (site, format!("{message}\nhelp: {help}")));
        Reported
    }

    /// Leaves it to rustc to raise the error, if the `cfg` predicate holds.
    pub fn report_if(&mut self, predicate: TokenStream, site: Site, message: &str, help: &str) {
        let error = (site, format!("{message}\nhelp: {help}"));
        self.conditional.insert((site.start, site.end), (predicate, error));
    }

    pub fn extend(&mut self, other: Self) {
        self.certain.extend(other.certain);
    }

    /// Whether no error is certain.
    pub fn is_empty(&self) -> bool {
        self.certain.is_empty()
    }

    pub fn into_tokens(self) -> TokenStream {
        let error = |(site, message): (Site, String)| {
            let ends = [site.first, site.last].map(|span| syn::Ident::new("_", span));
            let ends: TokenStream = ends.into_iter().map(TokenTree::Ident).collect();
            syn::Error::new_spanned(ends, message).into_compile_error()
        };
        let mut tokens = TokenStream::new();
        for (key, (predicate, conditional)) in self.conditional {
            if !self.certain.contains_key(&key) {
                let error = error(conditional);
                tokens.extend(quote!(#[cfg(#predicate)] #error));
            }
        }
        tokens.extend(self.certain.into_values().map(error));
        tokens
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let length = word.chars().count();
    let lower = word.to_lowercase();
    candidates
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= (length / 3).max(1) && distance < length)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// "1 index", "2 indices".
pub fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}
