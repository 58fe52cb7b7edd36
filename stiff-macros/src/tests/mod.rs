//! Tests of whole stages on seeded random input. Compiled models are tested in the crate `stiff`.

mod derivatives;
mod keywords;
mod limits;
mod mutations;
mod structure;

use crate::diagnostic::Diagnostics;
use crate::model::Model;
use proc_macro2::TokenStream;

fn tokens(body: &str) -> TokenStream {
    format!("struct Subject {{ {body} }}").parse().expect("the text has balanced brackets")
}

/// A model that must have no mistakes.
fn checked(body: &str) -> Model {
    let mut errors = Diagnostics::default();
    let source = crate::syntax::parse(tokens(body), &mut errors).expect("a struct");
    let model = crate::model::check(&source, &mut errors);
    assert!(errors.is_empty(), "{body}\n{}", errors.into_tokens());
    model
}

/// The generated code and the errors.
fn compiled(input: TokenStream) -> (TokenStream, Vec<String>) {
    let mut errors = Diagnostics::default();
    let output = crate::compile(&quote::quote!(stiff), input, &mut errors);
    let errors = errors.into_tokens().to_string();
    (output, errors.split("compile_error").skip(1).map(str::to_owned).collect())
}

fn errors(body: &str) -> Vec<String> {
    compiled(tokens(body)).1
}
