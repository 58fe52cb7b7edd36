//! Attributes: those of the language, and those that pass through to generated items.

use crate::diagnostic::Diagnostics;
use crate::syntax::{Attribute, ExprKind};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote;

/// The language's own attributes, and where each belongs.
const OWN: [(&str, &str); 5] = [
    ("scale", "a variable"),
    ("nonnegative", "a variable"),
    ("quasi_steady", "a `state` variable"),
    ("cubic", "a table"),
    ("precision", "the struct"),
];

const CFG_MESSAGE: &str = "`cfg` cannot remove part of a model";
const CFG_HELP: &str = "put it on the `sp_system!` call";

/// The first word and the contents of each attribute that passes through.
#[derive(Clone, Default)]
pub struct Passed(pub Vec<(String, TokenStream)>);

impl Passed {
    pub fn allows_unused(&self) -> bool {
        self.0.iter().any(|(name, tokens)| {
            matches!(name.as_str(), "allow" | "expect") && {
                let lints = tokens.to_string();
                lints.contains("unused") || lints.contains("dead_code")
            }
        })
    }
}

/// Those that are not the language's. Of these, only the `expected` ones may be present.
pub fn passed(attributes: &[Attribute], expected: &[&str], errors: &mut Diagnostics) -> Passed {
    let mut passed = Passed::default();
    for Attribute { name, tokens, site, argument } in attributes {
        if let Some((_, place)) = OWN.iter().find(|(own, _)| own == name) {
            if !expected.contains(&name.as_str()) {
                errors.report(
                    *site,
                    format!("`{name}` has no meaning here"),
                    format!("it belongs on {place}"),
                );
            } else if argument.is_none() && tokens.clone().into_iter().count() > 1 {
                errors.report(
                    *site,
                    format!("`{name}` takes no argument"),
                    format!("write `#[{name}]`"),
                );
            }
        } else if name == "cfg" {
            errors.report(*site, CFG_MESSAGE, CFG_HELP);
        } else {
            let mut removals = Vec::new();
            let kept = without_cfg(&flattened(tokens.clone()), &[], &mut removals);
            if removals.is_empty() {
                passed.0.push((name.clone(), tokens.clone()));
            } else {
                passed.0.extend(kept.map(|tokens| (name.clone(), tokens)));
                errors.report_if(quote!(any(#(#removals),*)), *site, CFG_MESSAGE, CFG_HELP);
            }
        }
    }
    passed
}

/// What is left of an attribute without each `cfg` in it, at any depth of `cfg_attr`.
///
/// `outer` holds the predicates of the `cfg_attr`s round it. For each `cfg`, `removals` gains the
/// predicate under which it would have removed the item.
fn without_cfg(
    attribute: &[TokenTree],
    outer: &[TokenStream],
    removals: &mut Vec<TokenStream>,
) -> Option<TokenStream> {
    let whole = Some(quote!(#(#attribute)*));
    let [TokenTree::Ident(name), TokenTree::Group(arguments)] = attribute else { return whole };
    match name.to_string().trim_start_matches("r#") {
        "cfg" => {
            let predicate = arguments.stream();
            removals.push(quote!(all(#(#outer,)* not(#predicate))));
            None
        }
        "cfg_attr" => {
            let arguments = flattened(arguments.stream());
            let mut parts = arguments
                .split(|token| matches!(token, TokenTree::Punct(comma) if comma.as_char() == ','))
                .filter(|part| !part.is_empty());
            let predicate: TokenStream = parts.next()?.iter().cloned().collect();
            let outer = [outer, std::slice::from_ref(&predicate)].concat();
            let kept: Vec<_> =
                parts.filter_map(|part| without_cfg(part, &outer, removals)).collect();
            (!kept.is_empty()).then(|| quote!(#name(#predicate, #(#kept),*)))
        }
        _ => whole,
    }
}

/// Opens the invisible groups round the `meta` and `path` fragments of a user's own macro.
fn flattened(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            flattened(group.stream())
        }
        _ => vec![token],
    };
    tokens.into_iter().flat_map(open).collect()
}

/// For a statement that generates no item.
pub fn ignore(attributes: &[Attribute], errors: &mut Diagnostics) {
    passed(attributes, &[], errors);
    for attribute in attributes.iter().filter(|a| !matches!(a.name.as_str(), "doc" | "allow")) {
        let help = "only parameters, variables, tables and outputs become fields";
        errors.report(attribute.site, "this attribute has nothing to apply to", help);
    }
}

pub fn find<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Attribute> {
    attributes.iter().find(|attribute| attribute.name == name)
}

pub fn single_precision(attributes: &[Attribute], errors: &mut Diagnostics) -> bool {
    let Some(argument) = find(attributes, "precision").and_then(|a| a.argument.as_ref()) else {
        return false;
    };
    match &argument.kind {
        ExprKind::Name(name, _) if name.text == "f32" || name.text == "f64" => name.text == "f32",
        ExprKind::Invalid => false,
        _ => {
            errors.report(argument.site, "unknown precision", "write `f32` or `f64`");
            false
        }
    }
}
