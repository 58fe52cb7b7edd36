//! The model compiler behind `stiff::sp_system!`.
//!
//! The stages, in order: `syntax` reads tokens into a tree; `model` checks it and unrolls it into
//! the expressions of a `graph`; `system` differentiates them; `structure` checks that they
//! determine the variables and plans the LU; `watch` finds the switches, poles and pulses;
//! `reduction` splits off the fast variables; `emit` writes Rust.

mod diagnostic;
mod emit;
mod graph;
mod limits;
mod model;
mod reduction;
mod structure;
mod syntax;
mod system;
#[cfg(test)]
mod tests;
mod watch;

use diagnostic::Diagnostics;
use proc_macro2::TokenStream;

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

fn compile(runtime: &TokenStream, input: TokenStream, errors: &mut Diagnostics) -> TokenStream {
    let Some(source) = syntax::parse(input, errors) else { return TokenStream::new() };
    let mut model = model::check(&source, errors);
    let system = system::derive(&mut model);
    if let Some(plan) = structure::analyse(&model, &system, errors) {
        let mut reductions = reduction::analyse(&mut model, &system.rhs);
        let description = emit::describe(&mut model, &system, &plan, &mut reductions);
        let at_zero =
            reductions.standard.as_ref().and_then(|_| reduction::standard::allow_zero(&mut model));
        let (system, plan) = at_zero.unwrap_or((system, plan));
        let watched = watch::analyse(&mut model, &system, &plan);
        let output = emit::model(
            runtime,
            &mut model,
            (&system, &plan),
            &watched,
            (&mut reductions, &description),
        );
        // Emission adds a few nodes of its own.
        if structure::fits(&model, errors) {
            return output;
        }
    }
    emit::stand_in(runtime, &mut model)
}
