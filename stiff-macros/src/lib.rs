//! The model compiler behind `stiff::sp_system!`.
//!
//! The stages, in order: `syntax` reads tokens into a tree; `model` checks it and unrolls it into
//! the expressions of a `graph`; `system` differentiates them; `structure` checks that they
//! determine the variables and plans the LU; `lowering` makes the mass matrix constant and
//! the index 1; `watch` finds the switches, poles and pulses;
//! `reduction` splits off the fast variables; `emit` writes Rust.

mod diagnostic;
mod emit;
mod graph;
mod limits;
mod lowering;
mod manual;
mod model;
mod reduction;
mod structure;
mod syntax;
mod system;
#[cfg(test)]
mod tests;
mod watch;

use diagnostic::Diagnostics;
use lowering::{Lowering, Outcome};
use model::Model;
use proc_macro2::TokenStream;
use reduction::Reductions;
use structure::Plan;
use system::System;

/// Takes the path of the runtime, as one token, and then the model.
#[doc(hidden)]
#[proc_macro]
pub fn compile_system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let runtime = tokens.next().into_iter().collect();
    let mut diagnostics = Diagnostics::default();
    let mut output = compile(&runtime, tokens.collect(), &mut diagnostics);
    output.extend(diagnostics.into_tokens());
    output.into()
}

/// `slope!(Name 0)` is the derivative of a built-in function in its first argument, for the scalars.
#[doc(hidden)]
#[proc_macro]
pub fn slope(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = input.to_string();
    let (name, which) = input.split_once(' ').expect("a function and the number of an argument");
    let function = graph::Function::ALL.iter().find(|function| format!("{function:?}") == name);
    let code = emit::slope(*function.expect("a row of the table"), usize::from(which == "1"));
    code.parse().expect("the spelling is Rust")
}

/// `manual_page!("docs/solving.md")` is that page of the calling package, for `#[doc = ..]`.
#[doc(hidden)]
#[proc_macro]
pub fn manual_page(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let package = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let path = std::path::Path::new(&package).join(input.to_string().trim_matches('"'));
    let code = match manual::page(&path).map_err(|cause| format!("{}: {cause}", path.display())) {
        Ok(text) => quote::quote!(#text),
        Err(message) => quote::quote!(compile_error!(#message)),
    };
    code.into()
}

fn compile(runtime: &TokenStream, input: TokenStream, errors: &mut Diagnostics) -> TokenStream {
    let Some(source) = syntax::parse(input, errors) else { return TokenStream::new() };
    let mut model = model::check(&source, errors);
    lowering::substitute_in_equations(&mut model);
    lowering::substitute_explicit(&mut model);
    let system = structure::derive(&mut model);
    let outcome = if structure::check(&model, &system, errors) {
        lowering::lower(&mut model, &system, errors)
    } else {
        Outcome::Failed
    };
    let output = match outcome {
        Outcome::AsWritten => structure::plan(&model, &system, errors)
            .map(|plan| as_written(runtime, &mut model, system, plan)),
        Outcome::Lowered(parts) => Some(lowered(runtime, &mut model, *parts)),
        Outcome::Failed => None,
    };
    // Emission adds a few nodes of its own.
    output
        .filter(|_| structure::fits(&model, errors))
        .unwrap_or_else(|| emit::stand_in(runtime, &mut model))
}

fn as_written(runtime: &TokenStream, model: &mut Model, system: System, plan: Plan) -> TokenStream {
    let mut reductions = reduction::analyse(model, &system.rhs);
    let description = emit::describe(model, (&system, &plan), &mut reductions, None);
    let at_zero = reductions.standard.as_ref().and_then(|_| reduction::standard::allow_zero(model));
    let (system, plan) = at_zero.unwrap_or((system, plan));
    let watched = watch::analyse(model, &system, &plan);
    emit::model(runtime, model, (&system, &plan, &watched), (&mut reductions, &description), None)
}

fn lowered(
    runtime: &TokenStream,
    model: &mut Model,
    (mut lowering, system, plan): (Lowering, System, Plan),
) -> TokenStream {
    let mut reductions = Reductions::of_lowered();
    let description = lowering.as_written(model, |model, lowering| {
        emit::describe(model, (&system, &plan), &mut reductions, Some(lowering))
    });
    let watched = watch::analyse(model, &system, &plan);
    emit::model(
        runtime,
        model,
        (&system, &plan, &watched),
        (&mut reductions, &description),
        Some(lowering),
    )
}
